//! A whole run: resumes, simulates years until it may stop, logs the chosen ones, and sums up.

use std::time::{Duration, Instant};

use girante_model::Scenario;
use girante_model::error::{Error, Result};

use super::accelerator::Accelerator;
use super::observer::Observer;
use super::pace::Pace;
use super::recorders::Recording;
use super::remote::{Cluster, Remote};
use super::selection::Selection;
use super::stopping::{self, Growth};
use super::totals::YearTotals;
use super::venue::Venue;
use super::workers::Simulation;
use super::year::Resolution;
use super::{Progress, Sums, Trajectories, YearRecord};
use crate::indices::{PeriodIndices, PeriodMoments, ReservoirSums, StoppedBy, Summary};

pub struct Simulated {
    pub summary: Summary,
    pub periods: PeriodMoments,
    pub reservoirs: ReservoirSums,
}

impl Simulated {
    pub fn period_indices(&self, scenario: &Scenario) -> [Vec<PeriodIndices>; 3] {
        self.periods.indices(scenario, self.summary.years)
    }
}

pub fn run(
    simulation: Simulation<'_>,
    trajectories: &Trajectories,
    cluster: Option<&dyn Cluster>,
    observer: &mut dyn Observer,
) -> Result<Simulated> {
    let scenario = simulation.scenario;
    let mut totals = YearTotals::new(scenario);
    let mut accelerator = totals.estimator.as_ref().map(|_| Accelerator::new(scenario));
    if let Some((accelerator, estimator)) = accelerator.as_mut().zip(totals.estimator.as_mut())
        && scenario.settings.simulation.control_variate
    {
        accelerator.convolve(estimator, simulation.pool);
    }
    let mut runner = Runner {
        totals,
        accelerator,
        cov_share: 1.0,
        venue: Venue { pool: simulation.pool, cluster },
        selection: Selection::new(trajectories),
        pace: Pace::new(simulation.threads()),
        simulation,
        observer,
        earlier: None,
        resumed_years: 0,
        has_all_logs: true,
    };
    runner.resume()?;
    let mut remote = cluster.map(|cluster| Remote::new(cluster, scenario, Recording::Full));
    let stopped_by = runner.simulate(&mut remote)?;
    if let Some(remote) = remote {
        runner.take_sums(remote)?;
    }
    runner.finish(trajectories, stopped_by)
}

struct Runner<'a, 's> {
    venue: Venue<'a>,
    simulation: Simulation<'s>,
    observer: &'a mut dyn Observer,
    totals: YearTotals,
    /// Present if the totals have an estimator.
    accelerator: Option<Accelerator<'s>>,
    /// The coefficient of variation at the last review, as a share of that of the plain means.
    cov_share: f64,
    selection: Selection<'a>,
    pace: Pace,
    /// Over the years that an earlier run or a cluster has simulated.
    earlier: Option<Sums>,
    resumed_years: u32,
    has_all_logs: bool,
}

impl Runner<'_, '_> {
    /// Takes in the years of an earlier run, and logs them again if they are among the first to be logged.
    fn resume(&mut self) -> Result<()> {
        while let Some(records) = self.observer.earlier_years()? {
            self.add(&records);
        }
        self.earlier = self.observer.earlier_sums();
        self.resumed_years = self.totals.years;
        self.log(&Vec::from_iter(0..self.totals.years.min(self.selection.logged_at_once())))
    }

    fn add(&mut self, records: &[YearRecord]) {
        for record in records {
            self.totals.add(record);
            self.selection.consider(record);
        }
    }

