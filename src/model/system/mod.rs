//! The power system: units, stores, load and series.

pub mod chronology;
pub mod clusters;
pub mod dynamics;
pub mod electrical;
pub mod ids;
pub mod network;
pub mod outages;
pub mod planning;
pub mod series;
pub mod store;
pub mod unit;
pub mod yard;

use crate::error::Place;
use index_vec::IndexVec;
use serde::{Deserialize, Serialize};

use super::{
    Booking, Calendar, Chronology, Network, Profile, ProfileIx, SeriesSet, Store, StoreIx, Unit,
    UnitIx,
};

/// What simulated years do not need is not serialised, nor are the sets, which travel apart.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct System {
    /// One for each alternative of the weather set, or else a single one. All start at the same
    /// month, day and hour.
    pub chronologies: Vec<Chronology>,
    /// The set whose alternatives bring their own load.
    pub weather: Option<usize>,
    pub units: IndexVec<UnitIx, Unit>,
    /// In the order of their ids, so that nothing depends on the order of the rows.
    pub stores: IndexVec<StoreIx, Store>,
    /// Every unit, first choice first. Those that must run come before all others.
    pub merit_order: Vec<UnitIx>,
    #[serde(skip)]
    pub sets: Vec<SeriesSet>,
    pub has_startup_times: bool,
    /// Whether the units' table gives a minimum output or a ramp.
    pub has_output_limits: bool,
    /// The first row that has an outage rate and no repair time. Without that there are no frequencies.
    pub missing_repair_time: Option<Place>,
    pub network: Network,
    /// The maintenance that the chronologies plan for.
    #[serde(skip)]
    pub bookings: Vec<Booking>,
}

impl System {
    pub const MAX_UNITS: usize = 65_536;

    /// `user` is the method or the study that cannot do without them.
    pub fn require_repair_times(&self, user: &str) -> crate::error::Result<()> {
        let cause = format!(
            "`mttr_h` is missing, and {user} needs it; `girante exact` and the non-sequential method need only the outage rate"
        );
        self.missing_repair_time.clone().map_or(Ok(()), |place| Err(place.fault(cause).into()))
    }

    /// `drawn` holds the alternative of each set.
    pub fn profile(&self, profile: ProfileIx, drawn: &[usize]) -> &Profile {
        profile.of(&self.sets, drawn)
    }

    /// Whether a profile changes only with the month, in every alternative.
    pub fn is_monthly(&self, profile: ProfileIx) -> bool {
        let mut alternatives = self.sets[profile.set].alternatives.iter();
        alternatives.all(|one| matches!(one.profiles[profile.column], Profile::Monthly(_)))
    }

    /// Of a profile, in any alternative.
    pub fn highest_value(&self, profile: ProfileIx) -> f64 {
        let alternatives = self.sets[profile.set].alternatives.iter();
        alternatives.flat_map(|one| one.profiles[profile.column].values()).fold(0.0, f64::max)
    }

    /// Whether a unit's energy comes with the weather, and is lost if it is not used.
    pub fn is_renewable(&self, unit: &Unit) -> bool {
        let is_free = unit.cost_per_mwh <= 0.0 && unit.no_load_cost_per_h == 0.0;
        let follows_weather = unit.profile.is_some_and(|profile| !self.is_monthly(profile));
        unit.is_wind_or_solar() || follows_weather && is_free && unit.min_output == 0
    }

    /// The merit order of a year that has drawn these alternatives.
    pub fn merit_order_for(&self, drawn: &[usize]) -> &[UnitIx] {
        std::iter::zip(&self.sets, drawn)
            .find_map(|(set, &alternative)| set.alternatives[alternative].merit_order.as_ref())
            .unwrap_or(&self.merit_order)
    }

    /// The position of the chronology of a year that has drawn these alternatives.
    pub fn weather_of(&self, drawn: &[usize]) -> usize {
        self.weather.map_or(0, |set| drawn[set])
    }

    /// What a year draws if each set gives its likeliest alternative.
    pub fn likeliest(&self) -> Vec<usize> {
        self.sets.iter().map(SeriesSet::likeliest).collect()
    }

    pub fn chronology(&self, drawn: &[usize]) -> &Chronology {
        &self.chronologies[self.weather_of(drawn)]
    }

