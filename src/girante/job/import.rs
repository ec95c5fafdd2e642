//! The request for an import.

use std::path::{Path, PathBuf};

use girante_formats::import::{Imported, Sources};
use girante_model::error::Result;

use crate::bundled::BUNDLE;
use crate::output::write_new_folder;
use crate::scenario::Scenario;

/// The conversion of another tool's files into a system folder.
///
/// The source is a network case (MATPOWER, PSS/E, ANAREDE and others), an RTS-GMLC folder or a PRAS
/// file. A network case has no outage data and no load shape: side tables give them, and typical
/// values fill in the rest.
#[derive(Clone, Debug)]
#[must_use = "an import does nothing until `write` is called"]
pub struct Import(Sources);

impl Import {
    /// Of a file or a folder, whose kind its name and contents tell.
    pub fn new(source: impl Into<PathBuf>) -> Self {
        Self(Sources { source: source.into(), ..Sources::default() })
    }

    /// A table of `id` and any columns of `units.csv`, to use over those of a network case.
    pub fn units(mut self, table: impl Into<PathBuf>) -> Self {
        self.0.units = Some(table.into());
        self
    }

    /// The same for `branches.csv`.
    pub fn branches(mut self, table: impl Into<PathBuf>) -> Self {
        self.0.branches = Some(table.into());
        self
    }

    /// The load of a network case: `load_mw`, or a `shape` whose peak becomes the case's load.
    pub fn load(mut self, table: impl Into<PathBuf>) -> Self {
        self.0.load = Some(table.into());
        self
    }

    /// The machines, exciters and governors of a PSS/E case.
    pub fn dyr(mut self, file: impl Into<PathBuf>) -> Self {
        self.0.dyr = Some(file.into());
        self
    }

    /// Writes the system and a scenario for it into a new or empty folder, and checks them.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Imported> {
        let folder = folder.as_ref();
        let converted = self.0.convert(&BUNDLE)?;
        write_new_folder(folder, &converted.files)?;
        let mut imported = converted.notes;
        imported.folder = folder.display().to_string();
        let scenario = Scenario::load(folder)?;
        imported.complete(&scenario.0);
        Ok(imported)
    }
}