    /// Adds years until there is a reason to stop.
    fn simulate(&mut self, remote: &mut Option<Remote<'_>>) -> Result<StoppedBy> {
        let scenario = self.simulation.scenario;
        let settings = &scenario.settings.simulation;
        let mut review_at = stopping::first_review(settings);
        let first_remote = self.totals.years.max(self.selection.logged_at_once());
        loop {
            let years = self.totals.years;
            while review_at <= years {
                match self.review(review_at) {
                    Ok(None) => {
                        review_at = stopping::next_review(settings, review_at, Growth::Slow)
                    }
                    Ok(Some(reason)) => return Ok(reason),
                    Err(Error::Interrupted) => return Ok(StoppedBy::Interrupted),
                    Err(error) => return Err(error),
                }
            }
            if years > 0 && self.observer.is_interrupted() {
                return Ok(StoppedBy::Interrupted);
            }

            let records = match remote {
                Some(remote) if years >= self.selection.logged_at_once() => {
                    let expected = self.progress().expected_years.max(review_at) - first_remote;
                    let number = |position: usize| first_remote + position as u32;
                    remote.take((review_at - years) as usize, expected as usize, &number)?
                }
                _ => self.simulate_batch(review_at)?,
            };
            if !records.is_empty() {
                self.add(&records);
                self.observer.years(&records)?;
            } else if years == 0 && self.observer.is_interrupted() {
                return Err(Error::Interrupted);
            }
            let has_all_sums = remote.as_ref().is_none_or(|remote| remote.unsummed().is_empty());
            if has_all_sums && self.observer.wants_checkpoint() {
                self.checkpoint(remote.as_ref().and_then(|remote| remote.sums.as_ref()))?;
            }
            self.observer.progress(self.progress());
        }
    }

    /// Looks at the first `years`, and gives the reason to stop if there is one. A resumed run goes through its
    /// earlier reviews again, so that it makes the same choices.
    fn review(&mut self, years: u32) -> Result<Option<StoppedBy>> {
        /// An accelerated run could be precise with none, but its other indices and its report need some.
        const YEARS_WITH_LOSS: usize = 30;
        let scenario = self.simulation.scenario;
        let settings = &scenario.settings.simulation;
        let mut lacks_events = false;
        let progress = self.progress();
        if let Some((accelerator, estimator)) =
            self.accelerator.as_mut().zip(self.totals.estimator.as_mut())
            && settings.accelerates()
        {
            accelerator.review(estimator, years, self.venue, &mut || {
                self.observer.progress(progress);
                if self.observer.is_interrupted() { Err(Error::Interrupted) } else { Ok(()) }
            })?;
            lacks_events = estimator.years_with_loss(scenario, years) < YEARS_WITH_LOSS;
        }
        if years < self.totals.years {
            return Ok(None);
        }
        let cov = self.totals.cov(scenario);
        let shares = cov.zip(self.totals.plain_cov(scenario)).map(|(cov, plain)| cov / plain);
        self.cov_share = shares.filter(|share| share.is_finite()).unwrap_or(1.0);
        let may_stop = !lacks_events || years >= settings.max_years;
        Ok(stopping::verdict(settings, years, cov.filter(|_| may_stop)))
    }

    /// The next years before `end`, on this machine. There are none if the run is interrupted first.
    fn simulate_batch(&mut self, mut end: u32) -> Result<Vec<YearRecord>> {
        let first = self.totals.years;
        let mut resolution = Resolution::Totals;
        if first < self.selection.logged_at_once() {
            resolution = Resolution::Hours;
            end = end
                .min(first.saturating_add(self.log_batch()))
                .min(self.selection.logged_at_once());
        }
        let batch = Vec::from_iter(self.pace.next(first..end));
        if !self.make_plans(&batch, self.progress()) {
            return Ok(Vec::new());
        }
        let mut records = Vec::with_capacity(batch.len());
        for (record, log) in
            self.pace.time(batch.len(), || self.simulation.record(&batch, resolution))
        {
            records.push(record);
            if let Some(log) = log {
                self.observer.log(log)?;
            }
        }
        Ok(records)
    }

    /// Gives false if the run, which stands at `progress`, is interrupted first.
    fn make_plans(&mut self, numbers: &[u32], progress: Progress) -> bool {
        let mut report = |hours: [u64; 2]| {
            self.observer.progress(progress.while_planning(hours));
            if self.observer.is_interrupted() { Err(Error::Interrupted) } else { Ok(()) }
        };
        self.simulation.make_plans(numbers, &mut report).is_ok()
    }

