//! The hours of a year, with its load and what is planned in it.

use chrono::{Datelike, NaiveDateTime};
use serde::{Deserialize, Serialize};

use crate::{BranchIx, Calendar, StoreIx, Ticks, UnitIx};

/// A system has one, or one for each weather year.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Chronology {
    pub calendar: Calendar,
    pub load_mw: Vec<f64>,
    /// The first hour with the highest load.
    pub peak_hour: usize,
    /// For each load series, its share of the system's load in each hour. Empty if there is one.
    pub load_shares: Vec<Vec<f64>>,
    pub planned: Planned,
}

/// The outages that come at the same time in every year.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Planned {
    /// The outages that the scheduler foresees.
    pub maintenance: Vec<Window>,
    /// The outages that the scheduler does not foresee.
    pub scripted_failures: Vec<Window>,
    /// Both kinds.
    pub branch_outages: Vec<Window<BranchIx>>,
    /// Those of them that the economic operator foresees.
    pub branch_maintenance: Vec<Window<BranchIx>>,
    /// Both kinds too.
    pub store_outages: Vec<Window<StoreIx>>,
    /// Those of them that the operating plan foresees.
    pub store_maintenance: Vec<Window<StoreIx>>,
}

impl Chronology {
    /// With nothing planned.
    pub fn new(calendar: Calendar, load_mw: Vec<f64>, load_shares: Vec<Vec<f64>>) -> Self {
        let hours = (0..load_mw.len()).rev();
        let peak_hour = hours.max_by(|&a, &b| load_mw[a].total_cmp(&load_mw[b])).unwrap_or(0);
        Self { calendar, load_mw, peak_hour, load_shares, planned: Planned::default() }
    }

    pub fn peak_mw(&self) -> f64 {
        self.load_mw[self.peak_hour]
    }

    pub fn hold_load_at_peak(&mut self) {
        let peak_hour = self.peak_hour;
        self.repeat_load(peak_hour..peak_hour + 1);
        self.peak_hour = peak_hour;
    }

    /// Fills the year with the load of these hours, again and again.
    pub fn repeat_load(&mut self, hours: std::ops::Range<usize>) {
        let repeated = |values: &Vec<f64>| {
            Vec::from_iter(values[hours.clone()].iter().copied().cycle().take(values.len()))
        };
        let new = Self::new(
            self.calendar.clone(),
            repeated(&self.load_mw),
            self.load_shares.iter().map(repeated).collect(),
        );
        *self = Self { planned: std::mem::take(&mut self.planned), ..new };
    }

    /// The share of the system's load that a series has in an hour.
    #[inline]
    pub fn load_share(&self, series: usize, hour: usize) -> f64 {
        self.load_shares.get(series).map_or(1.0, |shares| shares[hour])
    }
}

/// A time for which a component is out. One within the year comes back every year; one that reaches beyond it does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Window<I = UnitIx> {
    pub component: I,
    pub start: Ticks,
    pub end: Ticks,
}

/// A row of the maintenance table, as it was read.
#[derive(Clone, Debug)]
pub struct Booking {
    pub id: String,
    pub is_branch: bool,
    pub span: Span,
    /// Whether it runs over the end of the year, and goes on at the start.
    pub wraps: bool,
}

impl Booking {
    /// When the component is out in a calendar: once, or twice if the outage wraps.
    pub fn times(
        &self,
        calendar: &Calendar,
        has_year: bool,
    ) -> impl Iterator<Item = [Ticks; 2]> + use<> {
        let [start, end] = self.span.times(calendar, has_year);
        let rest = if self.wraps { end - calendar.end() } else { 0 };
        let parts = [[start, end.min(calendar.end())], [0, rest.min(start)]];
        parts.into_iter().filter(|[start, end]| start < end)
    }
}

/// When an outage begins and ends, in any of a system's chronologies.
#[derive(Clone, Copy, Debug)]
pub enum Span {
    Times([Ticks; 2]),
    Dates([NaiveDateTime; 2]),
}

impl Span {
    /// Unless dates keep their year, as `has_year` says, they are moved into that of the calendar.
    pub fn times(self, calendar: &Calendar, has_year: bool) -> [Ticks; 2] {
        let dates = match self {
            Self::Times(times) => return times,
            Self::Dates(dates) if has_year => return dates.map(|date| calendar.time(date)),
            Self::Dates(dates) => dates,
        };
        let years = calendar.date(0).year() - dates[0].year();
        let years = years + i32::from(calendar.time_moved(dates[0], years) < 0);
        dates.map(|date| calendar.time_moved(date, years))
    }
}
