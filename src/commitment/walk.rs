//! Rule 4: the walk down the merit order.
//!
//! The walk takes the shortest prefix of the eligible units whose capacity, less its largest unit
//! if the reserve covers that, meets the requirement. That quantity never falls as the prefix
//! grows, so the walk can start from any earlier answer and move a few units either way.

use super::merit::Merit;
use super::set::{Rank, Set};
use crate::model::{Hour, Watts};

/// The outcome of a walk, and a starting point for another.
#[derive(Clone, Copy)]
pub struct Taken<const W: usize> {
    pub units: Set<W>,
    /// Of the steady units among `units`, in `season`.
    steady: Watts,
    /// The walk stopped before this rank.
    cutoff: u32,
    season: u32,
}

impl<const W: usize> Taken<W> {
    pub const NONE: Self = Self { units: Set::EMPTY, steady: 0, cutoff: 0, season: 0 };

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
    pub fn retake(self, near: &Taken<W>, units: Set<W>) -> Taken<W> {
        let (mut steady, held) =
            if self.season == near.season { (near.steady, near.units) } else { (0, Set::EMPTY) };
        (units - held).for_each(|rank| steady += self.steady[rank]);
        (held - units).for_each(|rank| steady -= self.steady[rank]);
        Taken { units, steady, cutoff: near.cutoff, season: self.season }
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
        let start = self.retake(near, eligible & self.merit.before(near.cutoff()));
        self.walk_on(&start, eligible, hour)
    }

    /// Like [`walk`](Self::walk), from an answer for the same season and eligible units.
    #[inline(always)]
    pub fn walk_on(self, start: &Taken<W>, eligible: Set<W>, hour: Hour) -> Taken<W> {
        let (cutoff, steady) = if self.merit.covers_largest {
            self.search_covering_largest(*start, eligible, hour)
        } else {
            self.search(start, &eligible, hour, |spare, _| spare >= 0)
        };
        let taken = Taken {
            units: eligible & self.merit.before(cutoff),
            steady,
            cutoff: cutoff as u32,
            season: self.season,
        };
        if cutoff < self.merit.must_run {
            self.with_all_that_must_run(taken, eligible)
        } else {
            taken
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
        eligible: Set<W>,
        hour: Hour,
    ) -> (Rank, Watts) {
        self.search(&start, &eligible, hour, |spare, cutoff| {
            spare >= 0
                && spare
                    >= self.merit.largest(hour, |rank| rank < cutoff && eligible.contains(rank))
        })
    }

    /// The least cutoff that `suffices`, given the power to spare there, and its steady power.
    #[inline(always)]
    fn search(
        self,
        start: &Taken<W>,
        eligible: &Set<W>,
        hour: Hour,
        suffices: impl Fn(Watts, Rank) -> bool,
    ) -> (Rank, Watts) {
        let (mut spare, mut steady) = (self.spare(start, hour), start.steady);
        let capacity = |rank: Rank| match self.steady[rank] {
            0 => self.merit.capacity(rank, hour),
            steady => steady,
        };
        if suffices(spare, start.cutoff()) {
            let last = start.units.find_back(start.cutoff(), |rank| {
                spare -= capacity(rank);
                let is_needed = !suffices(spare, rank);
                steady -= if is_needed { 0 } else { self.steady[rank] };
                is_needed
            });
            (last.map_or(0, |rank| rank + 1), steady)
        } else {
            let last = eligible.find_from(start.cutoff(), |rank| {
                (spare, steady) = (spare + capacity(rank), steady + self.steady[rank]);
                suffices(spare, rank + 1)
            });
            (last.map_or(self.steady.len(), |rank| rank + 1), steady)
        }
    }
}
