//! The load that a state loses, and why.

use girante_model::{BranchIx, BusIx, Watts};
use serde::{Deserialize, Serialize};

use super::grid::Grid;
use super::grid::ratings::SumLimit;
use super::grid::topology::Topology;

/// Why load is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// The load would be lost with no network at all.
    Generation,
    /// The network is split, so the load would be lost even with no limit on any branch.
    Islanding,
    /// Branch limits stand in the way.
    Congestion,
    /// The solver failed. The state counts as a failure, and its energy as the least it could be.
    Unsolved,
    /// Under AC: voltage limits, or the reactive power that they take, stand in the way.
    Voltage,
}

/// MW or MWh, in the order of [`Cause::ALL`].
pub type ByCause = [f64; Cause::ALL.len()];

impl Cause {
    #[doc(hidden)]
    pub const ALL: [Self; 5] =
        [Self::Generation, Self::Islanding, Self::Congestion, Self::Unsolved, Self::Voltage];

    /// The cause's name in JSON and in tables.
    pub fn name(self) -> &'static str {
        ["generation", "islanding", "congestion", "unsolved", "voltage"][self as usize]
    }

    /// The one with the largest of `parts`, which are in the order of `ALL`. Any part
    /// that is unsolved outweighs the others.
    #[doc(hidden)]
    pub fn largest(parts: &ByCause) -> Self {
        if parts[Self::Unsolved as usize] > 0.0 {
            return Self::Unsolved;
        }
        Self::ALL
            .into_iter()
            .rev()
            .max_by(|&a, &b| parts[a as usize].total_cmp(&parts[b as usize]))
            .unwrap_or(Self::Generation)
    }
}

/// What is at its limit in every dispatch that loses the least.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Binding {
    pub branches: Vec<BranchIx>,
    /// Among the network's flow limits.
    pub flow_limits: Vec<usize>,
}

impl Binding {
    /// Adds the line or the sum at a position among the flows.
    pub(super) fn add_flow(&mut self, grid: &Grid<'_>, topology: &Topology, flow: usize) {
        match grid.sum_at(flow).map(|sum| &sum.limit) {
            None => self.branches.push(grid.lines[flow].branch),
            Some(SumLimit::Own(position, _)) => self.flow_limits.push(*position),
            Some(SumLimit::Interfaces(members)) => {
                let in_service =
                    members.iter().filter(|one| !topology.interfaces_out.contains(one));
                self.branches.extend(in_service.map(|&one| grid.interfaces[one].branch));
            }
        }
    }
}

/// The load that one state loses. Its parts are in MW.
#[derive(Clone, Debug, Default)]
pub struct Curtailment {
    pub total: Watts,
    /// Only the buses that lose any.
    pub by_bus: Vec<(BusIx, f64)>,
    pub by_cause: ByCause,
    pub binding: Binding,
}

impl Curtailment {
    pub fn cause(&self) -> Cause {
        Cause::largest(&self.by_cause)
    }
}
