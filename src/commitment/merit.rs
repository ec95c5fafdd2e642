//! A year's merit order, with the units numbered by their rank in it.

use index_vec::{IndexVec, index_vec};

use super::requirement::Requirement;
use super::set::{Prefixes, Rank, Set};
use crate::model::{Hour, NEVER, Scenario, System, Ticks, Unit, UnitIx, Watts, watts};
use crate::operating_plan::OperatingPlan;
use crate::processor::Processor;
use crate::sample::{Conditions, Switch, Timeline, Year};

/// Each distinct time, rising and ending in `NEVER`, with the units that take at least as long.
pub type Leads<const W: usize> = Vec<(Ticks, Set<W>)>;

pub struct Merit<'a, const W: usize> {
    system: &'a System,
    /// Runs the hottest loops with the bit instructions that the processor turns out to have.
    pub processor: Processor,
    pub forecast: &'a Conditions,
    pub requirement: &'a Requirement,
    pub operating_plan: Option<&'a OperatingPlan>,
    pub covers_largest: bool,
    pub order: &'a [UnitIx],
    pub rank_of: IndexVec<UnitIx, Rank>,
    pub startups: Leads<W>,
    pub turnarounds: Leads<W>,
    /// How many units must run. They are the first.
    pub must_run: Rank,
    pub has_limits: bool,
    /// By season and rank, zero for a varying unit.
    pub steady: Vec<Vec<Watts>>,
    /// By season and rank, the reserve that a steady unit can deliver in time. Empty if no ramp limits that.
    pub steady_response: Vec<Vec<Watts>>,
    /// By rank, the limit that a unit's ramp sets to that.
    responses: Vec<Watts>,
    /// By rank, the most that the steady units of all earlier ranks ever give.
    steady_ahead: Vec<Watts>,
    prefixes: Prefixes<W>,
    pub varying: Set<W>,
}

impl<'a, const W: usize> Merit<'a, W> {
    pub fn new(
        scenario: &'a Scenario,
        year: &'a Year,
        requirement: &'a Requirement,
        operating_plan: Option<&'a OperatingPlan>,
    ) -> Self {
        let (units, forecast) = (&scenario.system.units, &year.forecast);
        let order = scenario.system.merit_order_for(&year.drawn);
        let mut rank_of = index_vec![0; order.len()];
        for (rank, &unit) in order.iter().enumerate() {
            rank_of[unit] = rank;
        }

        let startups = leads(order.iter().map(|&unit| units[unit].startup));
        let has_limits = units.iter().any(Unit::has_limits);
        let by_rank =
            |season: usize| order.iter().map(|&unit| forecast.steady(season)[unit]).collect();
        let steady: Vec<Vec<Watts>> = (0..forecast.seasons()).map(by_rank).collect();
        let peaks = (0..order.len())
            .map(|rank| steady.iter().fold(0, |peak, season| season[rank].max(peak)));
        let ahead = |sum: &mut Watts, next: Watts| Some(std::mem::replace(sum, *sum + next));
        let response =
            |&unit: &UnitIx| scenario.response_mw(&units[unit]).map_or(Watts::MAX, watts);
        let mut merit = Self {
            system: &scenario.system,
            operating_plan,
            steady_response: Vec::new(),
            responses: order.iter().map(response).collect(),
            turnarounds: if has_limits {
                leads(order.iter().map(|&unit| units[unit].turnaround()))
            } else {
                startups.clone()
            },
            must_run: order.iter().take_while(|&&unit| units[unit].must_run).count(),
            has_limits,
            processor: Processor::detect(),
            forecast,
            requirement,
            covers_largest: scenario.settings.reserve.largest_unit,
            order,
            rank_of,
            startups,
            steady_ahead: peaks.scan(0, ahead).collect(),
            prefixes: Prefixes::new(),
            steady,
            varying: (0..order.len()).filter(|&rank| forecast.varies(order[rank])).collect(),
        };
        if merit.responses.iter().any(|&response| response < Watts::MAX) {
            let of_season = |steady: &Vec<Watts>| {
                steady.iter().enumerate().map(|(rank, &own)| merit.response(rank, own)).collect()
            };
            merit.steady_response = merit.steady.iter().map(of_season).collect();
        }
        merit
    }

