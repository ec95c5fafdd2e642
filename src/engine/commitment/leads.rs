//! How long ahead each unit must know that it is needed: its start-up time, or its turnaround.

use girante_model::ordering::Order;
use girante_model::{NEVER, Ticks};

use super::set::{Block, Rank};

pub struct Leads {
    /// Every distinct time, rising and ending in `NEVER`, with the units that take at least as long.
    by_block: Vec<Vec<(Ticks, Block)>>,
    /// The longest time in each block with the block's number, the slowest first.
    longest: Vec<(Ticks, usize)>,
}

impl Leads {
    /// `times` is by rank.
    pub fn new(times: &[Ticks], blocks: usize) -> Self {
        let with_empty_blocks = times.chunks(Block::UNITS).chain(std::iter::repeat(&[][..]));
        let longest_of = |times: &[Ticks]| times.iter().copied().max().unwrap_or(0);
        let mut longest = Vec::from_iter(times.chunks(Block::UNITS).map(longest_of).zip(0..));
        longest.order_by_key(|&(time, _)| -time);
        Self { by_block: with_empty_blocks.take(blocks).map(of_one_block).collect(), longest }
    }

    /// The numbers of the blocks in which some unit takes longer than this.
    #[inline(always)]
    pub fn blocks_slower_than(&self, time: Ticks) -> impl Iterator<Item = usize> {
        let slower = self.longest.iter().take_while(move |&&(longest, _)| longest > time);
        slower.map(|&(_, block)| block)
    }

    #[inline(always)]
    pub fn of_block(&self, block: usize) -> &[(Ticks, Block)] {
        &self.by_block[block]
    }

    /// The units of a block that take this long, or longer.
    #[inline(always)]
    pub fn at_least(&self, time: Ticks, block: usize) -> Block {
        let leads = self.of_block(block);
        leads[leads.partition_point(|&(lead, _)| lead < time)].1
    }
}

fn of_one_block(times: &[Ticks]) -> Vec<(Ticks, Block)> {
    let mut slowest_first: Vec<(Ticks, Rank)> = times.iter().copied().zip(0..).collect();
    slowest_first.order_by_key(|&(time, _)| -time);
    let mut leads = vec![(NEVER, Block::EMPTY)];
    let mut so_far = Block::EMPTY;
    for alike in slowest_first.chunk_by(|a, b| a.0 == b.0) {
        alike.iter().for_each(|&(_, rank)| so_far |= Block::only(rank));
        leads.push((alike[0].0, so_far));
    }
    leads.reverse();
    leads
}
