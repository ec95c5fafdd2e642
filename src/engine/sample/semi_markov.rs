//! Components with derated states, repairs that are not exponential, or rates that vary.
//!
//! Such a process need not be reversible, so it runs forward from long before the year. It begins in
//! its stationary state, part of the way through its stay there. With constant rates it is then in
//! steady state from the first instant. With varying ones it has settled into their yearly cycle by
//! the time that the warm-up begins.

use std::ops::Range;

use girante_model::{Chain, ChainState, HOUR, RateProfiles, Repair, Ticks};
use index_vec::Idx;
use rand::RngExt;
use rand_distr::{Exp1, Gamma, StandardNormal};

use super::clock::{Clocks, run_in_h};
use super::stream::{Component, Stream};
use super::timeline::{Switch, Timeline};

pub struct SemiMarkovProcess {
    pub component: Component,
    chain: Chain,
}

impl SemiMarkovProcess {
    pub fn new(id: &str, chain: Chain) -> Self {
        Self { component: Component::new(id), chain }
    }

    /// Sets the initial state of the capacity states from `first` on, and adds their switches within `time`.
    pub fn draw<I: Idx>(
        &self,
        mut stream: Stream,
        clocks: &Clocks,
        first: I,
        time: &Range<Ticks>,
        working: &mut Timeline<I>,
    ) {
        let states = &self.chain.states;
        let capacity_state =
            |state: usize| states[state].level.map(|level| I::from_usize(first.index() + level));
        let (mut state, mut time_h) = self.begin(&mut stream, clocks);
        let mut initial = state;
        let mut last = time.start;
        let mut is_under_way = true;
        loop {
            let next;
            (time_h, next) =
                self.leave(state, time_h, std::mem::take(&mut is_under_way), &mut stream, clocks);
            let instant = (time_h * HOUR as f64) as Ticks;
            if instant <= time.start {
                initial = next;
            } else {
                // Changes are at least a tick apart.
                last = instant.max(last + 1);
                if last >= time.end {
                    break;
                }
                if capacity_state(state) != capacity_state(next) {
                    working.switches.extend(
                        capacity_state(state)
                            .map(|capacity_state| Switch::new(last, capacity_state, false)),
                    );
                    working.switches.extend(
                        capacity_state(next)
                            .map(|capacity_state| Switch::new(last, capacity_state, true)),
                    );
                }
            }
            state = next;
        }
        for any in (0..states.len()).filter_map(capacity_state) {
            working.initial[any] = Some(any) == capacity_state(initial);
        }
    }

    /// The first state, and its time.
    fn begin(&self, stream: &mut Stream, clocks: &Clocks) -> (usize, f64) {
        let chain = &self.chain;
        let factor = |from: usize, to: usize| clocks.mean(chain.profile(from, to));
        let mut uniform: f64 = stream.random();
        let state = chain.stationary(factor).into_iter().position(|probability| {
            uniform -= probability;
            uniform < 0.0
        });
        // It forgets as fast as it leaves its states, apart from the one that it stays in longest.
        let leaving = |(from, state): (usize, &ChainState)| {
            state.exits.iter().map(|&(to, rate)| rate * factor(from, to)).sum()
        };
        let mut rates: Vec<f64> = chain.states.iter().enumerate().map(leaving).collect();
        rates.sort_by(f64::total_cmp);
        let rate = if chain.profiles == RateProfiles::default() { f64::INFINITY } else { rates[1] };
        (state.unwrap_or(0), -run_in_h(rate))
    }

    /// When a state is left, and for which.
    fn leave(
        &self,
        from: usize,
        time_h: f64,
        is_under_way: bool,
        stream: &mut Stream,
        clocks: &Clocks,
    ) -> (f64, usize) {
        let state = &self.chain.states[from];
        let law = if state.level.is_none() { self.chain.repair } else { Repair::Exponential };
        let exit = |&(to, rate): &(usize, f64)| {
            let means = if is_under_way { remaining(law, stream) } else { whole(law, stream) };
            (clocks.after(self.chain.profile(from, to), time_h, means / rate), to)
        };
        state
            .exits
            .iter()
            .map(exit)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("every state can be left")
    }
}

/// A duration with a mean of 1.
fn whole(law: Repair, stream: &mut Stream) -> f64 {
    match law {
        Repair::Exponential => stream.sample(Exp1),
        Repair::Weibull(shape) => weibull(shape, stream.sample(Exp1)),
        Repair::Lognormal(sigma) => lognormal(sigma, stream.sample(StandardNormal)),
    }
}

/// What is left of one that is found under way. Long ones are found more often, in proportion to
/// their length, and at a uniform point.
fn remaining(law: Repair, stream: &mut Stream) -> f64 {
    let length = match law {
        Repair::Exponential => return stream.sample(Exp1),
        Repair::Weibull(shape) => weibull(
            shape,
            stream.sample(Gamma::new(1.0 + 1.0 / shape, 1.0).expect("a positive shape")),
        ),
        Repair::Lognormal(sigma) => {
            lognormal(sigma, stream.sample::<f64, _>(StandardNormal) + sigma)
        }
    };
    length * stream.random::<f64>()
}

fn weibull(shape: f64, exponential: f64) -> f64 {
    libm::pow(exponential, 1.0 / shape) / libm::tgamma(1.0 + 1.0 / shape)
}

fn lognormal(sigma: f64, normal: f64) -> f64 {
    libm::exp(sigma * (normal - sigma / 2.0))
}
