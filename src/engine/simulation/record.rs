//! What is kept of each year.

use girante_model::Scenario;
use serde::{Deserialize, Serialize};

use crate::indices::{
    Basis, EnergyTotals, Event, NetworkSummary, NetworkYear, PeriodMoments, PlaceMoments, Produced,
    ReserveTotals, ReservoirSums, Span, Summary, Totals, WorstEvent,
};
use crate::network::{SharedNetwork, SolverCounts};
use crate::sample::Year;

/// A year's row in `years.parquet`, and its shortfalls.
#[derive(Serialize, Deserialize)]
pub struct YearRecord {
    pub number: u32,
    pub drawn: Vec<usize>,
    pub load_level: f64,
    pub bases: Vec<BasisRecord>,
    pub reserve: Option<ReserveTotals>,
    /// With classes for each area, if the scenario reports that.
    pub area_reserve: Option<ReserveTotals>,
    /// By technology, if the scenario reports it.
    pub production: Vec<Produced>,
    pub energy: Option<EnergyTotals>,
    /// For the sequential method, as `indices::passages` counts them.
    pub passages: [u32; 3],
    /// For the non-sequential method, as in `Batch::losses`.
    pub losses: [f64; 3],
}

impl YearRecord {
    /// With nothing recorded yet.
    pub(super) fn new(scenario: &Scenario, year: &Year) -> Self {
        let empty = |basis: Basis| BasisRecord {
            basis,
            totals: Totals::default(),
            store_use: [0.0; 2],
            events: Vec::new(),
            worst_event: WorstEvent::default(),
            network: NetworkYear::default(),
        };
        Self {
            number: year.number,
            drawn: year.drawn.clone(),
            load_level: year.load_level,
            bases: Basis::all_of(scenario).into_iter().map(empty).collect(),
            reserve: None,
            area_reserve: None,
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
    /// These three only on a main basis.
    pub events: Vec<Event>,
    pub worst_event: WorstEvent,
    pub network: NetworkYear,
}

/// What a thread sums over its years.
#[derive(Serialize, Deserialize)]
pub struct Sums {
    pub periods: PeriodMoments,
    /// By main basis, if there is a network.
    pub places: Vec<PlaceMoments>,
    pub reservoirs: ReservoirSums,
    pub solver_counts: SolverCounts,
}

impl Sums {
    pub fn new(scenario: &Scenario) -> Self {
        let with_places = if scenario.has_network() { Basis::main_of(scenario).len() } else { 0 };
        Self {
            periods: PeriodMoments::new(&scenario.system),
            places: vec![PlaceMoments::new(&scenario.system.network); with_places],
            reservoirs: ReservoirSums::default(),
            solver_counts: SolverCounts::default(),
        }
    }

    /// Adds where load is lost, and why.
    pub fn summarise(
        &self,
        scenario: &Scenario,
        network: &SharedNetwork<'_>,
        summary: &mut Summary,
    ) {
        let indices =
            self.places.iter().map(|places| places.indices(scenario, Span::Years(summary.years)));
        let bases = Basis::main_of(scenario).iter().copied().zip(indices).collect();
        summary.add_network(
            scenario,
            NetworkSummary::new(scenario, self.solver_counts, bases),
            network.skipped.len(),
        );
    }
}

impl std::ops::AddAssign<&Self> for Sums {
    fn add_assign(&mut self, other: &Self) {
        self.periods += &other.periods;
        self.places.iter_mut().zip(&other.places).for_each(|(places, other)| *places += other);
        self.reservoirs += &other.reservoirs;
        self.solver_counts += other.solver_counts;
    }
}
