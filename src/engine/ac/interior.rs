//! A primal-dual interior-point method for the optimal power flow.
//!
//! ```text
//! minimise Σ cost(x)   where, at each bus,  what branches and shunts take + load - Σ a x = 0
//!                      at each line end,    (P² + Q²) / rating² ≤ 1
//!                      and voltages, controls and injections x stay within their bounds
//! ```
//!
//! An *injection* touches only its own bus's balance, so it is eliminated there, as are all slacks. What is
//! left of Newton's system has one 4×4 block for each pair of joined nodes: the angle, the voltage and the two
//! prices. Steps follow Mehrotra's predictor and corrector, or a plain central path if that is asked for.

use super::blocks::{Matrix, dot};
use super::circuit::Circuit;
use super::line::{Line, UNKNOWNS};
use super::situation::{Islands, Point};

/// The most by which a balance may miss.
const FEASIBLE: f64 = 1e-8;
/// The share of the way to a bound that a step may go.
const TO_BOUND: f64 = 0.995;

/// Something with two bounds.
#[derive(Clone, Copy)]
pub struct Variable {
    pub node: usize,
    pub role: Role,
    pub bounds: [f64; 2],
    pub value: f64,
    /// The linear and the quadratic cost: `costs[0] * x + costs[1] * x² / 2`.
    pub costs: [f64; 2],
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// This unknown of its node.
    Unknown(usize),
    /// It gives its bus this active and reactive power for each unit.
    Injection([f64; 2]),
}

/// An inequality's slack and its price, whose product goes to zero.
#[derive(Clone, Copy, Default)]
struct Pair {
    slack: f64,
    price: f64,
    steps: [f64; 2],
    /// What a step aims at for the product.
    target: f64,
}

/// The limit at one end of a line.
#[derive(Clone, Copy)]
struct Rating {
    /// A position among the living lines.
    line: usize,
    end: usize,
    /// The squared loading less one, and its gradient.
    excess: f64,
    gradient: [f64; 5],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    /// Stop at the first point within all limits, and give up early.
    Feasible,
    Fast,
    Careful,
    /// The same, with general pivoting.
    General,
}

/// One problem after another, in the same buffers.
#[derive(Default)]
pub struct Interior {
    pub variables: Vec<Variable>,
    /// By bus, the load less what is fixed.
    pub demand: Vec<[f64; 2]>,
    pub point: Point,
    /// The prices of active and reactive power at each node.
    prices: Vec<[f64; 2]>,
    /// Below and above each variable, and then for each rating.
    pairs: Vec<Pair>,
    ratings: Vec<Rating>,
    fixed: Vec<[bool; 4]>,
    /// By node: the gradient of the Lagrangian without its inequalities, and then the two balances.
    residuals: Vec<[f64; 4]>,
    step: Vec<[f64; 4]>,
    matrix: Matrix<4>,
}

impl Interior {
    /// From `point` and the variables' values, which lie strictly within their bounds. Gives whether it converged.
    pub fn solve(
        &mut self,
        circuit: &Circuit<'_>,
        islands: &Islands,
        has_ratings: bool,
        manner: Manner,
    ) -> bool {
        self.begin(circuit, islands, has_ratings, manner);
        let most_steps = [12, 50, 150, 150][manner as usize];
        let mut stalls = 0;
        for _ in 0..most_steps {
            self.linearise(circuit, islands);
            let infeasibility = self.infeasibility();
            let gap = self.pairs.iter().map(|pair| pair.slack * pair.price).sum::<f64>()
                / self.pairs.len() as f64;
            if infeasibility < FEASIBLE
                && (manner == Manner::Feasible
                    || gap < 1e-9 && self.is_stationary(circuit, islands, 1e-6))
            {
                return true;
            }
            // Near the end the system grows ill-conditioned, and little is left to gain.
            if gap < 1e-11 && manner != Manner::Feasible {
                return infeasibility < 100.0 * FEASIBLE
                    && self.is_stationary(circuit, islands, 1e-4);
            }
            self.matrix.fix(&circuit.pattern, &self.fixed, true);
            if !(infeasibility + gap < 1e9
                && self.matrix.factor(&circuit.pattern, manner == Manner::General).is_some())
            {
                return false;
            }
            self.aim(circuit, islands, manner, gap, infeasibility);
            let lengths =
                self.direct(circuit, islands).map(|longest| (TO_BOUND * longest).min(1.0));
            stalls += usize::from(lengths[0] < if manner == Manner::Feasible { 0.1 } else { 1e-3 });
            if stalls > if manner == Manner::Feasible { 1 } else { 8 } {
                return false;
            }
            self.advance(lengths);
        }
        false
    }

