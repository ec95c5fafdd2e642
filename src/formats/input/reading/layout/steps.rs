//! The values of a series in order of time.

use std::collections::HashMap;

use chrono::{Datelike, NaiveDateTime, TimeDelta, Timelike};

use super::clock::{clocks_can_change, usual_step};
use crate::input::reading::dates::Stamp;
use crate::input::reading::row::Row;
use crate::input::reading::table::Table;

/// The values of one row, or one cell of a matrix.
#[derive(Clone, Copy)]
pub struct Entry {
    /// Among the table's cells.
    pub row: usize,
    pub column: Option<usize>,
    pub stamp: Stamp,
    /// The position of its area or profile, in a table with several rows for each instant.
    pub key: usize,
}

/// One row of the arranged table.
pub struct Step {
    pub stamp: Stamp,
    /// By key: the position of its entry, unless the table has none.
    pub entries: Vec<Option<usize>>,
}

/// An hour that the clocks repeat keeps its two passes apart. Short gaps get steps with no entries, if the
/// scenario fills gaps. `values` are the positions of the columns of numbers.
pub fn in_order(
    table: &Table<'_>,
    entries: &[Entry],
    keys: usize,
    values: &[usize],
) -> Option<Vec<Step>> {
    let mut order = Vec::from_iter(0..entries.len());
    if entries.first()?.stamp.instant() > entries.last()?.stamp.instant() {
        order.reverse();
    }
    let mut seen = HashMap::<(NaiveDateTime, usize), u32>::with_capacity(entries.len());
    let mut ranked = Vec::with_capacity(entries.len());
    for position in order {
        let Entry { row, stamp, key, .. } = entries[position];
        let instant = stamp.instant();
        let pass = *seen.entry((instant, key)).and_modify(|pass| *pass += 1).or_default();
        if pass > u32::from(stamp.offset.is_none() && clocks_can_change(instant)) {
            let cause = format!(
                "{stamp} is repeated; a series has one row for each step, or one for each step and area"
            );
            return Row { table, position: row }.error(cause);
        }
        ranked.push(((instant.date(), instant.hour(), pass, instant), position));
    }
    ranked.sort_unstable();
    let step = |same: &[(_, usize)]| {
        let mut step = Step { stamp: entries[same[0].1].stamp, entries: vec![None; keys] };
        same.iter().for_each(|&(_, position)| step.entries[entries[position].key] = Some(position));
        step
    };
    let mut steps = Vec::from_iter(ranked.chunk_by(|a, b| a.0 == b.0).map(step));
    if seen.values().any(|&pass| pass > 0) {
        drop_skipped_hours(table, entries, values, &mut steps);
    }
    let longest_h = table.reader.notation().fill_gaps_h;
    Some(if longest_h > 0.0 { with_missing_steps(steps, longest_h) } else { steps })
}

/// An export that repeats an hour in autumn may have blank rows for the hour that spring skips.
fn drop_skipped_hours(
    table: &Table<'_>,
    entries: &[Entry],
    values: &[usize],
    steps: &mut Vec<Step>,
) {
    let is_blank = |step: &Step| {
        step.entries.iter().flatten().map(|&entry| entries[entry]).all(|entry| match entry.column {
            Some(column) => table.cells.get(entry.row, column).is_gap(),
            None => values.iter().all(|&column| table.cells.get(entry.row, column).is_gap()),
        })
    };
    let hour_of = |step: &Step| (step.stamp.time.date(), step.stamp.time.hour());
    let hours = Vec::from_iter(steps.chunk_by(|a, b| hour_of(a) == hour_of(b)));
    let is_skipped = |around: &&[&[Step]]| {
        clocks_can_change(around[1][0].stamp.time)
            && around.iter().map(|hour| hour.iter().all(is_blank)).eq([false, true, false])
    };
    let skipped =
        Vec::from_iter(hours.windows(3).filter(is_skipped).map(|around| hour_of(&around[1][0])));
    steps.retain(|step| !skipped.contains(&hour_of(step)));
}

/// The skipped hour of spring and a missing 29 February are no gaps.
fn with_missing_steps(steps: Vec<Step>, longest_h: f64) -> Vec<Step> {
    let length = usual_step(steps.iter().map(|step| &step.stamp));
    let mut all: Vec<Step> = Vec::with_capacity(steps.len());
    for step in steps {
        if let Some(mut due) = all.last().map(|before| before.stamp) {
            due.time += length;
            let missing = step.stamp.instant() - due.instant();
            let is_spring = missing == TimeDelta::hours(1)
                && due.offset.is_none()
                && clocks_can_change(due.time);
            let is_leap_day =
                missing == TimeDelta::days(1) && (due.time.month(), due.time.day()) == (2, 29);
            let is_filled =
                missing.as_seconds_f64() <= 3600.0 * longest_h && !is_spring && !is_leap_day;
            while is_filled && due.instant() < step.stamp.instant() {
                all.push(Step { stamp: due, entries: vec![None; step.entries.len()] });
                due.time += length;
            }
        }
        all.push(step);
    }
    all
}
