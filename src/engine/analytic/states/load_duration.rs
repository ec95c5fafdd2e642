//! One state of the components against all the loads of a year.
//!
//! Hours that differ only in the level of their load make a *ladder*, with a rung for each level. A state
//! fails on its highest rungs and is marginal on the next, so halving finds the load at which each begins.
//! The curtailment is linear in the load piece by piece, and convex: where the middle of a run of rungs
//! lies on the line between its ends, all of them do.

use std::collections::HashMap;
use std::ops::Range;

use girante_model::{Hour, Watts, megawatts, watts};

use super::timetable::Timetable;
use crate::network::{Curtailment, State, Verdict};
use crate::sample::Conditions;

pub struct Rung {
    /// One of those that have this load.
    pub hour: Hour,
    pub load: Watts,
    pub hours: f64,
    /// The sum of what the load adds to the net rate in those hours.
    pub entries: f64,
    /// For each of those hours whose one before is on another ladder, that one.
    pub crossings: Vec<Hour>,
}

pub struct Ladders {
    /// Ladder after ladder, each from the highest load.
    pub rungs: Vec<Rung>,
    pub ladders: Vec<Range<usize>>,
    /// By hour.
    pub rung_of: Vec<usize>,
}

impl Ladders {
    pub fn new(timetable: &Timetable<'_>, actual: &Conditions) -> Self {
        let (mut known, count) = (HashMap::new(), timetable.hours());
        let place = |hour: Hour| {
            let (next, own_load) =
                (known.len(), (!timetable.is_monotone).then_some(actual.load[hour]));
            (
                *known
                    .entry(Vec::from_iter(timetable.setting(actual, hour).chain(own_load)))
                    .or_insert(next) as Watts,
                -actual.load[hour],
                hour,
            )
        };
        let mut places = Vec::from_iter((0..count).map(place));
        let ladder_of = Vec::from_iter(places.iter().map(|&(ladder, ..)| ladder));
        places.sort_unstable();

        let mut all =
            Self { rungs: Vec::new(), ladders: Vec::new(), rung_of: vec![0; count as usize] };
        for ladder in places.chunk_by(|a, b| a.0 == b.0) {
            let first = all.rungs.len();
            for rung in ladder.chunk_by(|a, b| a.1 == b.1) {
                rung.iter().for_each(|&(.., hour)| all.rung_of[hour as usize] = all.rungs.len());
                all.rungs.push(Rung {
                    hour: rung[0].2,
                    load: -rung[0].1,
                    hours: rung.len() as f64,
                    entries: 0.0,
                    crossings: Vec::new(),
                });
            }
            all.ladders.push(first..all.rungs.len());
        }
        for (hour, before) in
            (0..count as usize).map(|hour| (hour, (hour + count as usize - 1) % count as usize))
        {
            let (to, from) = (all.rung_of[hour], all.rung_of[before]);
            if ladder_of[hour] != ladder_of[before] {
                all.rungs[to].crossings.push(before as Hour);
            } else if to < from {
                all.rungs[to].entries += 1.0;
                all.rungs[from].entries -= 1.0;
            }
        }
        all
    }

    /// The most entries that the hours can bring to any one state.
    pub fn steps(&self) -> f64 {
        self.rungs.iter().map(|rung| rung.entries.max(0.0) + rung.crossings.len() as f64).sum()
    }

