//! From the years' records to the summary.

use girante_model::{CommitmentModel, ReserveScope, Scenario};

use super::YearRecord;
use crate::indices::{
    Acceleration, AlternativeIndices, Basis, CoherenceMoments, EnergyMoments, Estimator, Extent,
    Gain, Moments, ProductionMoments, ReserveMoments, Sample, StoppedBy, StoreMoments, Summary,
    YearlySpread, printed_bound,
};
use crate::text::counted;

/// What is summed over whole years.
pub struct YearTotals {
    pub years: u32,
    moments: Moments,
    /// By main basis.
    bases: Vec<BasisTotals>,
    /// Each set that has a choice, and for each of its alternatives the years that drew it.
    by_alternative: Vec<(usize, Vec<(u32, Moments)>)>,
    area_reserve: ReserveMoments,
    production: Vec<ProductionMoments>,
    energy: Option<EnergyMoments>,
    coherence: CoherenceMoments,
    losses: [f64; 3],
    /// Present if the scenario allows for anything better than plain means.
    pub(super) estimator: Option<Estimator>,
}

#[derive(Clone, Default)]
struct BasisTotals {
    hours: Sample,
    energy: Sample,
    stores: StoreMoments,
}

impl YearTotals {
    pub fn new(scenario: &Scenario) -> Self {
        let sets = scenario.system.sets.iter().enumerate();
        let with_choice = sets.filter(|(_, set)| set.has_choice());
        let settings = &scenario.settings.simulation;
        let is_plain =
            !(settings.accelerates() || settings.balances_series() || settings.control_variate);
        Self {
            years: 0,
            moments: Moments::default(),
            bases: vec![BasisTotals::default(); Basis::main_of(scenario).len()],
            by_alternative: with_choice
                .map(|(position, set)| (position, vec![Default::default(); set.alternatives.len()]))
                .collect(),
            area_reserve: ReserveMoments::default(),
            production: Vec::new(),
            energy: None,
            coherence: CoherenceMoments::default(),
            losses: [0.0; 3],
            estimator: (scenario.is_sequential() && !is_plain).then(|| Estimator::new(scenario)),
        }
    }

    /// The largest coefficient of variation of LOLE and EENS on any main basis, once all have one.
    pub fn cov(&self, scenario: &Scenario) -> Option<f64> {
        match &self.estimator {
            Some(estimator) if self.years > 0 => estimator.cov(scenario, self.years),
            _ => self.plain_cov(scenario),
        }
    }

    /// The same of the plain means, which takes next to no time.
    pub(super) fn plain_cov(&self, scenario: &Scenario) -> Option<f64> {
        self.moments.cov(scenario, self.years)
    }

    pub fn add(&mut self, record: &YearRecord) {
        self.years += 1;
        self.coherence.add(record.passages);
        self.losses.iter_mut().zip(record.losses).for_each(|(sum, part)| *sum += part);
        if let Some(estimator) = &mut self.estimator {
            estimator.add(&record.drawn, record.bases.iter().map(|basis| basis.totals));
        }
        for (position, basis) in record.bases.iter().enumerate() {
            self.moments.add(position, &basis.totals);
        }
        for (basis, sums) in record.bases.iter().zip(&mut self.bases) {
            sums.hours.add(basis.totals.lost_h);
            sums.energy.add(basis.totals.unserved_mwh);
            sums.stores.add(basis.store_use);
        }
        for (set, alternatives) in &mut self.by_alternative {
            let (years, moments) = &mut alternatives[record.drawn[*set]];
            *years += 1;
            record.bases[..self.bases.len()]
                .iter()
                .enumerate()
                .for_each(|(position, basis)| moments.add(position, &basis.totals));
        }
        if let Some(reserve) = &record.reserve {
            self.moments.add_reserve(reserve);
        }
        record.area_reserve.iter().for_each(|reserve| self.area_reserve.add(reserve));
        if let Some(energy) = &record.energy {
            self.energy.get_or_insert_default().add(energy);
        }
        self.production.resize_with(record.production.len(), ProductionMoments::default);
        self.production.iter_mut().zip(&record.production).for_each(|(sums, year)| sums.add(year));
    }

