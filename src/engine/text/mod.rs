//! Results as tables and sentences for people to read.

mod criteria;
pub mod methods;
pub mod network;
pub mod summary;
mod table;
mod words;

pub use criteria::{criteria_table, judged_value, standing};
pub use table::{Table, figure, header, label, labelled, side_by_side, table};
pub use words::{counted, or_dash};
