//! Rules 3, 4 and 7: the units that are needed at each future instant.
//!
//! A plan is a run of steps, within each of which the needed units stay the same. It is worked out
//! only as far as a question about it reaches, which equals a look-ahead without limit. When it is
//! made again, the steps that the change cannot touch are kept, and each other one starts its walk
//! from the old step that it replaces.

use std::collections::VecDeque;

use super::maintenance::{Maintenance, foresee};
use super::merit::{Leads, Merit};
use super::set::{Rank, Set};
use super::walk::{Taken, Walker};
use crate::model::{HOUR, NEVER, Ticks, hour_of};
use crate::sample::{Switch, Timeline};

#[derive(Clone, Copy)]
pub struct Step<const W: usize> {
    pub start: Ticks,
    pub needed: Taken<W>,
}

impl<const W: usize> Step<W> {
    /// Whether it matters to this step if a unit can be there.
    #[inline(always)]
    fn depends_on(&self, rank: Rank, merit: &Merit<'_, W>) -> bool {
        self.needed.cutoff() > rank
            || merit.operating_plan.is_some() && merit.is_planned(rank, hour_of(self.start))
    }
}

/// The steps that a change can affect: from a time on, those that depend on one unit, or else all.
#[derive(Clone, Copy)]
pub struct Reach {
    from: Ticks,
    unit: Option<Rank>,
}

impl Reach {
    pub const EVERYTHING: Self = Self { from: -NEVER, unit: None };
}

pub struct Plan<'a, const W: usize> {
    merit: &'a Merit<'a, W>,
    /// From `next` on, the steps that have not begun. The one before has.
    steps: Vec<Step<W>>,
    next: usize,
    replaced: Vec<Step<W>>,
    /// When start-ups that were under way at the making of the plan end, rising.
    arrivals: VecDeque<(Ticks, Set<W>)>,
    /// Rising, from before the warm-up to `NEVER`.
    maintenance: Vec<Maintenance<W>>,
    /// Units that cannot be back before a time, as they have shut down. Rising.
    locks: VecDeque<(Ticks, Rank)>,
    /// All of those.
    locked: Set<W>,
    frontier: Frontier<W>,
    /// Steps up to here are likely to be asked for, and are cheaper to work out together.
    pub expected_until: Ticks,
}

/// What holds where the steps end.
struct Frontier<const W: usize> {
    time: Ticks,
    made_at: Ticks,
    working: Set<W>,
    /// Synchronised when the plan was made, or arrived since.
    ready: Set<W>,
    locked: Set<W>,
    /// Positions in `arrivals`, `locks`, `maintenance` and the merit order's `startups`.
    arrival: usize,
    lock: usize,
    maintenance: usize,
    startup: usize,
}

impl<'a, const W: usize> Plan<'a, W> {
    /// A plan that has yet to be [made](Self::make).
    pub fn new(merit: &'a Merit<'a, W>, in_service: &Timeline) -> Self {
        Self {
            merit,
            steps: vec![Step { start: -NEVER, needed: Taken::NONE }],
            next: 1,
            replaced: Vec::new(),
            arrivals: VecDeque::with_capacity(32),
            maintenance: foresee(merit, in_service),
            locks: VecDeque::new(),
            locked: Set::EMPTY,
            expected_until: -NEVER,
            frontier: Frontier {
                time: -NEVER,
                made_at: 0,
                working: Set::EMPTY,
                ready: Set::EMPTY,
                locked: Set::EMPTY,
                arrival: 0,
                lock: 0,
                maintenance: 0,
                startup: 0,
            },
        }
    }

    /// How far a failure or repair can affect the needs.
    pub fn reach_of(&self, change: Switch) -> Reach {
        let rank = self.merit.rank_of[change.component()];
        let earliest = change.time() + if change.on() { self.merit.unit(rank).startup } else { 0 };
        let steps = &self.steps[self.next - 1..];
        let in_force = steps.iter().skip(1).take_while(|step| step.start <= earliest).count();
        let reached = steps[in_force..].iter().find(|step| step.depends_on(rank, self.merit));
        Reach { from: reached.map_or(NEVER, |step| step.start.max(earliest)), unit: Some(rank) }
    }

