//! A year through the network.
//!
//! Between two switches of a unit or a branch, only the load and the varying units change. If the
//! loads move in proportion, a dispatch that serves one load scales down to any lower one, so the
//! hours are judged from the highest load down until one is healthy. Varying units can only help,
//! so a span whose peak is healthy without them is healthy throughout.

use index_vec::{IndexVec, index_vec};

use super::case::Case;
use super::grid::{Grid, Role};
use super::solver::{Cause, Curtailment, Solver, SolverCounts};
use super::topology::Topology;
use super::{Outcome, Spell, Supply};
use crate::model::{
    BranchIx, Contingency, HOUR, Hour, Scenario, Ticks, UnitIx, Watts, by_hour, hour_of, hours,
    megawatts, scaled,
};
use crate::sample::{Conditions, Steps, Tally, Year};

/// The topologies of contingencies are kept while they hold fewer numbers than this in all.
const KEPT_NUMBERS: usize = 1 << 22;

/// Evaluates any year of a scenario, reusing its buffers.
pub struct Composite<'a> {
    scenario: &'a Scenario,
    grid: &'a Grid<'a>,
    /// With the topology that each leads to from the present one, once that is known.
    contingencies: Vec<(&'a Contingency, Option<Topology>)>,
    bus_of: IndexVec<UnitIx, usize>,
    solver: Solver,
    lost: Vec<(usize, f64)>,
}

enum Verdict {
    Healthy,
    Marginal,
    /// With the shortfall, and the position of its curtailment in the outcome.
    Failure(Watts, usize),
}

/// The state as it moves through one year on one basis.
struct Sweep<'a> {
    actual: &'a Conditions,
    tally: Tally<'a>,
    case: Case<'a>,
    topology: Topology,
    /// What each unit has put into the case.
    counted: IndexVec<UnitIx, Watts>,
    /// The contingency that failed last, which is likely to fail next.
    suspect: usize,
    /// Likewise the bus of the largest unit whose loss failed last.
    suspect_bus: usize,
    /// The hour whose capacities the varying units have put into the case, if they have.
    varying_hour: Option<Hour>,
}

impl<'a> Composite<'a> {
    pub fn new(
        scenario: &'a Scenario,
        grid: &'a Grid<'a>,
        contingencies: &'a [Contingency],
    ) -> Self {
        Self {
            scenario,
            grid,
            contingencies: contingencies.iter().map(|contingency| (contingency, None)).collect(),
            bus_of: scenario
                .system
                .units
                .iter()
                .map(|unit| unit.bus.map_or(0, |bus| bus.index()))
                .collect(),
            solver: Solver::default(),
            lost: Vec::new(),
        }
    }

    pub fn take_counts(&mut self) -> SolverCounts {
        std::mem::take(&mut self.solver.counts)
    }

    pub fn evaluate(&mut self, supply: Supply<'_>, year: &Year, outcome: &mut Outcome) {
        outcome.clear();
        let mut hours = Vec::new();
        let mut spells = Vec::new();
        self.for_each_span(supply, year, |composite, sweep, start, end, missing| {
            let (first, last, actual) = (hour_of(start), hour_of(end - 1), sweep.actual);
            let is_monotone = last > first && missing == 0 && composite.grid.scales();
            if is_monotone && composite.peak_is_surely_healthy(sweep, first, last) {
                return;
            }
            let is_monotone = is_monotone && !actual.has_varying_units();
            hours.clear();
            hours.extend(first..=last);
            if is_monotone {
                hours.sort_by_key(|&hour| -actual.load[hour]);
            }
            let mut verdict = Verdict::Healthy;
            for (position, &hour) in hours.iter().enumerate() {
                if !is_monotone
                    || position == 0
                    || actual.load[hour] != actual.load[hours[position - 1]]
                {
                    verdict = composite.judge(sweep, hour, missing, &mut outcome.curtailments);
                }
                let (shortfall, curtailment) = match verdict {
                    Verdict::Healthy if is_monotone => break,
                    Verdict::Healthy => continue,
                    Verdict::Marginal => (0, None),
                    Verdict::Failure(shortfall, position) => (shortfall, Some(position)),
                };
                let (start, end) = (start.max(hour * HOUR), end.min((hour + 1) * HOUR));
                spells.push(Spell { start, end, shortfall, curtailment });
            }
            spells.sort_by_key(|spell| spell.start);
            spells.drain(..).for_each(|spell| outcome.push(spell));
        });
    }

