//! The risk of a week with any set of units out, read off curves that simulation has measured.
//!
//! The units to place are grouped into *zones* by where they stand. A *probe* simulates the whole system,
//! with its stores and its network, while some share of one zone's capacity is missing all year. A few
//! probes give each week a curve of risk against that share. Other probes weaken all zones at once, and so
//! measure the help that the zones can no longer give each other.

use std::collections::BTreeMap;
use std::ops::Range;

use girante_engine::analytic::weekly_mean_outputs;
use girante_engine::indices::{Basis, StoppedBy};
use girante_engine::simulation::year_seconds;
use girante_model::error::Result;
use girante_model::{CommitmentModel, Index, Part, Scenario};

use super::problem::{Job, Problem};
use crate::study::case_run::CaseRun;
use crate::study::context::StudyContext;

/// The points of a curve, as shares of the most that is likely to be out at once.
const LEVELS: [f64; 5] = [0.0, 0.125, 0.25, 0.5, 1.0];
const MOST_ZONES: usize = 12;
/// The reckoned seconds of one thread for all probes together, and the bounds on the years of each.
const PROBING_S: f64 = 15.0;
const PROBE_YEARS: [u32; 2] = [16, 2000];

/// The risk at each of the [`LEVELS`].
type Curve = [f64; LEVELS.len()];

pub struct SimulatedRisk {
    zones: Vec<Zone>,
    /// By week, with all zones at the same level. There are none if there is one zone.
    together: Vec<Curve>,
    /// Each kind of unit, with its zone and its mean output in each week. The first kind is not to be placed.
    kinds: Vec<(usize, Vec<f64>)>,
    /// By unit.
    pub kind_of: Vec<u32>,
}

struct Zone {
    /// By week: the mean output that is out at the highest level.
    most_out: Vec<f64>,
    curves: Vec<Curve>,
}

impl SimulatedRisk {
    pub fn measure(problem: &Problem<'_>, context: &mut StudyContext<'_>) -> Result<Self> {
        let groups = zones(problem);
        let most_shares = Vec::from_iter(groups.iter().map(|jobs| most_share(jobs, problem.weeks)));
        let prober = Prober::new(problem, groups.len());
        let intact = prober.weekly_risk(prober.scenario.clone(), context)?;
        let mut curves = |weakened: Range<usize>| -> Result<Vec<Curve>> {
            let mut risks = vec![intact.clone()];
            for level in &LEVELS[1..] {
                let mut scenario = prober.scenario.clone();
                for zone in weakened.clone() {
                    for job in &groups[zone] {
                        scenario
                            .system
                            .enlarge(Part::Unit(job.unit), 1.0 - level * most_shares[zone]);
                    }
                }
                risks.push(prober.weekly_risk(scenario, context)?);
            }
            Ok(smooth_curves(&risks))
        };

        let mut risk = Self {
            zones: Vec::new(),
            together: if groups.len() > 1 { curves(0..groups.len())? } else { Vec::new() },
            kinds: vec![(0, vec![0.0; problem.weeks])],
            kind_of: vec![0; problem.scenario.system.units.len()],
        };
        for (zone, jobs) in groups.iter().enumerate() {
            let mut most_out = vec![0.0; problem.weeks];
            let units = Vec::from_iter(jobs.iter().map(|job| job.unit));
            for (unit, outputs) in
                units.iter().zip(weekly_mean_outputs(&prober.scenario, &units, problem.weeks))
            {
                most_out
                    .iter_mut()
                    .zip(&outputs)
                    .for_each(|(sum, own)| *sum += most_shares[zone] * own);
                let kind = (zone, outputs);
                let known = risk.kinds.iter().position(|other| *other == kind);
                risk.kind_of[unit.index()] = known.unwrap_or(risk.kinds.len()) as u32;
                risk.kinds.extend(known.is_none().then_some(kind));
            }
            risk.zones.push(Zone { most_out, curves: curves(zone..zone + 1)? });
        }
        Ok(risk)
    }

    /// The risk in a week, with units of these kinds out.
    pub fn of(&self, week: usize, out: &[u32]) -> f64 {
        let mut missing = [0.0; MOST_ZONES];
        for (zone, outputs) in out.iter().map(|&kind| &self.kinds[kind as usize]) {
            missing[*zone] += outputs[week];
        }
        let intact = self.zones[0].curves[week][0];
        let added = |curve: &Curve, level: f64| risk_at(curve, level) - curve[0];
        let level =
            |missing: f64, most_out: f64| if missing > 0.0 { missing / most_out } else { 0.0 };
        let by_zone =
            self.zones.iter().zip(missing).map(|(zone, missing)| {
                added(&zone.curves[week], level(missing, zone.most_out[week]))
            });
        let shared = self.together.get(week).map_or(0.0, |together| {
            let most_out = self.zones.iter().map(|zone| zone.most_out[week]).sum();
            let mean_level = level(missing.iter().sum(), most_out);
            let apart: f64 =
                self.zones.iter().map(|zone| added(&zone.curves[week], mean_level)).sum();
            (added(together, mean_level) - apart).max(0.0)
        });
        intact + by_zone.sum::<f64>() + shared
    }
}

/// Simulates the probes.
struct Prober<'a> {
    problem: &'a Problem<'a>,
    scenario: Scenario,
    basis: Basis,
    years: u32,
}

