//! From a series as planners download it to the one layout that the other readers know: a `timestamp` that
//! marks the start of each step, rows in order of time, and a column for each quantity.

mod clock;
mod steps;
mod time_columns;

use std::collections::HashMap;

use chrono::{Datelike, Months, TimeDelta};
pub use clock::{clocks_can_change, usual_step};
use girante_model::Calendar;
use steps::{Entry, Step};
use time_columns::TimeColumns;

use super::dates::Stamp;
use super::row::Row;
use super::table::Table;

/// What a table of series holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    Load,
    Profiles,
}

/// Columns that only repeat a part of the date.
const PARTS_OF_A_DATE: [&str; 5] = ["year", "month", "day", "hour", "hour_of_day"];
/// Columns that say whose value a row has, even if they hold numbers.
const KEYS: [&str; 7] = ["area", "bus", "zone", "region", "node", "profile", "unit"];

/// The table in our layout. One that has no dates is left as it is.
pub fn arranged(table: Table<'_>, holds: Holds) -> Option<Table<'_>> {
    if table.row_count() == 0 {
        return Some(table);
    }
    let Some(time) = TimeColumns::find(&table, holds)? else { return Some(table) };
    let mut entries = clock::entries(&table, &time)?;
    let others = Vec::from_iter(table.columns().filter(|name| {
        let is_helper = !time.is_plain && PARTS_OF_A_DATE.contains(name);
        !is_helper && table.position(name).is_some_and(|position| !time.uses(position))
    }));
    let key = key_column(&table, &others, &entries, holds);
    let keys = key.map_or(Some(Vec::new()), |key| give_keys(&table, key, &mut entries))?;
    let has_moved = clock::mark_starts(&table, &time, &mut entries);
    let numeric = others.iter().filter(|&&name| Some(name) != key && table.has_numbers(name));
    let numeric = Vec::from_iter(numeric.filter_map(|name| table.position(name)));
    let steps = steps::in_order(&table, &entries, keys.len().max(1), &numeric)?;
    let is_in_order = steps.len() == entries.len()
        && steps.iter().enumerate().all(|(position, step)| step.entries == [Some(position)]);
    if time.is_plain && is_in_order && !has_moved {
        return Some(table);
    }

    let values = match key {
        Some(_) if holds == Holds::Load && table.has("load_mw") => vec!["load_mw"],
        Some(key) => {
            others.into_iter().filter(|&name| name != key && table.has_numbers(name)).collect()
        }
        None => others,
    };
    if key.is_some() && !time.is_matrix() {
        // Once they are side by side, the cells of several lines stand on one.
        table.numbers_or_gaps(
            &Vec::from_iter(values.iter().map(|&name| name.to_owned())),
            f64::MIN..=f64::MAX,
        )?;
    }
    let titles = titles(&table, &time, &keys, &values, holds)?;
    let positions = Vec::from_iter(values.iter().filter_map(|name| table.position(name)));
    let mut arranged = rebuilt(&table, &titles, &steps, &entries, &positions)?;
    arranged.key_column = key.map(str::to_owned);
    Some(arranged)
}

/// The column that tells the rows of one instant apart, in a table that has several for each.
fn key_column<'t>(
    table: &Table<'_>,
    others: &[&'t str],
    entries: &[Entry],
    holds: Holds,
) -> Option<&'t str> {
    let mut instants = Vec::from_iter(entries.iter().map(|entry| entry.stamp.instant()));
    instants.sort_unstable();
    instants.dedup();
    if 2 * entries.len() < 3 * instants.len() || holds == Holds::Profiles && table.has("load_mw") {
        return None;
    }
    let tells_apart = |name: &&str| {
        let mut keys = Vec::from_iter(table.rows().map(|row| row.text(name)));
        keys.sort_unstable();
        keys.dedup();
        let is_label = KEYS.contains(name) || !table.has_numbers(name);
        is_label && keys.len() == (entries.len() as f64 / instants.len() as f64).round() as usize
    };
    let named_first = others.iter().filter(|name| KEYS.contains(name)).chain(others);
    named_first.copied().find(tells_apart)
}

/// Gives the different values of the `key` column, and each entry the position of its own.
fn give_keys<'t>(table: &'t Table<'_>, key: &str, entries: &mut [Entry]) -> Option<Vec<&'t str>> {
    let mut keys = Vec::new();
    let mut positions = HashMap::new();
    for entry in entries {
        let own = Row { table, position: entry.row }.required_text(key)?;
        entry.key = *positions.entry(own).or_insert(keys.len());
        keys.extend((entry.key == keys.len()).then_some(own));
    }
    Some(keys)
}

