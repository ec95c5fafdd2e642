//! The cheapest schedule of one unit, given what each hour on would cost, by dynamic programming.
//!
//! ```text
//! free(t)    = min(free(t - 1), stopped(t - min_down))     off, and allowed to be on in hour t
//! running(t) = min(running(t - 1) + on(t - 1), free(t - n) + start + cost of the first n hours)
//! stopped(t) = min(running(t), the same for each shorter run that is allowed)
//! ```
//!
//! Here `n` hours are enough both for the minimum up time and for the rise to full capacity.

use super::problem::PlanUnit;

/// How a unit stands before the first hour.
#[derive(Clone, Copy, PartialEq)]
pub struct UnitHistory {
    pub is_on: bool,
    /// For how long it has been so, as far as that matters.
    pub hours: usize,
}

impl UnitHistory {
    pub fn new(unit: &PlanUnit, is_on: bool, hours: usize) -> Self {
        Self { is_on, hours: hours.min(unit.memory_h(is_on)) }
    }
}

/// The limits and costs of one unit over some hours.
pub struct Terms<'a> {
    pub min_up_h: usize,
    pub min_down_h: usize,
    pub start_cost: f64,
    pub history: UnitHistory,
    /// It cannot be on where this is 0. Such an hour may cut a run short.
    pub capacities: &'a [f64],
    /// What each hour on adds to the cost, once the unit can reach its capacity.
    pub on_costs: &'a [f64],
    /// By hour of a run, and then by hour: what it costs more while the unit is still rising.
    pub rising_costs: &'a [Vec<f64>],
}

/// The cheapest way to a state. It names the run that led there: the hour at which it started, or stopped.
#[derive(Clone, Copy)]
struct Way {
    cost: f64,
    hour: isize,
}

impl Way {
    const NONE: Self = Self { cost: f64::INFINITY, hour: 0 };

    #[inline(always)]
    fn offer(&mut self, cost: f64, hour: isize) {
        if cost < self.cost {
            *self = Self { cost, hour };
        }
    }
}

/// Buffers that all units share.
#[derive(Default)]
pub struct UnitScheduler {
    /// The sum of the costs before each hour.
    sums: Vec<f64>,
    free: Vec<Way>,
    running: Vec<Way>,
    stopped: Vec<Way>,
}

impl UnitScheduler {
    /// Fills `is_on` with the cheapest schedule. Where it makes no difference, the unit is off.
    pub fn solve(&mut self, terms: &Terms<'_>, is_on: &mut [bool]) {
        let hours = is_on.len();
        let history = terms.history;
        self.sums.clear();
        self.sums.push(0.0);
        let mut sum = 0.0;
        self.sums.extend(terms.on_costs.iter().map(|cost| {
            sum += cost;
            sum
        }));
        for ways in [&mut self.free, &mut self.running, &mut self.stopped] {
            ways.clear();
            ways.resize(hours + 1, Way::NONE);
        }

        let absence_from = |hour: usize| {
            hour + terms.capacities[hour..].iter().take_while(|&&capacity| capacity > 0.0).count()
        };
        let mut absence = absence_from(0);
        if history.is_on {
            self.offer_runs(terms, -(history.hours as isize), 0.0, absence);
        }
        let mut free = Way::NONE;
        let mut running = Way::NONE;
        for hour in 0..=hours {
            running.offer(self.running[hour].cost, self.running[hour].hour);
            self.stopped[hour].offer(running.cost, running.hour);
            if hour == hours {
                break;
            }
            if !history.is_on && hour == terms.min_down_h.saturating_sub(history.hours) {
                free.offer(0.0, -1);
            }
            if let Some(stop) = hour.checked_sub(terms.min_down_h) {
                free.offer(self.stopped[stop].cost, stop as isize);
            }
            self.free[hour] = free;
            if hour == absence {
                running = Way::NONE;
                absence = absence_from(hour + 1);
            } else {
                // A start is of no use if it is cheaper to be running already.
                let started = free.cost + terms.start_cost;
                if started < running.cost {
                    self.offer_runs(terms, hour as isize, started, absence);
                }
                running.cost += terms.on_costs[hour];
            }
        }
        self.trace_back(history, is_on);
    }

    /// Offers each run that begins at `start`, and that has cost `before` up to then.
    #[inline(always)]
    fn offer_runs(&mut self, terms: &Terms<'_>, start: isize, before: f64, absence: usize) {
        let first = start.max(0) as usize;
        let age = (-start).max(0) as usize;
        let earliest_stop = (first + terms.min_up_h.saturating_sub(age)).min(absence);
        let mut cost = before - self.sums[first];
        let mut hour = first;
        for rising in terms.rising_costs.iter().skip(age).take(absence - first) {
            if hour >= earliest_stop {
                self.stopped[hour].offer(cost + self.sums[hour], start);
            }
            cost += rising[hour];
            hour += 1;
        }
        let settled = hour.max(earliest_stop);
        self.running[settled].offer(cost + self.sums[settled], start);
    }

    fn trace_back(&self, history: UnitHistory, is_on: &mut [bool]) {
        is_on.fill(false);
        let mut last = if history.is_on { Way::NONE } else { Way { cost: 0.0, hour: -1 } };
        for (stop, way) in self.stopped.iter().enumerate() {
            last.offer(way.cost, stop as isize);
        }
        let mut stop = last.hour;
        while stop > 0 {
            let start = self.stopped[stop as usize].hour;
            is_on[start.max(0) as usize..stop as usize].fill(true);
            stop = if start < 0 { -1 } else { self.free[start as usize].hour };
        }
    }
}
