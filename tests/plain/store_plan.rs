//! The stores' plan against a linear program, and what the operator adds for them.

use girante_engine::simulation::{History, Resolution};
use girante_engine::storage::StorePlan;
use girante_model::{
    Basis, HOUR, Hour, Period, Scenario, StoreKind, Watts, hours, megawatts, watts,
};
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, constraint, microlp, variable};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::fleets::Fleet;

const HOURS: usize = 24;
const LOST_LOAD_PRICE: f64 = 1000.0;

/// Rule 9 under a plan, from the levels that the spinning basis turned out to have.
pub fn lacking_support(history: History<'_>, plan: &StorePlan, hour: Hour) -> Watts {
    if hour < 0 {
        return 0;
    }
    let (_, outcome) =
        history.outcomes.iter().find(|(basis, _)| *basis == Basis::Spinning).unwrap();
    let in_service = history.year.stores.states_at(hour * HOUR);
    let day = |hour: Hour| history.calendar().period_of(Period::Day, hour as usize);
    let (mut catching_up, mut absent) = (0, Vec::new());
    for (index, store) in history.scenario.system.stores.iter_enumerated() {
        let row =
            outcome.ledger.hours.iter().find(|row| (row.hour, row.store) == (hour - 1, index));
        let is_fresh = hour == 0
            || store.kind == StoreKind::Shed(Some(Period::Day)) && day(hour) != day(hour - 1);
        let lag_mwh = plan.stores_in(hour - 1)[index].level_mwh
            - row.map_or(store.energy_mwh, |row| row.level_mwh);
        let lag = if is_fresh { 0.0 } else { lag_mwh }
            / store.energy_mwh.min(24.0 * store.full_draw_mwh());
        let is_shed = matches!(store.kind, StoreKind::Shed(_));
        if !in_service[index] || is_shed && lag > 0.5 {
            absent.push(index);
        } else if !is_shed {
            let eighths = (8.0 * lag.clamp(0.0, 1.0)).floor();
            catching_up += watts(eighths / 8.0 * megawatts(store.power.max(store.charge)));
        }
    }
    let uncovered = (hour..hour + 6).map(|hour| {
        let (planned, totals) = (plan.stores_in(hour), plan.totals_in(hour));
        let lost: Watts =
            absent.iter().map(|&store| planned[store].output + planned[store].headroom).sum();
        lost - (totals.headroom - totals.reserve).max(0)
    });
    catching_up + uncovered.fold(0, Watts::max)
}

/// Units with one cost each, a solar park and stores. Nothing fails, and the load may exceed the units.
pub fn linear_systems() -> impl Strategy<Value = Fleet> {
    let unit = (select(&[20, 40, 60][..]), select(&[5, 10, 20, 30, 50, 90][..]));
    let store = (
        select(&["10,10", "20,40", "35,140", "10,300"][..]),
        select(&["1,1", "0.9,1", "0.75,0.9"][..]),
        select(&[",,0,", ",,0,", ",,0.02,", "0,4,0,", "0,15,0,", "10,4,0,", "0,8,0,ceiling"][..]),
        select(&[0, 0, 3][..]),
    );
    let hours = vec((30..=100_u32, select(&[0.0, 0.0, 0.3, 1.0][..])), HOURS);
    let sizes = (select(&[90, 100, 125][..]), select(&[0, 60, 150][..]));
    (vec(unit, 2..6), vec(store, 1..5), hours, sizes).prop_map(|(units, stores, hours, (peak, park))| {
        let installed: u32 = units.iter().map(|(size, _)| size).sum();
        let units = units.iter().zip(0..).map(|((size, cost), id)| format!("U{id},{size},{cost},0,1,0,\n"));
        let stores = stores.iter().zip(0..).map(|((size, losses, flows, cost), id)| {
            format!("S{id},{size},{losses},{flows},{cost},0.5\n")
        });
        let loads = hours.iter().map(|(share, _)| format!("{}\n", installed * peak * share / 10_000));
        let profiles = hours.iter().zip(0..).map(|((_, sun), hour)| {
            format!("{sun},{}\n", if (8..16).contains(&hour) { 0.55 } else { 0.9 })
        });
        let files = vec![
            (
                "units.csv",
                format!("id,capacity_mw,cost_per_mwh,forced_outage_rate,mttr_h,startup_min,profile\nPark,{park},0,0,1,0,sun\n")
                    + &String::from_iter(units),
            ),
            (
                "storage.csv",
                "id,power_mw,energy_mwh,charge_efficiency,discharge_efficiency,charge_mw,inflow_mw,\
                 self_discharge_per_h,max_level_profile,cost_per_mwh,initial_fraction\n".to_owned()
                    + &String::from_iter(stores),
            ),
            ("load.csv", "load_mw\n".to_owned() + &String::from_iter(loads)),
            ("profiles.csv", "sun,ceiling\n".to_owned() + &String::from_iter(profiles)),
        ];
        Fleet { files, overrides: vec!["reserve.largest_unit=false".to_owned()] }
    })
}

