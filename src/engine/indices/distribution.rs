//! How LOLE and EENS spread from year to year.

use serde::{Deserialize, Serialize};

use super::Estimate;
use super::moments::Sum;

/// The spread of the yearly totals on one basis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct YearlySpread {
    /// The distribution of a year's hours with a shortfall.
    pub lole_h: Distribution,
    /// The distribution of a year's energy not supplied.
    pub eens_mwh: Distribution,
}

/// The distribution of one yearly total.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Distribution {
    /// The quantile at each of the scenario's levels.
    pub quantiles: Vec<Quantile>,
    /// The chance of exceeding each of the scenario's limits.
    pub exceedance: Vec<Exceedance>,
}

/// A point of a distribution, and the tail beyond it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quantile {
    /// A share of the years.
    pub level: f64,
    /// The least value that this share of years does not exceed.
    pub value: Estimate,
    /// Conditional value at risk: the mean of the other years, the worst ones.
    pub cvar: Estimate,
}

/// The chance of a year above a limit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Exceedance {
    /// The limit, in hours or in MWh.
    pub limit: f64,
    /// The share of years that are strictly above it.
    pub probability: Estimate,
}

/// A total for each year. Most are zero, and only the others are kept.
#[derive(Clone, Default)]
pub struct Sample {
    positive: Vec<f64>,
}

impl Sample {
    /// From the total of each year.
    pub fn of(values: &[f64]) -> Self {
        let mut sample = Self::default();
        values.iter().for_each(|&value| sample.add(value));
        sample.positive.sort_by(f64::total_cmp);
        sample
    }

    pub fn add(&mut self, value: f64) {
        if value > 0.0 {
            self.positive.push(value);
        }
    }

    /// `most` is the largest total that a year could bring.
    pub fn distribution(
        mut self,
        years: u32,
        levels: &[f64],
        limits: &[f64],
        most: f64,
    ) -> Distribution {
        self.positive.sort_by(f64::total_cmp);
        let quantile = |&level: &f64| Quantile {
            level,
            value: self.quantile(level, years),
            cvar: self.cvar(level, years).or_share_bound(most / (1.0 - level), years),
        };
        let exceedance = |&limit: &f64| {
            let probability =
                self.mean_of(years, &|total| f64::from(total > limit)).or_share_bound(1.0, years);
            Exceedance { limit, probability }
        };
        Distribution {
            quantiles: levels.iter().map(quantile).collect(),
            exceedance: limits.iter().map(exceedance).collect(),
        }
    }

    fn mean_of(&self, years: u32, value: &dyn Fn(f64) -> f64) -> Estimate {
        let mut sum = Sum::default();
        self.positive.iter().for_each(|&total| sum.add(value(total)));
        sum.mean(years)
    }

    /// CVaR = q + E[(x - q)+] / (1 - level), and to first order the quantile q adds nothing to its error.
    pub fn cvar(&self, level: f64, years: u32) -> Estimate {
        let quantile = self.quantile(level, years);
        let excess =
            self.mean_of(years, &|total| (total - quantile.mean).max(0.0)).per(1.0 - level);
        Estimate::new(
            quantile.mean + excess.mean,
            if excess.mean > 0.0 { excess.se } else { quantile.se },
        )
    }

    /// The error is a quarter of the quantile's interval.
    fn quantile(&self, level: f64, years: u32) -> Estimate {
        let [low, value, high] = self.quantile_within(level, years);
        Estimate::new(value, (high - low) / 4.0)
    }

    /// A quantile, between the ends of its distribution-free 95 % interval. They lie two binomial deviations of rank
    /// either side. The upper one is NaN while too few years lie beyond the quantile.
    pub fn quantile_within(&self, level: f64, years: u32) -> [f64; 3] {
        let count = f64::from(years);
        let zeros = years as usize - self.positive.len();
        let at = |rank: f64| {
            let position = (rank - 1e-9).ceil().clamp(1.0, count) as usize - 1;
            position.checked_sub(zeros).map_or(0.0, |position| self.positive[position])
        };
        let rank = level * count;
        let reach = 2.0 * (count * level * (1.0 - level)).sqrt();
        [
            at(rank - reach),
            at(rank),
            if rank + reach <= count { at(rank + reach) } else { f64::NAN },
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_known_sample_gives_its_quantiles_tails_and_chances() {
        // Fifty years of nothing, then 1 to 50.
        let mut sample = Sample::default();
        (0..=50).rev().for_each(|value| sample.add(value.into()));
        let found = sample.distribution(100, &[0.3, 0.9, 0.99], &[0.0, 45.0, 50.0], 8760.0);
        let values: Vec<f64> = found.quantiles.iter().map(|quantile| quantile.value.mean).collect();
        assert_eq!(values, [0.0, 40.0, 49.0]);
        assert_eq!(found.quantiles[1].value.se, 3.0);
        assert!(found.quantiles[2].value.se.is_nan());
        assert!((found.quantiles[0].cvar.mean - 1275.0 / 70.0).abs() < 1e-9);
        assert!((found.quantiles[1].cvar.mean - 45.5).abs() < 1e-9);
        let chances: Vec<f64> =
            found.exceedance.iter().map(|limit| limit.probability.mean).collect();
        assert_eq!(chances, [0.5, 0.05, 0.0]);
        assert!(found.exceedance[2].probability.upper_bound.is_some());
    }
}
