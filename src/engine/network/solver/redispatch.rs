//! The least curtailment, as a linear program.
//!
//! ```text
//! minimise Σ c   where, for each island,  Σ (g + c) + imports = load
//!                and for each line,       |H (g + c - load + imports) + f_φ| ≤ rating
//! ```
//!
//! Only lines that have been seen overloaded are rows, so the program stays small.
//!
//! The total is unique, but its split among buses is not. Two more steps make it so: the least cost
//! of interruption, and then pro rata as far as the network allows. That is the lowest highest share
//! of any bus's load, then the lowest next highest, and so on.

use girante_model::{BranchIx, BusIx, megawatts, watts};

use super::dispatch::BusDispatch;
use super::program::{Goal, Program, Terms, Unsolved};
use crate::network::grid::case::Case;
use crate::network::grid::topology::Topology;

/// MW by which a later step may worsen an earlier one's optimum.
const GIVE: f64 = 1e-7;
/// A variable within this many MW of a bound is at it.
const AT: f64 = 1e-4;

pub struct Redispatch<'s> {
    case: &'s Case<'s>,
    topology: &'s Topology,
    dispatch: &'s mut BusDispatch,
    /// Counts the programs that are solved.
    solves: &'s mut u64,
    /// The bus of each thing that stores may give, or take, and the most MW of it: negative to take.
    ports: &'s [(usize, f64)],
    /// Generation by bus, curtailment by bus, transfers by link, the ports, and then others.
    program: Program,
    /// The lines that are rows, with their flow's variable.
    monitored: Vec<(usize, usize)>,
    values: Vec<f64>,
}

impl<'s> Redispatch<'s> {
    /// The dispatch has been begun, and its overloads make the first rows. `solves` counts the linear programs.
    pub fn new(
        case: &'s Case<'s>,
        topology: &'s Topology,
        dispatch: &'s mut BusDispatch,
        solves: &'s mut u64,
        is_plain: bool,
        ports: &'s [(usize, f64)],
    ) -> Self {
        dispatch.correct_flows(case, topology);
        let grid = case.grid;
        let buses = case.grid.buses();
        let mut program = Program { is_plain, ..Program::default() };
        program.bounds.extend(dispatch.limits.iter().map(|&limit| [0.0, limit]));
        program.bounds.extend((0..buses).map(|bus| [0.0, case.load(bus)]));
        program.bounds.extend(grid.links.iter().map(|_| [0.0; 2]));
        program.equalities = vec![(Vec::new(), 0.0); topology.islands];
        for (bus, &island) in topology.island_of.iter().enumerate() {
            program.equalities[island].0.extend([(bus, 1.0), (buses + bus, 1.0)]);
            program.equalities[island].1 += case.load(bus);
        }
        for &link in &topology.links {
            let [forward, backward] = grid.links[link].limits;
            let variable = 2 * buses + link;
            program.bounds[variable] = [-backward, forward];
            for (bus, sign) in grid.links[link].ends.into_iter().zip([-1.0, 1.0]) {
                program.equalities[topology.island_of[bus]].0.push((variable, sign));
            }
        }
        for &(bus, mw) in ports {
            let variable = program.add_variable(0.0, mw.max(0.0));
            program.equalities[topology.island_of[bus]].0.push((variable, 1.0));
        }
        let mut redispatch = Self {
            case,
            topology,
            dispatch,
            solves,
            ports,
            program,
            monitored: Vec::new(),
            values: Vec::new(),
        };
        redispatch.monitor_overloads();
        redispatch
    }

    /// Adds rows for the worst few overloads. Gives whether there were any.
    fn monitor_overloads(&mut self) -> bool {
        const AT_ONCE: usize = 4;
        let is_new =
            |&(line, _): &(usize, f64)| self.monitored.iter().all(|&(known, _)| known != line);
        let mut overloads: Vec<(usize, f64)> =
            self.dispatch.overloads(self.case).filter(is_new).collect();
        overloads.sort_by(|a, b| b.1.total_cmp(&a.1));
        overloads.iter().take(AT_ONCE).for_each(|&(line, _)| self.monitor(line));
        !overloads.is_empty()
    }

