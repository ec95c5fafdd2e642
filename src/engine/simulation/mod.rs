//! One year's loop; many years in parallel; the stopping rule.

mod log;
mod outages;
mod pace;
mod planning;
mod progress;
mod record;
mod remote;
mod selection;
mod stopping;
mod task;
mod totals;
mod transitions;
mod workers;
mod year;

pub use log::{YearLog, class_prefixes};
pub use progress::Progress;
pub use record::{Recorder, Sums, YearRecord};
pub use remote::{Cluster, Remote};
pub use selection::Trajectories;
pub use task::{LAYOUT, Task};
pub use totals::{INTERRUPTED, YearTotals};
pub use transitions::{Kind, Transition};
pub use workers::{Advance, Observer, Simulation, pool};
pub use year::{History, YearLoop};
