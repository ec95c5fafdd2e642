//! A run's network.

use super::record::Sums;
use crate::error::Result;
use crate::indices::{Basis, NetworkSummary, Summary};
use crate::model::{Contingency, Scenario};
use crate::network::{Composite, Grid};

/// What all threads share of a scenario's network.
pub struct Network<'a> {
    grid: Grid<'a>,
    contingencies: Vec<Contingency>,
    skipped: usize,
}

impl<'a> Network<'a> {
    /// `None` if the scenario has none.
    pub fn new(scenario: &'a Scenario) -> Result<Option<Self>> {
        Ok(Grid::new(scenario)?.map(|grid| {
            let (contingencies, skipped) = grid.contingencies(scenario);
            Self { grid, contingencies, skipped }
        }))
    }

    pub fn evaluator(&'a self, scenario: &'a Scenario) -> Composite<'a> {
        Composite::new(scenario, &self.grid, &self.contingencies)
    }

    pub fn summarise(&self, scenario: &Scenario, sums: &Sums, summary: &mut Summary) {
        let indices = sums.places.iter().map(|places| places.indices(scenario, summary.years));
        let (solver, bases) =
            (sums.solver_counts, Basis::main_of(scenario).iter().copied().zip(indices).collect());
        summary.network = Some(NetworkSummary { solver, bases });
        let notes = [
            (
                solver.unsolved,
                "states could not be solved. They count as failures, or as marginal, so LOLE may be too high and EENS too low.",
            ),
            (
                solver.unshared,
                "states have the right total, but may not share it fairly among buses.",
            ),
            (
                self.skipped as u64,
                "contingencies are left out, as the intact system fails them at its peak load.",
            ),
        ];
        summary.notes.extend(
            notes
                .into_iter()
                .filter(|&(count, _)| count > 0)
                .map(|(count, note)| format!("{count} {note}")),
        );
    }
}
