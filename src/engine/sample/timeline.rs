//! Which components are on when.

use std::marker::PhantomData;
use std::ops::Range;

use girante_model::{
    Calendar, HOUR, Hour, NEVER, System, Ticks, UnitIx, Watts, Window, hours, megawatts, watts,
};
use index_vec::{Idx, IndexVec, index_vec};

/// A component going on or off, packed so that switches sort by time as plain integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Switch<I = UnitIx>(i64, PhantomData<I>);

const TIME_SHIFT: u32 = 21;

impl<I: Idx> Switch<I> {
    #[inline]
    pub fn new(time: Ticks, component: I, on: bool) -> Self {
        Self(time << TIME_SHIFT | (component.index() as i64) << 1 | i64::from(on), PhantomData)
    }

    #[inline]
    pub fn time(self) -> Ticks {
        self.0 >> TIME_SHIFT
    }

    #[inline]
    pub fn component(self) -> I {
        I::from_usize((self.0 & ((1 << TIME_SHIFT) - 1)) as usize >> 1)
    }

    #[inline]
    pub fn on(self) -> bool {
        self.0 & 1 == 1
    }
}

/// Switches are in order of time. Each one changes its component's state, and a component has at
/// most one at any instant.
#[derive(Clone, Debug, PartialEq)]
pub struct Timeline<I: Idx = UnitIx> {
    /// Before the first switch.
    pub initial: IndexVec<I, bool>,
    pub switches: Vec<Switch<I>>,
}

impl<I: Idx> Default for Timeline<I> {
    fn default() -> Self {
        Self { initial: IndexVec::new(), switches: Vec::new() }
    }
}

impl<I: Idx> Timeline<I> {
    /// On, over `time`, outside windows that may overlap.
    pub fn outside(
        windows: &[Window<I>],
        components: usize,
        calendar: &Calendar,
        time: Range<Ticks>,
    ) -> Self {
        let year = calendar.end();
        let laps = time.start.div_euclid(year)..=time.end.div_euclid(year);
        let mut spans: Vec<(I, Ticks, Ticks)> = laps
            .flat_map(|lap| {
                let own = windows.iter().filter(move |w| lap == 0 || w.start >= 0 && w.end <= year);
                own.map(move |w| (w.component, w.start + lap * year, w.end + lap * year))
            })
            .filter(|&(_, start, end)| end > time.start && start < time.end)
            .collect();
        spans.sort_unstable();
        spans.dedup_by(|later, earlier| {
            let joins = later.0 == earlier.0 && later.1 <= earlier.2;
            if joins {
                earlier.2 = earlier.2.max(later.2);
            }
            joins
        });
        let mut timeline = Self { initial: index_vec![true; components], switches: Vec::new() };
        for (component, start, end) in spans {
            if start <= time.start {
                timeline.initial[component] = false;
            } else {
                timeline.switches.push(Switch::new(start, component, false));
            }
            if end < time.end {
                timeline.switches.push(Switch::new(end, component, true));
            }
        }
        timeline.switches.sort_unstable();
        timeline
    }

    /// Becomes the timeline that is on where both of these are. Their switches are fully sorted.
    pub fn set_to_both(&mut self, a: &Self, b: &Self) {
        let mut reasons_off: IndexVec<I, u8> = std::iter::zip(&a.initial, &b.initial)
            .map(|(a, b)| u8::from(!a) + u8::from(!b))
            .collect();
        self.initial.clear();
        self.initial.extend(reasons_off.iter().map(|&reasons| reasons == 0));
        self.switches.clear();
        let mut a = a.switches.iter().peekable();
        let mut b = b.switches.iter().peekable();
        // At one instant "off" sorts first, so a handover from one reason to another shows no gap.
        while let Some(&switch) =
            a.next_if(|x| b.peek().is_none_or(|y| x.0 <= y.0)).or_else(|| b.next())
        {
            let reasons = &mut reasons_off[switch.component()];
            *reasons = if switch.on() { *reasons - 1 } else { *reasons + 1 };
            if *reasons == u8::from(!switch.on()) {
                self.switches.push(switch);
            }
        }
    }

    /// The state of each component after the switches up to and at `time`.
    pub fn states_at(&self, time: Ticks) -> IndexVec<I, bool> {
        let mut states = self.initial.clone();
        for switch in self.switches.iter().take_while(|switch| switch.time() <= time) {
            states[switch.component()] = switch.on();
        }
        states
    }

