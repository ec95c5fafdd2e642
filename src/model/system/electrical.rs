//! What only the AC model reads.

use serde::{Deserialize, Serialize};

use crate::Watts;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct BusAc {
    /// MVAr of load for each MW of the bus's series.
    pub reactive_share: f64,
    /// What its shunt takes, and the reactive power that it gives, at 1 pu.
    pub shunt_mw: f64,
    pub shunt_mvar: f64,
    pub shunt_range_mvar: Option<[f64; 2]>,
    pub v_range_pu: [f64; 2],
    pub v_set_pu: Option<f64>,
    /// The reactive range of a condenser that never fails.
    pub condenser_mvar: [f64; 2],
    pub is_slack: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct BranchAc {
    pub r_pu: f64,
    /// The whole charging.
    pub b_pu: f64,
    /// The tap ratio, at the first end.
    pub tap: f64,
    pub tap_range: Option<[f64; 2]>,
}

/// What a unit brings to its bus besides its capacity. It is in watts and vars, so that sums cannot drift.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Machine {
    pub reactive: [Watts; 2],
    /// Its output in the base case, which the schedule follows.
    pub dispatch: Watts,
    /// What it takes in the base case, as a pump does. Only a power flow counts it.
    pub drawn: Watts,
}

impl Machine {
    pub fn add(&mut self, other: Self, times: Watts) {
        self.reactive = [0, 1].map(|side| self.reactive[side] + times * other.reactive[side]);
        self.dispatch += times * other.dispatch;
        self.drawn += times * other.drawn;
    }
}
