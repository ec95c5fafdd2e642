//! Many years in parallel.
//!
//! Threads take years in any order. Records come back in the order of the years, and what each
//! thread sums for itself is exact, so no result depends on the threads or on the batches.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use girante_model::error::{Error, Place, Result};
use girante_model::{Method, Scenario};
use rayon::prelude::*;

use super::pace::Pace;
use super::planning::{PlanProgress, make_plans};
use super::record::{Recorder, Sums};
use super::remote::{Cluster, Remote};
use super::selection::Selection;
use super::totals::{INTERRUPTED, YearTotals};
use super::year::YearLoop;
use super::{Progress, Trajectories, YearLog, YearRecord, stopping};
use crate::analytic::{self, StateSampler, Survey};
use crate::indices::{PeriodIndices, PeriodMoments, StoppedBy, Summary};
use crate::network::{Composite, Network};
use crate::operating_plan::PlanCache;

/// Receives a run's years as they come, in order.
pub trait Observer {
    fn years(&mut self, records: &[YearRecord]) -> Result<()>;
    fn log(&mut self, log: YearLog) -> Result<()>;
    fn progress(&mut self, progress: Progress);
    /// The next of the years that an earlier run has done. The observer has kept them itself.
    fn earlier_years(&mut self) -> Result<Option<Vec<YearRecord>>>;
    /// The sums over those years, once they have all been given.
    fn earlier_sums(&mut self) -> Option<Sums>;
    fn wants_checkpoint(&self) -> bool;
    /// `sums` are over all the years so far.
    fn checkpoint(&mut self, sums: &Sums) -> Result<()>;
    fn is_interrupted(&self) -> bool;
}

/// Some more work that is done.
pub enum Advance {
    /// As in [`Progress::planned_hours`].
    Planning([u64; 2]),
    Years(Vec<YearRecord>),
}

pub struct Simulated {
    pub summary: Summary,
    pub periods: PeriodMoments,
}

impl Simulated {
    pub fn period_indices(&self, scenario: &Scenario) -> [Vec<PeriodIndices>; 3] {
        self.periods.indices(scenario, self.summary.years)
    }
}

/// With one thread for each core, if `threads` is 0.
pub fn pool(threads: usize) -> Result<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| Error::Threads(error.to_string()))
}

pub struct Simulation<'a> {
    scenario: &'a Scenario,
    network: Option<&'a Network<'a>>,
    /// For the non-sequential method.
    survey: Option<&'a Survey<'a>>,
    plans: &'a PlanCache,
    pool: &'a rayon::ThreadPool,
    /// By thread, made on first use.
    workers: Vec<Mutex<Option<Worker<'a>>>>,
    /// Over the years of an earlier run.
    earlier: Option<Sums>,
    resumed_years: u32,
    is_brief: bool,
}

