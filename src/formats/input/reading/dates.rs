//! Dates and times as people write them.

use std::fmt;
use std::ops::RangeInclusive;

use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};
use girante_model::DateOrder;

use super::cells::Cell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    /// As written.
    pub time: NaiveDateTime,
    /// Ahead of UTC.
    pub offset: Option<TimeDelta>,
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.time.fmt(f)?;
        self.offset.and_then(zone).map_or(Ok(()), |zone| zone.fmt(f))
    }
}

impl Stamp {
    /// In UTC, or as written if it has no offset.
    pub fn instant(self) -> NaiveDateTime {
        self.time - self.offset.unwrap_or_default()
    }

    /// At another `offset` from UTC, or as written unless both have one.
    pub fn on_clock(self, offset: Option<TimeDelta>) -> NaiveDateTime {
        self.time + offset.zip(self.offset).map_or(TimeDelta::zero(), |(other, own)| other - own)
    }
}

/// An offset from UTC as a timestamp has it, such as `-03:00`.
pub fn zone(offset: TimeDelta) -> Option<FixedOffset> {
    FixedOffset::east_opt(offset.num_seconds() as i32)
}

/// In English, Portuguese, Spanish, French and German.
const MONTHS: [&str; 12] = [
    "jan ene",
    "feb fev fév",
    "mar mär mrz",
    "apr abr avr",
    "may mai",
    "jun juin",
    "jul juil",
    "aug ago aoû",
    "sep set",
    "oct out okt",
    "nov",
    "dec dez dic déc",
];
const YEARS: RangeInclusive<i32> = 1000..=9997;
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// `order` matters only to a date whose day and month are both numbers before the year.
pub fn parse(text: &str, order: DateOrder) -> Option<Stamp> {
    usual(text).or_else(|| any(text, order))
}

/// When the step of a series starts. Besides a date, the cell may hold a range of two, or the seconds or the
/// milliseconds since 1970.
pub fn start_of_step(cell: Cell<'_>, order: DateOrder) -> Option<Stamp> {
    if let Some(stamp) = usual(cell.text) {
        return Some(stamp);
    }
    match cell.number.or_else(|| cell.text.parse().ok()) {
        Some(count @ (1e9..5e9 | 1e12..5e12)) => {
            let seconds = if count < 1e12 { count } else { count / 1e3 };
            let time = DateTime::from_timestamp(seconds.round() as i64, 0)?.naive_utc();
            Some(Stamp { time, offset: Some(TimeDelta::zero()) })
        }
        Some(number) => any(&number.to_string(), order).filter(|_| number.fract() == 0.0),
        None => any(without_marks(cell.text), order)
            .or_else(|| any(without_marks(range(cell.text)?.0), order)),
    }
}

/// The time since midnight with any offset, from a time or the start of a range of two.
pub fn time_of_day(text: &str) -> Option<(TimeDelta, Option<TimeDelta>)> {
    // A workbook holds a time alone on the day before its first.
    let of_workbook = text.strip_prefix("1899-12-3").and_then(|rest| rest.get(2..));
    let text = of_workbook.unwrap_or(range(text).map_or(text, |(start, _)| start));
    let (hours, _) = text.split_once(':')?;
    (hours.len() <= 2).then(|| time(&without_marks(text).to_lowercase()))?
}

pub fn is_range(text: &str) -> bool {
    range(text).is_some()
}

/// The two ends of a range, each with its time.
fn range(text: &str) -> Option<(&str, &str)> {
    let ends = [" - ", " – ", " to ", "/"].iter().find_map(|dash| {
        text.split_once(dash).filter(|(start, end)| start.contains(':') && end.contains(':'))
    });
    ends.map(|(start, end)| (start.trim(), end.trim()))
}

/// Exports mark the hour that comes twice, or name the clock. The order of the rows tells as much.
fn without_marks(text: &str) -> &str {
    let text = text.rsplit_once('(').filter(|_| text.ends_with(')')).map_or(text, |(time, _)| time);
    text.trim_end_matches("DST").trim_end_matches(['*', ' '])
}

