//! The power flow, by Newton and Raphson in polar form, and the controllability of its solution.
//!
//! Each bus has two equations and two unknowns. The reference of an island holds its angle in place of its
//! active balance, and a bus that regulates holds its voltage in place of its reactive balance, until its
//! units reach a limit. Taps and shunts stay as they are given, and links carry nothing.

use super::blocks::{Block, Matrix, dot};
use super::circuit::Circuit;
use super::situation::{Islands, Point, Situation};

const TOLERANCE: f64 = 1e-9;
const MOST_STEPS: usize = 25;
/// How often a bus may come back from a limit, so that switching cannot go round in circles.
const MOST_RETURNS: u8 = 3;

/// Whose reactive limits are held.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReactiveLimits {
    None,
    ButSlack,
    All,
}

/// Solves one state after another, reusing its buffers.
#[derive(Default)]
pub struct Newton {
    matrix: Matrix<2>,
    /// By node: what its branches and shunts take.
    taken: Vec<[f64; 2]>,
    /// By node: whether its angle is held, and its voltage.
    held: Vec<[bool; 2]>,
    pub steps: usize,
    pub is_general: bool,
    /// Whether the last solution stopped at a pivot.
    pub was_singular: bool,
}

impl Newton {
    /// From `point` to the solution, with these active `outputs` of the units. Gives whether there is one.
    pub fn solve(
        &mut self,
        circuit: &Circuit<'_>,
        situation: &Situation,
        islands: &Islands,
        outputs: &[f64],
        limits: ReactiveLimits,
        point: &mut Point,
    ) -> bool {
        let given = |bus: usize| circuit.network.buses.raw[bus].ac.v_set_pu;
        let set_point = |bus: usize| given(bus).unwrap_or(1.0);
        self.steps = 0;
        self.held.clear();
        self.held.resize(point.nodes.len(), [true; 2]);
        let origins = Vec::from_iter(
            islands.reference.iter().map(|reference| reference.map(|bus| point.nodes[bus][0])),
        );
        for (bus, node) in situation.buses.iter().enumerate() {
            let is_slack = islands.reference[bus] == Some(bus);
            let [angle, voltage] = point.nodes[bus];
            let Some(origin) = origins[bus] else {
                (point.nodes[bus], point.generation[bus]) = ([0.0; 2], [0.0; 2]);
                continue;
            };
            let is_unbound =
                limits == ReactiveLimits::None && node.capacity > 0.0 && given(bus).is_some();
            self.held[bus] = [is_slack, is_slack || node.regulates() || is_unbound];
            point.nodes[bus] = [
                angle - origin,
                if self.held[bus][1] {
                    set_point(bus)
                } else if voltage > 0.0 {
                    voltage
                } else {
                    1.0
                },
            ];
            point.generation[bus] = [outputs[bus] + node.embedded, node.reactive[0]];
        }

        let mut returns = vec![0; situation.buses.len()];
        while self.converge(circuit, situation, islands, point) {
            let mut is_settled = true;
            for (bus, node) in
                situation.buses.iter().enumerate().filter(|&(bus, _)| origins[bus].is_some())
            {
                let [is_slack, is_held] = self.held[bus];
                if limits == ReactiveLimits::None || is_slack && limits == ReactiveLimits::ButSlack
                {
                    continue;
                }
                let [low, high] = node.reactive;
                let reactive = &mut point.generation[bus][1];
                let excess = point.nodes[bus][1] - set_point(bus);
                let is_beyond =
                    is_held && (*reactive < low - TOLERANCE || *reactive > high + TOLERANCE);
                let has_room = !is_held
                    && node.regulates()
                    && returns[bus] < MOST_RETURNS
                    && if *reactive == high { excess } else { -excess } > TOLERANCE;
                *reactive = if is_beyond { reactive.clamp(low, high) } else { *reactive };
                if has_room {
                    (point.nodes[bus][1], returns[bus]) = (set_point(bus), returns[bus] + 1);
                }
                self.held[bus][1] ^= is_beyond || has_room;
                is_settled &= !is_beyond && !has_room;
            }
            if is_settled {
                return true;
            }
        }
        false
    }

