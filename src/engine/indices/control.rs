//! The exact static indices as a control variate.
//!
//! Each year's total `Y` is replaced by `Y - X + E[X]`, where `X` is the same year's static total with
//! no network. The coefficient of `X` is fixed at one, not fitted, so the mean stays unbiased.

use girante_model::Scenario;
use serde::{Deserialize, Serialize};

use super::{AdequacyMoments, Basis, Estimate, Extent, Indices, Summary, Totals};
use crate::network::WellBeing;

/// With fewer years than this in which `Y` and `X` differ, their spread is itself too rough to trust.
const ENOUGH_YEARS: u32 = 100;
/// The relative error allowed for a convolution that has merged states.
const MERGING: f64 = 0.003;

/// What a way to reduce the variance has gained.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Acceleration {
    /// `importance_sampling` or `control_variate`.
    pub technique: String,
    /// The gain on each main basis.
    pub gains: Vec<Gain>,
    /// With importance sampling: how many of the sampled states lost load.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub states_with_loss: Option<u64>,
    /// How many states of equal weight those are worth, by Kish's formula.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub effective_sample_size: Option<f64>,
}

/// How many times more years or states the plain method would need for the same error. It is absent
/// for an index that has no error, or no event.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gain {
    /// The basis.
    pub basis: Basis,
    /// The gain for LOLE.
    pub lole_h: Option<f64>,
    /// The gain for EENS.
    pub eens_mwh: Option<f64>,
}

impl Gain {
    /// `plain` holds the squared errors of LOLE and EENS without the technique.
    pub(crate) fn new(basis: Basis, plain: [f64; 2], found: &Indices) -> Self {
        let ratio = |plain: f64, found: Estimate| {
            Some(plain / found.se.powi(2)).filter(|ratio| ratio.is_finite() && found.mean > 0.0)
        };
        Self {
            basis,
            lole_h: ratio(plain[0], found.lole_h),
            eens_mwh: ratio(plain[1], found.eens_mwh),
        }
    }
}

pub struct Control {
    expected: Totals,
    has_entries: bool,
    error: f64,
    extent: Extent,
    /// The position of the static basis with no network.
    base: usize,
    /// By basis.
    sums: Vec<Sums>,
}

#[derive(Clone, Default)]
struct Sums {
    plain: AdequacyMoments,
    shifted: AdequacyMoments,
    differing_years: u32,
}

impl Control {
    /// `exact` is by convolution, which may have merged states.
    pub fn new(scenario: &Scenario, exact: &Indices, has_merged: bool) -> Self {
        let extent = Extent::of_year(scenario);
        let bases = Basis::all_of(scenario);
        let mut entries = [0.0; 3];
        for (state, frequency) in [
            (WellBeing::Healthy, exact.f_healthy),
            (WellBeing::Marginal, exact.f_marginal),
            (WellBeing::Failure, exact.lolf),
        ] {
            entries[state as usize] = frequency.map_or(0.0, |frequency| frequency.mean);
        }
        Self {
            expected: Totals {
                lost_h: exact.lole_h.mean,
                marginal_h: exact.p_marginal.mean * extent.hours,
                unserved_mwh: exact.eens_mwh.mean,
                entries,
                ..Totals::default()
            },
            has_entries: exact.lolf.is_some(),
            error: if has_merged { MERGING } else { 0.0 },
            extent,
            base: if scenario.has_network() { bases.len() / 2 } else { 0 },
            sums: vec![Sums::default(); bases.len()],
        }
    }

    /// `year` has the totals of each basis.
    pub fn add(&mut self, year: &[Totals]) {
        let base = Totals {
            entries: if self.has_entries { year[self.base].entries } else { [0.0; 3] },
            ..year[self.base]
        };
        for (sums, &own) in self.sums.iter_mut().zip(year) {
            sums.plain.add(&own);
            sums.shifted.add(&[own, base.times(-1.0), self.expected].into_iter().sum());
            sums.differing_years += u32::from(own.unserved_mwh != base.unserved_mwh);
        }
    }

    /// The indices without the control variate, and with it.
    fn indices(&self, scenario: &Scenario, position: usize, years: u32) -> [Indices; 2] {
        let Sums { plain, shifted, differing_years } = &self.sums[position];
        let Totals { lost_h, marginal_h, unserved_mwh, .. } = self.expected;
        let plain = plain.indices(scenario, &self.extent, years);
        // One more year that differs, by as much as a bad year brings in all.
        let unseen =
            |plain: Estimate| match position == self.base || *differing_years >= ENOUGH_YEARS {
                true => 0.0,
                false if plain.mean > 0.0 => {
                    plain.se.powi(2) / plain.mean + plain.mean / f64::from(years)
                }
                false => plain.se,
            };
        let errors = [
            (lost_h, unseen(plain.lole_h)),
            (marginal_h, 0.0),
            (lost_h + marginal_h, 0.0),
            (unserved_mwh, unseen(plain.eens_mwh)),
        ];
        let errors = errors.map(|(exact, unseen)| (self.error * exact).hypot(unseen));
        let found = shifted.indices_with(scenario, &self.extent, years, &|found| {
            std::array::from_fn(|index| found[index].widened(errors[index]))
        });
        [plain, found]
    }

    /// The largest coefficient of variation of LOLE and EENS on any main basis, once all have one.
    pub fn cov(&self, scenario: &Scenario, years: u32) -> Option<f64> {
        (0..Basis::main_of(scenario).len()).try_fold(0.0, |largest: f64, position| {
            let [_, found] = self.indices(scenario, position, years);
            Some(largest.max(found.lole_h.cov()?).max(found.eens_mwh.cov()?))
        })
    }

    /// Replaces the year's indices that have an exact counterpart.
    pub fn apply(&self, scenario: &Scenario, summary: &mut Summary) {
        let mut gains = Vec::new();
        for (position, basis) in Basis::all_of(scenario).into_iter().enumerate() {
            let [plain, found] = self.indices(scenario, position, summary.years);
            let own = summary.basis_mut(basis);
            gains.extend(basis.is_main().then(|| {
                Gain::new(
                    basis,
                    [plain.lole_h, plain.eens_mwh].map(|index| index.se.powi(2)),
                    &found,
                )
            }));
            *own = Indices {
                lole_days: own.lole_days,
                p_shortfall: own.p_shortfall,
                mean_reserve_mw: own.mean_reserve_mw,
                lolc: if scenario.has_bus_costs() && basis.is_main() {
                    own.lolc
                } else {
                    found.lolc
                },
                ..found
            };
        }
        summary.acceleration = Some(Acceleration {
            technique: "control_variate".to_owned(),
            gains,
            states_with_loss: None,
            effective_sample_size: None,
        });
        summary.notes.push("The control variate serves the system's yearly indices. Those by place, period and year are plain means, and need not add up to them.".to_owned());
    }
}
