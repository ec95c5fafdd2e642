//! The columns that say in which years of a horizon something serves.

use chrono::Datelike;
use girante_model::{Service, When};

use crate::input::reading::row::Row;

pub const COLUMNS: [&str; 2] = ["commissioning", "retirement"];

pub fn read(row: Row<'_>) -> Service {
    let [commissioning, retirement] = COLUMNS.map(|column| {
        let is_year = row.text(column)?.parse::<f64>().is_ok();
        if is_year {
            row.whole(column, 1800..=9999).map(|year| When::Year(year as i32))
        } else {
            row.required_date(column).map(|stamp| When::Date(stamp.time))
        }
    });
    let instant = |when: When| match when {
        When::Year(year) => (year, 1),
        When::Date(date) => (date.year(), date.ordinal()),
    };
    if commissioning.zip(retirement).is_some_and(|(start, end)| instant(end) <= instant(start)) {
        row.refuse("`retirement`, the first instant out of service, must be after `commissioning`");
    }
    Service { commissioning, retirement }
}
