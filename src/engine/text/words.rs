//! Small phrases that many results use.

use std::fmt;

use crate::indices::Estimate;

/// As in `1 unit` and `2 units`.
pub fn counted(count: impl fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

pub fn or_dash(estimate: Option<&Estimate>) -> String {
    estimate.map_or("-".to_owned(), Estimate::to_string)
}
