//! A small linear program that is solved again and again as it changes: by a shortcut if it has
//! few rows, and else through `good_lp`.

#[cfg(feature = "highs")]
use good_lp::highs as solver;
#[cfg(not(feature = "highs"))]
use good_lp::microlp as solver;
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, Variable, variable};

use super::simplex;

/// The solver found no optimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unsolved;

pub type Terms = Vec<(usize, f64)>;

#[derive(Clone, Default)]
pub struct Program {
    /// By variable, the least and the most.
    pub bounds: Vec<[f64; 2]>,
    /// Each sum equals its value.
    pub equalities: Vec<(Terms, f64)>,
    /// No sum exceeds its value.
    pub inequalities: Vec<(Terms, f64)>,
    /// Takes no shortcut, to test that against the general solver.
    pub is_plain: bool,
}

/// A program with its goal, and without its constants.
#[derive(Default)]
pub struct Standard {
    /// By variable, the least and the most. Both are finite.
    pub bounds: Vec<[f64; 2]>,
    pub costs: Vec<f64>,
    /// Each sum, with its least and its most.
    pub rows: Vec<(Terms, [f64; 2])>,
}

impl Standard {
    fn add_variable(&mut self, bounds: [f64; 2], cost: f64) -> Option<usize> {
        (bounds[0] < bounds[1]).then(|| {
            self.bounds.push(bounds);
            self.costs.push(cost);
            self.costs.len() - 1
        })
    }

    /// With a watt more under each upper limit. Earlier optima, held as such limits, can leave so
    /// little room that rounding leaves none.
    fn widened(mut self) -> Self {
        let ranges = self.rows.iter_mut().map(|(_, range)| range).chain(&mut self.bounds);
        ranges.filter(|[least, most]| least < most).for_each(|[_, most]| *most += 1e-6);
        self
    }

    fn solve(&self) -> Option<Vec<f64>> {
        let mut problem = ProblemVariables::new();
        let add = |&[least, most]: &[f64; 2]| problem.add(variable().min(least).max(most));
        let variables: Vec<Variable> = self.bounds.iter().map(add).collect();
        let objective: Expression =
            self.costs.iter().zip(&variables).map(|(&cost, &x)| cost * x).sum();
        let rows = self.rows.iter().map(|&(ref terms, [least, most])| {
            let mut sum = Expression::with_capacity(terms.len());
            terms.iter().for_each(|&(index, factor)| sum.add_mul(factor, variables[index]));
            if least == most { sum.eq(most) } else { sum.leq(most) }
        });
        let model = problem.minimise(objective).using(solver).with_all(rows);
        // Its usual tolerance is as wide as the slack that one goal leaves the next.
        #[cfg(feature = "highs")]
        let model = model
            .set_threads(1)
            .set_option("presolve", "off")
            .set_option("primal_feasibility_tolerance", 1e-9);
        let solution = model.solve().ok()?;
        Some(variables.iter().map(|&variable| solution.value(variable)).collect())
    }
}

pub enum Goal<'a> {
    Minimise(&'a [(usize, f64)]),
    /// Move as many as possible of these variables a little way up (1) or down (-1) from a bound.
    Loosen(&'a [(usize, f64)]),
}

impl Program {
    /// How far [`Goal::Loosen`] tries to move a variable.
    pub const NUDGE: f64 = 1e-2;

    pub fn add_variable(&mut self, least: f64, most: f64) -> usize {
        self.bounds.push([least, most]);
        self.bounds.len() - 1
    }

    /// The value of each variable.
    pub fn solve(&self, goal: &Goal<'_>) -> Result<Vec<f64>, Unsolved> {
        let mut standard = Standard::default();
        // A variable is a constant if its bounds meet. One to be loosened is the sum of two: the first
        // stretch from its bound, which the goal rewards, and the rest.
        let mut parts: Vec<[Option<usize>; 2]> = vec![[None; 2]; self.bounds.len()];
        let mut bounds = self.bounds.clone();
        if let Goal::Loosen(moves) = goal {
            for &(index, direction) in *moves {
                let nudge = direction * Self::NUDGE.min(bounds[index][1] - bounds[index][0]);
                parts[index][1] =
                    standard.add_variable([nudge.min(0.0), nudge.max(0.0)], -direction);
                bounds[index][usize::from(direction > 0.0)] -= nudge;
            }
        }
        for (parts, &bounds) in parts.iter_mut().zip(&bounds) {
            parts[0] = standard.add_variable(bounds, 0.0);
        }
        if let Goal::Minimise(terms) = goal {
            for &(index, cost) in *terms {
                parts[index][0].into_iter().for_each(|part| standard.costs[part] += cost);
            }
        }
        let constant =
            |index: usize| if parts[index][0].is_none() { bounds[index][0] } else { 0.0 };
        for (rows, below) in [(&self.equalities, 0.0), (&self.inequalities, f64::INFINITY)] {
            for &(ref terms, mut value) in rows {
                let mut open = Vec::with_capacity(terms.len());
                for &(index, factor) in terms {
                    parts[index].iter().flatten().for_each(|&part| open.push((part, factor)));
                    value -= factor * constant(index);
                }
                // Rows of constants alone are left to the check at the end.
                standard.rows.extend((!open.is_empty()).then_some((open, [value - below, value])));
            }
        }

        let checked = |solution: Vec<f64>| {
            let value = |index: usize| {
                constant(index)
                    + parts[index].iter().flatten().map(|&part| solution[part]).sum::<f64>()
            };
            Some((0..parts.len()).map(value).collect::<Vec<f64>>())
                .filter(|values| self.holds(values))
        };
        let by_shortcut = if self.is_plain { None } else { simplex::solve(&standard) };
        let solved = |program: &Standard| program.solve().and_then(checked);
        let solution = by_shortcut.and_then(checked).or_else(|| solved(&standard));
        solution.or_else(|| solved(&standard.widened())).ok_or(Unsolved)
    }

    /// The solver's word is not taken for it.
    fn holds(&self, values: &[f64]) -> bool {
        const SLACK: f64 = 1e-4;
        let excess = |(terms, value): &(Terms, f64)| {
            terms.iter().map(|&(index, factor)| factor * values[index]).sum::<f64>() - value
        };
        self.bounds
            .iter()
            .zip(values)
            .all(|(&[least, most], &value)| (least - SLACK..=most + SLACK).contains(&value))
            && self.equalities.iter().all(|row| excess(row).abs() <= SLACK)
            && self.inequalities.iter().all(|row| excess(row) <= SLACK)
    }
}