    /// The reserve that a unit can deliver in time, while it has this capacity.
    pub fn response(&self, rank: Rank, capacity: Watts) -> Watts {
        (capacity - self.unit(rank).min_output).clamp(0, self.responses[rank])
    }

    /// The units that the operating plan runs in an hour, and some ranks that no unit has.
    #[inline(always)]
    pub fn planned(&self, hour: Hour) -> Set<W> {
        self.operating_plan.map_or(Set::EMPTY, |plan| Set::from_words(*plan.units_in(hour)))
    }

    #[inline(always)]
    pub fn is_planned(&self, rank: Rank, hour: Hour) -> bool {
        self.operating_plan.is_some_and(|plan| plan.runs(rank, hour))
    }

    pub fn unit(&self, rank: Rank) -> &'a Unit {
        &self.system.units[self.order[rank]]
    }

    /// The rank of a unit's first form. Its others follow it.
    pub fn whole(&self, rank: Rank) -> Rank {
        rank - self.unit(rank).level
    }

    pub fn forms(&self, rank: Rank) -> Set<W> {
        self.ranks_of_forms(rank).collect()
    }

    pub fn ranks_of_forms(&self, rank: Rank) -> impl Iterator<Item = Rank> {
        self.system.forms(self.order[rank]).map(|form| self.rank_of[form])
    }

    pub fn those(&self, holds: impl Fn(UnitIx) -> bool) -> Set<W> {
        (0..self.order.len()).filter(|&rank| holds(self.order[rank])).collect()
    }

    #[inline(never)]
    pub fn capacity(&self, rank: Rank, hour: Hour) -> Watts {
        self.forecast.capacity(self.order[rank], hour)
    }

    /// The units with a rank below `cutoff`.
    #[inline]
    pub fn before(&self, cutoff: Rank) -> Set<W> {
        self.prefixes.before(cutoff)
    }

    /// What the reserve adds for the largest of the units with these ranks.
    #[inline]
    pub fn largest(&self, hour: Hour, has: impl Fn(Rank) -> bool) -> Watts {
        if self.covers_largest {
            self.forecast.largest(hour, 0, |unit| has(self.rank_of[unit]))
        } else {
            0
        }
    }

    /// Whether a unit that can be there in this hour is needed, whichever others can.
    pub fn always_needs(&self, rank: Rank, hour: Hour) -> bool {
        match self.operating_plan {
            Some(plan) => plan.runs(rank, hour),
            None => self.steady_ahead[rank] < self.requirement.net[hour],
        }
    }

    /// Starts a timeline with these units on.
    pub fn begin(&self, timeline: &mut Timeline, on: Set<W>) {
        timeline.initial.clear();
        timeline.initial.extend(self.rank_of.iter().map(|&rank| on.contains(rank)));
    }

    /// Notes the switches that turn the units `on` into the units `next`.
    #[inline(always)]
    pub fn switch(&self, switches: &mut Vec<Switch>, time: Ticks, on: &mut Set<W>, next: Set<W>) {
        let order = self.order;
        (*on - next).for_each(|rank| switches.push(Switch::new(time, order[rank], false)));
        (next - *on).for_each(|rank| switches.push(Switch::new(time, order[rank], true)));
        *on = next;
    }
}

/// `times` is by rank.
fn leads<const W: usize>(times: impl Iterator<Item = Ticks>) -> Leads<W> {
    let mut slowest_first: Vec<(Ticks, Rank)> = times.zip(0..).collect();
    slowest_first.sort_unstable_by(|a, b| b.cmp(a));
    let (mut leads, mut so_far) = (vec![(NEVER, Set::EMPTY)], Set::EMPTY);
    for alike in slowest_first.chunk_by(|a, b| a.0 == b.0) {
        so_far |= alike.iter().map(|&(_, rank)| rank).collect();
        leads.push((alike[0].0, so_far));
    }
    leads.reverse();
    leads
}
