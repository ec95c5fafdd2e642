//! The dates of a year's hours, and the periods that they fall into.

use std::ops::Range;

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike};

use super::{HOUR, Ticks};

/// A way to cut up the year.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Period {
    Hour,
    /// A calendar day.
    Day,
    /// 168 hours, counted from the start of the year.
    Week,
    /// A calendar month.
    Month,
}

#[derive(Clone, Debug)]
pub struct Calendar {
    start: NaiveDateTime,
    /// Whether the user gave the dates.
    dated: bool,
    hours: Vec<HourDate>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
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
    pub fn new(start: Option<NaiveDateTime>, hours: usize) -> Self {
        let dated = start.is_some();
        let start = start.unwrap_or_else(|| {
            let year = if hours > 8760 { 2024 } else { 2018 };
            NaiveDate::from_ymd_opt(year, 1, 1).expect("a valid date").and_time(NaiveTime::MIN)
        });
        let month_number = |time: NaiveDateTime| time.year() * 12 + time.month0() as i32;
        let hours = (0..hours as i64)
            .map(|hour| start + TimeDelta::hours(hour))
            .map(|time| HourDate {
                hour_of_day: time.hour() as u8,
                month_of_year: time.month0() as u8,
                days_passed: (time.date() - start.date()).num_days() as u16,
                months_passed: (month_number(time) - month_number(start)) as u8,
            })
            .collect();
        Self { start, dated, hours }
    }

    pub fn hours(&self) -> usize {
        self.hours.len()
    }

    /// The instant at which the year ends.
    pub fn end(&self) -> Ticks {
        self.hours() as Ticks * HOUR
    }

    /// Whether the two differ in their year at most.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        self.hours == other.hours
    }

    pub fn is_dated(&self) -> bool {
        self.dated
    }

    pub fn date(&self, time: Ticks) -> NaiveDateTime {
        self.start + TimeDelta::milliseconds(time)
    }

    /// When the year starts, since 1970.
    #[inline]
    pub fn start_millis(&self) -> i64 {
        self.start.and_utc().timestamp_millis()
    }

    pub fn time(&self, date: NaiveDateTime) -> Ticks {
        (date - self.start).num_milliseconds()
    }

    /// The month of the year and the hour of the day, both from 0.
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
