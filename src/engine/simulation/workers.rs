//! Many years in parallel.
//!
//! Threads take years in any order. Records come back in the order of the years, and what each
//! thread sums for itself is exact, so no result depends on the threads or on the batches.

use std::sync::{Mutex, PoisonError};

use girante_model::error::{Error, Place, Result};
use girante_model::{Method, Scenario};
use rayon::prelude::*;

use super::pace::Pace;
use super::planning::{PlanProgress, make_plans};
use super::recorders::{Recorders, Recording};
use super::year::{Resolution, YearLoop};
use super::{Sums, YearLog, YearRecord};
use crate::analytic::{self, StateSampler, Survey};
use crate::network::{Composite, SharedNetwork};
use crate::operating_plan::PlanCache;

/// Some more work that is done.
pub enum Advance {
    /// As in `Progress::planned_hours`.
    Planning([u64; 2]),
    Years(Vec<YearRecord>),
}

/// With one thread for each core, if `threads` is 0.
pub fn pool(threads: usize) -> Result<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| Error::Threads(error.to_string()))
}

pub struct Simulation<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) network: Option<&'a SharedNetwork<'a>>,
    /// What the threads share under the non-sequential method.
    survey: Option<&'a Survey<'a>>,
    plans: &'a PlanCache,
    pub(super) pool: &'a rayon::ThreadPool,
    /// By thread, made on first use.
    workers: Vec<Mutex<Option<Worker<'a>>>>,
    recording: Recording,
}

/// Aligned so that two threads never write to one cache line.
#[repr(align(128))]
struct Worker<'a> {
    year_loop: YearLoop<'a>,
    /// Under the non-sequential method, this takes the place of the year loop.
    sampler: Option<StateSampler<'a>>,
    recorders: Recorders,
}

impl<'a> Simulation<'a> {
    /// Does a `job` with the simulation of a scenario, unless its method cannot represent it.
    pub fn with<T>(
        scenario: &Scenario,
        pool: &rayon::ThreadPool,
        job: impl FnOnce(Simulation<'_>) -> Result<T>,
    ) -> Result<T> {
        Self::with_plans(scenario, &PlanCache::default(), pool, job)
    }

    /// The same, with the operating plans of earlier simulations of this scenario.
    pub fn with_plans<T>(
        scenario: &Scenario,
        plans: &PlanCache,
        pool: &rayon::ThreadPool,
        job: impl FnOnce(Simulation<'_>) -> Result<T>,
    ) -> Result<T> {
        Self::check(scenario)?;
        let method = scenario.settings.simulation.method;
        let network = SharedNetwork::new(scenario)?;
        let survey =
            (method == Method::NonSequential).then(|| Survey::new(scenario, network.as_ref()));
        let workers = (0..pool.current_num_threads()).map(|_| Mutex::new(None)).collect();
        job(Simulation {
            scenario,
            network: network.as_ref(),
            survey: survey.as_ref(),
            plans,
            pool,
            workers,
            recording: Recording::Full,
        })
    }

    pub fn check(scenario: &Scenario) -> Result<()> {
        let method = scenario.settings.simulation.method;
        if !matches!(method, Method::Sequential | Method::NonSequential) {
            let cause = format!(
                "this needs random years, which the {} method does not have; set `simulation.method` to \"sequential\" or \"non-sequential\"",
                method.name()
            );
            return Err(Place::whole(&scenario.name).fault(cause).into());
        }
        analytic::check(scenario)
    }

    pub fn recording(self, recording: Recording) -> Self {
        Self { recording, ..self }
    }

    pub fn threads(&self) -> usize {
        self.workers.len()
    }

    /// Simulates these years, and hands them on a few at a time, in order.
    pub fn years(
        &self,
        numbers: &[u32],
        take: &mut dyn FnMut(Advance) -> Result<()>,
    ) -> Result<()> {
        let mut pace = Pace::new(self.workers.len());
        let mut done = 0;
        while done < numbers.len() as u32 {
            let positions = pace.next(done..numbers.len() as u32);
            let batch = &numbers[positions.start as usize..positions.end as usize];
            self.make_plans(batch, &mut |hours| take(Advance::Planning(hours)))?;
            let years = pace.time(batch.len(), || self.record(batch, Resolution::Totals));
            take(Advance::Years(years.into_iter().map(|(record, _)| record).collect()))?;
            done = positions.end;
        }
        Ok(())
    }

    /// Makes the operating plans that these years need, and that are not there yet.
    pub fn make_plans(&self, numbers: &[u32], report: PlanProgress<'_>) -> Result<()> {
        make_plans(self.scenario, self.plans, numbers, self.pool, report)
    }

    /// Each year has its log if the `resolution` is by the hour.
    pub(super) fn record(
        &self,
        numbers: &[u32],
        resolution: Resolution,
    ) -> Vec<(YearRecord, Option<YearLog>)> {
        self.each(numbers, |worker, number| {
            if let Some(sampler) = &mut worker.sampler {
                return (worker.recorders.record_states(&sampler.sample(number)), None);
            }
            let history = worker.year_loop.simulate(number, resolution);
            (
                worker.recorders.record(history),
                (resolution == Resolution::Hours).then(|| YearLog::new(history)),
            )
        })
    }

    /// Simulates years again for their logs, and records nothing.
    pub(super) fn replay(&self, numbers: &[u32]) -> Vec<YearLog> {
        self.each(numbers, |worker, number| {
            YearLog::new(worker.year_loop.simulate(number, Resolution::Hours))
        })
    }

    /// The sums over all the years that this simulation has recorded.
    pub fn sums(&self) -> Sums {
        let mut sums = Sums::new(self.scenario);
        for slot in &self.workers {
            if let Some(worker) = &*slot.lock().unwrap_or_else(PoisonError::into_inner) {
                sums += &worker.recorders.sums;
            }
        }
        sums
    }

    /// The same, without a copy.
    pub fn into_sums(self) -> Sums {
        let workers = self.workers.into_iter();
        let mut all = workers
            .filter_map(|slot| slot.into_inner().unwrap_or_else(PoisonError::into_inner))
            .map(|worker| worker.recorders.sums);
        let mut sums = all.next().unwrap_or_else(|| Sums::new(self.scenario));
        all.for_each(|other| sums += &other);
        sums
    }

    fn year_loop(&self) -> YearLoop<'a> {
        let network = self.network.map(|network| Composite::new(self.scenario, network));
        YearLoop::new(self.scenario, self.plans, network)
    }

    fn each<T: Send>(
        &self,
        years: &[u32],
        job: impl Fn(&mut Worker<'a>, u32) -> T + Sync,
    ) -> Vec<T> {
        let with_worker = |number: u32| {
            let slot = &self.workers[rayon::current_thread_index().unwrap_or(0)];
            let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
            let worker = slot.get_or_insert_with(|| Worker {
                year_loop: self.year_loop(),
                sampler: self.survey.map(StateSampler::new),
                recorders: Recorders::new(self.scenario, self.recording),
            });
            job(worker, number)
        };
        self.pool.install(|| years.par_iter().copied().with_max_len(1).map(with_worker).collect())
    }
}
