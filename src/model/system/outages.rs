//! How components fail and are repaired.

use serde::{Deserialize, Serialize};

use crate::ProfileIx;

/// Working and failed by turns. The time to failure is exponential.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outages {
    pub mttf_h: f64,
    pub mttr_h: f64,
    pub repair: Repair,
    pub profiles: RateProfiles,
}

impl Outages {
    /// The unavailability at the nominal rates.
    pub fn unavailability(&self) -> f64 {
        self.mttr_h / (self.mttf_h + self.mttr_h)
    }

    /// Whether both rates are constant.
    pub fn is_plain(&self) -> bool {
        self.repair == Repair::Exponential && self.profiles == RateProfiles::default()
    }
}

/// The law of the time to repair.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Repair {
    Exponential,
    /// A Weibull distribution with this shape.
    Weibull(f64),
    /// A lognormal distribution with this standard deviation of the logarithm.
    Lognormal(f64),
}

/// What multiplies the rates, hour by hour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RateProfiles {
    pub failure: Option<ProfileIx>,
    pub repair: Option<ProfileIx>,
}

impl RateProfiles {
    pub fn iter(self) -> impl Iterator<Item = ProfileIx> {
        self.failure.into_iter().chain(self.repair)
    }
}

/// A process that goes from state to state, and can reach each from any other.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Chain {
    pub states: Vec<ChainState>,
    /// Markov chains have exponential times. Only a chain of two states may have another.
    pub repair: Repair,
    pub profiles: RateProfiles,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ChainState {
    /// Its place among the capacities, from 0 for the highest. Absent if it has no capacity.
    pub level: Option<usize>,
    /// Each next state, with the rate per hour of going there.
    pub exits: Vec<(usize, f64)>,
}

/// All the states of a chain that have one capacity.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Level {
    pub probability: f64,
    /// To each level, the mean rate per hour of going there.
    pub rates: Vec<f64>,
    /// The frequency per hour of crossing the cut just above it, less that of the cut just below. In
    /// steady state a cut is crossed as often upward as downward, so the flows below it add up to its
    /// frequency, whichever levels the chain jumps between.
    pub flow: f64,
}

impl Chain {
    pub const MAX_STATES: usize = 32;

    /// At the nominal rates. The last is that of no capacity, even if no state has it.
    pub fn levels(&self) -> Vec<Level> {
        let last = self.states.iter().filter_map(|state| state.level).max().unwrap_or(0) + 1;
        let level = |state: usize| self.states[state].level.unwrap_or(last);
        let mut levels = vec![Level { rates: vec![0.0; last + 1], ..Level::default() }; last + 1];
        for (state, probability) in self.stationary(|_, _| 1.0).into_iter().enumerate() {
            let from = level(state);
            levels[from].probability += probability;
            for (to, rate) in self.states[state].exits.iter().map(|&(to, rate)| (level(to), rate)) {
                levels[from].rates[to] += if to == from { 0.0 } else { probability * rate };
                if to < from {
                    levels[from].flow += probability * rate;
                    levels[to].flow -= probability * rate;
                }
            }
        }
        for Level { probability, rates, .. } in
            levels.iter_mut().filter(|one| one.probability > 0.0)
        {
            rates.iter_mut().for_each(|rate| *rate /= *probability);
        }
        levels
    }

    /// The profile that multiplies the rate from one state to another.
    pub fn profile(&self, from: usize, to: usize) -> Option<ProfileIx> {
        let depth = |state: usize| self.states[state].level.unwrap_or(usize::MAX);
        match depth(to).cmp(&depth(from)) {
            std::cmp::Ordering::Greater => self.profiles.failure,
            std::cmp::Ordering::Less => self.profiles.repair,
            std::cmp::Ordering::Equal => None,
        }
    }

    /// The share of time in each state, with each rate multiplied by `factor(from, to)`.
    ///
    /// States are eliminated one by one, as by Grassmann, Taksar and Heyman. That never subtracts, so
    /// it is accurate however far apart the rates are.
    pub fn stationary(&self, factor: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let count = self.states.len();
        let mut rates = vec![vec![0.0; count]; count];
        for (from, state) in self.states.iter().enumerate() {
            state.exits.iter().for_each(|&(to, rate)| rates[from][to] += rate * factor(from, to));
        }
        for last in (1..count).rev() {
            let (kept, eliminated) = rates.split_at_mut(last);
            let exits = &eliminated[0][..last];
            let leaving: f64 = exits.iter().sum();
            for row in kept {
                row[last] /= leaving;
                let through = row[last];
                row.iter_mut().zip(exits).for_each(|(rate, exit)| *rate += through * exit);
            }
        }
        let mut weights = vec![1.0];
        for state in 1..count {
            weights.push(weights.iter().zip(&rates).map(|(weight, row)| weight * row[state]).sum());
        }
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }
}

impl From<Outages> for Chain {
    fn from(Outages { mttf_h, mttr_h, repair, profiles }: Outages) -> Self {
        let states = vec![
            ChainState { level: Some(0), exits: vec![(1, 1.0 / mttf_h)] },
            ChainState { level: None, exits: vec![(0, 1.0 / mttr_h)] },
        ];
        Self { states, repair, profiles }
    }
}
