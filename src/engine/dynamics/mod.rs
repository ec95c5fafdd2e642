//! Transient stability: how the machines swing after a fault.
//!
//! Loads are constant impedances, and each machine is a voltage behind one impedance. So the network is
//! linear, and is factored once for each [`Stage`](stage::Stage) of an event.

mod controls;
mod integrator;
mod machine;
mod monitor;
mod simulator;
mod stage;

pub use monitor::{Breach, BusCurve, Curves, Response, UnitCurve};
pub use simulator::{Event, Simulator};
