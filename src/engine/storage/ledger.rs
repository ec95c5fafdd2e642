//! What the stores have done in a year.

use std::ops::Range;

use girante_model::{HOUR, Hour, StoreIx, Ticks, Watts, by_hour, hours};
use index_vec::{IndexVec, index_vec};

use super::StoreState;

/// How much to keep. Each holds all before it, and costs more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Keep {
    #[default]
    Totals,
    Offer,
    /// What the production needs.
    Energy,
    Hours,
}

#[derive(Clone, Debug, Default)]
pub struct Ledger {
    pub keep: Keep,
    /// Over the year. Without `Energy`, only the discharge is summed.
    pub totals: IndexVec<StoreIx, Flows>,
    /// With `Offer`: steps of the power that counts as reserve.
    pub offer: Vec<(Ticks, Watts)>,
    /// With `Energy`: steps of the power that the stores give, less what they take.
    pub exchange: Vec<(Ticks, Watts)>,
    /// With `Offer`, by start-up class, of the stores that need a start: steps of the power that is
    /// idle, and of the power that is synchronised. Empty if there are none.
    pub classes: Vec<[Vec<(Ticks, Watts)>; 2]>,
    /// The same by area and then by class, if the scenario reports that.
    pub area_classes: Vec<[Vec<(Ticks, Watts)>; 2]>,
    /// When one of those synchronises, with its power.
    pub arrivals: Vec<(Ticks, StoreIx, Watts)>,
    /// Under a plan: the levels at the end of each 24 hours, by day and then by store.
    pub daily_levels_mwh: Vec<f64>,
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
    /// Inflow that is neither kept nor passed.
    pub inflow_spilled: f64,
    pub loss: f64,
    /// The time out of service.
    pub outage_h: f64,
}

impl Flows {
    #[inline]
    fn add(&mut self, in_an_hour: &Self, length_h: f64) {
        self.charge += in_an_hour.charge * length_h;
        self.discharge += in_an_hour.discharge * length_h;
        self.inflow_kept += in_an_hour.inflow_kept * length_h;
        self.inflow_passed += in_an_hour.inflow_passed * length_h;
        self.inflow_spilled += in_an_hour.inflow_spilled * length_h;
        self.loss += in_an_hour.loss * length_h;
        self.outage_h += in_an_hour.outage_h * length_h;
    }
}

/// The changes in the stores' offers and exchanges, while they are moved on one at a time.
pub struct Journal {
    /// By store, as last noted.
    powers: IndexVec<StoreIx, [Watts; 2]>,
    changes: Vec<(Ticks, [Watts; 2])>,
    /// How many rows the ledger had before.
    rows: usize,
}

impl Journal {
    pub fn note(&mut self, store: StoreIx, time: Ticks, state: &StoreState<'_>) {
        let now = [state.counted() - state.firm, state.exchange() + state.free];
        let before = std::mem::replace(&mut self.powers[store], now);
        // The first entry marks the start, even if all is zero.
        if now != before || self.changes.is_empty() {
            self.changes.push((time, [now[0] - before[0], now[1] - before[1]]));
        }
    }
}

impl Ledger {
    pub(super) fn new(stores: usize, keep: Keep) -> Self {
        Self {
            keep,
            totals: index_vec![Flows::default(); stores],
            open: index_vec![Default::default(); stores],
            ..Self::default()
        }
    }

    pub(super) fn note_offer(&mut self, time: Ticks, power: Watts) {
        push_step(&mut self.offer, time, power);
    }

    pub(super) fn note_exchange(&mut self, time: Ticks, power: Watts) {
        push_step(&mut self.exchange, time, power);
    }

    /// `powers` are by class, and then by area and class.
    pub(super) fn note_classes(&mut self, time: Ticks, powers: &[Vec<[Watts; 2]>; 2]) {
        for (classes, powers) in [&mut self.classes, &mut self.area_classes].into_iter().zip(powers)
        {
            classes.resize_with(powers.len(), Default::default);
            for (steps, powers) in classes.iter_mut().zip(powers) {
                push_step(&mut steps[0], time, powers[0]);
                push_step(&mut steps[1], time, powers[1]);
            }
        }
    }

    /// Moves a store through a time, and adds its flows. If its level changes, the time is within
    /// one hour. `used_share` of its free inflow finds a load.
    #[inline(always)]
    pub(super) fn advance(
        &mut self,
        store: StoreIx,
        state: &mut StoreState<'_>,
        time: Range<Ticks>,
        used_share: f64,
    ) {
        let length_h = hours(time.end - time.start);
        if self.keep < Keep::Energy {
            self.totals[store].discharge += state.drawn_mw() * length_h;
            return state.advance(time.start, length_h);
        }
        let flows = state.flows(used_share);
        let was_full = state.level_mwh >= state.store.energy_mwh;
        let dropped_mwh = std::mem::take(&mut state.dropped_mwh);
        self.totals[store].loss += dropped_mwh;
        self.totals[store].add(&flows, length_h);
        state.advance(time.start, length_h);
        if self.keep == Keep::Hours {
            self.open[store].0.loss += dropped_mwh;
            self.add_rows(store, time, &flows, was_full, state.level_mwh);
        }
    }

    fn add_rows(
        &mut self,
        store: StoreIx,
        time: Range<Ticks>,
        in_an_hour: &Flows,
        was_full: bool,
        level_mwh: f64,
    ) {
        let open = &mut self.open[store];
        for (hour, start, end) in by_hour(time.start, time.end) {
            open.0.add(in_an_hour, hours(end - start));
            open.1 |= !was_full || open.0 != Flows::default();
            if end % HOUR == 0 {
                let (flows, matters) = std::mem::take(open);
                self.hours.extend(matters.then_some(StoreHour { hour, store, level_mwh, flows }));
            }
        }
    }

    pub(super) fn open_journal(&self) -> Journal {
        let stores = if self.keep >= Keep::Offer { self.totals.len() } else { 0 };
        Journal { powers: index_vec![[0; 2]; stores], changes: Vec::new(), rows: self.hours.len() }
    }

    /// Puts all that has been noted since in order of time.
    pub(super) fn close_journal(&mut self, mut journal: Journal) {
        self.hours[journal.rows..].sort_by_key(|row| (row.hour, row.store));
        journal.changes.sort_by_key(|&(time, _)| time);
        let (mut offer, mut exchange) = (0, 0);
        for at_once in journal.changes.chunk_by(|a, b| a.0 == b.0) {
            for (_, change) in at_once {
                offer += change[0];
                exchange += change[1];
            }
            self.note_offer(at_once[0].0, offer);
            if self.keep >= Keep::Energy {
                self.note_exchange(at_once[0].0, exchange);
            }
        }
    }
}

fn push_step(steps: &mut Vec<(Ticks, Watts)>, time: Ticks, power: Watts) {
    if steps.last().map_or(0, |&(_, last)| last) != power {
        steps.push((time, power));
    }
}
