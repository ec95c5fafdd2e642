//! The energy cost of an hour, and how it changes when one unit is switched on or off.
//!
//! Above its minimum, each unit that is on offers its headroom at its energy cost. Units with nearly
//! the same cost share a *step* of the curve, so the work does not grow with the size of the fleet.

use super::problem::PlanUnit;

/// One for each bit of a word. The first step is below all units, and the last is above them.
const STEPS: usize = 64;
const TOP: usize = STEPS - 1;

/// The costs of the steps, which all hours share.
pub struct CostSteps {
    /// Of the steps that hold units.
    count: usize,
    /// By unit.
    pub step_of: Vec<usize>,
    /// The energy cost of each step, less its cost of holding reserve.
    energy: [f64; STEPS],
    /// `None` if it costs nothing to hold reserve.
    reserve: Option<[f64; STEPS]>,
}

/// Units that share a step.
pub struct CostGroup {
    pub units: Vec<usize>,
    pub capacity: f64,
    /// Means, weighted by capacity.
    pub energy_cost: f64,
    reserve_cost: f64,
}

impl CostGroup {
    /// Of the one unit at this position.
    pub fn new(position: usize, unit: &PlanUnit, energy_cost: f64, reserve_cost: f64) -> Self {
        Self { units: vec![position], capacity: unit.capacity.max(1e-6), energy_cost, reserve_cost }
    }

    /// How much it would distort the curve to make one step of both.
    fn distance(&self, other: &Self) -> f64 {
        let gap =
            other.energy_cost - self.energy_cost + (other.reserve_cost - self.reserve_cost).abs();
        let level = self.energy_cost.abs() + other.energy_cost.abs() + gap;
        if gap > 0.0 { gap / level * self.capacity.min(other.capacity) } else { 0.0 }
    }

    fn absorb(&mut self, other: Self) {
        self.capacity += other.capacity;
        let share = other.capacity / self.capacity;
        self.energy_cost += share * (other.energy_cost - self.energy_cost);
        self.reserve_cost += share * (other.reserve_cost - self.reserve_cost);
        self.units.extend(other.units);
    }
}

/// Joins those with one cost, and then the nearest until so many are left. Gives them by rising cost.
pub fn merge_groups(mut groups: Vec<CostGroup>, most: usize) -> Vec<CostGroup> {
    groups.sort_by(|a, b| a.energy_cost.total_cmp(&b.energy_cost));
    let mut distances = Vec::from_iter(groups.windows(2).map(|pair| pair[0].distance(&pair[1])));
    while let Some(nearest) =
        (0..distances.len()).min_by(|&a, &b| distances[a].total_cmp(&distances[b]))
        && (groups.len() > most || distances[nearest] == 0.0)
    {
        let other = groups.remove(nearest + 1);
        groups[nearest].absorb(other);
        distances.remove(nearest);
        for left in nearest.saturating_sub(1)..distances.len().min(nearest + 1) {
            distances[left] = groups[left].distance(&groups[left + 1]);
        }
    }
    groups
}

impl CostSteps {
    /// The value of energy when even the minimum outputs are too much.
    pub fn lowest_cost(&self) -> f64 {
        self.energy[0]
    }

    /// The cost at which a unit offers its headroom.
    pub fn cost_of(&self, unit: usize) -> f64 {
        self.energy[self.step_of[unit]]
    }

    pub fn new(units: &[PlanUnit]) -> Self {
        let group = |(position, unit): (usize, &PlanUnit)| {
            CostGroup::new(position, unit, unit.cost_per_mwh, unit.reserve_cost_per_mwh)
        };
        let groups = merge_groups(units.iter().enumerate().map(group).collect(), STEPS - 2);

        let mut step_of = vec![0; units.len()];
        let mut energy = [0.0; STEPS];
        let mut reserve = [0.0; STEPS];
        for (group, step) in groups.iter().zip(1..) {
            group.units.iter().for_each(|&unit| step_of[unit] = step);
            energy[step] = group.energy_cost - group.reserve_cost;
            reserve[step] = group.reserve_cost;
        }
        energy[0] = energy[1].min(0.0);
        let has_reserve_costs = reserve.iter().any(|&cost| cost > 0.0);
        Self { count: groups.len(), step_of, energy, reserve: has_reserve_costs.then_some(reserve) }
    }
}

/// A point on the curve: so many MW into a step.
#[derive(Clone, Copy)]
struct CurvePoint {
    step: usize,
    used: f64,
}

