//! What a plan knows of its year: the load, the weather, the maintenance and the expected outages.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use girante_model::ordering::Order;
use girante_model::{
    Calendar, HOUR, Hour, ProfileIx, ReserveRules, Scenario, Ticks, UnitIx, hour_of, megawatts,
    scaled,
};
use index_vec::{IndexVec, index_vec};

use super::problem::{Goal, HourlyNeeds, PlanUnit, Problem};
use crate::sample::Timeline;

/// A plan takes a capacity of 0 for an absence. A unit whose profile is 0 can still stay on.
const LEAST_FACTOR: f64 = 1e-12;

/// Years with the same forecast share a plan.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Forecast {
    /// The alternative of each set.
    pub drawn: Vec<usize>,
    /// The long-term error of the load, in halves of its standard deviation.
    pub(super) load_step: i32,
}

impl Forecast {
    /// The level of the load is rounded down, since the commitment adds to a plan but takes nothing away.
    pub fn new(scenario: &Scenario, drawn: &[usize], load_level: f64) -> Self {
        let step = load_step_size(scenario);
        let load_step = if step > 0.0 { ((load_level - 1.0) / step).floor() as i32 } else { 0 };
        Self { drawn: drawn.to_vec(), load_step }
    }

    /// From the warm-up to as far as the commitment looks.
    pub fn hours(&self, scenario: &Scenario) -> Range<Hour> {
        let (before, after) = scenario.margins();
        -before..self.calendar(scenario).hours() as Hour + after
    }

    pub(super) fn calendar<'a>(&self, scenario: &'a Scenario) -> &'a Calendar {
        &scenario.system.chronology(&self.drawn).calendar
    }

    /// Outside the year, the year repeats.
    fn hours_of_year(&self, scenario: &Scenario) -> impl Iterator<Item = usize> + use<> {
        let year_h = self.calendar(scenario).hours() as Hour;
        self.hours(scenario).map(move |hour| hour.rem_euclid(year_h) as usize)
    }

    /// With the unit that each of the problem's stands for.
    pub fn problem(&self, scenario: &Scenario, goal: Goal) -> (Problem, Vec<UnitIx>) {
        let system = &scenario.system;
        let mut order = system.merit_order_for(&self.drawn).to_vec();
        order.retain(|&unit| system.units[unit].level == 0);
        if goal == Goal::LeastCost {
            // A unit of 0 MW gives nothing, but its cost would raise the price of a shortage.
            let takes_part =
                |unit: &UnitIx| system.units[*unit].installed() > 0 || system.units[*unit].must_run;
            if order.iter().any(takes_part) {
                order.retain(takes_part);
            }
            let key = |unit: UnitIx| {
                let unit = &system.units[unit];
                (!unit.must_run && !system.is_renewable(unit), unit.mean_cost_per_mwh())
            };
            order.order_by(|&a, &b| key(a).0.cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1)));
        }
        let mut absences = self.absences(scenario);
        let mut profiles = HashMap::new();
        let units = order.iter().map(|&unit| PlanUnit {
            absences: std::mem::take(&mut absences[unit]),
            profile: system.units[unit].profile.map(|profile| {
                profiles.entry(profile).or_insert_with(|| self.factors(scenario, profile)).clone()
            }),
            ..terms(scenario, unit, goal)
        });
        let problem = Problem {
            units: units.collect(),
            hours: self.needs(scenario, goal),
            covers_largest: scenario.covers_largest(),
            goal,
        };
        (problem, order)
    }

    fn needs(&self, scenario: &Scenario, goal: Goal) -> Vec<HourlyNeeds> {
        let chronology = scenario.system.chronology(&self.drawn);
        let reserve = ReserveRules::new(scenario);
        let level = (1.0 + f64::from(self.load_step) * load_step_size(scenario)).max(0.0);
        let certain = scenario.added_load();
        let needs = |hour: usize| {
            let uncertain = scenario.nominal_load(chronology, hour) - certain;
            let load = megawatts(scaled(uncertain, level) + certain);
            let when = chronology.calendar.month_and_hour(hour);
            HourlyNeeds {
                load,
                reserve: reserve.upward_mw(chronology, hour, load),
                cover_for_largest: 0.0,
                downward_reserve: match goal {
                    Goal::LeastCost => reserve.downward_mw(when),
                    Goal::Decommitment => 0.0,
                },
            }
        };
        self.hours_of_year(scenario).map(needs).collect()
    }

    fn factors(&self, scenario: &Scenario, profile: ProfileIx) -> Arc<[f64]> {
        let profile = scenario.system.profile(profile, &self.drawn);
        let calendar = self.calendar(scenario);
        self.hours_of_year(scenario)
            .map(|hour| profile.at(calendar, hour).max(LEAST_FACTOR))
            .collect()
    }

    /// By unit: the hours in which it is in maintenance at any time, or still starting after that.
    fn absences(&self, scenario: &Scenario) -> IndexVec<UnitIx, Vec<Range<usize>>> {
        let units = &scenario.system.units;
        let hours = self.hours(scenario);
        let chronology = scenario.system.chronology(&self.drawn);
        let time = hours.start * HOUR..hours.end * HOUR;
        let in_service = Timeline::outside(
            &chronology.planned.maintenance,
            units.len(),
            &chronology.calendar,
            time.clone(),
        );
        let touched = |start: Ticks, end: Ticks| {
            (hour_of(start) - hours.start) as usize..(hour_of(end - 1) + 1 - hours.start) as usize
        };
        let mut absences = index_vec![Vec::new(); units.len()];
        let mut left_at: IndexVec<UnitIx, Option<Ticks>> =
            in_service.initial.iter().map(|&is_in| (!is_in).then_some(time.start)).collect();
        for switch in &in_service.switches {
            let unit = switch.component();
            match left_at[unit].take() {
                Some(left) => {
                    absences[unit].push(touched(left, switch.time() + units[unit].startup))
                }
                None => left_at[unit] = Some(switch.time()),
            }
        }
        for (absences, left) in absences.iter_mut().zip(left_at) {
            absences.extend(left.map(|left| touched(left, time.end)));
        }
        absences
    }
}