/// The order of day and month that some dates prove, given each one's reading in both orders.
pub fn proved_order(readings: &[[Option<Stamp>; 2]], is_series: bool) -> Option<DateOrder> {
    const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];
    let only = |holds: [bool; 2]| (holds[0] != holds[1]).then(|| ORDERS[usize::from(holds[1])]);
    // A series steps from one day to the next, never to the next month.
    let goes_by_days = |order: usize| {
        let times: Option<Vec<_>> = readings.iter().map(|both| Some(both[order]?.time)).collect();
        times.is_some_and(|mut times| {
            times.sort_unstable();
            times.windows(2).all(|pair| (pair[1] - pair[0]).num_days() < 2)
        })
    };
    let mut votes = readings.iter().filter_map(|both| only(both.map(|reading| reading.is_some())));
    match votes.next() {
        Some(first) => votes.all(|vote| vote == first).then_some(first),
        None => only([0, 1].map(goes_by_days)).filter(|_| is_series),
    }
}

/// The date that a spreadsheet shows for a number, if it is likely to be one.
pub fn of_serial_number(number: f64) -> Option<NaiveDate> {
    let days = Some(number).filter(|days| (20_000.0..80_000.0).contains(days))?;
    Some(NaiveDate::from_ymd_opt(1899, 12, 30)? + TimeDelta::days(days as i64))
}

/// A shortcut for `2030-01-31 18:00`, with or without seconds.
fn usual(text: &str) -> Option<Stamp> {
    let fits = |(byte, &shape): (u8, &u8)| match shape {
        b'0' => byte.is_ascii_digit(),
        b' ' => byte == b' ' || byte == b'T',
        _ => byte == shape,
    };
    (matches!(text.len(), 16 | 19) && text.bytes().zip(b"0000-00-00 00:00:00").all(fits))
        .then_some(())?;
    let pair = |start: usize| {
        text.get(start..start + 2).and_then(|digits| digits.parse().ok()).unwrap_or(0)
    };
    let year = text[..4].parse().ok().filter(|year| YEARS.contains(year))?;
    let time = NaiveDate::from_ymd_opt(year, pair(5), pair(8))?.and_hms_opt(
        pair(11),
        pair(14),
        pair(17),
    )?;
    Some(Stamp { time, offset: None })
}

fn any(text: &str, order: DateOrder) -> Option<Stamp> {
    let text = text.to_lowercase();
    // The time begins with the digits before the first colon, or after the `t` of ISO 8601.
    let is_digit = |c: char| c.is_ascii_digit();
    let after_t = || {
        text.split_once('t')
            .filter(|(date, _)| date.len() >= 8 && date.chars().all(|c| is_digit(c) || c == '-'))
            .map(|(date, _)| date.len() + 1)
    };
    let split =
        after_t().or_else(|| Some(text[..text.find(':')?].trim_end_matches(is_digit).len()));
    let (date_text, time_text) = text.split_at(split.unwrap_or(text.len()));
    let (since_midnight, offset) =
        if split.is_some() { time(time_text)? } else { (TimeDelta::zero(), None) };
    Some(Stamp { time: date(date_text, order)?.and_time(NaiveTime::MIN) + since_midnight, offset })
}

fn date(text: &str, order: DateOrder) -> Option<NaiveDate> {
    let is_filler = |word: &str| {
        word.is_empty()
            || ["de", "at"].contains(&word)
            || WEEKDAYS.iter().any(|day| word.starts_with(day))
    };
    let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !is_filler(word));
    let suffixes = ["st", "nd", "rd", "th", "t"];
    let bare = |word| {
        suffixes
            .iter()
            .find_map(|suffix| {
                str::strip_suffix(word, suffix).filter(|rest| rest.parse::<u32>().is_ok())
            })
            .unwrap_or(word)
    };
    let words: Vec<&str> = words.map(bare).collect();
    let named = |word: &str| {
        (1..)
            .zip(MONTHS)
            .find(|(_, names)| names.split(' ').any(|name| word.starts_with(name)))
            .map(|(month, _)| month)
    };
    let [year, month, day] = match words[..] {
        [all] if all.len() == 8 && all.is_ascii() => [&all[..4], &all[4..6], &all[6..]],
        [year, month, day] if year.len() == 4 && named(year).is_none() => [year, month, day],
        [month, day, year] if named(month).is_some() => [year, month, day],
        [day, month, year] if named(month).is_some() => [year, month, day],
        // With dashes, two digits could as well be a year that comes first.
        [_, _, year] if year.len() == 2 && text.contains('-') => return None,
        [day, month, year] if order == DateOrder::DayFirst => [year, month, day],
        [month, day, year] => [year, month, day],
        _ => return None,
    };
    let year = match (year.len(), year.parse::<i32>().ok()?) {
        (2, year) => year + if year < 80 { 2000 } else { 1900 },
        (4, year) if YEARS.contains(&year) => year,
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year, named(month).or(month.parse().ok())?, day.parse().ok()?)
}

