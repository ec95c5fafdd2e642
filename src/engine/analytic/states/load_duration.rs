//! One state of the components against all the loads of a year.
//!
//! Hours that differ only in the level of their load make a *load-duration curve*, with a step for each load level. A state
//! fails on its highest load levels and is marginal on the next, so halving finds the load at which each begins.
//! The curtailment is linear in the load piece by piece, and convex: where the middle of a run of load levels
//! lies on the line between its ends, all of them do.

use std::collections::HashMap;
use std::ops::Range;

use girante_model::{Hour, Watts, megawatts, watts};

use super::timetable::Timetable;
use crate::network::{Curtailment, Evaluation, WellBeing};
use crate::sample::Conditions;

pub struct LoadLevel {
    /// One of those that have this load.
    pub hour: Hour,
    pub load: Watts,
    pub hours: f64,
    /// The sum of what the load adds to the net rate in those hours.
    pub entries: f64,
    /// For each of those hours whose one before is on another load-duration curve, that one.
    pub crossings: Vec<Hour>,
}

pub struct LoadDurationCurves {
    /// Ladder after load-duration curve, each from the highest load.
    pub load_levels: Vec<LoadLevel>,
    pub curves: Vec<Range<usize>>,
    /// By hour.
    pub load_level_of: Vec<usize>,
}

impl LoadDurationCurves {
    pub fn new(timetable: &Timetable<'_>, actual: &Conditions) -> Self {
        let mut known = HashMap::new();
        let count = timetable.hours();
        let place = |hour: Hour| {
            let next = known.len();
            let own_load = (!timetable.is_monotone).then_some(actual.load[hour]);
            (
                *known
                    .entry(Vec::from_iter(timetable.setting(actual, hour).chain(own_load)))
                    .or_insert(next) as Watts,
                -actual.load[hour],
                hour,
            )
        };
        let mut places = Vec::from_iter((0..count).map(place));
        let curve_of = Vec::from_iter(places.iter().map(|&(curve, ..)| curve));
        places.sort_unstable();

        let mut all = Self {
            load_levels: Vec::new(),
            curves: Vec::new(),
            load_level_of: vec![0; count as usize],
        };
        for curve in places.chunk_by(|a, b| a.0 == b.0) {
            let first = all.load_levels.len();
            for load_level in curve.chunk_by(|a, b| a.1 == b.1) {
                load_level.iter().for_each(|&(.., hour)| {
                    all.load_level_of[hour as usize] = all.load_levels.len()
                });
                all.load_levels.push(LoadLevel {
                    hour: load_level[0].2,
                    load: -load_level[0].1,
                    hours: load_level.len() as f64,
                    entries: 0.0,
                    crossings: Vec::new(),
                });
            }
            all.curves.push(first..all.load_levels.len());
        }
        for (hour, before) in
            (0..count as usize).map(|hour| (hour, (hour + count as usize - 1) % count as usize))
        {
            let to = all.load_level_of[hour];
            let from = all.load_level_of[before];
            if curve_of[hour] != curve_of[before] {
                all.load_levels[to].crossings.push(before as Hour);
            } else if to < from {
                all.load_levels[to].entries += 1.0;
                all.load_levels[from].entries -= 1.0;
            }
        }
        all
    }

    /// The most entries that the hours can bring to any one state.
    pub fn steps(&self) -> f64 {
        self.load_levels
            .iter()
            .map(|load_level| load_level.entries.max(0.0) + load_level.crossings.len() as f64)
            .sum()
    }

    /// The runs of a load-duration curve's load levels on which a state fails, and those on which it is marginal.
    pub fn climb(
        &self,
        curve: &Range<usize>,
        judge: &mut dyn FnMut(Hour) -> Evaluation,
    ) -> (Vec<Run>, Range<usize>) {
        let mut judge = |load_level: usize| judge(self.load_levels[load_level].hour);
        let top = judge(curve.start);
        if top.state() == WellBeing::Healthy {
            return (Vec::new(), 0..0);
        }
        // The first load level after `known` that is not `as_bad`.
        let mut first_better = |mut known: usize, mut end: usize, as_bad: WellBeing| {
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
        let healthy = first_better(curve.start, curve.end, WellBeing::Marginal);
        let Some(top) = top.into_curtailment() else { return (Vec::new(), curve.start..healthy) };
        let served = first_better(curve.start, healthy, WellBeing::Failure);
        let mut cut = |load_level: usize| judge(load_level).into_curtailment().unwrap_or_default();
        let mut runs =
            vec![Run { load_levels: curve.start..curve.start + 1, ends: [top.clone(), top] }];
        let mut open =
            Vec::from_iter((served - 1 > curve.start).then(|| (served - 1, cut(served - 1))));
        while let Some((low, at_low)) = open.pop() {
            let Run { load_levels, ends: [_, at_high] } = &runs[runs.len() - 1];
            let run =
                Run { load_levels: load_levels.end - 1..low + 1, ends: [at_high.clone(), at_low] };
            let middle = run.load_levels.start.midpoint(low);
            match (middle > run.load_levels.start).then(|| cut(middle)) {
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

/// Load levels on which the curtailment is linear in the load. The first is the last of the run before, if
/// there is one.
pub struct Run {
    load_levels: Range<usize>,
    /// On the first and on the last.
    ends: [Curtailment; 2],
}

impl Run {
    /// The load levels that this run covers.
    pub fn load_levels(&self) -> Range<usize> {
        (self.load_levels.start + 1).min(self.load_levels.end - 1)..self.load_levels.end
    }

    pub fn ends(&self) -> &[Curtailment; 2] {
        &self.ends
    }

    /// How far a load is from that of the first load level to that of the last.
    pub fn share(&self, curves: &LoadDurationCurves, load: f64) -> f64 {
        let [high, low] = [self.load_levels.start, self.load_levels.end - 1]
            .map(|load_level| curves.load_levels[load_level].load as f64);
        if self.load_levels.len() > 2 { (high - load) / (high - low) } else { 1.0 }
    }

    pub fn at(&self, curves: &LoadDurationCurves, load: f64) -> Curtailment {
        let [high, low] = &self.ends;
        let share = self.share(curves, load);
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

    fn fits(&self, curves: &LoadDurationCurves, load_level: usize, found: &Curtailment) -> bool {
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
            && parts(&self.at(curves, curves.load_levels[load_level].load as f64))
                .iter()
                .zip(parts(found))
                .all(|(a, b)| (a - b).abs() < CLOSE_MW)
    }
}
