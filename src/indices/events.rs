//! Shortfalls: unbroken runs of lost load.

use crate::model::{Ticks, Watts, hours, megawatts};
use crate::network::{Outcome, State};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    pub start: Ticks,
    pub end: Ticks,
    pub energy_mwh: f64,
    pub peak: Watts,
    /// It began before hour 0, so it is no occurrence of this year.
    pub under_way: bool,
}

pub fn shortfalls(outcome: &Outcome) -> Vec<Event> {
    let mut events: Vec<Event> = Vec::new();
    for spell in outcome.spells.iter().filter(|spell| spell.shortfall > 0) {
        let energy_mwh = megawatts(spell.shortfall) * hours(spell.end - spell.start);
        match events.last_mut().filter(|event| event.end == spell.start) {
            Some(event) => {
                event.end = spell.end;
                event.energy_mwh += energy_mwh;
                event.peak = event.peak.max(spell.shortfall);
            }
            None => events.push(Event {
                start: spell.start,
                end: spell.end,
                energy_mwh,
                peak: spell.shortfall,
                under_way: spell.start == 0 && outcome.before == State::Failure,
            }),
        }
    }
    events
}
