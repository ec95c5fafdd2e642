//! Which years are logged hour by hour.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::str::FromStr;

use girante_model::error::{Error, Place};
use girante_model::{Method, SimulationSettings};

use super::YearRecord;
use crate::indices::Basis;

/// The years whose trajectories and transitions a result holds.
///
/// It parses from, and prints as, `worst:N`, `first:N`, `years:3,17`, `shortfall`, `all` or `none`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trajectories {
    /// This many, with the most unserved energy on the spinning basis, or else the static one.
    Worst(u32),
    /// This many, from year 0.
    First(u32),
    /// These, counted from 0.
    Years(Vec<u32>),
    /// Every year with a shortfall on any basis.
    Shortfall,
    /// Every year.
    All,
    /// No year.
    None,
}

impl Default for Trajectories {
    fn default() -> Self {
        Self::Worst(10)
    }
}

impl Trajectories {
    #[doc(hidden)]
    pub fn check(&self, settings: &SimulationSettings) -> Result<(), Error> {
        if settings.method != Method::Sequential && ![Self::None, Self::default()].contains(self) {
            return Err(Place::whole("--trajectories")
                .fault(
                    "only the sequential method has any; set `simulation.method` to \"sequential\"",
                )
                .into());
        }
        let most = settings.years.unwrap_or(settings.max_years);
        if let Self::Years(list) = self
            && let Some(year) = list.iter().find(|&&year| year >= most)
        {
            return Err(Place::whole("--trajectories")
                .fault(format!("there is no year {year}: years run from 0 to {}", most - 1))
                .into());
        }
        Ok(())
    }
}

impl std::fmt::Display for Trajectories {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Worst(count) => write!(f, "worst:{count}"),
            Self::First(count) => write!(f, "first:{count}"),
            Self::Years(list) => {
                write!(f, "years:{}", Vec::from_iter(list.iter().map(u32::to_string)).join(","))
            }
            Self::Shortfall => f.write_str("shortfall"),
            Self::All => f.write_str("all"),
            Self::None => f.write_str("none"),
        }
    }
}

impl FromStr for Trajectories {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let number = |text: &str| text.trim().parse::<u32>().ok();
        let parsed = match text.split_once(':') {
            Some(("worst", count)) => number(count).map(Self::Worst),
            Some(("first", count)) => number(count).map(Self::First),
            Some(("years", list)) => {
                list.split(',').map(number).collect::<Option<_>>().map(Self::Years)
            }
            None if text == "shortfall" => Some(Self::Shortfall),
            None if text == "all" => Some(Self::All),
            None if text == "none" => Some(Self::None),
            _ => None,
        };
        let cause = "expected worst:N, first:N, years:3,17, shortfall, all or none";
        parsed.ok_or_else(|| Place::whole(text).fault(cause).into())
    }
}

/// Watches the years go by, and keeps those that the rule may want.
pub struct Selection<'a> {
    rule: &'a Trajectories,
    /// The least bad first.
    kept: BTreeSet<([u64; 2], Reverse<u32>)>,
}

impl<'a> Selection<'a> {
    pub fn new(rule: &'a Trajectories) -> Self {
        Self { rule, kept: BTreeSet::new() }
    }

    pub fn consider(&mut self, record: &YearRecord) {
        let spinning = record.bases.iter().find(|record| record.basis == Basis::Spinning);
        let totals = &spinning.unwrap_or(&record.bases[0]).totals;
        // Numbers that are not negative sort as their bits do.
        let entry =
            ([totals.unserved_mwh, totals.marginal_h].map(f64::to_bits), Reverse(record.number));
        match *self.rule {
            Trajectories::Worst(count) if self.kept.len() < count as usize => {
                self.kept.insert(entry);
            }
            Trajectories::Worst(_) if self.kept.first().is_some_and(|&least| least < entry) => {
                self.kept.pop_first();
                self.kept.insert(entry);
            }
            Trajectories::Shortfall
                if record.bases.iter().any(|basis| !basis.events.is_empty()) =>
            {
                self.kept.insert(entry);
            }
            _ => {}
        }
    }

    /// The years below this are logged as they are simulated.
    pub fn logged_at_once(&self) -> u32 {
        match *self.rule {
            Trajectories::First(count) => count,
            Trajectories::All => u32::MAX,
            _ => 0,
        }
    }

    /// The years to replay and log at the end, rising.
    pub fn chosen(&self) -> Vec<u32> {
        let chosen: BTreeSet<u32> = match self.rule {
            Trajectories::Years(list) => list.iter().copied().collect(),
            _ => self.kept.iter().map(|&(_, Reverse(number))| number).collect(),
        };
        chosen.into_iter().collect()
    }
}
