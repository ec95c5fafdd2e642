//! The native half of the Python package: arguments to library calls, as the command line has them.
//!
//! A result crosses as its JSON and its text, and `girante/results.py` gives it its shape.

mod cluster;
mod job;
mod scenario;

use std::ffi::OsString;
use std::fmt::Display;
use std::path::PathBuf;

use girante::{Error, Estimate, Import, Task};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use serde::Serialize;

/// A result as JSON, and as the program prints it.
type Shown = (String, String);

fn shown(result: &(impl Display + Serialize)) -> Shown {
    (serde_json::json!(result).to_string(), result.to_string())
}

pyo3::import_exception!(girante.errors, GiranteError);
pyo3::import_exception!(girante.errors, InputError);
pyo3::import_exception!(girante.errors, OutputError);

/// Lets go of the interpreter meanwhile.
fn call<T: Send>(py: Python<'_>, work: impl FnOnce() -> girante::Result<T> + Send) -> PyResult<T> {
    py.detach(work).map_err(|error| {
        let message = error.to_string();
        match error {
            Error::Input(faults) => InputError::new_err((
                message,
                Vec::from_iter(
                    faults.into_iter().map(|fault| (fault.file, fault.line, fault.cause)),
                ),
            )),
            Error::Output { .. } | Error::Busy(_) => OutputError::new_err(message),
            _ => GiranteError::new_err(message),
        }
    })
}

#[pyfunction]
fn command_line(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| girante::cli::main(arguments))
}

#[pyfunction]
fn bundled() -> Vec<(String, String)> {
    girante::bundled().into_iter().map(|entry| (entry.name, entry.description)).collect()
}

#[pyfunction]
fn init(py: Python<'_>, name: &str, path: PathBuf, is_workbook: bool) -> PyResult<()> {
    call(py, || {
        if is_workbook { girante::init_workbook(name, path) } else { girante::init(name, path) }
    })
}

#[pyfunction]
fn convert(
    py: Python<'_>,
    source: PathBuf,
    out: PathBuf,
    sides: [Option<PathBuf>; 4],
) -> PyResult<Shown> {
    let setters: [fn(Import, PathBuf) -> Import; 4] =
        [Import::units, Import::branches, Import::load, Import::dyr];
    let import = sides
        .into_iter()
        .zip(setters)
        .fold(Import::new(source), |import, (path, set)| path.into_iter().fold(import, set));
    call(py, || Ok(shown(&import.write(out)?)))
}

#[pyfunction]
fn report(py: Python<'_>, folder: PathBuf) -> PyResult<PathBuf> {
    call(py, || girante::report(folder))
}

/// With only the digits that its error supports.
#[pyfunction]
fn estimate_text(json: &str) -> Option<String> {
    serde_json::from_str::<Estimate>(json).ok().map(|estimate| estimate.to_string())
}

#[pyfunction]
fn perform(py: Python<'_>, parts: Vec<PyBackedBytes>, order: &[u8]) -> PyResult<Vec<u8>> {
    call(py, || Task::perform(&Vec::from_iter(parts.iter().map(|part| &part[..])), order))
}

#[pymodule]
mod _girante {
    #[pymodule_export]
    use super::{
        bundled, command_line, convert, estimate_text, init, job::Job, perform, report,
        scenario::Scenario,
    };

    #[pymodule_export]
    const TABLES: &[&str] = girante::TABLES;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
