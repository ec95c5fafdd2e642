//! What each unit did in a logged year.

use girante_model::{Ticks, UnitIx, Watts, hour_of};

use super::history::History;
use crate::sample::{Switch, Timeline};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transition {
    pub time: Ticks,
    pub kind: Kind,
    /// Its first form.
    pub unit: UnitIx,
    pub capacity: Watts,
}

/// In the order that they take at one instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    InitiallyFailed,
    InitiallyDerated,
    InitiallyFailedToStart,
    InitiallyInMaintenance,
    InitiallyStarting,
    InitiallySynchronised,
    Failure,
    Repair,
    CapacityChange,
    StartRepair,
    Shutdown,
    Maintenance,
    MaintenanceEnd,
    Start,
    StartFailure,
    Synchronisation,
}

impl Kind {
    /// By discriminant.
    pub const NAMES: [&str; 16] = [
        "initially_failed",
        "initially_derated",
        "initially_failed_to_start",
        "initially_in_maintenance",
        "initially_starting",
        "initially_synchronised",
        "failure",
        "repair",
        "capacity_change",
        "start_repair",
        "shutdown",
        "maintenance",
        "maintenance_end",
        "start",
        "start_failure",
        "synchronisation",
    ];
}

/// With the unit's form.
type Change = (Ticks, Kind, UnitIx);

/// In order of time.
pub fn transitions(history: History<'_>) -> Vec<Transition> {
    let (year, system, changes) = (history.year, &history.scenario.system, changes(history));
    let transition = |(time, kind, form): Change| Transition {
        time,
        kind,
        unit: system.whole(form),
        capacity: year.actual().capacity(form, hour_of(time)),
    };
    let (warm_up, in_year) = changes.split_at(changes.partition_point(|&(time, ..)| time < 0));
    let mut log: Vec<Transition> =
        initial_states(history, warm_up).into_iter().map(transition).collect();
    log.reserve(in_year.len());
    // The last instant at which each form stopped working.
    let mut stopped_at = index_vec::index_vec![-1; system.units.len()];
    for &(time, kind, form) in in_year.iter().take_while(|&&(time, ..)| time < year.time.end) {
        match kind {
            Kind::Failure => stopped_at[form] = time,
            // A unit that trips has failed; nobody shut it down.
            Kind::Shutdown if stopped_at[form] == time => continue,
            _ => {}
        }
        log.push(transition((time, kind, form)));
    }
    log
}

fn changes(history: History<'_>) -> Vec<Change> {
    let (year, system) = (history.year, &history.scenario.system);
    let mut changes: Vec<Change> = Vec::new();
    let mut add = |switches: &[Switch], kind: &dyn Fn(Switch) -> Option<Kind>| {
        changes.extend(
            switches
                .iter()
                .filter_map(|&switch| Some((switch.time(), kind(switch)?, switch.component()))),
        );
        // The stable sort merges runs that are in order already.
        changes.sort_by_key(|&(time, kind, _)| time * 16 + kind as Ticks);
    };
    let either = |switch: Switch, kinds: [Kind; 2]| kinds[usize::from(switch.on())];
    let once = |switch: Switch, kinds: [Kind; 2]| {
        (system.units[switch.component()].level == 0).then(|| either(switch, kinds))
    };
    add(&year.working.switches, &|switch| match year.working.is_handover(system, switch) {
        true => switch.on().then_some(Kind::CapacityChange),
        false => Some(either(switch, [Kind::Failure, Kind::Repair])),
    });
    add(&year.in_service.switches, &|switch| {
        once(switch, [Kind::Maintenance, Kind::MaintenanceEnd])
    });
    if let Some(schedule) = history.schedule {
        let (starts, on) = (
            schedule.detail.as_ref().map_or(&[][..], |detail| &detail.starts),
            &schedule.synchronised,
        );
        add(starts, &|switch| Some(either(switch, [Kind::Shutdown, Kind::Start])));
        add(&schedule.failed_starts, &|switch| {
            once(switch, [Kind::StartFailure, Kind::StartRepair])
        });
        add(&on.switches, &|switch| {
            (!on.is_handover(system, switch))
                .then(|| either(switch, [Kind::Shutdown, Kind::Synchronisation]))
        });
    }
    changes
}

/// The units that are not simply off, the instant before hour 0.
fn initial_states(history: History<'_>, warm_up: &[Change]) -> Vec<Change> {
    let (year, system) = (history.year, &history.scenario.system);
    let mut states = index_vec::index_vec![(false, false); system.units.len()];
    for &(_, kind, form) in warm_up {
        let (is_starting, is_stalled) = &mut states[system.whole(form)];
        *is_starting = kind == Kind::Start || *is_starting && kind == Kind::CapacityChange;
        *is_stalled = kind == Kind::StartFailure || *is_stalled && kind != Kind::StartRepair;
    }
    let [working, in_service] =
        [&year.working, &year.in_service].map(|timeline: &Timeline| timeline.states_at(-1));
    let synchronised = history.schedule.map(|schedule| schedule.synchronised.states_at(-1));
    let mut initial = Vec::new();
    for (unit, _) in system.whole_units() {
        let found = system.forms(unit).find(|&form| working[form]);
        let form = found.unwrap_or(unit);
        let kinds = [
            (Kind::InitiallyFailed, found.is_none()),
            (Kind::InitiallyDerated, form != unit),
            (Kind::InitiallyFailedToStart, states[unit].1),
            (Kind::InitiallyInMaintenance, !in_service[unit]),
            (Kind::InitiallyStarting, states[unit].0),
            (Kind::InitiallySynchronised, synchronised.as_ref().is_some_and(|on| on[form])),
        ];
        initial
            .extend(kinds.into_iter().filter(|&(_, holds)| holds).map(|(kind, _)| (0, kind, form)));
    }
    initial.sort_unstable();
    initial
}
