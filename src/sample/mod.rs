//! Everything random: streams, outage timelines, the year's series and forecast errors.

mod branches;
mod conditions;
mod hourly;
mod meter;
mod outages;
mod stream;
mod tally;
mod timeline;

use std::ops::Range;

use rand::RngExt;
use rand_distr::StandardNormal;

pub use conditions::Conditions;
pub use hourly::Hourly;
pub use meter::{Grouping, Meter};
pub use tally::Tally;
pub use timeline::{Steps, Switch, Timeline};

use crate::model::{BranchIx, HOUR, Hour, Scenario, SeriesSet, Ticks, Watts};
use branches::BranchOutages;
use outages::Fleet;
use stream::{Component, Purpose, Streams};

/// One random year, from its warm-up to as far past its end as the scheduler looks.
pub struct Year {
    pub number: u32,
    /// The alternative of each set.
    pub drawn: Vec<usize>,
    /// The factor that the long-term error puts on the load.
    pub load_level: f64,
    /// From the start of the warm-up to the end of the year.
    pub time: Range<Ticks>,
    /// On while a unit has not failed.
    pub working: Timeline,
    /// On while a unit is not in maintenance. The same every year.
    pub in_service: Timeline,
    /// On while a branch is in service. Only drawn for a network.
    pub branches: Timeline<BranchIx>,
    /// What the scheduler knows.
    pub forecast: Conditions,
    /// Present if there is maintenance.
    available: Option<Timeline>,
    /// Present if there are short-term errors.
    actual: Option<Conditions>,
}

impl Year {
    /// On while a unit is neither failed nor in maintenance.
    pub fn available(&self) -> &Timeline {
        self.available.as_ref().unwrap_or(&self.working)
    }

    /// The load and capacities that come true.
    pub fn actual(&self) -> &Conditions {
        self.actual.as_ref().unwrap_or(&self.forecast)
    }
}

/// Draws any year of a scenario, reusing its buffers.
pub struct Sampler<'a> {
    scenario: &'a Scenario,
    nominal_load: Hourly<Watts>,
    fleet: Fleet<'a>,
    branches: Option<BranchOutages<'a>>,
    sets: Vec<Component>,
    errors: Hourly<f64>,
    year: Year,
}

impl<'a> Sampler<'a> {
    /// `margins` holds the hours to draw before the year, at least one, and after it.
    pub fn new(scenario: &'a Scenario, (before, after): (Hour, Hour)) -> Self {
        let system = &scenario.system;
        let hours = -before..system.calendar.hours() as Hour + after;
        let nominal = scenario.nominal_load();
        let nominal_load = Hourly::cyclic(hours.clone(), nominal.len(), |hour| nominal[hour]);
        let forecast = Conditions::new(scenario, &nominal_load);
        let settings = &scenario.settings;
        let has_errors =
            settings.load.short_term_error > 0.0 || settings.wind.short_term_error > 0.0;
        let with_look_ahead = hours.start * HOUR..hours.end * HOUR;
        let time = with_look_ahead.start..system.calendar.end();
        Self {
            scenario,
            fleet: Fleet::new(system, time.clone()),
            branches: scenario.has_network().then(|| BranchOutages::new(system, -HOUR..time.end)),
            sets: (system.sets.iter())
                .map(|set| Component::new(set.name.as_deref().unwrap_or_default()))
                .collect(),
            errors: Hourly::new(hours),
            year: Year {
                number: 0,
                drawn: Vec::new(),
                load_level: 1.0,
                time,
                working: Timeline::default(),
                in_service: Timeline::outside(
                    &system.maintenance,
                    system.units.len(),
                    &system.calendar,
                    with_look_ahead,
                ),
                branches: Timeline::default(),
                available: (!system.maintenance.is_empty()).then(Timeline::default),
                actual: has_errors.then(|| forecast.clone()),
                forecast,
            },
            nominal_load,
        }
    }

    pub fn draw(&mut self, number: u32) -> &Year {
        let (settings, system) = (&self.scenario.settings, &self.scenario.system);
        let streams = Streams::new(settings.simulation.seed, number);
        let year = &mut self.year;
        year.number = number;
        year.drawn.clear();
        year.drawn.extend(std::iter::zip(&system.sets, &self.sets).map(|(set, &component)| {
            alternative(set, streams.get(component, Purpose::Series).random())
        }));

        self.fleet.draw(streams, &mut year.working);
        if let Some(available) = &mut year.available {
            available.set_to_both(&year.working, &year.in_service);
        }

        if let Some(branches) = &mut self.branches {
            branches.draw(streams, &mut year.branches);
        }

        let long_term = settings.load.long_term_error;
        if long_term > 0.0 {
            let mut stream = streams.get(Component::SYSTEM, Purpose::LoadLevel);
            year.load_level = factor(long_term, stream.sample(StandardNormal));
            self.errors.values_mut().fill(year.load_level);
            year.forecast.set_load(&self.nominal_load, &self.errors);
        }
        year.forecast.set_profiles(system, &year.drawn);
        if long_term > 0.0 || year.forecast.has_varying_units() {
            self.fleet.draw_farms(streams, &mut year.forecast);
            year.forecast.total();
        }

        if let Some(actual) = &mut year.actual {
            let errors = &mut self.errors;
            draw_factors(streams, Purpose::LoadError, settings.load.short_term_error, errors);
            actual.set_load(&year.forecast.load, errors);
            draw_factors(streams, Purpose::WindError, settings.wind.short_term_error, errors);
            actual.set_output(&year.forecast, errors);
            actual.total();
        }
        year
    }
}

fn alternative(set: &SeriesSet, mut uniform: f64) -> usize {
    let mut chosen = 0;
    for (position, alternative) in set.alternatives.iter().enumerate() {
        if uniform >= 0.0 && alternative.probability > 0.0 {
            chosen = position;
        }
        uniform -= alternative.probability;
    }
    chosen
}

/// An error can remove all of a load or an output, but not reverse it.
fn factor(deviation: f64, normal: f64) -> f64 {
    (1.0 + deviation * normal).max(0.0)
}

fn draw_factors(streams: Streams, purpose: Purpose, deviation: f64, factors: &mut Hourly<f64>) {
    if deviation == 0.0 {
        return factors.values_mut().fill(1.0);
    }
    let (warm_up, year) = factors.split_at_zero();
    let mut stream = streams.get(Component::SYSTEM, purpose);
    year.fill_with(|| factor(deviation, stream.sample(StandardNormal)));
    let mut stream = streams.backward(Component::SYSTEM, purpose);
    for value in warm_up.iter_mut().rev() {
        *value = factor(deviation, stream.sample(StandardNormal));
    }
}
