//! The limits on the flows, which profiles change from hour to hour.

use girante_model::{BranchIx, ProfileIx, System};

use super::{Grid, TOLERANCE};

/// One rating in both directions.
#[derive(Clone)]
pub struct Rated {
    /// Forward and backward.
    nominal: [f64; 2],
    /// Among the network's rating profiles.
    profiles: [Option<usize>; 2],
    /// In any hour of any year.
    pub highest: [f64; 2],
}

impl Rated {
    /// `known` are the network's rating profiles.
    pub fn new(
        system: &System,
        known: &[ProfileIx],
        nominal: [f64; 2],
        profiles: [Option<ProfileIx>; 2],
    ) -> Self {
        let position = |profile: ProfileIx| known.iter().position(|&other| other == profile);
        let mut rated = Self {
            nominal,
            profiles: profiles.map(|profile| position(profile?)),
            highest: nominal,
        };
        rated.highest = rated.limits(&|position| system.highest_value(known[position]));
        rated
    }

    /// `factor` takes a position among the rating profiles.
    pub fn limits(&self, factor: &impl Fn(usize) -> f64) -> [f64; 2] {
        [0, 1].map(|side| match self.profiles[side] {
            Some(profile) if self.nominal[side].is_finite() => self.nominal[side] * factor(profile),
            _ => self.nominal[side],
        })
    }

    pub fn varies(&self) -> bool {
        self.profiles != [None; 2]
    }
}

/// A weighted sum of flows that has a limit. In a vector of flows, the sums come after the lines.
pub struct FlowSum {
    /// By position, each with its weight.
    pub lines: Vec<(usize, f64)>,
    pub links: Vec<(usize, f64)>,
    pub limit: SumLimit,
}

impl FlowSum {
    /// The part that the lines bring, if they have these flows.
    #[inline]
    pub fn of_lines(&self, flows: &[f64]) -> f64 {
        self.lines.iter().map(|&(line, weight)| weight * flows[line]).sum()
    }
}

pub enum SumLimit {
    /// The interfaces between two areas, by position among the grid's. Their ratings add up.
    Interfaces(Vec<usize>),
    /// One of the network's flow limits, by position.
    Own(usize, Rated),
}

/// An interface that covers lines.
pub struct Interface {
    pub branch: BranchIx,
    /// Among the sums.
    pub sum: usize,
    /// Whether it runs the other way than that sum.
    pub is_reversed: bool,
    /// In the direction of the sum.
    pub rated: Rated,
}

/// The limits in one hour, forward and backward.
#[derive(Clone)]
pub struct Ratings {
    /// Of the lines and the sums, while every interface is in service.
    pub flows: Vec<[f64; 2]>,
    /// For each of those: a flow up to this size is within its limits, in either direction.
    pub bounds: Vec<f64>,
    pub links: Vec<[f64; 2]>,
    pub interfaces: Vec<[f64; 2]>,
}

impl Ratings {
    /// With every profile at 1.
    pub fn new(grid: &Grid<'_>) -> Self {
        let nominal = |rated: &Rated| rated.nominal;
        let mut flows = Vec::from_iter(grid.lines.iter().map(|line| nominal(&line.rated)));
        flows.resize(grid.width(), [0.0; 2]);
        let mut ratings = Self {
            bounds: flows.iter().map(bound).collect(),
            flows,
            links: grid.links.iter().map(|link| nominal(&link.rated)).collect(),
            interfaces: vec![[0.0; 2]; grid.interfaces.len()],
        };
        ratings.set(grid, |_| 1.0);
        ratings
    }

    /// `factor` takes a position among the rating profiles.
    pub fn set(&mut self, grid: &Grid<'_>, factor: impl Fn(usize) -> f64) {
        for &line in &grid.varying_lines {
            self.flows[line] = grid.lines[line].rated.limits(&factor);
            self.bounds[line] = bound(&self.flows[line]);
        }
        for (limits, link) in self.links.iter_mut().zip(&grid.links) {
            *limits = link.rated.limits(&factor);
        }
        for (limits, interface) in self.interfaces.iter_mut().zip(&grid.interfaces) {
            *limits = interface.rated.limits(&factor);
        }
        for (sum, position) in grid.sums.iter().zip(grid.lines.len()..) {
            self.flows[position] = match &sum.limit {
                SumLimit::Own(_, rated) => rated.limits(&factor),
                SumLimit::Interfaces(members) => [0, 1]
                    .map(|side| members.iter().map(|&member| self.interfaces[member][side]).sum()),
            };
            self.bounds[position] = bound(&self.flows[position]);
        }
    }
}

fn bound([forward, backward]: &[f64; 2]) -> f64 {
    forward.min(*backward) + TOLERANCE
}
