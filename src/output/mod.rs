//! JSON, Parquet and terminal tables.

mod folder;
mod network_tables;
mod network_text;
mod overview;
mod parquet;
mod result;
mod tables;
mod terminal;

pub use folder::write_new_folder;
pub use overview::Overview;
pub use result::ResultWriter;
