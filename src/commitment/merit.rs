//! Rule 4: the walk down the merit order.
//!
//! The walk takes the shortest prefix of the eligible units whose capacity, less its largest unit
//! if the reserve covers that, meets the requirement. That quantity never falls as the prefix
//! grows, so the walk can start from any earlier answer and move a few units either way.

use index_vec::{IndexVec, index_vec};

use super::set::{Rank, Set};
use crate::model::{Hour, NEVER, Scenario, Ticks, Unit, UnitIx, Watts};
use crate::sample::{Conditions, Hourly, Switch, Timeline, Year};

/// A year's merit order, with what the scheduler knows of each unit.
pub struct Merit<'a, const W: usize> {
    units: &'a IndexVec<UnitIx, Unit>,
    pub forecast: &'a Conditions,
    pub requirement: &'a Hourly<Watts>,
    pub covers_largest: bool,
    pub order: &'a [UnitIx],
    pub rank_of: IndexVec<UnitIx, Rank>,
    /// Each distinct start-up time, rising and ending in `NEVER`, with the units at least as slow.
    pub startups: Vec<(Ticks, Set<W>)>,
    /// By rank, zero for a varying unit.
    steady: Vec<Watts>,
    /// By rank, the sum of `steady` over all earlier ranks.
    steady_ahead: Vec<Watts>,
    varying: Set<W>,
}

/// The outcome of a walk, and a starting point for another.
#[derive(Clone, Copy)]
pub struct Taken<const W: usize> {
    pub units: Set<W>,
    /// The walk stopped before this rank.
    pub cutoff: Rank,
    /// Of the steady units among `units`.
    steady: Watts,
}

impl<const W: usize> Taken<W> {
    pub const NONE: Self = Self { units: Set::EMPTY, cutoff: 0, steady: 0 };
}

impl<'a, const W: usize> Merit<'a, W> {
    pub fn new(scenario: &'a Scenario, year: &'a Year, requirement: &'a Hourly<Watts>) -> Self {
        let (units, forecast) = (&scenario.system.units, &year.forecast);
        let order = scenario.system.merit_order_for(&year.drawn);
        let mut rank_of = index_vec![0; order.len()];
        for (rank, &unit) in order.iter().enumerate() {
            rank_of[unit] = rank;
        }

        let mut slowest_first: Vec<(Ticks, Rank)> =
            order.iter().enumerate().map(|(rank, &unit)| (units[unit].startup, rank)).collect();
        slowest_first.sort_unstable_by(|a, b| b.cmp(a));
        let (mut startups, mut so_far) = (vec![(NEVER, Set::EMPTY)], Set::EMPTY);
        for alike in slowest_first.chunk_by(|a, b| a.0 == b.0) {
            so_far |= alike.iter().map(|&(_, rank)| rank).collect();
            startups.push((alike[0].0, so_far));
        }
        startups.reverse();

        let steady: Vec<Watts> = order.iter().map(|&unit| forecast.steady[unit]).collect();
        let ahead = |sum: &mut Watts, &next: &Watts| Some(std::mem::replace(sum, *sum + next));
        Self {
            units,
            forecast,
            requirement,
            covers_largest: scenario.settings.reserve.largest_unit,
            order,
            rank_of,
            startups,
            steady_ahead: steady.iter().scan(0, ahead).collect(),
            steady,
            varying: (0..order.len()).filter(|&rank| forecast.varies(order[rank])).collect(),
        }
    }

    pub fn unit(&self, rank: Rank) -> &'a Unit {
        &self.units[self.order[rank]]
    }

    pub fn those(&self, holds: impl Fn(UnitIx) -> bool) -> Set<W> {
        (0..self.order.len()).filter(|&rank| holds(self.order[rank])).collect()
    }

    #[inline]
    pub fn capacity(&self, rank: Rank, hour: Hour) -> Watts {
        match self.steady[rank] {
            0 => self.forecast.capacity(self.order[rank], hour),
            steady => steady,
        }
    }

    #[inline]
    pub fn power(&self, taken: &Taken<W>, hour: Hour) -> Watts {
        let mut power = taken.steady + self.forecast.varying_total[hour];
        (self.varying - taken.units).for_each(|rank| power -= self.capacity(rank, hour));
        power
    }

    /// What the reserve adds for the largest of the units with these ranks.
    #[inline]
    pub fn largest(&self, hour: Hour, has: impl Fn(Rank) -> bool) -> Watts {
        if self.covers_largest {
            self.forecast.largest(hour, 0, |unit| has(self.rank_of[unit]))
        } else {
            0
        }
    }

    /// Whether the walk reaches `rank` in this hour even if it takes every unit on the way.
    pub fn always_reaches(&self, rank: Rank, hour: Hour) -> bool {
        self.steady_ahead[rank] + self.forecast.varying_total[hour] < self.requirement[hour]
    }

    /// `near`, changed to hold `units`.
    #[inline]
    pub fn retake(&self, near: &Taken<W>, units: Set<W>) -> Taken<W> {
        let mut steady = near.steady;
        if units != near.units {
            (units ^ near.units).for_each(|rank| {
                steady += if units.contains(rank) { self.steady[rank] } else { -self.steady[rank] };
            });
        }
        Taken { units, cutoff: near.cutoff, steady }
    }

    /// The units needed in `hour`. The nearer `near` is to the answer, the less work this is.
    #[inline]
    pub fn walk(&self, near: &Taken<W>, eligible: Set<W>, hour: Hour) -> Taken<W> {
        let start = self.retake(near, eligible.before(near.cutoff));
        let (mut steady, mut spare) =
            (start.steady, self.power(&start, hour) - self.requirement[hour]);
        let suffices = |spare: Watts, cutoff: Rank| {
            spare >= 0
                && spare >= self.largest(hour, |rank| rank < cutoff && eligible.contains(rank))
        };
        let cutoff = if suffices(spare, start.cutoff) {
            let last = start.units.find_back(start.cutoff, |rank| {
                let without = spare - self.capacity(rank, hour);
                let is_needed = !suffices(without, rank);
                if !is_needed {
                    (spare, steady) = (without, steady - self.steady[rank]);
                }
                is_needed
            });
            last.map_or(0, |rank| rank + 1)
        } else {
            let last = eligible.find_from(start.cutoff, |rank| {
                (spare, steady) = (spare + self.capacity(rank, hour), steady + self.steady[rank]);
                suffices(spare, rank + 1)
            });
            last.map_or(self.order.len(), |rank| rank + 1)
        };
        Taken { units: eligible.before(cutoff), cutoff, steady }
    }

    /// Starts a timeline with these units on.
    pub fn begin(&self, timeline: &mut Timeline, on: Set<W>) {
        timeline.initial.clear();
        timeline.initial.extend(self.rank_of.iter().map(|&rank| on.contains(rank)));
    }

    /// Notes the switches that turn the units `on` into the units `next`.
    #[inline]
    pub fn switch(&self, switches: &mut Vec<Switch>, time: Ticks, on: &mut Set<W>, next: Set<W>) {
        (*on ^ next).for_each(|rank| {
            switches.push(Switch::new(time, self.order[rank], next.contains(rank)))
        });
        *on = next;
    }
}
