//! The stores, in steps of a few seconds, ranked afresh at each.

use std::ops::Range;

use girante_engine::sample::Steps;
use girante_engine::simulation::{History, Recorders, Recording, Resolution, YearLog, YearLoop};
use girante_engine::storage::{Keep, Offer, Stores};
use girante_model::{
    HOUR, NEVER, ProfileIx, Scenario, Store, StoreCapacities, StoreKind, Ticks, by_hour, hour_of,
    hours, megawatts,
};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::fleets::Fleet;
use super::recorders::for_each_span;

const STEP: Ticks = 3000;

struct Plain<'a> {
    store: &'a Store,
    capacities: StoreCapacities,
    level: f64,
    leak: f64,
    due: Ticks,
    /// In this step: inflow that it has room for, inflow that it has none for, and the MW that it
    /// may still give to the grid and take from it.
    inflow: f64,
    spill: f64,
    to_grid: f64,
    from_grid: f64,
    /// The change of its level so far in this step, in MW.
    change: f64,
}

impl Plain<'_> {
    fn hours_left(&self) -> f64 {
        self.level * self.store.discharge_efficiency
            / megawatts(self.store.power.min(self.store.store_out))
    }

    fn take(&mut self, mw: f64) -> f64 {
        let mw = mw.min(std::mem::take(&mut self.from_grid));
        self.change += mw * self.store.charge_efficiency;
        mw
    }
}

/// Gives the MW that are lost. It is `None` if a full store makes up only a part of its leak while another store has room.
/// The full one then goes first until the next event, which these steps do not know.
fn step(stores: &mut [Plain<'_>], mut margin: f64, time: Ticks, length_h: f64) -> Option<f64> {
    let has_room = |plain: &Plain<'_>| {
        plain.level < plain.capacities.energy_mwh - 1e-9 && plain.from_grid > 0.0
    };
    let has_rival = stores.iter().any(has_room);
    stores.sort_by(|a, b| b.hours_left().total_cmp(&a.hours_left()));
    for plain in stores.iter_mut() {
        let passed = plain.spill.min(plain.to_grid);
        plain.to_grid -= passed;
        margin += passed - if time >= plain.due { plain.take(f64::MAX) } else { 0.0 };
    }
    for plain in stores.iter_mut() {
        let mw = (-margin).max(0.0).min(plain.inflow).min(plain.to_grid);
        (margin, plain.to_grid) = (margin + mw, plain.to_grid - mw);
        plain.change += (plain.inflow - mw) * plain.store.charge_efficiency - plain.leak;
    }
    for is_storage in [true, false] {
        for plain in stores.iter_mut().filter(|plain| plain.store.is_storage() == is_storage) {
            let left =
                (plain.level / length_h + plain.change).max(0.0) * plain.store.discharge_efficiency;
            let mw = (-margin)
                .max(0.0)
                .min(plain.to_grid)
                .min(megawatts(plain.capacities.store_out))
                .min(left);
            margin += mw;
            plain.change -= mw / plain.store.discharge_efficiency;
            if let StoreKind::Shifted(wait) = plain.store.kind
                && mw > 1e-9
            {
                plain.due = plain.due.min(time + wait);
            }
        }
    }
    for plain in
        stores.iter_mut().rev().filter(|plain| plain.level > plain.capacities.energy_mwh - 1e-9)
    {
        if has_rival && margin > 1e-9 && margin < plain.from_grid {
            return None;
        }
        margin -= plain.take(margin.max(0.0));
    }
    for is_storage in [false, true] {
        for plain in stores.iter_mut().rev().filter(|plain| plain.store.is_storage() == is_storage)
        {
            margin -= plain.take(margin.max(0.0));
        }
    }
    for plain in stores {
        plain.level =
            (plain.level + plain.change * length_h).clamp(0.0, plain.capacities.energy_mwh);
        if plain.level > plain.capacities.energy_mwh - 1e-9 {
            plain.due = NEVER;
        }
    }
    Some((-margin).max(0.0))
}

