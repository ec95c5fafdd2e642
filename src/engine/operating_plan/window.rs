//! The schedule of all units over some days, which is improved one unit at a time.

use std::ops::Range;

use super::hour::{Contribution, Margins, Penalty, PlannedHour, Prices, Pricing};
use super::network::{Congestion, PlanNetwork};
use super::problem::{Goal, PlanUnit, Problem};
use super::screen;
use super::supply_curve::CostSteps;
use super::unit_schedule::{Terms, UnitHistory, UnitScheduler};
use crate::processor::Processor;

pub struct Window<'a> {
    pub problem: &'a Problem,
    steps: &'a CostSteps,
    /// Among the problem's hours. All other hours here count from its start.
    pub span: Range<usize>,
    pub hours: Vec<PlannedHour>,
    pub units: Vec<UnitRow>,
    /// The units by falling size, if the reserve covers the largest.
    by_size: Vec<usize>,
    scheduler: UnitScheduler,
    pub(super) on_costs: Vec<f64>,
    pub(super) rising_costs: Vec<Vec<f64>>,
    pub(super) proposal: Vec<bool>,
    /// While it is there, it values the energy of each hour in place of the supply curve.
    pub(super) congestion: Option<Box<Congestion<'a>>>,
}

/// One unit through the window.
pub struct UnitRow {
    pub history: UnitHistory,
    pub capacities: Vec<f64>,
    pub is_on: Vec<bool>,
    pub rise_h: usize,
    /// The position of the first of the adjacent units that are the same in this window.
    kind: usize,
}

/// Follows for how many hours a unit has been on, up to the end of its rise.
#[derive(Clone, Copy)]
pub struct Age {
    hours: usize,
    rise_h: usize,
}

impl Age {
    pub fn new(row: &UnitRow) -> Self {
        let hours = if row.history.is_on { row.history.hours.min(row.rise_h) } else { 0 };
        Self { hours, rise_h: row.rise_h }
    }

    /// The unit's age in the next hour, if it is on then.
    #[inline(always)]
    pub fn step(&mut self, is_on: bool) -> Option<usize> {
        let age = self.hours;
        self.hours = if is_on { self.rise_h.min(age + 1) } else { 0 };
        is_on.then_some(age)
    }
}

#[inline(always)]
pub fn contribution(
    unit: &PlanUnit,
    row: &UnitRow,
    hour: usize,
    age: Option<usize>,
) -> Contribution {
    match age {
        None => Contribution::OFF,
        Some(age) if age < row.rise_h => {
            Contribution::new(unit, row.capacities[hour], unit.reach(age))
        }
        Some(_) => Contribution::new(unit, row.capacities[hour], f64::INFINITY),
    }
}

impl<'a> Window<'a> {
    /// Every unit is off.
    pub fn new(
        problem: &'a Problem,
        steps: &'a CostSteps,
        span: Range<usize>,
        histories: &[UnitHistory],
    ) -> Self {
        let has_response_limits = problem.units.iter().any(|unit| unit.response.is_finite());
        let mut units: Vec<UnitRow> = Vec::with_capacity(problem.units.len());
        for (position, (unit, &history)) in problem.units.iter().zip(histories).enumerate() {
            let capacities = unit.capacities(span.clone());
            let alike = units.last().filter(|last| {
                last.capacities == capacities && problem.units[position - 1].has_terms_of(unit)
            });
            let kind = alike.map_or(position, |last| last.kind);
            units.push(UnitRow {
                history,
                capacities,
                is_on: vec![false; span.len()],
                rise_h: unit.rise_h(),
                kind,
            });
        }
        let mut by_size =
            Vec::from_iter((0..problem.units.len()).filter(|_| problem.covers_largest));
        let size = |position: usize| {
            problem.units[position].capacity * problem.units[position].failing_share
        };
        by_size.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        Self {
            problem,
            steps,
            hours: Vec::from_iter(
                problem.hours[span.clone()]
                    .iter()
                    .map(|&needs| PlannedHour::new(needs, has_response_limits)),
            ),
            units,
            by_size,
            scheduler: UnitScheduler::default(),
            on_costs: vec![0.0; span.len()],
            rising_costs: vec![vec![0.0; span.len()]; PlanUnit::LONGEST_RISE_H],
            proposal: vec![false; span.len()],
            congestion: None,
            span,
        }
    }

