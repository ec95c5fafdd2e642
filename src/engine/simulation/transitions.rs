//! What each unit did in a logged year.

use girante_model::{Ticks, UnitIx, Watts, hour_of};

use super::history::History;
use crate::sample::{Switch, Timeline};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transition {
    pub time: Ticks,
    pub kind: TransitionKind,
    /// The unit, by its state of full capacity.
    pub unit: UnitIx,
    pub capacity: Watts,
}

/// What happens to a unit. Transitions at one instant are sorted in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TransitionKind {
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

impl TransitionKind {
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

/// With the unit's capacity state.
type Change = (Ticks, TransitionKind, UnitIx);

/// In order of time.
pub fn transitions(history: History<'_>) -> Vec<Transition> {
    let year = history.year;
    let system = &history.scenario.system;
    let changes = changes(history);
    let transition = |(time, kind, capacity_state): Change| Transition {
        time,
        kind,
        unit: system.whole(capacity_state),
        capacity: year.actual().capacity(capacity_state, hour_of(time)),
    };
    let (warm_up, in_year) = changes.split_at(changes.partition_point(|&(time, ..)| time < 0));
    let mut log: Vec<Transition> =
        initial_states(history, warm_up).into_iter().map(transition).collect();
    log.reserve(in_year.len());
    // The last instant at which each capacity state stopped working.
    let mut stopped_at = index_vec::index_vec![-1; system.units.len()];
    for &(time, kind, capacity_state) in
        in_year.iter().take_while(|&&(time, ..)| time < year.time.end)
    {
        match kind {
            TransitionKind::Failure => stopped_at[capacity_state] = time,
            // A unit that trips has failed; nobody shut it down.
            TransitionKind::Shutdown if stopped_at[capacity_state] == time => continue,
            _ => {}
        }
        log.push(transition((time, kind, capacity_state)));
    }
    log
}

fn changes(history: History<'_>) -> Vec<Change> {
    let year = history.year;
    let system = &history.scenario.system;
    let mut changes: Vec<Change> = Vec::new();
    let mut add = |switches: &[Switch], kind: &dyn Fn(Switch) -> Option<TransitionKind>| {
        changes.extend(
            switches
                .iter()
                .filter_map(|&switch| Some((switch.time(), kind(switch)?, switch.component()))),
        );
        // The stable sort merges runs that are in order already.
        changes.sort_by_key(|&(time, kind, _)| time * 16 + kind as Ticks);
    };
    let either = |switch: Switch, kinds: [TransitionKind; 2]| kinds[usize::from(switch.on())];
    let once = |switch: Switch, kinds: [TransitionKind; 2]| {
        (system.units[switch.component()].level == 0).then(|| either(switch, kinds))
    };
    add(&year.working.switches, &|switch| match year.working.is_handover(system, switch) {
        true => switch.on().then_some(TransitionKind::CapacityChange),
        false => Some(either(switch, [TransitionKind::Failure, TransitionKind::Repair])),
    });
    add(&year.in_service.switches, &|switch| {
        once(switch, [TransitionKind::Maintenance, TransitionKind::MaintenanceEnd])
    });
    if let Some(schedule) = history.schedule {
        let starts = schedule.detail.as_ref().map_or(&[][..], |detail| &detail.starts);
        let on = &schedule.synchronised;
        add(starts, &|switch| {
            Some(either(switch, [TransitionKind::Shutdown, TransitionKind::Start]))
        });
        add(&schedule.failed_starts, &|switch| {
            once(switch, [TransitionKind::StartFailure, TransitionKind::StartRepair])
        });
        add(&on.switches, &|switch| {
            (!on.is_handover(system, switch)).then(|| {
                either(switch, [TransitionKind::Shutdown, TransitionKind::Synchronisation])
            })
        });
    }
    changes
}

/// The units that are not simply off, the instant before hour 0.
fn initial_states(history: History<'_>, warm_up: &[Change]) -> Vec<Change> {
    let year = history.year;
    let system = &history.scenario.system;
    let mut states = index_vec::index_vec![(false, false); system.units.len()];
    for &(_, kind, capacity_state) in warm_up {
        let (is_starting, is_stalled) = &mut states[system.whole(capacity_state)];
        *is_starting =
            kind == TransitionKind::Start || *is_starting && kind == TransitionKind::CapacityChange;
        *is_stalled = kind == TransitionKind::StartFailure
            || *is_stalled && kind != TransitionKind::StartRepair;
    }
    let [working, in_service] =
        [&year.working, &year.in_service].map(|timeline: &Timeline| timeline.states_at(-1));
    let synchronised = history.schedule.map(|schedule| schedule.synchronised.states_at(-1));
    let mut initial = Vec::new();
    for (unit, _) in system.whole_units() {
        let found = system.capacity_states(unit).find(|&capacity_state| working[capacity_state]);
        let capacity_state = found.unwrap_or(unit);
        let kinds = [
            (TransitionKind::InitiallyFailed, found.is_none()),
            (TransitionKind::InitiallyDerated, capacity_state != unit),
            (TransitionKind::InitiallyFailedToStart, states[unit].1),
            (TransitionKind::InitiallyInMaintenance, !in_service[unit]),
            (TransitionKind::InitiallyStarting, states[unit].0),
            (
                TransitionKind::InitiallySynchronised,
                synchronised.as_ref().is_some_and(|on| on[capacity_state]),
            ),
        ];
        initial.extend(
            kinds
                .into_iter()
                .filter(|&(_, holds)| holds)
                .map(|(kind, _)| (0, kind, capacity_state)),
        );
    }
    initial.sort_unstable();
    initial
}
