//! What one year brings, in an hour or any longer period.

use std::ops::AddAssign;

use girante_model::{BusIx, Calendar, Network, Period, Ticks, Watts, hour_of, hours, megawatts};
use serde::{Deserialize, Serialize};

use crate::network::{Outcome, WellBeing};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    pub lost_h: f64,
    pub marginal_h: f64,
    pub unserved_mwh: f64,
    /// The cost of lost load at the buses' interruption costs, if a network has them.
    pub cost_millions: f64,
    /// Each day counts in the hour of its first shortfall.
    pub lost_days: f64,
    /// The entries into each [`WellBeing`] state.
    pub entries: [f64; 3],
}

impl Totals {
    pub fn entries(&self, state: WellBeing) -> f64 {
        self.entries[state as usize]
    }

    /// The hours that are not healthy.
    pub fn at_risk_h(&self) -> f64 {
        self.lost_h + self.marginal_h
    }

    /// The hours that are lost, marginal and not healthy, and the energy that is lost.
    pub fn durations(&self) -> [f64; 4] {
        [self.lost_h, self.marginal_h, self.at_risk_h(), self.unserved_mwh]
    }

    /// 1 if any load is lost, and else 0.
    pub fn any_shortfall(&self) -> f64 {
        f64::from(self.lost_h > 0.0)
    }

    /// Adds a time in which a `shortfall` is shared so among the buses.
    pub fn lose(
        &mut self,
        shortfall: Watts,
        by_bus: &[(BusIx, f64)],
        network: &Network,
        duration_h: f64,
    ) {
        self.lost_h += duration_h;
        self.unserved_mwh += megawatts(shortfall) * duration_h;
        for &(bus, mw) in by_bus {
            self.cost_millions +=
                network.buses[bus].interruption_cost_per_mwh.unwrap_or(0.0) * mw * duration_h / 1e6;
        }
    }

    pub fn times(mut self, factor: f64) -> Self {
        self.values().for_each(|value| *value *= factor);
        self
    }

    fn values(&mut self) -> impl Iterator<Item = &mut f64> {
        let Self { lost_h, marginal_h, unserved_mwh, cost_millions, lost_days, entries } = self;
        [lost_h, marginal_h, unserved_mwh, cost_millions, lost_days].into_iter().chain(entries)
    }
}

impl AddAssign for Totals {
    #[inline]
    fn add_assign(&mut self, mut other: Self) {
        std::iter::zip(self.values(), other.values()).for_each(|(sum, value)| *sum += *value);
    }
}

impl std::iter::Sum for Totals {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        let mut sum = Self::default();
        parts.for_each(|part| sum += part);
        sum
    }
}

/// Lists, in order, the hours in which anything but health is to be recorded.
pub fn hourly_totals(
    outcome: &Outcome,
    calendar: &Calendar,
    network: &Network,
    hourly: &mut Vec<(usize, Totals)>,
) {
    fn at(hourly: &mut Vec<(usize, Totals)>, time: Ticks) -> &mut Totals {
        let hour = hour_of(time) as usize;
        if hourly.last().is_none_or(|&(last, _)| last != hour) {
            hourly.push((hour, Totals::default()));
        }
        &mut hourly.last_mut().expect("just pushed").1
    }

    hourly.clear();
    let mut state = outcome.state_before();
    let mut time = 0;
    let mut last_lost_day = None;
    for interval in &outcome.intervals {
        if interval.start > time && state != WellBeing::Healthy {
            state = WellBeing::Healthy;
            at(hourly, time).entries[state as usize] += 1.0;
        }
        let totals = at(hourly, interval.start);
        if state != interval.state() {
            state = interval.state();
            totals.entries[state as usize] += 1.0;
        }
        let duration_h = hours(interval.end - interval.start);
        if state == WellBeing::Failure {
            let day = calendar.period_of(Period::Day, hour_of(interval.start) as usize);
            let by_bus = outcome.curtailment(interval).map_or(&[][..], |cuts| &cuts.by_bus);
            totals.lose(interval.shortfall, by_bus, network, duration_h);
            if last_lost_day != Some(day) {
                last_lost_day = Some(day);
                totals.lost_days += 1.0;
            }
        } else {
            totals.marginal_h += duration_h;
        }
        time = interval.end;
    }
    if time < calendar.end() && state != WellBeing::Healthy {
        at(hourly, time).entries[WellBeing::Healthy as usize] += 1.0;
    }
}