    /// The lines whose rating holds the optimum back, by position among the living ones.
    pub fn binding(&self) -> impl Iterator<Item = usize> {
        let pairs = self.ratings.iter().zip(&self.pairs[2 * self.variables.len()..]);
        pairs
            .filter(|(_, pair)| pair.price > 1e-4 && pair.slack < pair.price)
            .map(|(rating, _)| rating.line)
    }

    fn begin(
        &mut self,
        circuit: &Circuit<'_>,
        islands: &Islands,
        has_ratings: bool,
        manner: Manner,
    ) {
        let nodes = self.point.nodes.len();
        let gap = if manner == Manner::Fast { 0.02 } else { 0.1 };
        self.prices.clear();
        self.prices.resize(nodes, [0.0; 2]);
        self.fixed.clear();
        self.fixed.extend(islands.reference.iter().enumerate().map(|(bus, reference)| {
            [reference.is_none_or(|own| own == bus), true, reference.is_none(), reference.is_none()]
        }));
        self.fixed.resize(nodes, [true; 4]);
        self.pairs.clear();
        for &Variable { node, role, bounds: [low, high], value, .. } in &self.variables {
            self.pairs.extend([value - low, high - value].map(|slack| Pair {
                slack,
                price: gap / slack,
                ..Pair::default()
            }));
            if let Role::Unknown(place) = role {
                (self.fixed[node][place], self.point.nodes[node][place]) = (false, value);
            }
        }
        self.ratings.clear();
        for (position, line) in islands
            .lines
            .iter()
            .map(|&line| &circuit.lines[line])
            .enumerate()
            .filter(|(_, line)| has_ratings && line.rating.is_finite())
        {
            for (end, power) in self.point.flows(line).power.chunks(2).enumerate() {
                let slack =
                    (1.0 - (power[0].powi(2) + power[1].powi(2)) / line.rating.powi(2)).max(0.2);
                self.ratings.push(Rating { line: position, end, excess: 0.0, gradient: [0.0; 5] });
                self.pairs.push(Pair { slack, price: gap / slack, ..Pair::default() });
            }
        }
    }

