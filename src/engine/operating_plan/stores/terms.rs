//! What the plan knows of a store. Power is in MW, and hours count from the start of the year.

use girante_model::{
    Calendar, HOUR, Hour, ProfileIx, Scenario, Store, StoreIx, StoreKind, hour_of, megawatts,
    scaled,
};

use super::market::Market;
use crate::operating_plan::forecast::Forecast;
use crate::operating_plan::problem::Problem;

pub struct PlanStore {
    /// The position of its market.
    pub market: usize,
    pub hours: Vec<StoreLimits>,
    pub capacity_mwh: f64,
    pub initial_mwh: f64,
    pub charge_efficiency: f64,
    pub discharge_efficiency: f64,
    pub self_discharge: f64,
    pub cost_per_mwh: f64,
    /// When full, at full power.
    pub lasts_h: f64,
    pub is_storage: bool,
    /// For how long it must sustain the reserve that it carries.
    pub reserve_duration_h: f64,
}

#[derive(Clone, Copy)]
pub struct StoreLimits {
    /// The most that it gives to the grid, and takes from it.
    pub power: f64,
    pub charge: f64,
    /// The most that the store itself gives.
    pub most_out: f64,
    /// The inflow that can enter the store, and the rest as far as that can reach the grid.
    pub inflow: f64,
    pub overflow: f64,
    /// Of the level at the end of the hour.
    pub floor_mwh: f64,
    pub ceiling_mwh: f64,
    /// Whether it is full again at the start of the hour.
    pub is_renewed: bool,
}

/// `market_of` takes a bus.
pub fn of_stores(
    scenario: &Scenario,
    forecast: &Forecast,
    problem: &Problem,
    markets: &[Market],
    market_of: &dyn Fn(usize) -> usize,
) -> Vec<PlanStore> {
    let dearest = problem.units.iter().fold(1.0, |most, unit| unit.mean_cost_per_mwh.max(most));
    let terms = |(index, store): (StoreIx, &Store)| {
        // Otherwise the plan would shed this load every day, as the cheapest source of all.
        let is_last_resort = matches!(store.kind, StoreKind::Shed(_)) && store.cost_per_mwh == 0.0;
        let market = market_of(store.bus_position());
        PlanStore {
            market,
            hours: limits(scenario, forecast, index, &markets[market].demand),
            capacity_mwh: store.energy_mwh,
            initial_mwh: store.initial_mwh,
            charge_efficiency: store.charge_efficiency,
            discharge_efficiency: store.discharge_efficiency,
            self_discharge: store.self_discharge,
            cost_per_mwh: if is_last_resort { 2.0 * dearest } else { store.cost_per_mwh },
            lasts_h: store.energy_mwh / store.full_draw_mwh(),
            is_storage: store.is_storage(),
            reserve_duration_h: scenario.reserve_duration_h(store),
        }
    };
    scenario.system.stores.iter_enumerated().map(terms).collect()
}

fn limits(
    scenario: &Scenario,
    forecast: &Forecast,
    index: StoreIx,
    loads: &[f64],
) -> Vec<StoreLimits> {
    let system = &scenario.system;
    let store = &system.stores[index];
    let chronology = system.chronology(&forecast.drawn);
    let calendar = &chronology.calendar;
    let factor = |profile: Option<ProfileIx>, hour: usize| {
        profile.map_or(1.0, |profile| system.profile(profile, &forecast.drawn).at(calendar, hour))
    };
    let mut is_in_service = vec![true; calendar.hours()];
    for window in chronology.planned.store_maintenance.iter().filter(|one| one.component == index) {
        let [first, end] = [hour_of(window.start), hour_of(window.end - 1) + 1]
            .map(|hour| hour.clamp(0, calendar.hours() as Hour) as usize);
        is_in_service[first..end].fill(false);
    }
    let of_hour = |hour: usize| {
        let in_service = f64::from(is_in_service[hour]);
        let mut power = in_service * megawatts(scaled(store.power, factor(store.profile, hour)));
        let all_inflow = scaled(store.inflow, factor(store.inflow_profile, hour));
        let capacities = store.capacities_in(&system.sets, &forecast.drawn, calendar, hour);
        let inflow = all_inflow.min(capacities.store_in);
        let mut charge = megawatts(capacities.charge.min(capacities.store_in - inflow));
        let [mut floor_mwh, ceiling_mwh] =
            store.planned_band_mwh(&system.sets, &forecast.drawn, calendar, hour);
        if store.is_storage() {
            charge *= in_service;
        } else {
            power = power.min(loads[hour].max(0.0));
            floor_mwh = if is_paid_back(store, calendar, hour) { store.energy_mwh } else { 0.0 };
        }
        StoreLimits {
            power,
            charge,
            most_out: megawatts(capacities.store_out),
            inflow: megawatts(inflow),
            overflow: megawatts(all_inflow - inflow).min(power),
            floor_mwh,
            ceiling_mwh,
            is_renewed: is_renewed(store, calendar, hour),
        }
    };
    (0..calendar.hours()).map(of_hour).collect()
}

/// Shifted load is paid back at fixed times, which are no further apart than it may wait.
fn is_paid_back(store: &Store, calendar: &Calendar, hour: usize) -> bool {
    let StoreKind::Shifted(wait) = store.kind else { return false };
    (hour + 1).is_multiple_of((wait / HOUR).max(1) as usize) || hour + 1 == calendar.hours()
}

fn is_renewed(store: &Store, calendar: &Calendar, hour: usize) -> bool {
    let StoreKind::Shed(Some(period)) = store.kind else { return false };
    hour > 0 && calendar.period_of(period, hour) != calendar.period_of(period, hour - 1)
}
