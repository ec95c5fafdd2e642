//! Spinning shortfalls that end because units or stores synchronise.

use girante_model::{HOUR, ReserveScope, Scenario, Ticks, UnitIx, Watts, hour_of};

use crate::indices::shortfalls;
use crate::network::{Cause, Outcome, Supply};
use crate::sample::{Steps, Tally, Year};

/// Calls `restored` with the time, class and power of each class that took part in a restoration.
///
/// A shortfall is restored if, without the power that comes at its end, it would have gone on.
/// The units that take part are those that synchronised during it and still are.
pub fn restorations(
    scenario: &Scenario,
    year: &Year,
    spinning: Supply<'_>,
    outcome: &Outcome,
    scope: ReserveScope,
    mut restored: impl FnMut(Ticks, usize, Watts),
) {
    let events = shortfalls(outcome);
    if events.is_empty() {
        return;
    }
    let (system, actual) = (&scenario.system, year.actual());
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

        let arrivals = &outcome.ledger.arrivals;
        let arrived_since = |time: Ticks| {
            let place = |time: Ticks| arrivals.partition_point(|arrival| arrival.0 < time);
            &arrivals[place(time)..place(event.end + 1)]
        };

        let came_last: Watts =
            joined_since(event.end).map(|unit| actual.capacity(unit, hour)).sum();
        // The system's total says nothing of a shortfall in the network. Within an hour, the load does not change.
        let would_go_on = Cause::largest(&event.by_cause_mwh) != Cause::Generation
            && event.end % HOUR != 0
            || tally.power(hour) - came_last - missing.value + stores.value < actual.load[hour];
        if came_last == 0 && arrived_since(event.end).is_empty() || !would_go_on {
            continue;
        }
        let mut helpers: Vec<UnitIx> = joined_since(event.start)
            .flat_map(|unit| system.capacity_states(unit))
            .filter(|&unit| tally.is_on(unit))
            .collect();
        helpers.sort_unstable();
        helpers.dedup();
        let mut powers = vec![0; scope.groups(scenario)];
        for unit in helpers {
            powers[scope.group(scenario, system.units[unit].bus, system.units[unit].startup)] +=
                actual.capacity(unit, hour);
        }
        for &(_, store, power) in arrived_since(event.start) {
            powers
                [scope.group(scenario, system.stores[store].bus, system.stores[store].startup)] +=
                power;
        }
        for (class, power) in powers.into_iter().enumerate().filter(|&(_, power)| power > 0) {
            restored(event.end, class, power);
        }
    }
}
