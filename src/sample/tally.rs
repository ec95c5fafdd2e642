//! The capacity that is on, read forward along a timeline.

use index_vec::IndexVec;

use super::conditions::Conditions;
use super::hourly::Hourly;
use super::timeline::{Switch, Timeline};
use crate::model::{Hour, NEVER, System, Ticks, Unit, UnitIx, Watts};

/// Sorts units into groups by what the units of a cohort share: technology or start-up time.
pub struct Grouping {
    pub group_of: IndexVec<UnitIx, usize>,
    pub groups: usize,
}

impl Grouping {
    pub fn new(system: &System, groups: usize, group_of: impl Fn(&Unit) -> usize) -> Self {
        Self { group_of: system.units.iter().map(group_of).collect(), groups }
    }

    pub fn single(system: &System) -> Self {
        Self::new(system, 1, |_| 0)
    }
}

pub struct Tally<'a> {
    conditions: &'a Conditions,
    ahead: &'a [Switch],
    units: IndexVec<UnitIx, Member>,
    groups: Vec<Group<'a>>,
}

#[derive(Clone, Copy)]
struct Member {
    steady: Watts,
    group: u32,
    varies: bool,
    on: bool,
}

#[derive(Clone, Default)]
struct Group<'a> {
    /// Of the steady units that are on.
    steady: Watts,
    /// Together, the capacity of every varying unit.
    varying: Vec<&'a Hourly<Watts>>,
    varying_off: Vec<UnitIx>,
}

impl<'a> Tally<'a> {
    pub fn new(timeline: &'a Timeline, conditions: &'a Conditions, grouping: &Grouping) -> Self {
        let mut groups = vec![Group::default(); grouping.groups];
        if let [only] = groups.as_mut_slice() {
            only.varying
                .extend(conditions.has_varying_units().then_some(&conditions.varying_total));
        } else {
            for cohort in &conditions.cohorts {
                groups[grouping.group_of[cohort.members[0]]].varying.push(&cohort.total);
            }
        }
        let units = (timeline.initial.iter_enumerated())
            .map(|(unit, &on)| {
                let (steady, varies) = (conditions.steady[unit], conditions.varies(unit));
                let group = &mut groups[grouping.group_of[unit]];
                if on {
                    group.steady += steady;
                } else if varies {
                    group.varying_off.push(unit);
                }
                Member { steady, group: grouping.group_of[unit] as u32, varies, on }
            })
            .collect();
        Self { conditions, ahead: &timeline.switches, units, groups }
    }

    /// Applies the switches up to and at `time`, and gives the time of the next.
    #[inline]
    pub fn advance(&mut self, time: Ticks) -> Ticks {
        while let [switch, rest @ ..] = self.ahead {
            if switch.time() > time {
                return switch.time();
            }
            self.ahead = rest;
            let (unit, on) = (switch.component(), switch.on());
            let member = &mut self.units[unit];
            let group = &mut self.groups[member.group as usize];
            member.on = on;
            group.steady += if on { member.steady } else { -member.steady };
            if member.varies {
                group.switch_varying(unit, on);
            }
        }
        NEVER
    }

    #[inline]
    pub fn is_on(&self, unit: UnitIx) -> bool {
        self.units[unit].on
    }

    #[inline]
    pub fn power(&self, group: usize, hour: Hour) -> Watts {
        let group = &self.groups[group];
        let all: Watts = group.varying.iter().map(|total| total[hour]).sum();
        let off: Watts =
            group.varying_off.iter().map(|&unit| self.conditions.capacity(unit, hour)).sum();
        group.steady + all - off
    }

    /// The power of a group's steady units that are on.
    #[inline]
    pub fn steady_power(&self, group: usize) -> Watts {
        self.groups[group].steady
    }

    #[inline]
    pub fn varying_off(&self, group: usize) -> &[UnitIx] {
        &self.groups[group].varying_off
    }
}

impl Group<'_> {
    fn switch_varying(&mut self, unit: UnitIx, on: bool) {
        match self.varying_off.iter().rposition(|&off| off == unit).filter(|_| on) {
            Some(position) => drop(self.varying_off.swap_remove(position)),
            None => self.varying_off.push(unit),
        }
    }
}
