//! Rules 1 and 3: the state of each unit, and the earliest time at which it can be synchronised.

use girante_model::{NEVER, Ticks};

use super::merit::MeritOrder;
use super::set::{Block, Blocks, ByRank, Rank, Set};
use crate::sample::Year;

pub struct Fleet<B> {
    /// Not failed at random.
    pub working: Set<B>,
    /// Out after a failed start.
    pub stalled: Set<B>,
    pub synchronised: Set<B>,
    /// Starting since before the look-ahead was last amended.
    pub starting: Set<B>,
    /// By rank: the end of the unit's start-up if it is starting, or else of its minimum down time.
    pub not_before: ByRank<Ticks>,
    /// When the look-ahead was last amended. A unit that is off could have been started then.
    pub amended_at: Ticks,
}

impl<B: Blocks> Fleet<B> {
    /// The warm-up begins with every available unit synchronised.
    pub fn new(merit: &MeritOrder<'_, B>, year: &Year) -> Self {
        Self {
            working: merit.those(|unit| year.working.initial[unit]),
            stalled: merit.no_units(),
            synchronised: merit.those(|unit| year.available().initial[unit]),
            starting: merit.no_units(),
            not_before: ByRank::new(merit.varying.blocks().len(), |_| -NEVER),
            amended_at: year.time.start,
        }
    }

    /// Neither failed nor out after a failed start.
    #[inline(always)]
    pub fn sound(&self, block: usize) -> Block {
        self.working[block] - self.stalled[block]
    }

    /// Synchronised or starting.
    #[inline(always)]
    pub fn on(&self, block: usize) -> Block {
        self.synchronised[block] | self.starting[block]
    }

    #[inline(always)]
    pub fn is_on(&self, rank: Rank) -> bool {
        self.on(Block::number_of(rank)).contains(rank)
    }

    /// Of a sound unit, if maintenance does not keep it away.
    #[inline(always)]
    pub fn earliest(&self, block: usize, rank: Rank, merit: &MeritOrder<'_, B>) -> Ticks {
        let started = self.amended_at + merit.startup.at(block, rank);
        self.not_before.at(block, rank).max(if self.on(block).contains(rank) {
            -NEVER
        } else {
            started
        })
    }

    /// Whether a unit is starting, and its start-up ends at this time.
    pub fn arrives_at(&self, rank: Rank, time: Ticks) -> bool {
        self.starting.contains(rank) && self.not_before[rank] == time
    }

    /// Lets one capacity state of a unit go on as another was.
    pub fn hand_over(&mut self, from: Rank, to: Rank) {
        self.synchronised.set(to, self.synchronised.contains(from));
        self.starting.set(to, self.starting.contains(from));
        self.not_before[to] = self.not_before[from];
    }
}
