//! The network's shortcuts against a full linear program for every state and contingency.

use std::collections::BTreeMap;

use girante_engine::network::{Cause, Grid, Snapshot, Solved, Solver, Topology, WellBeing};
use girante_engine::simulation::History;
use girante_model::{
    BranchIx, BranchKind, Contingency, Ids, NetworkModel, Scenario, Store, UnitIx, hour_of,
    megawatts,
};
use good_lp::{Expression, variable};

use super::bus_angle::{Branch, Problem};
use super::fleets::Fleet;
use super::recorders::for_each_span;

/// MW within which two solvers agree.
const CLOSE: f64 = 2e-3;

/// `hour` is of the year, and `load_mw` is the system's.
fn problem(
    scenario: &Scenario,
    hour: usize,
    load_mw: f64,
    capacity: impl Fn(UnitIx) -> f64,
    is_in: impl Fn(BranchIx) -> bool,
) -> Problem {
    let (network, is_dc) =
        (&scenario.system.network, scenario.settings.network.model == NetworkModel::Dc);
    let net_load = network.buses.iter().map(|bus| {
        load_mw * bus.share * scenario.system.chronologies[0].load_share(bus.series, hour)
    });
    let mut problem = Problem {
        capacity: net_load.clone().map(|mw| (-mw).max(0.0)).collect(),
        load: net_load.map(|mw| mw.max(0.0)).collect(),
        branches: Vec::new(),
    };
    for (index, unit) in scenario.system.units.iter_enumerated() {
        problem.capacity[unit.bus.unwrap().index()] += capacity(index);
    }
    for (_, branch) in network.branches.iter_enumerated().filter(|&(index, _)| is_in(index)) {
        let physics = match branch.kind {
            BranchKind::Ac { x_pu, shift_rad, .. } if is_dc => Some((x_pu, 100.0 * shift_rad)),
            _ => None,
        };
        let limits = branch.limits_mw(scenario.settings.network.rating);
        problem.branches.push(Branch { ends: branch.ends.map(|bus| bus.index()), physics, limits });
    }
    for (from, bus) in network.buses.iter().enumerate().filter(|_| !is_dc) {
        let to = network.buses.iter().position(|other| other.area == bus.area).unwrap();
        problem.branches.extend((from != to).then_some(Branch {
            ends: [from, to],
            physics: None,
            limits: [f64::INFINITY; 2],
        }));
    }
    problem
}

pub fn check(history: History<'_>) {
    let (scenario, actual) = (history.scenario, history.year.actual());
    assert_eq!(history.solver_counts.unshared, 0);
    for (basis, outcome) in history.outcomes.iter().filter(|(basis, _)| basis.is_main()) {
        for_each_span(history, [history.supply(*basis).units], |start, _, [on], _| {
            let (hour, in_service) = (hour_of(start), history.year.branches.states_at(start));
            let least = |out: &Contingency| {
                let capacity = |unit: UnitIx| {
                    if on[unit] && !out.units.contains(&unit) {
                        megawatts(actual.capacity(unit, hour))
                    } else {
                        0.0
                    }
                };
                let is_in =
                    |branch: BranchIx| in_service[branch] && !out.branches.contains(&branch);
                let of_year = hour.rem_euclid(scenario.system.calendar().hours() as i64) as usize;
                problem(scenario, of_year, megawatts(actual.load[hour]), capacity, is_in)
                    .least_curtailment()
            };
            let interval = outcome
                .before
                .iter()
                .chain(&outcome.intervals)
                .find(|interval| (interval.start..interval.end).contains(&start));
            let what = format!("{basis:?} at {start}");
            let Some(plain_mw) = least(&Contingency::default()) else {
                return assert_eq!(
                    interval
                        .and_then(|interval| outcome.curtailment(interval))
                        .map(|cut| cut.cause()),
                    Some(Cause::Unsolved),
                    "{what}"
                );
            };
            let fast_mw = interval.map_or(0.0, |interval| megawatts(interval.shortfall));
            assert!((fast_mw - plain_mw).abs() < CLOSE, "{what}: {fast_mw} MW, not {plain_mw}");
            if let Some(curtailment) = interval.and_then(|interval| outcome.curtailment(interval)) {
                assert!(
                    (curtailment.by_bus.iter().map(|(_, mw)| mw).sum::<f64>() - plain_mw).abs()
                        < CLOSE,
                    "{what}"
                );
                return assert!(plain_mw > 0.0 && curtailment.cause() != Cause::Unsolved, "{what}");
            }

            let units = || on.indices().filter(|&unit| on[unit]);
            let largest = units().map(|unit| actual.size(unit, hour)).max();
            let largest_units = units()
                .filter(|&unit| Some(actual.size(unit, hour)) == largest)
                .map(|unit| Contingency::of_unit(&scenario.system, unit));
            let mut losses = largest_units.chain(scenario.contingencies.iter().cloned());
            let plain = if losses.any(|out| least(&out).is_none_or(|mw| mw > 1e-5)) {
                WellBeing::Marginal
            } else {
                WellBeing::Healthy
            };
            assert_eq!(
                interval.map_or(WellBeing::Healthy, |interval| interval.state()),
                plain,
                "{what}"
            );
        });
    }
}

