//! The draws that hold for a whole year: the alternative of each set, and the level of the load.
//!
//! Balanced draws come in rounds. A round of `k` years cuts the range of a set's uniform number into `k`
//! equal parts, and deals one to each year in a random order. Each year by itself is still a fair draw.

use girante_model::{Scenario, SeriesSet};
use rand::RngExt;
use rand::seq::SliceRandom;

use super::{Component, Purpose, Streams, load_level};

/// Draws the alternative of each set.
pub struct SeriesSampler<'a> {
    scenario: &'a Scenario,
    /// With the years in a round, which is 1 if the draws are independent.
    sets: Vec<(Component, u32)>,
    drawn: Vec<usize>,
}

impl<'a> SeriesSampler<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let is_balanced = scenario.settings.simulation.balances_series();
        let sets = scenario.system.sets.iter().map(|set| {
            let component = Component::new(set.name.as_deref().unwrap_or_default());
            (component, if is_balanced { round_years(set) } else { 1 })
        });
        Self { scenario, sets: sets.collect(), drawn: Vec::new() }
    }

    pub fn draw(&mut self, year: u32) -> &[usize] {
        let seed = self.scenario.settings.simulation.seed;
        self.drawn.clear();
        for (set, &(component, round_years)) in self.scenario.system.sets.iter().zip(&self.sets) {
            let mut uniform: f64 =
                Streams::new(seed, year).get(component, Purpose::Series).random();
            if round_years > 1 {
                let round = Streams::new(seed, year / round_years);
                let mut parts = Vec::from_iter(0..round_years);
                parts.shuffle(&mut round.get(component, Purpose::SeriesRound));
                let part = parts[(year % round_years) as usize];
                uniform = (f64::from(part) + uniform) / f64::from(round_years);
            }
            self.drawn.push(alternative(set, uniform));
        }
        &self.drawn
    }

    /// The factor that the long-term error puts on a year's load.
    pub fn load_level(&self, year: u32) -> f64 {
        load_level(self.scenario, Streams::new(self.scenario.settings.simulation.seed, year))
    }
}

/// The fewest years in which each alternative can come exactly as often as its probability says. If that
/// takes too many, four years for each alternative come close to it.
fn round_years(set: &SeriesSet) -> u32 {
    const MOST: u32 = 100;
    let possible = set.alternatives.iter().filter(|one| one.probability > 0.0).count() as u32;
    let is_exact = |&years: &u32| {
        let mut due = set.alternatives.iter().map(|one| one.probability * f64::from(years));
        due.all(|due| (due - due.round()).abs() < 1e-3)
    };
    (possible..=MOST.max(possible)).find(is_exact).unwrap_or(4 * possible)
}

fn alternative(set: &SeriesSet, mut uniform: f64) -> usize {
    let mut chosen = 0;
    for (position, alternative) in set.alternatives.iter().enumerate() {
        if uniform >= 0.0 && alternative.probability > 0.0 {
            chosen = position;
        }
        uniform -= alternative.probability;
    }
    chosen
}
