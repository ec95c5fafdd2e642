//! A year through the network.
//!
//! Between two switches of a unit or a branch, only the load and the varying units change. If the
//! loads move in proportion, a dispatch that serves one load scales down to any lower one, so the
//! hours are judged from the highest load down until one is healthy. Varying units and stores at rest
//! can only help, so a span whose peak is healthy without them is healthy throughout.
//!
//! Under AC a light load can be the harder one, so the hours are also judged from the lowest load up. A state
//! that is healthy at two loads is taken to be so between them.

use girante_model::{HOUR, Hour, Scenario, Ticks, by_hour, hour_of, hours};

use super::cursor::{Span, Sweep};
use super::curtailment::Cause;
use super::evaluator::{Judge, Verdict};
use super::grid::Grid;
use super::shared::Network;
use super::solver::SolverCounts;
use super::storage_dispatch::Through;
use super::{Outcome, Spell, Supply};
use crate::sample::Year;
use crate::storage::{Conduit, Keep, Stores};

/// Evaluates any year of a scenario, reusing its buffers.
pub struct Composite<'a> {
    scenario: &'a Scenario,
    grid: &'a Grid<'a>,
    judge: Judge<'a>,
    /// For the states that the operator looks at while it commits the units.
    operator: Judge<'static>,
    hours: Vec<Hour>,
}

impl<'a> Composite<'a> {
    pub fn new(scenario: &'a Scenario, network: &'a Network<'a>) -> Self {
        Self {
            scenario,
            grid: &network.grid,
            judge: Judge::new(&network.contingencies),
            operator: Judge::new(&[]),
            hours: Vec::new(),
        }
    }

    /// The work since the last call, with the operator's.
    pub fn take_counts(&mut self) -> SolverCounts {
        let mut counts = std::mem::take(&mut self.judge.solver.counts);
        counts += std::mem::take(&mut self.operator.solver.counts);
        counts
    }

    /// For the operator to follow the stores through, if any can be charged.
    pub fn conduit<'y>(&'y mut self, year: &'y Year) -> Option<Box<dyn Conduit + 'y>> {
        let system = &self.scenario.system;
        if !system.has_chargeable_stores() {
            return None;
        }
        self.operator = Judge::new(&[]);
        let sweep = Sweep::with_all_off(system, self.grid, year);
        Some(Box::new(Through { sweep, judge: &mut self.operator }))
    }

    pub fn evaluate(&mut self, supply: Supply<'_>, year: &Year, keep: Keep, outcome: &mut Outcome) {
        outcome.clear();
        self.judge.forget();
        let system = &self.scenario.system;
        let (mut sweep, mut stores) =
            (Sweep::new(system, self.grid, supply, year), Stores::new(system, year, keep));
        let (scales, has_two_ends) =
            (self.grid.scales(), self.grid.ac.is_some() && self.grid.series.len() == 1);
        while let Some(span) = sweep.next_span() {
            let (first, last) = (hour_of(span.start), hour_of(span.end - 1));
            let is_monotone = (scales || has_two_ends)
                && last > first
                && span.missing == 0
                && stores.are_idle_until(span.end);
            if is_monotone && scales && self.judge.peak_is_surely_healthy(&mut sweep, first, last) {
                continue;
            }
            if is_monotone && system.stores.is_empty() && !sweep.actual.has_varying_units() {
                self.judge_from_the_peak_down(&mut sweep, span, outcome);
                continue;
            }
            for (hour, start, end) in by_hour(span.start, span.end) {
                let margin = sweep.set_hour(hour, span.missing);
                if system.stores.is_empty() {
                    outcome.add(start, end, self.judge.verdict(&mut sweep, hour, margin));
                } else if !stores.are_idle_until(end)
                    || !self.judge.is_surely_healthy(&mut sweep, hour, margin)
                {
                    stores.run(
                        start..end,
                        |stores, time| self.judge.verdict_with(stores, &mut sweep, time, margin),
                        |piece, verdict| outcome.add(piece.start, piece.end, verdict),
                    );
                }
            }
        }
        outcome.ledger = stores.finish();
    }

    fn judge_from_the_peak_down(
        &mut self,
        sweep: &mut Sweep<'_>,
        span: Span,
        outcome: &mut Outcome,
    ) {
        let (load, known) = (&sweep.actual.load, outcome.spells.len());
        self.hours.clear();
        self.hours.extend(hour_of(span.start)..=hour_of(span.end - 1));
        self.hours.sort_by_key(|&hour| -load[hour]);
        let mut levels = self.hours.chunk_by(|&a, &b| load[a] == load[b]);
        let mut is_from_the_top = true;
        while let Some(alike) = if is_from_the_top { levels.next() } else { levels.next_back() } {
            let margin = sweep.set_hour(alike[0], 0);
            let Some(spell) = outcome.spell(self.judge.verdict(sweep, alike[0], margin)) else {
                if is_from_the_top && self.grid.ac.is_some() {
                    is_from_the_top = false;
                    continue;
                }
                break;
            };
            for &hour in alike {
                outcome.push(Spell {
                    start: span.start.max(hour * HOUR),
                    end: span.end.min((hour + 1) * HOUR),
                    ..spell
                });
            }
        }
        outcome.spells[known..].sort_by_key(|spell| spell.start);
    }

    /// For each logged branch, the hourly mean flow of a dispatch that loses the least load.
    pub fn mean_flows(&mut self, supply: Supply<'_>, year: &Year) -> Vec<Vec<f64>> {
        let (system, logged) = (&self.scenario.system, &self.scenario.logged_flows);
        let (mut sweep, mut stores) =
            (Sweep::new(system, self.grid, supply, year), Stores::new(system, year, Keep::Totals));
        let mut means = vec![vec![0.0; hour_of(year.time.end) as usize]; logged.len()];
        self.judge.forget();
        while let Some(span) = sweep.next_span() {
            for (hour, start, end) in by_hour(span.start.max(0), span.end) {
                let margin = sweep.set_hour(hour, span.missing);
                let flows = |stores: &mut Stores<'_>, _| {
                    let curtailment = self.judge.dispatch_with(stores, &mut sweep, margin);
                    if curtailment.cause() == Cause::Unsolved {
                        return vec![f64::NAN; logged.len()];
                    }
                    let dispatch = &self.judge.solver.dispatch;
                    logged.iter().map(|&branch| dispatch.flow(self.grid, branch)).collect()
                };
                stores.run(start..end, flows, |piece, flows_mw| {
                    for (means, flow_mw) in means.iter_mut().zip(flows_mw) {
                        means[hour as usize] += flow_mw * hours(piece.end - piece.start);
                    }
                });
            }
        }
        self.take_counts();
        means
    }
}

impl Outcome {
    /// A spell with no times yet, unless the verdict is health.
    fn spell(&mut self, verdict: Verdict) -> Option<Spell> {
        let is_doubtful = matches!(verdict, Verdict::Doubtful);
        let (shortfall, curtailment) = match verdict {
            Verdict::Healthy => return None,
            Verdict::Marginal | Verdict::Doubtful => (0, None),
            Verdict::Failure(curtailment) => {
                let shortfall = curtailment.total;
                self.curtailments.push(curtailment);
                (shortfall, Some(self.curtailments.len() - 1))
            }
        };
        Some(Spell { start: 0, end: 0, shortfall, curtailment, is_doubtful })
    }

    #[inline]
    fn add(&mut self, start: Ticks, end: Ticks, verdict: Verdict) {
        if let Some(spell) = self.spell(verdict) {
            self.push(Spell { start, end, ..spell });
        }
    }
}
