//! `series.csv`, which lists the alternatives of each set, and `profiles.csv`, which has none.

use super::profiles;
use super::reader::Reader;
use super::source::Source;
use super::table::{Row, Table, normalised};
use crate::error::Place;
use crate::model::{Alternative, Calendar, SeriesSet};

#[derive(Default)]
pub struct Series {
    pub sets: Vec<SeriesSet>,
    pub merit_columns: Vec<MeritColumn>,
}

/// An alternative's request for the merit order in a column of `units.csv`.
pub struct MeritColumn {
    pub set: usize,
    pub alternative: usize,
    pub column: String,
    pub place: Place,
}

pub fn read(reader: &Reader, folder: &Source, calendar: &Calendar) -> Option<Series> {
    let mut series = Series::default();
    let (listing, fixed) = (folder.join("series.csv"), folder.join("profiles.csv"));
    if listing.is_file() {
        let table = Table::open(reader, &listing)?;
        table.require(&["set", "alternative", "probability", "file"])?;
        table.warn_of_others(&["set", "alternative", "probability", "file", "merit_column"]);
        table.read_rows(|row| series.add_row(reader, row, folder, calendar))?;
        for set in &mut series.sets {
            normalise_probabilities(set, &table);
        }
    }
    if fixed.is_file() {
        let table = Table::open(reader, &fixed)?;
        let set = series.add_set(None, &table)?;
        series.add_alternative(set, "", 1.0, &table, calendar)?;
    }
    Some(series)
}

impl Series {
    fn add_row(
        &mut self,
        reader: &Reader,
        row: Row<'_>,
        folder: &Source,
        calendar: &Calendar,
    ) -> Option<()> {
        let set_name = Some(normalised(row.required_text("set")?));
        let name = row.required_text("alternative")?;
        let probability = row.required_number("probability", 0.0..=1.0)?;
        let file = folder.join(&row.required_text("file")?.replace('\\', "/"));
        if !file.is_file() {
            return row.error(format!("there is no file {file}"));
        }
        let table = Table::open(reader, &file)?;
        let set = match self.sets.iter().position(|set| set.name == set_name) {
            Some(set) => set,
            None => self.add_set(set_name, &table)?,
        };
        let alternative = self.sets[set].alternatives.len();
        if self.sets[set].alternatives.iter().any(|earlier| earlier.name == name) {
            return row.error(format!("the alternative `{name}` is repeated in its set"));
        }
        if let Some(column) = row.text("merit_column").map(normalised) {
            if self.merit_columns.iter().any(|other| other.set != set) {
                return row.error("only one set may bring merit orders, and another one does");
            }
            self.merit_columns.push(MeritColumn { set, alternative, column, place: row.place() });
        }
        self.add_alternative(set, name, probability, &table, calendar)
    }

    fn add_set(&mut self, name: Option<String>, table: &Table<'_>) -> Option<usize> {
        let profile_names = profiles::names(table);
        let mut earlier = self.sets.iter().flat_map(|set| &set.profile_names);
        if let Some(repeated) = earlier.find(|name| profile_names.contains(name)) {
            let cause = format!("the profile `{repeated}` is also in another set");
            return table.reader.error(table.place(), cause);
        }
        self.sets.push(SeriesSet { name, profile_names, alternatives: Vec::new() });
        Some(self.sets.len() - 1)
    }

    fn add_alternative(
        &mut self,
        set: usize,
        name: &str,
        probability: f64,
        table: &Table<'_>,
        calendar: &Calendar,
    ) -> Option<()> {
        let set = &mut self.sets[set];
        let (found, expected) = (profiles::names(table), &set.profile_names);
        if found.len() != expected.len() || found.iter().any(|name| !expected.contains(name)) {
            let cause = format!(
                "the profiles here are {}, but the set's first alternative has {}",
                found.join(", "),
                expected.join(", ")
            );
            return table.reader.error(table.place(), cause);
        }
        let profiles = profiles::read(table, expected, calendar)?;
        let name = name.to_owned();
        set.alternatives.push(Alternative { name, probability, profiles, merit_order: None });
        Some(())
    }
}

/// Allows for rounding, such as three times 0.3333, and no more.
fn normalise_probabilities(set: &mut SeriesSet, table: &Table<'_>) {
    let total: f64 = set.alternatives.iter().map(|alternative| alternative.probability).sum();
    if (total - 1.0).abs() > 5e-4 {
        let last = table.rows().filter(|row| row.text("set").map(normalised) == set.name).last();
        let cause = format!(
            "the probabilities of the set `{}` sum to {}, not 1",
            set.name.as_deref().unwrap_or_default(),
            (total * 1e6).round() / 1e6
        );
        table.reader.refuse(last.map_or(table.place(), |row| row.place()), cause);
    }
    for alternative in &mut set.alternatives {
        alternative.probability /= total;
    }
}