    /// From now on, hours are valued in the network. Gives whether that matters to the schedule as it is.
    pub fn enter_network(&mut self, network: &'a PlanNetwork<'a>) -> bool {
        let mut congestion =
            Congestion::new(network, self.span.clone(), self.problem.covers_largest);
        for (position, (unit, row)) in self.problem.units.iter().zip(&self.units).enumerate() {
            let mut age = Age::new(row);
            for (hour, &is_on) in row.is_on.iter().enumerate() {
                let state = contribution(unit, row, hour, age.step(is_on));
                if is_on {
                    congestion
                        .apply(hour, &congestion.move_of(position, [&Contribution::OFF, &state]));
                }
            }
        }
        self.congestion = Some(Box::new(congestion));
        self.screen_branches();
        self.congestion.as_mut().is_some_and(|congestion| {
            congestion.refresh();
            congestion.matters()
        })
    }

    /// Gives whether the schedule must withstand the failure of more branches than before.
    pub fn screen_branches(&mut self) -> bool {
        let idle = |hour: usize| {
            let off =
                self.problem.units.iter().zip(&self.units).filter(|(_, row)| !row.is_on[hour]);
            off.map(|(unit, row)| (unit.bus, unit.availability * row.capacities[hour])).collect()
        };
        self.congestion.as_mut().is_some_and(|congestion| congestion.screen_branches(&idle))
    }

    /// By hour, with the penalties but without the starts.
    pub fn hourly_costs(&mut self, penalty: Penalty) -> Vec<f64> {
        self.congestion.iter_mut().for_each(|congestion| congestion.refresh());
        let cost = |(hour, planned): (usize, &PlannedHour)| {
            let running = match &self.congestion {
                Some(congestion) => {
                    planned.cost_at_minimums + congestion.value(hour).total(penalty)
                }
                None => planned.cost,
            };
            running + planned.penalty(planned.slack(), penalty)
        };
        self.hours.iter().enumerate().map(cost).collect()
    }

    /// Has a unit on in each hour that `wants` it, and for as few others as its minimum times allow.
    pub fn commit_where(&mut self, position: usize, wants: impl Fn(usize, &PlannedHour) -> bool) {
        for (hour, (cost, planned)) in self.on_costs.iter_mut().zip(&self.hours).enumerate() {
            // Later hours cost a little less, so a minimum up time extends a run at its end.
            *cost = if wants(hour, planned) { -1e6 } else { 1.0 - 1e-6 * hour as f64 };
        }
        if self.problem.units[position].is_always_on {
            let capacities = &self.units[position].capacities;
            self.proposal
                .iter_mut()
                .zip(capacities)
                .for_each(|(on, &capacity)| *on = capacity > 0.0);
        } else {
            self.propose(position, 0.0, 0);
        }
        self.adopt_proposal(position);
    }

    /// Reschedules these units in turn. Gives whether any has changed.
    pub fn round(&mut self, positions: impl Iterator<Item = usize>, pricing: &Pricing<'_>) -> bool {
        let mut has_changed = false;
        let mut unchanged = None;
        let mut margins = Vec::with_capacity(self.hours.len());
        self.find_margins(pricing, &mut margins);
        for position in positions.filter(|&position| !self.problem.units[position].is_always_on) {
            if unchanged.is_some_and(|other| self.are_alike(position, other)) {
                continue;
            }
            let unit = &self.problem.units[position];
            let row = &self.units[position];
            let step_cost = self.steps.cost_of(position);
            let is_hopeless = !margins.is_empty()
                && screen::is_hopeless(unit, row, step_cost, &margins, pricing.bias);
            if !is_hopeless && self.reschedule(position, pricing) {
                (has_changed, unchanged) = (true, None);
                self.find_margins(pricing, &mut margins);
            } else {
                unchanged = Some(position);
            }
        }
        has_changed
    }

    /// Gives each unit its most profitable schedule at these hourly prices, whatever the others do.
    pub fn respond_to(&mut self, prices: &[Prices], bias: f64) {
        let margins = Vec::from_iter(
            prices.iter().map(|hour| Margins::new([hour.energy; 2], hour.constraints)),
        );
        for position in 0..self.units.len() {
            let unit = &self.problem.units[position];
            let row = &self.units[position];
            let step_cost = self.steps.cost_of(position);
            if unit.is_always_on || screen::is_hopeless(unit, row, step_cost, &margins, bias) {
                continue;
            }
            let start_cost = unit.availability * unit.start_cost;
            let rise_h = row.rise_h;
            Processor::detect().run(
                #[inline(always)]
                || self.value_hours(position, prices, bias),
            );
            self.propose(position, start_cost, rise_h);
            if self.proposal != self.units[position].is_on {
                self.adopt_proposal(position);
            }
        }
    }

