//! JSON, Parquet, terminal tables and the HTML report.

mod checkpoint;
mod document;
mod folder;
mod network_tables;
mod network_text;
mod overview;
mod parquet;
mod report;
mod resolved;
mod result;
mod rewrite;
mod shard;
mod studies;
mod tables;
mod workbook;

pub use checkpoint::Earlier;
pub use folder::{check_inputs, write_new_file, write_new_folder};
pub use overview::{Overview, overview};
pub use result::ResultWriter;
pub use rewrite::rewrite_report;
pub use shard::{Shard, ShardWriter, Shards};
pub use studies::{Study, StudyWriter};
pub use workbook::workbook;

/// The keys within a scenario's sections, named like `reserve.spinning_mw`.
fn dotted_keys(scenario: toml::Table) -> impl Iterator<Item = (String, toml::Value)> {
    scenario.into_iter().flat_map(|(section, keys)| {
        let keys = keys.as_table().cloned().unwrap_or_default();
        keys.into_iter().map(move |(key, value)| (format!("{section}.{key}"), value))
    })
}
