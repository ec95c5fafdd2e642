//! The static indices with no network, as a control variate.
//!
//! Each year's total `Y` is replaced by `Y - b (X - E[X])`, where `X` is the same year's static total with
//! no network. `E[X]` comes from convolution, or from other years of that cheap model. The coefficient `b`
//! is one, or is fitted to all the years but the one that it serves. So the mean stays unbiased.

use girante_model::Scenario;

use super::Strata;
use crate::indices::{Estimate, Extent, Indices, Totals};
use crate::network::WellBeing;

/// The relative error allowed for a convolution that has merged states.
const MERGING: f64 = 0.003;
/// A coefficient is fitted only if `X` is above zero in more years than this.
const YEARS_TO_FIT: usize = 10;
const MOST_COEFFICIENT: f64 = 2.0;

/// What is known of `E[X]`.
pub struct Control {
    expected: Totals,
    /// Of each of [`Totals::durations`].
    errors: [f64; 4],
    /// Whether the frequencies are known too.
    pub(super) has_entries: bool,
    /// Whether convolution has merged states, so that it is not quite exact.
    has_merged: bool,
    /// The years that it was sampled in, unless it is by convolution.
    pub sampled_years: Option<u32>,
}

/// The years' totals with the control applied.
pub struct Controlled {
    pub years: Vec<Totals>,
    /// What the error of `E[X]` adds to that of each of [`Totals::durations`].
    pub errors: [f64; 4],
}

impl Control {
    /// `exact` is by convolution, which may have merged states.
    pub fn exact(scenario: &Scenario, exact: &Indices, has_merged: bool) -> Self {
        let mut entries = [0.0; 3];
        for (state, frequency) in [
            (WellBeing::Healthy, exact.f_healthy),
            (WellBeing::Marginal, exact.f_marginal),
            (WellBeing::Failure, exact.lolf),
        ] {
            entries[state as usize] = frequency.map_or(0.0, |frequency| frequency.mean);
        }
        let expected = Totals {
            lost_h: exact.lole_h.mean,
            marginal_h: exact.p_marginal.mean * Extent::of_year(scenario).hours,
            unserved_mwh: exact.eens_mwh.mean,
            entries,
            ..Totals::default()
        };
        let error = if has_merged { MERGING } else { 0.0 };
        Self {
            expected,
            errors: expected.durations().map(|exact| error * exact),
            has_entries: exact.lolf.is_some(),
            has_merged,
            sampled_years: None,
        }
    }

    /// From years of the cheap model that the run itself does not have.
    pub fn sampled(years: &[Totals], strata: &Strata) -> Self {
        let means = duration_means(years, strata);
        let [lost_h, marginal_h, _, unserved_mwh] = means.map(|mean| mean.mean);
        Self {
            expected: Totals { lost_h, marginal_h, unserved_mwh, ..Totals::default() },
            errors: means.map(|mean| mean.se),
            has_entries: false,
            has_merged: false,
            sampled_years: Some(years.len() as u32),
        }
    }

    /// Allows for merged states in the frequencies and the mean stays, which [`Controlled::errors`] does not cover.
    pub fn widen_frequencies(&self, indices: &mut Indices) {
        let Indices { lolf, f_healthy, f_marginal, lold_h, d_healthy_h, d_marginal_h, .. } =
            indices;
        if self.has_merged && self.has_entries {
            for index in [lolf, f_healthy, f_marginal, lold_h, d_healthy_h, d_marginal_h]
                .into_iter()
                .flatten()
            {
                *index = index.widened(MERGING * index.mean);
            }
        }
    }

    /// `own` has `Y` of each year, and `cheap` has `X`.
    pub fn apply(&self, own: &[Totals], cheap: &[Totals], fits: bool) -> Controlled {
        let mut years = own.to_vec();
        let mut shift = |part: fn(&mut Totals) -> &mut f64| {
            let values =
                |years: &[Totals]| Vec::from_iter(years.iter().map(|&(mut year)| *part(&mut year)));
            let (cheap, expected) = (values(cheap), *part(&mut { self.expected }));
            let coefficients =
                if fits { fitted_coefficients(&values(own), &cheap) } else { vec![1.0; own.len()] };
            for ((year, cheap), coefficient) in years.iter_mut().zip(cheap).zip(&coefficients) {
                *part(year) = *part(year) - coefficient * cheap + coefficient * expected;
            }
            Estimate::of(&coefficients).mean
        };
        let lost = shift(|totals| &mut totals.lost_h);
        let marginal = shift(|totals| &mut totals.marginal_h);
        let unserved = shift(|totals| &mut totals.unserved_mwh);
        if self.has_entries {
            shift(|totals| &mut totals.entries[0]);
            shift(|totals| &mut totals.entries[1]);
            shift(|totals| &mut totals.entries[2]);
        }
        let coefficients = [lost, marginal, lost.max(marginal), unserved];
        let errors = std::array::from_fn(|index| coefficients[index] * self.errors[index]);
        Controlled { years, errors }
    }
}

/// The mean of each of [`Totals::durations`].
pub fn duration_means(years: &[Totals], strata: &Strata) -> [Estimate; 4] {
    std::array::from_fn(|index| {
        strata.mean(&Vec::from_iter(years.iter().map(|year| year.durations()[index])))
    })
}

/// For each year, the least-squares slope of `own` on `cheap` in all the other years.
fn fitted_coefficients(own: &[f64], cheap: &[f64]) -> Vec<f64> {
    let events = cheap.iter().filter(|&&value| value > 0.0).count();
    // The slope is found as one more than that of the difference, so that it is exactly one if there is none.
    let added = Vec::from_iter(own.iter().zip(cheap).map(|(own, cheap)| own - cheap));
    let [cheap_mean, added_mean] = [cheap, &added].map(|values| Estimate::of(values).mean);
    let products = |(cheap, added): (&f64, &f64)| {
        [cheap - cheap_mean, added - added_mean].map(|deviation| (cheap - cheap_mean) * deviation)
    };
    let [squares, cross] = (cheap.iter().zip(&added).map(products))
        .fold([0.0; 2], |sums, year| [sums[0] + year[0], sums[1] + year[1]]);
    // Leaving a year out also moves the means, which this factor accounts for.
    let weight = cheap.len() as f64 / (cheap.len() as f64 - 1.0);
    let coefficient = |year: (&f64, &f64)| {
        let [own_square, own_cross] = products(year);
        let other_squares = squares - weight * own_square;
        let other_events = events - usize::from(*year.0 > 0.0);
        if other_events < YEARS_TO_FIT || other_squares <= 1e-9 * squares {
            return 1.0;
        }
        (1.0 + (cross - weight * own_cross) / other_squares).clamp(0.0, MOST_COEFFICIENT)
    };
    cheap.iter().zip(&added).map(coefficient).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_coefficient_of_a_year_does_not_depend_on_that_year() {
        let mut cheap = Vec::from_iter((1..=20).map(f64::from));
        let mut own = Vec::from_iter(cheap.iter().map(|cheap| 3.0 + 1.5 * cheap));
        (cheap[7], own[7]) = (40.0, 0.0);
        let found = fitted_coefficients(&own, &cheap);
        assert!((found[7] - 1.5).abs() < 1e-12 && found[6] < 0.5, "{found:?}");
        assert_eq!(fitted_coefficients(&own[..10], &cheap[..10]), [1.0; 10]);
    }
}
