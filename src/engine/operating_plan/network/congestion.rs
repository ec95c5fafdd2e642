//! The value of each hour of a window in the network, and of a change to it.
//!
//! An hour's cost is convex in the supply. So the prices at the buses give an estimate of any change that
//! errs in its favour. Only the changes that look good by that need an optimal power flow of their own.

use std::ops::Range;

use super::PlanNetwork;
use super::security::{ScreenedHour, Security};
use super::supply::{Move, NodalSupply};
use crate::network::Topology;
use crate::network::operation::{
    BusOffer, Deliverability, LargestUnits, NodalHour, OptimalFlow, Penalties, PlacedReserve,
};
use crate::operating_plan::hour::{Contribution, Penalty, REACH, RESERVE};

pub struct Congestion<'a> {
    pub(super) network: &'a PlanNetwork<'a>,
    /// Among the problem's hours, the first of the window.
    start: usize,
    hours: Vec<NetworkHour>,
    valuer: Valuer<'a>,
    /// The supply with a change on trial.
    changed: NodalSupply,
}

struct NetworkHour {
    nodal: NodalHour,
    supply: NodalSupply,
    /// Whether the supply has changed since the rest was found.
    is_stale: bool,
    value: Value,
    margins: NodalMargins,
    /// The changes that have been valued exactly.
    tried: Vec<(Move, Value)>,
}

#[derive(Clone, Copy, Default)]
pub struct Value {
    /// Of the energy above the minimum outputs.
    cost: f64,
    /// The MW of load that the units cannot reach, and of minimum output that cannot be used.
    imbalance: f64,
    /// The MW of load and reserve that cannot be delivered, or held in their area.
    shortage: f64,
}

impl Value {
    #[inline]
    pub fn total(&self, penalty: Penalty) -> f64 {
        let of = |constraint: usize, mw: f64| match penalty {
            _ if mw <= OptimalFlow::ROUNDING_MW => 0.0,
            Penalty::Soft { stiffness } => 0.5 * stiffness * mw * mw,
            Penalty::Hard { per_mw, least_mw } => per_mw[constraint] * (least_mw + mw),
        };
        self.cost + of(REACH, self.imbalance) + of(RESERVE, self.shortage)
    }
}

/// What one more MW is worth.
#[derive(Clone, Default)]
struct NodalMargins {
    /// By bus: in the cost, and against the shortage.
    prices: Vec<f64>,
    reliefs: Vec<f64>,
    /// By area: the cost of the cheapest output that is kept free as reserve, and the reserve that its units cannot carry.
    cheapest_held: Vec<f64>,
    lacking: Vec<f64>,
    /// The cost of the last MW that is served.
    top_cost: f64,
    is_congested: bool,
}

struct Valuer<'a> {
    network: &'a PlanNetwork<'a>,
    covers_largest: bool,
    optimal_flow: OptimalFlow<'a>,
    deliverability: Deliverability<'a>,
    security: Security,
    reserve: PlacedReserve,
    largest: Vec<LargestUnits>,
    margins: NodalMargins,
}

impl<'a> Congestion<'a> {
    /// With no unit on.
    pub fn new(network: &'a PlanNetwork<'a>, span: Range<usize>, covers_largest: bool) -> Self {
        let none = NodalSupply::new(network);
        let hour = |nodal: NodalHour| NetworkHour {
            nodal,
            supply: none.clone(),
            is_stale: true,
            value: Value::default(),
            margins: NodalMargins::default(),
            tried: Vec::new(),
        };
        let penalties = Penalties::for_costs(network.groups.iter().map(|&(_, cost)| cost));
        Self {
            network,
            start: span.start,
            hours: network.nodal_hours(span).into_iter().map(hour).collect(),
            valuer: Valuer {
                network,
                covers_largest,
                optimal_flow: OptimalFlow::new(network.grid, penalties),
                deliverability: Deliverability::new(network.grid, network.year.chronology),
                security: Security::default(),
                reserve: PlacedReserve::default(),
                largest: vec![LargestUnits::default(); network.year.areas()],
                margins: NodalMargins::default(),
            },
            changed: none,
        }
    }

    /// Of the unit at this position.
    #[inline]
    pub fn move_of(&self, position: usize, states: [&Contribution; 2]) -> Move {
        Move::new(self.network.places[position], states)
    }

    #[inline]
    pub fn apply(&mut self, hour: usize, change: &Move) {
        self.hours[hour].supply.apply(change);
        self.hours[hour].is_stale = true;
    }

    /// Values the hours that have changed. All that follows needs this first.
    pub fn refresh(&mut self) {
        for (hour, own) in (self.start..).zip(&mut self.hours).filter(|(_, own)| own.is_stale) {
            own.value = self.valuer.value(hour, &own.nodal, &own.supply);
            self.valuer.keep_margins(own.value, &mut own.margins);
            own.tried.clear();
            own.is_stale = false;
        }
    }

