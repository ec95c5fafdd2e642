//! A system's folder.

use super::reader::Reader;
use super::series::{self, Series};
use super::source::Source;
use super::table::Table;
use super::{load, suggest, units, windows};
use crate::error::Place;
use crate::model::{Calendar, System};

const TABLES: [&str; 8] = [
    "units.csv",
    "load.csv",
    "series.csv",
    "profiles.csv",
    "maintenance.csv",
    "outages.csv",
    "buses.csv",
    "branches.csv",
];

pub fn read(reader: &Reader, folder: &Source) -> Option<System> {
    check_names(reader, folder);
    let load = Table::open(reader, &folder.join("load.csv")).and_then(|table| load::read(&table));
    let series = load.as_ref().and_then(|(calendar, _)| series::read(reader, folder, calendar));
    let table = Table::open(reader, &folder.join("units.csv"))?;
    let units = units::read(&table, series.as_ref().map(|series| series.sets.as_slice()))?;
    let ((calendar, load_mw), Series { mut sets, merit_columns }) = load.zip(series)?;

    let mut known_columns = units::COLUMNS.to_vec();
    for request in &merit_columns {
        let column = request.column.as_str();
        known_columns.push(column);
        if table.has(column) {
            let alternative = &mut sets[request.set].alternatives[request.alternative];
            alternative.merit_order = Some(units.order_by(column));
        } else {
            let hint = suggest(column, table.columns());
            reader.refuse(request.place.clone(), format!("units.csv has no `{column}`{hint}"));
        }
    }
    table.warn_of_others(&known_columns);

    let windows = |name: &str, calendar: &Calendar| {
        let table = Table::open_if_present(reader, &folder.join(name));
        table.and_then(|table| windows::read(&table, &units, calendar)).unwrap_or_default()
    };
    Some(System {
        merit_order: if table.uses("merit") {
            units.order_by("merit")
        } else {
            units.order_by_cost()
        },
        maintenance: windows("maintenance.csv", &calendar),
        scripted_failures: windows("outages.csv", &calendar),
        has_startup_times: table.uses("startup_min"),
        units: units.units,
        calendar,
        load_mw,
        sets,
    })
}

/// A table that is passed over in silence would be a wrong result.
fn check_names(reader: &Reader, folder: &Source) {
    for name in folder.entries().iter().filter(|name| !TABLES.contains(&name.as_str())) {
        let place = Place::whole(folder.join(name));
        let lower = name.to_lowercase();
        let is_like = |table: &&str| strsim::damerau_levenshtein(table, &lower) <= 1;
        if lower == "storage.csv" {
            reader.refuse(place, "storage is not modelled; move this file away to run without it");
        } else if let Some(table) = TABLES.into_iter().find(is_like)
            && !folder.join(table).is_file()
        {
            reader.warn(place, format!("is not read as a system table; did you mean `{table}`?"));
        }
    }
}
