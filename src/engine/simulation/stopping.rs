//! When to stop. The rule is checked at year counts that depend on the settings alone.

use girante_model::SimulationSettings;
use girante_model::error::Result;

use crate::indices::StoppedBy;

/// How fast the number of years grows from one review to the next.
#[derive(Clone, Copy)]
pub enum Growth {
    /// By 5 %. A run then overshoots its precision very little, and still keeps many cores busy.
    Slow,
    /// By 25 %, for studies, whose reviews cost much more.
    Fast,
}

pub fn first_review(settings: &SimulationSettings) -> u32 {
    settings.years.unwrap_or(settings.min_years)
}

/// The number of years at the review after the one at `years`. Each step is whole hundreds, but for the first
/// few of an accelerated run, which often needs no more than those.
pub fn next_review(settings: &SimulationSettings, years: u32, growth: Growth) -> u32 {
    let share = match growth {
        Growth::Slow => years / 20,
        Growth::Fast => years / 4,
    };
    let step = if settings.accelerates() && years < 200 { 25 } else { (share / 100).max(1) * 100 };
    settings.years.unwrap_or(years.saturating_add(step).min(settings.max_years))
}

/// Reviews a study on more and more years, and on at least `least`, until it `has_converged` or the settings
/// allow no more. Gives the number of years, and whether it has converged.
pub fn run_until_converged(
    settings: &SimulationSettings,
    least: u32,
    has_converged: &mut dyn FnMut(u32) -> Result<bool>,
) -> Result<(u32, bool)> {
    let mut years = settings.years.unwrap_or(settings.min_years.max(least));
    loop {
        let is_converged = has_converged(years)?;
        if is_converged || verdict(settings, years, None).is_some() {
            return Ok((years, is_converged));
        }
        years = next_review(settings, years, Growth::Fast);
    }
}

pub fn verdict(settings: &SimulationSettings, years: u32, cov: Option<f64>) -> Option<StoppedBy> {
    if settings.years.is_some() {
        Some(StoppedBy::Years)
    } else if cov.is_some_and(|cov| cov <= settings.cov) {
        Some(StoppedBy::Cov)
    } else {
        (years >= settings.max_years).then_some(StoppedBy::MaxYears)
    }
}

/// How many years the run is likely to take in all, as the error falls with their square root.
pub fn expected_years(settings: &SimulationSettings, years: u32, cov: Option<f64>) -> u32 {
    let needed = cov.map_or(f64::MAX, |cov| f64::from(years) * (cov / settings.cov).powi(2));
    let likely = (needed as u32).clamp(settings.min_years, settings.max_years).max(years);
    settings.years.unwrap_or(likely)
}
