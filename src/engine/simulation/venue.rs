//! Where years are simulated: on this machine's threads, or on a cluster.

use girante_model::Scenario;
use girante_model::error::Result;

use super::remote::{Cluster, Remote};
use super::{Advance, Recording, Simulation, Sums};
use crate::operating_plan::PlanCache;

#[derive(Clone, Copy)]
pub struct Venue<'a> {
    pub pool: &'a rayon::ThreadPool,
    pub cluster: Option<&'a dyn Cluster>,
}

impl Venue<'_> {
    /// Simulates the years with these numbers, and hands them on in order. Gives their sums, unless the
    /// recording is brief.
    pub fn simulate(
        self,
        scenario: &Scenario,
        plans: &PlanCache,
        numbers: &[u32],
        recording: Recording,
        take: &mut dyn FnMut(Advance) -> Result<()>,
    ) -> Result<Option<Sums>> {
        let Some(cluster) = self.cluster else {
            return Simulation::with_plans(scenario, plans, self.pool, |simulation| {
                let simulation = simulation.recording(recording);
                simulation.years(numbers, take)?;
                Ok((recording == Recording::Full).then(|| simulation.into_sums()))
            });
        };
        Simulation::check(scenario)?;
        let mut remote = Remote::new(cluster, scenario, recording);
        let mut left = numbers.len();
        while left > 0 {
            let records = remote.take(left, numbers.len(), &|position| numbers[position])?;
            left -= records.len();
            take(Advance::Years(records))?;
        }
        Ok(remote.sums.take())
    }
}
