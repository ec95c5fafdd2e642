//! A window's schedule, put aside while another is tried.

use super::hour::Penalty;
use super::window::Window;

pub struct SavedSchedule {
    /// By unit, and then by hour.
    is_on: Vec<Vec<bool>>,
    /// By hour, with the starts and the penalties.
    costs: Vec<f64>,
    penalty: Penalty,
}

impl SavedSchedule {
    pub fn new(window: &mut Window<'_>, penalty: Penalty) -> Self {
        let mut costs = window.hourly_costs(penalty);
        for (unit, row) in window.problem.units.iter().zip(&window.units) {
            let mut was_on = row.history.is_on;
            for (cost, &is_on) in costs.iter_mut().zip(&row.is_on) {
                if is_on && !was_on {
                    *cost += unit.availability * unit.start_cost;
                }
                was_on = is_on;
            }
        }
        Self { is_on: window.units.iter().map(|row| row.is_on.clone()).collect(), costs, penalty }
    }

    /// Takes the window back to this schedule, but for the stretches in which it has become cheaper.
    pub fn restore_unless_beaten(mut self, window: &mut Window<'_>) {
        let new = Self::new(window, self.penalty);
        let changed = Vec::from_iter(
            (0..self.is_on.len()).filter(|&unit| self.is_on[unit] != new.is_on[unit]),
        );
        let mut start = 0;
        for stretch in self.affected_hours(&new, &changed, window).chunk_by(|a, b| a == b) {
            let hours = start..start + stretch.len();
            start = hours.end;
            let saving: f64 = hours.clone().map(|hour| self.costs[hour] - new.costs[hour]).sum();
            if stretch[0] && saving > 0.0 {
                for &unit in &changed {
                    self.is_on[unit][hours.clone()]
                        .copy_from_slice(&new.is_on[unit][hours.clone()]);
                }
            }
        }
        for unit in changed {
            window.set_schedule(unit, &self.is_on[unit]);
        }
    }

    /// The hours in which a unit differs, or is still limited by an earlier difference. Each stretch
    /// of them can be taken from either schedule.
    fn affected_hours(&self, other: &Self, changed: &[usize], window: &Window<'_>) -> Vec<bool> {
        let hours = self.costs.len();
        let mut affected = vec![false; hours];
        for &position in changed {
            let own = &self.is_on[position];
            let other = &other.is_on[position];
            let memory_h =
                [false, true].map(|is_on| window.problem.units[position].memory_h(is_on));
            let mut until = 0;
            for hour in 0..hours {
                if own[hour] != other[hour] {
                    let is_on_next = own.get(hour + 1).is_some_and(|&is_on| is_on);
                    until = until.max(hour + 1 + memory_h[usize::from(is_on_next)]);
                }
                affected[hour] |= hour < until;
            }
        }
        affected
    }
}
