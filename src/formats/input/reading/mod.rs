//! From a file to a table of cells, and from a cell to its value. Nothing here knows a power system.

mod alike;
pub mod bundle;
pub mod catalogue;
pub mod cells;
pub mod columnar;
pub mod dates;
pub mod edits;
pub mod header;
pub mod layout;
pub mod numbers;
pub mod overlay;
pub mod reader;
pub mod row;
pub mod source;
pub mod table;
pub mod workbook;
