//! Everything random: streams, outage timelines, the year's series and forecast errors.

mod branches;
mod clock;
mod conditions;
mod farm;
mod hourly;
mod meter;
mod outages;
mod semi_markov;
mod series;
mod shapes;
mod stream;
mod tally;
mod timeline;

use std::ops::Range;

use branches::BranchOutages;
use clock::Clocks;
pub use conditions::Conditions;
use farm::Farm;
use girante_model::{
    BranchIx, Chronology, HOUR, Hour, Scenario, StoreIx, System, Ticks, Unit, UnitIx, Watts,
};
pub use hourly::Hourly;
pub use meter::{Grouping, Meter};
use outages::Failures;
use rand::RngExt;
use rand_distr::StandardNormal;
pub use series::SeriesSampler;
pub use shapes::ByShape;
pub use stream::{Component, Purpose, Stream, Streams};
pub use tally::Tally;
pub use timeline::{Steps, Switch, Timeline};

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
    /// On while a store is in service.
    pub stores: Timeline<StoreIx>,
    /// What the scheduler knows.
    pub forecast: Conditions,
    /// Present if there is maintenance.
    available: Option<Timeline>,
    /// Present if there are short-term errors.
    actual: Option<Conditions>,
    pub streams: Streams,
}

impl Year {
    /// On while a unit is neither failed nor in maintenance.
    pub fn available(&self) -> &Timeline {
        self.available.as_ref().unwrap_or(&self.working)
    }

    /// How long a unit is out, if it fails to synchronise when it tries to at `time`.
    pub fn failed_start(&self, unit: &Unit, time: Ticks) -> Option<Ticks> {
        let (chance, duration) = unit.start_failure?;
        let mut stream = self.streams.at(time, Component::new(&unit.stream_id), Purpose::Starts);
        (stream.random::<f64>() < chance).then_some(duration)
    }

    /// The load and capacities that come true.
    pub fn actual(&self) -> &Conditions {
        self.actual.as_ref().unwrap_or(&self.forecast)
    }

    /// Lends the year to a `job`, with this much more actual load in every hour.
    pub fn with_more_load(&mut self, more: Watts, job: impl FnOnce(&Self)) {
        self.add_actual_load(more);
        job(self);
        self.add_actual_load(-more);
    }

    fn add_actual_load(&mut self, more: Watts) {
        let actual = self.actual.as_mut().unwrap_or(&mut self.forecast);
        actual.load.values_mut().iter_mut().for_each(|load| *load += more);
        actual.total();
    }
}

/// Draws any year of a scenario that has one shape of calendar, reusing its buffers.
pub struct Sampler<'a> {
    scenario: &'a Scenario,
    /// With the position of its chronology, once it has been filled in.
    nominal_load: (Hourly<Watts>, Option<usize>),
    clocks: Clocks,
    units: Failures<UnitIx>,
    farms: Vec<(UnitIx, Farm)>,
    stores: Failures<StoreIx>,
    branches: Option<BranchOutages<'a>>,
    errors: Hourly<f64>,
    year: Year,
}

impl<'a> Sampler<'a> {
    /// `margins` holds the hours to draw before the year, at least one, and after it.
    pub fn new(scenario: &'a Scenario, shape: &Chronology, (before, after): (Hour, Hour)) -> Self {
        let system = &scenario.system;
        let settings = &scenario.settings;
        let calendar = &shape.calendar;
        let hours = -before..calendar.hours() as Hour + after;
        let nominal_load = Hourly::new(hours.clone());
        let forecast = Conditions::new(scenario, calendar, &nominal_load);
        let has_errors =
            settings.load.short_term_error > 0.0 || settings.wind.short_term_error > 0.0;
        let with_look_ahead = hours.start * HOUR..hours.end * HOUR;
        let time = with_look_ahead.start..calendar.end();
        let stores = system.stores.iter().map(|store| (store.stream_id.as_str(), store.outages));
        Self {
            scenario,
            nominal_load: (nominal_load, None),
            clocks: Clocks::new(system),
            units: unit_failures(system, time.clone())
                .with(&shape.planned.scripted_failures, calendar),
            farms: system
                .units
                .iter_enumerated()
                .filter_map(|(index, unit)| Some((index, Farm::new(unit)?)))
                .collect(),
            stores: Failures::new(stores, Purpose::StoreOutages, -HOUR..time.end)
                .with(&shape.planned.store_outages, calendar),
            branches: scenario
                .has_network()
                .then(|| BranchOutages::new(&system.network, shape, -HOUR..time.end)),
            errors: Hourly::new(hours),
            year: Year {
                number: 0,
                drawn: Vec::new(),
                load_level: 1.0,
                time,
                working: Timeline::default(),
                in_service: Timeline::outside(
                    &shape.planned.maintenance,
                    system.units.len(),
                    calendar,
                    with_look_ahead,
                ),
                branches: Timeline::default(),
                stores: Timeline::default(),
                available: (!shape.planned.maintenance.is_empty()).then(Timeline::default),
                actual: has_errors.then(|| forecast.clone()),
                forecast,
                streams: Streams::new(0, 0),
            },
        }
    }

