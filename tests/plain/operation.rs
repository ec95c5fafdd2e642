//! Economic operation in a network: against a mixed-integer program, the static basis and the copper plate.

use girante_engine::simulation::{History, Resolution};
use girante_model::{Basis, HOUR, Scenario, hours, megawatts};
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, constraint, microlp, variable};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::composite::problem;
use super::fleets::Fleet;
use super::networks::{networks_of, with_ids};
use super::with_loop;

const LOST_LOAD_PRICE: f64 = 1e4;
const EXCESS_PRICE: f64 = 1e3;

/// Nothing fails. No phase shift or embedded generation forces a flow, so every hour has a dispatch.
pub fn costed_networks() -> impl Strategy<Value = Fleet> {
    let unit = (
        select(vec![30, 50, 80]),
        select(vec![0, 5, 10]),
        select(vec![10, 20, 35, 60]),
        select(vec![0, 60, 200]),
        select(vec![0, 300]),
    );
    (networks_of(2..5, false, any::<bool>()), vec((unit, 0..12_usize), 3..5)).prop_map(|(mut system, units)| {
        let file = |name: &str| system.files.iter().position(|(other, _)| *other == name).unwrap();
        let (buses, table) = (file("buses.csv"), file("units.csv"));
        system.files[buses].1 = system.files[buses].1.replace(",-4,", ",0,");
        let count = system.files[buses].1.lines().count() - 1;
        let rows = units.into_iter().map(|((size, minimum, cost, no_load, start), bus)| {
            format!("{},{size},{minimum},{cost},{no_load},{start},0,0,1", bus % count)
        });
        let header = "id,bus,capacity_mw,min_output_mw,cost_per_mwh,no_load_cost_per_h,start_cost,startup_min,forced_outage_rate,mttr_h";
        system.files[table].1 = with_ids("G", header, rows);
        for (_, text) in &mut system.files {
            *text = text.replace(",30,4,", ",,,");
        }
        system.overrides.extend(["alter.branches.\"*\".shift_deg=0", "reserve.largest_unit=false"].map(str::to_owned));
        system
    })
}

/// The least cost with its penalties, for any commitment or only for that of the `history`. The year repeats.
fn least_cost(history: History<'_>, is_free: bool) -> f64 {
    let (scenario, units) = (history.scenario, &history.scenario.system.units);
    let (mut variables, mut rows, mut cost) =
        (ProblemVariables::new(), Vec::new(), Expression::from(0.0));
    let synchronised = &history.schedule.unwrap().synchronised;
    let states = |hour: usize| {
        let is_on = synchronised.states_at(hour as i64 * HOUR);
        let on = |is_on: &bool| {
            if is_free {
                variable().binary()
            } else {
                variable().clamp(f64::from(*is_on), f64::from(*is_on))
            }
        };
        Vec::from_iter(is_on.iter().map(|is_on| variables.add(on(is_on))))
    };
    let states = Vec::from_iter((0..history.calendar().hours()).map(states));
    for (hour, on) in states.iter().enumerate() {
        let before = &states[(hour + states.len() - 1) % states.len()];
        let load_mw = megawatts(history.year.actual().load[hour as i64]);
        let state = problem(scenario, hour, load_mw, |_| 0.0, |_| true);
        let mut supply = vec![Expression::from(0.0); state.load.len()];
        for ((unit, &on), &before) in units.iter().zip(on).zip(before) {
            let [output, excess, start] = [(); 3].map(|()| variables.add(variable().min(0)));
            rows.extend([
                constraint!(output <= megawatts(unit.capacity) * on),
                constraint!(output >= megawatts(unit.min_output) * on),
                constraint!(excess <= output),
                constraint!(start >= on - before),
            ]);
            cost += unit.cost_per_mwh * output
                + unit.no_load_cost_per_h * on
                + unit.start_cost * start
                + EXCESS_PRICE * excess;
            supply[unit.bus_position()] += output - excess;
        }
        cost += LOST_LOAD_PRICE
            * state.add_rows(supply, &mut variables, &mut rows).iter().sum::<Expression>();
    }
    variables.minimise(cost.clone()).using(microlp).with_all(rows).solve().unwrap().eval(cost)
}

