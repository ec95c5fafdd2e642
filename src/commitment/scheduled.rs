//! Rules 1, 5 and 7: follows the plan, and makes it again at each failure and repair.
//!
//! Only synchronisations and shutdowns are acted on. A start needs no event of its own: it lies one
//! start-up time before a need in the plan, and matters only if the plan is replaced meanwhile.

use super::Schedule;
use super::limits::Limits;
use super::merit::Merit;
use super::operator::Operator;
use super::plan::{Plan, Reach};
use super::requirement::Raise;
use super::set::{Rank, Set};
use crate::model::{HOUR, NEVER, Scenario, Ticks, hour_of, next_hour};
use crate::sample::{Switch, Year};
use crate::storage::Conduit;

/// Stopping this often keeps the list of steps short, where nothing fails for months.
const PAUSE: Ticks = 16 * 24 * HOUR;

pub fn commit<const W: usize>(
    scenario: &Scenario,
    merit: &Merit<'_, W>,
    year: &Year,
    conduit: Option<Box<dyn Conduit + '_>>,
    schedule: &mut Schedule,
) {
    let mut scheduler = Scheduler::new(merit, year, schedule);
    let mut operator =
        Operator::new(scenario, year, merit.requirement, scheduler.schedule, conduit);
    let mut instants = year.working.switches.chunk_by(|a, b| a.time() == b.time()).peekable();
    let mut now = year.time.start;
    let raise = operator.as_mut().and_then(|operator| operator.review(now, scheduler.schedule));
    merit.requirement.raise.set(raise.unwrap_or_default());
    scheduler.replan(now, &[], Reach::EVERYTHING);
    loop {
        let next_outage = instants.peek().map_or(NEVER, |changes| changes[0].time());
        let pause = (now.div_euclid(PAUSE) + 1) * PAUSE;
        let expected =
            next_outage.min(pause).min(year.time.end).min(scheduler.limits.next_return());
        let stop = if operator.is_some() { expected.min(next_hour(now)) } else { expected };
        if let Some((time, failed)) = scheduler.follow_plan(stop, expected) {
            now = time;
            scheduler.fail_starts(now, failed);
            continue;
        }
        now = stop;
        if now == year.time.end {
            break scheduler.finish(year);
        }
        let raise = operator.as_mut().filter(|_| now % HOUR == 0).and_then(|operator| {
            operator.follow(scheduler.schedule, 0, now);
            operator.review(now, scheduler.schedule)
        });
        let changes = instants.next_if(|_| next_outage == now).unwrap_or_default();
        scheduler.react(now, changes, raise);
    }
}

struct Scheduler<'a, const W: usize> {
    merit: &'a Merit<'a, W>,
    plan: Plan<'a, W>,
    limits: Limits<'a, W>,
    schedule: &'a mut Schedule,
    /// Not failed at random.
    working: Set<W>,
    synchronised: Set<W>,
    /// As `synchronised` was last written to the schedule.
    written: Set<W>,
    /// Starting since before the plan was made.
    starting: Set<W>,
    /// Those of `starting` that any plan will need on arrival. Sparing them the test of rule 5
    /// keeps the plan short while a slow base-load unit comes back from repair.
    assured: Set<W>,
    /// In the step that began last.
    needed: Set<W>,
    begun: Vec<(Ticks, Set<W>)>,
    /// How far ahead the plan was last needed.
    look_ahead: Ticks,
}

impl<'a, const W: usize> Scheduler<'a, W> {
    /// The warm-up begins with every available unit synchronised.
    fn new(merit: &'a Merit<'a, W>, year: &'a Year, schedule: &'a mut Schedule) -> Self {
        let synchronised = merit.those(|unit| year.available().initial[unit]);
        merit.begin(&mut schedule.synchronised, synchronised);
        Self {
            merit,
            plan: Plan::new(merit, &year.in_service),
            limits: Limits::new(merit, year),
            schedule,
            working: merit.those(|unit| year.working.initial[unit]),
            synchronised,
            written: synchronised,
            starting: Set::EMPTY,
            assured: Set::EMPTY,
            needed: Set::EMPTY,
            begun: Vec::with_capacity(64),
            look_ahead: 0,
        }
    }

