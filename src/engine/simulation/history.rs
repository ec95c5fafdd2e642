//! A simulated year, before it is recorded.

use girante_model::{Basis, Calendar, Scenario};

use crate::commitment::Schedule;
use crate::dispatch::Dispatch;
use crate::network::{Outcome, SolverCounts, Supply};
use crate::sample::Year;

#[derive(Clone, Copy)]
pub struct History<'a> {
    pub scenario: &'a Scenario,
    pub year: &'a Year,
    pub schedule: Option<&'a Schedule>,
    pub outcomes: &'a [(Basis, Outcome)],
    pub solver_counts: SolverCounts,
    /// With detail, the hourly flows of the scenario's logged branches.
    pub flows: &'a [Vec<f64>],
    /// If the scenario reports its production. With detail, it has its hours.
    pub dispatch: Option<&'a Dispatch>,
}

impl<'a> History<'a> {
    pub fn calendar(&self) -> &'a Calendar {
        &self.scenario.system.chronology(&self.year.drawn).calendar
    }

    pub fn supply(&self, basis: Basis) -> Supply<'a> {
        supply(basis, self.year, self.schedule)
    }

    /// The outcome that the reserve and the production are measured on.
    pub fn as_operated(&self) -> Option<&'a Outcome> {
        let wanted = Basis::of_operation(self.scenario);
        self.outcomes.iter().find(|(basis, _)| *basis == wanted).map(|(_, outcome)| outcome)
    }

    /// The outcome of a basis with no network, if the scenario has that basis.
    pub fn system_wide(&self, basis: Basis) -> Option<&'a Outcome> {
        let wanted = basis.system_wide(self.scenario);
        self.outcomes.iter().find(|(basis, _)| *basis == wanted).map(|(_, outcome)| outcome)
    }
}

/// With no schedule, every basis is the static one.
pub fn supply<'a>(basis: Basis, year: &'a Year, schedule: Option<&'a Schedule>) -> Supply<'a> {
    match (basis.main(), schedule) {
        (Basis::Spinning, Some(schedule)) => spinning(schedule),
        (Basis::Operating, Some(schedule)) => {
            Supply { units: &schedule.operating, ..spinning(schedule) }
        }
        _ => Supply { units: year.available(), missing: &[], store_plan: None },
    }
}

fn spinning(schedule: &Schedule) -> Supply<'_> {
    let store_plan = schedule.store_plan.as_deref();
    Supply { units: &schedule.synchronised, missing: &schedule.missing, store_plan }
}
