//! Rule 11 on a transport network with no stores. A shortage is found by trying every set of areas.

use std::collections::BTreeSet;

use girante_engine::sample::Timeline;
use girante_engine::simulation::History;
use girante_model::{BranchIx, HOUR, Ticks, UnitIx, hour_of, megawatts};

use super::composite::problem;

fn maintenance(history: History<'_>) -> Timeline<BranchIx> {
    let system = &history.scenario.system;
    let hours = history.year.forecast.load.hours();
    let windows = &system.chronology(&history.year.drawn).planned.branch_maintenance;
    Timeline::outside(
        windows,
        system.network.branches.len(),
        history.calendar(),
        hours.start * HOUR..hours.end * HOUR,
    )
}

pub fn foreseen_changes(history: History<'_>) -> Vec<Ticks> {
    let is_seen = |_: &Ticks| history.scenario.operates_with_network();
    maintenance(history).switches.iter().map(|switch| switch.time()).filter(is_seen).collect()
}

/// The times at which the operator may learn something of the branches.
pub fn surprises(history: History<'_>) -> Vec<Ticks> {
    let switches =
        history.year.branches.switches.iter().filter(|_| history.scenario.operates_with_network());
    switches.map(|switch| switch.time()).chain(foreseen_changes(history)).collect()
}

/// The MW of load and reserve that are short. `more` is capacity at a bus.
fn shortage(
    history: History<'_>,
    taken: &BTreeSet<UnitIx>,
    is_in: &dyn Fn(BranchIx) -> bool,
    hour: i64,
    more: (usize, f64),
) -> f64 {
    let (scenario, forecast) = (history.scenario, &history.year.forecast);
    let network = &scenario.system.network;
    let areas = 0..network.areas.len();
    let own = Vec::from_iter(areas.clone().map(|area| area_reserve(history, area)));
    let sizes = taken
        .iter()
        .filter(|&&unit| {
            scenario.settings.reserve.largest_unit && scenario.system.can_be_largest(unit)
        })
        .map(|&unit| forecast.size(unit, hour));
    let spread = (scenario.settings.reserve.fixed_mw((0, 0)) - own.iter().sum::<f64>()).max(0.0)
        + megawatts(sizes.max().unwrap_or(0));
    let capacity = |unit: UnitIx| {
        if taken.contains(&unit) { megawatts(forecast.capacity(unit, hour)) } else { 0.0 }
    };
    let load_mw = megawatts(forecast.load[hour]) + spread;
    let mut state =
        problem(scenario, history.calendar().hour_of_year(hour), load_mw, capacity, is_in);
    state.capacity[more.0] += more.1;
    let deficit = |set: u32| {
        let has_area = |area: usize| set >> area & 1 == 1;
        let has = |bus: usize| has_area(network.buses.raw[bus].area);
        let buses = (0..state.load.len()).filter(|&bus| has(bus));
        let ways_in = state.branches.iter().map(|branch| match branch.ends.map(has) {
            [false, true] => branch.limits[0],
            [true, false] => branch.limits[1],
            _ => 0.0,
        });
        buses.map(|bus| state.load[bus] - state.capacity[bus]).sum::<f64>()
            + areas.clone().filter(|&area| has_area(area)).map(|area| own[area]).sum::<f64>()
            - ways_in.sum::<f64>()
    };
    (0..1 << areas.end).map(deficit).fold(0.0, f64::max)
}

fn area_reserve(history: History<'_>, area: usize) -> f64 {
    let keys =
        history.scenario.settings.reserve.areas.get(&history.scenario.system.network.areas[area]);
    keys.map_or(0.0, |keys| keys.fixed_mw((0, 0)))
}

/// For the step at `time`, in the look-ahead that is made `now`.
pub fn add_units(
    history: History<'_>,
    taken: &mut BTreeSet<UnitIx>,
    eligible: &[UnitIx],
    [now, time]: [Ticks; 2],
) {
    let (system, hour) = (&history.scenario.system, hour_of(time));
    let [in_service, planned_now, planned_then] = [
        history.year.branches.states_at(now),
        maintenance(history).states_at(now),
        maintenance(history).states_at(time),
    ];
    let is_in =
        |branch: BranchIx| (in_service[branch] || !planned_now[branch]) && planned_then[branch];
    let capacity = |unit: UnitIx| megawatts(history.year.forecast.capacity(unit, hour));
    let mut has_added = true;
    while std::mem::take(&mut has_added) {
        for &unit in eligible.iter().filter(|&&unit| capacity(unit) > 0.0) {
            let (bus, area) =
                (system.units[unit].bus_position(), system.area_of(&system.units[unit]));
            let here = taken.iter().filter(|&&other| system.area_of(&system.units[other]) == area);
            let lacks_room =
                here.map(|&other| capacity(other)).sum::<f64>() < area_reserve(history, area);
            let short = |more_mw: f64| shortage(history, taken, &is_in, hour, (bus, more_mw));
            if !taken.contains(&unit) && (lacks_room || short(1e-3) < short(0.0) - 1e-4) {
                has_added = taken.insert(unit);
            }
        }
    }
}
