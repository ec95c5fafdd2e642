//! One store: its level, and its flows in the present piece.
//!
//! ```text
//! d level / dt = charge efficiency × (taken + inflow kept) - drawn / discharge efficiency - leak
//! ```

use girante_model::{
    Calendar, HOUR, Hour, NEVER, Period, Profile, Store, StoreKind, System, Ticks, Watts, by_hour,
    hours, megawatts, scaled, ticks, watts,
};

/// Less than this many MW is rounding.
const STILL_MW: f64 = 1e-9;

pub struct StoreState<'a> {
    pub store: &'a Store,
    pub level_mwh: f64,
    pub is_on: bool,
    /// When the load that has been put off must be served.
    pub due: Ticks,
    /// The profiles of the power and of the inflow.
    profiles: [Option<&'a Profile>; 2],

    // In this hour:
    power: Watts,
    inflow: Watts,
    pub leak_mw: f64,
    leak_hour: Option<Hour>,
    /// While it is out of service, the time that its level is for.
    pub(super) leaked_until: Ticks,

    // On offer in this piece, in the order in which it is used:
    /// Inflow that it has no room for.
    pub free: Watts,
    /// Inflow that it would rather keep.
    pub spare: Watts,
    /// What the store can give from its stored energy.
    pub discharge: Watts,
    /// What it would take from a surplus.
    pub bid: Watts,
    /// What it takes as load, surplus or not.
    pub firm: Watts,
    /// The inflow that it has room for.
    storable: Watts,

    // As shared out, in MW:
    /// What the store gives, from `spare` first and then from `discharge`.
    pub given_mw: f64,
    /// What the store gets of its `bid`.
    pub taken_mw: f64,
}

impl<'a> StoreState<'a> {
    pub fn new(system: &'a System, drawn: &[usize], store: &'a Store, is_on: bool) -> Self {
        Self {
            store,
            level_mwh: store.initial_mwh,
            is_on,
            due: NEVER,
            profiles: [store.profile, store.inflow_profile]
                .map(|profile| Some(system.profile(profile?, drawn))),
            power: 0,
            inflow: 0,
            leak_mw: 0.0,
            leak_hour: None,
            leaked_until: 0,
            free: 0,
            spare: 0,
            discharge: 0,
            bid: 0,
            firm: 0,
            storable: 0,
            given_mw: 0.0,
            taken_mw: 0.0,
        }
    }

    pub fn is_full(&self) -> bool {
        self.level_mwh >= self.store.energy_mwh
    }

    pub(super) fn enter_hour(&mut self, calendar: &Calendar, before: Option<Hour>, hour: Hour) {
        let of_year = |hour: Hour| hour.rem_euclid(calendar.hours() as Hour) as usize;
        let [power, inflow] = self
            .profiles
            .map(|profile| profile.map_or(1.0, |profile| profile.at(calendar, of_year(hour))));
        (self.power, self.inflow) =
            (scaled(self.store.power, power), scaled(self.store.inflow, inflow));
        self.set_leak(hour);
        let number = |period: Period, hour: Hour| calendar.period_of(period, of_year(hour));
        if let StoreKind::Shed(Some(period)) = self.store.kind
            && before.is_some_and(|before| number(period, before) != number(period, hour))
        {
            self.level_mwh = self.store.energy_mwh;
        }
    }

    fn set_leak(&mut self, hour: Hour) {
        if self.leak_hour != Some(hour) {
            self.leak_hour = Some(hour);
            self.leak_mw = self.store.self_discharge * self.level_mwh;
        }
    }

    /// Catches up with the time for which it has rested out of service.
    pub(super) fn leak_until(&mut self, time: Ticks) {
        if !self.is_on && self.store.self_discharge > 0.0 {
            for (hour, start, end) in by_hour(self.leaked_until, time) {
                self.set_leak(hour);
                self.level_mwh = (self.level_mwh - self.leak_mw * hours(end - start)).max(0.0);
            }
        }
        self.leaked_until = time.max(0);
    }

    /// Whether a rest ends when it goes out of service, or comes back.
    pub(super) fn wakes_at(&self, comes_back: bool) -> bool {
        let leaks = self.store.self_discharge > 0.0;
        if comes_back { leaks || !self.is_full() } else { leaks && self.store.inflow > 0 }
    }

    /// What must enter a full store to make up for its leak.
    fn top_up(&self, leak_mw: f64) -> Watts {
        (leak_mw / self.store.charge_efficiency * 1e6) as Watts + Watts::from(leak_mw > 0.0)
    }

    /// Whether it can take from the grid. An outage of demand response does not stop its payback.
    fn can_charge(&self) -> bool {
        self.is_on || !self.store.is_storage()
    }

