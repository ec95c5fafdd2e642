//! The time in which the surplus is so large that each store gets all that it wants.
//!
//! The stores then do not depend on the units, or on each other. So that time needs no pieces. It is
//! passed afterwards, store by store, and a store that stays as it is takes a single step.

use std::ops::Range;

use girante_model::{Calendar, HOUR, Hour, NEVER, StoreIx, Ticks, Watts, hour_of, next_hour};
use index_vec::{IndexSlice, IndexVec, index_vec};

use super::ledger::Journal;
use super::{Keep, StoreState, Stores};
use crate::sample::{Switch, Year};

pub struct Independence {
    /// Until then the stores are independent, if the surplus is at least `charging`.
    until: Ticks,
    charging: Watts,
    /// The times that need pieces whatever the surplus, latest first.
    interruptions: Vec<Range<Ticks>>,
    /// While the time is passed, how far each store has come.
    passed: IndexVec<StoreIx, Ticks>,
}

impl Independence {
    pub fn new(
        states: &IndexSlice<StoreIx, [StoreState<'_>]>,
        year: &Year,
        calendar: &Calendar,
    ) -> Self {
        // A store that has leaked while it was out wants more than `charging` allows for.
        let comes_back_lower = |switch: &&Switch<StoreIx>| {
            switch.on() && states[switch.component()].store.self_discharge > 0.0
        };
        let returns = year.stores.switches.iter().filter(comes_back_lower);
        let mut interruptions = Vec::from_iter(returns.map(|back| back.time()..back.time() + 1));
        let floods = flood_hours(states, year, calendar);
        interruptions.extend(floods.into_iter().map(|hour| hour * HOUR..(hour + 1) * HOUR));
        interruptions.sort_unstable_by_key(|time| -time.start);
        Self {
            until: if states.is_empty() { NEVER } else { -1 },
            charging: 0,
            interruptions,
            passed: index_vec![0; states.len()],
        }
    }
}

/// The hours in which the inflows could exceed the load, so that the stores must share that.
fn flood_hours(
    states: &IndexSlice<StoreIx, [StoreState<'_>]>,
    year: &Year,
    calendar: &Calendar,
) -> Vec<Hour> {
    let with_inflow = Vec::from_iter(states.iter().filter(|state| state.store.inflow > 0));
    if with_inflow.is_empty() {
        return Vec::new();
    }
    let power: Watts = with_inflow.iter().map(|state| state.store.power).sum();
    let most = |hour: Hour| -> Watts {
        with_inflow.iter().map(|state| state.inflow_in(calendar, hour).min(state.store.power)).sum()
    };
    let loads = year.actual().load.slice(0..calendar.hours() as Hour).iter().zip(0..);
    loads.filter(|&(&load, hour)| load < power && load < most(hour)).map(|(_, hour)| hour).collect()
}

impl Stores<'_> {
    /// The surplus with which each store gets all that it wants.
    #[inline]
    pub fn charging(&self) -> Watts {
        self.independence.charging
    }

    /// Whether the time up to `end` needs no pieces, given a surplus of [`charging`](Self::charging).
    #[inline]
    pub fn are_independent_until(&self, end: Ticks) -> bool {
        end <= self.independence.until
    }

    /// Whether the time up to `end` needs no pieces, and no power either.
    #[inline]
    pub fn are_idle_until(&self, end: Ticks) -> bool {
        self.are_independent_until(end) && self.charging() == 0
    }

    /// After the levels have moved.
    pub(super) fn review_independence(&mut self) {
        let Independence { until, charging, interruptions, .. } = &mut self.independence;
        while interruptions.pop_if(|time| time.end <= self.time).is_some() {}
        *until = interruptions.last().map_or(NEVER, |time| time.start);
        *charging = self.states.iter().map(StoreState::most_wanted).sum();
    }

    /// Brings the levels up to `end`, but leaves the switches at that instant.
    #[inline]
    pub(super) fn pass_independently(&mut self, end: Ticks) {
        let start = std::mem::replace(&mut self.time, end).max(0);
        if start < end {
            self.pass_all(start..end);
        }
    }

    fn pass_all(&mut self, time: Range<Ticks>) {
        self.independence.passed.raw.fill(time.start);
        let mut journal = self.ledger.open_journal();
        while let [switch, rest @ ..] = self.ahead
            && switch.time() < time.end
        {
            self.pass_one(switch.component(), switch.time(), &mut journal);
            self.states[switch.component()].is_on = switch.on();
            self.ahead = rest;
        }
        for store in self.states.indices() {
            self.pass_one(store, time.end, &mut journal);
        }
        self.ledger.close_journal(journal);
    }

    fn pass_one(&mut self, store: StoreIx, end: Ticks, journal: &mut Journal) {
        let state = &mut self.states[store];
        let mut start = std::mem::replace(&mut self.independence.passed[store], end);
        while start < end {
            let hour = hour_of(start);
            state.enter_hour(self.calendar, hour);
            state.make_offers(start);
            state.take_all();
            let until = if !state.stays_level() {
                next_hour(start).min(state.next_limit(start))
            } else if self.ledger.keep == Keep::Totals && state.can_stay_full() {
                NEVER
            } else {
                state.next_change_of_profiles(self.calendar, hour)
            };
            if self.ledger.keep >= Keep::Offer {
                journal.note(store, start, state);
            }
            self.ledger.advance(store, state, start..until.min(end), 1.0);
            start = until;
        }
    }
}
