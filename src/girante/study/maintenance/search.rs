//! The most maintenance, and then the least risk, by ruin and repair under annealing.
//!
//! Each round lifts a few outages that lie near each other, and puts them back one by one, with some
//! that have no place yet, each where it adds least risk. Early rounds choose and accept loosely.

use std::collections::HashMap;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::guide::Guide;
use super::problem::Problem;
use super::schedule::MaintenanceSchedule;

const ROUNDS_PER_JOB: usize = 300;
const FEWEST_ROUNDS: usize = 3000;
/// The numbers that new evaluations of risk may go through, which takes a few seconds.
const WORK: f64 = 6e9;
/// The annealing temperature in the first and the last round, as shares of the risk.
const TEMPERATURES: [f64; 2] = [0.3, 1e-4];
/// Above this, rounds may also pack outages tightly, whatever that does to the risk.
const PACKING: f64 = 0.02;

pub struct Search<'a> {
    guide: Guide<'a>,
    schedule: MaintenanceSchedule<'a>,
    /// By week: the sorted kinds of the units that are out, and the risk.
    out: Vec<Vec<u32>>,
    risks: Vec<f64>,
    /// By week.
    known: Vec<HashMap<Vec<u32>, f64>>,
    work: f64,
    random: Xoshiro256PlusPlus,
}

