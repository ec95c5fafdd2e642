//! The tables of a system that is being written.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use chrono::{NaiveDateTime, TimeDelta};
use girante_model::FORMAT;
use girante_model::ordering::Order;

use super::Imported;
use crate::input::as_plain_text;

#[derive(Default)]
pub struct Draft {
    tables: BTreeMap<&'static str, Vec<Record>>,
    series: Vec<(String, Vec<u8>)>,
    /// The scenario's keys, as TOML.
    pub settings: String,
    pub notes: Imported,
    counted: Vec<Counted>,
}

/// A note that is given once, with how often it applies.
struct Counted {
    is_assumed: bool,
    note: String,
    count: usize,
    at_stake_mw: f64,
}

/// A row, by column.
#[derive(Clone, Default)]
pub struct Record(Vec<(String, String)>);

impl Record {
    pub fn new(id: &str) -> Self {
        Self::default().text("id", id)
    }

    /// A spreadsheet will show it as text, even if it looks like a formula.
    pub fn text(self, column: &str, text: &str) -> Self {
        let text = text.trim().replace(char::is_control, " ");
        self.set(column, as_plain_text(&text).into_owned())
    }

    pub fn number(self, column: &str, value: impl Into<Option<f64>>) -> Self {
        self.set(column, value.into().map(number).unwrap_or_default())
    }

    fn set(mut self, column: &str, cell: String) -> Self {
        match self.0.iter_mut().find(|(known, _)| known == column) {
            Some((_, known)) => *known = cell,
            None => self.0.push((column.to_owned(), cell)),
        }
        self
    }

    /// With the cells of `other` too, which win where both have one.
    pub fn with(self, other: &Self) -> Self {
        other
            .0
            .iter()
            .filter(|(_, cell)| !cell.is_empty())
            .fold(self, |record, (column, cell)| record.set(column, cell.clone()))
    }

    pub fn get(&self, column: &str) -> Option<&str> {
        self.0
            .iter()
            .find(|(known, cell)| known == column && !cell.is_empty())
            .map(|(_, cell)| cell.as_str())
    }
}

/// The `name`, or that with a number if it is `taken`. It is then taken too.
pub fn unique_id(name: &str, taken: &mut HashSet<String>) -> String {
    let mut id = name.to_owned();
    let mut copy = 1;
    while !taken.insert(id.clone()) {
        copy += 1;
        id = format!("{name} ({copy})");
    }
    id
}

/// To twelve digits, which drops the noise of binary fractions.
fn number(value: f64) -> String {
    let rounded = format!("{value:.11e}").parse().unwrap_or(value) + 0.0;
    rounded.to_string()
}

impl Draft {
    pub fn add(&mut self, table: &'static str, record: Record) {
        self.tables.entry(table).or_default().push(record);
    }

    /// Writes a table of hourly columns. `file` is never taken from the source.
    pub fn add_series(
        &mut self,
        file: &str,
        start: Option<NaiveDateTime>,
        columns: &[(String, &[f64])],
    ) {
        let stamp = |start: NaiveDateTime| {
            move |hour: usize| {
                (start + TimeDelta::hours(hour as i64)).format(Self::STAMP).to_string()
            }
        };
        self.add_stamped_series(file, start.map(stamp), columns);
    }

    pub const STAMP: &str = "%Y-%m-%d %H:%M";

    /// `stamp` gives the timestamp of an hour.
    pub fn add_stamped_series(
        &mut self,
        file: &str,
        stamp: Option<impl Fn(usize) -> String>,
        columns: &[(String, &[f64])],
    ) {
        let Some((_, first)) = columns.first() else { return };
        let header = stamp
            .as_ref()
            .map(|_| "timestamp".to_owned())
            .into_iter()
            .chain(columns.iter().map(|(name, _)| name.clone()));
        let row = |hour: usize| -> Vec<String> {
            let time = stamp.as_ref().map(|stamp| stamp(hour));
            // A lone column with three decimals could be read as thousands.
            let cell = |value: f64| {
                Some(number(value)).map(|text| {
                    if text.find('.') == text.len().checked_sub(4) && text.contains('.') {
                        text + "0"
                    } else {
                        text
                    }
                })
            };
            time.into_iter()
                .chain(columns.iter().filter_map(|(_, values)| cell(values[hour])))
                .collect()
        };
        self.series.push((
            file.to_owned(),
            csv(std::iter::once(header.collect()).chain((0..first.len()).map(row))),
        ));
    }

    pub fn assume(&mut self, note: impl Into<String>) {
        self.notes.assumed.push(note.into());
    }

    pub fn leave_out(&mut self, note: impl Into<String>) {
        self.notes.left_out.push(note.into());
    }

    /// One more of something that is assumed.
    pub fn count_assumed(&mut self, note: &str) {
        self.count(true, note, 0.0);
    }

    /// One more of something that is left out.
    pub fn count_left_out(&mut self, note: &str) {
        self.count(false, note, 0.0);
    }

    /// The same, with the power that it has.
    pub fn count_left_out_mw(&mut self, note: &str, at_stake_mw: f64) {
        self.count(false, note, Some(at_stake_mw.abs()).filter(|mw| mw.is_finite()).unwrap_or(0.0));
    }

    fn count(&mut self, is_assumed: bool, note: &str, at_stake_mw: f64) {
        match self.counted.iter_mut().find(|known| known.note == note) {
            Some(known) => {
                (known.count, known.at_stake_mw) =
                    (known.count + 1, known.at_stake_mw + at_stake_mw)
            }
            None => self.counted.push(Counted {
                is_assumed,
                note: note.to_owned(),
                count: 1,
                at_stake_mw,
            }),
        }
    }

    pub fn finish(mut self) -> Self {
        for Counted { is_assumed, note, count, at_stake_mw } in std::mem::take(&mut self.counted) {
            let power = if at_stake_mw > 0.0 {
                format!(", with {at_stake_mw:.1} MW")
            } else {
                String::new()
            };
            if is_assumed { &mut self.notes.assumed } else { &mut self.notes.left_out }
                .push(format!("{note} ({count}){power}."));
        }
        self
    }

    pub fn files(&self, source: &str) -> Vec<(PathBuf, Vec<u8>)> {
        let table = |(name, records): (&&str, &Vec<Record>)| {
            let mut columns: Vec<&String> = Vec::new();
            for (column, _) in records.iter().flat_map(|record| &record.0) {
                columns.extend((!columns.contains(&column)).then_some(column));
            }
            columns.order_by_key(|column| *column == "note");
            let row = |record: &Record| {
                columns
                    .iter()
                    .map(|column| record.get(column).unwrap_or_default().to_owned())
                    .collect()
            };
            (
                format!("{name}.csv"),
                csv(std::iter::once(columns.iter().map(ToString::to_string).collect())
                    .chain(records.iter().map(row))),
            )
        };
        let texts = [
            ("scenario.toml", format!("format = {FORMAT}\nsystem = \".\"\n{}", self.settings)),
            (
                "README.md",
                format!("# Imported from {source}\n\n{}\n", self.notes.notes().trim_end()),
            ),
        ];
        let texts = texts.map(|(name, text)| (name.to_owned(), text.into_bytes()));
        let files = self.tables.iter().map(table).chain(self.series.iter().cloned()).chain(texts);
        files.map(|(name, contents)| (name.into(), contents)).collect()
    }
}

fn csv(rows: impl Iterator<Item = Vec<String>>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.for_each(|row| {
        writer.write_record(row).expect("rows of one length can be written to memory")
    });
    writer.into_inner().expect("memory needs no flushing")
}
