//! The cheapest schedule of one store for a whole year, by dynamic programming on the value of its energy.
//!
//! If a stored MWh is worth `value`, the store trades in each hour until the price is at one of these.
//!
//! ```text
//! it charges       below  value * charge efficiency
//! it passes inflow above  value * charge efficiency + cost
//! it discharges    above  value / discharge efficiency + cost
//! ```
//!
//! That gives the hour's `gain(value)` in level. A forward pass then finds, for some dozens of values, the
//! best level to have if energy is worth that much afterwards:
//!
//! ```text
//! level(t, value) = clamp(level(t - 1, value) + gain(t, value), floor(t), ceiling(t))
//! ```
//!
//! Energy has no value after the year, which gives the last level. A backward pass reads off the others.

use super::market::Market;
use super::terms::{PlanStore, StoreLimits};
use crate::processor::Processor;

/// A smaller output in MW is rounding.
const STILL_MW: f64 = 1e-5;

/// With more self-discharge, the value of energy drifts from hour to hour, and needs finer steps.
const FAST_LEAK: f64 = 1e-3;

/// A store's schedule.
#[derive(Clone)]
pub struct Trade(pub Vec<TradedHour>);

#[derive(Clone, Copy, Default)]
pub struct TradedHour {
    /// What it gives to the grid, less what it takes.
    pub output: f64,
    /// At the end of the hour.
    pub level_mwh: f64,
    /// Of a stored MWh.
    pub value: f64,
    /// Whether it lets inflow go, to keep below a ceiling.
    pub spills: bool,
}

impl Trade {
    pub fn idle(hours: usize) -> Self {
        Self(vec![TradedHour::default(); hours])
    }

    pub fn add_to(&self, totals: &mut [f64], sign: f64) {
        totals.iter_mut().zip(&self.0).for_each(|(total, hour)| *total += sign * hour.output);
    }
}

/// A place among rising numbers, which may lie between two of them.
#[derive(Clone, Copy, PartialEq)]
struct Place {
    below: usize,
    share: f64,
}

impl Place {
    /// Beyond the ends, it is the nearer end. There are at least two numbers.
    fn of(number: f64, among: &[f64]) -> Self {
        let below = among.partition_point(|&other| other <= number).clamp(1, among.len() - 1) - 1;
        let share = (number - among[below]) / (among[below + 1] - among[below]);
        Self { below, share: share.clamp(0.0, 1.0) }
    }

    #[inline(always)]
    fn read(self, numbers: &[f64]) -> f64 {
        let pair = &numbers[self.below..self.below + 2];
        pair[0] + self.share * (pair[1] - pair[0])
    }
}

/// Buffers that all stores share.
#[derive(Default)]
pub struct Trader {
    /// Rising from 0. The last stands for any value: the store then gives nothing, even to a shortfall.
    values: Vec<f64>,
    /// For each value: where charging, passing inflow and discharging begin, among the market's prices.
    thresholds: [Vec<Place>; 3],
    /// For each value: what a MWh must be worth an hour before, as some of it leaks away.
    earlier: Vec<Place>,
    /// By hour, and then by value: the level before it is clamped.
    levels: Vec<f64>,
}

impl Trader {
    /// The market's demand is what the other stores leave of the load.
    pub fn solve(&mut self, store: &PlanStore, market: &Market, trade: &mut Trade) {
        self.choose_values(store, market);
        self.levels.resize(store.hours.len() * self.values.len(), 0.0);
        Processor::detect().run(
            #[inline(always)]
            || self.go_forward(store, market, trade),
        );
        self.go_backward(store, trade);
    }

