//! Discrete distributions of whatever changes from hour to hour.
//!
//! A probability mass holds one state's power on both sides of the start of an hour, which is what the
//! frequency of entries at that instant needs. Probability masses are exact until there are too many of them.
//! Then neighbours merge into their centre of probability, which keeps every mean.

use std::borrow::Cow;
use std::cell::Cell;

use super::capacity_table::{NEGLIGIBLE, Weight};

#[derive(Clone, Copy, Debug, Default)]
pub struct ProbabilityMass {
    pub weight: Weight,
    /// The power in watts, before and after the start of the hour.
    pub power: [f64; 2],
    /// The largest unit, before and after.
    pub largest: [f64; 2],
}

impl ProbabilityMass {
    /// The joint state of two independent ones.
    pub fn plus(&self, other: &Self) -> Self {
        Self {
            weight: self.weight * other.weight,
            power: [0, 1].map(|side| self.power[side] + other.power[side]),
            largest: [0, 1].map(|side| self.largest[side].max(other.largest[side])),
        }
    }

    /// This state, scaled by the factor that `other` holds as its power.
    pub fn times(&self, other: &Self) -> Self {
        let scale = |values: [f64; 2]| values.map(|value| value * other.power[1]);
        Self {
            weight: self.weight * other.weight,
            power: scale(self.power),
            largest: scale(self.largest),
        }
    }
}

/// Combines distributions within a limit on their size, and remembers whether that cost anything.
pub struct Budget {
    masses: usize,
    /// The limit on a distribution that is only to be evaluated, not combined again.
    at_last: usize,
    has_merged: Cell<bool>,
    /// How many pairs of probability masses have been joined.
    pub joined: Cell<usize>,
}

impl Budget {
    pub fn new(masses: usize) -> Self {
        Self {
            masses: masses.clamp(128, 1 << 14),
            at_last: masses.clamp(128, 1 << 18),
            has_merged: Cell::new(false),
            joined: Cell::new(0),
        }
    }

    pub fn has_merged(&self) -> bool {
        self.has_merged.get()
    }

    /// The joint distribution of two independent ones.
    pub fn combine(
        &self,
        a: &[ProbabilityMass],
        b: &[ProbabilityMass],
        join: impl Fn(&ProbabilityMass, &ProbabilityMass) -> ProbabilityMass,
    ) -> Vec<ProbabilityMass> {
        self.merge(self.pairs(a, b, 16 * self.masses, join), self.masses).into_owned()
    }

    /// Like [`combine`](Self::combine), for a result that is only to be evaluated. `b` is smooth, so
    /// it loses less by merging than `a` would.
    pub fn combine_last(
        &self,
        a: &[ProbabilityMass],
        b: &[ProbabilityMass],
        join: impl Fn(&ProbabilityMass, &ProbabilityMass) -> ProbabilityMass,
    ) -> Vec<ProbabilityMass> {
        let most = (16 * self.masses).max(2 * self.at_last);
        let b = self.merge(b, (most / a.len()).max(128));
        let pairs = self.pairs(a, &b, most, join);
        // Merging a probability mass takes half as long as evaluating it, so a small cut gains nothing.
        if pairs.len() <= 2 * self.at_last {
            pairs
        } else {
            self.merge(pairs, self.at_last).into_owned()
        }
    }

    /// Merges `a` and `b` so that they make at most so many `pairs`.
    fn pairs(
        &self,
        a: &[ProbabilityMass],
        b: &[ProbabilityMass],
        pairs: usize,
        join: impl Fn(&ProbabilityMass, &ProbabilityMass) -> ProbabilityMass,
    ) -> Vec<ProbabilityMass> {
        let a = self.merge(a, (pairs / b.len()).max(pairs.isqrt()));
        let b = self.merge(b, pairs / a.len());
        self.joined.update(|joined| joined + a.len() * b.len());
        let mut joint = Vec::with_capacity(a.len() * b.len());
        for a in a.iter() {
            let masses = b.iter().map(|b| join(a, b));
            joint.extend(masses.filter(|mass| mass.weight.probability > NEGLIGIBLE));
        }
        joint
    }

