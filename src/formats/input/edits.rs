//! The rows that a scenario adds to a table or alters in it.
//!
//! They lie over the file's own cells, so they are read and checked as any other row is.

use std::collections::{BTreeMap, BTreeSet};

use girante_model::error::Place;
use girante_model::ordering::Order;
use girante_model::{Columns, Entry, Labels, is_pattern, suggest, technology_key};

use super::cells::Cell;
use super::outages::FAILURE_COLUMNS;
use super::row::Row;
use super::table::Table;

/// Columns that say one thing in several ways, so that setting one clears the others.
pub const ALTERNATIVES: [&[&str]; 2] = [&FAILURE_COLUMNS, &["initial_fraction", "initial_mwh"]];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verb {
    Drop,
    Add,
    Alter,
}

/// One id's keys, in one table.
pub struct Edit {
    pub table: &'static str,
    pub verb: Verb,
    pub id: String,
    pub columns: Columns,
    pub place: Place,
}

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

    fn set(&mut self, position: usize, place: Place, edit: &Edit, columns: &Columns) {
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
            self.columns.insert(column.clone(), edit.place.clone());
        }
    }
}

impl Table<'_> {
    /// Drops, then adds, then alters. An id alters after a pattern does, and so has the last word.
    pub(super) fn edit<'e>(&mut self, edits: impl Iterator<Item = &'e Edit>) {
        let mut edits: Vec<&Edit> = edits.collect();
        edits.order_by_key(|edit| (edit.verb, edit.verb == Verb::Alter && !is_pattern(&edit.id)));
        for edit in edits {
            if let Some(key) =
                ["id", "unit", "branch"].into_iter().find(|&key| edit.columns.contains_key(key))
            {
                self.reader.refuse(
                    edit.place.clone(),
                    format!("`{key}` cannot be set: the key names the row"),
                );
            } else if edit.verb == Verb::Add {
                self.add_row(edit);
            } else {
                self.change_rows(edit);
            }
        }
    }

    fn add_row(&mut self, edit: &Edit) {
        let (key, id) = match (edit.table, edit.id.strip_prefix("branch:")) {
            ("maintenance", Some(branch)) => ("branch", branch),
            ("maintenance", None) => ("unit", edit.id.as_str()),
            _ => ("id", edit.id.as_str()),
        };
        let (position, mut columns) =
            (self.cells.rows() + self.overlay.added.len(), edit.columns.clone());
        columns.insert(key.to_owned(), Entry::Text(id.to_owned()));
        self.overlay.added.push(position);
        self.overlay.set(position, edit.place.clone(), edit, &columns);
    }

    fn change_rows(&mut self, edit: &Edit) {
        fn id(row: Row<'_>) -> Option<&str> {
            ["id", "unit", "branch"].into_iter().find_map(|column| row.text(column))
        }
        let selector = edit.id.strip_prefix("branch:").unwrap_or(&edit.id);
        let is_chosen = |row: &Row<'_>| {
            let technology = technology_key(row.text("technology").unwrap_or_default());
            id(*row).is_some_and(|id| {
                Labels { id, technology: &technology, bus: row.text("bus") }.answer_to(selector)
            })
        };
        let chosen: Vec<(usize, Place)> =
            self.rows().filter(is_chosen).map(|row| (row.position, row.place())).collect();
        if chosen.is_empty() {
            let hint = suggest(selector, self.rows().filter_map(id));
            let cause =
                format!("no row of the table `{}` answers to `{selector}`{hint}", edit.table);
            self.reader.refuse(edit.place.clone(), cause);
        }
        for (position, own) in chosen {
            if edit.verb == Verb::Drop {
                self.overlay.dropped.insert(position);
            } else {
                let file = format!("{}, which alters {}", edit.place, own.file);
                self.overlay.set(position, Place { file, ..own }, edit, &edit.columns);
            }
        }
    }
}
