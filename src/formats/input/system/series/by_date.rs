//! A dated profile is matched to the load by month, day and time, whatever the year of each is.

use std::collections::HashMap;

use chrono::{Datelike, NaiveDateTime, TimeDelta, Timelike};
use girante_model::{Calendar, HOUR, Ticks};

/// For each hour of the `load`, the hour of the profile that goes with it. `ahead` is how far the load's clock
/// is ahead of the profile's. The error is the first time that the profile lacks.
///
/// A profile with no 29 February repeats the day before. So does one that ends a day early because it has one.
pub fn matching_hours(
    profile: &Calendar,
    load: &Calendar,
    ahead: TimeDelta,
) -> Result<Vec<usize>, NaiveDateTime> {
    let key = |time: NaiveDateTime| (time.month(), time.day(), time.hour(), time.minute());
    let date = |calendar: &Calendar, hour: usize| calendar.date(hour as Ticks * HOUR);
    let hours = (0..profile.hours()).rev().map(|hour| (key(date(profile, hour)), hour));
    let own: HashMap<_, usize> = hours.collect();
    let ends_early = profile.has_leap_day() && !load.has_leap_day();
    let matching = |hour: usize| {
        let time = date(load, hour) - ahead;
        let may_repeat =
            (time.month(), time.day()) == (2, 29) || ends_early && hour + 24 >= load.hours();
        let repeated = || own.get(&key(time - TimeDelta::days(1))).filter(|_| may_repeat);
        own.get(&key(time)).or_else(repeated).copied().ok_or(time)
    };
    (0..load.hours()).map(matching).collect()
}
