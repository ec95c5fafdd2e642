//! The network with some branches out, as a correction to the intact shift factors (PTDF).
//! For one line, the correction is its line outage distribution factors (LODF).
//!
//! Opening lines `O` is the same as leaving them in, and feeding each from end to end with just the
//! transfer `t` that it then carries. With `T` the flows per unit of those transfers,
//! `t = (I - T_OO)⁻¹ f_O` and the flows become `f + T t`.
//!
//! That matrix is singular if `O` splits the network. So enough of `O` is left in to join the
//! islands into a tree: once each island is balanced on its own, those lines carry nothing.

use std::cell::OnceCell;

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use girante_model::{BranchIx, NetworkModel, Partition};

use super::corridors::Corridors;
use super::kernels::add_scaled;
use super::{Grid, Role};

pub struct Topology {
    pub out: Vec<BranchIx>,
    /// By bus. The buses of an island are joined by lines, or by being in one transport area.
    pub island_of: Vec<usize>,
    pub islands: usize,
    /// By position, the links that are in service.
    pub links: Vec<usize>,
    /// The same, as the ways from each island to the others.
    pub corridors: Corridors,
    /// By position, the interfaces over lines that are out.
    pub interfaces_out: Vec<usize>,
    /// By bus, the most that its branches can ever carry away.
    pub export_limits: Vec<f64>,
    /// The buses that can have more capacity than that.
    pub confined: Vec<usize>,
    /// Whether flows are determined, which negative reactances can prevent.
    pub is_regular: bool,
    /// Every line that is out.
    dead: Vec<usize>,
    /// Each opened line, with what a MW of its intact flow adds to every line: `T (I - T_OO)⁻¹`.
    diversions: Vec<(usize, Vec<f64>)>,
    /// By line, once it has been overloaded.
    ranked_sources: Vec<OnceCell<Vec<(f64, usize)>>>,
}

impl Topology {
    pub fn new(grid: &Grid<'_>, mut out: Vec<BranchIx>) -> Self {
        // One order, so that rounding does not depend on which branch failed first.
        out.sort_unstable();
        let is_in = |branch: BranchIx| !out.contains(&branch);
        let mut joined = grid.network.joined_by(grid.model);
        let within_area = if grid.model == NetworkModel::Transport { f64::INFINITY } else { 0.0 };
        let mut export_limits = vec![within_area; grid.buses()];
        for circuit in grid.lines.iter().chain(&grid.links).filter(|circuit| is_in(circuit.branch))
        {
            circuit
                .ends
                .iter()
                .zip(circuit.rated.highest)
                .for_each(|(&bus, limit)| export_limits[bus] += limit);
            if matches!(grid.roles[circuit.branch], Role::Line(_)) {
                joined.join(circuit.ends);
            }
        }
        let (island_of, islands) = joined.labels();

        let line = |&branch: &BranchIx| {
            if let Role::Line(line) = grid.roles[branch] { Some(line) } else { None }
        };
        let dead: Vec<usize> = out.iter().filter_map(line).collect();
        let opened: Vec<usize> = dead
            .iter()
            .copied()
            .filter(|&line| grid.ac.is_none() && !joined.join(grid.lines[line].ends))
            .collect();
        let diversions = diversions(grid, &opened);
        let links =
            Vec::from_iter((0..grid.links.len()).filter(|&link| is_in(grid.links[link].branch)));
        Self {
            corridors: Corridors::new(grid, &links, &island_of, islands),
            links,
            interfaces_out: (0..grid.interfaces.len())
                .filter(|&interface| !is_in(grid.interfaces[interface].branch))
                .collect(),
            is_regular: diversions
                .iter()
                .flat_map(|(_, column)| column)
                .all(|factor| factor.abs() < 1e8),
            confined: grid
                .sources
                .iter()
                .copied()
                .filter(|&bus| grid.installed[bus] > export_limits[bus])
                .collect(),
            out,
            island_of,
            islands,
            export_limits,
            dead,
            diversions,
            ranked_sources: vec![OnceCell::new(); grid.width()],
        }
    }

    /// With links joining islands: the part of each island, and how many parts there are.
    pub fn parts(&self, grid: &Grid<'_>) -> (Vec<usize>, usize) {
        let mut joined = Partition::new(self.islands);
        for &link in &self.links {
            joined.join(grid.links[link].ends.map(|bus| self.island_of[bus]));
        }
        joined.labels()
    }

    pub fn is_intact(&self) -> bool {
        self.dead.is_empty() && self.interfaces_out.is_empty()
    }

