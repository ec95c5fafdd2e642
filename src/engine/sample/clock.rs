//! Rates that follow a profile, as clocks that run fast and slow.
//!
//! A time to failure or repair is drawn at the nominal rate, and then spent on a clock whose speed is
//! the profile. For an exponential time that is exactly a rate which varies.

use std::collections::HashMap;

use girante_model::{LONGEST_LEAD_H, ProfileIx, System, Unit};

/// How long before hour 0 a process begins, so that by any warm-up it has forgotten how it began.
/// `rate` is how fast it forgets, per hour.
pub fn run_in_h(rate: f64) -> f64 {
    (3 * LONGEST_LEAD_H) as f64 + (20.0 / rate).min(1e7)
}

/// The clock of each profile that any rate follows.
pub struct Clocks(HashMap<ProfileIx, Clock>);

#[derive(Default)]
struct Clock {
    /// At the start of each hour, and at the end of the year.
    readings: Vec<f64>,
    alternative: Option<usize>,
}

impl Clocks {
    pub fn new(system: &System) -> Self {
        let network = &system.network;
        let outages = (system.stores.iter().map(|store| store.outages))
            .chain(network.branches.iter().map(|branch| branch.outages))
            .chain(network.common_modes.iter().map(|mode| mode.outages));

        let profiles = outages
            .flatten()
            .map(|outages| outages.profiles)
            .chain(system.units.iter().map(Unit::rate_profiles));
        Self(
            profiles
                .flat_map(|profiles| profiles.iter())
                .map(|profile| (profile, Clock::default()))
                .collect(),
        )
    }

    pub fn set(&mut self, system: &System, drawn: &[usize]) {
        for (&index, clock) in &mut self.0 {
            if clock.alternative != Some(drawn[index.set]) {
                clock.alternative = Some(drawn[index.set]);
                let profile = system.profile(index, drawn);
                let calendar = &system.chronology(drawn).calendar;
                let mut reading = 0.0;
                clock.readings.resize(calendar.hours() + 1, 0.0);
                for (hour, slot) in clock.readings[1..].iter_mut().enumerate() {
                    reading += profile.at(calendar, hour);
                    *slot = reading;
                }
            }
        }
    }

    /// The mean speed over the year, kept a little above zero so that every state can be left.
    pub fn mean(&self, profile: Option<ProfileIx>) -> f64 {
        profile.map_or(1.0, |profile| {
            let readings = &self.0[&profile].readings;
            (readings[readings.len() - 1] / (readings.len() - 1) as f64).max(1e-15)
        })
    }

    /// When the clock has run for `nominal_h` since `time_h`. The year repeats before and after.
    pub fn after(&self, profile: Option<ProfileIx>, time_h: f64, nominal_h: f64) -> f64 {
        let Some(profile) = profile else { return time_h + nominal_h };
        let readings = &self.0[&profile].readings;
        let last = readings.len() - 2;
        let year_h = (last + 1) as f64;
        let lap = readings[last + 1];
        if lap == 0.0 {
            return f64::INFINITY;
        }
        let within = time_h.rem_euclid(year_h);
        let hour = (within as usize).min(last);
        let target = readings[hour]
            + (within - hour as f64) * (readings[hour + 1] - readings[hour])
            + nominal_h;
        let rest = target % lap;
        let hour = readings.partition_point(|&reading| reading <= rest) - 1;
        let fraction = (rest - readings[hour]) / (readings[hour + 1] - readings[hour]);
        (time_h - within + ((target - rest) / lap).round() * year_h + hour as f64 + fraction)
            .max(time_h)
    }
}
