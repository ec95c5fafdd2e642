//! Non-sequential Monte Carlo.
//!
//! A *year* draws its series, load level, farms and forecast errors as the sequential method does, and
//! then some states, each in a random hour. Their weighted sums estimate the year's totals without bias,
//! so the stopping rule, the recorders and the studies serve both methods.

use std::sync::OnceLock;

use girante_model::{Frequency, Hour, Method, Scenario, megawatts};
use rand::RngExt;

use super::density::{Density, Dice, Draw, SamplingDensity, pick};
use super::space::{Outages, Space};
use super::timetable::{Step, Timetable};
use super::{add_conditional, add_passage, cross_entropy};
use crate::indices::{Charge, Totals};
use crate::network::{Down, Evaluation, HourEvaluator, SharedNetwork, SolverCounts, WellBeing};
use crate::sample::{ByShape, Component, Purpose, Sampler, SeriesSampler, Stream, Year};

/// What all threads share.
pub struct Survey<'a> {
    pub(super) space: Space<'a>,
    pub(super) network: Option<&'a SharedNetwork<'a>>,
    pub(super) timetables: Vec<Timetable<'a>>,
    /// With importance sampling: by chronology, the hours from the tightest.
    pub(super) ranked: Vec<Vec<Hour>>,
    /// What states are drawn from, and the share of each. The first thread to need them finds them.
    mixture: OnceLock<(Vec<SamplingDensity>, Vec<f64>)>,
}

impl<'a> Survey<'a> {
    pub fn new(scenario: &'a Scenario, network: Option<&'a SharedNetwork<'a>>) -> Self {
        let timetables = Timetable::all(scenario, network);
        let fitted = timetables
            .iter()
            .enumerate()
            .filter(|_| scenario.settings.simulation.importance_sampling);
        let ranked = fitted
            .map(|(weather, timetable)| cross_entropy::rank_hours(scenario, weather, timetable))
            .collect();
        Self { space: Space::new(scenario), network, timetables, ranked, mixture: OnceLock::new() }
    }

    fn mixture(&self) -> &(Vec<SamplingDensity>, Vec<f64>) {
        self.mixture.get_or_init(|| {
            let nominal = Density::nominal(&self.space);
            let fitted = if self.ranked.is_empty() {
                Vec::new()
            } else {
                cross_entropy::find(self, &nominal)
            };
            let rest = fitted.iter().map(|(_, weight)| weight).sum::<f64>()
                / (1.0 - Method::TRUE_DENSITY_SHARE);
            let plain = (
                SamplingDensity::new(nominal.clone(), &nominal),
                if fitted.is_empty() { 1.0 } else { Method::TRUE_DENSITY_SHARE },
            );
            std::iter::once(plain)
                .chain(fitted.into_iter().map(|(sampling, weight)| (sampling, weight / rest)))
                .unzip()
        })
    }

    /// The timetable of a year, and the hour of a draw.
    pub(super) fn locate(&self, year: &Year, draw: &Draw) -> (&Timetable<'a>, Hour) {
        let weather = self.space.scenario.system.weather_of(&year.drawn);
        let timetable = &self.timetables[weather];
        let place = ((draw.rank * timetable.hours() as f64) as Hour).min(timetable.hours() - 1);
        (timetable, self.ranked.get(weather).map_or(place, |ranked| ranked[place as usize]))
    }
}

/// Draws the conditions of any year.
pub(super) struct Years<'a> {
    scenario: &'a Scenario,
    series_sampler: SeriesSampler<'a>,
    samplers: ByShape<Sampler<'a>>,
}

impl<'a> Years<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        Self {
            scenario,
            series_sampler: SeriesSampler::new(scenario),
            samplers: ByShape::new(scenario),
        }
    }

    pub fn draw(&mut self, number: u32) -> &Year {
        let scenario = self.scenario;
        let drawn = self.series_sampler.draw(number);
        let sampler = self.samplers.get(scenario.system.weather_of(drawn), || {
            Sampler::new(scenario, scenario.system.chronology(drawn), (1, 0))
        });
        sampler.draw_conditions(number, drawn)
    }
}

/// One year's states, before they are recorded.
pub struct Batch<'a> {
    pub scenario: &'a Scenario,
    pub year: &'a Year,
    /// By basis, in the order of the hours.
    pub hourly: Vec<Vec<(usize, Totals)>>,
    pub charges: Vec<Charge>,
    /// Hours that are marginal only for want of a solution.
    pub doubtful_h: f64,
    pub solver_counts: SolverCounts,
    /// Over the states that lose load: their count, their squared hours, and their hours times squared MW.
    pub losses: [f64; 3],
}

/// Samples any year of a scenario. Each thread has one.
pub struct StateSampler<'a> {
    survey: &'a Survey<'a>,
    years: Years<'a>,
    dice: Dice,
}

impl<'a> StateSampler<'a> {
    pub fn new(survey: &'a Survey<'a>) -> Self {
        Self { survey, years: Years::new(survey.space.scenario), dice: Dice::new(&survey.space) }
    }

