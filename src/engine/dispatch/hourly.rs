//! The economic model's dispatch of a year: tells the [`Dispatcher`] of each hour's units and demand,
//! and sums what it settles.

use girante_model::{HOUR, Hour, Ticks, UnitIx, Watts, hour_of, megawatts, scaled, watts};
use index_vec::{IndexVec, index_vec};

use super::networked::NetworkDispatch;
use super::{Generation, Kind, NetworkHours, Operation};
use crate::dispatcher::{Demand, DispatchedHour, Dispatcher, Offer, Running, limit};
use crate::sample::{Conditions, Steps, Switch};
use crate::storage::StorePlan;

/// A smaller imbalance comes from rounding each unit's bounds to watts.
const ROUNDING: Watts = 1000;

pub fn dispatch(operation: Operation<'_>, with_hours: bool) -> Generation {
    let scenario = operation.scenario;
    let year = operation.year;
    let mut stack = operation.stack();
    stack.retain(|&unit| scenario.system.units[unit].level == 0);
    let offer = |&unit: &UnitIx| {
        let unit = &scenario.system.units[unit];
        Offer {
            cost_per_mwh: unit.cost_per_mwh,
            minimum: unit.min_output,
            ramp: limit(unit.hourly_ramp_mw().unwrap_or(f64::INFINITY)),
            response: limit(scenario.response_mw(unit).unwrap_or(f64::INFINITY)),
        }
    };
    let mut dispatcher = Dispatcher::new(stack.iter().map(offer).collect());
    let mut fleet = Fleet::new(operation, &stack);
    let mut meter = OutputMeter::new(operation, &stack, with_hours);
    let demands = demands(operation);
    for (hour, demand) in (hour_of(year.time.start)..).zip(&demands) {
        let tripped = fleet.enter_hour(hour, &mut dispatcher);
        dispatcher.add_hour(Demand { tripped, ..*demand });
        if dispatcher.is_due()
            && let Some(settled) = dispatcher.settle()
        {
            meter.add(settled, &demands);
        }
    }
    while let Some(settled) = dispatcher.settle() {
        meter.add(settled, &demands);
    }
    meter.finish()
}

/// From the start of the warm-up: the load that is served, less what the stores give.
fn demands(operation: Operation<'_>) -> Vec<Demand> {
    let year = operation.year;
    let ledger = &operation.outcome.ledger;
    let detail = operation.schedule.and_then(|schedule| schedule.detail.as_ref());
    let mut exchange = Steps::new(&ledger.exchange);
    let mut largest = Steps::new(detail.map_or(&[], |detail| &detail.largest));
    let store_plan = operation.supply.store_plan;
    let on_stores = |hour: Hour| store_plan.map_or(0, |plan| plan.totals_in(hour).headroom);
    // The stores begin with the year. Before it, the units work against their plan.
    let mut from_stores = |hour: Hour| match store_plan {
        Some(plan) if hour < 0 => plan.totals_in(hour).output,
        _ => exchange.mean(hour),
    };
    let demand = |hour: Hour| Demand {
        load: year.actual().load[hour] - from_stores(hour),
        surprise: year.actual().net_load[hour] - year.forecast.net_load[hour],
        tripped: 0,
        reserve: (detail.map_or(0, |detail| detail.reserve[hour]) + largest.mean(hour)
            - on_stores(hour))
        .max(0),
    };
    let first = hour_of(year.time.start);
    let mut demands: Vec<Demand> = (first..hour_of(year.time.end)).map(demand).collect();
    for (hour, unserved_mwh) in operation.unserved() {
        demands[(hour - first) as usize].load -= watts(unserved_mwh);
    }
    demands
}

/// Follows the synchronised timeline, an hour at a time.
struct Fleet<'a> {
    operation: Operation<'a>,
    conditions: &'a Conditions,
    position_of: IndexVec<UnitIx, usize>,
    /// By position in the stack.
    units: Vec<UnitHour>,
    varying: Vec<usize>,
    /// The units that have switched in the last hour, and in this one.
    switched: Vec<usize>,
    ahead: &'a [Switch],
    /// The failures and repairs that have not been passed.
    outages: &'a [Switch],
    season: Option<usize>,
    /// What the last hour's trips take away from this hour, beyond what they took from that one.
    tripped_before: Watts,
}

/// One unit, within an hour.
#[derive(Clone, Copy, Default)]
struct UnitHour {
    /// The capacity state that is synchronised now.
    capacity_state: Option<UnitIx>,
    /// Up to when the sums go, if the unit has switched in this hour.
    since: Option<Ticks>,
    on_time: Ticks,
    /// Both are watts times ticks.
    capacity_time: f64,
    below_minimum_time: f64,
    enters: bool,
}

