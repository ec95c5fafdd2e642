//! What a power system and a scenario are: plain validated data, no I/O.

mod basis;
mod calendar;
mod chronology;
mod clusters;
mod criterion;
mod method;
mod network;
mod outages;
mod planning;
mod quantity;
mod ranges;
mod scenario;
mod series;
mod settings;
mod store;
mod study_settings;
mod system;
mod unit;
mod variant;

pub use basis::Basis;
pub use calendar::{Calendar, Period};
pub use chronology::{Booking, Chronology, Planned, Span, Window};
pub use criterion::{Criterion, Index, Measure};
pub use method::{Enumeration, Frequency, Method};
pub use network::*;
pub use outages::{Chain, ChainState, Level, Outages, RateProfiles, Repair};
pub use planning::{Candidate, CrewLimit, Job, Overhauls, Service, When};
pub use quantity::*;
pub use scenario::{Recipe, Scenario};
pub use series::{Alternative, Profile, ProfileIx, SeriesSet};
pub use settings::*;
pub use store::{Store, StoreIx, StoreKind};
pub use study_settings::*;
pub use system::System;
pub use unit::{Unit, UnitIx};
pub use variant::Part;
