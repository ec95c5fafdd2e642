//! The corrective optimal power flow (OPF): the least load that one state must lose. Each of these steps is
//! tried if those before it give no answer.
//!
//! 1. Seek any point that serves all the load. That is quick, and most states end here.
//! 2. Minimise the curtailment: fast from a solved state's point, then carefully from a flat start.
//! 3. Allow reactive power from nowhere, at a high price. If some is used, no curtailment can hold that
//!    bus's voltage, so the bus is disconnected and all begins again.
//! 4. Try once more with general pivoting. A state that still fails is unsolved.

use girante_model::BranchIx;

use super::circuit::Circuit;
use super::interior::{Interior, Manner, Role, Variable};
use super::situation::{Islands, Point, Situation};

/// A curtailment below this, per unit, is the solver's rounding.
const DUST: f64 = 1e-5;
/// Interruption costs, and then pro rata, settle ties. They are too slight to raise the total.
const TIE_BREAKS: [f64; 2] = [1e-4, 1e-5];
/// The cost of each per unit of fictitious reactive power.
const PENALTY: f64 = 300.0;
const MOST_DISCONNECTED: usize = 8;
/// Beyond a phase shift of this size, flat angles are a poor start. A transformer of the group Yd11 has 0.52.
const WIDE_SHIFT_RAD: f64 = 0.5;

#[derive(Clone, Copy)]
pub struct Rules<'r> {
    /// Whether units may rise above their schedule.
    pub redispatches: bool,
    /// Whether ratings hold, and voltage limits at buses that do not regulate.
    pub is_secure: bool,
    /// The bus of each thing that stores may give, and its most: negative to take. Earlier ones go first.
    pub ports: &'r [(usize, f64)],
    /// The solution of a like state.
    pub start: Option<&'r Point>,
}

#[derive(Clone, Default)]
pub struct OpfSolution {
    pub point: Point,
    /// The active load that is curtailed at each bus.
    pub cuts: Vec<f64>,
    /// The part of that at buses which had to be disconnected.
    pub disconnected: f64,
    pub binding: Vec<BranchIx>,
    /// What each port gives, or takes if negative.
    pub ports: Vec<f64>,
}

impl OpfSolution {
    pub fn total(&self) -> f64 {
        self.cuts.iter().sum()
    }
}

/// What an injection stands for.
#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Nothing,
    Output,
    Cut,
    Port(usize),
    FromNowhere,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
enum Freedom {
    ServeAll,
    Curtail,
    Borrow,
}

/// Solves one state after another, reusing its buffers.
#[derive(Default)]
pub struct CorrectiveOpf {
    interior: Interior,
    meanings: Vec<Meaning>,
}

impl CorrectiveOpf {
    /// `None` if the state cannot be solved. The answer depends on nothing but the arguments.
    pub fn find(
        &mut self,
        circuit: &Circuit<'_>,
        situation: &Situation,
        rules: Rules<'_>,
    ) -> Option<OpfSolution> {
        if rules.redispatches {
            return self.with_capacities(circuit, situation, rules);
        }
        // Each island's schedule must cover its losses, which depend on the schedule.
        let islands = situation.islands(circuit);
        let mut factor = 1.01;
        let mut capped = situation.clone();
        let load: f64 = situation.buses.iter().map(|node| node.load[0] - node.embedded).sum();
        loop {
            capped
                .buses
                .iter_mut()
                .zip(situation.schedule(&islands, factor))
                .for_each(|(node, output)| node.capacity = output);
            let corrected = self.with_capacities(circuit, &capped, rules)?;
            let losses = corrected
                .point
                .generation
                .iter()
                .zip(&corrected.cuts)
                .zip(&situation.buses)
                .map(|((given, cut), node)| given[0] + cut - node.load[0])
                .sum::<f64>();
            let needed = 1.0 + losses / load;
            if corrected.total() == 0.0 || needed + 1e-5 <= factor || factor > 2.0 || load <= 0.0 {
                return Some(corrected);
            }
            factor = needed + 0.1 * (needed - factor).max(0.0) + 1e-4;
        }
    }