    /// Takes in a failure or repair, if that needs no new plan: no walk reaches the unit for as far
    /// ahead as it, or any unit that is `off`, takes to start. Most changes low in the order are such.
    pub fn absorbs(&mut self, change: Switch, mut off: Set<W>) -> bool {
        let rank = self.merit.rank_of[change.component()];
        off.set(rank, true);
        let slowest = self.merit.startups.iter().rfind(|(_, as_slow)| !(off & *as_slow).is_empty());
        let horizon = change.time() + slowest.map_or(0, |&(startup, _)| startup);
        let mut unseen = self.next - 1;
        while self.steps[unseen..].iter().all(|step| !step.depends_on(rank, self.merit)) {
            if self.frontier.time >= horizon {
                self.frontier.working.set(rank, change.on());
                return true;
            }
            unseen = self.steps.len();
            self.extend_from_last();
        }
        false
    }

    /// Makes the plan anew, but for the steps beyond `reach`. No step has begun at `now`.
    #[inline(always)]
    pub fn make(&mut self, now: Ticks, reach: Reach, working: Set<W>, synchronised: Set<W>) {
        // The step that has begun goes on from `now` as one that has not.
        let resumed = Step { start: now, ..self.steps[self.next - 1] };
        if self.start_of(0) > now {
            self.steps.insert(self.next, resumed);
        }
        self.drop_ended_locks(now);
        let known_until = self.frontier.time;
        let from = reach.from.min(known_until).max(now);
        self.frontier = Frontier {
            time: from,
            made_at: now,
            working,
            ready: synchronised,
            locked: self.locked,
            arrival: 0,
            lock: 0,
            maintenance: self.maintenance_position(now),
            startup: 0,
        };

        let kept =
            self.next + self.steps[self.next..].iter().take_while(|step| step.start < from).count();
        let mut replaced = std::mem::take(&mut self.replaced);
        replaced.clear();
        replaced.extend_from_slice(&self.steps[kept - 1..]);
        self.steps.truncate(kept);
        for (position, old) in replaced.iter().enumerate() {
            let end = replaced.get(position + 1).map_or(known_until, |next| next.start);
            if self.frontier.time < end
                && reach.unit.is_some_and(|rank| !old.depends_on(rank, self.merit))
            {
                self.steps
                    .push(Step { start: std::mem::replace(&mut self.frontier.time, end), ..*old });
            }
            while self.frontier.time < end {
                self.extend(&old.needed, self.frontier.time);
            }
        }
        self.replaced = replaced;
    }

    /// Adds a step, and more up to `until` while only the hour changes.
    #[inline(always)]
    fn extend(&mut self, near: &Taken<W>, until: Ticks) {
        let (frontier, startups) = (&mut self.frontier, &self.merit.startups);
        let start = frontier.time;
        let mut end = NEVER;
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

        while let Some(&(until, rank)) = self.locks.get(frontier.lock) {
            if until > start {
                end = end.min(until);
                break;
            }
            frontier.locked.set(rank, false);
            frontier.lock += 1;
        }

        let usable =
            frontier.working - self.maintenance[frontier.maintenance].unusable - frontier.locked;
        let too_slow = (usable & startups[frontier.startup].1) - frontier.ready;
        let (merit, eligible) = (self.merit, usable - too_slow);
        let (mut start, mut hour) = (start, hour_of(start));
        let walker = Walker::new(merit, hour);
        let mut needed = walker.walk(near, eligible, hour);
        loop {
            self.steps.push(Step { start, needed });
            // The step also ends as soon as a unit that the walk passed over could be there.
            let passed_over = too_slow & (merit.before(needed.cutoff()) | merit.planned(hour));
            if !passed_over.is_empty() {
                let mut pairs = startups[frontier.startup..].windows(2);
                let fastest = pairs.find(|pair| !(passed_over - pair[1].1).is_empty());
                let soonest = fastest.map_or(NEVER, |pair| frontier.made_at + pair[0].0);
                if soonest <= start {
                    // That time has come since this run of steps began, so it must begin anew.
                    self.steps.pop();
                    break frontier.time = start;
                }
                end = end.min(soonest);
            }
            hour += 1;
            start = hour * HOUR;
            if start >= end.min(until) {
                break frontier.time = start.min(end);
            }
            needed = walker.walk_on(&needed, eligible, hour);
        }
    }

    /// When a step starts. Positions count the steps that have not begun, and may reach one past
    /// those that have been worked out.
    #[inline]
    pub fn start_of(&self, position: usize) -> Ticks {
        self.steps.get(self.next + position).map_or(self.frontier.time, |step| step.start)
    }

    #[inline]
    pub fn step(&mut self, position: usize) -> &mut Step<W> {
        if self.next + position == self.steps.len() {
            self.extend_from_last();
        }
        &mut self.steps[self.next + position]
    }

