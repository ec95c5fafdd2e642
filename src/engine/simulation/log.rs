//! A year in full: its hourly trajectories, and what each unit did.

use std::collections::BTreeMap;

use girante_model::{
    BusIx, HOUR, Hour, Scenario, System, Ticks, UnitIx, Watts, hour_of, hours, megawatts,
};

use super::history::History;
use super::outages::{Outage, outages};
use super::transitions::{Transition, transitions};
use crate::commitment::Schedule;
use crate::dispatch::AreaHours;
use crate::indices::{Basis, Totals, hourly_totals};
use crate::sample::{Grouping, Hourly, Meter, Steps};
use crate::storage::{Flows, Ledger, StoreHour};

pub struct YearLog {
    pub number: u32,
    /// The position of its chronology.
    pub weather: usize,
    /// Each column's name and its value in every hour. Powers are means over the hour.
    pub columns: Vec<(String, Vec<f64>)>,
    /// In order of time.
    pub transitions: Vec<Transition>,
    pub outages: Vec<Outage>,
    /// The MWh lost at each bus, where there are any.
    pub curtailment: BTreeMap<(Hour, Basis, BusIx), f64>,
    /// The hourly means of the scenario's logged branches.
    pub flows: Vec<Vec<f64>>,
    /// If the scenario logs the dispatch, each unit's mean MW in every hour.
    pub outputs: Vec<(UnitIx, Vec<f64>)>,
    /// If the dispatch respects the network.
    pub areas: Vec<AreaHours>,
    /// By main basis.
    pub stores: Vec<(Basis, Vec<StoreHour>)>,
}

impl YearLog {
    pub fn new(history: History<'_>) -> Self {
        Self {
            number: history.year.number,
            columns: columns(history),
            transitions: transitions(history),
            outages: outages(history),
            curtailment: curtailment(history),
            flows: history.flows.to_vec(),
            outputs: (history.dispatch.iter().flat_map(|dispatch| &dispatch.hours))
                .flat_map(|hours| hours.units.iter_enumerated())
                .filter(|(_, output)| !output.is_empty())
                .map(|(unit, output)| (unit, output.clone()))
                .collect(),
            areas: (history
                .dispatch
                .and_then(|dispatch| dispatch.hours.as_ref()?.network.as_ref()))
            .map_or(Vec::new(), |network| network.areas.clone()),
            weather: history.scenario.system.weather_of(&history.year.drawn),
            stores: history
                .outcomes
                .iter()
                .filter(|(basis, _)| basis.is_main())
                .map(|(basis, outcome)| (*basis, outcome.ledger.hours.clone()))
                .collect(),
        }
    }

    pub fn without_rows(mut self) -> Self {
        self.columns.iter_mut().for_each(|(_, values)| values.clear());
        self.transitions.clear();
        self.outages.clear();
        self.curtailment.clear();
        self.stores.clear();
        self.areas.iter_mut().for_each(|area| *area = AreaHours::default());
        self.outputs.iter_mut().for_each(|(_, output)| output.clear());
        self.flows.iter_mut().for_each(Vec::clear);
        self
    }
}

/// What the columns of each start-up class begin with.
pub fn class_prefixes(scenario: &Scenario) -> Vec<String> {
    let limits = &scenario.settings.indices.startup_classes_min;
    let slowest = format!("non_spinning_over_{}min", limits.last().unwrap_or(&0));
    limits.iter().map(|limit| format!("non_spinning_{limit}min")).chain([slowest]).collect()
}

