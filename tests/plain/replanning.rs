//! A slow twin of the economic model, which makes a new operating plan at every failure and repair.
//!
//! It shows what is lost by sharing one plan among all years. For the figures of `docs/economic.md`:
//!
//! ```text
//! SCENARIO=path/to/system YEARS=40 cargo test --lib afresh -- --ignored --nocapture
//! ```

use std::cell::RefCell;
use std::ops::Range;

use girante_engine::commitment::{Detail, Schedule};
use girante_engine::dispatch::{Operation, dispatch};
use girante_engine::network::{Outcome, Supply, copper_plate};
use girante_engine::operating_plan;
use girante_engine::operating_plan::{Forecast, Goal, PlanUnit, Problem, RollingSchedule};
use girante_engine::simulation::{History, Resolution};
use girante_engine::storage::Keep;
use girante_model::{Basis, HOUR, Hour, Scenario, Ticks, UnitIx, hour_of, hours};
use index_vec::{IndexVec, index_vec};

use super::scheduler::{Fleet, Planner, State};
use super::{scheduler, with_loop};

const DAY: Ticks = 24 * HOUR;

struct Afresh<'a> {
    history: History<'a>,
    /// Of the whole year, with the unit that each of its own stands for.
    problem: Problem,
    units: Vec<UnitIx>,
    hours: Range<Hour>,
    /// The first hour of the latest plan, and by whole unit whether it runs in each hour.
    latest: RefCell<(Hour, IndexVec<UnitIx, Vec<bool>>)>,
}

impl Afresh<'_> {
    /// A unit in the hours of `span`, which begins with that of `now`. What works now is counted in full.
    fn unit(
        &self,
        position: usize,
        span: &Range<usize>,
        now: Ticks,
        fleet: &Fleet,
    ) -> (PlanUnit, operating_plan::UnitHistory) {
        let (system, index) = (&self.history.scenario.system, self.units[position]);
        let (whole, mut unit) = (&system.units[index], self.problem.units[position].clone());
        let whole_hours = |time: Ticks| {
            ((time - hour_of(now) * HOUR).max(0) as u64).div_ceil(HOUR as u64) as usize
        };
        unit.profile = unit.profile.map(|factors| factors[span.clone()].into());
        for absence in &mut unit.absences {
            *absence =
                absence.start.saturating_sub(span.start)..absence.end.saturating_sub(span.start);
        }
        let working = self.history.year.working.states_at(now);
        let capacity_state = system
            .capacity_states(index)
            .find(|&capacity_state| working[capacity_state] && fleet.stalled_until[index] <= now);
        if let Some(capacity_state) =
            capacity_state.filter(|_| whole.turbines.is_none() && whole.capacity > 0)
        {
            unit.availability = 1.0;
            unit.capacity *= system.units[capacity_state].capacity as f64 / whole.capacity as f64;
        }
        let (is_on, away_h) =
            match capacity_state.map(|capacity_state| fleet.states[capacity_state]) {
                None => (false, span.len()),
                Some(State::Synchronised) => (true, 0),
                Some(State::Off) => {
                    (false, whole_hours((now + whole.startup).max(fleet.locked_until[index])))
                }
                Some(State::Starting { until }) => {
                    unit.start_cost = 0.0;
                    (false, whole_hours(until))
                }
            };
        unit.absences.push(0..away_h);
        let held_h = if is_on { whole_hours(fleet.free_at[index]) } else { 0 };
        let since_h = if held_h > 0 { unit.min_up_h.saturating_sub(held_h) } else { usize::MAX };
        let history = operating_plan::UnitHistory::new(&unit, is_on, since_h);
        (unit, history)
    }
}

impl Planner for Afresh<'_> {
    fn runs(&self, unit: UnitIx, hour: Hour) -> bool {
        let (first, is_on) = &*self.latest.borrow();
        is_on[self.history.scenario.system.whole(unit)][(hour - first) as usize]
    }

    fn reviews(&self) -> Vec<Ticks> {
        let time = &self.history.year.time;
        (time.start / DAY..=time.end / DAY).map(|day| day * DAY).collect()
    }

    fn review(&self, now: Ticks, fleet: &Fleet) {
        let longest_h = self.problem.units.iter().map(|unit| unit.min_down_h).max().unwrap();
        let first = (hour_of(now) - self.hours.start) as usize;
        let span = first..self.problem.hours.len().min(first + 72 + longest_h);
        let (units, histories) =
            (0..self.units.len()).map(|unit| self.unit(unit, &span, now, fleet)).unzip();
        let problem = Problem { units, hours: self.problem.hours[span].to_vec(), ..self.problem };
        let mut schedule = RollingSchedule::after(&problem, histories);
        let mut is_on = index_vec![Vec::new(); self.history.scenario.system.units.len()];
        while let Some(window) = schedule.next_window() {
            for ((&index, unit), own) in self.units.iter().zip(&problem.units).zip(window) {
                is_on[index].extend(own.into_iter().map(|is_on| is_on || unit.is_always_on));
            }
        }
        *self.latest.borrow_mut() = (hour_of(now), is_on);
    }
}

