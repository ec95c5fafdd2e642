//! Which units are synchronised when. `docs/methods.md` states the rules by number.

mod instant;
mod merit;
mod plan;
mod release;
mod scheduled;
mod set;

use crate::model::{CommitmentModel, HOUR, Hour, Scenario, System, Ticks, Watts, scaled, watts};
use crate::sample::{Hourly, Switch, Timeline, Year};
use merit::Merit;

/// The outcome of a year's commitment, from the start of the warm-up.
#[derive(Default)]
pub struct Schedule {
    pub synchronised: Timeline,
    /// Instant model: the synchronised units, and the available ones that start within an hour.
    pub operating: Timeline,
    /// Instant model: steps of the power that failures have left missing from both timelines.
    pub missing: Vec<(Ticks, Watts)>,
    /// The forecast load plus the reserve, but for the largest unit.
    pub requirement: Hourly<Watts>,
    /// Only kept on request.
    pub detail: Option<Detail>,
}

/// What trajectories show and indices do not need.
#[derive(Default)]
pub struct Detail {
    /// Start-ups begun (on) and abandoned (off), not in order.
    pub starts: Vec<Switch>,
    /// Steps of the largest unit that the reserve covers.
    pub largest: Vec<(Ticks, Watts)>,
}

/// The hours of warm-up that a scenario needs, and how far past the year's end it looks.
pub fn margins(scenario: &Scenario) -> (Hour, Hour) {
    let startup_h = (scenario.system.longest_startup() + HOUR - 1) / HOUR;
    match scenario.commitment() {
        CommitmentModel::Scheduled => (24 + 2 * startup_h, 26 + 2 * startup_h),
        CommitmentModel::Instant => (2, 0),
        CommitmentModel::None => (1, 0),
    }
}

/// Commits any year of a scenario, reusing its buffers.
pub struct Committer<'a> {
    scenario: &'a Scenario,
    fixed_reserve: Hourly<Watts>,
    schedule: Schedule,
}

impl<'a> Committer<'a> {
    /// `None` if the scenario has no commitment.
    pub fn new(scenario: &'a Scenario) -> Option<Self> {
        if scenario.commitment() == CommitmentModel::None {
            return None;
        }
        let (calendar, reserve) = (&scenario.system.calendar, &scenario.settings.reserve);
        let (before, after) = margins(scenario);
        let hours = -before..calendar.hours() as Hour + after;
        let fixed_reserve = Hourly::cyclic(hours.clone(), calendar.hours(), |hour| {
            let when = calendar.month_and_hour(hour);
            watts(reserve.regulation_mw.at(when) + reserve.spinning_mw.at(when))
        });
        let schedule = Schedule { requirement: Hourly::new(hours), ..Schedule::default() };
        Some(Self { scenario, fixed_reserve, schedule })
    }

    pub fn commit(&mut self, year: &Year, with_detail: bool) -> &Schedule {
        let share = self.scenario.settings.reserve.load_percent / 100.0;
        let mut requirement = std::mem::take(&mut self.schedule.requirement);
        let parts = std::iter::zip(year.forecast.load.values(), self.fixed_reserve.values());
        for (required, (&load, &fixed)) in requirement.values_mut().iter_mut().zip(parts) {
            *required = load + fixed + if share > 0.0 { scaled(load, share) } else { 0 };
        }

        let schedule = &mut self.schedule;
        schedule.synchronised.switches.clear();
        schedule.operating.switches.clear();
        schedule.missing.clear();
        schedule.detail = with_detail.then(Detail::default);
        // Sets of units are arrays of a fixed number of words, so that small fleets stay in registers.
        const _: () = assert!(System::MAX_UNITS == 1024 * 64);
        let commit = match self.scenario.system.units.len().div_ceil(64) {
            ..=2 => commit::<2>,
            3..=4 => commit::<4>,
            5..=16 => commit::<16>,
            17..=128 => commit::<128>,
            _ => commit::<1024>,
        };
        commit(self.scenario, year, &requirement, schedule);
        schedule.requirement = requirement;
        schedule
    }
}

fn commit<const W: usize>(
    scenario: &Scenario,
    year: &Year,
    requirement: &Hourly<Watts>,
    schedule: &mut Schedule,
) {
    let merit = Merit::<W>::new(scenario, year, requirement);
    if scenario.commitment() == CommitmentModel::Instant {
        instant::commit(&merit, year, schedule);
    } else {
        scheduled::commit(&merit, year, schedule);
    }
}
