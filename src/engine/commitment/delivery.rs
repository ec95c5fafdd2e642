//! Rule 11: adds to the units of rule 4, until the network can deliver the load and the reserve.

use girante_model::{Hour, Scenario, Ticks, Watts, megawatts, watts};

use super::branches::KnownOutages;
use super::merit::MeritOrder;
use super::priority_list::{Candidates, PriorityList, Taken};
use super::set::{Block, Blocks, Rank, Set};
use crate::network::Grid;
use crate::network::operation::{
    Deliverability, LargestUnits, NodalHour, NodalYear, PlacedReserve,
};
use crate::sample::Year;

/// The share of a unit's power that must relieve the shortage: in a first walk, and in two more if need be.
const LEAST_RELIEFS: [f64; 3] = [0.5, 0.1, 1e-6];
/// So many hours are kept, which is further than most look-aheads reach.
const KEPT_H: usize = 128;

pub struct Delivery<'a, B> {
    pub outages: KnownOutages<'a>,
    /// What the operator has added for the stores, each at its bus.
    pub for_stores: Vec<(usize, Watts)>,
    year: NodalYear<'a>,
    hours: Vec<KnownHour>,
    units: TakenByPlace<'a, B>,
    deliverability: Deliverability<'a>,
    reserve: PlacedReserve,
    /// By area: its largest unit, and the MW of its reserve that its units cannot carry.
    largest: Vec<LargestUnits>,
    lacking: Vec<f64>,
    /// By area, its units.
    in_area: Vec<Set<B>>,
    /// The areas in which some unit would help.
    helpful_areas: Vec<usize>,
}

#[derive(Clone, Default)]
struct KnownHour {
    hour: Option<Hour>,
    nodal: NodalHour,
    /// If every varying unit is taken.
    varying: PlaceTotals,
}

#[derive(Clone, Default)]
struct PlaceTotals {
    /// By bus.
    capacities: Vec<Watts>,
    /// By area, the reserve that its units can deliver in time.
    responses: Vec<Watts>,
}

/// Sums the units of one step after another. Few differ from each to the next.
struct TakenByPlace<'a, B> {
    merit: &'a MeritOrder<'a, B>,
    /// By rank.
    places: Vec<Place>,
    /// The steady units that are in `steady`, with the capacities of this season.
    counted: Set<B>,
    season: usize,
    steady: PlaceTotals,
    /// Of all the units of the last step.
    totals: PlaceTotals,
}

#[derive(Clone, Copy)]
struct Place {
    bus: usize,
    area: usize,
    min_output: Watts,
    /// The limit that its ramp sets to its part of its area's reserve.
    response: Watts,
}

impl Place {
    #[inline]
    fn response(&self, capacity: Watts) -> Watts {
        (capacity - self.min_output).clamp(0, self.response)
    }
}

impl PlaceTotals {
    fn clear(&mut self, year: &NodalYear<'_>) {
        for (totals, count) in
            [(&mut self.capacities, year.area_of.len()), (&mut self.responses, year.areas())]
        {
            totals.clear();
            totals.resize(count, 0);
        }
    }

    /// A `sign` of -1 takes the unit off.
    #[inline]
    fn add(&mut self, place: &Place, capacity: Watts, sign: Watts) {
        self.capacities[place.bus] += sign * capacity;
        self.responses[place.area] += sign * place.response(capacity);
    }
}

impl<B: Blocks> TakenByPlace<'_, B> {
    #[inline]
    fn sum(&mut self, year: &NodalYear<'_>, units: &Set<B>, hour: Hour, varying: &PlaceTotals) {
        let merit = self.merit;
        let season = merit.forecast.season(hour);
        if std::mem::replace(&mut self.season, season) != season {
            self.counted = merit.no_units();
            self.steady.clear(year);
        }
        self.totals.capacities.copy_from_slice(&varying.capacities);
        self.totals.responses.copy_from_slice(&varying.responses);
        for block in units.blocks() {
            let now = units[block] - merit.varying[block];
            let before = std::mem::replace(&mut self.counted[block], now);
            let capacities = merit.steady(season as u32, block);
            for (changed, sign) in [(now - before, 1), (before - now, -1)] {
                for rank in changed.ranks(block) {
                    self.steady.add(&self.places[rank], capacities[rank % Block::UNITS], sign);
                }
            }
            for rank in (merit.varying[block] - units[block]).ranks(block) {
                self.totals.add(&self.places[rank], merit.capacity(rank, hour), -1);
            }
        }
        self.totals
            .capacities
            .iter_mut()
            .zip(&self.steady.capacities)
            .for_each(|(all, steady)| *all += steady);
        self.totals
            .responses
            .iter_mut()
            .zip(&self.steady.responses)
            .for_each(|(all, steady)| *all += steady);
    }
}

