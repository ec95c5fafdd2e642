//! The static risk of a week with any set of units out, fast enough to steer a search.
//!
//! `P(k)` is the chance that `k` cells of the steady units' capacity have failed. A unit of `c` cells
//! that is out with chance `q` turns `P'` into `P(k) = (1 - q) P'(k) + q P'(k - c)`, and solving that
//! for `P'` from `k = 0` up takes the unit out again. While `q < 1/2`, rounding errors die away.
//! The week's risk is `Σ P'(k) L(capacity - k)`, where `L` is the loss that the week's load, less the
//! other units, brings on that much steady capacity.
//!
//! That is exact for steady units. Any other unit that is out counts as load, by its mean output in
//! the week. Stores, the network and profiles of outage rates are left out.

use girante_model::{Calendar, Scenario, System, Unit, UnitIx, Watts, scaled};
use index_vec::IndexVec;
use rayon::prelude::*;

use super::capacity_table::grid;
use super::convolution::{Combination, combinations};
use super::net_power::{NetPower, has_one_size};

const MAX_CELLS: Watts = 1 << 14;
/// Deeper outages than those this likely are dropped.
const RAREST: f64 = 1e-24;
/// With more hours times combinations times units than this, varying units are taken at their mean.
const MAX_WORK: usize = 20_000_000;

pub struct WeeklyRisk {
    step: f64,
    cells: usize,
    failed: Vec<f64>,
    /// `L` by week, up to the capacity at which it is zero.
    losses: Vec<Vec<f64>>,
    kinds: Vec<Kind>,
    /// Units that are alike have one kind.
    pub kind_of: IndexVec<UnitIx, u32>,
}

#[derive(PartialEq)]
enum Kind {
    /// A unit of constant capacity: its size in cells, and its unavailability.
    Steady(usize, f64),
    /// A unit that follows a profile: its mean output in each week, in cells.
    Varying(Vec<f64>),
}

impl WeeklyRisk {
    /// In hours, or in MWh if it is `of_energy`. Nothing that the scenario plans is out.
    pub fn new(scenario: &Scenario, weeks: usize, of_energy: bool) -> Self {
        let system = &scenario.system;
        let combinations = likely_combinations(system);
        let is_steady = |unit: &Unit| has_one_size(scenario, unit) && unavailability(unit) < 0.5;
        let steady: Vec<&Unit> = system.units.iter().filter(|unit| is_steady(unit)).collect();
        let step = grid(&steady, MAX_CELLS).0 as f64;
        let mut risk = Self {
            step,
            cells: 0,
            failed: vec![1.0],
            losses: Vec::new(),
            kinds: Vec::new(),
            kind_of: IndexVec::new(),
        };
        for unit in &system.units {
            let kind = if is_steady(unit) {
                let cells = (unit.capacity as f64 / step).round() as usize;
                let chance = unavailability(unit);
                risk.add(cells, chance);
                Kind::Steady(cells, chance)
            } else {
                Kind::Varying(
                    (0..weeks)
                        .map(|week| mean_output(scenario, unit, week, &combinations) / step)
                        .collect(),
                )
            };
            let known = risk.kinds.iter().position(|other| *other == kind);
            risk.kind_of.push(known.unwrap_or(risk.kinds.len()) as u32);
            risk.kinds.extend(known.is_none().then_some(kind));
        }

        let others: Vec<UnitIx> = system
            .whole_units()
            .filter(|(_, unit)| !is_steady(unit))
            .map(|(unit, _)| unit)
            .collect();
        let mut rest = scenario.clone();
        if weeks * Calendar::WEEK_H * combinations.len() * others.len() > MAX_WORK {
            for unit in &mut rest.system.units {
                (unit.capacity, unit.outages) =
                    (scaled(unit.capacity, 1.0 - unavailability(unit)), None);
            }
        }
        let loss = |week: usize| {
            let present = others.iter().map(|&unit| (unit, [true; 2])).collect();
            risk.loss(
                NetPower::new(&rest, present, f64::INFINITY, 0),
                week,
                &combinations,
                of_energy,
            )
        };
        risk.losses = (0..weeks).into_par_iter().map(loss).collect();
        risk
    }

    fn add(&mut self, cells: usize, chance: f64) {
        let without = std::mem::take(&mut self.failed);
        self.failed = without.iter().map(|p| p * (1.0 - chance)).chain(vec![0.0; cells]).collect();
        self.failed[cells..].iter_mut().zip(&without).for_each(|(sum, p)| *sum += p * chance);
        while self.failed.pop_if(|p| *p < RAREST).is_some() {}
        self.cells += cells;
    }