    /// Turns the intact network's flows into this topology's, for injections that balance each island.
    pub fn correct(&self, grid: &Grid<'_>, intact: &[f64], flows: &mut [f64]) {
        flows.copy_from_slice(intact);
        for (line, column) in &self.diversions {
            add_scaled(grid.processor, flows, intact[*line], column);
        }
        self.dead.iter().for_each(|&line| flows[line] = 0.0);
        grid.add_up_sums(flows);
    }

    /// The lines in service that make up a flow, each with its weight.
    fn lines_of<'s>(
        &'s self,
        grid: &'s Grid<'_>,
        flow: usize,
    ) -> impl Iterator<Item = (usize, f64)> + 's {
        let sum = grid.sum_at(flow);
        let members = sum.into_iter().flat_map(|sum| sum.lines.iter().copied());
        let in_service = members.filter(|(line, _)| !self.dead.contains(line));
        sum.is_none().then_some((flow, 1.0)).into_iter().chain(in_service)
    }

    /// Whether any line or link that makes up a flow is.
    pub fn is_in_service(&self, grid: &Grid<'_>, flow: usize) -> bool {
        let Some(sum) = grid.sum_at(flow) else { return !self.dead.contains(&flow) };
        self.lines_of(grid, flow).next().is_some()
            || sum.links.iter().any(|(link, _)| self.links.contains(link))
    }

    /// By bus, what a MW that enters there adds to the flow on a line that is in service, or to a sum.
    /// It holds for injections that balance each island.
    pub fn sensitivities(&self, grid: &Grid<'_>, flow: usize) -> Vec<f64> {
        let mut sensitivities = vec![0.0; grid.buses()];
        for (line, weight) in self.lines_of(grid, flow) {
            // Each island balances, so factors may be counted from any of its buses.
            let end = grid.lines[line].ends[0];
            let origin = self.corrected(grid.factors(end), line);
            for (bus, sensitivity) in sensitivities.iter_mut().enumerate() {
                let factor = self.corrected(grid.factors(bus), line) - origin;
                if self.island_of[bus] == self.island_of[end] && factor.abs() > 1e-11 {
                    *sensitivity += weight * factor;
                }
            }
        }
        sensitivities
    }

    /// Those of `buses` that are in the island of a line, or of a sum's first line, each after its factor, by rising factor.
    pub fn rank(
        &self,
        grid: &Grid<'_>,
        line: usize,
        buses: impl Iterator<Item = usize>,
    ) -> Vec<(f64, usize)> {
        let first = self.lines_of(grid, line).next();
        let island = first.map(|(line, _)| self.island_of[grid.lines[line].ends[0]]);
        let buses = buses.filter(|&bus| Some(self.island_of[bus]) == island);
        let mut ranked =
            Vec::from_iter(buses.map(|bus| (self.flow_from(grid, grid.factors(bus), line), bus)));
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked
    }

    /// The [`rank`](Self::rank) of the buses that can generate.
    pub fn ranked_sources(&self, grid: &Grid<'_>, line: usize) -> &[(f64, usize)] {
        self.ranked_sources[line]
            .get_or_init(|| self.rank(grid, line, grid.sources.iter().copied()))
    }

    /// The flow on a line that is in service, or what the lines bring to a sum, given the intact flows.
    pub fn flow_from(&self, grid: &Grid<'_>, intact: &[f64], flow: usize) -> f64 {
        self.lines_of(grid, flow).map(|(line, weight)| weight * self.corrected(intact, line)).sum()
    }

    #[inline]
    fn corrected(&self, intact: &[f64], line: usize) -> f64 {
        self.diversions
            .iter()
            .fold(intact[line], |flow, (opened, column)| flow + column[line] * intact[*opened])
    }
}

fn diversions(grid: &Grid<'_>, opened: &[usize]) -> Vec<(usize, Vec<f64>)> {
    let transfer = |&line: &usize| {
        let mut flows = vec![0.0; grid.width()];
        grid.add_transfer(&mut flows, grid.lines[line].ends, 1.0);
        flows
    };
    let transfers: Vec<Vec<f64>> = opened.iter().map(transfer).collect();
    let count = opened.len();
    let matrix = Mat::from_fn(count, count, |row, column| {
        f64::from(row == column) - transfers[column][opened[row]]
    });
    let inverse = if count > 1 {
        matrix.partial_piv_lu().inverse()
    } else {
        Mat::from_fn(count, count, |_, _| 1.0 / matrix[(0, 0)])
    };
    let diversion = |(column, &line): (usize, &usize)| {
        let mut flows = vec![0.0; grid.width()];
        for (row, transfer) in transfers.iter().enumerate() {
            add_scaled(grid.processor, &mut flows, inverse[(row, column)], transfer);
        }
        (line, flows)
    };
    opened.iter().enumerate().map(diversion).collect()
}
