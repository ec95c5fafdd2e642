//! Stores through a year: batteries, reservoirs, hybrids and demand response.
//!
//! Stores give only what would otherwise be lost, and take only from a surplus. Time is cut into
//! *pieces* in which every flow is constant. A piece is begun, which sets what each
//! store offers; the surplus or deficit is [shared](Stores::share) among them; and it is
//! ended as soon as a store runs empty, fills up, or draws level with another.
//!
//! While all of them are at rest and the units have power to spare, no piece is needed.

mod follower;
mod ledger;
mod sharing;
mod state;

use std::ops::Range;

pub use follower::{StorageDispatch, StoreFollower};
use girante_model::{
    Calendar, HOUR, Hour, NEVER, StoreIx, StoreKind, System, Ticks, Watts, hour_of, next_hour,
};
use index_vec::IndexVec;
pub use ledger::{Flows, Keep, Ledger, StoreHour};
pub use state::StoreState;

use crate::sample::{Switch, Year};

pub struct Stores<'a> {
    pub states: IndexVec<StoreIx, StoreState<'a>>,
    /// The surplus that keeps the full stores full.
    pub trickle: Watts,
    pub ledger: Ledger,
    /// Until then no level moves, if there is a surplus of `trickle`.
    rests_until: Ticks,
    year: &'a Year,
    calendar: &'a Calendar,
    /// The outages and returns that have yet to come.
    ahead: &'a [Switch<StoreIx>],
    /// When the last piece began, and when it ended.
    time: Ticks,
    ended: Ticks,
    /// The hour that the states' inflows and limits are for.
    hour: Option<Hour>,
    /// The stores that compete for too little in this piece, from the first choice to the last.
    rivals: Vec<StoreIx>,
    has_profiles: bool,
}

impl<'a> Stores<'a> {
    /// At their initial levels, the instant before hour 0.
    pub fn new(system: &'a System, year: &'a Year, keep: Keep) -> Self {
        let in_service = year.stores.states_at(-1);
        let states = system
            .stores
            .iter()
            .zip(in_service)
            .map(|(store, on)| StoreState::new(system, &year.drawn, store, on));
        Self {
            states: states.collect(),
            trickle: 0,
            ledger: Ledger::new(system.stores.len(), keep),
            rests_until: if system.stores.is_empty() { NEVER } else { -1 },
            year,
            calendar: &system.chronology(&year.drawn).calendar,
            ahead: year.stores.between(0..NEVER),
            time: -1,
            ended: if system.stores.is_empty() { NEVER } else { -1 },
            hour: None,
            rivals: Vec::new(),
            has_profiles: system
                .stores
                .iter()
                .any(|store| store.profile.or(store.inflow_profile).is_some()),
        }
    }

    /// Whether the time up to `end` needs no pieces, given a surplus of `trickle`.
    #[inline]
    pub fn rest_until(&self, end: Ticks) -> bool {
        end <= self.rests_until
    }

    /// Whether the time up to `end` needs no pieces, and no power either.
    #[inline]
    pub fn are_idle_until(&self, end: Ticks) -> bool {
        self.rest_until(end) && self.trickle == 0
    }

    /// Begins a piece. Since the last one, the stores have been at rest.
    fn begin(&mut self, time: Ticks) {
        let mut change = self.ended;
        while self.ledger.keep != Keep::Totals && change < time {
            self.move_to(change);
            self.ledger.note_offer(change, self.offer().0);
            change = self.next_change();
        }
        self.move_to(time);
    }

    /// When the offers of stores at rest may change.
    fn next_change(&self) -> Ticks {
        let switch = self.ahead.first().map_or(NEVER, |switch| switch.time());
        if self.has_profiles { switch.min(next_hour(self.time)) } else { switch }
    }