    #[inline(never)]
    fn extend_from_last(&mut self) {
        let (near, start) = (self.steps[self.steps.len() - 1].needed, self.frontier.time);
        let (_, season_end) = self.merit.forecast.season_at(start);
        let until = self.expected_until.min(season_end).min(start + 32 * HOUR);
        self.merit.processor.run(
            #[inline(always)]
            || self.extend(&near, until),
        );
    }

    /// Begins the next step, and gives its needs.
    #[inline(always)]
    pub fn begin_step(&mut self) -> Set<W> {
        let needed = self.step(0).needed.units;
        self.next += 1;
        needed
    }

    /// When the next start-up from before the plan ends. A step starts then.
    #[inline]
    pub fn next_arrival(&self) -> Ticks {
        self.arrivals.front().map_or(NEVER, |&(time, _)| time)
    }

    pub fn take_arrival(&mut self) -> Set<W> {
        let arrived = self.arrivals.pop_front().map_or(Set::EMPTY, |(_, units)| units);
        // The frontier has not read it, if it has not moved since the plan was made.
        self.frontier.ready |= arrived;
        self.frontier.arrival = self.frontier.arrival.saturating_sub(1);
        arrived
    }

    /// Clears away the steps that are over, once they are many.
    pub fn tidy(&mut self) {
        if self.next > 128 {
            self.steps.drain(..self.next - 1);
            self.next = 1;
        }
    }

    /// Rule 5: finds those of `units` whose first need, from the step at `position` on, is less
    /// than their time in `leads` after `now`. Calls `found` with each such instant and its units.
    /// Gives the time up to which it looked.
    #[inline(always)]
    pub fn soon_needed(
        &mut self,
        mut units: Set<W>,
        leads: &Leads<W>,
        now: Ticks,
        position: usize,
        mut found: impl FnMut(Ticks, Set<W>),
    ) -> Ticks {
        let mut leads = leads.iter();
        let mut expiry = -NEVER;
        // Drops the units that could start later and still be there by `time`.
        let mut any_left_at = |time: Ticks, units: &mut Set<W>| {
            while time >= expiry
                && let Some(&(lead, as_slow)) = leads.next()
            {
                (expiry, *units) = (now + lead, *units & as_slow);
            }
            !units.is_empty()
        };
        let mut position = self.next + position;
        loop {
            for step in &self.steps[position..] {
                if !any_left_at(step.start, &mut units) {
                    return step.start;
                }
                let needed = units & step.needed.units;
                found(step.start, needed);
                units -= needed;
            }
            if !any_left_at(self.frontier.time, &mut units) {
                return self.frontier.time;
            }
            position = self.steps.len();
            self.extend_from_last();
        }
    }

    /// Those of `units` that rule 5 keeps on at `now`, looking from the step at `position`.
    #[inline(always)]
    pub fn worth_keeping(
        &mut self,
        units: Set<W>,
        leads: &Leads<W>,
        now: Ticks,
        position: usize,
    ) -> Set<W> {
        let mut kept = Set::EMPTY;
        if !units.is_empty() {
            self.soon_needed(units, leads, now, position, |_, needed| kept |= needed);
        }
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

    /// Lets one form of a unit go on with the start-up of another.
    pub fn hand_over_arrival(&mut self, from: Rank, to: Rank) {
        for (_, arriving) in
            self.arrivals.iter_mut().filter(|(_, arriving)| arriving.contains(from))
        {
            arriving.set(to, true);
        }
    }

    /// Keeps a unit out of every plan until a time. This one has looked that far, and does not need
    /// it sooner.
    pub fn lock(&mut self, now: Ticks, until: Ticks, rank: Rank) {
        self.drop_ended_locks(now);
        let position = self.locks.partition_point(|&(other, _)| other <= until);
        self.locks.insert(position, (until, rank));
        self.locked.set(rank, true);
        self.frontier.lock += usize::from(position < self.frontier.lock);
    }

    fn drop_ended_locks(&mut self, now: Ticks) {
        while let Some((_, rank)) = self.locks.pop_front_if(|(until, _)| *until <= now) {
            self.locked.set(rank, false);
            self.frontier.locked.set(rank, false);
            self.frontier.lock = self.frontier.lock.saturating_sub(1);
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
        self.merit.always_needs(rank, hour_of(time))
            && !self.locked.contains(rank)
            && !self.maintenance[self.maintenance_position(time)].unusable.contains(rank)
    }
}
