//! The dispatch, unit by unit and instant by instant, and as a linear program.

use girante_engine::dispatcher::{Demand, Dispatcher, Offer, Running, limit};
use girante_engine::sample::Steps;
use girante_engine::simulation::{History, Resolution, YearLoop};
use girante_model::{
    Basis, CommitmentModel, HOUR, Hour, Ticks, UnitIx, Watts, hours, megawatts, watts,
};
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, constraint, microlp, variable};
use rand::{RngExt, SeedableRng};

const TOLERANCE_MW: f64 = 2e-3;

#[track_caller]
fn assert_close(what: &str, fast: f64, plain: f64, tolerance: f64) {
    assert!((fast - plain).abs() <= tolerance + 1e-9 * plain.abs(), "{what}: {fast}, not {plain}");
}

/// The times within an hour between which nothing changes.
fn pieces(history: History<'_>, hour: Hour) -> Vec<[Ticks; 2]> {
    let (supply, time) = (history.supply(Basis::Spinning), hour * HOUR..(hour + 1) * HOUR);
    let outcome = history.system_wide(history.scenario.operated_basis()).unwrap();
    let largest = history.schedule.map_or(&[][..], |all| &all.detail.as_ref().unwrap().largest);
    let steps = supply.missing.iter().chain(&outcome.ledger.exchange).chain(largest);
    let mut cuts: Vec<Ticks> = (supply.units.switches.iter().map(|switch| switch.time()))
        .chain(steps.map(|&(time, _)| time))
        .filter(|cut| time.contains(cut))
        .chain([time.start, time.end])
        .collect();
    cuts.sort_unstable();
    cuts.dedup();
    cuts.array_windows().copied().collect()
}

fn value_at(steps: &[(Ticks, Watts)], time: Ticks) -> Watts {
    let mut steps = Steps::new(steps);
    steps.advance(time);
    steps.value
}

fn by_cost(history: History<'_>) -> Vec<UnitIx> {
    let system = &history.scenario.system;
    let mut stack = system.merit_order_for(&history.year.drawn).to_vec();
    stack.sort_by(|&a, &b| system.units[a].cost_per_mwh.total_cmp(&system.units[b].cost_per_mwh));
    stack
}

/// With no minimum outputs or ramps: each whole unit's output in an hour, and the cost of the reserve.
fn stacked(history: History<'_>, hour: Hour) -> (Vec<f64>, f64) {
    let (system, actual) = (&history.scenario.system, history.year.actual());
    let (supply, detail) =
        (history.supply(Basis::Spinning), history.schedule.and_then(|all| all.detail.as_ref()));
    let ledger = &history.system_wide(history.scenario.operated_basis()).unwrap().ledger;
    let (mut outputs, mut reserve_cost) = (vec![0.0; system.units.len()], 0.0);
    for [start, end] in pieces(history, hour) {
        let is_on = supply.units.states_at(start);
        let on: Vec<UnitIx> = by_cost(history).into_iter().filter(|&unit| is_on[unit]).collect();
        let capacity: Watts = on.iter().map(|&unit| actual.capacity(unit, hour)).sum();
        let mut load = (actual.load[hour] - value_at(&ledger.exchange, start))
            .min(capacity - value_at(supply.missing, start))
            .max(0);
        let mut reserve = detail.map_or(0, |all| all.reserve[hour] + value_at(&all.largest, start));
        for unit in on {
            let output = actual.capacity(unit, hour).min(load);
            let held = (actual.capacity(unit, hour) - output).min(reserve);
            (load, reserve) = (load - output, reserve - held);
            outputs[system.whole(unit).index()] += megawatts(output) * hours(end - start);
            reserve_cost +=
                system.units[unit].reserve_cost_per_mwh * megawatts(held) * hours(end - start);
        }
    }
    (outputs, reserve_cost)
}

/// A whole unit in one hour: the share of it for which it is on, and its least and most MWh.
#[derive(Clone, Copy)]
struct Range {
    share: f64,
    least: f64,
    most: f64,
}

fn range(history: History<'_>, unit: UnitIx, hour: Hour) -> Range {
    let system = &history.scenario.system;
    let mut range = Range { share: 0.0, least: 0.0, most: 0.0 };
    for [start, end] in pieces(history, hour) {
        let is_on = history.supply(Basis::Spinning).units.states_at(start);
        for capacity_state in
            system.capacity_states(unit).filter(|&capacity_state| is_on[capacity_state])
        {
            let capacity = history.year.actual().capacity(capacity_state, hour);
            range.share += hours(end - start);
            range.least +=
                megawatts(capacity.min(system.units[unit].min_output)) * hours(end - start);
            range.most += megawatts(capacity) * hours(end - start);
        }
    }
    range
}

