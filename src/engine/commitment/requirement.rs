//! Rule 2: the forecast load plus the reserve, but for the part that covers the largest unit.

use girante_model::{Calendar, Hour, ReserveRules, Scenario, Watts, megawatts, scaled, watts};

use crate::sample::{Hourly, Year};
use crate::storage::StorePlan;

pub struct Requirement {
    /// All of it, whether units or stores carry it.
    pub reserve: Hourly<Watts>,
    /// What the units must cover: the load and the reserve, less the stores' planned output and the
    /// reserve that they carry. The varying units' capacity is taken off too.
    pub net: Hourly<Watts>,
    fixed_reserve: Hourly<Watts>,
    share_of_load: f64,
}

/// What the operator has added to the requirement.
#[derive(Clone, Copy, Default)]
pub struct Raise {
    /// Until further notice.
    pub for_stores: Watts,
    pub hour: Hour,
    /// In that hour alone.
    pub correction: Watts,
}

impl Raise {
    #[inline(always)]
    pub fn in_hour(&self, hour: Hour) -> Watts {
        self.for_stores + self.correction_in(hour)
    }

    #[inline(always)]
    pub fn correction_in(&self, hour: Hour) -> Watts {
        if hour == self.hour { self.correction } else { 0 }
    }
}

impl Requirement {
    pub fn new(scenario: &Scenario, calendar: &Calendar, (before, after): (Hour, Hour)) -> Self {
        let reserve = &scenario.settings.reserve;
        let hours = -before..calendar.hours() as Hour + after;
        Self {
            reserve: Hourly::new(hours.clone()),
            net: Hourly::new(hours.clone()),
            fixed_reserve: Hourly::cyclic(hours, calendar.hours(), |hour| {
                watts(reserve.fixed_mw(calendar.month_and_hour(hour)))
            }),
            share_of_load: reserve.load_percent / 100.0,
        }
    }

    pub fn update(&mut self, scenario: &Scenario, year: &Year, stores: Option<&StorePlan>) {
        let forecast = &year.forecast;
        let share = self.share_of_load;
        self.reserve.fill_from(&forecast.load, &self.fixed_reserve, |load, fixed| {
            fixed + if share > 0.0 { scaled(load, share) } else { 0 }
        });
        if !scenario.settings.reserve.areas.is_empty() {
            let (rules, chronology) =
                (ReserveRules::new(scenario), scenario.system.chronology(&year.drawn));
            for hour in self.reserve.hours() {
                let of_year = chronology.calendar.hour_of_year(hour);
                self.reserve[hour] =
                    watts(rules.upward_mw(chronology, of_year, megawatts(forecast.load[hour])));
            }
        }
        self.net
            .fill_from(&forecast.net_load, &self.reserve, |net_load, reserve| net_load + reserve);
        if let Some(stores) = stores {
            for hour in self.net.hours() {
                let totals = stores.totals_in(hour);
                self.net[hour] -= totals.output + totals.headroom.min(self.reserve[hour]);
            }
        }
    }
}
