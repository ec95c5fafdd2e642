//! Spinning shortfalls that end because units synchronise.

use girante_model::{System, Ticks, UnitIx, Watts, hour_of};

use super::shortfalls;
use crate::network::{Outcome, Supply};
use crate::sample::{Grouping, Steps, Tally, Year};

/// Calls `restored` with the time, class and power of each class that took part in a restoration.
///
/// A shortfall is restored if, without the power that comes at its end, it would have gone on.
/// The units that take part are those that synchronised during it and still are.
pub fn restorations(
    system: &System,
    year: &Year,
    spinning: Supply<'_>,
    outcome: &Outcome,
    classes: &Grouping,
    mut restored: impl FnMut(Ticks, usize, Watts),
) {
    let events = shortfalls(outcome);
    if events.is_empty() {
        return;
    }
    let actual = year.actual();
    let mut tally = Tally::new(spinning.units, actual);
    let [mut missing, mut stores] = [spinning.missing, &outcome.ledger.offer].map(Steps::new);
    for event in events.iter().filter(|event| event.end < year.time.end) {
        let hour = hour_of(event.end);
        tally.advance(event.end);
        missing.advance(event.end - 1);
        stores.advance(event.end - 1);
        let joined_since = |time: Ticks| {
            let switches = spinning.units.between(time..event.end + 1).iter();
            switches
                .filter(|&&switch| switch.on() && !spinning.units.is_handover(system, switch))
                .map(|switch| switch.component())
        };

        let came_last: Watts =
            joined_since(event.end).map(|unit| actual.capacity(unit, hour)).sum();
        if came_last == 0
            || tally.power(hour) - came_last - missing.value + stores.value >= actual.load[hour]
        {
            continue;
        }
        let mut helpers: Vec<UnitIx> = joined_since(event.start)
            .flat_map(|unit| system.capacity_states(unit))
            .filter(|&unit| tally.is_on(unit))
            .collect();
        helpers.sort_unstable_by_key(|&unit| (classes.group_of[unit], unit));
        helpers.dedup();
        for class in helpers.chunk_by(|&a, &b| classes.group_of[a] == classes.group_of[b]) {
            let power: Watts = class.iter().map(|&unit| actual.capacity(unit, hour)).sum();
            if power > 0 {
                restored(event.end, classes.group_of[class[0]], power);
            }
        }
    }
}
