//! The textbook linear program of least curtailment, with an angle for each bus and a row for each
//! branch. It needs nothing from Girante, so the benchmarks use it too.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, Variable, microlp, variable};

#[derive(Clone, Default)]
pub struct Problem {
    /// By bus.
    pub capacity: Vec<f64>,
    pub load: Vec<f64>,
    pub branches: Vec<Branch>,
    pub sums: Vec<FlowSum>,
}

/// The weights of the flows on some branches, by position, and the limits of their sum.
pub type FlowSum = (Vec<(usize, f64)>, [f64; 2]);

#[derive(Clone, Copy)]
pub struct Branch {
    pub ends: [usize; 2],
    /// The reactance, and the phase shift times the base. Without them the flow is free to choose.
    pub physics: Option<(f64, f64)>,
    /// Forward and backward.
    pub limits: [f64; 2],
    /// The share of the flow that does not arrive.
    pub loss: f64,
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
        let (mut problem, mut constraints) = (ProblemVariables::new(), Vec::new());
        let supply =
            self.capacity.iter().map(|&mw| problem.add(variable().min(0).max(mw)).into()).collect();
        let curtailment = self.add_rows(supply, &mut problem, &mut constraints);
        let objective = objective(&curtailment, &mut problem, &mut constraints);
        let solution =
            problem.minimise(&objective).using(microlp).with_all(constraints).solve().ok()?;
        Some(solution.eval(&objective))
    }

    /// With this `supply` at each bus, in place of the capacities. Gives each bus's curtailment.
    pub fn add_rows(
        &self,
        mut supply: Vec<Expression>,
        problem: &mut ProblemVariables,
        constraints: &mut Vec<good_lp::Constraint>,
    ) -> Vec<Variable> {
        let mut between = |least: f64, most: f64| problem.add(variable().min(least).max(most));
        let curtailment: Vec<Variable> = self.load.iter().map(|&load| between(0.0, load)).collect();
        let angles: Vec<Variable> = self.load.iter().map(|_| between(-2e3, 2e3)).collect();
        supply.iter_mut().zip(&curtailment).for_each(|(supply, &cut)| *supply += cut);
        let mut flows = Vec::new();
        for &Branch { ends: [from, to], physics, limits, loss } in &self.branches {
            let [forward, backward] = limits.map(|mw| mw.min(1e5));
            let flow: Expression = if loss == 0.0 {
                let flow = between(-backward, forward);
                supply[from] -= flow;
                supply[to] += flow;
                flow.into()
            } else {
                let [there, back] = [between(0.0, forward), between(0.0, backward)];
                supply[from] += (1.0 - loss) * back - there;
                supply[to] += (1.0 - loss) * there - back;
                there - back
            };
            constraints.extend(
                physics.map(|(x, shift)| (angles[from] - angles[to] - x * flow.clone()).eq(shift)),
            );
            flows.push(flow);
        }
        for (terms, [forward, backward]) in &self.sums {
            let sum: Expression =
                terms.iter().map(|&(branch, weight)| weight * flows[branch].clone()).sum();
            constraints.push(sum.eq(between(-backward.min(1e5), forward.min(1e5))));
        }
        constraints
            .extend(supply.into_iter().zip(&self.load).map(|(supply, &load)| supply.eq(load)));
        curtailment
    }
}
