//! The system's yearly indices, with credit for balanced draws and for a control variate.

use girante_model::Scenario;

use super::control::{Controlled, duration_means};
use super::{Acceleration, Control, Gain, Strata};
use crate::indices::{AdequacyMoments, Basis, Estimate, Extent, Indices, Summary, Totals};

/// With fewer years than this in which a basis differs from the control, their spread is itself too rough to
/// trust.
const ENOUGH_YEARS: usize = 100;

/// Keeps each year's totals, as the best way to use them is only known once there are some.
pub struct Estimator {
    extent: Extent,
    strata: Strata,
    /// By basis, then by year.
    totals: Vec<Vec<Totals>>,
    /// The position of the static basis with no network.
    cheap: usize,
    pub control: Option<Control>,
}

/// The squared errors that one year would leave in an index, relative to its squared mean.
#[derive(Clone, Copy, Debug)]
pub struct Variances {
    /// With no control variate.
    pub own: f64,
    /// With one whose mean is known.
    pub controlled: f64,
    /// Of the control variate itself.
    pub cheap: f64,
}

impl Estimator {
    pub fn new(scenario: &Scenario) -> Self {
        let bases = Basis::all_of(scenario).len();
        Self {
            extent: Extent::of_year(scenario),
            strata: Strata::new(scenario),
            totals: vec![Vec::new(); bases],
            cheap: if scenario.has_network() { bases / 2 } else { 0 },
            control: None,
        }
    }

    /// Adds a year, with its series and the totals of each basis.
    pub fn add(&mut self, drawn: &[usize], totals: impl Iterator<Item = Totals>) {
        self.strata.add(drawn);
        self.totals.iter_mut().zip(totals).for_each(|(years, totals)| years.push(totals));
    }

    fn first(&self, position: usize, years: u32) -> &[Totals] {
        &self.totals[position][..years as usize]
    }

    /// How many of the first years lose load, on the main basis that has most such years.
    pub fn years_with_loss(&self, scenario: &Scenario, years: u32) -> usize {
        let count = |position: usize| {
            self.first(position, years).iter().filter(|year| year.lost_h > 0.0).count()
        };
        (0..Basis::main_of(scenario).len()).map(count).max().unwrap_or(0)
    }

    /// Of LOLE and EENS on each main basis that has lost load in the first years.
    pub fn variances(&self, scenario: &Scenario, years: u32) -> Vec<Variances> {
        let mut all = Vec::new();
        for position in 0..Basis::main_of(scenario).len() {
            for part in [|year: &Totals| year.lost_h, |year: &Totals| year.unserved_mwh] {
                let [own, cheap] = [position, self.cheap]
                    .map(|position| Vec::from_iter(self.first(position, years).iter().map(part)));
                let mean = self.strata.mean(&own);
                let variance = |of: Estimate| f64::from(years) * (of.se / mean.mean).powi(2);
                all.extend((mean.mean > 0.0).then(|| Variances {
                    own: variance(mean),
                    controlled: variance(self.strata.difference(&own, &cheap)),
                    cheap: variance(self.strata.mean(&cheap)),
                }));
            }
        }
        all
    }

    /// The indices of the first years as plain means, and at their best.
    fn indices(&self, scenario: &Scenario, position: usize, years: u32) -> [Indices; 2] {
        let [own, cheap] = [position, self.cheap].map(|position| self.first(position, years));
        let plain = AdequacyMoments::of(own).indices(scenario, &self.extent, years);
        let is_accelerated = scenario.settings.simulation.accelerates();
        let mut best = Controlled { years: own.to_vec(), errors: [0.0; 4] };
        if let Some(control) = &self.control {
            best = control.apply(own, cheap, is_accelerated);
            let differs =
                |(own, cheap): &(&Totals, &Totals)| own.unserved_mwh != cheap.unserved_mwh;
            if position != self.cheap
                && own.iter().zip(cheap).filter(differs).count() < ENOUGH_YEARS
            {
                let [lost_h, _, _, unserved_mwh] = &mut best.errors;
                *lost_h = lost_h.hypot(one_more_bad_year(plain.lole_h, years));
                *unserved_mwh = unserved_mwh.hypot(one_more_bad_year(plain.eens_mwh, years));
            }
        }
        let balanced = (!self.strata.is_empty()).then(|| duration_means(&best.years, &self.strata));
        let amend = |mut found: [Estimate; 4]| {
            for (index, found) in found.iter_mut().enumerate() {
                if let Some(balanced) = balanced.filter(|_| found.upper_bound.is_none()) {
                    found.se = balanced[index].se;
                }
                *found = found.widened(best.errors[index]);
            }
            found
        };
        let found = AdequacyMoments::of(&best.years);
        let mut found = found.indices_with(scenario, &self.extent, years, &amend);
        if let Some(control) = self.control.as_ref().filter(|_| is_accelerated) {
            control.widen_frequencies(&mut found);
        }
        if is_accelerated && self.control.as_ref().is_some_and(|control| !control.has_entries) {
            // The error of a ratio is least when its hours and its entries come from the same years.
            found.lold_h = plain.lold_h;
            found.d_healthy_h = plain.d_healthy_h;
            found.d_marginal_h = plain.d_marginal_h;
        }
        [plain, found]
    }

    /// The largest coefficient of variation of LOLE and EENS on any main basis, once all have one.
    pub fn cov(&self, scenario: &Scenario, years: u32) -> Option<f64> {
        (0..Basis::main_of(scenario).len()).try_fold(0.0, |largest: f64, position| {
            let [_, found] = self.indices(scenario, position, years);
            Some(largest.max(found.lole_h.cov()?).max(found.eens_mwh.cov()?))
        })
    }

    /// Replaces the indices that it knows better than their plain means do.
    pub fn apply(&self, scenario: &Scenario, summary: &mut Summary) {
        let technique = match &self.control {
            Some(control) if control.sampled_years.is_some() => "multilevel",
            Some(_) => "control_variate",
            None if self.strata.is_empty() => return,
            None => "balanced_series",
        };
        let mut gains = Vec::new();
        for (position, basis) in Basis::all_of(scenario).into_iter().enumerate() {
            let [plain, found] = self.indices(scenario, position, summary.years);
            let plain_variances = [plain.lole_h, plain.eens_mwh].map(|index| index.se.powi(2));
            gains.extend(basis.is_main().then(|| Gain::new(basis, plain_variances, &found)));
            let own = summary.basis_mut(basis);
            let is_costed_by_bus = scenario.has_bus_costs() && basis.is_main();
            *own = Indices {
                lole_days: own.lole_days,
                p_shortfall: own.p_shortfall,
                mean_reserve_mw: own.mean_reserve_mw,
                lolc: if is_costed_by_bus { own.lolc } else { found.lolc },
                ..found
            };
        }
        summary.acceleration = Some(Acceleration {
            has_balanced_series: !self.strata.is_empty(),
            lower_level_years: self.control.as_ref().and_then(|control| control.sampled_years),
            ..Acceleration::new(technique, gains)
        });
        if self.control.is_some() {
            summary.notes.push("The control variate serves the system's yearly indices. Those by place, period and year are plain means, and need not add up to them.".to_owned());
        }
    }
}

/// What one more year would add to a mean, if it differed by as much as a bad year brings in all.
fn one_more_bad_year(plain: Estimate, years: u32) -> f64 {
    if plain.mean > 0.0 {
        plain.se.powi(2) / plain.mean + plain.mean / f64::from(years)
    } else {
        plain.se
    }
}