    fn with_capacities(
        &mut self,
        circuit: &Circuit<'_>,
        situation: &Situation,
        rules: Rules<'_>,
    ) -> Option<OpfSolution> {
        let mut own = std::borrow::Cow::Borrowed(situation);
        let intact = situation.islands(circuit);
        let mut later = None;
        for _ in 0..=MOST_DISCONNECTED {
            let islands = later.as_ref().unwrap_or(&intact);
            let mut attempt = |freedom: Freedom, manner: Manner, starts_from_dc: bool| {
                self.pose(
                    circuit,
                    &own,
                    islands,
                    Rules {
                        start: rules
                            .start
                            .filter(|_| matches!(manner, Manner::Feasible | Manner::Fast)),
                        ..rules
                    },
                    freedom,
                );
                if starts_from_dc {
                    self.interior.point.set_dc_angles(
                        circuit,
                        &own,
                        islands,
                        &own.schedule(islands, 1.0),
                    );
                }
                self.interior.variables.is_empty()
                    || self.interior.solve(circuit, islands, rules.is_secure, manner)
            };
            let margin: f64 = own
                .buses
                .iter()
                .zip(&islands.reference)
                .filter(|(_, reference)| reference.is_some())
                .map(|(node, _)| node.capacity + node.embedded - node.load[0])
                .sum();
            let mut solves = |from_dc: bool| {
                margin > 0.0
                    && rules.ports.is_empty()
                    && attempt(Freedom::ServeAll, Manner::Feasible, from_dc)
                    || attempt(Freedom::Curtail, Manner::Fast, from_dc)
                    || attempt(Freedom::Curtail, Manner::Careful, from_dc)
                    || attempt(Freedom::Borrow, Manner::Careful, from_dc)
                    || attempt(Freedom::Borrow, Manner::General, from_dc)
            };
            let has_wide_shift = circuit.lines.iter().any(|line| line.shift.abs() > WIDE_SHIFT_RAD);
            let is_solved = solves(has_wide_shift) || solves(!has_wide_shift);
            is_solved.then_some(())?;
            let borrowed = self.interior.variables.iter().zip(&self.meanings).filter(
                |&(variable, &meaning)| meaning == Meaning::FromNowhere && variable.value > DUST,
            );
            let Some(bus) = borrowed
                .max_by(|a, b| a.0.value.total_cmp(&b.0.value))
                .map(|(variable, _)| variable.node)
            else {
                return Some(self.read(circuit, &own, [&intact, islands], rules.ports.len()));
            };
            own.to_mut().disconnect(circuit, bus);
            later = Some(own.islands(circuit));
        }
        None
    }

