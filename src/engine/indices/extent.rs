//! The size of a period, which turns totals into rates and bounds.

use girante_model::ordering::Order;
use girante_model::{Chronology, Period, Scenario, megawatts};

/// Where weather years differ, it is their mean by their probabilities. A year that ends before the
/// period counts as nothing, as it does in the totals.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub first_hour: usize,
    pub hours: f64,
    pub days: f64,
    pub demand_mwh: f64,
}

impl Extent {
    pub fn of_year(scenario: &Scenario) -> Self {
        Self::of_all(scenario, None)[0]
    }

    pub fn of_periods(scenario: &Scenario, period: Period) -> Vec<Self> {
        Self::of_all(scenario, Some(period))
    }

    pub fn of_one_year(scenario: &Scenario, chronology: &Chronology) -> Self {
        Self::mean(scenario, vec![(chronology, 1.0)], None)[0]
    }

    fn of_all(scenario: &Scenario, period: Option<Period>) -> Vec<Self> {
        Self::mean(
            scenario,
            scenario
                .system
                .possible_years()
                .map(|(_, one, probability)| (one, probability))
                .collect(),
            period,
        )
    }

    fn mean(
        scenario: &Scenario,
        mut years: Vec<(&Chronology, f64)>,
        period: Option<Period>,
    ) -> Vec<Self> {
        years.order_by_key(|(one, _)| -one.calendar.end());
        // Means are built up from differences, so that years of one length give exactly that.
        let (mut extents, mut total): (Vec<Self>, f64) = (Vec::new(), 0.0);
        for (chronology, probability) in years {
            let calendar = &chronology.calendar;
            let periods = period.map_or_else(
                || std::iter::once(0..calendar.hours()).collect(),
                |period| calendar.periods(period),
            );
            let new = periods.iter().skip(extents.len());
            extents.extend(new.map(|hours| Self {
                first_hour: hours.start,
                hours: 0.0,
                days: 0.0,
                demand_mwh: 0.0,
            }));
            total += probability;
            for (position, extent) in extents.iter_mut().enumerate() {
                let hours = periods.get(position).cloned().unwrap_or(0..0);
                let day = |hour: usize| calendar.period_of(Period::Day, hour);
                let days =
                    if hours.is_empty() { 0 } else { day(hours.end - 1) + 1 - day(hours.start) };
                let demand = hours
                    .clone()
                    .map(|hour| megawatts(scenario.nominal_load(chronology, hour)))
                    .sum();
                for (mean, value) in [
                    (&mut extent.hours, hours.len() as f64),
                    (&mut extent.days, days as f64),
                    (&mut extent.demand_mwh, demand),
                ] {
                    *mean += probability / total * (value - *mean);
                }
            }
        }
        extents
    }
}

/// The demand at each bus in a mean year.
pub fn bus_demands_mwh(scenario: &Scenario) -> Vec<f64> {
    let mut series_mwh = vec![0.0; scenario.system.network.series];
    for (_, chronology, probability) in scenario.system.possible_years() {
        for (series, total) in series_mwh.iter_mut().enumerate() {
            let in_hour = |hour: usize| {
                megawatts(scenario.nominal_load(chronology, hour))
                    * chronology.load_share(series, hour)
            };
            *total += probability * (0..chronology.calendar.hours()).map(in_hour).sum::<f64>();
        }
    }
    scenario
        .system
        .network
        .buses
        .iter()
        .map(|bus| bus.share.max(0.0) * series_mwh[bus.series])
        .collect()
}

/// The same of each area.
pub fn area_demands_mwh(scenario: &Scenario) -> Vec<f64> {
    let network = &scenario.system.network;
    let mut demands = vec![0.0; network.areas.len()];
    for (bus, mwh) in network.buses.iter().zip(bus_demands_mwh(scenario)) {
        demands[bus.area] += mwh;
    }
    demands
}