    /// For each logged branch, the hourly mean flow of a dispatch that loses the least load.
    pub fn mean_flows(&mut self, supply: Supply<'_>, year: &Year) -> Vec<Vec<f64>> {
        let (grid, logged) = (self.grid, &self.scenario.logged_flows);
        let mut means = vec![vec![0.0; hour_of(year.time.end) as usize]; logged.len()];
        self.for_each_span(supply, year, |composite, sweep, start, end, missing| {
            for (hour, start, end) in by_hour(start.max(0), end) {
                let margin = composite.set_hour(sweep, hour, missing) - sweep.actual.load[hour];
                let is_solved =
                    composite.solver.curtail(&sweep.case, &sweep.topology, margin).cause()
                        != Cause::Unsolved;
                let length_h = if is_solved { hours(end - start) } else { f64::NAN };
                for (&branch, means) in logged.iter().zip(&mut means) {
                    means[hour as usize] += composite.solver.dispatch.flow(grid, branch) * length_h;
                }
            }
        });
        self.take_counts();
        means
    }

    /// Calls `visit` with each span between switches and its missing power, the steady units counted.
    fn for_each_span<'y>(
        &mut self,
        supply: Supply<'y>,
        year: &'y Year,
        mut visit: impl FnMut(&mut Self, &mut Sweep<'y>, Ticks, Ticks, Watts),
    ) where
        'a: 'y,
    {
        let (actual, end, mut time) = (year.actual(), year.time.end, Outcome::START);
        let in_service = year.branches.states_at(time);
        let mut sweep = Sweep {
            actual,
            tally: Tally::new(supply.units, actual),
            case: Case::new(self.grid),
            topology: self
                .enter(in_service.indices().filter(|&branch| !in_service[branch]).collect()),
            counted: index_vec![0; self.bus_of.len()],
            suspect: 0,
            suspect_bus: 0,
            varying_hour: None,
        };
        self.solver.dispatch.forget();
        let mut missing = Steps::new(supply.missing);
        let (mut units, mut branches) =
            (supply.units.between(0..end), year.branches.between(0..end));
        let mut recount_at = time;
        while time < end {
            let next_branch = loop {
                let Some((switch, rest)) =
                    branches.split_first().filter(|(switch, _)| switch.time() == time)
                else {
                    break branches.first().map_or(end, |switch| switch.time());
                };
                let mut out = std::mem::take(&mut sweep.topology.out);
                out.retain(|&branch| branch != switch.component());
                out.extend((!switch.on()).then_some(switch.component()));
                (sweep.topology, branches) = (self.enter(out), rest);
            };
            let until = sweep.tally.advance(time).min(missing.advance(time)).min(next_branch);
            let switched = units.iter().take_while(|switch| switch.time() == time).count();
            if time >= recount_at {
                self.bus_of
                    .indices()
                    .for_each(|unit| self.count(&mut sweep, unit, hour_of(time), 1.0));
                (recount_at, sweep.varying_hour) = (actual.season_at(time).1, None);
            }
            for switch in units.split_off(..switched).unwrap_or_default() {
                self.count(&mut sweep, switch.component(), hour_of(time), 1.0);
                sweep.varying_hour.take_if(|_| actual.varies(switch.component()));
            }
            visit(self, &mut sweep, time, until, missing.value);
            if missing.value > 0 {
                recount_at = until;
            }
            time = until;
        }
    }

    fn enter(&mut self, out: Vec<BranchIx>) -> Topology {
        self.contingencies.iter_mut().for_each(|(_, topology)| *topology = None);
        Topology::new(self.grid, out)
    }

    /// Puts `share` of a unit's capacity into the case, if it is on.
    #[inline]
    fn count(&self, sweep: &mut Sweep<'_>, unit: UnitIx, hour: Hour, share: f64) {
        let power = match share {
            _ if !sweep.tally.is_on(unit) => 0,
            1.0 => sweep.actual.capacity(unit, hour),
            share => scaled(sweep.actual.capacity(unit, hour), share),
        };
        self.put(sweep, unit, power);
    }

    #[inline(always)]
    fn put(&self, sweep: &mut Sweep<'_>, unit: UnitIx, power: Watts) {
        sweep.case.add_capacity(
            self.bus_of[unit],
            power - std::mem::replace(&mut sweep.counted[unit], power),
        );
    }

    fn set_load(&self, sweep: &mut Sweep<'_>, hour: Hour) {
        let of_year =
            if hour < 0 { hour + self.scenario.system.calendar.hours() as Hour } else { hour };
        sweep.case.set_load(sweep.actual.load[hour], of_year as usize);
    }

    /// Gives the power that is on. What is missing has no place, so all units share it.
    fn set_hour(&self, sweep: &mut Sweep<'_>, hour: Hour, missing: Watts) -> Watts {
        let (actual, power) = (sweep.actual, sweep.tally.power(hour));
        if missing > 0 && power > 0 {
            let share = (power - missing).max(0) as f64 / power as f64;
            self.bus_of.indices().for_each(|unit| self.count(sweep, unit, hour, share));
        } else if sweep.varying_hour.replace(hour) != Some(hour) {
            let units = actual.varying_capacities(hour);
            units.for_each(|(unit, power)| {
                self.put(sweep, unit, if sweep.tally.is_on(unit) { power } else { 0 })
            });
        }
        self.set_load(sweep, hour);
        (power - missing).max(0)
    }

