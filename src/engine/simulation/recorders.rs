//! Recorders take from each simulated year what its indices need. A new index is a new recorder here.

use girante_model::{Basis, ReserveScope, Scenario};
use serde::{Deserialize, Serialize};

use super::history::History;
use super::record::{Sums, YearRecord};
use crate::analytic::Batch;
use crate::indices::{
    ReserveMeter, ReserveTotals, Totals, WorstEvent, hourly_totals, passages, shortfalls, store_use,
};
use crate::sample::ByShape;

/// Which recorders a simulation uses.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Recording {
    /// All that a summary and a result folder need.
    Full,
    /// Only each year's totals, which is enough to compare alternatives.
    Brief,
}

/// Fills in its part of a year's record, and adds to its part of the sums over years.
trait Recorder: Send {
    fn record(&mut self, history: History<'_>, record: &mut YearRecord, sums: &mut Sums);
}

/// The recorders of one thread, and their sums.
pub struct Recorders {
    pub sums: Sums,
    recording: Recording,
    chosen: Vec<Box<dyn Recorder>>,
}

impl Recorders {
    pub fn new(scenario: &Scenario, recording: Recording) -> Self {
        let mut chosen: Vec<Box<dyn Recorder>> = vec![
            Box::new(Adequacy { recording, hourly: Vec::new() }),
            Box::new(Coherence),
            Box::new(Production),
            Box::new(StoreUse),
            Box::new(Places),
            Box::new(Shortfalls { recording }),
        ];
        if recording == Recording::Full {
            chosen.push(Box::new(Reservoirs));
            for scope in ReserveScope::BOTH.into_iter().filter(|scope| scope.groups(scenario) > 0) {
                chosen.push(Box::new(Reserve { scope, meters: ByShape::new(scenario) }));
            }
        }
        Self { sums: Sums::new(scenario), recording, chosen }
    }

    pub fn record(&mut self, history: History<'_>) -> YearRecord {
        let mut record = YearRecord::new(history.scenario, history.year);
        for recorder in &mut self.chosen {
            recorder.record(history, &mut record, &mut self.sums);
        }
        self.sums.solver_counts += history.solver_counts;
        record
    }

    /// The non-sequential method has sampled states in place of a history.
    pub fn record_states(&mut self, batch: &Batch<'_>) -> YearRecord {
        let system = &batch.scenario.system;
        let mut record = YearRecord::new(batch.scenario, batch.year);
        record.losses = batch.losses;
        for (basis, hourly) in record.bases.iter_mut().zip(&batch.hourly) {
            basis.totals = hourly.iter().map(|&(_, totals)| totals).sum();
        }
        if self.recording == Recording::Full {
            let calendar = &system.chronology(&batch.year.drawn).calendar;
            for (position, hourly) in batch.hourly.iter().enumerate() {
                self.sums.periods.add(calendar, position, hourly);
            }
        }
        for (places, basis) in self.sums.places.iter_mut().zip(&mut record.bases) {
            basis.network = places.add_states(&system.network, &batch.charges, batch.doubtful_h);
        }
        self.sums.solver_counts += batch.solver_counts;
        record
    }
}

/// Lost load and well-being, for the year and for each of its periods.
struct Adequacy {
    recording: Recording,
    hourly: Vec<(usize, Totals)>,
}

impl Recorder for Adequacy {
    fn record(&mut self, history: History<'_>, record: &mut YearRecord, sums: &mut Sums) {
        let calendar = history.calendar();
        for (position, (_, outcome)) in history.outcomes.iter().enumerate() {
            hourly_totals(outcome, calendar, &history.scenario.system.network, &mut self.hourly);
            record.bases[position].totals = self.hourly.iter().map(|&(_, totals)| totals).sum();
            if self.recording == Recording::Full {
                sums.periods.add(calendar, position, &self.hourly);
            }
        }
    }
}

struct Coherence;

impl Recorder for Coherence {
    fn record(&mut self, history: History<'_>, record: &mut YearRecord, _: &mut Sums) {
        let (_, static_outcome) = &history.outcomes[0];
        record.passages = passages(history.scenario, history.year, static_outcome);
    }
}

struct Production;

impl Recorder for Production {
    fn record(&mut self, history: History<'_>, record: &mut YearRecord, _: &mut Sums) {
        if let Some(dispatch) = history.dispatch {
            record.production.clone_from(&dispatch.technologies);
            record.energy = Some(dispatch.energy);
        }
    }
}

struct StoreUse;

impl Recorder for StoreUse {
    fn record(&mut self, history: History<'_>, record: &mut YearRecord, _: &mut Sums) {
        for (basis, (_, outcome)) in record.bases.iter_mut().zip(history.outcomes) {
            basis.store_use = store_use(&history.scenario.system, &outcome.ledger);
        }
    }
}

struct Shortfalls {
    recording: Recording,
}

impl Recorder for Shortfalls {
    fn record(&mut self, history: History<'_>, record: &mut YearRecord, _: &mut Sums) {
        for (own, (basis, outcome)) in record.bases.iter_mut().zip(history.outcomes) {
            if basis.is_main() {
                let events = shortfalls(outcome);
                own.worst_event = WorstEvent::of(&events);
                if self.recording == Recording::Full {
                    own.events = events;
                }
            }
        }
    }
}

/// Where in the network load is lost, and why.
struct Places;

impl Recorder for Places {
    fn record(&mut self, history: History<'_>, record: &mut YearRecord, sums: &mut Sums) {
        let bases = record.bases.iter_mut().zip(history.outcomes);
        for (places, (basis, (_, outcome))) in sums.places.iter_mut().zip(bases) {
            basis.network =
                places.add(&history.scenario.system.network, history.calendar(), outcome);
        }
    }
}

struct Reservoirs;

impl Recorder for Reservoirs {
    fn record(&mut self, history: History<'_>, _: &mut YearRecord, sums: &mut Sums) {
        for (_, outcome) in history.outcomes.iter().filter(|(basis, _)| *basis == Basis::Spinning) {
            sums.reservoirs.add(&history.scenario.system, &history.year.drawn, &outcome.ledger);
        }
    }
}

/// The spinning and non-spinning reserve.
struct Reserve {
    scope: ReserveScope,
    meters: ByShape<ReserveMeter>,
}

impl Recorder for Reserve {
    fn record(&mut self, history: History<'_>, record: &mut YearRecord, sums: &mut Sums) {
        let History { scenario, year, .. } = history;
        let Some(schedule) = history.schedule else { return };
        let Some(outcome) = history.as_operated() else { return };
        let calendar = history.calendar();
        let meter = self.meters.get(scenario.system.weather_of(&year.drawn), || {
            ReserveMeter::new(scenario, calendar, self.scope)
        });
        meter.record(scenario, year, schedule, outcome);
        let mut totals = ReserveTotals::default();
        totals.set_to_sum(meter.slices().iter().map(|(_, totals)| totals));
        if self.scope == ReserveScope::Areas {
            return record.area_reserve = Some(totals);
        }
        sums.periods.add_reserve(calendar, meter);
        record.reserve = Some(totals);
    }
}
