//! One year: sample, commit, evaluate, record.

use super::log::YearLog;
use crate::commitment::{self, Committer, Schedule};
use crate::indices::{
    Basis, Event, PeriodMoments, PlaceMoments, ReserveRecorder, ReserveTotals, Totals,
    hourly_totals, shortfalls,
};
use crate::model::Scenario;
use crate::network::{Composite, Outcome, SolverCounts, Supply, copper_plate};
use crate::sample::{Sampler, Year};

/// Simulates any year of a scenario. Each thread has one.
pub struct YearLoop<'a> {
    scenario: &'a Scenario,
    sampler: Sampler<'a>,
    committer: Option<Committer<'a>>,
    network: Option<Composite<'a>>,

    outcomes: Vec<(Basis, Outcome)>,
    flows: Vec<Vec<f64>>,
}

/// A simulated year, before it is recorded.
#[derive(Clone, Copy)]
pub struct History<'a> {
    pub scenario: &'a Scenario,
    pub year: &'a Year,
    pub schedule: Option<&'a Schedule>,
    pub outcomes: &'a [(Basis, Outcome)],
    pub solver_counts: SolverCounts,
    /// With detail, the hourly flows of the scenario's logged branches.
    pub flows: &'a [Vec<f64>],
}

impl<'a> YearLoop<'a> {
    pub fn new(scenario: &'a Scenario, network: Option<Composite<'a>>) -> Self {
        Self {
            scenario,
            network,
            flows: Vec::new(),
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
            let supply = supply(*basis, year, schedule);
            match self.network.as_mut().filter(|_| basis.is_main()) {
                Some(network) => network.evaluate(supply, year, outcome),
                None => copper_plate::evaluate(supply, year.actual(), year.time.end, outcome),
            }
        }
        let solver_counts = self.network.as_mut().map(Composite::take_counts).unwrap_or_default();
        if let Some(network) =
            self.network.as_mut().filter(|_| with_detail && !self.scenario.logged_flows.is_empty())
        {
            self.flows = network.mean_flows(supply(Basis::Spinning, year, schedule), year);
        }
        History {
            scenario: self.scenario,
            year,
            schedule,
            outcomes: &self.outcomes,
            solver_counts,
            flows: &self.flows,
        }
    }

    /// Simulates a year again, for its trajectories.
    pub fn replay(&mut self, number: u32) -> YearLog {
        YearLog::new(self.simulate(number, true))
    }
}

/// With no schedule, every basis is the static one.
fn supply<'a>(basis: Basis, year: &'a Year, schedule: Option<&'a Schedule>) -> Supply<'a> {
    match (basis.main(), schedule) {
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

/// What a thread sums over its years.
pub struct Sums {
    pub periods: PeriodMoments,
    /// By main basis, if there is a network.
    pub places: Vec<PlaceMoments>,
    pub solver_counts: SolverCounts,
}

impl std::ops::AddAssign for Sums {
    fn add_assign(&mut self, other: Self) {
        self.periods += &other.periods;
        self.places.iter_mut().zip(&other.places).for_each(|(places, other)| *places += other);
        self.solver_counts += other.solver_counts;
    }
}

/// Turns histories into records, and sums them by period and by place. Each thread has one.
pub struct Recorder {
    pub sums: Sums,
    hourly: Vec<(usize, Totals)>,
    reserve: ReserveRecorder,
}

impl Recorder {
    pub fn new(scenario: &Scenario) -> Self {
        let with_places = if scenario.has_network() { Basis::main_of(scenario).len() } else { 0 };
        Self {
            sums: Sums {
                periods: PeriodMoments::new(&scenario.system.calendar),
                places: vec![PlaceMoments::new(&scenario.system.network); with_places],
                solver_counts: SolverCounts::default(),
            },
            hourly: Vec::new(),
            reserve: ReserveRecorder::new(scenario),
        }
    }

    pub fn record(&mut self, history: History<'_>) -> YearRecord {
        let (year, system) = (history.year, &history.scenario.system);
        let calendar = &system.calendar;
        // Non-spinning reserve is system-wide, as commitment is.
        let reserve_basis = if history.scenario.has_network() {
            Basis::GenerationOnlySpinning
        } else {
            Basis::Spinning
        };
        self.sums.solver_counts += history.solver_counts;
        let mut record = YearRecord {
            number: year.number,
            drawn: year.drawn.clone(),
            load_level: year.load_level,
            bases: Vec::with_capacity(history.outcomes.len()),
            reserve: None,
        };
        for (position, &(basis, ref outcome)) in history.outcomes.iter().enumerate() {
            hourly_totals(outcome, system, &mut self.hourly);
            self.sums.periods.add(calendar, position, &self.hourly);
            if let Some(places) = self.sums.places.get_mut(position) {
                places.add(&system.network, outcome);
            }
            let events = shortfalls(outcome);
            if basis == reserve_basis {
                self.reserve.record(year, history.supply(basis), &events);
                self.sums.periods.add_reserve(calendar, &self.reserve);
                let slices = self.reserve.slices().iter().map(|(_, totals)| totals);
                record.reserve.insert(ReserveTotals::default()).set_to_sum(slices);
            }
            let totals = self.hourly.iter().map(|&(_, totals)| totals).sum();
            record.bases.push(BasisRecord { basis, totals, events });
        }
        record
    }
}