    fn move_to(&mut self, time: Ticks) {
        self.time = time;
        while let [switch, rest @ ..] = self.ahead
            && switch.time() <= time
        {
            let state = &mut self.states[switch.component()];
            state.leak_until(switch.time());
            state.is_on = switch.on();
            self.ahead = rest;
        }
        let hour = hour_of(time);
        let before = self.hour.replace(hour);
        for state in &mut self.states {
            state.leak_until(time);
            if before != Some(hour) {
                state.enter_hour(self.calendar, before, hour);
            }
            state.make_offers(time);
        }
    }

    /// The power that the stores could give, less the load that they are owed and must get.
    pub fn support(&self) -> Watts {
        self.states.iter().map(|state| state.offer() - state.firm).sum()
    }

    /// Once the piece is shared: as `support`, with the empty stores that are filling; and the most
    /// that one failure takes from that.
    pub fn offer(&self) -> (Watts, Watts) {
        self.states.iter().fold((0, 0), |(total, largest), state| {
            let power = state.counted();
            (
                total + power - state.firm,
                if state.store.is_storage() { largest.max(power) } else { largest },
            )
        })
    }

    /// Ends the piece at `latest`, which is within its hour, or sooner. Gives the time.
    fn end(&mut self, latest: Ticks) -> Ticks {
        let start = self.time;
        let next_switch = self.ahead.first().map_or(NEVER, |switch| switch.time());
        let meeting = if self.rivals.len() > 1 {
            sharing::next_meeting(&self.states, &self.rivals)
        } else {
            None
        };
        let limits = self.states.iter().map(|state| state.next_limit(start));
        let end = limits
            .fold(latest.min(next_switch), Ticks::min)
            .min(start + meeting.map_or(NEVER, |meeting| meeting.after));
        if self.ledger.keep != Keep::Totals {
            self.ledger.note_offer(start, self.offer().0);
        }
        if start >= 0 {
            self.ledger.add(&self.states, start, end, self.year.actual().load[hour_of(start)]);
            self.states.iter_mut().for_each(|state| state.advance(start, end));
            if let Some(meeting) = meeting.filter(|meeting| start + meeting.after == end) {
                meeting.join(&mut self.states, &self.rivals);
            }
            self.ledger.close(&self.states, end);
        }
        (self.rests_until, self.trickle) = self.rest(end);
        self.ended = end;
        end
    }

    fn rest(&self, time: Ticks) -> (Ticks, Watts) {
        let (mut until, mut trickle) = (NEVER, 0);
        for state in &self.states {
            let Some(needs) = state.needs_to_rest().filter(|_| self.ledger.keep != Keep::Hours)
            else {
                return (time, 0);
            };
            trickle += needs;

            if let StoreKind::Shed(Some(period)) = state.store.kind
                && !state.is_full()
            {
                let number = |hour: usize| self.calendar.period_of(period, hour);
                let now = hour_of(self.time).max(0) as usize;
                let renewal =
                    (now..self.calendar.hours()).find(|&hour| number(hour) != number(now));
                until = until.min(renewal.map_or(NEVER, |hour| hour as Ticks * HOUR));
            }
        }
        let wakes =
            |switch: &&Switch<StoreIx>| self.states[switch.component()].wakes_at(switch.on());
        (self.ahead.iter().find(wakes).map_or(until, |switch| switch.time().min(until)), trickle)
    }

    /// Takes the stores through a `time` within one hour, piece by piece. `share` sets the flows of the piece
    /// that begins at some instant. `record` then gets the piece's times, and what `share` gave.
    #[inline]
    pub fn run<T>(
        &mut self,
        time: Range<Ticks>,
        mut share: impl FnMut(&mut Self, Ticks) -> T,
        mut record: impl FnMut(Range<Ticks>, T),
    ) {
        let mut start = time.start;
        while start < time.end {
            self.begin(start);
            let shared = share(self, start);
            let end = self.end(time.end);
            record(start..end, shared);
            start = end;
        }
    }

    pub fn finish(mut self) -> Ledger {
        self.begin(self.year.time.end);
        self.ledger
    }
}
