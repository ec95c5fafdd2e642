//! Sums over years, kept in fixed point.
//!
//! Integer sums are the same in any order, so results do not depend on which thread took which
//! year, and the variance `(n Σx² - (Σx)²) / n(n-1)` suffers no cancellation.

use std::ops::AddAssign;

use ethnum::I256;
use serde::{Deserialize, Serialize};

use super::Estimate;

/// Fixed-point units to one. Values below 2^42 leave room for 2^32 years in 256 bits.
const ONE: f64 = (1_u64 << 50) as f64;

#[inline]
fn fixed(value: f64) -> i128 {
    let scaled = value * ONE;
    // The narrow conversion is one instruction, and the wide one a call.
    if scaled.abs() < i64::MAX as f64 { (scaled as i64).into() } else { scaled as i128 }
}

/// One quantity. Years in which it is zero need not be added.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Sum {
    total: i128,
    #[serde(with = "Words")]
    squares: I256,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, value: f64) {
        if value != 0.0 {
            let value = fixed(value);
            self.total += value;
            self.squares = self.squares.wrapping_add(product(value, value));
        }
    }

    pub fn mean(&self, years: u32) -> Estimate {
        let variance = covariance(self.squares, self, self, years);
        Estimate::new(
            self.total as f64 / ONE / f64::from(years),
            (variance / f64::from(years)).sqrt(),
        )
    }
}

impl Estimate {
    /// The mean of a sample.
    #[doc(hidden)]
    pub fn of(values: &[f64]) -> Self {
        if !values.iter().all(|value| value.is_finite()) {
            return Self::new(f64::NAN, f64::NAN);
        }
        // Scaling by a power of two is exact, and lets values of any size use the whole fixed point.
        let largest =
            values.iter().fold(f64::MIN_POSITIVE.sqrt(), |most, value| value.abs().max(most));
        let scale = libm::scalbn(1.0, 30 - libm::ilogb(largest));
        let mut sum = Sum::default();
        values.iter().for_each(|value| sum.add(value * scale));
        sum.mean(values.len() as u32).per(scale)
    }

    /// The mean of `after` less `before`, year by year.
    #[doc(hidden)]
    pub fn of_difference(after: &[f64], before: &[f64]) -> Self {
        Self::of(&Vec::from_iter(
            std::iter::zip(after, before).map(|(after, before)| after - before),
        ))
    }

    /// The ratio `r` of the means of two yearly values, if the second is positive. To first order, its error is
    /// that of `y - r x`, over the mean of `x`.
    #[doc(hidden)]
    pub fn of_ratio(numerators: &[f64], denominators: &[f64]) -> Option<Self> {
        let total: f64 = denominators.iter().sum();
        let ratio = (total > 0.0).then(|| numerators.iter().sum::<f64>() / total)?;
        let residuals = std::iter::zip(numerators, denominators).map(|(y, x)| y - ratio * x);
        let se = Self::of(&Vec::from_iter(residuals)).se * denominators.len() as f64 / total;
        Some(Self::new(ratio, se))
    }
}

impl AddAssign<&Self> for Sum {
    fn add_assign(&mut self, other: &Self) {
        self.total += other.total;
        self.squares += other.squares;
    }
}

/// Two quantities whose means are wanted, and also the ratio of their means.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Pair {
    pub amount: Sum,
    pub count: Sum,
    #[serde(with = "Words")]
    products: I256,
}

impl Pair {
    #[inline]
    pub fn add(&mut self, amount: f64, count: f64) {
        self.amount.add(amount);
        if count != 0.0 {
            self.count.add(count);
            self.products = self.products.wrapping_add(product(fixed(amount), fixed(count)));
        }
    }

