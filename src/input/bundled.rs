//! The systems and scenarios inside the binary.

use std::path::{Path, PathBuf};

use include_dir::{Dir, DirEntry, include_dir};

use super::keys;
use super::source::Source;
use crate::error::{Place, Result};
use crate::model::suggest;
use crate::ordering::Order;

static DATA: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/data");
static SCENARIOS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/scenarios");

/// A scenario that comes with Girante.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Bundled {
    /// The name to load it by.
    pub name: String,
    /// One line on what it is.
    pub description: String,
}

/// The bundled scenarios, by name.
pub fn bundled() -> Vec<Bundled> {
    let mut all: Vec<Bundled> = (SCENARIOS.files())
        .filter_map(|file| {
            let name = file.path().file_stem()?.to_str()?.to_owned();
            let keys: toml::Table = file.contents_utf8()?.parse().ok()?;
            Some(Bundled { name, description: keys.get("description")?.as_str()?.to_owned() })
        })
        .collect();
    all.order_by(|a, b| a.name.cmp(&b.name));
    all
}

pub(super) fn scenario(name: &str) -> Option<Source> {
    let name = name.strip_suffix(".toml").unwrap_or(name);
    let source = Source::Bundled(Path::new("scenarios").join(format!("{name}.toml")));
    source.is_file().then_some(source)
}

pub(super) fn system(name: &str) -> Option<Source> {
    let source = Source::Bundled(Path::new("data").join(name));
    source.join("units.csv").is_file().then_some(source)
}

pub(super) fn suggest_name(typed: &str) -> String {
    suggest(typed, bundled().into_iter().map(|entry| entry.name))
}

/// A bundled scenario as a folder that stands alone: the system's files and `scenario.toml`.
pub fn bundled_files(name: &str) -> Result<Vec<(PathBuf, Vec<u8>)>> {
    let source = scenario(name).ok_or_else(|| {
        Place::whole(name).fault(format!("no bundled scenario has this name{}", suggest_name(name)))
    })?;
    let (system, text) = keys::standalone(&source)?;
    let mut files = vec![(PathBuf::from("scenario.toml"), text.into_bytes())];
    let mut folders = Vec::from_iter(folder(system.path()));
    while let Some(folder) = folders.pop() {
        for entry in folder.entries() {
            match entry {
                DirEntry::Dir(inner) => folders.push(inner),
                DirEntry::File(file) => {
                    files.push((file.path().iter().skip(1).collect(), file.contents().to_vec()));
                }
            }
        }
    }
    Ok(files)
}

fn entry(path: &Path) -> Option<&'static DirEntry<'static>> {
    [("data", &DATA), ("scenarios", &SCENARIOS)]
        .into_iter()
        .find_map(|(name, root)| root.get_entry(path.strip_prefix(name).ok()?))
}

pub(super) fn file(path: &Path) -> Option<&'static [u8]> {
    Some(entry(path)?.as_file()?.contents())
}

pub(super) fn folder(path: &Path) -> Option<&'static Dir<'static>> {
    entry(path)?.as_dir()
}
