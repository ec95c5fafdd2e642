//! One year's loop; many years in parallel; the stopping rule.

mod log;
mod outages;
mod record;
mod run;
mod selection;
mod stopping;
mod totals;
mod transitions;
mod year;

pub use log::YearLog;
pub use record::{Sums, YearRecord};
pub use run::{Observer, Progress, Simulation};
pub use selection::Trajectories;
pub use totals::{INTERRUPTED, YearTotals};
pub use transitions::{Kind, Transition};
#[cfg(test)]
pub use {
    record::Recorder,
    year::{History, YearLoop},
};
