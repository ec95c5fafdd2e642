//! What the tests share.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{ArrayRef, RecordBatchReader};
use arrow_schema::DataType;
use girante::{Estimate, Run, Scenario, Summary};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use tempfile::TempDir;

pub const UNITS: &str =
    "id,capacity_mw,mttf_h,mttr_h,startup_min\nA,100,90,10,240\nB,60,45,5,10\nC,60,45,5,60\n";
pub const LOAD: &str = "load_mw\n80\n90\n150\n170\n130\n60\n";

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A folder with a small valid system, in which `files` are added or replaced.
pub fn system<T: AsRef<[u8]>>(files: &[(&str, T)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let defaults = [("units.csv", UNITS.as_bytes()), ("load.csv", LOAD.as_bytes())];
    for (name, text) in
        defaults.into_iter().chain(files.iter().map(|(name, text)| (*name, text.as_ref())))
    {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

/// The same, with a scenario that has these `keys`.
pub fn system_with(keys: &str, files: &[(&str, &str)]) -> TempDir {
    system(&[files, &[("scenario.toml", &format!("system = \".\"\n{keys}\n"))]].concat())
}

pub fn load_table(values: impl IntoIterator<Item = impl ToString>) -> String {
    values
        .into_iter()
        .fold("load_mw\n".to_owned(), |table, value| table + &value.to_string() + "\n")
}

pub fn scenario(source: impl AsRef<Path>, years: u32, overrides: &[&str]) -> Scenario {
    let exactly = format!("simulation.years={years}");
    Scenario::load_with(source, [overrides, &[&exactly]].concat()).unwrap()
}

pub fn simulate(source: impl AsRef<Path>, years: u32, overrides: &[&str]) -> Summary {
    Run::new(&scenario(source, years, overrides)).simulate().unwrap()
}

pub fn convolve(source: impl AsRef<Path>, overrides: &[&str]) -> Summary {
    Run::new(&Scenario::load_with(source, overrides).unwrap()).convolve().unwrap()
}

/// A simulation with its result folder.
pub struct Written {
    pub summary: Summary,
    pub folder: TempDir,
}

impl Written {
    pub fn new(scenario: &Scenario, trajectories: &str) -> Self {
        Self::from(Run::new(scenario).trajectories(trajectories.parse().unwrap()))
    }

    pub fn from(run: Run<'_>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { summary: run.out(folder.path()).simulate().unwrap(), folder }
    }

    pub fn table(&self, name: &str) -> Table {
        Table::read(&self.folder.path().join(format!("{name}.parquet")))
    }
}

#[derive(Debug, PartialEq)]
pub struct Table(pub BTreeMap<String, Vec<ArrayRef>>);

impl Table {
    pub fn read(path: &Path) -> Self {
        let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap()).unwrap();
        let reader = builder.build().unwrap();
        let names: Vec<String> =
            reader.schema().fields().iter().map(|field| field.name().clone()).collect();
        let mut columns = vec![Vec::new(); names.len()];
        for batch in reader {
            columns
                .iter_mut()
                .zip(batch.unwrap().columns())
                .for_each(|(parts, part)| parts.push(part.clone()));
        }
        Self(names.into_iter().zip(columns).collect())
    }

    fn cast(&self, column: &str, to: DataType) -> impl Iterator<Item = ArrayRef> {
        let parts = self.0.get(column).unwrap_or_else(|| panic!("no column {column}"));
        parts.iter().map(move |part| arrow_cast::cast(part, &to).unwrap())
    }

    /// Null is NaN.
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        let values = |part: ArrayRef| part.as_primitive::<Float64Type>().iter().collect::<Vec<_>>();
        self.cast(column, DataType::Float64)
            .flat_map(values)
            .map(|value| value.unwrap_or(f64::NAN))
            .collect()
    }

    pub fn texts(&self, column: &str) -> Vec<String> {
        let values = |part: ArrayRef| {
            part.as_string::<i32>().iter().flatten().map(str::to_owned).collect::<Vec<_>>()
        };
        self.cast(column, DataType::Utf8).flat_map(values).collect()
    }

    pub fn sum(&self, column: &str) -> f64 {
        self.numbers(column).iter().sum()
    }

    /// The sum of a column over the rows of one year.
    pub fn sum_in(&self, year: f64, column: &str) -> f64 {
        let rows = self.numbers("year").into_iter().zip(self.numbers(column));
        rows.filter(|&(other, _)| other == year).map(|(_, value)| value).sum()
    }
}

#[track_caller]
pub fn assert_near(what: &str, found: f64, expected: f64, relative: f64) {
    // Only an expected 0 has no scale of its own.
    let tolerance = if expected == 0.0 { 1e-12 } else { relative * expected.abs() };
    assert!((found - expected).abs() <= tolerance, "{what} is {found}, not {expected}");
}

/// Within four standard errors, which must be small enough for that to mean something.
#[track_caller]
pub fn assert_agrees(what: &str, found: Estimate, expected: f64) {
    assert!(
        found.se <= 0.06 * expected.abs(),
        "{what} is {found}: too imprecise to test against {expected}"
    );
    assert!(
        (found.mean - expected).abs() <= 4.0 * found.se + 1e-9,
        "{what} is {found}, not {expected}"
    );
}

/// Checks every simulated index against its exact value, where there is one. Gives how many.
#[track_caller]
pub fn assert_all_agree(simulated: &girante::Indices, exact: &girante::Indices) -> usize {
    let pairs = simulated.entries().into_iter().zip(exact.entries());
    let known = pairs.filter_map(|((key, found), (exact_key, exact))| {
        (key == exact_key).then_some((key, found?, exact?.mean))
    });
    known.map(|(key, found, exact)| assert_agrees(key, found, exact)).count()
}

/// The same files, with the same texts and the same values in every table.
#[track_caller]
pub fn assert_same_result(one: &Path, other: &Path) {
    let names = |folder: &Path| {
        std::collections::BTreeSet::from_iter(
            fs::read_dir(folder)
                .unwrap()
                .map(|entry| entry.unwrap().file_name().into_string().unwrap()),
        )
    };
    assert_eq!(names(one), names(other));
    for name in names(one) {
        let [one, other] = [one, other].map(|folder| folder.join(&name));
        let is_same = if name.ends_with(".parquet") {
            Table::read(&one) == Table::read(&other)
        } else {
            fs::read(one).unwrap() == fs::read(other).unwrap()
        };
        assert!(is_same, "{name} differs");
    }
}