    /// With the buses as they are held. Leaves the full Jacobian of the solution in the matrix.
    fn converge(
        &mut self,
        circuit: &Circuit<'_>,
        situation: &Situation,
        islands: &Islands,
        point: &mut Point,
    ) -> bool {
        for _ in 0..MOST_STEPS {
            self.linearise(circuit, islands, point);
            for (bus, node) in situation
                .buses
                .iter()
                .enumerate()
                .filter(|&(bus, _)| islands.reference[bus].is_some())
            {
                for part in 0..2 {
                    let needed = self.taken[bus][part] + node.load[part];
                    point.generation[bus][part] =
                        if self.held[bus][part] { needed } else { point.generation[bus][part] };
                    self.taken[bus][part] = point.generation[bus][part] - needed;
                }
            }
            if self.taken.as_flattened().iter().all(|mismatch| mismatch.abs() < TOLERANCE) {
                return true;
            }
            self.matrix.fix(&circuit.pattern, &self.held, false);
            self.was_singular = self.matrix.factor(&circuit.pattern, self.is_general).is_none();
            if self.was_singular {
                return false;
            }
            self.matrix.solve(&circuit.pattern, &mut self.taken);
            // A long step leaves the range in which the linear model means anything.
            let length = self
                .taken
                .iter()
                .fold(1.0_f64, |most, step| most.max(step[0].abs() / 2.0).max(step[1].abs() / 0.3));
            point
                .nodes
                .as_flattened_mut()
                .iter_mut()
                .zip(self.taken.as_flattened())
                .for_each(|(unknown, step)| *unknown += step / length);
            self.steps += 1;
            if islands
                .reference
                .iter()
                .zip(&point.nodes)
                .any(|(reference, node)| reference.is_some() && !(0.1..3.0).contains(&node[1]))
            {
                return false;
            }
        }
        false
    }

    fn linearise(&mut self, circuit: &Circuit<'_>, islands: &Islands, point: &Point) {
        self.matrix.clear(&circuit.pattern);
        self.taken.clear();
        self.taken.resize(point.nodes.len(), [0.0; 2]);
        for line in islands.lines.iter().map(|&line| &circuit.lines[line]) {
            let flows = point.flows(line);
            for (power, gradient) in flows.gradients().into_iter().enumerate() {
                let (end, part) = (power / 2, power % 2);
                self.taken[line.ends[end]][part] += flows.power[power];
                for other in 0..2 {
                    let row = &mut self.matrix.blocks[line.slots[end][other]][part];
                    *row = [row[0] + gradient[2 * other], row[1] + gradient[2 * other + 1]];
                }
            }
        }
        for shunt in &circuit.shunts {
            let voltage = point.nodes[shunt.bus][1];
            for (part, admittance) in
                [shunt.conductance, -shunt.susceptance].into_iter().enumerate()
            {
                self.taken[shunt.bus][part] += admittance * voltage * voltage;
                self.matrix.blocks[shunt.bus][part][1] += 2.0 * admittance * voltage;
            }
        }
    }

    /// Right after a [solution](Self::solve): for each living bus but the references, the determinant of
    /// `∂(P, Q) / ∂(θ, V)` at that bus while all others keep what they hold. It is positive on the upper half
    /// of the bus's PV curve, and zero at the nose. `None` if the Jacobian is singular.
    pub fn determinants(
        &mut self,
        circuit: &Circuit<'_>,
        islands: &Islands,
    ) -> Option<Vec<(usize, f64)>> {
        let full = self.matrix.blocks.clone();
        let pattern = &circuit.pattern;
        self.matrix.fix(pattern, &self.held, false);
        self.matrix.factor(pattern, self.is_general)?;
        let mut rows = Vec::from_iter((0..circuit.buses()).map(|bus| vec![(bus, bus)]));
        for (line, end) in
            islands.lines.iter().flat_map(|&line| [0, 1].map(|end| (&circuit.lines[line], end)))
        {
            let row = &mut rows[line.ends[end]];
            let entry = (line.ends[1 - end], line.slots[end][1 - end]);
            row.extend((!row.contains(&entry)).then_some(entry));
        }
        // Two ways to move the bus's own equations move both its powers and its unknowns.
        let determinant = |bus: usize| {
            let [first, second] = [0, 1].map(|part| {
                self.taken.fill([0.0; 2]);
                self.taken[bus][part] = 1.0;
                self.matrix.solve(pattern, &mut self.taken);
                let powers = [0, 1].map(|power| {
                    rows[bus]
                        .iter()
                        .map(|&(other, slot)| dot(&full[slot][power], &self.taken[other]))
                        .sum::<f64>()
                });
                (powers, self.taken[bus])
            });
            let of = |[[a, b], [c, d]]: Block<2>| a * d - b * c;
            (bus, of([first.0, second.0]) / of([first.1, second.1]))
        };
        Some(
            (0..circuit.buses())
                .filter(|&bus| islands.reference[bus].is_some_and(|reference| reference != bus))
                .map(determinant)
                .collect(),
        )
    }
}
