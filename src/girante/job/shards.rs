//! A run that is split among machines, and put together again.

use std::sync::atomic::Ordering;

use girante_engine::simulation::{Advance, Progress, Simulation, pool};
use girante_model::error::{Error, Place, Result};

use super::Run;
use crate::output::{Shard, ShardWriter, Shards};

impl<'a> Run<'a> {
    /// Simulates part `index`, from 0, of `count` equal parts of the scenario's `simulation.years`, into the folder
    /// [`out`](Self::out). It can be stopped and [resumed](Self::resume) like a whole run.
    ///
    /// ```
    /// use girante::{Run, Scenario, Shards};
    ///
    /// let (scenario, scratch) = (Scenario::load_with("rts79", ["simulation.years=40"])?, tempfile::tempdir()?);
    /// let folders = ["a", "b"].map(|name| scratch.path().join(name));
    /// Run::new(&scenario).out(&folders[0]).shard(0, 2)?;
    /// Run::new(&scenario).out(&folders[1]).shard(1, 2)?;
    /// assert_eq!(Run::merging(&Shards::open(folders, None)?).simulate()?, Run::new(&scenario).simulate()?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn shard(mut self, index: u32, count: u32) -> Result<Shard> {
        let scenario = self.scenario;
        let shard = Shard::new(self.scenario, index, count)?;
        self.trajectories.check(&scenario.settings.simulation)?;
        let folder =
            self.out.ok_or_else(|| Place::whole("--shard").fault("needs a folder to write to"))?;
        Simulation::with(scenario, &pool(self.threads)?, |simulation| {
            let (mut writer, mut earlier) =
                ShardWriter::create(scenario, &shard, &self.trajectories, &folder, self.resumes)?;
            let mut done = 0;
            while let Some(records) =
                earlier.as_mut().map_or(Ok(None), |earlier| earlier.next_batch())?
            {
                done += records.len() as u32;
            }
            let resumed_years = done;
            simulation.years(
                &Vec::from_iter(shard.first_year + done..shard.first_year + shard.years),
                &mut |advance| {
                    let mut planned_hours = None;
                    match advance {
                        Advance::Planning(hours) => planned_hours = Some(hours),
                        Advance::Years(records) => {
                            done += records.len() as u32;
                            writer.checkpoints.add(&records)?;
                        }
                    }
                    let mut progress = Progress::of_years(done, shard.years, resumed_years);
                    progress.planned_hours = planned_hours;
                    (self.on_progress)(progress);
                    let stops = done < shard.years
                        && self.stop.is_some_and(|flag| flag.load(Ordering::Relaxed));
                    if stops || done == shard.years || writer.checkpoints.is_due() {
                        let mut sums = simulation.sums();
                        earlier.iter().for_each(|earlier| sums += &earlier.sums);
                        writer.checkpoints.save(&sums)?;
                    }
                    if stops { Err(Error::Interrupted) } else { Ok(()) }
                },
            )?;
            writer.finish(scenario, &shard)
        })?;
        Ok(shard)
    }

    /// A run whose [`simulate`](Self::simulate) takes its years from these shards, and logs the trajectories that
    /// they were asked for. The result is that of a single run, to the last bit.
    pub fn merging(shards: &'a Shards) -> Self {
        Self {
            shards: Some(shards),
            ..Self::new(&shards.scenario).trajectories(shards.trajectories.clone())
        }
    }
}
