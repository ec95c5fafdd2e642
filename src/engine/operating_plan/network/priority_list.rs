//! A first schedule that suits the network.
//!
//! In each hour, an optimal power flow takes the units by their mean cost, for the load and the reserve.

use girante_model::ordering::Order;

use super::PlanNetwork;
use crate::network::operation::{BusOffer, LargestUnits, OptimalFlow, Penalties, PlacedReserve};
use crate::operating_plan::problem::PlanUnit;
use crate::operating_plan::window::Window;

pub struct NetworkPriorityList {
    /// The units with one bus and one mean cost, each with the MW that are wanted of them in every hour.
    classes: Vec<(Vec<usize>, Vec<f64>)>,
    /// Of the hours.
    pub congested_share: f64,
}

impl NetworkPriorityList {
    pub fn new(network: &PlanNetwork<'_>, window: &Window<'_>) -> Self {
        let units = &window.problem.units;
        let cost = |unit: &PlanUnit| {
            if unit.is_always_on { unit.cost_per_mwh } else { unit.mean_cost_per_mwh }
        };
        let offer = |&position: &usize| (cost(&units[position]), units[position].bus);
        let mut order = Vec::from_iter(0..units.len());
        order.order_by(|a, b| offer(a).0.total_cmp(&offer(b).0).then(offer(a).1.cmp(&offer(b).1)));
        let alike = order.chunk_by(|a, b| offer(a) == offer(b));
        let mut classes =
            Vec::from_iter(alike.map(|members| (members.to_vec(), vec![0.0; window.span.len()])));

        let mut flow = OptimalFlow::new(network.grid, Penalties::for_costs(units.iter().map(cost)));
        let (mut reserve, no_largest) =
            (PlacedReserve::default(), vec![LargestUnits::default(); network.year.areas()]);
        let mut congested_h = 0;
        for (hour, nodal) in network.nodal_hours(window.span.clone()).iter().enumerate() {
            network.year.place(nodal, window.hours[hour].largest[0], &no_largest, &mut reserve);
            for (bus, demand) in flow.demands.iter_mut().enumerate() {
                *demand = (nodal.load + reserve.spread) * nodal.load_shares[bus]
                    - nodal.store_outputs[bus]
                    - reserve.by_bus[bus];
            }
            flow.offers.clear();
            for (source, (members, _)) in classes.iter().enumerate() {
                let (cost_per_mwh, bus) = offer(&members[0]);
                let mw = members
                    .iter()
                    .map(|&unit| units[unit].availability * window.units[unit].capacities[hour])
                    .sum();
                flow.offers.push(BusOffer { bus, cost_per_mwh, mw, source });
            }
            flow.set_ratings(&nodal.rating_factors);
            flow.solve(network.topologies.at(window.span.start + hour));
            congested_h += usize::from(flow.is_congested());
            classes.iter_mut().zip(&flow.outputs).for_each(|((_, wanted), &mw)| wanted[hour] = mw);
        }
        Self { classes, congested_share: congested_h as f64 / window.span.len() as f64 }
    }

    /// Replaces the window's schedule.
    pub fn commit(self, window: &mut Window<'_>) {
        for (members, mut wanted) in self.classes {
            for position in members {
                window.commit_where(position, |hour, _| wanted[hour] > OptimalFlow::ROUNDING_MW);
                let (row, share) =
                    (&window.units[position], window.problem.units[position].availability);
                for ((mw, &is_on), capacity) in
                    wanted.iter_mut().zip(&row.is_on).zip(&row.capacities)
                {
                    *mw -= f64::from(is_on) * share * capacity;
                }
            }
        }
    }
}