/// The time since midnight, and the offset if there is one.
fn time(text: &str) -> Option<(TimeDelta, Option<TimeDelta>)> {
    let (clock, rest) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit() && !":.".contains(c)).unwrap_or(text.len()),
    );
    let mut since_midnight = duration(clock)?;
    let rest = rest.replace([' ', '\u{202f}', '\u{a0}', '.'], "");
    let half = rest.get(..2).filter(|half| ["am", "pm"].contains(half));
    let half_day = TimeDelta::hours(12);
    if let Some(half) = half {
        (1..=12).contains(&since_midnight.num_hours()).then_some(())?;
        since_midnight +=
            half_day * (i32::from(half == "pm") - i32::from(since_midnight >= half_day));
    }
    let zone = &rest[half.map_or(0, str::len)..];
    let offset = match ["utc", "gmt", "z"]
        .iter()
        .find_map(|name| zone.strip_prefix(name))
        .unwrap_or(zone)
        .split_at_checked(1)
    {
        None => (!zone.is_empty() && zone.is_ascii()).then(TimeDelta::zero),
        Some(("+", size)) => Some(duration(size)?),
        Some(("-", size)) => Some(-duration(size)?),
        Some(_) => return None,
    };
    (zone.is_empty() || offset.is_some()).then_some((since_midnight, offset))
}

/// `h`, `h:mm`, `h:mm:ss.s` or the same without colons, to the nearest second and up to a day.
fn duration(text: &str) -> Option<TimeDelta> {
    let parts: Vec<&str> = match text.contains(':') {
        true => text.split(':').collect(),
        false => (0..text.len())
            .step_by(2)
            .map(|start| text.get(start..text.len().min(start + 2)))
            .collect::<Option<_>>()?,
    };
    let part = |(text, (unit, most)): (&&str, (f64, f64))| {
        text.parse().ok().filter(|value| (0.0..most).contains(value)).map(|value: f64| value * unit)
    };
    let seconds: f64 = parts
        .iter()
        .zip([(3600.0, 25.0), (60.0, 60.0), (1.0, 60.0)])
        .map(part)
        .sum::<Option<f64>>()?;
    ((1..=3).contains(&parts.len()) && seconds <= 86_400.0)
        .then(|| TimeDelta::seconds(seconds.round() as i64))
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #![proptest_config(crate::seeded_cases())]
        #[test]
        fn the_shortcut_changes_no_reading(text in "[029][09][0-9]{2}-[01][0-9]-[0-3][0-9][ T][0-2][0-9]:[0-6][0-9](:[0-6][0-9])?") {
            assert_eq!(parse(&text, DateOrder::DayFirst), any(&text, DateOrder::DayFirst));
        }
    }

    #[test]
    fn the_usual_spellings_are_one_instant() {
        let read = |text: &str, order| {
            parse(text, order)
                .map(|stamp| (stamp.time - stamp.offset.unwrap_or_default()).to_string())
        };
        for text in [
            "2030-08-04 18:00",
            "2030-08-04T18:00:00.000Z",
            "2030/8/4 18:00:00",
            "20300804T1800",
            "2030-08-04T18",
            "2030-08-04 15:00-03:00",
            "2030-08-04 23:30 +0530",
            "2030-08-04 18:00 UTC",
            "04/08/2030 18:00",
            "4.8.30 18:00",
            "04-08-2030 17:59:59.996",
            "4-Aug-30 6:00 PM",
            "Sunday, August 4th, 2030 at 6:00:00 p.m.",
            "4 de agosto de 2030 18:00",
        ] {
            assert_eq!(
                read(text, DateOrder::DayFirst).as_deref(),
                Some("2030-08-04 18:00:00"),
                "{text}"
            );
        }
        for text in ["08/04/2030", "8/4/2030 12:00 AM", "2030-08-03 24:00", "Aug 4 2030"] {
            assert_eq!(
                read(text, DateOrder::MonthFirst).as_deref(),
                Some("2030-08-04 00:00:00"),
                "{text}"
            );
        }
        for text in [
            "",
            "2030-02-30",
            "30-08-04",
            "13/13/2030",
            "2030-08-04 25:00",
            "2030-08-04 13:00 PM",
            "2030-08-04 1:00 CET",
            "2030-08-04 1:00é",
            "168",
        ] {
            assert_eq!(read(text, DateOrder::DayFirst), None, "{text}");
        }
    }
}
