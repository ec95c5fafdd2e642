//! Reading a result's tables back.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use arrow_array::RecordBatch;
use girante_formats::input::{Column, guarded};
use girante_model::error::{Place, Result};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::statistics::Statistics;

/// Some rows of a table. A column that it lacks has no values.
pub struct Stored(RecordBatch);

impl Stored {
    fn column(&self, name: &str) -> Option<Column> {
        Column::of(self.0.column_by_name(name)?)
    }

    /// Null is NaN.
    pub fn numbers(&self, name: &str) -> Vec<f64> {
        let Some(Column::Numbers(values)) = self.column(name) else { return Vec::new() };
        values.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect()
    }

    pub fn texts(&self, name: &str) -> Vec<String> {
        let Some(Column::Texts(values)) = self.column(name) else { return Vec::new() };
        values
    }
}

/// Gives the `columns` of a table a batch at a time, or nothing if the result has no such table. With a
/// `year`, it passes over most rows of other years.
pub fn scan(
    folder: &Path,
    table: &str,
    columns: &[&str],
    year: Option<f64>,
    take: &mut dyn FnMut(Stored),
) -> Result<()> {
    let path = folder.join(format!("{table}.parquet"));
    let may_hold = |group: &RowGroupMetaData| match (
        year,
        group.columns().first().and_then(|first| first.statistics()),
    ) {
        (Some(year), Some(Statistics::Int64(years))) => years
            .min_opt()
            .zip(years.max_opt())
            .is_none_or(|(&first, &last)| (first..=last).contains(&(year as i64))),
        _ => true,
    };
    let mut read = || -> Result<(), Box<dyn std::error::Error>> {
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let builder =
            ParquetRecordBatchReaderBuilder::try_new_with_options(File::open(&path)?, options)?;
        let mask = ProjectionMask::columns(builder.parquet_schema(), columns.iter().copied());
        let groups = (0..builder.metadata().num_row_groups())
            .filter(|&group| may_hold(builder.metadata().row_group(group)))
            .collect();
        for batch in builder
            .with_projection(mask)
            .with_row_groups(groups)
            .with_batch_size(1 << 14)
            .build()?
        {
            take(Stored(batch?));
        }
        Ok(())
    };
    let outcome = guarded(|| {
        if path.exists() {
            read().map_err(|error| format!("cannot be read: {error}"))
        } else {
            Ok(())
        }
    });
    Ok(outcome.map_err(|cause| Place::whole(path.display()).fault(cause))?)
}

/// Those of a table that the result has.
pub fn column_names(folder: &Path, table: &str) -> Result<Vec<String>> {
    let path = folder.join(format!("{table}.parquet"));
    let read = || -> Result<Vec<String>, Box<dyn std::error::Error>> {
        let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(&path)?)?;
        Ok(builder.parquet_schema().columns().iter().map(|one| one.name().to_owned()).collect())
    };
    let names = guarded(|| read().map_err(|error| format!("cannot be read: {error}")));
    Ok(names.map_err(|cause| Place::whole(path.display()).fault(cause))?)
}

/// For each of some columns of the trajectories, the `(hour, value)` of some hours of a logged year.
pub fn hourly(
    folder: &Path,
    columns: &[&str],
    year: f64,
    hours: &Range<f64>,
) -> Result<Vec<Vec<(f64, f64)>>> {
    let mut series = vec![Vec::new(); columns.len()];
    scan(
        folder,
        "trajectories",
        &[columns, &["year", "hour"]].concat(),
        Some(year),
        &mut |rows| {
            let times = Vec::from_iter(rows.numbers("year").into_iter().zip(rows.numbers("hour")));
            for (column, values) in columns.iter().zip(&mut series) {
                let all = times.iter().zip(rows.numbers(column));
                let own = all.filter(|&(&(other, hour), _)| other == year && hours.contains(&hour));
                values.extend(own.map(|(&(_, hour), value)| (hour, value)));
            }
        },
    )?;
    Ok(series)
}
