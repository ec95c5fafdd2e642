//! A year in full: its hourly trajectories, and what each unit did.

use super::year::History;
use crate::indices::{Basis, Totals, hourly_totals};
use crate::model::{HOUR, Hour, Scenario, Ticks, UnitIx, Watts, by_hour, hour_of, megawatts};
use crate::network::Supply;
use crate::sample::{Grouping, Steps, Switch, Tally, Timeline};

pub struct YearLog {
    pub number: u32,
    /// Each column's name and its value in every hour. Powers are means over the hour.
    pub columns: Vec<(String, Vec<f64>)>,
    /// In order of time.
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transition {
    pub time: Ticks,
    pub kind: Kind,
    pub unit: UnitIx,
    pub capacity: Watts,
}

/// In the order that they take at one instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    InitiallyFailed,
    InitiallyInMaintenance,
    InitiallyStarting,
    InitiallySynchronised,
    Failure,
    Repair,
    Shutdown,
    Maintenance,
    MaintenanceEnd,
    Start,
    Synchronisation,
}

impl Kind {
    /// By discriminant.
    pub const NAMES: [&str; 11] = [
        "initially_failed",
        "initially_in_maintenance",
        "initially_starting",
        "initially_synchronised",
        "failure",
        "repair",
        "shutdown",
        "maintenance",
        "maintenance_end",
        "start",
        "synchronisation",
    ];
}

impl YearLog {
    pub fn new(history: History<'_>) -> Self {
        Self {
            number: history.year.number,
            columns: columns(history),
            transitions: transitions(history),
        }
    }

    pub fn without_rows(mut self) -> Self {
        self.columns.iter_mut().for_each(|(_, values)| values.clear());
        self.transitions.clear();
        self
    }
}

impl Scenario {
    /// What the columns of each start-up class begin with.
    pub(crate) fn class_prefixes(&self) -> Vec<String> {
        let limits = &self.settings.indices.startup_classes_min;
        let slowest = format!("non_spinning_over_{}min", limits.last().unwrap_or(&0));
        limits.iter().map(|limit| format!("non_spinning_{limit}min")).chain([slowest]).collect()
    }
}

fn columns(history: History<'_>) -> Vec<(String, Vec<f64>)> {
    let History { scenario, year, schedule, outcomes } = history;
    let system = &scenario.system;
    let hours = 0..system.calendar.hours() as Hour;
    let hourly =
        |power: &dyn Fn(Hour) -> Watts| hours.clone().map(|hour| megawatts(power(hour))).collect();
    let mut technologies: Vec<&str> =
        system.units.iter().map(|unit| unit.technology.as_str()).collect();
    technologies.sort_unstable();
    technologies.dedup();
    let by_technology = Grouping::new(system, technologies.len(), |unit| {
        technologies.partition_point(|&name| name < unit.technology.as_str())
    });

    let mut columns: Vec<(String, Vec<f64>)> =
        vec![("load_mw".into(), hourly(&|hour| year.actual().load[hour]))];
    let mut add = |name: &str, basis: Basis| {
        let mut powers = mean_powers(history, history.supply(basis), &by_technology);
        columns.extend(powers.pop().map(|total| (format!("{name}_mw"), total)));
        technologies
            .iter()
            .map(move |technology| format!("{name}_{technology}_mw"))
            .zip(powers)
            .collect::<Vec<_>>()
    };
    let mut details = add("available", Basis::Static);
    if let Some(schedule) = schedule {
        details.extend(add("synchronised", Basis::Spinning));
        let largest = schedule.detail.as_ref().map_or(&[][..], |detail| &detail.largest);
        let mut required: Vec<f64> =
            hourly(&|hour| schedule.requirement[hour] - year.forecast.load[hour]);
        add_mean_of_steps(largest, &mut required);
        columns.push(("forecast_load_mw".into(), hourly(&|hour| year.forecast.load[hour])));
        columns.push(("required_reserve_mw".into(), required));
        details.extend(
            scenario
                .class_prefixes()
                .iter()
                .map(|class| format!("{class}_mw"))
                .zip(idle_powers(history)),
        );
    }

    let mut totals = Vec::new();
    for (basis, outcome) in outcomes {
        hourly_totals(outcome, &system.calendar, &mut totals);
        let mut add = |name: &str, value: fn(&Totals) -> f64| {
            let mut values = vec![value(&Totals::default()); system.calendar.hours()];
            totals.iter().for_each(|(hour, totals)| values[*hour] = value(totals));
            columns.push((format!("{}_{name}", basis.name()), values));
        };
        add("shortfall_mwh", |totals| totals.unserved_mwh);
        add("failure_h", |totals| totals.lost_h);
        add("marginal_h", |totals| totals.marginal_h);
        add("healthy_h", |totals| (1.0 - totals.lost_h - totals.marginal_h).max(0.0));
    }
    columns.extend(details);
    columns
}

/// The part of an hourly mean that `power` makes up in `start..end`.
fn share(power: Watts, start: Ticks, end: Ticks) -> f64 {
    megawatts(power) * ((end - start) as f64 / HOUR as f64)
}

