//! The output that the synchronised units give for free, or cannot avoid: that of the renewable
//! units, and the minimum outputs of the others. No store discharges to displace it.

use girante_model::{Hour, System, Ticks, UnitIx, Watts};
use index_vec::IndexVec;

use crate::sample::{Conditions, Switch, Timeline};

pub struct LeastOutput<'a> {
    conditions: &'a Conditions,
    /// The switches that have yet to come.
    ahead: &'a [Switch],
    parts: IndexVec<UnitIx, Part>,
    /// The positions of the cohorts of renewable units.
    cohorts: Vec<usize>,
    /// Of the units that are on.
    minimums: Watts,
    /// The members of those cohorts that are off.
    absent: Vec<UnitIx>,
    /// The units that are on and must be looked up by the hour, each with the most that it counts for.
    listed: Vec<(UnitIx, Watts)>,
}

/// How a unit counts.
#[derive(Clone, Copy)]
enum Part {
    Fixed(Watts),
    InCohort,
    CapacityUpTo(Watts),
}

impl<'a> LeastOutput<'a> {
    /// It follows the switches that the timeline has now. Any later ones must be [applied](Self::apply).
    pub fn new(system: &System, conditions: &'a Conditions, timeline: &'a Timeline) -> Self {
        let mut output = Self::starting(system, conditions, &timeline.initial.raw);
        output.ahead = &timeline.switches;
        output
    }

    pub fn starting(system: &System, conditions: &'a Conditions, is_on: &[bool]) -> Self {
        let part = |unit: UnitIx| {
            let (own, minimum) = (&system.units[unit], system.units[system.whole(unit)].min_output);
            match (system.is_renewable(own), conditions.varies(unit)) {
                (true, true) => Part::InCohort,
                (true, false) => Part::CapacityUpTo(Watts::MAX),
                (false, varies) if minimum > 0 && (varies || own.profile.is_some()) => {
                    Part::CapacityUpTo(minimum)
                }
                (false, _) => Part::Fixed(minimum.min(own.capacity)),
            }
        };
        let parts: IndexVec<UnitIx, Part> = system.units.indices().map(part).collect();
        let is_in_cohort = |&unit: &UnitIx| matches!(parts[unit], Part::InCohort);
        let cohorts = 0..conditions.cohorts.len();
        let mut output = Self {
            conditions,
            ahead: &[],
            cohorts: Vec::from_iter(
                cohorts.filter(|&cohort| is_in_cohort(&conditions.cohorts[cohort].members[0])),
            ),
            minimums: 0,
            absent: parts.indices().filter(is_in_cohort).collect(),
            listed: Vec::new(),
            parts,
        };
        for unit in system.units.indices().filter(|unit| is_on[unit.index()]) {
            output.apply(Switch::new(0, unit, true));
        }
        output
    }

    #[inline]
    pub fn apply(&mut self, switch: Switch) {
        let unit = switch.component();
        match (self.parts[unit], switch.on()) {
            (Part::Fixed(minimum), on) => self.minimums += if on { minimum } else { -minimum },
            (Part::InCohort, true) => self.absent.retain(|&other| other != unit),
            (Part::InCohort, false) => self.absent.push(unit),
            (Part::CapacityUpTo(most), true) => self.listed.push((unit, most)),
            (Part::CapacityUpTo(_), false) => self.listed.retain(|&(other, _)| other != unit),
        }
    }

    /// At an instant of this hour, which is not before any that has been read.
    #[inline]
    pub fn at(&mut self, time: Ticks, hour: Hour) -> Watts {
        while let [switch, rest @ ..] = self.ahead
            && switch.time() <= time
        {
            self.apply(*switch);
            self.ahead = rest;
        }
        let conditions = self.conditions;
        let mut output = self.minimums;
        for &cohort in &self.cohorts {
            output += conditions.cohorts[cohort].total[hour];
        }
        for &unit in &self.absent {
            output -= conditions.capacity(unit, hour);
        }
        for &(unit, most) in &self.listed {
            output += conditions.capacity(unit, hour).min(most);
        }
        output
    }
}