/// By id: the MW lost at each bus, and the binding branches.
fn shares(
    scenario: &Scenario,
    hour: usize,
    is_plain: bool,
) -> Option<(BTreeMap<String, f64>, Vec<String>)> {
    let (grid, network) = (Grid::new(scenario).unwrap().unwrap(), &scenario.system.network);
    let out = Ids::new(&scenario.system)
        .contingency([format!("L{}", hour % 2 * (hour % (network.buses.len() - 1)))].into_iter())
        .unwrap();
    let load = scenario.nominal_load(&scenario.system.chronologies[0], hour);
    let Solved { case, capacities, .. } =
        Snapshot::new(scenario, Some(hour)).solve(&grid, &out, true);
    let margin = capacities.iter().sum::<i64>() - load;
    let mut solver = Solver { is_plain, ..Solver::default() };
    let curtailment = solver.curtail(&case, &Topology::new(&grid, out.branches.clone()), margin);
    assert_eq!(solver.counts.unshared, 0);
    if curtailment.cause() == Cause::Unsolved {
        return None;
    }
    let mut cuts = vec![0.0; network.buses.len()];
    curtailment.by_bus.iter().for_each(|&(bus, mw)| cuts[bus.index()] = mw);

    // The split is feasible, none is cheaper, and none as cheap has a lower highest share.
    let mut full =
        problem(scenario, hour, megawatts(load), |_| 0.0, |branch| !out.branches.contains(&branch));
    full.capacity = (0..cuts.len()).map(|bus| case.capacity(bus)).collect();
    let prices: Vec<f64> = network
        .buses
        .iter()
        .map(|bus| bus.interruption_cost_per_mwh.unwrap_or(0.0) / 250.0)
        .collect();
    let cost: f64 = cuts.iter().zip(&prices).map(|(mw, price)| mw * price).sum();
    let distance = full.minimise(|cut, problem, rows| {
        let distance = problem.add(variable().min(0));
        rows.extend(
            cut.iter()
                .zip(&cuts)
                .flat_map(|(&cut, &mw)| [(cut - distance).leq(mw), (cut + distance).geq(mw)]),
        );
        distance.into()
    });
    assert!(distance.unwrap() < CLOSE, "{cuts:?} is not feasible");
    let least = full.least_curtailment().unwrap() + 1e-7;
    let priced = |cut: &[good_lp::Variable]| {
        cut.iter().zip(&prices).map(|(&cut, &price)| price * cut).sum::<Expression>()
    };
    let cheapest = full.minimise(|cut, _, rows| {
        rows.push(cut.iter().sum::<Expression>().leq(least));
        priced(cut)
    });
    assert!(cost < cheapest.unwrap() + CLOSE, "{cuts:?} is not the cheapest");
    let lowest = full.minimise(|cut, problem, rows| {
        let highest = problem.add(variable().min(0));
        rows.extend([
            cut.iter().sum::<Expression>().leq(least),
            priced(cut).leq(cheapest.unwrap() + 1e-7),
        ]);
        rows.extend(cut.iter().zip(&full.load).map(|(&cut, &load)| (cut - load * highest).leq(0)));
        highest.into()
    });
    assert!(
        cuts.iter().zip(&full.load).all(|(mw, load)| *mw < load * lowest.unwrap() + CLOSE),
        "{cuts:?} is not pro rata"
    );

    let mut binding: Vec<String> =
        curtailment.binding.iter().map(|&branch| network.branches[branch].id.clone()).collect();
    binding.sort();
    Some((network.buses.iter().map(|bus| bus.id.clone()).zip(cuts).collect(), binding))
}

