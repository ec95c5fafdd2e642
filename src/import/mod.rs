//! Other tools' files to a system in our format.

mod anarede;
mod case;
mod cost_line;
mod draft;
mod dyr;
mod gmlc;
mod power_flow;
mod pras;
mod psse;
mod typical;

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::error::{Place, Result};
use crate::input::{Reader, Source};
use crate::model::Scenario;
use crate::output::write_new_folder;

/// The conversion of another tool's files into a system folder.
///
/// The source is a network case (MATPOWER, PSS/E, ANAREDE and others), an RTS-GMLC folder or a PRAS
/// file. A network case has no outage data and no load shape: side tables give them, and typical
/// values fill in the rest.
#[derive(Clone, Debug)]
#[must_use = "an import does nothing until `write` is called"]
pub struct Import {
    source: PathBuf,
    units: Option<PathBuf>,
    branches: Option<PathBuf>,
    load: Option<PathBuf>,
    dyr: Option<PathBuf>,
}

/// What an import has done. It prints as text.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Imported {
    /// The folder that was written.
    pub folder: String,
    /// What the source does not say, and the system needs.
    pub assumed: Vec<String>,
    /// What the source holds, and the system does not.
    pub left_out: Vec<String>,
    /// What `check` finds doubtful in the new system.
    pub warnings: Vec<String>,
}

impl Import {
    /// Of a file or a folder, whose kind its name and contents tell.
    pub fn new(source: impl Into<PathBuf>) -> Self {
        Self { source: source.into(), units: None, branches: None, load: None, dyr: None }
    }

    /// A table of `id` and any columns of `units.csv`, to use over those of a network case.
    pub fn units(self, table: impl Into<PathBuf>) -> Self {
        Self { units: Some(table.into()), ..self }
    }

    /// The same for `branches.csv`.
    pub fn branches(self, table: impl Into<PathBuf>) -> Self {
        Self { branches: Some(table.into()), ..self }
    }

    /// The load of a network case: `load_mw`, or a `shape` whose peak becomes the case's load.
    pub fn load(self, table: impl Into<PathBuf>) -> Self {
        Self { load: Some(table.into()), ..self }
    }

    /// The machines, exciters and governors of a PSS/E case.
    pub fn dyr(self, file: impl Into<PathBuf>) -> Self {
        Self { dyr: Some(file.into()), ..self }
    }

    /// Writes the system and a scenario for it into a new or empty folder, and checks them.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Imported> {
        let (reader, folder) = (Reader::default(), folder.as_ref());
        let draft = reader.finish(self.read(&reader))?;
        let name = self.source.file_name().unwrap_or(self.source.as_os_str()).display().to_string();
        write_new_folder(folder, &draft.files(&name))?;
        let (mut imported, scenario) = (draft.notes, Scenario::load(folder)?);
        imported.folder = folder.display().to_string();
        imported.warnings = reader
            .take_warnings()
            .iter()
            .chain(scenario.warnings())
            .map(ToString::to_string)
            .collect();
        Ok(imported)
    }

    fn read(&self, reader: &Reader) -> Option<draft::Draft> {
        let source = Source::Disk(self.source.clone());
        if !self.source.exists() {
            return reader.error(Place::whole(source), "no such file or folder");
        }
        if source.has_extension("dyr") {
            return reader.error(
                Place::whole(source),
                "holds no network; import its RAW file, and name this one with --dyr",
            );
        }
        if let Some(dyr) = self
            .dyr
            .as_ref()
            .filter(|_| !source.has_extension("raw") && !source.has_extension("rawx"))
        {
            return reader.error(
                Place::whole(dyr.display()),
                "dynamic data goes with a PSS/E RAW file, which the source is not",
            );
        }
        let gmlc = gmlc::source_data(&source);
        let is_whole_system = gmlc.is_some() || source.has_extension("pras");
        if let Some(side) = [&self.units, &self.branches, &self.load]
            .into_iter()
            .flatten()
            .find(|_| is_whole_system)
        {
            return reader.error(
                Place::whole(side.display()),
                "side tables are for network cases, and this source is a whole system",
            );
        }
        match gmlc {
            Some(folder) => gmlc::read(reader, &folder),
            None if is_whole_system => pras::read(reader, &source),
            None if source.has_extension("pwf") => {
                anarede::read(reader, &source)?.into_draft(reader, self)
            }
            None => power_flow::read(reader, &source)?.into_draft(reader, self),
        }
    }
}

impl Imported {
    fn notes(&self) -> String {
        let lists = [
            ("Assumed", &self.assumed),
            ("Left out", &self.left_out),
            ("Warnings", &self.warnings),
        ];
        let list = |(title, items): (&str, &Vec<String>)| {
            format!("{title}:\n\n- {}\n\n", items.join("\n- "))
        };
        lists.into_iter().filter(|(_, items)| !items.is_empty()).map(list).collect()
    }
}

impl fmt::Display for Imported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{}Wrote {folder}. To simulate it: girante run {folder}",
            self.notes(),
            folder = self.folder
        )
    }
}
