//! No network: every unit can serve every load.

use super::{Outcome, Spell, Supply};
use crate::model::{HOUR, Hour, Ticks, hour_of};
use crate::sample::{Conditions, Steps, Tally};

/// Evaluates a year that ends at `end`.
#[inline(never)]
pub fn evaluate(supply: Supply<'_>, actual: &Conditions, end: Ticks, outcome: &mut Outcome) {
    outcome.clear();
    let mut tally = Tally::new(supply.units, actual);
    let mut missing = Steps::new(supply.missing);
    let size_bound = actual.size_bound();
    let (mut time, mut first) = (Outcome::START, hour_of(Outcome::START));
    while time < end {
        let until = tally.advance(time).min(missing.advance(time)).min(end);

        let last = hour_of(until - 1);
        // Bounds prove nearly every span healthy, with no look at its hours.
        if tally.net_power_bound() - missing.value - size_bound < actual.net_load_bound(first, last)
        {
            for hour in first..last + 1 {
                let load = actual.load[hour];
                let margin = (tally.power(hour) - missing.value).max(0) - load;
                if margin < size_bound
                    && load > 0
                    && (margin < 0
                        || actual.largest(hour, margin, |unit| tally.is_on(unit)) > margin)
                {
                    let (start, end) = (time.max(hour * HOUR), until.min((hour + 1) * HOUR));
                    outcome.push(Spell {
                        start,
                        end,
                        shortfall: (-margin).max(0),
                        curtailment: None,
                    });
                }
            }
        }
        (time, first) = (until, last + Hour::from(until == (last + 1) * HOUR));
    }
}