/// A change in what one unit offers.
#[derive(Clone, Copy)]
pub struct Change {
    pub step: usize,
    pub minimum: f64,
    pub headroom: f64,
}

/// The curve of one hour.
#[derive(Clone)]
pub struct SupplyCurve {
    /// Where the load ends, and where the reserve above it ends.
    load: CurvePoint,
    reserve: CurvePoint,
    /// A bit for each step that may have headroom.
    filled: u64,
    /// The energy cost beyond the last unit.
    pub top_cost: f64,
    headroom: [f64; STEPS],
}

impl SupplyCurve {
    /// With no unit on.
    pub fn new(load: f64, reserve: f64) -> Self {
        let mut headroom = [0.0; STEPS];
        headroom[TOP] = f64::INFINITY;
        Self {
            load: CurvePoint { step: TOP, used: load },
            reserve: CurvePoint { step: TOP, used: load + reserve },
            filled: 1 | 1 << TOP,
            top_cost: 0.0,
            headroom,
        }
    }

    /// The least that one more MWh would cost, and the most that one less would save. `None` if
    /// reserve has a cost, as one price then tells too little.
    #[inline(always)]
    pub fn price_range(&self, steps: &CostSteps) -> Option<[f64; 2]> {
        let dearest = self.load.step.min((self.filled & !(1 << TOP)).ilog2() as usize);
        let cost = steps.energy[dearest];
        let range = if self.load.step == TOP {
            [self.top_cost, cost.max(self.top_cost)]
        } else {
            [cost.min(self.top_cost), cost]
        };
        steps.reserve.is_none().then_some(range)
    }

    /// By how many MW the load exceeds what the units that are on would give at this price.
    pub fn shortage_at(&self, price: f64, steps: &CostSteps) -> f64 {
        let CurvePoint { step, used } = self.load;
        let first_idle = 1 + steps.energy[1..=steps.count].partition_point(|&cost| cost < price);
        if step >= first_idle {
            used + self.headroom[first_idle..step].iter().sum::<f64>()
        } else {
            used - self.headroom[step..first_idle].iter().sum::<f64>()
        }
    }

    /// What a change would add to the cost of the energy above the minimums, and of the reserve.
    #[inline(always)]
    pub fn cost_of(&self, change: Change, steps: &CostSteps) -> f64 {
        let (_, energy) = self.moved(self.load, change, &steps.energy, self.top_cost);
        match &steps.reserve {
            None => energy,
            Some(costs) => energy + self.moved(self.reserve, change, costs, 0.0).1,
        }
    }

    /// Makes a change, and gives its [cost](Self::cost_of).
    pub fn apply(&mut self, change: Change, steps: &CostSteps) -> f64 {
        let (energy, mut reserve);
        (self.load, energy) = self.moved(self.load, change, &steps.energy, self.top_cost);
        reserve = 0.0;
        if let Some(costs) = &steps.reserve {
            (self.reserve, reserve) = self.moved(self.reserve, change, costs, 0.0);
        }
        self.headroom[change.step] += change.headroom;
        if self.headroom[change.step] > 1e-7 {
            self.filled |= 1 << change.step;
        } else {
            self.headroom[change.step] = 0.0;
            self.filled &= !(1 << change.step);
        }
        energy + reserve
    }

    /// Where a point lies after a change, and what that adds to the area under `costs` up to it.
    #[inline(always)]
    fn moved(
        &self,
        from: CurvePoint,
        change: Change,
        costs: &[f64; STEPS],
        top_cost: f64,
    ) -> (CurvePoint, f64) {
        let cost = |step: usize| if step == TOP { top_cost } else { costs[step % STEPS] };
        let size = |step: usize| {
            self.headroom[step % STEPS] + if step == change.step { change.headroom } else { 0.0 }
        };
        let filled = self.filled | 1 << change.step;
        let CurvePoint { mut step, mut used } = from;
        let mut added = -cost(step) * used;
        used -= change.minimum;
        if change.step < step {
            used -= change.headroom;
            added += cost(change.step) * change.headroom;
        }
        while used > size(step) {
            used -= size(step);
            added += cost(step) * size(step);
            step += 1 + (filled >> (step + 1)).trailing_zeros() as usize;
        }
        while used < 0.0 && step > 0 {
            step = (filled & ((1 << step) - 1)).ilog2() as usize;
            used += size(step);
            added -= cost(step) * size(step);
        }
        (CurvePoint { step, used }, added + cost(step) * used)
    }
}
