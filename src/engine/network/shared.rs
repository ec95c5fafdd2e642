//! What all threads share of a scenario's network.

use girante_model::error::Result;
use girante_model::{Contingency, Scenario};

use super::{Composite, Grid};

pub struct Network<'a> {
    pub grid: Grid<'a>,
    pub contingencies: Vec<Contingency>,
    /// How many more were listed, which the intact system fails.
    pub skipped: usize,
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
}