fn load_step_size(scenario: &Scenario) -> f64 {
    scenario.settings.load.long_term_error / 2.0
}

/// All but the unit's profile and absences.
fn terms(scenario: &Scenario, index: UnitIx, goal: Goal) -> PlanUnit {
    let system = &scenario.system;
    let unit = &scenario.system.units[index];
    let whole_hours = |time: Ticks| ((time + HOUR - 1) / HOUR).max(1) as usize;
    let scheduled = PlanUnit {
        bus: if scenario.operates_with_network() { unit.bus_position() } else { 0 },
        capacity: megawatts(unit.installed()),
        profile: None,
        absences: Vec::new(),
        availability: 1.0,
        failing_share: f64::from(system.can_be_largest(index))
            / f64::from(unit.turbines.unwrap_or(1).max(1)),
        minimum: 0.0,
        ramp: f64::INFINITY,
        response: f64::INFINITY,
        min_up_h: whole_hours(unit.min_up),
        min_down_h: whole_hours(unit.turnaround()),
        is_always_on: unit.must_run,
        cost_per_mwh: unit.cost_per_mwh,
        mean_cost_per_mwh: unit.mean_cost_per_mwh(),
        reserve_cost_per_mwh: unit.reserve_cost_per_mwh,
        no_load_cost_per_h: unit.no_load_cost_per_h,
        start_cost: unit.start_cost,
    };
    if goal == Goal::Decommitment {
        return scheduled;
    }
    PlanUnit {
        // Rounded, so that a unit that hardly ever fails can serve a load of its own size.
        availability: ((system.availability(index) * 1e3).round() / 1e3).max(1e-3),
        minimum: megawatts(unit.min_output),
        ramp: unit.hourly_ramp_mw().unwrap_or(f64::INFINITY),
        response: scenario.response_mw(unit).unwrap_or(f64::INFINITY),
        is_always_on: unit.must_run || system.is_renewable(unit),
        ..scheduled
    }
}
