//! A small linear program that is solved again and again as it changes, through `good_lp`.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, Variable, variable};

#[cfg(feature = "highs")]
use good_lp::highs as solver;
#[cfg(not(feature = "highs"))]
use good_lp::microlp as solver;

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
        let mut problem = ProblemVariables::new();
        // A variable is a constant if its bounds meet. One to be loosened is the sum of two: the first
        // stretch from its bound, which the goal rewards, and the rest.
        let mut parts: Vec<[Option<Variable>; 2]> = vec![[None; 2]; self.bounds.len()];
        let mut bounds = self.bounds.clone();
        let mut objective = Expression::default();
        if let Goal::Loosen(moves) = goal {
            for &(index, direction) in *moves {
                let nudge = direction * Self::NUDGE.min(bounds[index][1] - bounds[index][0]);
                let stretch = problem.add(variable().min(nudge.min(0.0)).max(nudge.max(0.0)));
                bounds[index][usize::from(direction > 0.0)] -= nudge;
                objective.add_mul(-direction, stretch);
                parts[index][1] = Some(stretch);
            }
        }
        for (parts, &[least, most]) in
            parts.iter_mut().zip(&bounds).filter(|(_, [least, most])| least < most)
        {
            parts[0] = Some(problem.add(variable().min(least).max(most)));
        }
        let constant =
            |index: usize| if parts[index][0].is_none() { bounds[index][0] } else { 0.0 };
        let sum = |terms: &[(usize, f64)]| {
            let mut sum = Expression::with_capacity(terms.len());
            for &(index, coefficient) in terms {
                parts[index].iter().flatten().for_each(|&part| sum.add_mul(coefficient, part));
                sum += coefficient * constant(index);
            }
            sum
        };
        if let Goal::Minimise(terms) = goal {
            objective = sum(terms);
        }

        // Rows of constants alone are left to the check at the end.
        let is_open =
            |(terms, _): &&(Terms, f64)| terms.iter().any(|&(index, _)| parts[index] != [None; 2]);
        let equalities =
            self.equalities.iter().filter(is_open).map(|(terms, value)| sum(terms).eq(*value));
        let inequalities =
            self.inequalities.iter().filter(is_open).map(|(terms, value)| sum(terms).leq(*value));
        let model =
            problem.minimise(objective).using(solver).with_all(equalities.chain(inequalities));
        #[cfg(feature = "highs")]
        let model = model.set_threads(1);
        let solution = model.solve().map_err(|_| Unsolved)?;
        let value = |index: usize| {
            constant(index)
                + parts[index].iter().flatten().map(|&part| solution.value(part)).sum::<f64>()
        };
        let values: Vec<f64> = (0..parts.len()).map(value).collect();
        self.holds(&values).then_some(values).ok_or(Unsolved)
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
