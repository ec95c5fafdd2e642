//! What a power system and a scenario are: plain validated data, no I/O.
//!
//! This is a part of the crate `girante`. Its interface may change in any version, so use that crate.

#![forbid(unsafe_code)]

mod basis;
mod calendar;
mod chronology;
mod clusters;
mod criterion;
mod dynamics;
mod electrical;
pub mod error;
mod ids;
mod method;
mod network;
pub mod ordering;
mod outages;
mod planning;
mod quantity;
mod ranges;
mod scenario;
#[cfg(test)]
mod schema;
mod security_settings;
mod series;
mod settings;
mod store;
mod study_settings;
pub mod substation;
mod suggest;
mod system;
mod unit;
mod variant;
mod yard;

pub use basis::Basis;
pub use calendar::{Calendar, Period};
pub use chronology::{Booking, Chronology, Planned, Span, Window};
pub use criterion::{Criterion, Index, Measure};
pub use dynamics::*;
pub use electrical::{BranchAc, BusAc, Machine};
pub use ids::{Ids, Labels, Named, is_pattern};
pub use method::{Enumeration, Frequency, Method};
pub use network::*;
pub use outages::{Chain, ChainState, Level, Outages, RateProfiles, Repair};
pub use planning::{Candidate, CrewLimit, Job, Overhauls, Service, When};
pub use quantity::*;
pub use scenario::{Recipe, Scenario};
pub use security_settings::*;
pub use series::{Alternative, Profile, ProfileIx, SeriesSet};
pub use settings::*;
pub use store::{Store, StoreIx, StoreKind};
pub use study_settings::*;
pub use suggest::suggest;
pub use system::System;
pub use unit::{Unit, UnitIx, names_wind_or_solar, technology_key};
pub use variant::Part;
pub use yard::{Element, Item, ItemKind, Rates, ShortCircuit, Yard};
