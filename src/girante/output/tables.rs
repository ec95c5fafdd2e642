//! The columns of each table of a result. `docs/results.md` describes them for users.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{ArrayRef, BooleanArray, DictionaryArray, Float64Array, Int32Array, StringArray};
use girante_engine::indices::{Basis, Event, PeriodIndices, ReserveTotals, ReservoirDay, Totals};
use girante_engine::network::{Cause, WellBeing};
use girante_engine::simulation::{Transition, TransitionKind, YearLog, YearRecord, class_prefixes};
use girante_model::{Calendar, HOUR, Part, Period, Scenario, Ticks, hours, megawatts};

use super::parquet::Rows;

pub fn years(scenario: &Scenario, records: &[YearRecord]) -> Rows {
    let mut rows = Rows::default();
    let system = &scenario.system;
    let year_h =
        |record: &YearRecord| scenario.system.chronology(&record.drawn).calendar.hours() as f64;
    rows.integers("year", records.iter().map(|record| record.number.into()));
    for (position, set) in scenario.system.sets.iter().enumerate() {
        if let Some(name) = &set.name {
            let drawn =
                records.iter().map(|record| set.alternatives[record.drawn[position]].name.as_str());
            rows.texts(&format!("series_{name}"), drawn);
        }
    }
    rows.numbers("length_h", records.iter().map(year_h));
    rows.numbers("load_level", records.iter().map(|record| record.load_level));

    for (position, basis) in Basis::all_of(scenario).iter().enumerate() {
        let healthy_h = |record: &YearRecord| {
            let Totals { lost_h, marginal_h, .. } = record.bases[position].totals;
            (year_h(record) - lost_h - marginal_h).max(0.0)
        };
        rows.numbers(&format!("{}_healthy_h", basis.name()), records.iter().map(healthy_h));
        for (kind, name) in ["discharge", "demand_response"]
            .iter()
            .enumerate()
            .filter(|_| !system.stores.is_empty())
        {
            rows.numbers(
                &format!("{}_{name}_mwh", basis.name()),
                records.iter().map(|record| record.bases[position].store_use[kind]),
            );
        }
        let mut add = |name: &str, value: &dyn Fn(&Totals) -> f64| {
            let values = records.iter().map(|record| value(&record.bases[position].totals));
            rows.numbers(&format!("{}_{name}", basis.name()), values);
        };
        add("lole_h", &|totals| totals.lost_h);
        add("eens_mwh", &|totals| totals.unserved_mwh);
        add("lolf", &|totals| totals.entries(WellBeing::Failure));
        add("lole_days", &|totals| totals.lost_days);
        add("marginal_h", &|totals| totals.marginal_h);

        add("f_marginal", &|totals| totals.entries(WellBeing::Marginal));
        add("f_healthy", &|totals| totals.entries(WellBeing::Healthy));
        if scenario.has_bus_costs() && basis.is_main() {
            add("lolc", &|totals| totals.cost_millions * 1e6);
        } else if let Some(voll) = scenario.settings.indices.voll_per_mwh {
            add("lolc", &|totals| totals.unserved_mwh * voll);
        }
    }

    if Basis::all_of(scenario).contains(&Basis::Spinning) {
        let mut add = |name: &str, value: &dyn Fn(&ReserveTotals, f64) -> f64| {
            rows.numbers(
                name,
                records
                    .iter()
                    .filter_map(|record| Some(value(record.reserve.as_ref()?, year_h(record)))),
            );
        };
        add("spinning_mean_reserve_mw", &|totals, year_h| totals.reserve_mwh / year_h);
        for (class, prefix) in class_prefixes(scenario).iter().enumerate() {
            add(&format!("{prefix}_etp_mw"), &|totals, year_h| {
                totals.classes[class].available_mwh / year_h
            });
            add(&format!("{prefix}_ep_mw"), &|totals, year_h| {
                totals.classes[class].idle_mwh / year_h
            });
            add(&format!("{prefix}_eh_h"), &|totals, _| totals.classes[class].exhausted_h);
            add(&format!("{prefix}_ef"), &|totals, _| totals.classes[class].exhaustions);
            add(&format!("{prefix}_restored_mw"), &|totals, _| totals.classes[class].restored_mw);
            add(&format!("{prefix}_efr"), &|totals, _| totals.classes[class].restorations);
        }
    }
    for (position, name) in
        system.technologies().iter().enumerate().filter(|_| scenario.reports_production())
    {
        let produced = || records.iter().map(|record| &record.production[position]);
        rows.numbers(&format!("output_{name}_mwh"), produced().map(|totals| totals.energy_mwh));
        rows.numbers(&format!("output_{name}_cost"), produced().map(|totals| totals.cost));
        rows.numbers(&format!("output_{name}_starts"), produced().map(|totals| totals.starts));
    }
    if scenario.reports_production() {
        let energies = || records.iter().filter_map(|record| record.energy);
        rows.numbers("load_mwh", energies().map(|energy| energy.load_mwh));
        rows.numbers("curtailed_mwh", energies().map(|energy| energy.curtailed_mwh));
        rows.numbers("excess_mwh", energies().map(|energy| energy.excess_mwh));
        rows.numbers("ramp_shortfall_mwh", energies().map(|energy| energy.ramp_shortfall_mwh));
    }
    rows
}

