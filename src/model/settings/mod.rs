//! The keys of a scenario file, each beside its default. `docs/input.md` lists them for users.

pub mod method;
pub mod ranges;
#[cfg(test)]
mod schema;
pub mod security;
pub mod studies;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    Condition, Edits, Enumeration, Frequency, Horizon, Maintenance, Merit, Method,
    StabilitySettings, SubstationSettings, TableName,
};

/// The version of the scenario and result formats.
pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Settings {
    pub input: Notation,
    pub simulation: SimulationSettings,
    pub enumeration: Enumeration,
    pub commitment: Commitment,
    pub reserve: Reserve,
    pub storage: StorageSettings,
    pub load: Load,
    pub wind: Wind,
    pub network: NetworkSettings,
    pub contingencies: Contingencies,
    pub stability: StabilitySettings,
    pub substation: SubstationSettings,
    pub indices: IndexSettings,
    /// Fixes the alternative of a set, in place of drawing it.
    pub series: BTreeMap<String, Name>,
    /// Multiplies profiles.
    pub scale: BTreeMap<String, f64>,
    pub add: Edits,
    pub alter: Edits,
    /// A list in a file becomes a key for each id, so that it adds to that of the file it extends.
    pub retire: BTreeMap<TableName, BTreeMap<String, bool>>,
    pub merit: Merit,
    pub maintenance: Maintenance,
    /// By name. An empty one is dropped.
    pub criteria: BTreeMap<String, String>,
    pub conditions: BTreeMap<String, Condition>,
    pub horizon: Horizon,
    pub candidates: Edits,
}

/// How to read what a system's tables leave in doubt.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Notation {
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    /// Of text that has no byte-order mark, such as `windows-1250`.
    pub encoding: Option<String>,
    /// Whether timestamps mark the end of their step. By default, as each table shows it.
    pub hour_ending: Option<bool>,
    /// Gaps in a series of up to this long are filled with a straight line.
    pub fill_gaps_h: f64,
    /// By the title that a column has in the files: our name for it.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub columns: BTreeMap<String, String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Decimal {
    #[serde(alias = ".")]
    Point,
    #[serde(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct SimulationSettings {
    pub method: Method,
    pub seed: u64,
    /// Exactly this many years, whatever the precision.
    pub years: Option<u32>,
    /// Stop when LOLE and EENS on every basis have this coefficient of variation.
    pub cov: f64,
    pub min_years: u32,
    pub max_years: u32,
    /// Take the quickest unbiased way to the precision. By default, unless `years` is set.
    pub accelerate: Option<bool>,
    /// Draw the alternatives of each set in rounds, each as often as its probability says. By default, if
    /// the run is accelerated.
    pub balance_series: Option<bool>,
    /// Take the exact static indices as a control variate, in the sequential method.
    pub control_variate: bool,
    /// This and the rest are for the non-sequential method.
    pub frequency: Frequency,
    pub importance_sampling: bool,
    /// By default 1000, or 100 with importance sampling.
    pub states_per_year: Option<u32>,
}

impl SimulationSettings {
    pub fn accelerates(&self) -> bool {
        self.method == Method::Sequential && self.accelerate.unwrap_or(self.years.is_none())
    }

    pub fn balances_series(&self) -> bool {
        self.balance_series.unwrap_or(self.accelerates())
    }

    pub fn states_per_year(&self) -> u32 {
        self.states_per_year.unwrap_or(if self.importance_sampling { 100 } else { 1000 })
    }
}

