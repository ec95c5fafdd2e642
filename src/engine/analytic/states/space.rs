//! The components that fail at random, and which of them are identical.

use std::collections::HashMap;

use girante_model::{BranchAc, BranchIx, BranchKind, Chain, FlowLimit, Level, Scenario, UnitIx};

use crate::network::Down;
use crate::sample::Purpose;

/// The components that are not at their first level: the position and the level of each, by position.
pub type Outages = Vec<(usize, usize)>;

#[derive(Clone, Copy, PartialEq)]
pub enum Member {
    Unit(UnitIx),
    Branch(BranchIx),
    /// A position among the common modes.
    Mode(usize),
}

pub struct Component {
    pub member: Member,
    pub levels: Vec<Level>,
}

impl Component {
    pub fn net_rate(&self, level: usize) -> f64 {
        self.levels[level].flow / self.levels[level].probability
    }

    /// The rate of going to any higher level.
    pub fn repair_rate(&self, level: usize) -> f64 {
        self.levels[level].rates[..level].iter().sum()
    }

    pub fn unavailability(&self) -> f64 {
        self.levels[1..].iter().map(|level| level.probability).sum()
    }
}

pub struct Space<'a> {
    pub scenario: &'a Scenario,
    pub components: Vec<Component>,
    /// The net transition rate when no component is out.
    net_rate: f64,
}

impl<'a> Space<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let system = &scenario.system;
        let network = &scenario.system.network;
        let is_used = network.used_by(scenario.settings.network.model);
        let units = system.whole_units().map(|(index, unit)| (Member::Unit(index), unit.chain()));
        let branches = network.branches.iter_enumerated().filter(|(_, branch)| is_used(branch));
        let branches = branches
            .map(|(index, branch)| (Member::Branch(index), branch.outages.map(Chain::from)));
        let modes = network.common_modes.iter().enumerate().filter(|(_, mode)| {
            mode.branches.iter().any(|&branch| is_used(&network.branches[branch]))
        });
        let modes =
            modes.map(|(position, mode)| (Member::Mode(position), mode.outages.map(Chain::from)));
        let all = units
            .chain(branches)
            .chain(modes)
            .filter_map(|(member, chain)| Some(Component { member, levels: chain?.levels() }));
        let components: Vec<Component> = all.filter(|one| one.unavailability() > 0.0).collect();
        Self { scenario, net_rate: components.iter().map(|one| one.net_rate(0)).sum(), components }
    }

    /// Its id, and what keys its random stream.
    pub fn identity(&self, member: Member) -> (&'a str, &'a str, Purpose) {
        let (system, same) =
            (&self.scenario.system, |id: &'a str, purpose: Purpose| (id, id, purpose));
        match member {
            Member::Unit(unit) => {
                (&system.units[unit].id, &system.units[unit].stream_id, Purpose::UnitStates)
            }
            Member::Branch(branch) => {
                same(&system.network.branches[branch].id, Purpose::BranchStates)
            }
            Member::Mode(mode) => {
                same(&system.network.common_modes[mode].id, Purpose::CommonModeStates)
            }
        }
    }

    /// As `G1`, or as `G1 at 20 MW`.
    pub fn describe(&self, (position, level): (usize, usize)) -> String {
        let Component { member, levels } = &self.components[position];
        match (*member, self.identity(*member).0) {
            (Member::Unit(unit), id) if level + 1 < levels.len() => format!(
                "{id} at {} MW",
                girante_model::megawatts(self.scenario.system.units[unit + level].capacity)
            ),
            (_, id) => id.to_owned(),
        }
    }

    /// Per hour.
    pub fn net_rate(&self, outages: &[(usize, usize)]) -> f64 {
        let change = |&(position, level): &(usize, usize)| {
            self.components[position].net_rate(level) - self.components[position].net_rate(0)
        };
        self.net_rate + outages.iter().map(change).sum::<f64>()
    }

    /// What is down in a state, together with what is `planned` to be.
    pub fn place(&self, outages: &[(usize, usize)], planned: &Down, down: &mut Down) {
        down.units.clone_from(&planned.units);
        down.branches.clone_from(&planned.branches);
        for &(position, level) in outages {
            let Component { member, levels } = &self.components[position];
            match *member {
                Member::Unit(unit) if planned.units.contains(&(unit, None)) => {}
                Member::Unit(unit) => {
                    down.units.push((unit, (level + 1 < levels.len()).then(|| unit + level)))
                }
                Member::Branch(branch) => down.branches.push(branch),
                Member::Mode(mode) => {
                    down.branches.extend(&self.scenario.system.network.common_modes[mode].branches)
                }
            }
        }
        down.branches.sort_unstable();
        down.branches.dedup();
    }

    /// The positions of the components, in groups whose members can stand in for each other.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        let mut groups = Vec::<Vec<usize>>::new();
        let mut known = HashMap::new();
        for (position, component) in self.components.iter().enumerate() {
            let group = self
                .likeness(component)
                .map_or(groups.len(), |likeness| *known.entry(likeness).or_insert(groups.len()));
            groups.resize_with(groups.len().max(group + 1), Vec::new);
            groups[group].push(position);
        }
        groups
    }

    /// All that a static index can depend on. `None` for a component that is unlike any other.
    fn likeness(&self, Component { member, levels }: &Component) -> Option<String> {
        let scenario = self.scenario;
        let system = &self.scenario.system;
        let plans = || system.chronologies.iter().map(|one| &one.planned);
        let listed = scenario.contingencies.iter().filter(|one| match *member {
            Member::Unit(unit) => scenario.has_network() && one.units.contains(&unit),
            Member::Branch(branch) => one.branches.contains(&branch),
            Member::Mode(_) => false,
        });
        let sizes = Vec::from_iter(listed.map(|one| one.units.len() + one.branches.len()));
        let own = match *member {
            _ if levels.len() > 2 || sizes.iter().any(|&size| size > 1) => return None,
            Member::Unit(index) => {
                let windows = plans().map(|plan| {
                    Vec::from_iter(
                        plan.maintenance
                            .iter()
                            .chain(&plan.scripted_failures)
                            .filter(|window| window.component == index)
                            .map(|window| window.start..window.end),
                    )
                });
                let unit = &system.units[index];
                format!(
                    "{:?}",
                    (
                        unit.capacity,
                        unit.profile,
                        scenario.output_error(unit),
                        scenario.has_network().then_some((unit.bus, unit.machine)),
                        Vec::from_iter(windows)
                    )
                )
            }
            Member::Branch(index)
                if system
                    .network
                    .common_modes
                    .iter()
                    .all(|mode| !mode.branches.contains(&index)) =>
            {
                let windows = plans().map(|plan| {
                    Vec::from_iter(
                        plan.branch_outages
                            .iter()
                            .filter(|window| window.component == index)
                            .map(|window| window.start..window.end),
                    )
                });
                let branch = &system.network.branches[index];
                let is_limited =
                    |limit: &FlowLimit| limit.branches.iter().any(|term| term.0 == index);
                if branch.profiles != [None; 2] || system.network.flow_limits.iter().any(is_limited)
                {
                    return None;
                }
                let mut ends = branch.ends;
                if matches!(
                    branch.kind,
                    BranchKind::Ac {
                        shift_rad: 0.0,
                        circuit: BranchAc { tap: 1.0, tap_range: None, .. },
                        ..
                    }
                ) {
                    ends.sort_unstable();
                }
                format!("{:?}", (ends, branch.kind, branch.loss_fraction, Vec::from_iter(windows)))
            }
            _ => return None,
        };
        Some(format!("{own}{levels:?}{}", sizes.is_empty()))
    }
}