    /// Works out what a unit loses in each hour on, at fixed prices.
    #[inline(always)]
    fn value_hours(&mut self, position: usize, prices: &[Prices], bias: f64) {
        let unit = &self.problem.units[position];
        let row = &self.units[position];
        let step_cost = self.steps.cost_of(position);
        let losses = |reach: f64| {
            std::iter::zip(&row.capacities, prices).map(move |(&capacity, prices)| {
                Contribution::new(unit, capacity, reach).loss_at(prices, step_cost)
                    + bias * unit.capacity
            })
        };
        for (cost, loss) in self.on_costs.iter_mut().zip(losses(f64::INFINITY)) {
            *cost = loss;
        }
        for (age, rising) in self.rising_costs[..row.rise_h].iter_mut().enumerate() {
            let hours = rising.iter_mut().zip(losses(unit.reach(age))).zip(&self.on_costs);
            for ((more, loss), when_risen) in hours {
                *more = loss - when_risen;
            }
        }
    }

    pub fn mean_load(&self) -> f64 {
        let hours = &self.problem.hours[self.span.clone()];
        hours.iter().map(|hour| hour.load).sum::<f64>() / hours.len() as f64
    }

    /// Leaves `margins` empty if the hours have none, as when reserve has a cost, or in a network.
    fn find_margins(&self, pricing: &Pricing<'_>, margins: &mut Vec<Margins>) {
        margins.clear();
        for hour in self.hours.iter().take_while(|_| self.congestion.is_none()) {
            let Some(of_hour) = hour.margins(pricing) else { return margins.clear() };
            margins.push(of_hour);
        }
    }

    /// Whether one of two units would be rescheduled just as the other.
    fn are_alike(&self, one: usize, other: usize) -> bool {
        let [row, other_row] = [one, other].map(|position| &self.units[position]);
        row.kind == other_row.kind
            && row.history == other_row.history
            && row.is_on == other_row.is_on
    }

    /// Gives a unit its cheapest schedule, with all others as they are. Gives whether that is a change.
    pub fn reschedule(&mut self, position: usize, pricing: &Pricing<'_>) -> bool {
        if self.congestion.is_some() {
            return self.reschedule_in_network(position, pricing);
        }
        Processor::detect().run(
            #[inline(always)]
            || self.price_hours(position, pricing),
        );
        let unit = &self.problem.units[position];
        let row = &self.units[position];
        let start_cost = unit.availability * unit.start_cost;
        let rise_h = row.rise_h;
        self.propose(position, start_cost, rise_h);
        self.adopt_if_cheaper(position, start_cost)
    }

    /// Judges the proposal at the costs that were last worked out.
    pub(super) fn adopt_if_cheaper(&mut self, position: usize, start_cost: f64) -> bool {
        let row = &self.units[position];
        if self.proposal == row.is_on {
            return false;
        }
        let [old, new] =
            [&row.is_on, &self.proposal].map(|is_on| self.cost_of(row, is_on, start_cost));
        let is_cheaper = new < old - 1e-12 * old.abs();
        if is_cheaper {
            self.adopt_proposal(position);
        }
        is_cheaper
    }