    fn monitor(&mut self, line: usize) {
        let case = self.case;
        let topology = self.topology;
        let grid = self.case.grid;
        // Each island balances, so factors may be counted from any of its buses.
        let buses = grid.buses();
        let end = grid.lines[line].ends[0];
        let origin = topology.factor(grid, line, end);
        let factor = |bus: usize| {
            let factor = topology.factor(grid, line, bus) - origin;
            if topology.island_of[bus] == topology.island_of[end] && factor.abs() > 1e-11 {
                factor
            } else {
                0.0
            }
        };
        let [forward, backward] = grid.lines[line].limits;
        let flow = self.program.add_variable(-backward, forward);
        let mut terms = vec![(flow, -1.0)];
        let mut value = -topology.shift_flow(grid, line);
        for bus in 0..buses {
            terms.extend([(bus, factor(bus)), (buses + bus, factor(bus))]);
            value += factor(bus) * case.load(bus);
        }
        for (link, circuit) in grid.links.iter().enumerate() {
            terms.push((2 * buses + link, factor(circuit.ends[1]) - factor(circuit.ends[0])));
        }
        terms.extend(self.ports().map(|(variable, bus, _)| (variable, factor(bus))));
        terms.retain(|&(_, factor)| factor != 0.0);
        self.program.equalities.push((terms, value));
        self.monitored.push((line, flow));
    }

    /// Solves, adding rows until no line is overloaded. The dispatch takes the solution.
    fn solve(&mut self, goal: &Goal<'_>) -> Result<(), Unsolved> {
        let buses = self.case.grid.buses();
        loop {
            *self.solves += 1;
            self.values = self.program.solve(goal)?;
            let BusDispatch { generation, curtailment, transfers, .. } = self.dispatch;
            generation.copy_from_slice(&self.values[..buses]);
            curtailment.copy_from_slice(&self.values[buses..2 * buses]);
            transfers.copy_from_slice(&self.values[2 * buses..][..self.case.grid.links.len()]);
            for (variable, bus, _) in self.ports() {
                self.dispatch.generation[bus] += self.values[variable];
            }
            self.dispatch.update_flows(self.case, self.topology, 1.0);
            if !self.monitor_overloads() {
                return Ok(());
            }
        }
    }

    /// Minimises a sum, and holds it there from now on.
    fn minimise(&mut self, terms: Terms) -> Result<f64, Unsolved> {
        self.solve(&Goal::Minimise(&terms))?;
        let least: f64 =
            terms.iter().map(|&(variable, factor)| factor * self.values[variable]).sum();
        self.program.inequalities.push((terms, least + GIVE));
        Ok(least)
    }