pub fn check(history: History<'_>) {
    let (system, year, calendar) = (&history.scenario.system, history.year, history.calendar());
    let record = Recorders::new(history.scenario, Recording::Full).record(history);
    for ((basis, outcome), record) in history.outcomes.iter().zip(record.bases) {
        let new = |store| Plain {
            store,
            capacities: Store::capacities(store, [1.0; 4]),
            level: store.initial_mwh,
            leak: 0.0,
            due: NEVER,
            inflow: 0.0,
            spill: 0.0,
            to_grid: 0.0,
            from_grid: 0.0,
            change: 0.0,
        };
        let (mut stores, mut lost_mwh): (Vec<Plain<'_>>, f64) =
            (system.stores.iter().map(new).collect(), 0.0);
        let index = |store: &Store| system.stores.position(|other| other.id == store.id).unwrap();
        for_each_span(history, [history.supply(*basis).units], |start, end, [on], missing| {
            if start < 0 || lost_mwh.is_nan() {
                return;
            }
            let (hour, in_service) = (hour_of(start), year.stores.states_at(start));
            let power: i64 = on
                .indices()
                .filter(|&unit| on[unit])
                .map(|unit| year.actual().capacity(unit, hour))
                .sum();
            let missing = if *basis == girante_model::Basis::Static { 0 } else { missing };
            let margin = megawatts((power - missing).max(0) - year.actual().load[hour]);
            let factor = |profile: Option<ProfileIx>| {
                profile.map_or(1.0, |profile| {
                    system.profile(profile, &year.drawn).at(calendar, hour as usize)
                })
            };
            for plain in stores.iter_mut().filter(|_| start % HOUR == 0) {
                plain.capacities =
                    plain.store.capacities(plain.store.capacity_profiles.map(factor));
                plain.level = plain.level.min(plain.capacities.energy_mwh);
                plain.leak = plain.level * plain.store.self_discharge;
                if matches!(plain.store.kind, StoreKind::Shed(Some(_)))
                    && calendar.month_and_hour(hour as usize).1 == 0
                {
                    plain.level = plain.store.energy_mwh;
                }
            }
            for time in (start..end).step_by(STEP as usize) {
                let length_h = hours(STEP.min(end - time));
                for plain in &mut stores {
                    let (store, is_on) = (plain.store, in_service[index(plain.store)]);
                    plain.leak *= f64::from(plain.level > 0.0);
                    let room = (((plain.capacities.energy_mwh - plain.level) / length_h
                        + plain.leak)
                        / store.charge_efficiency)
                        .min(megawatts(plain.capacities.store_in));
                    let inflow = megawatts(store.inflow) * factor(store.inflow_profile);
                    (plain.inflow, plain.spill, plain.change) =
                        (inflow.min(room), (inflow - room).max(0.0), 0.0);
                    plain.to_grid = megawatts(store.power)
                        * factor(store.profile)
                        * f64::from(is_on && time < plain.due);
                    plain.from_grid = megawatts(plain.capacities.charge).min(room - plain.inflow)
                        * f64::from(is_on || !store.is_storage());
                }
                lost_mwh +=
                    step(&mut stores, margin, time, length_h).unwrap_or(f64::NAN) * length_h;
            }
            for plain in stores.iter().filter(|_| end % HOUR == 0 && !lost_mwh.is_nan()) {
                let row = outcome
                    .ledger
                    .hours
                    .iter()
                    .find(|row| (row.hour, row.store) == (hour, index(plain.store)));
                let fast = row.map_or(plain.store.energy_mwh, |row| row.level_mwh);
                assert!(
                    (fast - plain.level).abs() < 0.5,
                    "{} in hour {hour}, {basis:?}: {fast} MWh, not {}",
                    plain.store.id,
                    plain.level
                );
            }
        });
        let fast = record.totals.unserved_mwh;
        assert!(
            lost_mwh.is_nan() || (fast - lost_mwh).abs() < 0.5 + 1e-3 * lost_mwh,
            "{basis:?}: {fast} MWh lost, not {lost_mwh}"
        );
    }
    check_balances(history);
}

/// Each store's level follows from its flows, which keep to its limits.
pub fn check_levels(history: History<'_>) {
    let system = &history.scenario.system;
    for (basis, outcome) in history.outcomes {
        assert!(outcome.intervals.windows(2).all(|pair| pair[0].end <= pair[1].start));
        for (index, store) in system
            .stores
            .iter_enumerated()
            .filter(|(_, store)| !matches!(store.kind, StoreKind::Shed(_)))
        {
            let (mut level, mut next) = (store.initial_mwh, 0);
            for row in outcome.ledger.hours.iter().filter(|row| row.store == index) {
                let (flows, before) =
                    (row.flows, if row.hour == next { level } else { store.energy_mwh });
                let change = flows.charge + flows.inflow_kept - flows.discharge - flows.loss;
                assert!(
                    (row.level_mwh - before - change).abs() < 1e-3,
                    "{basis:?}: {row:?} after {before} MWh"
                );
                assert!(
                    flows.discharge + flows.inflow_passed
                        <= megawatts(store.power) * (1.0 - flows.outage_h) + 1e-6,
                    "{row:?}"
                );
                (level, next) = (row.level_mwh, row.hour + 1);
            }
        }
    }
}

/// The same, and each hour's load follows from its sources.
pub fn check_balances(history: History<'_>) {
    check_levels(history);
    let log = YearLog::new(history);
    let basis = girante_model::Basis::of_operation(history.scenario).name();
    // The hourly dispatch takes an imbalance of up to a kilowatt for rounding.
    let tolerance_mwh = if history.scenario.plans_stores() { 2e-3 } else { 1e-4 };
    for hour in 0..history.calendar().hours() {
        let sum = |wanted: &dyn Fn(&str) -> bool| {
            log.columns
                .iter()
                .filter(|(name, _)| wanted(name))
                .map(|(_, values)| values[hour])
                .sum::<f64>()
        };
        let of_basis = |name: &str| sum(&|other| other == format!("{basis}_{name}"));
        let used = sum(&|name| name == "load_mw")
            + of_basis("charge_mw")
            + of_basis("payback_mw")
            + sum(&|name| name == "excess_mw" || name == "losses_mw");
        let supplied = sum(&|name| name.starts_with("output_") || name == "ramp_shortfall_mw")
            + of_basis("shortfall_mwh");
        assert!(
            (used - supplied).abs() < tolerance_mwh,
            "hour {hour}: {used} MWh used and {supplied} supplied"
        );
    }
}

/// Keeping less of the stores changes nothing.
pub fn check_that_detail_changes_nothing(
    scenario: &Scenario,
    year_loop: &mut YearLoop<'_>,
    year: u32,
) {
    let [skipped, followed] = [Resolution::Totals, Resolution::Hours].map(|resolution| {
        Recorders::new(scenario, Recording::Full).record(year_loop.simulate(year, resolution))
    });
    for (a, b) in skipped.bases.iter().zip(&followed.bases) {
        assert_eq!(
            (a.totals.entries, a.totals.lost_days),
            (b.totals.entries, b.totals.lost_days),
            "{:?}",
            a.basis
        );
        let [a, b] = [a, b].map(|one| {
            [
                one.totals.lost_h,
                one.totals.marginal_h,
                one.totals.unserved_mwh,
                one.store_use[0],
                one.store_use[1],
            ]
        });
        assert!(a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-5), "{a:?}, not {b:?}");
    }
    let [a, b] =
        [skipped, followed].map(|record| record.reserve.map_or(0.0, |reserve| reserve.reserve_mwh));
    assert!((a - b).abs() < 1e-5, "{a} MWh of reserve, not {b}");
}

