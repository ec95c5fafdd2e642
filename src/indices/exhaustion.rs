//! When a start-up class has no non-spinning power.

use index_vec::{IndexSlice, IndexVec};

use crate::model::{Ticks, UnitIx, Watts, by_hour};
use crate::sample::{Conditions, Grouping, Switch, Timeline};

/// Follows, for each class, the units that are available and not synchronised.
pub struct Exhaustion<'a> {
    conditions: &'a Conditions,
    grouping: &'a Grouping,
    available: &'a [Switch],
    synchronised: &'a [Switch],
    /// 1 while a unit is idle. Between two switches of one instant it may be -1.
    idle: IndexVec<UnitIx, i32>,
    season: Option<usize>,
    classes: Vec<Class>,
}

#[derive(Clone, Default)]
struct Class {
    /// The idle steady units that have any capacity.
    steady: i32,
    varying: Vec<UnitIx>,
    /// While `steady` is 0, the time from which the class has yet to be counted.
    since: Ticks,
    /// When it was last exhausted.
    until: Option<Ticks>,
    exhausted: Ticks,
    entries: u32,
}

impl<'a> Exhaustion<'a> {
    /// Stands at hour 0, and knows what held the instant before.
    pub fn new(
        [available, synchronised]: [&'a Timeline; 2],
        conditions: &'a Conditions,
        grouping: &'a Grouping,
    ) -> Self {
        let states = std::iter::zip(available.states_at(-1), synchronised.states_at(-1));
        let mut exhaustion = Self {
            conditions,
            grouping,
            available: available.between(0..Ticks::MAX),
            synchronised: synchronised.between(0..Ticks::MAX),
            idle: states.map(|(available, on)| i32::from(available && !on)).collect(),
            season: None,
            classes: vec![Class { since: -1, ..Class::default() }; grouping.groups],
        };
        for unit in conditions.varying_units().filter(|&unit| exhaustion.idle[unit] == 1) {
            exhaustion.classes[grouping.group_of[unit]].varying.push(unit);
        }
        exhaustion.read(-1, 0).for_each(drop);
        exhaustion
    }

    /// Each class's time with no power, and its entries into that state, over the next stretch of
    /// time, which lies within one month.
    pub fn read(&mut self, start: Ticks, end: Ticks) -> impl Iterator<Item = (Ticks, u32)> {
        let (conditions, group_of) = (self.conditions, &self.grouping.group_of);
        let (season, _) = conditions.season_at(start);
        let steady = conditions.steady(season);
        if self.season.replace(season) != Some(season) {
            self.classes.iter_mut().for_each(|class| (class.steady, class.since) = (0, start));
            for (unit, idle) in self.idle.iter_enumerated().filter(|&(unit, _)| steady[unit] > 0) {
                self.classes[group_of[unit]].steady += idle;
            }
        }

        loop {
            let next = self.available.first().map_or(end, |switch| switch.time().min(end));
            let mut ahead = self.synchronised;
            while let [switch, rest @ ..] = ahead
                && switch.time() < next
            {
                ahead = rest;
                self.apply(*switch, !switch.on(), steady);
            }
            self.synchronised = ahead;
            match self.available.split_first() {
                Some((&switch, rest)) if next < end => {
                    self.available = rest;
                    self.apply(switch, switch.on(), steady);
                }
                _ => break,
            }
        }
        self.classes.iter_mut().map(move |class| {
            class.count(conditions, end);
            (std::mem::take(&mut class.exhausted), std::mem::take(&mut class.entries))
        })
    }

    #[inline(always)]
    fn apply(&mut self, switch: Switch, becomes_idle: bool, steady: &IndexSlice<UnitIx, [Watts]>) {
        let (unit, change) = (switch.component(), 2 * i32::from(becomes_idle) - 1);
        let class = &mut self.classes[self.grouping.group_of[unit]];
        class.count(self.conditions, switch.time());
        self.idle[unit] += change;
        if steady[unit] > 0 {
            class.steady += change;
        } else if self.conditions.varies(unit) {
            class.set_varying(unit, self.idle[unit] == 1);
        }
    }
}

impl Class {
    #[inline(never)]
    fn set_varying(&mut self, unit: UnitIx, is_idle: bool) {
        self.varying.retain(|&other| other != unit);
        self.varying.extend(is_idle.then_some(unit));
    }

    #[inline]
    fn count(&mut self, conditions: &Conditions, until: Ticks) {
        let since = std::mem::replace(&mut self.since, until);
        if self.steady == 0 && since < until {
            self.count_without_steady(conditions, since, until);
        }
    }

    #[cold]
    fn count_without_steady(&mut self, conditions: &Conditions, since: Ticks, until: Ticks) {
        let mut note = |start: Ticks, end: Ticks| {
            self.exhausted += end - start;
            self.entries += u32::from(self.until.replace(end) != Some(start));
        };
        if self.varying.is_empty() {
            return note(since, until);
        }
        for (hour, start, end) in by_hour(since, until) {
            if self.varying.iter().all(|&unit| conditions.capacity(unit, hour) == 0) {
                note(start, end);
            }
        }
    }
}
