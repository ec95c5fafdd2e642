//! What can go wrong, and where.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use serde::{Deserialize, Serialize};

/// The result of a call into Girante.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input or the request is wrong. Holds every fault that was found.
    #[error("{}", list(.0))]
    Input(Vec<Fault>),
    /// A result could not be written.
    #[error("cannot write {}: {source}", path.display())]
    #[non_exhaustive]
    Output {
        /// The file or folder.
        path: PathBuf,
        /// What the system or the encoder said.
        source: io::Error,
    },
    /// Another run is writing to the same result folder.
    #[error("another run is writing to {}; wait for it, or choose another folder", .0.display())]
    Busy(PathBuf),
    /// The worker threads could not be started.
    #[error("cannot start the worker threads: {0}")]
    Threads(String),
    /// A `Cluster` could not do a task.
    #[error("the cluster has failed: {0}")]
    Cluster(String),
    /// A study was told to stop before it had an answer.
    #[error("interrupted; no result was written")]
    Interrupted,
}

impl Error {
    /// For `map_err`: a failure to write `path`.
    #[doc(hidden)]
    pub fn writing<E: Into<io::Error>>(path: &Path) -> impl FnOnce(E) -> Self {
        move |source| Self::Output { path: path.to_owned(), source: source.into() }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Input(vec![fault])
    }
}

fn list(faults: &[Fault]) -> String {
    const SHOWN: usize = 30;
    let mut lines: Vec<String> = faults.iter().take(SHOWN).map(Fault::to_string).collect();
    if faults.len() > SHOWN {
        lines.push(format!("and {} more", faults.len() - SHOWN));
    }
    lines.join("\n")
}

/// Something wrong or doubtful in the input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The file, or the argument, that holds it.
    pub file: String,
    /// The line, from 1, unless the fault is in the file as a whole.
    pub line: Option<u64>,
    /// What is wrong, and how to mend it.
    pub cause: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", Place { file: self.file.clone(), line: self.line }, self.cause)
    }
}

/// Where in the input a value stands.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Place {
    pub file: String,
    pub line: Option<u64>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        self.line.iter().try_for_each(|line| write!(f, ", line {line}"))
    }
}

impl Place {
    pub fn whole(file: impl fmt::Display) -> Self {
        Self { file: file.to_string(), line: None }
    }

    pub fn line(file: impl fmt::Display, line: u64) -> Self {
        Self { file: file.to_string(), line: Some(line) }
    }

    /// As `line 3`, or as `line 3 of units.csv` if `other` is in another file.
    pub fn seen_from(&self, other: &Self) -> String {
        match self.line {
            Some(line) if self.file == other.file => format!("line {line}"),
            Some(line) => format!("line {line} of {}", self.file),
            None => self.file.clone(),
        }
    }

    pub fn fault(self, cause: impl Into<String>) -> Fault {
        Fault { file: self.file, line: self.line, cause: cause.into() }
    }
}
