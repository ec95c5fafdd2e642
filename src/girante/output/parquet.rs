//! Parquet files that are written a batch of rows at a time.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray, TimestampMillisecondArray,
};
use arrow_schema::{DataType, Field, Schema};
use girante_engine::indices::Estimate;
use girante_model::error::{Error, Result};
use girante_model::{Calendar, FORMAT, Ticks};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use super::folder::Staged;

/// What a writer holds in memory before it writes a row group.
const ROW_GROUP_BYTES: usize = 4 << 20;

/// Small enough for a page to be compressed while it is still in the cache.
const PAGE_ROWS: usize = 4096;

/// Some rows of a table.
#[derive(Default)]
pub struct Rows {
    fields: Vec<Field>,
    arrays: Vec<ArrayRef>,
}

impl Rows {
    fn push(&mut self, name: &str, array: impl Array + 'static, nullable: bool) {
        let field = Field::new(name, array.data_type().clone(), nullable);
        let unit = unit_of(name).map(|unit| ("unit".to_owned(), unit.to_owned()));
        self.fields.push(field.with_metadata(HashMap::from_iter(unit)));
        self.arrays.push(Arc::new(array));
    }

    pub fn array(&mut self, name: &str, array: impl Array + 'static) {
        self.push(name, array, false);
    }

    pub fn numbers(&mut self, name: &str, values: impl Iterator<Item = f64>) {
        self.array(name, Float64Array::from_iter_values(values));
    }

    /// NaN is written as null too.
    pub fn optional_numbers(&mut self, name: &str, values: impl Iterator<Item = Option<f64>>) {
        let values = values.map(|value| value.filter(|value| !value.is_nan()));
        self.push(name, values.collect::<Float64Array>(), true);
    }

    /// The means, and their errors in a column of its own.
    pub fn estimate(&mut self, name: &str, values: impl Iterator<Item = Option<Estimate>>) {
        let values: Vec<Option<Estimate>> = values.collect();
        self.optional_numbers(name, values.iter().map(|&index| Some(index?.mean)));
        self.optional_numbers(&format!("{name}_se"), values.iter().map(|&index| Some(index?.se)));
    }

    /// Columns for each key of `rows`, which all have the same keys.
    pub fn estimates(&mut self, prefix: &str, rows: &[Vec<(&str, Option<Estimate>)>]) {
        for (position, (key, _)) in rows.iter().take(1).flatten().enumerate() {
            self.estimate(&format!("{prefix}_{key}"), rows.iter().map(|row| row[position].1));
        }
    }

    pub fn integers(&mut self, name: &str, values: impl Iterator<Item = i64>) {
        self.array(name, Int64Array::from_iter_values(values));
    }

    pub fn texts<'a>(&mut self, name: &str, values: impl Iterator<Item = &'a str>) {
        self.array(name, StringArray::from(values.collect::<Vec<_>>()));
    }

    /// The `timestamp` column, with no time zone.
    pub fn timestamps<'c>(&mut self, times: impl Iterator<Item = (&'c Calendar, Ticks)>) {
        let since_1970 = |(calendar, time): (&Calendar, Ticks)| calendar.timestamp(time);
        self.array("timestamp", TimestampMillisecondArray::from_iter_values(times.map(since_1970)));
    }
}

/// Names end in their unit, but for rates and costs.
fn unit_of(name: &str) -> Option<&'static str> {
    const BY_ENDING: [(&str, &str); 18] = [
        ("_mw", "MW"),
        ("_mwh", "MWh"),
        ("_h", "h"),
        ("_s", "s"),
        ("_deg", "deg"),
        ("_hz", "Hz"),
        ("_pu", "pu"),
        ("_days", "d"),
        ("_ppm", "ppm"),
        ("_lolc", "currency"),
        ("_cost", "currency"),
        ("price", "currency/MWh"),
        ("_starts", "occurrences"),
        ("_lolf", "occurrences"),
        ("_f_healthy", "occurrences"),
        ("_f_marginal", "occurrences"),
        ("_ef", "occurrences"),
        ("_efr", "occurrences"),
    ];
    let name = Some(name.trim_end_matches("_se")).filter(|name| !name.starts_with("series_"))?;
    BY_ENDING.into_iter().find_map(|(ending, unit)| name.ends_with(ending).then_some(unit))
}

pub struct ParquetFile {
    path: PathBuf,
    schema: Arc<Schema>,
    writer: ArrowWriter<File>,
}

impl ParquetFile {
    /// The `first` rows set the columns. There may be none.
    pub fn create(folder: &Staged, name: &str, first: Rows) -> Result<Self> {
        let (file, path) = folder.create(name)?;
        let units: serde_json::Map<_, _> = (first.fields.iter())
            .filter_map(|field| Some((field.name().clone(), unit_of(field.name())?.into())))
            .collect();
        let metadata = [
            ("girante.format", FORMAT.to_string()),
            ("girante.version", env!("CARGO_PKG_VERSION").to_owned()),
            ("girante.units", serde_json::Value::from(units).to_string()),
        ]
        .map(|(key, value)| (key.to_owned(), value));

        // Hashing numbers into dictionaries and scanning them for statistics would triple the time.
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_column_statistics_enabled("year".into(), EnabledStatistics::Chunk)
            .set_offset_index_disabled(true)
            .set_data_page_row_count_limit(PAGE_ROWS)
            .set_max_row_group_bytes(Some(ROW_GROUP_BYTES))
            .set_key_value_metadata(Some(
                metadata.clone().map(|(key, value)| KeyValue::new(key, value)).into(),
            ));
        let is_text =
            |field: &&Field| matches!(field.data_type(), DataType::Utf8 | DataType::Dictionary(..));
        for field in first.fields.iter().filter(is_text) {
            properties =
                properties.set_column_dictionary_enabled(field.name().as_str().into(), true);
        }

        let schema =
            Arc::new(Schema::new_with_metadata(first.fields.clone(), HashMap::from(metadata)));
        let writer = ArrowWriter::try_new(file, schema.clone(), Some(properties.build()));
        let writer = writer.map_err(cause).map_err(Error::writing(&path))?;
        let mut file = Self { path, schema, writer };
        file.write(first)?;
        Ok(file)
    }

    pub fn write(&mut self, rows: Rows) -> Result<()> {
        let batch =
            RecordBatch::try_new(self.schema.clone(), rows.arrays).map_err(ParquetError::from);
        batch
            .and_then(|batch| self.writer.write(&batch))
            .map_err(cause)
            .map_err(Error::writing(&self.path))
    }

    pub fn finish(self) -> Result<()> {
        let file = self.writer.into_inner().map_err(cause);
        file.and_then(|file| file.sync_all()).map_err(Error::writing(&self.path))
    }
}

/// The system's own error, if that is what the encoder met.
fn cause(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => {
            inner.downcast().map_or_else(io::Error::other, |error| *error)
        }
        other => io::Error::other(other),
    }
}
