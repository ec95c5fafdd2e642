//! Each area's hourly balance and price in a logged year, and the flows on the logged branches.

use girante_model::{Hour, megawatts};

use super::networked::NetworkDispatch;
use crate::network::operation::{BusOffer, OptimalFlow};

/// Means over each hour of the year, in MW.
#[derive(Clone, Default)]
pub struct AreaHours {
    pub load: Vec<f64>,
    /// Without the losses on the way.
    pub net_import: Vec<f64>,
    /// Renewable output is taken off it here. What is on offer is added when the year is done.
    pub curtailed: Vec<f64>,
    pub excess: Vec<f64>,
    pub ramp_shortfall: Vec<f64>,
    /// Per MWh.
    pub price: Vec<f64>,
}

pub struct NetworkHours {
    pub areas: Vec<AreaHours>,
    /// For each logged branch.
    pub flows: Vec<Vec<f64>>,
    pub losses: Vec<f64>,
}

impl NetworkHours {
    pub fn new(network: &NetworkDispatch<'_>) -> Self {
        let zeros = || vec![0.0; network.operation.hours()];
        let area = AreaHours {
            load: zeros(),
            net_import: zeros(),
            curtailed: zeros(),
            excess: zeros(),
            ramp_shortfall: zeros(),
            price: zeros(),
        };
        let logged = &network.operation.scenario.logged_flows;
        Self {
            areas: vec![area; network.year.areas()],
            flows: vec![zeros(); logged.len()],
            losses: zeros(),
        }
    }

    /// Takes in the hour that the network has last added. `price` is that with no network. Gives the mean price
    /// of the load.
    pub fn add(&mut self, network: &mut NetworkDispatch<'_>, hour: usize, price: f64) -> f64 {
        let scenario = network.operation.scenario;
        network.flow.find_flows(&network.topology);
        for (flows, &branch) in self.flows.iter_mut().zip(&scenario.logged_flows) {
            flows[hour] =
                network.grid.flow_on(branch, &network.flow.flows, &network.flow.transfers);
        }
        self.losses[hour] = network.losses_mw();
        for (bus, &area) in network.year.area_of.iter().enumerate() {
            let (area, imbalance) = (&mut self.areas[area], network.flow.imbalances[bus]);
            area.load[hour] += network.nodal.load * network.nodal.load_shares[bus];
            area.net_import[hour] += network.demands[bus] - imbalance;
            area.excess[hour] += (-imbalance).max(0.0);
            area.ramp_shortfall[hour] += imbalance.max(0.0);
        }
        for (unit, &output) in
            network.units.iter().zip(&network.outputs).filter(|(_, output)| **output > 0)
        {
            self.areas[unit.area].net_import[hour] -= megawatts(output);
            if scenario.system.is_renewable(&scenario.system.units[unit.unit]) {
                self.areas[unit.area].curtailed[hour] -= megawatts(output);
            }
        }
        let prices = if network.is_redispatched {
            network.prices(hour as Hour)
        } else {
            vec![price; network.demands.len()]
        };
        // An area with no load weighs its buses alike.
        let weights =
            Vec::from_iter(network.nodal.load_shares.iter().map(|share| share.max(1e-12)));
        let mean = |counts: &dyn Fn(&usize) -> bool| {
            let buses = || (0..prices.len()).filter(counts);
            let first = buses().next().map_or(0.0, |bus| prices[bus]);
            let above_first: f64 = buses().map(|bus| weights[bus] * (prices[bus] - first)).sum();
            first + above_first / buses().map(|bus| weights[bus]).sum::<f64>()
        };
        for (position, area) in self.areas.iter_mut().enumerate() {
            area.price[hour] = mean(&|&bus| network.year.area_of[bus] == position);
        }
        mean(&|_| true)
    }
}

impl NetworkDispatch<'_> {
    /// By bus, in the last hour.
    fn prices(&self, hour: Hour) -> Vec<f64> {
        let mut prices = self.marginal_costs(hour);
        for ((price, &unserved), &imbalance) in
            prices.iter_mut().zip(&self.unserved).zip(&self.flow.imbalances)
        {
            if unserved > 0.0 || imbalance > OptimalFlow::ROUNDING_MW {
                *price = self.operation.scarcity_price();
            }
        }
        prices
    }

    /// Each store that the plan has on the margin offers a little either way, at the value of its energy.
    fn marginal_costs(&self, hour: Hour) -> Vec<f64> {
        const LITTLE_MW: f64 = 0.01;
        let system = &self.operation.scenario.system;
        let mut flow = OptimalFlow::new(self.grid, self.flow.penalties);
        flow.set_ratings(&self.nodal.rating_factors);
        (flow.demands, flow.offers) = (self.flow.demands.clone(), self.flow.offers.clone());
        flow.unavoidable.clone_from(&self.flow.unavoidable);
        // Output that is held as reserve is priced at its own cost, if the load needs it.
        for (offer, &mw) in flow
            .offers
            .iter_mut()
            .zip(&self.flow.outputs)
            .filter(|(offer, _)| offer.source % 2 == 1)
        {
            (offer.mw, offer.cost_per_mwh) = (mw, offer.cost_per_mwh - flow.penalties.reserve());
        }
        let planned = self.operation.supply.store_plan.iter().flat_map(|plan| plan.stores_in(hour));
        for (store, planned) in
            system.stores.iter().zip(planned).filter(|(_, planned)| planned.price > 0.0)
        {
            let bus = store.bus_position();
            flow.demands[bus] += LITTLE_MW;
            let cost_per_mwh = planned.price.min(0.1 * flow.penalties.shortage());
            flow.offers.push(BusOffer { bus, cost_per_mwh, mw: 2.0 * LITTLE_MW, source: 0 });
        }
        flow.offers.sort_by(|a, b| a.cost_per_mwh.total_cmp(&b.cost_per_mwh));
        flow.solve(&self.topology);
        // A price that comes from a penalty says that nothing can go lower, or higher.
        let lowest = flow.offers.first().map_or(0.0, |offer| offer.cost_per_mwh.min(0.0));
        let price = |&price: &f64| match price {
            price if price < -0.2 * flow.penalties.excess() => lowest,
            price if price > 0.2 * flow.penalties.shortage() => self.operation.scarcity_price(),
            price => price,
        };
        flow.prices.iter().map(price).collect()
    }
}