    pub(super) fn make_offers(&mut self, time: Ticks) {
        let store = self.store;
        let room = if self.is_full() {
            store.store_in.min(self.top_up(self.leak_mw))
        } else {
            store.store_in
        };
        self.storable = self.inflow.min(room);
        let is_due = time >= self.due;
        let wanted = if self.can_charge() { store.charge.min(room - self.storable) } else { 0 };
        (self.firm, self.bid) = if is_due { (wanted, 0) } else { (0, wanted) };
        let power = if self.is_on && !is_due { self.power } else { 0 };
        self.free = (self.inflow - self.storable).min(power);
        self.spare = self.storable.min(power - self.free);
        self.discharge = if self.level_mwh > 0.0 {
            store.store_out.min(power - self.free - self.spare)
        } else {
            0
        };
        (self.given_mw, self.taken_mw) = (0.0, 0.0);
    }

    /// Holds demand response to the load that there is.
    pub fn limit_to(&mut self, most: Watts) {
        self.power = self.power.min(most);
        self.discharge = self.discharge.min(most);
    }

    pub fn offer(&self) -> Watts {
        self.free + self.spare + self.discharge
    }

    /// Once the piece is shared, the power that counts as reserve: one that is filling has energy.
    pub fn counted(&self) -> Watts {
        if self.level_mwh == 0.0 && self.is_on && self.firm == 0 && self.rate_mw() > 0.0 {
            self.power.min(self.free + self.spare + self.store.store_out)
        } else {
            self.offer()
        }
    }

    /// What it gives from its level.
    pub fn drawn_mw(&self) -> f64 {
        (self.given_mw - megawatts(self.spare)).max(0.0)
    }

    pub fn charge_mw(&self) -> f64 {
        self.taken_mw + megawatts(self.firm)
    }

    pub fn kept_inflow_mw(&self) -> f64 {
        megawatts(self.storable) - self.given_mw.min(megawatts(self.spare))
    }

    /// How fast the level rises.
    #[inline]
    pub fn rate_mw(&self) -> f64 {
        let Store { charge_efficiency, discharge_efficiency, .. } = self.store;
        let drawn_mw = self.drawn_mw();
        // Most stores give nothing in most hours, and a division is slow.
        let emptied_mw = if drawn_mw == 0.0 { 0.0 } else { drawn_mw / discharge_efficiency };
        let rate = charge_efficiency * (self.charge_mw() + self.kept_inflow_mw())
            - emptied_mw
            - self.leak_mw;
        if rate.abs() < STILL_MW || rate > 0.0 && self.is_full() { 0.0 } else { rate }
    }

    /// The hours at full power that a MWh of its level is worth.
    pub(super) fn hours_per_mwh(&self) -> f64 {
        self.store.discharge_efficiency
            / megawatts(self.store.power.min(self.store.store_out).max(1))
    }

    pub fn hours_left(&self) -> f64 {
        self.level_mwh * self.hours_per_mwh()
    }

    /// When it is empty or full at this rate, or its load falls due.
    #[inline]
    pub(super) fn next_limit(&self, time: Ticks) -> Ticks {
        let rate = self.rate_mw();
        let distance =
            if rate > 0.0 { self.store.energy_mwh - self.level_mwh } else { self.level_mwh };
        let lasts_an_hour = rate == 0.0 || distance >= rate.abs();
        let wait = if lasts_an_hour { HOUR } else { ticks(distance / rate.abs()).max(1) };
        let due = self.due_after(time);
        (time + wait).min(if due > time { due } else { NEVER })
    }

    fn due_after(&self, start: Ticks) -> Ticks {
        match self.store.kind {
            StoreKind::Shifted(wait) if self.due == NEVER && self.given_mw > 0.0 => start + wait,
            _ => self.due,
        }
    }

    #[inline]
    pub(super) fn advance(&mut self, start: Ticks, end: Ticks) {
        let rate = self.rate_mw();
        let capacity = self.store.energy_mwh;
        (self.due, self.leaked_until) = (self.due_after(start), end);
        // Less than a tick from a limit is at it.
        let level = self.level_mwh + rate * hours(end - start);
        let reach = rate.abs() * hours(1);
        self.level_mwh = match level {
            _ if rate < 0.0 && level < reach => 0.0,
            _ if rate > 0.0 && level > capacity - reach => capacity,
            _ => level,
        };
        if self.level_mwh == 0.0 {
            self.leak_mw = 0.0;
        }
        if self.is_full() {
            self.due = NEVER;
        }
    }

    /// The surplus with which its level stays as it is, or only leaks while it is out of service.
    pub(super) fn needs_to_rest(&self) -> Option<Watts> {
        let store = self.store;
        let leak_mw = store.self_discharge * self.level_mwh;
        let charge = self.charging_power();
        if (leak_mw == 0.0 || !self.is_on) && charge == 0 && store.inflow == 0 {
            return Some(0);
        }
        Some(self.top_up(leak_mw)).filter(|&needs| self.is_full() && needs <= charge)
    }

    /// The most that it can take from the grid while it has room.
    pub(super) fn charging_power(&self) -> Watts {
        if self.can_charge() { self.store.charge.min(self.store.store_in) } else { 0 }
    }

    /// What it gives to the grid less what it takes, apart from its free inflow.
    #[inline]
    pub fn exchange(&self) -> Watts {
        watts(self.given_mw - self.charge_mw())
    }
}
