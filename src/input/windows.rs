//! `maintenance.csv` and `outages.csv`: when something is out.

use chrono::Datelike;

use super::branches::Branches;
use super::table::{Row, Table};
use super::units::Units;
use crate::model::{BranchIx, Calendar, HOUR, Ticks, Window, hours, ticks};

/// Gives the windows of units, and adds those of branches to `of_branches`.
pub fn read(
    table: &Table<'_>,
    (units, branches): (&Units<'_>, &Branches),
    calendar: &Calendar,
    of_branches: &mut Vec<Window<BranchIx>>,
) -> Option<Vec<Window>> {
    table.require(&[if table.has("branch") { "branch" } else { "unit" }])?;
    table.require(if table.has("start") { &["end"] } else { &["first_week", "weeks"] })?;
    table.warn_of_others(&["unit", "branch", "first_week", "weeks", "start", "end"]);
    let mut of_units = Vec::new();
    table.read_rows(|row| {
        let (start, end) = span(row, calendar)?;
        match (row.text("unit"), row.text("branch")) {
            (Some(_), None) => {
                of_units.push(Window { component: units.find(row, "unit")?, start, end })
            }
            (None, Some(_)) => {
                of_branches.push(Window { component: branches.find(row, "branch")?, start, end })
            }
            _ => return row.error("name either a `unit` or a `branch`"),
        }
        Some(())
    })?;
    Some(of_units)
}

fn span(row: Row<'_>, calendar: &Calendar) -> Option<(Ticks, Ticks)> {
    let gives = |columns: [&str; 2]| columns.iter().any(|column| row.text(column).is_some());
    match (gives(["first_week", "weeks"]), gives(["start", "end"])) {
        (true, false) => weeks(row, calendar),
        (false, true) => instants(row, calendar),
        _ => row.error("give either `first_week` and `weeks`, or `start` and `end`"),
    }
}

fn weeks(row: Row<'_>, calendar: &Calendar) -> Option<(Ticks, Ticks)> {
    const WEEK: Ticks = Calendar::WEEK_H as Ticks * HOUR;
    let in_year = calendar.hours().div_ceil(Calendar::WEEK_H) as u32;
    let first = row.required_whole("first_week", 1..=in_year);
    let weeks = row.required_whole("weeks", 1..=in_year)?;
    let last = first? + weeks - 1;
    if last > in_year {
        return row.error(format!(
            "this runs to week {last}, but the year has {in_year}; split it into two rows"
        ));
    }
    Some((Ticks::from(first? - 1) * WEEK, (Ticks::from(last) * WEEK).min(calendar.end())))
}

fn instants(row: Row<'_>, calendar: &Calendar) -> Option<(Ticks, Ticks)> {
    let (start, end) = if row.required_text("start")?.parse::<f64>().is_ok() {
        let hour = |column: &str| row.required_number(column, 0.0..=hours(calendar.end()));
        hour("start").map(ticks).zip(hour("end").map(ticks))?
    } else {
        let (start, end) = row.required_date("start").zip(row.required_date("end"))?;
        // A load with no timestamps fits any year, so only the month and day count.
        let shift = if calendar.is_dated() { 0 } else { calendar.date(0).year() - start.year() };
        let [Some(start), Some(end)] = [start, end].map(|date| date.with_year(date.year() + shift))
        else {
            return row.error("the load's year has no 29 February");
        };
        (calendar.time(start), calendar.time(end))
    };
    if end <= start {
        return row.error("`end`, the instant of return, must be after `start`");
    }
    if start < 0 || end > calendar.end() {
        let [first, last] = [0, calendar.end()].map(|time| calendar.date(time));
        let format = if calendar.is_dated() { "%Y-%m-%d %H:%M" } else { "%-d %B" };
        return row.error(format!(
            "this is not within the load's year, which runs from {} to {}",
            first.format(format),
            last.format(format)
        ));
    }
    Some((start, end))
}
