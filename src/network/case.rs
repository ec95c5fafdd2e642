//! The capacity and load at each bus, with the flows that they would cause kept up to date.
//!
//! The reference dispatch runs every unit at the same share `α` of its capacity. Its flows are
//! `α × capacity_flows + load_flows`, one pass over the lines however many units there are.

use super::grid::{Grid, Pending};
use super::kernels::{add_scaled, set_scaled};
use crate::model::{Watts, megawatts};

pub struct Case<'a> {
    pub grid: &'a Grid<'a>,
    /// By bus, of the units that count and of embedded generation.
    capacity: Vec<Watts>,
    capacity_mw: Vec<f64>,
    total_capacity: Watts,
    /// In the intact network, as of the last [`set_load`](Self::set_load).
    pub capacity_flows: Vec<f64>,
    pending: Pending,
    /// Of the loads and the phase shifts, in the intact network.
    pub load_flows: Vec<f64>,
    /// By load series, in MW.
    levels: Vec<f64>,
    /// Each bus with a negative load, and what that adds to `capacity`.
    embedded: Vec<(usize, Watts)>,
    pub total_load: f64,
}

impl<'a> Case<'a> {
    /// With no capacity and no load.
    pub fn new(grid: &'a Grid<'a>) -> Self {
        let buses = &grid.network.buses.raw;
        Self {
            grid,
            capacity: vec![0; buses.len()],
            capacity_mw: vec![0.0; buses.len()],
            total_capacity: 0,
            capacity_flows: vec![0.0; grid.lines.len()],
            pending: Pending::default(),
            load_flows: grid.shift_flows.clone(),
            levels: vec![0.0; grid.series.len()],
            embedded: (0..buses.len())
                .filter(|&bus| buses[bus].share < 0.0)
                .map(|bus| (bus, 0))
                .collect(),
            total_load: 0.0,
        }
    }

    #[inline]
    pub fn add_capacity(&mut self, bus: usize, power: Watts) {
        if power != 0 {
            self.capacity[bus] += power;
            self.capacity_mw[bus] = megawatts(self.capacity[bus]);
            self.total_capacity += power;
            self.pending.add(self.grid, bus, megawatts(power));
        }
    }

    /// Shares out the system's load as in `hour` of the year, and brings the flows up to date.
    pub fn set_load(&mut self, load: Watts, hour: usize) {
        let grid = self.grid;

        self.total_load = 0.0;
        for (series, (level, (drawn, flows))) in
            self.levels.iter_mut().zip(&grid.series).enumerate()
        {
            *level = megawatts(load)
                * grid.network.load_shares.get(series).map_or(1.0, |shares| shares[hour]);
            self.total_load += *level * drawn;
            if series == 0 {
                set_scaled(grid.processor, &mut self.load_flows, &grid.shift_flows, -*level, flows);
            } else {
                add_scaled(grid.processor, &mut self.load_flows, -*level, flows);
            }
        }
        for position in 0..self.embedded.len() {
            let (bus, before) = self.embedded[position];
            let now = (-self.net_load(bus) * 1e6).ceil() as Watts;
            self.add_capacity(bus, now - before);
            self.embedded[position].1 = now;
        }
        self.pending.inject(grid, &mut self.capacity_flows);
    }

    #[inline]
    pub fn net_load(&self, bus: usize) -> f64 {
        let bus = &self.grid.network.buses.raw[bus];
        self.levels[bus.series] * bus.share
    }

    #[inline]
    pub fn load(&self, bus: usize) -> f64 {
        self.net_load(bus).max(0.0)
    }

    #[inline]
    pub fn capacity(&self, bus: usize) -> f64 {
        self.capacity_mw[bus]
    }

    #[inline]
    pub fn total_capacity(&self) -> f64 {
        megawatts(self.total_capacity)
    }
}
