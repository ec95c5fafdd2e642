//! `maintenance.csv` and `outages.csv`: when something is out.

use chrono::Datelike;

use super::table::{Row, Table};
use super::units::Units;
use crate::model::{Calendar, HOUR, Ticks, Window, hours, ticks};

pub fn read(table: &Table<'_>, units: &Units<'_>, calendar: &Calendar) -> Option<Vec<Window>> {
    table.require(&["unit"])?;
    table.require(if table.has("start") { &["end"] } else { &["first_week", "weeks"] })?;
    table.warn_of_others(&["unit", "first_week", "weeks", "start", "end"]);
    table.read_rows(|row| {
        let (unit, span) = (units.find(row, "unit"), span(row, calendar));
        let (start, end) = span?;
        Some(Window { unit: unit?, start, end })
    })
}

fn span(row: Row<'_>, calendar: &Calendar) -> Option<(Ticks, Ticks)> {
    let gives = |columns: [&str; 2]| columns.iter().any(|column| row.text(column).is_some());
    match (gives(["first_week", "weeks"]), gives(["start", "end"])) {
        (true, false) => weeks(row, calendar),
        (false, true) => instants(row, calendar),
        _ => row.error("give either `first_week` and `weeks`, or `start` and `end`"),
    }
}

fn weeks(row: Row<'_>, calendar: &Calendar) -> Option<(Ticks, Ticks)> {
    const WEEK: Ticks = Calendar::WEEK_H as Ticks * HOUR;
    let in_year = calendar.hours().div_ceil(Calendar::WEEK_H) as u32;
    let first = row.required_whole("first_week", 1..=in_year);
    let weeks = row.required_whole("weeks", 1..=in_year)?;
    let last = first? + weeks - 1;
    if last > in_year {
        return row.error(format!(
            "this runs to week {last}, but the year has {in_year}; split it into two rows"
        ));
    }
    Some((Ticks::from(first? - 1) * WEEK, (Ticks::from(last) * WEEK).min(calendar.end())))
}

fn instants(row: Row<'_>, calendar: &Calendar) -> Option<(Ticks, Ticks)> {
    let (start, end) = if row.required_text("start")?.parse::<f64>().is_ok() {
        let hour = |column: &str| row.required_number(column, 0.0..=hours(calendar.end()));
        hour("start").map(ticks).zip(hour("end").map(ticks))?
    } else {
        let (start, end) = row.required_date("start").zip(row.required_date("end"))?;
        // A load with no timestamps fits any year, so only the month and day count.
        let shift = if calendar.is_dated() { 0 } else { calendar.date(0).year() - start.year() };
        let [Some(start), Some(end)] = [start, end].map(|date| date.with_year(date.year() + shift))
        else {
            return row.error("the load's year has no 29 February");
        };
        (calendar.time(start), calendar.time(end))
    };
    if end <= start {
        return row.error("`end`, the instant of return, must be after `start`");
    }
    if start < 0 || end > calendar.end() {
        let [first, last] = [0, calendar.end()].map(|time| calendar.date(time));
        let format = if calendar.is_dated() { "%Y-%m-%d %H:%M" } else { "%-d %B" };
        return row.error(format!(
            "this is not within the load's year, which runs from {} to {}",
            first.format(format),
            last.format(format)
        ));
    }
    Some((start, end))
}
