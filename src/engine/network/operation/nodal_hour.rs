//! An hour's load, the stores' plan and the reserve, placed at the buses.
//!
//! Reserve is *deliverable* if the network could serve it as more load. An area's own reserve stands at that
//! area's loads, and the rest of the system's at all loads. The stores' headroom first covers the reserve of
//! their area. What is left of it counts as capacity at their buses, up to the rest of the system's reserve.
//!
//! In the plan, that rest must also be able to replace the largest unit of each area that can fail, at that unit's bus.

use girante_model::{Chronology, Hour, Profile, ReserveRules, Scenario, Watts, megawatts};

use crate::storage::StorePlan;

/// What the operator knows of a year, wherever the units are.
pub struct NodalYear<'a> {
    pub scenario: &'a Scenario,
    pub chronology: &'a Chronology,
    pub rules: ReserveRules<'a>,
    /// By bus.
    pub area_of: Vec<usize>,
    rating_profiles: Vec<&'a Profile>,
    store_plan: Option<&'a StorePlan>,
}

/// Power is in MW.
#[derive(Clone, Default)]
pub struct NodalHour {
    pub of_year: usize,
    pub load: f64,
    /// By bus: its share of that load, and what its stores plan to give.
    pub load_shares: Vec<f64>,
    pub store_outputs: Vec<f64>,
    /// By bus: its share of its area's load, and of its area's headroom.
    pub area_shares: Vec<[f64; 2]>,
    pub areas: Vec<AreaHour>,
    /// Of the whole system, without the largest unit.
    pub reserve: f64,
    /// Of each of the network's rating profiles.
    pub rating_factors: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
pub struct AreaHour {
    /// Of the system's load, without any embedded generation.
    pub load_share: f64,
    /// Without the largest unit.
    pub reserve: f64,
    /// What the stores leave to the units.
    pub downward_reserve: f64,
    headroom: f64,
    buses: f64,
}

/// The upward reserve, for some units that are on.
#[derive(Clone, Default)]
pub struct PlacedReserve {
    /// By area, what its units must carry.
    pub on_units: Vec<f64>,
    /// The part that stands at all loads.
    pub spread: f64,
    /// By bus: the headroom that counts as capacity, less the area's reserve that stands there.
    pub by_bus: Vec<f64>,
    /// For each area: the bus of its largest unit that can fail, and the part of `spread` that must be able to go there.
    pub losses: Vec<(usize, f64)>,
    /// By area, the headroom beyond its own reserve.
    spare: Vec<f64>,
}

/// The largest of the units that are on in an area, in MW.
#[derive(Clone, Copy, Default)]
pub struct LargestUnits {
    /// It is 0 unless the area's reserve covers it.
    pub covered: f64,
    /// Of those that can fail, with its bus. It is 0 unless the reserve must be able to replace it.
    pub failing: (usize, f64),
}

impl<'a> NodalYear<'a> {
    pub fn new(scenario: &'a Scenario, drawn: &[usize], store_plan: Option<&'a StorePlan>) -> Self {
        let system = &scenario.system;
        let profiles = system.network.rating_profiles().into_iter();
        Self {
            scenario,
            chronology: system.chronology(drawn),
            rules: ReserveRules::new(scenario),
            area_of: system.network.buses.iter().map(|bus| bus.area).collect(),
            rating_profiles: profiles.map(|profile| system.profile(profile, drawn)).collect(),
            store_plan,
        }
    }

    pub fn areas(&self) -> usize {
        self.scenario.system.network.areas.len()
    }

    /// The areas whose reserve covers their largest unit.
    pub fn areas_covering_largest(&self) -> impl Iterator<Item = usize> {
        self.rules.areas.iter().filter(|own| own.keys.largest_unit).map(|own| own.area)
    }