pub fn check_shares(system: &Fleet) {
    let mut reversed = system.clone();
    for (_, text) in reversed.files.iter_mut().filter(|(_, text)| text.starts_with("id,")) {
        let mut lines: Vec<&str> = text.lines().collect();
        lines[1..].reverse();
        *text = lines.join("\n");
    }
    let [scenario, reversed] = [system, &reversed].map(|system| system.load("none"));
    for hour in 0..scenario.system.calendar().hours() {
        let fast = shares(&scenario, hour, false);
        for other in [shares(&scenario, hour, true), shares(&reversed, hour, false)] {
            assert_eq!(fast.is_some(), other.is_some());
            let Some(((cuts, binding), (other_cuts, other_binding))) = fast.as_ref().zip(other)
            else {
                continue;
            };
            let agree = cuts.iter().all(|(id, mw)| {
                (mw - other_cuts[id]).abs() < CLOSE && (*mw > 0.0) == (other_cuts[id] > 0.0)
            });
            assert!(
                agree && *binding == other_binding,
                "hour {hour}: {cuts:?} {binding:?} and {other_cuts:?} {other_binding:?}"
            );
        }
    }
}

/// What the stores are told to do is feasible, gives the least that will do, and takes the most.
pub fn check_allocation(scenario: &Scenario) {
    let (system, grid) = (&scenario.system, Grid::new(scenario).unwrap().unwrap());
    let (topology, stores) = (
        Topology::new(&grid, Vec::new()),
        Contingency { stores: system.stores.indices().collect(), ..Contingency::default() },
    );
    for hour in 0..system.calendar().hours() {
        let snapshot = Snapshot::new(scenario, Some(hour));
        let (Solved { powers, curtailment, .. }, Solved { case, mut solver, .. }) = (
            snapshot.solve(&grid, &Contingency::default(), true),
            snapshot.solve(&grid, &stores, true),
        );
        if curtailment.cause() == Cause::Unsolved {
            continue;
        }
        let bus = |store: &Store| store.bus.unwrap().index();
        let offers = system
            .stores
            .iter()
            .zip(powers)
            .filter(|(_, power)| *power > 0)
            .map(|(store, power)| (bus(store), megawatts(power)));
        let ports: Vec<(usize, f64)> =
            offers.chain(system.stores.iter().map(|store| (bus(store), -7.0))).collect();
        let amounts = solver.allocate(&case, &topology, &curtailment, &ports).unwrap();

        let mut rest = problem(scenario, hour, megawatts(snapshot.load), |_| 0.0, |_| true);
        rest.capacity = (0..rest.load.len()).map(|bus| case.capacity(bus)).collect();
        curtailment
            .by_bus
            .iter()
            .for_each(|&(bus, mw)| rest.load[bus.index()] = (rest.load[bus.index()] - mw).max(0.0));
        let short_with = |amounts: &[f64]| {
            let mut all = rest.clone();
            for (&(bus, _), &mw) in ports.iter().zip(amounts) {
                *if mw > 0.0 { &mut all.capacity[bus] } else { &mut all.load[bus] } += mw.abs();
            }
            all.least_curtailment().unwrap_or(f64::MAX)
        };
        assert!(short_with(&amounts) < 10.0 * CLOSE, "{amounts:?} is not feasible");
        let gives =
            |bus: usize| ports.iter().zip(&amounts).any(|(port, &mw)| port.0 == bus && mw > 0.0);
        for (position, (&(bus, most), &mw)) in ports.iter().zip(&amounts).enumerate() {
            // One gives less, with nothing charged; or one takes more.
            let mut other: Vec<f64> =
                amounts.iter().map(|&mw| if most > 0.0 { mw.max(0.0) } else { mw }).collect();
            other[position] -= 1.0;
            let could_change = if most > 0.0 { mw > 1.0 } else { mw > most + 1.0 && !gives(bus) };
            assert!(
                !could_change || short_with(&other) > 1e-5,
                "{other:?} is better than {amounts:?}"
            );
        }
    }
}
