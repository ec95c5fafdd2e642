//! A mean with its standard error.

use std::fmt;

use serde::{Deserialize, Serialize};

/// An index. It prints only the digits that its error supports, such as `0.139 ± 0.004`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate itself.
    pub mean: f64,
    /// The standard error: 0 for an exact value, and NaN (`null` in JSON) after a single year.
    #[serde(deserialize_with = "number_or_nan")]
    pub se: f64,
    /// Present when no event has been seen: the true value is below this, with 95 % confidence.
    /// `se` is then a third of it, so that the zero is never taken for a converged one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper_bound: Option<f64>,
}

/// Two errors that are both unknown are alike, so that a result equals its copy.
impl PartialEq for Estimate {
    fn eq(&self, other: &Self) -> bool {
        let parts = |one: &Self| (one.mean, Some(one.se).filter(|se| !se.is_nan()), one.upper_bound);
        parts(self) == parts(other)
    }
}

/// JSON has `null` for NaN.
pub fn number_or_nan<'de, D: serde::Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(from)?.unwrap_or(f64::NAN))
}

impl Estimate {
    /// The mean of a sample.
    pub(crate) fn of(values: &[f64]) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count + 0.0;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Self::new(mean, (squares / (count - 1.0) / count).sqrt())
    }

    /// The mean of `after` less `before`, year by year.
    pub(crate) fn of_difference(after: &[f64], before: &[f64]) -> Self {
        Self::of(&Vec::from_iter(
            std::iter::zip(after, before).map(|(after, before)| after - before),
        ))
    }

    /// The sum of this and an independent one.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self::new(self.mean + other.mean, self.se.hypot(other.se))
    }

    /// With 95 % confidence.
    pub(crate) fn interval(self) -> [f64; 2] {
        let reach = if self.se.is_nan() { 0.0 } else { 2.0 * self.se };
        self.upper_bound.map_or([self.mean - reach, self.mean + reach], |bound| [0.0, bound])
    }

    pub(crate) fn new(mean: f64, se: f64) -> Self {
        Self { mean, se, upper_bound: None }
    }

    pub(crate) fn exact(value: f64) -> Self {
        Self::new(value, 0.0)
    }

    /// For a quantity that a year can bring `most` of: a bound, if `years` years brought none.
    pub(crate) fn or_share_bound(self, most: f64, years: u32) -> Self {
        self.or_bound(most * (1.0 - 0.05_f64.powf(1.0 / f64::from(years))))
    }

    /// For a count of events: the Poisson bound, if `years` years brought none.
    pub(crate) fn or_rate_bound(self, years: u32) -> Self {
        self.or_bound(20_f64.ln() / f64::from(years))
    }

    fn or_bound(self, bound: f64) -> Self {
        if self.mean == 0.0 && bound > 0.0 {
            Self { mean: 0.0, se: bound / 3.0, upper_bound: Some(bound) }
        } else {
            self
        }
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        let upper_bound = self.upper_bound.map(|bound| bound * factor);
        Self { mean: self.mean * factor, se: self.se * factor, upper_bound }
    }

    pub(crate) fn per(self, divisor: f64) -> Self {
        let upper_bound = self.upper_bound.map(|bound| bound / divisor);
        Self { mean: self.mean / divisor, se: self.se / divisor, upper_bound }
    }

    /// This cost, or if no energy has been lost, the bound on `eens_mwh` at the highest price.
    pub(crate) fn or_cost_bound(self, eens_mwh: Self, price: f64) -> Self {
        if eens_mwh.mean > 0.0 { self } else { eens_mwh.times(price) }
    }

    /// `total` less this.
    pub(crate) fn taken_from(self, total: f64) -> Self {
        Self::new((total - self.mean).max(0.0), self.se)
    }

    /// The coefficient of variation, `se / mean`, if there is one yet.
    pub fn cov(&self) -> Option<f64> {
        Some(self.se / self.mean.abs()).filter(|cov| cov.is_finite())
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self.upper_bound {
            Some(bound) => format!("< {}", significant(round_up(bound), 2)),
            None if self.se.is_nan() => format!("{} ± ?", significant(self.mean, 3)),
            None if self.se <= 1e-12 * self.mean.abs() => significant(self.mean, 7),
            None => with_error(self.mean, self.se),
        };
        f.pad(&text)
    }
}

fn magnitude(value: f64) -> i32 {
    if value == 0.0 { 0 } else { value.abs().log10().floor() as i32 }
}

/// Up to two digits, so that a printed bound still holds.
fn round_up(bound: f64) -> f64 {
    let step = 10_f64.powi(magnitude(bound) - 1);
    (bound / step - 1e-9).ceil() * step
}

/// `value` rounded to the digit worth `10^place`.
fn to_place(value: f64, place: i32) -> String {
    let step = 10_f64.powi(place);
    format!("{:.*}", (-place).max(0) as usize, (value / step).round() * step)
}

pub fn significant(value: f64, digits: i32) -> String {
    let exponent = if magnitude(value) < -3 { magnitude(value) } else { 0 };
    let scaled = value / 10_f64.powi(exponent);
    let text = to_place(scaled, magnitude(scaled) + 1 - digits);
    let text =
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    if exponent == 0 { text.to_owned() } else { format!("{text}e{exponent}") }
}

/// The error keeps one digit, or two if the first is a 1, and the mean stops at the same place.
fn with_error(mean: f64, se: f64) -> String {
    let place = magnitude(se / 1.95);
    let exponent = magnitude(mean.abs().max(se));
    if exponent >= -3 {
        return format!("{} ± {}", to_place(mean, place), to_place(se, place));
    }
    let [mean, se] =
        [mean, se].map(|value| to_place(value / 10_f64.powi(exponent), place - exponent));
    format!("({mean} ± {se})e{exponent}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_supported_digits_are_printed() {
        for (mean, se, text) in [
            (0.138_914_57, 0.004_1, "0.139 ± 0.004"),
            (24.2603, 1.21, "24.3 ± 1.2"),
            (25_243.7, 612.0, "25200 ± 600"),
            (1.586e-5, 5.2e-7, "(1.59 ± 0.05)e-5"),
            (0.999_878_8, 3e-6, "0.999879 ± 0.000003"),
            (-12.34, 0.5, "-12.3 ± 0.5"),
            (9.394_175_49, 0.0, "9.394175"),
            (1.052_27e-4, 0.0, "1.05227e-4"),
            (8760.0, 0.0, "8760"),
            (0.0, 0.0, "0"),
            (2.5, f64::NAN, "2.5 ± ?"),
        ] {
            assert_eq!(Estimate::new(mean, se).to_string(), text);
        }
    }

    #[test]
    fn no_events_give_a_bound_that_is_rounded_up() {
        assert_eq!(Estimate::exact(0.0).or_rate_bound(1000).to_string(), "< 0.003");
        assert_eq!(Estimate::exact(0.0).or_share_bound(8760.0, 100_000).to_string(), "< 0.27");
        assert_eq!(Estimate::new(0.5, 0.1).or_rate_bound(10).upper_bound, None);
    }
}
