//! A synchronous machine with its controls, on its own base.
//!
//! The stator has no transients, and its equations take the speed as nominal. A phasor `x` is
//! `(d + jq) × axis`, where `axis` lags the rotor's angle by 90°.

use faer::c64;
use girante_model::{Plant, Rotor, RotorAxis, UnitIx, Windings};

use super::controls::{Drive, Excitation, ExciterState, GovernorState};

/// The angle, the slip, the transient and the damper flux on each axis, and then the controls.
pub type State = [f64; 15];

pub const ANGLE: usize = 0;
pub const SLIP: usize = 1;

pub struct Machine {
    pub unit: UnitIx,
    pub rotor: Rotor,
    /// On its own base.
    pub admittance: c64,
    /// In radians a second.
    nominal_speed: f64,
    excitation: Option<Excitation>,
    drive: Option<Drive>,
    /// What stays constant without a control: the field voltage, and the mechanical power.
    field: f64,
    power: f64,
}

/// A machine's voltage behind its impedance.
#[derive(Clone, Copy, Default)]
pub struct Source {
    axis: c64,
    /// In the rotor's frame.
    own: c64,
}

impl Source {
    #[inline]
    pub fn voltage(self) -> c64 {
        self.own * self.axis
    }
}

pub fn unit_phasor(angle: f64) -> c64 {
    let (sin, cos) = libm::sincos(angle);
    c64::new(cos, sin)
}

#[inline]
pub fn size(phasor: c64) -> f64 {
    phasor.norm_sqr().sqrt()
}

/// The transient flux's share in the subtransient one.
#[inline]
fn share(axis: &RotorAxis, windings: &Windings, subtransient: f64) -> f64 {
    (subtransient - windings.leakage) / (axis.transient - windings.leakage)
}

fn parts(state: &mut State) -> (&mut [f64; 6], &mut ExciterState, &mut GovernorState) {
    let (rotor, controls) = state.split_first_chunk_mut().expect("a state holds a rotor");
    let (exciter, governor) = controls.split_first_chunk_mut().expect("and an exciter");
    (rotor, exciter, governor.try_into().expect("and a governor"))
}

impl Machine {
    /// At rest with this voltage at its terminals and this output, or what stands in the way.
    pub fn at_rest(
        unit: UnitIx,
        plant: &Plant,
        rotor: Rotor,
        frequency_hz: f64,
        voltage: c64,
        output: c64,
    ) -> Result<(Self, State), String> {
        let impedance = c64::new(rotor.resistance, rotor.reactance);
        let current = (output / voltage).conj();
        let inner = voltage + impedance * current;
        let along = rotor.windings.map_or(inner, |own| {
            inner * (1.0 + Self::quadrature_saturation(&own, size(inner)))
                + c64::new(0.0, own.quadrature.synchronous - rotor.reactance) * current
        });
        let angle = libm::atan2(along.im, along.re);
        let back = unit_phasor(std::f64::consts::FRAC_PI_2 - angle);
        let inner = inner * back;
        let current = current * back;
        let mut state = [0.0; 15];
        let mut machine = Self {
            unit,
            rotor,
            admittance: impedance.inv(),
            nominal_speed: std::f64::consts::TAU * frequency_hz,
            excitation: None,
            drive: None,
            field: inner.im,
            power: (inner * current.conj()).re,
        };
        let (fluxes, exciter, governor) = parts(&mut state);
        fluxes[ANGLE] = angle;
        if let Some(own) = &rotor.windings {
            let at_rest = |axis: &RotorAxis, flux: f64, current: f64| {
                let transient = flux + (axis.transient - rotor.reactance) * current;
                [transient, transient - (axis.transient - own.leakage) * current]
            };
            fluxes[2..].copy_from_slice(
                [
                    at_rest(&own.direct, inner.im, current.re),
                    at_rest(&own.quadrature, inner.re, -current.im),
                ]
                .as_flattened(),
            );
            machine.field = machine.winding_rates(own, fluxes, inner, current).0;
        }
        if let Some(own) = plant.exciter {
            let (excitation, start) = Excitation::at_rest(own, size(voltage), machine.field)?;
            (machine.excitation, *exciter) = (Some(excitation), start);
        }
        if let Some(own) = plant.governor {
            let (drive, start) = Drive::at_rest(own, machine.power)?;
            (machine.drive, *governor) = (Some(drive), start);
        }
        Ok((machine, state))
    }

