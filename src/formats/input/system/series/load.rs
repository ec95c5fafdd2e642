//! `load.csv`, or the load of a weather year, which also sets the calendar.

use chrono::TimeDelta;
use girante_model::{Chronology, MAX_MW};

use super::hours::Hours;
use crate::input::reading::table::Table;
use crate::input::system::buses::Buses;

/// What all the loads of a system share.
#[derive(Default)]
pub struct Loads {
    columns: Vec<String>,
    /// The offset from UTC of the first load table that gives one.
    pub offset: Option<TimeDelta>,
}

const KEYS: [&str; 2] = ["timestamp", "hour"];

/// The first load that is read ties the `buses`, if there are any, to its columns and leaves them in
/// `known`. Any later one must have the same.
pub fn read(
    table: &Table<'_>,
    buses: Option<&mut Buses<'_>>,
    known: &mut Loads,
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
    known: &mut Loads,
) -> Option<Chronology> {
    read_columns(table, &["load_mw"], buses, known)
}

fn read_columns(
    table: &Table<'_>,
    found: &[&str],
    buses: Option<&mut Buses<'_>>,
    known: &mut Loads,
) -> Option<Chronology> {
    let columns = &mut known.columns;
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
    let (series, hours) = table.numbers(columns, 0.0..=MAX_MW).zip(Hours::of(table))?;
    if hours.count > 8000 && ![8736, 8760, 8784].contains(&hours.count) {
        table.reader.warn(
            table.place(),
            format!("the year has {} hours, where 8736, 8760 or 8784 is usual", hours.count),
        );
    }
    known.offset = known.offset.or(hours.start.and_then(|start| start.offset));
    let mut shares: Vec<Vec<f64>> = series.into_iter().map(|values| hours.means(values)).collect();
    let total_mw: Vec<f64> =
        (0..hours.count).map(|hour| shares.iter().map(|series| series[hour]).sum()).collect();
    shares.retain(|_| columns.len() > 1);
    for (share, &total) in shares.iter_mut().flat_map(|series| series.iter_mut().zip(&total_mw)) {
        *share = if total > 0.0 { *share / total } else { 0.0 };
    }
    Some(Chronology::new(hours.calendar(), total_mw, shares))
}