    /// The components that are off: from the beginning of time, and from each instant at which that changes.
    pub fn outage_sets(&self) -> Vec<(Ticks, Vec<I>)> {
        let mut off = Vec::from_iter(self.initial.indices().filter(|&one| !self.initial[one]));
        let mut sets = vec![(-NEVER, off.clone())];
        for at_once in self.switches.chunk_by(|a, b| a.time() == b.time()) {
            for switch in at_once {
                off.retain(|&other| other != switch.component());
                off.extend((!switch.on()).then_some(switch.component()));
            }
            off.sort_unstable();
            sets.push((at_once[0].time(), off.clone()));
        }
        sets
    }

    pub fn between(&self, time: Range<Ticks>) -> &[Switch<I>] {
        let position = |time: Ticks| self.switches.partition_point(|switch| switch.time() < time);
        &self.switches[position(time.start)..position(time.end)]
    }
}

impl Timeline {
    /// Whether a switch only takes a unit from one of its capacity states to another.
    pub fn is_handover(&self, system: &System, switch: Switch) -> bool {
        let is_opposite = |other: &Switch| {
            other.on() != switch.on()
                && system.whole(other.component()) == system.whole(switch.component())
        };
        system.units[switch.component()].states.is_some()
            && self.between(switch.time()..switch.time() + 1).iter().any(is_opposite)
    }
}

/// Sorts switches that are spread over `time`, several times faster than a comparison sort: two
/// radix passes order them by the top 16 bits of their time, and insertion mends the few ties.
pub fn sort_spread<I: Idx>(
    switches: &mut Vec<Switch<I>>,
    time: Range<Ticks>,
    spare: &mut Vec<Switch<I>>,
) {
    if !(64..1 << 18).contains(&switches.len()) {
        return switches.sort_unstable_by_key(|switch| switch.0);
    }
    let shift = (time.end - time.start).ilog2().saturating_sub(15);
    let digits =
        |switch: &Switch<I>| (((switch.time() - time.start) >> shift) as u16).to_le_bytes();
    let mut next = [[0_u32; 256]; 2];
    for switch in switches.iter() {
        let [low, high] = digits(switch);
        next[0][usize::from(low)] += 1;
        next[1][usize::from(high)] += 1;
    }
    spare.resize(switches.len(), switches[0]);
    for (pass, next) in next.iter_mut().enumerate() {
        let mut total = 0;
        for count in next.iter_mut() {
            total += std::mem::replace(count, total);
        }
        for switch in switches.iter() {
            let slot = &mut next[usize::from(digits(switch)[pass])];
            spare[*slot as usize] = *switch;
            *slot += 1;
        }
        std::mem::swap(switches, spare);
    }
    for mut position in 1..switches.len() {
        while position > 0 && switches[position - 1].0 > switches[position].0 {
            switches.swap(position - 1, position);
            position -= 1;
        }
    }
}

/// Reads, forward in time, a power that is zero until its first `(time, value)` step.
#[derive(Clone)]
pub struct Steps<'a> {
    ahead: &'a [(Ticks, Watts)],
    pub value: Watts,
}

impl<'a> Steps<'a> {
    pub fn new(steps: &'a [(Ticks, Watts)]) -> Self {
        Self { ahead: steps, value: 0 }
    }

    /// Takes the steps up to and at `time`, and gives the time of the next.
    #[inline]
    pub fn advance(&mut self, time: Ticks) -> Ticks {
        while let [(at, value), rest @ ..] = self.ahead {
            if *at > time {
                return *at;
            }
            (self.value, self.ahead) = (*value, rest);
        }
        NEVER
    }

    /// The mean over an hour, which is not before any that has been read.
    #[inline]
    pub fn mean(&mut self, hour: Hour) -> Watts {
        let start = hour * HOUR;
        let end = (hour + 1) * HOUR;
        if self.advance(start) >= end { self.value } else { watts(self.energy(start..end)) }
    }

    /// The MWh in a stretch of time, which is not before any that has been read.
    pub fn energy(&mut self, mut time: Range<Ticks>) -> f64 {
        let mut energy = 0.0;
        while !time.is_empty() {
            let until = self.advance(time.start).min(time.end);
            energy +=
                megawatts(self.value) * hours(until - std::mem::replace(&mut time.start, until));
        }
        energy
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_radix_sort_agrees_with_the_standard_one() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for (count, time) in
            [(10, -5..5), (500, -5..900), (3000, -1 << 28..1 << 35), (900, 0..65_536)]
        {
            let mut switches: Vec<Switch> = (0..count)
                .map(|unit| {
                    Switch::new(rng.random_range(time.clone()), UnitIx::new(unit), rng.random())
                })
                .rev()
                .collect();
            let mut expected = switches.clone();
            expected.sort_by_key(|switch| (switch.time(), switch.component()));
            sort_spread(&mut switches, time, &mut Vec::new());
            assert_eq!(switches, expected);
        }
    }
}