    /// That of an infinite bus outweighs any other.
    pub fn inertia_mws(&self) -> f64 {
        if self.rotor.inertia_s > 0.0 { self.rotor.inertia_s * self.rotor.base_mva } else { 1e18 }
    }

    #[inline]
    fn quadrature_saturation(own: &Windings, flux: f64) -> f64 {
        if own.is_salient {
            0.0
        } else {
            own.saturation.at(flux) * (own.quadrature.synchronous - own.leakage)
                / (own.direct.synchronous - own.leakage)
        }
    }

    #[inline]
    pub fn source(&self, state: &State) -> Source {
        let own = self.rotor.windings.as_ref().map_or(c64::new(0.0, self.field), |own| {
            let flux = |axis: &RotorAxis, transient: f64, damper: f64| {
                damper + share(axis, own, self.rotor.reactance) * (transient - damper)
            };
            c64::new(
                flux(&own.quadrature, state[4], state[5]),
                flux(&own.direct, state[2], state[3]),
            )
        });
        let along = unit_phasor(state[ANGLE]);
        Source { axis: c64::new(along.im, -along.re), own }
    }

    /// The field current, and the rates of the fluxes but for the field voltage's part in the first.
    #[inline]
    fn winding_rates(
        &self,
        own: &Windings,
        fluxes: &[f64; 6],
        inner: c64,
        current: c64,
    ) -> (f64, [f64; 4]) {
        let on_axis =
            |axis: &RotorAxis, transient: f64, damper: f64, current: f64, saturation: f64| {
                let span = axis.transient - own.leakage;
                let share = share(axis, own, self.rotor.reactance);
                let unsettled = transient - damper - span * current;
                (
                    transient
                        + (axis.synchronous - axis.transient)
                            * (current + (1.0 - share) / span * unsettled)
                        + saturation,
                    unsettled / axis.subtransient_s,
                )
            };
        let (direct, quadrature) = if own.is_salient {
            (own.saturation.at(fluxes[2]) * fluxes[2], 0.0)
        } else {
            let flux = size(inner);
            (own.saturation.at(flux) * inner.im, Self::quadrature_saturation(own, flux) * inner.re)
        };
        let (field_current, direct_rate) =
            on_axis(&own.direct, fluxes[2], fluxes[3], current.re, direct);
        let (eddy_current, quadrature_rate) =
            on_axis(&own.quadrature, fluxes[4], fluxes[5], -current.im, quadrature);
        // With salient poles the transient flux stays zero, and the one damper is seen through `share`.
        let quadrature_rates = if own.is_salient {
            [0.0, quadrature_rate]
        } else {
            [-eddy_current / own.quadrature.transient_s, quadrature_rate]
        };
        (
            field_current,
            [
                -field_current / own.direct.transient_s,
                direct_rate,
                quadrature_rates[0],
                quadrature_rates[1],
            ],
        )
    }

    /// Gives its electrical power. States that have limits are first brought within them.
    #[inline]
    pub fn rates(&self, state: &mut State, source: Source, voltage: c64, rates: &mut State) -> f64 {
        let current = (source.own - voltage * source.axis.conj()) * self.admittance;
        let torque = (source.own * current.conj()).re;
        let (fluxes, exciter, governor) = parts(state);
        let (flux_rates, exciter_rates, governor_rates) = parts(rates);
        if let Some(own) = &self.rotor.windings {
            let (field_current, own_rates) = self.winding_rates(own, fluxes, source.own, current);
            let field = self.excitation.as_ref().map_or(self.field, |excitation| {
                excitation.rates(exciter, size(voltage), field_current, exciter_rates)
            });
            flux_rates[2..].copy_from_slice(&own_rates);
            flux_rates[2] += field / own.direct.transient_s;
        }
        let slip = fluxes[SLIP];
        let power = self
            .drive
            .as_ref()
            .map_or(self.power, |drive| drive.rates(governor, slip, governor_rates));
        if self.rotor.inertia_s > 0.0 {
            flux_rates[ANGLE] = self.nominal_speed * slip;
            flux_rates[SLIP] =
                (power - torque - self.rotor.damping * slip) / (2.0 * self.rotor.inertia_s);
        }
        torque - self.rotor.resistance * current.norm_sqr()
    }
}
