//! Follows a simulation, and judges it.

use girante_model::Scenario;
use serde::{Deserialize, Serialize};

use super::machine::{ANGLE, Machine, SLIP, State, size};
use super::simulator::Event;
use super::stage::Stage;

/// A swing from one turning point to the next that is smaller than this has died out.
const SETTLED_DEG: f64 = 2.0;

/// How a system has answered a disturbance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Response {
    /// Whether it meets every criterion.
    pub stable: bool,
    /// The criteria that it does not meet.
    pub breaches: Vec<Breach>,
    /// The largest angle between a machine and the centre of inertia of its island.
    pub max_angle_deg: f64,
    /// The lowest and the highest of any machine.
    pub frequency_hz: [f64; 2],
    /// The least among the machines that still swing at the end, if any does.
    pub damping_ratio: Option<f64>,
    /// The lowest and the highest at any live bus, after clearing.
    pub voltage_pu: Option<[f64; 2]>,
    /// The parts of the network that have machines and load, after clearing.
    pub islands: usize,
    /// The units that are opened, or left with no load or in too small an island. They are not judged from then on.
    pub tripped_units: Vec<String>,
    /// In a result folder these are Parquet tables, and not part of the JSON.
    #[serde(skip)]
    pub curves: Curves,
}

/// A criterion that does not hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Breach {
    /// `angle`, `frequency`, `damping`, `sag`, `swell`, `overload` or `blackout`.
    pub criterion: String,
    /// The unit, bus or branch at which it first shows.
    pub id: String,
    /// The time from the start of the fault.
    pub time_s: f64,
}

/// Values every 10 ms, and on both sides of each switching. NaN where a unit is tripped.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Curves {
    /// From the start of the fault. The first values are those before it.
    pub time_s: Vec<f64>,
    /// Each unit that has a machine.
    pub units: Vec<UnitCurve>,
    /// Each bus.
    pub buses: Vec<BusCurve>,
}

/// A machine's values at each time.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct UnitCurve {
    /// The unit's id.
    pub id: String,
    /// The rotor angle, from the centre of inertia of the unit's island.
    pub angle_deg: Vec<f64>,
    /// The frequency of the rotor.
    pub frequency_hz: Vec<f64>,
    /// The active power at the unit's terminals.
    pub power_mw: Vec<f64>,
}

/// A bus's values at each time.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BusCurve {
    /// The bus's id.
    pub id: String,
    /// Zero while it is dead.
    pub voltage_pu: Vec<f64>,
}

impl Response {
    pub(crate) fn keeps_synchronism(&self) -> bool {
        self.breaches.iter().all(|breach| breach.criterion != "angle")
    }
}

/// The turning points of one machine's angle.
#[derive(Clone, Default)]
struct Swings {
    /// The last time and angle, and whether that was rising.
    last: Option<([f64; 2], Option<bool>)>,
    turns: Vec<[f64; 2]>,
}

impl Swings {
    fn add(&mut self, now: [f64; 2]) {
        let is_rising = self.last.map(|(before, _)| now[1] > before[1]);
        self.turns.extend(
            self.last
                .filter(|&(_, was_rising)| was_rising.is_some() && was_rising != is_rising)
                .map(|(before, _)| before),
        );
        self.last = Some((now, is_rising));
    }

    /// By the logarithmic decrement from the widest swing in the second quarter of the time, or failing that the
    /// first swing, to the widest in the last quarter. `None` if that one has died out.
    fn damping_ratio(&self, [start, end]: [f64; 2]) -> Option<f64> {
        let swings = || {
            self.turns
                .windows(2)
                .map(|pair| (pair[1][0], (pair[1][1] - pair[0][1]).abs()))
                .enumerate()
        };
        let widest = |quarter: f64| {
            let within = swings().filter(|(_, (time, _))| {
                (quarter..=quarter + 1.0).contains(&(4.0 * (time - start) / (end - start)))
            });
            within.max_by(|(_, a), (_, b)| a.1.total_cmp(&b.1))
        };
        let (first, (_, wide)) = widest(1.0).or(swings().next())?;
        let (last, (_, narrow)) = widest(3.0)?;
        let decrement = libm::log(wide / narrow) / (last - first).max(1) as f64;
        (narrow > SETTLED_DEG).then(|| decrement / decrement.hypot(std::f64::consts::PI))
    }
}

