//! A system's folder.

use index_vec::IndexVec;

use super::ids::Ids;
use super::reader::Reader;
use super::series::{self, Series};
use super::source::Source;
use super::stores::Stores;
use super::table::Table;
use super::units::{Claims, Units};
use super::{branches, buses, network, outages, states, suggest, units, windows};
use crate::error::Place;
use crate::model::{Network, NetworkModel, Planned, Settings, System};

const TABLES: [&str; 15] = [
    "curves.csv",
    "states.csv",
    "storage.csv",
    "demand_response.csv",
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
    let optional = |name: &str| Table::open_if_present(reader, &folder.join(name));
    let (model, has_network) =
        (settings.network.model, settings.network.model != NetworkModel::None);

    let bus_table = if has_network || folder.join("buses.csv").is_file() {
        Some(open("buses.csv")?)
    } else {
        None
    };
    let mut buses = match &bus_table {
        Some(table) => Some(buses::read(table, settings)?),
        None => None,
    };
    let mut series = series::read(reader, folder, buses.as_mut());
    let branches = buses.as_ref().map_or(Some(IndexVec::new()), |buses| {
        network::read_branches(reader, folder, buses, &series, settings)
    });

    let (mut claims, unit_table, state_table) =
        (Claims::default(), open("units.csv")?, optional("states.csv"));
    let states = state_table.as_ref().map_or(Some(Default::default()), states::read);
    let units = states.and_then(|states| units::read(&unit_table, &series, states, &mut claims));
    let mut stores = Stores {
        series: &series,
        buses: buses.as_ref(),
        has_network,
        claims: &mut claims,
        stores: Vec::new(),
    };
    optional("storage.csv").map(|table| stores.add_storage(&table));
    optional("demand_response.csv").map(|table| stores.add_demand_response(&table));
    let (mut stores, mut units) = (stores.stores, units?);
    stores.sort_by(|a, b| a.id.cmp(&b.id));
    if let Some(buses) = &buses {
        units.place(buses, has_network);
    }
    add_merit_orders(&unit_table, &units, series.is_whole.then_some(&mut series)?);

    let mut system = System {
        merit_order: if unit_table.uses("merit") {
            units.order_by("merit")
        } else {
            units.order_by_cost()
        },
        has_startup_times: unit_table.uses("startup_min"),
        units: units.units,
        stores: stores.into(),
        weather: series.weather,
        chronologies: std::mem::take(&mut series.chronologies),
        sets: Vec::new(),
        network: Network { branches: branches?, ..Network::default() },
    };
    if let Some(buses) = buses {
        let common_modes = optional("common_mode.csv")
            .and_then(|table| branches::common_modes(&table, &Ids::new(&system), &series));
        let network = &mut system.network;
        (network.buses, network.areas, network.common_modes) =
            (buses.buses, buses.areas, common_modes.unwrap_or_default());
        network.series = system.chronologies[0].load_shares.len().max(1);
        if has_network {
            network::warn_if_split(reader, network, model, |bus| buses.rows[bus].place());
        }
    }
    system.sets = series.sets;

    let mut plans = vec![Planned::default(); system.chronologies.len()];
    for (name, is_foreseen) in [("maintenance.csv", true), ("outages.csv", false)] {
        optional(name).map(|table| windows::read(&table, &system, is_foreseen, &mut plans));
    }
    system
        .chronologies
        .iter_mut()
        .zip(plans)
        .for_each(|(chronology, planned)| chronology.planned = planned);
    Some(system)
}

/// Gives the alternatives the orders that they ask for. Any other unknown column gets a warning.
fn add_merit_orders(table: &Table<'_>, units: &Units<'_>, series: &mut Series) {
    let mut known_columns = [&units::COLUMNS[..], &outages::COLUMNS].concat();
    for request in &series.merit_columns {
        let column = request.column.as_str();
        known_columns.push(column);
        if table.has(column) {
            series.sets[request.set].alternatives[request.alternative].merit_order =
                Some(units.order_by(column));
        } else {
            let hint = suggest(column, table.columns());
            table
                .reader
                .refuse(request.place.clone(), format!("units.csv has no `{column}`{hint}"));
        }
    }
    table.warn_of_others(&known_columns);
}

/// A table that is passed over in silence would be a wrong result.
fn check_names(reader: &Reader, folder: &Source) {
    for name in folder.entries().iter().filter(|name| !TABLES.contains(&name.as_str())) {
        let place = Place::whole(folder.join(name));
        let lower = name.to_lowercase();
        let is_like = |table: &&str| strsim::damerau_levenshtein(table, &lower) <= 1;
        if let Some(table) = TABLES.into_iter().find(is_like)
            && !folder.join(table).is_file()
        {
            reader.warn(place, format!("is not read as a system table; did you mean `{table}`?"));
        }
    }
}