impl<'a> Prober<'a> {
    /// The probes are static if commitment would take too long. Under the economic model it always would,
    /// as each probe needs its own operating plans; but there the two bases are close.
    fn new(problem: &'a Problem<'a>, zones: usize) -> Self {
        let objective = &problem.objective;
        let whole = problem.scenario.in_condition(objective.condition.as_deref());
        let probes = 1 + (LEVELS.len() - 1) * if zones > 1 { zones + 1 } else { 1 };
        let affordable_years =
            |scenario: &Scenario| (PROBING_S / (probes as f64 * year_seconds(scenario))) as u32;
        let is_static = objective.basis == Basis::Static
            || whole.commitment() == CommitmentModel::Economic
            || affordable_years(&whole) < PROBE_YEARS[0];
        let mut scenario = whole.pared(is_static);
        let settings = &mut scenario.settings.simulation;
        settings.balance_series = Some(true);
        let most_years =
            settings.years.unwrap_or(PROBE_YEARS[1]).clamp(PROBE_YEARS[0], PROBE_YEARS[1]);
        let rounds = scenario.system.chronologies.len() as u32;
        let years =
            affordable_years(&scenario).clamp(PROBE_YEARS[0], most_years).next_multiple_of(rounds);
        Self {
            problem,
            scenario,
            basis: if is_static { Basis::Static } else { objective.basis },
            years,
        }
    }

    fn weekly_risk(&self, scenario: Scenario, context: &mut StudyContext<'_>) -> Result<Vec<f64>> {
        let mut case_run = CaseRun::full(scenario);
        case_run.extend_to(self.years, context)?;
        let (summary, weeks) = case_run.summarise(StoppedBy::Years)?;
        let objective = &self.problem.objective;
        // An area's index is not kept by the week. Its share of the year's is taken to hold in each.
        let whole = |area: Option<String>| {
            let index = Index { basis: self.basis, area, ..objective.clone() };
            summary.index(&index).map_or(0.0, |found| found.mean)
        };
        let share =
            Some(whole(objective.area.clone()) / whole(None)).filter(|share| share.is_finite());
        let risks = weeks.iter().take(self.problem.weeks).map(|week| {
            let (_, indices) = &week.bases[self.basis as usize];
            let risk =
                if objective.measure.is_of_energy() { indices.eens_mwh } else { indices.lole_h };
            share.unwrap_or(1.0) * risk.mean
        });
        Ok(risks.collect())
    }
}

/// The jobs by bus, or by area if there are too many buses, or else all together.
fn zones<'p>(problem: &'p Problem<'_>) -> Vec<Vec<&'p Job>> {
    let system = &problem.scenario.system;
    let grouped = |zone_of: &dyn Fn(&Job) -> usize| {
        let mut zones = BTreeMap::<usize, Vec<&Job>>::new();
        problem.jobs.iter().for_each(|job| zones.entry(zone_of(job)).or_default().push(job));
        Vec::from_iter(zones.into_values())
    };
    let by_bus = grouped(&|job| system.units[job.unit].bus.map_or(0, |bus| bus.index()));
    let by_area = grouped(&|job| system.area_of(&system.units[job.unit]));
    let is_usable = |zones: &Vec<_>| problem.scenario.has_network() && zones.len() <= MOST_ZONES;
    [by_bus, by_area].into_iter().find(is_usable).unwrap_or_else(|| grouped(&|_| 0))
}

/// The highest share of a zone's capacity that a good plan is likely to have out at once: four times the
/// mean, or two of its largest unit.
fn most_share(jobs: &[&Job], weeks: usize) -> f64 {
    let capacity: f64 = jobs.iter().map(|job| job.capacity as f64).sum();
    let mean = jobs.iter().map(|job| job.size() as f64).sum::<f64>() / weeks.max(1) as f64;
    let largest = jobs.iter().map(|job| job.capacity as f64).fold(0.0, f64::max);
    ((4.0 * mean).max(2.0 * largest) / capacity).min(0.999)
}

/// Each week's curve, from the risks by level and week. Few years show no risk in most weeks at the low
/// levels, so each level borrows some of its shape from the one above. Every curve is above zero, and rises.
fn smooth_curves(risks: &[Vec<f64>]) -> Vec<Curve> {
    const BORROWED: f64 = 0.1;
    /// The least that a level's risk is taken to be, as a share of that of the level above.
    const LEAST_SHARE: f64 = 1e-3;
    let weeks = risks[0].len();
    let mut curves = vec![[0.0; LEVELS.len()]; weeks];
    let mut above = vec![1e-9; weeks];
    for (level, measured) in risks.iter().enumerate().rev() {
        let above_total: f64 = above.iter().sum();
        let total = measured.iter().sum::<f64>().max(LEAST_SHARE * above_total);
        let is_highest = level + 1 == LEVELS.len();
        let borrowed = if is_highest { BORROWED / 10.0 } else { BORROWED };
        for ((curve, above), measured) in curves.iter_mut().zip(&mut above).zip(measured) {
            let risk = (1.0 - borrowed) * measured + borrowed * *above * total / above_total;
            *above = if is_highest { risk } else { risk.min(0.999 * *above) };
            curve[level] = *above;
        }
    }
    curves
}

/// Risk grows about exponentially with the capacity that is out. Past the last level it goes on as before it.
fn risk_at(curve: &Curve, level: f64) -> f64 {
    let next = LEVELS.partition_point(|&other| other <= level).min(LEVELS.len() - 1);
    let share = (level - LEVELS[next - 1]) / (LEVELS[next] - LEVELS[next - 1]);
    curve[next - 1] * (curve[next] / curve[next - 1]).powf(share)
}
