//! The intact network, as shift factors: the power transfer distribution factors (PTDF).
//!
//! A line carries `b (θ_from - θ_to - φ)`, with `b = 1 / (x × tap)`, and each bus injects what its
//! lines carry away. So flows are linear in the injections `p`: `f = H p + f_φ`, where `f_φ` is what
//! phase shifts drive on their own. `H` is found once, by sparse factorisation, and every other
//! topology is a correction to it.
//!
//! The transport model is the same with no lines: each area is an island, and links join them.

pub mod ac_model;
pub mod case;
pub mod kernels;
pub mod snapshot;
pub mod topology;

use std::collections::HashMap;

use ac_model::AcModel;
use faer::Mat;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use girante_model::error::{Place, Result};
use girante_model::{
    BranchIx, BranchKind, Machine, Network, NetworkModel, Partition, Scenario, Unit, UnitIx,
    megawatts,
};
use index_vec::IndexVec;
use kernels::{add_columns, add_scaled};

use crate::processor::Processor;

/// MW by which a flow or a balance may miss, to allow for rounding.
pub const TOLERANCE: f64 = 1e-6;

/// A branch whose flow follows from the angles, or one whose flow is chosen.
pub struct GridBranch {
    pub branch: BranchIx,
    /// The buses that it runs from and to.
    pub ends: [usize; 2],
    /// Forward and backward.
    pub limits: [f64; 2],
}

/// A branch's position among the lines or the links.
#[derive(Clone, Copy)]
pub enum Role {
    Line(usize),
    Link(usize),
    Unused,
}

/// Injections that have yet to go into some flows, as that is faster for several at once.
#[derive(Clone, Default)]
pub struct Pending(Vec<(usize, f64)>);

impl Pending {
    #[inline]
    pub fn add(&mut self, grid: &Grid<'_>, bus: usize, mw: f64) {
        if mw != 0.0 {
            self.0.push((bus * grid.lines.len(), mw));
        }
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn inject(&mut self, grid: &Grid<'_>, flows: &mut [f64]) {
        if !self.0.is_empty() {
            add_columns(grid.processor, flows, &grid.factors, &self.0);
            self.0.clear();
        }
    }
}

pub struct Grid<'a> {
    pub network: &'a Network,
    pub processor: Processor,
    pub lines: Vec<GridBranch>,
    pub links: Vec<GridBranch>,
    pub roles: IndexVec<BranchIx, Role>,
    /// The buses that have units, stores or embedded generation.
    pub sources: Vec<usize>,
    /// By bus, a bound on its capacity.
    pub installed: Vec<f64>,
    pub model: NetworkModel,
    /// By line, the rating plus the tolerance.
    pub bounds: Vec<f64>,
    /// By line, `f_φ`.
    pub shift_flows: Vec<f64>,
    /// By load series: the share of it that is drawn, and the flows that this would cause if injected.
    pub series: Vec<(f64, Vec<f64>)>,
    /// Under the AC model, which takes the place of the shift factors.
    pub ac: Option<AcModel<'a>>,
    pub redispatches: bool,
    pub has_dispatch: bool,
    /// Each different one that matters to the model, after none.
    pub machines: Vec<Machine>,
    /// For each unit, its position in `machines`.
    pub machine_of: IndexVec<UnitIx, u32>,
    /// `H`, by bus and then by line.
    factors: Vec<f64>,
}

