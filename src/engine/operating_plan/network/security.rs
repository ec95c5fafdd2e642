//! The branches whose failure a window's schedule must withstand (N-1).
//!
//! A branch is *covered* if it can fail, and if the reserve is at least its rating. Few of those matter. So each
//! is screened in the hours of the highest and the lowest load of each day. It is *critical* for the window if the load
//! would not be served without it, and more units could help.

use std::collections::HashMap;

use girante_model::{BranchIx, Scenario};

use super::PlanNetwork;
use crate::network::operation::{Deliverability, NodalHour};
use crate::network::{Grid, Role, Topology};

/// Each branch that can fail, with its higher rating.
pub fn fallible_branches(scenario: &Scenario, grid: &Grid<'_>) -> Vec<(BranchIx, f64)> {
    let settings = &scenario.settings;
    let fallible = grid.network.branches.iter_enumerated().filter(|&(index, branch)| {
        let fails = branch.outages.is_some_and(|outages| outages.unavailability() > 0.0);
        settings.commitment.secures_branches && fails && !matches!(grid.roles[index], Role::Unused)
    });
    let rating = |[forward, backward]: [f64; 2]| forward.max(backward);
    fallible
        .map(|(index, branch)| (index, rating(branch.limits_mw(settings.network.rating))))
        .collect()
}

#[derive(Default)]
pub struct Security {
    /// Each with its rating.
    critical: Vec<(BranchIx, f64)>,
    /// By planned topology and by critical branch, the topology without that branch too.
    after: HashMap<usize, Vec<Topology>>,
}

/// One of the problem's hours, to screen the branches in.
pub struct ScreenedHour<'a> {
    pub hour: usize,
    pub nodal: &'a NodalHour,
    /// By bus, with the stores: of the units that are on, and of all that could be.
    pub capacities: [Vec<f64>; 2],
}

impl Security {
    pub fn has_critical_branches(&self) -> bool {
        !self.critical.is_empty()
    }

    /// Gives whether more branches have become critical.
    pub fn screen(
        &mut self,
        network: &PlanNetwork<'_>,
        hours: &[ScreenedHour<'_>],
        deliverability: &mut Deliverability<'_>,
    ) -> bool {
        let known = self.critical.len();
        for &(branch, rating_mw) in &network.fallible {
            let covered = || hours.iter().filter(|hour| rating_mw <= hour.nodal.reserve);
            let mut after: Option<(usize, Topology)> = None;
            let mut matters = |screened: &ScreenedHour<'_>| {
                let planned = network.topologies.position(screened.hour);
                after.take_if(|(other, _)| *other != planned);
                let (_, topology) =
                    after.get_or_insert_with(|| (planned, without(network, screened.hour, branch)));
                let mut shortage = |capacities: &[f64]| {
                    deliverability.shortage_of(capacities, topology, screened.nodal)
                };
                let as_planned = shortage(&screened.capacities[0]);
                as_planned > 0.0 && shortage(&screened.capacities[1]) < 0.999 * as_planned
            };
            if !self.critical.contains(&(branch, rating_mw)) && covered().any(&mut matters) {
                self.critical.push((branch, rating_mw));
                self.after.clear();
            }
        }
        self.critical.len() > known
    }

    /// After a check of one of the problem's hours: adds the shortage without each critical branch.
    #[inline]
    pub fn add_shortages(
        &mut self,
        network: &PlanNetwork<'_>,
        hour: usize,
        nodal: &NodalHour,
        deliverability: &mut Deliverability<'_>,
    ) {
        if self.critical.is_empty() {
            return;
        }
        let all =
            || self.critical.iter().map(|&(branch, _)| without(network, hour, branch)).collect();
        let topologies = self.after.entry(network.topologies.position(hour)).or_insert_with(all);
        for (topology, _) in
            topologies.iter().zip(&self.critical).filter(|(_, branch)| branch.1 <= nodal.reserve)
        {
            deliverability.add_contingency(topology, nodal);
        }
    }
}

fn without(network: &PlanNetwork<'_>, hour: usize, branch: BranchIx) -> Topology {
    let mut out = network.topologies.at(hour).out.clone();
    out.extend((!out.contains(&branch)).then_some(branch));
    Topology::new(network.grid, out)
}