    fn loss(
        &self,
        mut net: NetPower<'_>,
        week: usize,
        combinations: &[Combination],
        of_energy: bool,
    ) -> Vec<f64> {
        // The hours, and their MWh of net load, by the least capacity that serves them.
        let mut needs: Vec<[f64; 2]> = vec![[0.0; 2]; 2];
        for (drawn, probability) in combinations {
            for mass in hours_of(week).flat_map(|hour| net.at(drawn, [hour; 2])) {
                let load = -mass.power[1];
                let hours = probability * mass.weight.probability;
                let cell = ((load / self.step).ceil() as usize).min(self.cells + 1);
                needs.resize(needs.len().max(cell + 1), [0.0; 2]);
                needs[cell] = [needs[cell][0] + hours, needs[cell][1] + hours * load / 1e6];
            }
        }
        let mut losses = vec![0.0; needs.len() - 1];
        let mut hours = 0.0;
        let mut energy = 0.0;
        for (cell, loss) in losses.iter_mut().enumerate().rev() {
            (hours, energy) = (hours + needs[cell + 1][0], energy + needs[cell + 1][1]);
            *loss = if of_energy { energy - hours * cell as f64 * self.step / 1e6 } else { hours };
        }
        losses
    }

    /// The numbers that taking out one unit goes through.
    pub fn size(&self) -> usize {
        self.failed.len()
    }

    /// The risk in a week, with units of these kinds out and `margin` more load.
    pub fn of(&self, week: usize, out: &[u32], margin: Watts) -> f64 {
        let mut failed = self.failed.clone();
        let mut capacity = self.cells as f64 - margin as f64 / self.step;
        for &kind in out {
            capacity -= match self.kinds[kind as usize] {
                Kind::Steady(cells, chance) => {
                    take_out(&mut failed, cells, chance);
                    cells as f64
                }
                Kind::Varying(ref means) => means[week],
            };
        }
        let losses = &self.losses[week];
        let capacity = capacity.round() as usize;
        let (some_left, none_left) = failed.split_at(failed.len().min(capacity + 1));
        let reached = &losses[..losses.len().min(capacity + 1)];
        let risky = some_left.get(capacity + 1 - reached.len()..).unwrap_or_default();
        let risk: f64 = risky.iter().zip(reached.iter().rev()).map(|(p, loss)| p * loss).sum();
        (risk + none_left.iter().sum::<f64>() * losses[0]).max(0.0)
    }
}

fn take_out(failed: &mut [f64], cells: usize, chance: f64) {
    let (mut below, scale): (&[f64], f64) = (&[], 1.0 / (1.0 - chance));
    for chunk in failed.chunks_mut(cells.max(1)).filter(|_| cells > 0 && chance > 0.0) {
        chunk.iter_mut().zip(below).for_each(|(p, below)| *p -= chance * below);
        chunk.iter_mut().for_each(|p| *p *= scale);
        below = chunk;
    }
}

fn hours_of(week: usize) -> std::ops::Range<usize> {
    week * Calendar::WEEK_H..(week + 1) * Calendar::WEEK_H
}

fn unavailability(unit: &Unit) -> f64 {
    unit.outages.map_or(0.0, |outages| outages.unavailability())
}

/// All of them, or the likeliest alone if they are too many.
fn likely_combinations(system: &System) -> Vec<Combination> {
    combinations(system).unwrap_or_else(|_| vec![(system.likeliest(), 1.0)])
}

/// For each of these units, the mean watts that it could give in each of the first `weeks`.
pub fn weekly_mean_outputs(scenario: &Scenario, units: &[UnitIx], weeks: usize) -> Vec<Vec<f64>> {
    let combinations = likely_combinations(&scenario.system);
    let outputs = |&unit: &UnitIx| {
        let unit = &scenario.system.units[unit];
        (0..weeks).map(|week| mean_output(scenario, unit, week, &combinations)).collect()
    };
    units.iter().map(outputs).collect()
}

fn mean_output(scenario: &Scenario, unit: &Unit, week: usize, combinations: &[Combination]) -> f64 {
    let system = &scenario.system;
    let share = |(drawn, probability): &Combination| {
        let calendar = &system.chronology(drawn).calendar;
        let at = |hour: usize| {
            unit.profile.map_or(1.0, |profile| system.profile(profile, drawn).at(calendar, hour))
        };
        probability * hours_of(week).map(at).sum::<f64>() / Calendar::WEEK_H as f64
    };
    unit.installed() as f64
        * (1.0 - unavailability(unit))
        * combinations.iter().map(share).sum::<f64>()
}
