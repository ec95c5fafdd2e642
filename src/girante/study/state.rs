//! Questions about single states of the network.

use std::collections::BTreeMap;

use girante_engine::ac::{Circuit, Point};
use girante_engine::network::{Case, Cause, Grid, Role, Snapshot, Solved};
use girante_model::error::Result;
use girante_model::{BranchIx, BusIx, Contingency, Scenario, Watts, megawatts};
use serde::Serialize;

use super::request;

/// One state of the network, from [`Scenario::state`](crate::Scenario::state). It prints as tables.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NetworkState {
    /// The hour of the year, from 0.
    pub hour: usize,
    /// The system's load.
    pub load_mw: f64,
    /// The least load that must be lost.
    pub curtailment_mw: f64,
    /// The largest reason for it, if there is any.
    pub cause: Option<Cause>,
    /// Every bus.
    pub buses: Vec<BusState>,
    /// Every unit, and then every store. Those of a bus run at one share of their capacity.
    pub dispatch: Vec<UnitState>,
    /// Every branch that the network model uses.
    pub flows: Vec<BranchState>,
}

/// A bus in one state.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BusState {
    /// The bus's id.
    pub id: String,
    /// Negative for embedded generation.
    pub load_mw: f64,
    /// The output of the bus's units and of its embedded generation.
    pub generation_mw: f64,
    /// The load that it loses.
    pub curtailment_mw: f64,
    /// Under the AC model.
    #[serde(flatten)]
    pub ac: Option<AcBus>,
}

/// What the AC model adds to a bus.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AcBus {
    /// Zero if it is dead or disconnected.
    pub voltage_pu: f64,
    /// The voltage angle, from the reference bus of the island.
    pub angle_deg: f64,
    /// Before any is cut.
    pub load_mvar: f64,
    /// The reactive output of the bus's units and condensers.
    pub generation_mvar: f64,
    /// What its shunt would give at 1 pu.
    pub shunt_mvar: f64,
}

/// What the AC model adds to a branch.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AcBranch {
    /// Into its first end.
    pub flow_mvar: f64,
    /// What is lost in it.
    pub loss_mw: f64,
    /// The tap ratio, as given or as adjusted. It is 1 for a link.
    pub tap: f64,
}

/// A unit in one state.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct UnitState {
    /// The unit's id.
    pub id: String,
    /// Zero if it is out.
    pub available_mw: f64,
    /// What it produces.
    pub output_mw: f64,
}

/// A branch in one state.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BranchState {
    /// The branch's id.
    pub id: String,
    /// Whether it is not among the outages.
    pub in_service: bool,
    /// Positive from its first end to its second. NaN (`null` in JSON) if the state is unsolved.
    pub flow_mw: f64,
    /// Its limit in the direction of the flow, if it has one.
    pub rating_mw: Option<f64>,
    /// Whether load is lost to congestion, and it is at its limit in every best dispatch.
    pub binding: bool,
    /// Under the AC model.
    #[serde(flatten)]
    pub ac: Option<AcBranch>,
}

/// The loss of each unit and branch in turn, from [`Scenario::single_contingencies`](crate::Scenario::single_contingencies).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ContingencyTable {
    /// The hour of the year, from 0.
    pub hour: usize,
    /// The system's load.
    pub load_mw: f64,
    /// The share of the cases that lose no load.
    pub share_passed: f64,
    /// The units, the stores, then the branches.
    pub cases: Vec<ContingencyCase>,
}

/// The loss of one unit, turbine or branch.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ContingencyCase {
    /// What is lost.
    pub id: String,
    /// `unit`, `store` or `branch`.
    pub kind: &'static str,
    /// Whether it is solved and loses no load.
    pub passed: bool,
    /// The least load that must be lost.
    pub curtailment_mw: f64,
    /// The largest reason for it, if there is any.
    pub cause: Option<Cause>,
}

