//! The public face of a scenario. It keeps the model's fields out of the interface.

use std::path::Path;

use girante_formats::input;
use girante_model::Recipe;
use girante_model::error::{Fault, Result};

use crate::bundled::BUNDLE;

/// A validated system and the settings to study it with. Get one from [`Scenario::load`].
#[derive(Clone, Debug)]
pub struct Scenario(pub(crate) girante_model::Scenario);

impl Scenario {
    /// Reads a scenario file, a system folder or workbook, or a bundled name.
    ///
    /// # Errors
    ///
    /// [`Error::Input`](crate::Error::Input) holds every fault found, with its file and line.
    pub fn load(source: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(source, [""; 0])
    }

    /// Like [`Scenario::load`], with overrides of the form `key=value`, such as `load.scale=1.05`.
    pub fn load_with(
        source: impl AsRef<Path>,
        overrides: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self> {
        let overrides = overrides.into_iter().map(|text| text.as_ref().to_owned()).collect();
        let recipe = Recipe { source: source.as_ref().to_owned(), overrides };
        input::load(&BUNDLE, recipe).map(Self)
    }

    /// The same system with exactly so many years, or with another seed. No file is read again.
    pub fn with_sampling(self, years: Option<u32>, seed: Option<u64>) -> Result<Self> {
        self.0.with_sampling(years, seed).map(Self)
    }

    /// The name of the scenario's file, folder or bundled entry.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The same under another name, to tell it from the others in a comparison.
    #[must_use]
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.0.name = name.into();
        self
    }

    /// What was doubtful in the input, though not wrong.
    pub fn warnings(&self) -> &[Fault] {
        &self.0.warnings
    }
}
