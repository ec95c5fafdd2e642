//! The dates of a year's hours, and the periods that they fall into.

use std::ops::Range;

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike};
use serde::{Deserialize, Serialize};

use crate::{HOUR, Hour, NEVER, Ticks, WEEK};

/// A way to cut up the year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Period {
    Hour,
    /// A calendar day.
    Day,
    /// 168 hours, counted from the start of the year.
    Week,
    /// A calendar month.
    Month,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Calendar {
    start: NaiveDateTime,
    /// Whether the user gave the dates.
    dated: bool,
    /// When the dates jump from 28 February to 1 March in a leap year, if they do.
    leap_gap: Ticks,
    has_leap_day: bool,
    hours: Vec<HourDate>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct HourDate {
    hour_of_day: u8,
    month_of_year: u8,
    days_passed: u16,
    months_passed: u8,
}

impl Calendar {
    pub const MAX_HOURS: usize = 8784;
    pub const WEEK_H: usize = 168;

    /// Without a `start`, the year begins on Monday 1 January, in a leap year if it needs one.
    pub fn new(start: Option<NaiveDateTime>, hours: usize, skips_leap_day: bool) -> Self {
        let dated = start.is_some();
        let start = start.unwrap_or_else(|| {
            let year = Self::year_of_undated(hours > 8760);
            NaiveDate::from_ymd_opt(year, 1, 1).expect("a valid date").and_time(NaiveTime::MIN)
        });
        let month_number = |time: NaiveDateTime| time.year() * 12 + time.month0() as i32;
        let leap_day = (0..2)
            .find_map(|years| NaiveDate::from_ymd_opt(start.year() + years, 2, 29))
            .filter(|_| skips_leap_day);
        let leap_gap =
            leap_day.map_or(NEVER, |day| (day.and_time(NaiveTime::MIN) - start).num_milliseconds());
        let mut calendar = Self { start, dated, leap_gap, has_leap_day: false, hours: Vec::new() };
        let some_hours = (0..hours as i64).step_by(24).chain([hours as i64 - 1]);
        let dates = Vec::from_iter(some_hours.map(|hour| calendar.date(hour * HOUR)));
        calendar.has_leap_day = dates.iter().any(|date| (date.month(), date.day()) == (2, 29));
        calendar.hours = (0..hours as i64)
            .map(|hour| (calendar.date(hour * HOUR), start + TimeDelta::hours(hour)))
            .map(|(time, unbroken)| HourDate {
                hour_of_day: time.hour() as u8,
                month_of_year: time.month0() as u8,
                days_passed: (unbroken.date() - start.date()).num_days() as u16,
                months_passed: (month_number(time) - month_number(start)) as u8,
            })
            .collect();
        calendar
    }

    /// Both begin on a Monday.
    pub fn year_of_undated(is_leap: bool) -> i32 {
        if is_leap { 2024 } else { 2018 }
    }

    #[inline]
    pub fn has_leap_day(&self) -> bool {
        self.has_leap_day
    }

    #[inline]
    pub fn hours(&self) -> usize {
        self.hours.len()
    }

    /// The hour of the year that any hour stands for, as the year repeats.
    #[inline]
    pub fn hour_of_year(&self, hour: Hour) -> usize {
        let hours = self.hours() as Hour;
        (if (0..hours).contains(&hour) { hour } else { hour.rem_euclid(hours) }) as usize
    }

    /// The instant at which the year ends.
    #[inline]
    pub fn end(&self) -> Ticks {
        self.hours() as Ticks * HOUR
    }

    /// Whether the two differ in their year at most.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        self.hours == other.hours
    }

    /// The year that it begins in. A start in the last days of December, as UTC or whole weeks bring, is the next one's.
    pub fn year(&self) -> i32 {
        self.date(WEEK.min(self.end() / 2)).year()
    }

    pub fn is_dated(&self) -> bool {
        self.dated
    }

    pub fn date(&self, time: Ticks) -> NaiveDateTime {
        self.start + TimeDelta::milliseconds(self.with_gap(time))
    }

    #[inline]
    fn with_gap(&self, time: Ticks) -> Ticks {
        if time >= self.leap_gap { time + 24 * HOUR } else { time }
    }

    /// Like [`date`](Self::date), in milliseconds since 1970.
    #[inline]
    pub fn timestamp(&self, time: Ticks) -> i64 {
        self.start.and_utc().timestamp_millis() + self.with_gap(time)
    }

    pub fn time(&self, date: NaiveDateTime) -> Ticks {
        let time = (date - self.start).num_milliseconds();
        time - (time - self.leap_gap).clamp(0, 24 * HOUR)
    }

    /// The time of the same day and hour, so many years later. In a year with no 29 February, that day takes no time.
    pub fn time_moved(&self, date: NaiveDateTime, years: i32) -> Ticks {
        let first_of_march =
            || NaiveDate::from_ymd_opt(date.year() + years, 3, 1)?.and_hms_opt(0, 0, 0);
        self.time(date.with_year(date.year() + years).or_else(first_of_march).unwrap_or(date))
    }

    /// The month of the year and the hour of the day, both from 0.
    #[inline]
    pub fn month_and_hour(&self, hour: usize) -> (usize, usize) {
        let date = self.hours[hour];
        (date.month_of_year.into(), date.hour_of_day.into())
    }

    /// The number, from 0, of the period that holds `hour`.
    #[inline]
    pub fn period_of(&self, period: Period, hour: usize) -> usize {
        match period {
            Period::Hour => hour,
            Period::Day => self.hours[hour].days_passed.into(),
            Period::Week => hour / Self::WEEK_H,
            Period::Month => self.hours[hour].months_passed.into(),
        }
    }

    /// The hours of each period, in order.
    pub fn periods(&self, period: Period) -> Vec<Range<usize>> {
        let mut periods: Vec<Range<usize>> = Vec::new();
        for hour in 0..self.hours() {
            match periods.get_mut(self.period_of(period, hour)) {
                Some(current) => current.end = hour + 1,
                None => periods.push(hour..hour + 1),
            }
        }
        periods
    }
}
