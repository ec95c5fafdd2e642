//! The reserve that a scenario asks for, in the whole system and in its areas.
//!
//! What the areas hold counts toward the system's reserve. So the system holds the larger of its own
//! amount and the sum of theirs.

use crate::{BusIx, Chronology, CommitmentModel, Reserve, Scenario, Store, Ticks, Unit};

pub struct ReserveRules<'a> {
    system: &'a Reserve,
    /// Only those that have keys of their own.
    pub areas: Vec<AreaReserve<'a>>,
}

pub struct AreaReserve<'a> {
    pub area: usize,
    pub keys: &'a Reserve,
    /// Each load series that its buses follow, with their share of it.
    series: Vec<(usize, f64)>,
}

impl AreaReserve<'_> {
    /// In an hour of the year in which the system has this load. It is without the largest unit.
    pub fn upward_mw(&self, chronology: &Chronology, hour: usize, load_mw: f64) -> f64 {
        let of_series =
            |&(series, share): &(usize, f64)| share * chronology.load_share(series, hour);
        let own_load_mw = load_mw * self.series.iter().map(of_series).sum::<f64>();
        self.keys.upward_mw(chronology.calendar.month_and_hour(hour), own_load_mw)
    }
}

impl<'a> ReserveRules<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let (system, network) = (&scenario.settings.reserve, &scenario.system.network);
        let of_area = |(name, keys): (&String, &'a Reserve)| {
            let area = network.area_named(name).ok()?;
            let mut shares = vec![0.0; network.series];
            for bus in network.buses.iter().filter(|bus| bus.area == area) {
                shares[bus.series] += bus.share.max(0.0);
            }
            let series = shares.into_iter().enumerate().filter(|&(_, share)| share > 0.0);
            Some(AreaReserve { area, keys, series: series.collect() })
        };
        Self { system, areas: system.areas.iter().filter_map(of_area).collect() }
    }

    /// Of the whole system, in an hour of the year with this load. It is without the largest unit.
    pub fn upward_mw(&self, chronology: &Chronology, hour: usize, load_mw: f64) -> f64 {
        let in_areas = self.areas.iter().map(|area| area.upward_mw(chronology, hour, load_mw));
        self.system.upward_mw(chronology.calendar.month_and_hour(hour), load_mw).max(in_areas.sum())
    }

    pub fn downward_mw(&self, when: (usize, usize)) -> f64 {
        let in_areas = self.areas.iter().map(|area| area.keys.downward_mw.at(when));
        self.system.downward_mw.at(when).max(in_areas.sum())
    }
}

/// How the non-spinning reserve is sorted into groups.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReserveScope {
    /// By start-up class.
    System,
    /// By area, and then by class.
    Areas,
}

impl ReserveScope {
    pub const BOTH: [Self; 2] = [Self::System, Self::Areas];

    /// There are none by area unless the operator sees a network with several.
    pub fn groups(self, scenario: &Scenario) -> usize {
        let (classes, areas) =
            (scenario.startup_classes().len(), scenario.system.network.areas.len());
        match self {
            Self::System => classes,
            Self::Areas if scenario.operates_with_network() && areas > 1 => areas * classes,
            Self::Areas => 0,
        }
    }

    /// Of a unit or a store at this bus, with this start-up time.
    pub fn group(self, scenario: &Scenario, bus: Option<BusIx>, startup: Ticks) -> usize {
        let area = bus
            .filter(|_| self == Self::Areas)
            .map_or(0, |bus| scenario.system.network.buses[bus].area);
        area * (scenario.settings.indices.startup_classes_min.len() + 1)
            + scenario.class_of_startup(startup)
    }
}

impl Scenario {
    /// Whether the plan, the commitment and the dispatch respect the network, and hold reserve by area.
    pub fn operates_with_network(&self) -> bool {
        self.commitment() == CommitmentModel::Economic && self.has_network()
    }

    /// Whether the reserve of the whole system covers its largest unit.
    pub fn covers_largest(&self) -> bool {
        let reserve = &self.settings.reserve;
        match self.operates_with_network() {
            true => reserve.largest_unit,
            false => reserve.with_areas().any(|keys| keys.largest_unit),
        }
    }

    /// The keys of the area that a bus is in, if it has any and they hold there.
    fn area_reserve_at(&self, bus: Option<BusIx>) -> Option<&Reserve> {
        let network = &self.system.network;
        let area = network.buses[bus.filter(|_| self.operates_with_network())?].area;
        let mut all = self.settings.reserve.areas.iter();
        all.find(|(name, _)| network.area_named(name) == Ok(area)).map(|(_, keys)| keys)
    }

    /// The most of the system's reserve that a unit can deliver in time, if its ramp limits that.
    pub fn response_mw(&self, unit: &Unit) -> Option<f64> {
        let is_economic = self.commitment() == CommitmentModel::Economic;
        unit.ramp_in(self.settings.reserve.response_min.filter(|_| is_economic)?)
    }

    /// The same for the reserve of its area.
    pub fn area_response_mw(&self, unit: &Unit) -> Option<f64> {
        match self.area_reserve_at(unit.bus).and_then(|keys| keys.response_min) {
            Some(minutes) => unit.ramp_in(minutes),
            None => self.response_mw(unit),
        }
    }

    /// For how long a store must sustain the reserve that it carries.
    pub fn reserve_duration_h(&self, store: &Store) -> f64 {
        let of_area = self.area_reserve_at(store.bus).and_then(|keys| keys.duration_h);
        of_area.or(self.settings.reserve.duration_h).unwrap_or(1.0)
    }
}
