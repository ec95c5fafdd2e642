//! From the rows of a series to the hours of a year.
//!
//! Rows are consecutive steps of real time. Timestamps only date them, and prove that none is
//! missing. `docs/files.md` states the treatment of each kind of gap.

use chrono::{Datelike, NaiveDateTime, TimeDelta, Timelike, Weekday};
use girante_model::{Calendar, Ticks};

use crate::input::reading::dates::Stamp;
use crate::input::reading::row::Row;
use crate::input::reading::table::Table;

pub struct Hours {
    pub count: usize,
    pub start: Option<Stamp>,
    skips_leap_day: bool,
    rows_per_hour: usize,
}

impl Hours {
    pub fn of(table: &Table<'_>) -> Option<Self> {
        let mut hours =
            Self { count: table.row_count(), start: None, skips_leap_day: false, rows_per_hour: 1 };
        if table.has("timestamp") && table.row_count() > 0 {
            hours.follow_timestamps(table)?;
        } else if table.has("hour") {
            check_hour_numbers(table)?;
        } else if let Some(gap) = table.first_gap().filter(|_| table.columns().count() == 1) {
            // In a table of one column, a missing value is a blank line, and would shift every later hour.
            if !table.row_count().is_multiple_of(24) {
                let cause = format!(
                    "this line is blank and the {} rows are not whole days; fill in the missing value, or delete the line",
                    table.row_count()
                );
                return table.reader.error(gap, cause);
            }
            table.reader.warn(gap, "blank lines, from this one on, are not hours; if they are missing values, fill them in");
        }
        if !(1..=Calendar::MAX_HOURS).contains(&hours.count) {
            let cause = format!(
                "{} rows follow, but a year has from 1 to {} hours; shorter steps need a `timestamp`, and several years a file each",
                table.row_count(),
                Calendar::MAX_HOURS
            );
            return table.reader.error(table.place(), cause);
        }
        Some(hours)
    }

    pub fn calendar(&self) -> Calendar {
        Calendar::new(self.start.map(|start| start.time), self.count, self.skips_leap_day)
    }

    pub fn date(&self, time: Ticks) -> NaiveDateTime {
        Calendar::new(self.start.map(|start| start.time), 0, self.skips_leap_day).date(time)
    }

    /// The hourly means, from a value for each row.
    pub fn means(&self, values: Vec<f64>) -> Vec<f64> {
        match self.rows_per_hour {
            1 => values,
            rows => {
                values.chunks(rows).map(|hour| hour.iter().sum::<f64>() / rows as f64).collect()
            }
        }
    }

    fn follow_timestamps(&mut self, table: &Table<'_>) -> Option<()> {
        let stamps = table.read_rows(|row| row.required_date("timestamp"))?;
        let hour = TimeDelta::hours(1);
        let start = *self.start.insert(stamps[0]);
        // On the clock of the first row.
        let local = |stamp: &Stamp| stamp.on_clock(start.offset);
        let is_step = |step: &TimeDelta| {
            (60..=3600).contains(&step.num_seconds()) && 3600 % step.num_seconds() == 0
        };
        let step =
            stamps.get(1).map(|second| local(second) - start.time).filter(is_step).unwrap_or(hour);
        let mut expected = start.time;
        let mut clock_shift = 0;
        for (row, stamp) in table.rows().zip(&stamps) {
            let found = local(stamp);
            let jump = local(stamp) - expected;
            let shift = i32::from(jump == hour) - i32::from(jump == -hour);
            if stamp.offset.is_some() != start.offset.is_some() {
                return row.error("either every `timestamp` has an offset from UTC, or none");
            } else if jump == TimeDelta::days(1)
                && (expected.month(), expected.day(), expected.hour()) == (2, 29, 0)
            {
                self.skips_leap_day = true;
            } else if shift != 0
                && shift != clock_shift
                && start.offset.is_none()
                && clocks_can_change(expected)
            {
                clock_shift += shift;
                row.warn(format!("the clock goes from {expected} to {found}, which is read as daylight saving, with no hour lost or gained; outages and results stay on the clock of the first row"));
            } else if !jump.is_zero() {
                return gap(row, found, expected, step);
            }
            expected = found + step;
        }
        self.rows_per_hour = (3600 / step.num_seconds()) as usize;
        self.count = table.row_count() / self.rows_per_hour;
        if !table.row_count().is_multiple_of(self.rows_per_hour) {
            return table
                .rows()
                .last()?
                .error(format!("the last hour is not whole: there is no row for {expected}"));
        }
        if self.rows_per_hour > 1 {
            table.reader.warn(
                table.place(),
                format!(
                    "its steps of {} minutes are averaged over each hour, which lowers peaks",
                    step.num_minutes()
                ),
            );
        }
        Some(())
    }
}

/// Around midnight or in the small hours of a weekend in spring or autumn.
fn clocks_can_change(time: NaiveDateTime) -> bool {
    time.hour() <= 4
        && matches!(time.weekday(), Weekday::Sat | Weekday::Sun)
        && matches!(time.month(), 2..=4 | 9..=11)
}

fn gap(row: Row<'_>, found: NaiveDateTime, expected: NaiveDateTime, step: TimeDelta) -> Option<()> {
    let apart = if step.num_hours() == 1 {
        "an hour".to_owned()
    } else {
        format!("{} minutes", step.num_minutes())
    };
    let problem = if found > expected {
        format!("there is no row for {expected}")
    } else {
        format!("{expected} is due")
    };
    row.error(format!("`timestamp` is {found}, but rows must be {apart} apart, and {problem}"))
}

/// The `hour` column counts up from 0 or 1.
fn check_hour_numbers(table: &Table<'_>) -> Option<()> {
    let first = table.rows().next().map_or(Some(0), |row| row.required_whole("hour", 0..=1))?;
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
