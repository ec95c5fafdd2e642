//! The simplified model: the merit order is followed with no delay, but what fails while
//! synchronised stays missing for an hour.
//!
//! ```text
//! synchronised = min(available, max(merit-order total, requirement) - failed in the last hour)
//! ```
//!
//! The requirement exceeds the total only when every available unit is taken, so this is the total
//! less `missing = max(0, failed - max(0, requirement - total))`.

use std::collections::VecDeque;

use super::Schedule;
use super::merit::Merit;
use super::operator::Operator;
use super::set::Set;
use super::walk::{Taken, Walker};
use crate::model::{HOUR, NEVER, Scenario, Ticks, Watts, hour_of, next_hour};
use crate::sample::{Switch, Year};
use crate::storage::Conduit;

pub fn commit<const W: usize>(
    scenario: &Scenario,
    merit: &Merit<'_, W>,
    year: &Year,
    conduit: Option<Box<dyn Conduit + '_>>,
    schedule: &mut Schedule,
) {
    let quick = merit.those(|unit| merit.unit(merit.rank_of[unit]).startup <= HOUR);
    let mut working = merit.those(|unit| year.working.initial[unit]);
    let mut in_service = merit.those(|unit| year.in_service.initial[unit]);
    let (mut outages, mut maintenance) =
        (&year.working.switches[..], &year.in_service.switches[..]);
    let (mut synchronised, mut operating) = (Set::EMPTY, Set::EMPTY);
    merit.begin(&mut schedule.synchronised, synchronised);
    merit.begin(&mut schedule.operating, operating);

    // Each failure of the last hour, with the time at which it is made good.
    let mut failures: VecDeque<(Ticks, Watts)> = VecDeque::new();
    let (mut taken, mut missing) = (Taken::NONE, 0);
    let mut operator = Operator::new(scenario, year, merit.requirement, schedule, conduit);
    let mut now = year.time.start;
    while now < year.time.end {
        let hour = hour_of(now);
        if let Some(operator) = operator.as_mut().filter(|_| now == hour * HOUR)
            && let Some(raise) = operator.review(now, schedule)
        {
            merit.requirement.raise.set(raise);
        }
        let next_outage = apply(merit, &mut outages, now, &mut working);
        let next_maintenance = apply(merit, &mut maintenance, now, &mut in_service);
        while failures.pop_front_if(|(made_good, _)| *made_good <= now).is_some() {}
        (synchronised - working).for_each(|rank| {
            let mut lost = merit.capacity(rank, hour);
            (merit.forms(rank) & working).for_each(|derated| lost -= merit.capacity(derated, hour));
            failures.push_back((now + HOUR, lost.max(0)));
        });

        let available = working & in_service;
        let walker = Walker::new(merit, hour);
        taken = walker.walk(&taken, available, hour);
        merit.switch(&mut schedule.synchronised.switches, now, &mut synchronised, taken.units);
        let within_an_hour = taken.units | (available & quick);
        merit.switch(&mut schedule.operating.switches, now, &mut operating, within_an_hour);

        let largest = merit.largest(hour, |rank| taken.units.contains(rank));
        let unmet = (largest - walker.spare(&taken, hour)).max(0);
        let failed: Watts = failures.iter().map(|&(_, power)| power).sum();
        if std::mem::replace(&mut missing, (failed - unmet).max(0)) != missing {
            schedule.missing.push((now, missing));
        }
        if let Some(detail) = &mut schedule.detail {
            detail.largest.push((now, largest));
        }
        let made_good = failures.front().map_or(NEVER, |&(time, _)| time);
        now = next_hour(now).min(next_outage).min(next_maintenance).min(made_good);
        if let Some(operator) = &mut operator {
            operator.follow(schedule, missing, now);
        }
    }
}

/// Takes the switches at `now` into `on`, and gives the time of the next.
fn apply<const W: usize>(
    merit: &Merit<'_, W>,
    ahead: &mut &[Switch],
    now: Ticks,
    on: &mut Set<W>,
) -> Ticks {
    while let [switch, rest @ ..] = *ahead {
        if switch.time() > now {
            return switch.time();
        }
        on.set(merit.rank_of[switch.component()], switch.on());
        *ahead = rest;
    }
    NEVER
}