    /// Acts on the steps that start before `until`, or stops at one in which starts fail, and gives
    /// them. The plan is `expected` to stand for longer than that, or as long.
    #[inline(always)]
    fn follow_plan(&mut self, until: Ticks, expected: Ticks) -> Option<(Ticks, Set<W>)> {
        self.plan.tidy();
        self.plan.expected_until = expected + self.look_ahead;
        if self.merit.has_limits {
            return self.merit.processor.run(
                #[inline(always)]
                || self.follow_steps::<true>(until),
            );
        }
        self.merit.processor.run(
            #[inline(always)]
            || self.follow_steps::<false>(until),
        )
    }

    #[inline(always)]
    fn follow_steps<const HAS_LIMITS: bool>(&mut self, until: Ticks) -> Option<(Ticks, Set<W>)> {
        let (mut synchronised, mut was_needed) = (self.synchronised, self.needed);
        let mut next_arrival = self.plan.next_arrival();
        let failure = loop {
            let step_at = self.plan.start_of(0);
            let now = if HAS_LIMITS { step_at.min(self.limits.next_free) } else { step_at };
            if now >= until {
                break None;
            }
            if HAS_LIMITS && now == step_at {
                let joining =
                    (self.plan.step(0).needed.units | self.plan.arriving_at(now)) - synchronised;
                let failed = self.limits.synchronise(now, joining);
                if !failed.is_empty() {
                    break Some((now, failed));
                }
            }
            let needed = if now == step_at { self.plan.begin_step() } else { was_needed };
            if now == next_arrival {
                let arrived = self.plan.take_arrival();
                next_arrival = self.plan.next_arrival();
                synchronised |= arrived;
                self.starting -= arrived;
                self.assured -= arrived;
            }
            if self.schedule.detail.is_some() {
                self.log_starts(now, needed - synchronised);
                self.log_largest(now, needed);
            }
            let dropped =
                if HAS_LIMITS { was_needed | self.limits.held } else { was_needed } - needed;
            let mut leaving =
                dropped - self.plan.worth_keeping(dropped, &self.merit.turnarounds, now, 0);
            if HAS_LIMITS {
                leaving = self.limits.shut_down(now, leaving, &mut self.plan);
            }
            (synchronised, was_needed) = ((synchronised | needed) - leaving, needed);
            self.merit.switch(
                &mut self.schedule.synchronised.switches,
                now,
                &mut self.written,
                synchronised,
            );
        };
        (self.synchronised, self.needed) = (synchronised, was_needed);
        failure
    }

    /// Takes in the failures and repairs of an instant, and makes the plan again if need be.
    fn react(&mut self, now: Ticks, changes: &[Switch], raise: Option<Raise>) {
        let must_replan = raise.is_some() || self.limits.next_return() == now;
        if must_replan || !self.absorbs(changes) {
            self.note_starts_under_way(now);
            self.limits.take_returns(now);
            // Not before: the starts under way are read off the old plan, which did not know.
            self.merit.requirement.raise.update(|old| raise.unwrap_or(old));
            let keeps_steps = !must_replan && changes.len() == 1;
            self.replan(
                now,
                changes,
                if keeps_steps { self.plan.reach_of(changes[0]) } else { Reach::EVERYTHING },
            );
        }
    }

    /// Whether the plan can go on as it is, in spite of these failures and repairs.
    fn absorbs(&mut self, changes: &[Switch]) -> bool {
        let &[change] = changes else { return changes.is_empty() };
        let rank = self.merit.rank_of[change.component()];
        let is_on = (self.synchronised | self.starting).contains(rank);
        let absorbs = !is_on
            && !self.limits.stalled.contains(rank)
            && self.plan.absorbs(change, self.off(change.time()));
        if absorbs {
            self.working.set(rank, change.on());
        }
        absorbs
    }

    fn fail_starts(&mut self, now: Ticks, failed: Set<W>) {
        self.note_starts_under_way(now);
        self.log_starts(now, failed - self.starting);
        self.stop_starting(failed);
        self.replan(now, &[], Reach::EVERYTHING);
    }

    fn finish(mut self, year: &Year) {
        self.note_starts_under_way(year.time.end);
        self.schedule.set_failed_starts(year, self.limits.stalls);
    }

    /// Off, or starting under the present plan.
    fn off(&self, now: Ticks) -> Set<W> {
        self.working - self.synchronised - self.starting - self.plan.in_maintenance(now)
    }

