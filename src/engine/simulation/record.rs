//! What is kept of each year.

use girante_model::Scenario;
use serde::{Deserialize, Serialize};

use super::year::History;
use crate::analytic::Batch;
use crate::indices::{
    Basis, EnergyTotals, Event, NetworkSummary, PeriodMoments, PlaceMoments, Produced,
    ReserveRecorder, ReserveTotals, Span, Summary, Totals, hourly_totals, passages, shortfalls,
    store_use,
};
use crate::network::{Network, SolverCounts};
use crate::sample::{ByShape, Year};

/// A year's row in `years.parquet`, and its shortfalls.
#[derive(Serialize, Deserialize)]
pub struct YearRecord {
    pub number: u32,
    pub drawn: Vec<usize>,
    pub load_level: f64,
    pub bases: Vec<BasisRecord>,
    pub reserve: Option<ReserveTotals>,
    /// By technology, if the scenario reports it.
    pub production: Vec<Produced>,
    pub energy: Option<EnergyTotals>,
    /// For the sequential method, as [`passages`] counts them.
    pub passages: [u32; 3],
    /// For the non-sequential method, as in [`Batch::losses`].
    pub losses: [f64; 3],
}

impl YearRecord {
    fn new(year: &Year, bases: Vec<BasisRecord>) -> Self {
        Self {
            number: year.number,
            drawn: year.drawn.clone(),
            load_level: year.load_level,
            bases,
            reserve: None,
            production: Vec::new(),
            energy: None,
            passages: [0; 3],
            losses: [0.0; 3],
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct BasisRecord {
    pub basis: Basis,
    pub totals: Totals,
    /// The MWh of storage, and of demand response.
    pub store_use: [f64; 2],
    /// Only on a main basis.
    pub events: Vec<Event>,
}

/// What a thread sums over its years.
#[derive(Serialize, Deserialize)]
pub struct Sums {
    pub periods: PeriodMoments,
    /// By main basis, if there is a network.
    pub places: Vec<PlaceMoments>,
    pub solver_counts: SolverCounts,
}

impl Sums {
    pub fn new(scenario: &Scenario) -> Self {
        let with_places = if scenario.has_network() { Basis::main_of(scenario).len() } else { 0 };
        Self {
            periods: PeriodMoments::new(&scenario.system),
            places: vec![PlaceMoments::new(&scenario.system.network); with_places],
            solver_counts: SolverCounts::default(),
        }
    }

    /// Adds where load is lost, and why.
    pub fn summarise(&self, scenario: &Scenario, network: &Network<'_>, summary: &mut Summary) {
        let indices =
            self.places.iter().map(|places| places.indices(scenario, Span::Years(summary.years)));
        let bases = Basis::main_of(scenario).iter().copied().zip(indices).collect();
        summary.add_network(
            scenario,
            NetworkSummary { solver: self.solver_counts, bases },
            network.skipped,
        );
    }
}

impl std::ops::AddAssign<&Self> for Sums {
    fn add_assign(&mut self, other: &Self) {
        self.periods += &other.periods;
        self.places.iter_mut().zip(&other.places).for_each(|(places, other)| *places += other);
        self.solver_counts += other.solver_counts;
    }
}

/// Turns histories into records, and sums them by period and by place. Each thread has one.
pub struct Recorder {
    pub sums: Sums,
    is_brief: bool,
    hourly: Vec<(usize, Totals)>,
    reserve: ByShape<ReserveRecorder>,
}

impl Recorder {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            sums: Sums::new(scenario),
            is_brief: false,
            hourly: Vec::new(),
            reserve: ByShape::new(scenario),
        }
    }

    /// A brief one leaves out the sums, the events and the reserve.
    pub fn brief(self, is_brief: bool) -> Self {
        Self { is_brief, ..self }
    }

    pub fn record(&mut self, history: History<'_>) -> YearRecord {
        let (year, system, calendar) = (history.year, &history.scenario.system, history.calendar());
        self.sums.solver_counts += history.solver_counts;
        let mut bases = Vec::with_capacity(history.outcomes.len());
        for (position, &(basis, ref outcome)) in history.outcomes.iter().enumerate() {
            hourly_totals(outcome, calendar, &system.network, &mut self.hourly);
            if !self.is_brief {
                self.sums.periods.add(calendar, position, &self.hourly);
                self.sums
                    .places
                    .get_mut(position)
                    .into_iter()
                    .for_each(|places| places.add(&system.network, outcome));
            }
            bases.push(BasisRecord {
                basis,
                totals: self.hourly.iter().map(|&(_, totals)| totals).sum(),
                store_use: store_use(system, &outcome.ledger),
                events: if basis.is_main() && !self.is_brief {
                    shortfalls(outcome)
                } else {
                    Vec::new()
                },
            });
        }
        YearRecord {
            passages: passages(history.scenario, year, &history.outcomes[0].1),
            reserve: if self.is_brief { None } else { self.record_reserve(history) },
            production: history.dispatch.map(|all| all.technologies.clone()).unwrap_or_default(),
            energy: history.dispatch.map(|dispatch| dispatch.energy),
            ..YearRecord::new(year, bases)
        }
    }

    pub fn record_states(&mut self, batch: &Batch<'_>) -> YearRecord {
        let system = &batch.scenario.system;
        self.sums.solver_counts += batch.solver_counts;
        if !self.is_brief {
            let calendar = &system.chronology(&batch.year.drawn).calendar;
            batch
                .hourly
                .iter()
                .enumerate()
                .for_each(|(basis, hourly)| self.sums.periods.add(calendar, basis, hourly));
            self.sums.places.iter_mut().for_each(|places| {
                places.add_states(&system.network, &batch.charges, batch.doubtful_h)
            });
        }
        let record = |(basis, hourly): (Basis, &Vec<(usize, Totals)>)| BasisRecord {
            basis,
            totals: hourly.iter().map(|&(_, totals)| totals).sum(),
            store_use: [0.0; 2],
            events: Vec::new(),
        };
        let bases =
            Basis::all_of(batch.scenario).into_iter().zip(&batch.hourly).map(record).collect();
        YearRecord { losses: batch.losses, ..YearRecord::new(batch.year, bases) }
    }

    /// The reserve is system-wide, as commitment is.
    fn record_reserve(&mut self, history: History<'_>) -> Option<ReserveTotals> {
        let History { scenario, year, schedule, .. } = history;
        let (schedule, outcome, calendar) =
            (schedule?, history.system_wide(Basis::Spinning)?, history.calendar());
        let recorder = self.reserve.get(scenario.system.weather_of(&year.drawn), || {
            ReserveRecorder::new(scenario, calendar)
        });
        recorder.record(&scenario.system, year, schedule, outcome);
        self.sums.periods.add_reserve(calendar, recorder);
        let mut totals = ReserveTotals::default();
        totals.set_to_sum(recorder.slices().iter().map(|(_, totals)| totals));
        Some(totals)
    }
}
