//! The commitment rules of `docs/methods.md`, word for word and with no regard for speed.

use std::collections::BTreeSet;
use std::sync::Arc;

use girante_engine::operating_plan::{Forecast, OperatingPlan, PlanCache};
use girante_engine::sample::{Steps, Switch, Timeline};
use girante_engine::simulation::History;
use girante_engine::storage::StorePlan;
use girante_model::{
    Basis, HOUR, Hour, NEVER, Ticks, Unit, UnitIx, Watts, hour_of, hours, scaled, watts,
};
use index_vec::IndexVec;

use super::delivery;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Off,
    Starting { until: Ticks },
    Synchronised,
}

#[derive(Clone)]
pub struct Fleet {
    pub states: IndexVec<UnitIx, State>,
    /// By whole unit: when it may shut down, may be synchronised again, and is over a failed start.
    pub free_at: IndexVec<UnitIx, Ticks>,
    pub locked_until: IndexVec<UnitIx, Ticks>,
    pub stalled_until: IndexVec<UnitIx, Ticks>,
    /// The start-ups begun and abandoned.
    starts: Vec<Switch>,
}

/// From each instant on, the units that are needed.
type Plan = Vec<(Ticks, BTreeSet<UnitIx>)>;

/// Gives the operating plan.
pub trait Planner {
    /// Whether the plan runs a unit in an hour.
    fn runs(&self, unit: UnitIx, hour: Hour) -> bool;
    /// The times at which it wants to look at the fleet, besides those of the rules.
    fn reviews(&self) -> Vec<Ticks> {
        Vec::new()
    }
    fn review(&self, _now: Ticks, _fleet: &Fleet) {}
}

/// The plan that all years with one forecast share, if there is one.
struct SharedPlan(Option<Arc<OperatingPlan>>, IndexVec<UnitIx, usize>);

impl SharedPlan {
    fn new(History { scenario, year, .. }: History<'_>) -> Self {
        let forecast = Forecast::new(scenario, &year.drawn, year.load_level);
        let order = scenario.system.merit_order_for(&year.drawn);
        let rank = |unit| order.iter().position(|&other| other == unit).unwrap();
        Self(
            PlanCache::default().plan(scenario, &forecast),
            scenario.system.units.indices().map(rank).collect(),
        )
    }
}

impl Planner for SharedPlan {
    fn runs(&self, unit: UnitIx, hour: Hour) -> bool {
        self.0.as_ref().is_some_and(|plan| plan.runs(self.1[unit], hour))
    }
}

/// The year; the hour in which a plan is made; the charging and the correction that it knows; and the
/// operating plan.
#[derive(Clone, Copy)]
struct Rules<'a>(History<'a>, i64, Watts, Watts, &'a dyn Planner);

