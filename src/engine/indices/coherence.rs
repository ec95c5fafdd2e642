//! What the conditional estimator of frequencies assumes away, counted in chronological years.

use girante_model::{HOUR, Scenario, Ticks};
use serde::{Deserialize, Serialize};

use super::Estimate;
use super::moments::Sum;
use crate::network::{Outcome, WellBeing};
use crate::sample::Year;

/// Passages between the healthy, the marginal and the failed state on the static basis, per year.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Coherence {
    /// The transitions of all units and branches.
    pub transitions: Estimate,
    /// Those between healthy and failed, either way. The conditional estimator of `f_marginal` is too
    /// high by at most this.
    pub direct_passages: Estimate,
    /// Those in which a failure makes the state better, or a repair makes it worse.
    pub incoherent_transitions: Estimate,
}

/// One year's counts, in the order of [`Coherence`].
pub fn passages(scenario: &Scenario, year: &Year, outcome: &Outcome) -> [u32; 3] {
    // Whether capacity comes or goes at an instant, unless the load changes then too.
    let is_repair = |time: Ticks| {
        let units = year.available().between(time..time + 1);
        let branches = year.branches.between(time..time + 1);
        // Of a unit that changes its capacity state, the higher one tells.
        let unit =
            units.iter().min_by_key(|switch| scenario.system.units[switch.component()].level);
        unit.map(|switch| switch.on())
            .or(branches.first().map(|switch| switch.on()))
            .filter(|_| time % HOUR != 0)
    };
    let mut counts = [0; 3];
    let mut state = outcome.state_before();
    let mut time = 0;
    let mut pass = |time: Ticks, to: WellBeing| {
        let rise = std::mem::replace(&mut state, to) as i32 - to as i32;
        if rise != 0 {
            counts[0] += 1;
            counts[1] += u32::from(rise.abs() == 2);
            counts[2] += u32::from(is_repair(time) == Some(rise < 0));
        }
    };
    for interval in &outcome.intervals {
        if interval.start > time {
            pass(time, WellBeing::Healthy);
        }
        pass(interval.start, interval.state());
        time = interval.end;
    }
    if time < year.time.end {
        pass(time, WellBeing::Healthy);
    }
    counts
}

#[derive(Default)]
pub struct CoherenceMoments([Sum; 3]);

impl CoherenceMoments {
    pub fn add(&mut self, counts: [u32; 3]) {
        self.0.iter_mut().zip(counts).for_each(|(sum, count)| sum.add(count.into()));
    }

    pub fn indices(&self, years: u32) -> Coherence {
        let [transitions, direct_passages, incoherent_transitions] =
            self.0.map(|sum| sum.mean(years).or_rate_bound(years));
        Coherence { transitions, direct_passages, incoherent_transitions }
    }
}
