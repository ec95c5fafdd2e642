//! `load.csv`, which also sets the calendar.

use super::dates;
use super::table::Table;
use crate::model::{Calendar, MAX_MW};

pub fn read(table: &Table<'_>) -> Option<(Calendar, Vec<f64>)> {
    table.require(&["load_mw"])?;
    table.warn_of_others(&["load_mw", "timestamp", "hour"]);
    let load_mw = table.read_rows(|row| row.required_number("load_mw", 0.0..=MAX_MW));
    Some((calendar(table)?, load_mw?))
}

fn calendar(table: &Table<'_>) -> Option<Calendar> {
    let hours = table.len();
    if !(1..=Calendar::MAX_HOURS).contains(&hours) {
        let most = Calendar::MAX_HOURS;
        let cause = format!("{hours} rows follow, but a year has from 1 to {most}, one an hour");
        return table.reader.error(table.place(), cause);
    }
    if table.has("hour") {
        dates::check_hour_numbers(table)?;
    }
    if table.has("timestamp") {
        return Some(Calendar::new(Some(dates::hourly_start(table)?), hours));
    }
    // In a table of one column, a missing value is a blank line, and would shift every later hour.
    if let Some(gap) = table.first_gap().filter(|_| !hours.is_multiple_of(24) && !table.has("hour"))
    {
        let cause = format!(
            "this line is blank and the {hours} rows are not whole days; \
             fill in the missing load, or delete the line"
        );
        return table.reader.error(gap, cause);
    }
    if hours > 8000 && ![8736, 8760, 8784].contains(&hours) {
        let cause = format!("the year has {hours} hours, where 8736, 8760 or 8784 is usual");
        table.reader.warn(table.place(), cause);
    }
    Some(Calendar::new(None, hours))
}
