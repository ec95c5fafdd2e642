//! Lets a unit begin its ramp some hours before it is needed, where that lowers the cost.

use girante_model::Watts;

use super::{Direction, Dispatcher, FIRST_OPEN, FORESIGHT_H, UNLIMITED};

/// What moves in an hour, to make up for a unit that begins its ramp early.
#[derive(Clone, Copy, Default)]
struct Counterpart {
    /// `None` is the hour's imbalance.
    position: Option<usize>,
    room: Watts,
    cost_per_mwh: f64,
}

impl Dispatcher {
    /// Balances the last hour, and lets ramps begin early for it.
    pub(super) fn meet_foreseen_load(&mut self) {
        let last = self.hours.len() - 1;
        let mut earliest = FIRST_OPEN;
        if let Some(latest_trip) =
            (FIRST_OPEN + 1..last).rfind(|&hour| self.hours[hour].tripped > 0)
        {
            let tripped: Watts = (FIRST_OPEN + 1..last).map(|hour| self.hours[hour].tripped).sum();
            self.hours[last].imbalance -= tripped;
            self.balance();
            self.ramp_early(Direction::Up, FIRST_OPEN);
            self.hours[last].imbalance += tripped;
            earliest = latest_trip;
        }
        self.balance();
        self.ramp_early(Direction::Up, earliest);
        self.ramp_early(Direction::Down, FIRST_OPEN);
    }

    /// Lets each unit that its ramp holds back in the last hour begin earlier, as far as that pays.
    /// No hour before the `earliest` changes.
    #[inline(always)]
    fn ramp_early(&mut self, direction: Direction, earliest: usize) {
        let last = self.hours.len() - 1;
        // The units that gain most go first.
        for turn in 0..self.ramped.len() {
            let position = match direction {
                Direction::Up => self.ramped[turn],
                Direction::Down => self.ramped[self.ramped.len() - 1 - turn],
            };
            while self.ramp_left(last, position, direction) == 0
                && self.move_ramp(position, direction, earliest)
            {}
        }
    }

    /// Moves a unit in the last hour, and in all the hours before it through which it ramps at its
    /// limit. Gives whether that was possible and lowered the cost.
    fn move_ramp(&mut self, position: usize, direction: Direction, earliest: usize) -> bool {
        let sign = direction.sign();
        let cost = self.offers[position].cost_per_mwh;
        let mut counterparts = [Counterpart::default(); FORESIGHT_H + 2];
        let (mut amount, mut saving) = (UNLIMITED, 0.0);
        let mut first = self.hours.len() - 1;
        loop {
            amount = amount.min(self.headroom(first, position, direction));
            if amount <= 0 {
                return false;
            }
            let Some(counterpart) = self.counterpart(first, position, direction.opposite()) else {
                return false;
            };
            counterparts[first] = counterpart;
            amount = amount.min(counterpart.room);
            saving += sign as f64 * (counterpart.cost_per_mwh - cost);
            let ramp_left = self.ramp_left(first, position, direction);
            if ramp_left > 0 {
                amount = amount.min(ramp_left);
                break;
            }
            // A step beyond the ramp is forced by the unit's capacity, and holds only at that bound.
            if ramp_left < 0 || first == earliest || saving <= 0.0 {
                return false;
            }
            first -= 1;
        }
        if saving <= 1e-9 * cost.abs() {
            return false;
        }
        for (hour, counterpart) in self.hours.iter_mut().zip(counterparts).skip(first) {
            hour.output[position] += sign * amount;
            match counterpart.position {
                Some(other) => {
                    hour.output[other] -= sign * amount;
                    hour.first_up = hour.first_up.min(other);
                    hour.end_down = hour.end_down.max(other + 1);
                }
                None => hour.imbalance -= sign * amount,
            }
        }
        true
    }

    /// What best moves in this direction in an open hour, other than the unit at `except`.
    fn counterpart(
        &mut self,
        hour: usize,
        except: usize,
        direction: Direction,
    ) -> Option<Counterpart> {
        /// Far above any energy cost, so that an imbalance is removed first.
        const IMBALANCE_COST: f64 = 1e15;
        let room = -direction.sign() * self.hours[hour].imbalance;
        if room > 0 {
            let cost_per_mwh = -direction.sign() as f64 * IMBALANCE_COST;
            return Some(Counterpart { position: None, room, cost_per_mwh });
        }
        let mut position = self.marginal(hour, direction)?;
        if position == except {
            let has_room = |&other: &usize| self.room(hour, other, direction) > 0;
            position = match direction {
                Direction::Up => (except + 1..self.offers.len()).find(has_room)?,
                Direction::Down => (0..except).rfind(has_room)?,
            };
        }
        Some(Counterpart {
            position: Some(position),
            room: self.room(hour, position, direction),
            cost_per_mwh: self.offers[position].cost_per_mwh,
        })
    }
}
