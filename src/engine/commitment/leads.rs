//! How long ahead each unit must know that it is needed: its start-up time, or its turnaround.

use girante_model::ordering::Order;
use girante_model::{NEVER, Ticks};

use super::set::{Block, Rank};

/// For each block: every distinct time, rising and ending in `NEVER`, with the units that take at
/// least as long.
pub struct Leads(Vec<Vec<(Ticks, Block)>>);

impl Leads {
    /// `times` is by rank.
    pub fn new(times: &[Ticks], blocks: usize) -> Self {
        let with_empty_blocks = times.chunks(Block::UNITS).chain(std::iter::repeat(&[][..]));
        Self(with_empty_blocks.take(blocks).map(of_one_block).collect())
    }

    #[inline(always)]
    pub fn of_block(&self, block: usize) -> &[(Ticks, Block)] {
        &self.0[block]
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