/// With lost load at its price.
fn least_cost(history: History<'_>) -> f64 {
    let (system, actual) = (&history.scenario.system, history.year.actual());
    let mut variables = ProblemVariables::new();
    let (mut cost, mut rows) = (Expression::from(0.0), Vec::new());
    let mut levels =
        Vec::from_iter(system.stores.iter().map(|store| Expression::from(store.initial_mwh)));
    // A shortfall may draw a store below its final level.
    let last_mwh = |index| {
        let mut rows = history.system_wide(Basis::Spinning).unwrap().ledger.hours.iter();
        let last = rows.find(|row| (row.hour + 1, row.store) == (HOURS as Hour, index));
        last.map_or(f64::MAX, |row| row.level_mwh).min(system.stores[index].final_mwh)
    };
    for hour in 0..HOURS {
        let mut up_to = |most: Watts, price: f64| {
            let power = variables.add(variable().bounds(0.0..=megawatts(most)));
            cost += price * power;
            power
        };
        let load = actual.load[hour as Hour];
        let mut supply = Expression::from(up_to(load, LOST_LOAD_PRICE));
        for (index, unit) in system.units.iter_enumerated() {
            supply += up_to(actual.capacity(index, hour as Hour), unit.cost_per_mwh);
        }
        for ((index, store), level) in system.stores.iter_enumerated().zip(&mut levels) {
            let [drawn, passed] =
                [store.power, store.inflow].map(|most| up_to(most, store.cost_per_mwh));
            let [taken, kept] = [store.charge, store.inflow].map(|most| up_to(most, 0.0));
            let [_, ceiling] =
                store.band_mwh(&system.sets, &history.year.drawn, history.calendar(), hour);
            let next = up_to(watts(ceiling), 0.0);
            let gain =
                store.charge_efficiency * (taken + kept) - drawn / store.discharge_efficiency;
            rows.push(constraint!(next <= (1.0 - store.self_discharge) * level.clone() + gain));
            rows.push(constraint!(drawn + passed <= megawatts(store.power)));
            rows.push(constraint!(kept + passed <= megawatts(store.inflow)));
            rows.extend((hour + 1 == HOURS).then(|| constraint!(next >= last_mwh(index))));
            supply += drawn + passed - taken;
            *level = next.into();
        }
        rows.push(constraint!(supply == megawatts(load)));
    }
    variables.minimise(cost.clone()).using(microlp).with_all(rows).solve().unwrap().eval(cost)
}

/// By how much the operation costs more than the least, as a share of what the load would cost at the
/// units' mean price. The least cost itself can be 0.
pub fn excess_cost(scenario: &Scenario) -> f64 {
    let mut excess = 0.0;
    super::with_loop(scenario, |year_loop| {
        let history = year_loop.simulate(0, Resolution::Hours);
        super::stores::check_balances(history);
        let intervals = &history.system_wide(Basis::Spinning).unwrap().intervals;
        let lost_mwh: f64 =
            intervals.iter().map(|one| megawatts(one.shortfall) * hours(one.end - one.start)).sum();
        let energy = history.dispatch.unwrap().energy;
        let units = &scenario.system.units;
        let mean_price =
            units.iter().map(|unit| unit.cost_per_mwh).sum::<f64>() / units.len() as f64;
        let least = least_cost(history);
        excess = (energy.cost + LOST_LOAD_PRICE * lost_mwh - least)
            / least.max(mean_price * energy.load_mwh);
    });
    excess
}
