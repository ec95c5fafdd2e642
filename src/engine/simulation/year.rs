//! One year: sample, commit, evaluate, dispatch.

use girante_model::{Calendar, Scenario};

use super::log::YearLog;
use crate::commitment::{Committer, Schedule};
use crate::dispatch::{Dispatch, Operation, dispatch};
use crate::indices::Basis;
use crate::network::{Composite, Outcome, SolverCounts, Supply, copper_plate};
use crate::operating_plan::{Forecast, PlanCache};
use crate::sample::{ByShape, Lottery, Sampler, Year};
use crate::storage::Keep;

/// Simulates any year of a scenario. Each thread has one.
pub struct YearLoop<'a> {
    scenario: &'a Scenario,
    plans: &'a PlanCache,
    lottery: Lottery<'a>,
    stages: ByShape<(Sampler<'a>, Option<Committer<'a>>)>,
    network: Option<Composite<'a>>,
    reports_production: bool,
    outcomes: Vec<(Basis, Outcome)>,
    flows: Vec<Vec<f64>>,
    dispatch: Option<Dispatch>,
}

/// A simulated year, before it is recorded.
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

impl<'a> YearLoop<'a> {
    pub fn new(
        scenario: &'a Scenario,
        plans: &'a PlanCache,
        network: Option<Composite<'a>>,
    ) -> Self {
        Self {
            scenario,
            plans,
            lottery: Lottery::new(scenario),
            stages: ByShape::new(scenario),
            network,
            reports_production: scenario.reports_production(),
            outcomes: Basis::all_of(scenario)
                .iter()
                .map(|&basis| (basis, Outcome::default()))
                .collect(),
            flows: Vec::new(),
            dispatch: None,
        }
    }

    pub fn simulate(&mut self, number: u32, with_detail: bool) -> History<'_> {
        let Self { scenario, reports_production, .. } = *self;
        let drawn = self.lottery.draw(number);
        let (sampler, committer) = self.stages.get(scenario.system.weather_of(drawn), || {
            let shape = scenario.system.chronology(drawn);
            (
                Sampler::new(scenario, shape, scenario.margins()),
                Committer::new(scenario, &shape.calendar),
            )
        });

        let year = sampler.draw(number, drawn);
        let schedule = committer.as_mut().map(|committer| {
            let conduit = self.network.as_mut().and_then(|network| network.conduit(year));
            let plan = self.plans.plan(scenario, &Forecast::new(scenario, drawn, year.load_level));
            committer.commit(year, plan.as_deref(), conduit, with_detail || reports_production)
        });
        let as_operated = scenario.operated_basis().system_wide(scenario);
        for (basis, outcome) in &mut self.outcomes {
            let keep = match *basis == as_operated {
                is_operated if with_detail || is_operated && reports_production => Keep::Hours,
                true if schedule.is_some() => Keep::Offer,
                _ => Keep::Totals,
            };
            let supply = supply(*basis, year, schedule);
            match self.network.as_mut().filter(|_| basis.is_main()) {
                Some(network) => network.evaluate(supply, year, keep, outcome),
                None => copper_plate::evaluate(supply, &scenario.system, year, keep, outcome),
            }
        }

        let solver_counts = self.network.as_mut().map(Composite::take_counts).unwrap_or_default();
        if let Some(network) =
            self.network.as_mut().filter(|_| with_detail && !scenario.logged_flows.is_empty())
        {
            self.flows = network.mean_flows(supply(Basis::Spinning, year, schedule), year);
        }
        let operated = self.outcomes.iter().find(|(basis, _)| *basis == as_operated);
        self.dispatch = operated.filter(|_| reports_production).map(|(_, outcome)| {
            let supply = supply(Basis::Spinning, year, schedule);
            dispatch(Operation { scenario, year, schedule, supply, outcome }, with_detail)
        });
        History {
            scenario,
            year,
            schedule,
            outcomes: &self.outcomes,
            solver_counts,
            flows: &self.flows,
            dispatch: self.dispatch.as_ref(),
        }
    }

    /// Simulates a year again, for its trajectories.
    pub fn replay(&mut self, number: u32) -> YearLog {
        YearLog::new(self.simulate(number, true))
    }
}

/// With no schedule, every basis is the static one.
fn supply<'a>(basis: Basis, year: &'a Year, schedule: Option<&'a Schedule>) -> Supply<'a> {
    match (basis.main(), schedule) {
        (Basis::Spinning, Some(plan)) => {
            Supply { units: &plan.synchronised, missing: &plan.missing }
        }
        (Basis::Operating, Some(plan)) => Supply { units: &plan.operating, missing: &plan.missing },
        _ => Supply { units: year.available(), missing: &[] },
    }
}

impl<'a> History<'a> {
    pub fn calendar(&self) -> &'a Calendar {
        &self.scenario.system.chronology(&self.year.drawn).calendar
    }

    pub fn supply(&self, basis: Basis) -> Supply<'a> {
        supply(basis, self.year, self.schedule)
    }

    /// The outcome of a basis with no network, if the scenario has that basis.
    pub fn system_wide(&self, basis: Basis) -> Option<&'a Outcome> {
        let wanted = basis.system_wide(self.scenario);
        self.outcomes.iter().find(|(basis, _)| *basis == wanted).map(|(_, outcome)| outcome)
    }
}
