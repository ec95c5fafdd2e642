//! `load.csv`, or the load of a weather year, which also sets the calendar.

use super::buses::Buses;
use super::dates;
use super::table::Table;
use crate::model::{Calendar, Chronology, MAX_MW};

const KEYS: [&str; 2] = ["timestamp", "hour"];

/// The first load that is read ties the `buses`, if there are any, to its columns and leaves them in
/// `known`. Any later one must have the same.
pub fn read(
    table: &Table<'_>,
    buses: Option<&mut Buses<'_>>,
    known: &mut Vec<String>,
) -> Option<Chronology> {
    let columns: Vec<&str> = table.columns().filter(|column| !KEYS.contains(column)).collect();
    if table.has("load_mw") || buses.is_none() || columns.is_empty() {
        table.require(&["load_mw"])?;
        table.warn_of_others(&["load_mw", KEYS[0], KEYS[1]]);
        return read_among_others(table, buses, known);
    }
    read_columns(table, &columns, buses, known)
}

/// Reads `load_mw` alone.
pub fn read_among_others(
    table: &Table<'_>,
    buses: Option<&mut Buses<'_>>,
    known: &mut Vec<String>,
) -> Option<Chronology> {
    read_columns(table, &["load_mw"], buses, known)
}

fn read_columns(
    table: &Table<'_>,
    found: &[&str],
    buses: Option<&mut Buses<'_>>,
    columns: &mut Vec<String>,
) -> Option<Chronology> {
    if columns.is_empty() {
        buses.map_or(Some(()), |buses| buses.share_out(table, found))?;
        columns.extend(found.iter().map(|&column| column.to_owned()));
    } else if found.len() != columns.len()
        || columns.iter().any(|column| !found.contains(&column.as_str()))
    {
        let cause = format!(
            "the loads here are {}, but the first weather year has {}",
            found.join(", "),
            columns.join(", ")
        );
        return table.reader.error(table.place(), cause);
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
    Some(Chronology::new(calendar, total_mw, shares))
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
