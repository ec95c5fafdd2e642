//! Exciters and governors. Each gives its output, and the rates of its states.

use girante_model::{Exciter, Governor, Supply, Turbine};

/// The output of a first-order lag, and the rate of its state. With no time constant it passes its input.
#[inline]
fn lag(input: f64, state: f64, time_s: f64) -> (f64, f64) {
    if time_s == 0.0 { (input, 0.0) } else { (state, (input - state) / time_s) }
}

/// The share of its input that a lead and lag passes at once.
#[inline]
fn direct_share(lead_s: f64, lag_s: f64) -> f64 {
    if lag_s == 0.0 { 1.0 } else { lead_s / lag_s }
}

#[inline]
fn within(value: f64, [least, most]: [f64; 2]) -> f64 {
    value.max(least).min(most)
}

/// A state at a limit does not wind up.
#[inline]
fn held(rate: f64, state: f64, [least, most]: [f64; 2]) -> f64 {
    if state >= most && rate > 0.0 || state <= least && rate < 0.0 { 0.0 } else { rate }
}

fn is_within(value: f64, range: [f64; 2]) -> bool {
    (within(value, range) - value).abs() < 1e-9
}

/// The measured voltage, the lag, the amplifier, the rotating exciter and the rate feedback.
pub type ExciterState = [f64; 5];

pub struct Excitation {
    exciter: Exciter,
    reference: f64,
    constant: f64,
}

impl Excitation {
    /// At rest with this voltage at the terminals and this one on the field, or what stands in the way.
    pub fn at_rest(
        exciter: Exciter,
        voltage: f64,
        field: f64,
    ) -> Result<(Self, ExciterState), String> {
        let (constant, output) = exciter.machine.map_or((1.0, field), |machine| {
            let saturation = machine.saturation.at(field);
            let constant = machine.constant.unwrap_or(-saturation);
            (constant, (constant + saturation) * field)
        });
        let error = output / exciter.gain;
        let own = Self { exciter, reference: voltage + error, constant };
        if !is_within(output, own.range(voltage, field)) || !is_within(error, exciter.error_range) {
            return Err(format!(
                "its exciter would need {output:.3} pu from its amplifier, which is beyond its limits"
            ));
        }
        Ok((own, [voltage, error, output, field, field]))
    }

    #[inline]
    fn range(&self, voltage: f64, field_current: f64) -> [f64; 2] {
        self.exciter.range.map(|limit| match self.exciter.supply {
            Supply::Independent => limit,
            Supply::Terminals => limit * voltage,
            Supply::Rectifier(drop) => limit * voltage - drop * field_current,
        })
    }

    fn winds_up(&self) -> bool {
        matches!(self.exciter.supply, Supply::Rectifier(_))
    }

    /// Gives the field voltage. The amplifier's state is first brought within its range.
    #[inline]
    pub fn rates(
        &self,
        state: &mut ExciterState,
        voltage: f64,
        field_current: f64,
        rates: &mut ExciterState,
    ) -> f64 {
        let own = &self.exciter;
        let range = self.range(voltage, field_current);
        if !self.winds_up() {
            state[2] = within(state[2], range);
        }
        let [measured, lagged, amplified, field, washed] = *state;
        let (measured, measured_rate) = lag(voltage, measured, own.transducer_s);
        let share = direct_share(own.lead_s, own.lag_s);
        let feedback = own.feedback_gain / own.feedback_s;
        let error = self.reference - measured + feedback * washed;
        let behind = (1.0 - share) * lagged;
        let error = match own.machine {
            Some(_) => error - feedback * field,
            None if own.amplifier_s > 0.0 => error - feedback * amplified,
            // The feedback then closes a loop with no delay in it.
            None => (error - feedback * own.gain * behind) / (1.0 + feedback * own.gain * share),
        };
        let error = within(error, own.error_range);
        let (amplified, amplified_rate) =
            lag(own.gain * (share * error + behind), amplified, own.amplifier_s);
        let output = within(amplified, range);
        let field_rate = own.machine.map_or(0.0, |machine| {
            (output - (self.constant + machine.saturation.at(field)) * field) / machine.time_s
        });
        *rates = [
            measured_rate,
            lag(error, lagged, own.lag_s).1,
            if self.winds_up() { amplified_rate } else { held(amplified_rate, amplified, range) },
            field_rate,
            (if own.machine.is_some() { field } else { amplified } - washed) / own.feedback_s,
        ];
        if own.machine.is_some() { field } else { output }
    }
}

/// The valve and the reheater; or the wanted gate, the gate, the flow and the filtered error.
pub type GovernorState = [f64; 4];

pub struct Drive {
    governor: Governor,
    opening: f64,
}

impl Drive {
    /// A closed gate would divide by zero.
    const LEAST_GATE: f64 = 0.01;

    pub fn at_rest(governor: Governor, power: f64) -> Result<(Self, GovernorState), String> {
        let opening = match governor.turbine {
            Turbine::Steam { .. } => power,
            Turbine::Hydro { gain, no_load_flow, .. } => power / gain + no_load_flow,
        };
        if !is_within(opening, governor.range) {
            return Err(format!(
                "its governor would need an opening of {opening:.3} pu, which is beyond its limits"
            ));
        }
        Ok((Self { governor, opening }, [opening, opening, opening.max(Self::LEAST_GATE), 0.0]))
    }

    /// Gives the mechanical power. The opening is first brought within its range.
    #[inline]
    pub fn rates(&self, state: &mut GovernorState, slip: f64, rates: &mut GovernorState) -> f64 {
        let Governor { droop, range, servo_s, damping, turbine } = self.governor;
        state[0] = within(state[0], range);
        match turbine {
            Turbine::Steam { lead_s, reheat_s } => {
                let [valve, reheated, ..] = *state;
                let share = direct_share(lead_s, reheat_s);
                *rates = [
                    held((self.opening - slip / droop - valve) / servo_s, valve, range),
                    lag(valve, reheated, reheat_s).1,
                    0.0,
                    0.0,
                ];
                share * valve + (1.0 - share) * reheated - damping * slip
            }
            Turbine::Hydro {
                temporary_droop,
                reset_s,
                filter_s,
                rate,
                water_s,
                gain,
                no_load_flow,
            } => {
                let [wanted, gate, flow, error] = *state;
                let error_rate = (droop * (self.opening - wanted) - slip - error) / filter_s;
                let wanted_rate =
                    within((error_rate + error / reset_s) / temporary_droop, [-rate, rate]);
                let head = (flow / gate.max(Self::LEAST_GATE)).powi(2);
                *rates = [
                    held(wanted_rate, wanted, range),
                    (wanted - gate) / servo_s,
                    (1.0 - head) / water_s,
                    error_rate,
                ];
                let leak = (Self::LEAST_GATE - self.opening).max(0.0);
                gain * head * (flow - no_load_flow - leak) - damping * gate * slip
            }
        }
    }
}
