//! The indices over the listed states, each against every load of the year.

use std::collections::BTreeMap;

use girante_model::error::{Place, Result};
use girante_model::{BusIx, Hour, Scenario, Watts, megawatts};
use rayon::prelude::*;

use super::load_duration::{LoadDurationCurves, Run};
use super::space::{Member, Space};
use super::timetable::Timetable;
use super::walk::{Listed, StateListing};
use super::{add_conditional, add_passage};
use crate::analytic::Computed;
use crate::analytic::convolution::combinations;
use crate::indices::{
    Basis, Charge, Coverage, Extent, LoadPoint, NetworkSummary, PERIODS, PeriodIndices,
    PlaceMoments, Remainder, Span, StateRisk, StoppedBy, Summary, Totals,
};
use crate::network::{Down, Evaluation, HourEvaluator, SharedNetwork, SolverCounts, WellBeing};
use crate::sample::{Sampler, Year};

/// States that a thread takes at a time. Their sums are added in order, so threads change nothing.
const CHUNK: usize = 256;
const WORST_STATES: usize = 100;

fn listed_draws(scenario: &Scenario) -> Result<Vec<(Vec<usize>, f64)>> {
    Ok(combinations(&scenario.system).map_err(|reason| {
        Place::whole(&scenario.name).fault(format!(
            "cannot be enumerated: {reason}; set `simulation.method` to \"non-sequential\""
        ))
    })?)
}

/// Refuses a scenario with too many states, without solving any.
pub fn check_enumeration(scenario: &Scenario) -> Result<()> {
    StateListing::new(&Space::new(scenario)).count(listed_draws(scenario)?.len()).map(drop)
}

/// `on_progress` gets the states that are done and their number in all, and may call the work off.
pub fn enumerate(
    scenario: &Scenario,
    pool: &rayon::ThreadPool,
    on_progress: &mut dyn FnMut(u64, u64) -> Result<()>,
) -> Result<Computed> {
    let network = SharedNetwork::new(scenario)?;
    let space = Space::new(scenario);
    let walk = StateListing::new(&space);
    let timetables = Timetable::all(scenario, network.as_ref());
    walk.count(1)?;
    let combinations = listed_draws(scenario)?;
    let setting = |(drawn, probability): (Vec<usize>, f64)| {
        let timetable = &timetables[scenario.system.weather_of(&drawn)];
        let mut sampler = Sampler::new(scenario, timetable.chronology, (1, 0));
        let curves =
            LoadDurationCurves::new(timetable, sampler.draw_conditions(0, &drawn).actual());
        Setting { year: sampler.into_year(), probability, timetable, curves }
    };
    let study = Enumerator {
        space: &space,
        network: network.as_ref(),
        settings: combinations.into_iter().map(setting).collect(),
        extent: Extent::of_year(scenario),
    };
    let curves: usize = study.settings.iter().map(|setting| setting.curves.curves.len()).sum();
    let count = walk.count(curves)?;
    let mut sums = study.nothing();
    let mut waiting = Vec::new();
    // States with much work to them come a few at a time.
    let chunk = (CHUNK / curves).max(4);
    walk.each(&mut |state| {
        waiting.push(state);
        if waiting.len() == 16 * chunk * pool.current_num_threads()
            || sums.states + waiting.len() as u64 == count
        {
            let parts: Vec<Sums> = pool.install(|| {
                waiting
                    .par_chunks(chunk)
                    .with_max_len(1)
                    .map(|states| study.evaluate(states))
                    .collect()
            });
            parts.into_iter().for_each(|part| sums.add(part));
            waiting.clear();
            on_progress(sums.states, count)?;
        }
        Ok(())
    })?;
    for group in walk.groups().filter(|group| group.len() > 1) {
        let branch = |&position: &usize| {
            if let Member::Branch(branch) = space.components[position].member {
                Some(branch)
            } else {
                None
            }
        };
        sums.places
            .even_out(&scenario.system.network, &Vec::from_iter(group.iter().filter_map(branch)));
    }
    Ok(study.summarise(sums))
}

/// One combination of series.
struct Setting<'a> {
    year: Year,
    probability: f64,
    timetable: &'a Timetable<'a>,
    curves: LoadDurationCurves,
}

