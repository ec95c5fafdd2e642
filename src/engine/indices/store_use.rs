//! The energy that stores give to avoid shortfalls.

use girante_model::System;
use serde::{Deserialize, Serialize};

use super::Estimate;
use super::moments::Sum;
use crate::storage::Ledger;

/// How much the stores are called on in a year, on one basis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StoreUse {
    /// What storage gives from its level.
    pub discharge_mwh: Estimate,
    /// The load that demand response sheds or puts off.
    pub demand_response_mwh: Estimate,
}

/// One year's MWh of storage, and of demand response.
pub fn store_use(system: &System, ledger: &Ledger) -> [f64; 2] {
    let mut totals = [0.0; 2];
    for (store, flows) in system.stores.iter().zip(&ledger.totals) {
        totals[usize::from(!store.is_storage())] += flows.discharge;
    }
    totals
}

#[derive(Clone, Default)]
pub struct StoreMoments([Sum; 2]);

impl StoreMoments {
    pub fn add(&mut self, year: [f64; 2]) {
        self.0.iter_mut().zip(year).for_each(|(sum, energy)| sum.add(energy));
    }

    pub fn indices(&self, years: u32) -> StoreUse {
        let [discharge_mwh, demand_response_mwh] = self.0.map(|sum| sum.mean(years));
        StoreUse { discharge_mwh, demand_response_mwh }
    }
}
