//! Ways to the same precision in fewer years, and what they have gained.

mod control;
mod estimator;
mod strata;

pub use control::Control;
pub use estimator::{Estimator, Variances};
use serde::{Deserialize, Serialize};
pub use strata::Strata;

use super::{Basis, Estimate, Indices};

/// What a way to reduce the variance has gained.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Acceleration {
    /// `importance_sampling`, `control_variate` or `multilevel`; or `balanced_series`, if that is all.
    pub technique: String,
    /// Whether the alternatives of the series were drawn in balanced rounds.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_balanced_series: bool,
    /// For a multilevel estimate: the years of the static model with no network.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_level_years: Option<u32>,
    /// The gain on each main basis.
    pub gains: Vec<Gain>,
    /// With importance sampling: how many of the sampled states lost load.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub states_with_loss: Option<u64>,
    /// How many states of equal weight those are worth, by Kish's formula.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub effective_sample_size: Option<f64>,
}

impl Acceleration {
    pub(crate) fn new(technique: &str, gains: Vec<Gain>) -> Self {
        Self {
            technique: technique.to_owned(),
            has_balanced_series: false,
            lower_level_years: None,
            gains,
            states_with_loss: None,
            effective_sample_size: None,
        }
    }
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
