//! What planning studies choose among: candidates to build, and maintenance to place.

use std::collections::HashSet;

use chrono::NaiveDateTime;

use crate::{Calendar, Index, TableName, Ticks};

/// The life of a unit, a store or a branch. It serves from the one instant up to the other.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Service {
    pub commissioning: Option<When>,
    pub retirement: Option<When>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum When {
    /// The start of that year of the horizon.
    Year(i32),
    Date(NaiveDateTime),
}

impl When {
    /// Within the year of the horizon that has this `calendar` and begins in `year`, or at its ends.
    fn time(self, year: i32, calendar: &Calendar) -> Ticks {
        match self {
            Self::Year(own) => calendar.end() * Ticks::from(own > year),
            Self::Date(date) => {
                calendar.time_moved(date, calendar.year() - year).clamp(0, calendar.end())
            }
        }
    }
}

impl Service {
    /// The part of a year for which it serves.
    pub fn within(self, year: i32, calendar: &Calendar) -> [Ticks; 2] {
        let time = |when: Option<When>| Some(when?.time(year, calendar));
        [time(self.commissioning).unwrap_or(0), time(self.retirement).unwrap_or(calendar.end())]
    }
}

/// Something that can be built, in equal blocks.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub name: String,
    pub table: TableName,
    pub max_blocks: u16,
    pub max_blocks_per_year: u16,
    pub first_year: i32,
    /// Of a block: its investment as an annuity, and its fixed cost.
    pub cost_per_year: f64,
}

impl Candidate {
    /// The keys of a candidate that are not columns of its table.
    pub const KEYS: [&str; 6] = [
        "investment_cost",
        "lifetime_years",
        "fixed_cost_per_year",
        "max_blocks",
        "max_blocks_per_year",
        "first_year",
    ];

    /// The most blocks that can stand in a year of a horizon that begins in `first_year`.
    pub fn most_blocks(&self, first_year: i32, year: i32) -> u16 {
        let building_years = (year + 1 - first_year.max(self.first_year)).max(0) as u16;
        self.max_blocks.min(self.max_blocks_per_year.saturating_mul(building_years))
    }

    /// The id of a block's row. Blocks count from 1.
    pub fn block_id(&self, block: u16) -> String {
        format!("{}-{block}", self.name)
    }
}

/// The maintenance that is yet to be placed. Units go by their ids, which outlast a retirement.
#[derive(Clone, Debug, Default)]
pub struct Overhauls {
    pub jobs: Vec<Job>,
    pub limits: Vec<CrewLimit>,
    pub objective: Option<Index>,
}

#[derive(Clone, Debug)]
pub struct Job {
    pub unit: String,
    /// The first and last week, from 1, of each window in which it may be out. Absent for any week.
    pub windows: Option<Vec<[usize; 2]>>,
}

/// How many units of a group may be out in one week.
#[derive(Clone, Debug)]
pub struct CrewLimit {
    /// The key that sets it.
    pub key: String,
    pub units: HashSet<String>,
    pub most: usize,
}
