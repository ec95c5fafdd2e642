//! The network under AC power flow: voltages, reactive power and losses.
//!
//! All quantities here are per unit. A [`Circuit`] is the same for every state, and a [`Situation`] is
//! one state. Both solvers are Newton methods on one pattern of small blocks.

mod blocks;
mod circuit;
mod corrective_opf;
mod interior;
mod line;
mod newton;
mod schedule;
mod situation;

pub use blocks::Matrix;
pub use circuit::Circuit;
pub use corrective_opf::{CorrectiveOpf, OpfSolution, Rules};
pub use line::Line;
pub use newton::{Newton, ReactiveLimits};
pub use schedule::share_out;
pub use situation::{Islands, Node, Point, Situation};
