//! What the units give in each hour, at each of a few dozen prices.
//!
//! The supply rises in straight lines from one price to the next. A step of units with one cost is spread
//! over a narrow range of prices, so that the stores level the output within the step too. That saves starts.

use std::ops::Range;

use super::zones::Ties;
use crate::operating_plan::problem::{HourlyNeeds, PlanUnit, Problem};
use crate::operating_plan::supply_curve::{CostGroup, merge_groups};

/// Units with near costs share a step, if there would be more than this.
const MOST_STEPS: usize = 14;
/// A step is cut into parts, of which the whole fleet has about so many.
const PARTS: f64 = 24.0;
/// A step is spread over this share of its cost, either way.
const HALF_WIDTH: f64 = 0.01;
/// The prices above the dearest unit's, as multiples of it. Stores compete there for scarce energy.
const SCARCITY: [f64; 4] = [1.5, 4.0, 16.0, 64.0];

/// A market with few units still has this share of the fleet's elasticity.
const LEAST_SHARE: f64 = 0.05;

pub struct Market {
    /// Rising from 0.
    pub prices: Vec<f64>,
    /// By hour, and then by price.
    supply: Vec<f64>,
    /// Likewise what the ties bring, if this is one of several markets. Otherwise it is empty.
    pub imports: Vec<f64>,
    /// By hour: the load, less what the stores give.
    pub demand: Vec<f64>,
    /// The MW of a typical part, times this market's share of the fleet.
    part_mw: f64,
    /// By hour: where among the prices the demand was last met.
    places: Vec<f64>,
    /// The MW that are added to the supply for each place above that one, and taken off for each below.
    elasticity: f64,
}

impl Market {
    /// `year` is among the problem's hours. All markets of a problem have the same prices.
    pub fn new(
        problem: &Problem,
        year: Range<usize>,
        needs: &[HourlyNeeds],
        is_member: &dyn Fn(&PlanUnit) -> bool,
    ) -> Self {
        // A unit that is started for the purpose has its no-load and start costs too.
        let cost = |unit: &PlanUnit| match unit.is_always_on {
            true => unit.cost_per_mwh,
            false => unit.mean_cost_per_mwh,
        };
        let units = &problem.units;
        let priced = (0..units.len()).filter(|&unit| cost(&units[unit]) > 0.0);
        let group = |unit: usize| CostGroup::new(unit, &units[unit], cost(&units[unit]), 0.0);
        let steps = merge_groups(priced.map(group).collect(), MOST_STEPS);
        let part_mw = steps.iter().map(|step| step.capacity).sum::<f64>().max(1e-3) / PARTS;
        let points = points(&steps, part_mw);

        // Each hour has a place for what is free or cannot be avoided, and then one for each step.
        let width = steps.len() + 1;
        let mut place_of = vec![0; units.len()];
        for (step, place) in steps.iter().zip(1..) {
            step.units.iter().for_each(|&unit| place_of[unit] = place);
        }
        let mut offered = vec![0.0; year.len() * width];
        for (position, unit) in units.iter().enumerate().filter(|(_, unit)| is_member(unit)) {
            let capacities = unit.capacities(year.clone());
            for (capacity, offered) in capacities.into_iter().zip(offered.chunks_mut(width)) {
                let minimum = if unit.is_always_on { unit.minimum.min(capacity) } else { 0.0 };
                offered[0] += unit.availability * minimum;
                offered[place_of[position]] += unit.availability * (capacity - minimum);
            }
        }

        // Powers are rounded to watts later, which must not leave an hour short.
        let rounding_mw = 1e-4 + 1e-6 * units.len() as f64;
        let mut supply = Vec::with_capacity(year.len() * points.len());
        for offered in offered.chunks_mut(width) {
            offered[0] -= rounding_mw;
            for place in 1..width {
                offered[place] += offered[place - 1];
            }
            supply.extend(points.iter().map(|&PricePoint { place, share, .. }| {
                let before = offered[place.max(1) - 1];
                before + share * (offered[place] - before)
            }));
        }
        let prices = points.iter().map(|point| point.price).collect();
        let capacity = |counts: &dyn Fn(&PlanUnit) -> bool| {
            units
                .iter()
                .filter(|unit| cost(unit) > 0.0 && counts(unit))
                .map(|unit| unit.capacity)
                .sum::<f64>()
                .max(1e-3)
        };
        Self {
            prices,
            supply,
            imports: Vec::new(),
            demand: needs.iter().map(|hour| hour.load).collect(),
            part_mw: part_mw * (capacity(is_member) / capacity(&|_| true)).max(LEAST_SHARE),
            places: vec![0.0; year.len()],
            elasticity: 0.0,
        }
    }