/// The limits of the economic model. Where no ramp can bind, the outputs are those of a plain fill.
fn check_economic_hour(history: History<'_>, hour: Hour) {
    let (system, hourly) =
        (&history.scenario.system, history.dispatch.unwrap().hours.as_ref().unwrap());
    let stack =
        Vec::from_iter(by_cost(history).into_iter().filter(|&unit| system.units[unit].level == 0));
    let output = |unit: UnitIx, hour: Hour| hourly.units[unit][hour as usize];
    for &unit in &stack {
        let (now, before) = (range(history, unit, hour), range(history, unit, hour - 1));
        let own = output(unit, hour);
        assert!(
            now.least - TOLERANCE_MW <= own && own <= now.most + TOLERANCE_MW,
            "{own} MW in hour {hour}"
        );
        let Some(ramp) = system.units[unit].hourly_ramp_mw() else { continue };
        if before.share == 0.0 {
            let entry = ramp.max(megawatts(system.units[unit].min_output));
            assert!(
                own <= entry * now.share + TOLERANCE_MW,
                "it enters at {own} MW in hour {hour}"
            );
        } else if hour > 0 && before.share == 1.0 && now.share == 1.0 {
            // Only the unit's own capacity, as it falls or rises, can force a larger step.
            let last = output(unit, hour - 1);
            assert!(own <= (last + ramp).max(now.least) + TOLERANCE_MW, "a rise in hour {hour}");
            assert!(own >= (last - ramp).min(now.most) - TOLERANCE_MW, "a fall in hour {hour}");
        }
    }
    if system.units.iter().all(|unit| unit.ramp_mw_per_min.is_none()) {
        let ranges = Vec::from_iter(stack.iter().map(|&unit| range(history, unit, hour)));
        let least: f64 = ranges.iter().map(|range| range.least).sum();
        let mut rest = stack.iter().map(|&unit| output(unit, hour)).sum::<f64>() - least;
        assert_eq!(hourly.ramp_shortfall[hour as usize], 0.0);
        assert!(hourly.excess[hour as usize] == 0.0 || rest < TOLERANCE_MW);
        for (&unit, range) in stack.iter().zip(ranges) {
            let above = rest.clamp(0.0, range.most - range.least);
            rest -= above;
            assert_close("an output", output(unit, hour), range.least + above, TOLERANCE_MW);
        }
    }
}

/// The scenario logs the dispatch.
pub fn check(history: History<'_>) {
    let (system, dispatch) = (&history.scenario.system, history.dispatch.unwrap());
    let (hourly, energy) = (dispatch.hours.as_ref().unwrap(), dispatch.energy);
    let outcome = history.system_wide(history.scenario.operated_basis()).unwrap();
    let is_economic = history.scenario.commitment() == CommitmentModel::Economic;
    let mut cost = 0.0;
    for hour in 0..history.calendar().hours() {
        let intervals =
            outcome.intervals.iter().filter(|interval| interval.start / HOUR == hour as Hour);
        let unserved: f64 =
            intervals.map(|one| megawatts(one.shortfall) * hours(one.end - one.start)).sum();
        let stores = outcome.ledger.hours.iter().filter(|row| row.hour == hour as Hour);
        let charge: f64 = stores.map(|row| row.flows.charge).sum();
        let production: f64 = hourly.technologies.iter().map(|all| all[hour]).sum();
        assert_close(
            "the balance",
            production + unserved + hourly.ramp_shortfall[hour],
            megawatts(history.year.actual().load[hour as Hour]) + charge + hourly.excess[hour],
            TOLERANCE_MW,
        );
        if is_economic {
            check_economic_hour(history, hour as Hour);
        } else {
            let (outputs, reserve_cost) = stacked(history, hour as Hour);
            cost += reserve_cost;
            for (unit, _) in system.whole_units() {
                assert_close("an output", hourly.units[unit][hour], outputs[unit.index()], 1e-9);
            }
        }
        for (index, unit) in system.whole_units() {
            let on_h = history.schedule.map_or(0.0, |_| range(history, index, hour as Hour).share);
            cost += unit.cost_per_mwh * hourly.units[index][hour] + unit.no_load_cost_per_h * on_h;
        }
    }
    for (totals, hourly) in dispatch.technologies.iter().zip(&hourly.technologies) {
        assert_close("a technology's energy", totals.energy_mwh, hourly.iter().sum(), 1e-6);
    }
    assert_close("the curtailment", energy.curtailed_mwh, hourly.curtailed.iter().sum(), 1e-3);
    assert_close("the excess", energy.excess_mwh, hourly.excess.iter().sum(), 1e-6);
    assert_close(
        "the ramp shortfall",
        energy.ramp_shortfall_mwh,
        hourly.ramp_shortfall.iter().sum(),
        1e-6,
    );

    let pays_for_reserve = system.units.iter().any(|unit| unit.reserve_cost_per_mwh > 0.0);
    if history.scenario.commitment() != CommitmentModel::Instant
        && !(is_economic && pays_for_reserve)
    {
        let starts = history.schedule.iter().flat_map(|all| &all.detail.as_ref().unwrap().starts);
        let begun = starts.filter(|start| start.on() && start.time() >= 0);
        cost += begun.map(|start| system.units[start.component()].start_cost).sum::<f64>();
        assert_close("the cost", energy.cost, cost, 1e-6);
    }
}