/// The hourly means of each group, and last of the whole supply.
fn mean_powers(history: History<'_>, supply: Supply<'_>, grouping: &Grouping) -> Vec<Vec<f64>> {
    let calendar = &history.scenario.system.calendar;
    let mut means = vec![vec![0.0; calendar.hours()]; grouping.groups + 1];
    let mut tally = Tally::new(supply.units, history.year.actual(), grouping);
    let mut missing = Steps::new(supply.missing);
    let mut time = 0;
    while time < calendar.end() {
        let until = tally.advance(time).min(missing.advance(time)).min(calendar.end());
        for (hour, start, end) in by_hour(time, until) {
            let mut total = -missing.value;
            for (group, means) in means[..grouping.groups].iter_mut().enumerate() {
                let power = tally.power(group, hour);
                means[hour as usize] += share(power, start, end);
                total += power;
            }
            means[grouping.groups][hour as usize] += share(total.max(0), start, end);
        }
        time = until;
    }
    means
}

/// The hourly means, by class, of what is available and not synchronised.
fn idle_powers(history: History<'_>) -> Vec<Vec<f64>> {
    let (scenario, synchronised) = (history.scenario, history.supply(Basis::Spinning).units);
    let classes = scenario.startup_classes().len();
    let mut idle = Timeline::default();
    idle.set_to_both(history.year.available(), &synchronised.inverse());
    let by_class = Grouping::new(&scenario.system, classes, |unit| scenario.startup_class(unit));
    mean_powers(history, Supply { units: &idle, missing: &[] }, &by_class)
}

fn add_mean_of_steps(steps: &[(Ticks, Watts)], means: &mut [f64]) {
    let year_end = means.len() as Ticks * HOUR;
    let ends = steps.iter().skip(1).map(|&(time, _)| time).chain([year_end]);
    for (&(start, power), end) in steps.iter().zip(ends).filter(|((_, power), _)| *power > 0) {
        for (hour, start, end) in by_hour(start.max(0), end) {
            means[hour as usize] += share(power, start, end);
        }
    }
}

fn transitions(history: History<'_>) -> Vec<Transition> {
    let year = history.year;
    let mut changes: Vec<(Ticks, Kind, UnitIx)> = Vec::new();
    let mut add = |switches: &[Switch], [off, on]: [Kind; 2]| {
        let kind = |switch: &Switch| if switch.on() { on } else { off };
        changes.extend(
            switches.iter().map(|switch| (switch.time(), kind(switch), switch.component())),
        );
    };
    add(&year.working.switches, [Kind::Failure, Kind::Repair]);
    add(&year.in_service.switches, [Kind::Maintenance, Kind::MaintenanceEnd]);
    if let Some(schedule) = history.schedule {
        add(&schedule.synchronised.switches, [Kind::Shutdown, Kind::Synchronisation]);
        add(
            schedule.detail.as_ref().map_or(&[], |detail| &detail.starts),
            [Kind::Shutdown, Kind::Start],
        );
    }
    // The runs are nearly sorted already, which the stable sort makes use of.
    changes.sort_by_key(|&(time, kind, _)| time * 16 + kind as Ticks);

    let transition = |(time, kind, unit): (Ticks, Kind, UnitIx)| Transition {
        time,
        kind,
        unit,
        capacity: year.actual().capacity(unit, hour_of(time)),
    };
    let (warm_up, in_year) = changes.split_at(changes.partition_point(|&(time, ..)| time < 0));
    let mut log: Vec<Transition> =
        initial_states(history, warm_up).into_iter().map(transition).collect();
    let mut working = year.working.states_at(-1);
    for &(time, kind, unit) in in_year.iter().take_while(|&&(time, ..)| time < year.time.end) {
        match kind {
            Kind::Failure | Kind::Repair => working[unit] = kind == Kind::Repair,
            // A unit that trips has failed; nobody shut it down.
            Kind::Shutdown if !working[unit] => continue,
            _ => {}
        }
        log.push(transition((time, kind, unit)));
    }
    log
}

/// The units that are not simply off, the instant before hour 0.
fn initial_states(
    history: History<'_>,
    warm_up: &[(Ticks, Kind, UnitIx)],
) -> Vec<(Ticks, Kind, UnitIx)> {
    let year = history.year;
    let mut starting = index_vec::index_vec![false; year.working.initial.len()];
    for &(_, kind, unit) in warm_up {
        starting[unit] = kind == Kind::Start;
    }
    let synchronised = history.schedule.map(|schedule| schedule.synchronised.states_at(-1));
    let states = [
        (Kind::InitiallyFailed, year.working.states_at(-1), false),
        (Kind::InitiallyInMaintenance, year.in_service.states_at(-1), false),
        (Kind::InitiallyStarting, starting, true),
        (Kind::InitiallySynchronised, synchronised.unwrap_or_default(), true),
    ];
    (states.into_iter())
        .flat_map(|(kind, states, wanted)| {
            states
                .into_iter_enumerated()
                .filter(move |&(_, state)| state == wanted)
                .map(move |(unit, _)| (0, kind, unit))
        })
        .collect()
}
