//! When a start-up class has no non-spinning power.

use girante_model::{Ticks, UnitIx, Watts, by_hour};
use index_vec::{IndexSlice, IndexVec};

use crate::sample::{Conditions, Grouping, Switch, Timeline};

/// Follows, for each class, the units and stores that are available and not synchronised.
pub struct Exhaustion<'a> {
    conditions: &'a Conditions,
    available: &'a [Switch],
    synchronised: &'a [Switch],
    /// When a class gains its first idle store, or loses its last. Latest first.
    store_changes: Vec<(Ticks, usize, bool)>,
    season: Option<usize>,
    members: IndexVec<UnitIx, Member>,
    classes: Vec<Class>,
}

struct Member {
    class: usize,
    /// 1 while idle. Between two switches of one instant it may be -1.
    idle: i32,
    /// Whether it is steady, and has any capacity in this season.
    counts: bool,
}

#[derive(Clone, Default)]
struct Class {
    /// The idle units that count, and 1 for all idle stores.
    steady: i32,
    has_idle_stores: bool,
    /// The idle units that vary.
    varying: Vec<UnitIx>,
    /// While `steady` is 0, the time from which the class has yet to be recorded.
    since: Ticks,
    /// When it was last exhausted.
    until: Option<Ticks>,
    exhausted: Ticks,
    entries: u32,
}

impl<'a> Exhaustion<'a> {
    /// Stands at hour 0, and knows what held the instant before. `slow_stores` are as in a ledger.
    pub fn new(
        [available, synchronised]: [&'a Timeline; 2],
        slow_stores: &[[Vec<(Ticks, Watts)>; 2]],
        conditions: &'a Conditions,
        grouping: &Grouping,
    ) -> Self {
        let states = std::iter::zip(available.states_at(-1), synchronised.states_at(-1));
        let members: IndexVec<UnitIx, Member> = (states.zip(&grouping.group_of))
            .map(|((available, on), &class)| Member {
                class,
                idle: (available && !on).into(),
                counts: false,
            })
            .collect();
        let mut classes = vec![Class::default(); grouping.groups];
        for unit in conditions.varying_units().filter(|&unit| members[unit].idle == 1) {
            classes[members[unit].class].varying.push(unit);
        }
        let [available, synchronised] =
            [available, synchronised].map(|units| units.between(0..Ticks::MAX));
        let mut store_changes = Vec::new();
        for (class, [idle, _]) in slow_stores.iter().enumerate() {
            let alike = idle.chunk_by(|a, b| (a.1 > 0) == (b.1 > 0));
            store_changes.extend(alike.map(|steps| (steps[0].0, class, steps[0].1 > 0)));
        }
        store_changes.sort_by_key(|&(time, ..)| -time);
        let mut exhaustion = Self {
            conditions,
            available,
            synchronised,
            store_changes,
            season: None,
            members,
            classes,
        };
        exhaustion.read(-1, 0).for_each(drop);
        exhaustion
    }

    /// Each class's time with no power, and its entries into that state, over the next stretch of
    /// time, which lies within one month.
    pub fn read(&mut self, start: Ticks, end: Ticks) -> impl Iterator<Item = (Ticks, u32)> {
        let Self { conditions, members, classes, .. } = self;
        let (season, _) = conditions.season_at(start);
        if self.season != Some(season) {
            self.season = Some(season);
            classes.iter_mut().for_each(|class| {
                (class.steady, class.since) = (class.has_idle_stores.into(), start)
            });
            for (member, &steady) in members.iter_mut().zip(conditions.steady(season)) {
                member.counts = steady > 0;
                classes[member.class].steady += member.idle * i32::from(member.counts);
            }
        }
        while let Some((time, class, has_idle)) = self.store_changes.pop_if(|change| change.0 < end)
        {
            self.apply_switches(time);
            let class = &mut self.classes[class];
            class.record(self.conditions, time);
            class.steady += i32::from(has_idle) - i32::from(class.has_idle_stores);
            class.has_idle_stores = has_idle;
        }
        self.apply_switches(end);
        let conditions = self.conditions;
        self.classes.iter_mut().map(move |class| {
            class.record(conditions, end);
            (std::mem::take(&mut class.exhausted), std::mem::take(&mut class.entries))
        })
    }

    /// Those before `end`.
    #[inline(always)]
    fn apply_switches(&mut self, end: Ticks) {
        let Self { conditions, members, classes, .. } = self;
        while let [switch, rest @ ..] = self.available
            && switch.time() < end
        {
            self.synchronised =
                apply(self.synchronised, switch.time(), -1, members, classes, conditions);
            apply(&[*switch], end, 1, members, classes, conditions);
            self.available = rest;
        }
        self.synchronised = apply(self.synchronised, end, -1, members, classes, conditions);
    }
}

/// Applies the switches before `end`, and gives the rest. `sign` is what coming on does to `idle`.
#[inline(always)]
fn apply<'s>(
    mut switches: &'s [Switch],
    end: Ticks,
    sign: i32,
    members: &mut IndexSlice<UnitIx, [Member]>,
    classes: &mut [Class],
    conditions: &Conditions,
) -> &'s [Switch] {
    while let [switch, rest @ ..] = switches
        && switch.time() < end
    {
        switches = rest;
        let member = &mut members[switch.component()];
        let change = sign * (2 * i32::from(switch.on()) - 1);
        let class = &mut classes[member.class];
        member.idle += change;
        if member.counts && class.steady > 1 {
            class.steady += change;
        } else {
            class.switch_with_care(conditions, *switch, member, change);
        }
    }
    switches
}

impl Class {
    /// For a switch that may exhaust the class or end that.
    #[inline(never)]
    fn switch_with_care(
        &mut self,
        conditions: &Conditions,
        switch: Switch,
        member: &Member,
        change: i32,
    ) {
        let unit = switch.component();
        self.record(conditions, switch.time());
        if member.counts {
            self.steady += change;
        } else if conditions.varies(unit) {
            self.varying.retain(|&other| other != unit);
            self.varying.extend((member.idle == 1).then_some(unit));
        }
    }

    fn record(&mut self, conditions: &Conditions, until: Ticks) {
        let since = std::mem::replace(&mut self.since, until);
        if self.steady != 0 || since == until {
            return;
        }
        let mut note = |start: Ticks, end: Ticks| {
            self.exhausted += end - start;
            self.entries += u32::from(self.until.replace(end) != Some(start));
        };
        if self.varying.is_empty() {
            return note(since, until);
        }
        for (hour, start, end) in by_hour(since, until) {
            if self.varying.iter().all(|&unit| conditions.capacity(unit, hour) == 0) {
                note(start, end);
            }
        }
    }
}
