//! One year's loop; many years in parallel; the stopping rule.

mod log;
mod network;
mod run;
mod selection;
mod stopping;
mod totals;
mod year;

pub use log::{Kind, Transition, YearLog};
pub use network::Network;
pub use run::{Observer, Progress, Simulation};
pub use selection::Trajectories;
pub use year::YearRecord;
#[cfg(test)]
pub use year::{History, Recorder, YearLoop};
