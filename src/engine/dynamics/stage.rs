//! The network while nothing in it is switched.

use faer::c64;
use girante_model::{Contingency, Partition, System};

use super::machine::{Machine, Source, State, size, unit_phasor};
use crate::ac::{Circuit, Line, Matrix};

pub struct Stage<'a> {
    circuit: &'a Circuit<'a>,
    machines: &'a [Machine],
    factors: Matrix<2>,
    lines: Vec<&'a Line>,
    /// By machine: its bus and its island, unless it has been tripped.
    pub places: Vec<Option<[usize; 2]>>,
    /// By island.
    pub inertia_mws: Vec<f64>,
    /// By node.
    pub is_live: Vec<bool>,
    pub voltages: Vec<[f64; 2]>,
    /// By machine, on its own base.
    pub powers: Vec<f64>,
    sources: Vec<Source>,
}

/// From the voltage at each end to the current that enters at each.
fn admittances(line: &Line) -> [[c64; 2]; 2] {
    let series = c64::new(line.conductance, line.susceptance);
    let ratio = unit_phasor(line.shift) * line.tap;
    let own = series + c64::new(0.0, line.half_charging);
    [[own / (line.tap * line.tap), -series / ratio.conj()], [-series / ratio, own]]
}

impl<'a> Stage<'a> {
    /// `loads` are admittances, by bus, and `fault` is one more. An island lives if it has a load or an
    /// infinite bus, and more inertia than `least_mws` asks for any of its machines. `None` if the network is singular.
    pub fn new(
        system: &System,
        circuit: &'a Circuit<'a>,
        machines: &'a [Machine],
        out: &Contingency,
        loads: &[c64],
        fault: Option<(usize, c64)>,
        least_mws: &[f64],
    ) -> Option<Self> {
        let pattern = &circuit.pattern;
        let mut joined = Partition::new(circuit.pattern.nodes());
        let lines = Vec::from_iter(
            circuit.lines.iter().filter(|line| !out.branches.contains(&line.branch)),
        );
        lines.iter().for_each(|line| _ = joined.join(line.ends));
        let (island_of, islands) = joined.labels();
        let bus_of = |machine: &Machine| {
            system.units[machine.unit]
                .bus
                .filter(|_| !out.units.contains(&machine.unit))
                .map(|bus| bus.index())
        };
        let mut has_load = vec![false; islands];
        let mut inertia_mws = vec![0.0; islands];
        let mut needed_mws = vec![0.0_f64; islands];
        loads.iter().zip(&island_of).for_each(|(load, &island)| has_load[island] |= load.re > 0.0);
        for (position, machine) in machines.iter().enumerate() {
            let Some(island) = bus_of(machine).map(|bus| island_of[bus]) else { continue };
            has_load[island] |= machine.rotor.inertia_s == 0.0;
            inertia_mws[island] += machine.inertia_mws();
            needed_mws[island] =
                needed_mws[island].max(least_mws.get(position).copied().unwrap_or(0.0));
        }
        let is_live = Vec::from_iter(
            island_of
                .iter()
                .map(|&island| has_load[island] && inertia_mws[island] > needed_mws[island]),
        );
        let places = Vec::from_iter(machines.iter().map(|machine| {
            bus_of(machine).filter(|&bus| is_live[bus]).map(|bus| [bus, island_of[bus]])
        }));

        let sources = machines.iter().zip(&places).filter_map(|(machine, place)| {
            Some(((*place)?[0], machine.admittance * machine.rotor.base_mva / circuit.base_mva))
        });
        let shunts = circuit
            .shunts
            .iter()
            .map(|shunt| (shunt.bus, c64::new(shunt.conductance, shunt.susceptance)));
        let series = lines.iter().flat_map(|line| {
            let own = admittances(line);
            [[0, 0], [0, 1], [1, 0], [1, 1]]
                .map(|[row, column]| (line.slots[row][column], own[row][column]))
        });
        let entries = Vec::from_iter(
            loads
                .iter()
                .copied()
                .enumerate()
                .chain(fault)
                .chain(sources)
                .chain(shunts)
                .chain(series),
        );
        let factors = [false, true].into_iter().find_map(|is_general| {
            let mut matrix = Matrix::default();
            matrix.clear(pattern);
            for &(slot, c64 { re, im }) in &entries {
                matrix.blocks[slot]
                    .as_flattened_mut()
                    .iter_mut()
                    .zip([re, -im, im, re])
                    .for_each(|(sum, entry)| *sum += entry);
            }
            matrix.fix(
                pattern,
                &Vec::from_iter(is_live.iter().map(|&is_live| [!is_live; 2])),
                true,
            );
            matrix.factor(pattern, is_general).map(|()| matrix)
        })?;
        Some(Self {
            circuit,
            machines,
            factors,
            lines,
            places,
            inertia_mws,
            voltages: vec![[0.0; 2]; is_live.len()],
            is_live,
            powers: vec![0.0; machines.len()],
            sources: vec![Source::default(); machines.len()],
        })
    }

    /// Solves the network for these states too.
    pub fn rates(&mut self, states: &mut [State], rates: &mut [State]) {
        self.voltages.fill([0.0; 2]);
        for (position, machine) in self.machines.iter().enumerate() {
            let Some([bus, _]) = self.places[position] else { continue };
            self.sources[position] = machine.source(&states[position]);
            let current = self.sources[position].voltage()
                * machine.admittance
                * (machine.rotor.base_mva / self.circuit.base_mva);
            self.voltages[bus] =
                [self.voltages[bus][0] + current.re, self.voltages[bus][1] + current.im];
        }
        self.factors.solve(&self.circuit.pattern, &mut self.voltages);
        for (position, machine) in self.machines.iter().enumerate() {
            let Some([bus, _]) = self.places[position] else { continue };
            self.powers[position] = machine.rates(
                &mut states[position],
                self.sources[position],
                self.voltage(bus),
                &mut rates[position],
            );
        }
    }

    #[inline]
    pub fn voltage(&self, bus: usize) -> c64 {
        c64::new(self.voltages[bus][0], self.voltages[bus][1])
    }

    /// What the rest of the network is to a fault at this bus.
    pub fn impedance_at(&self, bus: usize) -> c64 {
        let mut column = vec![[0.0; 2]; self.voltages.len()];
        column[bus] = [1.0, 0.0];
        self.factors.solve(&self.circuit.pattern, &mut column);
        c64::new(column[bus][0], column[bus][1])
    }

    /// Each line in service, with its larger apparent power as a share of its rating.
    pub fn loadings(&self) -> impl Iterator<Item = (&'a Line, f64)> {
        self.lines.iter().map(|&line| {
            let own = admittances(line);
            let ends = line.ends.map(|bus| self.voltage(bus));
            let apparent =
                |end: usize| size(ends[end]) * size(own[end][0] * ends[0] + own[end][1] * ends[1]);
            (line, apparent(0).max(apparent(1)) / line.rating)
        })
    }
}
