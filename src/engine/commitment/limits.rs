//! Rule 8: minimum up and down times, and starts that fail.

use girante_model::{NEVER, Ticks};

use super::fleet::Fleet;
use super::look_ahead::LookAhead;
use super::merit::MeritOrder;
use super::set::{Block, Blocks, Rank, Set};
use crate::sample::{Switch, Year};

pub struct UnitLimits<'a, B> {
    merit: &'a MeritOrder<'a, B>,
    year: &'a Year,
    /// By the rank of a unit's full capacity state, the end of its minimum up time.
    free_at: Vec<Ticks>,
    /// On only because of that.
    pub held: Set<B>,
    /// When the first of them is free. Whoever resets it must try to shut them all down.
    pub next_free: Ticks,
    /// When each unit is over its failed start.
    returns: Vec<(Ticks, Rank)>,
    /// Failed starts (off) and their repairs (on), not in order.
    pub stalls: Vec<Switch>,
}

impl<'a, B: Blocks> UnitLimits<'a, B> {
    pub fn new(merit: &'a MeritOrder<'a, B>, year: &'a Year) -> Self {
        Self {
            merit,
            year,
            free_at: if merit.has_limits { vec![-NEVER; merit.order.len()] } else { Vec::new() },
            held: merit.no_units(),
            next_free: NEVER,
            returns: Vec::new(),
            stalls: Vec::new(),
        }
    }

    /// Lets `units` try to synchronise, and gives those that fail. If any do, nothing is noted of the
    /// others, as the look-ahead is amended first.
    pub fn synchronise(&mut self, now: Ticks, units: &[Rank]) -> Vec<Rank> {
        let merit = self.merit;
        let mut failed = Vec::new();
        for &rank in units {
            let Some(duration) = self.year.failed_start(merit.unit(rank), now) else { continue };
            failed.push(rank);
            self.returns.push((now + duration, rank));
            for capacity_state in merit.capacity_states(rank) {
                let both = [(now, false), (now + duration, true)];
                self.stalls.extend(
                    both.map(|(time, on)| Switch::new(time, merit.order[capacity_state], on)),
                );
            }
        }
        if failed.is_empty() {
            for &rank in units {
                self.free_at[merit.whole(rank)] = now + merit.unit(rank).min_up;
            }
        }
        failed
    }

    /// Of a block's synchronised units that rule 5 would shut down, those that may. All that were
    /// held and are still unwanted are among them.
    pub fn shut_down(
        &mut self,
        now: Ticks,
        (block, unwanted): (usize, Block),
        ahead: &mut LookAhead<'a, B>,
    ) -> Block {
        let mut held = Block::EMPTY;
        for rank in unwanted.ranks(block) {
            let unit = self.merit.unit(rank);
            let free_at = self.free_at[self.merit.whole(rank)];
            if free_at > now && !ahead.is_in_maintenance(rank, now) {
                held |= Block::only(rank);
                self.next_free = self.next_free.min(free_at);
            } else if unit.min_down > unit.startup {
                for capacity_state in self.merit.capacity_states(rank) {
                    ahead.fleet.not_before[capacity_state] = now + unit.min_down;
                }
            }
        }
        self.held[block] = held;
        unwanted - held
    }

    pub fn next_return(&self) -> Ticks {
        self.returns.iter().map(|&(time, _)| time).min().unwrap_or(NEVER)
    }

    /// Brings back the units that are over a failed start, and adds them to `changed`.
    pub fn take_returns(&mut self, now: Ticks, fleet: &mut Fleet<B>, changed: &mut Vec<Rank>) {
        for (_, rank) in self.returns.extract_if(.., |(time, _)| *time == now) {
            for capacity_state in self.merit.capacity_states(rank) {
                fleet.stalled.remove(capacity_state);
                changed.push(capacity_state);
            }
        }
    }
}