    /// Makes `nodal` an hour in which the system has this load. Outside the year, the year repeats.
    pub fn fill(&self, hour: Hour, load: Watts, nodal: &mut NodalHour) {
        let (system, chronology) = (&self.scenario.system, self.chronology);
        let of_year = chronology.calendar.hour_of_year(hour);
        (nodal.of_year, nodal.load) = (of_year, megawatts(load));
        nodal.reserve = self.rules.upward_mw(chronology, of_year, nodal.load);
        nodal.rating_factors.clear();
        nodal
            .rating_factors
            .extend(self.rating_profiles.iter().map(|one| one.at(&chronology.calendar, of_year)));
        nodal.load_shares.clear();
        nodal.load_shares.extend(
            system
                .network
                .buses
                .iter()
                .map(|bus| bus.share * chronology.load_share(bus.series, of_year)),
        );
        reset(&mut nodal.store_outputs, self.area_of.len());
        reset(&mut nodal.area_shares, self.area_of.len());
        reset(&mut nodal.areas, self.areas());
        if self.store_plan.is_some() || !self.rules.areas.is_empty() {
            self.fill_areas(hour, nodal);
        }
    }

    fn fill_areas(&self, hour: Hour, nodal: &mut NodalHour) {
        let when = self.chronology.calendar.month_and_hour(nodal.of_year);
        for own in &self.rules.areas {
            nodal.areas[own.area].reserve =
                own.upward_mw(self.chronology, nodal.of_year, nodal.load);
            nodal.areas[own.area].downward_reserve = own.keys.downward_mw.at(when);
        }
        let planned = self.store_plan.iter().flat_map(|plan| plan.stores_in(hour));
        for (store, planned) in self.scenario.system.stores.iter().zip(planned) {
            let bus = store.bus_position();
            let area = &mut nodal.areas[self.area_of[bus]];
            nodal.store_outputs[bus] += megawatts(planned.output);
            nodal.area_shares[bus][1] += megawatts(planned.headroom);
            area.headroom += megawatts(planned.headroom);
            area.downward_reserve = (area.downward_reserve - megawatts(planned.footroom)).max(0.0);
        }
        for (&area, share) in self.area_of.iter().zip(&nodal.load_shares) {
            nodal.areas[area].load_share += share.max(0.0);
            nodal.areas[area].buses += 1.0;
        }
        for ((&area, share), [of_load, of_headroom]) in
            self.area_of.iter().zip(&nodal.load_shares).zip(&mut nodal.area_shares)
        {
            let AreaHour { load_share, headroom, buses, .. } = nodal.areas[area];
            *of_load = if load_share > 0.0 { share.max(0.0) / load_share } else { 1.0 / buses };
            *of_headroom = if headroom > 0.0 { *of_headroom / headroom } else { 0.0 };
        }
    }

    /// `more` is what the system's reserve adds for its largest unit. `largest` is by area.
    #[inline]
    pub fn place(
        &self,
        hour: &NodalHour,
        more: f64,
        largest: &[LargestUnits],
        placed: &mut PlacedReserve,
    ) {
        placed.spread = hour.reserve + more;
        placed.on_units.resize(hour.areas.len(), 0.0);
        placed.by_bus.resize(self.area_of.len(), 0.0);
        if self.store_plan.is_some() || !self.rules.areas.is_empty() {
            self.place_in_areas(hour, largest, placed);
        }
        placed.losses.clear();
        for (area, &LargestUnits { covered, failing: (bus, size) }) in
            hour.areas.iter().zip(largest)
        {
            let mw = (size - area.reserve - covered).min(placed.spread);
            placed.losses.extend((mw > 1e-6).then_some((bus, mw)));
        }
    }

    fn place_in_areas(
        &self,
        hour: &NodalHour,
        largest: &[LargestUnits],
        placed: &mut PlacedReserve,
    ) {
        placed.spare.clear();
        for ((area, largest), on_units) in hour.areas.iter().zip(largest).zip(&mut placed.on_units)
        {
            let reserve = area.reserve + largest.covered;
            *on_units = (reserve - area.headroom).max(0.0);
            placed.spare.push((area.headroom - reserve).max(0.0));
            placed.spread -= reserve;
        }
        placed.spread = placed.spread.max(0.0);
        let all_spare: f64 = placed.spare.iter().sum();
        let counted = if all_spare > placed.spread { placed.spread / all_spare } else { 1.0 };
        for ((mw, &area), [of_load, of_headroom]) in
            placed.by_bus.iter_mut().zip(&self.area_of).zip(&hour.area_shares)
        {
            *mw = counted * placed.spare[area] * of_headroom - placed.on_units[area] * of_load;
        }
    }
}

fn reset<T: Clone + Default>(values: &mut Vec<T>, length: usize) {
    values.clear();
    values.resize(length, T::default());
}
