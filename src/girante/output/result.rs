//! The result folder.

use std::path::Path;

use girante_engine::indices::{PERIODS, PeriodIndices, ReservoirDay, StoppedBy, Summary};
use girante_engine::simulation::{Trajectories, YearLog, YearRecord};
use girante_model::Scenario;
use girante_model::error::Result;

use super::checkpoint::{Checkpoints, Earlier, inputs};
use super::folder::Staged;
use super::parquet::{ParquetFile, Rows};
use super::resolved::resolved;
use super::{network_tables, report, tables};

/// Streams a result to disk. Dropped before [`finish`](Self::finish), it leaves nothing behind
/// but its last checkpoint.
pub struct ResultWriter<'a> {
    scenario: &'a Scenario,
    files: Vec<(&'static str, ParquetFile)>,
    pub checkpoints: Option<Checkpoints>,
    folder: Staged,
}

impl<'a> ResultWriter<'a> {
    pub fn create(scenario: &'a Scenario, folder: &Path) -> Result<Self> {
        Ok(Self {
            scenario,
            files: Vec::new(),
            checkpoints: None,
            folder: Staged::for_result(folder, scenario)?,
        })
    }

    /// Keeps checkpoints from now on. Gives the years of the last one, if the run `resumes`.
    pub fn keep_checkpoints(
        &mut self,
        trajectories: &Trajectories,
        resumes: bool,
    ) -> Result<Option<Earlier>> {
        let (checkpoints, earlier) =
            Checkpoints::open(self.folder.scratch(), inputs(self.scenario, trajectories), resumes)?;
        self.checkpoints = Some(checkpoints);
        Ok(earlier)
    }

    fn append(&mut self, name: &'static str, rows: Rows) -> Result<()> {
        match self.files.iter_mut().find(|(open, _)| *open == name) {
            Some((_, file)) => file.write(rows)?,
            None => self.files.push((name, ParquetFile::create(&self.folder, name, rows)?)),
        }
        Ok(())
    }

    pub fn add_years(&mut self, records: &[YearRecord]) -> Result<()> {
        if !self.scenario.is_sequential() {
            return Ok(());
        }
        self.append("years.parquet", tables::years(self.scenario, records))?;
        self.append("events.parquet", tables::events(self.scenario, records))
    }

    pub fn add_log(&mut self, log: YearLog) -> Result<()> {
        if self.scenario.has_network() {
            self.append("curtailment.parquet", network_tables::curtailment(self.scenario, &log))?;
        }
        for (&branch, means) in self.scenario.logged_flows.iter().zip(&log.flows) {
            let id = &self.scenario.system.network.branches[branch].id;
            self.append("flows.parquet", network_tables::flows(log.number, id, means))?;
        }
        let calendar = &self.scenario.system.chronologies[log.weather].calendar;
        for (id, hours) in self.scenario.system.network.areas.iter().zip(&log.areas) {
            self.append(
                "area_trajectories.parquet",
                network_tables::area_hours(calendar, log.number, id, hours),
            )?;
        }
        if !self.scenario.system.stores.is_empty() {
            self.append("stores.parquet", tables::stores(self.scenario, &log))?;
        }
        for (unit, output) in &log.outputs {
            let id = &self.scenario.system.units[*unit].id;
            self.append("dispatch.parquet", tables::dispatch(log.number, id, output))?;
        }
        self.append("outages.parquet", tables::outages(self.scenario, &log))?;
        self.append("transitions.parquet", tables::transitions(self.scenario, &log))?;
        self.append("trajectories.parquet", tables::trajectories(calendar, log.number, log.columns))
    }

    pub fn add_reservoirs(&mut self, days: &[ReservoirDay]) -> Result<()> {
        if days.is_empty() {
            return Ok(());
        }
        self.append("reservoirs.parquet", tables::reservoirs(self.scenario, days))
    }

    pub fn finish(mut self, summary: &Summary, periods: &[Vec<PeriodIndices>; 3]) -> Result<()> {
        let names = ["hours.parquet", "weeks.parquet", "months.parquet"];
        for ((name, period), indices) in names.into_iter().zip(PERIODS).zip(periods) {
            self.append(name, tables::periods(self.scenario, period, indices))?;
        }
        if let Some(network) = &summary.network {
            self.append("buses.parquet", network_tables::places(network, "bus", |all| &all.buses))?;
            self.append(
                "areas.parquet",
                network_tables::places(network, "area", |all| &all.areas),
            )?;
            self.append("branches.parquet", network_tables::branches(network))?;
        }
        if let Some(coverage) = &summary.enumeration {
            self.append("states.parquet", network_tables::states(coverage))?;
        }
        self.files.into_iter().try_for_each(|(_, file)| file.finish())?;
        self.folder.write(
            "scenario.toml",
            resolved(self.scenario, self.folder.place().as_deref()).as_bytes(),
        )?;
        self.folder
            .write("report.html", report::of_run(summary, &self.folder.contents())?.as_bytes())?;
        self.folder.write("summary.json", (summary.to_json() + "\n").as_bytes())?;
        drop(self.checkpoints);
        self.folder.commit(summary.stopped_by != StoppedBy::Interrupted)
    }
}
