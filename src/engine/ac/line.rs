//! The power that enters a line or a transformer at its two ends, and its derivatives.
//!
//! With series admittance `g + jb`, half the charging `c`, the voltage `u` behind the tap at the first end,
//! `w` at the second, and the angle `δ` across the series part:
//!
//! ```text
//! P = g u² - u w (g cos δ + b sin δ)        Q = -(b + c) u² - u w (g sin δ - b cos δ)
//! ```
//!
//! The second end has the same with `u` and `w` exchanged and `δ` negated.

use girante_model::BranchIx;

use super::blocks::dot;

pub struct Line {
    pub branch: BranchIx,
    pub ends: [usize; 2],
    pub conductance: f64,
    pub susceptance: f64,
    pub half_charging: f64,
    pub tap: f64,
    pub shift: f64,
    /// On the apparent power at each end.
    pub rating: f64,
    /// The node of its tap, if that may be adjusted.
    pub control: Option<usize>,
    /// The block for each pair among its two ends and its control.
    pub slots: [[usize; 3]; 3],
}

/// The unknowns of a line: the angle and the voltage at each end, and the tap. Each with its place among
/// the line's nodes, and within that node.
pub const UNKNOWNS: [(usize, usize); 5] = [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0)];

#[derive(Clone, Copy, Default)]
pub struct Flows {
    /// P and Q at the first end, and at the second.
    pub power: [f64; 4],
    /// The derivatives of each power with respect to `δ`, `u` and `w`.
    slopes: [[f64; 3]; 4],
    /// The bracket of each.
    brackets: [f64; 4],
    u: f64,
    w: f64,
    tap: f64,
}

impl Line {
    /// `from` and `to` are an angle and a voltage.
    #[inline]
    pub fn flows(&self, from: [f64; 2], to: [f64; 2], tap: f64) -> Flows {
        let g = self.conductance;
        let b = self.susceptance;
        let own = self.susceptance + self.half_charging;
        let (sin, cos) = libm::sincos(from[0] - to[0] - self.shift);
        let u = from[1] / tap;
        let w = to[1];
        let brackets =
            [g * cos + b * sin, g * sin - b * cos, g * cos - b * sin, -g * sin - b * cos];
        let [p, q, back_p, back_q] = brackets;
        let both = u * w;
        Flows {
            power: [
                g * u * u - both * p,
                -own * u * u - both * q,
                g * w * w - both * back_p,
                -own * w * w - both * back_q,
            ],
            slopes: [
                [both * q, 2.0 * g * u - w * p, -u * p],
                [-both * p, -2.0 * own * u - w * q, -u * q],
                [-both * back_q, -w * back_p, 2.0 * g * w - u * back_p],
                [both * back_p, -w * back_q, -2.0 * own * w - u * back_q],
            ],
            brackets,
            u,
            w,
            tap,
        }
    }
}

/// Each of the [`UNKNOWNS`] moves just one of `δ`, `u` and `w`.
const MOVES: [usize; 5] = [0, 1, 0, 2, 1];

impl Flows {
    #[inline]
    fn rates(&self) -> [f64; 5] {
        [1.0, 1.0 / self.tap, -1.0, 1.0, -self.u / self.tap]
    }

    /// The derivatives of each power with respect to each of the [`UNKNOWNS`].
    #[inline]
    pub fn gradients(&self) -> [[f64; 5]; 4] {
        let rates = self.rates();
        self.slopes
            .map(|slopes| std::array::from_fn(|unknown| slopes[MOVES[unknown]] * rates[unknown]))
    }

    /// The second derivatives of the sum of the powers, each times its weight.
    #[inline]
    pub fn hessian(&self, line: &Line, weights: [f64; 4]) -> [[f64; 5]; 5] {
        let [p, q, back_p, back_q] = self.brackets;
        let Self { u, w, tap, .. } = *self;
        let rates = self.rates();
        let sum = dot(&weights, &self.brackets);
        let turned = dot(&weights, &[-q, p, back_q, -back_p]);
        let own = |first: usize| {
            2.0 * (weights[first] * line.conductance
                - weights[first + 1] * (line.susceptance + line.half_charging))
        };
        let second = [
            [u * w * sum, -w * turned, -u * turned],
            [-w * turned, own(0), -sum],
            [-u * turned, -sum, own(2)],
        ];
        let mut hessian: [[f64; 5]; 5] = std::array::from_fn(|a| {
            std::array::from_fn(|b| second[MOVES[a]][MOVES[b]] * rates[a] * rates[b])
        });
        // `u` is not linear in the tap.
        let by_u = dot(&weights, &self.slopes.map(|slopes| slopes[1])) / (tap * tap);
        hessian[1][4] -= by_u;
        hessian[4][1] -= by_u;
        hessian[4][4] += 2.0 * u * by_u;
        hessian
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_match_finite_differences() {
        const STEP: f64 = 1e-6;
        let line = Line {
            branch: BranchIx::new(0),
            ends: [0, 1],
            conductance: 1.3,
            susceptance: -9.0,
            half_charging: 0.2,
            tap: 1.0,
            shift: 0.05,
            rating: 1.0,
            control: None,
            slots: [[0; 3]; 3],
        };
        let point = [0.3, 1.04, -0.1, 0.96, 1.07];
        let weights = [0.7, -1.1, 0.4, 2.0];
        let at = |x: [f64; 5]| line.flows([x[0], x[1]], [x[2], x[3]], x[4]);
        for moved in 0..5 {
            let [low, high] = [-STEP, STEP].map(|step| {
                at(std::array::from_fn(|unknown| {
                    point[unknown] + f64::from(unknown == moved) * step
                }))
            });
            for power in 0..4 {
                assert!(
                    ((high.power[power] - low.power[power]) / (2.0 * STEP)
                        - at(point).gradients()[power][moved])
                        .abs()
                        < 1e-7
                );
            }
            for other in 0..5 {
                let slope = |flows: Flows| {
                    dot(&weights, &flows.gradients().map(|gradient| gradient[other]))
                };
                assert!(
                    ((slope(high) - slope(low)) / (2.0 * STEP)
                        - at(point).hessian(&line, weights)[moved][other])
                        .abs()
                        < 1e-6
                );
            }
        }
    }
}
