//! Files to `model`: scenarios, tables and bundled systems.

mod branches;
mod bundled;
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
mod ids;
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

pub(crate) use bundled::bundled_files;
pub use bundled::{Bundled, bundled};
pub(crate) use cells::{as_plain_text, normalised};
pub(crate) use columnar::Column;
pub(crate) use criteria::{parse_criterion, parse_index};
pub(crate) use dates::zone;
pub(crate) use hours::Hours;
pub(crate) use ids::Ids;
pub(crate) use reader::Reader;
pub(crate) use row::Row;
pub(crate) use series::Series;
pub(crate) use source::Source;
pub(crate) use table::Table;
pub use tables::NAMES as TABLES;
pub(crate) use tables::{open_file, sheet_name};

/// The JSON Schema of scenario files, with which an editor can complete and check their keys.
pub const SCENARIO_SCHEMA: &str = include_str!("../../docs/scenario.schema.json");

/// "; did you mean `x`?" for the nearest of `known`, if one is near; else a list of a short `known`.
pub(crate) fn suggest<S: AsRef<str>>(typed: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<S> = known.into_iter().take(5000).filter(|_| typed.len() < 200).collect();
    let likeness = |name: &S| {
        let (name, typed) = (name.as_ref().to_lowercase(), typed.to_lowercase());
        let is_part = typed.len() > 2 && name.contains(&typed);
        strsim::normalized_damerau_levenshtein(&name, &typed) + if is_part { 0.5 } else { 0.0 }
    };
    let nearest = known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest {
        Some(name) if likeness(name) >= 0.5 => format!("; did you mean `{}`?", name.as_ref()),
        Some(_) if known.len() <= 16 => {
            let names: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
            format!("; the choices are {}", names.join(", "))
        }
        _ => String::new(),
    }
}

/// Runs another crate's reader, for which a damaged file may be a reason to panic.
pub(crate) fn guarded<T>(read: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
    outcome.unwrap_or_else(|_| Err("is damaged, and cannot be read".to_owned()))
}
