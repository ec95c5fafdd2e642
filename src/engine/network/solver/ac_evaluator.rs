//! States under the AC model. Each is solved once, and its answer kept for all threads.
//!
//! An answer depends on nothing but its state, as every search starts from the same point. So what is kept,
//! and which thread found it, cannot change a result.

use std::sync::{Arc, PoisonError};

use girante_model::{BusIx, Watts, megawatts, watts};
use sha2::{Digest, Sha256};

use super::dispatch::Lost;
use crate::ac::{CorrectiveOpf, Node, OpfSolution, Rules, Situation};
use crate::network::curtailment::{Binding, Cause, Curtailment};
use crate::network::grid::ac_model::{AcModel, Answer};
use crate::network::grid::case::Case;
use crate::network::grid::snapshot::node;
use crate::network::grid::topology::Topology;

/// With more answers than this, which take about 100 MB, all are dropped.
const MOST_KEPT: usize = 1 << 21;

/// A thread's buffers.
#[derive(Default)]
pub struct Workspace {
    opf: CorrectiveOpf,
    situation: Situation,
    bytes: Vec<u8>,
}

impl AcModel<'_> {
    fn describe(
        &self,
        case: &Case<'_>,
        topology: &Topology,
        lost: Lost<'_>,
        situation: &mut Situation,
    ) {
        situation.out.clone_from(&topology.out);
        situation.buses.clear();
        situation.buses.extend(case.grid.network.buses.iter().enumerate().map(|(bus, own)| {
            let mut capacity = case.own_capacity(bus);
            let mut machine = case.machine(bus);
            for loss in lost.iter().filter(|loss| loss.bus == bus) {
                capacity -= watts(loss.mw);
                machine.add(case.grid.machines[loss.machine as usize], -1);
            }
            node(
                own,
                self.circuit.base_mva,
                case.loads(bus),
                megawatts(capacity.max(0)),
                machine,
                case.grid.has_dispatch,
            )
        }));
    }

    /// With nothing kept. `ports` are in MW, and so is what they do in the corrective OPF.
    pub fn corrected(
        &self,
        workspace: &mut Workspace,
        case: &Case<'_>,
        topology: &Topology,
        ports: &[(usize, f64)],
    ) -> Option<(OpfSolution, Curtailment)> {
        self.describe(case, topology, &[], &mut workspace.situation);
        self.solve(workspace, ports)
    }

    pub fn answer(
        &self,
        workspace: &mut Workspace,
        case: &Case<'_>,
        topology: &Topology,
        lost: Lost<'_>,
    ) -> Answer {
        self.describe(case, topology, lost, &mut workspace.situation);
        let Workspace { situation, bytes, .. } = workspace;
        bytes.clear();
        for Node { load, capacity, weight, embedded, reactive } in &situation.buses {
            let supply = [
                *capacity,
                if self.redispatches { 0.0 } else { *weight },
                *embedded,
                reactive[0],
                reactive[1],
            ];
            // Most buses have no supply, which one byte can say.
            let has_supply = supply != [0.0; 5];
            bytes.push(has_supply.into());
            load.iter()
                .chain(supply.iter().filter(|_| has_supply))
                .for_each(|value| bytes.extend(value.to_le_bytes()));
        }
        situation.out.iter().for_each(|branch| bytes.extend(branch.raw().to_le_bytes()));
        let key = *Sha256::digest(bytes).first_chunk().expect("a hash is long enough");
        let answers = || self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = answers().get(&key) {
            return known.clone();
        }
        let answer = self
            .solve(workspace, &[])
            .map(|(_, found)| if found.total == 0 { self.served.clone() } else { Arc::new(found) });
        let mut answers = answers();
        if answers.len() >= MOST_KEPT {
            answers.clear();
        }
        answers.insert(key, answer.clone());
        answer
    }

    fn solve(
        &self,
        Workspace { opf, situation, .. }: &mut Workspace,
        ports: &[(usize, f64)],
    ) -> Option<(OpfSolution, Curtailment)> {
        let base_mva = self.circuit.base_mva;
        let ports = Vec::from_iter(ports.iter().map(|&(bus, mw)| (bus, mw / base_mva)));
        let mut corrected = opf.find(
            &self.circuit,
            situation,
            Rules {
                redispatches: self.redispatches,
                is_secure: true,
                ports: &ports,
                start: self.start.as_ref(),
            },
        )?;
        corrected.ports.iter_mut().for_each(|port| *port = megawatts(watts(*port * base_mva)));
        let curtailment = self.explain(situation, &corrected);
        Some((corrected, curtailment))
    }

    /// What the units lack for the load and the losses is put down to generation; what dead islands and the
    /// lacks of living ones add, to islanding; disconnected buses to voltage; and the rest to congestion
    /// if a rating binds, or else to voltage too.
    fn explain(&self, situation: &Situation, corrected: &OpfSolution) -> Curtailment {
        let total = corrected.total();
        let base_mva = self.circuit.base_mva;
        if total == 0.0 {
            return Curtailment::default();
        }
        let spare = |bus: usize| {
            situation.buses[bus].capacity + situation.buses[bus].embedded
                - corrected.point.generation[bus][0]
        };
        let lack = |buses: &[usize]| {
            buses.iter().map(|&bus| corrected.cuts[bus] - spare(bus)).sum::<f64>().max(0.0)
        };
        let parts = situation.parts(&self.circuit);
        let generation = lack(&parts.concat());
        let apart = parts.iter().map(|buses| lack(buses)).sum::<f64>();
        let rest = (total - apart).max(0.0);
        let voltage =
            if corrected.binding.is_empty() { rest } else { corrected.disconnected.min(rest) };
        let mut by_cause = [0.0; Cause::ALL.len()];
        for (cause, part) in [
            (Cause::Generation, generation),
            (Cause::Islanding, apart - generation),
            (Cause::Congestion, rest - voltage),
            (Cause::Voltage, voltage),
        ] {
            by_cause[cause as usize] = if part > 1e-5 { part } else { 0.0 };
        }
        let largest = Cause::largest(&by_cause) as usize;
        by_cause[largest] += total - by_cause.iter().sum::<f64>();
        let cuts = corrected.cuts.iter().enumerate().filter(|&(_, &cut)| cut > 0.0);
        Curtailment {
            total: watts(total * base_mva),
            by_bus: cuts.map(|(bus, cut)| (BusIx::new(bus), cut * base_mva)).collect(),
            by_cause: by_cause.map(|part| part * base_mva),
            binding: Binding { branches: corrected.binding.clone(), ..Binding::default() },
        }
    }
}

/// A state with no solution loses at least what it would with no network. It is shared pro rata.
pub fn unsolved(case: &Case<'_>, margin: Watts) -> Curtailment {
    const TOKEN: Watts = 20;
    let total = (-margin).max(0) + TOKEN;
    let mut by_cause = [0.0; Cause::ALL.len()];
    (by_cause[Cause::Generation as usize], by_cause[Cause::Unsolved as usize]) =
        (megawatts(total - TOKEN), megawatts(TOKEN));
    let loaded = (0..case.grid.buses()).filter(|&bus| case.load(bus) > 0.0);
    Curtailment {
        total,
        by_bus: loaded
            .map(|bus| (BusIx::new(bus), megawatts(total) * case.load(bus) / case.total_load))
            .collect(),
        by_cause,
        binding: Binding::default(),
    }
}
