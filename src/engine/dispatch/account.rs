//! A year's production and its energy balance.
//!
//! ```text
//! production + unserved + ramp shortfall = load + charge + excess + losses
//! ```
//!
//! The production includes what the stores give, and the excess.

use girante_model::{CommitmentModel, Hour, Period, Ticks, Unit, UnitIx, hours, megawatts};
use index_vec::IndexVec;

use super::{Generation, Kind, NetworkHours, Operation, hourly, stack};
use crate::indices::{EnergyTotals, Produced};
use crate::sample::{Grouping, Meter, Switch};
use crate::storage::StoreHour;

pub struct Dispatch {
    /// For each of the system's technologies.
    pub technologies: Vec<Produced>,
    pub energy: EnergyTotals,
    /// The hours for which no dispatch suits every line.
    pub unsolved_h: u64,
    /// Only kept on request.
    pub hours: Option<HourlyDispatch>,
}

/// Means over each hour of the year, in MW.
pub struct HourlyDispatch {
    pub technologies: Vec<Vec<f64>>,
    pub curtailed: Vec<f64>,
    pub excess: Vec<f64>,
    pub ramp_shortfall: Vec<f64>,
    /// Per MWh.
    pub price: Vec<f64>,
    /// Empty unless the scenario logs the dispatch, and for a derated state.
    pub units: IndexVec<UnitIx, Vec<f64>>,
    /// If the dispatch respects the network.
    pub network: Option<NetworkHours>,
}

pub fn dispatch(operation: Operation<'_>, with_hours: bool) -> Dispatch {
    let generation = match operation.scenario.commitment() {
        CommitmentModel::Economic => hourly::dispatch(operation, with_hours),
        _ => stack::dispatch(operation, with_hours),
    };
    let kinds = Kind::of_units(&operation.scenario.system);
    let mut dispatch = Dispatch::of_units(operation, &kinds, generation);
    dispatch.add_commitment_costs(operation, &kinds);
    dispatch.energy.cost = dispatch.technologies.iter().map(|totals| totals.cost).sum();
    dispatch
}

impl Dispatch {
    fn of_units(
        operation: Operation<'_>,
        kinds: &IndexVec<UnitIx, Kind>,
        units: Generation,
    ) -> Self {
        let Generation { technologies, renewable_mwh, imbalances, losses_mwh, unsolved_h, hours } =
            units;
        let year = operation.year;
        let year_h = operation.hours();
        let calendar = &operation.scenario.system.chronology(&year.drawn).calendar;
        let unused = |offered_mwh: f64, used_mwh: f64| {
            /// A smaller share is rounding.
            const ROUNDING: f64 = 1e-12;
            Some(offered_mwh - used_mwh).filter(|&mwh| mwh > ROUNDING * offered_mwh).unwrap_or(0.0)
        };
        let months = Meter::new(calendar.periods(Period::Month).into_iter());
        let offered_mwh = renewable_offer(operation, kinds, &months).iter().sum();
        let hours = hours.map(|mut hourly| {
            let meter = Meter::new((0..year_h).map(|hour| hour..hour + 1));
            let offered = renewable_offer(operation, kinds, &meter).into_iter();
            if let Some(network) = &mut hourly.network {
                add_renewable_offers(operation, kinds, &meter, network);
            }
            HourlyDispatch {
                network: hourly.network,
                technologies: hourly.technologies,
                curtailed: offered
                    .zip(hourly.renewable)
                    .map(|(all, used)| unused(all, used))
                    .collect(),
                excess: vec![0.0; year_h],
                ramp_shortfall: vec![0.0; year_h],
                price: hourly.price,
                units: hourly.units,
            }
        });
        let load = year.actual().load.slice(0..year_h as Hour);
        let energy = EnergyTotals {
            load_mwh: megawatts(load.iter().sum()),
            curtailed_mwh: unused(offered_mwh, renewable_mwh),
            losses_mwh,
            ..EnergyTotals::default()
        };
        let mut dispatch = Self { technologies, energy, unsolved_h, hours };
        let mut excess = vec![0.0; year_h];
        for (hour, lacking_mwh) in imbalances {
            excess[hour as usize] += (-lacking_mwh).max(0.0);
            dispatch.energy.ramp_shortfall_mwh += lacking_mwh.max(0.0);
            if let Some(hourly) = &mut dispatch.hours {
                hourly.ramp_shortfall[hour as usize] += lacking_mwh.max(0.0);
            }
        }
        dispatch.add_stores(operation);
        dispatch.energy.excess_mwh = excess.iter().sum();
        if let Some(hourly) = &mut dispatch.hours {
            hourly.excess = excess;
        }
        dispatch
    }

