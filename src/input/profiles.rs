//! A table of profiles: by month, by hour of the day, by both, or by hour of the year.

use super::dates;
use super::table::Table;
use crate::model::{Calendar, Profile};

const KEYS: [&str; 4] = ["month", "hour_of_day", "timestamp", "hour"];

/// The names of the table's profiles.
pub fn names(table: &Table<'_>) -> Vec<String> {
    table.columns().filter(|column| !KEYS.contains(column)).map(str::to_owned).collect()
}

/// The profiles called `names`, in that order.
pub fn read(table: &Table<'_>, names: &[String], calendar: &Calendar) -> Option<Vec<Profile>> {
    let rows = table.read_rows(|row| {
        names.iter().map(|name| row.required_number(name, 0.0..=1.0)).collect::<Option<Vec<_>>>()
    })?;
    let columns = 0..names.len();
    if table.has("month") || table.has("hour_of_day") {
        let row_at = seasonal_rows(table)?;
        let profile = |column: usize| {
            if table.has("hour_of_day") {
                Profile::Seasonal(Box::new(row_at.map(|day| day.map(|row| rows[row][column]))))
            } else {
                Profile::Monthly(Box::new(row_at.map(|day| rows[day[0]][column])))
            }
        };
        Some(columns.map(profile).collect())
    } else {
        check_hourly(table, calendar)?;
        let profile = |column: usize| rows.iter().map(|row| row[column]).collect();
        Some(columns.map(|column| Profile::Hourly(profile(column))).collect())
    }
}

/// The row that holds each month and hour of the day.
fn seasonal_rows(table: &Table<'_>) -> Option<[[usize; 24]; 12]> {
    if let Some(column) = ["hour", "timestamp"].into_iter().find(|column| table.has(column)) {
        let cause = format!(
            "`{column}` marks a row for each hour of the year, so it cannot go with `month` or \
             `hour_of_day`; the hours of a day are `hour_of_day`, from 0 to 23"
        );
        return table.reader.error(table.place(), cause);
    }
    let mut row_at = [[None; 24]; 12];
    for (position, row) in table.rows().enumerate() {
        // Without a key column, a row holds for all of that key's values.
        let covered = |column: &str, first: u32, last: u32| {
            if !table.has(column) {
                return Some(0..=(last - first) as usize);
            }
            let offset = (row.required_whole(column, first..=last)? - first) as usize;
            Some(offset..=offset)
        };
        let (months, hours) = (covered("month", 1, 12)?, covered("hour_of_day", 0, 23)?);
        for cell in row_at[months].iter_mut().flat_map(|day| &mut day[hours.clone()]) {
            if cell.replace(position).is_some() {
                return row.error("an earlier row has the same `month` and `hour_of_day`");
            }
        }
    }
    if let Some(missing) = row_at.as_flattened().iter().position(Option::is_none) {
        let keys = [("month", missing / 24 + 1), ("hour_of_day", missing % 24)];
        let keys = keys.iter().filter(|(column, _)| table.has(column));
        let keys: Vec<_> = keys.map(|(column, value)| format!("`{column}` {value}")).collect();
        return table.reader.error(table.place(), format!("no row has {}", keys.join(" and ")));
    }
    Some(row_at.map(|day| day.map(Option::unwrap_or_default)))
}

fn check_hourly(table: &Table<'_>, calendar: &Calendar) -> Option<()> {
    if table.len() != calendar.hours() {
        let cause = format!(
            "the series are of unequal length: {} rows here and {} in load.csv; a profile has a \
             row for each hour of the load, or a `month` or `hour_of_day` column",
            table.len(),
            calendar.hours()
        );
        return table.reader.error(table.place(), cause);
    }
    if table.has("hour") {
        dates::check_hour_numbers(table)?;
    }
    if table.has("timestamp") {
        // The year may differ, as alternatives are often historical years.
        let starts = [dates::hourly_start(table)?, calendar.date(0)];
        let [here, load] = starts.map(|start| start.format("%-d %B at %H:%M").to_string());
        if here != load {
            let cause = format!("the profiles start on {here}, but the load starts on {load}");
            return table.rows().next()?.error(cause);
        }
    }
    Some(())
}
