//! The columns of each table of a result. `docs/results.md` describes them for users.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{ArrayRef, BooleanArray, DictionaryArray, Float64Array, Int32Array, StringArray};

use super::parquet::Rows;
use crate::indices::{Basis, Event, PeriodIndices, ReserveTotals, Totals};
use crate::model::{HOUR, Period, Scenario, Ticks, hours, megawatts};
use crate::network::{Cause, State};
use crate::simulation::{Kind, Transition, YearLog, YearRecord};

pub fn years(scenario: &Scenario, records: &[YearRecord]) -> Rows {
    let mut rows = Rows::default();
    let year_h = scenario.system.calendar.hours() as f64;
    rows.integers("year", records.iter().map(|record| record.number.into()));
    for (position, set) in scenario.system.sets.iter().enumerate() {
        if let Some(name) = &set.name {
            let drawn =
                records.iter().map(|record| set.alternatives[record.drawn[position]].name.as_str());
            rows.texts(&format!("series_{name}"), drawn);
        }
    }
    rows.numbers("load_level", records.iter().map(|record| record.load_level));

    for (position, basis) in Basis::all_of(scenario).iter().enumerate() {
        let mut add = |name: &str, value: &dyn Fn(&Totals) -> f64| {
            let values = records.iter().map(|record| value(&record.bases[position].totals));
            rows.numbers(&format!("{}_{name}", basis.name()), values);
        };
        add("lole_h", &|totals| totals.lost_h);
        add("eens_mwh", &|totals| totals.unserved_mwh);
        add("lolf", &|totals| totals.entries(State::Failure));
        add("lole_days", &|totals| totals.lost_days);
        add("marginal_h", &|totals| totals.marginal_h);
        add("healthy_h", &|totals| (year_h - totals.lost_h - totals.marginal_h).max(0.0));
        add("f_marginal", &|totals| totals.entries(State::Marginal));
        add("f_healthy", &|totals| totals.entries(State::Healthy));
        if scenario.has_bus_costs() && basis.is_main() {
            add("lolc", &|totals| totals.cost_millions * 1e6);
        } else if let Some(voll) = scenario.settings.indices.voll_per_mwh {
            add("lolc", &|totals| totals.unserved_mwh * voll);
        }
    }

    if Basis::all_of(scenario).contains(&Basis::Spinning) {
        let mut add = |name: &str, value: &dyn Fn(&ReserveTotals) -> f64| {
            rows.numbers(name, records.iter().flat_map(|record| &record.reserve).map(value));
        };
        add("spinning_mean_reserve_mw", &|totals| totals.reserve_mwh / year_h);
        for (class, prefix) in scenario.class_prefixes().iter().enumerate() {
            add(&format!("{prefix}_etp_mw"), &|totals| {
                totals.classes[class].available_mwh / year_h
            });
            add(&format!("{prefix}_ep_mw"), &|totals| totals.classes[class].idle_mwh / year_h);
            add(&format!("{prefix}_eh_h"), &|totals| totals.classes[class].exhausted_h);
            add(&format!("{prefix}_ef"), &|totals| totals.classes[class].exhaustions);
            add(&format!("{prefix}_restored_mw"), &|totals| totals.classes[class].restored_mw);
            add(&format!("{prefix}_efr"), &|totals| totals.classes[class].restorations);
        }
    }
    rows
}

pub fn events(scenario: &Scenario, records: &[YearRecord]) -> Rows {
    let mut all: Vec<(u32, Basis, &Event)> = Vec::new();
    for record in records {
        for basis in record.bases.iter().filter(|record| record.basis.is_main()) {
            all.extend(basis.events.iter().map(|event| (record.number, basis.basis, event)));
        }
    }
    let events = || all.iter().map(|&(.., event)| event);
    let mut rows = Rows::default();
    rows.integers("year", all.iter().map(|&(year, ..)| year.into()));
    rows.texts("basis", all.iter().map(|(_, basis, _)| basis.name()));
    rows.numbers("start_h", events().map(|event| hours(event.start)));
    rows.timestamps(&scenario.system.calendar, events().map(|event| event.start));
    rows.numbers("duration_h", events().map(|event| hours(event.end - event.start)));
    rows.numbers("energy_mwh", events().map(|event| event.energy_mwh));
    rows.numbers("peak_mw", events().map(|event| megawatts(event.peak)));
    if scenario.has_network() {
        rows.texts("cause", events().map(|event| Cause::largest(&event.by_cause_mwh).name()));
        for cause in Cause::ALL {
            rows.numbers(
                &format!("{}_mwh", cause.name()),
                events().map(|event| event.by_cause_mwh[cause as usize]),
            );
        }
    }
    rows.array(
        "under_way",
        BooleanArray::from(events().map(|event| event.under_way).collect::<Vec<_>>()),
    );
    rows
}

pub fn trajectories(scenario: &Scenario, year: u32, columns: Vec<(String, Vec<f64>)>) -> Rows {
    let hours = 0..columns[0].1.len() as i64;
    let mut rows = Rows::default();
    rows.integers("year", hours.clone().map(|_| year.into()));
    rows.integers("hour", hours.clone());
    rows.timestamps(&scenario.system.calendar, hours.map(|hour| hour * HOUR));
    for (name, values) in columns {
        rows.array(&name, Float64Array::from(values));
    }
    rows
}

pub fn transitions(scenario: &Scenario, log: &YearLog) -> Rows {
    let all = || log.transitions.iter();
    let coded = |names: Vec<&str>, code: fn(&Transition) -> usize| {
        let codes = Int32Array::from_iter_values(all().map(|transition| code(transition) as i32));
        DictionaryArray::<Int32Type>::new(codes, Arc::new(StringArray::from(names)) as ArrayRef)
    };
    let ids = scenario.system.units.iter().map(|unit| unit.id.as_str()).collect();
    let mut rows = Rows::default();
    rows.integers("year", all().map(|_| log.number.into()));

    rows.numbers("time_h", all().map(|transition| hours(transition.time)));
    rows.array("unit", coded(ids, |transition| transition.unit.index()));
    rows.array("kind", coded(Kind::NAMES.into(), |transition| transition.kind as usize));
    rows.numbers("capacity_mw", all().map(|transition| megawatts(transition.capacity)));
    rows
}

pub fn periods(scenario: &Scenario, period: Period, all: &[PeriodIndices]) -> Rows {
    let calendar = &scenario.system.calendar;
    let starts = || all.iter().map(|period| period.hours.start);
    let mut rows = Rows::default();
    match period {
        Period::Hour | Period::Day => rows.integers("hour", starts().map(|hour| hour as i64)),
        Period::Week => rows.integers("week", 1..all.len() as i64 + 1),
        Period::Month => {
            rows.integers("month", starts().map(|hour| calendar.month_and_hour(hour).0 as i64 + 1))
        }
    }
    rows.timestamps(calendar, starts().map(|hour| hour as Ticks * HOUR));
    rows.numbers("length_h", all.iter().map(|period| period.hours.len() as f64));

    for (position, (basis, _)) in all[0].bases.iter().enumerate() {
        let entries: Vec<_> = all.iter().map(|period| period.bases[position].1.entries()).collect();
        rows.estimates(basis.name(), &entries);
    }
    for (class, prefix) in
        scenario.class_prefixes().iter().enumerate().take(all[0].non_spinning.len())
    {
        let entries: Vec<_> =
            all.iter().map(|period| period.non_spinning[class].entries().into()).collect();
        rows.estimates(prefix, &entries);
    }
    rows
}
