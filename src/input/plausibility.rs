//! Warnings of input that is valid, but more likely a mistake.

use super::reader::Reader;
use crate::error::Place;
use crate::model::{Enumeration, Frequency, Method, Scenario, Settings, megawatts};

/// No single unit comes near this. A row for a whole fleet may, so it is only a warning.
pub const LARGEST_UNIT_MW: f64 = 10_000.0;

/// `load` is where the load stands.
pub fn check_sizes(reader: &Reader, scenario: &Scenario, load: Place) {
    let (system, peak_mw) = (&scenario.system, megawatts(scenario.peak_load()));
    let stores = system.stores.iter().map(|store| store.power);
    let capacity_mw =
        megawatts(system.units.iter().map(|unit| unit.installed()).chain(stores).sum());
    let doubt = match peak_mw / capacity_mw {
        ratio if ratio > 100.0 => {
            "is far above all capacity; is the load in kW, or the capacity in GW?"
        }
        ratio if ratio > 1.0 => "is above all capacity, so load is lost even with no outage",
        ratio if ratio < 0.02 => {
            "is far below the capacity; is the capacity in kW, or the load per unit or in GW?"
        }
        _ => return,
    };
    reader.warn(
        load,
        format!("with {capacity_mw:.1} MW installed, the peak of {peak_mw:.1} MW {doubt}"),
    );
}

pub fn check_settings(reader: &Reader, settings: &Settings, place: impl Fn(&[&str]) -> Place) {
    let simulation = &settings.simulation;
    let is_set =
        serde_json::json!(settings.enumeration) != serde_json::json!(Enumeration::default());
    for (key, is_set, method) in [
        (&["simulation", "control_variate"][..], simulation.control_variate, Method::Sequential),
        (
            &["simulation", "importance_sampling"],
            simulation.importance_sampling,
            Method::NonSequential,
        ),
        (
            &["simulation", "frequency"],
            simulation.frequency != Frequency::default(),
            Method::NonSequential,
        ),
        (
            &["simulation", "states_per_year"],
            simulation.states_per_year.is_some(),
            Method::NonSequential,
        ),
        (&["enumeration"], is_set, Method::Enumeration),
    ] {
        if is_set && simulation.method != method {
            let cause = format!(
                "`{}` is not used, as `simulation.method` is not \"{}\"",
                key.join("."),
                method.name()
            );
            reader.warn(place(key), cause);
        }
    }
    let percent = settings.reserve.load_percent;
    if percent > 0.0 && percent < 0.5 {
        reader.warn(
            place(&["reserve", "load_percent"]),
            format!(
                "`reserve.load_percent` is a percentage, so this is only {percent} % of the load"
            ),
        );
    }
    for (key, deviation) in [
        (["load", "long_term_error"], settings.load.long_term_error),
        (["load", "short_term_error"], settings.load.short_term_error),
        (["wind", "short_term_error"], settings.wind.short_term_error),
    ] {
        if deviation >= 0.5 {
            reader.warn(
                place(&key),
                format!("`{}` is a fraction, so this is {} %", key.join("."), 100.0 * deviation),
            );
        }
    }
}
