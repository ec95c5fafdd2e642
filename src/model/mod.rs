//! What a power system and a scenario are: plain validated data, no I/O.

mod calendar;
mod network;
mod quantity;
mod scenario;
mod series;
mod settings;
mod system;

pub use calendar::{Calendar, Period};
pub use network::*;
pub use quantity::*;
pub use scenario::Scenario;
pub use series::{Alternative, Profile, ProfileIx, SeriesSet};
pub use settings::*;
pub use system::{Outages, System, Unit, UnitIx, Window};
