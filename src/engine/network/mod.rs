//! From the units that are on to the load that is lost.

mod ac_evaluator;
mod ac_model;
mod case;
mod composite;
pub mod copper_plate;
mod curtailment;
mod dispatch;
mod grid;
mod judge;
mod kernels;
mod outcome;
mod probe;
mod program;
mod redispatch;
mod shared;
mod simplex;
mod single_state;
mod snapshot;
mod solver;
mod storage_dispatch;
mod sweep;
mod topology;
mod transfers;

pub use case::Case;
pub use composite::Composite;
pub use curtailment::{ByCause, Cause, Curtailment};
pub use grid::{Grid, Role};
pub use judge::Verdict;
pub use outcome::{Outcome, Spell, State, Supply};
pub use probe::Probe;
pub use shared::Network;
pub use single_state::Solved;
pub use snapshot::{Down, Snapshot};
pub use solver::{Solver, SolverCounts};
pub use topology::Topology;
