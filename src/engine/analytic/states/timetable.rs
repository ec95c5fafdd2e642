//! What is planned to be out in each hour of a chronology, and how one hour differs from the one before.

use std::cmp::Ordering;

use girante_model::{Chronology, HOUR, Hour, Scenario, Ticks, Watts};

use crate::network::{Down, SharedNetwork};
use crate::sample::{Conditions, Timeline};

pub struct Timetable<'a> {
    pub chronology: &'a Chronology,
    /// Each different one.
    plans: Vec<Down>,
    /// For each hour, the position of its plan.
    plan_of: Vec<usize>,
    /// Whether a lower load is never harder to serve.
    pub is_monotone: bool,
    has_network: bool,
}

/// What the start of an hour does to any state of the components.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Nothing,
    Worse,
    Better,
    /// Only an evaluation can tell.
    Unordered,
}

impl<'a> Timetable<'a> {
    /// One for each chronology.
    pub fn all(scenario: &'a Scenario, network: Option<&SharedNetwork<'_>>) -> Vec<Self> {
        let is_monotone = network.is_none_or(|network| network.grid.scales());
        scenario
            .system
            .chronologies
            .iter()
            .map(|chronology| Self::new(scenario, chronology, is_monotone))
            .collect()
    }

    fn new(scenario: &Scenario, chronology: &'a Chronology, is_monotone: bool) -> Self {
        let system = &scenario.system;
        let Chronology { calendar, planned, .. } = chronology;
        let windows = [planned.maintenance.as_slice(), &planned.scripted_failures].concat();
        let units = Timeline::outside(&windows, system.units.len(), calendar, 0..calendar.end());
        let windows = if scenario.has_network() { planned.branch_outages.as_slice() } else { &[] };
        let branches =
            Timeline::outside(windows, system.network.branches.len(), calendar, 0..calendar.end());
        let mut plans = Vec::new();
        let mut plan_of = Vec::new();
        let mut current = 0;
        for time in (0..calendar.hours()).map(|hour| hour as Ticks * HOUR) {
            if time == 0
                || units.between(time..time + 1).len() + branches.between(time..time + 1).len() > 0
            {
                let units = units.states_at(time);
                let branches = branches.states_at(time);
                let plan = Down {
                    units: system
                        .whole_units()
                        .filter(|&(unit, _)| !units[unit])
                        .map(|(unit, _)| (unit, None))
                        .collect(),
                    branches: branches.indices().filter(|&branch| !branches[branch]).collect(),
                };
                current = plans.iter().position(|known| *known == plan).unwrap_or(plans.len());
                plans.extend((current == plans.len()).then_some(plan));
            }
            plan_of.push(current);
        }
        Self { chronology, plans, plan_of, is_monotone, has_network: scenario.has_network() }
    }

    pub fn hours(&self) -> Hour {
        self.plan_of.len() as Hour
    }

    /// Hour -1 is like the last one.
    fn of_year(&self, hour: Hour) -> usize {
        (if hour < 0 { hour + self.hours() } else { hour }) as usize
    }

    pub fn planned(&self, hour: Hour) -> &Down {
        &self.plans[self.plan_of[self.of_year(hour)]]
    }

    /// Two hours in which these are the same differ only in the level of the load.
    pub fn setting<'s>(
        &'s self,
        actual: &'s Conditions,
        hour: Hour,
    ) -> impl Iterator<Item = Watts> + 's {
        let of_year = self.of_year(hour);
        let shares = self
            .chronology
            .load_shares
            .iter()
            .filter(|_| self.has_network)
            .map(move |shares| shares[of_year].to_bits() as Watts);
        actual.supply(hour).chain(shares).chain([self.plan_of[of_year] as Watts])
    }

    /// Hour -1 has errors of its own, so the step from it is paired with no other.
    pub fn step_into(&self, actual: &Conditions, hour: Hour) -> Step {
        match actual.load[hour].cmp(&actual.load[hour - 1]) {
            _ if !self.setting(actual, hour).eq(self.setting(actual, hour - 1)) => Step::Unordered,
            Ordering::Equal => Step::Nothing,
            _ if hour == 0 || !self.is_monotone => Step::Unordered,
            Ordering::Greater => Step::Worse,
            Ordering::Less => Step::Better,
        }
    }

    /// What the load adds to the net rate of a state in this hour.
    ///
    /// A rise into an hour is an entry if the hour is in a set and the one before is not. As the one before
    /// can be in it only if this one is, each rise counts 1 for the later hour and -1 for the earlier. That
    /// needs no balance of frequencies, which a chronological load does not have.
    pub fn net_rate(&self, actual: &Conditions, hour: Hour) -> f64 {
        let rises = |hour: Hour| {
            f64::from(hour < self.hours() && self.step_into(actual, hour) == Step::Worse)
        };
        rises(hour) - rises(hour + 1)
    }
}
