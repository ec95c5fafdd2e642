//! The AC power flow of single states, with no corrective OPF.

use girante_engine::ac::{Circuit, Islands, Newton, Point, ReactiveLimits, Situation};
use girante_engine::network::{Down, Snapshot};
use girante_model::error::{Error, Place, Result};
use girante_model::{Part, Scenario, megawatts};
use serde::Serialize;

use super::request;

/// As a share of the load. A dispatch that exceeds the load by more is no base case, and gives only proportions.
const MOST_LOSSES: f64 = 0.1;

/// Solves power flows of one scenario, each from the solution of its base case. Get it from
/// [`Scenario::power_flows`](crate::Scenario::power_flows).
pub struct PowerFlows<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) circuit: Circuit<'a>,
    limits: ReactiveLimits,
    /// What the units give for each MW of load, before the slack makes up the rest.
    factor: f64,
    start: Point,
    newton: Newton,
}

/// One power flow. It prints as tables.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PowerFlow {
    /// The hour of the year, from 0.
    pub hour: usize,
    /// The system's load.
    pub load_mw: f64,
    /// Whether the equations have been solved. If not, the lists are empty.
    pub converged: bool,
    /// Newton steps from the solution of the base case.
    pub iterations: usize,
    /// The losses in the branches.
    pub losses_mw: f64,
    /// Every bus.
    pub buses: Vec<BusFlow>,
    /// Every line and transformer, and then every link.
    pub flows: Vec<BranchFlow>,
    /// The limits that do not hold.
    pub violations: Vec<Violation>,
}

/// A bus in a power flow.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BusFlow {
    /// The bus's id.
    pub id: String,
    /// Zero if its island has no power, or no load.
    pub voltage_pu: f64,
    /// The voltage angle, from the slack bus of the island.
    pub angle_deg: f64,
    /// Its load, if that is positive.
    pub load_mw: f64,
    /// Its reactive load.
    pub load_mvar: f64,
    /// The output of the bus's units and of its embedded generation.
    pub generation_mw: f64,
    /// The reactive output of the bus's units and condensers.
    pub generation_mvar: f64,
    /// Whether it balances its island.
    pub is_slack: bool,
}

/// What enters a branch at each end. All are zero if it is out.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BranchFlow {
    /// The branch's id.
    pub id: String,
    /// At `from_bus`.
    pub from_mw: f64,
    /// At `from_bus`.
    pub from_mvar: f64,
    /// At `to_bus`.
    pub to_mw: f64,
    /// At `to_bus`.
    pub to_mvar: f64,
    /// The larger apparent power as a share of the rating, if there is one.
    pub loading: Option<f64>,
}

/// A limit that does not hold.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// `voltage_pu`, `generation_mw`, `generation_mvar`, `unserved_mw` or `flow_mva`.
    pub kind: &'static str,
    /// The id of the bus, or of the branch if the limit is on a flow.
    pub id: String,
    /// The value, in the unit that `kind` names.
    pub value: f64,
    /// The limit that it passes.
    pub limit: f64,
}

impl<'a> PowerFlows<'a> {
    pub(crate) fn new(scenario: &'a Scenario, limits: ReactiveLimits) -> Result<Self> {
        if !scenario.is_ac() {
            return Err(Place::whole(&scenario.name)
                .fault("has no AC network; set `network.model` to \"ac\"")
                .into());
        }
        let system = &scenario.system;
        let circuit = Circuit::new(scenario);
        let intact = Snapshot::new(scenario, None).situation(&Down::default());
        let islands = intact.islands(&circuit);
        let unset = system.network.buses.iter().enumerate().filter(|&(position, bus)| {
            (intact.buses[position].regulates() || islands.reference[position] == Some(position))
                && bus.ac.v_set_pu.is_none()
        });
        let fault = |id: &str| {
            Place::whole(format!("{}/buses.csv", scenario.system_source)).fault(format!(
                "bus `{id}` has a unit or a condenser but no `v_set_pu`, which a power flow needs"
            ))
        };
        let faults = Vec::from_iter(unset.map(|(_, bus)| fault(&bus.id)));
        if !faults.is_empty() {
            return Err(Error::Input(faults));
        }
        let dispatch_mw =
            megawatts(system.whole_units().map(|(_, unit)| unit.machine.dispatch).sum());
        let drawn_mw = megawatts(system.whole_units().map(|(_, unit)| unit.machine.drawn).sum());
        let load_mw = scenario.base_load_mw + drawn_mw;
        let shunts_mw: f64 = system.network.buses.iter().map(|bus| bus.ac.shunt_mw.max(0.0)).sum();
        let factor = if dispatch_mw > 0.0 && load_mw > 0.0 {
            (dispatch_mw / load_mw).min(1.0 + MOST_LOSSES + shunts_mw / load_mw)
        } else {
            1.0
        };
        let mut flows = Self {
            scenario,
            start: Point::flat(&circuit),
            circuit,
            limits,
            factor,
            newton: Newton::default(),
        };
        if let Some(point) = flows.find(&mut Newton::default(), &intact, &islands) {
            flows.start = point;
        }
        Ok(flows)
    }

