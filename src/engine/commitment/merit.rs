//! A year's merit order, with the units numbered by their rank in it.

use girante_model::{Hour, Scenario, System, Ticks, Unit, UnitIx, Watts, watts};
use index_vec::{IndexVec, index_vec};

use super::leads::Leads;
use super::requirement::Requirement;
use super::set::{Block, Blocks, ByRank, Rank, Set};
use crate::operating_plan::OperatingPlan;
use crate::processor::Processor;
use crate::sample::{Conditions, Switch, Timeline, Year};
use crate::storage::StorePlan;

pub struct MeritOrder<'a, B> {
    system: &'a System,
    /// Runs the hottest loops with the bit instructions that the processor turns out to have.
    pub processor: Processor,
    pub forecast: &'a Conditions,
    pub requirement: &'a Requirement,
    operating_plan: Option<&'a OperatingPlan>,
    pub store_plan: Option<&'a StorePlan>,
    pub covers_largest: bool,
    /// The reserve never adds more than this for the largest unit.
    pub most_for_largest: Watts,
    pub order: &'a [UnitIx],
    pub rank_of: IndexVec<UnitIx, Rank>,
    pub startup: ByRank<Ticks>,
    pub startups: Leads,
    pub turnarounds: Leads,
    /// How many units must run. They are the first.
    pub must_run: Rank,
    pub has_limits: bool,
    /// By rank, the limit that a unit's ramp sets to the reserve that it can deliver in time.
    responses: Vec<Watts>,
    pub has_response_limits: bool,
    /// By season, and then by block: the capacities, which are zero for a varying unit.
    steady: Vec<[Watts; Block::UNITS]>,
    /// By rank, the most that the steady units of all earlier ranks ever give.
    steady_ahead: Vec<Watts>,
    pub varying: Set<B>,
}

impl<'a, B: Blocks> MeritOrder<'a, B> {
    pub fn new(
        scenario: &'a Scenario,
        year: &'a Year,
        requirement: &'a Requirement,
        operating_plan: Option<&'a OperatingPlan>,
    ) -> Self {
        let units = &scenario.system.units;
        let forecast = &year.forecast;
        let order = scenario.system.merit_order_for(&year.drawn);
        let mut rank_of = index_vec![0; order.len()];
        for (rank, &unit) in order.iter().enumerate() {
            rank_of[unit] = rank;
        }
        let ranked = || order.iter().map(|&unit| &units[unit]);
        let startup = Vec::from_iter(ranked().map(|unit| unit.startup));
        let response = |unit: &Unit| scenario.response_mw(unit).map_or(Watts::MAX, watts);
        let responses = Vec::from_iter(ranked().map(response));
        let covers_largest = scenario.covers_largest();
        let varying = Set::empty(order.len());
        let blocks = varying.blocks().len();
        let mut merit = Self {
            system: &scenario.system,
            processor: Processor::detect(),
            forecast,
            requirement,
            operating_plan,
            store_plan: operating_plan.and_then(|plan| plan.stores.as_deref()),
            covers_largest,
            most_for_largest: if covers_largest { forecast.size_bound() } else { 0 },
            order,
            rank_of,
            startups: Leads::new(&startup, blocks),
            turnarounds: Leads::new(&Vec::from_iter(ranked().map(Unit::turnaround)), blocks),
            startup: ByRank::new(blocks, |rank| startup.get(rank).copied().unwrap_or(0)),
            must_run: ranked().take_while(|unit| unit.must_run).count(),
            has_limits: ranked().any(Unit::has_limits),
            has_response_limits: responses.iter().any(|&response| response < Watts::MAX),
            responses,
            steady: Vec::new(),
            steady_ahead: Vec::new(),
            varying,
        };
        merit.varying = merit.those(|unit| forecast.varies(unit));
        merit.list_steady_units();
        merit
    }

    fn list_steady_units(&mut self) {
        let seasons = 0..self.forecast.seasons();
        for season in seasons.clone() {
            let capacities = self.forecast.steady(season);
            let at = |rank: Rank| self.order.get(rank).map_or(0, |&unit| capacities[unit]);
            let of_block = |block: usize| std::array::from_fn(|bit| at(block * Block::UNITS + bit));
            self.steady.extend(self.varying.blocks().map(of_block));
        }
        let mut ahead = 0;
        for &unit in self.order {
            self.steady_ahead.push(ahead);
            ahead +=
                seasons.clone().map(|season| self.forecast.steady(season)[unit]).max().unwrap_or(0);
        }
    }

    #[inline(always)]
    pub fn steady(&self, season: u32, block: usize) -> &[Watts; Block::UNITS] {
        &self.steady[season as usize * self.varying.blocks().len() + block]
    }

