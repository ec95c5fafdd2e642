//! `load.csv`, which also sets the calendar.

use super::buses::Buses;
use super::dates;
use super::table::Table;
use crate::model::{Calendar, MAX_MW};

pub struct Load {
    pub calendar: Calendar,
    pub total_mw: Vec<f64>,
    /// Each column's share of the total in each hour, if there are several.
    pub shares: Vec<Vec<f64>>,
}

/// Ties the `buses`, if there are any, to the columns.
pub fn read(table: &Table<'_>, buses: Option<&mut Buses<'_>>) -> Option<Load> {
    const KEYS: [&str; 2] = ["timestamp", "hour"];
    let mut columns: Vec<&str> = table.columns().filter(|column| !KEYS.contains(column)).collect();
    if table.has("load_mw") || buses.is_none() || columns.is_empty() {
        table.require(&["load_mw"])?;
        table.warn_of_others(&["load_mw", KEYS[0], KEYS[1]]);
        columns = vec!["load_mw"];
    }
    if let Some(buses) = buses {
        buses.share_out(table, &columns)?;
    }
    let rows = table.read_rows(|row| {
        columns
            .iter()
            .map(|column| row.required_number(column, 0.0..=MAX_MW))
            .collect::<Option<Vec<f64>>>()
    });
    let (calendar, rows) = calendar(table).zip(rows)?;
    let total_mw: Vec<f64> = rows.iter().map(|row| row.iter().sum()).collect();
    let shares = |column: usize| {
        rows.iter()
            .zip(&total_mw)
            .map(|(row, &total)| if total > 0.0 { row[column] / total } else { 0.0 })
            .collect()
    };
    let shares =
        if columns.len() > 1 { (0..columns.len()).map(shares).collect() } else { Vec::new() };
    Some(Load { calendar, total_mw, shares })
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
