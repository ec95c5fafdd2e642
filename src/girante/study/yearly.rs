//! Each year's totals, kept so that alternatives can be set against each other year by year.

use std::collections::BTreeMap;

use girante_engine::indices::{
    Basis, Estimate, Extent, Formulas, Judgement, NetworkYear, Sample, Stakes, Strata, Totals,
    WorstEvent, area_demands_mwh,
};
use girante_engine::network::WellBeing;
use girante_engine::simulation::YearRecord;
use girante_model::{Criterion, Index, Measure, Scenario, Statistic};

/// Some indices, by basis and by key, as in a summary.
pub type Figures = BTreeMap<Basis, BTreeMap<String, Estimate>>;

/// With fewer years than this that bring anything, a standard error is itself too rough to stop on.
pub const ENOUGH_EVENTS: usize = 30;

pub struct Yearly {
    /// By main basis.
    totals: Vec<Vec<Totals>>,
    networks: Vec<Vec<NetworkYear>>,
    worst_events: Vec<Vec<WorstEvent>>,
    /// Each year's mean reserve and operating cost, if the records have them.
    pub reserve_mw: Vec<f64>,
    pub operating_cost: Vec<f64>,
    /// What gives a mean over these years its error.
    pub strata: Strata,
    whole: Scope,
    of_areas: BTreeMap<String, Scope>,
    price: f64,
    looks_per_year: f64,
}

/// The whole system, or one area.
struct Scope {
    area: Option<usize>,
    extent: Extent,
    formulas: Formulas,
    stakes: Stakes,
}

impl Yearly {
    pub fn new(scenario: &Scenario) -> Self {
        let (extent, stakes) = (Extent::of_year(scenario), Stakes::new(scenario));
        let scope = |area: Option<usize>, demand_mwh: f64| {
            let extent = Extent { demand_mwh, ..extent };
            let stakes = if area.is_some() { stakes.of_area(demand_mwh) } else { stakes };
            Scope { area, extent, formulas: Formulas::new(scenario, extent), stakes }
        };
        let areas =
            scenario.system.network.areas.iter().zip(area_demands_mwh(scenario)).enumerate();
        Self {
            networks: vec![Vec::new(); Basis::main_of(scenario).len()],
            worst_events: vec![Vec::new(); Basis::main_of(scenario).len()],
            strata: Strata::new(scenario),
            whole: scope(None, extent.demand_mwh),
            of_areas: areas.map(|(area, (id, mwh))| (id.clone(), scope(Some(area), mwh))).collect(),
            totals: vec![Vec::new(); Basis::main_of(scenario).len()],
            reserve_mw: Vec::new(),
            operating_cost: Vec::new(),
            price: scenario.lost_load_price().unwrap_or(0.0),
            looks_per_year: scenario.looks_per_year(),
        }
    }

    pub fn add(&mut self, record: &YearRecord) {
        self.strata.add(&record.drawn);
        self.totals.iter_mut().zip(&record.bases).for_each(|(all, basis)| all.push(basis.totals));
        self.networks
            .iter_mut()
            .zip(&record.bases)
            .for_each(|(all, basis)| all.push(basis.network.clone()));
        self.worst_events
            .iter_mut()
            .zip(&record.bases)
            .for_each(|(all, basis)| all.push(basis.worst_event));
        self.reserve_mw.extend(
            record.reserve.as_ref().map(|reserve| reserve.reserve_mwh / self.whole.extent.hours),
        );
        self.operating_cost.extend(
            record.production.iter().map(|technology| technology.cost).reduce(|a, b| a + b),
        );
    }

    pub fn years(&self) -> u32 {
        self.totals[0].len() as u32
    }

    pub fn has(&self, basis: Basis) -> bool {
        (basis as usize) < self.totals.len()
    }

    /// An index that has no obstacle is of the whole system, or of an area that it has.
    fn scope(&self, index: &Index) -> &Scope {
        index.area.as_ref().map_or(&self.whole, |area| &self.of_areas[area])
    }

    /// In each of the first `years`. The index's condition is the caller's to mind.
    pub fn values(&self, index: &Index, years: u32) -> Vec<f64> {
        let Scope { area, formulas, .. } = self.scope(index);
        let value = |(whole, network): (&Totals, &NetworkYear)| {
            let own = network.areas.iter().find(|(other, _)| Some(*other) == *area);
            let totals =
                if area.is_some() { own.map(|own| own.1).unwrap_or_default() } else { *whole };
            formulas.of_year(index.measure, &totals)
        };
        let basis = index.basis as usize;
        let worst = self.worst_events[basis].iter().take(years as usize);
        match index.measure {
            Measure::LongestEvent => worst.map(|event| event.duration_h).collect(),
            Measure::DeepestEvent => worst.map(|event| event.depth_mw).collect(),
            _ => self.totals[basis]
                .iter()
                .zip(&self.networks[basis])
                .take(years as usize)
                .map(value)
                .collect(),
        }
    }

    /// Each of those, between the least and the most that it could be if the unsolved states were solved.
    fn ranges(&self, index: &Index, years: u32) -> Vec<[f64; 3]> {
        let stakes = self.scope(index).stakes;
        let range = |(value, network): (f64, &NetworkYear)| {
            let [below, above] = stakes.reach(index.measure, value, network.unsolved);
            [(value - below).max(0.0), value, value + above]
        };
        self.values(index, years)
            .into_iter()
            .zip(&self.networks[index.basis as usize])
            .map(range)
            .collect()
    }