    /// The residuals and the matrix of Newton's system at the present point.
    fn linearise(&mut self, circuit: &Circuit<'_>, islands: &Islands) {
        self.matrix.clear(&circuit.pattern);
        self.residuals.clear();
        self.residuals.extend(self.demand.iter().map(|demand| [0.0, 0.0, demand[0], demand[1]]));
        self.residuals.resize(self.point.nodes.len(), [0.0; 4]);
        self.add_lines(circuit, islands);

        let Self { residuals, prices, point, matrix: Matrix { blocks, .. }, .. } = self;
        for shunt in circuit.shunts.iter().filter(|shunt| islands.reference[shunt.bus].is_some()) {
            let bus = shunt.bus;
            let voltage = point.nodes[shunt.bus][1];
            let price = prices[shunt.bus];
            let admittance = [
                shunt.conductance,
                -shunt.control.map_or(shunt.susceptance, |(node, _)| point.nodes[node][0]),
            ];
            for part in 0..2 {
                residuals[bus][2 + part] += admittance[part] * voltage * voltage;
                blocks[bus][2 + part][1] += 2.0 * admittance[part] * voltage;
                blocks[bus][1][2 + part] += 2.0 * admittance[part] * voltage;
            }
            residuals[bus][1] += 2.0 * dot(&price, &admittance) * voltage;
            blocks[bus][1][1] += 2.0 * dot(&price, &admittance);
            if let Some((node, [across, back])) = shunt.control {
                residuals[node][0] -= price[1] * voltage * voltage;
                for (place, entry) in [(1, -2.0 * price[1] * voltage), (3, -voltage * voltage)] {
                    (blocks[across][place][0], blocks[back][0][place]) = (entry, entry);
                }
            }
        }
        for link in islands.links.iter().map(|&link| &circuit.links[link]) {
            for ((bus, [across, back]), sign) in
                link.ends.into_iter().zip(link.slots).zip([1.0, -1.0])
            {
                residuals[bus][2] += sign * point.nodes[link.control][0];
                residuals[link.control][0] += sign * prices[bus][0];
                (blocks[across][2][0], blocks[back][0][2]) = (sign, sign);
            }
        }
        for (variable, pairs) in self.variables.iter().zip(self.pairs.chunks(2)) {
            let block = &mut blocks[variable.node];
            let stiffness = stiffness(variable, pairs);
            match variable.role {
                Role::Unknown(place) => block[place][place] += stiffness,
                Role::Injection(gives) => {
                    for part in 0..2 {
                        residuals[variable.node][2 + part] -= gives[part] * variable.value;
                        (0..2).for_each(|other| {
                            block[2 + part][2 + other] -= gives[part] * gives[other] / stiffness
                        });
                    }
                }
            }
        }
        // A little stiffness keeps a bus with no freedom, or an angle with no cost, from making a block singular.
        blocks[..residuals.len()].iter_mut().for_each(|block| {
            (0..4).for_each(|place| block[place][place] += if place < 2 { 1e-9 } else { -1e-11 })
        });
    }

    fn add_lines(&mut self, circuit: &Circuit<'_>, islands: &Islands) {
        let Self { residuals, prices, point, matrix: Matrix { blocks, .. }, .. } = self;
        let mut ratings =
            self.ratings.iter_mut().zip(&self.pairs[2 * self.variables.len()..]).peekable();
        for (position, line) in islands.lines.iter().map(|&line| &circuit.lines[line]).enumerate() {
            let flows = point.flows(line);
            let [from, to] = line.ends.map(|bus| prices[bus]);
            let gradients = flows.gradients();
            let own = [from[0], from[1], to[0], to[1]];
            let mut outer = [[0.0; 5]; 5];
            let mut weights = own;
            while let Some((rating, pair)) = ratings.next_if(|(rating, _)| rating.line == position)
            {
                let [p, q] = [2 * rating.end, 2 * rating.end + 1];
                let scale = 2.0 / (line.rating * line.rating);
                rating.excess =
                    scale / 2.0 * (flows.power[p].powi(2) + flows.power[q].powi(2)) - 1.0;
                rating.gradient = std::array::from_fn(|unknown| {
                    scale
                        * (flows.power[p] * gradients[p][unknown]
                            + flows.power[q] * gradients[q][unknown])
                });
                [p, q]
                    .into_iter()
                    .for_each(|power| weights[power] += scale * pair.price * flows.power[power]);
                for (gradient, factor) in [
                    (&gradients[p], scale * pair.price),
                    (&gradients[q], scale * pair.price),
                    (&rating.gradient, pair.price / pair.slack),
                ] {
                    outer.iter_mut().zip(gradient).for_each(|(row, a)| {
                        row.iter_mut().zip(gradient).for_each(|(entry, b)| *entry += factor * a * b)
                    });
                }
            }
            let hessian = flows.hessian(line, weights);
            let nodes = nodes_of(line);
            let count = 4 + usize::from(line.control.is_some());
            for (unknown, &(node, place)) in UNKNOWNS.iter().enumerate().take(count) {
                residuals[nodes[node]][place] +=
                    dot(&own, &gradients.map(|gradient| gradient[unknown]));
                for (other, &(other_node, other_place)) in UNKNOWNS.iter().enumerate().take(count) {
                    blocks[line.slots[node][other_node]][place][other_place] +=
                        hessian[unknown][other] + outer[unknown][other];
                }
                for (power, gradient) in gradients.iter().enumerate() {
                    blocks[line.slots[power / 2][node]][2 + power % 2][place] += gradient[unknown];
                    blocks[line.slots[node][power / 2]][place][2 + power % 2] += gradient[unknown];
                }
            }
            flows
                .power
                .iter()
                .enumerate()
                .for_each(|(power, flow)| residuals[line.ends[power / 2]][2 + power % 2] += flow);
        }
    }

