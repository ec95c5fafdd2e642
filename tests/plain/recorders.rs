//! A year's totals and trajectories, from a look at every unit at every instant that matters.

use std::collections::BTreeSet;

use girante_engine::indices::{Basis, Totals};
use girante_engine::network::WellBeing;
use girante_engine::sample::{Steps, Timeline};
use girante_engine::simulation::{History, Recorders, Recording, YearLog, class_prefixes};
use girante_model::{HOUR, Period, Ticks, UnitIx, Watts, hour_of, hours, megawatts};
use index_vec::IndexVec;

/// Calls `visit` with each span, from the instant before hour 0, and the units on in each timeline.
pub fn for_each_span<const N: usize>(
    history: History<'_>,
    timelines: [&Timeline; N],
    mut visit: impl FnMut(Ticks, Ticks, &[IndexVec<UnitIx, bool>; N], Watts),
) {
    let end = history.year.time.end;
    let missing = history.schedule.map_or(&[][..], |schedule| &schedule.missing);
    let instants: BTreeSet<Ticks> = (timelines.iter().flat_map(|timeline| &timeline.switches))
        .map(|switch| switch.time())
        .chain(missing.iter().map(|&(time, _)| time))
        .chain((0..=hour_of(end)).map(|hour| hour * HOUR))
        .chain(history.year.branches.switches.iter().map(|switch| switch.time()))
        .chain(history.year.stores.switches.iter().map(|switch| switch.time()))
        .chain([-1])
        .collect();
    let (mut states, mut missing) =
        (timelines.map(|timeline| timeline.states_at(-2)), Steps::new(missing));
    for (&start, &end) in instants.range(-1..end).zip(instants.range(0..)) {
        for (states, timeline) in states.iter_mut().zip(timelines) {
            timeline
                .between(start..end)
                .iter()
                .for_each(|switch| states[switch.component()] = switch.on());
        }
        missing.advance(start);
        visit(start, end, &states, missing.value);
    }
}

fn assert_close(what: &str, fast: f64, plain: f64) {
    assert!((fast - plain).abs() <= 1e-9 * plain.abs().max(1e3), "{what}: {fast}, not {plain}");
}

fn totals(history: History<'_>, basis: Basis) -> Totals {
    let (actual, calendar) = (history.year.actual(), history.calendar());
    let (mut totals, mut last, mut days) = (Totals::default(), WellBeing::Healthy, BTreeSet::new());
    for_each_span(history, [history.supply(basis).units], |start, end, [on], missing| {
        let (hour, on) = (hour_of(start), || on.indices().filter(|&unit| on[unit]));
        let missing = if basis == Basis::Static { 0 } else { missing };
        let power = (on().map(|unit| actual.capacity(unit, hour)).sum::<Watts>() - missing).max(0);
        let largest = on()
            .filter(|&unit| history.scenario.system.can_be_largest(unit))
            .map(|unit| actual.size(unit, hour))
            .max()
            .unwrap_or(0);
        let state = match actual.load[hour] {
            load if power < load => WellBeing::Failure,
            load if (power - largest).max(0) < load => WellBeing::Marginal,
            _ => WellBeing::Healthy,
        };
        if start >= 0 {
            totals.entries[state as usize] += f64::from(state != last);
            if state == WellBeing::Failure {
                totals.lost_h += hours(end - start);
                totals.unserved_mwh += hours(end - start) * megawatts(actual.load[hour] - power);
                days.insert(calendar.period_of(Period::Day, hour as usize));
            } else if state == WellBeing::Marginal {
                totals.marginal_h += hours(end - start);
            }
        }
        last = state;
    });
    Totals { lost_days: days.len() as f64, ..totals }
}

pub fn check(history: History<'_>) {
    let record = Recorders::new(history.scenario, Recording::Full).record(history);
    for basis in &record.bases {
        let (fast, plain) = (basis.totals, totals(history, basis.basis));
        assert_eq!((fast.entries, fast.lost_days), (plain.entries, plain.lost_days));
        assert_close("hours lost", fast.lost_h, plain.lost_h);
        assert_close("marginal hours", fast.marginal_h, plain.marginal_h);
        assert_close("energy", fast.unserved_mwh, plain.unserved_mwh);
        assert_close(
            "events",
            basis.events.iter().map(|event| event.energy_mwh).sum(),
            plain.unserved_mwh,
        );
    }
    let Some(reserve) = &record.reserve else { return };

    let (scenario, actual) = (history.scenario, history.year.actual());
    let timelines =
        [history.schedule.unwrap().available(history.year), history.supply(Basis::Spinning).units];
    let log = YearLog::new(history);
    let column = |name: &str| &log.columns.iter().find(|(other, _)| other == name).unwrap().1;
    let mut synchronised_mw = vec![0.0; history.calendar().hours()];
    let mut idle_mw = vec![synchronised_mw.clone(); reserve.classes.len()];
    // Available energy, hours exhausted, exhaustions, and whether it is exhausted.
    let mut classes = vec![(0.0, 0.0, 0.0, false); reserve.classes.len()];
    for_each_span(history, timelines, |start, end, [available, on], missing| {
        let (hour, length_h) = (hour_of(start), if start < 0 { 0.0 } else { hours(end - start) });
        let power = |counts: &dyn Fn(UnitIx) -> bool| -> Watts {
            on.indices().filter(|&unit| counts(unit)).map(|unit| actual.capacity(unit, hour)).sum()
        };
        assert!(
            on.indices().all(|unit| available[unit] || !on[unit]),
            "a unit is synchronised while down"
        );
        synchronised_mw[hour.max(0) as usize] +=
            megawatts((power(&|unit| on[unit]) - missing).max(0)) * length_h;
        for (class, sums) in classes.iter_mut().enumerate() {
            let is_there = |unit: UnitIx| {
                available[unit] && scenario.startup_class(&scenario.system.units[unit]) == class
            };
            let idle = power(&|unit| is_there(unit) && !on[unit]);
            idle_mw[class][hour.max(0) as usize] += megawatts(idle) * length_h;
            sums.0 += megawatts(power(&is_there)) * length_h;
            sums.1 += if idle == 0 { length_h } else { 0.0 };
            sums.2 += f64::from(idle == 0 && !sums.3 && start >= 0);
            sums.3 = idle == 0;
        }
    });

    let demand: f64 = column("load_mw").iter().sum();
    assert_close("reserve", reserve.reserve_mwh, synchronised_mw.iter().sum::<f64>() - demand);
    let assert_hourly = |name: &str, plain: &[f64]| {
        column(name).iter().zip(plain).for_each(|(&fast, &plain)| assert_close(name, fast, plain));
    };
    assert_hourly("synchronised_mw", &synchronised_mw);
    for (class, (fast, plain)) in reserve.classes.iter().zip(classes).enumerate() {
        assert_close("available", fast.available_mwh, plain.0);
        assert_close("idle", fast.idle_mwh, idle_mw[class].iter().sum());
        assert_close("hours exhausted", fast.exhausted_h, plain.1);
        assert_close("exhaustions", fast.exhaustions, plain.2);
        assert_hourly(&format!("{}_mw", class_prefixes(scenario)[class]), &idle_mw[class]);
    }
}
