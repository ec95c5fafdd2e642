//! The operating plan: which units are worth running in each hour of a forecast, and what the stores do.
//!
//! The economics hardly depend on which units fail. So a plan is made once for each forecast, and the
//! commitment of every random year follows it. `docs/economic.md` describes the method.
//!
//! | part | job |
//! | --- | --- |
//! | `forecast`, `problem` | turn a scenario into plain numbers |
//! | `rolling` | goes through the year, a window of some days at a time |
//! | `search`, `snapshot` | look for a cheap schedule of one window |
//! | `window`, `screen`, `unit_schedule` | reschedule one unit, with all others as they are |
//! | `hour`, `supply_curve` | price such a change in one hour |
//! | `network` | values the hours in a network, where that matters |
//! | `stores` | schedules the stores, and leaves the rest of the load to the units |
//! | `cache` | shares the plans among years and threads |

mod cache;
mod forecast;
mod hour;
mod network;
mod problem;
mod relaxation;
mod rolling;
mod screen;
mod search;
mod snapshot;
mod stores;
mod supply_curve;
mod unit_schedule;
mod window;

use std::ops::Range;
use std::sync::Arc;

pub use cache::PlanCache;
pub use forecast::Forecast;
use girante_model::{CommitmentModel, Hour, Scenario, System, Unit, UnitIx};
use network::PlanNetwork;
pub use problem::{Goal, PlanUnit, Problem};
pub use rolling::RollingSchedule;
use stores::StoreSchedules;
pub use unit_schedule::UnitHistory;

use crate::network::Grid;
use crate::storage::StorePlan;

const WORD: usize = u64::BITS as usize;

/// The units to run in each hour, from the warm-up to as far as the commitment looks.
pub struct OperatingPlan {
    first_hour: Hour,
    /// At least two, as the commitment reads no fewer.
    words_per_hour: usize,
    /// For each hour, a bit for each rank in the merit order.
    words: Vec<u64>,
    /// Without it, any stores are on standby.
    pub stores: Option<Arc<StorePlan>>,
}

/// `None` if the commitment follows the merit order alone.
fn goal(scenario: &Scenario) -> Option<Goal> {
    let costs_while_idle =
        |unit: &Unit| unit.no_load_cost_per_h > 0.0 || unit.reserve_cost_per_mwh > 0.0;
    match scenario.commitment() {
        CommitmentModel::Economic => Some(Goal::LeastCost),
        CommitmentModel::Scheduled if scenario.system.units.iter().any(costs_while_idle) => {
            Some(Goal::Decommitment)
        }
        _ => None,
    }
}

impl OperatingPlan {
    /// Tells `goes_on` of each further number of hours that it has planned. Gives `None` as soon as
    /// that says no.
    fn make(
        scenario: &Scenario,
        goal: Goal,
        forecast: &Forecast,
        goes_on: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        let (mut problem, planned_units) = forecast.problem(scenario, goal);
        let system = &scenario.system;
        let hours = forecast.hours(scenario);
        let ranks = ranks_of_capacity_states(system, &forecast.drawn, &planned_units);
        let needs = problem.hours.clone();
        let mut stores = None;
        if scenario.plans_stores() {
            let scheduled = StoreSchedules::new(scenario, forecast, &problem, &|| goes_on(0))?;
            problem.hours = scheduled.needs_of_units();
            stores = Some((scheduled.plan(), scheduled));
        }
        // A run has been refused before this if its network is not valid.
        let grid =
            scenario.operates_with_network().then(|| Grid::for_operator(scenario).ok()).flatten();
        let network = grid.as_ref().map(|grid| {
            let stores = stores.as_ref().map(|(plan, _)| plan);
            PlanNetwork::new(scenario, forecast, grid, (&problem, &planned_units), &needs, stores)
        });
        let plan = Self::empty(hours.clone(), system.units.len());
        let plan = plan.with_units(&problem, network.as_ref(), &ranks, goes_on)?;
        let is_on = |unit: usize, row: usize| plan.runs(ranks[unit][0], hours.start + row as Hour);
        let stores = stores.map(|(mut stores, scheduled)| {
            scheduled.start_for_reserve(&mut stores, &problem, &is_on);
            Arc::new(stores)
        });
        Some(Self { stores, ..plan })
    }

    /// Commits the problem's units. Each has the `ranks` of its capacity states.
    fn with_units(
        mut self,
        problem: &Problem,
        network: Option<&PlanNetwork<'_>>,
        ranks: &[Vec<usize>],
        goes_on: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        let mut schedule = RollingSchedule::new(problem);
        schedule.network = network;
        loop {
            let first = schedule.decided_h;
            let Some(window) = schedule.next_window() else { return Some(self) };
            for ((unit, ranks), is_on) in problem.units.iter().zip(ranks).zip(&window) {
                for hour in (0..is_on.len()).filter(|&hour| is_on[hour] || unit.is_always_on) {
                    ranks.iter().for_each(|&rank| self.add(first + hour, rank));
                }
            }
            if !goes_on(schedule.decided_h - first) {
                return None;
            }
        }
    }

    fn empty(hours: Range<Hour>, units: usize) -> Self {
        let words_per_hour = units.div_ceil(WORD).max(2);
        let rows = (hours.end - hours.start) as usize;
        Self {
            first_hour: hours.start,
            words_per_hour,
            words: vec![0; rows * words_per_hour],
            stores: None,
        }
    }

    fn add(&mut self, row: usize, rank: usize) {
        self.words[row * self.words_per_hour + rank / WORD] |= 1 << (rank % WORD);
    }

    /// A bit for each of 64 ranks in the merit order, from rank `64 * word` on.
    #[inline(always)]
    pub fn units_in(&self, hour: Hour, word: usize) -> u64 {
        self.words[(hour - self.first_hour) as usize * self.words_per_hour + word]
    }

    #[inline(always)]
    pub fn runs(&self, rank: usize, hour: Hour) -> bool {
        self.units_in(hour, rank / WORD) >> (rank % WORD) & 1 == 1
    }

    fn bytes(&self) -> usize {
        size_of_val(self.words.as_slice()) + self.stores.as_ref().map_or(0, |plan| plan.bytes())
    }
}

/// For each of these units, where its capacity states stand in the merit order.
fn ranks_of_capacity_states(system: &System, drawn: &[usize], units: &[UnitIx]) -> Vec<Vec<usize>> {
    let mut rank_of = vec![0; system.units.len()];
    for (rank, unit) in system.merit_order_for(drawn).iter().enumerate() {
        rank_of[unit.index()] = rank;
    }
    let of_capacity_states = |&unit: &UnitIx| {
        system.capacity_states(unit).map(|capacity_state| rank_of[capacity_state.index()]).collect()
    };
    units.iter().map(of_capacity_states).collect()
}