    fn infeasibility(&self) -> f64 {
        let balances = self
            .residuals
            .iter()
            .zip(&self.fixed)
            .filter(|(_, fixed)| !fixed[2])
            .flat_map(|(residual, _)| [residual[2].abs(), residual[3].abs()]);
        // A maximum would pass over NaN.
        balances
            .chain(self.ratings.iter().map(|rating| rating.excess))
            .fold(0.0, |most, value| if value <= most || most.is_nan() { most } else { value })
    }

    fn is_stationary(&mut self, circuit: &Circuit<'_>, islands: &Islands, tolerance: f64) -> bool {
        let tolerance = tolerance
            * self.prices.as_flattened().iter().fold(1.0_f64, |most, price| most.max(price.abs()));
        self.step.clone_from(&self.residuals);
        for (variable, pairs) in self.variables.iter().zip(self.pairs.chunks(2)) {
            let slope = slope(variable, &self.prices) - pairs[0].price + pairs[1].price;
            match variable.role {
                Role::Unknown(place) => self.step[variable.node][place] += slope,
                Role::Injection(_) if slope.abs() > tolerance => return false,
                Role::Injection(_) => {}
            }
        }
        for (rating, pair) in self.ratings.iter().zip(&self.pairs[2 * self.variables.len()..]) {
            spread(&mut self.step, circuit, islands, rating, pair.price);
        }
        self.step.iter().zip(&self.fixed).all(|(slopes, fixed)| {
            (0..2).all(|place| fixed[place] || slopes[place].abs() < tolerance)
        })
    }

    /// Sets each pair's target.
    fn aim(
        &mut self,
        circuit: &Circuit<'_>,
        islands: &Islands,
        manner: Manner,
        gap: f64,
        infeasibility: f64,
    ) {
        // A gap that closes long before the balances do leaves no room to move.
        let floor = (1e-3 * infeasibility).min(gap);
        let plain = [0.5, 0.0, 0.2, 0.3][manner as usize] * gap;
        self.pairs.iter_mut().for_each(|pair| {
            pair.target = if manner == Manner::Fast { 0.0 } else { plain.max(floor) }
        });
        if manner == Manner::Fast {
            let [primal, dual] = self.direct(circuit, islands).map(|longest| longest.min(1.0));
            let after = |pair: &Pair| {
                (pair.slack + primal * pair.steps[0]) * (pair.price + dual * pair.steps[1])
            };
            let ratio = self.pairs.iter().map(after).sum::<f64>() / self.pairs.len() as f64 / gap;
            let target = (gap * (ratio * ratio).clamp(0.005, 0.5)).max(floor);
            // The correction is for a whole step, so it is scaled to the one that could be taken.
            self.pairs.iter_mut().for_each(|pair| {
                pair.target = target - primal * dual * pair.steps[0] * pair.steps[1]
            });
        }
    }

