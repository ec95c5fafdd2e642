//! The mean spinning reserve, and the non-spinning reserve by start-up class.

mod exhaustion;
mod restoration;

use std::ops::{AddAssign, Range};

use girante_model::{
    Calendar, HOUR, Hour, Period, ReserveScope, Scenario, Store, Ticks, Watts, hour_of, hours,
    megawatts,
};
use serde::{Deserialize, Serialize};

use self::exhaustion::Exhaustion;
use self::restoration::restorations;
use super::Estimate;
use super::moments::{Pair, Sum};
use crate::commitment::Schedule;
use crate::network::{Outcome, Supply};
use crate::sample::{Grouping, Meter, Steps, Year};

/// The units of one start-up class that are available but not synchronised.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NonSpinning {
    /// The class's longest start-up time. The last class has no limit.
    pub max_startup_min: Option<u32>,
    /// Expected total power: the class's available capacity, synchronised or not.
    pub etp_mw: Estimate,
    /// Expected non-spinning power.
    pub ep_mw: Estimate,
    /// Hours a year with no non-spinning power.
    pub eh_h: Estimate,
    /// Times a year that the non-spinning power runs out.
    pub ef: Estimate,
    /// The mean power that the class brings to a restoration.
    pub epr_mw: Option<Estimate>,
    /// Restorations a year that the class takes part in.
    pub efr: Estimate,
}

impl NonSpinning {
    /// Each index of the class with its key, as in JSON.
    pub fn entries(&self) -> [(&'static str, Option<Estimate>); 6] {
        [
            ("etp_mw", Some(self.etp_mw)),
            ("ep_mw", Some(self.ep_mw)),
            ("eh_h", Some(self.eh_h)),
            ("ef", Some(self.ef)),
            ("epr_mw", self.epr_mw),
            ("efr", Some(self.efr)),
        ]
    }
}

/// What one year brings, in a week or any longer period.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ReserveTotals {
    /// Synchronised energy less the load's.
    pub reserve_mwh: f64,
    pub classes: Vec<ClassTotals>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ClassTotals {
    pub available_mwh: f64,
    pub idle_mwh: f64,
    pub exhausted_h: f64,
    pub exhaustions: f64,
    pub restored_mw: f64,
    pub restorations: f64,
}

impl ReserveTotals {
    pub fn set_to_sum<'a>(&mut self, parts: impl Iterator<Item = &'a Self>) {
        self.reserve_mwh = 0.0;
        self.classes.clear();
        for part in parts {
            self.reserve_mwh += part.reserve_mwh;
            self.classes.resize(part.classes.len(), ClassTotals::default());
            for (sum, part) in std::iter::zip(&mut self.classes, &part.classes) {
                sum.available_mwh += part.available_mwh;
                sum.idle_mwh += part.idle_mwh;
                sum.exhausted_h += part.exhausted_h;
                sum.exhaustions += part.exhaustions;
                sum.restored_mw += part.restored_mw;
                sum.restorations += part.restorations;
            }
        }
    }
}

/// Records a year in slices, each of which lies within one week and one month.
pub struct ReserveMeter {
    scope: ReserveScope,
    classes: Grouping,
    meter: Meter,
    /// The hours and totals of each.
    slices: Vec<(Range<usize>, ReserveTotals)>,
}

impl ReserveMeter {
    pub fn new(scenario: &Scenario, calendar: &Calendar, scope: ReserveScope) -> Self {
        let system = &scenario.system;
        let count = scope.groups(scenario);
        let periods = [Period::Week, Period::Month].map(|period| calendar.periods(period));
        let mut cuts: Vec<usize> =
            periods.iter().flatten().map(|hours| hours.end).chain([0]).collect();
        cuts.sort_unstable();
        cuts.dedup();
        let totals =
            ReserveTotals { reserve_mwh: 0.0, classes: vec![ClassTotals::default(); count] };
        Self {
            scope,
            classes: Grouping::new(system, count, |unit| {
                scope.group(scenario, unit.bus, unit.startup)
            }),
            meter: Meter::new(cuts.windows(2).map(|cut| cut[0]..cut[1])),
            slices: cuts.windows(2).map(|cut| (cut[0]..cut[1], totals.clone())).collect(),
        }
    }

    pub fn slices(&self) -> &[(Range<usize>, ReserveTotals)] {
        &self.slices
    }

