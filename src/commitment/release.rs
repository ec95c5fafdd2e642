//! Rule 6: releases surplus units where that lowers the cost.
//!
//! The cost of an instant stacks the synchronised units by energy cost. The load takes the first
//! megawatts at their energy cost, the reserve takes the next at their reserve-holding cost, and
//! every unit adds its no-load cost. A release that cuts a run in two adds the cost of a start.
//!
//! The release rewrites the plan's needs to be the units that should be synchronised. Every gap
//! that it leaves is at least a turnaround long, so rule 5 then follows them exactly.

use std::ops::Range;

use super::merit::Merit;
use super::plan::Plan;
use super::set::{Rank, Set};
use super::walk::Walker;
use crate::model::{HOUR, Ticks, Unit, Watts, hour_of, hours, next_hour};

/// Costs are weighed over a limited time, so the plan is made again at least this often.
pub const PERIOD: Ticks = 24 * HOUR;

/// A saving below this share of the cost is rounding.
const NEGLIGIBLE: f64 = 1e-9;

pub struct Release<'a, const W: usize> {
    merit: &'a Merit<'a, W>,
    /// By rising energy cost.
    stack: Vec<Costs>,
    longest_turnaround: Ticks,
    slots: Vec<Slot<W>>,
}

/// A unit's costs per hour: for each watt produced, for each watt held, and for being on.
struct Costs {
    rank: Rank,
    energy: f64,
    reserve: f64,
    no_load: f64,
}

/// A step of the plan.
struct Slot<const W: usize> {
    time: Range<Ticks>,
    on: Set<W>,
    /// The capacity of `on` less the requirement.
    spare: Watts,
    /// Known once it has been asked for.
    cost: Option<f64>,
}

impl<'a, const W: usize> Release<'a, W> {
    /// `None` if there are only energy costs, which fewer units can never lower.
    pub fn new(merit: &'a Merit<'a, W>) -> Option<Self> {
        let units = || (0..merit.order.len()).map(|rank| merit.unit(rank));
        if units().all(|unit| unit.no_load_cost_per_h == 0.0 && unit.reserve_cost_per_mwh == 0.0) {
            return None;
        }
        let costs = |(rank, unit): (Rank, &Unit)| Costs {
            rank,
            energy: unit.cost_per_mwh / 1e6,
            reserve: unit.reserve_cost_per_mwh / 1e6,
            no_load: unit.no_load_cost_per_h,
        };
        let mut stack: Vec<Costs> = units().enumerate().map(costs).collect();
        stack.sort_by(|a, b| a.energy.total_cmp(&b.energy));
        let longest_turnaround = units().map(Unit::turnaround).max()?;
        Some(Self { merit, stack, longest_turnaround, slots: Vec::new() })
    }

    pub fn apply(&mut self, plan: &mut Plan<'a, W>, now: Ticks, synchronised: Set<W>) {
        self.foresee(plan, next_hour(now + PERIOD + self.longest_turnaround), synchronised);
        for rank in (self.merit.must_run..self.merit.order.len()).rev() {
            let smallest = self.merit.steady.iter().map(|season| season[rank]).min().unwrap_or(0);
            if self.slots.iter().all(|slot| slot.spare < smallest || !slot.on.contains(rank)) {
                continue;
            }
            let mut first = 0;
            while first < self.slots.len() {
                let spare =
                    self.slots[first..].iter().take_while(|slot| self.can_spare(slot, rank));
                let span = first..first + spare.count();
                first = span.end + 1;
                if !span.is_empty()
                    && self.can_restart(rank, &span)
                    && self.saves(rank, &span, synchronised)
                {
                    for slot in &mut self.slots[span] {
                        slot.on.set(rank, false);
                        slot.spare -= self.merit.capacity(rank, hour_of(slot.time.start));
                        slot.cost = None;
                    }
                }
            }
        }
        for (position, slot) in self.slots.iter().enumerate() {
            let step = plan.step(position);
            step.needed =
                Walker::new(self.merit, hour_of(step.start)).retake(&step.needed, slot.on);
        }
    }

    /// Fills the slots with what rule 5 would keep synchronised until `horizon`.
    fn foresee(&mut self, plan: &mut Plan<'a, W>, horizon: Ticks, mut on: Set<W>) {
        self.slots.clear();
        while plan.start_of(self.slots.len()) < horizon {
            let position = self.slots.len();
            let step = *plan.step(position);
            let idle = (on | plan.arriving_at(step.start)) - step.needed.units;
            on = step.needed.units
                | plan.worth_keeping(idle, &self.merit.turnarounds, step.start, position + 1);
            let hour = hour_of(step.start);
            let walker = Walker::new(self.merit, hour);
            let spare = walker.spare(&walker.retake(&step.needed, on), hour);
            self.slots.push(Slot {
                time: step.start..plan.start_of(position + 1),
                on,
                spare,
                cost: None,
            });
        }
    }

    fn can_spare(&self, slot: &Slot<W>, rank: Rank) -> bool {
        let (merit, hour) = (self.merit, hour_of(slot.time.start));
        slot.on.contains(rank) && {
            let spare = slot.spare - merit.capacity(rank, hour);
            spare >= 0
                && spare >= merit.largest(hour, |other| other != rank && slot.on.contains(other))
        }
    }

    /// Whether the unit would be off for at least its turnaround, or for the rest of the slots.
    fn can_restart(&self, rank: Rank, span: &Range<usize>) -> bool {
        let is_on = |slot: &&Slot<W>| slot.on.contains(rank);
        let before = self.slots[..span.start].iter().rfind(is_on);
        let since = before.map_or(self.slots[0].time.start, |slot| slot.time.end);
        let after = self.slots[span.end..].iter().find(is_on);
        after.is_none_or(|slot| slot.time.start - since >= self.merit.unit(rank).turnaround())
    }

    fn saves(&mut self, rank: Rank, span: &Range<usize>, synchronised: Set<W>) -> bool {
        let before =
            span.start.checked_sub(1).map_or(synchronised, |position| self.slots[position].on);
        let splits = before.contains(rank)
            && self.slots.get(span.end).is_none_or(|slot| slot.on.contains(rank));
        let (mut with, mut without) =
            (0.0, if splits { self.merit.unit(rank).start_cost } else { 0.0 });
        for position in span.clone() {
            let Slot { ref time, mut on, cost, .. } = self.slots[position];
            let cost = cost.unwrap_or_else(|| self.cost(&on, time));
            on.set(rank, false);
            with += cost;
            without += self.cost(&on, time);
            self.slots[position].cost = Some(cost);
        }
        without < with * (1.0 - NEGLIGIBLE)
    }

    fn cost(&self, on: &Set<W>, time: &Range<Ticks>) -> f64 {
        let (merit, hour) = (self.merit, hour_of(time.start));
        let mut load = merit.forecast.load[hour];
        let mut reserve = merit.requirement.total[hour] + merit.requirement.raise_in(hour) - load
            + merit.largest(hour, |rank| on.contains(rank));
        let mut per_hour = 0.0;
        let steady = merit.steady[merit.forecast.season(hour)].as_slice();
        for unit in self.stack.iter().filter(|unit| on.contains(unit.rank)) {
            let capacity = if steady[unit.rank] > 0 {
                steady[unit.rank]
            } else {
                merit.capacity(unit.rank, hour)
            };
            let produced = capacity.min(load);
            let held = (capacity - produced).min(reserve);
            (load, reserve) = (load - produced, reserve - held);
            per_hour += unit.no_load + unit.energy * produced as f64 + unit.reserve * held as f64;
        }
        per_hour * hours(time.end - time.start)
    }
}