impl Rules<'_> {
    fn order(&self) -> &[UnitIx] {
        self.0.scenario.system.merit_order_for(&self.0.year.drawn)
    }

    fn unit(&self, unit: UnitIx) -> &Unit {
        &self.0.scenario.system.units[unit]
    }

    fn whole(&self, unit: UnitIx) -> UnitIx {
        self.0.scenario.system.whole(unit)
    }

    fn startup(&self, unit: UnitIx) -> Ticks {
        self.unit(unit).startup
    }

    fn store_plan(&self) -> Option<&StorePlan> {
        self.0.schedule.unwrap().store_plan.as_deref()
    }

    /// Rule 9, from the levels that the spinning basis turned out to have.
    fn charging(&self, hour: i64) -> Watts {
        if let Some(plan) = self.store_plan() {
            return super::store_plan::lacking_support(self.0, plan, hour);
        }
        let (system, year) = (&self.0.scenario.system, self.0.year);
        let (_, outcome) =
            self.0.outcomes.iter().find(|(basis, _)| *basis == Basis::Spinning).unwrap();
        let rows = &outcome.ledger.hours;
        let wanted = system.stores.iter_enumerated().filter(|_| hour >= 0).map(|(index, store)| {
            let row = rows.iter().find(|row| (row.hour, row.store) == (hour - 1, index));
            let level = row
                .map_or(if hour == 0 { store.initial_mwh } else { store.energy_mwh }, |row| {
                    row.level_mwh
                });
            let factor = store.inflow_profile.map_or(1.0, |profile| {
                system.profile(profile, &year.drawn).at(self.0.calendar(), hour as usize)
            });
            let most =
                store.capacities_in(&system.sets, &year.drawn, self.0.calendar(), hour as usize);
            let can_charge = level < most.energy_mwh
                && (year.stores.states_at(hour * HOUR)[index] || !store.is_storage());
            Watts::from(can_charge)
                * most.charge.min((most.store_in - scaled(store.inflow, factor)).max(0))
        });
        wanted.sum()
    }

    /// Rule 10.
    fn correction(&self, hour: i64) -> Watts {
        let [actual, forecast] = [self.0.year.actual(), &self.0.year.forecast].map(|all| {
            all.load[hour]
                - self.order().iter().map(|&unit| all.capacity(unit, hour)).sum::<Watts>()
        });
        (actual - forecast).max(0)
            * Watts::from(self.0.scenario.settings.commitment.corrects_errors)
    }

    fn at(self, now: Ticks) -> Self {
        Self(
            self.0,
            hour_of(now),
            self.charging(hour_of(now)),
            self.correction(hour_of(now)),
            self.4,
        )
    }

    fn capacity(&self, units: &BTreeSet<UnitIx>, time: Ticks) -> Watts {
        units.iter().map(|&unit| self.0.year.forecast.capacity(unit, hour_of(time))).sum()
    }

    /// Rule 2.
    fn requirement(&self, taken: &BTreeSet<UnitIx>, time: Ticks) -> Watts {
        let hour = hour_of(time);
        self.0.year.forecast.load[hour]
            - self.store_plan().map_or(0, |plan| plan.totals_in(hour).output)
            + self.reserve(taken, time)
            + self.2
            + if hour == self.1 { self.3 } else { 0 }
    }

    /// The part that the stores do not carry.
    fn reserve(&self, taken: &BTreeSet<UnitIx>, time: Ticks) -> Watts {
        let (scenario, forecast, hour) = (self.0.scenario, &self.0.year.forecast, hour_of(time));
        let (reserve, calendar) = (&scenario.settings.reserve, self.0.calendar());
        let when = calendar.month_and_hour(hour.rem_euclid(calendar.hours() as i64) as usize);
        let sizes = taken
            .iter()
            .filter(|&&unit| reserve.largest_unit && self.0.scenario.system.can_be_largest(unit))
            .map(|&unit| forecast.size(unit, hour));
        let own = watts(reserve.regulation_mw.at(when) + reserve.spinning_mw.at(when))
            + scaled(forecast.load[hour], reserve.load_percent / 100.0);
        let in_areas = reserve.areas.values().map(|area| watts(area.spinning_mw.at(when))).sum();
        let all = own.max(in_areas) + sizes.max().unwrap_or(0);
        (all - self.store_plan().map_or(0, |plan| plan.totals_in(hour).headroom)).max(0)
    }

    /// Whether these units can ramp to the reserve in time.
    fn responds(&self, taken: &BTreeSet<UnitIx>, time: Ticks) -> bool {
        let (scenario, forecast, hour) = (self.0.scenario, &self.0.year.forecast, hour_of(time));
        let limit = |unit: &Unit| scenario.response_mw(unit).map(watts);
        let response = |&unit: &UnitIx| {
            let room = (forecast.capacity(unit, hour) - self.unit(unit).min_output).max(0);
            limit(self.unit(unit)).map_or(room, |limit| room.min(limit))
        };
        !scenario.system.units.iter().any(|unit| limit(unit).is_some())
            || taken.iter().map(response).sum::<Watts>() >= self.reserve(taken, time)
    }

    /// Rules 4 and 6.
    fn needed(&self, time: Ticks, can_be_there: impl Fn(UnitIx) -> bool) -> BTreeSet<UnitIx> {
        let eligible = || self.order().iter().copied().filter(|&unit| can_be_there(unit));
        let is_planned = |&unit: &UnitIx| self.4.runs(unit, hour_of(time));
        let mut taken: BTreeSet<UnitIx> = eligible().filter(is_planned).collect();
        let mut total = self.capacity(&taken, time);
        for unit in eligible().filter(|unit| !is_planned(unit)) {
            let suffices = total >= self.requirement(&taken, time) && self.responds(&taken, time);
            if suffices && !self.unit(unit).must_run {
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
            (
                unit,
                from,
                back.map_or(NEVER, |s| {
                    (s.time() + self.startup(unit)).max(from + self.unit(unit).min_down)
                }),
            )
        };
        out_at_first.chain(leaving).map(absence).collect()
    }

    /// Rules 3, 4 and 7.
    fn plan(&self, fleet: &Fleet, now: Ticks, until: Ticks) -> Plan {
        let states = &fleet.states;
        let (working, absences) = (self.0.year.working.states_at(now), self.absences());
        let earliest = |unit: UnitIx| match states[unit] {
            _ if !working[unit] || fleet.stalled_until[self.whole(unit)] > now => NEVER,
            State::Synchronised => now,
            State::Starting { until } => until,
            State::Off => (now + self.startup(unit)).max(fleet.locked_until[self.whole(unit)]),
        };
        let instants: BTreeSet<Ticks> = (hour_of(now)..=hour_of(until))
            .map(|hour| hour * HOUR)
            .chain(states.indices().map(earliest))
            .chain(absences.iter().flat_map(|&(_, from, to)| [from, to]))
            .chain(delivery::foreseen_changes(self.0))
            .chain([now])
            .collect();
        let is_absent = |unit, time| {
            absences.iter().any(|&(u, from, to)| u == unit && (from..to).contains(&time))
        };
        (instants.range(now..until))
            .map(|&time| {
                let can_be_there = |unit: UnitIx| earliest(unit) <= time && !is_absent(unit, time);
                let mut needed = self.needed(time, can_be_there);
                if self.0.scenario.operates_with_network() {
                    let eligible = Vec::from_iter(
                        self.order().iter().copied().filter(|&unit| can_be_there(unit)),
                    );
                    delivery::add_units(self.0, &mut needed, &eligible, [now, time]);
                }
                (time, needed)
            })
            .collect()
    }

    /// Rules 5 and 8, from the start of `plan` until `until`, or until a start fails. Gives the time.
    /// Calls `seen` after each instant.
    fn follow(
        &self,
        plan: &Plan,
        fleet: &mut Fleet,
        until: Ticks,
        mut seen: impl FnMut(Ticks, &Fleet),
    ) -> Ticks {
        let units = fleet.states.indices();
        let leads: BTreeSet<Ticks> =
            units.clone().map(|unit| self.startup(unit)).chain([0]).collect();
        let instants = plan.iter().flat_map(|(time, _)| leads.iter().map(move |lead| time - lead));
        let mut instants: BTreeSet<Ticks> = instants
            .chain(fleet.free_at.iter().copied())
            .filter(|&time| time >= plan[0].0)
            .collect();
        while let Some(now) = instants.pop_first().filter(|&now| now < until) {
            let ahead = &plan[plan.partition_point(|&(time, _)| time <= now) - 1..];
            let away = |unit: UnitIx| {
                ahead
                    .iter()
                    .find(|(_, needed)| needed.contains(&unit))
                    .map_or(NEVER, |&(time, _)| (time - now).max(0))
            };
            let shut_down = |fleet: &mut Fleet| {
                for unit in units.clone().filter(|&unit| away(unit) > 0) {
                    let is_held = || {
                        fleet.free_at[self.whole(unit)] > now
                            && self.0.year.in_service.states_at(now)[unit]
                    };
                    match fleet.states[unit] {
                        State::Starting { .. } if away(unit) >= self.startup(unit) => {
                            fleet.starts.push(Switch::new(now, unit, false))
                        }
                        State::Synchronised
                            if away(unit) >= self.unit(unit).turnaround() && !is_held() =>
                        {
                            fleet.locked_until[self.whole(unit)] = now + self.unit(unit).min_down;
                        }
                        _ => continue,
                    }
                    fleet.states[unit] = State::Off;
                }
            };
            if now == plan[0].0 {
                shut_down(fleet);
            }
            let mut has_failed = false;
            for unit in units.clone() {
                let is_immediate = fleet.states[unit] == State::Off && away(unit) == 0;
                let tries = is_immediate || fleet.states[unit] == State::Starting { until: now };
                if let Some(duration) =
                    tries.then(|| self.0.year.failed_start(self.unit(unit), now)).flatten()
                {
                    fleet.starts.extend(is_immediate.then(|| Switch::new(now, unit, true)));
                    (fleet.states[unit], fleet.stalled_until[self.whole(unit)], has_failed) =
                        (State::Off, now + duration, true);
                }
            }
            if has_failed {
                return now;
            }
            shut_down(fleet);
            for (unit, state) in fleet.states.iter_mut_enumerated() {
                if *state == State::Off && away(unit) == self.startup(unit) {
                    fleet.starts.push(Switch::new(now, unit, true));
                    *state = State::Starting { until: now + away(unit) };
                }
                if *state == (State::Starting { until: now }) {
                    assert!(
                        now >= fleet.locked_until[self.whole(unit)],
                        "a minimum down time is broken"
                    );
                    (*state, fleet.free_at[self.whole(unit)]) =
                        (State::Synchronised, now + self.unit(unit).min_up);
                    instants.extend(Some(now + self.unit(unit).min_up).filter(|&time| time > now));
                }
                assert!(
                    away(unit) > 0 || *state == State::Synchronised,
                    "a unit is needed but not there"
                );
            }
            seen(now, fleet);
        }
        until
    }

    fn longest_turnaround(&self) -> Ticks {
        self.0.scenario.system.units.iter().map(Unit::turnaround).max().unwrap()
    }

    /// The synchronised timeline, and the start-ups begun and abandoned.
    fn schedule(&self) -> (Timeline, Vec<Switch>) {
        let (year, system) = (self.0.year, &self.0.scenario.system);
        let outages = year.working.switches.iter().map(|switch| switch.time());
        let is_raised = |&hour: &i64| {
            self.charging(hour) != self.charging(hour - 1) || self.correction(hour) > 0
        };
        let raises = (hour_of(year.time.start)..hour_of(year.time.end))
            .filter(is_raised)
            .map(|hour| hour * HOUR);
        let replans: BTreeSet<Ticks> = outages
            .chain(delivery::surprises(self.0))
            .chain(self.4.reviews())
            .chain(raises)
            .chain([year.time.end])
            .collect();

        let mut on = year.available().initial.clone();
        let never: IndexVec<UnitIx, Ticks> = on.iter().map(|_| -NEVER).collect();
        let mut fleet = Fleet {
            states: on
                .iter()
                .map(|&on| if on { State::Synchronised } else { State::Off })
                .collect(),
            free_at: never.clone(),
            locked_until: never.clone(),
            stalled_until: never,
            starts: Vec::new(),
        };
        let (mut timeline, mut now) =
            (Timeline { initial: on.clone(), switches: Vec::new() }, year.time.start);
        while now < year.time.end {
            // A unit goes on in whichever of its capacity states is working.
            let (working, before) = (year.working.states_at(now), fleet.states.clone());
            for (unit, state) in fleet.states.iter_mut_enumerated() {
                let found = system
                    .capacity_states(unit)
                    .map(|capacity_state| before[capacity_state])
                    .find(|&state| state != State::Off);
                *state = found.filter(|_| working[unit]).unwrap_or(State::Off);
            }
            let next = fleet
                .stalled_until
                .iter()
                .chain(replans.range(now + 1..).next())
                .copied()
                .filter(|&time| time > now)
                .min()
                .unwrap();
            let (rules, longest) = (self.at(now), self.longest_turnaround());
            self.4.review(now, &fleet);
            let plan = rules.plan(&fleet, now, next + longest + 1);
            now = rules.follow(&plan, &mut fleet, next, |time, fleet| {
                for (unit, on) in on.iter_mut_enumerated() {
                    if std::mem::replace(on, fleet.states[unit] == State::Synchronised) != *on {
                        timeline.switches.push(Switch::new(time, unit, *on));
                    }
                }
            });
        }
        (timeline, fleet.starts)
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

/// The synchronised timeline, and the start-ups begun and abandoned.
pub fn schedule(history: History<'_>, planner: &dyn Planner) -> (Timeline, Vec<Switch>) {
    Rules(history, 0, 0, 0, planner).schedule()
}

pub fn check(history: History<'_>) {
    let (timeline, starts) = schedule(history, &SharedPlan::new(history));
    let fast = history.schedule.unwrap();
    assert_eq!(fast.synchronised.initial, timeline.initial);
    assert!(fast.synchronised.switches.is_sorted_by_key(|switch| switch.time()));
    assert_same("synchronisation", fast.synchronised.switches.clone(), timeline.switches);
    let of_whole_unit = |switch: &Switch| {
        Switch::new(switch.time(), history.scenario.system.whole(switch.component()), switch.on())
    };
    let [fast, plain] = [&fast.detail.as_ref().unwrap().starts, &starts]
        .map(|starts| starts.iter().map(of_whole_unit).collect());
    assert_same("start-ups", fast, plain);
}

pub fn check_instant(history: History<'_>) {
    let no_plan = SharedPlan::new(history);
    let (rules, year, fast) =
        (Rules(history, 0, 0, 0, &no_plan), history.year, history.schedule.unwrap());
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
        rules.at(time).needed(time, |unit| available.contains(&unit))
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
            .map(|switch| {
                let (unit, time) = (switch.component(), switch.time());
                let left = history
                    .scenario
                    .system
                    .capacity_states(unit)
                    .filter(|&capacity_state| year.working.states_at(time)[capacity_state])
                    .collect();
                (rules.capacity(&[unit].into(), time) - rules.capacity(&left, time)).max(0)
            })
            .sum();
        let [all, total] = [&available, &taken].map(|units| rules.capacity(units, now));
        let synchronised = all.min(total.max(rules.at(now).requirement(&taken, now)) - failed);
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
