//! A system's folder.

use super::load::Load;
use super::reader::Reader;
use super::series::{self, Series};
use super::source::Source;
use super::table::Table;
use super::{buses, load, network, suggest, units, windows};
use crate::error::Place;
use crate::model::{Network, NetworkModel, Settings, System};

const TABLES: [&str; 11] = [
    "units.csv",
    "load.csv",
    "series.csv",
    "profiles.csv",
    "maintenance.csv",
    "outages.csv",
    "buses.csv",
    "branches.csv",
    "links.csv",
    "interfaces.csv",
    "common_mode.csv",
];

pub fn read(reader: &Reader, folder: &Source, settings: &Settings) -> Option<System> {
    check_names(reader, folder);
    let open = |name: &str| Table::open(reader, &folder.join(name));
    let model = settings.network.model;
    let has_buses = model != NetworkModel::None || folder.join("buses.csv").is_file();
    let bus_table = if has_buses { Some(open("buses.csv")?) } else { None };
    let mut buses = match &bus_table {
        Some(table) => Some(buses::read(table, settings)?),
        None => None,
    };
    let branches = buses.as_ref().map_or(Some(Default::default()), |buses| {
        network::read_branches(reader, folder, buses, settings)
    });
    let load = open("load.csv").and_then(|table| load::read(&table, buses.as_mut()));
    let series = load.as_ref().and_then(|load| series::read(reader, folder, &load.calendar));
    let table = open("units.csv")?;
    let mut units = units::read(&table, series.as_ref().map(|series| series.sets.as_slice()))?;
    if let Some(buses) = &buses {
        units.place(buses, model != NetworkModel::None);
    }
    let (Load { calendar, total_mw, shares }, Series { mut sets, merit_columns }) =
        load.zip(series)?;
    let (branches, common_modes) = branches?;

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

    let mut network = Network { load_shares: shares, common_modes, ..Network::default() };
    let [maintenance, scripted_failures] = ["maintenance.csv", "outages.csv"].map(|name| {
        let table = Table::open_if_present(reader, &folder.join(name));
        let read = |table: Table<'_>| {
            windows::read(&table, (&units, &branches), &calendar, &mut network.outages)
        };
        table.and_then(read).unwrap_or_default()
    });
    network.branches = branches.branches;
    if let Some(buses) = buses {
        (network.buses, network.areas) = (buses.buses, buses.areas);
        if model != NetworkModel::None {
            network::warn_if_split(reader, &network, model, |bus| buses.rows[bus].place());
        }
    }
    Some(System {
        merit_order: if table.uses("merit") {
            units.order_by("merit")
        } else {
            units.order_by_cost()
        },
        maintenance,
        scripted_failures,
        has_startup_times: table.uses("startup_min"),
        units: units.units,
        calendar,
        load_mw: total_mw,
        sets,
        network,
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
