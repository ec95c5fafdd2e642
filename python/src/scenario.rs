//! A scenario, and the questions that need no run.

use std::path::PathBuf;

use girante::Pjm;
use pyo3::prelude::*;

use crate::{Shown, call, shown};

#[pyclass(frozen, module = "girante._girante")]
pub struct Scenario(pub girante::Scenario);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct PjmRequest {
    lead_time_h: f64,
    load_mw: Option<f64>,
    hour: Option<usize>,
    day: Option<usize>,
    units: Vec<String>,
    reserve_mw: Option<f64>,
    risk: Option<f64>,
    health: Option<f64>,
}

#[pymethods]
impl Scenario {
    #[new]
    fn new(py: Python<'_>, source: PathBuf, overrides: Vec<String>) -> PyResult<Self> {
        call(py, || girante::Scenario::load_with(source, overrides).map(Self))
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn renamed(&self, name: &str) -> Self {
        Self(self.0.clone().with_name(name))
    }

    fn sampled(&self, py: Python<'_>, years: Option<u32>, seed: Option<u64>) -> PyResult<Self> {
        call(py, || self.0.clone().with_sampling(years, seed).map(Self))
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(ToString::to_string).collect()
    }

    fn check(&self, py: Python<'_>) -> PyResult<Shown> {
        call(py, || Ok(shown(&self.0.check()?)))
    }

    fn state(&self, py: Python<'_>, outages: Vec<String>, hour: Option<usize>) -> PyResult<Shown> {
        call(py, || Ok(shown(&self.0.state(outages, hour)?)))
    }

    fn contingencies(&self, py: Python<'_>, hour: Option<usize>) -> PyResult<Shown> {
        call(py, || Ok(shown(&self.0.single_contingencies(hour)?)))
    }

    fn powerflow(
        &self,
        py: Python<'_>,
        outages: Vec<String>,
        hour: Option<usize>,
        holds_limits: bool,
    ) -> PyResult<Shown> {
        call(py, || Ok(shown(&self.0.power_flows(holds_limits)?.solve(outages, hour)?)))
    }

    fn pjm(&self, py: Python<'_>, asked: PjmRequest) -> PyResult<Shown> {
        let mut request = asked.units.into_iter().fold(Pjm::new(asked.lead_time_h), Pjm::unit);
        request =
            asked.day.into_iter().fold(asked.hour.into_iter().fold(request, Pjm::hour), Pjm::day);
        let numbers = [asked.load_mw, asked.reserve_mw, asked.risk, asked.health]
            .into_iter()
            .zip([Pjm::load_mw, Pjm::reserve_mw, Pjm::risk, Pjm::health]);
        request =
            numbers.fold(request, |request, (value, set)| value.into_iter().fold(request, set));
        call(py, || Ok(shown(&self.0.pjm(&request)?)))
    }
}
