//! Cells that a scenario lays over those of a table, so that they are read and checked like the others.

use std::collections::{BTreeMap, BTreeSet};

use girante_model::Columns;
use girante_model::error::Place;

use super::cells::Cell;

pub const FAILURE_COLUMNS: [&str; 3] = ["mttf_h", "failure_rate_per_year", "forced_outage_rate"];

/// Columns that say one thing in several ways, so that setting one clears the others.
pub const ALTERNATIVES: [&[&str]; 2] = [&FAILURE_COLUMNS, &["initial_fraction", "initial_mwh"]];

#[derive(Default)]
pub struct Overlay {
    /// By position. Added rows come after the file's last.
    rows: BTreeMap<usize, Edited>,
    pub added: Vec<usize>,
    pub dropped: BTreeSet<usize>,
    /// Each column that a scenario has set, and where.
    pub columns: BTreeMap<String, Place>,
}

struct Edited {
    place: Place,
    cells: BTreeMap<String, (String, Option<f64>)>,
}

impl Overlay {
    pub fn cell(&self, position: usize, column: &str) -> Option<Cell<'_>> {
        let (text, number) = self.rows.get(&position)?.cells.get(column)?;
        Some(Cell { text, number: *number })
    }

    pub fn place(&self, position: usize) -> Option<Place> {
        Some(self.rows.get(&position)?.place.clone())
    }

    /// `place` is what messages say of the row, and `key` is where the scenario sets the cells.
    pub fn set(&mut self, position: usize, place: Place, key: &Place, columns: &Columns) {
        let row =
            self.rows.entry(position).or_insert_with(|| Edited { place, cells: BTreeMap::new() });
        for group in ALTERNATIVES
            .iter()
            .filter(|group| group.iter().any(|&column| columns.contains_key(column)))
        {
            row.cells.extend(group.iter().map(|&column| (column.to_owned(), Default::default())));
        }
        for (column, entry) in columns {
            row.cells.insert(column.clone(), (entry.to_string(), entry.number()));
            self.columns.insert(column.clone(), key.clone());
        }
    }
}
