//! What an operating plan asks of the stores, hour by hour. Outside the year, the year repeats.

use girante_model::{Hour, StoreIx, Watts};
use index_vec::IndexSlice;

pub struct StorePlan {
    /// By hour, and then by store.
    pub stores: Vec<PlannedStore>,
    /// By hour.
    pub totals: Vec<PlannedTotals>,
}

/// One store in one hour.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlannedStore {
    /// What it gives to the grid, less what it takes.
    pub output: Watts,
    /// The reserve that it could carry on top of that.
    pub headroom: Watts,
    /// The same downward.
    pub footroom: Watts,
    /// The value of a MWh to it, if it trades without being at a limit. Otherwise it is 0.
    pub price: f64,
    /// The level at the end of the hour.
    pub level_mwh: f64,
    /// The least level that it should have then, for its band and for the tight hours ahead.
    pub floor_mwh: f64,
    /// Above this it takes in nothing.
    pub ceiling_mwh: f64,
    /// Whether it is started in time for this hour, if it needs a start.
    pub is_started: bool,
}

/// All stores in one hour.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlannedTotals {
    pub output: Watts,
    pub headroom: Watts,
    /// The whole upward reserve that is required, with the largest unit.
    pub reserve: Watts,
    /// The highest of the stores' prices.
    pub price: f64,
}

impl StorePlan {
    #[inline]
    fn of_year(&self, hour: Hour) -> usize {
        let hours = self.totals.len() as Hour;
        (if (0..hours).contains(&hour) { hour } else { hour.rem_euclid(hours) }) as usize
    }

    #[inline]
    pub fn stores_in(&self, hour: Hour) -> &IndexSlice<StoreIx, [PlannedStore]> {
        let count = self.stores.len() / self.totals.len();
        IndexSlice::new(&self.stores[self.of_year(hour) * count..][..count])
    }

    #[inline]
    pub fn totals_in(&self, hour: Hour) -> &PlannedTotals {
        &self.totals[self.of_year(hour)]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.stores.as_slice()) + size_of_val(self.totals.as_slice())
    }
}