impl<'a> Fleet<'a> {
    fn new(operation: Operation<'a>, stack: &[UnitIx]) -> Self {
        let system = &operation.scenario.system;
        let timeline = operation.supply.units;
        let conditions = operation.year.actual();
        let mut position_of = index_vec![0; system.units.len()];
        let mut units = vec![UnitHour::default(); stack.len()];
        for (position, &unit) in stack.iter().enumerate() {
            system
                .capacity_states(unit)
                .for_each(|capacity_state| position_of[capacity_state] = position);
            units[position].capacity_state = system
                .capacity_states(unit)
                .find(|&capacity_state| timeline.initial[capacity_state]);
        }
        Self {
            operation,
            conditions,
            position_of,
            units,
            varying: (0..stack.len())
                .filter(|&position| conditions.varies(stack[position]))
                .collect(),
            switched: Vec::new(),
            ahead: &timeline.switches,
            outages: &operation.year.working.switches,
            season: None,
            tripped_before: 0,
        }
    }

    /// Tells the dispatcher how the units run. Gives the output that trips take away unforeseen.
    fn enter_hour(&mut self, hour: Hour, dispatcher: &mut Dispatcher) -> Watts {
        let season = Some(self.conditions.season(hour));
        if self.season != season {
            self.season = season;
            self.switched = Vec::from_iter(0..self.units.len());
        }
        for &position in self.switched.iter().chain(&self.varying) {
            let running = self.units[position].capacity_state.map(|capacity_state| Running {
                share: 1.0,
                capacity: self.conditions.capacity(capacity_state, hour),
                ..Running::default()
            });
            dispatcher.set(position, running.unwrap_or_default());
        }
        self.switched.clear();

        let mut tripped = std::mem::take(&mut self.tripped_before);
        let end = (hour + 1) * HOUR;
        while let [switch, rest @ ..] = self.ahead
            && switch.time() < end
        {
            self.ahead = rest;
            if !switch.on() && self.is_failure(*switch) {
                let level = dispatcher.last_level(self.position_of[switch.component()]);
                let lost = scaled(level, (end - switch.time()) as f64 / HOUR as f64);
                tripped += lost;
                self.tripped_before += level - lost;
            }
            self.apply(*switch, hour);
        }
        for &position in &self.switched {
            let unit = &mut self.units[position];
            unit.sum_up_to(end, hour, self.operation);
            let running = (unit.on_time > 0).then(|| Running {
                share: unit.on_time as f64 / HOUR as f64,
                capacity: (unit.capacity_time / unit.on_time as f64).round() as Watts,
                below_minimum: (unit.below_minimum_time / unit.on_time as f64).round() as Watts,
                enters: unit.enters,
            });
            dispatcher.set(position, running.unwrap_or_default());
            *unit = UnitHour { capacity_state: unit.capacity_state, ..UnitHour::default() };
        }
        tripped
    }

    /// Whether a unit leaves because it fails altogether.
    fn is_failure(&mut self, leaving: Switch) -> bool {
        while let [outage, rest @ ..] = self.outages
            && outage.time() < leaving.time()
        {
            self.outages = rest;
        }
        let mut at_once = self.outages.iter().take_while(|outage| outage.time() == leaving.time());
        at_once.any(|&outage| outage == leaving) && !self.is_handover(leaving)
    }

    fn is_handover(&self, switch: Switch) -> bool {
        self.operation.supply.units.is_handover(&self.operation.scenario.system, switch)
    }

    fn apply(&mut self, switch: Switch, hour: Hour) {
        let capacity_state = switch.component();
        let enters = switch.on() && !self.is_handover(switch);
        let position = self.position_of[capacity_state];
        let unit = &mut self.units[position];
        if unit.since.is_none() {
            self.switched.push(position);
        }
        unit.sum_up_to(switch.time(), hour, self.operation);
        // A unit that has run earlier in the hour is not held to its entry for all of that hour.
        unit.enters |= enters && unit.on_time == 0;
        if switch.on() {
            unit.capacity_state = Some(capacity_state);
        } else if unit.capacity_state == Some(capacity_state) {
            unit.capacity_state = None;
        }
    }
}

impl UnitHour {
    fn sum_up_to(&mut self, time: Ticks, hour: Hour, operation: Operation<'_>) {
        let since = self.since.replace(time).unwrap_or(hour * HOUR);
        if let Some(capacity_state) = self.capacity_state {
            self.on_time += time - since;
            let capacity = operation.year.actual().capacity(capacity_state, hour);
            let system = &operation.scenario.system;
            let minimum = system.units[system.whole(capacity_state)].min_output;
            self.capacity_time += capacity as f64 * (time - since) as f64;
            self.below_minimum_time += (minimum - capacity).max(0) as f64 * (time - since) as f64;
        }
    }
}