    pub fn sample(&mut self, number: u32) -> Batch<'_> {
        let survey = self.survey;
        let scenario = self.survey.space.scenario;
        let year = self.years.draw(number);
        let (densities, shares) = survey.mixture();
        let count = scenario.settings.simulation.states_per_year();
        let bases = 1 + usize::from(scenario.has_network());
        let mut visitor = Visitor {
            space: &survey.space,
            evaluator: HourEvaluator::new(&scenario.system, survey.network, year),
            steps: year.streams.get(Component::SYSTEM, Purpose::Steps),
            down: Down::default(),
            batch: Batch {
                scenario,
                year,
                hourly: vec![Vec::new(); bases],
                charges: Vec::new(),
                doubtful_h: 0.0,
                solver_counts: SolverCounts::default(),
                losses: [0.0; 3],
            },
        };
        self.dice.seed(year.streams);
        let mut draw = Draw::default();
        for _ in 0..count {
            let chosen =
                if densities.len() > 1 { pick(shares, self.dice.hours.random()).0 } else { 0 };
            self.dice.throw(&densities[chosen], &mut draw);
            let (timetable, hour) = survey.locate(year, &draw);
            let ratio = shares[0]
                + densities
                    .iter()
                    .zip(shares)
                    .skip(1)
                    .map(|(sampling, share)| share * sampling.ratio(&draw))
                    .sum::<f64>();
            let hours = timetable.hours() as f64 / f64::from(count) / ratio;
            (0..bases)
                .for_each(|basis| visitor.visit(&draw.outages, timetable, hour, hours, basis));
        }
        visitor.batch.hourly.iter_mut().for_each(|hourly| hourly.sort_by_key(|&(hour, _)| hour));
        Batch { solver_counts: visitor.evaluator.counts(), ..visitor.batch }
    }
}

struct Visitor<'a> {
    space: &'a Space<'a>,
    evaluator: HourEvaluator<'a>,
    steps: Stream,
    down: Down,
    batch: Batch<'a>,
}

impl Visitor<'_> {
    /// Records a state that stands for so many `hours` of the year.
    fn visit(
        &mut self,
        outages: &Outages,
        timetable: &Timetable<'_>,
        hour: Hour,
        hours: f64,
        basis: usize,
    ) {
        let Self { space, evaluator, steps, down, batch } = self;
        let mut judge = |outages: &Outages, hour: Hour| {
            space.place(outages, timetable.planned(hour), down);
            evaluator.verdict(down, hour, basis == 0)
        };
        let verdict = judge(outages, hour);
        let state = verdict.state();
        let actual = batch.year.actual();
        let mut totals = Totals::default();
        if state == WellBeing::Healthy {
            return;
        }

        let step = timetable.step_into(actual, hour);
        let (net_rate, neighbour) = match batch.scenario.settings.simulation.frequency {
            Frequency::Conditional => (
                space.net_rate(outages) + timetable.net_rate(actual, hour),
                (step == Step::Unordered).then(|| (judge(outages, hour - 1), 1.0)),
            ),
            Frequency::OneStep => {
                let (moved, rate) =
                    one_step(space, outages, f64::from(step != Step::Nothing), steps);
                let (outages, hour) =
                    moved.as_ref().map_or((outages, hour - 1), |moved| (moved, hour));
                (0.0, Some((judge(outages, hour), rate)))
            }
        };
        add_conditional(&mut totals, state, hours * net_rate);
        let rate = neighbour.as_ref().map_or(0.0, |(other, rate)| {
            add_passage(&mut totals, state, other.state(), hours * rate);
            hours * rate
        });
        batch.doubtful_h += f64::from(matches!(verdict, Evaluation::Doubtful)) * hours;
        match verdict.into_curtailment() {
            None => totals.marginal_h = hours,
            Some(curtailment) => {
                totals.lose(
                    curtailment.total,
                    &curtailment.by_bus,
                    &batch.scenario.system.network,
                    hours,
                );
                if basis == 0 {
                    let terms = [1.0, hours * hours, hours * megawatts(curtailment.total).powi(2)];
                    batch.losses.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                    let unless =
                        neighbour.and_then(|(other, _)| Some((other.into_curtailment()?, rate)));
                    batch.charges.push(Charge {
                        curtailment,
                        hours,
                        entries: hours * net_rate + rate,
                        unless,
                    });
                }
            }
        }
        batch.hourly[basis].push((hour as usize, totals));
    }
}

/// One of the states next to this one, by the rates of going there, and the sum of those rates. It is
/// `None` for the same state in another hour, which has the `hourly` rate.
fn one_step(
    space: &Space<'_>,
    outages: &Outages,
    hourly: f64,
    stream: &mut Stream,
) -> (Option<Outages>, f64) {
    let mut levels = vec![0; space.components.len()];
    outages.iter().for_each(|&(position, level)| levels[position] = level);
    let exits = |position: usize| &space.components[position].levels[levels[position]].rates;
    let rates = Vec::from_iter(
        (0..levels.len()).map(|position| exits(position).iter().sum()).chain([hourly]),
    );
    let total: f64 = rates.iter().sum();
    let (position, within) = pick(&rates, total * stream.random::<f64>());
    if position == levels.len() {
        return (None, total);
    }
    levels[position] = pick(exits(position), within * rates[position]).0;
    (Some(levels.into_iter().enumerate().filter(|&(_, level)| level > 0).collect()), total)
}
