//! One hour of a plan: its supply curve, and how far it is from each of its constraints.
//!
//! A constraint with `slack` MW to spare, which is negative if it is broken, is priced in two ways.
//!
//! ```text
//! soft:  max(0, multiplier - stiffness * slack)^2 / (2 * stiffness)     an augmented Lagrangian
//! hard:  a price far above any cost, if slack < 0
//! ```

use super::problem::{HourlyNeeds, PlanUnit};
use super::supply_curve::{Change, CostSteps, SupplyCurve};

/// The capacity that is on covers the load and the reserve.
pub const RESERVE: usize = 0;
/// The reserve can be delivered in time.
pub const RESPONSE: usize = 1;
/// The units can reach the load, though some of them have only just started.
pub const REACH: usize = 2;
/// The minimum outputs leave room for the downward reserve.
pub const MINIMUMS: usize = 3;

pub type ByConstraint = [f64; 4];

/// A smaller shortage in MW is rounding.
pub const ROUNDING_MW: f64 = 1e-7;

/// What a unit brings to an hour.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Contribution {
    pub slack: ByConstraint,
    pub minimum: f64,
    pub headroom: f64,
    /// Of being on at its minimum.
    cost: f64,
    /// What its failure would take away.
    pub size: f64,
}

impl Contribution {
    pub const OFF: Self =
        Self { slack: [0.0; 4], minimum: 0.0, headroom: 0.0, cost: 0.0, size: 0.0 };

    /// Of a unit that can give no more than `reach` in this hour. A unit that may fail counts as a
    /// smaller one, but its whole minimum must fit.
    #[inline(always)]
    pub fn new(unit: &PlanUnit, capacity: f64, reach: f64) -> Self {
        let share = unit.availability;
        let minimum = lesser(unit.minimum, capacity);
        let reach = lesser(reach, capacity);
        let mut slack = [0.0; 4];
        slack[RESERVE] = share * capacity;
        slack[RESPONSE] = share * lesser(unit.response, capacity - minimum);
        slack[REACH] = share * reach;
        slack[MINIMUMS] = -minimum;
        Self {
            slack,
            minimum: share * minimum,
            headroom: share * (reach - minimum),
            cost: share * (unit.no_load_cost_per_h + unit.cost_per_mwh * minimum),
            size: capacity * unit.failing_share,
        }
    }

    /// Its cost less what it earns. The unit offers its headroom at `step_cost`.
    #[inline(always)]
    pub fn loss_at(&self, prices: &Prices, step_cost: f64) -> f64 {
        let [reserve, response, reach, minimums]: ByConstraint =
            std::array::from_fn(|i| prices.constraints[i] * self.slack[i]);
        let energy =
            self.minimum * prices.energy + self.headroom * positive(prices.energy - step_cost);
        self.cost - energy - ((reserve + reach) + (response + minimums))
    }
}

/// What an hour pays for a MWh, and for a MW of slack in each constraint.
#[derive(Clone, Copy, Default)]
pub struct Prices {
    pub energy: f64,
    pub constraints: ByConstraint,
}

/// The price of the constraints.
#[derive(Clone, Copy)]
pub enum Penalty {
    Soft {
        stiffness: f64,
    },
    /// Any shortage counts as `least_mw` more than it is.
    Hard {
        per_mw: ByConstraint,
        least_mw: f64,
    },
}

#[derive(Clone)]
pub struct PlannedHour {
    /// Before the largest unit is taken off.
    slack: ByConstraint,
    pub multipliers: ByConstraint,
    /// The two largest units that are on, if the reserve covers the largest.
    pub largest: [f64; 2],
    cover_for_largest: f64,
    pub curve: SupplyCurve,
    /// Of running the units that are on, less a constant.
    pub cost: f64,
    /// The part of that which they have at their minimum outputs.
    pub cost_at_minimums: f64,
}

impl PlannedHour {
    /// With no unit on.
    pub fn new(needs: HourlyNeeds, has_response_limits: bool) -> Self {
        let mut slack = [0.0; 4];
        slack[RESERVE] = -needs.load - needs.reserve;
        slack[RESPONSE] = if has_response_limits { -needs.reserve } else { f64::MAX };
        slack[REACH] = -needs.load;
        slack[MINIMUMS] = (needs.load - needs.downward_reserve).max(0.0);
        let curve = SupplyCurve::new(needs.load, needs.reserve);
        Self {
            slack,
            multipliers: [0.0; 4],
            largest: [0.0; 2],
            cover_for_largest: needs.cover_for_largest,
            curve,
            cost: 0.0,
            cost_at_minimums: 0.0,
        }
    }

    #[inline(always)]
    pub fn slack(&self) -> ByConstraint {
        less_largest(self.slack, self.uncovered(self.largest[0]))
    }

    /// What the stores leave to the units, of the reserve for a unit of this size.
    #[inline(always)]
    pub fn uncovered(&self, size: f64) -> f64 {
        positive(size - self.cover_for_largest)
    }

    /// Asks for `more_mw` beyond what the units give now.
    pub fn tighten(&mut self, constraint: usize, more_mw: f64) {
        self.slack[constraint] = self.slack[constraint].min(-more_mw);
    }

