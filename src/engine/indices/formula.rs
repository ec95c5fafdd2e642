//! The formula of each index that is a mean over years: which total it is made from, and how it is scaled.
//!
//! A run scales the mean of that total. A study scales each year's own, so that it can compare years.

use girante_model::{Measure, Scenario};

use super::{Estimate, Extent, Totals};
use crate::network::WellBeing;

/// The formulas for one period of a scenario.
#[derive(Clone, Copy)]
pub struct Formulas {
    extent: Extent,
    voll_per_mwh: Option<f64>,
    /// Whether lost load has the price of the bus at which it is lost.
    has_bus_costs: bool,
}

impl Formulas {
    pub fn new(scenario: &Scenario, extent: Extent) -> Self {
        Self { has_bus_costs: scenario.has_bus_costs(), ..Self::system_wide(scenario, extent) }
    }

    /// With one price for all lost load.
    pub(super) fn system_wide(scenario: &Scenario, extent: Extent) -> Self {
        Self { extent, voll_per_mwh: scenario.settings.indices.voll_per_mwh, has_bus_costs: false }
    }

    /// What one year brings to an index.
    pub fn of_year(&self, measure: Measure, totals: &Totals) -> f64 {
        let total = match measure {
            Measure::Lole | Measure::Lolp => totals.lost_h,
            Measure::LoleDays => totals.lost_days,
            Measure::Lolc if self.has_bus_costs => totals.cost_millions,
            Measure::Eens | Measure::Epns | Measure::Neue | Measure::Lolc => totals.unserved_mwh,
            Measure::Shortfall => totals.any_shortfall(),
            Measure::Healthy => totals.at_risk_h(),
            Measure::Marginal => totals.marginal_h,
            Measure::Lolf => totals.entries(WellBeing::Failure),
            Measure::HealthyEntries => totals.entries(WellBeing::Healthy),
            Measure::MarginalEntries => totals.entries(WellBeing::Marginal),
            // As if the year had one shortfall, of even depth.
            Measure::LongestEvent => totals.lost_h,
            Measure::DeepestEvent => {
                if totals.lost_h > 0.0 {
                    totals.unserved_mwh / totals.lost_h
                } else {
                    0.0
                }
            }
        };
        let total = Estimate::exact(total);
        if self.defines(measure) { self.scale(measure, total).mean } else { 0.0 }
    }

    /// NEUE needs a demand, and LOLC needs a price.
    pub(super) fn defines(&self, measure: Measure) -> bool {
        match measure {
            Measure::Neue => self.extent.demand_mwh > 0.0,
            Measure::Lolc => self.has_bus_costs || self.voll_per_mwh.is_some(),
            _ => true,
        }
    }

    /// An index, from the total that [`of_year`](Self::of_year) names for it.
    pub(super) fn scale(&self, measure: Measure, total: Estimate) -> Estimate {
        match measure {
            Measure::Lolp | Measure::Epns | Measure::Marginal => total.per(self.extent.hours),
            Measure::Healthy => total.per(self.extent.hours).taken_from(1.0),
            Measure::Neue => total.per(self.extent.demand_mwh / 1e6),
            Measure::Lolc if self.has_bus_costs => total.times(1e6),
            Measure::Lolc => total.times(self.voll_per_mwh.unwrap_or(0.0)),
            _ => total,
        }
    }
}
