//! A first schedule for a large fleet, by Lagrangian relaxation.
//!
//! Each hour has a price for energy and for each constraint. Every unit takes its most profitable schedule at
//! those prices. The prices then follow the shortages, by a subgradient method with momentum:
//!
//! ```text
//! direction = MOMENTUM * direction + shortage
//! price     = price + step * direction
//! ```
//!
//! This can move tens of units at once, as when half of a fleet should stop for a windy day. A search that
//! changes one unit at a time stalls there. The schedule may still break constraints, which that search mends.

use super::hour::Prices;
use super::supply_curve::CostSteps;
use super::window::Window;

const ROUNDS: usize = 32;
const MOMENTUM: f64 = 0.6;
/// The step in the first and in the last round, in typical prices for a shortage of the mean load.
const FIRST_STEP: f64 = 0.5;
const LAST_STEP: f64 = 0.05;
/// A constraint is paid for in few hours, so its price has further to go than that of energy.
const CONSTRAINT_STEP_FACTOR: f64 = 2.0;

/// Leaves the schedule in the window, and the constraints' prices as its hours' multipliers.
pub fn relax(window: &mut Window<'_>, steps: &CostSteps, typical_price: f64, bias: f64) {
    let mut prices = Vec::from_iter(
        window.hours.iter().map(|hour| Prices { energy: hour.curve.top_cost, ..Prices::default() }),
    );
    let mut directions = vec![Prices::default(); prices.len()];
    let lowest_price = steps.lowest_cost() - 0.01 * typical_price;
    let first_step = FIRST_STEP * typical_price / window.mean_load();
    for round in 0..ROUNDS {
        window.respond_to(&prices, bias);
        let step = first_step * libm::pow(LAST_STEP / FIRST_STEP, round as f64 / ROUNDS as f64);
        for ((hour, price), direction) in window.hours.iter().zip(&mut prices).zip(&mut directions)
        {
            direction.energy =
                MOMENTUM * direction.energy + hour.curve.shortage_at(price.energy, steps);
            price.energy = (price.energy + step * direction.energy).max(lowest_price);

            let constraints = price.constraints.iter_mut().zip(&mut direction.constraints);
            for ((price, direction), slack) in constraints.zip(hour.slack()) {
                *direction = MOMENTUM * *direction - slack;
                *price += CONSTRAINT_STEP_FACTOR * step * *direction;
                if *price <= 0.0 {
                    *price = 0.0;
                    *direction = 0.0;
                }
            }
        }
    }
    for (hour, price) in window.hours.iter_mut().zip(prices) {
        hour.multipliers = price.constraints;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::operating_plan::problem::{Goal, HourlyNeeds, PlanUnit, Problem};
    use crate::operating_plan::search::Search;
    use crate::operating_plan::unit_schedule::UnitHistory;

    fn unit(capacity: f64, minimum: f64, cost_per_mwh: f64, min_up_h: usize) -> PlanUnit {
        PlanUnit {
            capacity,
            minimum,
            cost_per_mwh,
            mean_cost_per_mwh: cost_per_mwh,
            min_up_h,
            min_down_h: 1,
            availability: 1.0,
            ramp: f64::INFINITY,
            response: f64::INFINITY,
            ..PlanUnit::default()
        }
    }

    /// For one hour of 100 MW, coal burns 24 h * 80 MW * 10 = 19,200 and gas 5,000.
    #[test]
    fn prices_take_all_slow_units_out_of_a_short_peak() {
        let mut units = vec![PlanUnit { is_always_on: true, ..unit(4000.0, 0.0, 0.0, 1) }];
        units.extend(vec![unit(100.0, 80.0, 10.0, 24); 20]);
        units.extend(vec![unit(100.0, 0.0, 50.0, 1); 20]);
        let mut hours = vec![HourlyNeeds { load: 3000.0, ..HourlyNeeds::default() }; 72];
        hours[36].load = 5000.0;
        let problem = Problem { units, hours, covers_largest: false, goal: Goal::LeastCost };
        let steps = CostSteps::new(&problem.units);
        let mut window =
            Window::new(&problem, &steps, 0..72, &[UnitHistory { is_on: false, hours: 1 }; 41]);
        let coal_units =
            |window: &Window<'_>| window.units[1..21].iter().filter(|row| row.is_on[36]).count();

        Search::new(&mut window, &steps);
        assert_eq!(coal_units(&window), 10);
        relax(&mut window, &steps, 50.0, 1e-6);
        assert_eq!(coal_units(&window), 0);
    }
}
