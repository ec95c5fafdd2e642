//! A cluster that a Python object stands for, and what interrupts a job.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use girante::{Cluster, Task};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

/// The first exception that Python raises during a job. It stops the job, and is raised again after it.
#[derive(Default)]
pub struct Raised {
    pub stop: AtomicBool,
    error: Mutex<Option<PyErr>>,
}

impl Raised {
    /// Calls into Python, and runs its signal handlers first.
    pub fn guard<T>(&self, work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        let keep = |error: PyErr| {
            self.stop.store(true, Ordering::Relaxed);
            self.error.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        };
        Python::attach(|py| {
            py.check_signals().unwrap_or_else(keep);
            work(py).map_err(keep).ok()
        })
    }

    pub fn into_error(self) -> Option<PyErr> {
        self.error.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

/// `engine` has the methods of `girante.cluster.DaskEngine`.
pub struct Engine<'a> {
    pub engine: &'a Py<PyAny>,
    pub raised: &'a Raised,
}

impl Cluster for Engine<'_> {
    fn threads(&self) -> usize {
        self.raised.guard(|py| self.engine.call_method0(py, "threads")?.extract(py)).unwrap_or(1)
    }

    fn submit(&self, task: Task) -> Result<u64, String> {
        let submit = |py: Python<'_>| {
            for (key, bytes) in &task.parts {
                if !self.engine.call_method1(py, "holds", (key,))?.is_truthy(py)? {
                    self.engine.call_method1(py, "send", (key, PyBytes::new(py, bytes)))?;
                }
            }
            let keys = Vec::from_iter(task.parts.iter().map(|(key, _)| key));
            self.engine.call_method1(py, "submit", (keys, &task.order))?.extract(py)
        };
        self.raised.guard(submit).ok_or_else(String::new)
    }

    /// After an exception the job is stopping, and gets no more answers.
    fn answer(&self, ticket: u64, wait: Duration) -> Result<Option<Vec<u8>>, String> {
        let answer = |py: Python<'_>| {
            let answer =
                self.engine.bind(py).call_method1("answer", (ticket, wait.as_secs_f64()))?;
            Ok(answer.cast::<PyBytes>().ok().map(|bytes| bytes.as_bytes().to_vec()))
        };
        Ok(self.raised.guard(answer).flatten())
    }

    fn cancel(&self, ticket: u64) {
        self.raised.guard(|py| self.engine.call_method1(py, "cancel", (ticket,)));
    }
}