pub fn events(scenario: &Scenario, records: &[YearRecord]) -> Rows {
    let mut all: Vec<(&YearRecord, Basis, &Event)> = Vec::new();
    for record in records {
        for basis in &record.bases {
            all.extend(basis.events.iter().map(|event| (record, basis.basis, event)));
        }
    }
    let events = || all.iter().map(|&(.., event)| event);
    let mut rows = Rows::default();
    rows.integers("year", all.iter().map(|(record, ..)| record.number.into()));
    rows.texts("basis", all.iter().map(|(_, basis, _)| basis.name()));
    rows.numbers("start_h", events().map(|event| hours(event.start)));
    rows.timestamps(all.iter().map(|(record, _, event)| {
        (&scenario.system.chronology(&record.drawn).calendar, event.start)
    }));
    rows.numbers("duration_h", events().map(|event| hours(event.end - event.start)));
    rows.numbers("energy_mwh", events().map(|event| event.energy_mwh));
    rows.numbers("peak_mw", events().map(|event| megawatts(event.peak)));
    if scenario.has_network() {
        rows.texts("cause", events().map(|event| Cause::largest(&event.by_cause_mwh).name()));
        for cause in
            Cause::ALL.into_iter().filter(|&cause| cause != Cause::Voltage || scenario.is_ac())
        {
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

pub fn trajectories(calendar: &Calendar, year: u32, columns: Vec<(String, Vec<f64>)>) -> Rows {
    let hours = 0..columns[0].1.len() as i64;
    let mut rows = Rows::default();
    rows.integers("year", hours.clone().map(|_| year.into()));
    rows.integers("hour", hours.clone());
    rows.timestamps(hours.map(|hour| (calendar, hour * HOUR)));
    for (name, values) in columns {
        rows.array(&name, Float64Array::from(values));
    }
    rows
}

/// One unit's rows.
pub fn dispatch(year: u32, unit: &str, output: &[f64]) -> Rows {
    let mut rows = Rows::default();
    rows.integers("year", output.iter().map(|_| year.into()));
    rows.integers("hour", 0..output.len() as i64);
    rows.texts("unit", output.iter().map(|_| unit));
    rows.numbers("output_mw", output.iter().copied());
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
    rows.array("kind", coded(TransitionKind::NAMES.into(), |transition| transition.kind as usize));
    rows.numbers("capacity_mw", all().map(|transition| megawatts(transition.capacity)));
    rows
}

pub fn outages(scenario: &Scenario, log: &YearLog) -> Rows {
    let system = &scenario.system;
    let all = || log.outages.iter();
    let kind = |part: Part| match part {
        Part::Unit(_) => "unit",
        Part::Store(_) => "store",
        Part::Branch(_) => "branch",
    };
    let mut rows = Rows::default();
    rows.integers("year", all().map(|_| log.number.into()));
    rows.texts("kind", all().map(|outage| kind(outage.part)));
    rows.texts("id", all().map(|outage| system.id(outage.part)));
    rows.texts("cause", all().map(|outage| outage.cause));
    rows.numbers("start_h", all().map(|outage| hours(outage.times[0])));
    rows.numbers("end_h", all().map(|outage| hours(outage.times[1])));
    rows.numbers("capacity_mw", all().map(|outage| megawatts(system.connection(outage.part).1)));
    rows
}

pub fn stores(scenario: &Scenario, log: &YearLog) -> Rows {
    let all =
        || log.stores.iter().flat_map(|(basis, hours)| hours.iter().map(move |hour| (basis, hour)));
    let mut rows = Rows::default();
    rows.integers("year", all().map(|_| log.number.into()));
    rows.integers("hour", all().map(|(_, row)| row.hour));
    rows.texts("basis", all().map(|(basis, _)| basis.name()));
    rows.texts("store", all().map(|(_, row)| scenario.system.stores[row.store].id.as_str()));
    rows.numbers("level_mwh", all().map(|(_, row)| row.level_mwh));
    rows.numbers("charge_mw", all().map(|(_, row)| row.flows.charge));
    rows.numbers("discharge_mw", all().map(|(_, row)| row.flows.discharge));
    rows.numbers("inflow_kept_mw", all().map(|(_, row)| row.flows.inflow_kept));
    rows.numbers("inflow_passed_mw", all().map(|(_, row)| row.flows.inflow_passed));
    rows.numbers("loss_mw", all().map(|(_, row)| row.flows.loss));
    rows.numbers("outage_h", all().map(|(_, row)| row.flows.outage_h));
    rows.numbers("inflow_spilled_mw", all().map(|(_, row)| row.flows.inflow_spilled));
    rows.numbers("energy_mwh", all().map(|(_, row)| scenario.system.stores[row.store].energy_mwh));
    rows
}

pub fn reservoirs(scenario: &Scenario, days: &[ReservoirDay]) -> Rows {
    let system = &scenario.system;
    let weather = |day: &ReservoirDay| {
        system.weather.map_or("", |set| system.sets[set].alternatives[day.weather].name.as_str())
    };
    let mut rows = Rows::default();
    rows.texts("store", days.iter().map(|day| system.stores[day.store].id.as_str()));
    rows.texts("weather", days.iter().map(weather));
    rows.integers("years", days.iter().map(|day| day.years.into()));
    rows.integers("day", days.iter().map(|day| day.day as i64));
    rows.numbers("level_mwh", days.iter().map(|day| day.level_mwh));
    rows.numbers("min_level_mwh", days.iter().map(|day| day.band_mwh[0]));
    rows.numbers("max_level_mwh", days.iter().map(|day| day.band_mwh[1]));
    rows
}

pub fn periods(scenario: &Scenario, period: Period, all: &[PeriodIndices]) -> Rows {
    let calendar = scenario.system.calendar();
    let starts = || all.iter().map(|period| period.extent.first_hour);
    let mut rows = Rows::default();
    match period {
        Period::Hour | Period::Day => rows.integers("hour", starts().map(|hour| hour as i64)),
        Period::Week => rows.integers("week", 1..all.len() as i64 + 1),
        Period::Month => rows.integers(
            "month",
            (calendar.month_and_hour(0).0 as i64..).take(all.len()).map(|month| month % 12 + 1),
        ),
    }
    rows.timestamps(starts().map(|hour| (calendar, hour as Ticks * HOUR)));
    rows.numbers("length_h", all.iter().map(|period| period.extent.hours));

    for (position, (basis, _)) in all[0].bases.iter().enumerate() {
        let entries: Vec<_> = all.iter().map(|period| period.bases[position].1.entries()).collect();
        rows.estimates(basis.name(), &entries);
    }
    for (class, prefix) in
        class_prefixes(scenario).iter().enumerate().take(all[0].non_spinning.len())
    {
        let entries: Vec<_> =
            all.iter().map(|period| period.non_spinning[class].entries().into()).collect();
        rows.estimates(prefix, &entries);
    }
    rows
}
