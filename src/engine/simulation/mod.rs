//! One year's loop; many years in parallel; the stopping rule.

mod accelerator;
mod history;
mod log;
mod observer;
mod outages;
mod pace;
mod planning;
mod progress;
mod record;
mod recorders;
mod remote;
mod run;
mod selection;
mod stopping;
mod task;
mod totals;
mod transitions;
mod venue;
mod workers;
mod year;

pub use history::History;
pub use log::{YearLog, class_prefixes};
pub use observer::Observer;
pub use progress::Progress;
pub use record::{Sums, YearRecord};
pub use recorders::{Recorders, Recording};
pub use remote::Cluster;
pub use run::run;
pub use selection::Trajectories;
pub use stopping::run_until_converged;
pub use task::{LAYOUT, Task};
pub use totals::YearTotals;
pub use transitions::{Transition, TransitionKind};
pub use venue::Venue;
pub use workers::{Advance, Simulation, pool};
pub use year::{Resolution, YearLoop};
