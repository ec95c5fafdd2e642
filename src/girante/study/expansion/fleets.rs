//! The fleets of each year of a horizon, and what simulation has shown of them.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use girante_engine::indices::{Basis, Estimate, Judgement};
use girante_engine::sample::SeriesSampler;
use girante_model::error::Result;
use girante_model::{CommitmentModel, Index, Measure, NetworkModel, Scenario, System, megawatts};

use super::HorizonYear;
use crate::study::assessment::{Assessment, headline};
use crate::study::case_run::CaseRun;
use crate::study::context::StudyContext;

/// The blocks of each candidate that stand.
pub type Fleet = Vec<u16>;

pub struct Fleets<'a> {
    /// With the parts of all years of the horizon, and every candidate.
    pub scenario: &'a Scenario,
    pub years: Vec<i32>,
    /// By position in `years`.
    pub known: Vec<BTreeMap<Fleet, Known>>,
    /// The random years in which production is costed.
    costed: Vec<u32>,
}

/// A fleet in a year. Every one has been through the same sample of random years.
pub struct Known {
    assessment: Assessment,
    /// The criteria on that sample.
    pub sampled: Vec<Judgement>,
    /// On as many years as they need, up to the first that fails.
    pub settled: Option<Vec<Judgement>>,
    /// The costs of operation and of lost load, in each random year.
    costs: [Vec<f64>; 2],
}

impl Known {
    /// The means of operation and of lost load.
    pub fn costs(&self) -> [f64; 2] {
        self.costs.each_ref().map(|values| Estimate::of(values).mean)
    }
}

impl<'a> Fleets<'a> {
    pub fn new(scenario: &'a Scenario, years: RangeInclusive<i32>) -> Self {
        let known = years.clone().map(|_| BTreeMap::new()).collect();
        Self { scenario, years: years.collect(), known, costed: balanced_years(scenario) }
    }

    /// The most that can stand in each year.
    pub fn everything(&self) -> Vec<Fleet> {
        let in_year = |&year: &i32| {
            self.scenario
                .candidates
                .iter()
                .map(|one| one.most_blocks(self.years[0], year))
                .collect()
        };
        self.years.iter().map(in_year).collect()
    }

    pub fn possible(&self) -> f64 {
        self.everything()
            .iter()
            .map(|most| most.iter().map(|&blocks| f64::from(blocks) + 1.0).product::<f64>())
            .sum()
    }

    pub fn simulated(&self) -> usize {
        self.known.iter().map(BTreeMap::len).sum()
    }

    pub fn discount(&self, position: usize) -> f64 {
        (1.0 + self.scenario.settings.horizon.discount_rate.unwrap_or(0.0)).powi(-(position as i32))
    }

    /// The investment cost of one year, not discounted.
    pub fn investment(&self, fleet: &[u16]) -> f64 {
        self.scenario
            .candidates
            .iter()
            .zip(fleet)
            .fold(0.0, |sum, (one, &blocks)| sum + one.cost_per_year * f64::from(blocks))
    }

    /// A known path's discounted investment, and its costs of operation and of lost load in each random year.
    pub fn costs(&self, path: &[Fleet]) -> (f64, [Vec<f64>; 2]) {
        let mut investment = 0.0;
        let mut sums = [Vec::new(), Vec::new()];
        for (position, fleet) in path.iter().enumerate() {
            investment += self.discount(position) * self.investment(fleet);
            for (sums, values) in sums.iter_mut().zip(&self.known[position][fleet].costs) {
                sums.resize(values.len(), 0.0);
                sums.iter_mut()
                    .zip(values)
                    .for_each(|(sum, value)| *sum += self.discount(position) * value);
            }
        }
        (investment, sums)
    }

    fn sample_years(&self, basis: Basis) -> u32 {
        let settings = &self.scenario.settings;
        settings
            .simulation
            .years
            .unwrap_or(settings.horizon.sample_years * if basis == Basis::Static { 10 } else { 1 })
    }

    /// Takes a fleet through the sample, unless it has been.
    pub fn sample(
        &mut self,
        position: usize,
        fleet: &Fleet,
        context: &mut StudyContext<'_>,
    ) -> Result<()> {
        if self.known[position].contains_key(fleet) {
            return Ok(());
        }
        let scenario = self.scenario;
        let mut assessment = Assessment::new(scenario.in_year(self.years[position], fleet));
        let mut costs = [vec![0.0; 2], vec![0.0; 2]];
        let lost = Index::new(scenario.operated_basis(), Measure::Lolc);
        if !scenario.candidates.is_empty() {
            let mut produced = CaseRun::brief(for_costing(&assessment.scenario));
            costs[0].clone_from(&produced.add(&self.costed, context)?.operating_cost);
            if lost.obstacle(scenario).is_none() {
                let years = self.sample_years(lost.basis);
                costs[1] = assessment.sample(&lost, years, context)?.values(&lost, years);
            }
        }
        let criteria = scenario.criteria.iter();
        let sampled = criteria
            .map(|one| assessment.judge(one, Some(self.sample_years(one.index.basis)), context))
            .collect::<Result<_>>()?;
        self.known[position]
            .insert(fleet.clone(), Known { assessment, sampled, settled: None, costs });
        Ok(())
    }

