//! Rule 4: the walk down the merit order.
//!
//! The walk takes the shortest prefix of the eligible units whose capacity, less its largest unit
//! if the reserve covers that, meets the requirement. That quantity never falls as the prefix
//! grows, so the walk can start from any earlier answer and move a few units either way.
//!
//! With an operating plan, the eligible units that the plan runs are taken first, and the prefix is one
//! of the others. It is longer if the reserve could not be delivered in time otherwise.

use super::merit::Merit;
use super::set::{Rank, Set};
use crate::model::{Hour, Watts};

/// The outcome of a walk, and a starting point for another.
#[derive(Clone, Copy)]
pub struct Taken<const W: usize> {
    pub units: Set<W>,
    /// Of the steady units among `units`, in `season`.
    steady: Watts,
    /// The reserve that those can deliver in time, if any ramp limits that.
    steady_response: Watts,
    /// The walk stopped before this rank.
    cutoff: u32,
    season: u32,
}

impl<const W: usize> Taken<W> {
    pub const NONE: Self =
        Self { units: Set::EMPTY, steady: 0, steady_response: 0, cutoff: 0, season: 0 };

    #[inline]
    pub fn cutoff(&self) -> Rank {
        self.cutoff as Rank
    }
}

/// The merit order in one season.
#[derive(Clone, Copy)]
pub struct Walker<'a, const W: usize> {
    merit: &'a Merit<'a, W>,
    steady: &'a [Watts],
    season: u32,
}

impl<'a, const W: usize> Walker<'a, W> {
    /// For the season of `hour`.
    #[inline]
    pub fn new(merit: &'a Merit<'a, W>, hour: Hour) -> Self {
        let season = merit.forecast.season(hour);
        Self { merit, steady: &merit.steady[season], season: season as u32 }
    }

    /// `near`, changed to hold `units`.
    #[inline(always)]
    fn retake(self, near: &Taken<W>, units: Set<W>) -> Taken<W> {
        let (mut steady, held) =
            if self.season == near.season { (near.steady, near.units) } else { (0, Set::EMPTY) };
        (units - held).for_each(|rank| steady += self.steady[rank]);
        (held - units).for_each(|rank| steady -= self.steady[rank]);
        Taken { units, steady, steady_response: 0, cutoff: near.cutoff, season: self.season }
    }

    /// The capacity of `taken` less the requirement.
    #[inline(always)]
    pub fn spare(self, taken: &Taken<W>, hour: Hour) -> Watts {
        let mut spare =
            taken.steady - self.merit.requirement.net[hour] - self.merit.requirement.raise_in(hour);
        let left_out = self.merit.varying - taken.units;
        if !left_out.is_empty() {
            left_out.for_each(|rank| spare -= self.merit.capacity(rank, hour));
        }
        spare
    }

    /// The units needed in `hour`. The nearer `near` is to the answer, the less work this is.
    #[inline(always)]
    pub fn walk(self, near: &Taken<W>, eligible: Set<W>, hour: Hour) -> Taken<W> {
        if self.merit.operating_plan.is_some() {
            return self.walk_after_plan(near, &eligible, hour);
        }
        let start = self.retake(near, eligible & self.merit.before(near.cutoff()));
        self.walk_from(&start, eligible, hour)
    }

    /// Like [`walk`](Self::walk), from an answer for the same season and eligible units.
    #[inline(always)]
    pub fn walk_on(self, start: &Taken<W>, eligible: Set<W>, hour: Hour) -> Taken<W> {
        if self.merit.operating_plan.is_some() {
            return self.walk_after_plan(start, &eligible, hour);
        }
        self.walk_from(start, eligible, hour)
    }

    #[inline(always)]
    fn walk_from(self, start: &Taken<W>, eligible: Set<W>, hour: Hour) -> Taken<W> {
        let (cutoff, steady) = if self.merit.covers_largest {
            self.search_covering_largest(*start, eligible, Set::EMPTY, hour)
        } else {
            self.search(start, [&start.units, &eligible], hour, |spare, _| spare >= 0)
        };
        let taken = Taken {
            units: eligible & self.merit.before(cutoff),
            steady,
            steady_response: 0,
            cutoff: cutoff as u32,
            season: self.season,
        };
        if cutoff < self.merit.must_run {
            self.with_all_that_must_run(taken, eligible)
        } else {
            taken
        }
    }

