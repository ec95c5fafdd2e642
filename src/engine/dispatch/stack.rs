//! The dispatch with no minimum outputs and no ramps.
//!
//! At each instant the units that are on are stacked by energy cost. The load, less what the stores
//! give, takes the first megawatts, and the reserve the next. Neighbours in the stack that the
//! accounts do not tell apart make one *block*, so a fleet of many like units is quick to stack.

use girante_model::{Hour, Ticks, UnitIx, Watts, by_hour, hours, megawatts};
use index_vec::{IndexVec, index_vec};

use super::{Generation, HourlyGeneration, Kind, Operation};
use crate::sample::{Conditions, Steps, Switch};

pub fn dispatch(operation: Operation<'_>, with_hours: bool) -> Generation {
    let Operation { year, supply, outcome, .. } = operation;
    let detail = operation.schedule.and_then(|schedule| schedule.detail.as_ref());
    let mut stack = Stack::new(operation);
    let mut generation = Generation::new(operation, with_hours);
    let scarcity_price = operation.scarcity_price();
    let mut steps =
        [supply.missing, &outcome.ledger.exchange, detail.map_or(&[], |detail| &detail.largest)]
            .map(Steps::new);
    let mut time = 0;
    while time < year.time.end {
        let next_step = steps.iter_mut().map(|steps| steps.advance(time)).min();
        let until = stack.advance(time).min(year.time.end).min(next_step.unwrap_or(time));
        let [missing, exchange, largest] = steps.each_ref().map(|steps| steps.value);
        for (hour, start, end) in by_hour(time, until) {
            stack.enter_hour(hour);
            let demand = year.actual().load[hour] - exchange;
            let load =
                if missing > 0 { demand.min(stack.capacity() - missing) } else { demand }.max(0);
            let length_h = hours(end - start);
            stack.produce(load, length_h);
            if stack.has_reserve_costs {
                let reserve = detail.map_or(0, |detail| detail.reserve[hour]) + largest;
                stack.hold(load, reserve, length_h);
            }
            if let Some(hourly) = &mut generation.hours {
                let marginal_cost = stack.log(load, hour, length_h, hourly);
                let is_short = demand > stack.capacity() - missing;
                let price = marginal_cost.filter(|_| !is_short).unwrap_or(scarcity_price);
                hourly.price[hour as usize] += price * length_h;
            }
        }
        time = until;
    }
    for (position, block) in stack.blocks.iter().enumerate() {
        generation.add(
            block.kind,
            stack.produced_wh[position] / 1e6,
            stack.held_wh[position] / 1e6,
        );
    }
    generation
}

struct CostBlock {
    kind: Kind,
    units: Vec<UnitIx>,
}

/// A block with varying units.
struct VaryingCostBlock {
    position: usize,
    /// By hour, with all of them on.
    capacity: Vec<Watts>,
    off: Vec<UnitIx>,
}

struct Stack<'a> {
    operation: Operation<'a>,
    conditions: &'a Conditions,
    /// By rising energy cost.
    blocks: Vec<CostBlock>,
    block_of: IndexVec<UnitIx, usize>,
    varying: Vec<VaryingCostBlock>,
    has_reserve_costs: bool,
    is_on: IndexVec<UnitIx, bool>,
    ahead: &'a [Switch],
    season: usize,
    season_end: Ticks,
    /// By block: the capacity of the steady units that are on, and of all that are on in this hour.
    steady: Vec<Watts>,
    capacities: Vec<Watts>,
    produced_wh: Vec<f64>,
    held_wh: Vec<f64>,
}

impl<'a> Stack<'a> {
    fn new(operation: Operation<'a>) -> Self {
        let conditions = operation.year.actual();
        let timeline = operation.supply.units;
        let kinds = Kind::of_units(&operation.scenario.system);
        let is_on = timeline.states_at(-1);
        let mut blocks = Vec::new();
        let mut varying = Vec::new();
        let mut block_of = index_vec![0; kinds.len()];
        for units in operation.stack().chunk_by(|&a, &b| kinds[a] == kinds[b]) {
            let position = blocks.len();
            units.iter().for_each(|&unit| block_of[unit] = position);
            blocks.push(CostBlock { kind: kinds[units[0]], units: units.to_vec() });
            let varying_units = || units.iter().copied().filter(|&unit| conditions.varies(unit));
            if varying_units().next().is_some() {
                let mut capacity = vec![0; operation.hours()];
                varying_units().for_each(|unit| conditions.add_varying(unit, &mut capacity));
                let off = varying_units().filter(|&unit| !is_on[unit]).collect();
                varying.push(VaryingCostBlock { position, capacity, off });
            }
        }
        Self {
            operation,
            conditions,
            block_of,
            varying,
            has_reserve_costs: kinds.iter().any(|kind| kind.reserve_cost_per_mwh > 0.0),
            is_on,
            ahead: timeline.between(0..operation.year.time.end),
            season: 0,
            season_end: 0,
            steady: vec![0; blocks.len()],
            capacities: vec![0; blocks.len()],
            produced_wh: vec![0.0; blocks.len()],
            held_wh: vec![0.0; blocks.len()],
            blocks,
        }
    }

