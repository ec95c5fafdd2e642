//! What goes into the evaluation of a year, and what comes out of it.

use std::ops::Range;

use girante_model::{HOUR, Hour, Ticks, Watts, by_hour, hours, megawatts};

use super::curtailment::Curtailment;
use crate::sample::{Conditions, Steps, Tally, Timeline};
use crate::storage::{Ledger, StorePlan};

/// The power that counts on one basis.
#[derive(Clone, Copy)]
pub struct Supply<'a> {
    pub units: &'a Timeline,
    /// Steps of a power to take off their capacity.
    pub missing: &'a [(Ticks, Watts)],
    /// Without one, the stores are on standby.
    pub store_plan: Option<&'a StorePlan>,
}

impl<'a> Supply<'a> {
    /// Reads forward the MWh that are missing in some hours. No more can be missing than is on.
    pub fn missing_meter(self, actual: &'a Conditions) -> impl FnMut(Range<Hour>) -> f64 + 'a {
        let mut tally = Tally::new(self.units, actual);
        let mut missing = Steps::new(self.missing);
        move |within: Range<Hour>| {
            let mut time = within.start * HOUR;
            let end = within.end * HOUR;
            let mut energy = 0.0;
            while time < end {
                let mut until = missing.advance(time).min(end);
                if missing.value > 0 {
                    until = until.min(tally.advance(time));
                    for (hour, start, end) in by_hour(time, until) {
                        energy +=
                            megawatts(missing.value.min(tally.power(hour))) * hours(end - start);
                    }
                }
                time = until;
            }
            energy
        }
    }
}

/// The well-being of an instant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WellBeing {
    #[default]
    Healthy,
    /// No load is lost, but some would be after one more loss.
    Marginal,
    Failure,
}

/// A time, within one hour, for which the system is not healthy and nothing changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RiskInterval {
    pub start: Ticks,
    pub end: Ticks,
    /// Zero while marginal.
    pub shortfall: Watts,
    /// For a failure in a network, its position among the outcome's curtailments.
    pub curtailment: Option<usize>,
    /// Whether it is marginal only because a contingency could not be solved.
    pub is_doubtful: bool,
}

impl RiskInterval {
    pub fn state(&self) -> WellBeing {
        if self.shortfall > 0 { WellBeing::Failure } else { WellBeing::Marginal }
    }
}

/// A year on one basis. It is healthy outside its intervals at risk.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The instant before hour 0, unless it was healthy.
    pub before: Option<RiskInterval>,
    pub intervals: Vec<RiskInterval>,
    pub ledger: Ledger,
    pub(super) curtailments: Vec<Curtailment>,
}

impl Outcome {
    /// Evaluation starts one tick early, to learn what is already under way.
    pub const START: Ticks = -1;

    pub fn clear(&mut self) {
        self.before = None;
        self.intervals.clear();
        self.curtailments.clear();
    }

    pub fn state_before(&self) -> WellBeing {
        self.before.map_or(WellBeing::Healthy, |interval| interval.state())
    }

    pub fn curtailment(&self, interval: &RiskInterval) -> Option<&Curtailment> {
        interval.curtailment.map(|position| &self.curtailments[position])
    }

    pub fn push(&mut self, interval: RiskInterval) {
        if interval.start < 0 {
            self.before = Some(interval);
        } else {
            self.intervals.push(interval);
        }
    }
}