    /// The plan runs all units that must run.
    #[inline(never)]
    fn walk_after_plan(self, near: &Taken<W>, eligible: &Set<W>, hour: Hour) -> Taken<W> {
        self.merit.processor.run(
            #[inline(always)]
            || {
                let planned = *eligible & self.merit.planned(hour);
                let others = *eligible - planned;
                let added = others & self.merit.before(near.cutoff());
                let start = self.retake(near, planned | added);
                let (cutoff, steady) = if self.merit.covers_largest {
                    self.search_covering_largest(start, others, planned, hour)
                } else {
                    self.search(&start, [&added, &others], hour, |spare, _| spare >= 0)
                };
                let units = planned | (others & self.merit.before(cutoff));
                let mut taken = Taken { units, steady, cutoff: cutoff as u32, ..start };
                if !self.merit.steady_response.is_empty() {
                    self.add_for_response(&mut taken, near, &others, hour);
                }
                taken
            },
        )
    }

    /// Takes more of the `others`, until the reserve can be delivered in time.
    #[inline(never)]
    fn add_for_response(self, taken: &mut Taken<W>, near: &Taken<W>, others: &Set<W>, hour: Hour) {
        let (merit, responses) = (self.merit, &self.merit.steady_response[self.season as usize]);
        let near = if self.season == near.season { near } else { &Taken::NONE };
        taken.steady_response = near.steady_response;
        (taken.units - near.units).for_each(|rank| taken.steady_response += responses[rank]);
        (near.units - taken.units).for_each(|rank| taken.steady_response -= responses[rank]);
        let suffices = |taken: &Taken<W>| {
            let reserve = merit.requirement.total[hour] - merit.forecast.load[hour]
                + merit.largest(hour, |rank| taken.units.contains(rank));
            let mut lacking = reserve - taken.steady_response;
            lacking <= 0
                || (merit.varying & taken.units)
                    .find_from(0, |rank| {
                        lacking -= merit.response(rank, merit.capacity(rank, hour));
                        lacking <= 0
                    })
                    .is_some()
        };
        if !suffices(taken) {
            let last = others.find_from(taken.cutoff(), |rank| {
                taken.units.set(rank, true);
                taken.steady += self.steady[rank];
                taken.steady_response += responses[rank];
                suffices(taken)
            });
            taken.cutoff = last.map_or(self.steady.len(), |rank| rank + 1) as u32;
        }
    }

    #[cold]
    fn with_all_that_must_run(self, taken: Taken<W>, eligible: Set<W>) -> Taken<W> {
        let cutoff = self.merit.must_run;
        Taken { cutoff: cutoff as u32, ..self.retake(&taken, eligible & self.merit.before(cutoff)) }
    }

    #[inline(never)]
    fn search_covering_largest(
        self,
        start: Taken<W>,
        optional: Set<W>,
        planned: Set<W>,
        hour: Hour,
    ) -> (Rank, Watts) {
        self.search(&start, [&(start.units - planned), &optional], hour, |spare, cutoff| {
            let is_taken =
                |rank: Rank| rank < cutoff && optional.contains(rank) || planned.contains(rank);
            spare >= 0 && spare >= self.merit.largest(hour, is_taken)
        })
    }

    /// The least cutoff that `suffices`, given the power to spare there, and its steady power. The walk
    /// chooses among the `optional` units, of which `start` has `chosen` some.
    #[inline(always)]
    fn search(
        self,
        start: &Taken<W>,
        [chosen, optional]: [&Set<W>; 2],
        hour: Hour,
        suffices: impl Fn(Watts, Rank) -> bool,
    ) -> (Rank, Watts) {
        let (mut spare, mut steady) = (self.spare(start, hour), start.steady);
        let capacity = |rank: Rank| match self.steady[rank] {
            0 => self.merit.capacity(rank, hour),
            steady => steady,
        };
        if suffices(spare, start.cutoff()) {
            let last = chosen.find_back(start.cutoff(), |rank| {
                spare -= capacity(rank);
                let is_needed = !suffices(spare, rank);
                steady -= if is_needed { 0 } else { self.steady[rank] };
                is_needed
            });
            (last.map_or(0, |rank| rank + 1), steady)
        } else {
            let last = optional.find_from(start.cutoff(), |rank| {
                (spare, steady) = (spare + capacity(rank), steady + self.steady[rank]);
                suffices(spare, rank + 1)
            });
            (last.map_or(self.steady.len(), |rank| rank + 1), steady)
        }
    }
}
