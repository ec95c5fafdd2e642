//! JSON, Parquet and terminal tables.

mod checkpoint;
mod folder;
mod network_tables;
mod network_text;
mod overview;
mod parquet;
mod result;
mod tables;
mod terminal;
mod workbook;

pub use checkpoint::Earlier;
pub use folder::{write_new_file, write_new_folder};
pub use overview::Overview;
pub use result::ResultWriter;
pub use workbook::workbook;
