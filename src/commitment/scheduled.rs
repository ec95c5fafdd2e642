//! Rules 1, 5 and 7: follows the plan, and makes it again at each failure and repair.
//!
//! Only synchronisations and shutdowns are acted on. A start needs no event of its own: it lies one
//! start-up time before a need in the plan, and matters only if the plan is replaced meanwhile.

use super::Schedule;
use super::merit::Merit;
use super::plan::{Plan, Reach};
use super::release::{PERIOD, Release};
use super::set::Set;
use crate::model::{HOUR, NEVER, Ticks, hour_of};
use crate::sample::{Switch, Year};

pub fn commit<const W: usize>(merit: &Merit<'_, W>, year: &Year, schedule: &mut Schedule) {
    let mut scheduler = Scheduler::new(merit, year, schedule);
    let mut instants = year.working.switches.chunk_by(|a, b| a.time() == b.time()).peekable();
    let mut now = year.time.start;
    scheduler.replan(now, &[]);
    loop {
        let next_outage = instants.peek().map_or(NEVER, |changes| changes[0].time());
        // Stopping now and then keeps the list of steps short, where nothing fails for months.
        let pause = if scheduler.release.is_some() { PERIOD } else { 16 * PERIOD };
        now = next_outage.min((now.div_euclid(pause) + 1) * pause).min(year.time.end);
        merit.processor.run(
            #[inline(always)]
            || scheduler.follow_plan(now),
        );
        if now == year.time.end {
            break scheduler.note_starts_under_way(now);
        }
        let changes = instants.next_if(|_| next_outage == now).unwrap_or_default();
        if !scheduler.absorbs(changes) {
            scheduler.note_starts_under_way(now);
            scheduler.replan(now, changes);
        }
    }
}

struct Scheduler<'a, const W: usize> {
    merit: &'a Merit<'a, W>,
    plan: Plan<'a, W>,
    release: Option<Release<'a, W>>,
    schedule: &'a mut Schedule,
    /// Not failed.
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
    fn new(merit: &'a Merit<'a, W>, year: &Year, schedule: &'a mut Schedule) -> Self {
        let synchronised = merit.those(|unit| year.available().initial[unit]);
        merit.begin(&mut schedule.synchronised, synchronised);
        Self {
            merit,
            plan: Plan::new(merit, &year.in_service),
            release: Release::new(merit),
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

    /// Acts on the steps that start before `until`.
    #[inline(always)]
    fn follow_plan(&mut self, until: Ticks) {
        self.plan.tidy();
        self.plan.expected_until = until + self.look_ahead;
        let (mut synchronised, mut was_needed) = (self.synchronised, self.needed);
        let mut next_arrival = self.plan.next_arrival();
        loop {
            let now = self.plan.start_of(0);
            if now >= until {
                break;
            }
            let needed = self.plan.begin_step();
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
            let dropped = was_needed - needed;
            let leaving = dropped - self.plan.worth_keeping(dropped, now, 0);
            (synchronised, was_needed) = ((synchronised | needed) - leaving, needed);
            self.merit.switch(
                &mut self.schedule.synchronised.switches,
                now,
                &mut self.written,
                synchronised,
            );
        }
        (self.synchronised, self.needed) = (synchronised, was_needed);
    }

    /// Whether the plan can go on as it is, in spite of these failures and repairs.
    fn absorbs(&mut self, changes: &[Switch]) -> bool {
        let &[change] = changes else { return changes.is_empty() && self.release.is_none() };
        let rank = self.merit.rank_of[change.component()];
        let is_on = (self.synchronised | self.starting).contains(rank);
        let absorbs =
            self.release.is_none() && !is_on && self.plan.absorbs(change, self.off(change.time()));
        if absorbs {
            self.working.set(rank, change.on());
        }
        absorbs
    }

    /// Off, or starting under the present plan.
    fn off(&self, now: Ticks) -> Set<W> {
        self.working - self.synchronised - self.starting - self.plan.in_maintenance(now)
    }

    /// Finds the start-ups that the plan has begun before `now`, which outlive it.
    fn note_starts_under_way(&mut self, now: Ticks) {
        let looked_until = self.plan.soon_needed(self.off(now), now, 0, |arrival, units| {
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

    fn replan(&mut self, now: Ticks, changes: &[Switch]) {
        // A release rewrites the needs, which then cannot be kept.
        let mut reach = if self.release.is_some() { Reach::EVERYTHING } else { Reach::NOTHING };
        for &change in changes {
            reach = reach.or(self.plan.reach_of(change));
            let rank = self.merit.rank_of[change.component()];
            let arrival = now + self.merit.unit(rank).startup;
            self.working.set(rank, change.on());
            if !change.on() {
                self.synchronised.set(rank, false);
                if self.starting.contains(rank) {
                    self.starting.set(rank, false);
                    self.assured.set(rank, false);
                    self.plan.cancel_arrivals(Set::from_iter([rank]));
                }
            } else if self.release.is_none() && self.plan.surely_needs(rank, arrival) {
                self.start(arrival, Set::from_iter([rank]));
                self.assured.set(rank, true);
            }
        }
        let (working, synchronised) = (self.working, self.synchronised);
        self.merit.processor.run(
            #[inline(always)]
            || self.plan.make(now, reach, working, synchronised),
        );
        self.shut_down_unwanted(now);
        if let Some(release) = &mut self.release {
            release.apply(&mut self.plan, now, self.synchronised);
            self.shut_down_unwanted(now);
        }
        self.needed = Set::EMPTY;
    }

    /// Rule 5, for every unit that is on, against a new plan.
    fn shut_down_unwanted(&mut self, now: Ticks) {
        let in_doubt =
            (self.synchronised | self.starting) - self.assured - self.plan.step(0).needed.units;
        let unwanted = in_doubt - self.plan.worth_keeping(in_doubt, now, 1);
        self.synchronised -= unwanted;
        let abandoned = self.starting & unwanted;
        if !abandoned.is_empty() {
            self.starting -= abandoned;
            self.plan.cancel_arrivals(abandoned);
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
