//! From a power flow and an event to the system's response.

use faer::c64;
use girante_model::error::{Error, Fault, Place, Result};
use girante_model::{BusIx, Contingency, Scenario, ShortCircuit, Unit, UnitIx, megawatts};

use super::integrator::Integrator;
use super::machine::{ANGLE, Machine, State, size, unit_phasor};
use super::monitor::{Response, StabilityMonitor};
use super::stage::Stage;
use crate::ac::{Circuit, Point, Situation};

/// Between two looks at the system.
const SAMPLE_S: f64 = 0.01;
/// The susceptance that stands for a solid fault.
const SOLID: f64 = 1e9;

/// A fault at time 0, and what is switched to clear it.
#[derive(Clone)]
pub struct Event<'a> {
    pub fault: Option<(BusIx, ShortCircuit)>,
    pub clearing_s: f64,
    /// The scenario, or a copy of it in which the faulted bus is split.
    pub after: &'a Scenario,
    pub out: Contingency,
}

/// A system at rest.
pub struct Simulator<'a> {
    scenario: &'a Scenario,
    circuit: Circuit<'a>,
    machines: Vec<Machine>,
    start: Vec<State>,
    /// By bus, the admittances of its load and of its condenser.
    loads: Vec<[c64; 2]>,
    /// The units that are negative loads.
    netted: Vec<(UnitIx, c64)>,
}

/// A share of `part` in `whole`, or `otherwise` if there is no whole.
fn share(part: f64, whole: f64, otherwise: f64) -> f64 {
    if whole != 0.0 { part / whole } else { otherwise }
}

impl<'a> Simulator<'a> {
    /// `point` solves the power flow of `situation`, in which each unit can give its `capacities`.
    pub fn new(
        scenario: &'a Scenario,
        situation: &Situation,
        point: &Point,
        capacities: impl Fn(UnitIx) -> f64,
    ) -> Result<Self> {
        let system = &scenario.system;
        let circuit = Circuit::new(scenario);
        let base_mva = circuit.base_mva;
        let has_dispatch = system.has_dispatch();
        let mut own = Self {
            scenario,
            circuit,
            machines: Vec::new(),
            start: Vec::new(),
            loads: Vec::new(),
            netted: Vec::new(),
        };
        let mut at_bus = vec![Vec::new(); situation.buses.len()];
        let mut faults = Vec::new();
        system
            .whole_units()
            .for_each(|(index, unit)| at_bus[unit.bus_position()].push((index, unit)));
        for (bus, (node, units)) in situation.buses.iter().zip(at_bus).enumerate() {
            let [angle, voltage] = point.nodes[bus];
            let [active, reactive] = point.generation[bus];
            if voltage == 0.0 {
                own.loads.push(Default::default());
                continue;
            }
            // Each takes the same share of its reactive range, and active power as the schedule gives it.
            let beyond = reactive - node.reactive[0];
            let reactive_of = |[least, most]: [f64; 2], otherwise: f64| {
                least + beyond * share(most - least, node.reactive[1] - node.reactive[0], otherwise)
            };
            let weight = |&(index, unit): &(UnitIx, &Unit)| {
                (
                    capacities(index) / base_mva,
                    if has_dispatch { megawatts(unit.machine.dispatch) } else { capacities(index) },
                )
            };
            let outputs = crate::ac::share_out(
                &Vec::from_iter(units.iter().map(weight)),
                active - node.embedded,
            );
            let rest = active - node.embedded - outputs.iter().sum::<f64>();
            let equal = 1.0 / units.len() as f64;
            let admittance = |taken: c64| taken.conj() / (voltage * voltage);
            let condenser = reactive_of(
                system.network.buses.raw[bus].ac.condenser_mvar.map(|mvar| mvar / base_mva),
                f64::from(units.is_empty()),
            );
            own.loads.push(
                [c64::new(node.load[0] - node.embedded, node.load[1]), c64::new(0.0, -condenser)]
                    .map(admittance),
            );
            for (&(index, unit), output) in units.iter().zip(outputs) {
                let output = c64::new(
                    output + rest * equal,
                    reactive_of(
                        unit.machine.reactive.map(|vars| megawatts(vars) / base_mva),
                        equal,
                    ),
                );
                let Some(plant) = &unit.plant else {
                    faults.push(format!("the unit `{}` has no row; give it one, or the model `none` to take it as a negative load", unit.id));
                    continue;
                };
                let Some(rotor) = plant.rotor else {
                    own.netted.push((index, admittance(-output)));
                    continue;
                };
                let terminals = unit_phasor(angle) * voltage;
                match Machine::at_rest(
                    index,
                    plant,
                    rotor,
                    scenario.settings.stability.frequency_hz,
                    terminals,
                    output * base_mva / rotor.base_mva,
                ) {
                    Ok((machine, mut state)) => {
                        // In a wide network angles pass 180°, and must stay in the turn that the power flow has.
                        state[ANGLE] += ((angle - state[ANGLE]) / std::f64::consts::TAU).round()
                            * std::f64::consts::TAU;
                        own.machines.push(machine);
                        own.start.push(state);
                    }
                    Err(cause) => {
                        faults.push(format!("the unit `{}` cannot start at rest: {cause}", unit.id))
                    }
                }
            }
        }
        if own.machines.is_empty() && faults.is_empty() {
            faults.push("no unit has a machine".to_owned());
        }
        let place = Place::whole(format!("{}/machines.csv", scenario.system_source));
        if faults.is_empty() {
            Ok(own)
        } else {
            Err(Error::Input(faults.into_iter().map(|cause| place.clone().fault(cause)).collect()))
        }
    }

