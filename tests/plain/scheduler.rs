//! The commitment rules of `docs/methods.md`, word for word and with no regard for speed.

use std::collections::BTreeSet;

use index_vec::IndexVec;

use crate::model::{
    HOUR, NEVER, Ticks, UnitIx, Watts, hour_of, hours, megawatts, next_hour, scaled, watts,
};
use crate::sample::{Steps, Switch, Timeline};
use crate::simulation::History;

const DAY: Ticks = 24 * HOUR;

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Off,
    Starting { until: Ticks },
    Synchronised,
}

type States = IndexVec<UnitIx, State>;

/// From each instant on, the units that are needed.
type Plan = Vec<(Ticks, BTreeSet<UnitIx>)>;

#[derive(Clone, Copy)]
struct Rules<'a>(History<'a>);

impl Rules<'_> {
    fn order(&self) -> &[UnitIx] {
        self.0.scenario.system.merit_order_for(&self.0.year.drawn)
    }

    fn startup(&self, unit: UnitIx) -> Ticks {
        self.0.scenario.system.units[unit].startup
    }

    fn capacity(&self, units: &BTreeSet<UnitIx>, time: Ticks) -> Watts {
        units.iter().map(|&unit| self.0.year.forecast.capacity(unit, hour_of(time))).sum()
    }

    /// Rule 2.
    fn requirement(&self, taken: &BTreeSet<UnitIx>, time: Ticks) -> Watts {
        let (scenario, forecast, hour) = (self.0.scenario, &self.0.year.forecast, hour_of(time));
        let (reserve, calendar) = (&scenario.settings.reserve, &scenario.system.calendar);
        let when = calendar.month_and_hour(hour.rem_euclid(calendar.hours() as i64) as usize);
        let sizes =
            taken.iter().filter(|_| reserve.largest_unit).map(|&unit| forecast.size(unit, hour));
        forecast.load[hour]
            + watts(reserve.regulation_mw.at(when) + reserve.spinning_mw.at(when))
            + scaled(forecast.load[hour], reserve.load_percent / 100.0)
            + sizes.max().unwrap_or(0)
    }

    /// Rule 4.
    fn needed(&self, time: Ticks, can_be_there: impl Fn(UnitIx) -> bool) -> BTreeSet<UnitIx> {
        let (mut taken, mut total) = (BTreeSet::new(), 0);
        for &unit in self.order().iter().filter(|&&unit| can_be_there(unit)) {
            if total >= self.requirement(&taken, time) {
                break;
            }
            taken.insert(unit);
            total += self.0.year.forecast.capacity(unit, hour_of(time));
        }
        taken
    }

    /// Each time from leaving for maintenance until the unit could be synchronised again.
    fn absences(&self) -> Vec<(UnitIx, Ticks, Ticks)> {
        let in_service = &self.0.year.in_service;
        let out_at_first = in_service
            .initial
            .iter_enumerated()
            .filter(|(_, on)| !**on)
            .map(|(unit, _)| (unit, -NEVER));
        let leaving =
            in_service.switches.iter().filter(|s| !s.on()).map(|s| (s.component(), s.time()));
        let absence = |(unit, from): (UnitIx, Ticks)| {
            let back =
                in_service.switches.iter().find(|s| s.component() == unit && s.time() > from);
            (unit, from, back.map_or(NEVER, |s| s.time() + self.startup(unit)))
        };
        out_at_first.chain(leaving).map(absence).collect()
    }

    /// Rules 3, 4 and 7.
    fn plan(&self, states: &States, now: Ticks, until: Ticks) -> Plan {
        let (working, absences) = (self.0.year.working.states_at(now), self.absences());
        let earliest = |unit: UnitIx| match states[unit] {
            _ if !working[unit] => NEVER,
            State::Synchronised => now,
            State::Starting { until } => until,
            State::Off => now + self.startup(unit),
        };
        let instants: BTreeSet<Ticks> = (hour_of(now)..=hour_of(until))
            .map(|hour| hour * HOUR)
            .chain(states.indices().map(earliest))
            .chain(absences.iter().flat_map(|&(_, from, to)| [from, to]))
            .chain([now])
            .collect();
        let is_absent = |unit, time| {
            absences.iter().any(|&(u, from, to)| u == unit && (from..to).contains(&time))
        };
        (instants.range(now..until))
            .map(|&time| {
                (time, self.needed(time, |unit| earliest(unit) <= time && !is_absent(unit, time)))
            })
            .collect()
    }

    /// Rule 5, from the start of `plan` until `until`. Calls `seen` after each instant.
    fn follow(
        &self,
        plan: &Plan,
        states: &mut States,
        until: Ticks,
        starts: &mut Vec<Switch>,
        mut seen: impl FnMut(Ticks, &States),
    ) {
        let leads: BTreeSet<Ticks> =
            states.indices().map(|unit| self.startup(unit)).chain([0]).collect();
        let instants: BTreeSet<Ticks> =
            plan.iter().flat_map(|(time, _)| leads.iter().map(move |lead| time - lead)).collect();
        for &now in instants.range(plan[0].0..until) {
            let ahead = &plan[plan.partition_point(|&(time, _)| time <= now) - 1..];
            for (unit, state) in states.iter_mut_enumerated() {
                let need = ahead.iter().find(|(_, needed)| needed.contains(&unit));
                let away = need.map_or(NEVER, |&(time, _)| (time - now).max(0));
                let stays = away == 0 || away < self.startup(unit);
                if !stays {
                    if matches!(state, State::Starting { .. }) {
                        starts.push(Switch::new(now, unit, false));
                    }
                    *state = State::Off;
                }
                if *state == State::Off && away == self.startup(unit) {
                    starts.push(Switch::new(now, unit, true));
                    *state = State::Starting { until: now + away };
                }
                if *state == (State::Starting { until: now }) {
                    *state = State::Synchronised;
                }
                assert!(
                    away > 0 || *state == State::Synchronised,
                    "a unit is needed but not there"
                );
            }
            seen(now, states);
        }
    }

    fn cost_per_hour(&self, on: &BTreeSet<UnitIx>, time: Ticks) -> f64 {
        let units = &self.0.scenario.system.units;
        let mut stack: Vec<UnitIx> =
            self.order().iter().copied().filter(|unit| on.contains(unit)).collect();
        stack.sort_by(|&a, &b| units[a].cost_per_mwh.total_cmp(&units[b].cost_per_mwh));
        let (load, requirement) =
            (self.0.year.forecast.load[hour_of(time)], self.requirement(on, time));
        let (mut cost, mut below) = (0.0, 0);
        for unit in stack {
            let above = below + self.0.year.forecast.capacity(unit, hour_of(time));
            let part = |from: Watts, to: Watts| megawatts((above.min(to) - below.max(from)).max(0));
            cost += units[unit].no_load_cost_per_h
                + units[unit].cost_per_mwh * part(0, load)
                + units[unit].reserve_cost_per_mwh * part(load, requirement);
            below = above;
        }
        cost
    }

    /// Rule 6. Gives the units to have synchronised, in place of those that are needed.
    fn release(&self, plan: &Plan, states: &States) -> Plan {
        let now = plan[0].0;
        let horizon = next_hour(now + DAY + self.0.scenario.system.longest_startup());
        let mut on: Plan = Vec::new();
        self.follow(plan, &mut states.clone(), horizon, &mut Vec::new(), |time, states| {
            if plan.iter().any(|&(start, _)| start == time) {
                on.push((
                    time,
                    states.indices().filter(|&unit| states[unit] == State::Synchronised).collect(),
                ));
            }
        });
        let starts: Vec<Ticks> = on.iter().map(|&(time, _)| time).chain([horizon]).collect();
        for &unit in self.order().iter().rev() {
            let without = |units: &BTreeSet<UnitIx>| units - &BTreeSet::from([unit]);
            let is_spare = |(time, units): &(Ticks, BTreeSet<UnitIx>)| {
                units.contains(&unit)
                    && self.capacity(&without(units), *time)
                        >= self.requirement(&without(units), *time)
            };
            let spare: Vec<usize> = (0..on.len()).filter(|&step| is_spare(&on[step])).collect();
            for span in spare.chunk_by(|a, b| a + 1 == *b) {
                let is_on = |step: &usize| on[*step].1.contains(&unit);
                let off_since = (0..span[0]).rfind(is_on).map_or(now, |step| starts[step + 1]);
                let back_at = (span[span.len() - 1] + 1..on.len())
                    .find(is_on)
                    .map_or(NEVER, |step| starts[step]);
                let cost = |change: &dyn Fn(&BTreeSet<UnitIx>) -> BTreeSet<UnitIx>| -> f64 {
                    let of_step = |&step: &usize| {
                        self.cost_per_hour(&change(&on[step].1), starts[step])
                            * hours(starts[step + 1] - starts[step])
                    };
                    span.iter().map(of_step).sum()
                };
                if back_at - off_since >= self.startup(unit)
                    && cost(&without) < cost(&Clone::clone) * (1.0 - 1e-9)
                {
                    span.iter().for_each(|&step| assert!(on[step].1.remove(&unit)));
                }
            }
        }
        on.push((horizon, BTreeSet::new()));
        on
    }

    /// The synchronised timeline, and the start-ups begun and abandoned.
    fn schedule(&self) -> (Timeline, Vec<Switch>) {
        let (year, system) = (self.0.year, &self.0.scenario.system);
        let releases = system
            .units
            .iter()
            .any(|unit| unit.no_load_cost_per_h + unit.reserve_cost_per_mwh > 0.0);
        let midnights =
            (year.time.start / DAY..=year.time.end / DAY).map(|day| day * DAY).filter(|_| releases);
        let outages = year.working.switches.iter().map(|switch| switch.time());
        let replans: BTreeSet<Ticks> =
            outages.chain(midnights).chain([year.time.start, year.time.end]).collect();
        let replans: Vec<Ticks> = replans.range(year.time.start..=year.time.end).copied().collect();

        let mut on = year.available().initial.clone();
        let mut states: States =
            on.iter().map(|&on| if on { State::Synchronised } else { State::Off }).collect();
        let (mut timeline, mut starts) =
            (Timeline { initial: on.clone(), switches: Vec::new() }, Vec::new());
        for (&now, &next) in replans.iter().zip(&replans[1..]) {
            for (state, working) in states.iter_mut().zip(year.working.states_at(now)) {
                *state = if working { *state } else { State::Off };
            }
            let longest = system.longest_startup();
            let until = if releases { now + DAY + 2 * longest + HOUR } else { next + longest };
            let mut plan = self.plan(&states, now, until + 1);
            if releases {
                plan = self.release(&plan, &states);
            }
            self.follow(&plan, &mut states, next, &mut starts, |time, states| {
                for (unit, on) in on.iter_mut_enumerated() {
                    if std::mem::replace(on, states[unit] == State::Synchronised) != *on {
                        timeline.switches.push(Switch::new(time, unit, *on));
                    }
                }
            });
        }
        (timeline, starts)
    }
}

