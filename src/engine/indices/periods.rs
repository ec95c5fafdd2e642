//! The same indices for the year, and for each of its hours, weeks and months.

use std::ops::{AddAssign, Range};

use girante_model::{Calendar, Period, ReserveScope, Scenario, System};
use serde::{Deserialize, Serialize};

use super::reserve::ReserveMoments;
use super::{
    AdequacyMoments, Basis, Extent, Indices, NonSpinning, ReserveMeter, ReserveTotals, Totals,
};

/// The periods that are reported beside the year.
pub const PERIODS: [Period; 3] = [Period::Hour, Period::Week, Period::Month];

/// The indices of one period.
pub struct PeriodIndices {
    pub extent: Extent,
    pub bases: Vec<(Basis, Indices)>,
    pub non_spinning: Vec<NonSpinning>,
}

impl PeriodIndices {
    pub fn without_frequencies(self) -> Self {
        let bases =
            self.bases.into_iter().map(|(basis, indices)| (basis, indices.without_frequencies()));
        Self { bases: bases.collect(), ..self }
    }
}

/// Everything that is summed over years, for one period.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Moments {
    /// By position among the scenario's bases, and only as long as there has been need for.
    adequacy: Vec<AdequacyMoments>,
    reserve: ReserveMoments,
}

impl Moments {
    pub fn add(&mut self, basis: usize, totals: &Totals) {
        self.basis_mut(basis).add(totals);
    }

    pub fn add_reserve(&mut self, totals: &ReserveTotals) {
        self.reserve.add(totals);
    }

    fn basis_mut(&mut self, basis: usize) -> &mut AdequacyMoments {
        if self.adequacy.len() <= basis {
            self.adequacy.reserve_exact(basis + 1 - self.adequacy.len());
            self.adequacy.resize_with(basis + 1, AdequacyMoments::default);
        }
        &mut self.adequacy[basis]
    }

    /// The largest coefficient of variation of LOLE and EENS on any main basis, once all have one.
    pub fn cov(&self, scenario: &Scenario, years: u32) -> Option<f64> {
        self.adequacy
            .iter()
            .take(Basis::main_of(scenario).len())
            .try_fold(0.0, |largest, basis| Some(basis.cov(years)?.max(largest)))
    }

    pub fn indices(&self, scenario: &Scenario, extent: Extent, years: u32) -> PeriodIndices {
        let nothing = AdequacyMoments::default();
        let price = scenario.price_per_mwh().filter(|_| scenario.has_bus_costs());
        let indices = |(position, &basis): (usize, &Basis)| {
            let moments = self.adequacy.get(position).unwrap_or(&nothing);
            let mut indices = moments.indices(scenario, &extent, years);
            if let Some(price) = price.filter(|_| basis.is_main()) {
                indices.lolc =
                    Some(moments.cost_at_buses(years).or_cost_bound(indices.eens_mwh, price));
            }
            if basis == Basis::Spinning {
                indices.mean_reserve_mw = self.reserve.mean_reserve_mw(extent.hours, years);
            }
            (basis, indices)
        };
        PeriodIndices {
            extent,
            bases: Basis::all_of(scenario).iter().enumerate().map(indices).collect(),
            non_spinning: self.reserve.non_spinning(
                scenario,
                ReserveScope::System,
                extent.hours,
                years,
            ),
        }
    }
}

impl AddAssign<&Self> for Moments {
    fn add_assign(&mut self, other: &Self) {
        for (basis, moments) in other.adequacy.iter().enumerate() {
            *self.basis_mut(basis) += moments;
        }
        self.reserve += &other.reserve;
    }
}

/// The moments of every hour, week and month.
#[derive(Serialize, Deserialize)]
pub struct PeriodMoments {
    /// In the order of [`PERIODS`].
    periods: [Vec<Moments>; 3],
    sum: ReserveTotals,
}

impl PeriodMoments {
    pub fn new(system: &System) -> Self {
        let calendars = || system.chronologies.iter().map(|one| &one.calendar);
        let count = |period: Period| {
            calendars().fold(0, |most, calendar| {
                most.max(calendar.period_of(period, calendar.hours() - 1) + 1)
            })
        };
        Self {
            periods: PERIODS.map(|period| vec![Moments::default(); count(period)]),
            sum: ReserveTotals::default(),
        }
    }

    /// Adds one year on one basis.
    pub fn add(&mut self, calendar: &Calendar, basis: usize, hourly: &[(usize, Totals)]) {
        for (period, moments) in PERIODS.into_iter().zip(&mut self.periods) {
            let number = |&(hour, _): &(usize, Totals)| calendar.period_of(period, hour);
            for part in hourly.chunk_by(|a, b| number(a) == number(b)) {
                moments[number(&part[0])].add(basis, &part.iter().map(|&(_, totals)| totals).sum());
            }
        }
    }

    /// Adds one year's reserve, which is not kept by the hour.
    pub fn add_reserve(&mut self, calendar: &Calendar, recorder: &ReserveMeter) {
        let periods = PERIODS.into_iter().zip(&mut self.periods);
        for (period, moments) in periods.filter(|(period, _)| *period != Period::Hour) {
            let number = |(hours, _): &(Range<usize>, ReserveTotals)| {
                calendar.period_of(period, hours.start)
            };
            for part in recorder.slices().chunk_by(|a, b| number(a) == number(b)) {
                self.sum.set_to_sum(part.iter().map(|(_, totals)| totals));
                moments[number(&part[0])].add_reserve(&self.sum);
            }
        }
    }

    /// In the order of [`PERIODS`].
    pub fn indices(&self, scenario: &Scenario, years: u32) -> [Vec<PeriodIndices>; 3] {
        PERIODS.map(|period| self.by(period, scenario, years))
    }

    pub fn by(&self, period: Period, scenario: &Scenario, years: u32) -> Vec<PeriodIndices> {
        let own = PERIODS.iter().zip(&self.periods).filter(|&(&other, _)| other == period);
        std::iter::zip(own.flat_map(|(_, moments)| moments), Extent::of_periods(scenario, period))
            .map(|(moments, extent)| moments.indices(scenario, extent, years))
            .map(
                |period| {
                    if scenario.is_sequential() { period } else { period.without_frequencies() }
                },
            )
            .collect()
    }
}

impl AddAssign<&Self> for PeriodMoments {
    fn add_assign(&mut self, other: &Self) {
        let pairs = self.periods.iter_mut().flatten().zip(other.periods.iter().flatten());
        pairs.for_each(|(moments, other)| *moments += other);
    }
}