/// Of the columns that follow the timestamp: for each key, each of the `values`.
fn titles(
    table: &Table<'_>,
    time: &TimeColumns,
    keys: &[&str],
    values: &[&str],
    holds: Holds,
) -> Option<Vec<String>> {
    let of_keys =
        |title: &dyn Fn(&str) -> String| Some(keys.iter().map(|key| title(key)).collect());
    match (keys, values) {
        ([], _) if time.is_matrix() => Some(vec!["load_mw".to_owned()]),
        ([], _) => Some(values.iter().map(|name| table.title(name).to_owned()).collect()),
        _ if time.is_matrix() => of_keys(&str::to_owned),
        (_, [only]) => match table.header.unit(only).filter(|_| holds == Holds::Load) {
            Some(unit) => of_keys(&|key| format!("{key} ({unit})")),
            None => of_keys(&str::to_owned),
        },
        _ if holds == Holds::Load => table.require(&["load_mw"]).map(|()| Vec::new()),
        _ => Some(
            keys.iter()
                .flat_map(|key| values.iter().map(move |name| format!("{key}_{name}")))
                .collect(),
        ),
    }
}

/// A new table with a row for each step. `positions` are those of the values in the old one.
fn rebuilt<'r>(
    table: &Table<'r>,
    titles: &[String],
    steps: &[Step],
    entries: &[Entry],
    positions: &[usize],
) -> Option<Table<'r>> {
    let mut cells = table.cells.empty_like();
    let mut line = table.place().line.unwrap_or(1);
    let mut fill = || {
        cells.push("timestamp", None);
        titles.iter().for_each(|title| cells.push(title, None));
        cells.end_row(line)?;
        for step in steps {
            cells.push(&step.stamp.to_string(), None);
            for entry in step.entries.iter().map(|entry| entry.map(|entry| &entries[entry])) {
                let Some(entry) = entry else {
                    (0..titles.len() / step.entries.len()).for_each(|_| cells.push("", None));
                    continue;
                };
                line = table.cells.line(entry.row);
                for &column in entry.column.as_ref().map_or(positions, std::slice::from_ref) {
                    let cell = table.cells.get(entry.row, column);
                    cells.push(cell.text, cell.number);
                }
            }
            cells.end_row(line)?;
        }
        Ok(())
    };
    table.reader.accept(table.place(), fill())?;
    Table::new(table.reader, table.file.clone(), cells)
}

/// The tables of each whole year of an [`arranged`] one, with the years in which they begin. A table of up to a
/// year stays whole, and has no year.
pub fn by_year(table: Table<'_>) -> Option<Vec<(Option<i32>, Table<'_>)>> {
    let ends = [table.rows().next(), table.rows().next_back()];
    let [Some(first), Some(last)] = ends.map(|row| row.filter(|_| table.has("timestamp"))) else {
        return Some(vec![(None, table)]);
    };
    let start = first.required_date("timestamp")?;
    let on_first_clock = |stamp: &Stamp| stamp.on_clock(start.offset);
    let span = on_first_clock(&last.required_date("timestamp")?) - start.time;
    if span < TimeDelta::hours(Calendar::MAX_HOURS as i64) {
        return Some(vec![(None, table)]);
    }
    let stamps = table.read_rows(|row| row.required_date("timestamp"))?;
    let times = Vec::from_iter(stamps.iter().map(on_first_clock));
    // Some tools leave out the last day of a leap year.
    let covered_until = times[times.len() - 1] + usual_step(&stamps) + TimeDelta::days(1);
    let mut years = Vec::new();
    let mut begins = 0;
    for passed in 0.. {
        let [from, to] = [passed, passed + 1].map(|years| start.time + Months::new(12 * years));
        if to > covered_until {
            break;
        }
        let ends = times.partition_point(|&time| time < to);
        let year = (from + TimeDelta::weeks(1)).year();
        years.push((Some(year), table.part(begins..ends)?));
        begins = ends;
    }
    if let Some(row) = table.rows().nth(begins) {
        row.warn("the rows from here on do not make a whole year, and are not used");
    }
    if let [(only, _)] = &mut years[..] {
        *only = None;
    }
    Some(years)
}
