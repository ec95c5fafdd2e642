//! A guess at what simulation would show of a fleet, to choose which one to simulate next.
//!
//! It is the nearest known fleet of the year, moved along slopes: of the cost of operation, and of the
//! logarithms of the cost of lost load and of each criterion's risk. The slopes are least-squares fits
//! to the differences between fleets of one year, weighted toward near years and toward a given path.

use girante_engine::indices::Judgement;

use super::fleets::{Fleet, Fleets, Known};
use super::paths::{Score, distance};

/// A share of a limit that is as good as none, and keeps a logarithm finite.
const NO_RISK: f64 = 0.02;
/// A guess at a cost is lowered by this share of each step that leads to it, so that a fleet is simulated
/// if it may well be the cheaper one.
const HOPE: f64 = 0.15;

pub struct Surrogate<'a> {
    fleets: &'a Fleets<'a>,
    /// Like [`NO_RISK`], for the cost of lost load.
    no_cost: f64,
    /// By year, each known fleet with its figures: operation, lost load, then the criteria.
    points: Vec<Vec<(&'a Fleet, Vec<f64>)>>,
    /// By year, figure and candidate.
    slopes: Vec<Vec<Vec<f64>>>,
    /// By year and criterion: the sample is the same for all fleets, and so is its luck. This undoes it.
    corrections: Vec<Vec<f64>>,
}

fn nearness(a: usize, b: usize) -> f64 {
    (1.0 + a.abs_diff(b) as f64).powi(-2)
}

impl<'a> Surrogate<'a> {
    pub fn fit(fleets: &'a Fleets<'a>, path: &[Fleet]) -> Self {
        let cheapest = fleets
            .scenario
            .candidates
            .iter()
            .fold(f64::MAX, |least, one| one.cost_per_year.min(least));
        let no_cost = NO_RISK * cheapest.max(1.0);
        let figures = |known: &Known| {
            let [operation, lost_load] = known.costs();
            let risks = known.sampled.iter().map(|one| (one.usage().min(1e9) + NO_RISK).ln());
            [operation, (lost_load + no_cost).ln()].into_iter().chain(risks).collect()
        };
        let points = fleets
            .known
            .iter()
            .map(|year| year.iter().map(|(fleet, known)| (fleet, figures(known))).collect())
            .collect();
        let mut surrogate =
            Self { fleets, no_cost, points, slopes: Vec::new(), corrections: Vec::new() };
        let years = 0..path.len();
        let criteria = fleets.scenario.criteria.len();
        let scatters: Vec<Vec<Scatter>> = (0..2 + criteria)
            .map(|figure| {
                years.clone().map(|year| surrogate.scatter(year, figure, &path[year])).collect()
            })
            .collect();
        surrogate.slopes = years
            .clone()
            .map(|year| scatters.iter().map(|by_year| solve(by_year, year)).collect())
            .collect();
        surrogate.corrections = years
            .map(|year| {
                (0..criteria).map(|criterion| correction(fleets, year, criterion)).collect()
            })
            .collect();
        surrogate
    }

    fn scatter(&self, year: usize, figure: usize, centre: &Fleet) -> Scatter {
        let weighted = self.points[year].iter().map(|(fleet, figures)| {
            // A logarithm near its floor tells little of the slope where it matters.
            let telling = match figure {
                0 => 1.0,
                1 => 1.0 - self.no_cost / figures[1].exp(),
                _ => (1.0 - NO_RISK / figures[figure].exp()) / (1.0 + figures[figure].exp() / 5.0),
            };
            let row: Vec<f64> =
                fleet.iter().map(|&blocks| blocks.into()).chain([figures[figure]]).collect();
            ((telling * telling + 1e-6) * nearness(0, distance(fleet, centre).into()).powi(2), row)
        });
        let rows: Vec<(f64, Vec<f64>)> = weighted.collect();
        let total: f64 = rows.iter().map(|(weight, _)| weight).sum();
        let means: Vec<f64> = (0..=centre.len())
            .map(|column| {
                rows.iter().map(|(weight, row)| weight * row[column]).sum::<f64>() / total
            })
            .collect();
        let product = |a: usize, b: usize| {
            rows.iter()
                .map(|(weight, row)| weight * (row[a] - means[a]) * (row[b] - means[b]))
                .sum()
        };
        (0..centre.len()).map(|a| (0..=centre.len()).map(|b| product(a, b)).collect()).collect()
    }

