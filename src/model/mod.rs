//! What a power system and a scenario are: plain validated data, no I/O.

mod calendar;
mod chronology;
mod network;
mod outages;
mod quantity;
mod scenario;
mod series;
mod settings;
mod store;
mod system;
mod unit;

pub use calendar::{Calendar, Period};
pub use chronology::{Chronology, Planned, Window};
pub use network::*;
pub use outages::{Chain, ChainState, Outages, RateProfiles, Repair};
pub use quantity::*;
pub use scenario::Scenario;
pub use series::{Alternative, Profile, ProfileIx, SeriesSet};
pub use settings::*;
pub use store::{Store, StoreIx, StoreKind};
pub use system::System;
pub use unit::{Unit, UnitIx};