    fn take_sums(&mut self, mut remote: Remote<'_>) -> Result<()> {
        // An answer's sums cannot be cut, so the part of one that the run has taken is simulated again.
        self.simulation.years(remote.unsummed(), &mut |_| Ok(()))?;
        if let Some(mut sums) = remote.sums.take() {
            if let Some(earlier) = &self.earlier {
                sums += earlier;
            }
            self.earlier = Some(sums);
        }
        Ok(())
    }

    fn checkpoint(&mut self, remote: Option<&Sums>) -> Result<()> {
        let mut sums = self.simulation.sums();
        for other in [self.earlier.as_ref(), remote].into_iter().flatten() {
            sums += other;
        }
        self.observer.checkpoint(&sums)
    }

    fn finish(mut self, trajectories: &Trajectories, stopped_by: StoppedBy) -> Result<Simulated> {
        if stopped_by == StoppedBy::Interrupted {
            // The logs come next, and the program may be ended before they are done.
            self.checkpoint(None)?;
        }
        let logged = self.selection.chosen();
        self.log(&logged)?;
        if logged.is_empty()
            && self.selection.logged_at_once() == 0
            && *trajectories != Trajectories::None
        {
            // Tables with no rows still have their columns, so that users' scripts keep working.
            for log in self.simulation.replay(&[0]) {
                self.observer.log(log.without_rows())?;
            }
        }
        if !self.has_all_logs && stopped_by != StoppedBy::Interrupted {
            self.checkpoint(None)?;
        }

        let Simulation { scenario, network, .. } = self.simulation;
        let mut summary = self.totals.summarise(scenario, stopped_by);
        if let Some(reason) = self.accelerator.and_then(|accelerator| accelerator.obstacle)
            && summary.acceleration.as_ref().is_none_or(|found| found.lower_level_years.is_none())
        {
            let note = format!(
                "There is no control variate, as the scenario cannot be convolved: {reason}."
            );
            summary.notes.push(note);
        }
        if logged.last().is_some_and(|&last| last >= summary.years) {
            let note = "Some logged years lie past the end of the run, and are not in the indices.";
            summary.notes.push(note.to_owned());
        }
        if !self.has_all_logs {
            summary.mark_interrupted();
            summary.notes.push("Not all of the chosen years are logged.".to_owned());
        }
        let mut sums = self.simulation.into_sums();
        if let Some(earlier) = &self.earlier {
            sums += earlier;
        }
        if let Some(network) = network {
            sums.summarise(scenario, network, &mut summary);
        }
        Ok(Simulated { summary, periods: sums.periods, reservoirs: sums.reservoirs })
    }

    fn progress(&self) -> Progress {
        let scenario = self.simulation.scenario;
        let cov = self.totals.plain_cov(scenario).map(|cov| cov * self.cov_share);
        let expected =
            stopping::expected_years(&scenario.settings.simulation, self.totals.years, cov);
        Progress { cov, ..Progress::of_years(self.totals.years, expected, self.resumed_years) }
    }

    /// Logs are made a few at a time, so that memory stays flat however many there are.
    fn log_batch(&self) -> u32 {
        self.simulation.threads().min(8) as u32
    }

    /// Once the run is interrupted, this stops after the first few years, or sooner if they are slow.
    fn log(&mut self, years: &[u32]) -> Result<()> {
        const FIRST_FEW: u32 = 10;
        const SLOW: Duration = Duration::from_millis(500);
        let began = Instant::now();
        let mut progress = Progress {
            is_logging: true,
            years: 0,
            expected_years: years.len() as u32,
            ..self.progress()
        };
        for batch in years.chunks(self.log_batch() as usize) {
            let has_done_enough = progress.years >= FIRST_FEW || began.elapsed() > SLOW;
            if has_done_enough && self.observer.is_interrupted()
                || !self.make_plans(batch, progress)
            {
                self.has_all_logs = false;
                break;
            }
            for log in self.simulation.replay(batch) {
                self.observer.log(log)?;
            }
            progress.years += batch.len() as u32;
            self.observer.progress(progress);
        }
        Ok(())
    }
}