    /// Looks for more branches whose failure the schedule must withstand. Gives whether there are any.
    /// `idle` gives, for an hour, the bus and the MW of each unit that is off.
    pub fn screen_branches(&mut self, idle: &dyn Fn(usize) -> Vec<(usize, f64)>) -> bool {
        if self.network.fallible.is_empty() {
            return false;
        }
        let by_load =
            |a: &usize, b: &usize| self.hours[*a].nodal.load.total_cmp(&self.hours[*b].nodal.load);
        let days =
            (0..self.hours.len()).step_by(24).map(|first| first..self.hours.len().min(first + 24));
        let extremes =
            days.flat_map(|day| [day.clone().max_by(by_load), day.min_by(by_load)]).flatten();
        let screened = |hour: usize| {
            let NetworkHour { nodal, supply, .. } = &self.hours[hour];
            let on = Vec::from_iter(
                supply
                    .capacities
                    .iter()
                    .zip(&nodal.store_outputs)
                    .map(|(units, stores)| units + stores),
            );
            let mut all = on.clone();
            idle(hour).into_iter().for_each(|(bus, mw)| all[bus] += mw);
            ScreenedHour { hour: self.start + hour, nodal, capacities: [on, all] }
        };
        let Valuer { security, deliverability, .. } = &mut self.valuer;
        let has_more =
            security.screen(self.network, &Vec::from_iter(extremes.map(screened)), deliverability);
        self.hours.iter_mut().for_each(|hour| hour.is_stale |= has_more);
        has_more
    }

    /// Whether the network, or the reserve of an area, matters in any hour.
    pub fn matters(&self) -> bool {
        self.valuer.security.has_critical_branches()
            || !self.network.year.rules.areas.is_empty()
            || self.hours.iter().any(|hour| hour.margins.is_congested)
    }

    #[inline]
    pub fn value(&self, hour: usize) -> Value {
        self.hours[hour].value
    }

    /// The hour's value after a change, at the best.
    #[inline]
    pub fn estimate(&self, hour: usize, change: &Move) -> Value {
        let NetworkHour { value, margins, .. } = &self.hours[hour];
        let (bus, area) = (change.place.bus, change.place.area);
        let own_cost = self.network.groups[change.place.group].1.min(margins.cheapest_held[area]);
        let mut price = margins.prices[bus];
        let mut estimate = *value;
        if value.imbalance > 0.0 {
            // The price is then mostly the penalty, and tells how far the change removes the imbalance.
            let penalties = self.valuer.optimal_flow.penalties;
            let share = price / if price > 0.0 { penalties.shortage() } else { penalties.excess() };
            if price.abs() > 2.0 * penalties.reserve() {
                estimate.imbalance -= share * change.minimum + share.max(0.0) * change.headroom;
                price = share.max(0.0) * margins.top_cost;
            }
        }
        estimate.cost -= price * change.minimum + (price - own_cost).max(0.0) * change.headroom;
        if value.shortage > 0.0 {
            let lacking = margins.lacking[area];
            estimate.shortage -= margins.reliefs[bus] * change.capacity;
            estimate.shortage -= if lacking > 0.0 { change.response.min(lacking) } else { 0.0 };
        }
        estimate
    }

    /// The same exactly, if that has been worked out.
    #[inline]
    pub fn known(&self, hour: usize, change: &Move) -> Option<Value> {
        let mut tried = self.hours[hour].tried.iter().rev();
        tried
            .find(|(other, _)| other.place.group == change.place.group && other == change)
            .map(|&(_, value)| value)
    }

    /// Works that out.
    pub fn try_out(&mut self, hour: usize, change: &Move) -> Value {
        let own = &mut self.hours[hour];
        self.changed.copy_from(&own.supply);
        self.changed.apply(change);
        let value = self.valuer.value(self.start + hour, &own.nodal, &self.changed);
        own.tried.push((*change, value));
        value
    }
}