impl<'a> Grid<'a> {
    /// `None` if the scenario has no network.
    pub fn new(scenario: &'a Scenario) -> Result<Option<Self>> {
        let network = &scenario.system.network;
        let settings = &scenario.settings.network;
        if settings.model == NetworkModel::None {
            return Ok(None);
        }
        let is_used = network.used_by(settings.model);
        let mut lines = Vec::new();
        let mut links = Vec::new();
        let mut physics = Vec::new();
        let mut roles = IndexVec::new();
        for (index, branch) in network.branches.iter_enumerated() {
            let circuit = GridBranch {
                branch: index,
                ends: branch.ends.map(|bus| bus.index()),
                limits: branch.limits_mw(settings.rating),
            };
            roles.push(match branch.kind {
                _ if !is_used(branch) => Role::Unused,
                BranchKind::Ac { x_pu, shift_rad, .. }
                    if settings.model != NetworkModel::Transport =>
                {
                    physics.push((1.0 / x_pu, shift_rad * settings.base_mva));
                    lines.push(circuit);
                    Role::Line(lines.len() - 1)
                }
                _ => {
                    links.push(circuit);
                    Role::Link(links.len() - 1)
                }
            });
        }

        let refuse = |cause: &str| {
            Place::whole(format!("{}/branches.csv", scenario.system_source)).fault(cause)
        };
        if network.buses.len() * lines.len() > Network::MAX_SHIFT_FACTORS {
            return Err(refuse(&format!(
                "buses times lines may be at most {}",
                Network::MAX_SHIFT_FACTORS
            ))
            .into());
        }
        let no_factors = scenario.is_ac().then(|| vec![0.0; network.buses.len() * lines.len()]);
        let factors = no_factors
            .or_else(|| shift_factors(network.buses.len(), &lines, &physics))
            .ok_or_else(|| {
            refuse("negative reactances cancel the others, so the flows are not determined")
        })?;
        let mut installed: Vec<f64> = network
            .buses
            .iter()
            .map(|bus| if bus.share < 0.0 { f64::INFINITY } else { 0.0 })
            .collect();
        for unit in &scenario.system.units {
            let mw = if scenario.output_error(unit) > 0.0 {
                f64::INFINITY
            } else {
                megawatts(unit.installed())
            };
            installed[unit.bus_position()] += mw;
        }
        for store in &scenario.system.stores {
            installed[store.bus_position()] += megawatts(store.power);
        }
        let mut machines = vec![Machine::default()];
        let mut known = HashMap::from([(Machine::default(), 0)]);
        let position = |unit: &Unit| {
            let machine = if scenario.is_ac() || !settings.redispatch {
                unit.machine
            } else {
                Machine::default()
            };
            *known.entry(machine).or_insert_with(|| {
                machines.push(machine);
                machines.len() as u32 - 1
            })
        };
        let mut grid = Self {
            machine_of: scenario.system.units.iter().map(position).collect(),
            machines,
            ac: scenario.is_ac().then(|| AcModel::new(scenario)),
            redispatches: settings.redispatch,
            has_dispatch: scenario.system.has_dispatch(),
            sources: (0..installed.len()).filter(|&bus| installed[bus] > 0.0).collect(),
            installed,
            network,
            processor: Processor::detect(),
            bounds: lines.iter().map(|line| line.limits[0] + TOLERANCE).collect(),
            lines,
            links,
            roles,
            model: settings.model,
            shift_flows: Vec::new(),
            series: Vec::new(),
            factors,
        };

        let mut shift_flows = vec![0.0; grid.lines.len()];
        for (position, &(susceptance, shift)) in
            physics.iter().enumerate().filter(|(_, (_, shift))| *shift != 0.0)
        {
            grid.add_transfer(&mut shift_flows, grid.lines[position].ends, susceptance * shift);
            shift_flows[position] -= susceptance * shift;
        }
        let mut series = vec![(0.0, vec![0.0; grid.lines.len()]); network.series];
        for (position, bus) in network.buses.iter().enumerate().filter(|(_, bus)| bus.share > 0.0) {
            series[bus.series].0 += bus.share;
            grid.inject(&mut series[bus.series].1, position, bus.share);
        }
        (grid.shift_flows, grid.series) = (shift_flows, series);
        Ok(Some(grid))
    }

    pub fn buses(&self) -> usize {
        self.network.buses.len()
    }

    /// The flow on each line for a MW that enters at `bus` and leaves at its island's slack.
    #[inline]
    pub fn factors(&self, bus: usize) -> &[f64] {
        &self.factors[bus * self.lines.len()..][..self.lines.len()]
    }

    #[inline]
    pub fn inject(&self, flows: &mut [f64], bus: usize, mw: f64) {
        if mw != 0.0 {
            add_scaled(self.processor, flows, mw, self.factors(bus));
        }
    }

    pub fn add_transfer(&self, flows: &mut [f64], [from, to]: [usize; 2], mw: f64) {
        self.inject(flows, from, mw);
        self.inject(flows, to, -mw);
    }

    /// Whether all that can serve a load can serve any lower one, by scaling its dispatch down.
    pub fn scales(&self) -> bool {
        self.series.len() == 1
            && self.is_linear()
            && self.shift_flows.iter().all(|flow| flow.abs() < TOLERANCE / 1e3)
    }

    /// Whether the dispatch is free and flows are linear in it, as the shortcuts need. More capacity then never harms.
    #[inline]
    pub fn is_linear(&self) -> bool {
        self.redispatches && self.ac.is_none()
    }
}

/// `None` if the susceptance matrix is singular.
fn shift_factors(buses: usize, lines: &[GridBranch], physics: &[(f64, f64)]) -> Option<Vec<f64>> {
    const BLOCK: usize = 64;
    if lines.is_empty() {
        return Some(Vec::new());
    }
    let mut islands = Partition::new(buses);
    let mut entries = Vec::new();
    for (&GridBranch { ends: [i, j], .. }, &(b, _)) in lines.iter().zip(physics) {
        islands.join([i, j]);
        entries.extend([(i, i, b), (j, j, b), (i, j, -b), (j, i, -b)]);
    }
    // Tying each island's first bus to the ground makes it the slack.
    let (labels, count) = islands.labels();
    let mut slacks = vec![0; count];
    labels.iter().enumerate().rev().for_each(|(bus, &island)| slacks[island] = bus);
    entries.extend(slacks.iter().map(|&bus| (bus, bus, 100.0)));

    // Results must not depend on how many threads there are.
    faer::set_global_parallelism(faer::Par::Seq);
    let triplets: Vec<_> =
        entries.into_iter().map(|(row, column, value)| Triplet::new(row, column, value)).collect();
    let lu = SparseColMat::<usize, f64>::try_new_from_triplets(buses, buses, &triplets)
        .ok()?
        .sp_lu()
        .ok()?;
    let mut factors = Vec::with_capacity(buses * lines.len());
    for first in (0..buses).step_by(BLOCK) {
        let mut angles = Mat::from_fn(buses, BLOCK.min(buses - first), |bus, column| {
            f64::from(bus == first + column)
        });
        lu.solve_in_place(angles.as_mut());
        for column in 0..angles.ncols() {
            let angles = angles.col_as_slice(column);
            factors.extend(
                lines
                    .iter()
                    .zip(physics)
                    .map(|(line, (b, _))| b * (angles[line.ends[0]] - angles[line.ends[1]])),
            );
        }
    }
    factors.iter().all(|factor| factor.abs() < 1e6).then_some(factors)
}
