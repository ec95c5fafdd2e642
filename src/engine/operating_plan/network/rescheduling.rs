//! One unit's cheapest schedule in the network, with all others as they are.
//!
//! The schedule is found on estimates that favour a change. The hours that it changes are then valued
//! exactly, and it is found again. That ends when it rests on exact values alone.

use super::Congestion;
use super::supply::Move;
use crate::operating_plan::hour::Pricing;
use crate::operating_plan::window::{Age, Window, contribution};

/// The last schedule is judged on exact values too, even if another might have been better.
const MOST_PASSES: usize = 6;

impl Window<'_> {
    /// Gives whether the unit has a new schedule.
    pub(in crate::operating_plan) fn reschedule_in_network(
        &mut self,
        position: usize,
        pricing: &Pricing<'_>,
    ) -> bool {
        let Some(mut congestion) = self.congestion.take() else { return false };
        congestion.refresh();
        let row = &self.units[position];
        let mut age = Age::new(row);
        let ages = Vec::from_iter(row.is_on.iter().map(|&is_on| age.step(is_on)));
        for (hour, &age) in ages.iter().enumerate() {
            self.price_in_network(&congestion, position, (hour, age), pricing);
        }
        let unit = &self.problem.units[position];
        let (start_cost, rise_h) =
            (unit.availability * unit.start_cost, self.units[position].rise_h);
        for _ in 0..MOST_PASSES {
            self.propose(position, start_cost, rise_h);
            let mut proposed = Age::new(&self.units[position]);
            let mut is_exact = true;
            for (hour, &age) in ages.iter().enumerate() {
                let new_age = proposed.step(self.proposal[hour]);
                if new_age == age {
                    continue;
                }
                let change = self.move_of(&congestion, position, hour, [age, new_age]);
                if congestion.known(hour, &change).is_none() {
                    congestion.try_out(hour, &change);
                    self.price_in_network(&congestion, position, (hour, age), pricing);
                    is_exact = false;
                }
            }
            if is_exact {
                break;
            }
        }
        self.congestion = Some(congestion);
        self.adopt_if_cheaper(position, start_cost)
    }

    fn move_of(
        &self,
        congestion: &Congestion<'_>,
        position: usize,
        hour: usize,
        ages: [Option<usize>; 2],
    ) -> Move {
        let [from, to] = ages.map(|age| {
            contribution(&self.problem.units[position], &self.units[position], hour, age)
        });
        congestion.move_of(position, [&from, &to])
    }

    /// Works out what an hour on adds to the cost. The unit has this age in it now, if it is on.
    #[inline]
    fn price_in_network(
        &mut self,
        congestion: &Congestion<'_>,
        position: usize,
        (hour, age): (usize, Option<usize>),
        pricing: &Pricing<'_>,
    ) {
        let (unit, row, planned) =
            (&self.problem.units[position], &self.units[position], &self.hours[hour]);
        let now = contribution(unit, row, hour, age);
        let cost_at = |other: Option<usize>| {
            if other == age {
                return planned.cost_as_is(&now, pricing)
                    + congestion.value(hour).total(pricing.penalty);
            }
            let then = contribution(unit, row, hour, other);
            let change = congestion.move_of(position, [&now, &then]);
            let value = congestion
                .known(hour, &change)
                .unwrap_or_else(|| congestion.estimate(hour, &change));
            planned.cost_without_energy([&now, &then], pricing) + value.total(pricing.penalty)
        };
        let on = cost_at(Some(row.rise_h));
        self.on_costs[hour] = on - cost_at(None) + pricing.bias * unit.capacity;
        for (other, rising) in self.rising_costs[..row.rise_h].iter_mut().enumerate() {
            rising[hour] = cost_at(Some(other)) - on;
        }
    }
}
