//! Raises the stores' floors ahead of tight hours, so that trading does not buy cost with lost load.
//!
//! An hour is *tight* if the units could not cover the load and the reserve after bad luck with the outages
//! and the forecast errors. The stores keep the energy that would make up the difference.

use std::ops::Range;

use girante_model::{Scenario, megawatts};

use super::terms::PlanStore;
use super::zones::Ties;
use crate::operating_plan::forecast::Forecast;
use crate::operating_plan::problem::{HourlyNeeds, Problem};

/// Bad luck is so many standard deviations.
const DEVIATIONS: f64 = 3.0;
/// No store holds back more than this at full power. One that can is *long*: the others count on its power.
const MOST_HELD_H: f64 = 24.0;

/// These stores meet these hourly `deficits`.
pub fn hold_energy<'s>(stores: impl Iterator<Item = &'s mut PlanStore>, mut deficits: Vec<f64>) {
    let storage = stores.filter(|store| store.is_storage);
    let (mut long, mut short): (Vec<_>, Vec<_>) =
        storage.partition(|store| store.lasts_h > MOST_HELD_H);
    hold_together(&mut long, &deficits);
    for store in &long {
        deficits.iter_mut().zip(&store.hours).for_each(|(mw, limits)| *mw -= limits.power);
    }
    hold_together(&mut short, &deficits);
}

/// By hour, the MW that the units lack after bad luck. If negative, they have so much to spare even then.
/// `year` is among the problem's hours. Only the units at the buses that `count` serve the `needs`.
pub fn deficits(
    scenario: &Scenario,
    forecast: &Forecast,
    problem: &Problem,
    year: Range<usize>,
    needs: &[HourlyNeeds],
    counts: &dyn Fn(usize) -> bool,
) -> Vec<f64> {
    let error = scenario.settings.load.short_term_error;
    let mut deficits = Vec::from_iter(needs.iter().map(|hour| hour.load + hour.reserve));
    let mut variances = Vec::from_iter(needs.iter().map(|hour| (error * hour.load).powi(2)));
    let mut largest = vec![0.0; needs.len()];
    for unit in problem.units.iter().filter(|unit| counts(unit.bus)) {
        let spread = unit.availability * (1.0 - unit.availability) * unit.failing_share;
        for (hour, capacity) in unit.capacities(year.clone()).into_iter().enumerate() {
            deficits[hour] -= unit.availability * capacity;
            variances[hour] += spread * capacity * capacity;
            largest[hour] = (capacity * unit.failing_share).max(largest[hour]);
        }
    }
    let (system, calendar) = (&scenario.system, forecast.calendar(scenario));
    let uncertain = system
        .whole_units()
        .filter(|(_, unit)| scenario.output_error(unit) > 0.0 && counts(unit.bus_position()));
    let mut deviations = vec![0.0; needs.len()];
    for (_, unit) in uncertain {
        let profile = unit.profile.map(|profile| system.profile(profile, &forecast.drawn));
        let deviation = scenario.output_error(unit) * megawatts(unit.installed());
        for (hour, sum) in deviations.iter_mut().enumerate() {
            *sum += deviation * profile.map_or(1.0, |profile| profile.at(calendar, hour));
        }
    }
    for (hour, deficit) in deficits.iter_mut().enumerate() {
        *deficit += DEVIATIONS * (variances[hour] + deviations[hour].powi(2)).sqrt();
        *deficit += if problem.covers_largest { largest[hour] } else { 0.0 };
    }
    deficits
}

/// Takes from each area's hourly deficits what the others can send it, and adds what it can send to them.
pub fn share_deficits(deficits: &mut [Vec<f64>], ties: &mut Ties<'_>) {
    for hour in 0..deficits[0].len() {
        ties.enter_hour(hour);
        let own = Vec::from_iter(deficits.iter().map(|of_area| of_area[hour]));
        for (area, of_area) in deficits.iter_mut().enumerate() {
            of_area[hour] -= ties.net_import(area, |other| -own[other]);
        }
    }
}

/// These stores share each deficit, and each surplus, in proportion to their power.
fn hold_together(stores: &mut [&mut PlanStore], deficits: &[f64]) {
    let mut held_mwh = vec![0.0_f64; stores.len()];
    for (hour, &deficit) in deficits.iter().enumerate().rev() {
        let power: f64 = stores.iter().map(|store| store.hours[hour].power).sum();
        let charge: f64 = stores.iter().map(|store| store.hours[hour].charge).sum();
        for (store, held_mwh) in stores.iter_mut().zip(&mut held_mwh) {
            let limits = &mut store.hours[hour];
            *held_mwh = held_mwh.min(limits.ceiling_mwh);
            limits.floor_mwh = limits.floor_mwh.max(*held_mwh);
            let spare_mw = if deficit > 0.0 {
                limits.inflow - limits.power * (deficit / power).min(1.0)
            } else {
                limits.inflow + limits.charge * (-deficit / charge).min(1.0)
            };
            *held_mwh -= match spare_mw > 0.0 {
                true => spare_mw * store.charge_efficiency,
                false => spare_mw.max(-limits.most_out) / store.discharge_efficiency,
            };
            let most_mwh = store.capacity_mwh * (MOST_HELD_H / store.lasts_h).min(1.0);
            *held_mwh = held_mwh.max(0.0).min(most_mwh);
        }
    }
}
