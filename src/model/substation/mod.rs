//! The states of a switchyard, from its topology and its equipment alone.

mod arrangement;
mod outages;
mod states;
mod switching;

pub use arrangement::{Arrangement, Bay};
pub use outages::add_outages;
pub use states::{States, YardCondition};
pub use switching::{Connectivity, Switchgear};
