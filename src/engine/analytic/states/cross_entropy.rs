//! Where to draw states, so that many of them lose load: the cross-entropy method.
//!
//! The independent density that is nearest to the ideal one gives each level the share that it has among
//! the states that lose load. A pilot run finds those shares, in rounds that each draw from the last one's
//! density. It has years of its own, so what it finds cannot bias the estimates.
//!
//! One such density cannot favour both "many units out at the peak" and "these two lines out at any time",
//! so there is one for a lack of generation, and one for what the network adds. Branches that lose load by
//! themselves, singly or in pairs, are too many and too rare for a pilot to meet, so they are sought in turn.

use girante_model::ordering::Order;
use girante_model::{Hour, Scenario, UnitIx, Watts, scaled};

use super::density::{BANDS, Density, Dice, Draw, SamplingDensity};
use super::sampling::{Survey, Years};
use super::space::Member;
use super::timetable::Timetable;
use crate::network::{Down, HourEvaluator, WellBeing};

const YEARS_A_ROUND: u32 = 20;
const STATES_A_YEAR: usize = 100;
/// Until so many lose load, this share of a round's states, those with the least margin, stands in for them.
const ELITE: f64 = 0.1;
/// The last density counts for this many states of equal weight.
const PRIOR: f64 = 20.0;

/// The hours of a chronology by rising margin, with every unit working and the likeliest series.
pub fn rank_hours(scenario: &Scenario, weather: usize, timetable: &Timetable<'_>) -> Vec<Hour> {
    let system = &scenario.system;
    let chronology = timetable.chronology;
    let mut drawn = system.likeliest();
    system.weather.into_iter().for_each(|set| drawn[set] = weather);
    let profiled =
        Vec::from_iter(system.units.indices().filter(|&unit| system.units[unit].profile.is_some()));
    let margin = |hour: usize| {
        let power = |&unit: &UnitIx| {
            let unit = &system.units[unit];
            scaled(
                unit.installed(),
                unit.profile.map_or(1.0, |profile| {
                    system.profile(profile, &drawn).at(&chronology.calendar, hour)
                }),
            )
        };
        let planned: Watts =
            timetable.planned(hour as Hour).units.iter().map(|(unit, _)| power(unit)).sum();
        profiled.iter().map(power).sum::<Watts>()
            - planned
            - scenario.nominal_load(chronology, hour)
    };
    let mut margins =
        Vec::from_iter((0..chronology.calendar.hours()).map(|hour| (margin(hour), hour as Hour)));
    margins.sort_unstable();
    margins.into_iter().map(|(_, hour)| hour).collect()
}

/// Each with its weight in the mixture.
pub fn find<'a>(survey: &'a Survey<'a>, nominal: &Density) -> Vec<(SamplingDensity, f64)> {
    let space = &survey.space;
    let mut pilot = Pilot {
        survey,
        nominal,
        groups: space.groups(),
        years: Years::new(space.scenario),
        dice: Dice::new(space),
        number: u32::MAX,
    };
    let generation = pilot.for_generation();
    let mut densities = vec![(SamplingDensity::new(generation.clone(), nominal), 2.0)];
    if survey.network.is_some() {
        let cuts = pilot.cuts();
        let cuts = (!cuts.is_empty()).then(|| SamplingDensity::with_cuts(nominal, &cuts));
        densities.push((
            SamplingDensity::new(pilot.for_network(&generation, cuts.as_ref()), nominal),
            1.0,
        ));
        densities.extend(cuts.map(|cuts| (cuts, 1.0)));
    }
    densities
}

struct Pilot<'a, 'n> {
    survey: &'a Survey<'a>,
    nominal: &'n Density,
    groups: Vec<Vec<usize>>,
    years: Years<'a>,
    dice: Dice,
    /// The number of the pilot's year. The numbers count down from the largest, so they are not those of a run.
    number: u32,
}

struct Seen {
    draw: Draw,
    weight: f64,
    margin: Watts,
    /// Whether it loses load though its margin is not negative.
    is_confined: bool,
}

