//! The indices of loss of load and well-being, for a year or any part of it.

use std::ops::AddAssign;

use girante_model::{Measure, Scenario};
use serde::{Deserialize, Serialize};

use super::moments::{Pair, Sum};
use super::{Estimate, Extent, Formulas, Stakes, Totals, Unsolved};
use crate::network::WellBeing;

/// The indices on one basis. Frequencies, hours and energies are per year.
///
/// An index is `None` (`null` in JSON) if it is a ratio with no denominator, or if the method
/// cannot give it, which [`Summary::notes`](crate::indices::Summary::notes) then says.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Indices {
    /// Loss of load expectation: hours with a shortfall.
    pub lole_h: Estimate,
    /// Loss of load probability.
    pub lolp: Estimate,
    /// Days with any shortfall.
    pub lole_days: Option<Estimate>,
    /// Expected energy not supplied.
    pub eens_mwh: Estimate,
    /// Expected power not supplied.
    pub epns_mw: Estimate,
    /// EENS in millionths of the demand.
    pub neue_ppm: Option<Estimate>,
    /// Loss of load frequency: shortfalls that begin.
    pub lolf: Option<Estimate>,
    /// Loss of load duration: the mean length of a shortfall.
    pub lold_h: Option<Estimate>,
    /// Loss of load cost, if lost load has a value.
    pub lolc: Option<Estimate>,
    /// The chance of any shortfall in the year.
    pub p_shortfall: Option<Estimate>,
    /// The share of time that is healthy.
    pub p_healthy: Estimate,
    /// The share of time that is marginal.
    pub p_marginal: Estimate,
    /// Entries into the healthy state.
    pub f_healthy: Option<Estimate>,
    /// Entries into the marginal state.
    pub f_marginal: Option<Estimate>,
    /// The mean length of a healthy stay.
    pub d_healthy_h: Option<Estimate>,
    /// The mean length of a marginal stay.
    pub d_marginal_h: Option<Estimate>,
    /// Spinning basis only: synchronised power less load.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_reserve_mw: Option<Estimate>,
    /// Convolution only: the classical index, the sum of each day's highest hourly LOLP.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lole_daily_peak_days: Option<Estimate>,
}

impl Indices {
    /// Each index of the basis with its key, as in JSON.
    pub fn entries(&self) -> Vec<(&'static str, Option<Estimate>)> {
        let mut entries = vec![
            ("lole_h", Some(self.lole_h)),
            ("lolp", Some(self.lolp)),
            ("lole_days", self.lole_days),
            ("eens_mwh", Some(self.eens_mwh)),
            ("epns_mw", Some(self.epns_mw)),
            ("neue_ppm", self.neue_ppm),
            ("lolf", self.lolf),
            ("lold_h", self.lold_h),
            ("lolc", self.lolc),
            ("p_shortfall", self.p_shortfall),
            ("p_healthy", Some(self.p_healthy)),
            ("p_marginal", Some(self.p_marginal)),
            ("f_healthy", self.f_healthy),
            ("f_marginal", self.f_marginal),
            ("d_healthy_h", self.d_healthy_h),
            ("d_marginal_h", self.d_marginal_h),
        ];
        let special = [
            ("mean_reserve_mw", self.mean_reserve_mw),
            ("lole_daily_peak_days", self.lole_daily_peak_days),
        ];
        entries.extend(special.into_iter().filter(|(_, estimate)| estimate.is_some()));
        entries
    }

    #[doc(hidden)]
    pub fn get(&self, measure: Measure) -> Option<Estimate> {
        self.entries().into_iter().find(|(key, _)| *key == measure.key())?.1
    }

    /// The indices that follow from expected times and energy alone.
    pub(super) fn from_durations(
        [lost_h, marginal_h, at_risk_h, eens_mwh]: [Estimate; 4],
        extent: &Extent,
        scenario: &Scenario,
    ) -> Self {
        let formulas = Formulas::system_wide(scenario, *extent);
        let of_energy =
            |measure: Measure| formulas.defines(measure).then(|| formulas.scale(measure, eens_mwh));
        Self {
            lole_h: lost_h,
            lolp: formulas.scale(Measure::Lolp, lost_h),
            lole_days: None,
            eens_mwh,
            epns_mw: formulas.scale(Measure::Epns, eens_mwh),
            neue_ppm: of_energy(Measure::Neue),
            lolf: None,
            lold_h: None,
            lolc: of_energy(Measure::Lolc),
            p_shortfall: None,
            p_healthy: formulas.scale(Measure::Healthy, at_risk_h),
            p_marginal: formulas.scale(Measure::Marginal, marginal_h),
            f_healthy: None,
            f_marginal: None,
            d_healthy_h: None,
            d_marginal_h: None,
            mean_reserve_mw: None,
            lole_daily_peak_days: None,
        }
    }

    /// Adds bounds for the states that were not solved.
    pub(crate) fn allow_for_unsolved(&mut self, stakes: Stakes, unsolved: Unsolved) {
        let indices = [
            (Measure::Lolp, Some(&mut self.lolp)),
            (Measure::Lole, Some(&mut self.lole_h)),
            (Measure::Eens, Some(&mut self.eens_mwh)),
            (Measure::Epns, Some(&mut self.epns_mw)),
            (Measure::Neue, self.neue_ppm.as_mut()),
            (Measure::Lolc, self.lolc.as_mut()),
            (Measure::Marginal, Some(&mut self.p_marginal)),
            (Measure::Healthy, Some(&mut self.p_healthy)),
        ];
        for (measure, index) in indices {
            if let Some(index) = index {
                *index = index.within(stakes.reach(measure, index.mean, unsolved));
            }
        }
    }

