//! Systems and scenarios that are built into the program.

use std::fmt;
use std::path::{Path, PathBuf};

use include_dir::{Dir, DirEntry};

/// Paths into it begin with `data` or `scenarios`.
pub struct Bundle {
    pub data: Dir<'static>,
    pub scenarios: Dir<'static>,
}

impl Bundle {
    /// The names of the scenarios, sorted.
    pub fn names(&self) -> Vec<&'static str> {
        let files = self.scenarios.files();
        let mut names = Vec::from_iter(files.filter_map(|file| file.path().file_stem()?.to_str()));
        names.sort_unstable();
        names
    }

    pub fn file(&self, path: &Path) -> Option<&'static [u8]> {
        Some(self.entry(path)?.as_file()?.contents())
    }

    pub fn folder(&self, path: &Path) -> Option<&'static Dir<'static>> {
        self.entry(path)?.as_dir()
    }

    /// Each file in or below a system's folder, by its path from that folder.
    pub fn system_files(&self, system: &Path) -> Vec<(PathBuf, Vec<u8>)> {
        let mut files = Vec::new();
        let mut folders = Vec::from_iter(self.folder(system));
        while let Some(folder) = folders.pop() {
            folders.extend(folder.dirs());
            for file in folder.files() {
                files.push((file.path().iter().skip(1).collect(), file.contents().to_vec()));
            }
        }
        files
    }

    fn entry(&self, path: &Path) -> Option<&'static DirEntry<'static>> {
        [("data", &self.data), ("scenarios", &self.scenarios)]
            .into_iter()
            .find_map(|(name, root)| root.get_entry(path.strip_prefix(name).ok()?))
    }
}

impl PartialEq for Bundle {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Bundle {}

impl fmt::Debug for Bundle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Bundle")
    }
}