fn unserved_mwh(history: History<'_>, basis: Basis) -> f64 {
    let (_, outcome) = history.outcomes.iter().find(|(other, _)| *other == basis).unwrap();
    outcome.intervals.iter().map(|one| megawatts(one.shortfall) * hours(one.end - one.start)).sum()
}

/// Checks the dispatch against a linear program.
///
/// Gives the share by which the commitment costs more than the optimum, unless load is lost. Then the rules
/// keep every unit on that may help, whatever that costs, and only the lost load is compared.
pub fn excess_cost(scenario: &Scenario) -> Option<f64> {
    let mut excess = None;
    with_loop(scenario, |year_loop| {
        let history = year_loop.simulate(0, Resolution::Hours);
        super::stores::check_balances(history);
        check_loses_no_more_than_static(history);
        assert_eq!(history.solver_counts.undispatched, 0);
        let energy = history.dispatch.unwrap().energy;
        let [ours, best] = [false, true].map(|is_free| least_cost(history, is_free));
        // Where load is lost, the dispatch keeps to the fair split of it, which may not be the cheapest.
        let states = |time| history.schedule.unwrap().synchronised.states_at(time);
        let repeats = states(-1) == states(history.year.time.end - 1);
        if repeats
            && unserved_mwh(history, Basis::Spinning)
                + energy.excess_mwh
                + energy.ramp_shortfall_mwh
                == 0.0
        {
            assert!(
                (energy.cost - ours).abs() < 1e-2 + 1e-6 * ours,
                "{} is reported, not {ours}",
                energy.cost
            );
        }
        assert!(ours > best - 1e-4 * energy.cost.max(1.0), "{ours} is below the optimum, {best}");
        let serves_all = unserved_mwh(history, Basis::Spinning) == 0.0;
        excess = serves_all.then(|| (ours - best) / energy.cost.max(1.0));
    });
    excess
}

/// That must hold if units start at once.
pub fn check_loses_no_more_than_static(history: History<'_>) {
    let [installed, operated] =
        [Basis::Static, Basis::Spinning].map(|basis| unserved_mwh(history, basis));
    assert!((operated - installed).abs() < 0.05, "{operated} MWh are lost, not {installed}");
}

/// Puts the fleet on three buses, whose lines have no limits and never fail.
pub fn check_unlimited_lines_change_nothing(mut fleet: Fleet, model: &str) {
    // In a network, demand response is limited to the load at its bus.
    fleet.files.retain(|(name, _)| *name != "demand_response.csv");
    fleet.files.extend([
        ("buses.csv", "id,area,load_mw\n0,a,2\n1,b,1\n2,b,0\n".to_owned()),
        (
            "branches.csv",
            "id,from_bus,to_bus,x_pu,rating_mw\nA,0,1,0.1,\nB,1,2,0.2,\nC,2,0,0.1,\n".to_owned(),
        ),
    ]);
    let (_, units) = fleet.files.iter_mut().find(|(name, _)| *name == "units.csv").unwrap();
    let with_bus = |(row, line): (usize, &str)| {
        if row == 0 { format!("{line},bus\n") } else { format!("{line},{}\n", row % 3) }
    };
    *units = units.lines().enumerate().map(with_bus).collect();
    fleet.overrides.push("indices.production=true".to_owned());
    let [copper, networked] = ["none", model].map(|model| {
        let mut fleet = fleet.clone();
        fleet.overrides.push(format!("network.model={model}"));
        let mut found = None;
        with_loop(&fleet.load("economic"), |year_loop| {
            let history = year_loop.simulate(0, Resolution::Totals);
            let energy = history.dispatch.unwrap().energy;
            let totals = [
                unserved_mwh(history, Basis::Spinning),
                energy.cost,
                energy.curtailed_mwh,
                energy.excess_mwh,
                energy.ramp_shortfall_mwh,
            ];
            found = Some((history.schedule.unwrap().synchronised.clone(), totals));
        });
        found.unwrap()
    });
    assert_eq!(networked.0, copper.0);
    let is_same = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-3 + 1e-9 * b.abs();
    assert!(
        networked.1.iter().zip(&copper.1).all(is_same),
        "{:?}, not {:?}",
        networked.1,
        copper.1
    );
}
