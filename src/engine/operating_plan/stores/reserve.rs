//! The reserve that the scheduled stores carry, and the hours for which the plan starts them.

use girante_model::{StoreIx, Watts, megawatts, watts};

use super::StoreSchedules;
use crate::operating_plan::problem::{HourlyNeeds, Problem};
use crate::storage::{PlannedStore, PlannedTotals, StorePlan, order_of_calls};

impl StoreSchedules<'_> {
    /// By how many MW a store could go up, and down, for as long as the reserve must last.
    fn room(&self, position: usize, hour: usize) -> [f64; 2] {
        let (store, trade) = (&self.stores[position], &self.trades[position].0);
        let (limits, traded) = (&store.hours[hour], &trade[hour]);
        let start_mwh = match hour {
            _ if limits.is_renewed => store.capacity_mwh,
            0 => store.initial_mwh,
            _ => trade[hour - 1].level_mwh,
        };
        let duration_h = store.reserve_duration_h;
        let inflow = limits.inflow + limits.overflow;
        let drawn = (traded.output - inflow).max(0.0);
        let more = start_mwh.min(traded.level_mwh) * store.discharge_efficiency / duration_h;
        let most = limits.power.min(inflow + limits.most_out.min(drawn + more));
        let free_mwh = (limits.ceiling_mwh - start_mwh.max(traded.level_mwh)).max(0.0);
        let more = free_mwh / store.charge_efficiency / duration_h;
        let least = -limits.charge.min((-traded.output).max(0.0) + more);
        [most - traded.output, traded.output - least].map(|mw| mw.max(0.0))
    }

    /// What the stores leave to the units, in each of the problem's hours.
    pub fn needs_of_units(&self) -> Vec<HourlyNeeds> {
        let left = |(hour, needs): (usize, &HourlyNeeds)| {
            let hour = self.of_year(hour);
            let (mut output, mut up, mut down) = (0.0, 0.0, 0.0);
            for (position, trade) in self.trades.iter().enumerate() {
                let room = self.room(position, hour);
                output += trade.0[hour].output;
                up += room[0];
                down += room[1];
            }
            HourlyNeeds {
                load: needs.load - output,
                reserve: (needs.reserve - up).max(0.0),
                cover_for_largest: (up - needs.reserve).max(0.0),
                downward_reserve: (needs.downward_reserve - down).max(0.0),
            }
        };
        self.needs.iter().enumerate().map(left).collect()
    }

    /// So far, a store is started only where it gives or takes.
    pub fn plan(&self) -> StorePlan {
        let mut plan = StorePlan { stores: Vec::new(), totals: Vec::new() };
        for hour in 0..self.year.len() {
            let first = plan.stores.len();
            plan.stores.extend((0..self.stores.len()).map(|position| self.planned(position, hour)));
            let planned = &plan.stores[first..];
            plan.totals.push(PlannedTotals {
                output: planned.iter().map(|store| store.output).sum(),
                headroom: planned.iter().map(|store| store.headroom).sum(),
                reserve: 0,
                price: planned.iter().map(|store| store.price).fold(0.0, f64::max),
            });
        }
        plan
    }

    /// Starts the stores that the reserve needs. `is_on` takes a unit's position, and one of the problem's hours.
    pub fn start_for_reserve(
        &self,
        plan: &mut StorePlan,
        problem: &Problem,
        is_on: &dyn Fn(usize, usize) -> bool,
    ) {
        let mut spare = Vec::from_iter(self.needs[self.year.clone()].iter().map(|hour| -hour.load));
        let mut largest = vec![0.0; spare.len()];
        for (position, unit) in problem.units.iter().enumerate() {
            for (hour, capacity) in unit.capacities(self.year.clone()).into_iter().enumerate() {
                if is_on(position, self.year.start + hour) {
                    spare[hour] += unit.availability * capacity;
                    largest[hour] = (capacity * unit.failing_share).max(largest[hour]);
                }
            }
        }
        let stores = &self.scenario.system.stores;
        let area_of = |store: StoreIx| {
            self.scenario.system.network.buses.raw[stores[store].bus_position()].area
        };
        let order = order_of_calls(self.scenario);
        for (hour, planned) in plan.stores.chunks_mut(stores.len()).enumerate() {
            let for_largest = if problem.covers_largest { largest[hour] } else { 0.0 };
            let reserve = watts(self.needs[self.year.start + hour].reserve + for_largest);
            plan.totals[hour].reserve = reserve;
            // The plan of the units has counted on the stores of each area for its reserve.
            for (area, needs) in self.area_needs.iter().enumerate() {
                let is_here = |store: &&StoreIx| area_of(**store) == area;
                let running = stores.indices().filter(|store| is_here(&store));
                let running = running.filter(|&store| {
                    planned[store.index()].is_started || stores[store].startup == 0
                });
                let carried: Watts = running.map(|store| planned[store.index()].headroom).sum();
                start(planned, order.iter().filter(is_here), watts(needs[hour].reserve) - carried);
            }
            let running = planned.iter().zip(stores);
            let running =
                running.filter(|(planned, store)| planned.is_started || store.startup == 0);
            let support: Watts =
                running.map(|(planned, _)| planned.output + planned.headroom).sum();
            start(planned, order.iter(), reserve - watts(spare[hour]) - support);
        }
    }

    fn planned(&self, position: usize, hour: usize) -> PlannedStore {
        let (limits, traded) = (&self.stores[position].hours[hour], &self.trades[position].0[hour]);
        let [headroom, footroom] = self.room(position, hour).map(watts);
        PlannedStore {
            output: (traded.output * 1e6).ceil() as Watts,
            headroom,
            footroom,
            price: self.price(position, hour),
            level_mwh: traded.level_mwh,
            floor_mwh: limits.floor_mwh.min(traded.level_mwh),
            ceiling_mwh: if traded.spills { traded.level_mwh } else { limits.ceiling_mwh },
            is_started: traded.output != 0.0,
        }
    }

    fn price(&self, position: usize, hour: usize) -> f64 {
        let store = &self.stores[position];
        let (limits, traded) = (&store.hours[hour], &self.trades[position].0[hour]);
        let rounding = megawatts(100);
        match traded.output {
            mw if mw == 0.0 || mw > limits.power - rounding || mw < rounding - limits.charge => 0.0,
            mw if mw < 0.0 => traded.value * store.charge_efficiency,
            mw if mw < limits.inflow => traded.value * store.charge_efficiency + store.cost_per_mwh,
            _ => traded.value / store.discharge_efficiency + store.cost_per_mwh,
        }
    }
}

/// Starts these stores in turn, for as long as reserve is `lacking`.
fn start<'a>(
    planned: &mut [PlannedStore],
    order: impl Iterator<Item = &'a StoreIx>,
    mut lacking: Watts,
) {
    for store in order {
        let planned = &mut planned[store.index()];
        if lacking > 0 && !planned.is_started && planned.headroom > 0 {
            planned.is_started = true;
            lacking -= planned.headroom;
        }
    }
}
