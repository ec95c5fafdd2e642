//! One year: sample, commit, evaluate, record.

use super::log::YearLog;
use crate::commitment::{self, Committer, Schedule};
use crate::indices::{
    Basis, Event, PeriodMoments, ReserveRecorder, ReserveTotals, Totals, hourly_totals, shortfalls,
};
use crate::model::Scenario;
use crate::network::{Outcome, Supply, copper_plate};
use crate::sample::{Sampler, Year};

/// Simulates any year of a scenario. Each thread has one.
pub struct YearLoop<'a> {
    scenario: &'a Scenario,
    sampler: Sampler<'a>,
    committer: Option<Committer<'a>>,

    outcomes: Vec<(Basis, Outcome)>,
}

/// A simulated year, before it is recorded.
#[derive(Clone, Copy)]
pub struct History<'a> {
    pub scenario: &'a Scenario,
    pub year: &'a Year,
    pub schedule: Option<&'a Schedule>,
    pub outcomes: &'a [(Basis, Outcome)],
}

impl<'a> YearLoop<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        Self {
            scenario,
            sampler: Sampler::new(scenario, commitment::margins(scenario)),
            committer: Committer::new(scenario),

            outcomes: Basis::all_of(scenario)
                .iter()
                .map(|&basis| (basis, Outcome::default()))
                .collect(),
        }
    }

    pub fn simulate(&mut self, number: u32, with_detail: bool) -> History<'_> {
        let year = self.sampler.draw(number);
        let schedule = self.committer.as_mut().map(|committer| committer.commit(year, with_detail));
        for (basis, outcome) in &mut self.outcomes {
            copper_plate::evaluate(
                supply(*basis, year, schedule),
                year.actual(),
                year.time.end,
                outcome,
            );
        }
        History { scenario: self.scenario, year, schedule, outcomes: &self.outcomes }
    }

    /// Simulates a year again, for its trajectories.
    pub fn replay(&mut self, number: u32) -> YearLog {
        YearLog::new(self.simulate(number, true))
    }
}

fn supply<'a>(basis: Basis, year: &'a Year, schedule: Option<&'a Schedule>) -> Supply<'a> {
    match (basis, schedule) {
        (Basis::Spinning, Some(plan)) => {
            Supply { units: &plan.synchronised, missing: &plan.missing }
        }
        (Basis::Operating, Some(plan)) => Supply { units: &plan.operating, missing: &plan.missing },
        _ => Supply { units: year.available(), missing: &[] },
    }
}

impl<'a> History<'a> {
    pub fn supply(&self, basis: Basis) -> Supply<'a> {
        supply(basis, self.year, self.schedule)
    }
}

/// What is kept of a year: its row in `years.parquet`, and its shortfalls.
pub struct YearRecord {
    pub number: u32,
    pub drawn: Vec<usize>,
    pub load_level: f64,
    pub bases: Vec<BasisRecord>,
    pub reserve: Option<ReserveTotals>,
}

pub struct BasisRecord {
    pub basis: Basis,
    pub totals: Totals,
    pub events: Vec<Event>,
}

/// Turns histories into records, and sums them by hour, week and month. Each thread has one.
pub struct Recorder {
    pub periods: PeriodMoments,
    hourly: Vec<(usize, Totals)>,
    reserve: ReserveRecorder,
}

impl Recorder {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            periods: PeriodMoments::new(&scenario.system.calendar),
            hourly: Vec::new(),
            reserve: ReserveRecorder::new(scenario),
        }
    }

    pub fn record(&mut self, history: History<'_>) -> YearRecord {
        let (year, calendar) = (history.year, &history.scenario.system.calendar);
        let mut record = YearRecord {
            number: year.number,
            drawn: year.drawn.clone(),
            load_level: year.load_level,
            bases: Vec::with_capacity(history.outcomes.len()),
            reserve: None,
        };
        for (position, &(basis, ref outcome)) in history.outcomes.iter().enumerate() {
            hourly_totals(outcome, calendar, &mut self.hourly);
            self.periods.add(calendar, position, &self.hourly);
            let events = shortfalls(outcome);
            if basis == Basis::Spinning {
                self.reserve.record(year, history.supply(basis), &events);
                self.periods.add_reserve(calendar, &self.reserve);
                let slices = self.reserve.slices().iter().map(|(_, totals)| totals);
                record.reserve.insert(ReserveTotals::default()).set_to_sum(slices);
            }
            let totals = self.hourly.iter().map(|&(_, totals)| totals).sum();
            record.bases.push(BasisRecord { basis, totals, events });
        }
        record
    }
}
