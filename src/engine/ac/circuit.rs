//! What is the same in every state of an AC network.
//!
//! Its nodes are the buses, and then one for each control that touches more than a bus's own balance: a
//! tap or a shunt that may be adjusted, and the transfer of a DC link.

use girante_model::{BranchIx, BranchKind, Network, Scenario};

use super::blocks::Pattern;
use super::line::Line;

pub struct Circuit<'a> {
    pub network: &'a Network,
    pub base_mva: f64,
    pub lines: Vec<Line>,
    pub links: Vec<Link>,
    pub shunts: Vec<Shunt>,
    /// For each node after the buses: the least and the most of its control, and its given value.
    pub controls: Vec<([f64; 2], f64)>,
    pub pattern: Pattern,
}

pub struct Link {
    pub branch: BranchIx,
    pub ends: [usize; 2],
    pub control: usize,
    /// For each end, the block in its row and the control's column, and the opposite one.
    pub slots: [[usize; 2]; 2],
}

pub struct Shunt {
    pub bus: usize,
    pub conductance: f64,
    pub susceptance: f64,
    /// If it may be adjusted: its node, and the blocks as for a link's end.
    pub control: Option<(usize, [usize; 2])>,
}

impl<'a> Circuit<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let network = &scenario.system.network;
        let settings = &scenario.settings.network;
        let base_mva = settings.base_mva;
        let buses = network.buses.len();
        let mut lines = Vec::new();
        let mut links = Vec::new();
        let mut shunts = Vec::new();
        let mut controls = Vec::new();
        let mut edges = Vec::new();
        let mut add_control = |range: [f64; 2], given: f64| {
            controls.push((range, given));
            buses + controls.len() - 1
        };
        for (branch, own) in network.branches.iter_enumerated() {
            let ends = own.ends.map(|bus| bus.index());
            let limits = own.limits_mw(settings.rating).map(|mw| mw / base_mva);
            let control = match own.kind {
                BranchKind::Ac { x_pu, shift_rad, circuit, .. } => {
                    let x_pu = x_pu / circuit.tap;
                    let control = circuit
                        .tap_range
                        .filter(|_| settings.adjust_taps)
                        .map(|range| add_control(range, circuit.tap));
                    let squared = circuit.r_pu * circuit.r_pu + x_pu * x_pu;
                    lines.push(Line {
                        branch,
                        ends,
                        conductance: circuit.r_pu / squared,
                        susceptance: -x_pu / squared,
                        half_charging: circuit.b_pu / 2.0,
                        tap: circuit.tap,
                        shift: shift_rad,
                        rating: limits[0],
                        control,
                        slots: [[0; 3]; 3],
                    });
                    edges.push(ends);
                    control
                }
                BranchKind::Link(_) => {
                    let control = add_control([-limits[1], limits[0]], 0.0);
                    links.push(Link { branch, ends, control, slots: [[0; 2]; 2] });
                    Some(control)
                }
                BranchKind::Interface { .. } => None,
            };
            edges.extend(control.into_iter().flat_map(|control| ends.map(|end| [end, control])));
        }
        for (bus, own) in network.buses.iter().map(|bus| &bus.ac).enumerate() {
            let [conductance, susceptance] =
                [own.shunt_mw, own.shunt_mvar].map(|power| power / base_mva);
            let control = own
                .shunt_range_mvar
                .filter(|_| settings.adjust_shunts)
                .map(|range| (add_control(range.map(|mvar| mvar / base_mva), susceptance), [0; 2]));
            edges.extend(control.map(|(control, _)| [bus, control]));
            shunts.extend(
                (conductance != 0.0 || susceptance != 0.0 || control.is_some()).then_some(Shunt {
                    bus,
                    conductance,
                    susceptance,
                    control,
                }),
            );
        }

        let pattern = Pattern::new(buses + controls.len(), &edges);
        let both =
            |bus: usize, control: usize| [pattern.slot(bus, control), pattern.slot(control, bus)];
        for line in &mut lines {
            let nodes = [line.ends[0], line.ends[1], line.control.unwrap_or(line.ends[0])];
            line.slots = nodes.map(|row| nodes.map(|column| pattern.slot(row, column)));
        }
        links.iter_mut().for_each(|link| link.slots = link.ends.map(|end| both(end, link.control)));
        shunts.iter_mut().for_each(|shunt| {
            shunt.control = shunt.control.map(|(control, _)| (control, both(shunt.bus, control)))
        });
        Self { network, base_mva, lines, links, shunts, controls, pattern }
    }

    pub fn buses(&self) -> usize {
        self.network.buses.len()
    }
}
