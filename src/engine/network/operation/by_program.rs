//! The OPF as a linear program, with a row for each island and for each line that has been overloaded.

use super::OptimalFlow;
use crate::network::grid::topology::Topology;
use crate::network::solver::carrier::Carrier;
use crate::network::solver::program::Standard;
use crate::network::solver::simplex;

/// So many of the worst overloads become rows at a time.
const AT_ONCE: usize = 4;

/// Its variables are the offers, the links, and then any imbalances. Its rows are the islands, and then the flows.
struct FlowProgram {
    standard: Standard,
    carriers: Vec<Carrier>,
    /// The bus of each imbalance.
    unbalanced: Vec<usize>,
    /// For each row of a flow, what a MW at each bus adds to it.
    sensitivities: Vec<Vec<f64>>,
}

impl OptimalFlow<'_> {
    pub(super) fn solve_by_program(&mut self, topology: &Topology) -> bool {
        let grid = self.case.grid;
        self.monitored.retain(|&flow| topology.is_in_service(grid, flow));
        // Most hours balance, and are solved sooner without a variable for each bus.
        let may_balance = self.offers.iter().any(|offer| offer.cost_per_mwh != 0.0);
        let is_solved = topology.is_regular
            && (may_balance && self.solve_with_rows(topology, false)
                || self.solve_with_rows(topology, true));
        if !is_solved {
            self.monitored.clear();
            let program = self.program(topology, true);
            self.take_solution(topology, &program);
        }
        is_solved
    }

    /// Adds rows until no flow is overloaded.
    fn solve_with_rows(&mut self, topology: &Topology, with_imbalances: bool) -> bool {
        let mut program = self.program(topology, with_imbalances);
        loop {
            for position in program.sensitivities.len()..self.monitored.len() {
                self.add_row(topology, &mut program, self.monitored[position]);
            }
            let Some(row_prices) = self.take_solution(topology, &program) else { return false };
            self.update_flows(topology);
            let mut overloads = Vec::new();
            if !self.case.is_within_ratings(topology, &self.flows) {
                overloads.extend(self.case.overloads(topology, &self.flows));
                overloads.retain(|(flow, _)| !self.monitored.contains(flow));
            }
            if overloads.is_empty() {
                let mut of_flows = row_prices[topology.islands..].iter();
                self.monitored.retain(|_| of_flows.next().is_some_and(|&price| price != 0.0));
                return true;
            }
            overloads.sort_by(|a, b| b.1.total_cmp(&a.1));
            self.monitored.extend(overloads.iter().take(AT_ONCE).map(|&(flow, _)| flow));
        }
    }

    /// With the islands' rows. Costs are in units of the largest.
    fn program(&self, topology: &Topology, with_imbalances: bool) -> FlowProgram {
        let per_cost = 1.0 / self.penalties.scale;
        let mut standard = Standard {
            rows: vec![(Vec::new(), [0.0; 2]); topology.islands],
            ..Standard::default()
        };
        let Standard { bounds, costs, rows } = &mut standard;
        rows[0].0.reserve(self.offers.len());
        for (&demand, &island) in self.demands.iter().zip(&topology.island_of) {
            rows[island].1 = rows[island].1.map(|mw| mw + demand);
        }
        bounds.extend(self.offers.iter().map(|offer| [0.0, offer.mw]));
        costs.extend(self.offers.iter().map(|offer| offer.cost_per_mwh * per_cost));
        for (variable, offer) in self.offers.iter().enumerate() {
            rows[topology.island_of[offer.bus]].0.push((variable, 1.0));
        }
        // A link with no limit needs one that is small enough to keep the sums precise.
        let most_mw = || 4.0 * self.demands.iter().map(|mw| mw.abs()).sum::<f64>() + 1e3;
        let carriers = Carrier::all(&self.case, topology, |_, _, limits| {
            bounds.push(limits.map(|mw| mw.clamp(-most_mw(), most_mw())));
            costs.push(0.0);
            costs.len() - 1
        });
        for carrier in &carriers {
            for (bus, mw) in carrier.injections(self.case.grid) {
                rows[topology.island_of[bus]].0.push((carrier.variable, mw));
            }
        }
        let mut unbalanced = Vec::new();
        for bus in (0..self.demands.len()).filter(|_| with_imbalances) {
            let load = self.demands[bus] + self.unavoidable[bus];
            let shortage = ([0.0, load], self.penalties.shortage());
            let excess = ([load.min(0.0) - self.unavoidable[bus], 0.0], -self.penalties.excess());
            for (range, cost) in
                [shortage, excess].into_iter().filter(|([least, most], _)| least < most)
            {
                rows[topology.island_of[bus]].0.push((costs.len(), 1.0));
                bounds.push(range);
                costs.push(cost * per_cost);
                unbalanced.push(bus);
            }
        }
        FlowProgram { standard, carriers, unbalanced, sensitivities: Vec::new() }
    }

    fn add_row(&self, topology: &Topology, program: &mut FlowProgram, flow: usize) {
        /// Stands for no limit in the direction that is not overloaded.
        const FAR_MW: f64 = 1e7;
        let grid = self.case.grid;
        let sensitivities = topology.sensitivities(grid, flow);
        let of_offers = self.offers.iter().map(|offer| sensitivities[offer.bus]);
        let of_links =
            program.carriers.iter().map(|carrier| carrier.effect(grid, flow, &sensitivities));
        let of_imbalances = program.unbalanced.iter().map(|&bus| sensitivities[bus]);
        let terms = of_offers.chain(of_links).chain(of_imbalances).enumerate().collect();
        let of_demands: f64 =
            sensitivities.iter().zip(&self.demands).map(|(factor, mw)| factor * mw).sum();
        let fixed = topology.flow_from(grid, &grid.shift_flows, flow) - of_demands;
        let [forward, backward] = self.case.limits(topology, flow).map(|mw| mw.min(FAR_MW));
        program.standard.rows.push((terms, [-backward - fixed, forward - fixed]));
        program.sensitivities.push(sensitivities);
    }

    /// Solves the program. Gives the prices of its rows.
    fn take_solution(&mut self, topology: &Topology, program: &FlowProgram) -> Option<Vec<f64>> {
        let (values, row_prices) = simplex::solve_with_prices(&program.standard)?;
        let offers = self.offers.len();
        self.outputs.copy_from_slice(&values[..offers]);
        self.imbalances.fill(0.0);
        for (&bus, &mw) in program.unbalanced.iter().zip(&values[offers + program.carriers.len()..])
        {
            self.imbalances[bus] += mw;
        }
        self.transfers.fill(0.0);
        for carrier in &program.carriers {
            let (link, mw) = (&self.case.grid.links[carrier.link], values[carrier.variable]);
            // A link cannot be rid of an excess by carrying it both ways.
            let burnt = link.loss * mw.min(self.transfers[carrier.link]).max(0.0);
            link.ends.into_iter().for_each(|bus| self.imbalances[bus] -= burnt);
            self.transfers[carrier.link] += carrier.direction * mw;
        }
        let scale = self.penalties.scale;
        for (price, &island) in self.prices.iter_mut().zip(&topology.island_of) {
            *price = scale * row_prices[island];
        }
        for (sensitivities, row_price) in
            program.sensitivities.iter().zip(&row_prices[topology.islands..])
        {
            self.prices
                .iter_mut()
                .zip(sensitivities)
                .for_each(|(price, factor)| *price += scale * row_price * factor);
        }
        Some(row_prices)
    }
}
