//! A series in a Parquet file. Its rows count as lines from 2, as if it had a header.

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Decimal128Type, Float32Type, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, RecordBatchReader, make_array};
use arrow_schema::{DataType, Field, TimeUnit};
use chrono::{DateTime, FixedOffset, Months, NaiveDateTime, Offset, TimeDelta, TimeZone};
use girante_model::ordering::Order;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::arrow::parquet_to_arrow_schema;
use parquet::file::metadata::FileMetaData;
use serde::Deserialize;

use super::cells::{Cells, MAX_CELLS};
use super::dates::Stamp;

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
    let frame = pandas_metadata(builder.metadata().file_metadata());
    let mut counters = range_indexes(&frame);
    let file = builder.metadata().file_metadata();
    // Only the writer's own schema knows time zones and periods.
    let written = parquet_to_arrow_schema(file.schema_descr(), file.key_value_metadata()).ok();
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
            let field = written.as_ref().and_then(|schema| schema.fields().get(position));
            let dates = field.and_then(|field| {
                periods(field, array).or_else(|| local_times(field, array, &frame))
            });
            dates.or_else(|| Column::of(array)).unwrap_or_else(|| unreadable(array))
        };
        let columns: Vec<Column> = columns.iter().map(column).collect();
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

/// Each cell names its type, so that it is refused only where its column is used.
fn unreadable(array: &ArrayRef) -> Column {
    let nulls = array.logical_nulls();
    let is_null = |row: usize| nulls.as_ref().is_some_and(|nulls| nulls.is_null(row));
    let text = |row: usize| match array.as_boolean_opt() {
        _ if is_null(row) => String::new(),
        Some(flags) => flags.value(row).to_string(),
        None => format!("a value of the type {}", array.data_type()),
    };
    Column::Texts((0..array.len()).map(text).collect())
}

/// The times of a column with a time zone, on the clocks of that zone. `frame` is what pandas says of the file.
fn local_times(field: &Field, array: &ArrayRef, frame: &serde_json::Value) -> Option<Column> {
    let DataType::Timestamp(_, Some(zone)) = field.data_type() else { return None };
    // The schema loses the zone where the writer had to change the unit of time.
    let column = frame["columns"]
        .as_array()
        .into_iter()
        .flatten()
        .find(|column| column["field_name"] == **field.name());
    let zone = column
        .and_then(|column| column["metadata"]["timezone"].as_str())
        .filter(|_| **zone == *"UTC")
        .unwrap_or(zone);
    let (fixed, named) = (zone.parse::<FixedOffset>().ok(), zone.parse::<chrono_tz::Tz>().ok());
    let local = |utc: NaiveDateTime| {
        let offset = fixed.or_else(|| Some(named?.offset_from_utc_datetime(&utc).fix()));
        let ahead = TimeDelta::seconds(offset.map_or(0, |offset| offset.local_minus_utc()).into());
        Stamp { time: utc.checked_add_signed(ahead).unwrap_or(utc), offset: Some(ahead) }
    };
    let text =
        |utc: Option<NaiveDateTime>| utc.map(|utc| local(utc).to_string()).unwrap_or_default();
    Some(Column::Texts(instants(array, field.data_type())?.into_iter().map(text).collect()))
}

/// The starts of pandas' periods, which it counts from 1970.
fn periods(field: &Field, array: &ArrayRef) -> Option<Column> {
    field.extension_type_name().filter(|&name| name == "pandas.period")?;
    let metadata: serde_json::Value = field.extension_type_metadata()?.parse().ok()?;
    let unit = metadata["freq"].as_str()?.trim_start_matches(|c: char| c.is_ascii_digit());
    let epoch = DateTime::UNIX_EPOCH.naive_utc();
    let start = |count: i64| match unit {
        "M" => (epoch - Months::new(12_000))
            .checked_add_months(Months::new(count.checked_add(12_000)?.try_into().ok()?)),
        "D" => epoch.checked_add_signed(TimeDelta::try_days(count)?),
        "h" | "H" => epoch.checked_add_signed(TimeDelta::try_hours(count)?),
        "min" | "T" => epoch.checked_add_signed(TimeDelta::try_minutes(count)?),
        _ => None,
    };
    let text = |count: Option<i64>| {
        count.and_then(start).map_or(format!("a period of `{unit}`"), |time| time.to_string())
    };
    Some(Column::Texts(array.as_primitive_opt::<Int64Type>()?.iter().map(text).collect()))
}

/// Of a column of dates or timestamps, in UTC if it has a zone.
fn instants(array: &ArrayRef, meant: &DataType) -> Option<Vec<Option<NaiveDateTime>>> {
    let at = |seconds: f64| Some(DateTime::from_timestamp(seconds.round() as i64, 0)?.naive_utc());
    let per_second = match meant {
        DataType::Date32 => {
            let days = array.as_primitive::<Date32Type>().iter();
            return Some(days.map(|days| at(f64::from(days?) * 86_400.0)).collect());
        }
        DataType::Timestamp(TimeUnit::Second, _) => 1.0,
        DataType::Timestamp(TimeUnit::Millisecond, _) => 1e3,
        DataType::Timestamp(TimeUnit::Microsecond, _) => 1e6,
        DataType::Timestamp(TimeUnit::Nanosecond, _) => 1e9,
        _ => return None,
    };
    let counts =
        make_array(array.to_data().into_builder().data_type(DataType::Int64).build().ok()?);
    Some(
        counts
            .as_primitive::<Int64Type>()
            .iter()
            .map(|count| at(count? as f64 / per_second))
            .collect(),
    )
}

/// A named index of evenly spaced numbers, such as `month`, which pandas writes only into the metadata.
#[derive(Deserialize)]
struct RangeIndex {
    name: String,
    start: f64,
    step: f64,
}

fn pandas_metadata(file: &FileMetaData) -> serde_json::Value {
    let entry = file.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
    entry.and_then(|entry| entry.value.as_ref()?.parse().ok()).unwrap_or_default()
}

fn range_indexes(frame: &serde_json::Value) -> Vec<RangeIndex> {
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
            DataType::Date32 | DataType::Timestamp(..) => {
                let zone = if matches!(array.data_type(), DataType::Timestamp(_, Some(_))) {
                    "Z"
                } else {
                    ""
                };
                let text = |time: Option<NaiveDateTime>| {
                    time.map(|time| format!("{time}{zone}")).unwrap_or_default()
                };
                Some(Self::Texts(
                    instants(array, array.data_type())?.into_iter().map(text).collect(),
                ))
            }
            _ => arrow_array::downcast_integer_array!(
                array => numbers(&mut array.iter().map(|value| Some(value? as f64))),
                _ => None
            ),
        }
    }
}