    /// `(offset + sign × amount) / count`, with the delta method's error: for a ratio `r = ȳ / x̄`
    /// it is the standard error of `y - r x`, over `x̄`.
    pub fn ratio(&self, offset: f64, sign: f64, years: u32) -> Option<Estimate> {
        let amount = &self.amount;
        let count = &self.count;
        let denominator = Some(count.mean(years).mean).filter(|&mean| mean > 0.0)?;
        let ratio = (offset + sign * amount.mean(years).mean) / denominator;
        let variance = covariance(amount.squares, amount, amount, years)
            - 2.0 * ratio * sign * covariance(self.products, amount, count, years)
            + ratio * ratio * covariance(count.squares, count, count, years);
        Some(Estimate::new(ratio, (variance.abs() / f64::from(years)).sqrt() / denominator))
    }
}

impl AddAssign<&Self> for Pair {
    fn add_assign(&mut self, other: &Self) {
        self.amount += &other.amount;
        self.count += &other.count;
        self.products += other.products;
    }
}

/// How a checkpoint holds a wide integer.
struct Words;

impl Words {
    fn serialize<S: serde::Serializer>(value: &I256, to: S) -> Result<S::Ok, S::Error> {
        value.into_words().serialize(to)
    }

    fn deserialize<'de, D: serde::Deserializer<'de>>(from: D) -> Result<I256, D::Error> {
        Deserialize::deserialize(from).map(|(high, low)| I256::from_words(high, low))
    }
}

#[inline]
fn product(a: i128, b: i128) -> I256 {
    match (i64::try_from(a), i64::try_from(b)) {
        (Ok(a), Ok(b)) => (i128::from(a) * i128::from(b)).into(),
        _ => I256::from(a).wrapping_mul(I256::from(b)),
    }
}

/// NaN after a single year.
fn covariance(products: I256, a: &Sum, b: &Sum, years: u32) -> f64 {
    let centred = I256::from(years) * products - product(a.total, b.total);
    let magnitude = centred.unsigned_abs().as_f64() / (ONE * ONE);
    let pairs = f64::from(years) * (f64::from(years) - 1.0);
    (if centred.is_negative() { -magnitude } else { magnitude }) / pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_and_ratios_match_their_textbook_formulas() {
        let years = [(3.0, 1.0), (0.0, 0.0), (7.5, 2.0), (1.5, 1.0)];
        let mut pair = Pair::default();
        for (amount, count) in years {
            pair.add(amount, count);
        }
        assert_eq!(pair.amount.mean(4), Estimate::new(3.0, (31.5_f64 / 3.0 / 4.0).sqrt()));
        for (offset, sign) in [(0.0, 1.0), (10.0, -1.0)] {
            let ratio = pair.ratio(offset, sign, 4).unwrap();
            let squares: f64 =
                years.iter().map(|(y, x)| (offset + sign * y - ratio.mean * x).powi(2)).sum();
            assert_eq!(ratio.mean, offset + sign * 3.0);
            assert!((ratio.se - (squares / 3.0 / 4.0).sqrt()).abs() < 1e-12);
        }
        assert_eq!(Pair::default().ratio(0.0, 1.0, 4), None);
    }

    #[test]
    fn a_sample_of_any_size_keeps_its_digits() {
        for size in [1e-30, 1.0, 1e30] {
            let found = Estimate::of(&[3.0, 0.0, 7.5, 1.5].map(|value| value * size));
            assert!((found.mean / (3.0 * size) - 1.0).abs() < 1e-15);
            assert!((found.se / ((31.5_f64 / 12.0).sqrt() * size) - 1.0).abs() < 1e-15);
        }
        assert_eq!(Estimate::of(&[0.0; 3]), Estimate::exact(0.0));
        assert!(Estimate::of(&[1.0, f64::NAN]).mean.is_nan());
    }

    #[test]
    fn a_large_constant_has_no_variance() {
        let mut sum = Sum::default();
        (0..1000).for_each(|_| sum.add(-123_456_789_012.345));
        assert_eq!(sum.mean(1000).se, 0.0);
    }
}
