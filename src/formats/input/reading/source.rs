//! Where a file comes from: the disk, or inside the binary.

use std::borrow::Cow;
use std::path::{Component, Path, PathBuf};
use std::{fmt, io};

use girante_model::composed;

use super::bundle::Bundle;

pub const MAX_FILE_BYTES: u64 = 512 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    Disk(PathBuf),
    Bundled(&'static Bundle, PathBuf),
}

impl Source {
    pub fn bundled_scenario(bundle: &'static Bundle, name: &str) -> Option<Self> {
        let name = name.strip_suffix(".toml").unwrap_or(name);
        let source = Self::Bundled(bundle, Path::new("scenarios").join(format!("{name}.toml")));
        source.is_file().then_some(source)
    }

    pub fn bundled_system(bundle: &'static Bundle, name: &str) -> Option<Self> {
        let source = Self::Bundled(bundle, Path::new("data").join(name));
        source.join("units.csv").is_file().then_some(source)
    }

    pub fn path(&self) -> &Path {
        let (Self::Disk(path) | Self::Bundled(_, path)) = self;
        path
    }

    pub fn join(&self, relative: &str) -> Self {
        match self {
            Self::Disk(path) => Self::Disk(path.join(relative)),
            Self::Bundled(bundle, path) => {
                let mut joined = path.clone();
                for part in Path::new(relative).components() {
                    match part {
                        Component::ParentDir => drop(joined.pop()),
                        part => joined.push(part),
                    }
                }
                Self::Bundled(bundle, joined)
            }
        }
    }

    /// The file at a path from this folder. Letter case, the Unicode form and the kind of slash do not
    /// matter, as they do not where many files come from.
    pub fn find(&self, relative: &str) -> Option<Self> {
        let relative = relative.replace('\\', "/");
        let any_case = || {
            relative.split('/').try_fold(self.clone(), |folder, part| {
                let is_there = |path: &Self| path.is_file() || path.is_folder();
                let other_case = || {
                    Some(folder.join(&folder.entries().into_iter().find(|name| {
                        composed(name).to_lowercase() == composed(part).to_lowercase()
                    })?))
                };
                Some(folder.join(part)).filter(is_there).or_else(other_case)
            })
        };
        Some(self.join(&relative)).filter(Self::is_file).or_else(any_case).filter(Self::is_file)
    }

    pub fn has_extension(&self, extension: &str) -> bool {
        self.path().extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
    }

    /// Whether it is a workbook, or a folder with a table of units.
    pub fn is_system(&self) -> bool {
        self.has_extension("xlsx") && self.is_file()
            || ["units.csv", "units.tsv"].iter().any(|name| self.find(name).is_some())
    }

    /// What stands for this file or folder as a scenario: a scenario file, a workbook, or a bare system folder.
    pub fn scenario(&self) -> Option<Self> {
        let own = || (self.is_file() || self.is_system()).then(|| self.clone());
        self.find("scenario.toml").or_else(own).or_else(|| self.find("system.xlsx"))
    }

    /// The folder that holds this file.
    pub fn folder(&self) -> Self {
        let parent = self.path().parent().unwrap_or(Path::new("")).to_owned();
        match self {
            Self::Disk(_) => Self::Disk(parent),
            Self::Bundled(bundle, _) => Self::Bundled(bundle, parent),
        }
    }

    pub fn is_file(&self) -> bool {
        match self {
            Self::Disk(path) => path.is_file(),
            Self::Bundled(bundle, path) => bundle.file(path).is_some(),
        }
    }

    pub fn is_folder(&self) -> bool {
        match self {
            Self::Disk(path) => path.is_dir(),
            Self::Bundled(bundle, path) => bundle.folder(path).is_some(),
        }
    }

    /// The names in this folder, sorted.
    pub fn entries(&self) -> Vec<String> {
        let mut names: Vec<String> = match self {
            Self::Disk(path) => {
                (Path::new(".").join(path).read_dir().into_iter().flatten().flatten())
                    .map(|entry| entry.file_name().to_string_lossy().into_owned())
                    .collect()
            }
            Self::Bundled(bundle, path) => (bundle.folder(path).into_iter())
                .flat_map(|folder| folder.entries())
                .filter_map(|entry| Some(entry.path().file_name()?.to_string_lossy().into_owned()))
                .collect(),
        };
        names.sort();
        names
    }

    pub fn read(&self) -> io::Result<Cow<'static, [u8]>> {
        match self {
            Self::Disk(path) if !path.metadata()?.is_file() => {
                Err(io::Error::other("it is not a file"))
            }
            Self::Disk(path) if path.metadata()?.len() > MAX_FILE_BYTES => {
                Err(io::Error::other(format!("a file has at most {} MB", MAX_FILE_BYTES >> 20)))
            }
            Self::Disk(path) => std::fs::read(path).map(Cow::Owned),
            Self::Bundled(bundle, path) => {
                bundle.file(path).map(Cow::Borrowed).ok_or(io::ErrorKind::NotFound.into())
            }
        }
    }

    /// A name that finds this file or folder again from anywhere.
    pub fn full_name(&self) -> String {
        match self {
            Self::Disk(path) => path.canonicalize().as_ref().unwrap_or(path).display().to_string(),
            Self::Bundled(_, path) => path.file_name().unwrap_or_default().display().to_string(),
        }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Disk(path) => path.display().fmt(f),
            Self::Bundled(_, path) => write!(f, "bundled {}", path.display()),
        }
    }
}
