//! A scenario against criteria, in each of the conditions that they name.

use girante_engine::indices::{Basis, Judgement, StoppedBy, Summary, Verdict};
use girante_engine::simulation::run_until_converged;
use girante_model::error::Result;
use girante_model::{Criterion, Index, Measure, Scenario, Statistic};

use super::case_run::CaseRun;
use super::context::StudyContext;
use super::contingency_list::SkippedContingencies;
use super::yearly::{Figures, Yearly, insert};

/// Simulates only what it is asked for. The static basis needs no commitment, and most often more
/// years, so it has case runs of its own.
pub struct Assessment {
    pub scenario: Scenario,
    /// Each case run, with the condition that it simulates.
    case_runs: Vec<(Option<String>, CaseRun)>,
}

impl Assessment {
    pub fn new(scenario: Scenario) -> Self {
        Self { scenario, case_runs: Vec::new() }
    }

    /// Takes in a case run that has been simulated in a condition.
    pub fn with(mut self, condition: Option<String>, case_run: CaseRun) -> Self {
        self.case_runs.push((condition, case_run));
        self
    }

    fn serving(&self, index: &Index) -> impl Iterator<Item = (usize, &Yearly)> {
        let all = self
            .case_runs
            .iter()
            .enumerate()
            .filter(|(_, (condition, _))| *condition == index.condition);
        all.map(|(position, (_, case_run))| (position, &case_run.yearly))
            .filter(|(_, yearly)| yearly.has(index.basis))
    }

    /// The most years that an index has been simulated for.
    pub fn years(&self, index: &Index) -> u32 {
        self.serving(index).fold(0, |most, (_, yearly)| yearly.years().max(most))
    }

    /// Gives at least this many years of the index, and simulates those that are missing.
    pub fn sample(
        &mut self,
        index: &Index,
        years: u32,
        context: &mut StudyContext<'_>,
    ) -> Result<&Yearly> {
        let is_static = index.basis == Basis::Static;
        let is_cheapest = |yearly: &Yearly| !is_static || !yearly.has(Basis::Spinning);
        let ready = self.serving(index).find(|(_, yearly)| yearly.years() >= years);
        let found = ready.or_else(|| self.serving(index).find(|(_, yearly)| is_cheapest(yearly)));
        let position = found.map_or(self.case_runs.len(), |(position, _)| position);
        if position == self.case_runs.len() {
            let scenario = self.scenario.in_condition(index.condition.as_deref()).pared(is_static);
            self.case_runs.push((index.condition.clone(), CaseRun::brief(scenario)));
        }
        self.case_runs[position].1.extend_to(years, context)
    }

    /// On this many years, or else on as many as it takes to settle it.
    pub fn judge(
        &mut self,
        criterion: &Criterion,
        years: Option<u32>,
        context: &mut StudyContext<'_>,
    ) -> Result<Judgement> {
        let mut judgement = Judgement::unknown(criterion);
        if criterion.obstacle(&self.scenario).is_none() {
            let mut settings = self.scenario.settings.simulation.clone();
            settings.years = years.or(settings.years);
            run_until_converged(&settings, self.years(&criterion.index), &mut |years| {
                judgement = self.sample(&criterion.index, years, context)?.judge(criterion, years);
                Ok(judgement.is_settled(settings.cov))
            })?;
        }
        Ok(judgement)
    }

    /// Each of the scenario's criteria, in their order.
    pub fn judge_all(
        &mut self,
        years: Option<u32>,
        context: &mut StudyContext<'_>,
    ) -> Result<Vec<Judgement>> {
        self.judge_until(years, context, &|_| false)
    }

    /// The same, but those after the one that `is_enough` are left unknown.
    pub fn judge_until(
        &mut self,
        years: Option<u32>,
        context: &mut StudyContext<'_>,
        is_enough: &dyn Fn(&Judgement) -> bool,
    ) -> Result<Vec<Judgement>> {
        let criteria = self.scenario.criteria.clone();
        let mut judgements: Vec<Judgement> = criteria.iter().map(Judgement::unknown).collect();
        // The years with commitment may settle the static criteria too.
        let (committed, others): (Vec<usize>, Vec<usize>) = (0..criteria.len())
            .partition(|&position| criteria[position].index.basis != Basis::Static);
        for position in committed.into_iter().chain(others) {
            judgements[position] = self.judge(&criteria[position], years, context)?;
            if is_enough(&judgements[position]) {
                break;
            }
        }
        Ok(judgements)
    }