/// Aligned so that two threads never write to one cache line.
#[repr(align(128))]
struct Worker<'a> {
    year_loop: YearLoop<'a>,
    /// If present, it takes the place of the loop.
    sampler: Option<StateSampler<'a>>,
    recorder: Recorder,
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
        let network = Network::new(scenario)?;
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
            earlier: None,
            resumed_years: 0,
            is_brief: false,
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

    /// Records only the totals of each year.
    pub fn brief(self, is_brief: bool) -> Self {
        Self { is_brief, ..self }
    }

    /// Simulates these years, and hands them on a few at a time, in order.
    pub fn years(
        &self,
        numbers: &[u32],
        take: &mut dyn FnMut(Advance) -> Result<()>,
    ) -> Result<()> {
        let (mut pace, mut done) = (Pace::new(self.workers.len()), 0);
        while done < numbers.len() as u32 {
            let positions = pace.next(done..numbers.len() as u32);
            let batch = &numbers[positions.start as usize..positions.end as usize];
            self.make_plans(batch, &mut |hours| take(Advance::Planning(hours)))?;
            let years = pace.time(batch.len(), || self.record(batch, false));
            take(Advance::Years(years.into_iter().map(|(record, _)| record).collect()))?;
            done = positions.end;
        }
        Ok(())
    }

    /// Makes the operating plans that these years need, and that are not there yet.
    pub fn make_plans(&self, numbers: &[u32], report: PlanProgress<'_>) -> Result<()> {
        make_plans(self.scenario, self.plans, numbers, self.pool, report)
    }

    /// The same for an observer, whose run stands at `progress`. Gives false if it is interrupted first.
    fn plan_for(&self, numbers: &[u32], progress: Progress, observer: &mut dyn Observer) -> bool {
        let mut report = |hours: [u64; 2]| {
            observer.progress(progress.while_planning(hours));
            if observer.is_interrupted() { Err(Error::Interrupted) } else { Ok(()) }
        };
        self.make_plans(numbers, &mut report).is_ok()
    }

    fn record(&self, numbers: &[u32], with_log: bool) -> Vec<(YearRecord, Option<YearLog>)> {
        self.each(numbers, |worker, number| {
            if let Some(sampler) = &mut worker.sampler {
                return (worker.recorder.record_states(&sampler.sample(number)), None);
            }
            let history = worker.year_loop.simulate(number, with_log);
            (worker.recorder.record(history), with_log.then(|| YearLog::new(history)))
        })
    }

    pub fn run(
        mut self,
        trajectories: &Trajectories,
        cluster: Option<&dyn Cluster>,
        observer: &mut dyn Observer,
    ) -> Result<Simulated> {
        let (mut totals, mut selection) = (
            self.pool.install(|| YearTotals::controlled(self.scenario)),
            Selection::new(trajectories),
        );
        while let Some(records) = observer.earlier_years()? {
            for record in &records {
                totals.add(record);
                selection.consider(record);
            }
        }
        (self.earlier, self.resumed_years) = (observer.earlier_sums(), totals.years);
        let mut is_whole = self.log(
            &Vec::from_iter(0..totals.years.min(selection.logged_at_once())),
            None,
            observer,
        )?;

        let mut remote = cluster.map(|cluster| Remote::new(cluster, self.scenario, false));
        let stopped_by = self.simulate(&mut totals, &mut selection, &mut remote, observer)?;
        if let Some(mut remote) = remote {
            // An answer's sums cannot be cut, so the part of one that the run has taken is simulated again.
            self.years(remote.unsummed(), &mut |_| Ok(()))?;
            match (&mut self.earlier, remote.sums.take()) {
                (Some(earlier), Some(sums)) => *earlier += &sums,
                (earlier, sums) => *earlier = earlier.take().or(sums),
            }
        }
        if stopped_by == StoppedBy::Interrupted {
            // The logs come next, and the program may be ended before they are done.
            observer.checkpoint(&self.sums())?;
        }
        let (has_logs, logged) = (selection.logged_at_once() > 0, selection.finish());
        let mut summary = totals.summarise(self.scenario, stopped_by);
        if logged.last().is_some_and(|&last| last >= summary.years) {
            summary.notes.push(
                "Some logged years lie past the end of the run, and are not in the indices."
                    .to_owned(),
            );
        }
        is_whole &= self.log(&logged, summary.cov, observer)?;
        if !is_whole {
            summary.notes.extend(
                (std::mem::replace(&mut summary.stopped_by, StoppedBy::Interrupted)
                    != StoppedBy::Interrupted)
                    .then(|| INTERRUPTED.to_owned()),
            );
            summary.notes.push("Not all of the chosen years are logged.".to_owned());
        }
        if !has_logs && logged.is_empty() && *trajectories != Trajectories::None {
            // Tables with no rows still have their columns, so that users' scripts keep working.
            observer.log(self.year_loop().replay(0).without_rows())?;
        }

        let (scenario, network, sums) = (self.scenario, self.network, self.into_sums());
        if summary.stopped_by != stopped_by {
            observer.checkpoint(&sums)?;
        }
        if let Some(network) = network {
            sums.summarise(scenario, network, &mut summary);
        }
        Ok(Simulated { summary, periods: sums.periods })
    }

    /// Adds years until there is a reason to stop.
    fn simulate(
        &self,
        totals: &mut YearTotals,
        selection: &mut Selection<'_>,
        remote: &mut Option<Remote<'_>>,
        observer: &mut dyn Observer,
    ) -> Result<StoppedBy> {
        let (settings, mut pace) =
            (&self.scenario.settings.simulation, Pace::new(self.workers.len()));
        let (mut review_at, first_remote) =
            (stopping::next_review(settings, 0), totals.years.max(selection.logged_at_once()));
        loop {
            let cov = totals.cov(self.scenario);
            while review_at <= totals.years {
                match stopping::verdict(settings, review_at, cov)
                    .filter(|_| review_at == totals.years)
                {
                    Some(reason) => return Ok(reason),
                    None => review_at = stopping::next_review(settings, review_at),
                }
            }
            if totals.years > 0 && observer.is_interrupted() {
                return Ok(StoppedBy::Interrupted);
            }

            let with_log = totals.years < selection.logged_at_once();
            let limit = if with_log {
                totals.years.saturating_add(self.log_batch()).min(selection.logged_at_once())
            } else {
                u32::MAX
            };
            let records = if let Some(remote) = remote.as_mut().filter(|_| !with_log) {
                let expected = stopping::expected_years(settings, totals.years, cov).max(review_at)
                    - first_remote;
                remote.take(
                    (review_at - totals.years) as usize,
                    expected as usize,
                    &|position| first_remote + position as u32,
                )?
            } else {
                let batch = Vec::from_iter(pace.next(totals.years..review_at.min(limit)));
                let years = match self.plan_for(&batch, self.progress(totals), observer) {
                    true => pace.time(batch.len(), || self.record(&batch, with_log)),
                    false => Vec::new(),
                };
                let (records, logs): (Vec<_>, Vec<_>) = years.into_iter().unzip();
                logs.into_iter().flatten().try_for_each(|log| observer.log(log))?;
                records
            };
            if totals.years == 0 && records.is_empty() && observer.is_interrupted() {
                return Err(Error::Interrupted);
            }
            for record in &records {
                totals.add(record);
                selection.consider(record);
            }
            if !records.is_empty() {
                observer.years(&records)?;
            }
            if observer.wants_checkpoint()
                && remote.as_ref().is_none_or(|remote| remote.unsummed().is_empty())
            {
                let mut sums = self.sums();
                remote.iter().flat_map(|remote| &remote.sums).for_each(|remote| sums += remote);
                observer.checkpoint(&sums)?;
            }
            observer.progress(self.progress(totals));
        }
    }

    fn progress(&self, totals: &YearTotals) -> Progress {
        let (years, cov) = (totals.years, totals.cov(self.scenario));
        let expected = stopping::expected_years(&self.scenario.settings.simulation, years, cov);
        Progress { cov, ..Progress::of_years(years, expected, self.resumed_years) }
    }

    /// Over all the years so far.
    pub fn sums(&self) -> Sums {
        let mut sums = Sums::new(self.scenario);
        self.earlier.iter().for_each(|earlier| sums += earlier);
        for slot in &self.workers {
            slot.lock()
                .unwrap_or_else(PoisonError::into_inner)
                .iter()
                .for_each(|worker| sums += &worker.recorder.sums);
        }
        sums
    }

    /// The same, without a copy.
    pub fn into_sums(self) -> Sums {
        let workers = self
            .workers
            .into_iter()
            .filter_map(|slot| slot.into_inner().unwrap_or_else(PoisonError::into_inner));
        let mut all = workers.map(|worker| worker.recorder.sums).chain(self.earlier);
        let mut sums = all.next().expect("a year has been simulated, now or before");
        all.for_each(|other| sums += &other);
        sums
    }

    fn year_loop(&self) -> YearLoop<'a> {
        let network = self.network.map(|network| Composite::new(self.scenario, network));
        YearLoop::new(self.scenario, self.plans, network)
    }

    /// Logs are made a few at a time, so that memory stays flat however many there are.
    fn log_batch(&self) -> u32 {
        self.workers.len().min(8) as u32
    }

    /// Gives whether it logged them all. Once interrupted, it stops after the first few, or sooner if
    /// they are slow.
    fn log(&self, years: &[u32], cov: Option<f64>, observer: &mut dyn Observer) -> Result<bool> {
        const FIRST_FEW: u32 = 10;
        const SLOW: Duration = Duration::from_millis(500);
        let began = Instant::now();
        let mut progress = Progress {
            is_logging: true,
            cov,
            ..Progress::of_years(0, years.len() as u32, self.resumed_years)
        };
        for batch in years.chunks(self.log_batch() as usize) {
            let has_done_enough = progress.years >= FIRST_FEW || began.elapsed() > SLOW;
            if has_done_enough && observer.is_interrupted()
                || !self.plan_for(batch, progress, observer)
            {
                return Ok(false);
            }
            for log in self.each(batch, |worker, year| worker.year_loop.replay(year)) {
                observer.log(log)?;
            }
            progress.years += batch.len() as u32;
            observer.progress(progress);
        }
        Ok(true)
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
                recorder: Recorder::new(self.scenario).brief(self.is_brief),
            });
            job(worker, number)
        };
        self.pool.install(|| years.par_iter().copied().with_max_len(1).map(with_worker).collect())
    }
}
