//! A year's schedule, made a window at a time. Each window looks past the hours that it decides.

use girante_model::{Watts, megawatts, watts};

use super::hour::{MINIMUMS, REACH};
use super::network::PlanNetwork;
use super::problem::{Goal, PlanUnit, Problem};
use super::search::Search;
use super::supply_curve::CostSteps;
use super::unit_schedule::UnitHistory;
use super::window::Window;
use crate::dispatcher::{Demand, Dispatcher, Offer, Running, limit};

/// A window decides four times as many hours as it looks ahead, and it looks at least this far.
const LEAST_LOOK_AHEAD_H: usize = 48;
/// How often a window is repaired for ramps that the dispatch cannot follow.
const MOST_REPAIRS: usize = 12;
/// A smaller imbalance comes from rounding to watts.
const ROUNDING: Watts = 1000;

pub struct RollingSchedule<'a> {
    problem: &'a Problem,
    pub(super) network: Option<&'a PlanNetwork<'a>>,
    steps: CostSteps,
    look_ahead_h: usize,
    /// The hours that are decided.
    pub decided_h: usize,
    histories: Vec<UnitHistory>,
    /// The units by rising energy cost, and their dispatch through the decided hours.
    stack: Vec<usize>,
    dispatcher: Dispatcher,
}

impl<'a> RollingSchedule<'a> {
    /// Every unit has long been on, as at the start of a warm-up.
    pub fn new(problem: &'a Problem) -> Self {
        let long_on = problem.units.iter().map(|unit| UnitHistory::new(unit, true, usize::MAX));
        Self::after(problem, long_on.collect())
    }

    pub fn after(problem: &'a Problem, histories: Vec<UnitHistory>) -> Self {
        let units = &problem.units;
        let mut stack = Vec::from_iter(0..units.len());
        stack.sort_by(|&a, &b| units[a].cost_per_mwh.total_cmp(&units[b].cost_per_mwh));
        let offer = |unit: &PlanUnit| Offer {
            cost_per_mwh: unit.cost_per_mwh,
            minimum: watts(unit.availability * unit.minimum),
            ramp: limit(unit.availability * unit.ramp),
            response: limit(unit.availability * unit.response),
        };
        let switched = units.iter().filter(|unit| !unit.is_always_on);
        Self {
            problem,
            network: None,
            steps: CostSteps::new(units),
            look_ahead_h: switched
                .fold(LEAST_LOOK_AHEAD_H, |most, unit| most.max(unit.min_up_h + unit.min_down_h)),
            decided_h: 0,
            histories,
            dispatcher: Dispatcher::new(
                stack.iter().map(|&position| offer(&units[position])).collect(),
            ),
            stack,
        }
    }

    /// Decides the next hours. Gives each unit's schedule in them, or `None` at the end.
    pub fn next_window(&mut self) -> Option<Vec<Vec<bool>>> {
        let start = self.decided_h;
        let hours = self.problem.hours.len();
        if start == hours {
            return None;
        }
        let end = hours.min(start + 5 * self.look_ahead_h);
        let kept_h = if end == hours { end - start } else { 4 * self.look_ahead_h };
        let mut window = Window::new(self.problem, &self.steps, start..end, &self.histories);
        let mut search = Search::new(&mut window, &self.steps);
        match self.network {
            Some(network) => search.improve_in(network),
            None => search.improve(),
        }
        if self.problem.goal == Goal::LeastCost && self.dispatcher.has_ramps() {
            self.dispatcher = self.repair_ramps(&mut search, kept_h);
        }
        self.histories = window.histories_after(kept_h);
        self.decided_h += kept_h;
        Some(window.units.iter().map(|row| row.is_on[..kept_h].to_vec()).collect())
    }

    /// Dispatches the window, asks for more where the ramps fall short, and repeats. Gives the
    /// dispatcher after the hours that are kept.
    fn repair_ramps(&self, search: &mut Search<'_, '_>, kept_h: usize) -> Dispatcher {
        let mut repairs = 0;
        loop {
            let window = search.window();
            let mut dispatcher = self.dispatcher.clone();
            let mut is_followed = self.dispatch(window, &mut dispatcher, 0..kept_h);
            let ahead = kept_h..window.hours.len().min(kept_h + self.look_ahead_h / 2);
            is_followed &= self.dispatch(window, &mut dispatcher.clone(), ahead);
            if is_followed || repairs == MOST_REPAIRS || !search.enforce() {
                return dispatcher;
            }
            repairs += 1;
        }
    }

    /// Tightens each hour that has an imbalance. Gives whether there was none.
    fn dispatch(
        &self,
        window: &mut Window<'_>,
        dispatcher: &mut Dispatcher,
        hours: std::ops::Range<usize>,
    ) -> bool {
        let mut is_followed = true;
        for hour in hours {
            for (place, &position) in self.stack.iter().enumerate() {
                let unit = &self.problem.units[position];
                let row = &window.units[position];
                let was_on = if hour == 0 { row.history.is_on } else { row.is_on[hour - 1] };
                let is_steady = hour > 0
                    && was_on == row.is_on[hour]
                    && row.capacities[hour - 1] == row.capacities[hour];
                if !is_steady {
                    let capacity = watts(unit.availability * row.capacities[hour]);
                    let running =
                        Running { share: 1.0, capacity, enters: !was_on, below_minimum: 0 };
                    dispatcher
                        .set(place, if row.is_on[hour] { running } else { Running::default() });
                }
            }
            let needs = self.problem.hours[window.span.start + hour];
            let planned = &window.hours[hour];
            let reserve = watts(needs.reserve + planned.uncovered(planned.largest[0]));
            let imbalance = dispatcher.add_hour(Demand {
                load: watts(needs.load),
                reserve,
                ..Demand::default()
            });
            if dispatcher.is_due() {
                dispatcher.settle();
            }
            if imbalance.abs() > ROUNDING {
                let constraint = if imbalance > 0 { REACH } else { MINIMUMS };
                window.hours[hour].tighten(constraint, megawatts(imbalance.abs()));
                is_followed = false;
            }
        }
        is_followed
    }
}