    /// Settles a fleet's criteria, and gives whether they are met.
    pub fn settle(
        &mut self,
        position: usize,
        fleet: &Fleet,
        context: &mut StudyContext<'_>,
    ) -> Result<bool> {
        self.sample(position, fleet, context)?;
        let Known { assessment, settled, .. } =
            self.known[position].get_mut(fleet).expect("just sampled");
        let judgements = settled
            .take()
            .map_or_else(|| assessment.judge_until(None, context, &Judgement::falls_short), Ok)?;
        Ok(!settled.insert(judgements).iter().any(Judgement::falls_short))
    }

    /// Each year of a path, with all its criteria.
    pub fn describe(
        &mut self,
        path: &[Fleet],
        context: &mut StudyContext<'_>,
    ) -> Result<Vec<HorizonYear>> {
        let mut years = Vec::new();
        for (position, fleet) in path.iter().enumerate() {
            let are_met = self.settle(position, fleet, context)?;
            let least = self.sample_years(self.scenario.operated_basis());
            let Known { assessment, settled, .. } =
                self.known[position].get_mut(fleet).expect("just settled");
            let criteria = settled
                .clone()
                .filter(|_| are_met)
                .map_or_else(|| assessment.judge_all(None, context), Ok)?;
            let system = &assessment.scenario.system;
            years.push(HorizonYear {
                year: self.years[position],
                peak_load_mw: megawatts(assessment.scenario.peak_load()),
                installed_mw: megawatts(system.parts().map(|part| system.connection(part).1).sum()),
                criteria,
                indices: assessment.figures(&headline(self.scenario), least, context)?,
            });
        }
        Ok(years)
    }
}

/// Whether production is costed under the economic model. Only that lets stores and lines save fuel.
pub fn has_economic_costs(scenario: &Scenario) -> bool {
    let System { has_startup_times, has_output_limits, .. } = scenario.system;
    let asked = scenario.settings.horizon.economic_costs;
    scenario.commitment() == CommitmentModel::Economic
        || asked.unwrap_or(has_startup_times && has_output_limits)
}

/// The scenario as its production is costed.
fn for_costing(scenario: &Scenario) -> Scenario {
    let mut costed = scenario.clone();
    costed.settings.indices.production = Some(true);
    if has_economic_costs(scenario) {
        costed.settings.commitment.model = Some(CommitmentModel::Economic);
    } else {
        costed.settings.network.model = NetworkModel::None;
    }
    costed
}

/// A few random years whose series come as near to their probabilities as so few can. The cost of a
/// year's production hangs on its series far more than on its outages.
fn balanced_years(scenario: &Scenario) -> Vec<u32> {
    const FEWEST: usize = 20;
    let sets = &scenario.system.sets;
    let mut series_sampler = SeriesSampler::new(scenario);
    let largest_set = sets.iter().fold(1, |most, set| most.max(set.alternatives.len()));
    let count = FEWEST.next_multiple_of(largest_set);
    let mut pool: Vec<(u32, Vec<usize>)> =
        (0..100 * count as u32).map(|year| (year, series_sampler.draw(year).to_vec())).collect();
    let mut owed: Vec<Vec<f64>> =
        sets.iter().map(|set| vec![0.0; set.alternatives.len()]).collect();
    let mut take = || {
        for (owed, one) in
            owed.iter_mut().zip(sets).flat_map(|(owed, set)| owed.iter_mut().zip(&set.alternatives))
        {
            *owed += one.probability;
        }
        let need = |position: &usize| {
            pool[*position].1.iter().zip(&owed).map(|(&drawn, owed)| owed[drawn]).sum::<f64>()
        };
        let neediest = (0..pool.len()).rev().max_by(|a, b| need(a).total_cmp(&need(b)));
        let (year, drawn) = pool.remove(neediest.unwrap_or(0));
        owed.iter_mut().zip(drawn).for_each(|(owed, drawn)| owed[drawn] -= 1.0);
        year
    };
    (0..count).map(|_| take()).collect()
}