impl<'a, B: Blocks> Delivery<'a, B> {
    pub fn new(
        scenario: &'a Scenario,
        grid: &'a Grid<'a>,
        merit: &'a MeritOrder<'a, B>,
        year: &Year,
    ) -> Self {
        let nodal_year = NodalYear::new(scenario, &year.drawn, merit.store_plan);
        let place = |rank: Rank| {
            let unit = merit.unit(rank);
            let bus = unit.bus_position();
            let response = scenario.area_response_mw(unit).map_or(Watts::MAX, watts);
            Place { bus, area: nodal_year.area_of[bus], min_output: unit.min_output, response }
        };
        let in_area = |area: usize| {
            merit.those(|unit| {
                nodal_year.area_of[scenario.system.units[unit].bus_position()] == area
            })
        };
        let mut none = PlaceTotals::default();
        none.clear(&nodal_year);
        Self {
            outages: KnownOutages::new(scenario, grid, year),
            for_stores: Vec::new(),
            hours: vec![KnownHour::default(); KEPT_H],
            units: TakenByPlace {
                merit,
                places: (0..merit.order.len()).map(place).collect(),
                counted: merit.no_units(),
                season: 0,
                steady: none.clone(),
                totals: none,
            },
            deliverability: Deliverability::new(grid, nodal_year.chronology),
            reserve: PlacedReserve::default(),
            largest: vec![LargestUnits::default(); nodal_year.areas()],
            lacking: vec![0.0; nodal_year.areas()],
            in_area: (0..nodal_year.areas()).map(in_area).collect(),
            helpful_areas: Vec::new(),
            year: nodal_year,
        }
    }

    /// For the step that begins at `start`. It has the units of rule 4, and no others.
    #[inline(never)]
    pub fn add_units(
        &mut self,
        priority_list: &PriorityList<'_, B>,
        taken: &mut Taken<B>,
        start: Ticks,
        candidates: &mut impl Candidates,
    ) {
        let correction = priority_list.raise.correction_in(taken.hour());
        self.check(taken, start, correction);
        taken.is_constrained = self.is_short();
        // In a problem of flows, a unit helps in full or not at all.
        let walks = if self.deliverability.is_flow_problem() { 1 } else { LEAST_RELIEFS.len() };
        for &least_relief in &LEAST_RELIEFS[..walks] {
            // A unit that helps one line may overload another, and then earlier units may help.
            while self.walk(priority_list, taken, (start, correction), least_relief, candidates) {}
        }
    }

    /// Goes down the merit order once, and takes the units that help. Gives whether there were any.
    #[inline]
    fn walk(
        &mut self,
        priority_list: &PriorityList<'_, B>,
        taken: &mut Taken<B>,
        (start, correction): (Ticks, Watts),
        least_relief: f64,
        candidates: &mut impl Candidates,
    ) -> bool {
        let (mut from, mut has_news) = (0, true);
        while self.is_short() {
            if has_news {
                self.find_helpful_areas(least_relief);
            }
            let Some(rank) = self.next_helper(taken, from, least_relief, candidates) else { break };
            priority_list.offer(taken, Block::number_of(rank), Block::only(rank), candidates);
            has_news = self.take_in(taken, rank, start, correction);
            from = rank + 1;
        }
        from > 0
    }

    #[inline]
    fn find_helpful_areas(&mut self, least_relief: f64) {
        let Deliverability { shortage, relief, .. } = &self.deliverability;
        self.helpful_areas.clear();
        self.helpful_areas.extend((0..self.lacking.len()).filter(|&area| self.lacking[area] > 0.0));
        for (&relief, area) in relief.iter().zip(&self.year.area_of) {
            if *shortage > 0.0 && relief >= least_relief && !self.helpful_areas.contains(area) {
                self.helpful_areas.push(*area);
            }
        }
    }

