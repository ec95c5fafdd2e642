//! The exact weekly risk proposes, and the simulation disposes.
//!
//! The guide is static. Spinning shortfalls come sooner, as slow units take time to start, so plans are
//! also made with a margin on the load, and the simulation picks among them. If that plan breaks a
//! criterion, the guide's risk is capped ever lower, which leaves units out, until none is broken.

use std::collections::btree_map::{BTreeMap, Entry};

use girante_engine::analytic::WeeklyRisk;
use girante_engine::indices::{Basis, Estimate, Judgement};
use girante_engine::simulation::run_until_converged;
use girante_model::error::Result;
use rayon::prelude::*;

use super::Placement;
use super::problem::Problem;
use super::search::{Found, Search};
use crate::study::assessment::{Assessment, tightest};
use crate::study::boundary::boundary;
use crate::study::context::StudyContext;
use crate::study::yearly::{ENOUGH_EVENTS, events};

/// The caps between the risk with no plan and that of the whole one, in equal ratios.
const CAPS: i64 = 24;

pub fn place(problem: &Problem<'_>, context: &mut StudyContext<'_>) -> Result<Placement> {
    let scenario = problem.scenario;
    let objective = &problem.objective;
    context.enter("searching on the exact weekly risk")?;
    let conditioned = scenario.in_condition(objective.condition.as_deref());
    let guide = context
        .pool
        .install(|| WeeklyRisk::new(&conditioned, problem.weeks, objective.measure.is_of_energy()));
    let largest = scenario.system.units.iter().fold(0, |largest, unit| unit.capacity.max(largest));
    let is_exact = objective.basis == Basis::Static
        && !scenario.has_network()
        && scenario.system.stores.is_empty();
    let margins = if is_exact { vec![0] } else { vec![0, largest, 2 * largest, 3 * largest] };
    let search = |margin| {
        let mut search = Search::new(problem, &guide, margin);
        (search.run(f64::INFINITY), search)
    };
    let mut plans: Vec<(Found, Search<'_>)> =
        context.pool.install(|| margins.into_par_iter().map(search).collect());
    let most = plans.iter().fold(0, |most, (plan, _)| plan.size.max(most));
    plans.retain(|(plan, _)| plan.size == most);
    let (chosen, mut assessment) = pick(problem, plans.iter().map(|(plan, _)| plan), context)?;
    let (whole, mut search) = plans.swap_remove(chosen);

    context.enter("checking the criteria")?;
    let broken = |assessment: &mut Assessment, context: &mut StudyContext<'_>| {
        assessment
            .judge_until(None, context, &Judgement::falls_short)
            .map(|all| tightest(&all).cloned())
    };
    let empty = search.found();
    let first = broken(&mut assessment, context)?;
    let mut tried = BTreeMap::from([(CAPS, (whole.clone(), first))]);
    let mut usage = |step: i64| {
        if let Entry::Vacant(slot) = tried.entry(step) {
            let cap = empty.risk * (whole.risk / empty.risk).powf(step as f64 / CAPS as f64);
            let plan = if step == 0 { empty.clone() } else { search.run(cap) };
            let tightest =
                broken(&mut Assessment::new(problem.scenario_with(&plan.starts)), context)?;
            slot.insert((plan, tightest));
        }
        Ok(tried[&step].1.as_ref().map_or(0.0, Judgement::usage_at_worst))
    };
    let (step, is_hopeless) = match usage(CAPS)? <= 1.0 {
        true => (CAPS, false),
        false if usage(0)? > 1.0 => (0, true),
        false => (boundary([CAPS, 0], &mut usage)?, false),
    };
    let refusal = tried
        .get(&if is_hopeless { 0 } else { step + 1 })
        .and_then(|(_, tightest)| tightest.clone());
    let note = refusal.as_ref().filter(|_| is_hopeless).map(|judgement| {
        format!(
            "Even with no new outage, the criterion `{}` is not met with confidence.",
            judgement.criterion
        )
    });
    Ok(Placement {
        starts: tried[&step].0.starts.clone(),
        refusals: vec![refusal; problem.jobs.len()],
        notes: Vec::from_iter(note),
    })
}

/// The position of the plan with the lowest objective, in years enough to tell it from each other one,
/// or to show that the two are within `cov`.
fn pick<'p>(
    problem: &Problem<'_>,
    plans: impl Iterator<Item = &'p Found>,
    context: &mut StudyContext<'_>,
) -> Result<(usize, Assessment)> {
    /// Plans that lose no load in this many years are all good enough.
    const MOST_YEARS: u32 = 5000;
    let mut all: Vec<Assessment> =
        plans.map(|plan| Assessment::new(problem.scenario_with(&plan.starts))).collect();
    let objective = &problem.objective;
    let settings = &problem.scenario.settings.simulation;
    let mut best = 0;
    if all.len() > 1 {
        context.enter("simulating the best plans")?;
        run_until_converged(settings, 0, &mut |years| {
            let sample = |assessment: &mut Assessment| {
                Ok(assessment.sample(objective, years, context)?.values(objective, years))
            };
            let samples: Vec<Vec<f64>> = all.iter_mut().map(sample).collect::<Result<_>>()?;
            let mean = |plan: &usize| Estimate::of(&samples[*plan]).mean;
            best = (0..samples.len()).min_by(|a, b| mean(a).total_cmp(&mean(b))).unwrap_or(0);
            let is_told_apart = |other: &Vec<f64>| {
                let gap = Estimate::of_difference(other, &samples[best]);
                gap.se <= (settings.cov * mean(&best)).max(gap.mean / 3.0)
            };
            Ok(years >= MOST_YEARS
                || events(&samples[best]) >= ENOUGH_EVENTS && samples.iter().all(is_told_apart))
        })?;
    }
    Ok((best, all.swap_remove(best)))
}