    /// Each on at least this many years, and on all that it has by now.
    pub fn figures(
        &mut self,
        indices: &[Index],
        least: u32,
        context: &mut StudyContext<'_>,
    ) -> Result<Figures> {
        let mut figures = Figures::new();
        for index in indices {
            let years = self.years(index).max(least);
            insert(&mut figures, index, self.sample(index, years, context)?.estimate(index, years));
        }
        Ok(figures)
    }
}

/// LOLE and EENS on each main basis, the static one last.
pub fn headline(scenario: &Scenario) -> Vec<Index> {
    let bases = Basis::main_of(scenario).iter().skip(1).chain([&Basis::Static]);
    bases
        .flat_map(|&basis| [Measure::Lole, Measure::Eens].map(|measure| Index::new(basis, measure)))
        .collect()
}

/// The criterion that is furthest from being met, among those that were judged.
pub fn tightest(judgements: &[Judgement]) -> Option<&Judgement> {
    let judged = judgements.iter().filter(|judgement| judgement.value.is_some());
    judged.max_by(|a, b| a.usage_at_worst().total_cmp(&b.usage_at_worst()))
}

/// A scenario's criteria: on the years of its run, or on years of their own if they have a condition.
pub fn judge_run(
    scenario: &Scenario,
    summary: &Summary,
    yearly: &Yearly,
    context: &mut StudyContext<'_>,
) -> Result<Vec<Judgement>> {
    let mut assessment = Assessment::new(scenario.clone());
    let is_in_run = |criterion: &Criterion| {
        criterion.index.condition.is_none() && criterion.obstacle(scenario).is_none()
    };
    assessment.scenario.criteria.retain(|criterion| !is_in_run(criterion));
    context.enter("judging the criteria")?;
    let mut others = assessment.judge_all(None, context)?.into_iter();
    let settings = &scenario.settings.simulation;
    let is_shortened = summary.acceleration.is_some()
        && summary.stopped_by == StoppedBy::Cov
        && settings.accelerates();
    let mut judgements = Vec::new();
    for criterion in &scenario.criteria {
        if !is_in_run(criterion) {
            judgements.extend(others.next());
            continue;
        }
        // The summary may know more than the years alone: a control variate, or unsolved states.
        let value = summary.index(&criterion.index).filter(|value| {
            criterion.statistic == Statistic::Mean
                && (summary.acceleration.is_some() || value.bounds.is_some())
        });
        let judgement = yearly.judge_on(criterion, yearly.years(), value);
        // The years that the acceleration has saved may be the ones that this criterion needs.
        let needs_more = is_shortened
            && judgement.verdict == Verdict::Undecided
            && !judgement.is_settled(settings.cov);
        judgements.push(if needs_more {
            assessment.judge(criterion, None, context)?
        } else {
            judgement
        });
    }
    Ok(judgements)
}

/// The criteria that a method with no sampling can judge: those on the mean of a static index.
pub fn judge_exactly(
    scenario: &Scenario,
    summary: &Summary,
    compute: &mut dyn FnMut(&Scenario) -> Result<Summary>,
) -> Result<Vec<Judgement>> {
    let mut known = vec![(None, summary.clone())];
    let mut judgements = Vec::new();
    for criterion in &scenario.criteria {
        let Index { basis, condition, .. } = &criterion.index;
        let is_within_reach = *basis == Basis::Static && criterion.statistic == Statistic::Mean;
        if is_within_reach && known.iter().all(|(other, _)| other != condition) {
            let mut alternative = scenario.in_condition(condition.as_deref());
            if let Some(skipped) = SkippedContingencies::of(scenario)? {
                skipped.apply(&mut alternative);
            }
            known.push((condition.clone(), compute(&alternative)?));
        }
        let found = known.iter().find(|(other, _)| is_within_reach && other == condition);
        let value = found.and_then(|(_, summary)| summary.index(&criterion.index));
        judgements.push(value.map_or_else(
            || Judgement::unknown(criterion),
            |value| Judgement::new(criterion, value, 0.0, 0),
        ));
    }
    Ok(judgements)
}
