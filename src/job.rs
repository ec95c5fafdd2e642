//! The library's entry points, which tie a method to its output.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::indices::Summary;
use crate::model::Scenario;
use crate::output::{self, ResultWriter};
use crate::simulation::{
    Network, Observer, Progress, Simulation, Trajectories, YearLog, YearRecord,
};
use crate::{analytic, input};

/// A study of a scenario, with the choices that do not change its indices.
///
/// ```
/// let scenario = girante::Scenario::load_with("rts79", ["simulation.years=50"])?;
/// let simulated = girante::Run::new(&scenario).simulate()?;
/// let exact = girante::Run::new(&scenario).convolve()?;
/// let lole = simulated.r#static.lole_h;
/// assert!((lole.mean - exact.r#static.lole_h.mean).abs() < 4.0 * lole.se);
/// # Ok::<(), girante::Error>(())
/// ```
#[must_use = "a run does nothing until `simulate` or `convolve` is called"]
pub struct Run<'a> {
    scenario: &'a Scenario,
    threads: Option<NonZeroUsize>,
    out: Option<PathBuf>,
    trajectories: Trajectories,
    on_progress: Box<dyn FnMut(Progress) + 'a>,
}

impl<'a> Run<'a> {
    /// On all cores, writing nothing.
    pub fn new(scenario: &'a Scenario) -> Self {
        Self {
            scenario,
            threads: None,
            out: None,
            trajectories: Trajectories::default(),
            on_progress: Box::new(|_| ()),
        }
    }

    /// Uses this many threads, or one for each core if it is 0.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: NonZeroUsize::new(threads), ..self }
    }

    /// Writes a result folder. It replaces only an earlier result, and only once it is whole.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// Chooses the years that the result folder logs hour by hour.
    pub fn trajectories(self, trajectories: Trajectories) -> Self {
        Self { trajectories, ..self }
    }

    /// Calls back several times a second, on the calling thread.
    pub fn on_progress(self, callback: impl FnMut(Progress) + 'a) -> Self {
        Self { on_progress: Box::new(callback), ..self }
    }

    /// Simulates years until the scenario's stopping rule is met.
    pub fn simulate(self) -> Result<Summary> {
        let network = Network::new(self.scenario)?;
        let (pool, writer) = (self.pool()?, self.writer()?);
        let trajectories = if writer.is_some() { self.trajectories } else { Trajectories::None };
        let mut relay = Relay { writer, on_progress: self.on_progress };
        let simulated = Simulation::new(self.scenario, network.as_ref(), &pool)
            .run(&trajectories, &mut relay)?;
        if let Some(writer) = relay.writer {
            writer.finish(&simulated.summary, &simulated.period_indices(self.scenario))?;
        }
        Ok(simulated.summary)
    }

    /// Computes the static indices by convolution, with no sampling error.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] says why, if the scenario has something that convolution cannot represent.
    pub fn convolve(self) -> Result<Summary> {
        let (scenario, writer) = (self.scenario, self.writer()?);
        let (summary, periods) = self.pool()?.install(|| analytic::convolve(scenario))?;
        if let Some(writer) = writer {
            writer.finish(&summary, &periods)?;
        }
        Ok(summary)
    }

    fn pool(&self) -> Result<rayon::ThreadPool> {
        let builder =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, NonZeroUsize::get));
        builder.build().map_err(|error| Error::Threads(error.to_string()))
    }

    fn writer(&self) -> Result<Option<ResultWriter<'a>>> {
        self.out.as_ref().map(|folder| ResultWriter::create(self.scenario, folder)).transpose()
    }
}

struct Relay<'a> {
    writer: Option<ResultWriter<'a>>,
    on_progress: Box<dyn FnMut(Progress) + 'a>,
}

impl Observer for Relay<'_> {
    fn years(&mut self, records: &[YearRecord]) -> Result<()> {
        self.writer.as_mut().map_or(Ok(()), |writer| writer.add_years(records))
    }

    fn log(&mut self, log: YearLog) -> Result<()> {
        self.writer.as_mut().map_or(Ok(()), |writer| writer.add_log(log))
    }

    fn progress(&mut self, progress: Progress) {
        (self.on_progress)(progress);
    }
}

/// Writes a bundled scenario and its system into a new or empty folder, to edit.
pub fn init(name: &str, folder: impl AsRef<Path>) -> Result<()> {
    output::write_new_folder(folder.as_ref(), &input::bundled_files(name)?)
}
