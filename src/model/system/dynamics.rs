//! How a unit answers a disturbance. Quantities are per unit on the machine's own base, and times in seconds.

use crate::ordering::Order;

#[derive(Clone, Debug)]
pub struct Plant {
    /// `None` for a unit that is taken as a negative load.
    pub rotor: Option<Rotor>,
    pub exciter: Option<Exciter>,
    pub governor: Option<Governor>,
}

#[derive(Clone, Copy, Debug)]
pub struct Rotor {
    pub base_mva: f64,
    /// Zero stands for an infinite bus.
    pub inertia_s: f64,
    pub damping: f64,
    pub resistance: f64,
    /// Behind which the network sees its voltage: the transient one of a classical machine, or else the
    /// subtransient one.
    pub reactance: f64,
    /// `None` for a classical machine.
    pub windings: Option<Windings>,
}

#[derive(Clone, Copy, Debug)]
pub struct Windings {
    pub leakage: f64,
    pub direct: RotorAxis,
    /// A salient-pole machine has no transient winding on this axis.
    pub quadrature: RotorAxis,
    pub is_salient: bool,
    pub saturation: Saturation,
}

#[derive(Clone, Copy, Debug)]
pub struct RotorAxis {
    pub synchronous: f64,
    pub transient: f64,
    /// On open circuit.
    pub transient_s: f64,
    pub subtransient_s: f64,
}

/// `S(x) = gain (x - knee)² / x` above the knee.
#[derive(Clone, Copy, Debug, Default)]
pub struct Saturation {
    knee: f64,
    gain: f64,
}

impl Saturation {
    /// Through two points `[x, S]`. `None` if no such curve passes through both.
    pub fn through(mut points: [[f64; 2]; 2]) -> Option<Self> {
        points.order_by(|a, b| a[0].total_cmp(&b[0]));
        let [[low, at_low], [high, at_high]] = points;
        if at_high == 0.0 && at_low == 0.0 || low == 0.0 {
            return Some(Self::default());
        }
        let ratio = (low * at_low / (high * at_high)).sqrt();
        let knee = (low - ratio * high) / (1.0 - ratio);
        (ratio < 1.0 && low < high)
            .then(|| Self { knee, gain: high * at_high / (high - knee).powi(2) })
    }

    #[inline]
    pub fn at(self, x: f64) -> f64 {
        if x > self.knee.max(0.0) { self.gain * (x - self.knee).powi(2) / x } else { 0.0 }
    }
}

/// A transducer, a lead and lag, an amplifier and a rate feedback. Every standard model is a case of it.
#[derive(Clone, Copy, Debug)]
pub struct Exciter {
    pub transducer_s: f64,
    pub error_range: [f64; 2],
    pub lead_s: f64,
    pub lag_s: f64,
    pub gain: f64,
    pub amplifier_s: f64,
    pub range: [f64; 2],
    pub supply: Supply,
    pub feedback_gain: f64,
    pub feedback_s: f64,
    /// `None` if the amplifier feeds the field itself.
    pub machine: Option<RotatingExciter>,
}

/// What the amplifier's range depends on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Supply {
    Independent,
    /// It falls with the terminal voltage.
    Terminals,
    /// The same, and by this factor with the field current. It clips the output, and the amplifier winds up.
    Rectifier(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct RotatingExciter {
    /// `None` for a self-excited one, which takes the value that leaves the amplifier at rest.
    pub constant: Option<f64>,
    pub time_s: f64,
    pub saturation: Saturation,
}

#[derive(Clone, Copy, Debug)]
pub struct Governor {
    pub droop: f64,
    /// The least and the greatest opening of the valve or the gate.
    pub range: [f64; 2],
    pub servo_s: f64,
    pub damping: f64,
    pub turbine: Turbine,
}

#[derive(Clone, Copy, Debug)]
pub enum Turbine {
    Steam {
        lead_s: f64,
        reheat_s: f64,
    },
    Hydro {
        temporary_droop: f64,
        reset_s: f64,
        filter_s: f64,
        /// The most that the gate moves in a second.
        rate: f64,
        water_s: f64,
        gain: f64,
        no_load_flow: f64,
    },
}
