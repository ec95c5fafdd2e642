//! What a power system and a scenario are: plain validated data, no I/O.
//!
//! This is a part of the crate `girante`. Its interface may change in any version, so use that crate.

#![forbid(unsafe_code)]

mod basis;
mod calendar;
mod criterion;
pub mod error;
pub mod ordering;
mod quantity;
mod reserve;
mod scenario;
mod settings;
pub mod substation;
mod suggest;
mod system;
mod variant;

pub use basis::Basis;
pub use calendar::{Calendar, Period};
pub use criterion::{Criterion, Index, Measure, Statistic};
pub use quantity::*;
pub use reserve::{AreaReserve, ReserveRules, ReserveScope};
pub use scenario::{Recipe, Scenario};
pub use settings::method::{Enumeration, Frequency, Method};
pub use settings::security::*;
pub use settings::studies::*;
pub use settings::*;
pub use suggest::suggest;
pub use system::System;
pub use system::chronology::{Booking, Chronology, Planned, Span, Window};
pub use system::dynamics::*;
pub use system::electrical::{BranchAc, BusAc, Machine};
pub use system::ids::{Ids, Labels, Named, composed, is_pattern};
pub use system::network::*;
pub use system::outages::{Chain, ChainState, Level, Outages, RateProfiles, Repair};
pub use system::planning::{Candidate, CrewLimit, Job, Overhauls, Service, When};
pub use system::series::{Alternative, Profile, ProfileIx, SeriesSet};
pub use system::store::{Store, StoreCapacities, StoreIx, StoreKind};
pub use system::unit::{Unit, UnitIx, names_wind_or_solar, technology_key};
pub use system::yard::{Element, Item, ItemKind, Rates, ShortCircuit, Yard};
pub use variant::Part;