    /// The curtailment variables of the buses that have a load.
    fn loads(&self) -> impl Iterator<Item = (usize, usize)> + use<'s> {
        let case = self.case;
        let buses = self.case.grid.buses();
        (0..buses).filter(move |&bus| case.load(bus) > 0.0).map(move |bus| (bus, buses + bus))
    }

    /// The variable, the bus and the MW of each port.
    fn ports(&self) -> impl Iterator<Item = (usize, usize, f64)> + use<'s> {
        let first = 2 * self.case.grid.buses() + self.case.grid.links.len();
        (first..).zip(self.ports).map(|(variable, &(bus, mw))| (variable, bus, mw))
    }

    /// What each port does, with no more than these `cuts`. They give as little as will do, and then
    /// those that do not give take as much as they can. In both, an earlier one goes first.
    pub fn allocate(&mut self, cuts: &[(BusIx, f64)]) -> Result<Vec<f64>, Unsolved> {
        let weighted = |gives: bool| -> Terms {
            let chosen = self.ports().filter(|&(.., mw)| (mw > 0.0) == gives).enumerate();
            let weight = |rank: usize| {
                1.0 + if gives { 1e-3 } else { -1e-3 } * rank as f64 / self.ports.len() as f64
            };
            chosen.map(|(rank, (variable, ..))| (variable, weight(rank))).collect()
        };
        let giving = weighted(true);
        let taking = weighted(false);
        // A little more than the cuts is allowed, as they have been rounded.
        self.loads().for_each(|(bus, variable)| {
            self.program.bounds[variable][1] = AT.min(self.case.load(bus))
        });
        for &(bus, mw) in cuts {
            self.program.bounds[self.case.grid.buses() + bus.index()][1] =
                (mw + 100.0 * AT).min(self.case.load(bus.index()));
        }
        self.least_total()?;
        self.minimise(giving)?;
        let gives = |bus: usize| {
            self.ports().any(|(variable, other, _)| other == bus && self.values[variable] > AT)
        };
        let bounds = |(variable, bus, mw): (usize, usize, f64)| {
            (variable, if mw < 0.0 && !gives(bus) { [mw, 0.0] } else { [self.values[variable]; 2] })
        };
        for (variable, bounds) in self.ports().map(bounds).collect::<Vec<_>>() {
            self.program.bounds[variable] = bounds;
        }
        if !taking.is_empty() {
            self.minimise(taking)?;
        }
        let cleaned = |(variable, _, most): (usize, usize, f64)| match self.values[variable] {
            mw if (mw - most).abs() < AT => most,
            mw if mw.abs() < AT => 0.0,
            mw => megawatts(watts(mw)),
        };
        Ok(self.ports().map(cleaned).collect())
    }

    pub fn least_total(&mut self) -> Result<f64, Unsolved> {
        self.minimise(self.loads().map(|(_, variable)| (variable, 1.0)).collect())
    }

    /// Those of `variables` that are at a bound, and cannot leave it by moving in their direction.
    fn stuck(&mut self, mut variables: Terms) -> Result<Terms, Unsolved> {
        let mut tried = usize::MAX;
        loop {
            let values = &self.values;
            let bounds = &self.program.bounds;
            variables.retain(|&(variable, direction)| {
                (values[variable] - bounds[variable][usize::from(direction < 0.0)]).abs() < AT
            });
            if variables.is_empty() || variables.len() == tried {
                return Ok(variables);
            }
            tried = variables.len();
            self.solve(&Goal::Loosen(&variables))?;
        }
    }

    /// After [`least_total`](Self::least_total): the branches that are at their limit in every
    /// dispatch that reaches it.
    pub fn binding(&mut self) -> Result<Vec<BranchIx>, Unsolved> {
        let grid = self.case.grid;
        // A line can be at its limit without ever having been over it, as the twin of another is.
        for (line, circuit) in grid.lines.iter().enumerate() {
            let flow = self.dispatch.flows[line];
            if flow.abs() > circuit.limits[0] - AT
                && self.monitored.iter().all(|&(known, _)| known != line)
            {
                self.monitor(line);
                self.values.push(flow);
            }
        }
        let links = self
            .topology
            .links
            .iter()
            .map(|&link| (grid.links[link].branch, 2 * grid.buses() + link));
        let mut flows: Vec<_> = self
            .monitored
            .iter()
            .map(|&(line, flow)| (grid.lines[line].branch, flow))
            .chain(links)
            .collect();
        let inward = |&(_, flow): &(_, usize)| {
            (flow, if self.values[flow] - self.program.bounds[flow][0] < AT { 1.0 } else { -1.0 })
        };
        let stuck = self.stuck(flows.iter().map(inward).collect())?;
        flows.retain(|(_, flow)| stuck.iter().any(|(other, _)| other == flow));
        Ok(flows.into_iter().map(|(branch, _)| branch).collect())
    }

    /// After [`least_total`](Self::least_total): leaves the one fair split of it in the dispatch.
    pub fn share(&mut self) -> Result<(), Unsolved> {
        let case = self.case;
        let buses = self.case.grid.buses();
        let cost =
            |bus: usize| case.grid.network.buses.raw[bus].interruption_cost_per_mwh.unwrap_or(0.0);
        let dearest = self.loads().map(|(bus, _)| cost(bus)).fold(0.0, f64::max);
        if dearest > 0.0 {
            self.minimise(
                self.loads().map(|(bus, variable)| (variable, cost(bus) / dearest)).collect(),
            )?;
        }
        let spared = self.stuck(self.loads().map(|(_, variable)| (variable, 1.0)).collect())?;
        let mut open: Vec<usize> = self.loads().map(|(_, variable)| variable).collect();
        open.retain(|variable| spared.binary_search_by_key(variable, |&(other, _)| other).is_err());
        for (variable, _) in spared {
            self.program.bounds[variable][1] = self.values[variable].max(0.0);
        }

        // The total settles the last bus's share.
        while open.len() > 1 {
            let highest = self.program.add_variable(0.0, 1.0);
            let rows = self.program.inequalities.len();
            let below_highest = |&variable: &usize| {
                (vec![(variable, 1.0), (highest, -case.load(variable - buses))], 0.0)
            };
            self.program.inequalities.extend(open.iter().map(below_highest));
            self.solve(&Goal::Minimise(&[(highest, case.total_load)]))?;
            self.program.inequalities.truncate(rows);
            for &variable in &open {
                let load = case.load(variable - buses);
                let value = self.values[variable];
                self.program.bounds[variable][1] =
                    (self.values[highest] * load).max(value).min(load).max(0.0) + GIVE;
            }
            let is_highest =
                |&&variable: &&usize| self.program.bounds[variable][1] - self.values[variable] < AT;
            let at_highest: Terms =
                open.iter().filter(is_highest).map(|&variable| (variable, -1.0)).collect();
            let settled = if at_highest.len() == open.len() || at_highest.len() == 1 {
                at_highest
            } else {
                self.stuck(at_highest)?
            };
            if settled.is_empty() {
                return Err(Unsolved);
            }
            open.retain(|variable| settled.iter().all(|(other, _)| other != variable));
        }
        Ok(())
    }
}
