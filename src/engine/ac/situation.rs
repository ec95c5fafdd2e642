//! One state of an AC network, and a point at which it may run.

use girante_model::{BranchIx, Partition};

use super::blocks::Matrix;
use super::circuit::Circuit;
use super::line::{Flows, Line};
use super::share_out;

/// What a bus has and needs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Node {
    /// Active and reactive. Load is cut at this ratio, and only if it has an active part.
    pub load: [f64; 2],
    /// The active power that the bus's units and stores can give.
    pub capacity: f64,
    /// Its units' weight in the schedule.
    pub weight: f64,
    /// A negative load, which may be spilled.
    pub embedded: f64,
    /// The least and the most that its units and condensers can give.
    pub reactive: [f64; 2],
}

impl Node {
    pub fn regulates(&self) -> bool {
        self.reactive[1] > self.reactive[0]
    }
}

#[derive(Clone, Debug, Default)]
pub struct Situation {
    pub buses: Vec<Node>,
    /// Rising.
    pub out: Vec<BranchIx>,
}

/// The parts of the network that have a voltage.
pub struct Islands {
    /// By bus: the bus that is the reference of its island. `None` if that is dead.
    pub reference: Vec<Option<usize>>,
    /// By position, the lines and the links that are in service and alive.
    pub lines: Vec<usize>,
    pub links: Vec<usize>,
}

impl Situation {
    /// An island lives if it has load and power, by itself or over links. Its reference is the first of: the
    /// given slack, if that has capacity; the bus with most capacity.
    pub fn islands(&self, circuit: &Circuit<'_>) -> Islands {
        let mut joined = Partition::new(self.buses.len());
        let is_in = |branch: &BranchIx| self.out.binary_search(branch).is_err();
        circuit
            .lines
            .iter()
            .filter(|line| is_in(&line.branch))
            .for_each(|line| _ = joined.join(line.ends));
        let (island_of, islands) = joined.labels();
        circuit
            .links
            .iter()
            .filter(|link| is_in(&link.branch))
            .for_each(|link| _ = joined.join(link.ends));
        let (part_of, parts) = joined.labels();

        let mut references = vec![None::<usize>; islands];
        let mut has = vec![[false; 2]; parts];
        let rank = |bus: usize| {
            (
                circuit.network.buses.raw[bus].ac.is_slack && self.buses[bus].capacity > 0.0,
                self.buses[bus].capacity,
            )
        };
        for (bus, node) in self.buses.iter().enumerate() {
            let reference = &mut references[island_of[bus]];
            let [power, load] = &mut has[part_of[bus]];
            *reference = reference.filter(|&other| rank(other) >= rank(bus)).or(Some(bus));
            (*power, *load) =
                (*power || node.capacity + node.embedded > 0.0, *load || node.load[0] > 0.0);
        }
        let reference = Vec::from_iter(
            (0..self.buses.len())
                .map(|bus| references[island_of[bus]].filter(|_| has[part_of[bus]] == [true; 2])),
        );
        let lives =
            |branch: &BranchIx, ends: [usize; 2]| is_in(branch) && reference[ends[0]].is_some();
        Islands {
            lines: (0..circuit.lines.len())
                .filter(|&line| lives(&circuit.lines[line].branch, circuit.lines[line].ends))
                .collect(),
            links: (0..circuit.links.len())
                .filter(|&link| lives(&circuit.links[link].branch, circuit.links[link].ends))
                .collect(),
            reference,
        }
    }

    /// The buses of each part that lines and links in service join.
    pub fn parts(&self, circuit: &Circuit<'_>) -> Vec<Vec<usize>> {
        let mut joined = Partition::new(self.buses.len());
        let branches = circuit
            .lines
            .iter()
            .map(|line| (line.branch, line.ends))
            .chain(circuit.links.iter().map(|link| (link.branch, link.ends)));
        branches
            .filter(|(branch, _)| !self.out.contains(branch))
            .for_each(|(_, ends)| _ = joined.join(ends));
        let (part_of, count) = joined.labels();
        let mut parts = vec![Vec::new(); count];
        part_of.into_iter().enumerate().for_each(|(bus, part)| parts[part].push(bus));
        parts
    }

    /// By bus, the output of its units if each island gives its net load times `factor`.
    pub fn schedule(&self, islands: &Islands, factor: f64) -> Vec<f64> {
        let mut outputs = vec![0.0; self.buses.len()];
        for members in islands.members() {
            let nodes = || members.iter().map(|&bus| &self.buses[bus]);
            let total = factor * nodes().map(|node| node.load[0] - node.embedded).sum::<f64>();
            let shares =
                share_out(&Vec::from_iter(nodes().map(|node| (node.capacity, node.weight))), total);
            members.iter().zip(shares).for_each(|(&bus, output)| outputs[bus] = output);
        }
        outputs
    }