    /// Finds the start-ups that the plan has begun before `now`, which outlive it.
    fn note_starts_under_way(&mut self, now: Ticks) {
        let looked_until =
            self.plan.soon_needed(self.off(now), &self.merit.startups, now, 0, |arrival, units| {
                if !units.is_empty() {
                    self.begun.push((arrival, units));
                }
            });
        while let Some((arrival, units)) = self.begun.pop() {
            self.start(arrival, units);
        }
        self.look_ahead = looked_until - now - HOUR;
    }

    fn start(&mut self, arrival: Ticks, units: Set<W>) {
        self.plan.add_arrival(arrival, units);
        self.starting |= units;
        if self.schedule.detail.is_some() {
            self.log_starts(arrival, units);
        }
    }

    fn stop_starting(&mut self, units: Set<W>) {
        self.starting -= units;
        self.assured -= units;
        self.plan.cancel_arrivals(units);
    }

    /// Rule 1. A unit that only changes its form goes on as it was.
    fn apply(&mut self, now: Ticks, changes: &[Switch]) {
        let merit = self.merit;
        for change in changes.iter().filter(|change| change.on()) {
            let rank = merit.rank_of[change.component()];
            let arrival = now + merit.unit(rank).startup;
            let is_same_unit =
                |other: &Rank| *other != rank && merit.whole(*other) == merit.whole(rank);
            let before =
                changes.iter().map(|other| merit.rank_of[other.component()]).find(is_same_unit);
            self.working.set(rank, true);
            if let Some(before) = before {
                self.synchronised.set(rank, self.synchronised.contains(before));
                self.starting.set(rank, self.starting.contains(before));
                self.plan.hand_over_arrival(before, rank);
            } else if !self.limits.stalled.contains(rank) && self.plan.surely_needs(rank, arrival) {
                self.start(arrival, Set::from_iter([rank]));
                self.assured.set(rank, true);
            }
        }
        for change in changes.iter().filter(|change| !change.on()) {
            let rank = merit.rank_of[change.component()];
            self.working.set(rank, false);
            self.synchronised.set(rank, false);
            if self.starting.contains(rank) {
                self.stop_starting(Set::from_iter([rank]));
            }
        }
    }

    fn replan(&mut self, now: Ticks, changes: &[Switch], reach: Reach) {
        self.apply(now, changes);
        let (working, synchronised) = (self.working - self.limits.stalled, self.synchronised);
        self.merit.processor.run(
            #[inline(always)]
            || self.plan.make(now, reach, working, synchronised),
        );
        self.shut_down_unwanted(now);
        self.schedule.replans += 1;
        self.needed = Set::EMPTY;
    }

    /// Rule 5, for every unit that is on, against a new plan.
    fn shut_down_unwanted(&mut self, now: Ticks) {
        let in_doubt =
            (self.synchronised | self.starting) - self.assured - self.plan.step(0).needed.units;
        let merit = self.merit;
        let mut unwanted = in_doubt - self.plan.worth_keeping(in_doubt, &merit.startups, now, 1);
        if merit.has_limits {
            let idle = unwanted & self.synchronised;
            let leaving = idle - self.plan.worth_keeping(idle, &merit.turnarounds, now, 1);
            unwanted = (unwanted - idle) | self.limits.shut_down(now, leaving, &mut self.plan);
        }
        self.synchronised -= unwanted;
        let abandoned = self.starting & unwanted;
        if !abandoned.is_empty() {
            self.stop_starting(abandoned);
            if let Some(detail) = &mut self.schedule.detail {
                abandoned.for_each(|rank| {
                    detail.starts.push(Switch::new(now, self.merit.order[rank], false))
                });
            }
        }
    }

    #[inline(never)]
    fn log_starts(&mut self, arrival: Ticks, units: Set<W>) {
        if let Some(detail) = &mut self.schedule.detail {
            units.for_each(|rank| {
                let start = arrival - self.merit.unit(rank).startup;
                detail.starts.push(Switch::new(start, self.merit.order[rank], true));
            });
        }
    }

    #[inline(never)]
    fn log_largest(&mut self, time: Ticks, needed: Set<W>) {
        if let Some(detail) = self.schedule.detail.as_mut().filter(|_| self.merit.covers_largest) {
            detail
                .largest
                .push((time, self.merit.largest(hour_of(time), |rank| needed.contains(rank))));
        }
    }
}
