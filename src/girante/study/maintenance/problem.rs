//! The outages to place, and what stands in their way.

use std::collections::HashMap;
use std::ops::Range;

use girante_model::error::{Place, Result};
use girante_model::ordering::Order;
use girante_model::{Calendar, Index, Measure, Part, Scenario, Ticks, UnitIx, WEEK, Watts};

pub struct Problem<'a> {
    pub scenario: &'a Scenario,
    pub objective: Index,
    /// The whole ones of the shortest year.
    pub weeks: usize,
    /// By falling capacity.
    pub jobs: Vec<Job>,
    /// The weeks that each fixed outage of a unit touches.
    pub fixed: Vec<(UnitIx, Range<usize>)>,
    /// By week, the units that are planned to be away at its middle, for whatever reason.
    pub away: Vec<Vec<UnitIx>>,
    /// By crew limit and by week, how many more units may be out.
    pub room: Vec<Vec<usize>>,
}

pub struct Job {
    pub unit: UnitIx,
    pub capacity: Watts,
    pub weeks: usize,
    /// The weeks, from 0, in which it may begin.
    pub starts: Vec<usize>,
    /// The positions of the crew limits that count it.
    pub limits: Vec<usize>,
    pub has_windows: bool,
}

impl Job {
    pub fn span(&self, start: usize) -> Range<usize> {
        start..start + self.weeks
    }

    /// The capacity times the duration, in watt-weeks. It is at least 1.
    pub fn size(&self) -> i64 {
        self.capacity.max(1) * self.weeks as i64
    }
}

impl<'a> Problem<'a> {
    pub fn new(scenario: &'a Scenario) -> Result<Self> {
        let system = &scenario.system;
        let wanted = &scenario.overhauls;
        let refuse = |cause: String| Err(Place::whole(&scenario.name).fault(cause).into());
        let objective = wanted
            .objective
            .clone()
            .unwrap_or(Index::new(scenario.operated_basis(), Measure::Lole));
        if let Some(obstacle) = objective.obstacle(scenario) {
            return refuse(format!("`maintenance.objective` cannot be `{objective}`: {obstacle}"));
        }
        let weeks = system
            .chronologies
            .iter()
            .fold(usize::MAX, |least, one| least.min(one.calendar.hours() / Calendar::WEEK_H));
        let first = &system.chronologies[0];
        let units = system.whole_units().map(|(index, unit)| (unit.id.as_str(), index));
        let units: HashMap<&str, UnitIx> = units.collect();
        let find = |id: &str| units.get(id).or_else(|| units.get(id.strip_suffix("#1")?)).copied();

        let bookings = system.bookings.iter().filter(|booking| !booking.is_branch);
        let fixed: Vec<(UnitIx, Range<usize>)> = bookings
            .filter_map(|booking| Some((find(&booking.id)?, booking)))
            .flat_map(|(unit, booking)| {
                let weeks = move |[start, end]: [Ticks; 2]| {
                    (unit, (start / WEEK) as usize..((end + WEEK - 1) / WEEK) as usize)
                };
                booking.times(&first.calendar, system.has_year()).map(weeks)
            })
            .collect();
        let units_out = |counts: &dyn Fn(UnitIx, usize) -> bool, week: usize| {
            system
                .whole_units()
                .map(|(unit, _)| unit)
                .filter(|&unit| counts(unit, week))
                .collect::<Vec<_>>()
        };
        let is_booked = |unit: UnitIx, week: usize| {
            fixed.iter().any(|(other, weeks)| *other == unit && weeks.contains(&week))
        };
        let is_away_in = |unit: UnitIx, times: Range<Ticks>| {
            first.planned.maintenance.iter().any(|window| {
                window.component == unit && window.start < times.end && times.start < window.end
            })
        };
        let is_away = |unit: UnitIx, week: usize| {
            let middle = week as Ticks * WEEK + WEEK / 2;
            is_away_in(unit, middle..middle + 1)
        };
        let booked: Vec<Vec<UnitIx>> = (0..weeks).map(|week| units_out(&is_booked, week)).collect();
        let room = wanted.limits.iter().map(|limit| {
            let counts = |unit: &&UnitIx| limit.units.contains(&system.units[**unit].id);
            booked
                .iter()
                .map(|out| limit.most.saturating_sub(out.iter().filter(counts).count()))
                .collect()
        });

        let mut jobs = Vec::new();
        for job in &wanted.jobs {
            let is_due = |&unit: &UnitIx| {
                system.units[unit].maintenance_weeks > 0
                    && fixed.iter().all(|&(other, _)| other != unit)
            };
            let Some(unit) = find(&job.unit).filter(is_due) else { continue };
            let length = system.units[unit].maintenance_weeks;
            let is_allowed = |&start: &usize| {
                let holds =
                    |&[first, last]: &[usize; 2]| first <= start + 1 && start + length <= last;
                job.windows.as_ref().is_none_or(|windows| windows.iter().any(holds))
                    && !is_away_in(unit, times(start..start + length))
            };
            jobs.push(Job {
                unit,
                capacity: system.units[unit].installed(),
                weeks: length,
                starts: (0..(weeks + 1).saturating_sub(length)).filter(is_allowed).collect(),
                limits: (0..wanted.limits.len())
                    .filter(|&limit| wanted.limits[limit].units.contains(&job.unit))
                    .collect(),
                has_windows: job.windows.is_some(),
            });
        }
        if jobs.is_empty() {
            return refuse("has no maintenance to place; give `maintenance_weeks` to units that have no row in the maintenance table".to_owned());
        }
        jobs.order_by_key(|job| -job.capacity);
        let away = (0..weeks).map(|week| units_out(&is_away, week)).collect();
        let room = room.collect();
        Ok(Self { scenario, objective, weeks, jobs, fixed, away, room })
    }

    /// The scenario with an outage for each job that has a start.
    pub fn scenario_with(&self, starts: &[Option<usize>]) -> Scenario {
        let mut scenario = self.scenario.clone();
        for (job, start) in
            self.jobs.iter().zip(starts).filter_map(|(job, &start)| Some((job, start?)))
        {
            let Range { start, end } = times(job.span(start));
            (0..scenario.system.chronologies.len()).for_each(|chronology| {
                scenario.system.take_out(chronology, Part::Unit(job.unit), [start, end])
            });
        }
        scenario
    }
}

fn times(weeks: Range<usize>) -> Range<Ticks> {
    weeks.start as Ticks * WEEK..weeks.end as Ticks * WEEK
}