struct Enumerator<'a> {
    space: &'a Space<'a>,
    network: Option<&'a SharedNetwork<'a>>,
    settings: Vec<Setting<'a>>,
    extent: Extent,
}

struct Sums {
    states: u64,
    ungrouped: f64,
    probability: f64,
    /// Per hour.
    repairs: f64,
    /// By basis and setting: for each load level from the first, what one of its hours brings. Entries are for all its hours.
    load_levels: Vec<Vec<Vec<Totals>>>,
    places: PlaceMoments,
    solver: SolverCounts,
    worst: Vec<StateRisk>,
}

impl Sums {
    fn add(&mut self, other: Self) {
        self.states += other.states;
        self.ungrouped += other.ungrouped;
        self.probability += other.probability;
        self.repairs += other.repairs;
        for (own, other) in
            self.load_levels.iter_mut().flatten().zip(other.load_levels.into_iter().flatten())
        {
            own.resize(own.len().max(other.len()), Totals::default());
            own.iter_mut().zip(other).for_each(|(own, other)| *own += other);
        }
        self.places += &other.places;
        self.solver += other.solver;
        for state in other.worst {
            let rank = self.worst.partition_point(|known| known.eens_mwh >= state.eens_mwh);
            self.worst.insert(rank, state);
            self.worst.truncate(WORST_STATES);
        }
    }
}

/// What one state brings: its energy, and for the system and each bus the lowest load and the hours of loss.
#[derive(Clone, Default)]
struct Suffering {
    /// Hours that may be marginal only for want of a solution.
    doubtful_h: f64,
    eens_mwh: f64,
    points: BTreeMap<Option<BusIx>, (Watts, f64)>,
}

