//! Rules 3, 4 and 7: the units that are needed at each future instant.
//!
//! A plan is a run of steps, within each of which the needed units stay the same. It is worked out
//! only as far as a question about it reaches, which equals a look-ahead without limit. When it is
//! made again, each new step starts its walk from the old step that it replaces.

use std::collections::VecDeque;

use super::merit::{Merit, Taken};
use super::set::{Rank, Set};
use crate::model::{NEVER, Ticks, hour_of, next_hour};
use crate::sample::Timeline;

#[derive(Clone, Copy)]
pub struct Step<const W: usize> {
    pub start: Ticks,
    pub needed: Taken<W>,
}

pub struct Plan<'a, const W: usize> {
    merit: &'a Merit<'a, W>,
    /// The steps that have not begun.
    steps: VecDeque<Step<W>>,
    replaced: VecDeque<Step<W>>,
    /// The last step that has begun.
    current: Taken<W>,
    /// When start-ups that were under way at the making of the plan end, rising.
    arrivals: VecDeque<(Ticks, Set<W>)>,
    /// Rising, from before the warm-up to `NEVER`.
    maintenance: Vec<Maintenance<W>>,
    frontier: Frontier<W>,
}

#[derive(Clone, Copy)]
struct Maintenance<const W: usize> {
    from: Ticks,
    out: Set<W>,
    /// Out, or back for less than their start-up time.
    unusable: Set<W>,
}

/// What holds where the steps end.
struct Frontier<const W: usize> {
    time: Ticks,
    made_at: Ticks,
    working: Set<W>,
    /// Synchronised when the plan was made, or arrived since.
    ready: Set<W>,
    /// Positions in `arrivals`, `maintenance` and the merit order's `startups`.
    arrival: usize,
    maintenance: usize,
    startup: usize,
}

impl<'a, const W: usize> Plan<'a, W> {
    /// A plan that has yet to be [made](Self::make).
    pub fn new(merit: &'a Merit<'a, W>, in_service: &Timeline) -> Self {
        Self {
            merit,
            steps: VecDeque::with_capacity(64),
            replaced: VecDeque::with_capacity(64),
            current: Taken::NONE,
            arrivals: VecDeque::with_capacity(32),
            maintenance: foresee(merit, in_service),
            frontier: Frontier {
                time: -NEVER,
                made_at: 0,
                working: Set::EMPTY,
                ready: Set::EMPTY,
                arrival: 0,
                maintenance: 0,
                startup: 0,
            },
        }
    }

    /// Makes the plan anew. No step has begun at `now`.
    pub fn make(&mut self, now: Ticks, working: Set<W>, synchronised: Set<W>) {
        let known_until = self.frontier.time;
        self.frontier = Frontier {
            time: now,
            made_at: now,
            working,
            ready: synchronised,
            arrival: 0,
            maintenance: self.maintenance_position(now),
            startup: 0,
        };
        std::mem::swap(&mut self.steps, &mut self.replaced);
        self.steps.clear();
        let mut near = self.current;
        while self.frontier.time < known_until {
            while let Some(old) = self.replaced.pop_front_if(|old| old.start <= self.frontier.time)
            {
                near = old.needed;
            }
            self.extend(&near);
        }
    }

    #[inline]
    fn extend(&mut self, near: &Taken<W>) {
        let (frontier, startups) = (&mut self.frontier, &self.merit.startups);
        let start = frontier.time;
        let mut end = next_hour(start);
        while let Some(&(time, units)) = self.arrivals.get(frontier.arrival) {
            if time > start {
                end = end.min(time);
                break;
            }
            frontier.ready |= units;
            frontier.arrival += 1;
        }
        while self.maintenance[frontier.maintenance + 1].from <= start {
            frontier.maintenance += 1;
        }
        end = end.min(self.maintenance[frontier.maintenance + 1].from);
        while startups[frontier.startup].0 <= start - frontier.made_at {
            frontier.startup += 1;
        }

        let usable = frontier.working - self.maintenance[frontier.maintenance].unusable;
        let too_slow = (usable & startups[frontier.startup].1) - frontier.ready;
        let needed = self.merit.walk(near, usable - too_slow, hour_of(start));

        // The step also ends as soon as a unit that the walk passed over could be there.
        let passed_over = too_slow.before(needed.cutoff);
        if !passed_over.is_empty() {
            let mut pairs = startups[frontier.startup..].windows(2);
            let fastest = pairs.find(|pair| !(passed_over - pair[1].1).is_empty());
            end = fastest.map_or(end, |pair| end.min(frontier.made_at + pair[0].0));
        }
        frontier.time = end;
        self.steps.push_back(Step { start, needed });
    }

    /// When a step starts. Positions count the steps that have not begun, and may reach one past
    /// those that have been worked out.
    #[inline]
    pub fn start_of(&self, position: usize) -> Ticks {
        self.steps.get(position).map_or(self.frontier.time, |step| step.start)
    }

