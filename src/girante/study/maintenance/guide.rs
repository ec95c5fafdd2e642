//! What steers the search: the risk of a week with any set of units out.

use girante_engine::analytic::WeeklyRisk;
use girante_model::{UnitIx, Watts};

use super::simulated_risk::SimulatedRisk;

#[derive(Clone, Copy)]
pub enum Guide<'a> {
    /// The static risk by convolution, with this margin on the load. It leaves out stores and the network.
    Convolved(&'a WeeklyRisk, Watts),
    Simulated(&'a SimulatedRisk),
}

impl Guide<'_> {
    /// Units that are alike have one kind.
    pub fn kind_of(self, unit: UnitIx) -> u32 {
        match self {
            Self::Convolved(risk, _) => risk.kind_of[unit],
            Self::Simulated(risk) => risk.kind_of[unit.index()],
        }
    }

    /// The risk in a week, with units of these kinds out.
    pub fn risk(self, week: usize, out: &[u32]) -> f64 {
        match self {
            Self::Convolved(risk, margin) => risk.of(week, out, margin),
            Self::Simulated(risk) => risk.of(week, out),
        }
    }

    /// About how many numbers that goes through for each unit that is out.
    pub fn work_per_unit(self) -> usize {
        match self {
            Self::Convolved(risk, _) => risk.size(),
            Self::Simulated(_) => 20,
        }
    }
}