    /// Discounted. It is no guess for what has been simulated.
    pub fn score(&self, year: usize, fleet: &Fleet) -> Score {
        let (anchor, known) = self.points[year]
            .iter()
            .min_by_key(|(other, _)| distance(other, fleet))
            .expect("each year has a known fleet");
        let figure = |figure: usize| {
            let steps =
                fleet.iter().zip(*anchor).map(|(&own, &other)| f64::from(own) - f64::from(other));
            let hope = if figure < 2 { HOPE } else { 0.0 };
            known[figure]
                + steps
                    .zip(&self.slopes[year][figure])
                    .map(|(step, slope)| step * slope - hope * (step * slope).abs())
                    .sum::<f64>()
        };
        let excess = |usage: f64| 0.01 + usage.ln().clamp(0.0, 50.0);
        let breach =
            match self.fleets.known[year].get(fleet).and_then(|known| known.settled.as_ref()) {
                Some(settled) => {
                    let failed = settled.iter().filter(|one| one.falls_short());
                    failed.fold(0.0, |sum, one| sum + excess(one.usage_at_worst()))
                }
                None => {
                    // To be met, an estimate must lie about two errors inside its limit. One is hopeful.
                    let margin = 1.0 + self.fleets.scenario.settings.simulation.cov;
                    let usages = self.corrections[year].iter().zip(2..).map(|(correction, own)| {
                        (figure(own).exp() - NO_RISK) * correction * margin
                    });
                    usages.filter(|&usage| usage > 1.0).fold(0.0, |sum, usage| sum + excess(usage))
                }
            };
        let lost_load = (figure(1).min(100.0).exp() - self.no_cost).max(0.0);
        Score {
            breach,
            cost: self.fleets.discount(year)
                * (self.fleets.investment(fleet) + figure(0) + lost_load),
        }
    }
}

/// The normal equations: a row for each candidate, with the right-hand side last.
type Scatter = Vec<Vec<f64>>;

/// Fits the slopes by Gauss-Seidel iteration. A slope that no fleets show stays zero.
fn solve(by_year: &[Scatter], year: usize) -> Vec<f64> {
    let kinds = by_year[0].len();
    let entry = |a: usize, b: usize| {
        by_year
            .iter()
            .enumerate()
            .map(|(other, scatter)| nearness(year, other) * scatter[a][b])
            .sum()
    };
    let rows: Scatter = (0..kinds).map(|a| (0..=kinds).map(|b| entry(a, b)).collect()).collect();
    let mut slopes = vec![0.0; kinds];
    for _ in 0..100 {
        for (kind, row) in rows.iter().enumerate().filter(|(kind, row)| row[*kind] > 1e-20) {
            slopes[kind] +=
                (row[kinds] - row.iter().zip(&slopes).map(|(a, b)| a * b).sum::<f64>()) / row[kind];
        }
    }
    slopes
}

/// The mean ratio of settled to sampled risk, by the years that were added, and with 1 as its prior.
fn correction(fleets: &Fleets<'_>, year: usize, criterion: usize) -> f64 {
    let (mut logs, mut weights) = (0.0, 0.05);
    for (other, known) in fleets
        .known
        .iter()
        .enumerate()
        .flat_map(|(other, all)| all.values().map(move |known| (other, known)))
    {
        let Some(settled) = known.settled.as_ref().map(|all| &all[criterion]) else { continue };
        let sampled = &known.sampled[criterion];
        if [settled, sampled].map(Judgement::usage).iter().all(|usage| (0.1..10.0).contains(usage))
        {
            let weight = nearness(year, other)
                * (f64::from(settled.years) / f64::from(sampled.years) - 1.0).max(0.0);
            (logs, weights) =
                (logs + weight * (settled.usage() / sampled.usage()).ln(), weights + weight);
        }
    }
    (logs / weights).exp()
}
