//! The search for a cheap schedule of one window.
//!
//! 1. The *priority list* takes units in merit order until each hour has its reserve. A large fleet is
//!    then rescheduled by Lagrangian relaxation.
//! 2. *Rounds* give each unit in turn its cheapest schedule, with the others as they are. At first a
//!    constraint may be broken at a price, so that one unit can leave before another takes its place.
//!    The price rises from round to round, and in the end it forbids any shortage.
//! 3. Rounds cannot replace a large unit by several small ones. So each large unit is left out on
//!    *trial*, and the result is kept wherever it is cheaper.
//! 4. If a network matters to that schedule, steps 2 and 3 are repeated in the network. So they are from
//!    a priority list that suits the network, and the better of the two is kept.

use super::hour::{Penalty, PlannedHour, Pricing, RESERVE, RESPONSE, ROUNDING_MW};
use super::network::{NetworkPriorityList, PlanNetwork};
use super::problem::{Goal, PlanUnit};
use super::relaxation::relax;
use super::snapshot::SavedSchedule;
use super::supply_curve::CostSteps;
use super::window::Window;

/// The rounds in which constraints may be broken at a price.
struct SoftRounds {
    /// The stiffness of the constraints in each round, in typical prices per typical size.
    stiffnesses: &'static [f64],
    /// The share of a constraint's shortage that goes into its multiplier after each round.
    multiplier_step: f64,
}

const AFTER_PRIORITY_LIST: SoftRounds =
    SoftRounds { stiffnesses: &[0.2, 0.3, 0.5, 0.7, 1.1, 1.7, 2.6, 4.0], multiplier_step: 0.6 };
/// The multipliers are then nearly right already.
const AFTER_RELAXATION: SoftRounds =
    SoftRounds { stiffnesses: &[0.1, 0.27, 0.7, 2.0], multiplier_step: 0.35 };
/// A fleet is large if its mean load takes so many typical units. In a smaller one, prices guide too roughly.
const LARGE_FLEET: f64 = 40.0;
/// In a network, the constraints of the buses have no multipliers.
const STIFFNESSES_IN_A_NETWORK: [f64; 2] = [1.0, 4.0];
/// If more of a large fleet's hours are congested, a schedule that ignores the network is no use.
const MOSTLY_CONGESTED: f64 = 0.25;
const STIFFNESS_IN_A_TRIAL: f64 = 2.0;
/// Rounds under hard constraints nearly always come to rest sooner than this.
const MOST_HARD_ROUNDS: usize = 12;
/// A unit is large if it has this share of the mean load. Only so many of the largest get a trial.
const LARGE_SHARE: f64 = 0.025;
const MOST_TRIALS: usize = 4;

pub struct Search<'w, 'a> {
    window: &'w mut Window<'a>,
    steps: &'a CostSteps,
    /// The mean cost per MWh of the last unit that the priority list takes.
    typical_price: f64,
    /// The mean capacity of the units that can be switched, weighted by capacity.
    typical_mw: f64,
}

fn is_short(hour: &PlannedHour) -> bool {
    let slack = hour.slack();
    slack[RESERVE].min(slack[RESPONSE]) < -ROUNDING_MW
}

impl<'w, 'a> Search<'w, 'a> {
    /// Fills an empty window from the priority list.
    pub fn new(window: &'w mut Window<'a>, steps: &'a CostSteps) -> Self {
        let units = &window.problem.units;
        for (position, unit) in units.iter().enumerate() {
            let mut is_needed = false;
            for hour in window.hours.iter_mut().filter(|hour| is_short(hour)) {
                hour.curve.top_cost = unit.mean_cost_per_mwh;
                is_needed = true;
            }
            if is_needed || unit.is_always_on || window.units[position].history.is_on {
                window.commit_where(position, |_, hour| is_short(hour));
            }
        }
        let switched = || units.iter().filter(|unit| !unit.is_always_on);
        let total = |value: fn(&PlanUnit) -> f64| {
            switched().map(|unit| unit.capacity * value(unit)).sum::<f64>()
        };
        let installed = total(|_| 1.0).max(1e-6);
        let price = window.hours.iter().map(|hour| hour.curve.top_cost.abs()).sum::<f64>()
            / window.hours.len() as f64;
        Self {
            // Renewables alone may serve the whole window.
            typical_price: price
                .max(1e-3 * total(|unit| unit.mean_cost_per_mwh.abs()) / installed)
                .max(1e-9),
            typical_mw: (total(|unit| unit.capacity) / installed).max(1e-6),
            window,
            steps,
        }
    }

