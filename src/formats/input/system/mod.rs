//! A system's tables, read in one pass that goes on after a fault wherever it can.

pub mod bands;
pub mod branches;
pub mod buses;
pub mod contingencies;
pub mod dynamics;
pub mod electrical;
pub mod equipment;
pub mod flow_limits;
pub mod network;
pub mod outages;
pub mod series;
pub mod service;
pub mod states;
pub mod stores;
pub mod switchgear;
pub mod units;
pub mod windows;
pub mod yards;

use electrical::Electrical;
use girante_model::ordering::Order;
use girante_model::{
    Calendar, Chronology, CommitmentModel, Ids, Network, NetworkModel, Planned, Settings, System,
    suggest,
};
use series::Series;
use series::scaling::Scale;
use stores::Stores;
use units::{Claims, Units};

use super::reading::catalogue::Catalogue;
use super::reading::table::Table;

/// `None` after any fault that leaves too little to check the scenario against.
pub fn read(tables: &Catalogue<'_>, settings: &Settings, scales: Vec<Scale>) -> Option<System> {
    let reader = tables.reader;
    let model = settings.network.model;
    let has_network = settings.network.model != NetworkModel::None;
    let optional = |name: &str| tables.optional(name);

    let bus_table = if has_network { tables.required("buses") } else { optional("buses") };
    let mut buses = bus_table.as_ref().and_then(|table| buses::read(table, settings));
    let mut series = series::read(tables, buses.as_mut(), scales);
    let network = buses.as_ref().map_or(Some(Network::default()), |buses| {
        network::read_branches(tables, buses, &series, settings)
    });

    let mut claims = Claims::default();
    let unit_table = tables.required("units");
    let state_table = tables.unless_faulty("states");
    let states = state_table
        .as_ref()
        .and_then(|table| table.as_ref().map_or(Some(Default::default()), states::read));
    let units = unit_table.as_ref().zip(states).and_then(|(table, states)| {
        units::read(
            table,
            &series,
            states,
            &mut claims,
            Electrical::of_units(table, &settings.network),
        )
    });
    let uses = |column: &str| unit_table.as_ref().is_some_and(|table| table.uses(column));
    let has_startup_times = uses("startup_min");
    let has_output_limits = uses("min_output_mw") || uses("ramp_mw_per_min");
    let commitment = settings.commitment.model_for(has_startup_times, has_output_limits);
    let mut stores = Stores {
        is_planned: commitment == CommitmentModel::Economic,
        series: &series,
        buses: buses.as_ref(),
        has_network,
        claims: &mut claims,
        stores: Vec::new(),
    };
    let knows_stores = tables.read_ids("storage", |table| stores.add_storage(table))
        & tables.read_ids("demand_response", |table| stores.add_demand_response(table));
    let mut stores = stores.stores;
    let mut units = units?;
    let unit_table = unit_table.as_ref()?;
    stores.order_by(|a, b| a.id.cmp(&b.id));
    if let Some(buses) = &buses {
        units.place(buses, has_network);
    }
    if !series.is_whole {
        // Any year will do to check the other tables.
        let load = Chronology::new(
            Calendar::new(None, Calendar::MAX_HOURS, false),
            vec![0.0; Calendar::MAX_HOURS],
            Vec::new(),
        );
        series = Series::default();
        series.chronologies.push(load);
    }
    add_merit_orders(unit_table, &units, &mut series);

    let network = network.filter(|_| knows_stores)?;
    let mut system = System {
        merit_order: if unit_table.uses("merit") {
            units.order_by("merit")
        } else if commitment == CommitmentModel::Economic {
            units.order_by_mean_cost()
        } else {
            units.order_by_cost()
        },
        has_startup_times,
        has_output_limits,
        missing_repair_time: None,
        units: units.units,
        stores: stores.into(),
        weather: series.weather,
        chronologies: std::mem::take(&mut series.chronologies),
        sets: Vec::new(),
        bookings: Vec::new(),
        network,
    };
    if let Some(buses) = buses {
        let common_modes = optional("common_mode")
            .and_then(|table| branches::common_modes(&table, &Ids::new(&system), &series));
        let flow_limits = optional("flow_limits")
            .and_then(|table| flow_limits::read(&table, &Ids::new(&system), &buses.areas, &series));
        let network = &mut system.network;
        network.flow_limits = flow_limits.unwrap_or_default();
        (network.buses, network.areas, network.common_modes) =
            (buses.buses, buses.areas, common_modes.unwrap_or_default());
        network.series = system.chronologies[0].load_shares.len().max(1);
        if has_network && reader.error_count() == 0 {
            network::warn_if_split(reader, network, model, |bus| buses.rows[bus].place());
            network::warn_of_unused(tables, network, model);
        }
    }
    if reader.error_count() == 0 {
        dynamics::read(tables, &mut system);
        system.network.yards = yards::read(tables, &system).unwrap_or_default();
    }
    if reader.error_count() == 0 {
        series.warn_of_unused(reader);
    }
    series.cap_scaled(reader);
    let offset = series.offset();
    system.sets = series.sets;

    let mut plans = vec![Planned::default(); system.chronologies.len()];
    let [bookings, _] = [("maintenance", true), ("outages", false)].map(|(name, is_foreseen)| {
        windows::read(&optional(name)?, &system, offset, is_foreseen, &mut plans)
    });
    system.bookings = bookings.unwrap_or_default();
    if reader.error_count() == 0 {
        series::surplus::add_units(&mut system, &series.loads.surpluses);
    }
    system
        .chronologies
        .iter_mut()
        .zip(plans)
        .for_each(|(chronology, planned)| chronology.planned = planned);
    for edit in tables.edits.iter().filter(|edit| {
        system.network.buses.is_empty() && ["branches", "links", "interfaces"].contains(&edit.table)
    }) {
        reader.refuse(edit.place.clone(), "the system has no buses, so it can have no branches");
    }
    system.missing_repair_time = reader.missing_repair_time();
    tables.warn_of_unread_sheets();
    series.is_whole.then_some(system)
}

/// Gives the alternatives the orders that they ask for. Any other unknown column gets a warning.
fn add_merit_orders(table: &Table<'_>, units: &Units<'_>, series: &mut Series) {
    let mut known_columns =
        [&units::COLUMNS[..], &electrical::UNIT_COLUMNS, &outages::COLUMNS, &service::COLUMNS]
            .concat();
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
