//! On standby, long stores recharge short ones with the energy that they are sure not to need.
//!
//! A long store keeps what it would take to cover, on its own, every later deficit of the year's
//! available units. It keeps a week at full power on top. So it does not run empty for what it gave.

use girante_model::{Calendar, Hour, Scenario, StoreIx, Watts, by_hour, hour_of, megawatts};

use super::sharing::Tier;
use super::{StoreState, Stores};
use crate::sample::{Tally, Year};

/// A store is long if it can hold more than this at full power. That much, it always keeps.
const KEPT_H: f64 = 168.0;

pub struct Recharge {
    long: Vec<StoreIx>,
    /// For each of them, by hour: the level that it keeps. Empty until a short store wants more.
    kept_mwh: Vec<Vec<f64>>,
}

impl Recharge {
    /// `None` if no store can ever recharge another.
    pub fn new(scenario: &Scenario) -> Option<Self> {
        let stores = &scenario.system.stores;
        let long = stores.indices().filter(|&store| stores[store].is_storage());
        let long = Vec::from_iter(long.filter(|&store| stores[store].outlasts(KEPT_H)));
        let has_short = stores.iter().any(|store| store.charge > 0 && !store.outlasts(KEPT_H));
        (scenario.settings.storage.long_recharges_short && has_short && !long.is_empty())
            .then_some(Self { long, kept_mwh: Vec::new() })
    }
}

impl Stores<'_> {
    /// Shares the piece, if long stores can give the short ones more than the `surplus` does.
    pub(super) fn recharge_short_stores(&mut self, surplus: Watts) -> bool {
        let Some(Recharge { long, kept_mwh }) = &mut self.recharge else { return false };
        let all_bids: Watts = self.states.iter().map(|state| state.bid).sum();
        let wanted = all_bids - long.iter().map(|&store| self.states[store].bid).sum::<Watts>();
        if wanted <= surplus.max(0) {
            return false;
        }
        if kept_mwh.is_empty() {
            let deficits = hourly_deficits(self.year, self.calendar);
            let kept =
                |&store: &StoreIx| kept_levels(&self.states[store], &deficits, self.calendar);
            kept_mwh.extend(long.iter().map(kept));
        }
        let hour = hour_of(self.time).max(0) as usize;
        let mut to_spare = 0;
        for (&store, kept_mwh) in long.iter().zip(&*kept_mwh) {
            let state = &mut self.states[store];
            state.gives_first = state.level_mwh > kept_mwh[hour];
            to_spare += if state.gives_first { state.spare + state.discharge } else { 0 };
        }
        let recharges = to_spare > 0 && surplus + to_spare > 0;
        for &store in &*long {
            let state = &mut self.states[store];
            state.gives_first &= recharges;
            state.bid = if recharges { 0 } else { state.bid };
        }
        if recharges {
            let taken = wanted.min(surplus + to_spare);
            self.use_tiers(Tier::TAKING, taken);
            self.use_tiers(Tier::GIVING_FIRST, taken - surplus);
            self.storage_share = None;
        }
        recharges
    }
}

/// The most by which the load exceeds the available units in each hour.
fn hourly_deficits(year: &Year, calendar: &Calendar) -> Vec<Watts> {
    let mut tally = Tally::new(year.available(), year.actual());
    let mut deficits = vec![0; calendar.hours()];
    let mut time = 0;
    while time < calendar.end() {
        let until = tally.advance(time).min(calendar.end());
        for (hour, ..) in by_hour(time, until) {
            let deficit = &mut deficits[hour as usize];
            *deficit = (year.actual().load[hour] - tally.power(hour)).max(*deficit);
        }
        time = until;
    }
    deficits
}

fn kept_levels(state: &StoreState<'_>, deficits: &[Watts], calendar: &Calendar) -> Vec<f64> {
    let store = state.store;
    let mut levels = vec![0.0; deficits.len()];
    let mut needed_mwh = 0.0;
    for (hour, &deficit) in deficits.iter().enumerate().rev() {
        let left = state.inflow_in(calendar, hour as Hour) - deficit.min(store.power);
        let gain_mwh = match megawatts(left.min(store.store_in)) {
            kept_mw if kept_mw > 0.0 => kept_mw * store.charge_efficiency,
            lacking_mw => lacking_mw / store.discharge_efficiency,
        };
        needed_mwh = (needed_mwh + store.self_discharge * store.energy_mwh - gain_mwh).max(0.0);
        levels[hour] = needed_mwh + KEPT_H * store.full_draw_mwh();
    }
    levels
}