#[derive(Clone)]
pub struct Found {
    pub starts: Vec<Option<usize>>,
    pub size: i64,
    pub risk: f64,
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Problem<'a>, guide: Guide<'a>) -> Self {
        let mut search = Self {
            guide,
            schedule: MaintenanceSchedule::with(problem, &[]),
            out: problem
                .away
                .iter()
                .map(|units| units.iter().map(|&unit| guide.kind_of(unit)).collect())
                .collect(),
            risks: Vec::new(),
            known: vec![HashMap::new(); problem.weeks],
            work: 0.0,
            random: Xoshiro256PlusPlus::seed_from_u64(problem.scenario.settings.simulation.seed),
        };
        search.out.iter_mut().for_each(|kinds| kinds.sort_unstable());
        search.risks = (0..problem.weeks).map(|week| search.risk_of(week)).collect();
        search
    }

    /// As the schedule stands.
    pub fn found(&self) -> Found {
        Found { starts: self.schedule.starts.clone(), size: self.schedule.size, risk: self.total() }
    }

    /// A plan from elsewhere, with its risk by this guide. It leaves the schedule empty.
    pub fn assess(&mut self, starts: &[Option<usize>]) -> Found {
        starts.iter().enumerate().for_each(|(job, &start)| self.set(job, start));
        let found = self.found();
        (0..starts.len()).for_each(|job| self.set(job, None));
        found
    }

    /// The best plan whose risk is at most `cap`. It leaves the schedule empty.
    pub fn run(&mut self, cap: f64) -> Found {
        let jobs = &self.schedule.problem.jobs;
        let all: Vec<usize> = (0..jobs.len()).collect();
        let rounds = (ROUNDS_PER_JOB * jobs.len()).max(FEWEST_ROUNDS);
        let mean_size = jobs.iter().map(|job| job.size() as f64).sum::<f64>() / jobs.len() as f64;
        self.work = 0.0;
        self.repair(&all, cap, 0.0, false);
        let mut current = self.found();
        let mut best = self.found();
        for round in 0..rounds {
            let progress = (round as f64 / rounds as f64).max(self.work / WORK);
            if progress >= 1.0 {
                break;
            }
            let temperature = TEMPERATURES[0] * (TEMPERATURES[1] / TEMPERATURES[0]).powf(progress);
            if temperature < PACKING && current.size < best.size {
                current = self.go_to(&best);
            }
            let is_tight = temperature > PACKING
                && self.schedule.starts.contains(&None)
                && self.random.random();
            let lifted = self.ruin();
            self.repair(&lifted, cap, temperature, is_tight);

            let (loss, tolerance) = (
                (current.size - self.schedule.size) as f64 / mean_size,
                temperature * self.random.sample::<f64, _>(Exp1),
            );
            let is_kept = loss < 0.0
                || (loss == 0.0 || temperature > PACKING)
                    && loss + (self.total() / current.risk).ln() <= tolerance;
            current = if is_kept { self.found() } else { self.go_to(&current) };
            if (current.size, -current.risk) > (best.size, -best.risk) {
                best = current.clone();
            }
        }
        self.go_to(&best);
        self.repair(&all, cap, 0.0, false);
        let found = self.found();
        all.iter().for_each(|&job| self.set(job, None));
        found
    }

    /// Never zero, so that it has a logarithm.
    fn total(&self) -> f64 {
        self.risks.iter().sum::<f64>() + 1e-30
    }

    fn risk_of(&mut self, week: usize) -> f64 {
        const KEPT: usize = 1 << 13;
        let out = &self.out[week];
        let known = &mut self.known[week];
        known.get(out).copied().unwrap_or_else(|| {
            self.work += ((out.len() + 4) * self.guide.work_per_unit()) as f64;
            if known.len() == KEPT {
                known.clear();
            }
            *known.entry(out.clone()).or_insert(self.guide.risk(week, out))
        })
    }

    /// Puts a job's unit among those that are out in a week, or takes it off.
    fn mark(&mut self, job: usize, week: usize, is_out: bool) {
        let kind = self.guide.kind_of(self.schedule.problem.jobs[job].unit);
        let out = &mut self.out[week];
        let position = out.partition_point(|&other| other < kind);
        if is_out {
            out.insert(position, kind)
        } else {
            out.drain(position..=position).for_each(drop)
        }
    }

    fn set(&mut self, job: usize, start: Option<usize>) {
        let before = self.schedule.starts[job];
        for (start, is_out) in
            [(before, false), (start, true)].into_iter().filter(|_| before != start)
        {
            for week in start.map_or(0..0, |start| self.schedule.problem.jobs[job].span(start)) {
                self.mark(job, week, is_out);
                self.risks[week] = self.risk_of(week);
            }
        }
        self.schedule.set(job, start);
    }

    fn go_to(&mut self, plan: &Found) -> Found {
        let moved: Vec<usize> = (0..plan.starts.len())
            .filter(|&job| self.schedule.starts[job] != plan.starts[job])
            .collect();
        moved.iter().for_each(|&job| self.set(job, None));
        moved.iter().for_each(|&job| self.set(job, plan.starts[job]));
        plan.clone()
    }

    /// Lifts the outages about two weeks. Gives them, with a few that had no place, in the order to put back.
    fn ruin(&mut self) -> Vec<usize> {
        let problem = self.schedule.problem;
        let weeks = [(); 2].map(|()| self.random.random_range(0..problem.weeks.max(1)));
        let mut placed = Vec::new();
        let mut waiting = Vec::new();
        for (job, &start) in self.schedule.starts.iter().enumerate() {
            let away = |start: usize| {
                weeks
                    .iter()
                    .map(|&week| (2 * start + problem.jobs[job].weeks).abs_diff(2 * week + 1))
                    .min()
            };
            match start.and_then(away) {
                Some(away) => placed.push((away + self.random.random_range(0..8), job)),
                None => waiting.push(job),
            }
        }
        placed.sort_unstable();
        let mut lifted: Vec<usize> =
            placed.into_iter().map(|(_, job)| job).take(self.random.random_range(1..=8)).collect();
        lifted.iter().for_each(|&job| self.set(job, None));
        waiting.shuffle(&mut self.random);
        lifted.extend(waiting.into_iter().take(4));
        if self.random.random() {
            lifted.shuffle(&mut self.random)
        } else {
            lifted.sort_unstable()
        }
        lifted
    }

    /// Places those of these jobs that have no place, if they can have one. `is_tight` takes the earliest.
    fn repair(&mut self, jobs: &[usize], cap: f64, temperature: f64, is_tight: bool) {
        let problem = self.schedule.problem;
        for &job in jobs {
            if self.schedule.starts[job].is_some() {
                continue;
            }
            let starts = Vec::from_iter(self.schedule.free_starts(job));
            let total = self.total();
            let mut added = vec![None; self.risks.len()];
            let mut best = None;
            for start in starts {
                let add = |week: usize| {
                    *added[week].get_or_insert_with(|| {
                        self.mark(job, week, true);
                        let risk = self.risk_of(week);
                        self.mark(job, week, false);
                        risk - self.risks[week]
                    })
                };
                let added: f64 = problem.jobs[job].span(start).map(add).sum();
                let score = if is_tight {
                    start as f64
                } else {
                    added / total + temperature * self.random.random::<f64>()
                };
                if total + added <= cap && best.is_none_or(|(least, _)| score < least) {
                    best = Some((score, start));
                }
            }
            self.set(job, best.map(|(_, start)| start));
        }
    }
}
