//! The keys for transient stability and for switchyards. `docs/stability.md` and `docs/substations.md` list
//! them for users.

use serde::{Deserialize, Serialize};

use crate::Selection;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct StabilitySettings {
    pub frequency_hz: f64,
    pub duration_s: f64,
    pub primary_clearing_s: f64,
    pub backup_clearing_s: f64,
    /// From the centre of inertia.
    pub max_angle_deg: f64,
    /// A fraction of the nominal frequency.
    pub max_frequency_deviation: f64,
    /// Zero leaves damping unjudged.
    pub min_damping_ratio: f64,
    /// An island with a smaller share of the inertia that it was parted from is taken as lost, and not judged.
    pub min_island_share: f64,
    /// After clearing, no bus may stay beyond these for `excursion_s`.
    pub sag_pu: Option<f64>,
    pub swell_pu: Option<f64>,
    pub excursion_s: f64,
    /// Whether a branch may not end above its rating.
    pub overload: bool,
}

impl Default for StabilitySettings {
    fn default() -> Self {
        Self {
            frequency_hz: 60.0,
            duration_s: 20.0,
            primary_clearing_s: 0.15,
            backup_clearing_s: 0.5,
            max_angle_deg: 360.0,
            max_frequency_deviation: 0.05,
            min_damping_ratio: 0.03,
            min_island_share: 0.05,
            sag_pu: None,
            swell_pu: None,
            excursion_s: 0.5,
            overload: false,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct SubstationSettings {
    pub stuck_breaker: StuckBreaker,
    /// Groups of double contingencies that are less likely are left out.
    pub min_probability: f64,
    /// Whether to keep the states that lose nothing but lines, transformers and units that have failed themselves.
    pub external_events: bool,
    /// Whether to keep those that lose one terminal and split nothing.
    pub single_terminals: bool,
    /// The yards whose states are outages in every other command.
    pub simulate: Selection,
}

impl Default for SubstationSettings {
    fn default() -> Self {
        Self {
            stuck_breaker: StuckBreaker::FiveState,
            min_probability: 0.0,
            external_events: false,
            single_terminals: true,
            simulate: Selection::default(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum StuckBreaker {
    /// Being stuck is a state of its own, which ends in repair.
    FiveState,
    /// It is the chance that one fault is not cleared.
    PerDemand,
}
