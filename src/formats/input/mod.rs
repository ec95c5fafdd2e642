//! From files to a scenario, in three layers.
//!
//! `reading` turns files into tables of cells. `system` reads the tables of a power system. `scenario` reads the
//! keys of a scenario, and applies them to the system.

mod reading;
mod scenario;
mod system;

pub use reading::bundle::Bundle;
pub(crate) use reading::catalogue::open_file;
pub use reading::catalogue::{NAMES as TABLES, sheet_name};
pub use reading::cells::{as_plain_text, normalised};
pub use reading::columnar::Column;
pub(crate) use reading::dates::zone;
pub(crate) use reading::layout::{Holds, arranged};
pub(crate) use reading::overlay::FAILURE_COLUMNS;
pub(crate) use reading::reader::Reader;
pub(crate) use reading::row::Row;
pub(crate) use reading::source::Source;
pub(crate) use reading::table::Table;
pub use scenario::criteria::{parse_criterion, parse_index};
pub use scenario::keys::bundled_files;
pub use scenario::{load, reload};
pub(crate) use system::series::Series;
pub(crate) use system::series::load::read_series;
pub(crate) use system::series::surplus::TECHNOLOGY as SURPLUS;
pub(crate) use system::{dynamics, outages};

/// Runs another crate's reader, for which a damaged file may be a reason to panic.
pub fn guarded<T>(read: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
    outcome.unwrap_or_else(|_| Err("is damaged, and cannot be read".to_owned()))
}
