//! What an operating plan is made from. Power is in MW, and hours count from the plan's first.

use std::ops::Range;
use std::sync::Arc;

/// One year's forecast, and the units that can serve it.
pub struct Problem {
    /// In merit order.
    pub units: Vec<PlanUnit>,
    pub hours: Vec<HourlyNeeds>,
    /// Whether the upward reserve also covers the largest unit that is on.
    pub covers_largest: bool,
    pub goal: Goal,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// The cheapest schedule that can be dispatched.
    LeastCost,
    /// The merit order's schedule, less the units that it pays to decommit.
    Decommitment,
}

/// What the units must cover in an hour.
#[derive(Clone, Copy, Default)]
pub struct HourlyNeeds {
    pub load: f64,
    pub reserve: f64,
    /// What the stores can cover of the largest unit.
    pub cover_for_largest: f64,
    pub downward_reserve: f64,
}

#[derive(Clone, Default, PartialEq)]
pub struct PlanUnit {
    /// It is 0 if the plan ignores the network.
    pub bus: usize,
    pub capacity: f64,
    /// Scales the capacity in each hour.
    pub profile: Option<Arc<[f64]>>,
    /// The hours in which maintenance keeps it away.
    pub absences: Vec<Range<usize>>,
    /// The share of its capacity that the plan counts on.
    pub availability: f64,
    /// The share of its capacity that one failure can take away. It is below 1 for a farm, and 0 if it cannot be the largest unit.
    pub failing_share: f64,
    pub minimum: f64,
    /// In an hour. Infinite if it never binds.
    pub ramp: f64,
    /// The most reserve that it can deliver in time. Infinite if there is no limit.
    pub response: f64,
    /// Both are at least 1.
    pub min_up_h: usize,
    pub min_down_h: usize,
    /// It must run, or is renewable.
    pub is_always_on: bool,
    pub cost_per_mwh: f64,
    /// With the no-load and start costs.
    pub mean_cost_per_mwh: f64,
    pub reserve_cost_per_mwh: f64,
    pub no_load_cost_per_h: f64,
    pub start_cost: f64,
}

impl PlanUnit {
    /// The plan follows a unit's rise after a start for no longer than this.
    pub const LONGEST_RISE_H: usize = 8;

    /// The capacity in each of these hours, which is 0 while the unit is away.
    pub fn capacities(&self, hours: Range<usize>) -> Vec<f64> {
        let mut capacities = match &self.profile {
            Some(profile) => {
                profile[hours.clone()].iter().map(|factor| factor * self.capacity).collect()
            }
            None => vec![self.capacity; hours.len()],
        };
        for absence in &self.absences {
            let [start, end] = [absence.start, absence.end]
                .map(|hour| hour.clamp(hours.start, hours.end) - hours.start);
            capacities[start..end].fill(0.0);
        }
        capacities
    }

    /// For how many hours after a start its ramp keeps it below its capacity.
    pub fn rise_h(&self) -> usize {
        (0..Self::LONGEST_RISE_H).take_while(|&age| self.reach(age) < self.capacity).count()
    }

    /// For how long after it is switched on, or off, that still limits it.
    pub fn memory_h(&self, is_on: bool) -> usize {
        if is_on { self.min_up_h.max(self.rise_h()) } else { self.min_down_h }
    }

    /// Whether it is the same as another, but for its profile and its absences.
    pub fn has_terms_of(&self, other: &Self) -> bool {
        let terms = |unit: &Self| Self { profile: None, absences: Vec::new(), ..*unit };
        terms(self) == terms(other)
    }

    /// The most that it can give in an hour, when it has been on for `age` hours before.
    pub fn reach(&self, age: usize) -> f64 {
        self.minimum.max(self.ramp) + if age > 0 { age as f64 * self.ramp } else { 0.0 }
    }
}