impl Pilot<'_, '_> {
    fn for_generation(&mut self) -> Density {
        const MOST_ROUNDS: usize = 12;
        let mut density = self.nominal.clone();
        let mut on_target = 0;
        for _ in 0..MOST_ROUNDS {
            let mut seen = self.round(&density, false);
            let mut margins = Vec::from_iter(seen.iter().map(|one| one.margin));
            margins.sort_unstable();
            let level = margins[(ELITE * margins.len() as f64) as usize].max(-1);
            seen.retain(|one| one.margin <= level);
            self.update(&mut density, &seen, self.nominal, &|member| {
                matches!(member, Member::Unit(_))
            });
            // The first round to reach the target is still drawn for a margin above it.
            on_target += usize::from(level < 0);
            if on_target == 2 {
                break;
            }
        }
        density
    }

    /// The branches and pairs that lose load in the tightest hour, with less weight if not in the median one.
    /// In a large network, only pairs that meet at a bus are tried.
    fn cuts(&mut self) -> Vec<([usize; 2], f64)> {
        const ALL_PAIRS_UP_TO: usize = 130;
        let survey = self.survey;
        let system = &self.survey.space.scenario.system;
        let year = self.years.draw(self.number);
        let mut evaluator = HourEvaluator::new(system, survey.network, year);
        let mut down = Down::default();
        let weather = system.weather_of(&year.drawn);
        let ranked = &survey.ranked[weather];
        let timetable = &survey.timetables[weather];
        let mut weight = |pair: [usize; 2]| {
            let mut fails = |hour: Hour| {
                survey.space.place(
                    &pair.map(|position| (position, 1)),
                    timetable.planned(hour),
                    &mut down,
                );
                evaluator.verdict(&down, hour, true).state() == WellBeing::Failure
            };
            fails(ranked[0])
                .then(|| (pair, if fails(ranked[ranked.len() / 2]) { 1.0 } else { 0.1 }))
        };
        let ends = |member: Member| match member {
            Member::Unit(_) => None,
            Member::Branch(branch) => Some(system.network.branches[branch].ends),
            Member::Mode(mode) => {
                Some(system.network.branches[system.network.common_modes[mode].branches[0]].ends)
            }
        };
        let mut branches = Vec::from_iter(
            survey
                .space
                .components
                .iter()
                .enumerate()
                .filter_map(|(position, one)| Some((position, ends(one.member)?))),
        );
        let mut cuts =
            Vec::from_iter(branches.iter().filter_map(|&(position, _)| weight([position; 2])));
        branches.retain(|&(position, _)| {
            cuts.binary_search_by_key(&position, |(pair, _)| pair[0]).is_err()
        });
        for (place, (a, own)) in branches.iter().enumerate() {
            let partners = branches[place + 1..].iter().filter(|(_, other)| {
                branches.len() <= ALL_PAIRS_UP_TO || own.iter().any(|end| other.contains(end))
            });
            cuts.extend(partners.filter_map(|(b, _)| weight([*a, *b])));
        }
        cuts.order_by_key(|&(pair, _)| pair);
        cuts
    }

    /// For what the `cuts` leave. Islands come all at once, with no margin to follow, so it starts from about
    /// two branches out, and more units than usual.
    fn for_network(&mut self, generation: &Density, cuts: Option<&SamplingDensity>) -> Density {
        const ROUNDS: usize = 3;
        let components = &self.survey.space.components;
        let is_branch = |position: &usize| !matches!(components[*position].member, Member::Unit(_));
        let total: f64 = (0..components.len())
            .filter(is_branch)
            .map(|position| components[position].unavailability())
            .sum();
        let with_out = |count: f64| {
            let mut density = self.nominal.clone();
            for position in (0..components.len()).filter(is_branch) {
                let own = density.levels[position][1];
                let chance = (own * count / total).min(0.3).max(own);
                density.levels[position] = vec![1.0 - chance, chance];
            }
            density
        };
        let mut density = with_out(2.0);
        let floor = with_out(0.7);
        let units = density
            .levels
            .iter_mut()
            .zip(&generation.levels)
            .enumerate()
            .filter(|(position, _)| !is_branch(position));
        for (own, tight) in
            units.map(|(_, pair)| pair).chain([(&mut density.bands, &generation.bands)])
        {
            own.iter_mut().zip(tight).for_each(|(own, tight)| *own = (*own + tight) / 2.0);
        }
        for _ in 0..ROUNDS {
            let mut seen = self.round(&density, true);
            seen.retain(|one| {
                one.is_confined && cuts.is_none_or(|cuts| cuts.ratio(&one.draw) == 0.0)
            });
            self.update(&mut density, &seen, &floor, &|_| true);
        }
        density
    }

