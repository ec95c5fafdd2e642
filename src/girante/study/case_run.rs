//! One alternative of a study, which is simulated for as many years as turn out to be needed.

use girante_engine::indices::{PeriodIndices, StoppedBy, Summary};
use girante_engine::network::SharedNetwork;
use girante_engine::operating_plan::PlanCache;
use girante_engine::simulation::{Advance, Recording, Sums, Venue, YearTotals};
use girante_model::error::Result;
use girante_model::{Period, Scenario};

use super::context::StudyContext;
use super::yearly::Yearly;

pub struct CaseRun {
    pub scenario: Scenario,
    pub yearly: Yearly,
    /// What a summary takes, unless the case run is brief.
    sums: Option<(YearTotals, Sums)>,
    plans: PlanCache,
}

impl CaseRun {
    /// A case run that keeps only each year's totals.
    pub fn brief(scenario: Scenario) -> Self {
        Self { yearly: Yearly::new(&scenario), sums: None, plans: PlanCache::default(), scenario }
    }

    /// A case run that can be [summarised](Self::summarise).
    pub fn full(scenario: Scenario) -> Self {
        Self {
            sums: Some((YearTotals::new(&scenario), Sums::new(&scenario))),
            ..Self::brief(scenario)
        }
    }

    pub fn extend_to(&mut self, years: u32, context: &mut StudyContext<'_>) -> Result<&Yearly> {
        self.add(&Vec::from_iter(self.yearly.years()..years), context)
    }

    /// Simulates the years with these numbers.
    pub fn add(&mut self, numbers: &[u32], context: &mut StudyContext<'_>) -> Result<&Yearly> {
        let Self { scenario, yearly, sums, plans } = self;
        if numbers.is_empty() {
            return Ok(yearly);
        }
        context.share_contingencies(scenario);
        let venue = Venue { pool: context.pool, cluster: context.cluster };
        let recording = if sums.is_some() { Recording::Full } else { Recording::Brief };
        let mut keep = |advance: Advance| {
            let records = match advance {
                Advance::Planning(hours) => return context.count_planned(hours),
                Advance::Years(records) => records,
            };
            for record in &records {
                yearly.add(record);
                sums.iter_mut().for_each(|(totals, _)| totals.add(record));
            }
            context.count(records.len())
        };
        let added = venue.simulate(scenario, plans, numbers, recording, &mut keep)?;
        sums.iter_mut().zip(&added).for_each(|((_, sums), added)| *sums += added);
        context.note_unsolved(yearly.unsolved_share());
        Ok(yearly)
    }

    /// The indices of the year, and of each week.
    pub fn summarise(&mut self, stopped_by: StoppedBy) -> Result<(Summary, Vec<PeriodIndices>)> {
        let (totals, sums) = self.sums.take().expect("the case run is a full one");
        let mut summary = totals.summarise(&self.scenario, stopped_by);
        if let Some(network) = SharedNetwork::new(&self.scenario)? {
            sums.summarise(&self.scenario, &network, &mut summary);
        }
        Ok((summary, sums.periods.by(Period::Week, &self.scenario, self.yearly.years())))
    }
}