impl Default for SimulationSettings {
    fn default() -> Self {
        Self {
            method: Method::Sequential,
            seed: 1,
            years: None,
            cov: 0.05,
            min_years: 100,
            max_years: 100_000,
            accelerate: None,
            balance_series: None,
            control_variate: false,
            frequency: Frequency::Conditional,
            importance_sampling: false,
            states_per_year: None,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Commitment {
    /// By default `none` if the system gives no start-up times, `economic` if it also gives minimum
    /// outputs or ramps, and else `scheduled`.
    pub model: Option<CommitmentModel>,
    /// On each hour, plan again for the rest of it if the net load turns out above its forecast.
    pub corrects_errors: bool,
    /// Under the economic model, plan for the failure of each branch whose rating is within the reserve.
    pub secures_branches: bool,
}

impl Default for Commitment {
    fn default() -> Self {
        Self { model: None, corrects_errors: false, secures_branches: true }
    }
}

impl Commitment {
    /// The model for a system whose table of units gives these.
    pub fn model_for(&self, has_startup_times: bool, has_output_limits: bool) -> CommitmentModel {
        self.model.unwrap_or(match (has_startup_times, has_output_limits) {
            (true, true) => CommitmentModel::Economic,
            (true, false) => CommitmentModel::Scheduled,
            (false, _) => CommitmentModel::None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum CommitmentModel {
    /// The cheapest operating plan, with start-up times, minimum outputs and ramps.
    Economic,
    /// Merit order with start-up times.
    Scheduled,
    /// Merit order with no delay, but a failed unit's power stays missing for an hour.
    Instant,
    /// Static indices only.
    None,
}

impl CommitmentModel {
    /// Whether units take time to start, and keep to their minimum up and down times.
    pub fn has_start_ups(self) -> bool {
        matches!(self, Self::Economic | Self::Scheduled)
    }
}

/// The upward reserve is the sum of the first four.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Reserve {
    pub regulation_mw: Amount,
    pub spinning_mw: Amount,
    /// Of the forecast load, from 0 to 100.
    pub load_percent: f64,
    /// Add the largest unit that the merit order takes.
    pub largest_unit: bool,
    /// Under the economic model: the room that the minimum outputs must leave below the load.
    pub downward_mw: Amount,
    /// Under the economic model: the time in which the units must be able to ramp to the reserve.
    pub response_min: Option<f64>,
    /// Under the economic model: for how long a store must sustain the reserve that it carries.
    pub duration_h: Option<f64>,
    /// By area: the same keys, for reserve that is held inside it.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub areas: BTreeMap<String, Reserve>,
}

impl Reserve {
    /// The keys of the whole system, and then those of each area.
    pub fn with_areas(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(self.areas.values())
    }

    /// The upward reserve for a load, without the largest unit.
    pub fn upward_mw(&self, when: (usize, usize), load_mw: f64) -> f64 {
        self.fixed_mw(when) + load_mw * self.load_percent / 100.0
    }

    /// The part of the upward reserve that depends only on the month and the hour of the day.
    pub fn fixed_mw(&self, when: (usize, usize)) -> f64 {
        self.regulation_mw.at(when) + self.spinning_mw.at(when)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct StorageSettings {
    /// On standby, a store with weeks of energy to spare recharges the short ones.
    pub long_recharges_short: bool,
}

impl Default for StorageSettings {
    fn default() -> Self {
        Self { long_recharges_short: true }
    }
}

/// A value that may vary by month and by hour of the day.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(
    untagged,
    expecting = "expected a number, 12 monthly ones, 24 hourly ones, or 12 lists of 24"
)]
pub enum Amount {
    Fixed(f64),
    List(Vec<f64>),
    Grid(Vec<Vec<f64>>),
}

impl Default for Amount {
    fn default() -> Self {
        Self::Fixed(0.0)
    }
}

impl Amount {
    pub fn at(&self, (month, hour_of_day): (usize, usize)) -> f64 {
        match self {
            Self::Fixed(value) => *value,
            Self::List(values) if values.len() == 12 => values[month],
            Self::List(values) => values[hour_of_day],
            Self::Grid(values) => values[month][hour_of_day],
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Load {
    pub scale: f64,
    /// Scale the load to this peak first.
    pub peak_mw: Option<f64>,
    /// A constant load on top, which neither grows nor has forecast errors.
    pub add_mw: f64,
    /// Hold the load at its yearly peak.
    pub constant_peak: bool,
    /// Repeat the load of this week, from 1, all year.
    pub week: Option<u8>,
    /// Cluster the load into this many levels.
    pub levels: Option<u16>,
    /// Standard deviation, as a fraction, of one draw a year that the scheduler knows.
    pub long_term_error: f64,
    /// Standard deviation, as a fraction, of one draw an hour that the scheduler does not know.
    pub short_term_error: f64,
}

impl Default for Load {
    fn default() -> Self {
        Self {
            scale: 1.0,
            peak_mw: None,
            add_mw: 0.0,
            constant_peak: false,
            week: None,
            levels: None,
            long_term_error: 0.0,
            short_term_error: 0.0,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Wind {
    /// Standard deviation, as a fraction, of one draw an hour on all wind units together.
    pub short_term_error: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct NetworkSettings {
    pub model: NetworkModel,
    pub rating: Rating,
    pub sharing: Sharing,
    /// The base of the reactances, which under DC matters only to phase shifts.
    pub base_mva: f64,
    /// The branches whose hourly flows are written for the logged years.
    pub log_flows: Selection,
    /// Whether units may rise above their schedule to relieve the network.
    pub redispatch: bool,
    /// Under AC, whether the corrective OPF may move those that have a range.
    pub adjust_taps: bool,
    pub adjust_shunts: bool,
}

impl Default for NetworkSettings {
    fn default() -> Self {
        Self {
            model: NetworkModel::None,
            rating: Rating::Continuous,
            sharing: Sharing::ProRata,
            base_mva: 100.0,
            log_flows: Selection::default(),
            redispatch: true,
            adjust_taps: false,
            adjust_shunts: false,
        }
    }
}

/// How the least curtailment is shared among the areas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Sharing {
    /// In proportion to the loads, as far as the network allows.
    #[default]
    ProRata,
    /// In proportion to what each area would lose alone.
    OwnLoadFirst,
}

/// What a healthy state must withstand, besides the loss of its largest unit.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Contingencies {
    /// Each is lost on its own.
    pub units: Selection,
    pub branches: Selection,
    /// The units and branches of each group are lost together.
    pub groups: Vec<Vec<Name>>,
    /// Leave out those that the intact system fails at its peak load.
    pub skip_failing: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "expected \"all\" or a list of ids")]
pub enum Selection {
    Ids(Vec<Name>),
    All(All),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum All {
    All,
}

impl Default for Selection {
    fn default() -> Self {
        Self::Ids(Vec::new())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum NetworkModel {
    /// Every unit can serve every load.
    #[default]
    None,
    /// Areas, joined by interfaces with a limit in each direction.
    Transport,
    /// Buses and branches under DC power flow.
    Dc,
    /// The same with losses, voltages and reactive power.
    Ac,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Rating {
    #[default]
    Continuous,
    LongTerm,
    ShortTerm,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct IndexSettings {
    /// The value of lost load, which prices EENS into LOLC.
    pub voll_per_mwh: Option<f64>,
    /// Load counts as lost wherever less than this is left in reserve.
    pub reserve_floor_mw: f64,
    /// The longest start-up time of each class. One more class holds the slower units.
    pub startup_classes_min: Vec<u32>,
    /// The levels of the quantiles and of CVaR.
    pub quantiles: Vec<f64>,
    /// Report the chance of a year with more hours of shortfall than each of these.
    pub lole_limits_h: Vec<f64>,
    /// Report the chance of a year with more unserved energy than each of these.
    pub eens_limits_mwh: Vec<f64>,
    /// Report energy, cost and starts by technology. By default under the economic model, and if any
    /// unit has a start cost or a minimum time, or must run.
    pub production: Option<bool>,
    /// Write each unit's hourly output in the logged years.
    pub log_dispatch: bool,
}

impl Default for IndexSettings {
    fn default() -> Self {
        Self {
            voll_per_mwh: None,
            reserve_floor_mw: 0.0,
            startup_classes_min: vec![10, 30, 60],
            quantiles: vec![0.5, 0.9, 0.95, 0.99],
            lole_limits_h: vec![0.0, 2.0, 20.0],
            eens_limits_mwh: Vec::new(),
            production: None,
            log_dispatch: false,
        }
    }
}

/// A name that may be written as a whole number.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "expected a name")]
pub enum Name {
    Text(String),
    Number(i64),
}

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Text(text) => text.fmt(f),
            Self::Number(number) => number.fmt(f),
        }
    }
}