    /// `outcome` is on the spinning basis, in the network that the operator sees.
    pub fn record(
        &mut self,
        scenario: &Scenario,
        year: &Year,
        schedule: &Schedule,
        outcome: &Outcome,
    ) {
        let actual = year.actual();
        let timelines = [schedule.available(year), &schedule.synchronised];
        let spinning = Supply { units: timelines[1], missing: &schedule.missing, store_plan: None };
        let mut stores = Steps::new(&outcome.ledger.offer);
        let of_classes = match self.scope {
            ReserveScope::System => &outcome.ledger.classes,
            ReserveScope::Areas => &outcome.ledger.area_classes,
        };
        let mut slow_stores = Vec::from_iter(
            of_classes.iter().map(|both| both.each_ref().map(|steps| Steps::new(steps))),
        );
        let [available, synchronised] =
            timelines.map(|units| self.meter.read(units, actual, &self.classes));
        let mut exhaustion = Exhaustion::new(timelines, of_classes, actual, &self.classes);
        let mut missing = spinning.missing_meter(actual);
        for (bin, (slice, totals)) in self.slices.iter_mut().enumerate() {
            let slice = slice.start as Hour..slice.end as Hour;
            let demand: Watts = actual.load.slice(slice.clone()).iter().sum();
            totals.reserve_mwh = stores.energy(slice.start * HOUR..slice.end * HOUR)
                - megawatts(demand)
                - missing(slice.clone());
            let readings = exhaustion.read(slice.start * HOUR, slice.end * HOUR);
            for (class, (exhausted, entries)) in readings.enumerate() {
                let available_mwh = available[class][bin];
                let on_mwh = synchronised[class][bin];
                let is_always_exhausted = exhausted == (slice.end - slice.start) * HOUR;
                totals.reserve_mwh += on_mwh;
                let [idle_stores_mwh, running_stores_mwh] =
                    slow_stores.get_mut(class).map_or([0.0; 2], |both| {
                        both.each_mut()
                            .map(|steps| steps.energy(slice.start * HOUR..slice.end * HOUR))
                    });
                totals.classes[class] = ClassTotals {
                    available_mwh: available_mwh + idle_stores_mwh + running_stores_mwh,
                    idle_mwh: if is_always_exhausted {
                        0.0
                    } else {
                        available_mwh - on_mwh + idle_stores_mwh
                    },
                    exhausted_h: hours(exhausted),
                    exhaustions: entries.into(),
                    ..ClassTotals::default()
                };
            }
        }

        restorations(
            scenario,
            year,
            spinning,
            outcome,
            self.scope,
            |time: Ticks, class: usize, power: Watts| {
                let slice =
                    self.slices.partition_point(|(slice, _)| slice.end <= hour_of(time) as usize);
                let totals = &mut self.slices[slice].1.classes[class];
                totals.restored_mw += megawatts(power);
                totals.restorations += 1.0;
            },
        );
    }
}

/// A period's totals, summed over years.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ReserveMoments {
    reserve_mwh: Sum,
    classes: Vec<ClassMoments>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct ClassMoments {
    available_mwh: Sum,
    idle_mwh: Sum,
    exhausted_h: Sum,
    exhaustions: Sum,
    restored: Pair,
}

impl ReserveMoments {
    pub fn add(&mut self, totals: &ReserveTotals) {
        self.reserve_mwh.add(totals.reserve_mwh);
        self.classes.resize_with(totals.classes.len(), ClassMoments::default);
        for (sums, totals) in std::iter::zip(&mut self.classes, &totals.classes) {
            sums.available_mwh.add(totals.available_mwh);
            sums.idle_mwh.add(totals.idle_mwh);
            sums.exhausted_h.add(totals.exhausted_h);
            sums.exhaustions.add(totals.exhaustions);
            sums.restored.add(totals.restored_mw, totals.restorations);
        }
    }

    /// `None` if nothing has been recorded.
    pub fn mean_reserve_mw(&self, hours: f64, years: u32) -> Option<Estimate> {
        (!self.classes.is_empty()).then(|| self.reserve_mwh.mean(years).per(hours))
    }

    /// For each group of the `scope` that these were recorded in.
    pub fn non_spinning(
        &self,
        scenario: &Scenario,
        scope: ReserveScope,
        hours: f64,
        years: u32,
    ) -> Vec<NonSpinning> {
        let indices = |(class, (sums, max_startup_min)): (usize, (&ClassMoments, Option<u32>))| {
            // The zeros of a class with no units are certain, and need no bound.
            let members = scenario
                .system
                .units
                .iter()
                .filter(|unit| scope.group(scenario, unit.bus, unit.startup) == class);
            let is_member = |store: &&Store| {
                scenario.plans_stores()
                    && store.startup > 0
                    && scope.group(scenario, store.bus, store.startup) == class
            };
            let stores = scenario.system.stores.iter().filter(is_member).map(|store| store.power);
            let installed_mw = megawatts(members.map(|unit| unit.installed()).chain(stores).sum());
            let power = |sum: &Sum| sum.mean(years).per(hours).or_share_bound(installed_mw, years);
            let rate = |sum: &Sum| {
                if installed_mw > 0.0 {
                    sum.mean(years).or_rate_bound(years)
                } else {
                    Estimate::exact(0.0)
                }
            };
            NonSpinning {
                max_startup_min,
                etp_mw: power(&sums.available_mwh),
                ep_mw: power(&sums.idle_mwh),
                eh_h: sums.exhausted_h.mean(years).or_share_bound(hours, years),
                ef: rate(&sums.exhaustions),
                epr_mw: sums.restored.ratio(0.0, 1.0, years),
                efr: rate(&sums.restored.count),
            }
        };
        self.classes
            .iter()
            .zip(scenario.startup_classes().into_iter().cycle())
            .enumerate()
            .map(indices)
            .collect()
    }
}

impl AddAssign<&Self> for ReserveMoments {
    fn add_assign(&mut self, other: &Self) {
        self.reserve_mwh += &other.reserve_mwh;
        self.classes
            .resize_with(self.classes.len().max(other.classes.len()), ClassMoments::default);
        for (sums, other) in std::iter::zip(&mut self.classes, &other.classes) {
            sums.available_mwh += &other.available_mwh;
            sums.idle_mwh += &other.idle_mwh;
            sums.exhausted_h += &other.exhausted_h;
            sums.exhaustions += &other.exhaustions;
            sums.restored += &other.restored;
        }
    }
}
