//! The plan's view of a network.
//!
//! A window is first planned as if there were no network. If no line then parts the prices, that plan stands.
//! Otherwise each hour is valued by an optimal power flow, and the units are rescheduled against that.
//!
//! | part | job |
//! | --- | --- |
//! | `supply` | what the units that are on bring to each bus |
//! | `congestion` | the value of each hour of a window, and of a change to it |
//! | `security` | the branches whose failure the schedule must withstand |
//! | `rescheduling` | one unit's cheapest schedule against those values |
//! | `priority_list` | a first schedule that suits the network |

mod congestion;
mod priority_list;
mod rescheduling;
mod security;
mod supply;

use std::ops::Range;

pub use congestion::Congestion;
use girante_model::ordering::Order;
use girante_model::{BranchIx, HOUR, Hour, Scenario, UnitIx, Watts, watts};
pub use priority_list::NetworkPriorityList;

use super::forecast::Forecast;
use super::problem::{HourlyNeeds, Problem};
use super::supply_curve::CostSteps;
use crate::network::operation::{NodalHour, NodalYear};
use crate::network::{Grid, Topology};
use crate::sample::Timeline;
use crate::storage::StorePlan;

/// The network in each hour of a forecast. A branch is out if its maintenance touches the hour.
pub struct PlannedTopologies {
    distinct: Vec<Topology>,
    of_hour: Vec<usize>,
}

impl PlannedTopologies {
    pub fn new(scenario: &Scenario, forecast: &Forecast, grid: &Grid<'_>) -> Self {
        let (hours, chronology) =
            (forecast.hours(scenario), scenario.system.chronology(&forecast.drawn));
        let time = hours.start * HOUR..hours.end * HOUR;
        let (windows, branches) =
            (&chronology.planned.branch_maintenance, grid.network.branches.len());
        let sets = Timeline::outside(windows, branches, &chronology.calendar, time).outage_sets();
        let mut topologies = Self { distinct: Vec::new(), of_hour: Vec::new() };
        for hour in hours {
            let first = sets.partition_point(|&(from, _)| from <= hour * HOUR) - 1;
            let touching = sets[first..].iter().take_while(|&&(from, _)| from < (hour + 1) * HOUR);
            let mut out = Vec::from_iter(touching.flat_map(|(_, out)| out.iter().copied()));
            out.sort_unstable();
            out.dedup();
            if topologies.distinct.last().is_none_or(|last| last.out != out) {
                topologies.distinct.push(Topology::new(grid, out));
            }
            topologies.of_hour.push(topologies.distinct.len() - 1);
        }
        topologies
    }

    /// In one of the problem's hours.
    #[inline]
    pub fn at(&self, hour: usize) -> &Topology {
        &self.distinct[self.of_hour[hour]]
    }

    /// Hours with the same position have the same topology.
    #[inline]
    fn position(&self, hour: usize) -> usize {
        self.of_hour[hour]
    }
}

/// What all windows share.
pub struct PlanNetwork<'a> {
    grid: &'a Grid<'a>,
    year: NodalYear<'a>,
    topologies: PlannedTopologies,
    first_hour: Hour,
    /// In each of the problem's hours, before any store.
    loads: Vec<Watts>,
    /// By unit.
    places: Vec<Place>,
    /// The units with one bus and one step of the supply curve: that bus, and their cost. By rising cost.
    groups: Vec<(usize, f64)>,
    /// The branches that can fail, each with its rating.
    fallible: Vec<(BranchIx, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
struct Place {
    bus: usize,
    area: usize,
    group: usize,
    /// The most of its area's reserve that it can deliver in time. It counts as smaller, like its capacity.
    response: f64,
    can_fail: bool,
}

impl<'a> PlanNetwork<'a> {
    /// The problem's units stand for these `units`. `needs` are its hours before any store.
    pub fn new(
        scenario: &'a Scenario,
        forecast: &Forecast,
        grid: &'a Grid<'a>,
        (problem, units): (&Problem, &[UnitIx]),
        needs: &[HourlyNeeds],
        stores: Option<&'a StorePlan>,
    ) -> Self {
        let year = NodalYear::new(scenario, &forecast.drawn, stores);
        let steps = CostSteps::new(&problem.units);
        let offer = |position: usize| (problem.units[position].bus, steps.cost_of(position));
        let by_cost = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0));
        let mut groups = Vec::from_iter((0..units.len()).map(offer));
        groups.order_by(by_cost);
        groups.dedup();
        let place = |(position, &unit): (usize, &UnitIx)| {
            let planned = &problem.units[position];
            let response = scenario.area_response_mw(&scenario.system.units[unit]);
            Place {
                bus: planned.bus,
                area: year.area_of[planned.bus],
                group: groups.partition_point(|other| by_cost(other, &offer(position)).is_lt()),
                response: response.map_or(f64::INFINITY, |mw| planned.availability * mw),
                can_fail: scenario.system.can_fail(unit),
            }
        };

        Self {
            grid,
            topologies: PlannedTopologies::new(scenario, forecast, grid),
            first_hour: forecast.hours(scenario).start,
            loads: needs.iter().map(|hour| watts(hour.load)).collect(),
            places: units.iter().enumerate().map(place).collect(),
            groups,
            fallible: security::fallible_branches(scenario, grid),
            year,
        }
    }

    /// Of some of the problem's hours.
    fn nodal_hours(&self, span: Range<usize>) -> Vec<NodalHour> {
        let of_hour = |hour: usize| {
            let mut nodal = NodalHour::default();
            self.year.fill(self.first_hour + hour as Hour, self.loads[hour], &mut nodal);
            nodal
        };
        span.map(of_hour).collect()
    }
}
