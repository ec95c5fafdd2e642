//! The one table reader: a header, rows, and cells that report their own faults.
//!
//! A getter that returns `None` for a cell that is filled in, or required, has noted an error.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use chrono::NaiveDateTime;
use csv::{ReaderBuilder, StringRecord, Trim};

use super::reader::Reader;
use super::source::Source;
use super::{dates, suggest};
use crate::error::Place;

pub struct Table<'r> {
    pub reader: &'r Reader,
    source: Source,
    header_line: u64,
    /// In lower case. Columns with no name have an empty one.
    names: Vec<String>,
    positions: HashMap<String, usize>,
    rows: Vec<(u64, StringRecord)>,
}

/// The form in which names of columns are compared.
pub fn normalised(name: &str) -> String {
    name.trim().to_lowercase()
}

impl<'r> Table<'r> {
    pub fn open(reader: &'r Reader, source: &Source) -> Option<Self> {
        let text = reader.text(source)?;
        reader.hash(source, &text);
        let mut rows = records(&text);
        if rows.is_empty() {
            return reader.error(Place::whole(source), "is empty; it needs a header row");
        }
        let (header_line, header) = rows.remove(0);
        let header_place = || Place::line(source, header_line);
        if header.len() == 1 && header[0].contains([';', '\t']) {
            let cause = "columns must be separated by commas, and numbers have a decimal point";
            return reader.error(header_place(), cause);
        }
        let names: Vec<String> = header.iter().map(normalised).collect();
        let mut positions = HashMap::new();
        for (position, name) in names.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
            if positions.insert(name.clone(), position).is_some() {
                return reader.error(header_place(), format!("the column `{name}` is repeated"));
            }
        }
        let table = Self { reader, source: source.clone(), header_line, names, positions, rows };
        let fits = table.rows().all(|row| row.fits_header() && row.is_data());
        fits.then_some(table)
    }

    /// Opens a table that may be absent.
    pub fn open_if_present(reader: &'r Reader, source: &Source) -> Option<Self> {
        source.is_file().then(|| Self::open(reader, source)).flatten()
    }

    pub fn place(&self) -> Place {
        Place::line(&self.source, self.header_line)
    }

    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str).filter(|name| !name.is_empty())
    }

    pub fn has(&self, column: &str) -> bool {
        self.positions.contains_key(column)
    }

    /// Whether any row fills this column in.
    pub fn uses(&self, column: &str) -> bool {
        self.rows().any(|row| row.text(column).is_some())
    }

    /// Notes an error for each of `columns` that is missing.
    pub fn require(&self, columns: &[&str]) -> Option<()> {
        let missing: Vec<_> = columns.iter().filter(|column| !self.has(column)).collect();
        for column in &missing {
            let found = self.columns().collect::<Vec<_>>().join(", ");
            let cause = format!("the column `{column}` is missing; the header has {found}");
            self.reader.refuse(self.place(), cause);
        }
        missing.is_empty().then_some(())
    }

    /// Warns of each column that is not among `known`.
    pub fn warn_of_others(&self, known: &[&str]) {
        for column in self.columns().filter(|column| !known.contains(column)) {
            let cause = format!("the column `{column}` is not used{}", suggest(column, known));
            self.reader.warn(self.place(), cause);
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(|(line, cells)| Row { table: self, line: *line, cells })
    }

    /// Reads every row, so that each reports its faults, and gives the values if none had any.
    pub fn read_rows<'t, T>(&'t self, read: impl FnMut(Row<'t>) -> Option<T>) -> Option<Vec<T>> {
        self.rows().map(read).collect::<Vec<_>>().into_iter().collect()
    }

    /// Whole columns, with every cell filled in.
    pub fn numbers(&self, columns: &[String], range: RangeInclusive<f64>) -> Option<Vec<Vec<f64>>> {
        let all: Vec<_> = columns
            .iter()
            .map(|column| self.read_rows(|row| row.required_number(column, range.clone())))
            .collect();
        all.into_iter().collect()
    }

    /// The first blank line between two rows.
    pub fn first_gap(&self) -> Option<Place> {
        let lines = || std::iter::once(self.header_line).chain(self.rows().map(|row| row.line));
        let (before, _) =
            lines().zip(lines().skip(1)).find(|(before, after)| after - before > 1)?;
        Some(Place::line(&self.source, before + 1))
    }
}

/// The rows that are not blank, each with its line.
fn records(text: &str) -> Vec<(u64, StringRecord)> {
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).trim(Trim::All);
    // Flexible records of valid text cannot fail to parse.
    (builder.from_reader(text.as_bytes()).into_records().flatten())
        .filter(|record| record.iter().any(|cell| !cell.is_empty()))
        .map(|record| {
            // A record's position is before the empty lines that lead up to it.
            let (line, byte) = record.position().map_or((1, 0), |at| (at.line(), at.byte()));
            let skipped = text.as_bytes()[byte as usize..].iter().take_while(|&&b| b == b'\n');
            (line + skipped.count() as u64, record)
        })
        .collect()
}

