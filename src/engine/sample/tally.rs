//! The capacity that is on, read forward along a timeline.

use girante_model::{HOUR, Hour, Ticks, UnitIx, Watts};
use index_vec::{IndexSlice, IndexVec};

use super::conditions::Conditions;
use super::timeline::{Switch, Timeline};

pub struct Tally<'a> {
    conditions: &'a Conditions,
    ahead: &'a [Switch],
    on: IndexVec<UnitIx, bool>,
    /// The capacities of the steady units, until `season_end`.
    steady: &'a IndexSlice<UnitIx, [Watts]>,
    season_end: Ticks,
    steady_on: Watts,
    varying_off: Vec<UnitIx>,
}

impl<'a> Tally<'a> {
    pub fn new(timeline: &'a Timeline, conditions: &'a Conditions) -> Self {
        Self { ahead: &timeline.switches, ..Self::starting(timeline.initial.clone(), conditions) }
    }

    /// For a timeline that is still being made, whose switches are then [applied](Self::apply).
    pub fn starting(on: IndexVec<UnitIx, bool>, conditions: &'a Conditions) -> Self {
        Self {
            conditions,
            ahead: &[],
            varying_off: conditions.varying_units().filter(|&unit| !on[unit]).collect(),
            on,
            steady: conditions.steady(0),
            season_end: Ticks::MIN,
            steady_on: 0,
        }
    }

    /// Applies the switches up to and at `time`. Gives the next time at which anything changes but
    /// the varying units' capacity.
    #[inline(always)]
    pub fn advance(&mut self, time: Ticks) -> Ticks {
        if time >= self.season_end {
            self.enter_season(time);
        }
        while let [switch, rest @ ..] = self.ahead {
            if switch.time() > time {
                return switch.time().min(self.season_end);
            }
            self.ahead = rest;
            self.apply(*switch);
        }
        self.season_end
    }

    #[inline(always)]
    pub fn apply(&mut self, switch: Switch) {
        let unit = switch.component();
        let on = switch.on();
        self.on[unit] = on;
        match self.steady[unit] {
            0 => self.switch_varying(unit, on),
            steady => self.steady_on += (2 * Watts::from(on) - 1) * steady,
        }
    }

    /// Goes to any hour, with the same units on.
    #[inline]
    pub fn leap(&mut self, hour: Hour) {
        if !std::ptr::eq(self.steady, self.conditions.steady(self.conditions.season(hour))) {
            self.enter_season(hour * HOUR);
        }
    }

    #[cold]
    fn enter_season(&mut self, time: Ticks) {
        let season;
        (season, self.season_end) = self.conditions.season_at(time);
        self.steady = self.conditions.steady(season);
        self.steady_on = std::iter::zip(self.steady, &self.on)
            .map(|(steady, &on)| steady * Watts::from(on))
            .sum();
    }

    #[inline(never)]
    fn switch_varying(&mut self, unit: UnitIx, on: bool) {
        if let Some(position) = self.varying_off.iter().rposition(|&off| off == unit) {
            self.varying_off.swap_remove(position);
        } else if !on && self.conditions.varies(unit) {
            self.varying_off.push(unit);
        }
    }

    #[inline]
    pub fn is_on(&self, unit: UnitIx) -> bool {
        self.on[unit]
    }

    #[inline]
    pub fn steady_power(&self) -> Watts {
        self.steady_on
    }

    #[inline]
    pub fn power(&self, hour: Hour) -> Watts {
        self.conditions.varying_total[hour]
            + self.less_off(|unit| self.conditions.capacity(unit, hour))
    }

    /// Until the next change, the power less all varying capacity is never below this.
    #[inline]
    pub fn net_power_bound(&self) -> Watts {
        self.less_off(|unit| self.conditions.capacity_bound(unit))
    }

    #[inline]
    fn less_off(&self, capacity: impl Fn(UnitIx) -> Watts) -> Watts {
        self.varying_off.iter().fold(self.steady_on, |power, &unit| power - capacity(unit))
    }
}
