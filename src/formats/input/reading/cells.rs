//! A table's cells, whatever kind of file they came from.

use std::borrow::Cow;
use std::ops::Range;

use girante_model::composed;

use super::numbers::Readings;

/// Enough for 2000 hourly series, or 190 at five minutes.
pub const MAX_CELLS: usize = 20_000_000;
/// How many rows may stand above the header.
pub const MAX_TITLE_ROWS: usize = 40;

/// Names that mark a row as a header.
const ANCHORS: [&str; 14] = [
    "id",
    "unit",
    "branch",
    "set",
    "profile",
    "key",
    "load_mw",
    "capacity_mw",
    "timestamp",
    "hour",
    "month",
    "hour_of_day",
    "start",
    "from_bus",
];

#[derive(Default)]
pub struct Cells {
    text: String,
    cells: Vec<Stored>,
    /// The line of each row that is not blank, and its cells.
    rows: Vec<(u64, Range<usize>)>,
    /// Between the columns of a text file, if it has several.
    pub delimiter: Option<u8>,
    /// The line and the column at which each block of merged cells begins.
    pub merged: Vec<(u64, usize)>,
}

#[derive(Clone, Copy)]
struct Stored {
    start: u32,
    end: u32,
    /// NaN for text.
    number: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Cell<'c> {
    pub text: &'c str,
    /// Present if the file holds it as a number, so that there is no notation to read.
    pub number: Option<f64>,
}

impl Cell<'_> {
    pub fn is_empty(&self) -> bool {
        self.text.is_empty() && self.number.is_none()
    }

    /// Whether the cell is empty, or has one of the marks that exports write for a missing value.
    pub fn is_gap(self) -> bool {
        const MARKS: [&str; 10] =
            ["", "n/e", "n/a", "#n/a", "na", "nan", "null", "none", "-", "--"];
        self.number.is_none() && MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(self.text))
    }

    /// Whether the cell is a number with either decimal mark.
    pub fn is_number(self) -> bool {
        self.number.is_some() || Readings::of(self.text) != Readings::of("")
    }
}

impl Cells {
    /// With no rows, for some of the same cells in another order.
    pub fn empty_like(&self) -> Self {
        Self { delimiter: self.delimiter, ..Self::default() }
    }

    pub fn push(&mut self, text: &str, number: Option<f64>) {
        let start = self.text.len() as u32;
        self.text.push_str(&composed(trimmed(text)));
        self.cells.push(Stored {
            start,
            end: self.text.len() as u32,
            number: number.unwrap_or(f64::NAN),
        });
    }

    /// How many cells the row that is being filled has.
    pub fn row_length(&self) -> usize {
        self.cells.len() - self.rows.last().map_or(0, |(_, cells)| cells.end)
    }

    /// Drops the row if it is blank.
    pub fn end_row(&mut self, line: u64) -> Result<(), String> {
        let cells = self.cells.len() - self.row_length()..self.cells.len();
        if cells.end > MAX_CELLS || self.text.len() > u32::MAX as usize / 2 {
            return Err(format!("is too large: a table has at most {MAX_CELLS} cells"));
        }
        if self.cells[cells.clone()].iter().all(|&cell| self.open(cell).is_empty()) {
            self.cells.truncate(cells.start);
        } else {
            self.rows.push((line, cells));
        }
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn line(&self, row: usize) -> u64 {
        self.rows[row].0
    }

    #[inline]
    fn open(&self, Stored { start, end, number }: Stored) -> Cell<'_> {
        Cell {
            text: &self.text[start as usize..end as usize],
            number: (!number.is_nan()).then_some(number),
        }
    }

    #[inline]
    pub fn get(&self, row: usize, column: usize) -> Cell<'_> {
        self.cells[self.rows[row].1.clone()]
            .get(column)
            .map(|&cell| self.open(cell))
            .unwrap_or_default()
    }

    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = Cell<'_>> {
        self.cells[self.rows[row].1.clone()].iter().map(|&cell| self.open(cell))
    }
}

#[inline]
fn trimmed(text: &str) -> &str {
    let is_plain = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_alphanumeric);
    if is_plain(text.as_bytes().first()) && is_plain(text.as_bytes().last()) {
        return text;
    }
    let text = text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    });
    // The apostrophe that keeps a spreadsheet from taking a name for a formula.
    text.strip_prefix('\'').filter(|rest| looks_like_a_formula(rest)).unwrap_or(text)
}