    /// Finds the step toward the targets. Gives how much of it the slacks allow, and how much the prices.
    fn direct(&mut self, circuit: &Circuit<'_>, islands: &Islands) -> [f64; 2] {
        let (bounds, limits) = self.pairs.split_at_mut(2 * self.variables.len());
        let barrier = |variable: &Variable, pairs: &[Pair]| {
            slope(variable, &self.prices) - pairs[0].target / pairs[0].slack
                + pairs[1].target / pairs[1].slack
        };
        self.step.clone_from(&self.residuals);
        for (variable, pairs) in self.variables.iter().zip(bounds.chunks(2)) {
            let own = &mut self.step[variable.node];
            let slope = barrier(variable, pairs);
            match variable.role {
                Role::Unknown(place) => own[place] += slope,
                Role::Injection(gives) => (0..2).for_each(|part| {
                    own[2 + part] += gives[part] * slope / stiffness(variable, pairs)
                }),
            }
        }
        for (rating, pair) in self.ratings.iter().zip(limits.iter()) {
            spread(
                &mut self.step,
                circuit,
                islands,
                rating,
                (pair.target + pair.price * (rating.excess + pair.slack)) / pair.slack,
            );
        }
        for (value, &is_fixed) in
            self.step.as_flattened_mut().iter_mut().zip(self.fixed.as_flattened())
        {
            *value = if is_fixed { 0.0 } else { -*value };
        }
        self.matrix.solve(&circuit.pattern, &mut self.step);

        for (variable, pairs) in self.variables.iter().zip(bounds.chunks_mut(2)) {
            let own = &self.step[variable.node];
            let step = match variable.role {
                Role::Unknown(place) => own[place],
                Role::Injection(gives) => {
                    (dot(&gives, &[own[2], own[3]]) - barrier(variable, pairs))
                        / stiffness(variable, pairs)
                }
            };
            (pairs[0].steps[0], pairs[1].steps[0]) = (step, -step);
        }
        for (rating, pair) in self.ratings.iter().zip(limits) {
            let line = &circuit.lines[islands.lines[rating.line]];
            let nodes = nodes_of(line);
            let count = 4 + usize::from(line.control.is_some());
            let change: f64 = UNKNOWNS[..count]
                .iter()
                .zip(rating.gradient)
                .map(|(&(node, place), slope)| slope * self.step[nodes[node]][place])
                .sum();
            pair.steps[0] = -(rating.excess + pair.slack) - change;
        }
        let mut shrinking = [0.0_f64; 2];
        for pair in &mut self.pairs {
            pair.steps[1] = (pair.target - pair.price * pair.steps[0]) / pair.slack - pair.price;
            shrinking = [
                shrinking[0].max(-pair.steps[0] / pair.slack),
                shrinking[1].max(-pair.steps[1] / pair.price),
            ];
        }
        shrinking.map(f64::recip)
    }

    fn advance(&mut self, [primal, dual]: [f64; 2]) {
        for ((node, prices), step) in
            self.point.nodes.iter_mut().zip(&mut self.prices).zip(&self.step)
        {
            *node = [node[0] + primal * step[0], node[1] + primal * step[1]];
            *prices = [prices[0] + dual * step[2], prices[1] + dual * step[3]];
        }
        self.variables
            .iter_mut()
            .zip(self.pairs.chunks(2))
            .for_each(|(variable, pairs)| variable.value += primal * pairs[0].steps[0]);
        for pair in &mut self.pairs {
            (pair.slack, pair.price) =
                (pair.slack + primal * pair.steps[0], pair.price + dual * pair.steps[1]);
        }
    }
}

#[inline]
fn nodes_of(line: &Line) -> [usize; 3] {
    [line.ends[0], line.ends[1], line.control.unwrap_or(line.ends[0])]
}

/// Adds a rating's gradient times `factor`.
#[inline]
fn spread(
    vector: &mut [[f64; 4]],
    circuit: &Circuit<'_>,
    islands: &Islands,
    rating: &Rating,
    factor: f64,
) {
    let line = &circuit.lines[islands.lines[rating.line]];
    let nodes = nodes_of(line);
    let count = 4 + usize::from(line.control.is_some());
    UNKNOWNS[..count]
        .iter()
        .zip(rating.gradient)
        .for_each(|(&(node, place), slope)| vector[nodes[node]][place] += factor * slope);
}

/// Of the Lagrangian, without the variable's bounds and what the residuals hold.
#[inline]
fn slope(variable: &Variable, prices: &[[f64; 2]]) -> f64 {
    let earned = if let Role::Injection(gives) = variable.role {
        dot(&gives, &prices[variable.node])
    } else {
        0.0
    };
    variable.costs[0] + variable.costs[1] * variable.value - earned
}

#[inline]
fn stiffness(variable: &Variable, pairs: &[Pair]) -> f64 {
    variable.costs[1] + pairs[0].price / pairs[0].slack + pairs[1].price / pairs[1].slack
}
