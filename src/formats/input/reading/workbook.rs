//! The sheets of an `.xlsx` workbook.

use std::io;
use std::io::{Cursor, Read};

use calamine::{DataRef, Dimensions, Reader as _, Xlsx, XlsxError};

use super::cells::Cells;

pub const MAX_UNPACKED_BYTES: u64 = 1 << 30;

pub struct Workbook {
    sheets: Xlsx<Cursor<Vec<u8>>>,
    /// Whether the program that wrote it has left its formulas for a spreadsheet to calculate.
    is_uncalculated: bool,
}

impl Workbook {
    pub fn open(bytes: Vec<u8>) -> Result<Self, String> {
        let unreadable =
            |error: &dyn std::fmt::Display| format!("is not a workbook that can be read: {error}");
        if !fits_unpacked(&bytes).map_err(|error| unreadable(&error))? {
            return Err(format!(
                "is too large: a workbook unpacks to at most {} MB",
                MAX_UNPACKED_BYTES >> 20
            ));
        }
        let is_uncalculated = is_uncalculated(&bytes).unwrap_or(false);
        crate::input::guarded(|| {
            let sheets = Xlsx::new(Cursor::new(bytes)).map_err(|error| unreadable(&error))?;
            Ok(Self { sheets, is_uncalculated })
        })
    }

    pub fn sheets(&self) -> Vec<String> {
        self.sheets.sheet_names()
    }

    /// A fault has its row, if it is in one.
    pub fn cells(&mut self, sheet: &str) -> Result<Cells, (Option<u64>, String)> {
        let mut line = None;
        crate::input::guarded(|| self.read(sheet, &mut line)).map_err(|cause| (line, cause))
    }

    fn read(&mut self, sheet: &str, line: &mut Option<u64>) -> Result<Cells, String> {
        let unreadable = |error: XlsxError| format!("cannot be read: {error}");
        let mut cells = Cells::default();
        let mut blank = Vec::new();
        let mut reader = self.sheets.worksheet_cells_reader(sheet).map_err(unreadable)?;
        while let Some(cell) = reader.next_cell().map_err(unreadable)? {
            let (row, column) = cell.get_position();
            if let Some(last) =
                line.replace(u64::from(row) + 1).filter(|&last| last != u64::from(row) + 1)
            {
                cells.end_row(last)?;
            }
            let (text, number) = match cell.get_value() {
                DataRef::Empty => {
                    blank.push((row, column));
                    continue;
                }
                DataRef::Error(error) => {
                    return Err(format!("column {} holds the error {error}", column + 1));
                }
                DataRef::Int(value) => (value.to_string(), Some(*value as f64)),
                DataRef::Float(value) => (value.to_string(), Some(*value)),
                DataRef::Bool(value) => (value.to_string(), None),
                DataRef::SharedString(text) => ((*text).to_owned(), None),
                DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                    (text.clone(), None)
                }
                DataRef::DateTime(date) => {
                    let (year, month, day, hour, minute, second, milli) = date.to_ymd_hms_milli();
                    (
                        format!(
                            "{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}"
                        ),
                        None,
                    )
                }
            };
            if self.is_uncalculated && (number == Some(0.0) || text.is_empty()) {
                blank.push((row, column));
            }
            if !(cells.row_length()..1 << 14).contains(&(column as usize)) {
                return Err("its cells are out of order".to_owned());
            }
            (cells.row_length()..column as usize).for_each(|_| cells.push("", None));
            cells.push(&text, number);
        }
        cells.end_row(line.take().unwrap_or(1))?;
        drop(reader);
        for Dimensions { start: (row, column), .. } in
            self.sheets.merge_cells_by_sheet_name(sheet).map_err(unreadable)?
        {
            cells.merged.push((u64::from(row) + 1, column as usize));
        }

        // Scripts write formulas with no value or with 0, and those would pass for what was meant.
        let mut reader = self.sheets.worksheet_cells_reader(sheet).map_err(unreadable)?;
        while !blank.is_empty()
            && let Some(cell) = reader.next_formula().map_err(unreadable)?
        {
            if !cell.get_value().is_empty() && blank.binary_search(&cell.get_position()).is_ok() {
                *line = Some(u64::from(cell.get_position().0) + 1);
                return Err(format!(
                    "the formula `={}` has no value yet; open the workbook in a spreadsheet, calculate it and save it",
                    cell.get_value()
                ));
            }
        }
        Ok(cells)
    }
}

fn is_uncalculated(bytes: &[u8]) -> zip::result::ZipResult<bool> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    let text = io::read_to_string(archive.by_name("xl/workbook.xml")?)?;
    let marks = [r#"fullCalcOnLoad="1""#, r#"fullCalcOnLoad="true""#, r#"calcOnSave="0""#];
    Ok(marks.iter().any(|mark| text.contains(mark)))
}

/// The sizes that an archive states are checked first, as that is quick, and then the true ones.
fn fits_unpacked(bytes: &[u8]) -> zip::result::ZipResult<bool> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    let mut total =
        if archive.decompressed_size().is_some_and(|size| size > u128::from(MAX_UNPACKED_BYTES)) {
            u64::MAX
        } else {
            0
        };
    for entry in 0..archive.len() {
        if total <= MAX_UNPACKED_BYTES {
            total += io::copy(
                &mut archive.by_index(entry)?.take(MAX_UNPACKED_BYTES + 1 - total),
                &mut io::sink(),
            )?;
        }
    }
    Ok(total <= MAX_UNPACKED_BYTES)
}
