//! A yard's states as outages of the network, for the methods that know only those.
//!
//! Terminals that some state parts get buses of their own, each tied to each by a branch of almost no
//! impedance. A state then takes out the ties between its parts, and the branches of its lost terminals.

use super::states::States;
use super::switching::Connectivity;
use crate::{
    Branch, BranchAc, BranchKind, CommonMode, Element, ItemKind, Outages, Part, Repair,
    SubstationSettings, System, Yard,
};

const TIE_PU: f64 = 1e-4;

pub fn add_outages(system: &mut System, yard: &Yard, settings: &SubstationSettings) {
    // The lines, transformers and units have outages of their own, which overlap these by chance. Only their faults
    // can take more with them.
    let mut own = yard.clone();
    for (_, rates) in own
        .items
        .iter_mut()
        .filter(|item| item.kind == ItemKind::Terminal)
        .flat_map(|item| &mut item.equipment)
    {
        (rates.repair_h, rates.maintenance) = (0.0, 0.0);
    }
    let states =
        States::of(&own, &SubstationSettings { external_events: false, ..settings.clone() });
    let terminals = Vec::from_iter(yard.terminals());
    let at_bus = |terminal: usize| {
        terminals[terminal]
            .elements
            .iter()
            .map(|element| system.find(element))
            .filter(|part| part.is_none_or(|part| system.is_at(part, yard.bus)))
    };
    let branch = |part: Option<Part>| {
        if let Some(Part::Branch(branch)) = part { Some(branch) } else { None }
    };
    let branches = Vec::from_iter((0..terminals.len()).map(|terminal| {
        (
            Vec::from_iter(at_bus(terminal).filter_map(branch)),
            at_bus(terminal).all(|part| branch(part).is_some()),
        )
    }));
    // A lost branch is out, so it can stay with the largest part.
    let label = |left: &Connectivity, terminal: usize| {
        left.0[terminal]
            .map_or(if branches[terminal].1 { 0 } else { terminals.len() + terminal }, usize::from)
    };

    // The load keeps the bus's own id.
    let mut leaders =
        vec![terminals.iter().position(|item| item.elements.contains(&Element::Load)).unwrap_or(0)];
    let group_of = Vec::from_iter((0..terminals.len()).map(|terminal| {
        let is_never_apart = |&leader: &usize| {
            states.groups.keys().all(|(_, left)| label(left, leader) == label(left, terminal))
        };
        leaders.iter().position(is_never_apart).unwrap_or_else(|| {
            leaders.push(terminal);
            leaders.len() - 1
        })
    }));
    let buses = system.split(yard, &group_of);
    let mut ties = Vec::new();
    for [a, b] in (0..buses.len()).flat_map(|b| (0..b).map(move |a| [a, b])) {
        let circuit = BranchAc { r_pu: 0.0, b_pu: 0.0, tap: 1.0, tap_range: None };
        let tie = system.network.branches.push(Branch {
            id: format!("{}/{}~{}", yard.id, terminals[leaders[a]].id, terminals[leaders[b]].id),
            ends: [buses[a], buses[b]],
            kind: BranchKind::Ac {
                x_pu: TIE_PU,
                shift_rad: 0.0,
                ratings_mw: [f64::INFINITY; 3],
                circuit,
            },
            profiles: [None; 2],
            loss_fraction: 0.0,
            outages: None,
            service: Default::default(),
        });
        ties.push((tie, [leaders[a], leaders[b]]));
    }
    for ((condition, left), group) in &states.groups {
        let lost = (0..terminals.len())
            .filter(|&terminal| left.0[terminal].is_none())
            .flat_map(|terminal| branches[terminal].0.iter().copied());
        let parted = ties
            .iter()
            .filter(|&&(_, [a, b])| label(left, a) != label(left, b))
            .map(|&(tie, _)| tie);
        let mttr_h = 8760.0 * group.probability / group.frequency_per_year;
        let mode = CommonMode {
            id: format!("{}: {}, {}", yard.id, condition.name(), left.describe(yard)),
            branches: lost.chain(parted).collect(),
            is_pair: false,
            outages: Some(Outages {
                mttf_h: mttr_h * (1.0 - group.probability) / group.probability,
                mttr_h,
                repair: Repair::Exponential,
                profiles: Default::default(),
            }),
        };
        system.network.common_modes.extend(Some(mode).filter(|mode| !mode.branches.is_empty()));
    }
}
