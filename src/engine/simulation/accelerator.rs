//! Chooses the quickest way to a run's precision, and finds the mean of the control variate.
//!
//! The choice rests on the years so far and on reckoned costs, never on a clock. So it is the same for any
//! threads, on a cluster, and after a resume.

use girante_model::error::Result;
use girante_model::{NetworkModel, Scenario};

use super::cost::year_seconds;
use super::recorders::Recording;
use super::venue::Venue;
use super::workers::Advance;
use crate::analytic::{FULL_WORK, LEAST_WORK, convolution_seconds, try_convolve};
use crate::indices::{Control, Estimator, Strata, Totals, Variances};
use crate::operating_plan::PlanCache;

/// The years of the lower level are numbered from here, so that they are independent of the run's own.
const FIRST_LOWER_YEAR: u32 = 1 << 31;
/// With fewer years than this that lose load, their variances say too little.
const FEWEST_EVENTS: usize = 10;
/// A way is taken only if it is likely to take less than this share of the time.
const WORTHWHILE: f64 = 0.7;

pub struct Accelerator<'a> {
    scenario: &'a Scenario,
    /// The static model with no network, whose totals are the control variate.
    cheap: Scenario,
    /// The probability masses that its convolution may evaluate.
    work: usize,
    /// What convolving it would take, once that has been reckoned, unless it cannot be convolved.
    convolution_s: Option<Option<f64>>,
    /// The years of the lower level, and their series.
    lower_years: Vec<Totals>,
    lower_strata: Strata,
    /// Why there is no control variate, if the scenario asks for one.
    pub obstacle: Option<String>,
}

impl<'a> Accelerator<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let mut cheap = scenario.clone().pared(true);
        cheap.settings.network.model = NetworkModel::None;
        let settings = &scenario.settings.simulation;
        let may_be_rough = settings.accelerates() && settings.cov >= 0.02;
        Self {
            scenario,
            work: if may_be_rough { LEAST_WORK } else { FULL_WORK },
            convolution_s: None,
            lower_years: Vec::new(),
            lower_strata: Strata::new(&cheap),
            obstacle: None,
            cheap,
        }
    }

    /// Gives the `estimator` the exact mean of the control variate, if there is one.
    pub fn convolve(&mut self, estimator: &mut Estimator, pool: &rayon::ThreadPool) {
        match pool.install(|| try_convolve(&self.cheap, self.work)) {
            Ok((exact, _)) => {
                let control =
                    Control::exact(self.scenario, &exact.r#static, exact.has_merged_states);
                estimator.control = Some(control);
            }
            Err(reason) => self.obstacle = Some(reason),
        }
    }

    /// Looks at the first `years`, and improves on the control variate if that is worth its cost. `goes_on`
    /// is called now and then, and its error ends the work.
    pub fn review(
        &mut self,
        estimator: &mut Estimator,
        years: u32,
        venue: Venue<'_>,
        goes_on: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        let scenario = self.scenario;
        let settings = &scenario.settings.simulation;
        let is_exact =
            estimator.control.as_ref().is_some_and(|control| control.sampled_years.is_none());
        let is_precise = estimator.cov(scenario, years).is_some_and(|cov| cov <= settings.cov);
        if is_exact || is_precise && settings.years.is_none() {
            return Ok(());
        }
        let has_events = estimator.years_with_loss(scenario, years) >= FEWEST_EVENTS;
        let variances = estimator.variances(scenario, years);
        let worst = |of: fn(&Variances) -> f64| variances.iter().map(of).fold(0.0, f64::max);
        let own = worst(|one| one.own);
        let controlled = worst(|one| one.controlled);
        let [own_s, cheap_s] = [scenario, &self.cheap].map(year_seconds);

        // Until the years say better, the run is taken to be a long one that the control would shorten.
        let precision_years = own / settings.cov.powi(2);
        let needed_years = match settings.years {
            Some(years) => f64::from(years),
            None if has_events => precision_years.min(settings.max_years.into()),
            None => f64::from(years) * f64::from(FEWEST_EVENTS as u32),
        };
        let saved_share = if has_events { 1.0 - controlled / own } else { 1.0 };
        let convolution_s =
            *self.convolution_s.get_or_insert_with(|| convolution_seconds(&self.cheap, self.work));
        if convolution_s.is_some_and(|seconds| {
            seconds < (saved_share - (1.0 - WORTHWHILE)) * needed_years * own_s
        }) {
            self.convolve(estimator, venue.pool);
            return Ok(());
        }

        // Years are best shared between two levels in proportion to their spread over the root of their cost.
        let cheap = worst(|one| one.cheap);
        let controlled = controlled.max(own / f64::from(years));
        let multilevel_s = ((controlled * own_s).sqrt() + (cheap * cheap_s).sqrt()).powi(2);
        if estimator.control.is_some() || has_events && multilevel_s < WORTHWHILE * own * own_s {
            let ratio = (cheap * own_s / (controlled * cheap_s)).sqrt().max(1.0);
            let wanted = (ratio * f64::from(years)).min(f64::from(FIRST_LOWER_YEAR - 1)) as u32;
            self.extend_lower_level(wanted, venue, goes_on)?;
            estimator.control = Some(Control::sampled(&self.lower_years, &self.lower_strata));
        }
        Ok(())
    }

    fn extend_lower_level(
        &mut self,
        years: u32,
        venue: Venue<'_>,
        goes_on: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        let Self { cheap, lower_years, lower_strata, .. } = self;
        let numbers =
            Vec::from_iter((lower_years.len() as u32..years).map(|year| FIRST_LOWER_YEAR + year));
        let mut keep = |advance: Advance| {
            if let Advance::Years(records) = advance {
                for record in records {
                    lower_years.push(record.bases[0].totals);
                    lower_strata.add(&record.drawn);
                }
            }
            goes_on()
        };
        venue
            .simulate(cheap, &PlanCache::default(), &numbers, Recording::Brief, &mut keep)
            .map(drop)
    }
}