    /// Those at which the store's thresholds meet the market's prices.
    fn choose_values(&mut self, store: &PlanStore, market: &Market) {
        let PlanStore { charge_efficiency, discharge_efficiency, cost_per_mwh, .. } = *store;
        let takes_in = store.hours.iter().any(|limits| limits.charge + limits.inflow > 0.0);
        let has_inflow = store.hours.iter().any(|limits| limits.inflow > 0.0);
        self.values.clear();
        for price in &market.prices {
            self.values.push(((price - cost_per_mwh) * discharge_efficiency).max(0.0));
            self.values.extend(takes_in.then_some(price / charge_efficiency));
            let for_inflow = (price - cost_per_mwh) / charge_efficiency;
            self.values.extend((has_inflow && for_inflow > 0.0).then_some(for_inflow));
        }
        if store.self_discharge > FAST_LEAK {
            let falling =
                std::iter::successors(Some(market.dearest() * 1.5), |value| Some(value / 1.04));
            self.values
                .extend(falling.take_while(|&value| value > market.prices[1] / 2.0).take(150));
        }
        self.values.sort_unstable_by(f64::total_cmp);
        self.values.dedup();
        self.values.push(2.0 * self.values[self.values.len() - 1] + 1.0);
        let places = |factor: f64, added: f64, among: &[f64]| {
            Vec::from_iter(self.values.iter().map(|value| Place::of(value * factor + added, among)))
        };
        self.thresholds = [
            places(charge_efficiency, 0.0, &market.prices),
            places(charge_efficiency, cost_per_mwh, &market.prices),
            places(1.0 / discharge_efficiency, cost_per_mwh, &market.prices),
        ];
        let count = self.values.len();
        self.earlier = places(1.0 - store.self_discharge, 0.0, &self.values);
        self.earlier[count - 1] = Place { below: count - 2, share: 1.0 };
    }

    /// Leaves in `trade` the overflow that finds a load.
    #[inline(always)]
    fn go_forward(&mut self, store: &PlanStore, market: &Market, trade: &mut Trade) {
        let count = self.values.len();
        let [for_charge, for_inflow, for_discharge] = &self.thresholds;
        let twins = [for_inflow == for_charge, for_discharge == for_inflow];
        let mut at_prices = vec![0.0; market.prices.len()];
        let [mut to_charge, mut to_pass, mut to_draw] = [(); 3].map(|()| vec![0.0; count]);
        let mut before = vec![store.initial_mwh; count];
        let mut unshifted = before.clone();
        let kept_share = 1.0 - store.self_discharge;
        let per_drawn = 1.0 / store.discharge_efficiency;
        for (hour, (limits, levels)) in
            store.hours.iter().zip(self.levels.chunks_mut(count)).enumerate()
        {
            market.surplus(hour, &mut at_prices);
            let overflow = (-at_prices[0]).clamp(0.0, limits.overflow);
            trade.0[hour].output = overflow;
            read_all(for_charge, &at_prices, &mut to_charge);
            if twins[0] {
                to_pass.copy_from_slice(&to_charge);
            } else {
                read_all(for_inflow, &at_prices, &mut to_pass);
            }
            if twins[1] {
                to_draw.copy_from_slice(&to_pass);
            } else {
                read_all(for_discharge, &at_prices, &mut to_draw);
            }
            (to_pass[count - 1], to_draw[count - 1]) = (f64::MAX, f64::MAX);
            if limits.is_renewed {
                before.fill(store.capacity_mwh);
            } else if store.self_discharge > 0.0 {
                std::mem::swap(&mut before, &mut unshifted);
                read_all(&self.earlier, &unshifted, &mut before);
            }

            let power = limits.power - limits.overflow;
            let most_passed = limits.inflow.min(power);
            let most_drawn = limits.most_out.min(power - most_passed);
            let surpluses = to_charge.iter().zip(&to_pass).zip(&to_draw);
            for ((level, before), ((to_charge, to_pass), to_draw)) in
                levels.iter_mut().zip(&before).zip(surpluses)
            {
                let charge = between(*to_charge, 0.0, limits.charge);
                let passed = between(-to_pass - overflow, 0.0, most_passed);
                let drawn = between(-to_draw - overflow - passed, 0.0, most_drawn);
                let gain =
                    store.charge_efficiency * (limits.inflow - passed + charge) - per_drawn * drawn;
                *level = kept_share * before + gain;
            }
            let [floor, ceiling] = bounds(limits, levels);
            for (before, &level) in before.iter_mut().zip(&*levels) {
                *before = between(level, floor, ceiling);
            }
        }
    }

