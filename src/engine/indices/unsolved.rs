//! How far the states that were not solved could move an index.
//!
//! Such a state counts as a failure with the least energy that it could have. But it could be healthy, or lose
//! the whole peak load. A state whose contingency was not solved counts as marginal, but could be healthy.

use girante_model::{Measure, Scenario, megawatts};
use serde::{Deserialize, Serialize};

use super::Extent;

/// Hours of a year.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Unsolved {
    pub state_h: f64,
    pub contingency_h: f64,
}

/// What is at stake in an hour that was not solved.
#[derive(Clone, Copy)]
pub struct Stakes {
    extent: Extent,
    peak_mw: f64,
    price_per_mwh: f64,
    is_area: bool,
}

impl Stakes {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            extent: Extent::of_year(scenario),
            peak_mw: megawatts(scenario.peak_load()),
            price_per_mwh: scenario.lost_load_price().unwrap_or(0.0),
            is_area: false,
        }
    }

    /// The same for an area with this demand. An unsolved state may have spared it, or not.
    pub fn of_area(self, demand_mwh: f64) -> Self {
        Self { extent: Extent { demand_mwh, ..self.extent }, is_area: true, ..self }
    }

    /// By how much an index with this `value` could be lower, and higher.
    pub fn reach(&self, measure: Measure, value: f64, unsolved: Unsolved) -> [f64; 2] {
        let Unsolved { state_h, contingency_h } = unsolved;
        if state_h + contingency_h == 0.0 {
            return [0.0; 2];
        }
        let Extent { hours, demand_mwh, days, .. } = self.extent;
        let energy_mwh = state_h * self.peak_mw;
        let more_h = if self.is_area { state_h } else { 0.0 };
        // One unsolved state may stand for any number of entries.
        let counted = |more: f64| [if state_h > 0.0 { value } else { 0.0 }, more];
        match measure {
            Measure::Lole => [state_h, more_h],
            Measure::Lolp => [state_h / hours, more_h / hours],
            Measure::Eens => [0.0, energy_mwh],
            Measure::Epns => [0.0, energy_mwh / hours],
            Measure::Neue => [0.0, 1e6 * energy_mwh / demand_mwh],
            Measure::Lolc => [0.0, self.price_per_mwh * energy_mwh],
            Measure::Marginal => [contingency_h / hours, state_h / hours],
            Measure::Healthy => [0.0, (state_h + contingency_h) / hours],
            Measure::Shortfall => counted(more_h.ceil().min(1.0 - value)),
            Measure::LoleDays => counted(more_h.ceil().min(days - value)),
            Measure::Lolf => counted(more_h.ceil()),
            Measure::LongestEvent => counted(0.0),
            Measure::DeepestEvent => {
                [0.0, if state_h > 0.0 { (self.peak_mw - value).max(0.0) } else { 0.0 }]
            }
            Measure::HealthyEntries | Measure::MarginalEntries => [value, 0.0],
        }
    }
}
