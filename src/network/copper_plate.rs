//! No network: every unit can serve every load.

use super::{Outcome, Spell, Supply};
use crate::model::{System, Ticks, Watts, by_hour, hour_of};
use crate::sample::{Conditions, Grouping, Steps, Tally};

pub struct CopperPlate {
    everything: Grouping,
    end: Ticks,
}

impl CopperPlate {
    pub fn new(system: &System) -> Self {
        Self { everything: Grouping::single(system), end: system.calendar.end() }
    }

    pub fn evaluate(&self, supply: Supply<'_>, actual: &Conditions, outcome: &mut Outcome) {
        outcome.clear();
        let mut tally = Tally::new(supply.units, actual, &self.everything);
        let mut missing = Steps::new(supply.missing);
        let size_bound = actual.size_bound();
        let mut time = Outcome::START;
        while time < self.end {
            let until = tally.advance(time).min(missing.advance(time)).min(self.end);

            // Nearly every span between two switches is healthy by a margin that bounds can prove.
            let varying_off: Watts =
                tally.varying_off(0).iter().map(|&unit| actual.capacity_bound(unit)).sum();
            let firm = tally.steady_power(0) - varying_off - missing.value - size_bound;
            if firm < actual.net_load_bound(hour_of(time), hour_of(until - 1)) {
                for (hour, start, end) in by_hour(time, until) {
                    let load = actual.load[hour];
                    let margin = (tally.power(0, hour) - missing.value).max(0) - load;
                    if margin < size_bound
                        && load > 0
                        && (margin < 0
                            || actual.largest(hour, margin, |unit| tally.is_on(unit)) > margin)
                    {
                        outcome.push(Spell { start, end, shortfall: (-margin).max(0) });
                    }
                }
            }
            time = until;
        }
    }
}