#[derive(Clone, Copy)]
pub struct Row<'t> {
    table: &'t Table<'t>,
    pub line: u64,
    cells: &'t StringRecord,
}

impl<'t> Row<'t> {
    pub fn place(&self) -> Place {
        Place::line(&self.table.source, self.line)
    }

    pub fn error<T>(&self, cause: impl Into<String>) -> Option<T> {
        self.table.reader.error(self.place(), cause)
    }

    pub fn reader(&self) -> &'t Reader {
        self.table.reader
    }

    /// The value, or else notes why there is none.
    pub fn accept<T>(&self, found: Result<T, String>) -> Option<T> {
        found.map_or_else(|cause| self.error(cause), Some)
    }

    pub fn refuse(&self, cause: impl Into<String>) {
        self.table.reader.refuse(self.place(), cause);
    }

    pub fn warn(&self, cause: impl Into<String>) {
        self.table.reader.warn(self.place(), cause);
    }

    /// A value under no heading is most often half of a number with a comma in it.
    fn fits_header(&self) -> bool {
        let names = &self.table.names;
        let is_stray = |&(position, cell): &(usize, &str)| {
            !cell.is_empty()
                && names.get(position).is_none_or(|name| name.is_empty() && position > 0)
        };
        let stray = self.cells.iter().enumerate().find(is_stray);
        if let Some((position, cell)) = stray {
            self.refuse(format!(
                "`{cell}` is in column {}, which has no name; the header must be the first row, \
                 and numbers have a decimal point and no thousands separator",
                position + 1
            ));
        }
        stray.is_none()
    }

    /// A spreadsheet's row of totals would count everything twice.
    fn is_data(&self) -> bool {
        let label = self.cells.iter().find(|cell| !cell.is_empty()).unwrap_or_default();
        let is_total = ["total", "totals", "grand total", "sum"]
            .contains(&label.to_lowercase().trim_end_matches(':'));
        if is_total {
            self.refuse(format!(
                "`{label}` looks like a row of totals; delete it, or give it another name"
            ));
        }
        !is_total
    }

    /// The cell, unless it is empty or the column is absent.
    pub fn text(&self, column: &str) -> Option<&'t str> {
        self.cells.get(*self.table.positions.get(column)?).filter(|cell| !cell.is_empty())
    }

    pub fn required_text(&self, column: &str) -> Option<&'t str> {
        self.text(column).or_else(|| self.error(format!("`{column}` is empty")))
    }

    pub fn number(&self, column: &str, range: RangeInclusive<f64>) -> Option<f64> {
        let text = self.text(column)?;
        let problem = match text.parse::<f64>() {
            Ok(value) if range.contains(&value) => return Some(value + 0.0), // -0 becomes 0
            Ok(value) if !value.is_finite() => "is not a finite number".to_owned(),
            Ok(value) if value < 0.0 && *range.start() == 0.0 => "must not be negative".to_owned(),
            Ok(_) => format!("must be from {} to {}", range.start(), range.end()),
            Err(_) if text.contains(',') => "must have a decimal point and no comma".to_owned(),
            Err(_) => "is not a number".to_owned(),
        };
        self.error(format!("`{column}` is `{text}`, which {problem}"))
    }

    pub fn is_number(&self, column: &str) -> bool {
        self.text(column).is_some_and(|text| text.parse::<f64>().is_ok())
    }

    pub fn required_number(&self, column: &str, range: RangeInclusive<f64>) -> Option<f64> {
        self.required_text(column)?;
        self.number(column, range)
    }

    pub fn whole(&self, column: &str, range: RangeInclusive<u32>) -> Option<u32> {
        let value = self.number(column, f64::from(*range.start())..=f64::from(*range.end()))?;
        if value.fract() != 0.0 {
            return self.error(format!("`{column}` is `{value}`, which is not a whole number"));
        }
        Some(value as u32)
    }

    pub fn required_whole(&self, column: &str, range: RangeInclusive<u32>) -> Option<u32> {
        self.required_text(column)?;
        self.whole(column, range)
    }

    pub fn flag(&self, column: &str) -> Option<bool> {
        let text = self.text(column)?;
        match text.to_lowercase().as_str() {
            "true" | "yes" | "1" => Some(true),
            "false" | "no" | "0" => Some(false),
            _ => self.error(format!("`{column}` is `{text}`, which must be true or false")),
        }
    }

    pub fn required_date(&self, column: &str) -> Option<NaiveDateTime> {
        let text = self.required_text(column)?;
        dates::parse(text).or_else(|| {
            self.error(format!(
                "`{column}` is `{text}`, which is not a date like 2030-01-31 or 2030-01-31 18:00"
            ))
        })
    }
}
