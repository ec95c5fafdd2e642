//! The keys that choose how states are selected. `docs/state-space.md` lists them for users.

use serde::{Deserialize, Serialize};

/// How the states of a system are selected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Random years, followed in time.
    #[default]
    Sequential,
    /// Random states, each in a random hour.
    #[serde(alias = "non_sequential", alias = "nonsequential")]
    NonSequential,
    /// The likeliest states, each against every load.
    Enumeration,
    /// The distribution of capacity, with no network.
    Convolution,
}

impl Method {
    /// Importance sampling draws this share of its states as they come, so no weight is above its inverse.
    #[doc(hidden)]
    pub const TRUE_DENSITY_SHARE: f64 = 0.1;

    /// The method's name, as a scenario writes it.
    pub fn name(self) -> &'static str {
        ["sequential", "non-sequential", "enumeration", "convolution"][self as usize]
    }
}

/// How the non-sequential method estimates frequencies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Frequency {
    /// From the rates of the state itself, which takes the system to be coherent.
    #[default]
    Conditional,
    /// By evaluating one of the states next to it.
    #[serde(alias = "one_step")]
    OneStep,
}

/// Which states are enumerated: those within all of these limits.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Enumeration {
    /// The most components that are out at once. By default 3, unless there is a `min_probability`.
    pub order: Option<usize>,
    pub max_units: Option<usize>,
    pub max_branches: Option<usize>,
    pub max_condensers: Option<usize>,
    /// Of one state, before any grouping.
    pub min_probability: f64,
    /// Take one state for all that differ only in which of some identical components are out.
    pub group: bool,
    /// Refuse more work than this.
    pub max_states: Option<u64>,
}

impl Default for Enumeration {
    fn default() -> Self {
        Self {
            order: None,
            max_units: None,
            max_branches: None,
            max_condensers: None,
            min_probability: 0.0,
            group: true,
            max_states: None,
        }
    }
}

impl Enumeration {
    /// For units, branches and condensers, and then for all together.
    pub fn limits(&self) -> [Option<usize>; 4] {
        let is_open =
            self.max_units.and(self.max_branches).is_none() && self.min_probability == 0.0;
        let order = self.order.or(is_open.then_some(3));
        [self.max_units, self.max_branches, self.max_condensers, order]
    }
}
