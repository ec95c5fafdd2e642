//! No network: every unit can serve every load.

use std::ops::Range;

use girante_model::{HOUR, Hour, Scenario, Watts, hour_of};

use super::{Outcome, RiskInterval, Supply};
use crate::sample::{Conditions, Steps, Tally, Year};
use crate::storage::{Keep, Offer, Stores};

#[inline(never)]
pub fn evaluate(
    supply: Supply<'_>,
    scenario: &Scenario,
    year: &Year,
    keep: Keep,
    outcome: &mut Outcome,
) {
    outcome.clear();
    let actual = year.actual();
    let end = year.time.end;
    let mut tally = Tally::new(supply.units, actual);
    let mut missing = Steps::new(supply.missing);
    let mut stores = Stores::beside(scenario, year, keep, supply.units, supply.store_plan);
    // With this margin the units alone are healthy, and give each store all that it wants.
    let mut ample = actual.size_bound();
    let mut time = Outcome::START;
    let mut first = hour_of(Outcome::START);
    while time < end {
        let until = tally.advance(time).min(missing.advance(time)).min(end);
        let last = hour_of(until - 1);
        // Bounds prove nearly every span healthy, with no look at its hours.
        if tally.net_power_bound() - missing.value - ample < actual.net_load_bound(first, last)
            || !stores.are_independent_until(until)
        {
            for hour in first..last + 1 {
                let load = actual.load[hour];
                let margin = (tally.power(hour) - missing.value).max(0) - load;
                let start = time.max(hour * HOUR);
                let end = until.min((hour + 1) * HOUR);
                if margin >= ample && stores.are_independent_until(end) {
                    continue;
                }
                let mut evaluate_piece = |Range { start, end }, offer: Offer| {
                    let margin = margin + offer.total;
                    if margin < 0 || is_at_risk(actual, &tally, hour, margin, offer.largest) {
                        outcome.push(RiskInterval {
                            start,
                            end,
                            shortfall: (-margin).max(0),
                            curtailment: None,
                            is_doubtful: false,
                        });
                    }
                };
                if scenario.system.stores.is_empty() {
                    evaluate_piece(start..end, Offer::default());
                } else {
                    stores.run_on_copper_plate(start..end, margin, evaluate_piece);
                    ample = actual.size_bound() + stores.charging();
                }
            }
        }
        (time, first) = (until, last + Hour::from(until == (last + 1) * HOUR));
    }
    outcome.ledger = stores.finish();
}

/// Whether the loss of the largest unit or store would take more than the `margin`.
#[inline]
pub fn is_at_risk(
    actual: &Conditions,
    tally: &Tally<'_>,
    hour: Hour,
    margin: Watts,
    largest_store: Watts,
) -> bool {
    actual.load[hour] > 0
        && actual.largest(hour, margin.max(largest_store), |unit| tally.is_on(unit)) > margin
}
