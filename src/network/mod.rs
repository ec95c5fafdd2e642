//! From the units that are on to the load that is lost.

pub mod copper_plate;

use std::ops::Range;

use crate::model::{HOUR, Hour, Ticks, Watts, by_hour, hours, megawatts};
use crate::sample::{Conditions, Steps, Tally, Timeline};

/// The power that counts on one basis.
#[derive(Clone, Copy)]
pub struct Supply<'a> {
    pub units: &'a Timeline,
    /// Steps of a power to take off their capacity.
    pub missing: &'a [(Ticks, Watts)],
}

impl<'a> Supply<'a> {
    /// Reads forward the MWh that are missing in some hours. No more can be missing than is on.
    pub fn missing_meter(self, actual: &'a Conditions) -> impl FnMut(Range<Hour>) -> f64 + 'a {
        let (mut tally, mut missing) = (Tally::new(self.units, actual), Steps::new(self.missing));
        move |within: Range<Hour>| {
            let (mut time, end, mut energy) = (within.start * HOUR, within.end * HOUR, 0.0);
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
pub enum State {
    #[default]
    Healthy,
    /// No load is lost, but some would be after one more loss.
    Marginal,
    Failure,
}

/// A time, within one hour, for which the system is not healthy and nothing changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spell {
    pub start: Ticks,
    pub end: Ticks,
    /// Zero while marginal.
    pub shortfall: Watts,
}

impl Spell {
    pub fn state(&self) -> State {
        if self.shortfall > 0 { State::Failure } else { State::Marginal }
    }
}

/// A year on one basis. It is healthy outside its spells.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// The instant before hour 0.
    pub before: State,
    pub spells: Vec<Spell>,
}

impl Outcome {
    /// Evaluation starts one tick early, to learn what is already under way.
    pub const START: Ticks = -1;

    pub fn clear(&mut self) {
        self.before = State::Healthy;
        self.spells.clear();
    }

    pub fn push(&mut self, spell: Spell) {
        if spell.start < 0 {
            self.before = spell.state();
        } else {
            self.spells.push(spell);
        }
    }
}