    pub fn draw(&mut self, number: u32, drawn: &[usize]) -> &mut Year {
        self.draw_conditions(number, drawn);
        self.draw_outages();
        &mut self.year
    }

    /// The same year, but with no outage of a unit or a branch.
    pub fn draw_conditions(&mut self, number: u32, drawn: &[usize]) -> &Year {
        self.year.number = number;
        self.year.streams = Streams::new(self.scenario.settings.simulation.seed, number);
        drawn.clone_into(&mut self.year.drawn);
        self.clocks.set(&self.scenario.system, drawn);
        self.draw_forecast();
        self.draw_errors();
        &self.year
    }

    pub fn into_year(self) -> Year {
        self.year
    }

    fn draw_outages(&mut self) {
        let Self { year, clocks, .. } = self;
        self.units.draw(year.streams, clocks, &mut year.working);
        if let Some(available) = &mut year.available {
            available.set_to_both(&year.working, &year.in_service);
        }
        self.stores.draw(year.streams, clocks, &mut year.stores);
        if let Some(branches) = &mut self.branches {
            branches.draw(year.streams, clocks, &mut year.branches);
        }
    }

    fn draw_forecast(&mut self) {
        let Self { scenario, year, nominal_load: (nominal_load, held), .. } = self;
        let system = &scenario.system;
        let long_term = scenario.settings.load.long_term_error;
        let weather = system.weather_of(&year.drawn);
        let is_new_weather = held.replace(weather) != Some(weather);
        if is_new_weather {
            let chronology = &system.chronologies[weather];
            nominal_load.fill_cyclic(chronology.calendar.hours(), |hour| {
                scenario.nominal_load(chronology, hour)
            });
            year.forecast.load.values_mut().copy_from_slice(nominal_load.values());
        }
        if long_term > 0.0 {
            year.load_level = load_level(scenario, year.streams);
            self.errors.values_mut().fill(year.load_level);
            year.forecast.set_load(nominal_load, scenario.added_load(), &self.errors);
        }
        year.forecast.set_profiles(system, &year.drawn);
        if is_new_weather || long_term > 0.0 || year.forecast.has_varying_units() {
            for (unit, farm) in &self.farms {
                farm.draw(year.streams, &self.clocks, year.forecast.turbines_mut(*unit));
            }
            year.forecast.total();
        }
    }

    fn draw_errors(&mut self) {
        let Self { scenario, year, errors, .. } = self;
        let (Some(actual), settings) = (&mut year.actual, &scenario.settings) else { return };
        draw_factors(year.streams, Purpose::LoadError, settings.load.short_term_error, errors);
        actual.set_load(&year.forecast.load, scenario.added_load(), errors);
        draw_factors(year.streams, Purpose::WindError, settings.wind.short_term_error, errors);
        actual.set_output(&year.forecast, errors);
        actual.total();
    }
}

fn unit_failures(system: &System, time: Range<Ticks>) -> Failures<UnitIx> {
    let units = system
        .units
        .iter()
        .map(|unit| (unit.stream_id.as_str(), unit.outages.filter(|_| unit.turbines.is_none())));
    let mut failures = Failures::new(units, Purpose::UnitOutages, time);
    for (index, unit) in system.whole_units() {
        if let Some(chain) = unit.states.as_deref() {
            failures.add_chain(index, &unit.stream_id, chain.clone());
        }
    }
    failures
}

fn load_level(scenario: &Scenario, streams: Streams) -> f64 {
    let normal = streams.get(Component::SYSTEM, Purpose::LoadLevel).sample(StandardNormal);
    factor(scenario.settings.load.long_term_error, normal)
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
