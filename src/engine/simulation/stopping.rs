//! When to stop. The rule is checked at year counts that depend on the settings alone.

use girante_model::Simulation;

use crate::indices::StoppedBy;

/// The year count, above `years`, at which the rule is next checked. `years` is 0 or such a count.
pub fn next_review(settings: &Simulation, years: u32) -> u32 {
    // Growing steps keep many cores busy, and overshoot the precision by a few percent at most.
    let step = (years / 2000).max(1) * 100;
    match settings.years {
        Some(exactly) => exactly,
        None if years == 0 => settings.min_years,
        None => years.saturating_add(step).min(settings.max_years),
    }
}

pub fn verdict(settings: &Simulation, years: u32, cov: Option<f64>) -> Option<StoppedBy> {
    if settings.years.is_some() {
        Some(StoppedBy::Years)
    } else if cov.is_some_and(|cov| cov <= settings.cov) {
        Some(StoppedBy::Cov)
    } else {
        (years >= settings.max_years).then_some(StoppedBy::MaxYears)
    }
}

/// How many years the run is likely to take in all, as the error falls with their square root.
pub fn expected_years(settings: &Simulation, years: u32, cov: Option<f64>) -> u32 {
    let needed = cov.map_or(f64::MAX, |cov| f64::from(years) * (cov / settings.cov).powi(2));
    let likely = (needed as u32).clamp(settings.min_years, settings.max_years).max(years);
    settings.years.unwrap_or(likely)
}