    fn merge<'m>(
        &self,
        masses: impl Into<Cow<'m, [ProbabilityMass]>>,
        most: usize,
    ) -> Cow<'m, [ProbabilityMass]> {
        let masses = masses.into();
        if masses.len() <= most {
            return masses;
        }
        let coordinates = |mass: &ProbabilityMass| {
            [mass.largest[1], mass.power[1] - mass.power[0], mass.power[1]]
        };
        let mut low = [f64::MAX; 3];
        let mut high = [f64::MIN; 3];
        for point in masses.iter().map(coordinates) {
            low = [0, 1, 2].map(|axis| low[axis].min(point[axis]));
            high = [0, 1, 2].map(|axis| high[axis].max(point[axis]));
        }
        let cell_of = |mass: &ProbabilityMass, axis: usize, cells: usize| {
            let share = (coordinates(mass)[axis] - low[axis]) / (high[axis] - low[axis]);
            ((share * cells as f64) as u32 as usize).min(cells - 1)
        };
        // The power in the hour matters most. The other axes are cut into a few layers, and those
        // that hold any probability masses share the cells.
        let [by_largest, by_change] = [most / 32, most / 256].map(|cells| cells.clamp(1, 16));
        let layer_of = |mass: &ProbabilityMass| {
            cell_of(mass, 0, by_largest) * by_change + cell_of(mass, 1, by_change)
        };
        let mut numbers = vec![None; by_largest * by_change];
        let mut count = 0;
        let mut number = |layer: usize| {
            *numbers[layer].get_or_insert_with(|| {
                count += 1;
                count - 1
            })
        };
        let layers: Vec<usize> = masses.iter().map(layer_of).map(&mut number).collect();
        let by_power = most / count;

        let mut merged = vec![ProbabilityMass::default(); most];
        for (mass, layer) in masses.iter().zip(layers) {
            let cell = layer * by_power + cell_of(mass, 2, by_power);
            let centre = &mut merged[cell];
            if centre.weight.probability == 0.0 {
                *centre = *mass;
                continue;
            }
            // A running mean leaves equal probability masses exactly where they are.
            centre.weight = centre.weight + mass.weight;
            let share = mass.weight.probability / centre.weight.probability;
            for (mean, value) in
                [(&mut centre.power, mass.power), (&mut centre.largest, mass.largest)]
            {
                self.has_merged.set(self.has_merged.get() || *mean != value);
                *mean = [0, 1].map(|side| mean[side] + share * (value[side] - mean[side]));
            }
        }
        merged.retain(|mass| mass.weight.probability > 0.0);
        merged.into()
    }

    /// The product of factors `max(0, 1 + σ Z)`, one for each deviation, as each probability mass's power.
    /// `with` is how many probability masses it is to be combined with.
    pub fn factors(&self, deviations: &[f64], with: usize) -> Vec<ProbabilityMass> {
        const REACH: f64 = 6.5;
        let pairs = 16 * self.masses;
        let most = (pairs / with).max(pairs.isqrt()).min(self.masses);
        let mut factors =
            vec![ProbabilityMass { weight: Weight::CERTAIN, power: [1.0; 2], largest: [0.0; 2] }];
        for &deviation in deviations.iter().filter(|&&deviation| deviation > 0.0) {
            let cells = if factors.len() == 1 { most.max(1024) } else { 256 };
            let edge = |cell: usize| REACH * (2.0 * cell as f64 / cells as f64 - 1.0);
            let normal = (0..cells).map(|cell| {
                let tail = |z: f64| libm::erfc(z / std::f64::consts::SQRT_2) / 2.0;
                let factor = (1.0 + deviation * (edge(cell) + edge(cell + 1)) / 2.0).max(0.0);
                let weight = Weight::plain(tail(edge(cell)) - tail(edge(cell + 1)));
                ProbabilityMass { weight, power: [factor; 2], largest: [0.0; 2] }
            });
            let normal: Vec<ProbabilityMass> = normal.collect();
            factors = factors
                .iter()
                .flat_map(|so_far| normal.iter().map(|next| so_far.times(next)))
                .collect();
            factors.retain(|mass| mass.weight.probability > 1e-13);
            self.has_merged.set(true);
        }

        // Merging loses the spread within each cell, which would thin the tails: put it back.
        let mean: f64 = factors.iter().map(|mass| mass.weight.probability * mass.power[1]).sum();
        let variance = |masses: &[ProbabilityMass]| {
            masses
                .iter()
                .map(|mass| mass.weight.probability * (mass.power[1] - mean).powi(2))
                .sum::<f64>()
        };
        let mut merged = self.merge(&factors[..], most).into_owned();
        if merged.len() > 1 {
            let stretch = (variance(&factors) / variance(&merged)).sqrt();
            for mass in &mut merged {
                mass.power = [(mean + (mass.power[1] - mean) * stretch).max(0.0); 2];
            }
        }
        merged
    }
}
