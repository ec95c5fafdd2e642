//! The capacity outage probability table (COPT): the distribution of the available capacity of two-state units of constant size.
//!
//! Each state carries its probability `p` and its flow `p (Σ_down μ - Σ_up λ)`. Summed over a set of
//! states that no failure can leave, the flows inside cancel, and what remains is the frequency of
//! leaving the set, which is that of entering it. Flows convolve by the product rule.
//!
//! Well-being needs the largest available unit, so there is a table for each size that it can have.

use std::ops::{Add, Mul};

use girante_model::ordering::Order;
use girante_model::{Outages, Unit, Watts};

/// States and classes less likely than this are dropped.
pub const NEGLIGIBLE: f64 = 1e-18;
const MAX_CELLS: Watts = 1 << 18;

#[derive(Clone, Copy, Debug, Default)]
pub struct Weight {
    pub probability: f64,
    /// Per hour.
    pub flow: f64,
}

impl Weight {
    pub const CERTAIN: Self = Self::plain(1.0);

    pub const fn plain(probability: f64) -> Self {
        Self { probability, flow: 0.0 }
    }

    /// Down, then up.
    fn of_states(outages: Option<Outages>) -> [Self; 2] {
        let Some(outages) = outages else { return [Self::default(), Self::CERTAIN] };
        let down = outages.unavailability();
        let flow = 1.0 / (outages.mttf_h + outages.mttr_h);
        [Self { probability: down, flow }, Self { probability: 1.0 - down, flow: -flow }]
    }
}

impl Add for Weight {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { probability: self.probability + other.probability, flow: self.flow + other.flow }
    }
}

impl Mul for Weight {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self {
            probability: self.probability * other.probability,
            flow: self.flow * other.probability + self.probability * other.flow,
        }
    }
}

pub struct CapacityTable {
    step: f64,
    /// Whether every capacity is a multiple of the step. If not, each is split between the two
    /// nearest multiples so as to keep its mean.
    pub is_exact: bool,
    /// By rising size.
    pub classes: Vec<Class>,
}

/// The states whose largest available unit has one size.
pub struct Class {
    pub largest: f64,
    /// For each cell and one more, sums over all lower cells.
    pub below: Vec<Cumulative>,
}

#[derive(Clone, Copy, Default)]
pub struct Cumulative {
    pub weight: Weight,
    /// The sum of probability times capacity.
    pub moment: f64,
}

impl CapacityTable {
    /// The cells in a table of these units.
    pub fn cells(units: &[&Unit]) -> usize {
        let (step, _) = grid(units, MAX_CELLS);
        units.iter().map(|unit| (unit.capacity + step - 1) / step).sum::<Watts>() as usize + 1
    }

    pub fn new(mut units: Vec<&Unit>) -> Self {
        units.retain(|unit| unit.capacity > 0);
        units.order_by_key(|unit| unit.capacity);
        let (step, is_exact) = grid(&units, MAX_CELLS);
        let cells = Self::cells(&units);

        // For each unit, that it and all after it are down.
        let mut rest_down = vec![Weight::CERTAIN; units.len() + 1];
        for (position, unit) in units.iter().enumerate().rev() {
            rest_down[position] = rest_down[position + 1] * Weight::of_states(unit.outages)[0];
        }
        let mut classes: Vec<(Watts, Vec<Weight>)> = Vec::new();
        let mut add_to_class = |size: Watts, states: &[Weight], larger_down: Weight| {
            if larger_down.probability > NEGLIGIBLE {
                if classes.last().is_none_or(|&(last, _)| last != size) {
                    classes.push((size, vec![Weight::default(); cells]));
                }
                let sums = classes.last_mut().into_iter().flat_map(|(_, sums)| sums);
                sums.zip(states).for_each(|(sum, &state)| *sum = *sum + state * larger_down);
            }
        };

        let mut so_far = vec![Weight::CERTAIN];
        add_to_class(0, &so_far, rest_down[0]);
        for (position, unit) in units.iter().enumerate() {
            let [down, up] = Weight::of_states(unit.outages);
            let mut next = shifted(&so_far, unit.capacity, step, up);
            add_to_class(unit.capacity, &next, rest_down[position + 1]);
            next.iter_mut().zip(&so_far).for_each(|(sum, &state)| *sum = *sum + state * down);
            so_far = next;
        }
        let classes =
            classes.into_iter().map(|(size, states)| Class::new(size, &states, step)).collect();
        Self { step: step as f64, is_exact, classes }
    }

    /// The position in a class's sums of the capacities strictly below `watts`.
    #[inline]
    pub fn position(&self, watts: f64) -> usize {
        let cells = (watts / self.step).clamp(0.0, (self.classes[0].below.len() - 1) as f64);
        let floor = cells as u32;
        floor as usize + usize::from(f64::from(floor) < cells)
    }
}

impl Class {
    fn new(largest: Watts, states: &[Weight], step: Watts) -> Self {
        let mut below = vec![Cumulative::default()];
        for (cell, &state) in states.iter().enumerate() {
            let Cumulative { weight, moment } = below[cell];
            let capacity = (cell as Watts * step) as f64;
            below.push(Cumulative {
                weight: weight + state,
                moment: moment + state.probability * capacity,
            });
        }
        Self { largest: largest as f64, below }
    }
}

/// The states with one more unit up.
fn shifted(states: &[Weight], capacity: Watts, step: Watts, up: Weight) -> Vec<Weight> {
    let cells = (capacity / step) as usize;
    let excess = (capacity % step) as f64 / step as f64;
    let mut result = vec![Weight::default(); states.len() + cells + usize::from(excess > 0.0)];
    for (shift, share) in [(cells, 1.0 - excess), (cells + 1, excess)] {
        let weight = up * Weight::plain(share);
        result[shift..]
            .iter_mut()
            .zip(states)
            .for_each(|(sum, &state)| *sum = *sum + state * weight);
    }
    result
}

/// The capacities' greatest common divisor, or a round step if that would give too many cells.
pub fn grid(units: &[&Unit], max_cells: Watts) -> (Watts, bool) {
    let divisor = units.iter().fold(0, |mut a, unit| {
        let mut b = unit.capacity;
        while b > 0 {
            (a, b) = (b, a % b);
        }
        a
    });
    let finest = units.iter().map(|unit| unit.capacity).sum::<Watts>() / max_cells;
    if divisor >= finest {
        return (divisor.max(1), true);
    }
    let decade = Watts::pow(10, finest.ilog10());
    let round = [1, 2, 5].map(|factor| factor * decade).into_iter().find(|&step| step >= finest);
    (round.unwrap_or(10 * decade), false)
}
