//! Shortfalls: unbroken runs of lost load.

use girante_model::{Ticks, Watts, hours, megawatts};
use serde::{Deserialize, Serialize};

use crate::network::{ByCause, Outcome, State};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub start: Ticks,
    pub end: Ticks,
    pub energy_mwh: f64,
    pub peak: Watts,
    /// With a network, the energy by cause.
    pub by_cause_mwh: ByCause,
    /// It began before hour 0, so it is no occurrence of this year.
    pub under_way: bool,
}

pub fn shortfalls(outcome: &Outcome) -> Vec<Event> {
    let mut events: Vec<Event> = Vec::new();
    for spell in outcome.spells.iter().filter(|spell| spell.shortfall > 0) {
        if events.last().is_none_or(|event| event.end != spell.start) {
            let under_way = spell.start == 0 && outcome.state_before() == State::Failure;
            events.push(Event { start: spell.start, under_way, ..Event::default() });
        }
        let (event, duration_h) =
            (events.last_mut().expect("just pushed"), hours(spell.end - spell.start));
        event.end = spell.end;
        event.energy_mwh += megawatts(spell.shortfall) * duration_h;
        event.peak = event.peak.max(spell.shortfall);
        let by_cause = outcome
            .curtailment(spell)
            .map_or(ByCause::default(), |curtailment| curtailment.by_cause);
        event
            .by_cause_mwh
            .iter_mut()
            .zip(by_cause)
            .for_each(|(energy, mw)| *energy += mw * duration_h);
    }
    events
}