    /// The runs of a ladder's rungs on which a state fails, and those on which it is marginal.
    pub fn climb(
        &self,
        ladder: &Range<usize>,
        judge: &mut dyn FnMut(Hour) -> Verdict,
    ) -> (Vec<Run>, Range<usize>) {
        let mut judge = |rung: usize| judge(self.rungs[rung].hour);
        let top = judge(ladder.start);
        if top.state() == State::Healthy {
            return (Vec::new(), 0..0);
        }
        // The first rung after `known` that is not `as_bad`.
        let mut first_better = |mut known: usize, mut end: usize, as_bad: State| {
            while end - known > 1 {
                let middle = known.midpoint(end);
                *(if judge(middle).state() as u8 >= as_bad as u8 {
                    &mut known
                } else {
                    &mut end
                }) = middle;
            }
            end
        };
        let healthy = first_better(ladder.start, ladder.end, State::Marginal);
        let Some(top) = top.into_curtailment() else { return (Vec::new(), ladder.start..healthy) };
        let served = first_better(ladder.start, healthy, State::Failure);
        let mut cut = |rung: usize| judge(rung).into_curtailment().unwrap_or_default();
        let mut runs =
            vec![Run { rungs: ladder.start..ladder.start + 1, ends: [top.clone(), top] }];
        let mut open =
            Vec::from_iter((served - 1 > ladder.start).then(|| (served - 1, cut(served - 1))));
        while let Some((low, at_low)) = open.pop() {
            let Run { rungs, ends: [_, at_high] } = &runs[runs.len() - 1];
            let run = Run { rungs: rungs.end - 1..low + 1, ends: [at_high.clone(), at_low] };
            let middle = run.rungs.start.midpoint(low);
            match (middle > run.rungs.start).then(|| cut(middle)) {
                Some(found) if !run.fits(self, middle, &found) => {
                    let [_, at_low] = run.ends;
                    open.extend([(low, at_low), (middle, found)]);
                }
                _ => runs.push(run),
            }
        }
        (runs, served..healthy)
    }
}

/// Rungs on which the curtailment is linear in the load. The first is the last of the run before, if
/// there is one.
pub struct Run {
    rungs: Range<usize>,
    /// On the first and on the last.
    ends: [Curtailment; 2],
}

impl Run {
    /// Those that are its own.
    pub fn rungs(&self) -> Range<usize> {
        (self.rungs.start + 1).min(self.rungs.end - 1)..self.rungs.end
    }

    pub fn ends(&self) -> &[Curtailment; 2] {
        &self.ends
    }

    /// How far a load is from that of the first rung to that of the last.
    pub fn share(&self, ladders: &Ladders, load: f64) -> f64 {
        let [high, low] =
            [self.rungs.start, self.rungs.end - 1].map(|rung| ladders.rungs[rung].load as f64);
        if self.rungs.len() > 2 { (high - load) / (high - low) } else { 1.0 }
    }

    pub fn at(&self, ladders: &Ladders, load: f64) -> Curtailment {
        let ([high, low], share) = (&self.ends, self.share(ladders, load));
        let mut blend = low.clone();
        if share < 1.0 {
            let between = |high: f64, low: f64| high + share * (low - high);
            blend.total = watts(between(megawatts(high.total), megawatts(low.total)));
            blend
                .by_bus
                .iter_mut()
                .zip(&high.by_bus)
                .for_each(|((_, low), &(_, high))| *low = between(high, *low));
            blend.by_cause =
                std::array::from_fn(|cause| between(high.by_cause[cause], low.by_cause[cause]));
        }
        blend
    }

    fn fits(&self, ladders: &Ladders, rung: usize, found: &Curtailment) -> bool {
        const CLOSE_MW: f64 = 1e-5;
        let is_alike = |end: &Curtailment| {
            end.binding == found.binding
                && end.cause() == found.cause()
                && end.by_bus.iter().map(|cut| cut.0).eq(found.by_bus.iter().map(|cut| cut.0))
        };
        let parts = |one: &Curtailment| {
            Vec::from_iter(
                one.by_bus
                    .iter()
                    .map(|cut| cut.1)
                    .chain(one.by_cause)
                    .chain([megawatts(one.total)]),
            )
        };
        self.ends.iter().all(is_alike)
            && parts(&self.at(ladders, ladders.rungs[rung].load as f64))
                .iter()
                .zip(parts(found))
                .all(|(a, b)| (a - b).abs() < CLOSE_MW)
    }
}
