//! A series in a Parquet file. Its rows count as lines from 2, as if it had a header.

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Decimal128Type, Float32Type, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, RecordBatchReader, make_array};
use arrow_schema::{DataType, TimeUnit};
use chrono::DateTime;
use girante_model::ordering::Order;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::metadata::FileMetaData;
use serde::Deserialize;

use super::cells::{Cells, MAX_CELLS};

pub fn cells(bytes: Vec<u8>) -> Result<Cells, String> {
    crate::input::guarded(|| {
        read(bytes).map_err(|error| format!("cannot be read as a Parquet series: {error}"))
    })
}

fn read(bytes: Vec<u8>) -> Result<Cells, Box<dyn std::error::Error>> {
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let builder =
        ParquetRecordBatchReaderBuilder::try_new_with_options(bytes::Bytes::from(bytes), options)?;
    if builder.metadata().file_metadata().num_rows() as f64 * builder.schema().fields().len() as f64
        > MAX_CELLS as f64
    {
        return Err(format!("a table has at most {MAX_CELLS} cells").into());
    }
    let mut counters = range_indexes(builder.metadata().file_metadata());
    let reader = builder.build()?;
    let mut cells = Cells::default();
    let mut line = 1;
    // The index of a data frame comes last, and goes first as in its CSV.
    let schema = reader.schema();
    let is_index = |column: usize| schema.field(column).name().starts_with("__index_level_");
    let mut columns: Vec<usize> = (0..schema.fields().len()).collect();
    columns.order_by_key(|&column| !is_index(column));
    columns.iter().for_each(|&column| {
        cells.push(if is_index(column) { "" } else { schema.field(column).name() }, None)
    });
    counters.iter().for_each(|index| cells.push(&index.name, None));
    cells.end_row(line)?;
    for batch in reader {
        let batch = batch?;
        let column = |&position: &usize| {
            let array = batch.column(position);
            Column::of(array).ok_or_else(|| {
                format!(
                    "`{}` holds {}, not numbers or dates",
                    schema.field(position).name(),
                    array.data_type()
                )
            })
        };
        let columns: Vec<Column> = columns.iter().map(column).collect::<Result<_, _>>()?;
        for row in 0..batch.num_rows() {
            for column in &columns {
                match column {
                    Column::Numbers(values) if values[row].is_some_and(f64::is_nan) => {
                        cells.push("NaN", None)
                    }
                    // So that a row of nulls is not taken for a blank line.
                    Column::Numbers(values) => {
                        cells.push(if values[row].is_some() { "" } else { "null" }, values[row])
                    }
                    Column::Texts(values) => cells.push(&values[row], None),
                }
            }
            for index in &mut counters {
                cells.push("", Some(index.start));
                index.start += index.step;
            }
            line += 1;
            cells.end_row(line)?;
        }
    }
    Ok(cells)
}

/// A named index of evenly spaced numbers, such as `month`, which pandas writes only into the metadata.
#[derive(Deserialize)]
struct RangeIndex {
    name: String,
    start: f64,
    step: f64,
}

fn range_indexes(file: &FileMetaData) -> Vec<RangeIndex> {
    let entry = file.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
    let frame: serde_json::Value =
        entry.and_then(|entry| entry.value.as_ref()?.parse().ok()).unwrap_or_default();
    let indexes = frame["index_columns"].as_array().into_iter().flatten();
    indexes.filter_map(|index| RangeIndex::deserialize(index).ok()).collect()
}

/// A batch of one column. Dates are texts.
pub enum Column {
    Numbers(Vec<Option<f64>>),
    Texts(Vec<String>),
}

impl Column {
    pub fn of(array: &ArrayRef) -> Option<Self> {
        let numbers =
            |values: &mut dyn Iterator<Item = Option<f64>>| Some(Self::Numbers(values.collect()));
        let times = |seconds: &mut dyn Iterator<Item = Option<f64>>, zone: &str| {
            let text = |seconds: Option<f64>| {
                Some(format!(
                    "{}{zone}",
                    DateTime::from_timestamp(seconds?.round() as i64, 0)?.naive_utc()
                ))
            };
            Some(Self::Texts(seconds.map(|seconds| text(seconds).unwrap_or_default()).collect()))
        };
        match array.data_type() {
            DataType::Float64 => numbers(&mut array.as_primitive::<Float64Type>().iter()),
            DataType::Float32 => numbers(
                &mut array.as_primitive::<Float32Type>().iter().map(|value| value.map(f64::from)),
            ),
            DataType::Decimal128(_, scale) => numbers(
                &mut array
                    .as_primitive::<Decimal128Type>()
                    .iter()
                    .map(|value| Some(value? as f64 / 10_f64.powi((*scale).into()))),
            ),
            DataType::Utf8 => Some(Self::Texts(
                array
                    .as_string::<i32>()
                    .iter()
                    .map(|text| text.unwrap_or_default().to_owned())
                    .collect(),
            )),
            DataType::Date32 => times(
                &mut array
                    .as_primitive::<Date32Type>()
                    .iter()
                    .map(|days| Some(f64::from(days?) * 86_400.0)),
                "",
            ),
            DataType::Timestamp(unit, zone) => {
                let per_second = [
                    (TimeUnit::Millisecond, 1e3),
                    (TimeUnit::Microsecond, 1e6),
                    (TimeUnit::Nanosecond, 1e9),
                ];
                let per_second = per_second
                    .iter()
                    .find(|(other, _)| other == unit)
                    .map_or(1.0, |&(_, count)| count);
                let counts = make_array(
                    array.to_data().into_builder().data_type(DataType::Int64).build().ok()?,
                );
                let mut seconds = counts
                    .as_primitive::<Int64Type>()
                    .iter()
                    .map(|count| Some(count? as f64 / per_second));
                times(&mut seconds, if zone.is_some() { "Z" } else { "" })
            }
            _ => arrow_array::downcast_integer_array!(
                array => numbers(&mut array.iter().map(|value| Some(value? as f64))),
                _ => None
            ),
        }
    }
}