    pub fn window(&mut self) -> &mut Window<'a> {
        self.window
    }

    /// Steps 2 and 3, or only the decommitment of surplus units if that is the goal.
    pub fn improve(&mut self) {
        let units = 0..self.window.units.len();
        if self.window.problem.goal == Goal::Decommitment {
            self.window.round(units.rev(), &self.hard());
            return;
        }
        let mut rounds = AFTER_PRIORITY_LIST;
        if self.is_large() {
            let bias = self.hard().bias;
            relax(self.window, self.steps, self.typical_price, bias);
            rounds = AFTER_RELAXATION;
        }
        for (round, &stiffness) in rounds.stiffnesses.iter().enumerate() {
            let pricing = self.soft(stiffness);
            if round % 2 == 0 {
                self.window.round(units.clone().rev(), &pricing);
            } else {
                self.window.round(units.clone(), &pricing);
            }
            let stiffness = stiffness * self.typical_price / self.typical_mw;
            self.window
                .hours
                .iter_mut()
                .for_each(|hour| hour.update_multipliers(rounds.multiplier_step * stiffness));
        }
        self.enforce();
        self.try_without_large_units();
    }

    /// Steps 2 to 4.
    pub fn improve_in(&mut self, network: &'a PlanNetwork<'a>) {
        let list = self.is_large().then(|| NetworkPriorityList::new(network, self.window));
        if let Some(list) = list.filter(|list| list.congested_share > MOSTLY_CONGESTED) {
            list.commit(self.window);
            self.window.enter_network(network);
            self.settle_in_network();
        } else {
            self.improve_and_fit(network);
        }
        if self.window.screen_branches() {
            self.enforce();
        }
    }

    fn improve_and_fit(&mut self, network: &'a PlanNetwork<'a>) {
        self.improve();
        if !self.window.enter_network(network) {
            self.window.congestion = None;
            return;
        }
        self.settle_in_network();
        if !self.is_large() {
            let first = SavedSchedule::new(self.window, self.hard().penalty);
            NetworkPriorityList::new(network, self.window).commit(self.window);
            self.settle_in_network();
            first.restore_unless_beaten(self.window);
            self.try_without_large_units();
        }
    }

    fn is_large(&self) -> bool {
        self.window.mean_load() >= LARGE_FLEET * self.typical_mw
    }

    fn settle_in_network(&mut self) {
        let units = 0..self.window.units.len();
        for stiffness in
            STIFFNESSES_IN_A_NETWORK.into_iter().take(if self.is_large() { 0 } else { 2 })
        {
            self.window.round(units.clone(), &self.soft(stiffness));
        }
        self.enforce();
    }

    fn try_without_large_units(&mut self) {
        let large = self.large_units();
        for &position in &large {
            self.try_without(position);
        }
        if !large.is_empty() {
            self.enforce();
        }
    }

    /// Meets every constraint that can be met. The cheapest units make up shortages, and then the
    /// dearest are decommitted. Gives whether anything has changed.
    pub fn enforce(&mut self) -> bool {
        let units = 0..self.window.units.len();
        let pricing = self.hard();
        if !self.window.round(units.clone(), &pricing) {
            return false;
        }
        for _ in 1..MOST_HARD_ROUNDS {
            if !self.window.round(units.clone().rev(), &pricing) {
                break;
            }
        }
        true
    }

    /// Those that are on at some time, the dearest first.
    fn large_units(&self) -> Vec<usize> {
        let Window { problem, units: rows, .. } = &*self.window;
        let mean_load = self.window.mean_load();
        let is_large = |&position: &usize| {
            let unit = &problem.units[position];
            !unit.is_always_on
                && unit.capacity >= LARGE_SHARE * mean_load
                && rows[position].is_on.contains(&true)
        };
        (0..rows.len()).rev().filter(is_large).take(MOST_TRIALS).collect()
    }

    fn try_without(&mut self, position: usize) {
        let soft = self.soft(STIFFNESS_IN_A_TRIAL);
        let hard = self.hard();
        let units = 0..self.window.units.len();
        let others = units.clone().filter(|&other| other != position);
        let before = SavedSchedule::new(self.window, hard.penalty);
        self.window.commit_where(position, |_, _| false);
        self.window.round(others.clone(), &soft);
        self.window.round(others, &hard);
        self.window.round(units.rev(), &hard);
        before.restore_unless_beaten(self.window);
    }

    fn soft(&self, stiffness: f64) -> Pricing<'a> {
        self.pricing(Penalty::Soft { stiffness: stiffness * self.typical_price / self.typical_mw })
    }

    /// Where the constraints conflict, the upward reserve goes first, as the commitment would restore it anyway.
    fn hard(&self) -> Pricing<'a> {
        let dearest = self.window.problem.units.iter().fold(self.typical_price, |most, unit| {
            most.max(
                (unit.start_cost
                    + unit.min_up_h as f64
                        * (unit.no_load_cost_per_h + unit.minimum * unit.cost_per_mwh.abs()))
                    / self.typical_mw,
            )
        });
        let mut per_mw = [100.0 * dearest; 4];
        per_mw[RESERVE] *= 30.0;
        per_mw[RESPONSE] *= 30.0;
        self.pricing(Penalty::Hard { per_mw, least_mw: self.typical_mw })
    }

    fn pricing(&self, penalty: Penalty) -> Pricing<'a> {
        let problem = self.window.problem;
        // A unit is decommitted only if that saves something. Otherwise, it runs only if that does.
        let sign = if problem.goal == Goal::Decommitment { -1.0 } else { 1.0 };
        Pricing {
            steps: self.steps,
            penalty,
            covers_largest: problem.covers_largest,
            bias: sign * 1e-6 * self.typical_price,
        }
    }
}
