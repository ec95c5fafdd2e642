//! Profiles, and the sets of alternatives that each year draws them from.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Calendar, UnitIx};

/// Values that vary through the year.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Profile {
    /// One for each hour of the longest year that it can come with. Variants of a scenario share them.
    Hourly(Arc<[f64]>),
    /// The same for years without a 29 February, and for those with one.
    ByLeapDay([Arc<[f64]>; 2]),
    Monthly(Box<[f64; 12]>),
    /// By month, then by hour of the day.
    Seasonal(Box<[[f64; 24]; 12]>),
}

impl Profile {
    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        match self {
            Self::Hourly(values) => Self::Hourly(values.iter().copied().map(change).collect()),
            Self::ByLeapDay(both) => Self::ByLeapDay(
                both.each_ref().map(|values| values.iter().copied().map(&change).collect()),
            ),
            Self::Monthly(values) => Self::Monthly(Box::new(values.map(change))),
            Self::Seasonal(values) => Self::Seasonal(Box::new(values.map(|day| day.map(&change)))),
        }
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        let parts: [&[f64]; 2] = match self {
            Self::Hourly(values) => [values, &[]],
            Self::ByLeapDay([common, leap]) => [common, leap],
            Self::Monthly(values) => [values.as_slice(), &[]],
            Self::Seasonal(values) => [values.as_flattened(), &[]],
        };
        parts.into_iter().flatten().copied()
    }

    #[inline]
    pub fn at(&self, calendar: &Calendar, hour: usize) -> f64 {
        match self {
            Self::Hourly(values) => values[hour],
            Self::ByLeapDay(both) => both[usize::from(calendar.has_leap_day())][hour],
            Self::Monthly(values) => values[calendar.month_and_hour(hour).0],
            Self::Seasonal(values) => {
                let (month, hour_of_day) = calendar.month_and_hour(hour);
                values[month][hour_of_day]
            }
        }
    }
}

/// Names a profile, whichever alternative of its set is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ProfileIx {
    pub set: usize,
    pub column: usize,
}

impl ProfileIx {
    /// `drawn` holds the alternative of each set.
    #[inline]
    pub fn of<'a>(self, sets: &'a [SeriesSet], drawn: &[usize]) -> &'a Profile {
        &sets[self.set].alternatives[drawn[self.set]].profiles[self.column]
    }
}

/// Profiles that are drawn together, such as the hydrology of every basin.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SeriesSet {
    /// Absent for the profiles that are the same every year.
    pub name: Option<String>,
    pub profile_names: Vec<String>,
    /// Their probabilities add up to 1.
    pub alternatives: Vec<Alternative>,
}

impl SeriesSet {
    /// Gives one alternative all of the probability.
    pub fn fix(&mut self, name: &str) {
        self.alternatives.iter_mut().for_each(|one| one.probability = f64::from(one.name == name));
    }

    /// Whether more than one of its alternatives can be drawn.
    pub fn has_choice(&self) -> bool {
        self.alternatives.iter().filter(|one| one.probability > 0.0).count() > 1
    }

    /// The first of the likeliest alternatives.
    pub fn likeliest(&self) -> usize {
        let alternatives = self.alternatives.iter().enumerate().rev();
        alternatives
            .max_by(|a, b| a.1.probability.total_cmp(&b.1.probability))
            .map_or(0, |(position, _)| position)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Alternative {
    pub name: String,
    pub probability: f64,
    /// In the order of the set's `profile_names`.
    pub profiles: Vec<Profile>,
    /// Replaces the system's merit order. At most one set has any.
    pub merit_order: Option<Vec<UnitIx>>,
}
