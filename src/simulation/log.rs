//! A year in full: its hourly trajectories, and what each unit did.

use std::collections::BTreeMap;

use super::year::History;
use crate::commitment::Schedule;
use crate::indices::{Basis, Totals, hourly_totals};
use crate::model::{
    BusIx, HOUR, Hour, Scenario, Ticks, UnitIx, Watts, by_hour, hour_of, hours, megawatts,
};

use crate::sample::{Grouping, Hourly, Meter, Switch, Timeline};

pub struct YearLog {
    pub number: u32,
    /// Each column's name and its value in every hour. Powers are means over the hour.
    pub columns: Vec<(String, Vec<f64>)>,
    /// In order of time.
    pub transitions: Vec<Transition>,
    /// The MWh lost at each bus, where there are any.
    pub curtailment: BTreeMap<(Hour, Basis, BusIx), f64>,
    /// The hourly means of the scenario's logged branches.
    pub flows: Vec<Vec<f64>>,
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
            curtailment: curtailment(history),
            flows: history.flows.to_vec(),
        }
    }

    pub fn without_rows(mut self) -> Self {
        self.columns.iter_mut().for_each(|(_, values)| values.clear());
        self.transitions.clear();
        self.curtailment.clear();
        self.flows.iter_mut().for_each(Vec::clear);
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
    let History { scenario, year, schedule, outcomes, .. } = history;
    let system = &scenario.system;
    let hours = 0..system.calendar.hours() as Hour;
    let hourly =
        |power: &Hourly<Watts>| power.slice(hours.clone()).iter().copied().map(megawatts).collect();
    let mut technologies: Vec<&str> =
        system.units.iter().map(|unit| unit.technology.as_str()).collect();
    technologies.sort_unstable();
    technologies.dedup();
    let by_technology = Grouping::new(system, technologies.len(), |unit| {
        technologies.partition_point(|&name| name < unit.technology.as_str())
    });

    let named =
        |prefix: &'static str| technologies.iter().map(move |name| format!("{prefix}_{name}_mw"));

    let actual = year.actual();
    let meter = Meter::new((0..system.calendar.hours()).map(|hour| hour..hour + 1));
    let available = meter.read(year.available(), actual, &by_technology);
    let mut columns: Vec<(String, Vec<f64>)> =
        vec![("load_mw".into(), hourly(&actual.load)), ("available_mw".into(), sum(&available))];
    let mut details: Vec<(String, Vec<f64>)> = named("available").zip(available).collect();
    if let Some(schedule @ Schedule { detail: Some(detail), .. }) = schedule {
        let synchronised = meter.read(&schedule.synchronised, actual, &by_technology);
        let mut total = sum(&synchronised);
        if !schedule.missing.is_empty() {
            let mut missing = history.supply(Basis::Spinning).missing_meter(actual);
            total.iter_mut().zip(0..).for_each(|(total, hour)| *total -= missing(hour..hour + 1));
        }
        let mut required: Vec<f64> = hourly(&detail.reserve);
        add_mean_of_steps(&detail.largest, &mut required);
        columns
            .extend([("synchronised_mw".into(), total), ("required_reserve_mw".into(), required)]);
        if scenario.settings.load.short_term_error > 0.0 {
            columns.push(("forecast_load_mw".into(), hourly(&year.forecast.load)));
        }
        details.extend(named("synchronised").zip(synchronised));
        let classes = scenario.class_prefixes().into_iter().map(|class| format!("{class}_mw"));
        details.extend(classes.zip(idle_powers(history, &meter, &schedule.synchronised)));
    }

    let mut totals = Vec::new();
    for (basis, outcome) in outcomes {
        hourly_totals(outcome, system, &mut totals);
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

fn curtailment(history: History<'_>) -> BTreeMap<(Hour, Basis, BusIx), f64> {
    let mut energies = BTreeMap::new();
    for (basis, outcome) in history.outcomes {
        for spell in &outcome.spells {
            for &(bus, mw) in outcome.curtailment(spell).iter().flat_map(|cuts| &cuts.by_bus) {
                *energies.entry((hour_of(spell.start), *basis, bus)).or_insert(0.0) +=
                    mw * hours(spell.end - spell.start);
            }
        }
    }
    energies
}

fn sum(columns: &[Vec<f64>]) -> Vec<f64> {
    let mut sum = vec![0.0; columns[0].len()];
    for column in columns {
        sum.iter_mut().zip(column).for_each(|(sum, value)| *sum += value);
    }
    sum
}

/// The hourly means, by class, of what is available and not synchronised.
fn idle_powers(history: History<'_>, meter: &Meter, synchronised: &Timeline) -> Vec<Vec<f64>> {
    /// A smaller difference is rounding.
    const ROUNDING_MW: f64 = 1e-9;
    let (scenario, classes) = (history.scenario, history.scenario.startup_classes().len());
    let by_class = Grouping::new(&scenario.system, classes, |unit| scenario.startup_class(unit));
    let [mut idle, on] = [history.year.available(), synchronised]
        .map(|units| meter.read(units, history.year.actual(), &by_class));
    for (idle, on) in std::iter::zip(&mut idle, on) {
        idle.iter_mut()
            .zip(on)
            .for_each(|(idle, on)| *idle = if *idle - on > ROUNDING_MW { *idle - on } else { 0.0 });
    }
    idle
}

fn add_mean_of_steps(steps: &[(Ticks, Watts)], means: &mut [f64]) {
    let year_end = means.len() as Ticks * HOUR;
    let ends = steps.iter().skip(1).map(|&(time, _)| time).chain([year_end]);
    for (&(start, power), end) in steps.iter().zip(ends).filter(|((_, power), _)| *power > 0) {
        for (hour, start, end) in by_hour(start.max(0), end) {
            means[hour as usize] += megawatts(power) * hours(end - start);
        }
    }
}

type Change = (Ticks, Kind, UnitIx);

fn transitions(history: History<'_>) -> Vec<Transition> {
    let year = history.year;
    let mut changes: Vec<Change> = Vec::new();
    let mut add = |switches: &[Switch], kinds: [Kind; 2]| {
        let kind = |switch: &Switch| kinds[usize::from(switch.on())];
        changes.extend(
            switches.iter().map(|switch| (switch.time(), kind(switch), switch.component())),
        );
        // The stable sort merges runs that are in order already.
        changes.sort_by_key(|&(time, kind, _)| time * 16 + kind as Ticks);
    };
    add(&year.working.switches, [Kind::Failure, Kind::Repair]);
    add(&year.in_service.switches, [Kind::Maintenance, Kind::MaintenanceEnd]);
    if let Some(Schedule { synchronised, detail: Some(detail), .. }) = history.schedule {
        add(&detail.starts, [Kind::Shutdown, Kind::Start]);
        add(&synchronised.switches, [Kind::Shutdown, Kind::Synchronisation]);
    }

    let transition = |(time, kind, unit): Change| Transition {
        time,
        kind,
        unit,
        capacity: year.actual().capacity(unit, hour_of(time)),
    };
    let (warm_up, in_year) = changes.split_at(changes.partition_point(|&(time, ..)| time < 0));
    let mut log: Vec<Transition> =
        initial_states(history, warm_up).into_iter().map(transition).collect();
    log.reserve(in_year.len());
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
fn initial_states(history: History<'_>, warm_up: &[Change]) -> Vec<Change> {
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