impl Enumerator<'_> {
    fn nothing(&self) -> Sums {
        let scenario = self.space.scenario;
        Sums {
            states: 0,
            ungrouped: 0.0,
            probability: 0.0,
            repairs: 0.0,
            load_levels: vec![vec![Vec::new(); self.settings.len()]; Basis::all_of(scenario).len()],
            places: PlaceMoments::new(&scenario.system.network),
            solver: SolverCounts::default(),
            worst: Vec::new(),
        }
    }

    fn evaluate(&self, states: &[Listed]) -> Sums {
        let system = &self.space.scenario.system;
        let mut sums = self.nothing();
        let mut charges = Vec::new();
        let mut suffering = vec![Suffering::default(); states.len()];
        for (position, setting) in self.settings.iter().enumerate() {
            let mut evaluator = HourEvaluator::new(system, self.network, &setting.year);
            let mut down = Down::default();
            for (state, suffering) in states.iter().zip(&mut suffering) {
                for (basis, load_levels) in sums.load_levels.iter_mut().enumerate() {
                    let mut judge = |hour: Hour| {
                        self.space.place(
                            &state.outages,
                            setting.timetable.planned(hour),
                            &mut down,
                        );
                        evaluator.verdict(&down, hour, basis == 0)
                    };
                    let mut visit = Visit {
                        network: &system.network,
                        setting,
                        state,
                        load_levels: &mut load_levels[position],
                        details: (basis == 0).then_some((&mut charges, &mut *suffering)),
                    };
                    setting.curves.curves.iter().for_each(|curve| visit.climb(curve, &mut judge));
                }
            }
            sums.solver += evaluator.counts();
        }
        if self.network.is_some() {
            sums.places.add_states(
                &system.network,
                &charges,
                suffering.iter().map(|one| one.doubtful_h).sum(),
            );
        }
        for (state, Suffering { eens_mwh, points, .. }) in states.iter().zip(suffering) {
            sums.states += 1;
            sums.ungrouped += state.count;
            sums.probability += state.probability;
            sums.repairs += state.probability * state.repair_rate;
            let point = |(bus, (load, hours)): (Option<BusIx>, (Watts, f64))| LoadPoint {
                bus: bus.map(|bus| system.network.buses[bus].id.clone()),
                first_load_mw: megawatts(load),
                conditional_lolp: hours / self.extent.hours,
            };
            sums.worst.extend((eens_mwh > 0.0).then(|| StateRisk {
                outages: state.outages.iter().map(|&outage| self.space.describe(outage)).collect(),
                probability: state.probability,
                eens_mwh,
                load_points: points.into_iter().map(point).collect(),
            }));
        }
        sums
    }

    fn summarise(&self, sums: Sums) -> Computed {
        let scenario = self.space.scenario;
        let extents = PERIODS.map(|period| Extent::of_periods(self.space.scenario, period));
        let remainder = self.remainder(&sums);
        let blank = |extent: &Extent| PeriodIndices {
            extent: *extent,
            bases: Vec::new(),
            non_spinning: Vec::new(),
        };
        let mut year = blank(&self.extent);
        let mut periods =
            extents.each_ref().map(|extents| Vec::from_iter(extents.iter().map(blank)));
        for (basis, by_setting) in Basis::all_of(scenario).into_iter().zip(&sums.load_levels) {
            let mut whole = Totals::default();
            let mut totals =
                extents.each_ref().map(|extents| vec![Totals::default(); extents.len()]);
            for (Setting { timetable, curves, .. }, load_levels) in
                self.settings.iter().zip(by_setting)
            {
                for (hour, &load_level) in curves
                    .load_level_of
                    .iter()
                    .enumerate()
                    .filter(|&(_, &load_level)| load_level < load_levels.len())
                {
                    let part = Totals {
                        entries: load_levels[load_level]
                            .entries
                            .map(|entries| entries / curves.load_levels[load_level].hours),
                        ..load_levels[load_level]
                    };
                    whole += part;
                    PERIODS.into_iter().zip(&mut totals).for_each(|(period, totals)| {
                        totals[timetable.chronology.calendar.period_of(period, hour)] += part
                    });
                }
            }
            let price =
                scenario.price_per_mwh().filter(|_| scenario.has_bus_costs() && basis.is_main());
            year.bases.push((basis, remainder.indices(scenario, &whole, &self.extent, price)));
            for (period, totals) in periods.iter_mut().flatten().zip(totals.iter().flatten()) {
                period.bases.push((
                    basis,
                    remainder
                        .indices(scenario, totals, &period.extent, price)
                        .without_frequencies(),
                ));
            }
        }
        let mut summary = Summary::new(scenario, year, 0, StoppedBy::Enumerated);
        summary.notes.extend((remainder.probability > 0.0).then(|| {
            format!("The states that are left out have a probability of {:.1e}. Each `mean` leaves them out, and its bounds allow for the best and the worst in them.", remainder.probability)
        }));
        summary.notes.push("Frequencies take the system to be coherent. Enumeration cannot give lole_days or p_shortfall.".to_owned());
        if let Some(network) = self.network {
            let bases = BTreeMap::from([(
                Basis::Static,
                sums.places.indices(scenario, Span::AllBut(remainder)),
            )]);
            summary.add_network(
                scenario,
                NetworkSummary::new(scenario, sums.solver, bases),
                network.skipped.len(),
            );
        }
        summary.enumeration = Some(Coverage {
            states: sums.states,
            ungrouped_states: sums.ungrouped.round(),
            probability_covered: 1.0 - remainder.probability,
            worst_states: sums.worst,
        });
        (summary, periods)
    }

    /// A shortfall in a state that is left out ends with a repair, or on the hour.
    fn remainder(&self, sums: &Sums) -> Remainder {
        const ROUNDING: f64 = 1e-13;
        let components = self.space.components.iter();
        let repairs: f64 = components
            .flat_map(|one| {
                one.levels
                    .iter()
                    .enumerate()
                    .map(|(position, level)| level.probability * one.repair_rate(position))
            })
            .sum();
        let steps: f64 =
            self.settings.iter().map(|setting| setting.probability * setting.curves.steps()).sum();
        match 1.0 - sums.probability {
            ..ROUNDING => Remainder { probability: 0.0, entries: 0.0 },
            probability => Remainder {
                probability,
                entries: (repairs - sums.repairs).max(0.0) * self.extent.hours
                    + probability * steps,
            },
        }
    }
}

