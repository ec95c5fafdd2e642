//! What the units that are on in an hour bring to each bus and area.

use super::{Place, PlanNetwork};
use crate::operating_plan::hour::{Contribution, RESERVE};

/// A unit's move from one state to another. Units with equal moves change an hour alike.
#[derive(Clone, Copy, PartialEq)]
pub struct Move {
    pub(super) place: Place,
    pub(super) minimum: f64,
    pub(super) headroom: f64,
    pub(super) capacity: f64,
    pub(super) response: f64,
    /// What its failure would take away, before and after.
    sizes: [f64; 2],
}

impl Move {
    #[inline]
    pub(super) fn new(place: Place, [from, to]: [&Contribution; 2]) -> Self {
        let response =
            |state: &Contribution| (state.slack[RESERVE] - state.minimum).min(place.response);
        Self {
            place,
            minimum: to.minimum - from.minimum,
            headroom: to.headroom - from.headroom,
            capacity: to.slack[RESERVE] - from.slack[RESERVE],
            response: response(to) - response(from),
            sizes: [from.size, to.size],
        }
    }
}

#[derive(Clone)]
pub struct NodalSupply {
    /// By bus.
    pub minimums: Vec<f64>,
    pub capacities: Vec<f64>,
    /// By group.
    pub headrooms: Vec<f64>,
    /// By area.
    pub responses: Vec<f64>,
    /// By area, and then by falling size.
    sizes: Vec<Vec<Alike>>,
}

/// Units of one size at one bus.
#[derive(Clone, Copy)]
struct Alike {
    size: f64,
    bus: usize,
    can_fail: bool,
    count: i32,
}

impl NodalSupply {
    /// With no unit on.
    pub fn new(network: &PlanNetwork<'_>) -> Self {
        let areas = network.year.areas();
        Self {
            minimums: vec![0.0; network.grid.buses()],
            capacities: vec![0.0; network.grid.buses()],
            headrooms: vec![0.0; network.groups.len()],
            responses: vec![0.0; areas],
            sizes: vec![Vec::new(); areas],
        }
    }

    /// Unlike a derived `clone_from`, this keeps the buffers.
    pub fn copy_from(&mut self, other: &Self) {
        self.minimums.copy_from_slice(&other.minimums);
        self.capacities.copy_from_slice(&other.capacities);
        self.headrooms.copy_from_slice(&other.headrooms);
        self.responses.copy_from_slice(&other.responses);
        self.sizes.clone_from(&other.sizes);
    }

    #[inline]
    pub fn apply(&mut self, change: &Move) {
        let Place { bus, area, group, .. } = change.place;
        self.minimums[bus] += change.minimum;
        self.capacities[bus] += change.capacity;
        self.headrooms[group] += change.headroom;
        self.responses[area] += change.response;
        let sizes = &mut self.sizes[area];
        for (size, count) in change.sizes.into_iter().zip([-1, 1]).filter(|&(size, _)| size > 0.0) {
            let own = Alike { size, bus, can_fail: change.place.can_fail, count };
            let order = |other: &Alike| {
                size.total_cmp(&other.size)
                    .then((other.bus, other.can_fail).cmp(&(bus, own.can_fail)))
            };
            match sizes.binary_search_by(order) {
                Ok(position) if sizes[position].count == -count => _ = sizes.remove(position),
                Ok(position) => sizes[position].count += count,
                Err(position) => sizes.insert(position, own),
            }
        }
    }

    pub fn largest_in(&self, area: usize) -> f64 {
        self.sizes[area].first().map_or(0.0, |alike| alike.size)
    }

    /// Its bus and its size.
    pub fn largest_failing_in(&self, area: usize) -> (usize, f64) {
        self.sizes[area]
            .iter()
            .find(|alike| alike.can_fail)
            .map_or((0, 0.0), |alike| (alike.bus, alike.size))
    }
}