    /// Works out what each hour on adds to the cost.
    #[inline(always)]
    fn price_hours(&mut self, position: usize, pricing: &Pricing<'_>) {
        let unit = &self.problem.units[position];
        let row = &self.units[position];
        let step = self.steps.step_of[position];
        let may_add = self.problem.goal == Goal::LeastCost;
        let mut age = Age::new(row);
        for (hour, planned) in self.hours.iter().enumerate() {
            let age = age.step(row.is_on[hour]);
            if age.is_none() && !may_add {
                self.on_costs[hour] = 1e6 * (unit.start_cost + 1.0);
                continue;
            }
            let now = contribution(unit, row, hour, age);
            let as_is = planned.cost_as_is(&now, pricing);
            let off = match age {
                Some(_) => planned.cost_with([&now, &Contribution::OFF], step, pricing),
                None => as_is,
            };
            let on = match age == Some(row.rise_h) {
                true => as_is,
                false => {
                    let risen = contribution(unit, row, hour, Some(row.rise_h));
                    planned.cost_with([&now, &risen], step, pricing)
                }
            };
            self.on_costs[hour] = on - off + pricing.bias * unit.capacity;
            // Once its reach costs the unit nothing at some age, it does not at any greater one.
            let mut more = f64::INFINITY;
            for (other, rising) in self.rising_costs[..row.rise_h].iter_mut().enumerate() {
                if more <= 1e-12 * on.abs() {
                    more = 0.0;
                } else if age == Some(other) {
                    more = as_is - on;
                } else {
                    let then = contribution(unit, row, hour, Some(other));
                    more = planned.cost_with([&now, &then], step, pricing) - on;
                }
                rising[hour] = more;
            }
        }
    }

    pub(super) fn propose(&mut self, position: usize, start_cost: f64, rise_h: usize) {
        let unit = &self.problem.units[position];
        let row = &self.units[position];
        let terms = Terms {
            min_up_h: unit.min_up_h,
            min_down_h: unit.min_down_h,
            start_cost,
            history: row.history,
            capacities: &row.capacities,
            on_costs: &self.on_costs,
            rising_costs: &self.rising_costs[..rise_h],
        };
        self.scheduler.solve(&terms, &mut self.proposal);
    }

    /// Of a unit's schedule, at the costs that were last worked out.
    fn cost_of(&self, row: &UnitRow, is_on: &[bool], start_cost: f64) -> f64 {
        let mut age = Age::new(row);
        let mut was_on = row.history.is_on;
        let mut cost = 0.0;
        for (hour, &is_on) in is_on.iter().enumerate() {
            if let Some(age) = age.step(is_on) {
                cost += self.on_costs[hour];
                cost += if was_on { 0.0 } else { start_cost };
                cost += if age < row.rise_h { self.rising_costs[age][hour] } else { 0.0 };
            }
            was_on = is_on;
        }
        cost
    }

    /// Gives a unit a schedule that keeps to its limits.
    pub fn set_schedule(&mut self, position: usize, is_on: &[bool]) {
        self.proposal.copy_from_slice(is_on);
        self.adopt_proposal(position);
    }

    fn adopt_proposal(&mut self, position: usize) {
        let unit = &self.problem.units[position];
        let step = self.steps.step_of[position];
        let mut old = Age::new(&self.units[position]);
        let mut new = Age::new(&self.units[position]);
        for hour in 0..self.hours.len() {
            let row = &mut self.units[position];
            let ages = [old.step(row.is_on[hour]), new.step(self.proposal[hour])];
            if ages[0] != ages[1] {
                row.is_on[hour] = self.proposal[hour];
                let [from, to] = ages.map(|age| contribution(unit, row, hour, age));
                if let Some(congestion) = &mut self.congestion {
                    congestion.apply(hour, &congestion.move_of(position, [&from, &to]));
                }
                if self.hours[hour].apply([&from, &to], step, self.steps)
                    && self.problem.covers_largest
                {
                    self.hours[hour].largest = self.two_largest(hour);
                }
            }
        }
    }

    fn two_largest(&self, hour: usize) -> [f64; 2] {
        let mut largest = [0.0; 2];
        for &position in &self.by_size {
            let unit = &self.problem.units[position];
            let row = &self.units[position];
            if unit.capacity * unit.failing_share <= largest[1] {
                break;
            }
            if row.is_on[hour] {
                let size = row.capacities[hour] * unit.failing_share;
                largest = [largest[0].max(size), largest[1].max(largest[0].min(size))];
            }
        }
        largest
    }

    /// How each unit stands after so many hours.
    pub fn histories_after(&self, hours: usize) -> Vec<UnitHistory> {
        let history = |(unit, row): (&PlanUnit, &UnitRow)| {
            let is_on = row.is_on[hours - 1];
            let unchanged =
                row.is_on[..hours].iter().rev().take_while(|&&other| other == is_on).count();
            let earlier = if unchanged == hours && is_on == row.history.is_on {
                row.history.hours
            } else {
                0
            };
            UnitHistory::new(unit, is_on, unchanged + earlier)
        };
        self.problem.units.iter().zip(&self.units).map(history).collect()
    }
}
