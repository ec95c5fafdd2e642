//! A quick test that spares most units their rescheduling.
//!
//! Most units are off throughout a window, or on throughout. Such a unit can only gain by switching
//! for some stretch of hours. The hours' marginal prices bound that gain from above. If no stretch
//! pays for a start even so, the unit's schedule is already its cheapest.

use super::hour::Margins;
use super::problem::PlanUnit;
use super::window::UnitRow;

/// Whether the unit surely has no cheaper schedule. It offers its headroom at `step_cost`.
pub fn is_hopeless(
    unit: &PlanUnit,
    row: &UnitRow,
    step_cost: f64,
    margins: &[Margins],
    bias: f64,
) -> bool {
    let is_on = row.history.is_on;
    let is_settled = !is_on || row.history.hours >= row.rise_h;
    if !is_settled || row.is_on.contains(&!is_on) {
        return false;
    }
    let profit = |capacity: f64, price: f64| {
        let minimum = unit.minimum.min(capacity);
        minimum * (price - unit.cost_per_mwh) + (capacity - minimum) * (price - step_cost).max(0.0)
            - unit.no_load_cost_per_h
    };
    let hours = row.capacities.iter().zip(margins);
    let start_cost = unit.availability * unit.start_cost;
    if is_on {
        let (best, last) = best_stretches(hours.map(|(&capacity, margins)| {
            unit.minimum * margins.minimum + bias * unit.capacity
                - unit.availability * profit(capacity, margins.energy_bought)
        }));
        // A unit that stops for the rest of the window needs no start.
        best <= start_cost && last <= 0.0
    } else {
        let (best, _) = best_stretches(hours.map(|(&capacity, margins)| {
            unit.availability
                * (profit(capacity, margins.energy_sold) + capacity * margins.capacity)
                - bias * unit.capacity
        }));
        best <= start_cost
    }
}

/// The highest sum over any stretch of hours, and over any that ends with the last hour.
#[inline(always)]
fn best_stretches(gains: impl Iterator<Item = f64>) -> (f64, f64) {
    let (mut best, mut last) = (0.0, 0.0);
    for gain in gains {
        last = if last + gain > 0.0 { last + gain } else { 0.0 };
        best = if last > best { last } else { best };
    }
    (best, last)
}