    #[inline]
    pub fn step(&mut self, position: usize) -> &mut Step<W> {
        if position == self.steps.len() {
            self.extend_from_last();
        }
        &mut self.steps[position]
    }

    #[inline(never)]
    fn extend_from_last(&mut self) {
        let near = self.steps.back().map_or(self.current, |last| last.needed);
        self.extend(&near);
    }

    /// Begins the next step. Gives it, and the units whose start-up from before the plan ends.
    #[inline]
    pub fn begin_step(&mut self) -> (Step<W>, Set<W>) {
        let step = *self.step(0);
        self.steps.pop_front();
        self.current = step.needed;
        let Some((_, arrived)) = self.arrivals.pop_front_if(|(time, _)| *time == step.start) else {
            return (step, Set::EMPTY);
        };
        self.frontier.arrival -= 1;
        (step, arrived)
    }

    /// Rule 5: finds those of `units` whose first need, from the step at `position` on, is less
    /// than their start-up time after `now`. Calls `found` with each such instant and its units.
    #[inline]
    pub fn soon_needed(
        &mut self,
        mut units: Set<W>,
        now: Ticks,
        position: usize,
        mut found: impl FnMut(Ticks, Set<W>),
    ) {
        let mut startups = self.merit.startups.as_slice();
        for position in position.. {
            let start = self.start_of(position);
            while startups[0].0 <= start - now {
                startups = &startups[1..];
            }
            units &= startups[0].1;
            if units.is_empty() {
                break;
            }
            let needed = units & self.step(position).needed.units;
            found(start, needed);
            units -= needed;
        }
    }

    /// Those of `units` that rule 5 keeps on at `now`, looking from the step at `position`.
    #[inline]
    pub fn worth_keeping(&mut self, units: Set<W>, now: Ticks, position: usize) -> Set<W> {
        let mut kept = Set::EMPTY;
        self.soon_needed(units, now, position, |_, needed| kept |= needed);
        kept
    }

    /// Notes start-ups that end at `time`. The plan must then be made anew.
    pub fn add_arrival(&mut self, time: Ticks, units: Set<W>) {
        let position = self.arrivals.partition_point(|&(other, _)| other < time);
        match self.arrivals.get_mut(position) {
            Some((other, arriving)) if *other == time => *arriving |= units,
            _ => self.arrivals.insert(position, (time, units)),
        }
    }

    /// Forgets the start-ups of units that have failed, or that the plan does not need in time.
    pub fn cancel_arrivals(&mut self, units: Set<W>) {
        for (_, arriving) in &mut self.arrivals {
            *arriving -= units;
        }
    }

    pub fn arriving_at(&self, time: Ticks) -> Set<W> {
        let found = self.arrivals.iter().find(|&&(other, _)| other == time);
        found.map_or(Set::EMPTY, |&(_, units)| units)
    }

    fn maintenance_position(&self, time: Ticks) -> usize {
        self.maintenance.partition_point(|period| period.from <= time) - 1
    }

    pub fn in_maintenance(&self, time: Ticks) -> Set<W> {
        self.maintenance[self.maintenance_position(time)].out
    }

    /// Whether a unit that is ready by `time` is needed then, whatever else fails or is repaired.
    pub fn surely_needs(&self, rank: Rank, time: Ticks) -> bool {
        self.merit.always_reaches(rank, hour_of(time))
            && !self.maintenance[self.maintenance_position(time)].unusable.contains(rank)
    }
}

fn foresee<const W: usize>(merit: &Merit<'_, W>, in_service: &Timeline) -> Vec<Maintenance<W>> {
    enum Change {
        Leaves,
        Returns,
        CouldBeReady,
    }
    let mut changes = Vec::new();
    for switch in &in_service.switches {
        let (time, rank) = (switch.time(), merit.rank_of[switch.component()]);
        if switch.on() {
            changes.push((time, rank, Change::Returns));
            changes.push((time + merit.unit(rank).startup, rank, Change::CouldBeReady));
        } else {
            changes.push((time, rank, Change::Leaves));
        }
    }
    changes.sort_by_key(|&(time, ..)| time);

    let out = merit.those(|unit| !in_service.initial[unit]);
    // A unit may leave again before it could be ready, so count what holds it back.
    let mut holds: Vec<u32> =
        (0..merit.order.len()).map(|rank| out.contains(rank).into()).collect();
    let mut period = Maintenance { from: -NEVER, out, unusable: out };
    let mut periods = Vec::new();
    for (time, rank, change) in changes {
        if time > period.from {
            periods.push(period);
            period.from = time;
        }
        match change {
            Change::Leaves => {
                period.out.set(rank, true);
                holds[rank] += 1;
            }
            Change::Returns => period.out.set(rank, false),
            Change::CouldBeReady => holds[rank] -= 1,
        }
        period.unusable.set(rank, holds[rank] > 0);
    }
    periods.extend([period, Maintenance { from: NEVER, ..period }]);
    periods
}