fn assert_same(what: &str, mut fast: Vec<Switch>, mut plain: Vec<Switch>) {
    fast.sort();
    plain.sort();
    let first = (0..fast.len().max(plain.len()))
        .find(|&position| fast.get(position) != plain.get(position));
    let show = |switches: &[Switch]| {
        switches.get(first?).map(|s| (hours(s.time()), s.component(), s.on()))
    };
    assert_eq!(show(&fast), show(&plain), "the first difference in {what}, fast and plain");
}

pub fn check(history: History<'_>) {
    let (timeline, starts) = Rules(history).schedule();
    let fast = history.schedule.unwrap();
    assert_eq!(fast.synchronised.initial, timeline.initial);
    assert!(fast.synchronised.switches.is_sorted_by_key(|switch| switch.time()));
    assert_same("synchronisation", fast.synchronised.switches.clone(), timeline.switches);
    assert_same("start-ups", fast.detail.as_ref().unwrap().starts.clone(), starts);
}

pub fn check_instant(history: History<'_>) {
    let (rules, year, fast) = (Rules(history), history.year, history.schedule.unwrap());
    let members = |timeline: &Timeline, time: Ticks| -> BTreeSet<UnitIx> {
        timeline
            .states_at(time)
            .into_iter_enumerated()
            .filter(|&(_, on)| on)
            .map(|(unit, _)| unit)
            .collect()
    };
    let taken_at = |time: Ticks| {
        let available = members(year.available(), time);
        rules.needed(time, |unit| available.contains(&unit))
    };
    let changes =
        year.available().switches.iter().flat_map(|switch| [switch.time(), switch.time() + HOUR]);
    let hours = (0..hour_of(year.time.end)).map(|hour| hour * HOUR);
    for now in changes.chain(hours).filter(|time| (0..year.time.end).contains(time)) {
        let (available, taken) = (members(year.available(), now), taken_at(now));
        let failed: Watts = (year.working.between(now - HOUR + 1..now + 1).iter())
            .filter(|switch| {
                !switch.on() && taken_at(switch.time() - 1).contains(&switch.component())
            })
            .map(|switch| year.forecast.capacity(switch.component(), hour_of(switch.time())))
            .sum();
        let [all, total] = [&available, &taken].map(|units| rules.capacity(units, now));
        let synchronised = all.min(total.max(rules.requirement(&taken, now)) - failed);
        let quick =
            (&available - &taken).into_iter().filter(|&unit| rules.startup(unit) <= HOUR).collect();
        let operating = all.min(synchronised + rules.capacity(&quick, now));

        let mut missing = Steps::new(&fast.missing);
        missing.advance(now);
        let power =
            |timeline: &Timeline| rules.capacity(&members(timeline, now), now) - missing.value;
        assert_eq!([power(&fast.synchronised), power(&fast.operating)], [synchronised, operating]);
    }
}
