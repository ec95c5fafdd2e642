//! Which units rule 5 must look at again. It would be too slow to look at all of them at each event.

use girante_model::{HOUR, NEVER, Ticks};

use super::set::{Block, Blocks, Rank, Set};

pub struct Worklist<B> {
    /// Units that a step no longer needs. If they are on, they may have to stop.
    pub in_doubt: Set<B>,
    none: Set<B>,
    /// By block: no unit that is off starts before this time.
    pub next_start: Vec<Ticks>,
}

impl<B: Blocks> Worklist<B> {
    pub fn new(units: usize, in_doubt: Set<B>) -> Self {
        Self {
            next_start: vec![-NEVER; in_doubt.blocks().len()],
            in_doubt,
            none: Set::empty(units),
        }
    }

    /// How much further than it must a search for starts looks. A large fleet has many events in an
    /// hour, and one search then serves them all.
    #[inline(always)]
    pub fn foresight(&self) -> Ticks {
        if self.in_doubt.blocks().len() > 2 { HOUR } else { 0 }
    }

    /// No block from `from` up to this one has a unit in doubt.
    #[inline(always)]
    pub fn next_in_doubt(&self, from: usize) -> usize {
        self.in_doubt.skip_same(&self.none, from)
    }

    /// Hears that a unit that is off is needed, and when it must start for that.
    #[inline(always)]
    pub fn note_start(&mut self, rank: Rank, start: Ticks) {
        let next_start = &mut self.next_start[Block::number_of(rank)];
        *next_start = start.min(*next_start);
    }

    /// Hears that some unit of a block has come to be off, so its next start is not known.
    #[inline(always)]
    pub fn note_off(&mut self, block: usize) {
        self.next_start[block] = -NEVER;
    }

    /// No unit has started before `now` in any block from `from` up to this one.
    #[inline(always)]
    pub fn next_due(&self, from: usize, now: Ticks) -> usize {
        if self.foresight() == 0 {
            return from;
        }
        /// So many blocks are compared at once.
        const GROUP: usize = 8;
        let is_quiet =
            |starts: &&[Ticks; GROUP]| starts.iter().fold(true, |all, &start| all & (start >= now));
        let from = from
            + GROUP * self.next_start[from..].as_chunks().0.iter().take_while(is_quiet).count();
        from + self.next_start[from..].iter().take_while(|&&start| start >= now).count()
    }
}
