//! Rule 11: the branches that the look-ahead takes to be out.
//!
//! Their maintenance is foreseen. A branch that has failed is taken to stay out, until it is repaired.

use girante_model::{BranchIx, HOUR, NEVER, Scenario, Ticks};

use crate::network::{Grid, Topology};
use crate::sample::{Timeline, Year};

pub struct KnownOutages<'a> {
    grid: &'a Grid<'a>,
    /// From before the warm-up on: each change of the branches that are in maintenance.
    maintenance: Vec<(Ticks, Vec<BranchIx>)>,
    /// Each change of the branches that are out for any other reason. Latest first, down to the one that holds now.
    failures: Vec<(Ticks, Vec<BranchIx>)>,
    /// By change of the maintenance, with the failures that hold now.
    topologies: Vec<Option<Topology>>,
}

impl<'a> KnownOutages<'a> {
    pub fn new(scenario: &Scenario, grid: &'a Grid<'a>, year: &Year) -> Self {
        let chronology = scenario.system.chronology(&year.drawn);
        let hours = year.forecast.load.hours();
        let in_service = Timeline::outside(
            &chronology.planned.branch_maintenance,
            grid.network.branches.len(),
            &chronology.calendar,
            hours.start * HOUR..hours.end * HOUR,
        );
        let [maintenance, all] = [&in_service, &year.branches].map(Timeline::outage_sets);
        let mut times = Vec::from_iter(maintenance.iter().chain(&all).map(|&(time, _)| time));
        times.sort_unstable();
        let failed_at = |time: Ticks| {
            let planned = &maintenance[position_at(&maintenance, time)].1;
            let out = all[position_at(&all, time)].1.iter().copied();
            (time, Vec::from_iter(out.filter(|branch| !planned.contains(branch))))
        };
        let mut failures = Vec::from_iter(times.into_iter().map(failed_at));
        failures.dedup_by(|later, earlier| later.1 == earlier.1);
        failures.reverse();
        let topologies = maintenance.iter().map(|_| None).collect();
        let mut outages = Self { grid, maintenance, failures, topologies };
        outages.advance(year.time.start);
        outages
    }

    /// When maintenance begins or ends.
    pub fn foreseen_changes(&self) -> impl Iterator<Item = Ticks> {
        self.maintenance.iter().skip(1).map(|&(time, _)| time)
    }

    /// When a branch next fails, or is repaired.
    pub fn next_surprise(&self) -> Ticks {
        self.failures.iter().rev().nth(1).map_or(NEVER, |&(time, _)| time)
    }

    /// Takes in the failures and repairs up to `now`.
    pub fn advance(&mut self, now: Ticks) {
        while self.next_surprise() <= now {
            self.failures.pop();
            self.topologies.fill_with(|| None);
        }
    }

    /// As it is now expected to be at that time.
    #[inline]
    pub fn topology_at(&mut self, time: Ticks) -> &Topology {
        let position = position_at(&self.maintenance, time);
        self.topologies[position].get_or_insert_with(|| {
            let failed = self.failures.last().into_iter().flat_map(|(_, failed)| failed);
            let mut out = Vec::from_iter(failed.chain(&self.maintenance[position].1).copied());
            out.sort_unstable();
            out.dedup();
            Topology::new(self.grid, out)
        })
    }
}

#[inline]
fn position_at<T>(changes: &[(Ticks, T)], time: Ticks) -> usize {
    changes.partition_point(|&(from, _)| from <= time) - 1
}
