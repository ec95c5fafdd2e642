//! One alternative of a study, which is simulated for as many years as turn out to be needed.

use girante_engine::indices::{PeriodIndices, StoppedBy, Summary};
use girante_engine::network::SharedNetwork;
use girante_engine::operating_plan::PlanCache;
use girante_engine::simulation::{Advance, Recording, Sums, Task, Venue, YearTotals, year_seconds};
use girante_model::error::Result;
use girante_model::{Period, Scenario};
use sha2::{Digest, Sha256};

use super::archive::{Batch, Hash};
use super::context::StudyContext;
use super::yearly::Yearly;

pub struct CaseRun {
    pub scenario: Scenario,
    pub yearly: Yearly,
    /// What a summary takes, unless the case run is brief.
    sums: Option<(YearTotals, Sums)>,
    plans: PlanCache,
    /// Of the scenario, once an archive has needed it.
    fingerprint: Option<Hash>,
}

impl CaseRun {
    /// A case run that keeps only each year's totals.
    pub fn brief(scenario: Scenario) -> Self {
        Self {
            yearly: Yearly::new(&scenario),
            sums: None,
            plans: PlanCache::default(),
            fingerprint: None,
            scenario,
        }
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
        /// An interruption loses about this much work of one thread, at most.
        const BATCH_S: f64 = 60.0;
        context.share_contingencies(&mut self.scenario);
        // A cluster would stand idle at the end of each batch.
        let batch_years = match context.cluster {
            Some(_) => usize::MAX,
            None => ((BATCH_S / year_seconds(&self.scenario)) as usize).clamp(100, 100_000),
        };
        for numbers in numbers.chunks(batch_years) {
            let (records, added) = self.batch(numbers, context)?;
            for record in &records {
                self.yearly.add(record);
                self.sums.iter_mut().for_each(|(totals, _)| totals.add(record));
            }
            self.sums.iter_mut().zip(&added).for_each(|((_, sums), added)| *sums += added);
            context.note_unsolved(self.yearly.unsolved_share());
        }
        Ok(&self.yearly)
    }

    /// From the study's archive, if it has them. If not, they are simulated and go into it.
    fn batch(&mut self, numbers: &[u32], context: &mut StudyContext<'_>) -> Result<Batch> {
        let recording = if self.sums.is_some() { Recording::Full } else { Recording::Brief };
        let key = context.archive.is_some().then(|| {
            let scenario =
                self.fingerprint.get_or_insert_with(|| Task::fingerprint(&self.scenario));
            let mut hash = Sha256::new_with_prefix(scenario).chain_update([recording as u8]);
            numbers.iter().for_each(|number| hash.update(number.to_le_bytes()));
            Hash::from(hash.finalize())
        });
        if let Some(batch) =
            context.archive.as_ref().zip(key).and_then(|(archive, key)| archive.find(&key))
        {
            context.count_resumed(numbers.len())?;
            return Ok(batch);
        }
        let mut records = Vec::with_capacity(numbers.len());
        let venue = Venue { pool: context.pool, cluster: context.cluster };
        let sums =
            venue.simulate(&self.scenario, &self.plans, numbers, recording, &mut |advance| {
                match advance {
                    Advance::Planning(hours) => context.count_planned(hours),
                    Advance::Years(more) => {
                        let years = more.len();
                        records.extend(more);
                        context.count(years)
                    }
                }
            })?;
        let batch = (records, sums);
        if let Some((archive, key)) = context.archive.as_mut().zip(key) {
            archive.add(&key, &batch)?;
        }
        Ok(batch)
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
