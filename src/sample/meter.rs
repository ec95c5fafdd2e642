//! The energy of groups of units, in hours or longer bins.
//!
//! A steady unit that comes on at `t` adds `capacity × (end - t)` to the bin that holds `t`, and its
//! capacity to the level of all later bins. So a switch costs the same however long the bins are.

use std::ops::Range;

use index_vec::IndexVec;

use super::conditions::Conditions;
use super::timeline::Timeline;
use crate::model::{HOUR, Hour, System, Ticks, Unit, UnitIx, Watts, by_hour, hour_of, hours};

/// Sorts units into groups by what the units of a cohort share: technology or start-up time.
pub struct Grouping {
    pub group_of: IndexVec<UnitIx, usize>,
    pub groups: usize,
}

impl Grouping {
    pub fn new(system: &System, groups: usize, group_of: impl Fn(&Unit) -> usize) -> Self {
        Self { group_of: system.units.iter().map(group_of).collect(), groups }
    }
}

/// Cuts the year into bins, none of which spans two months.
pub struct Meter {
    bins: Vec<Range<Hour>>,
    /// By hour, its bin and when that ends.
    bin_at: Vec<(usize, Ticks)>,
}

/// What switches do to a group in one bin.
#[derive(Clone, Copy, Default)]
struct Change {
    /// To the power at the bin's start, and so at every later one.
    level: Watts,
    /// To this bin alone, in watt-hours.
    watt_hours: f64,
}

impl Meter {
    pub fn new(bins: impl Iterator<Item = Range<usize>>) -> Self {
        let bins: Vec<Range<Hour>> = bins.map(|bin| bin.start as Hour..bin.end as Hour).collect();
        let by_hour = bins
            .iter()
            .enumerate()
            .flat_map(|(bin, hours)| hours.clone().map(move |_| (bin, hours.end * HOUR)));
        Self { bin_at: by_hour.collect(), bins }
    }

    /// The MWh of the units that are on, by group and then by bin.
    pub fn read(
        &self,
        timeline: &Timeline,
        conditions: &Conditions,
        grouping: &Grouping,
    ) -> Vec<Vec<f64>> {
        let (group_of, stride) = (grouping.group_of.as_slice(), self.bins.len() + 1);
        let mut changes = vec![Change::default(); grouping.groups * stride];
        let mut on = timeline.states_at(-1);
        let mut off_since: IndexVec<UnitIx, Ticks> = on.iter().map(|_| 0).collect();
        let take_off = |changes: &mut [Change], unit: UnitIx, time: Range<Ticks>| {
            for (hour, start, end) in by_hour(time.start, time.end) {
                let energy = conditions.capacity(unit, hour) as f64 * hours(end - start);
                changes[group_of[unit] * stride + self.bin_at[hour as usize].0].watt_hours -=
                    energy;
            }
        };

        let (mut time, year_end) = (0, self.bin_at.len() as Ticks * HOUR);
        let mut last_season = None;
        while time < year_end {
            let (season, season_end) = conditions.season_at(time);
            let (steady, bin) = (conditions.steady(season), self.bin_at[hour_of(time) as usize].0);
            for unit in on.indices().filter(|&unit| on[unit]) {
                let before = last_season.map_or(0, |season| conditions.steady(season)[unit]);
                changes[group_of[unit] * stride + bin].level += steady[unit] - before;
            }
            for switch in timeline.between(time..season_end.min(year_end)) {
                let (unit, at) = (switch.component(), switch.time());
                on[unit] = switch.on();
                if steady[unit] > 0 {
                    let (bin, bin_end) = self.bin_at[(at as u64 / HOUR as u64) as usize];
                    let (step, cell) = (
                        (2 * Watts::from(switch.on()) - 1) * steady[unit],
                        group_of[unit] * stride + bin,
                    );
                    changes[cell + 1].level += step;
                    changes[cell].watt_hours += step as f64 * hours(bin_end - at);
                } else if !switch.on() {
                    off_since[unit] = at;
                } else if conditions.varies(unit) {
                    take_off(&mut changes, unit, off_since[unit]..at);
                }
            }
            (time, last_season) = (season_end, Some(season));
        }

        for unit in conditions.varying_units().filter(|&unit| !on[unit]) {
            take_off(&mut changes, unit, off_since[unit]..year_end);
        }
        for cohort in &conditions.cohorts {
            let changes = &mut changes[group_of[cohort.members[0]] * stride..];
            let hourly = cohort.total.slice(0..self.bin_at.len() as Hour);
            for (change, bin) in changes.iter_mut().zip(&self.bins) {
                change.watt_hours +=
                    hourly[bin.start as usize..bin.end as usize].iter().sum::<Watts>() as f64;
            }
        }
        changes.chunks(stride).map(|changes| self.megawatt_hours(changes)).collect()
    }

    fn megawatt_hours(&self, changes: &[Change]) -> Vec<f64> {
        let mut level = 0;
        let energy = |(change, bin): (&Change, &Range<Hour>)| {
            level += change.level;
            ((level * (bin.end - bin.start)) as f64 + change.watt_hours).max(0.0) / 1e6
        };
        changes.iter().zip(&self.bins).map(energy).collect()
    }
}