/// Over a day of these margins, in steps of 40 minutes: the MWh lost, the MWh of reserve, the hours for which one
/// store's failure would lose load, the MWh exchanged, and each store's last level and discharge.
fn through_margins(history: History<'_>, margins_mw: &[i64], is_plain: bool) -> Vec<f64> {
    let mut stores = Stores::new(history.scenario, history.year, Keep::Energy);
    let mut sums = vec![0.0; 3];
    let mut end = 0;
    for (&mw, start) in margins_mw.iter().zip((0..history.year.time.end).step_by(2_400_000)) {
        end = (start + 2_400_000).min(history.year.time.end);
        let margin = mw * 1_000_000;
        let mut record = |time: Range<Ticks>, offer: Offer| {
            let (length_h, spare) = (hours(time.end - time.start), margin + offer.total);
            sums[0] += megawatts((-spare).max(0)) * length_h;
            sums[1] += megawatts(offer.total) * length_h;
            sums[2] += f64::from(spare < offer.largest) * length_h;
        };
        for (_, start, end) in by_hour(start, end) {
            if is_plain {
                let share = |stores: &mut Stores<'_>, _| {
                    stores.share(margin);
                    stores.offer()
                };
                stores.run(start..end, share, &mut record);
            } else {
                stores.run_on_copper_plate(start..end, margin, &mut record);
            }
        }
    }
    sums.push(Steps::new(&stores.ledger.exchange).energy(0..end));
    sums.extend(stores.states.iter().map(|state| state.level_mwh));
    sums.extend(stores.ledger.totals.iter().map(|flows| flows.discharge));
    sums
}

/// A crowd of stores gives the same as a piece for each of their meetings.
pub fn check_crowd(seed: u64, margins_mw: &[i64]) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut storage = "id,power_mw,energy_mwh,charge_mw,charge_efficiency,discharge_efficiency,\
                       self_discharge_per_h,inflow_mw,initial_fraction,mttf_h,mttr_h\n"
        .to_owned();
    let kinds = ["10,0.9,0.95,0,", "10,0.9,0.95,0,", "4,0.8,1,0,", "10,0.9,0.9,0.02,", "3,1,1,0,2"];
    let known_kinds = rng.random_range(2..=kinds.len());
    for id in 0..40 {
        let (power, energy) = (rng.random_range(8.0..12.0), rng.random_range(5.0..40.0));
        let (kind, level) = (kinds[rng.random_range(0..known_kinds)], rng.random_range(0..=2));
        storage += &format!("S{id},{power},{energy},{kind},{},60,4\n", f64::from(level) / 2.0);
    }
    let mut files = vec![
        ("units.csv", "id,capacity_mw,mttf_h,mttr_h\nG,900,90,10\n".to_owned()),
        ("load.csv", "load_mw\n".to_owned() + &"700\n".repeat(24)),
        ("storage.csv", storage),
    ];
    let response = "id,power_mw,energy_mwh,payback_h\nR,30,50,3\n".to_owned();
    files.extend(rng.random::<bool>().then_some(("demand_response.csv", response)));
    super::with_loop(&Fleet { files, overrides: Vec::new() }.load("none"), |year_loop| {
        let history = year_loop.simulate(0, Resolution::Totals);
        let [fast, plain] = [false, true].map(|plain| through_margins(history, margins_mw, plain));
        for (place, (fast, plain)) in fast.into_iter().zip(plain).enumerate() {
            assert!((fast - plain).abs() < 2e-3, "figure {place} is {fast}, not {plain}");
        }
    });
}