    #[inline]
    fn is_short(&self) -> bool {
        self.deliverability.shortage > 0.0 || self.lacking.iter().any(|&mw| mw > 0.0)
    }

    /// The first eligible unit from this rank on that would lower a shortage.
    #[inline]
    fn next_helper(
        &self,
        taken: &Taken<B>,
        from: Rank,
        least_relief: f64,
        candidates: &mut impl Candidates,
    ) -> Option<Rank> {
        let Deliverability { shortage, relief, .. } = &self.deliverability;
        for block in Block::number_of(from)..taken.units.blocks().end {
            let mut others = Block::EMPTY;
            self.helpful_areas.iter().for_each(|&area| others |= self.in_area[area][block]);
            others -= taken.units[block] | Block::before(from, block);
            if others.is_empty() {
                continue;
            }
            for rank in (others & candidates.possible(block)).ranks(block) {
                let place = &self.units.places[rank];
                let capacity = || self.units.merit.capacity(rank, taken.hour());
                let relieves =
                    *shortage > 0.0 && relief[place.bus] >= least_relief && capacity() > 0;
                let responds = self.lacking[place.area] > 0.0 && place.response(capacity()) > 0;
                if (relieves || responds) && candidates.admits(block, rank) {
                    return Some(rank);
                }
            }
        }
        None
    }

    /// Finds the shortages again, now that a unit is among those `taken`. Gives whether other areas may now help.
    #[inline]
    fn take_in(&mut self, taken: &Taken<B>, rank: Rank, start: Ticks, correction: Watts) -> bool {
        let merit = self.units.merit;
        if merit.covers_largest || self.year.areas_covering_largest().next().is_some() {
            self.check(taken, start, correction);
            return true;
        }
        let (place, capacity) = (&self.units.places[rank], merit.capacity(rank, taken.hour()));
        self.lacking[place.area] -= megawatts(place.response(capacity));
        self.deliverability.shortage > 0.0
            && self.deliverability.add(
                self.outages.topology_at(start),
                &self.hours[slot(taken.hour())].nodal,
                &self.reserve,
                (place.bus, megawatts(capacity)),
            )
    }

    fn check(&mut self, taken: &Taken<B>, start: Ticks, correction: Watts) {
        let (merit, hour) = (self.units.merit, taken.hour());
        self.learn(hour);
        let known = &self.hours[slot(hour)];
        self.units.sum(&self.year, &taken.units, hour, &known.varying);
        for area in self.year.areas_covering_largest() {
            let counts =
                |rank: Rank| self.units.places[rank].area == area && taken.units.contains(rank);
            self.largest[area].covered =
                megawatts(merit.forecast.largest(hour, 0, |unit| counts(merit.rank_of[unit])));
        }
        let more = merit.largest(hour, |rank| taken.units.contains(rank));
        self.year.place(&known.nodal, megawatts(more), &self.largest, &mut self.reserve);
        self.reserve.spread += megawatts(correction);

        let PlaceTotals { capacities, responses } = &mut self.units.totals;
        for ((lacking, needed), &response) in
            self.lacking.iter_mut().zip(&self.reserve.on_units).zip(&*responses)
        {
            *lacking = needed - megawatts(response + 1);
        }
        self.for_stores.iter().for_each(|&(bus, power)| capacities[bus] -= power);
        for (mw, &power) in self.deliverability.capacities.iter_mut().zip(&*capacities) {
            *mw = megawatts(power);
        }
        self.deliverability.check(self.outages.topology_at(start), &known.nodal, &self.reserve);
    }

    #[inline]
    fn learn(&mut self, hour: Hour) {
        let (merit, known) = (self.units.merit, &mut self.hours[slot(hour)]);
        if known.hour.replace(hour) != Some(hour) {
            self.year.fill(hour, merit.forecast.load[hour], &mut known.nodal);
            known.varying.clear(&self.year);
            for unit in merit.forecast.varying_units() {
                known.varying.add(
                    &self.units.places[merit.rank_of[unit]],
                    merit.forecast.capacity(unit, hour),
                    1,
                );
            }
        }
    }
}

#[inline]
fn slot(hour: Hour) -> usize {
    hour.rem_euclid(KEPT_H as Hour) as usize
}
