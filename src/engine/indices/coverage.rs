//! Indices from some of the states, with bounds for all that the others could bring.

use girante_model::Scenario;
use serde::{Deserialize, Serialize};

use super::{Estimate, Extent, Indices, Totals};
use crate::network::WellBeing;

/// What an enumeration has covered.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The states that were evaluated.
    pub states: u64,
    /// The states that these stand for, with identical components told apart.
    pub ungrouped_states: f64,
    /// Their probability.
    pub probability_covered: f64,
    /// The states that add most to the energy not supplied.
    pub worst_states: Vec<StateRisk>,
}

/// One enumerated state, against all the loads of the year.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StateRisk {
    /// What is out or derated. Identical components would do as well.
    pub outages: Vec<String>,
    /// The probability of this state and of all the states that it stands for.
    pub probability: f64,
    /// What it adds to the year's EENS.
    pub eens_mwh: f64,
    /// The system as a whole, and then each bus that suffers.
    pub load_points: Vec<LoadPoint>,
}

/// When a bus suffers in one state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LoadPoint {
    /// Absent for the system as a whole.
    pub bus: Option<String>,
    /// The lowest of the system's hourly loads at which it does.
    pub first_load_mw: f64,
    /// The share of the time in which it does, given the state.
    pub conditional_lolp: f64,
}

/// The states that were left out.
#[derive(Clone, Copy)]
pub struct Remainder {
    pub probability: f64,
    /// The most that they can add to a frequency.
    pub entries: f64,
}

impl Remainder {
    /// `value` is over the other states, and these could add as much as `most` each.
    pub fn bound(self, value: f64, most: f64) -> Estimate {
        Estimate::exact(value).within([0.0, self.probability * most])
    }

    pub fn bound_entries(self, entries: f64) -> Estimate {
        Estimate::exact(entries.max(0.0)).within([0.0, self.entries])
    }

    /// `price` is the highest of the buses' own, if they have any.
    pub fn indices(
        self,
        scenario: &Scenario,
        known: &Totals,
        extent: &Extent,
        price: Option<f64>,
    ) -> Indices {
        let [lost, marginal, at_risk] =
            [known.lost_h, known.marginal_h, known.lost_h + known.marginal_h]
                .map(|hours| self.bound(hours, extent.hours));
        let plain = Indices::from_durations(
            [lost, marginal, at_risk, self.bound(known.unserved_mwh, extent.demand_mwh)],
            extent,
            scenario,
        );
        let healthy = self
            .bound((extent.hours * (1.0 - self.probability) - at_risk.mean).max(0.0), extent.hours);
        let [failing, healing, entering] =
            [WellBeing::Failure, WellBeing::Healthy, WellBeing::Marginal]
                .map(|state| self.bound_entries(known.entries(state)));
        // Any passage may be a direct one, so only their difference is sure to be marginal.
        let fewest = ((healing.mean - failing.mean).abs() - self.entries).max(0.0);
        let entering = entering.within([(entering.mean - fewest).max(0.0), 2.0 * self.entries]);
        Indices {
            p_healthy: healthy.per(extent.hours),
            lolc: price
                .map(|price| self.bound(1e6 * known.cost_millions, price * extent.demand_mwh))
                .or(plain.lolc),
            lolf: Some(failing),
            f_healthy: Some(healing),
            f_marginal: Some(entering),
            lold_h: lost.over(failing),
            d_healthy_h: healthy.over(healing),
            d_marginal_h: marginal.over(entering),
            ..plain
        }
    }
}