    /// Each chronology that can be drawn, with its position and probability.
    pub fn possible_years(&self) -> impl Iterator<Item = (usize, &Chronology, f64)> {
        let probability = |position: usize| {
            self.weather.map_or(1.0, |set| self.sets[set].alternatives[position].probability)
        };
        let all = self.chronologies.iter().enumerate();
        all.map(move |(position, one)| (position, one, probability(position)))
            .filter(|&(.., probability)| probability > 0.0)
    }

    /// Of the first of the longest years that can be drawn. Results by period have its dates.
    pub fn calendar(&self) -> &Calendar {
        let calendars = self.possible_years().map(|(_, one, _)| &one.calendar);
        calendars.min_by_key(|calendar| -calendar.end()).expect("probabilities add up to 1")
    }

    /// Whether dates keep their year, as they do if the load has just one.
    pub fn has_year(&self) -> bool {
        self.weather.is_none() && self.chronologies[0].calendar.is_dated()
    }

    /// The highest load of any chronology, before the scenario scales it.
    pub fn peak_mw(&self) -> f64 {
        self.chronologies.iter().fold(0.0, |peak, one| one.peak_mw().max(peak))
    }

    /// The system's own merit order, and those of the alternatives.
    pub fn merit_orders_mut(&mut self) -> impl Iterator<Item = &mut Vec<UnitIx>> {
        let alternatives = self.sets.iter_mut().flat_map(|set| &mut set.alternatives);
        alternatives.filter_map(|one| one.merit_order.as_mut()).chain([&mut self.merit_order])
    }

    /// The first chronology with the same hours, days and months as this one.
    pub fn shape_of(&self, position: usize) -> usize {
        let calendar = &self.chronologies[position].calendar;
        self.chronologies
            .iter()
            .position(|other| other.calendar.has_shape_of(calendar))
            .unwrap_or(position)
    }

    /// The capacity state of a unit that has its full capacity, and stands for it in results.
    #[inline]
    pub fn whole(&self, unit: UnitIx) -> UnitIx {
        unit - self.units[unit].level
    }

    /// Whether a capacity state belongs to a unit that ever loses capacity at random.
    pub fn can_fail(&self, unit: UnitIx) -> bool {
        self.availability(self.whole(unit)) < 1.0
    }

    /// Whether the reserve and the marginal state count with the loss of this unit. Firm capacity is never lost.
    /// Nor is a renewable row that cannot fail, as it stands for many small plants.
    pub fn can_be_largest(&self, unit: UnitIx) -> bool {
        let own = &self.units[unit];
        let is_aggregate = own.turbines.is_none() && self.is_renewable(own) && !self.can_fail(unit);
        !own.is_firm && !is_aggregate
    }

    /// In a system with no buses, every unit is in area 0.
    pub fn area_of(&self, unit: &Unit) -> usize {
        unit.bus.map_or(0, |bus| self.network.buses[bus].area)
    }

    pub fn whole_units(&self) -> impl Iterator<Item = (UnitIx, &Unit)> {
        self.units.iter_enumerated().filter(|(_, unit)| unit.level == 0)
    }

    /// All the capacity states of a unit.
    pub fn capacity_states(&self, unit: UnitIx) -> impl Iterator<Item = UnitIx> + use<> {
        let first = self.whole(unit).index();
        let derated = self.units.raw[first + 1..].iter().take_while(|unit| unit.level > 0).count();
        (first..=first + derated).map(UnitIx::new)
    }

    /// The share of a unit's capacity that is not out, in the long run and at the nominal rates.
    pub fn availability(&self, unit: UnitIx) -> f64 {
        let whole = &self.units[unit];
        let Some(chain) = &whole.states else {
            return 1.0 - whole.outages.map_or(0.0, |outages| outages.unavailability());
        };
        let mean: f64 = std::iter::zip(self.capacity_states(unit), chain.levels())
            .map(|(capacity_state, level)| {
                level.probability * self.units[capacity_state].capacity as f64
            })
            .sum();
        mean / whole.capacity as f64
    }

    /// Whether the units have an output in a base case. If not, their schedule follows their capacity.
    pub fn has_dispatch(&self) -> bool {
        self.units.iter().any(|unit| unit.machine.dispatch > 0)
    }

    /// The technologies of the units and the stores, sorted.
    pub fn technologies(&self) -> Vec<&str> {
        let stores = self.stores.iter().map(|store| store.technology.as_str());
        let mut names: Vec<&str> =
            self.units.iter().map(|unit| unit.technology.as_str()).chain(stores).collect();
        names.sort_unstable();
        names.dedup();
        names
    }
}
