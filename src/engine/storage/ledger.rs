//! What the stores have done in a year.

use girante_model::{HOUR, Hour, StoreIx, Ticks, Watts, hour_of, hours, megawatts};
use index_vec::{IndexSlice, IndexVec, index_vec};

use super::StoreState;

/// How much to keep. Each holds all before it, and costs more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Keep {
    #[default]
    Totals,
    Offer,
    /// The stores are then followed even while they rest.
    Hours,
}

#[derive(Clone, Debug, Default)]
pub struct Ledger {
    pub keep: Keep,
    /// What each has given from its level.
    pub discharged_mwh: IndexVec<StoreIx, f64>,
    /// Steps of the power that counts as reserve.
    pub offer: Vec<(Ticks, Watts)>,
    /// With `Hours`: steps of the power that the stores give, less what they take.
    pub exchange: Vec<(Ticks, Watts)>,
    /// With `Hours`: every hour of a store, but those in which it is full, still and in service.
    pub hours: Vec<StoreHour>,
    /// The hour so far, and whether it is worth a row.
    open: IndexVec<StoreIx, (Flows, bool)>,
}

#[derive(Clone, Copy, Debug)]
pub struct StoreHour {
    pub hour: Hour,
    pub store: StoreIx,
    /// At the end of the hour.
    pub level_mwh: f64,
    pub flows: Flows,
}

/// In MWh. The level changes by `charge + inflow_kept - discharge - loss`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Flows {
    pub charge: f64,
    pub discharge: f64,
    pub inflow_kept: f64,
    /// Straight to the grid.
    pub inflow_passed: f64,
    pub loss: f64,
    /// The time out of service.
    pub outage_h: f64,
}

impl Ledger {
    pub(super) fn new(stores: usize, keep: Keep) -> Self {
        Self {
            keep,
            discharged_mwh: index_vec![0.0; stores],
            open: index_vec![Default::default(); stores],
            ..Self::default()
        }
    }

    pub(super) fn note_offer(&mut self, time: Ticks, power: Watts) {
        push_step(&mut self.offer, time, power);
    }

    /// Adds a piece's flows. Free inflow displaces the units, as far as there is load for it.
    pub(super) fn add(
        &mut self,
        states: &IndexSlice<StoreIx, [StoreState<'_>]>,
        start: Ticks,
        end: Ticks,
        load: Watts,
    ) {
        let length_h = hours(end - start);
        for (total, state) in self.discharged_mwh.iter_mut().zip(states) {
            *total += state.drawn_mw() * length_h;
        }
        if self.keep != Keep::Hours {
            return;
        }
        let (free, exchange) = states.iter().fold((0, 0), |(free, exchange), state| {
            (free + state.free, exchange + state.exchange())
        });
        let used = (load - exchange).clamp(0, free);
        push_step(&mut self.exchange, start, exchange + used);
        for ((flows, matters), state) in self.open.iter_mut().zip(states) {
            let charge = state.charge_mw();
            let discharge = state.drawn_mw();
            let kept = state.kept_inflow_mw();
            let free_used = if state.free == 0 {
                0.0
            } else {
                megawatts(state.free) * used as f64 / free.max(1) as f64
            };
            flows.charge += charge * length_h;
            flows.discharge += discharge * length_h;
            flows.inflow_kept += kept * length_h;
            flows.inflow_passed += (state.given_mw - discharge + free_used) * length_h;
            flows.loss += (charge + kept - discharge - state.rate_mw()).max(0.0) * length_h;
            flows.outage_h += if state.is_on { 0.0 } else { length_h };
            *matters |= !state.is_full() || *flows != Flows::default();
        }
    }

    /// Closes the hour if it ends at `time`. The levels have moved on to then.
    pub(super) fn close(&mut self, states: &IndexSlice<StoreIx, [StoreState<'_>]>, time: Ticks) {
        if self.keep == Keep::Hours && time % HOUR == 0 {
            for (store, open) in self.open.iter_mut_enumerated() {
                let (flows, matters) = std::mem::take(open);
                let level_mwh = states[store].level_mwh;
                self.hours.extend(matters.then_some(StoreHour {
                    hour: hour_of(time) - 1,
                    store,
                    level_mwh,
                    flows,
                }));
            }
        }
    }
}

fn push_step(steps: &mut Vec<(Ticks, Watts)>, time: Ticks, power: Watts) {
    if steps.last().map_or(0, |&(_, last)| last) != power {
        steps.push((time, power));
    }
}