    /// Whether shortcuts prove the span's peak healthy with no help from varying units.
    fn peak_is_surely_healthy(&mut self, sweep: &mut Sweep<'_>, first: Hour, last: Hour) -> bool {
        let actual = sweep.actual;
        let peak = (first..=last).max_by_key(|&hour| actual.load[hour]).unwrap_or(first);
        actual.varying_units().for_each(|unit| self.put(sweep, unit, 0));
        sweep.varying_hour = None;
        self.set_load(sweep, peak);
        let by_shortcut =
            |solver: &mut Solver, case: &Case<'_>, topology: &Topology, lost: &[(usize, f64)]| {
                solver.surely_serves(case, topology, lost) == Some(true)
            };
        self.withstands(sweep, peak, sweep.tally.steady_power() - actual.load[peak], by_shortcut)
    }

    fn judge(
        &mut self,
        sweep: &mut Sweep<'_>,
        hour: Hour,
        missing: Watts,
        curtailments: &mut Vec<Curtailment>,
    ) -> Verdict {
        let margin = self.set_hour(sweep, hour, missing) - sweep.actual.load[hour];
        if self.withstands(sweep, hour, margin, Solver::serves) {
            return Verdict::Healthy;
        }
        if margin >= 0 && self.solver.surely_serves(&sweep.case, &sweep.topology, &[]) == Some(true)
        {
            return Verdict::Marginal;
        }
        let curtailment = self.solver.curtail(&sweep.case, &sweep.topology, margin);
        let shortfall = curtailment.total;
        if shortfall == 0 {
            return Verdict::Marginal;
        }
        curtailments.push(curtailment);
        Verdict::Failure(shortfall, curtailments.len() - 1)
    }

    /// Whether the state `serves` its load as it is, without any one of its largest units, and in
    /// each contingency. `margin` is its power less its load.
    #[inline]
    fn withstands(
        &mut self,
        sweep: &mut Sweep<'_>,
        hour: Hour,
        margin: Watts,
        serves: impl Fn(&mut Solver, &Case<'_>, &Topology, &[(usize, f64)]) -> bool,
    ) -> bool {
        let Sweep { actual, case, topology, counted, suspect, suspect_bus, .. } = sweep;
        let largest = actual.largest(hour, 0, |unit| counted[unit] > 0);
        if margin < largest && actual.load[hour] > 0 {
            return false;
        }
        let loss = |unit: UnitIx| {
            (self.bus_of[unit], megawatts(actual.size(unit, hour).min(counted[unit])))
        };

        // A state that can spare a unit can do without sparing it.
        self.lost.clear();
        self.lost.extend(actual.of_size(largest, hour).filter(|&unit| counted[unit] > 0).map(loss));
        self.lost.dedup_by_key(|&mut (bus, _)| bus);
        if let Some(position) = self.lost.iter().position(|(bus, _)| bus == suspect_bus) {
            self.lost.swap(0, position);
        }
        if let Some(&(bus, _)) =
            self.lost.iter().find(|&&lost| !serves(&mut self.solver, case, topology, &[lost]))
        {
            *suspect_bus = bus;
            return false;
        }
        if self.lost.is_empty() && !serves(&mut self.solver, case, topology, &[]) {
            return false;
        }

        let count = self.contingencies.len();
        let keeps = count * 4 * (self.grid.buses() + self.grid.lines.len()) < KEPT_NUMBERS;
        for position in (*suspect..count).chain(0..*suspect) {
            let (contingency, kept) = &mut self.contingencies[position];
            self.lost.clear();
            self.lost.extend(
                contingency.units.iter().map(|&unit| loss(unit)).filter(|&(_, mw)| mw > 0.0),
            );
            let trips = |&branch: &BranchIx| {
                !topology.out.contains(&branch) && !matches!(self.grid.roles[branch], Role::Unused)
            };
            if kept.is_none() && contingency.branches.iter().any(trips) {
                let more = contingency.branches.iter().copied().filter(trips);
                *kept = Some(Topology::new(
                    self.grid,
                    topology.out.iter().copied().chain(more).collect(),
                ));
            }
            let changes_nothing = kept.is_none() && self.lost.is_empty();
            let passes = changes_nothing
                || serves(&mut self.solver, case, kept.as_ref().unwrap_or(topology), &self.lost);
            if !keeps {
                *kept = None;
            }
            if !passes {
                *suspect = position;
                return false;
            }
        }
        true
    }
}