/// For a cell of a file that we write: with an apostrophe, if a spreadsheet would take it for a formula.
pub fn as_plain_text(text: &str) -> Cow<'_, str> {
    if looks_like_a_formula(text) { format!("'{text}").into() } else { text.into() }
}

fn looks_like_a_formula(text: &str) -> bool {
    text.starts_with(['=', '+', '-', '@'])
}

/// The form in which names of columns, sheets and profiles, and keywords, are compared.
pub fn normalised(name: &str) -> String {
    let name = composed(name).to_lowercase();
    name.split_whitespace().collect::<Vec<_>>().join("_")
}

/// Which of the first rows is the header: the one with most of the usual names, or else the last
/// above the first row of plain numbers, or else the first that is not a title.
pub fn header_among<'c>(rows: impl Iterator<Item = Vec<&'c str>>) -> usize {
    let rows: Vec<Vec<&str>> = rows.take(MAX_TITLE_ROWS + 2).collect();
    let anchors = |row: &[&str]| {
        let name = |cell: &str| normalised(cell).replace(['(', ')', '[', ']'], "");
        row.iter().filter(|cell| ANCHORS.contains(&name(cell).as_str())).count()
    };
    let has_words = |row: &Vec<&str>| {
        row.iter().any(|cell| cell.chars().any(|c| c.is_alphabetic() && !"eETZ".contains(c)))
    };
    let is_blank = |row: &Vec<&str>| row.iter().all(|cell| cell.trim().is_empty());
    let first_numbers = rows.iter().position(|row| !has_words(row) && !is_blank(row));
    let best = rows
        .iter()
        .enumerate()
        .rev()
        .max_by_key(|(_, row)| anchors(row))
        .filter(|(_, row)| anchors(row) > 0);
    let found = best
        .map(|(position, _)| position)
        .or_else(|| rows[..first_numbers?].iter().rposition(has_words));
    // A title has fewer cells than the table below it.
    let width = |row: &Vec<&str>| row.iter().filter(|cell| !cell.trim().is_empty()).count();
    let widest = rows.iter().map(width).max().unwrap_or(0);
    found.or(rows.iter().position(|row| 2 * width(row) > widest)).unwrap_or(0)
}

/// Reads text whose lines end in `\n`. Its header shows what separates the columns. Gives the line
/// of a fault, if it has one.
pub fn from_text(text: &str) -> Result<Cells, (Option<u64>, String)> {
    const DELIMITERS: [char; 4] = [',', '|', ';', '\t'];
    let lines = || text.lines().filter(|line| !line.trim().is_empty());
    let pieces =
        |line| str::split(line, DELIMITERS).map(|cell| cell.trim().trim_matches('"')).collect();
    let header = lines().nth(header_among(lines().map(pieces))).unwrap_or_default();
    let count = |delimiter: &char| {
        header
            .split('"')
            .step_by(2)
            .map(|unquoted| unquoted.matches(*delimiter).count())
            .sum::<usize>()
    };
    let delimiter = DELIMITERS
        .into_iter()
        .max_by_key(count)
        .filter(|delimiter| count(delimiter) > 0)
        .map(|delimiter| delimiter as u8);

    let mut builder = csv::ReaderBuilder::new();
    let mut reader = builder
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter.unwrap_or(0))
        .from_reader(text.as_bytes());
    let mut cells = Cells { delimiter, ..Cells::default() };
    let mut record = csv::StringRecord::new();
    cells.text.reserve(text.len());
    // Flexible records of valid text cannot fail to parse.
    while reader.read_record(&mut record).unwrap_or(false) {
        // A record's position is before the empty lines that lead up to it.
        let (line, byte) = record.position().map_or((1, 0), |at| (at.line(), at.byte() as usize));
        let line =
            line + text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count() as u64;
        // An open quote swallows the rows after it, up to the next quote.
        let swallowed = || {
            record.iter().any(|cell| {
                cell.lines().skip(1).any(|rest| {
                    delimiter.is_none_or(|delimiter| {
                        rest.matches(delimiter as char).count() >= count(&(delimiter as char))
                    })
                })
            })
        };
        if record.as_slice().contains('\n') && swallowed() {
            return Err((
                Some(line),
                "a quote opens here and does not close in this row".to_owned(),
            ));
        }
        for cell in record.iter().take(MAX_CELLS + 1) {
            let unquoted = cell
                .strip_prefix(' ')
                .and_then(|cell| cell.trim().strip_prefix('"')?.strip_suffix('"'));
            cells.push(unquoted.unwrap_or(cell), None);
        }
        cells.end_row(line).map_err(|cause| (None, cause))?;
    }
    Ok(cells)
}
