//! The energy, cost and starts of each technology, and the energy balance, over many years.

use girante_model::{CommitmentModel, Scenario};
use serde::{Deserialize, Serialize};

use super::Estimate;
use super::moments::Sum;

/// What one technology does in a year.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Production {
    /// The name, as in the `technology` column.
    pub technology: String,
    /// The energy that it gives to the grid.
    pub energy_mwh: Estimate,
    /// The cost of energy, of holding reserve, of being synchronised and of starts.
    pub cost: Estimate,
    /// Start-ups that are begun, if units are committed.
    pub starts: Option<Estimate>,
}

/// One technology in one year.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Produced {
    pub energy_mwh: f64,
    pub cost: f64,
    pub starts: f64,
}

/// The energy balance of a year. The network plays a part only under the economic model.
///
/// The energy of all [`Production`], the unserved energy and `ramp_shortfall_mwh` add up to
/// `load_mwh`, `charge_mwh`, `excess_mwh` and `losses_mwh`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Energy {
    /// The load, whether it is served or not.
    pub load_mwh: Estimate,
    /// The cost of all production.
    pub cost: Estimate,
    /// Renewable energy that is not used, and inflow that is spilled.
    pub curtailed_mwh: Estimate,
    /// Output that units cannot avoid, and that nothing can use.
    pub excess_mwh: Estimate,
    /// Load that the synchronised units have the capacity for, but cannot ramp to.
    pub ramp_shortfall_mwh: Estimate,
    /// What stores take from the grid.
    pub charge_mwh: Estimate,
    /// What stores give from their level. It is part of the production.
    pub discharge_mwh: Estimate,
    /// What links lose, if the dispatch has any that do.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub losses_mwh: Option<Estimate>,
}

/// The [`Energy`] of one year.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct EnergyTotals {
    pub load_mwh: f64,
    pub cost: f64,
    pub curtailed_mwh: f64,
    pub excess_mwh: f64,
    pub ramp_shortfall_mwh: f64,
    pub charge_mwh: f64,
    pub discharge_mwh: f64,
    pub losses_mwh: f64,
}

/// The energy balance, summed over years.
#[derive(Clone, Default)]
pub struct EnergyMoments {
    load_mwh: Sum,
    cost_millions: Sum,
    curtailed_mwh: Sum,
    excess_mwh: Sum,
    ramp_shortfall_mwh: Sum,
    charge_mwh: Sum,
    discharge_mwh: Sum,
    losses_mwh: Sum,
}

impl EnergyMoments {
    pub fn add(&mut self, year: &EnergyTotals) {
        self.load_mwh.add(year.load_mwh);
        self.cost_millions.add(year.cost / 1e6);
        self.curtailed_mwh.add(year.curtailed_mwh);
        self.excess_mwh.add(year.excess_mwh);
        self.ramp_shortfall_mwh.add(year.ramp_shortfall_mwh);
        self.charge_mwh.add(year.charge_mwh);
        self.discharge_mwh.add(year.discharge_mwh);
        self.losses_mwh.add(year.losses_mwh);
    }

    pub fn indices(&self, years: u32) -> Energy {
        Energy {
            load_mwh: self.load_mwh.mean(years),
            cost: self.cost_millions.mean(years).times(1e6),
            curtailed_mwh: self.curtailed_mwh.mean(years),
            excess_mwh: self.excess_mwh.mean(years),
            ramp_shortfall_mwh: self.ramp_shortfall_mwh.mean(years),
            charge_mwh: self.charge_mwh.mean(years),
            discharge_mwh: self.discharge_mwh.mean(years),
            losses_mwh: Some(self.losses_mwh.mean(years)).filter(|losses| losses.mean > 0.0),
        }
    }
}

/// One technology's totals, summed over years.
#[derive(Clone, Default)]
pub struct ProductionMoments {
    energy_mwh: Sum,
    cost_millions: Sum,
    starts: Sum,
}

impl ProductionMoments {
    pub fn add(&mut self, year: &Produced) {
        self.energy_mwh.add(year.energy_mwh);
        self.cost_millions.add(year.cost / 1e6);
        self.starts.add(year.starts);
    }

    pub fn indices(&self, scenario: &Scenario, technology: &str, years: u32) -> Production {
        Production {
            technology: technology.to_owned(),
            energy_mwh: self.energy_mwh.mean(years),
            cost: self.cost_millions.mean(years).times(1e6),
            starts: (scenario.commitment() != CommitmentModel::None)
                .then(|| self.starts.mean(years)),
        }
    }
}
