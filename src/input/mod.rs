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
mod plausibility;
mod profiles;
mod reader;
mod row;
mod scaling;
mod scenario;
#[cfg(test)]
mod schema;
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
pub(crate) use cells::{as_plain_text, normalised};
pub(crate) use columnar::Column;
pub(crate) use criteria::{parse_criterion, parse_index};
pub(crate) use dates::zone;
pub(crate) use hours::Hours;
pub use keys::bundled_files;
pub(crate) use reader::Reader;
pub(crate) use row::Row;
pub use scenario::{load, reload};
pub(crate) use series::Series;
pub(crate) use source::Source;
pub(crate) use table::Table;
pub use tables::NAMES as TABLES;
pub(crate) use tables::{open_file, sheet_name};

/// Runs another crate's reader, for which a damaged file may be a reason to panic.
pub(crate) fn guarded<T>(read: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
    outcome.unwrap_or_else(|_| Err("is damaged, and cannot be read".to_owned()))
}