    fn round(&mut self, density: &Density, with_network: bool) -> Vec<Seen> {
        let survey = self.survey;
        let sampling = SamplingDensity::new(density.clone(), self.nominal);
        let mut seen = Vec::new();
        let mut down = Down::default();
        for _ in 0..YEARS_A_ROUND {
            let year = self.years.draw(self.number);
            let mut evaluator = HourEvaluator::new(
                &survey.space.scenario.system,
                survey.network.filter(|_| with_network),
                year,
            );
            self.dice.seed(year.streams);
            self.number -= 1;
            for _ in 0..STATES_A_YEAR {
                let mut draw = Draw::default();
                self.dice.throw(&sampling, &mut draw);
                let (timetable, hour) = survey.locate(year, &draw);
                survey.space.place(&draw.outages, timetable.planned(hour), &mut down);
                let margin = evaluator.margin(&down, hour);
                let is_confined = with_network
                    && margin >= 0
                    && evaluator.verdict(&down, hour, true).state() == WellBeing::Failure;
                seen.push(Seen { weight: 1.0 / sampling.ratio(&draw), draw, margin, is_confined });
            }
        }
        seen
    }

    /// Moves toward the shares among the `elite`, for the members that it `moves`. Identical ones are
    /// pooled. No outage gets less likely than under `floor`, and every band keeps a share, as one that
    /// is no longer drawn could never show that it matters.
    fn update(
        &self,
        density: &mut Density,
        elite: &[Seen],
        floor: &Density,
        moves: &dyn Fn(Member) -> bool,
    ) {
        let total: f64 = elite.iter().map(|one| one.weight).sum();
        let effective =
            total * total / elite.iter().map(|one| one.weight * one.weight).sum::<f64>();
        if !effective.is_finite() {
            return;
        }
        let mut levels = Vec::from_iter(floor.levels.iter().map(|levels| vec![0.0; levels.len()]));
        let mut bands = [0.0; BANDS];
        for Seen { draw, weight, .. } in elite {
            draw.outages
                .iter()
                .for_each(|&(position, level)| levels[position][level] += weight / total);
            bands[draw.band] += weight / total;
        }
        let blend = |old: f64, new: f64| (PRIOR * old + effective * new) / (PRIOR + effective);
        for group in
            self.groups.iter().filter(|group| moves(self.survey.space.components[group[0]].member))
        {
            let mut own = density.levels[group[0]].clone();
            for (level, chance) in own.iter_mut().enumerate().skip(1) {
                let pooled = group.iter().map(|&position| levels[position][level]).sum::<f64>()
                    / group.len() as f64;
                *chance = blend(*chance, pooled).max(floor.levels[group[0]][level]);
            }
            own[0] = (1.0 - own[1..].iter().sum::<f64>()).max(0.1 * floor.levels[group[0]][0]);
            normalise(&mut own);
            group.iter().for_each(|&position| density.levels[position].clone_from(&own));
        }
        for ((own, new), nominal) in density.bands.iter_mut().zip(bands).zip(&floor.bands) {
            *own = (0.7 * blend(*own, new) + 0.3 / BANDS as f64).max(0.05 * nominal);
        }
        normalise(&mut density.bands);
    }
}

fn normalise(weights: &mut [f64]) {
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
}