pub fn state(
    scenario: &Scenario,
    outages: impl IntoIterator<Item = impl ToString>,
    hour: Option<usize>,
) -> Result<NetworkState> {
    let scenario = request::at_hour(scenario, hour)?;
    let system = &scenario.system;
    let grid = request::grid(&scenario)?;
    let out = request::outages(&scenario, "--outage", outages)?;
    let snapshot = Snapshot::new(&scenario, hour);
    let Solved { case, solver, capacities, powers, curtailment } =
        snapshot.solve(&grid, &out, true);
    let alternating = grid.ac.as_ref().map(|ac| &ac.circuit).zip(solver.point);
    let (ac_buses, ac_branches) = alternating
        .map(|(circuit, point)| ac_parts(circuit, &point, &case, &out))
        .unwrap_or_default();
    let dispatch = solver.dispatch;
    let cause = (curtailment.total > 0).then(|| curtailment.cause());
    let known = |mw: f64| {
        if cause == Some(Cause::Unsolved) { f64::NAN } else { (mw * 1e6).round() / 1e6 + 0.0 }
    };

    let buses = system.network.buses.iter_enumerated().map(|(index, bus)| BusState {
        id: bus.id.clone(),
        load_mw: case.net_load(index.index()),
        generation_mw: known(dispatch.generation[index.index()]),
        curtailment_mw: curtailment
            .by_bus
            .iter()
            .find(|&&(cut, _)| cut == index)
            .map_or(0.0, |&(_, mw)| known(mw)),
        ac: ac_buses.get(index.index()).copied(),
    });
    let units = system.whole_units().map(|(index, unit)| (&unit.id, unit.bus, capacities[index]));
    let stores =
        system.stores.iter().zip(powers).map(|(store, power)| (&store.id, store.bus, power));
    let units = units.chain(stores).map(|(id, bus, capacity): (&String, Option<BusIx>, Watts)| {
        let bus = bus.map_or(0, |bus| bus.index());
        let share = if capacity > 0 { dispatch.generation[bus] / case.capacity(bus) } else { 0.0 };
        UnitState {
            id: id.clone(),
            available_mw: megawatts(capacity),
            output_mw: known(share * megawatts(capacity)),
        }
    });
    let flows = used_branches(&grid).map(|index| {
        let branch = &system.network.branches[index];
        let flow_mw = known(dispatch.flow(&grid, index));
        let rating_mw = case.limits_of(index)[usize::from(flow_mw < 0.0)];
        BranchState {
            id: branch.id.clone(),
            in_service: !out.branches.contains(&index),
            flow_mw,
            rating_mw: Some(rating_mw).filter(|mw| mw.is_finite()),
            binding: curtailment.binding.branches.contains(&index),
            ac: ac_branches.get(&index).copied(),
        }
    });
    let sums = grid.flow_limits().enumerate().map(|(position, flow)| {
        let flow_mw = known(dispatch.flows[flow]);
        let rating_mw = case.ratings.flows[flow][usize::from(flow_mw < 0.0)];
        BranchState {
            id: system.network.flow_limits[position].id.clone(),
            in_service: true,
            flow_mw,
            rating_mw: Some(rating_mw).filter(|mw| mw.is_finite()),
            binding: curtailment.binding.flow_limits.contains(&position),
            ac: None,
        }
    });
    Ok(NetworkState {
        hour: snapshot.hour,
        load_mw: megawatts(snapshot.load),
        curtailment_mw: megawatts(curtailment.total),
        cause,
        buses: buses.collect(),
        dispatch: units.collect(),
        flows: flows.chain(sums).collect(),
    })
}

pub fn single_contingencies(scenario: &Scenario, hour: Option<usize>) -> Result<ContingencyTable> {
    let scenario = request::at_hour(scenario, hour)?;
    let system = &scenario.system;
    let grid = request::grid(&scenario)?;
    let snapshot = Snapshot::new(&scenario, hour);
    let case = |id: &str, kind: &'static str, out: Contingency| {
        let curtailment = snapshot.solve(&grid, &out, false).curtailment;
        let cause = (curtailment.total > 0).then(|| curtailment.cause());
        ContingencyCase {
            id: id.to_owned(),
            kind,
            passed: cause.is_none(),
            curtailment_mw: megawatts(curtailment.total),
            cause,
        }
    };
    let units = system
        .whole_units()
        .map(|(index, unit)| case(&unit.id, "unit", Contingency::of_unit(system, index)));
    let stores = system.stores.iter_enumerated().filter(|(_, store)| store.is_storage());
    let stores =
        stores.map(|(index, store)| case(&store.id, "store", Contingency::of_store(index)));
    let branches = used_branches(&grid).map(|index| {
        case(&system.network.branches[index].id, "branch", Contingency::of_branch(index))
    });
    let cases: Vec<ContingencyCase> = units.chain(stores).chain(branches).collect();
    let share_passed = cases.iter().filter(|case| case.passed).count() as f64 / cases.len() as f64;
    Ok(ContingencyTable {
        hour: snapshot.hour,
        load_mw: megawatts(snapshot.load),
        share_passed,
        cases,
    })
}

fn ac_parts(
    circuit: &Circuit<'_>,
    point: &Point,
    case: &Case<'_>,
    out: &Contingency,
) -> (Vec<AcBus>, BTreeMap<BranchIx, AcBranch>) {
    let base_mva = circuit.base_mva;
    let bus = |bus: usize| AcBus {
        voltage_pu: point.nodes[bus][1],
        angle_deg: point.nodes[bus][0].to_degrees(),
        load_mvar: case.loads(bus)[2],
        generation_mvar: point.generation[bus][1] * base_mva,
        shunt_mvar: 0.0,
    };
    let mut buses = Vec::from_iter((0..circuit.buses()).map(bus));
    for shunt in &circuit.shunts {
        buses[shunt.bus].shunt_mvar =
            shunt.control.map_or(shunt.susceptance, |(node, _)| point.nodes[node][0]) * base_mva;
    }
    let taps = circuit
        .lines
        .iter()
        .map(|line| line.control.map_or(line.tap, |node| point.nodes[node][0]))
        .chain(std::iter::repeat(1.0));
    let branch = |((branch, power), tap): ((BranchIx, [f64; 4]), f64)| {
        (
            branch,
            AcBranch {
                flow_mvar: power[1] * base_mva,
                loss_mw: (power[0] + power[2]) * base_mva,
                tap,
            },
        )
    };
    (buses, point.branch_flows(circuit, &out.branches).zip(taps).map(branch).collect())
}

fn used_branches<'g>(grid: &'g Grid<'_>) -> impl Iterator<Item = BranchIx> + 'g {
    grid.roles.indices().filter(|&branch| !matches!(grid.roles[branch], Role::Unused))
}
