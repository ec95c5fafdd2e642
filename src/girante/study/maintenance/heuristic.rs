//! The heuristic of section 5.5 of Sales (2009).
//!
//! Units are taken by falling capacity. Each goes into the weeks with the least probability of a
//! marginal state, as simulated with those before it, and is dropped if that breaks a criterion.

use girante_engine::indices::{Judgement, StoppedBy};
use girante_engine::simulation::year_seconds;
use girante_model::CommitmentModel;
use girante_model::error::Result;

use super::Placement;
use super::problem::Problem;
use super::schedule::MaintenanceSchedule;
use crate::study::assessment::Assessment;
use crate::study::case_run::CaseRun;
use crate::study::context::StudyContext;

/// The years that are simulated to place each unit, unless the scenario fixes them.
const YEARS: u32 = 300;

/// About how many seconds of one thread [`place`] takes.
pub fn seconds(problem: &Problem<'_>) -> f64 {
    let scenario = problem.scenario;
    let years = scenario.settings.simulation.years.unwrap_or(YEARS);
    // The operating plans of each step are not reckoned, and would take far longer.
    let has_plans = scenario.commitment() == CommitmentModel::Economic;
    let step_s = if has_plans { f64::INFINITY } else { f64::from(years) * year_seconds(scenario) };
    step_s * problem.jobs.len() as f64
}

pub fn place(problem: &Problem<'_>, context: &mut StudyContext<'_>) -> Result<Placement> {
    context.enter("placing one unit after another")?;
    let mut schedule = MaintenanceSchedule::with(problem, &[]);
    let mut refusals = vec![None; problem.jobs.len()];
    let (mut weeks, _) = evaluate(&schedule, context)?;
    for (position, job) in problem.jobs.iter().enumerate() {
        let sum = |start: usize, key: usize| {
            weeks[job.span(start)].iter().map(|week| week[key]).sum::<f64>()
        };
        let order = |&a: &usize, &b: &usize| {
            sum(a, 0).total_cmp(&sum(b, 0)).then(sum(a, 1).total_cmp(&sum(b, 1)))
        };
        let Some(start) = schedule.free_starts(position).min_by(order) else { continue };
        schedule.set(position, Some(start));
        match evaluate(&schedule, context)? {
            (after, None) => weeks = after,
            (_, broken) => {
                schedule.set(position, None);
                refusals[position] = broken;
            }
        }
    }
    Ok(Placement { starts: schedule.starts, refusals, notes: Vec::new() })
}

/// Each week's probability of a marginal state, with its demand to break ties; and a criterion whose
/// estimate is beyond its limit.
fn evaluate(
    schedule: &MaintenanceSchedule<'_>,
    context: &mut StudyContext<'_>,
) -> Result<(Vec<[f64; 2]>, Option<Judgement>)> {
    let scenario = schedule.problem.scenario_with(&schedule.starts);
    let objective = &schedule.problem.objective;
    let years = scenario.settings.simulation.years.unwrap_or(YEARS);
    let mut case_run =
        CaseRun::full(scenario.in_condition(objective.condition.as_deref()).pared(false));
    case_run.extend_to(years, context)?;
    let (_, weeks) = case_run.summarise(StoppedBy::Years)?;
    let weeks = weeks.iter().map(|week| {
        [week.bases[objective.basis as usize].1.p_marginal.mean, week.extent.demand_mwh]
    });
    let is_broken = |judgement: &Judgement| judgement.usage() > 1.0;
    let judgements = Assessment::new(scenario)
        .with(objective.condition.clone(), case_run)
        .judge_until(Some(years), context, &is_broken)?;
    Ok((weeks.collect(), judgements.into_iter().find(is_broken)))
}
