//! Makes the operating plans that some years need, before those years are simulated.
//!
//! A plan can take seconds. The pool's threads make the plans, while the calling thread reports how
//! far they have come, and can stop them.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use girante_model::Scenario;
use girante_model::error::Result;

use crate::operating_plan::{Forecast, PlanCache};
use crate::sample::SeriesSampler;

const REPORT_EVERY: Duration = Duration::from_millis(100);

/// Hears of the hours that are planned, and of how many there are. An error stops the work.
pub type PlanProgress<'a> = &'a mut dyn FnMut([u64; 2]) -> Result<()>;

pub fn make_plans(
    scenario: &Scenario,
    plans: &PlanCache,
    years: &[u32],
    pool: &rayon::ThreadPool,
    report: PlanProgress<'_>,
) -> Result<()> {
    if !PlanCache::is_needed(scenario) {
        return Ok(());
    }
    let missing = missing_forecasts(scenario, plans, years);
    if missing.is_empty() {
        return Ok(());
    }
    let all_h = missing.iter().map(|forecast| forecast.hours(scenario).count() as u64).sum();
    let planned_h = AtomicU64::new(0);
    let is_stopped = AtomicBool::new(false);
    let goes_on = |hours: usize| {
        planned_h.fetch_add(hours as u64, Ordering::Relaxed);
        !is_stopped.load(Ordering::Relaxed)
    };
    pool.in_place_scope(|scope| {
        // Nothing is sent. The channel closes when the last plan is done.
        let (at_work, all_done) = mpsc::channel::<()>();
        for forecast in &missing {
            let at_work = at_work.clone();
            let goes_on = &goes_on;
            scope.spawn(move |_| {
                if goes_on(0) {
                    plans.make(scenario, forecast, goes_on);
                }
                drop(at_work);
            });
        }
        drop(at_work);
        while all_done.recv_timeout(REPORT_EVERY) == Err(RecvTimeoutError::Timeout) {
            report([planned_h.load(Ordering::Relaxed), all_h])
                .inspect_err(|_| is_stopped.store(true, Ordering::Relaxed))?;
        }
        Ok(())
    })
}

fn missing_forecasts(scenario: &Scenario, plans: &PlanCache, years: &[u32]) -> Vec<Forecast> {
    let mut series_sampler = SeriesSampler::new(scenario);
    let mut missing = Vec::new();
    for &year in years {
        let load_level = series_sampler.load_level(year);
        let forecast = Forecast::new(scenario, series_sampler.draw(year), load_level);
        if !plans.has(&forecast) && !missing.contains(&forecast) {
            missing.push(forecast);
        }
    }
    missing
}