    /// By how much those states could lower a statistic of the index, and raise it.
    fn reach_of(&self, index: &Index, statistic: Statistic, years: u32) -> [f64; 2] {
        let ranges = self.ranges(index, years);
        if ranges.iter().all(|[least, _, most]| least == most) {
            return [0.0; 2];
        }
        let [least, value, most] = [0, 1, 2].map(|end| {
            statistic_of(&Vec::from_iter(ranges.iter().map(|range| range[end])), statistic).mean
        });
        [value - least, most - value]
    }

    /// The same for its mean.
    pub fn reach(&self, index: &Index, years: u32) -> [f64; 2] {
        self.reach_of(index, Statistic::Mean, years)
    }

    /// The highest share of time, on any basis, in which a state or a contingency was not solved.
    pub fn unsolved_share(&self) -> f64 {
        let hours = |year: &NetworkYear| year.unsolved.state_h + year.unsolved.contingency_h;
        let sums = self.networks.iter().map(|years| years.iter().map(hours).sum::<f64>());
        sums.fold(0.0, f64::max) / (f64::from(self.years().max(1)) * self.whole.extent.hours)
    }

    /// For each mean duration that has a denominator, values with its mean and, to first order, its
    /// error: `r + (y - r x) / x̄`, where `r = ȳ / x̄`.
    pub fn durations(&self, basis: Basis) -> impl Iterator<Item = (&'static str, Vec<f64>)> {
        let stays = [
            ("lold_h", WellBeing::Failure),
            ("d_healthy_h", WellBeing::Healthy),
            ("d_marginal_h", WellBeing::Marginal),
        ];
        stays.into_iter().filter_map(move |(key, state)| {
            let years = &self.totals[basis as usize];
            let hours = |totals: &Totals| match state {
                WellBeing::Failure => totals.lost_h,
                WellBeing::Marginal => totals.marginal_h,
                WellBeing::Healthy => self.whole.extent.hours - totals.lost_h - totals.marginal_h,
            };
            let entries: f64 = years.iter().map(|totals| totals.entries(state)).sum();
            let ratio = years.iter().map(hours).sum::<f64>() / entries;
            let value = |totals: &Totals| {
                ratio
                    + (hours(totals) - ratio * totals.entries(state)) * years.len() as f64 / entries
            };
            (entries > 0.0).then(|| (key, years.iter().map(value).collect()))
        })
    }

    /// What a year's one shortfall, this long and of this share of the mean load, does to an index.
    fn effect(&self, index: &Index, lost_h: f64, share: f64) -> f64 {
        let (Scope { extent, formulas, .. }, measure) = (self.scope(index), index.measure);
        let unserved_mwh = share * extent.demand_mwh * lost_h / extent.hours;
        let totals = Totals {
            lost_h,
            marginal_h: if measure == Measure::Marginal { lost_h } else { 0.0 },
            unserved_mwh,
            cost_millions: unserved_mwh * self.price / 1e6,
            lost_days: (lost_h / 24.0).ceil(),
            entries: [1.0; 3],
        };
        (formulas.of_year(measure, &totals) - formulas.of_year(measure, &Totals::default())).abs()
    }

    pub fn estimate(&self, index: &Index, years: u32) -> Estimate {
        self.strata
            .mean(&self.values(index, years))
            .or_share_bound(
                self.effect(index, self.whole.extent.hours, 1.0),
                f64::from(years) * self.looks_per_year,
            )
            .within(self.reach(index, years))
    }

    /// With 95 % confidence, a kind of year that `years` have not shown comes less than three times in
    /// so many. The allowance takes it to lose a tenth of the load for a day.
    pub fn judge(&self, criterion: &Criterion, years: u32) -> Judgement {
        self.judge_on(criterion, years, None)
    }

    /// The same, with a `better` estimate from the same years if there is one.
    pub fn judge_on(
        &self,
        criterion: &Criterion,
        years: u32,
        better: Option<Estimate>,
    ) -> Judgement {
        let Criterion { ref index, statistic, .. } = *criterion;
        let found = || statistic_of(&self.values(index, years), statistic);
        let bad_day = self.effect(index, self.whole.extent.hours.min(24.0), 0.1);
        let (value, unseen) = match statistic {
            Statistic::Mean => (self.estimate(index, years), bad_day),
            Statistic::ChanceAbove(_) => (found().or_share_bound(1.0, years), 1.0),
            // The interval of a quantile needs no assumption.
            Statistic::Quantile(_) => (found(), 0.0),
            Statistic::Cvar(level) => (found(), bad_day / (1.0 - level)),
        };
        let mut value = better.unwrap_or(value);
        if value.bounds.is_none() {
            value = value.within(self.reach_of(index, statistic, years));
        }
        Judgement::new(criterion, value, 3.0 * unseen / f64::from(years), years)
    }
}

fn statistic_of(values: &[f64], statistic: Statistic) -> Estimate {
    let years = values.len() as u32;
    match statistic {
        Statistic::Mean => Estimate::of(values),
        Statistic::ChanceAbove(limit) => {
            Estimate::of(&Vec::from_iter(values.iter().map(|&value| f64::from(value > limit))))
        }
        Statistic::Cvar(level) => Sample::of(values).cvar(level, years),
        Statistic::Quantile(level) => {
            // Two errors either way must hold all of its interval, which may be lopsided.
            let [low, value, high] = Sample::of(values).quantile_within(level, years);
            Estimate::new(
                value,
                if high.is_nan() { high } else { (high - value).max(value - low) / 2.0 },
            )
        }
    }
}

/// How many of these years bring anything.
pub fn events(values: &[f64]) -> usize {
    values.iter().filter(|&&value| value != 0.0).count()
}

pub fn insert(figures: &mut Figures, index: &Index, estimate: Estimate) {
    figures.entry(index.basis).or_default().insert(index.key(), estimate);
}