    fn add_stores(&mut self, operation: Operation<'_>) {
        let system = &operation.scenario.system;
        let names = system.technologies();
        let technology_of: Vec<usize> = (system.stores.iter())
            .map(|store| names.partition_point(|&name| name < store.technology.as_str()))
            .collect();
        let ledger = &operation.outcome.ledger;
        if let Some(hourly) = &mut self.hours {
            for &StoreHour { hour, store, flows, .. } in &ledger.hours {
                hourly.technologies[technology_of[store.index()]][hour as usize] +=
                    flows.discharge + flows.inflow_passed;
                hourly.curtailed[hour as usize] += flows.inflow_spilled;
                if let Some(network) = &mut hourly.network {
                    let area = system.network.buses.raw[system.stores[store].bus_position()].area;
                    network.areas[area].curtailed[hour as usize] += flows.inflow_spilled;
                }
            }
        }
        for ((store, flows), &technology) in
            system.stores.iter().zip(&ledger.totals).zip(&technology_of)
        {
            let given = flows.discharge + flows.inflow_passed;
            self.technologies[technology].energy_mwh += given;
            self.technologies[technology].cost += given * store.cost_per_mwh;
            self.energy.charge_mwh += flows.charge;
            self.energy.discharge_mwh += flows.discharge;
            self.energy.curtailed_mwh += flows.inflow_spilled;
        }
    }

    /// Those of being synchronised, and of starts.
    fn add_commitment_costs(&mut self, operation: Operation<'_>, kinds: &IndexVec<UnitIx, Kind>) {
        let Operation { scenario, year, supply, .. } = operation;
        let Some(detail) = operation.schedule.and_then(|schedule| schedule.detail.as_ref()) else {
            return;
        };
        let units = &scenario.system.units;
        if units.iter().any(|unit| unit.no_load_cost_per_h > 0.0) {
            let mut on_time: IndexVec<UnitIx, Ticks> = supply
                .units
                .states_at(-1)
                .iter()
                .map(|&on| Ticks::from(on) * year.time.end)
                .collect();
            for switch in supply.units.between(0..year.time.end) {
                let rest = year.time.end - switch.time();
                on_time[switch.component()] += if switch.on() { rest } else { -rest };
            }
            for (unit, &time) in on_time.iter_enumerated() {
                self.technologies[kinds[unit].technology].cost +=
                    units[unit].no_load_cost_per_h * hours(time);
            }
        }
        let has_start_ups = scenario.commitment().has_start_ups();
        let is_start = |switch: &&Switch| {
            switch.on()
                && switch.time() >= 0
                && (has_start_ups || !supply.units.is_handover(&scenario.system, **switch))
        };
        let starts = if has_start_ups { &detail.starts } else { &supply.units.switches };
        for start in starts.iter().filter(is_start) {
            let totals = &mut self.technologies[kinds[start.component()].technology];
            totals.starts += 1.0;
            totals.cost += units[start.component()].start_cost;
        }
    }
}

/// The MWh that the renewable units that are not down could give, in each of a meter's bins.
fn renewable_offer(
    operation: Operation<'_>,
    kinds: &IndexVec<UnitIx, Kind>,
    meter: &Meter,
) -> Vec<f64> {
    let group_of = kinds.iter().map(|kind| usize::from(kind.is_renewable)).collect();
    read_available(operation, meter, &Grouping { group_of, groups: 2 }).swap_remove(1)
}

/// Adds the same of each area to its hourly curtailment.
fn add_renewable_offers(
    operation: Operation<'_>,
    kinds: &IndexVec<UnitIx, Kind>,
    meter: &Meter,
    network: &mut NetworkHours,
) {
    /// A smaller difference is rounding.
    const ROUNDING_MW: f64 = 1e-6;
    let (system, others) = (&operation.scenario.system, network.areas.len());
    let group = |(unit, kind): (&Unit, &Kind)| {
        if kind.is_renewable { system.area_of(unit) } else { others }
    };
    let grouping = Grouping {
        group_of: system.units.iter().zip(kinds).map(group).collect(),
        groups: others + 1,
    };
    for (area, offered) in network.areas.iter_mut().zip(read_available(operation, meter, &grouping))
    {
        for (mw, offered) in area.curtailed.iter_mut().zip(offered) {
            *mw = if *mw + offered > ROUNDING_MW { *mw + offered } else { 0.0 };
        }
    }
}

fn read_available(operation: Operation<'_>, meter: &Meter, grouping: &Grouping) -> Vec<Vec<f64>> {
    let year = operation.year;
    let available =
        operation.schedule.map_or(year.available(), |schedule| schedule.available(year));
    meter.read(available, year.actual(), grouping)
}