impl Valuer<'_> {
    /// `position` is among the problem's hours.
    fn value(&mut self, position: usize, hour: &NodalHour, supply: &NodalSupply) -> Value {
        let (year, topology) = (&self.network.year, self.network.topologies.at(position));
        year.areas_covering_largest()
            .for_each(|area| self.largest[area].covered = supply.largest_in(area));
        for (area, largest) in self.largest.iter_mut().enumerate() {
            largest.failing = supply.largest_failing_in(area);
        }
        let areas = (0..year.areas()).filter(|_| self.covers_largest);
        let largest = areas.map(|area| supply.largest_in(area)).fold(0.0, f64::max);
        year.place(hour, largest, &self.largest, &mut self.reserve);
        self.deliverability.capacities.copy_from_slice(&supply.capacities);
        self.deliverability.check(topology, hour, &self.reserve);
        self.deliverability.free_reserve(&self.reserve);
        self.security.add_shortages(self.network, position, hour, &mut self.deliverability);
        let lacking = self
            .reserve
            .on_units
            .iter()
            .zip(&supply.responses)
            .map(|(needed, mw)| (needed - mw).max(0.0));
        self.margins.lacking.clear();
        self.margins.lacking.extend(lacking);
        let shortage = self.deliverability.shortage + self.margins.lacking.iter().sum::<f64>();

        let flow = &mut self.optimal_flow;
        flow.set_ratings(&hour.rating_factors);
        for (bus, demand) in flow.demands.iter_mut().enumerate() {
            *demand =
                hour.load * hour.load_shares[bus] - hour.store_outputs[bus] - supply.minimums[bus];
        }
        flow.unavoidable.copy_from_slice(&supply.minimums);
        let without_room = self.lack_of_downward_room(topology, hour);
        self.offer(supply);
        let flow = &mut self.optimal_flow;
        flow.solve(topology);
        let imbalance = flow.imbalance_mw() + without_room;
        let own_cost = |(offer, mw): (&BusOffer, &f64)| self.network.groups[offer.source].1 * mw;
        let mut cost = flow.offers.iter().zip(&flow.outputs).map(own_cost).sum();
        self.margins.top_cost = self.network.groups.last().map_or(0.0, |&(_, cost)| cost);
        // Load that is not served saves no fuel, or a shortage would pay while its penalty is soft.
        cost += self.margins.top_cost * flow.imbalances.iter().map(|mw| mw.max(0.0)).sum::<f64>();
        Value {
            cost,
            imbalance: if imbalance > OptimalFlow::ROUNDING_MW { imbalance } else { 0.0 },
            shortage,
        }
    }

    /// The MW by which the areas' downward reserve, with the minimum outputs, is more than can be used.
    fn lack_of_downward_room(&mut self, topology: &Topology, hour: &NodalHour) -> f64 {
        if hour.areas.iter().all(|area| area.downward_reserve == 0.0) {
            return 0.0;
        }
        let flow = &mut self.optimal_flow;
        let demands = flow.demands.clone();
        for ((demand, &area), [share, _]) in
            flow.demands.iter_mut().zip(&self.network.year.area_of).zip(&hour.area_shares)
        {
            *demand -= hour.areas[area].downward_reserve * share;
        }
        flow.offers.clear();
        flow.solve(topology);
        flow.demands = demands;
        flow.imbalances.iter().map(|mw| (-mw).max(0.0)).sum()
    }

    /// The dearest output of each area is kept free for its reserve, and so offered last.
    fn offer(&mut self, supply: &NodalSupply) {
        let flow = &mut self.optimal_flow;
        let groups = self.network.groups.iter().zip(&supply.headrooms).enumerate();
        let offers = groups.map(|(source, (&(bus, cost_per_mwh), &mw))| BusOffer {
            bus,
            cost_per_mwh,
            mw,
            source,
        });
        flow.offers.clear();
        flow.offers.extend(offers.filter(|offer| offer.mw > 1e-7));
        self.margins.cheapest_held.clear();
        self.margins.cheapest_held.resize(self.reserve.on_units.len(), f64::INFINITY);
        if self.network.year.rules.areas.is_empty() {
            return;
        }
        let free = flow.offers.len();
        for position in (0..free).rev() {
            let offer = flow.offers[position];
            let area = self.network.year.area_of[offer.bus];
            let mw = self.reserve.on_units[area].min(offer.mw);
            if mw > 0.0 {
                self.reserve.on_units[area] -= mw;
                self.margins.cheapest_held[area] = offer.cost_per_mwh;
                flow.offers[position].mw -= mw;
                flow.offers.push(BusOffer {
                    cost_per_mwh: offer.cost_per_mwh + flow.penalties.reserve(),
                    mw,
                    ..offer
                });
            }
        }
        flow.offers[free..].reverse();
    }

    /// Those of the last `value`.
    fn keep_margins(&mut self, value: Value, kept: &mut NodalMargins) {
        let (flow, margins) = (&self.optimal_flow, &mut self.margins);
        let is_short = self.deliverability.shortage > 0.0;
        margins.prices.clone_from(&flow.prices);
        if value.imbalance == 0.0 {
            // A price at the penalty then only says that nothing can go lower.
            let lowest = -10.0 * flow.penalties.scale;
            margins.prices.iter_mut().for_each(|price| *price = price.max(lowest));
        }
        margins.reliefs.clear();
        margins.reliefs.extend(
            self.deliverability.relief.iter().map(|&relief| if is_short { relief } else { 0.0 }),
        );
        margins.is_congested = flow.is_congested()
            || margins.reliefs.iter().any(|relief| (relief - margins.reliefs[0]).abs() > 1e-9);
        std::mem::swap(kept, margins);
    }
}