    /// Applies the switches up to and at `time`. Gives the next time at which a steady capacity changes.
    fn advance(&mut self, time: Ticks) -> Ticks {
        if time >= self.season_end {
            self.enter_season(time);
        }
        while let [switch, rest @ ..] = self.ahead {
            if switch.time() > time {
                return switch.time().min(self.season_end);
            }
            self.ahead = rest;
            self.apply(switch.component(), switch.on());
        }
        self.season_end
    }

    fn enter_season(&mut self, time: Ticks) {
        (self.season, self.season_end) = self.conditions.season_at(time);
        let capacities = self.conditions.steady(self.season);
        for (steady, block) in self.steady.iter_mut().zip(&self.blocks) {
            let on = block.units.iter().filter(|&&unit| self.is_on[unit]);
            *steady = on.map(|&unit| capacities[unit]).sum();
        }
        self.capacities.clone_from(&self.steady);
    }

    fn apply(&mut self, unit: UnitIx, is_on: bool) {
        let position = self.block_of[unit];
        self.is_on[unit] = is_on;
        if self.conditions.varies(unit) {
            let found = self.varying.partition_point(|block| block.position < position);
            let off = &mut self.varying[found].off;
            if is_on {
                off.retain(|&other| other != unit);
            } else {
                off.push(unit);
            }
        } else {
            let capacity = self.conditions.steady(self.season)[unit];
            self.steady[position] += if is_on { capacity } else { -capacity };
            self.capacities[position] = self.steady[position];
        }
    }

    #[inline]
    fn enter_hour(&mut self, hour: Hour) {
        for block in &self.varying {
            let off: Watts =
                block.off.iter().map(|&unit| self.conditions.capacity(unit, hour)).sum();
            self.capacities[block.position] =
                self.steady[block.position] + block.capacity[hour as usize] - off;
        }
    }

    fn capacity(&self) -> Watts {
        self.capacities.iter().sum()
    }

    #[inline]
    fn produce(&mut self, mut load: Watts, length_h: f64) {
        for (produced_wh, &capacity) in self.produced_wh.iter_mut().zip(&self.capacities) {
            if load <= capacity {
                *produced_wh += load as f64 * length_h;
                break;
            }
            *produced_wh += capacity as f64 * length_h;
            load -= capacity;
        }
    }

    /// The reserve lies just above the load.
    fn hold(&mut self, load: Watts, reserve: Watts, length_h: f64) {
        let mut below = 0;
        for (held_wh, &capacity) in self.held_wh.iter_mut().zip(&self.capacities) {
            let held = (below + capacity).min(load + reserve) - below.max(load);
            *held_wh += held.max(0) as f64 * length_h;
            below += capacity;
        }
    }

    /// Gives the cost of the last unit that the load takes, or with no load of the first that it would.
    fn log(
        &self,
        mut load: Watts,
        hour: Hour,
        length_h: f64,
        hourly: &mut HourlyGeneration,
    ) -> Option<f64> {
        let scenario = self.operation.scenario;
        let mut marginal_cost = None;
        for (block, &capacity) in
            self.blocks.iter().zip(&self.capacities).filter(|pair| *pair.1 > 0)
        {
            let mut output = capacity.min(load);
            load -= output;
            hourly.add(block.kind, hour as usize, megawatts(output) * length_h);
            if scenario.settings.indices.log_dispatch {
                for &unit in block.units.iter().filter(|&&unit| self.is_on[unit]) {
                    let own = self.conditions.capacity(unit, hour).min(output);
                    output -= own;
                    hourly.units[scenario.system.whole(unit)][hour as usize] +=
                        megawatts(own) * length_h;
                }
            }
            marginal_cost = Some(block.kind.cost_per_mwh);
            if load == 0 {
                break;
            }
        }
        marginal_cost
    }
}
