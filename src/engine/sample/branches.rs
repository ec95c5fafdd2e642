//! Outages of branches: their own, in common mode, and planned.

use std::ops::Range;

use girante_model::{BranchIx, Chronology, Network, Ticks};

use super::clock::Clocks;
use super::outages::Failures;
use super::stream::{Purpose, Streams};
use super::timeline::{Switch, Timeline};

index_vec::define_index_type! {
    /// A position among the common modes.
    struct ModeIx = u32;
}

pub struct BranchOutages<'a> {
    network: &'a Network,
    own: Failures<BranchIx>,
    common: Failures<ModeIx>,
}

impl<'a> BranchOutages<'a> {
    pub fn new(network: &'a Network, chronology: &Chronology, time: Range<Ticks>) -> Self {
        let own = network.branches.iter().map(|branch| (branch.id.as_str(), branch.outages));
        let common = network.common_modes.iter().map(|mode| (mode.id.as_str(), mode.outages));
        Self {
            network,
            own: Failures::new(own, Purpose::BranchOutages, time.clone())
                .with(&chronology.planned.branch_outages, &chronology.calendar),
            common: Failures::new(common, Purpose::CommonMode, time),
        }
    }

    pub fn draw(&mut self, streams: Streams, clocks: &Clocks, in_service: &mut Timeline<BranchIx>) {
        self.own.draw(streams, clocks, in_service);
        let mut restrict = |other: &Timeline<BranchIx>| {
            let so_far = std::mem::take(in_service);
            in_service.set_to_both(&so_far, other);
        };

        let mut causes = Timeline::default();
        self.common.draw(streams, clocks, &mut causes);
        for (position, mode) in self.network.common_modes.iter().enumerate() {
            let switches = causes.switches.iter().filter(|switch| switch.component() == position);
            let mut lost: Vec<Switch<BranchIx>> = switches
                .flat_map(|switch| {
                    mode.branches
                        .iter()
                        .map(|&branch| Switch::new(switch.time(), branch, switch.on()))
                })
                .collect();
            lost.sort_unstable();
            if !lost.is_empty() || !causes.initial[position] {
                let is_spared =
                    |branch: BranchIx| causes.initial[position] || !mode.branches.contains(&branch);
                restrict(&Timeline {
                    initial: self.network.branches.indices().map(is_spared).collect(),
                    switches: lost,
                });
            }
        }
    }
}