    pub fn netted_units(&self) -> usize {
        self.netted.len()
    }

    fn fault(&self, cause: impl Into<String>) -> Fault {
        Place::whole(&self.scenario.name).fault(cause)
    }

    /// A bus that only `scenario` has takes its share of the loads of the one that it was split from.
    fn stage<'s>(
        &'s self,
        scenario: &Scenario,
        circuit: &'s Circuit<'s>,
        out: &Contingency,
        split: usize,
        fault: Option<(usize, c64)>,
        least_mws: &[f64],
    ) -> Result<Stage<'s>> {
        let system = &scenario.system;
        let before = &self.scenario.system.network.buses.raw;
        let load = |(position, bus): (usize, &girante_model::Bus)| {
            let origin = if position < before.len() { position } else { split };
            let [load, condenser] = self.loads[origin];
            let whole = &before[origin];
            let is_own = f64::from(origin == position);
            let span = |[least, most]: [f64; 2]| least.abs() + most.abs();
            load * share(bus.share, whole.share, is_own)
                + condenser
                    * share(span(bus.ac.condenser_mvar), span(whole.ac.condenser_mvar), is_own)
        };
        let mut loads = Vec::from_iter(system.network.buses.iter().enumerate().map(load));
        for &(unit, admittance) in self.netted.iter().filter(|(unit, _)| !out.units.contains(unit))
        {
            loads[system.units[unit].bus_position()] += admittance;
        }
        Ok(Stage::new(system, circuit, &self.machines, out, &loads, fault, least_mws)
            .ok_or_else(|| self.fault("its network is in resonance, and has no solution"))?)
    }

    /// The susceptance of the reactor that stands for a fault, in a system at rest.
    fn reactor(&self, intact: &Stage<'_>, bus: usize, fault: ShortCircuit) -> Result<f64> {
        let id = &self.scenario.system.network.buses.raw[bus].id;
        let voltage = size(intact.voltage(bus));
        match fault {
            _ if !intact.is_live[bus] => {
                Err(self.fault(format!("bus `{id}` has no voltage to be faulted")).into())
            }
            ShortCircuit::ThreePhase => Ok(SOLID),
            ShortCircuit::Reactor(mvar) => Ok(mvar / self.circuit.base_mva),
            ShortCircuit::Retained(left) if left >= voltage => Err(self
                .fault(format!(
                    "bus `{id}` is at {voltage:.3} pu, so a fault cannot retain {left} pu"
                ))
                .into()),
            ShortCircuit::Retained(left) => {
                // The root of |1 - j b z| = voltage / left.
                let z = intact.impedance_at(bus);
                Ok((((z.im * z.im + z.norm_sqr() * ((voltage / left).powi(2) - 1.0)).sqrt()
                    - z.im)
                    / z.norm_sqr())
                .min(SOLID))
            }
        }
    }

    /// Simulates a disturbance. The simulation ends early once synchronism is lost.
    pub fn respond(&self, event: &Event<'_>, keeps_curves: bool) -> Result<Response> {
        let settings = &self.scenario.settings.stability;
        let none = Contingency::default();
        let split = event.fault.map_or(0, |(bus, _)| bus.index());
        if event.clearing_s >= settings.duration_s {
            return Err(self
                .fault(format!(
                    "the fault is cleared at {} s, which `stability.duration_s` does not reach",
                    event.clearing_s
                ))
                .into());
        }
        let mut integrator = Integrator::new(&self.start);
        let mut monitor = StabilityMonitor::new(self.scenario, &self.machines, keeps_curves);
        let mut intact = self.stage(self.scenario, &self.circuit, &none, split, None, &[])?;
        integrator.restart(&mut |states, rates| intact.rates(states, rates));
        monitor.look(0.0, &intact, &integrator.state, None);
        let fault = event
            .fault
            .map(|(_, kind)| self.reactor(&intact, split, kind))
            .transpose()?
            .map(|reactor| (split, c64::new(0.0, -reactor)));

        let mut finite_mws = vec![0.0; intact.inertia_mws.len()];
        for (machine, [_, island]) in self
            .machines
            .iter()
            .zip(&intact.places)
            .filter_map(|(machine, place)| Some((machine, (*place)?)))
        {
            finite_mws[island] += machine.rotor.inertia_s * machine.rotor.base_mva;
        }
        let least = |place: &Option<[usize; 2]>| {
            place.map_or(0.0, |[_, island]| settings.min_island_share * finite_mws[island])
        };
        let least_mws = Vec::from_iter(intact.places.iter().map(least));
        let rewired =
            (!std::ptr::eq(event.after, self.scenario)).then(|| Circuit::new(event.after));
        let stages = [
            (
                self.stage(self.scenario, &self.circuit, &none, split, fault, &[])?,
                event.clearing_s,
                None,
            ),
            (
                self.stage(
                    event.after,
                    rewired.as_ref().unwrap_or(&self.circuit),
                    &event.out,
                    split,
                    None,
                    &least_mws,
                )?,
                settings.duration_s,
                Some(event.after),
            ),
        ];
        let mut time_s = 0.0;
        for (mut stage, end_s, cleared) in stages.into_iter().filter(|&(_, end_s, _)| end_s > 0.0) {
            integrator.restart(&mut |states, rates| stage.rates(states, rates));
            while monitor.look(time_s, &stage, &integrator.state, cleared) && time_s < end_s {
                let next_s =
                    (((time_s / SAMPLE_S + 1e-6).floor() + 1.0) / SAMPLE_S.recip()).min(end_s);
                integrator
                    .advance(next_s - time_s, &mut |states, rates| stage.rates(states, rates))
                    .ok_or_else(|| self.fault(format!("its machines cannot be followed past {time_s:.3} s; look for a gain or a time constant that is far off")))?;
                time_s = next_s;
            }
            if monitor.is_lost() || cleared.is_some() {
                return Ok(monitor.finish(&stage, event));
            }
        }
        unreachable!("the last stage returns")
    }

    /// The longest time, to half a millisecond, up to which every clearing keeps synchronism. `None` if a second does.
    pub fn critical_clearing_s(
        &self,
        event: &Event<'_>,
        go_on: &mut dyn FnMut() -> Result<()>,
    ) -> Result<Option<f64>> {
        const COARSE_S: f64 = 0.008;
        let mut holds = |clearing_s: f64| {
            go_on().and_then(|()| {
                Ok(self.respond(&Event { clearing_s, ..event.clone() }, false)?.keeps_synchronism())
            })
        };
        // A later swing may be lost where a longer fault is not, so halving from the start could pass a gap.
        let mut late = 0.0;
        while holds(late)? {
            late += COARSE_S;
            if late > (self.scenario.settings.stability.duration_s / 2.0).min(1.0) {
                return Ok(None);
            }
        }
        let mut early = (late - COARSE_S).max(0.0);
        while late - early > 0.0006 {
            let middle = early.midpoint(late);
            *if holds(middle)? { &mut early } else { &mut late } = middle;
        }
        Ok(Some((early * 1e4).round() / 1e4))
    }
}