pub struct StabilityMonitor<'a> {
    scenario: &'a Scenario,
    machines: &'a [Machine],
    response: Response,
    keeps_curves: bool,
    time_s: f64,
    swings: Vec<Swings>,
    /// By bus, when it was last not too low, and not too high.
    in_range_s: Vec<[f64; 2]>,
    /// By island, the angle of its centre of inertia, if it lives.
    centres: Vec<Option<f64>>,
}

impl<'a> StabilityMonitor<'a> {
    pub fn new(scenario: &'a Scenario, machines: &'a [Machine], keeps_curves: bool) -> Self {
        let system = &scenario.system;
        let mut curves = Curves::default();
        if keeps_curves {
            curves.units.extend(machines.iter().map(|machine| UnitCurve {
                id: system.units[machine.unit].id.clone(),
                ..UnitCurve::default()
            }));
            curves.buses.extend(
                system
                    .network
                    .buses
                    .iter()
                    .map(|bus| BusCurve { id: bus.id.clone(), voltage_pu: Vec::new() }),
            );
        }
        let response = Response {
            stable: true,
            breaches: Vec::new(),
            max_angle_deg: 0.0,
            frequency_hz: [scenario.settings.stability.frequency_hz; 2],
            damping_ratio: None,
            voltage_pu: None,
            islands: 0,
            tripped_units: Vec::new(),
            curves,
        };
        Self {
            scenario,
            machines,
            response,
            keeps_curves,
            time_s: 0.0,
            swings: vec![Swings::default(); machines.len()],
            in_range_s: Vec::new(),
            centres: Vec::new(),
        }
    }

    fn breach(&mut self, criterion: &str, id: &str) {
        if self.response.breaches.iter().all(|known| known.criterion != criterion) {
            self.response.breaches.push(Breach {
                criterion: criterion.to_owned(),
                id: id.to_owned(),
                time_s: self.time_s,
            });
        }
    }

    pub fn is_lost(&self) -> bool {
        !self.response.keeps_synchronism()
    }

    /// `cleared` is the scenario that holds once the fault is gone. Gives whether to go on.
    pub fn look(
        &mut self,
        time_s: f64,
        stage: &Stage<'_>,
        states: &[State],
        cleared: Option<&Scenario>,
    ) -> bool {
        let system = &self.scenario.system;
        let settings = &self.scenario.settings.stability;
        self.time_s = time_s;
        self.centres.clear();
        self.centres.resize(stage.inertia_mws.len(), None);
        for ((machine, state), place) in self.machines.iter().zip(states).zip(&stage.places) {
            let Some([_, island]) = *place else { continue };
            *self.centres[island].get_or_insert(0.0) +=
                machine.inertia_mws() / stage.inertia_mws[island] * state[ANGLE];
        }
        for (position, (machine, state)) in self.machines.iter().zip(states).enumerate() {
            let mut values = [f64::NAN; 3];
            if let Some([_, island]) = stage.places[position] {
                let angle_deg = (state[ANGLE] - self.centres[island].unwrap_or(0.0)).to_degrees();
                values = [
                    angle_deg,
                    settings.frequency_hz * (1.0 + state[SLIP]),
                    stage.powers[position] * machine.rotor.base_mva,
                ];
                self.response.max_angle_deg = self.response.max_angle_deg.max(angle_deg.abs());
                self.response.frequency_hz = widened(self.response.frequency_hz, values[1]);
                if angle_deg.abs() > settings.max_angle_deg {
                    self.breach("angle", &system.units[machine.unit].id);
                }
                if state[SLIP].abs() > settings.max_frequency_deviation {
                    self.breach("frequency", &system.units[machine.unit].id);
                }
                if cleared.is_some() {
                    self.swings[position].add([time_s, angle_deg]);
                }
            }
            if let Some(UnitCurve { angle_deg, frequency_hz, power_mw, .. }) =
                self.response.curves.units.get_mut(position)
            {
                [angle_deg, frequency_hz, power_mw]
                    .into_iter()
                    .zip(values)
                    .for_each(|(curve, value)| curve.push(value));
            }
        }
        self.response.curves.time_s.extend(self.keeps_curves.then_some(time_s));
        self.response
            .curves
            .buses
            .iter_mut()
            .enumerate()
            .for_each(|(bus, curve)| curve.voltage_pu.push(size(stage.voltage(bus))));
        if let Some(after) = cleared {
            self.look_at_voltages(stage, after);
        }
        !self.is_lost()
    }

