//! The textbook linear program of least curtailment, with an angle for each bus and a row for each
//! branch. It needs nothing from Girante, so the benchmarks use it too.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, Variable, microlp, variable};

#[derive(Clone, Default)]
pub struct Problem {
    /// By bus.
    pub capacity: Vec<f64>,
    pub load: Vec<f64>,
    pub branches: Vec<Branch>,
}

#[derive(Clone, Copy)]
pub struct Branch {
    pub ends: [usize; 2],
    /// The reactance, and the phase shift times the base. Without them the flow is free to choose.
    pub physics: Option<(f64, f64)>,
    /// Forward and backward.
    pub limits: [f64; 2],
}

impl Problem {
    pub fn least_curtailment(&self) -> Option<f64> {
        self.minimise(|curtailment, _, _| curtailment.iter().sum())
    }

    /// `objective` is given each bus's curtailment, and may add variables and constraints.
    pub fn minimise(
        &self,
        objective: impl FnOnce(
            &[Variable],
            &mut ProblemVariables,
            &mut Vec<good_lp::Constraint>,
        ) -> Expression,
    ) -> Option<f64> {
        let mut problem = ProblemVariables::new();
        let mut between = |least: f64, most: f64| problem.add(variable().min(least).max(most));
        let curtailment: Vec<Variable> = self.load.iter().map(|&load| between(0.0, load)).collect();
        let angles: Vec<Variable> = self.load.iter().map(|_| between(-1e5, 1e5)).collect();
        let mut supply: Vec<Expression> = self
            .capacity
            .iter()
            .zip(&curtailment)
            .map(|(&capacity, &cut)| between(0.0, capacity) + cut)
            .collect();
        let mut constraints = Vec::new();
        for &Branch { ends: [from, to], physics, limits: [forward, backward] } in &self.branches {
            let flow = between(-backward.min(1e5), forward.min(1e5));
            supply[from] -= flow;
            supply[to] += flow;
            constraints
                .extend(physics.map(|(x, shift)| (angles[from] - angles[to] - x * flow).eq(shift)));
        }
        constraints
            .extend(supply.into_iter().zip(&self.load).map(|(supply, &load)| supply.eq(load)));
        let objective = objective(&curtailment, &mut problem, &mut constraints);
        let solution =
            problem.minimise(&objective).using(microlp).with_all(constraints).solve().ok()?;
        Some(solution.eval(&objective))
    }
}
