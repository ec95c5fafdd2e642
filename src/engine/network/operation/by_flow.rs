//! The OPF of a transport network. The cheapest offer goes first, as far as the corridors can take it.

use super::OptimalFlow;
use crate::network::grid::topology::Topology;
use crate::network::solver::transfers::DUST;

impl OptimalFlow<'_> {
    pub(super) fn solve_by_flow(&mut self, topology: &Topology) {
        let (between, corridors) = (&mut self.between, &topology.corridors);
        between.reset(&self.case, topology);
        for (demand, &island) in self.demands.iter().zip(&topology.island_of) {
            between.surplus[island] -= demand;
        }
        between.cover(corridors);
        self.islands.clear();
        self.islands.resize(topology.islands, (-self.penalties.excess(), false));
        for (offer, output) in self.offers.iter().zip(&mut self.outputs) {
            let island = topology.island_of[offer.bus];
            let (price, is_full) = &mut self.islands[island];
            if !*is_full {
                *output = between.give(corridors, island, offer.mw);
                *is_full = *output < offer.mw - DUST;
                *price = if *output > DUST { offer.cost_per_mwh } else { *price };
            }
        }
        self.share_imbalances(topology);
        self.spread_prices(topology);
    }

    /// What an island is left with goes to its buses, in proportion to their demands of that sign.
    fn share_imbalances(&mut self, topology: &Topology) {
        for (island, &surplus) in self.between.surplus.iter().enumerate() {
            if surplus.abs() <= 1e3 * DUST {
                continue;
            }
            if surplus < 0.0 {
                self.islands[island].0 = self.penalties.shortage();
            }
            let shares = |&bus: &usize| {
                topology.island_of[bus] == island && self.demands[bus] * surplus < 0.0
            };
            let buses = || (0..self.demands.len()).filter(shares);
            let total: f64 = buses().map(|bus| self.demands[bus]).sum();
            for bus in buses() {
                self.imbalances[bus] = -surplus * self.demands[bus] / total;
            }
        }
    }

    /// A MW in an island saves the dearest output in any island that it can still be sent to.
    fn spread_prices(&mut self, topology: &Topology) {
        let mut has_risen = true;
        while std::mem::take(&mut has_risen) {
            for (position, corridor) in topology.corridors.all.iter().enumerate() {
                let prices = corridor.ends.map(|end| self.islands[end].0);
                let cheaper = usize::from(prices[1] < prices[0]);
                if prices[0] != prices[1] && self.between.room(2 * position + cheaper) > DUST {
                    self.islands[corridor.ends[cheaper]].0 = prices[1 - cheaper];
                    has_risen = true;
                }
            }
        }
        for (price, &island) in self.prices.iter_mut().zip(&topology.island_of) {
            *price = self.islands[island].0;
        }
    }
}
