//! Rule 8: minimum up and down times, and starts that fail.

use super::merit::Merit;
use super::plan::Plan;
use super::set::{Rank, Set};
use crate::model::{NEVER, Ticks};
use crate::sample::{Switch, Year};

pub struct Limits<'a, const W: usize> {
    merit: &'a Merit<'a, W>,
    year: &'a Year,
    /// By the rank of a unit's first form, the end of its minimum up time.
    free_at: Vec<Ticks>,
    /// On only because of that.
    pub held: Set<W>,
    /// When the first of them is free.
    pub next_free: Ticks,
    /// Out after a failed start.
    pub stalled: Set<W>,
    returns: Vec<(Ticks, Rank)>,
    /// Failed starts (off) and their repairs (on), not in order.
    pub stalls: Vec<Switch>,
}

impl<'a, const W: usize> Limits<'a, W> {
    pub fn new(merit: &'a Merit<'a, W>, year: &'a Year) -> Self {
        Self {
            merit,
            year,
            free_at: if merit.has_limits { vec![-NEVER; merit.order.len()] } else { Vec::new() },
            held: Set::EMPTY,
            next_free: NEVER,
            stalled: Set::EMPTY,
            returns: Vec::new(),
            stalls: Vec::new(),
        }
    }

    /// Lets `units` try to synchronise. If any fail, nothing else is noted, as the plan is made again.
    pub fn synchronise(&mut self, now: Ticks, units: Set<W>) -> Set<W> {
        let (merit, mut failed) = (self.merit, Set::EMPTY);
        units.for_each(|rank| {
            let Some(duration) = self.year.failed_start(merit.unit(rank), now) else { return };
            failed.set(rank, true);
            self.stalled |= merit.forms(rank);
            self.returns.push((now + duration, rank));
            merit.forms(rank).for_each(|form| {
                let both = [(now, false), (now + duration, true)];
                self.stalls.extend(both.map(|(time, on)| Switch::new(time, merit.order[form], on)));
            });
        });
        if failed.is_empty() {
            units.for_each(|rank| self.free_at[merit.whole(rank)] = now + merit.unit(rank).min_up);
        }
        failed
    }

    /// Of the synchronised units that rule 5 would shut down, those that may. All that were held and
    /// are still unwanted are among them.
    pub fn shut_down(&mut self, now: Ticks, unwanted: Set<W>, plan: &mut Plan<'a, W>) -> Set<W> {
        (self.held, self.next_free) = (Set::EMPTY, NEVER);
        unwanted.for_each(|rank| {
            let (unit, free_at) = (self.merit.unit(rank), self.free_at[self.merit.whole(rank)]);
            if free_at > now && !plan.in_maintenance(now).contains(rank) {
                self.held.set(rank, true);
                self.next_free = self.next_free.min(free_at);
            } else if unit.min_down > unit.startup {
                self.merit
                    .ranks_of_forms(rank)
                    .for_each(|form| plan.lock(now, now + unit.min_down, form));
            }
        });
        unwanted - self.held
    }

    pub fn next_return(&self) -> Ticks {
        self.returns.iter().map(|&(time, _)| time).min().unwrap_or(NEVER)
    }

    pub fn take_returns(&mut self, now: Ticks) {
        for (_, rank) in self.returns.extract_if(.., |(time, _)| *time == now) {
            self.stalled -= self.merit.forms(rank);
        }
    }
}