    /// By hour and then by price, what the ties bring to one of the `markets`, with the others as they are.
    pub fn imports_of(area: usize, markets: &[Self], ties: &mut Ties<'_>, imports: &mut Vec<f64>) {
        let count = markets[area].prices.len();
        imports.resize(markets[area].supply.len(), 0.0);
        for (hour, imports) in imports.chunks_mut(count).enumerate() {
            ties.enter_hour(hour);
            let mut import_at = |place: usize| {
                ties.net_import(area, |other| markets[other].own_surplus(hour, place))
            };
            (imports[0], imports[count - 1]) = (import_at(0), import_at(count - 1));
            fill_rising(imports, 0, &mut import_at);
        }
    }

    #[inline]
    fn own_surplus(&self, hour: usize, place: usize) -> f64 {
        self.supply[hour * self.prices.len() + place]
            + self.elasticity * (place as f64 - self.places[hour])
            - self.demand[hour]
    }

    /// The cost of the dearest step.
    pub fn dearest(&self) -> f64 {
        self.prices[self.prices.len() - 1] / SCARCITY[SCARCITY.len() - 1]
    }

    /// Sets `surplus` to the supply at each price less the demand.
    #[inline(always)]
    pub fn surplus(&self, hour: usize, surplus: &mut [f64]) {
        let supply = &self.supply[hour * self.prices.len()..][..self.prices.len()];
        let offset = self.demand[hour] + self.elasticity * self.places[hour];
        for ((surplus, supply), place) in surplus.iter_mut().zip(supply).zip(0_i32..) {
            *surplus = supply + self.elasticity * f64::from(place) - offset;
        }
        let imports = self.imports.get(hour * self.prices.len()..).unwrap_or_default();
        surplus.iter_mut().zip(imports).for_each(|(surplus, import)| *surplus += import);
    }

    /// Moves each hour's price to where the demand is met. The supply then has a new elasticity, in
    /// parts for each place.
    pub fn follow(&mut self, elasticity: f64) {
        let mut surplus = vec![0.0; self.prices.len()];
        for hour in 0..self.demand.len() {
            self.surplus(hour, &mut surplus);
            // The stores leave the demand just at a step, and then the price is somewhere below it.
            let above = surplus.partition_point(|&mw| mw < -1e-6);
            self.places[hour] = match surplus.get(above) {
                None => (above - 1) as f64,
                Some(_) if above == 0 => 0.0,
                Some(&mw) => above as f64 - (mw / (mw - surplus[above - 1])).max(0.0),
            };
        }
        self.elasticity = elasticity * self.part_mw;
    }
}

/// Fills in `values` that never fall, of which the first and the last are known. They begin at place `first`.
fn fill_rising(values: &mut [f64], first: usize, value_at: &mut impl FnMut(usize) -> f64) {
    let &mut [lowest, _, .., highest] = values else { return };
    if highest - lowest < 1e-6 {
        let last = values.len() - 1;
        return values[..last].fill(lowest);
    }
    let middle = values.len() / 2;
    values[middle] = value_at(first + middle);
    fill_rising(&mut values[..=middle], first, value_at);
    fill_rising(&mut values[middle..], first + middle, value_at);
}

/// A price, at which all places before one are used, and a share of that one.
struct PricePoint {
    price: f64,
    place: usize,
    share: f64,
}

fn points(steps: &[CostGroup], part_mw: f64) -> Vec<PricePoint> {
    let mut points = vec![PricePoint { price: 0.0, place: 0, share: 1.0 }];
    let cost = |place: usize| match place {
        0 => 0.0,
        _ => steps.get(place - 1).map_or(f64::INFINITY, |step| step.energy_cost),
    };
    for (step, place) in steps.iter().zip(1..) {
        let gap = (cost(place) - cost(place - 1)).min(cost(place + 1) - cost(place));
        let half_width = (HALF_WIDTH * cost(place)).min(gap / 3.0);
        let parts = (step.capacity / part_mw).round().max(1.0);
        points.extend((0..=parts as u32).map(|part| f64::from(part) / parts).map(|share| {
            PricePoint { price: cost(place) + half_width * (2.0 * share - 1.0), place, share }
        }));
    }
    let dearest = steps.last().map_or(1.0, |step| step.energy_cost);
    let scarce =
        |factor: f64| PricePoint { price: factor * dearest, place: steps.len(), share: 1.0 };
    points.extend(SCARCITY.map(scarce));
    points
}
