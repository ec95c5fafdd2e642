//! A table of profiles: by month, by hour of the day, by both, or by week, day or hour of the year.

use chrono::{NaiveDateTime, TimeDelta};
use girante_model::error::Place;
use girante_model::{Calendar, HOUR, Profile};

use super::hours::Hours;
use super::long_steps::{self, LongSteps};
use crate::input::reading::dates::Stamp;
use crate::input::reading::reader::Reader;
use crate::input::reading::row::Row;
use crate::input::reading::table::Table;

const KEYS: [&str; 5] = ["month", "hour_of_day", "timestamp", "hour", "load_mw"];

type Column = (Profile, Extremes);

/// The least and the greatest value of a profile. What they may be depends on its use.
pub struct Extremes(pub [(f64, Place); 2]);

impl Extremes {
    pub fn of<'t>(values: impl Iterator<Item = (f64, Row<'t>)>) -> Option<Self> {
        let both = values.map(|value| [value; 2]).reduce(|[low, high], [value, _]| {
            [if value.0 < low.0 { value } else { low }, if value.0 > high.0 { value } else { high }]
        })?;
        Some(Self(both.map(|(value, row)| (value, row.place()))))
    }

    pub fn widen(&mut self, other: &Self) {
        for ((known, new), sign) in self.0.iter_mut().zip(&other.0).zip([-1.0, 1.0]) {
            if sign * new.0 > sign * known.0 {
                known.clone_from(new);
            }
        }
    }
}

/// What a table that runs through the year must have in common with the load.
pub struct Length {
    steps: Steps,
    place: Place,
}

enum Steps {
    Hours(Hours),
    Long(LongSteps),
}

/// The names of the table's profiles.
pub fn names(table: &Table<'_>) -> Vec<String> {
    let long_key = long_steps::key_column(table).map(|(column, _)| column);
    let is_profile = |&column: &&str| !KEYS.contains(&column) && Some(column) != long_key;
    table.columns().filter(is_profile).map(str::to_owned).collect()
}

/// The profiles called `names`, in that order.
pub fn read(table: &Table<'_>, names: &[String]) -> Option<(Vec<Column>, Option<Length>)> {
    if table.row_count() == 0 {
        return table.reader.error(table.place(), "no rows follow the header");
    }
    let columns = table.numbers(names, -1e12..=1e12)?;
    let is_seasonal = table.has("month") || table.has("hour_of_day");
    let (row_at, length) = if is_seasonal {
        (Some(seasonal_rows(table)?), None)
    } else {
        let steps = match LongSteps::of(table)? {
            Some(long) => Steps::Long(long),
            None => Steps::Hours(Hours::of(table)?),
        };
        (None, Some(Length { steps, place: table.place() }))
    };
    let profile = |values: Vec<f64>| {
        let extremes = Extremes::of(values.iter().copied().zip(table.rows()))?;
        let profile = match row_at {
            Some(row_at) if table.has("hour_of_day") => {
                Profile::Seasonal(Box::new(row_at.map(|day| day.map(|row| values[row]))))
            }
            Some(row_at) => Profile::Monthly(Box::new(row_at.map(|day| values[day[0]]))),
            None => Profile::Hourly(match &length.as_ref()?.steps {
                Steps::Hours(hours) => hours.means(values).into(),
                Steps::Long(long) => long.hourly(&values).into(),
            }),
        };
        Some((profile, extremes))
    };
    Some((columns.into_iter().map(profile).collect::<Option<_>>()?, length))
}

/// The row that holds each month and hour of the day.
fn seasonal_rows(table: &Table<'_>) -> Option<[[usize; 24]; 12]> {
    if let Some(column) = ["hour", "timestamp"].into_iter().find(|column| table.has(column)) {
        let cause = format!(
            "`{column}` marks a row for each hour of the year, so it cannot go with `month` or \
             `hour_of_day`; the hours of a day are `hour_of_day`, from 0 to 23"
        );
        return table.reader.error(table.place(), cause);
    }
    let mut row_at = [[None; 24]; 12];
    for (position, row) in table.rows().enumerate() {
        // Without a key column, a row holds for all of that key's values.
        let covered = |column: &str, first: u32, last: u32| {
            if !table.has(column) {
                return Some(0..=(last - first) as usize);
            }
            let offset = (row.required_whole(column, first..=last)? - first) as usize;
            Some(offset..=offset)
        };
        let months = covered("month", 1, 12)?;
        let hours = covered("hour_of_day", 0, 23)?;
        for cell in row_at[months].iter_mut().flat_map(|day| &mut day[hours.clone()]) {
            if cell.replace(position).is_some() {
                return row.error("an earlier row has the same `month` and `hour_of_day`");
            }
        }
    }
    if let Some(missing) = row_at.as_flattened().iter().position(Option::is_none) {
        let keys = [("month", missing / 24 + 1), ("hour_of_day", missing % 24)];
        let keys = keys.iter().filter(|(column, _)| table.has(column));
        let keys: Vec<_> = keys.map(|(column, value)| format!("`{column}` {value}")).collect();
        return table.reader.error(table.place(), format!("no row has {}", keys.join(" and ")));
    }
    Some(row_at.map(|day| day.map(Option::unwrap_or_default)))
}

impl Length {
    /// `offset` is that of the load's timestamps.
    pub fn check(&self, reader: &Reader, load: &Calendar, offset: Option<TimeDelta>) {
        match &self.steps {
            Steps::Hours(hours) => self.check_hours(hours, reader, load, offset),
            Steps::Long(long) => self.check_long_steps(long, reader, load),
        }
    }

    fn check_long_steps(&self, long: &LongSteps, reader: &Reader, load: &Calendar) {
        let [here, there] = [long.start.map_or(load.date(0), |start| start.time), load.date(0)]
            .map(|date| date.format("%-d %B").to_string());
        let other_start = (here != there).then(|| {
            format!("the first {} starts on {here}, but the load starts on {there}", long.name)
        });
        if let Some(cause) = long.misfit(load.hours()).or(other_start) {
            reader.refuse(self.place.clone(), cause);
        }
    }

    fn check_hours(
        &self,
        hours: &Hours,
        reader: &Reader,
        load: &Calendar,
        offset: Option<TimeDelta>,
    ) {
        // The year may differ, as alternatives are often historical years.
        let [here, there] =
            [hours.start.map_or(load.date(0), |start| start.on_clock(offset)), load.date(0)]
                .map(day_and_time);
        if hours.count != load.hours() {
            let cause = format!(
                "the series are of unequal length: {} rows here and {} in the load; a profile has a \
                 row for each hour of the load, or a `month` or `hour_of_day` column, or a `day` or \
                 `week` that counts from 1",
                hours.count,
                load.hours()
            );
            reader.refuse(self.place.clone(), cause);
        } else if here != there {
            reader.refuse(
                self.place.clone(),
                format!("the profiles start on {here}, but the load starts on {there}"),
            );
        } else if let Some(start) = hours.start.filter(|_| load.is_dated()) {
            let last = load.end() - HOUR;
            let own = Stamp { time: hours.date(last), ..start };
            let [here, there] = [own.on_clock(offset), load.date(last)].map(day_and_time);
            if here != there {
                reader.warn(self.place.clone(), format!("only one of this table and the load has a 29 February; they are matched row by row, so {here} here goes with {there} there"));
            }
        }
    }
}

pub fn day_and_time(date: NaiveDateTime) -> String {
    date.format("%-d %B at %H:%M").to_string()
}