pub fn check_that_detail_changes_nothing(year_loop: &mut YearLoop<'_>) {
    let [brief, full] = [Resolution::Totals, Resolution::Hours].map(|resolution| {
        let dispatch = year_loop.simulate(0, resolution).dispatch.unwrap();
        format!("{:?} {:?}", dispatch.technologies, dispatch.energy)
    });
    assert_eq!(brief, full);
}

/// The least cost of serving these loads, from any outputs. `None` if the ramps cannot follow them.
fn least_cost(offers: &[Offer], capacity: Watts, loads: &[Watts]) -> Option<f64> {
    let mut variables = ProblemVariables::new();
    let outputs = Vec::from_iter(offers.iter().map(|offer| {
        let bounds = megawatts(offer.minimum)..=megawatts(capacity);
        variables.add_vector(variable().bounds(bounds), loads.len())
    }));
    let own_cost =
        |(offer, all): (&Offer, &Vec<_>)| offer.cost_per_mwh * all.iter().sum::<Expression>();
    let cost: Expression = offers.iter().zip(&outputs).map(own_cost).sum();
    let mut program = variables.minimise(&cost).using(microlp);
    for (hour, &load) in loads.iter().enumerate() {
        let total: Expression = outputs.iter().map(|all| all[hour]).sum();
        program.add_constraint(constraint!(total == megawatts(load)));
    }
    for (offer, all) in offers.iter().zip(&outputs) {
        for &[before, after] in all.array_windows() {
            program.add_constraint(constraint!(after - before <= megawatts(offer.ramp)));
            program.add_constraint(constraint!(before - after <= megawatts(offer.ramp)));
        }
    }
    program.solve().ok().map(|solution| solution.eval(&cost))
}

#[test]
fn with_ramps_the_cost_is_near_that_of_a_linear_program() {
    let (mut rng, capacity) = (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), watts(100.0));
    let mut gaps = Vec::new();
    for _ in 0..40 {
        let offers = Vec::from_iter((1..=8).map(|position| Offer {
            cost_per_mwh: 10.0 * f64::from(position) + rng.random_range(0.0..9.0),
            minimum: watts(rng.random_range(0.0..25.0)),
            ramp: watts(rng.random_range(8.0..60.0)),
            response: limit(f64::INFINITY),
        }));
        let swing = rng.random_range(100.0..230.0);
        let loads = Vec::from_iter((0..36).map(|hour| {
            watts(470.0 + swing * (f64::from(hour) / 3.8).sin() + rng.random_range(-30.0..30.0))
        }));
        let Some(least) = least_cost(&offers, capacity, &loads) else { continue };
        let mut dispatcher = Dispatcher::new(offers.clone());
        (0..8).for_each(|unit| {
            dispatcher.set(unit, Running { share: 1.0, capacity, ..Running::default() })
        });
        let mut cost = 0.0;
        for (hour, &load) in loads.iter().enumerate() {
            dispatcher.add_hour(Demand { load, ..Demand::default() });
            while (dispatcher.is_due() || hour == loads.len() - 1)
                && let Some(settled) = dispatcher.settle()
            {
                assert_eq!(settled.imbalance, 0);
                let own = offers.iter().zip(&settled.output);
                cost += own.map(|(offer, &mw)| offer.cost_per_mwh * megawatts(mw)).sum::<f64>();
            }
        }
        gaps.push(cost / least - 1.0);
    }
    assert!(gaps.len() > 30 && gaps.iter().all(|gap| (-1e-9..0.02).contains(gap)), "{gaps:?}");
    assert!(gaps.iter().sum::<f64>() < 0.005 * gaps.len() as f64, "{gaps:?}");
}