/// One state in one setting, on one basis.
struct Visit<'v> {
    network: &'v girante_model::Network,
    setting: &'v Setting<'v>,
    state: &'v Listed,
    load_levels: &'v mut Vec<Totals>,
    /// On the main basis.
    details: Option<(&'v mut Vec<Charge>, &'v mut Suffering)>,
}

impl Visit<'_> {
    fn climb(&mut self, curve: &std::ops::Range<usize>, judge: &mut dyn FnMut(Hour) -> Evaluation) {
        let curves = &self.setting.curves;
        let weight = self.setting.probability * self.state.probability;
        let mut is_doubtful = false;
        let (runs, marginal) = curves.climb(curve, &mut |hour| {
            let verdict = judge(hour);
            is_doubtful |= matches!(verdict, Evaluation::Doubtful);
            verdict
        });
        if let Some((_, suffering)) = self.details.as_mut().filter(|_| is_doubtful) {
            suffering.doubtful_h += weight
                * curves.load_levels[marginal.clone()]
                    .iter()
                    .map(|load_level| load_level.hours)
                    .sum::<f64>();
        }
        self.load_levels.resize(self.load_levels.len().max(marginal.end), Totals::default());
        let failed = runs
            .iter()
            .flat_map(|run| run.load_levels().map(move |position| (position, Some(run))));
        let mut ends = [Totals::default(); 2];
        let mut last = None;
        for (position, run) in failed.chain(marginal.map(|position| (position, None))) {
            let load_level = &curves.load_levels[position];
            let totals = &mut self.load_levels[position];
            let state = if run.is_some() { WellBeing::Failure } else { WellBeing::Marginal };
            add_conditional(
                totals,
                state,
                weight * (load_level.hours * self.state.net_rate + load_level.entries),
            );
            match run {
                None => totals.marginal_h += weight,
                Some(run) => {
                    if last != Some(run.load_levels().start) {
                        last = Some(run.load_levels().start);
                        ends = [Totals::default(); 2];
                        ends.iter_mut().zip(run.ends()).for_each(|(end, cut)| {
                            end.lose(cut.total, &cut.by_bus, self.network, weight)
                        });
                    }
                    let share = run.share(curves, load_level.load as f64);
                    totals.lost_h += weight;
                    totals.unserved_mwh += ends[0].unserved_mwh
                        + share * (ends[1].unserved_mwh - ends[0].unserved_mwh);
                    totals.cost_millions += ends[0].cost_millions
                        + share * (ends[1].cost_millions - ends[0].cost_millions);
                }
            }
            for &before in &load_level.crossings {
                let other = judge(before);
                add_passage(totals, state, other.state(), weight);
                if let (Some(run), Some((charges, _))) = (run, &mut self.details) {
                    charges.push(Charge {
                        curtailment: run.at(curves, load_level.load as f64),
                        hours: 0.0,
                        entries: weight,
                        unless: other.into_curtailment().map(|other| (other, weight)),
                    });
                }
            }
        }
        runs.iter().for_each(|run| self.charge(run, weight));
    }

    fn charge(&mut self, run: &Run, weight: f64) {
        let Some((charges, suffering)) = &mut self.details else { return };
        let load_levels = &self.setting.curves.load_levels[run.load_levels()];
        let (hours, energy, entries) =
            load_levels.iter().fold((0.0, 0.0, 0.0), |sums, load_level| {
                (
                    sums.0 + load_level.hours,
                    sums.1 + load_level.hours * load_level.load as f64,
                    sums.2 + load_level.entries,
                )
            });
        let curtailment = run.at(&self.setting.curves, energy / hours);
        suffering.eens_mwh += weight * hours * megawatts(curtailment.total);
        for point in curtailment.by_bus.iter().map(|&(bus, _)| Some(bus)).chain([None]) {
            let (lowest, total) = suffering.points.entry(point).or_insert((Watts::MAX, 0.0));
            (*lowest, *total) = (
                load_levels[load_levels.len() - 1].load.min(*lowest),
                *total + self.setting.probability * hours,
            );
        }
        charges.push(Charge {
            curtailment,
            hours: weight * hours,
            entries: weight * (hours * self.state.net_rate + entries),
            unless: None,
        });
    }
}
