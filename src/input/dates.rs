//! Dates in tables.

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

use super::table::Table;

/// An ISO 8601 date with an optional time of day.
pub fn parse(text: &str) -> Option<NaiveDateTime> {
    let text = text.trim_end_matches("+00:00").trim_end_matches('Z').replacen('T', " ", 1);
    let (date, time) = NaiveDate::parse_and_remainder(&text, "%Y-%m-%d").ok()?;
    let time = match time.trim() {
        "" => NaiveTime::MIN,
        time => time.parse().ok()?,
    };
    // Two-digit years are day-first or month-first dates in disguise.
    (1000..=9998).contains(&date.year()).then(|| date.and_time(time))
}

/// Checks that the `timestamp` column steps by one hour, and gives its first value.
pub fn hourly_start(table: &Table<'_>) -> Option<NaiveDateTime> {
    let start = table.rows().next()?.required_date("timestamp")?;
    for (row, hour) in table.rows().zip(0..) {
        let (found, expected) = (row.required_date("timestamp")?, start + TimeDelta::hours(hour));
        if found != expected {
            return row.error(format!(
                "`timestamp` is {found}, but rows must be an hour apart, which gives {expected}"
            ));
        }
    }
    Some(start)
}

/// Checks that the `hour` column counts up from 0 or 1.
pub fn check_hour_numbers(table: &Table<'_>) -> Option<()> {
    let first = table.rows().next()?.required_whole("hour", 0..=1)?;
    for (row, expected) in table.rows().zip(first..) {
        let found = row.required_whole("hour", 0..=u32::MAX)?;
        if found != expected {
            return row.error(format!(
                "`hour` is {found}, but it counts the hours of the year, which gives {expected}"
            ));
        }
    }
    Some(())
}