fn columns(history: History<'_>) -> Vec<(String, Vec<f64>)> {
    let History { scenario, year, schedule, outcomes, .. } = history;
    let system = &scenario.system;
    let calendar = history.calendar();
    let hours = 0..calendar.hours() as Hour;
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
    let meter = Meter::new((0..calendar.hours()).map(|hour| hour..hour + 1));
    let available = meter.read(year.available(), actual, &by_technology);
    let mut stores = Vec::new();
    let mut with_stores = |name: &str, basis: Basis, mut total: Vec<f64>| {
        let outcome = if basis == Basis::Spinning {
            history.as_operated()
        } else {
            history.system_wide(basis)
        };
        if let Some(outcome) = outcome.filter(|_| !system.stores.is_empty()) {
            let mut offer = vec![0.0; total.len()];
            add_mean_of_steps(&outcome.ledger.offer, &mut offer);
            total.iter_mut().zip(&offer).for_each(|(total, offer)| *total += offer);
            stores.push((format!("stores_{name}_mw"), offer));
        }
        (format!("{name}_mw"), total)
    };
    let mut columns = vec![
        ("load_mw".into(), hourly(&actual.load)),
        with_stores("available", Basis::Static, sum(&available)),
    ];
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
        columns.extend([
            with_stores("synchronised", Basis::Spinning, total),
            ("required_reserve_mw".into(), required),
        ]);
        if scenario.settings.load.short_term_error > 0.0 {
            columns.push(("forecast_load_mw".into(), hourly(&year.forecast.load)));
        }
        details.extend(named("synchronised").zip(synchronised));
        let classes = class_prefixes(scenario).into_iter().map(|class| format!("{class}_mw"));
        details.extend(classes.zip(idle_powers(history, &meter, schedule)));
    }

    let mut totals = Vec::new();
    for (basis, outcome) in outcomes {
        hourly_totals(outcome, calendar, &system.network, &mut totals);
        let mut add = |name: &str, value: fn(&Totals) -> f64| {
            let mut values = vec![value(&Totals::default()); calendar.hours()];
            totals.iter().for_each(|(hour, totals)| values[*hour] = value(totals));
            columns.push((format!("{}_{name}", basis.name()), values));
        };
        add("shortfall_mwh", |totals| totals.unserved_mwh);
        add("failure_h", |totals| totals.lost_h);
        add("marginal_h", |totals| totals.marginal_h);
        add("healthy_h", |totals| (1.0 - totals.lost_h - totals.marginal_h).max(0.0));
    }
    columns.extend(details.into_iter().chain(stores));
    for (basis, outcome) in outcomes.iter().filter(|_| !system.stores.is_empty()) {
        let totals = store_totals(system, &outcome.ledger, calendar.hours());
        columns.extend(totals.map(|(name, values)| (format!("{}_{name}", basis.name()), values)));
    }
    if let Some(dispatch) = history.dispatch.and_then(|dispatch| dispatch.hours.as_ref()) {
        let outputs = system.technologies().into_iter().zip(&dispatch.technologies);
        columns.extend(outputs.map(|(name, hourly)| (format!("output_{name}_mw"), hourly.clone())));
        let balance = [
            ("curtailed_mw", &dispatch.curtailed),
            ("excess_mw", &dispatch.excess),
            ("ramp_shortfall_mw", &dispatch.ramp_shortfall),
            ("price", &dispatch.price),
        ];
        columns.extend(balance.map(|(name, hourly)| (name.to_owned(), hourly.clone())));
        columns.extend(
            dispatch.network.iter().map(|network| ("losses_mw".to_owned(), network.losses.clone())),
        );
    }
    columns
}

/// Over all storage, and over all demand response.
fn store_totals(system: &System, ledger: &Ledger, hours: usize) -> [(&'static str, Vec<f64>); 8] {
    let names = [
        "stored_mwh",
        "charge_mw",
        "discharge_mw",
        "inflow_kept_mw",
        "inflow_passed_mw",
        "storage_loss_mw",
        "demand_response_mw",
        "payback_mw",
    ];
    let mut totals = names.map(|name| (name, vec![0.0; hours]));
    totals[0].1.fill(
        system
            .stores
            .iter()
            .filter(|store| store.is_storage())
            .fold(0.0, |sum, store| sum + store.energy_mwh),
    );
    for &StoreHour { hour, store, level_mwh, flows } in &ledger.hours {
        let store = &system.stores[store];
        let Flows { charge, discharge, inflow_kept, inflow_passed, loss, .. } = flows;
        let values = match store.is_storage() {
            true => [
                level_mwh - store.energy_mwh,
                charge,
                discharge,
                inflow_kept,
                inflow_passed,
                loss,
                0.0,
                0.0,
            ],
            false => [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, discharge, charge],
        };
        for ((_, total), value) in totals.iter_mut().zip(values) {
            total[hour as usize] = (total[hour as usize] + value).max(0.0);
        }
    }
    totals
}

fn curtailment(history: History<'_>) -> BTreeMap<(Hour, Basis, BusIx), f64> {
    let mut energies = BTreeMap::new();
    for (basis, outcome) in history.outcomes {
        for interval in &outcome.intervals {
            for &(bus, mw) in outcome.curtailment(interval).iter().flat_map(|cuts| &cuts.by_bus) {
                *energies.entry((hour_of(interval.start), *basis, bus)).or_insert(0.0) +=
                    mw * hours(interval.end - interval.start);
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
fn idle_powers(history: History<'_>, meter: &Meter, schedule: &Schedule) -> Vec<Vec<f64>> {
    /// A smaller difference is rounding.
    const ROUNDING_MW: f64 = 1e-9;
    let scenario = history.scenario;
    let classes = history.scenario.startup_classes().len();
    let by_class = Grouping::new(&scenario.system, classes, |unit| scenario.startup_class(unit));
    let [mut idle, on] = [schedule.available(history.year), &schedule.synchronised]
        .map(|units| meter.read(units, history.year.actual(), &by_class));
    for (idle, on) in std::iter::zip(&mut idle, on) {
        idle.iter_mut()
            .zip(on)
            .for_each(|(idle, on)| *idle = if *idle - on > ROUNDING_MW { *idle - on } else { 0.0 });
    }
    let stores = history.as_operated().map(|outcome| &outcome.ledger.classes);
    for (idle, [idle_stores, _]) in idle.iter_mut().zip(stores.into_iter().flatten()) {
        add_mean_of_steps(idle_stores, idle);
    }
    idle
}

fn add_mean_of_steps(steps: &[(Ticks, Watts)], means: &mut [f64]) {
    if !steps.is_empty() {
        let mut steps = Steps::new(steps);
        means
            .iter_mut()
            .zip(0..)
            .for_each(|(mean, hour)| *mean += steps.energy(hour * HOUR..(hour + 1) * HOUR));
    }
}