    fn pose(
        &mut self,
        circuit: &Circuit<'_>,
        situation: &Situation,
        islands: &Islands,
        rules: Rules<'_>,
        freedom: Freedom,
    ) {
        let Self { interior: Interior { variables, demand, point, .. }, meanings } = self;
        *point = Point::flat(circuit);
        variables.clear();
        meanings.clear();
        demand.clear();
        demand.extend(situation.buses.iter().map(|node| node.load));
        // `share` is where it starts between its bounds.
        let mut add = |node: usize,
                       role: Role,
                       [low, high]: [f64; 2],
                       share: f64,
                       costs: [f64; 2],
                       meaning: Meaning| match role {
            Role::Injection(gives) if high - low < DUST / 10.0 => {
                let given = if meaning == Meaning::Output {
                    gives.map(|factor| factor * low)
                } else {
                    [0.0; 2]
                };
                (demand[node], point.generation[node][1]) = (
                    [demand[node][0] - given[0], demand[node][1] - given[1]],
                    point.generation[node][1] + given[1],
                );
            }
            _ => {
                let bounds =
                    if high - low < DUST / 10.0 { [low - 1e-7, high + 1e-7] } else { [low, high] };
                let share = if share.is_nan() { 0.5 } else { share.clamp(0.1, 0.9) };
                variables.push(Variable {
                    node,
                    role,
                    bounds,
                    value: bounds[0] + share * (bounds[1] - bounds[0]),
                    costs,
                });
                meanings.push(meaning);
            }
        };
        let place = |value: f64, [low, high]: [f64; 2]| (value - low) / (high - low);
        let living = || {
            situation.buses.iter().enumerate().filter(|&(bus, _)| islands.reference[bus].is_some())
        };
        let (capacity, load) = living().fold((0.0, 0.0), |sums, (_, node)| {
            (sums.0 + node.capacity + node.embedded, sums.1 + node.load[0])
        });
        let cost =
            |bus: usize| circuit.network.buses.raw[bus].interruption_cost_per_mwh.unwrap_or(0.0);
        let dearest = (0..circuit.buses()).map(cost).fold(f64::MIN_POSITIVE, f64::max);
        for (bus, node) in living() {
            let limits = if rules.is_secure || node.regulates() {
                circuit.network.buses.raw[bus].ac.v_range_pu
            } else {
                [0.3, 1.7]
            };
            let voltage =
                rules.start.map(|start| start.nodes[bus][1]).filter(|&voltage| voltage > 0.0);
            add(
                bus,
                Role::Unknown(1),
                limits,
                place(voltage.unwrap_or(1.0), limits),
                [0.0; 2],
                Meaning::Nothing,
            );
            add(
                bus,
                Role::Injection([1.0, 0.0]),
                [0.0, node.capacity + node.embedded],
                load / capacity,
                [0.0; 2],
                Meaning::Output,
            );
            add(bus, Role::Injection([0.0, 1.0]), node.reactive, 0.5, [0.0; 2], Meaning::Output);
            if freedom >= Freedom::Curtail && node.load[0] > 0.0 {
                let costs =
                    [1.0 + TIE_BREAKS[0] * cost(bus) / dearest, TIE_BREAKS[1] / node.load[0]];
                add(
                    bus,
                    Role::Injection([1.0, node.load[1] / node.load[0]]),
                    [0.0, node.load[0]],
                    1.0 - capacity / load,
                    costs,
                    Meaning::Cut,
                );
            }
            for sign in [-1.0, 1.0].into_iter().filter(|_| freedom == Freedom::Borrow) {
                add(
                    bus,
                    Role::Injection([0.0, sign]),
                    [0.0, 1.0 + load],
                    0.0,
                    [PENALTY, 0.0],
                    Meaning::FromNowhere,
                );
            }
        }
        for (rank, &(bus, most)) in
            rules.ports.iter().enumerate().filter(|(_, port)| islands.reference[port.0].is_some())
        {
            // Giving costs more than taking earns, so that no store charges from another.
            let cost = if most > 0.0 { 0.1 } else { -0.02 }
                + 0.01 * rank as f64 / rules.ports.len() as f64;
            add(
                bus,
                Role::Injection([most.signum(), 0.0]),
                [0.0, most.abs()],
                0.5,
                [cost, 0.0],
                Meaning::Port(rank),
            );
        }
        let taps = islands.lines.iter().filter_map(|&line| circuit.lines[line].control);
        let shunts = circuit
            .shunts
            .iter()
            .filter(|shunt| islands.reference[shunt.bus].is_some())
            .filter_map(|shunt| Some(shunt.control?.0));
        for node in
            taps.chain(shunts).chain(islands.links.iter().map(|&link| circuit.links[link].control))
        {
            let (range, given) = circuit.controls[node - circuit.buses()];
            add(
                node,
                Role::Unknown(0),
                range,
                place(rules.start.map_or(given, |start| start.nodes[node][0]), range),
                [0.0; 2],
                Meaning::Nothing,
            );
        }
        // The angles of another topology could lie far across a branch, so only those of an intact one are taken.
        if let Some(start) = rules.start.filter(|_| situation.out.is_empty()) {
            let scale = load.min(capacity)
                / start.generation.iter().map(|given| given[0]).sum::<f64>().max(DUST);
            for (bus, reference) in islands
                .reference
                .iter()
                .enumerate()
                .filter_map(|(bus, reference)| Some((bus, (*reference)?)))
            {
                point.nodes[bus][0] =
                    scale.min(1.0) * (start.nodes[bus][0] - start.nodes[reference][0]);
            }
        }
    }

    /// `islands` are those before any bus was disconnected, and after.
    fn read(
        &self,
        circuit: &Circuit<'_>,
        situation: &Situation,
        [intact, islands]: [&Islands; 2],
        ports: usize,
    ) -> OpfSolution {
        let mut corrected = OpfSolution {
            point: self.interior.point.clone(),
            cuts: vec![0.0; circuit.buses()],
            ports: vec![0.0; ports],
            ..OpfSolution::default()
        };
        for (variable, meaning) in self.interior.variables.iter().zip(&self.meanings) {
            let (Variable { node, value, bounds, .. }, Role::Injection(gives)) =
                (*variable, variable.role)
            else {
                continue;
            };
            let cleaned = if value < DUST {
                0.0
            } else if bounds[1] - value < DUST {
                bounds[1]
            } else {
                value
            };
            match *meaning {
                Meaning::Output => (0..2)
                    .for_each(|part| corrected.point.generation[node][part] += gives[part] * value),
                Meaning::Cut => corrected.cuts[node] = cleaned,
                Meaning::Port(rank) => corrected.ports[rank] = gives[0] * cleaned,
                Meaning::Nothing | Meaning::FromNowhere => {}
            }
        }
        if corrected.total() > 0.0 {
            corrected.binding.extend(
                self.interior.binding().map(|line| circuit.lines[islands.lines[line]].branch),
            );
            corrected.binding.dedup();
        }
        for (bus, node) in
            situation.buses.iter().enumerate().filter(|&(bus, _)| islands.reference[bus].is_none())
        {
            (corrected.cuts[bus], corrected.point.nodes[bus]) = (node.load[0], [0.0; 2]);
            corrected.disconnected += f64::from(intact.reference[bus].is_some()) * node.load[0];
        }
        corrected
    }
}