/// Sums the settled hours of the year.
struct OutputMeter<'a> {
    stack: &'a [UnitIx],
    /// By position in the stack.
    kinds: Vec<Kind>,
    produced_wh: Vec<Watts>,
    held_wh: Vec<Watts>,
    has_reserve_costs: bool,
    first_hour: Hour,
    next_hour: Hour,
    scarcity_price: f64,
    store_plan: Option<&'a StorePlan>,
    /// The hours in which load is lost, latest first.
    short_hours: Vec<Hour>,
    network: Option<NetworkDispatch<'a>>,
    generation: Generation,
}

impl<'a> OutputMeter<'a> {
    fn new(operation: Operation<'a>, stack: &'a [UnitIx], with_hours: bool) -> Self {
        let all_kinds = Kind::of_units(&operation.scenario.system);
        let kinds: Vec<Kind> = stack.iter().map(|&unit| all_kinds[unit]).collect();
        let first_hour = hour_of(operation.year.time.start);
        let network = operation.grid.map(|grid| NetworkDispatch::new(operation, grid, stack));
        let mut generation = Generation::new(operation, with_hours);
        if let Some(hourly) = &mut generation.hours {
            hourly.network = network.as_ref().map(NetworkHours::new);
        }
        Self {
            stack,
            produced_wh: vec![0; stack.len()],
            held_wh: vec![0; stack.len()],
            has_reserve_costs: kinds.iter().any(|kind| kind.reserve_cost_per_mwh > 0.0),
            kinds,
            first_hour,
            next_hour: first_hour,
            store_plan: operation.supply.store_plan,
            scarcity_price: operation.scarcity_price(),
            short_hours: operation.unserved().into_iter().map(|(hour, _)| hour).rev().collect(),
            network,
            generation,
        }
    }

    fn add(&mut self, settled: &DispatchedHour, demands: &[Demand]) {
        let hour = self.next_hour;
        self.next_hour += 1;
        if let Some(network) = &mut self.network {
            network.add_hour(hour, settled);
        }
        if hour < 0 {
            return;
        }
        let redispatch = self.network.as_ref().filter(|network| network.is_redispatched);
        let outputs = redispatch.map_or(&settled.output, |network| &network.outputs);
        for (total, output) in self.produced_wh.iter_mut().zip(outputs) {
            *total += output;
        }
        if self.has_reserve_costs {
            let reserve = demands[(hour - self.first_hour) as usize].reserve;
            settled.reserve(reserve).for_each(|(position, held)| self.held_wh[position] += held);
        }
        let [lacking_mw, excess_mw] =
            redispatch.map_or([megawatts(settled.imbalance), 0.0], NetworkDispatch::imbalances);
        for mw in [lacking_mw, -excess_mw].into_iter().filter(|mw| mw.abs() > megawatts(ROUNDING)) {
            self.generation.imbalances.push((hour, mw));
        }
        self.generation.losses_mwh += redispatch.map_or(0.0, NetworkDispatch::losses_mw);
        let loses_load = self.short_hours.pop_if(|short| *short == hour).is_some();
        let Some(hourly) = &mut self.generation.hours else { return };
        for (position, &output) in outputs.iter().enumerate().filter(|pair| *pair.1 > 0) {
            hourly.add(self.kinds[position], hour as usize, megawatts(output));
            if let Some(logged) = hourly.units[self.stack[position]].get_mut(hour as usize) {
                *logged = megawatts(output);
            }
        }
        hourly.price[hour as usize] = match settled.imbalance {
            lacking if loses_load || lacking > ROUNDING => self.scarcity_price,
            // One more MWh of load would only use up some of the excess.
            lacking if lacking < -ROUNDING => self.kinds[0].cost_per_mwh.min(0.0),
            _ => {
                // A store is marginal if it values energy above the last MWh of the units, and below their next.
                let of_stores = self.store_plan.map_or(0.0, |plan| plan.totals_in(hour).price);
                let of_units = settled.price.unwrap_or(0.0);
                if of_stores > 0.0 {
                    let next =
                        settled.first_with_room(ROUNDING).map(|unit| self.kinds[unit].cost_per_mwh);
                    of_stores.min(next.unwrap_or(of_stores)).max(of_units)
                } else {
                    of_units
                }
            }
        };
        if let Some((hours, network)) = hourly.network.as_mut().zip(self.network.as_mut()) {
            hourly.price[hour as usize] =
                hours.add(network, hour as usize, hourly.price[hour as usize]);
        }
    }

    fn finish(mut self) -> Generation {
        for (position, &kind) in self.kinds.iter().enumerate() {
            let [produced, held] = [&self.produced_wh, &self.held_wh].map(|all| all[position]);
            self.generation.add(kind, megawatts(produced), megawatts(held));
        }
        self.generation.unsolved_h = self.network.map_or(0, |network| network.unsolved_h);
        self.generation
    }
}