    /// From the base case, then from a flat start, then with general pivoting, then from the angles of a DC flow.
    pub(super) fn find(
        &self,
        newton: &mut Newton,
        situation: &Situation,
        islands: &Islands,
    ) -> Option<Point> {
        let outputs = situation.schedule(islands, self.factor);
        (0..4).find_map(|attempt| {
            let mut point =
                if attempt == 0 { self.start.clone() } else { Point::flat(&self.circuit) };
            if attempt == 3 {
                point.set_dc_angles(&self.circuit, situation, islands, &outputs);
            }
            // Other pivots help only where those of the blocks have failed.
            newton.is_general = attempt == 2;
            ((attempt != 2 || newton.was_singular)
                && newton.solve(
                    &self.circuit,
                    situation,
                    islands,
                    &outputs,
                    self.limits,
                    &mut point,
                ))
            .then_some(point)
        })
    }

    /// At the peak load, or at `hour`, with these units and branches out.
    pub fn solve(
        &mut self,
        outages: impl IntoIterator<Item = impl ToString>,
        hour: Option<usize>,
    ) -> Result<PowerFlow> {
        let scenario = self.scenario;
        let mut out = request::outages(self.scenario, "--outage", outages)?;
        let snapshot = Snapshot::new(scenario, request::checked_hour(scenario, hour)?);
        for part in scenario.system.parts().filter(|&part| !scenario.serves(part, hour)) {
            match part {
                Part::Unit(unit) => out.units.push(unit),
                Part::Branch(branch) => out.branches.push(branch),
                Part::Store(_) => {}
            }
        }
        out.branches.sort_unstable();
        let whole = out.units.iter().filter(|&&unit| scenario.system.units[unit].level == 0);
        let situation = snapshot.situation(&Down {
            units: whole.map(|&unit| (unit, None)).collect(),
            branches: out.branches,
        });
        let islands = situation.islands(&self.circuit);
        let mut newton = std::mem::take(&mut self.newton);
        let point = self.find(&mut newton, &situation, &islands);
        let mut flow = PowerFlow {
            hour: snapshot.hour,
            load_mw: megawatts(snapshot.load),
            converged: point.is_some(),
            iterations: newton.steps,
            losses_mw: 0.0,
            buses: Vec::new(),
            flows: Vec::new(),
            violations: Vec::new(),
        };
        point.iter().for_each(|point| self.describe(&situation, &islands, point, &mut flow));
        self.newton = newton;
        Ok(flow)
    }

    fn describe(
        &self,
        situation: &Situation,
        islands: &Islands,
        point: &Point,
        flow: &mut PowerFlow,
    ) {
        let network = self.circuit.network;
        let base_mva = self.circuit.base_mva;
        let mut check =
            |kind: &'static str, id: &str, value: f64, [low, high]: [f64; 2], scale: f64| {
                let limit = value.clamp(low, high);
                flow.violations.extend(((value - limit).abs() > 1e-6).then(|| Violation {
                    kind,
                    id: id.to_owned(),
                    value: value * scale,
                    limit: limit * scale,
                }));
            };
        for (position, (bus, node)) in network.buses.iter().zip(&situation.buses).enumerate() {
            let [angle, voltage_pu] = point.nodes[position];
            let [active, reactive] = point.generation[position];
            if islands.reference[position].is_some() {
                check("voltage_pu", &bus.id, voltage_pu, bus.ac.v_range_pu, 1.0);
                check(
                    "generation_mw",
                    &bus.id,
                    active,
                    [0.0, node.capacity + node.embedded],
                    base_mva,
                );
                check("generation_mvar", &bus.id, reactive, node.reactive, base_mva);
            } else {
                check("unserved_mw", &bus.id, node.load[0], [0.0; 2], base_mva);
            }
            flow.buses.push(BusFlow {
                id: bus.id.clone(),
                voltage_pu,
                angle_deg: angle.to_degrees(),
                load_mw: node.load[0] * base_mva,
                load_mvar: node.load[1] * base_mva,
                generation_mw: active * base_mva,
                generation_mvar: reactive * base_mva,
                is_slack: islands.reference[position] == Some(position),
            });
        }
        for (index, power) in point.branch_flows(&self.circuit, &situation.out) {
            let branch = &network.branches[index];
            let [from_mw, from_mvar, to_mw, to_mvar] = power.map(|power| power * base_mva);
            let apparent =
                (from_mw.powi(2) + from_mvar.powi(2)).max(to_mw.powi(2) + to_mvar.powi(2)).sqrt();
            let rating = branch.limits_mw(self.scenario.settings.network.rating)[0];
            check("flow_mva", &branch.id, apparent, [0.0, rating], 1.0);
            flow.losses_mw += from_mw + to_mw;
            flow.flows.push(BranchFlow {
                id: branch.id.clone(),
                from_mw,
                from_mvar,
                to_mw,
                to_mvar,
                loading: (rating.is_finite() && rating > 0.0).then(|| apparent / rating),
            });
        }
    }
}
