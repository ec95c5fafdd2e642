//! One alternative of a study, which is simulated for as many years as turn out to be needed.

use super::lab::Lab;
use super::yearly::Yearly;
use crate::error::Result;
use crate::indices::{PeriodIndices, StoppedBy, Summary};
use crate::model::{Period, Scenario};
use crate::network::Network;
use crate::simulation::{Simulation, Sums, YearTotals};

pub struct Trial {
    pub scenario: Scenario,
    pub yearly: Yearly,
    /// What a summary takes, unless the trial is brief.
    sums: Option<(YearTotals, Sums)>,
}

impl Trial {
    /// It keeps only each year's totals.
    pub fn brief(scenario: Scenario) -> Self {
        Self { yearly: Yearly::new(&scenario), sums: None, scenario }
    }

    /// It can be [summarised](Self::summarise).
    pub fn full(scenario: Scenario) -> Self {
        Self {
            sums: Some((YearTotals::new(&scenario), Sums::new(&scenario))),
            ..Self::brief(scenario)
        }
    }

    pub fn extend_to(&mut self, years: u32, lab: &mut Lab<'_>) -> Result<&Yearly> {
        self.add(&Vec::from_iter(self.yearly.years()..years), lab)
    }

    /// Simulates the years with these numbers.
    pub fn add(&mut self, numbers: &[u32], lab: &mut Lab<'_>) -> Result<&Yearly> {
        let Self { scenario, yearly, sums } = self;
        if numbers.is_empty() {
            return Ok(yearly);
        }
        Simulation::with(scenario, lab.pool, |simulation| {
            let simulation = simulation.brief(sums.is_none());
            simulation.years(numbers, &mut |records| {
                for record in records {
                    yearly.add(record);
                    sums.iter_mut().for_each(|(totals, _)| totals.add(record));
                }
                lab.count(records.len())
            })?;
            if let Some((_, sums)) = sums {
                *sums += &simulation.into_sums();
            }
            Ok(())
        })?;
        Ok(yearly)
    }

    /// The indices of the year, and of each week.
    pub fn summarise(&mut self, stopped_by: StoppedBy) -> Result<(Summary, Vec<PeriodIndices>)> {
        let (totals, sums) = self.sums.take().expect("the trial is a full one");
        let mut summary = totals.summarise(&self.scenario, stopped_by);
        if let Some(network) = Network::new(&self.scenario)? {
            sums.summarise(&self.scenario, &network, &mut summary);
        }
        Ok((summary, sums.periods.by(Period::Week, &self.scenario, self.yearly.years())))
    }
}
