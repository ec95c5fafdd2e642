//! Power and time as integers, so that sums cannot drift and instants compare exactly.

/// Power in watts.
pub type Watts = i64;

/// An instant, from the start of the year, or a duration, in milliseconds.
pub type Ticks = i64;

/// An hour, counted from 0 at the start of the year. The warm-up's hours are negative.
pub type Hour = i64;

/// The length of an hour.
pub const HOUR: Ticks = 3_600_000;

/// The length of a week.
pub const WEEK: Ticks = 168 * HOUR;

/// Later than any instant, yet safe to add a duration to.
pub const NEVER: Ticks = i64::MAX / 4;

/// The hours that a rate "per year" refers to, whatever the length of the load series.
pub const RATE_YEAR_H: f64 = 8760.0;

/// No start-up, and no minimum up or down time, is longer.
pub const LONGEST_LEAD_H: Hour = 30 * 24;

/// The most power that an input may state, which keeps every sum far from overflow.
pub const MAX_MW: f64 = 1e7;

#[inline]
pub fn watts(megawatts: f64) -> Watts {
    // As `round`, but with no call into the maths library.
    (megawatts * 1e6 + 0.5_f64.copysign(megawatts)) as Watts
}

pub fn megawatts(power: Watts) -> f64 {
    power as f64 / 1e6
}

/// `power` times `factor`, to the nearest watt. Neither is negative.
#[inline]
pub fn scaled(power: Watts, factor: f64) -> Watts {
    (power as f64 * factor + 0.5) as Watts
}

pub fn ticks(hours: f64) -> Ticks {
    (hours * HOUR as f64).round() as Ticks
}

pub fn hours(duration: Ticks) -> f64 {
    duration as f64 / HOUR as f64
}

#[inline]
pub fn hour_of(time: Ticks) -> Hour {
    // Unsigned division is half the work, and no warm-up is nearly this long.
    const EARLIEST: Hour = -1 << 20;
    ((time - EARLIEST * HOUR) as u64 / HOUR as u64) as Hour + EARLIEST
}

/// The first whole hour after `time`.
#[inline]
pub fn next_hour(time: Ticks) -> Ticks {
    (hour_of(time) + 1) * HOUR
}

/// Cuts `start..end` at the whole hours, into `(hour, start, end)`.
#[inline]
pub fn by_hour(mut start: Ticks, end: Ticks) -> impl Iterator<Item = (Hour, Ticks, Ticks)> {
    std::iter::from_fn(move || {
        (start < end).then(|| {
            let piece = (hour_of(start), start, next_hour(start).min(end));
            start = piece.2;
            piece
        })
    })
}
