//! Whether a criterion is met.
//!
//! Its *risk* is the index or the chance that it holds down; for `p_healthy`, one less that. It is met
//! if `risk + 2 se + allowance` is within the limit, and not met if `risk - 2 se` is beyond it. The
//! allowance stands for bad years that the sample has missed, of which its own error knows nothing.

use girante_model::{Criterion, Measure};
use serde::{Deserialize, Serialize};

use super::Estimate;

/// How a criterion stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The whole interval is within the limit.
    Met,
    /// The limit is inside the interval, or the index was not estimated.
    Undecided,
    /// The whole interval is beyond the limit.
    NotMet,
}

impl Verdict {
    /// The gravest among these, if there are any.
    pub fn of<'a>(judgements: impl IntoIterator<Item = &'a Judgement>) -> Option<Self> {
        judgements.into_iter().map(|judgement| judgement.verdict).max()
    }
}

/// A criterion and how it stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Judgement {
    /// The criterion's key in the scenario.
    pub name: String,
    /// The criterion as the user wrote it.
    pub criterion: String,
    /// How it stands.
    pub verdict: Verdict,
    /// On the index, or on the chance.
    pub limit: f64,
    /// The index, or the chance. Absent if the scenario or the method does not give it.
    pub value: Option<Estimate>,
    /// The interval that the verdict rests on.
    pub interval: Option<[f64; 2]>,
    /// How many years that rests on; 0 for convolution.
    pub years: u32,
    /// The risk, its error and the allowance, as shares of the most that the limit permits.
    #[serde(skip)]
    shares: [f64; 3],
    /// Likewise, by how much the risk could be lower and higher for want of solutions. More years do not narrow that.
    #[serde(skip)]
    doubts: [f64; 2],
}

impl Judgement {
    #[doc(hidden)]
    pub fn unknown(criterion: &Criterion) -> Self {
        Self {
            name: criterion.name.clone(),
            criterion: criterion.text.clone(),
            verdict: Verdict::Undecided,
            limit: criterion.limit,
            value: None,
            interval: None,
            years: 0,
            shares: [0.0; 3],
            doubts: [0.0; 2],
        }
    }

    #[doc(hidden)]
    pub fn new(criterion: &Criterion, value: Estimate, allowance: f64, years: u32) -> Self {
        let as_risk = |value: f64| {
            if criterion.index.measure == Measure::Healthy { 1.0 - value } else { value }
        };
        let risk = as_risk(value.mean);
        let most = as_risk(criterion.limit);
        let se = if value.upper_bound.is_some() { 0.0 } else { value.se };
        let [a, b] = value.bounds.map_or([risk; 2], |bounds| bounds.map(as_risk));
        let doubts = [risk - a.min(b), a.max(b) - risk];
        let low = a.min(b) - 2.0 * se;
        let high = risk + 2.0 * se + (allowance + doubts[1]);
        let share = |part: f64| if part == 0.0 { 0.0 } else { part / most };
        let verdict = match (high <= most, low > most) {
            (true, _) => Verdict::Met,
            (_, true) => Verdict::NotMet,
            _ => Verdict::Undecided,
        };
        let [a, b] = [low.max(0.0), high].map(as_risk);
        Self {
            verdict,
            value: Some(value),
            interval: (!se.is_nan()).then_some([a.min(b), a.max(b)]),
            years,
            shares: [risk, se, allowance].map(share),
            doubts: doubts.map(share),
            ..Self::unknown(criterion)
        }
    }

    /// Whether it has been judged, and is not met with confidence.
    #[doc(hidden)]
    pub fn falls_short(&self) -> bool {
        self.value.is_some() && self.verdict != Verdict::Met
    }

    /// The share of the limit that the estimate takes up.
    #[doc(hidden)]
    pub fn usage(&self) -> f64 {
        self.shares[0]
    }

    /// The same for the far end of the interval, so that it is met if this is at most 1.
    #[doc(hidden)]
    pub fn usage_at_worst(&self) -> f64 {
        let [risk, se, allowance] = self.shares;
        if se.is_nan() { f64::INFINITY } else { risk + 2.0 * se + allowance + self.doubts[1] }
    }

    /// Whether more years are not worth their time. Each look is a chance to stop on a fluke, so
    /// this asks for three errors where the verdict asks for two.
    #[doc(hidden)]
    pub fn is_settled(&self, cov: f64) -> bool {
        let [risk, se, allowance] = self.shares;
        let [below, above] = self.doubts;
        let is_clear = risk + 3.0 * se + allowance + above <= 1.0 || risk - 3.0 * se - below > 1.0;
        is_clear
            || se + allowance / 2.0 <= cov
            || self.verdict == Verdict::NotMet && risk.is_infinite()
    }
}