    /// The cost of the hour if one unit goes `from` one state `to` another, less a constant.
    #[inline(always)]
    pub fn cost_with(
        &self,
        [from, to]: [&Contribution; 2],
        step: usize,
        pricing: &Pricing<'_>,
    ) -> f64 {
        to.cost
            + self.curve.cost_of(change([from, to], step), pricing.steps)
            + self.penalty_with([from, to], pricing)
    }

    /// The same without the energy above the minimums, for a network to value.
    #[inline(always)]
    pub fn cost_without_energy(
        &self,
        [from, to]: [&Contribution; 2],
        pricing: &Pricing<'_>,
    ) -> f64 {
        to.cost + self.penalty_with([from, to], pricing)
    }

    #[inline(always)]
    fn penalty_with(&self, [from, to]: [&Contribution; 2], pricing: &Pricing<'_>) -> f64 {
        let slack = std::array::from_fn(|i| self.slack[i] + (to.slack[i] - from.slack[i]));
        let mut largest = 0.0;
        if pricing.covers_largest {
            largest = self
                .uncovered(self.largest[usize::from(from.size >= self.largest[0])].max(to.size));
        }
        self.penalty(less_largest(slack, largest), pricing.penalty)
    }

    /// The same, if the unit stays as it is.
    #[inline(always)]
    pub fn cost_as_is(&self, state: &Contribution, pricing: &Pricing<'_>) -> f64 {
        state.cost + self.penalty(self.slack(), pricing.penalty)
    }

    /// Gives whether the two largest units may have changed.
    pub fn apply(
        &mut self,
        [from, to]: [&Contribution; 2],
        step: usize,
        steps: &CostSteps,
    ) -> bool {
        self.slack = std::array::from_fn(|i| self.slack[i] + (to.slack[i] - from.slack[i]));
        self.cost += to.cost - from.cost + self.curve.apply(change([from, to], step), steps);
        self.cost_at_minimums += to.cost - from.cost;
        from.size != to.size && from.size.max(to.size) >= self.largest[1]
    }

    pub fn update_multipliers(&mut self, stiffness: f64) {
        let slack = self.slack();
        self.multipliers =
            std::array::from_fn(|i| (self.multipliers[i] - stiffness * slack[i]).max(0.0));
    }

    /// What the first MW of a change is worth. Any further MW is worth no more.
    #[inline(always)]
    pub fn margins(&self, pricing: &Pricing<'_>) -> Option<Margins> {
        let slack = self.slack();
        let prices: ByConstraint = std::array::from_fn(|i| match pricing.penalty {
            Penalty::Soft { stiffness } => positive(self.multipliers[i] - stiffness * slack[i]),
            Penalty::Hard { .. } if slack[i] < -ROUNDING_MW => 1e30,
            Penalty::Hard { .. } => 0.0,
        });
        Some(Margins::new(self.curve.price_range(pricing.steps)?, prices))
    }

    #[inline(always)]
    pub fn penalty(&self, slack: ByConstraint, penalty: Penalty) -> f64 {
        let (parts, factor): (ByConstraint, f64) = match penalty {
            Penalty::Soft { stiffness } => {
                let price = |i: usize| positive(self.multipliers[i] - stiffness * slack[i]);
                (std::array::from_fn(|i| price(i) * price(i)), 0.5 / stiffness)
            }
            Penalty::Hard { per_mw, least_mw } => {
                let cost = |i: usize| {
                    if slack[i] < -ROUNDING_MW { per_mw[i] * (least_mw - slack[i]) } else { 0.0 }
                };
                (std::array::from_fn(cost), 1.0)
            }
        };
        factor * ((parts[0] + parts[2]) + (parts[1] + parts[3]))
    }
}

/// Prices per MW in an hour, each of which errs in favour of a change.
#[derive(Clone, Copy)]
pub struct Margins {
    /// Of the output of a unit that is switched on, and of what replaces one that is switched off.
    pub energy_sold: f64,
    pub energy_bought: f64,
    pub capacity: f64,
    /// Of room for minimum outputs.
    pub minimum: f64,
}

impl Margins {
    pub fn new([energy_bought, energy_sold]: [f64; 2], constraints: ByConstraint) -> Self {
        Self {
            energy_sold,
            energy_bought,
            capacity: constraints[RESERVE] + constraints[RESPONSE] + constraints[REACH],
            minimum: constraints[MINIMUMS],
        }
    }
}

/// What the cost of every hour depends on.
#[derive(Clone, Copy)]
pub struct Pricing<'a> {
    pub steps: &'a CostSteps,
    pub penalty: Penalty,
    pub covers_largest: bool,
    /// A tiny cost for each MW that is on, which settles ties.
    pub bias: f64,
}

/// Unlike `f64::min`, this is one instruction, as it need not mind NaN.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn positive(value: f64) -> f64 {
    if value > 0.0 { value } else { 0.0 }
}

#[inline(always)]
fn less_largest(mut slack: ByConstraint, largest: f64) -> ByConstraint {
    slack[RESERVE] -= largest;
    slack[RESPONSE] -= largest;
    slack
}

#[inline(always)]
fn change([from, to]: [&Contribution; 2], step: usize) -> Change {
    Change { step, minimum: to.minimum - from.minimum, headroom: to.headroom - from.headroom }
}