/// The cost, the spinning LOLE and the ramp shortfall of a year with this schedule. Stores are as before.
fn judge(history: History<'_>, schedule: &Schedule) -> [f64; 3] {
    let (scenario, year, mut outcome) = (history.scenario, history.year, Outcome::default());
    let supply = Supply { units: &schedule.synchronised, ..history.supply(Basis::Spinning) };
    copper_plate::evaluate(supply, scenario, year, Keep::Hours, &mut outcome);
    let operation = Operation {
        scenario,
        year,
        schedule: Some(schedule),
        supply,
        grid: None,
        outcome: &outcome,
    };
    let energy = dispatch(operation, false).energy;
    let lost = outcome.intervals.iter().filter(|interval| interval.shortfall > 0);
    [
        energy.cost,
        lost.map(|interval| hours(interval.end - interval.start)).sum(),
        energy.ramp_shortfall_mwh,
    ]
}

/// Each year's figures with the shared plan, and with a new plan at every event.
fn compare(scenario: &Scenario, years: u32) -> Vec<[[f64; 3]; 2]> {
    let mut figures = Vec::new();
    with_loop(scenario, |year_loop| {
        for number in 0..years {
            let history = year_loop.simulate(number, Resolution::Hours);
            let forecast = Forecast::new(scenario, &history.year.drawn, history.year.load_level);
            let (problem, units) = forecast.problem(scenario, Goal::LeastCost);
            let afresh = Afresh {
                history,
                problem,
                units,
                hours: forecast.hours(scenario),
                latest: RefCell::default(),
            };
            let (shared, mut slow) = (history.schedule.unwrap(), Schedule::default());
            let (synchronised, starts) = scheduler::schedule(history, &afresh);
            let reserve = shared.detail.as_ref().unwrap().reserve.clone();
            (slow.synchronised, slow.detail) =
                (synchronised, Some(Detail { reserve, starts, largest: Vec::new() }));
            figures.push([judge(history, shared), judge(history, &slow)]);
        }
    });
    figures
}

/// With its standard error.
fn mean(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let values = Vec::from_iter(values);
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    [mean, (squares / (count - 1.0) / count).sqrt()]
}

#[test]
#[ignore = "it takes minutes, and prints figures for the manual"]
fn the_shared_plan_beside_one_made_afresh_at_every_event() {
    let scenario = super::load(std::env::var("SCENARIO").unwrap(), [""; 0]);
    let figures = compare(&scenario, std::env::var("YEARS").unwrap().parse().unwrap());
    assert!(figures.len() > 1, "errors need two years");
    for (index, name) in ["cost", "spinning LOLE, h", "ramp shortfall, MWh"].iter().enumerate() {
        let [shared, afresh] =
            [0, 1].map(|side| mean(figures.iter().map(|year| year[side][index])));
        let difference = mean(figures.iter().map(|year| year[0][index] - year[1][index]));
        println!("{name}: shared {shared:.3?}, afresh {afresh:.3?}, difference {difference:.3?}");
    }
}

#[test]
fn sharing_one_plan_costs_little_more_than_planning_at_every_event() {
    let folder = tempfile::tempdir().unwrap();
    let units = "id,count,capacity_mw,min_output_mw,ramp_mw_per_min,mttf_h,mttr_h,startup_min,min_up_h,cost_per_mwh,no_load_cost_per_h,start_cost\n\
                 coal,4,200,80,2,900,50,360,8,20,900,9000\n\
                 combined,5,120,50,3,900,50,120,4,35,600,3000\n\
                 turbine,10,40,10,,900,50,10,1,70,300,200\n";
    let loads = (0..336).map(|hour| {
        format!("{:.0}\n", 1000.0 - 350.0 * (f64::from(hour) * std::f64::consts::TAU / 24.0).cos())
    });
    std::fs::write(folder.path().join("units.csv"), units).unwrap();
    std::fs::write(
        folder.path().join("load.csv"),
        "load_mw\n".to_owned() + &String::from_iter(loads),
    )
    .unwrap();
    let scenario = super::load(folder.path(), ["reserve.spinning_mw=200"]);
    let figures = compare(&scenario, 12);
    let [dearer, se] = mean(figures.iter().map(|[shared, afresh]| shared[0] / afresh[0] - 1.0));
    assert!(dearer.abs() < 0.02 + 3.0 * se, "{dearer} ± {se}");
}

#[test]
fn a_year_replans_no_more_often_than_something_happens() {
    let with_no_load_costs = ["alter.units.*.no_load_cost_per_h=300"];
    for scenario in [
        super::load("rts96", with_no_load_costs),
        super::load("rts96", [with_no_load_costs[0], "commitment.model=economic"]),
    ] {
        with_loop(&scenario, |year_loop| {
            let history = year_loop.simulate(0, Resolution::Totals);
            let (events, replans) =
                (history.year.working.switches.len(), history.schedule.unwrap().replans);
            // Most events of units that are off need no new look ahead.
            assert!(
                events / 4 < replans && replans < events * 4 / 5,
                "{replans} for {events} events"
            );
        });
    }
}
