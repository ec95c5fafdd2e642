//! A mean with its standard error.

use std::fmt;

use serde::{Deserialize, Serialize};

/// An index. It prints only the digits that its error supports, such as `0.139 ± 0.004`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate itself.
    #[serde(deserialize_with = "number_or_nan")]
    pub mean: f64,
    /// The standard error: 0 for an exact value, and NaN (`null` in JSON) after a single year.
    #[serde(deserialize_with = "number_or_nan")]
    pub se: f64,
    /// Present when no event has been seen: the true value is below this, with 95 % confidence.
    /// `se` is then a third of it, so that the zero is never taken for a converged one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper_bound: Option<f64>,
    /// Present when some states were not enumerated, or not solved: the least and the most that the
    /// index can be, whatever happens in those. Any sampling error comes on top.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bounds: Option<[f64; 2]>,
}

/// Two errors that are both unknown are alike, so that a result equals its copy.
impl PartialEq for Estimate {
    fn eq(&self, other: &Self) -> bool {
        let parts = |one: &Self| {
            (one.mean, Some(one.se).filter(|se| !se.is_nan()), one.upper_bound, one.bounds)
        };
        parts(self) == parts(other)
    }
}

/// JSON has `null` for NaN.
pub fn number_or_nan<'de, D: serde::Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(from)?.unwrap_or(f64::NAN))
}

impl Estimate {
    /// The sum of this and an independent one.
    #[doc(hidden)]
    pub fn plus(self, other: Self) -> Self {
        Self::new(self.mean + other.mean, self.se.hypot(other.se))
    }

    /// The 95 % confidence interval.
    #[doc(hidden)]
    pub fn interval(self) -> [f64; 2] {
        let reach = if self.se.is_nan() { 0.0 } else { 2.0 * self.se };
        let [low, high] = self.bounds.unwrap_or([self.mean; 2]);
        self.upper_bound.map_or([low - reach, high + reach], |bound| [0.0, bound])
    }

    #[doc(hidden)]
    pub fn new(mean: f64, se: f64) -> Self {
        Self { mean, se, upper_bound: None, bounds: None }
    }

    #[doc(hidden)]
    pub fn exact(value: f64) -> Self {
        Self::new(value, 0.0)
    }

    /// For a quantity that a year can bring `most` of: a bound, if so many independent `looks` saw none.
    #[doc(hidden)]
    pub fn or_share_bound(self, most: f64, looks: impl Into<f64>) -> Self {
        self.or_bound(most * (1.0 - 0.05_f64.powf(1.0 / looks.into())))
    }

    /// For a count of events: the Poisson bound, if so many `years` were watched and brought none.
    pub(crate) fn or_rate_bound(self, years: impl Into<f64>) -> Self {
        self.or_bound(20_f64.ln() / years.into())
    }

    fn or_bound(self, bound: f64) -> Self {
        if self.mean == 0.0 && bound > 0.0 {
            Self { upper_bound: Some(bound), ..Self::new(0.0, bound / 3.0) }
        } else {
            self
        }
    }

    #[doc(hidden)]
    pub fn times(self, factor: f64) -> Self {
        self.scaled(&|value| value * factor)
    }

    #[doc(hidden)]
    pub fn per(self, divisor: f64) -> Self {
        self.scaled(&|value| value / divisor)
    }

    fn scaled(self, scale: &dyn Fn(f64) -> f64) -> Self {
        Self {
            upper_bound: self.upper_bound.map(scale),
            bounds: self.bounds.map(|bounds| bounds.map(scale)),
            ..Self::new(scale(self.mean), scale(self.se))
        }
    }

    /// With bounds this much further below and above, unless there is no doubt at all.
    #[doc(hidden)]
    pub fn within(self, [below, above]: [f64; 2]) -> Self {
        let [low, high] = self.bounds.unwrap_or([self.mean; 2]);
        Self {
            bounds: (below + above > 0.0)
                .then_some([(low - below).max(0.0), high + above])
                .or(self.bounds),
            ..self
        }
    }

    /// The ratio of two values that have bounds and no sampling error.
    pub(crate) fn over(self, divisor: Self) -> Option<Self> {
        let ratio = self.mean / divisor.mean;
        let [low, high] = self.interval();
        let [fewest, most] = divisor.interval();
        (fewest > 0.0)
            .then(|| Self::exact(ratio).within([ratio - low / most, high / fewest - ratio]))
    }

    /// Adds a standard error that is independent of the estimate's own.
    pub(crate) fn widened(self, se: f64) -> Self {
        Self { se: self.se.hypot(se), ..self }
    }

    /// This cost, or if no energy has been lost, the bound on `eens_mwh` at the highest price.
    pub(crate) fn or_cost_bound(self, eens_mwh: Self, price: f64) -> Self {
        if eens_mwh.mean > 0.0 { self } else { eens_mwh.times(price) }
    }

    /// `total` less this.
    pub(crate) fn taken_from(self, total: f64) -> Self {
        let bounds =
            self.bounds.map(|[low, high]| [high, low].map(|bound| (total - bound).max(0.0)));
        Self { bounds, ..Self::new((total - self.mean).max(0.0), self.se) }
    }

    /// The coefficient of variation, `se / mean`, if there is one yet.
    pub fn cov(&self) -> Option<f64> {
        Some(self.se / self.mean.abs()).filter(|cov| cov.is_finite())
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self.upper_bound {
            Some(_) => "none seen".to_owned(),
            None if self.se.is_nan() => format!("{} ± ?", significant(self.mean, 3)),
            None if self.se <= 1e-12 * self.mean.abs() || self.mean == 0.0 && self.se < 1e-15 => {
                significant(self.mean, 7)
            }
            None => with_error(self.mean, self.se),
        };
        // Two more digits than it takes to tell the bounds apart.
        let range = self.bounds.map(|[low, high]| {
            let digits = (magnitude(high) - magnitude(high - low) + 2).clamp(3, 9);
            [low, high].map(|bound| significant(bound, digits))
        });
        f.pad(&match range {
            Some([low, high]) if low == high => text,
            Some([low, high]) if self.se == 0.0 => format!("{low} to {high}"),
            Some([low, high]) => format!("{text} ({low} to {high})"),
            None => text,
        })
    }
}

fn magnitude(value: f64) -> i32 {
    if value == 0.0 { 0 } else { value.abs().log10().floor() as i32 }
}

/// With two digits, rounded up so that it still holds.
pub fn printed_bound(bound: f64) -> String {
    let step = 10_f64.powi(magnitude(bound) - 1);
    significant((bound / step - 1e-9).ceil() * step, 2)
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
        let bound = |estimate: Estimate| printed_bound(estimate.upper_bound.unwrap());
        assert_eq!(bound(Estimate::exact(0.0).or_rate_bound(1000)), "0.003");
        assert_eq!(bound(Estimate::exact(0.0).or_share_bound(8760.0, 100_000)), "0.27");
        assert_eq!(Estimate::exact(0.0).or_rate_bound(1000).to_string(), "none seen");
        assert_eq!(Estimate::new(0.5, 0.1).or_rate_bound(10).upper_bound, None);
    }
}