    fn unclamped(&self, hour: usize) -> &[f64] {
        &self.levels[hour * self.values.len()..][..self.values.len()]
    }

    /// The best level at the start of an hour, for the value at this position.
    fn level_before(&self, store: &PlanStore, hour: usize, position: usize) -> f64 {
        if store.hours[hour].is_renewed {
            return store.capacity_mwh;
        }
        let Some(before) = hour.checked_sub(1) else { return store.initial_mwh };
        let levels = self.unclamped(before);
        let [floor, ceiling] = bounds(&store.hours[before], levels);
        let level = |position: usize| between(levels[position], floor, ceiling);
        if store.self_discharge == 0.0 {
            return level(position);
        }
        let Place { below, share } = self.earlier[position];
        level(below) + share * (level(below + 1) - level(below))
    }

    fn go_backward(&self, store: &PlanStore, trade: &mut Trade) {
        let kept_share = 1.0 - store.self_discharge;
        let last = store.hours.len() - 1;
        let (mut below, mut level) = (0, 0.0);
        for hour in (0..=last).rev() {
            let (limits, levels) = (&store.hours[hour], self.unclamped(hour));
            if hour == last || store.hours[hour + 1].is_renewed {
                let [floor, ceiling] = bounds(limits, levels);
                (below, level) = (0, between(levels[0], floor, ceiling));
            }
            // The value changes only where the level is at a bound, so the search begins at the last one.
            while below + 2 < levels.len() && levels[below + 1] < level {
                below += 1;
            }
            while below > 0 && levels[below] > level {
                below -= 1;
            }
            let rise = levels[below + 1] - levels[below];
            let share =
                if rise > 0.0 { ((level - levels[below]) / rise).clamp(0.0, 1.0) } else { 0.0 };
            let [lower, upper] =
                [below, below + 1].map(|place| self.level_before(store, hour, place));
            let mut start = lower + share * (upper - lower);
            let mut gain = level - kept_share * start;
            let mut spills = false;
            if level < levels[0] {
                // Even at no value, energy is left over. The store takes in less, as late as it can.
                let wanted = levels[0] - kept_share * start;
                if hour > 0 && !limits.is_renewed && kept_share > 0.0 {
                    let [floor, _] = bounds(&store.hours[hour - 1], self.unclamped(hour - 1));
                    start = start.min(((level - wanted.min(0.0)) / kept_share).max(floor));
                }
                gain = level - kept_share * start;
                let without_charge = wanted.min(store.charge_efficiency * limits.inflow);
                spills = gain < without_charge - STILL_MW;
                gain = gain.max(without_charge);
            }
            let traded = &mut trade.0[hour];
            let output = traded.output + output_for(gain, store, limits);
            *traded = TradedHour {
                output: if output.abs() < STILL_MW { 0.0 } else { output },
                level_mwh: level,
                value: Place { below, share }.read(&self.values),
                spills,
            };
            level = start;
        }
    }
}

/// The floor gives way if the store cannot reach it.
#[inline(always)]
fn bounds(limits: &StoreLimits, levels: &[f64]) -> [f64; 2] {
    [limits.floor_mwh.min(levels[levels.len() - 1]).min(limits.ceiling_mwh), limits.ceiling_mwh]
}

/// The output with which the level gains so much in an hour, before its leak.
fn output_for(gain_mwh: f64, store: &PlanStore, limits: &StoreLimits) -> f64 {
    let forgone = limits.inflow - gain_mwh / store.charge_efficiency;
    let passed = forgone.min(limits.inflow).min(limits.power - limits.overflow);
    passed + (forgone - passed) * store.charge_efficiency * store.discharge_efficiency
}

#[inline(always)]
fn read_all(places: &[Place], numbers: &[f64], read: &mut [f64]) {
    for (read, place) in read.iter_mut().zip(places) {
        *read = place.read(numbers);
    }
}

/// Unlike `f64::clamp`, this is two instructions.
#[inline(always)]
fn between(number: f64, least: f64, most: f64) -> f64 {
    let number = if number > least { number } else { least };
    if number < most { number } else { most }
}
