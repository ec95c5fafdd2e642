//! The mean level of each reservoir through the year, by weather year.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use girante_model::{StoreIx, System};
use serde::{Deserialize, Serialize};

use crate::storage::Ledger;

/// Levels are summed as whole numbers, so that the order of the years does not matter. This is a full store.
const FULL: f64 = 1e9;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ReservoirSums(BTreeMap<usize, WeatherSums>);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct WeatherSums {
    years: u32,
    /// By reservoir, and then by day: the level, the floor and the ceiling.
    days: Vec<[i64; 3]>,
}

/// Means at the end of one day.
pub struct ReservoirDay {
    pub store: StoreIx,
    /// The position of the chronology, and how many years drew it.
    pub weather: usize,
    pub years: u32,
    /// From 1.
    pub day: usize,
    pub level_mwh: f64,
    pub band_mwh: [f64; 2],
}

fn reservoirs(system: &System) -> impl Iterator<Item = StoreIx> {
    system.stores.indices().filter(|&store| system.stores[store].is_reservoir())
}

impl ReservoirSums {
    /// The ledger has daily levels only if the stores follow a plan.
    pub fn add(&mut self, system: &System, drawn: &[usize], ledger: &Ledger) {
        let calendar = &system.chronology(drawn).calendar;
        let mut days = Vec::new();
        for index in reservoirs(system) {
            let store = &system.stores[index];
            for (day, levels) in ledger.daily_levels_mwh.chunks(system.stores.len()).enumerate() {
                let [floor, ceiling] = store.band_mwh(&system.sets, drawn, calendar, 24 * day + 23);
                let levels_mwh = [levels[index.index()], floor, ceiling];
                days.push(levels_mwh.map(|mwh| (mwh / store.energy_mwh * FULL).round() as i64));
            }
        }
        if !days.is_empty() {
            *self.0.entry(system.weather_of(drawn)).or_default() += &WeatherSums { years: 1, days };
        }
    }

    pub fn means(&self, system: &System) -> Vec<ReservoirDay> {
        let count = reservoirs(system).count();
        let mut means = Vec::new();
        for (place, store) in reservoirs(system).enumerate() {
            for (&weather, &WeatherSums { years, ref days }) in &self.0 {
                let length = days.len() / count;
                let mwh_per_sum = system.stores[store].energy_mwh / FULL / f64::from(years);
                for (sums, day) in days[place * length..][..length].iter().zip(1..) {
                    let [level_mwh, band_mwh @ ..] = sums.map(|sum| sum as f64 * mwh_per_sum);
                    means.push(ReservoirDay { store, weather, years, day, level_mwh, band_mwh });
                }
            }
        }
        means
    }
}

impl AddAssign<&Self> for WeatherSums {
    fn add_assign(&mut self, other: &Self) {
        self.years += other.years;
        self.days.resize(other.days.len(), [0; 3]);
        let all = self.days.as_flattened_mut().iter_mut();
        all.zip(other.days.as_flattened()).for_each(|(sum, other)| *sum += other);
    }
}

impl AddAssign<&Self> for ReservoirSums {
    fn add_assign(&mut self, other: &Self) {
        for (&weather, sums) in &other.0 {
            *self.0.entry(weather).or_default() += sums;
        }
    }
}
