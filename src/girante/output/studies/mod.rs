//! What each study has to say, and its result folder.

mod compare;
mod credit;
mod expansion;
mod maintenance;
mod marginal;
mod stability;
mod substation;
mod sweep;
mod voltage;

use std::fmt;
use std::path::Path;

use girante_model::Scenario;
use girante_model::error::Result;
use serde::Serialize;

use super::checkpoint::CHECKPOINT;
use super::document::Document;
use super::folder::Staged;
use super::parquet::{ParquetFile, Rows};
use super::report::page;
use super::resolved::resolved;
use crate::study::{
    Archive, Comparison, Credit, Expansion, MaintenancePlan, MarginalCredit, Stability,
    Substations, SweepResult, VoltageRisk,
};

pub trait Study: Serialize {
    fn document(&self) -> Document;

    /// Besides the summary and the report.
    fn files(&self, scenario: &Scenario, folder: Option<&Path>) -> Vec<(&'static str, Vec<u8>)> {
        vec![scenario_file(scenario, folder)]
    }

    /// Its Parquet tables.
    fn tables(&self) -> Vec<(&'static str, Rows)> {
        Vec::new()
    }

    /// Takes back from those what its document needs, and its summary lacks.
    fn read_tables(&mut self, _folder: &Path) -> Result<()> {
        Ok(())
    }
}

fn scenario_file(scenario: &Scenario, folder: Option<&Path>) -> (&'static str, Vec<u8>) {
    ("scenario.toml", resolved(scenario, folder).into_bytes())
}

/// Holds a folder from the start of a study, so that a wrong one is refused before the work is done.
pub struct StudyWriter(Staged);

impl StudyWriter {
    pub fn create(scenario: &Scenario, folder: &Path) -> Result<Self> {
        Staged::for_result(folder, scenario).map(Self)
    }

    /// Where the study keeps its years until it is finished.
    pub fn archive(&self, resumes: bool) -> Archive {
        Archive::open(self.0.scratch().join(CHECKPOINT), resumes)
    }

    pub fn finish(self, scenario: &Scenario, study: &impl Study) -> Result<()> {
        let own = [
            ("report.html", page(&study.document())),
            ("summary.json", format!("{:#}\n", serde_json::json!(study))),
        ];
        for (name, contents) in study
            .files(scenario, self.0.place().as_deref())
            .into_iter()
            .chain(own.map(|(name, text)| (name, text.into_bytes())))
        {
            self.0.write(name, &contents)?;
        }
        for (name, rows) in study.tables() {
            ParquetFile::create(&self.0, name, rows)?.finish()?;
        }
        self.0.commit(true)
    }
}

macro_rules! display_as_document {
    ($($study:ty),*) => {$(
        impl fmt::Display for $study {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.document().fmt(f)
            }
        }
    )*};
}

display_as_document!(
    Comparison,
    Credit,
    Expansion,
    MaintenancePlan,
    MarginalCredit,
    Stability,
    Substations,
    SweepResult,
    VoltageRisk
);
