//! The links as variables of a linear program.

use crate::network::grid::Grid;
use crate::network::grid::case::Case;
use crate::network::grid::topology::Topology;

/// Stands for no limit on a flow, in MW, as the variables of a program are bounded.
pub const NO_LIMIT: f64 = 1e8;

/// A variable for what a link carries. A link with losses has one for each direction.
#[derive(Clone, Copy)]
pub struct Carrier {
    pub variable: usize,
    pub link: usize,
    /// The link's flow for each MW of the variable.
    pub direction: f64,
}

impl Carrier {
    /// Of each link in service, with its bounds. `variable` takes the link, and whether it is its second.
    pub fn all(
        case: &Case<'_>,
        topology: &Topology,
        mut variable: impl FnMut(usize, bool, [f64; 2]) -> usize,
    ) -> Vec<Self> {
        let mut carriers = Vec::new();
        for &link in &topology.links {
            let [forward, backward] = case.ratings.links[link].map(|mw| mw.min(NO_LIMIT));
            let has_losses = case.grid.links[link].loss > 0.0;
            let least = if has_losses { 0.0 } else { -backward };
            carriers.push(Self {
                variable: variable(link, false, [least, forward]),
                link,
                direction: 1.0,
            });
            if has_losses {
                carriers.push(Self {
                    variable: variable(link, true, [0.0, backward]),
                    link,
                    direction: -1.0,
                });
            }
        }
        carriers
    }

    /// For each MW of the variable.
    pub fn injections(&self, grid: &Grid<'_>) -> [(usize, f64); 2] {
        grid.links[self.link].injections(self.direction)
    }

    /// What a MW of it adds to a line or a sum that has these `sensitivities`.
    pub fn effect(&self, grid: &Grid<'_>, flow: usize, sensitivities: &[f64]) -> f64 {
        let [sent, received] = self.injections(grid).map(|(bus, mw)| mw * sensitivities[bus]);
        received + sent + self.direction * grid.link_weight(flow, self.link)
    }
}