    /// For a part of the year, whose entries a state-space method does not place in time.
    pub(crate) fn without_frequencies(self) -> Self {
        Self {
            lolf: None,
            lold_h: None,
            f_healthy: None,
            f_marginal: None,
            d_healthy_h: None,
            d_marginal_h: None,
            ..self
        }
    }

    /// The indices from expectations that were computed, not sampled.
    pub(crate) fn exact(
        scenario: &Scenario,
        expected: &Totals,
        extent: &Extent,
        has_entries: bool,
    ) -> Self {
        let at_risk_h = expected.at_risk_h();
        let entries =
            |state: WellBeing| has_entries.then(|| Estimate::exact(expected.entries(state)));
        let stay = |hours: f64, state: WellBeing| {
            let entries = entries(state).filter(|entries| entries.mean > 0.0)?;
            Some(Estimate::exact(hours / entries.mean))
        };
        Self {
            lolf: entries(WellBeing::Failure),
            f_healthy: entries(WellBeing::Healthy),
            f_marginal: entries(WellBeing::Marginal),
            lold_h: stay(expected.lost_h, WellBeing::Failure),
            d_healthy_h: stay(extent.hours - at_risk_h, WellBeing::Healthy),
            d_marginal_h: stay(expected.marginal_h, WellBeing::Marginal),
            lole_daily_peak_days: Some(Estimate::exact(expected.lost_days)),
            ..Self::from_durations(expected.durations().map(Estimate::exact), extent, scenario)
        }
    }
}

/// A period's totals, summed over years.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct AdequacyMoments {
    /// Hours and entries.
    failure: Pair,
    marginal: Pair,
    /// Hours that are not healthy, and entries into health.
    at_risk: Pair,
    unserved_mwh: Sum,
    cost_millions: Sum,
    lost_days: Sum,
    any_shortfall: Sum,
}

impl AdequacyMoments {
    pub fn of(years: &[Totals]) -> Self {
        let mut moments = Self::default();
        years.iter().for_each(|totals| moments.add(totals));
        moments
    }

    pub fn add(&mut self, totals: &Totals) {
        self.failure.add(totals.lost_h, totals.entries(WellBeing::Failure));
        self.marginal.add(totals.marginal_h, totals.entries(WellBeing::Marginal));
        self.at_risk.add(totals.at_risk_h(), totals.entries(WellBeing::Healthy));
        self.unserved_mwh.add(totals.unserved_mwh);
        self.cost_millions.add(totals.cost_millions);
        self.lost_days.add(totals.lost_days);
        self.any_shortfall.add(totals.any_shortfall());
    }

    pub fn indices(&self, scenario: &Scenario, extent: &Extent, years: u32) -> Indices {
        self.indices_with(scenario, extent, years, &|durations| durations)
    }

    /// `amend` gets the means of [`Totals::durations`].
    pub(super) fn indices_with(
        &self,
        scenario: &Scenario,
        extent: &Extent,
        years: u32,
        amend: &dyn Fn([Estimate; 4]) -> [Estimate; 4],
    ) -> Indices {
        let looks = f64::from(years) * scenario.looks_per_year();
        let is_sequential = scenario.is_sequential();
        let bounded = |sum: &Sum, most: f64| sum.mean(years).or_share_bound(most, looks);
        let time = |pair: &Pair| bounded(&pair.amount, extent.hours);
        let entries = |pair: &Pair| Some(frequency(pair, scenario, extent, years));
        let eens_mwh = bounded(&self.unserved_mwh, extent.demand_mwh);
        let durations = [time(&self.failure), time(&self.marginal), time(&self.at_risk), eens_mwh];
        Indices {
            lole_days: is_sequential.then(|| bounded(&self.lost_days, extent.days)),
            p_shortfall: is_sequential.then(|| bounded(&self.any_shortfall, 1.0)),
            lolf: entries(&self.failure),
            f_healthy: entries(&self.at_risk),
            f_marginal: entries(&self.marginal),
            lold_h: self.failure.ratio(0.0, 1.0, years),
            d_healthy_h: self.at_risk.ratio(extent.hours, -1.0, years),
            d_marginal_h: self.marginal.ratio(0.0, 1.0, years),
            ..Indices::from_durations(amend(durations), extent, scenario)
        }
    }

    pub fn cost_at_buses(&self, years: u32) -> Estimate {
        self.cost_millions.mean(years).times(1e6)
    }

    /// The larger coefficient of variation of LOLE and EENS, once both have one.
    pub fn cov(&self, years: u32) -> Option<f64> {
        Some(self.failure.amount.mean(years).cov()?.max(self.unserved_mwh.mean(years).cov()?))
    }
}

/// Entries a year. For the bound when none is seen, a sampled state stands for an hour of watching.
pub(super) fn frequency(pair: &Pair, scenario: &Scenario, extent: &Extent, years: u32) -> Estimate {
    let (mean, years) = (pair.count.mean(years), f64::from(years));
    if scenario.has_yearly_draws() {
        // The events are not independent: a rare draw could bring one in every other hour.
        return mean.or_share_bound((extent.hours / 2.0).ceil(), years * scenario.looks_per_year());
    }
    let share =
        if scenario.is_sequential() { 1.0 } else { scenario.looks_per_year() / extent.hours };
    mean.or_rate_bound(share * years)
}

impl AddAssign<&Self> for AdequacyMoments {
    fn add_assign(&mut self, other: &Self) {
        self.failure += &other.failure;
        self.marginal += &other.marginal;
        self.at_risk += &other.at_risk;
        self.unserved_mwh += &other.unserved_mwh;
        self.cost_millions += &other.cost_millions;
        self.lost_days += &other.lost_days;
        self.any_shortfall += &other.any_shortfall;
    }
}