    /// Of some units: the capacity of the varying ones, and the reserve that the others can deliver in time.
    #[inline(never)]
    pub fn other_sums(&self, hour: Hour, block: usize, units: Block) -> [Watts; 2] {
        let varying = (units & self.varying[block]).ranks(block);
        let capacities = self.steady(self.forecast.season(hour) as u32, block);
        let responding = if self.has_response_limits { units } else { Block::EMPTY };
        let response = |rank: Rank| self.response(rank, capacities[rank % Block::UNITS]);
        [
            varying.map(|rank| self.capacity(rank, hour)).sum(),
            responding.ranks(block).map(response).sum(),
        ]
    }

    #[inline(always)]
    pub fn must_run_in(&self, block: usize) -> Block {
        Block::before(self.must_run, block)
    }

    /// The reserve that a unit can deliver in time, while it has this capacity.
    pub fn response(&self, rank: Rank, capacity: Watts) -> Watts {
        (capacity - self.unit(rank).min_output).clamp(0, self.responses[rank])
    }

    #[inline(always)]
    pub fn has_operating_plan(&self) -> bool {
        self.operating_plan.is_some()
    }

    /// The units of a block that the operating plan runs in an hour.
    #[inline(always)]
    pub fn planned(&self, hour: Hour, block: usize) -> Block {
        self.operating_plan.map_or(Block::EMPTY, |plan| Block(plan.units_in(hour, block)))
    }

    #[inline(always)]
    pub fn is_planned(&self, rank: Rank, hour: Hour) -> bool {
        self.operating_plan.is_some_and(|plan| plan.runs(rank, hour))
    }

    pub fn unit(&self, rank: Rank) -> &'a Unit {
        &self.system.units[self.order[rank]]
    }

    /// The rank of a unit's full capacity state. Its others follow it.
    pub fn whole(&self, rank: Rank) -> Rank {
        rank - self.unit(rank).level
    }

    pub fn capacity_states(&self, rank: Rank) -> impl Iterator<Item = Rank> {
        self.system
            .capacity_states(self.order[rank])
            .map(|capacity_state| self.rank_of[capacity_state])
    }

    pub fn no_units(&self) -> Set<B> {
        Set::empty(self.order.len())
    }

    pub fn those(&self, holds: impl Fn(UnitIx) -> bool) -> Set<B> {
        let mut set = self.no_units();
        self.order.iter().enumerate().for_each(|(rank, &unit)| set.set(rank, holds(unit)));
        set
    }

    #[inline(never)]
    pub fn capacity(&self, rank: Rank, hour: Hour) -> Watts {
        self.forecast.capacity(self.order[rank], hour)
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

    /// The part of the reserve that the stores leave to the units. If negative, they have so much
    /// left for the largest unit.
    #[inline]
    fn reserve_beyond_stores(&self, hour: Hour) -> Watts {
        self.requirement.reserve[hour]
            - self.store_plan.map_or(0, |stores| stores.totals_in(hour).headroom)
    }

    /// The part of [`largest`](Self::largest) that the stores leave to the units.
    #[inline]
    pub fn largest_on_units(&self, hour: Hour, has: impl Fn(Rank) -> bool) -> Watts {
        (self.largest(hour, has) + self.reserve_beyond_stores(hour).min(0)).max(0)
    }

    /// All the reserve that these units must carry.
    pub fn reserve_on_units(&self, hour: Hour, has: impl Fn(Rank) -> bool) -> Watts {
        (self.largest(hour, has) + self.reserve_beyond_stores(hour)).max(0)
    }

    /// Whether a unit that can be there in this hour is needed, whichever others can.
    pub fn always_needs(&self, rank: Rank, hour: Hour) -> bool {
        match self.operating_plan {
            Some(plan) => plan.runs(rank, hour),
            None => self.steady_ahead[rank] < self.requirement.net[hour],
        }
    }

    /// Starts a timeline with these units on.
    pub fn begin(&self, timeline: &mut Timeline, on: &Set<B>) {
        timeline.initial.clear();
        timeline.initial.extend(self.rank_of.iter().map(|&rank| on.contains(rank)));
    }

    /// Notes the switches that turn the units `on` into the units `next`. All units leave before any
    /// joins, each in the order of their ranks.
    #[inline(always)]
    pub fn switch(&self, switches: &mut Vec<Switch>, time: Ticks, on: &mut Set<B>, next: &Set<B>) {
        let order = self.order;
        let mut block = on.skip_same(next, 0);
        let first = block;
        while block < on.blocks().end {
            for rank in (on[block] - next[block]).ranks(block) {
                switches.push(Switch::new(time, order[rank], false));
            }
            block = on.skip_same(next, block + 1);
        }
        block = first;
        while block < on.blocks().end {
            for rank in (next[block] - on[block]).ranks(block) {
                switches.push(Switch::new(time, order[rank], true));
            }
            on[block] = next[block];
            block = on.skip_same(next, block + 1);
        }
    }
}
