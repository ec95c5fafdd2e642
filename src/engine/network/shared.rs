//! What all threads share of a scenario's network.

use girante_model::error::Result;
use girante_model::{BranchIx, Contingency, Scenario};

use super::grid::snapshot::Snapshot;
use super::grid::{Grid, Role};

pub struct SharedNetwork<'a> {
    pub grid: Grid<'a>,
    /// The economic operator's, if it differs.
    operator_grid: Option<Grid<'a>>,
    /// Those of the scenario that concern its network model.
    pub contingencies: Vec<Contingency>,
    /// The others that were listed, which the intact system fails.
    pub skipped: Vec<Contingency>,
}

impl<'a> SharedNetwork<'a> {
    /// `None` if the scenario has none.
    pub fn new(scenario: &'a Scenario) -> Result<Option<Self>> {
        let Some(grid) = Grid::new(scenario)? else { return Ok(None) };
        let is_used = |&branch: &BranchIx| !matches!(grid.roles[branch], Role::Unused);
        let mut contingencies = scenario.contingencies.clone();
        contingencies.retain(|one| {
            !one.units.is_empty() || !one.stores.is_empty() || one.branches.iter().any(is_used)
        });
        let mut skipped = Vec::new();
        if scenario.settings.contingencies.skip_failing {
            let peak = Snapshot::new(scenario, None);
            let passes = |one: &Contingency| peak.solve(&grid, one, false).curtailment.total == 0;
            (contingencies, skipped) = contingencies.into_iter().partition(passes);
        }
        let needs_own = scenario.operates_with_network() && !grid.is_linear();
        let operator_grid = needs_own.then(|| Grid::for_operator(scenario)).transpose()?;
        Ok(Some(Self { skipped, grid, operator_grid, contingencies }))
    }

    pub fn operator_grid(&self) -> &Grid<'a> {
        self.operator_grid.as_ref().unwrap_or(&self.grid)
    }
}
