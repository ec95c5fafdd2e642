//! The questions that take a run.

use std::fmt::Display;
use std::path::PathBuf;

use girante::{Disturbance, MaintenanceMethod, Progress, Run, Shards, Sweep};
use pyo3::prelude::*;
use serde::Serialize;

use crate::cluster::{Engine, Raised};
use crate::scenario::Scenario;
use crate::{Shown, call, shown};

/// Where and how to run. `progress` takes the work that is done, all of it if that is known, its unit and a remark.
#[pyclass(frozen, module = "girante._girante")]
pub struct Job {
    out: PathBuf,
    threads: usize,
    resumes: bool,
    progress: Py<PyAny>,
    engine: Option<Py<PyAny>>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct SweepRequest {
    key: String,
    values: Vec<String>,
    between: Option<(f64, f64)>,
    step: Option<f64>,
    search: bool,
    indices: Vec<String>,
    criteria: Vec<String>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct FaultRequest {
    fault_bus: Option<String>,
    fault_mvar: Option<f64>,
    retained_voltage_pu: Option<f64>,
    opened: Vec<String>,
    clearing_s: Option<f64>,
    backup: bool,
    critical_time: bool,
    hour: Option<usize>,
}

fn describe(progress: Progress) -> (u64, Option<u64>, &'static str, String) {
    let (years, precision) =
        (progress.years.into(), progress.cov.map(|cov| format!("precision {:.1} %", 100.0 * cov)));
    if let Some([done, all]) = progress.planned_hours {
        return (done, Some(all), "hours", "making the operating plan".to_owned());
    }
    match (progress.states, progress.stage) {
        (Some([done, all]), _) => (done, Some(all), "states", String::new()),
        (_, Some(stage)) => (years, None, "years", stage.to_owned()),
        _ => (
            years,
            Some(progress.expected_years.into()),
            "years",
            if progress.is_logging {
                "writing trajectories".to_owned()
            } else {
                precision.unwrap_or_default()
            },
        ),
    }
}

impl Job {
    fn with_run<S: Display + Serialize>(
        &self,
        py: Python<'_>,
        start: Start<'_>,
        ask: impl FnOnce(Run<'_>) -> girante::Result<S> + Send,
    ) -> PyResult<Shown> {
        let raised = Raised::default();
        let outcome = call(py, || {
            let engine = self.engine.as_ref().map(|engine| Engine { engine, raised: &raised });
            let run = match start {
                Start::Scenario(scenario) => Run::new(scenario),
                Start::Shards(shards) => Run::merging(shards),
            };
            let run = engine
                .iter()
                .fold(run, |run, engine| run.cluster(engine))
                .threads(self.threads)
                .out(&self.out)
                .resume(self.resumes)
                .stop_on(&raised.stop);
            Ok(shown(&ask(run.on_progress(|progress| {
                drop(raised.guard(|py| self.progress.call1(py, describe(progress))))
            }))?))
        });
        raised.into_error().map_or(outcome, Err)
    }
}

#[derive(Clone, Copy)]
enum Start<'a> {
    Scenario(&'a girante::Scenario),
    Shards(&'a Shards),
}

impl<'a> From<&'a Scenario> for Start<'a> {
    fn from(scenario: &'a Scenario) -> Self {
        Self::Scenario(&scenario.0)
    }
}

#[pymethods]
impl Job {
    #[new]
    fn new(
        out: PathBuf,
        threads: usize,
        resumes: bool,
        progress: Py<PyAny>,
        engine: Option<Py<PyAny>>,
    ) -> Self {
        Self { out, threads, resumes, progress, engine }
    }

    fn run(&self, py: Python<'_>, scenario: &Scenario, trajectories: &str) -> PyResult<Shown> {
        self.with_run(py, scenario.into(), |run| run.trajectories(trajectories.parse()?).simulate())
    }

    fn shard(
        &self,
        py: Python<'_>,
        scenario: &Scenario,
        trajectories: &str,
        part: (u32, u32),
    ) -> PyResult<Shown> {
        self.with_run(py, scenario.into(), |run| {
            run.trajectories(trajectories.parse()?).shard(part.0, part.1)
        })
    }

    fn merge(
        &self,
        py: Python<'_>,
        folders: Vec<PathBuf>,
        system: Option<PathBuf>,
    ) -> PyResult<Shown> {
        let shards = call(py, || Shards::open(folders, system.as_deref()))?;
        self.with_run(py, Start::Shards(&shards), |run| run.simulate())
    }

    fn exact(&self, py: Python<'_>, scenario: &Scenario) -> PyResult<Shown> {
        self.with_run(py, scenario.into(), |run| run.convolve())
    }

    fn compare(
        &self,
        py: Python<'_>,
        scenario: &Scenario,
        others: Vec<Py<Scenario>>,
    ) -> PyResult<Shown> {
        let others = Vec::from_iter(others.iter().map(|other| other.get().0.clone()));
        self.with_run(py, scenario.into(), |run| run.compare(&others))
    }

    fn sweep(&self, py: Python<'_>, scenario: &Scenario, asked: SweepRequest) -> PyResult<Shown> {
        let sweep = match asked.between {
            Some((from, to)) if asked.search => Sweep::search(&asked.key, from, to),
            Some((from, to)) => Sweep::range(&asked.key, from, to),
            None => Sweep::over(&asked.key, asked.values),
        };
        let sweep = asked
            .indices
            .into_iter()
            .fold(asked.step.into_iter().fold(sweep, Sweep::step), Sweep::index);
        let sweep = asked.criteria.into_iter().fold(sweep, Sweep::criterion);
        self.with_run(py, scenario.into(), |run| run.sweep(&sweep))
    }

    fn credit(
        &self,
        py: Python<'_>,
        scenario: &Scenario,
        units: Vec<String>,
        index: &str,
    ) -> PyResult<Shown> {
        self.with_run(py, scenario.into(), |run| run.credit(units, index))
    }

    fn marginal_credit(
        &self,
        py: Python<'_>,
        scenario: &Scenario,
        index: &str,
        added_mw: Option<f64>,
    ) -> PyResult<Shown> {
        self.with_run(py, scenario.into(), |run| run.marginal_credit(index, added_mw))
    }

    fn expand(&self, py: Python<'_>, scenario: &Scenario) -> PyResult<Shown> {
        self.with_run(py, scenario.into(), |run| run.expand())
    }

    fn maintain(&self, py: Python<'_>, scenario: &Scenario, is_heuristic: bool) -> PyResult<Shown> {
        let method =
            if is_heuristic { MaintenanceMethod::Heuristic } else { MaintenanceMethod::Optimiser };
        self.with_run(py, scenario.into(), |run| run.maintain(method))
    }

    fn voltage(&self, py: Python<'_>, scenario: &Scenario, hour: Option<usize>) -> PyResult<Shown> {
        self.with_run(py, scenario.into(), |run| run.voltage(hour))
    }

    fn stability(
        &self,
        py: Python<'_>,
        scenario: &Scenario,
        asked: FaultRequest,
    ) -> PyResult<Shown> {
        let mut fault = asked.opened.into_iter().fold(
            Disturbance::new().backup(asked.backup).critical_time(asked.critical_time),
            Disturbance::open,
        );
        fault = asked
            .fault_bus
            .into_iter()
            .fold(asked.hour.into_iter().fold(fault, Disturbance::hour), Disturbance::fault_bus);
        let numbers = [asked.fault_mvar, asked.retained_voltage_pu, asked.clearing_s].into_iter();
        let numbers = numbers.zip([
            Disturbance::reactor_mvar,
            Disturbance::retained_voltage_pu,
            Disturbance::clearing_s,
        ]);
        fault = numbers.fold(fault, |fault, (value, set)| value.into_iter().fold(fault, set));
        self.with_run(py, scenario.into(), |run| run.stability(&fault))
    }

    fn substation(
        &self,
        py: Python<'_>,
        scenario: &Scenario,
        yards: Vec<String>,
        hour: Option<usize>,
    ) -> PyResult<Shown> {
        self.with_run(py, scenario.into(), |run| run.substation(yards, hour))
    }
}
