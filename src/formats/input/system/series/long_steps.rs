//! Profiles with a row for each day or week, as inflows and level bands are published.
//!
//! The first row begins with the load's first hour, and a value holds for all of its row.

use chrono::TimeDelta;
use girante_model::Calendar;

use crate::input::reading::dates::Stamp;
use crate::input::reading::table::Table;

const STEPS: [(&str, usize); 2] = [("day", 24), ("week", Calendar::WEEK_H)];
/// The rows may end so many hours before the year does, as 52 weeks do in a leap year.
const MOST_SHORT_H: usize = 48;

pub struct LongSteps {
    /// `day` or `week`.
    name: &'static str,
    pub step_h: usize,
    rows: usize,
    /// If the rows are dated.
    start: Option<Stamp>,
}

/// The column `day` or `week`, if it numbers the rows from 1. Any other of that name is a profile.
pub fn key_column(table: &Table<'_>) -> Option<(&'static str, usize)> {
    let has_other_key =
        ["month", "hour_of_day", "hour", "load_mw"].iter().any(|&column| table.has(column));
    let counts_rows = |&(column, _): &(&str, usize)| {
        let number = |text: &str| text.strip_suffix(".0").unwrap_or(text).parse::<usize>().ok();
        table.rows().zip(1..).all(|(row, place)| row.text(column).and_then(number) == Some(place))
    };
    STEPS.into_iter().find(counts_rows).filter(|_| !has_other_key && table.row_count() > 1)
}

impl LongSteps {
    /// The outer `None` is a fault. The inner one is a table with shorter steps.
    pub fn of(table: &Table<'_>) -> Option<Option<Self>> {
        let rows = table.row_count();
        if !table.has("timestamp") || rows > Calendar::MAX_HOURS / 24 {
            let steps = key_column(table).filter(|_| !table.has("timestamp"));
            return Some(steps.map(|(name, step_h)| Self { name, step_h, rows, start: None }));
        }
        let stamps = table.read_rows(|row| row.required_date("timestamp"))?;
        let is_apart = |place: usize, step_h: usize| {
            stamps[place].time - stamps[place - 1].time == TimeDelta::hours(step_h as i64)
        };
        let Some((name, step_h)) = STEPS.into_iter().find(|step| rows > 1 && is_apart(1, step.1))
        else {
            return Some(None);
        };
        if let Some((row, place)) =
            table.rows().zip(0..).skip(1).find(|&(_, place)| !is_apart(place, step_h))
        {
            let [found, before] = [stamps[place].time, stamps[place - 1].time];
            return row.error(format!(
                "`timestamp` is {found}, but rows must be a {name} apart, and the one before is {before}"
            ));
        }
        Some(Some(Self { name, step_h, rows, start: Some(stamps[0]) }))
    }

    /// A value for each hour of the longest year. The last row goes on to its end.
    pub fn hourly(&self, values: &[f64]) -> Vec<f64> {
        (0..Calendar::MAX_HOURS)
            .map(|hour| values[(hour / self.step_h).min(self.rows - 1)])
            .collect()
    }

    /// The calendar of dated days, which are matched to a dated `load` by date. The error says why the rows do
    /// not suit the load.
    pub fn dates(&self, load: &Calendar) -> Result<Option<Calendar>, String> {
        let start = self.start.map(|start| start.time.date().and_time(load.date(0).time()));
        let [here, there] = [start.unwrap_or(load.date(0)), load.date(0)]
            .map(|date| date.format("%-d %B").to_string());
        let misfit = self.misfit(load.hours());
        match start.filter(|_| self.step_h == 24 && load.is_dated()) {
            // The last row may go on for a day.
            Some(start) => {
                let hours =
                    (self.rows * 24 + 24 * usize::from(here == there)).min(Calendar::MAX_HOURS);
                Ok(Some(Calendar::new(Some(start), hours, false)))
            }
            None if here != there => Err(format!(
                "the first {} starts on {here}, but the load starts on {there}",
                self.name
            )),
            None => misfit.map_or(Ok(None), Err),
        }
    }

    /// Why the rows do not suit a year of so many hours, if they do not.
    fn misfit(&self, year_h: usize) -> Option<String> {
        let covered_h = self.rows * self.step_h;
        let is_short = covered_h + MOST_SHORT_H.min(self.step_h) < year_h;
        // One more row is welcome: 366 days or 53 weeks serve any year.
        let is_long = covered_h >= year_h + 2 * self.step_h;
        (is_short || is_long).then(|| {
            let (name, rows, needed) = (self.name, self.rows, year_h.div_ceil(self.step_h));
            format!("there are {rows} {name}s here, but the load's {year_h} hours make {needed}")
        })
    }
}
