//! The keys that change a system and that ask planning questions of it. `docs/what-if.md` and
//! `docs/planning.md` list them for users.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{All, Name, Selection};

/// By table, by id and by column.
pub type Edits = BTreeMap<TableName, BTreeMap<String, Columns>>;
pub type Columns = BTreeMap<String, Entry>;

/// The tables that a scenario can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum TableName {
    Units,
    Storage,
    DemandResponse,
    Branches,
    Links,
    Interfaces,
    Buses,
    Maintenance,
}

impl TableName {
    pub fn name(self) -> &'static str {
        [
            "units",
            "storage",
            "demand_response",
            "branches",
            "links",
            "interfaces",
            "buses",
            "maintenance",
        ][self as usize]
    }

    pub fn holds_branches(self) -> bool {
        matches!(self, Self::Branches | Self::Links | Self::Interfaces)
    }
}

/// What a scenario puts into a cell.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "expected a number, a text, a date, true or false")]
pub enum Entry {
    Flag(bool),
    Whole(i64),
    Number(f64),
    Text(String),
}

impl Entry {
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Whole(whole) => Some(whole as f64),
            Self::Number(number) => Some(number),
            _ => None,
        }
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => flag.fmt(f),
            Self::Whole(whole) => whole.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.trim().fmt(f),
        }
    }
}

/// Units to move to either end of every merit order, in the order given.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Merit {
    pub first: Vec<Name>,
    pub last: Vec<Name>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Maintenance {
    /// A table that takes the place of the system's own.
    pub file: Option<String>,
    /// Those that `girante maintain` places, unless they have a fixed outage.
    pub units: Selection,
    /// The most units that are out in one week.
    pub crews: Option<u32>,
    /// The same, for a group.
    pub limits: BTreeMap<String, u32>,
    /// The first and the last week of each time in which a group may be out.
    pub windows: BTreeMap<String, Vec<[u32; 2]>>,
    /// The index to keep low. By default LOLE, on the spinning basis if there is one.
    pub objective: Option<String>,
}

impl Default for Maintenance {
    fn default() -> Self {
        Self {
            file: None,
            units: Selection::All(All::All),
            crews: None,
            limits: BTreeMap::new(),
            windows: BTreeMap::new(),
            objective: None,
        }
    }
}

/// Such as a dry year with little wind, for criteria to hold in.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Condition {
    pub series: BTreeMap<String, Name>,
    pub load_scale: f64,
}

impl Default for Condition {
    fn default() -> Self {
        Self { series: BTreeMap::new(), load_scale: 1.0 }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Horizon {
    /// The year that the system's load is for.
    pub first_year: Option<i32>,
    pub last_year: Option<i32>,
    /// The one that every command but `expand` studies. By default the first.
    pub year: Option<i32>,
    /// A fraction a year.
    pub load_growth: f64,
    /// A factor for each year, on top of that.
    pub load_factors: Vec<f64>,
    /// A fraction a year. Candidates need one.
    pub discount_rate: Option<f64>,
    /// The random years in which fleets are compared. Ten times as many without commitment.
    pub sample_years: u32,
    /// The most fleets that are simulated. If there are no more than this in all, each one is.
    pub max_fleets: u32,
    /// Cost each fleet's production under the economic model, whatever `commitment.model` is. By default, if
    /// the units have minimum outputs or ramps.
    pub economic_costs: Option<bool>,
}

impl Default for Horizon {
    fn default() -> Self {
        Self {
            first_year: None,
            last_year: None,
            year: None,
            load_growth: 0.0,
            load_factors: Vec::new(),
            discount_rate: None,
            sample_years: 200,
            max_fleets: 400,
            economic_costs: None,
        }
    }
}

impl Horizon {
    /// The factor on the load in a year of the horizon.
    pub fn load_factor(&self, year: i32) -> f64 {
        let passed = year - self.first_year.unwrap_or(year);
        (1.0 + self.load_growth).powi(passed)
            * self.load_factors.get(passed as usize).unwrap_or(&1.0)
    }
}
