//! Shortfalls: unbroken runs of lost load.

use girante_model::{Ticks, Watts, hours, megawatts};
use serde::{Deserialize, Serialize};

use crate::network::{ByCause, Outcome, WellBeing};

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
    for interval in outcome.intervals.iter().filter(|interval| interval.shortfall > 0) {
        if events.last().is_none_or(|event| event.end != interval.start) {
            let under_way = interval.start == 0 && outcome.state_before() == WellBeing::Failure;
            events.push(Event { start: interval.start, under_way, ..Event::default() });
        }
        let event = events.last_mut().expect("just pushed");
        let duration_h = hours(interval.end - interval.start);
        event.end = interval.end;
        event.energy_mwh += megawatts(interval.shortfall) * duration_h;
        event.peak = event.peak.max(interval.shortfall);
        let by_cause = outcome
            .curtailment(interval)
            .map_or(ByCause::default(), |curtailment| curtailment.by_cause);
        event
            .by_cause_mwh
            .iter_mut()
            .zip(by_cause)
            .for_each(|(energy, mw)| *energy += mw * duration_h);
    }
    events
}

/// The worst of a year's shortfalls. The longest and the deepest may be two different ones.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct WorstEvent {
    pub duration_h: f64,
    pub depth_mw: f64,
}

impl WorstEvent {
    pub fn of(events: &[Event]) -> Self {
        Self {
            duration_h: hours(
                events.iter().fold(0, |most, event| most.max(event.end - event.start)),
            ),
            depth_mw: megawatts(events.iter().fold(0, |most, event| most.max(event.peak))),
        }
    }
}