    pub fn summarise(self, scenario: &Scenario, stopped_by: StoppedBy) -> Summary {
        let system = &scenario.system;
        let years = self.years;
        let extent = Extent::of_year(scenario);
        let mut summary = Summary::new(
            scenario,
            self.moments.indices(scenario, extent, years),
            years,
            stopped_by,
        );
        summary.cov = self.cov(scenario);
        for (set, alternatives) in &self.by_alternative {
            let name = system.sets[*set].name.clone().unwrap_or_default();
            summary.series.insert(name, by_alternative(scenario, *set, alternatives, extent));
        }
        let by_area =
            self.area_reserve.non_spinning(scenario, ReserveScope::Areas, extent.hours, years);
        let by_area = by_area.chunks(scenario.startup_classes().len()).map(Vec::from);
        summary.non_spinning_by_area = system.network.areas.iter().cloned().zip(by_area).collect();
        let technologies = self.production.iter().zip(system.technologies());
        summary.production =
            technologies.map(|(sums, name)| sums.indices(scenario, name, years)).collect();
        summary.energy = self.energy.as_ref().map(|sums| sums.indices(years));

        if scenario.is_sequential() {
            summary.coherence = Some(self.coherence.indices(years));
        } else {
            add_sampling(&mut summary, scenario, &extent, self.losses);
        }
        if let Some(estimator) = &self.estimator {
            estimator.apply(scenario, &mut summary);
        }

        let wanted = &scenario.settings.indices;
        for (&basis, sums) in
            Basis::main_of(scenario).iter().zip(self.bases).filter(|_| scenario.is_sequential())
        {
            let spread = YearlySpread {
                lole_h: sums.hours.distribution(
                    years,
                    &wanted.quantiles,
                    &wanted.lole_limits_h,
                    extent.hours,
                ),
                eens_mwh: sums.energy.distribution(
                    years,
                    &wanted.quantiles,
                    &wanted.eens_limits_mwh,
                    extent.demand_mwh,
                ),
            };
            summary.distribution.insert(basis, spread);
            summary
                .storage
                .extend((!system.stores.is_empty()).then(|| (basis, sums.stores.indices(years))));
        }
        summary.notes.extend(notes(&summary));
        summary.notes.extend(standby_note(scenario));
        if stopped_by == StoppedBy::Interrupted {
            summary.mark_interrupted();
        }
        summary
    }
}

/// `losses` are the sums of those of the records.
fn add_sampling(
    summary: &mut Summary,
    scenario: &Scenario,
    extent: &Extent,
    [count, squared_h, squared_mw]: [f64; 3],
) {
    let settings = &scenario.settings.simulation;
    let years = f64::from(summary.years);
    let found = &summary.r#static;
    let samples = u64::from(summary.years) * u64::from(settings.states_per_year());
    let lolp = found.lolp.mean;
    let epns = found.epns_mw.mean;
    let plain = [lolp - lolp * lolp, squared_mw / years / extent.hours - epns * epns]
        .map(|variance| variance * extent.hours.powi(2) / samples as f64);
    summary.acceleration = settings.importance_sampling.then(|| Acceleration {
        states_with_loss: Some(count as u64),
        effective_sample_size: (count > 0.0)
            .then(|| (found.lole_h.mean * years).powi(2) / squared_h),
        ..Acceleration::new("importance_sampling", vec![Gain::new(Basis::Static, plain, found)])
    });
    summary.samples = Some(samples);
    summary.notes.push("Separate states cannot give lole_days, p_shortfall, the spread over years or trajectories.".to_owned());
}

fn by_alternative(
    scenario: &Scenario,
    set: usize,
    sums: &[(u32, Moments)],
    year: Extent,
) -> Vec<AlternativeIndices> {
    let system = &scenario.system;
    let possible =
        system.sets[set].alternatives.iter().enumerate().filter(|(_, one)| one.probability > 0.0);
    let indices = possible.map(|(position, one)| {
        let (years, moments) = &sums[position];
        let extent = if system.weather == Some(set) {
            Extent::of_one_year(scenario, &system.chronologies[position])
        } else {
            year
        };
        let bases = (*years > 0)
            .then(|| moments.indices(scenario, extent, *years).bases)
            .into_iter()
            .flatten();
        AlternativeIndices {
            alternative: one.name.clone(),
            probability: one.probability,
            years: *years,
            bases: bases.filter(|(basis, _)| basis.is_main()).collect(),
        }
    });
    indices.collect()
}

fn notes(summary: &Summary) -> Vec<String> {
    let unseen = summary.bases().filter(|(_, indices)| indices.lole_h.upper_bound.is_some());
    let mut notes: Vec<String> = unseen
        .map(|(basis, indices)| {
            let (what, chance) = match indices.p_shortfall {
                Some(chance) => ("the chance that a year loses any", chance),
                None => ("LOLP", indices.lolp),
            };
            format!(
                "No load was lost on the {} basis in {}. With 95 % confidence, {what} is below {}.",
                basis.name(),
                counted(summary.years, "year"),
                printed_bound(chance.upper_bound.unwrap_or(1.0))
            )
        })
        .collect();
    for (set, alternatives) in &summary.series {
        let undrawn: Vec<&str> = alternatives
            .iter()
            .filter(|one| one.years == 0)
            .map(|one| one.alternative.as_str())
            .collect();
        if !undrawn.is_empty() {
            notes.push(format!(
                "No year drew {} of the set {set}, so the errors do not show that risk.",
                undrawn.join(", ")
            ));
        }
    }
    if summary.stopped_by == StoppedBy::MaxYears {
        notes.push(
            "The run reached simulation.max_years before it reached simulation.cov.".to_owned(),
        );
    }
    notes
}

/// The production, and any reservoir, look wrong to a reader who expects the stores to trade.
fn standby_note(scenario: &Scenario) -> Option<String> {
    let stores = &scenario.system.stores;
    let matters = stores.iter().any(|store| store.is_reservoir() || scenario.reports_production());
    (matters && scenario.commitment() == CommitmentModel::Scheduled).then(|| {
        "The stores are on standby: they give only to avoid a shortfall, and their level bands and start-up \
         times are not used. To schedule them, set commitment.model to \"economic\".".to_owned()
    })
}
