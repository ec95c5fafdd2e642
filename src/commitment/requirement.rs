//! Rule 2: the forecast load plus the reserve, but for the part that covers the largest unit.

use std::cell::Cell;

use crate::model::{Calendar, Hour, Scenario, Watts, scaled, watts};
use crate::sample::{Conditions, Hourly};

pub struct Requirement {
    pub total: Hourly<Watts>,
    /// Less the capacity of all varying units.
    pub net: Hourly<Watts>,
    /// On top of both. It changes as the year goes on.
    pub raise: Cell<Raise>,
    fixed_reserve: Hourly<Watts>,
    share_of_load: f64,
}

/// What the operator has added.
#[derive(Clone, Copy, Default)]
pub struct Raise {
    /// Until further notice.
    pub charging: Watts,
    pub hour: Hour,
    /// In that hour alone.
    pub correction: Watts,
}

impl Requirement {
    pub fn new(scenario: &Scenario, calendar: &Calendar, (before, after): (Hour, Hour)) -> Self {
        let reserve = &scenario.settings.reserve;
        let hours = -before..calendar.hours() as Hour + after;
        Self {
            total: Hourly::new(hours.clone()),
            net: Hourly::new(hours.clone()),
            raise: Cell::default(),
            fixed_reserve: Hourly::cyclic(hours, calendar.hours(), |hour| {
                watts(reserve.fixed_mw(calendar.month_and_hour(hour)))
            }),
            share_of_load: reserve.load_percent / 100.0,
        }
    }

    #[inline(always)]
    pub fn raise_in(&self, hour: Hour) -> Watts {
        let raise = self.raise.get();
        raise.charging + if hour == raise.hour { raise.correction } else { 0 }
    }

    pub fn update(&mut self, forecast: &Conditions) {
        self.raise.take();
        let share = self.share_of_load;
        self.total.fill_from(&forecast.load, &self.fixed_reserve, |load, fixed| {
            load + fixed + if share > 0.0 { scaled(load, share) } else { 0 }
        });
        self.net.fill_from(&self.total, &forecast.varying_total, |total, varying| total - varying);
    }
}
