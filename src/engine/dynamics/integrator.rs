//! The pair of Bogacki and Shampine: third-order steps, sized by their distance from second-order ones.
//!
//! A fast control or a limit shortens the steps, so neither can pass for an unstable system.

use super::machine::{SLIP, State};

/// On each state in one step. The slip counts as the angle that it gains in a tenth of a second.
const TOLERANCE: f64 = 1e-4;
const SLIP_WEIGHT: f64 = 40.0;
const SHORTEST_S: f64 = 1e-6;

pub struct Integrator {
    pub state: Vec<State>,
    trial: Vec<State>,
    slopes: [Vec<State>; 4],
    step_s: f64,
}

/// Sets the rates from the states, and may bring those within their limits.
pub trait Rates: FnMut(&mut [State], &mut [State]) {}

impl<F: FnMut(&mut [State], &mut [State])> Rates for F {}

impl Integrator {
    pub fn new(state: &[State]) -> Self {
        Self {
            state: state.to_vec(),
            trial: state.to_vec(),
            slopes: Default::default(),
            step_s: 1e-3,
        }
    }

    /// Before the first step, and whenever the equations have changed.
    pub fn restart(&mut self, rates: &mut impl Rates) {
        self.slopes = std::array::from_fn(|_| vec![State::default(); self.state.len()]);
        rates(&mut self.state, &mut self.slopes[0]);
    }

    /// Its last call of `rates` is with the state that it ends in. `None` if no step is short enough.
    pub fn advance(&mut self, mut left_s: f64, rates: &mut impl Rates) -> Option<()> {
        while left_s > 1e-12 {
            let step_s = left_s / (left_s / self.step_s).ceil();
            self.try_slope(1, [0.5 * step_s], rates);
            self.try_slope(2, [0.0, 0.75 * step_s], rates);
            self.try_slope(
                3,
                [2.0 / 9.0, 1.0 / 3.0, 4.0 / 9.0].map(|weight| weight * step_s),
                rates,
            );
            let mut error = 0.0_f64;
            for machine in 0..self.state.len() {
                let [a, b, c, d] = self.slopes.each_ref().map(|slope| &slope[machine]);
                let gap = |place: usize| {
                    (-5.0 / 72.0 * a[place] + b[place] / 12.0 + c[place] / 9.0 - d[place] / 8.0)
                        .abs()
                };
                // A sum, unlike a maximum, keeps a NaN.
                let own = (0..a.len()).map(gap).sum::<f64>() + SLIP_WEIGHT * gap(SLIP);
                error =
                    if own.is_nan() { f64::INFINITY } else { error.max(own * step_s / TOLERANCE) };
            }
            self.step_s = step_s * (0.9 / libm::cbrt(error)).clamp(0.2, 4.0);
            if error <= 1.0 {
                std::mem::swap(&mut self.state, &mut self.trial);
                self.slopes.swap(0, 3);
                left_s -= step_s;
            } else if step_s < SHORTEST_S {
                return None;
            }
        }
        Some(())
    }

    #[inline]
    fn try_slope<const N: usize>(
        &mut self,
        slope: usize,
        weights: [f64; N],
        rates: &mut impl Rates,
    ) {
        self.trial.copy_from_slice(&self.state);
        for (weight, known) in
            weights.iter().zip(&self.slopes).filter(|(weight, _)| **weight != 0.0)
        {
            self.trial
                .as_flattened_mut()
                .iter_mut()
                .zip(known.as_flattened())
                .for_each(|(value, rate)| *value += weight * rate);
        }
        rates(&mut self.trial, &mut self.slopes[slope]);
    }
}
