//! `maintenance.csv` and `outages.csv`: when something is out.

use chrono::TimeDelta;
use girante_model::{
    Booking, Calendar, Chronology, HOUR, Ids, Named, Planned, Span, System, Ticks, WEEK, Window,
    hours, ticks,
};

use crate::input::reading::row::Row;
use crate::input::reading::table::Table;

/// Adds a table's rows to what is planned in each of the system's chronologies. `offset` is
/// that of the load's clock from UTC.
pub fn read(
    table: &Table<'_>,
    system: &System,
    offset: Option<TimeDelta>,
    is_foreseen: bool,
    plans: &mut [Planned],
) -> Option<Vec<Booking>> {
    table.require(&[if table.has("branch") { "branch" } else { "unit" }])?;
    table.require(if table.has("start") { &["end"] } else { &["first_week", "weeks"] })?;
    table.warn_of_others(&["unit", "branch", "first_week", "weeks", "start", "end"]);
    let ids = Ids::new(system);
    let calendars = || system.chronologies.iter().map(|one| &one.calendar);
    let longest = calendars().max_by_key(|calendar| calendar.end())?;
    let has_year = system.has_year();
    let add = |row: Row<'_>| {
        let span = span(row, longest, has_year, offset)?;
        let (unit, branch) = match (row.text("unit"), row.text("branch")) {
            (Some(id), None) => (Some(row.accept(ids.unit(id))?), None),
            (None, Some(id)) => (None, Some(row.accept(ids.branch(id))?)),
            _ => return row.error("name either a `unit` or a `branch`"),
        };
        let is_at_peak = |one: &Chronology| {
            let [start, end] = span.times(&one.calendar, has_year);
            (start..end).contains(&(one.peak_hour as Ticks * HOUR))
                && one.load_mw.iter().any(|&load| load < one.peak_mw())
        };
        if let Some(one) = system.chronologies.iter().find(|one| is_foreseen && is_at_peak(one)) {
            row.warn(format!(
                "this maintenance covers the year's peak load, in hour {}",
                one.peak_hour
            ));
        }
        for (calendar, plan) in calendars().zip(plans.iter_mut()) {
            let [start, end] = span.times(calendar, has_year).map(|time| time.min(calendar.end()));
            let of_units =
                if is_foreseen { &mut plan.maintenance } else { &mut plan.scripted_failures };
            match unit {
                _ if start >= end => {}
                Some(Named::Unit(unit)) => {
                    of_units.extend(system.capacity_states(unit).map(|component| Window {
                        component,
                        start,
                        end,
                    }))
                }
                Some(Named::Store(component)) => {
                    plan.store_outages.push(Window { component, start, end });
                    plan.store_maintenance.extend(is_foreseen.then_some(Window {
                        component,
                        start,
                        end,
                    }))
                }
                None => {
                    let window = branch.map(|component| Window { component, start, end });
                    plan.branch_outages.extend(window);
                    plan.branch_maintenance.extend(window.filter(|_| is_foreseen));
                }
            }
        }
        let id = row.text("unit").or(row.text("branch"))?.to_owned();
        Some(Booking { id, is_branch: branch.is_some(), span })
    };
    table.read_rows(add)
}

/// It must lie within `calendar`.
fn span(
    row: Row<'_>,
    calendar: &Calendar,
    has_year: bool,
    offset: Option<TimeDelta>,
) -> Option<Span> {
    let gives = |columns: [&str; 2]| columns.iter().any(|column| row.text(column).is_some());
    let span = match (gives(["first_week", "weeks"]), gives(["start", "end"])) {
        (true, false) => Span::Times(weeks(row, calendar)?),
        (false, true) if row.is_number("start") => {
            let hour =
                |column: &str| row.required_number(column, 0.0..=hours(calendar.end())).map(ticks);
            Span::Times(hour("start").zip(hour("end"))?.into())
        }
        (false, true) => {
            let stamps = <[_; 2]>::from(row.required_date("start").zip(row.required_date("end"))?);
            if offset.is_none() && stamps.iter().any(|stamp| stamp.offset.is_some()) {
                row.warn("the load has no offset from UTC, so the one here is dropped");
            }
            Span::Dates(stamps.map(|stamp| stamp.on_clock(offset)))
        }
        _ => return row.error("give either `first_week` and `weeks`, or `start` and `end`"),
    };
    let [start, end] = span.times(calendar, has_year);
    if end <= start {
        return row.error("`end`, the instant of return, must be after `start`");
    }
    if start < 0 || end > calendar.end() {
        let format = if has_year { "%Y-%m-%d %H:%M" } else { "%-d %B" };
        let [first, last] = [0, calendar.end()].map(|time| calendar.date(time).format(format));
        return row.error(format!(
            "this is not within the load's year, which runs from {first} to {last}"
        ));
    }
    Some(span)
}

fn weeks(row: Row<'_>, calendar: &Calendar) -> Option<[Ticks; 2]> {
    let in_year = calendar.hours().div_ceil(Calendar::WEEK_H) as u32;
    let first = row.required_whole("first_week", 1..=in_year);
    let weeks = row.required_whole("weeks", 1..=in_year)?;
    let last = first? + weeks - 1;
    if last > in_year {
        return row.error(format!(
            "this runs to week {last}, but the year has {in_year}; split it into two rows"
        ));
    }
    Some([Ticks::from(first? - 1) * WEEK, (Ticks::from(last) * WEEK).min(calendar.end())])
}