    fn look_at_voltages(&mut self, stage: &Stage<'_>, after: &Scenario) {
        let settings = &after.settings.stability;
        let buses = &after.system.network.buses.raw;
        self.in_range_s.resize(buses.len(), [self.time_s; 2]);
        for (position, bus) in
            buses.iter().enumerate().filter(|&(position, _)| stage.is_live[position])
        {
            let voltage = size(stage.voltage(position));
            self.response.voltage_pu =
                Some(widened(self.response.voltage_pu.unwrap_or([voltage; 2]), voltage));
            let is_beyond = [
                settings.sag_pu.is_some_and(|least| voltage < least),
                settings.swell_pu.is_some_and(|most| voltage > most),
            ];
            for (side, criterion) in ["sag", "swell"].into_iter().enumerate() {
                if !is_beyond[side] {
                    self.in_range_s[position][side] = self.time_s;
                } else if self.time_s - self.in_range_s[position][side] >= settings.excursion_s {
                    self.breach(criterion, &bus.id);
                }
            }
        }
    }

    /// `stage` is the last that was looked at.
    pub fn finish(mut self, stage: &Stage<'_>, event: &Event<'_>) -> Response {
        let system = &event.after.system;
        let settings = &event.after.settings.stability;
        let id = |position: usize| &system.units[self.machines[position].unit].id;
        self.response.tripped_units = (0..self.machines.len())
            .filter(|&position| stage.places[position].is_none())
            .map(id)
            .cloned()
            .collect();
        self.response.islands = self.centres.iter().flatten().count();
        if !self.is_lost() {
            let ratios = self.swings.iter().enumerate().filter_map(|(position, swings)| {
                Some((id(position), swings.damping_ratio([event.clearing_s, self.time_s])?))
            });
            if let Some((unit, ratio)) = ratios.min_by(|a, b| a.1.total_cmp(&b.1)) {
                self.response.damping_ratio = Some(ratio);
                if settings.min_damping_ratio > 0.0 && ratio < settings.min_damping_ratio {
                    self.breach("damping", unit);
                }
            }
            if let Some((line, _)) = stage
                .loadings()
                .filter(|&(_, loading)| settings.overload && loading > 1.0)
                .max_by(|a, b| a.1.total_cmp(&b.1))
            {
                self.breach("overload", &system.network.branches[line.branch].id);
            }
        }
        let swings = self
            .machines
            .iter()
            .zip(&stage.places)
            .any(|(machine, place)| place.is_some() && machine.rotor.inertia_s > 0.0);
        if let Some(last) = self.response.tripped_units.last().filter(|_| !swings).cloned() {
            self.breach("blackout", &last);
        }
        Response { stable: self.response.breaches.is_empty(), ..self.response }
    }
}

fn widened([least, most]: [f64; 2], value: f64) -> [f64; 2] {
    [least.min(value), most.max(value)]
}
