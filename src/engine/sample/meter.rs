//! The energy of groups of units, in hours or longer bins.
//!
//! A steady unit that comes on at `t` adds `capacity × (end - t)` to the bin that holds `t`, and its
//! capacity to the level of all later bins. So a switch costs the same however long the bins are.

use std::ops::Range;

use girante_model::{HOUR, Hour, System, Ticks, Unit, UnitIx, Watts, by_hour, hour_of};
use index_vec::{IndexSlice, IndexVec};

use super::conditions::Conditions;
use super::timeline::{Switch, Timeline};

/// Sorts units into groups by what the units of a cohort share, such as technology or start-up time.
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
    /// To the power in every later bin. A whole number of watts, so sums of them are exact.
    level: f64,
    /// To this bin alone, in watts times ticks.
    energy: f64,
}

/// All that a switch needs to know of its unit.
struct Member {
    /// What going off, and coming on, do to the steady power.
    steps: [f64; 2],
    /// The position of its group's first bin.
    first_cell: usize,
    on: bool,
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
        // Each group's cells begin with one for the time before the year.
        let stride = self.bins.len() + 1;
        let first_cell = |unit: UnitIx| grouping.group_of[unit] * stride + 1;
        let mut changes = vec![Change::default(); grouping.groups * stride];
        let mut members: IndexVec<UnitIx, Member> = (timeline.states_at(-1).into_iter_enumerated())
            .map(|(unit, on)| Member { steps: [0.0; 2], first_cell: first_cell(unit), on })
            .collect();
        let year_end = self.bin_at.len() as Ticks * HOUR;

        let mut time = 0;
        while time < year_end {
            let (season, season_end) = conditions.season_at(time);
            let (bin, _) = self.bin_at[hour_of(time) as usize];
            for (member, &steady) in members.iter_mut().zip(conditions.steady(season)) {
                if member.on {
                    changes[member.first_cell + bin - 1].level += steady as f64 - member.steps[1];
                }
                member.steps = [-steady as f64, steady as f64];
            }
            self.count_steady(
                timeline.between(time..season_end.min(year_end)),
                &mut members,
                &mut changes,
            );
            time = season_end;
        }

        for cohort in &conditions.cohorts {
            let hourly = cohort.total.slice(0..self.bin_at.len() as Hour);
            for (change, bin) in changes[first_cell(cohort.members[0])..].iter_mut().zip(&self.bins)
            {
                let watt_hours: Watts = match &hourly[bin.start as usize..bin.end as usize] {
                    [only] => *only,
                    several => several.iter().sum(),
                };
                change.energy += watt_hours as f64 * HOUR as f64;
            }
        }
        for (unit, time) in varying_off(timeline, conditions, year_end) {
            for (hour, start, end) in by_hour(time.start, time.end) {
                let energy = conditions.capacity(unit, hour) as f64 * (end - start) as f64;
                changes[first_cell(unit) + self.bin_at[hour as usize].0].energy -= energy;
            }
        }
        changes.chunks(stride).map(|changes| self.megawatt_hours(changes)).collect()
    }

    fn count_steady(
        &self,
        switches: &[Switch],
        members: &mut IndexSlice<UnitIx, [Member]>,
        changes: &mut [Change],
    ) {
        for switch in switches {
            let member = &mut members[switch.component()];
            member.on = switch.on();
            let (bin, bin_end) = self.bin_at[(switch.time() as u64 / HOUR as u64) as usize];
            let change = &mut changes[member.first_cell + bin];
            let step = member.steps[usize::from(switch.on())];
            change.level += step;
            change.energy += step * (bin_end - switch.time()) as f64;
        }
    }

    fn megawatt_hours(&self, changes: &[Change]) -> Vec<f64> {
        let mut level = changes[0].level;
        let energy = |(change, bin): (&Change, &Range<Hour>)| {
            let energy = level * ((bin.end - bin.start) * HOUR) as f64 + change.energy;
            level += change.level;
            if energy > 0.0 { energy / (1e6 * HOUR as f64) } else { 0.0 }
        };
        changes[1..].iter().zip(&self.bins).map(energy).collect()
    }
}

/// When, within the year, varying units are off.
fn varying_off(
    timeline: &Timeline,
    conditions: &Conditions,
    year_end: Ticks,
) -> Vec<(UnitIx, Range<Ticks>)> {
    if !conditions.has_varying_units() {
        return Vec::new();
    }
    let mut since: IndexVec<UnitIx, Option<Ticks>> =
        timeline.states_at(-1).iter().map(|&on| (!on).then_some(0)).collect();
    let mut spans = Vec::new();
    for switch in
        timeline.between(0..year_end).iter().filter(|switch| conditions.varies(switch.component()))
    {
        let unit = switch.component();
        let time = switch.time();
        spans.extend(
            std::mem::replace(&mut since[unit], (!switch.on()).then_some(time))
                .map(|start| (unit, start..time)),
        );
    }
    spans
        .extend(conditions.varying_units().filter_map(|unit| Some((unit, since[unit]?..year_end))));
    spans
}
