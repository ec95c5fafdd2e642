//! The tables that a network adds to a result.

use girante_engine::dispatch::AreaHours;
use girante_engine::indices::{Coverage, NetworkIndices, NetworkSummary, PlaceIndices};
use girante_engine::simulation::YearLog;
use girante_model::{Calendar, HOUR, Scenario};

use super::parquet::Rows;

/// `key` names the column of ids.
pub fn places(
    network: &NetworkSummary,
    key: &str,
    of: fn(&NetworkIndices) -> &[PlaceIndices],
) -> Rows {
    let mut rows = Rows::default();
    rows.texts(key, network.bases.values().take(1).flat_map(of).map(|place| place.id.as_str()));
    for (basis, indices) in &network.bases {
        rows.estimates(
            basis.name(),
            &of(indices).iter().map(|place| place.all_entries()).collect::<Vec<_>>(),
        );
    }
    rows
}

pub fn branches(network: &NetworkSummary) -> Rows {
    let all = || {
        network
            .bases
            .iter()
            .flat_map(|(basis, indices)| indices.branches.iter().map(move |branch| (basis, branch)))
    };
    let mut rows = Rows::default();
    rows.texts("basis", all().map(|(basis, _)| basis.name()));
    rows.texts("branch", all().map(|(_, branch)| branch.id.as_str()));
    rows.estimate("lole_h", all().map(|(_, branch)| Some(branch.share.lole_h)));
    rows.estimate("eens_mwh", all().map(|(_, branch)| Some(branch.share.eens_mwh)));
    rows
}

/// A row for each of the worst states and each of its load points.
pub fn states(coverage: &Coverage) -> Rows {
    let names = Vec::from_iter(coverage.worst_states.iter().map(|state| state.outages.join(", ")));
    let all = || {
        coverage.worst_states.iter().zip(&names).flat_map(|(state, name)| {
            state.load_points.iter().map(move |point| (state, name, point))
        })
    };
    let mut rows = Rows::default();
    rows.texts("outages", all().map(|(_, name, _)| name.as_str()));
    rows.numbers("probability", all().map(|(state, ..)| state.probability));
    rows.numbers("state_eens_mwh", all().map(|(state, ..)| state.eens_mwh));
    rows.texts("bus", all().map(|(.., point)| point.bus.as_deref().unwrap_or_default()));
    rows.numbers("first_load_mw", all().map(|(.., point)| point.first_load_mw));
    rows.numbers("conditional_lolp", all().map(|(.., point)| point.conditional_lolp));
    rows
}

pub fn curtailment(scenario: &Scenario, log: &YearLog) -> Rows {
    let all = || log.curtailment.iter();
    let mut rows = Rows::default();
    rows.integers("year", all().map(|_| log.number.into()));
    rows.integers("hour", all().map(|(&(hour, ..), _)| hour));
    rows.texts("basis", all().map(|((_, basis, _), _)| basis.name()));
    rows.texts("bus", all().map(|(&(.., bus), _)| scenario.system.network.buses[bus].id.as_str()));
    rows.numbers("shortfall_mwh", all().map(|(_, &energy)| energy));
    rows
}

/// The rows of one branch.
pub fn flows(year: u32, id: &str, means: &[f64]) -> Rows {
    let mut rows = Rows::default();
    rows.integers("year", means.iter().map(|_| year.into()));
    rows.integers("hour", 0..means.len() as i64);
    rows.texts("branch", means.iter().map(|_| id));
    rows.optional_numbers("flow_mw", means.iter().copied().map(Some));
    rows
}

/// The rows of one area.
pub fn area_hours(calendar: &Calendar, year: u32, id: &str, area: &AreaHours) -> Rows {
    let hours = 0..area.load.len() as i64;
    let mut rows = Rows::default();
    rows.integers("year", hours.clone().map(|_| year.into()));
    rows.integers("hour", hours.clone());
    rows.timestamps(hours.clone().map(|hour| (calendar, hour * HOUR)));
    rows.texts("area", hours.map(|_| id));
    for (name, values) in [
        ("load_mw", &area.load),
        ("net_import_mw", &area.net_import),
        ("curtailed_mw", &area.curtailed),
        ("excess_mw", &area.excess),
        ("ramp_shortfall_mw", &area.ramp_shortfall),
        ("price", &area.price),
    ] {
        rows.numbers(name, values.iter().copied());
    }
    rows
}
