//! Files to `model`: scenarios, tables and bundled systems.

mod branches;
mod bundle;
mod buses;
mod candidates;
mod cells;
mod changes;
mod columnar;
mod contingencies;
mod criteria;
mod curves;
mod dates;
pub(crate) mod dynamics;
mod edits;
mod electrical;
mod equipment;
mod hours;
mod key_names;
mod keys;
mod load;
mod network;
mod numbers;
pub(crate) mod outages;
mod overhauls;
mod overlay;
mod plausibility;
mod profiles;
mod reader;
mod row;
mod scaling;
mod scenario;
mod series;
mod service;
mod source;
mod states;
mod stores;
mod switchgear;
mod system;
mod table;
mod tables;
mod units;
mod windows;
mod workbook;
mod yards;

pub use bundle::Bundle;
pub use cells::{as_plain_text, normalised};
pub use columnar::Column;
pub use criteria::{parse_criterion, parse_index};
pub use dates::zone;
pub use hours::Hours;
pub use keys::bundled_files;
pub use reader::Reader;
pub use row::Row;
pub use scenario::{load, reload};
pub use series::Series;
pub use source::Source;
pub use table::Table;
pub use tables::{NAMES as TABLES, open_file, sheet_name};

/// Runs another crate's reader, for which a damaged file may be a reason to panic.
pub fn guarded<T>(read: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
    outcome.unwrap_or_else(|_| Err("is damaged, and cannot be read".to_owned()))
}