    /// Takes a bus out, with all that is at it.
    pub fn disconnect(&mut self, circuit: &Circuit<'_>, bus: usize) {
        let branches = circuit.network.branches.iter_enumerated();
        self.out.extend(
            branches
                .filter(|(_, branch)| branch.ends.iter().any(|end| end.index() == bus))
                .map(|(index, _)| index),
        );
        self.out.sort_unstable();
        self.buses[bus] = Node { load: self.buses[bus].load, ..Node::default() };
    }
}

impl Islands {
    /// The buses of each living one.
    pub fn members(&self) -> impl Iterator<Item = Vec<usize>> {
        let buses = 0..self.reference.len();
        let references = buses.clone().filter(|&bus| self.reference[bus] == Some(bus));
        references
            .map(move |own| buses.clone().filter(|&bus| self.reference[bus] == Some(own)).collect())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Point {
    /// By node: a bus's angle and voltage, or a control's value and nothing. A dead bus has no voltage.
    pub nodes: Vec<[f64; 2]>,
    /// By bus, active and reactive, with what is embedded.
    pub generation: Vec<[f64; 2]>,
}

impl Point {
    /// One per unit everywhere, with the controls as they are given.
    pub fn flat(circuit: &Circuit<'_>) -> Self {
        let controls = circuit.controls.iter().map(|&(_, given)| [given, 0.0]);
        Self {
            nodes: std::iter::repeat_n([0.0, 1.0], circuit.buses()).chain(controls).collect(),
            generation: vec![[0.0; 2]; circuit.buses()],
        }
    }

    /// The angles of a DC power flow with these `outputs`. They are a start where flat angles are too far off,
    /// as behind a transformer that shifts by 150 degrees.
    pub fn set_dc_angles(
        &mut self,
        circuit: &Circuit<'_>,
        situation: &Situation,
        islands: &Islands,
        outputs: &[f64],
    ) {
        let mut matrix = Matrix::<1>::default();
        matrix.clear(&circuit.pattern);
        let mut held = vec![[true]; self.nodes.len()];
        let mut angles = vec![[0.0]; self.nodes.len()];
        for members in islands.members() {
            let net = |bus: usize| {
                outputs[bus] + situation.buses[bus].embedded - situation.buses[bus].load[0]
            };
            let load = |bus: usize| situation.buses[bus].load[0];
            // The loads stand in for the losses, which would otherwise all flow to the reference.
            let losses = members.iter().map(|&bus| net(bus)).sum::<f64>();
            let all_load = members.iter().map(|&bus| load(bus)).sum::<f64>().max(1e-9);
            for &bus in &members {
                held[bus] = [islands.reference[bus] == Some(bus)];
                angles[bus] = [net(bus) - losses * load(bus) / all_load];
            }
        }
        for line in islands.lines.iter().map(|&line| &circuit.lines[line]) {
            let stiffness = -line.susceptance / line.tap;
            for (end, sign) in [(0, 1.0), (1, -1.0)] {
                angles[line.ends[end]][0] += sign * stiffness * line.shift;
                matrix.blocks[line.slots[end][end]][0][0] += stiffness;
                matrix.blocks[line.slots[end][1 - end]][0][0] -= stiffness;
            }
        }
        angles
            .iter_mut()
            .zip(&held)
            .filter(|(_, held)| held[0])
            .for_each(|(angle, _)| *angle = [0.0]);
        matrix.fix(&circuit.pattern, &held, true);
        if matrix.factor(&circuit.pattern, false).is_some() {
            matrix.solve(&circuit.pattern, &mut angles);
            let buses = self.nodes.iter_mut().take(circuit.buses());
            buses.zip(angles).for_each(|(node, [angle])| node[0] = angle);
        }
    }

    #[inline]
    pub fn flows(&self, line: &Line) -> Flows {
        line.flows(
            self.nodes[line.ends[0]],
            self.nodes[line.ends[1]],
            line.control.map_or(line.tap, |node| self.nodes[node][0]),
        )
    }

    /// For each line and link, what enters it at its first end and at its second. Zero if it is out or dead.
    pub fn branch_flows<'s>(
        &'s self,
        circuit: &'s Circuit<'_>,
        out: &'s [BranchIx],
    ) -> impl Iterator<Item = (BranchIx, [f64; 4])> + 's {
        let lines =
            circuit.lines.iter().map(|line| (line.branch, line.ends, self.flows(line).power));
        let links = circuit.links.iter().map(|link| {
            (
                link.branch,
                link.ends,
                [1.0, 0.0, -1.0, 0.0].map(|sign| sign * self.nodes[link.control][0]),
            )
        });
        lines.chain(links).map(|(branch, ends, power)| {
            (
                branch,
                if out.contains(&branch) || ends.iter().any(|&end| self.nodes[end][1] == 0.0) {
                    [0.0; 4]
                } else {
                    power
                },
            )
        })
    }
}
