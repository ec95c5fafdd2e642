//! Scenarios that are made from another, with no reading of files. Streams are keyed by ids, so
//! whatever two of them share goes through the same random years.

use std::borrow::Cow;

use index_vec::{Idx, IndexVec};

use crate::{
    BranchIx, BusIx, CommitmentModel, HOUR, NEVER, Scenario, Service, Store, StoreIx, System,
    Ticks, Unit, UnitIx, Watts, Window, megawatts, scaled,
};

/// Something that can be built or retired.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Part {
    /// The unit, by its state of full capacity.
    Unit(UnitIx),
    Store(StoreIx),
    Branch(BranchIx),
}

impl System {
    pub fn parts(&self) -> impl Iterator<Item = Part> {
        let units = self.whole_units().map(|(unit, _)| Part::Unit(unit));
        units
            .chain(self.stores.indices().map(Part::Store))
            .chain(self.network.branches.indices().map(Part::Branch))
    }

    pub fn id(&self, part: Part) -> &str {
        match part {
            Part::Unit(unit) => &self.units[unit].id,
            Part::Store(store) => &self.stores[store].id,
            Part::Branch(branch) => &self.network.branches[branch].id,
        }
    }

    pub fn service(&self, part: Part) -> Service {
        match part {
            Part::Unit(unit) => self.units[unit].service,
            Part::Store(store) => self.stores[store].service,
            Part::Branch(branch) => self.network.branches[branch].service,
        }
    }

    /// The bus and the nameplate power of a unit or a store.
    pub fn connection(&self, part: Part) -> (Option<BusIx>, Watts) {
        match part {
            Part::Unit(unit) => (self.units[unit].bus, self.units[unit].installed()),
            Part::Store(store) => (self.stores[store].bus, self.stores[store].power),
            Part::Branch(_) => (None, 0),
        }
    }

    pub fn technology(&self, part: Part) -> Option<&str> {
        match part {
            Part::Unit(unit) => Some(&self.units[unit].technology),
            Part::Store(store) => Some(&self.stores[store].technology),
            Part::Branch(_) => None,
        }
    }

    /// Scales every power and energy of a unit or a store. Its outages stay as they are.
    pub fn enlarge(&mut self, part: Part, factor: f64) {
        let enlarge = |power: &mut Watts| *power = scaled(*power, factor);
        match part {
            Part::Unit(whole) => {
                for capacity_state in Vec::from_iter(self.capacity_states(whole)) {
                    let unit = &mut self.units[capacity_state];
                    [&mut unit.capacity, &mut unit.min_output].into_iter().for_each(enlarge);
                    unit.ramp_mw_per_min = unit.ramp_mw_per_min.map(|mw| mw * factor);
                }
            }
            Part::Store(store) => {
                let Store {
                    power,
                    charge,
                    store_in,
                    store_out,
                    inflow,
                    energy_mwh,
                    initial_mwh,
                    final_mwh,
                    ..
                } = &mut self.stores[store];
                [power, charge, store_in, store_out, inflow].into_iter().for_each(enlarge);
                [energy_mwh, initial_mwh, final_mwh].into_iter().for_each(|mwh| *mwh *= factor);
            }
            Part::Branch(_) => {}
        }
    }

    /// Plans a foreseen outage in one chronology.
    pub fn take_out(&mut self, chronology: usize, part: Part, [start, end]: [Ticks; 2]) {
        let capacity_states = if let Part::Unit(unit) = part {
            self.capacity_states(unit).collect()
        } else {
            Vec::new()
        };
        let planned = &mut self.chronologies[chronology].planned;
        match part {
            _ if start >= end => {}
            Part::Unit(_) => {
                planned.maintenance.extend(capacity_states.into_iter().map(|component| Window {
                    component,
                    start,
                    end,
                }))
            }
            Part::Store(component) => {
                planned.store_outages.push(Window { component, start, end });
                planned.store_maintenance.push(Window { component, start, end });
            }
            Part::Branch(component) => {
                planned.branch_outages.push(Window { component, start, end });
                planned.branch_maintenance.push(Window { component, start, end });
            }
        }
    }
}

impl Scenario {
    /// Drops the other parts, and all that refers to them.
    pub fn retain(&mut self, keeps: impl Fn(&System, Part) -> bool) {
        let system = &mut self.system;
        let units = Renumbering::new(
            system.units.indices().map(|unit| keeps(system, Part::Unit(system.whole(unit)))),
        );
        let stores = Renumbering::new(
            system.stores.indices().map(|store| keeps(system, Part::Store(store))),
        );
        let branches = Renumbering::new(
            system.network.branches.indices().map(|branch| keeps(system, Part::Branch(branch))),
        );
        units.filter(&mut system.units);
        stores.filter(&mut system.stores);
        branches.filter(&mut system.network.branches);

        system.merit_orders_mut().for_each(|order| units.apply(order, |unit| unit));
        for planned in system.chronologies.iter_mut().map(|one| &mut one.planned) {
            units.apply(&mut planned.maintenance, |window| &mut window.component);
            units.apply(&mut planned.scripted_failures, |window| &mut window.component);
            stores.apply(&mut planned.store_outages, |window| &mut window.component);
            stores.apply(&mut planned.store_maintenance, |window| &mut window.component);
            branches.apply(&mut planned.branch_maintenance, |window| &mut window.component);
            branches.apply(&mut planned.branch_outages, |window| &mut window.component);
        }
        for limit in &mut system.network.flow_limits {
            branches.apply(&mut limit.branches, |(branch, _)| branch);
        }
        system.network.common_modes.retain_mut(|mode| {
            branches.apply(&mut mode.branches, |branch| branch);
            mode.branches.len() > usize::from(mode.is_pair)
        });
        for contingency in &mut self.contingencies {
            units.apply(&mut contingency.units, |unit| unit);
            stores.apply(&mut contingency.stores, |store| store);
            branches.apply(&mut contingency.branches, |branch| branch);
        }
        self.contingencies.retain(|contingency| *contingency != Default::default());
        branches.apply(&mut self.logged_flows, |branch| branch);
    }

    /// One year of the horizon, with this many blocks of each candidate. `self` has the parts of all years.
    pub fn in_year(&self, year: i32, blocks: &[u16]) -> Self {
        let mut scenario = self.clone();
        scenario.load_scale *= self.settings.horizon.load_factor(year);
        scenario.settings.horizon.year = Some(year);
        scenario.retain(|system, part| {
            let [start, end] = system.service(part).within(year, system.calendar());
            start < end && self.block_of(part).is_none_or(|(kind, block)| block <= blocks[kind])
        });
        let system = &mut scenario.system;
        for part in Vec::from_iter(system.parts()) {
            for chronology in 0..system.chronologies.len() {
                let calendar = &system.chronologies[chronology].calendar;
                let [start, end] = system.service(part).within(year, calendar);
                let year_end = calendar.end();
                // It is the same before and after the year, as far as a warm-up or a plan reaches.
                if start > 0 {
                    system.take_out(chronology, part, [-NEVER, start]);
                }
                if end < year_end {
                    system.take_out(chronology, part, [end, NEVER]);
                }
            }
        }
        scenario
    }

    /// Whether a part has been commissioned and not yet retired, at the peak or in `hour` of the likeliest year.
    pub fn serves(&self, part: Part, hour: Option<usize>) -> bool {
        let service = self.system.service(part);
        let Some(year) = self.settings.horizon.year.filter(|_| service != Service::default())
        else {
            return true;
        };
        let chronology = self.system.chronology(&self.system.likeliest());
        let [start, end] = service.within(year, &chronology.calendar);
        (start..end).contains(&(hour.unwrap_or(chronology.peak_hour) as Ticks * HOUR))
    }

    /// The scenario with only the parts that [serve](Self::serves) in an hour.
    pub fn in_hour(&self, hour: Option<usize>) -> Cow<'_, Self> {
        let mut scenario = Cow::Borrowed(self);
        if !self.system.parts().all(|part| self.serves(part, hour)) {
            scenario.to_mut().retain(|_, part| self.serves(part, hour));
        }
        scenario
    }

    /// The position of the candidate that a part belongs to, and the number of its block.
    pub fn block_of(&self, part: Part) -> Option<(usize, u16)> {
        let id = self.system.id(part);
        let row = id
            .rsplit_once('#')
            .filter(|(_, copy)| copy.parse::<u16>().is_ok())
            .map_or(id, |(row, _)| row);
        let block = row.rsplit_once('-')?.1.parse().ok()?;
        let kind = self.candidates.iter().position(|candidate| {
            candidate.table.holds_branches() == matches!(part, Part::Branch(_))
                && (1..=candidate.max_blocks).contains(&block)
                && candidate.block_id(block) == row
        })?;
        Some((kind, block))
    }

    /// The scenario in one of its conditions, or else as it is.
    pub fn in_condition(&self, name: Option<&str>) -> Self {
        let mut scenario = self.clone();
        if let Some(condition) = name.and_then(|name| self.settings.conditions.get(name)) {
            scenario.load_scale *= condition.load_scale;
            for set in &mut scenario.system.sets {
                if let Some(alternative) =
                    set.name.as_ref().and_then(|name| condition.series.get(name))
                {
                    set.fix(&alternative.to_string());
                }
            }
        }
        scenario
    }

    /// With only the work that the loss of load on the static basis, or on every basis, needs.
    pub fn pared(mut self, is_static: bool) -> Self {
        self.settings.indices.production = Some(false);
        if is_static {
            self.settings.commitment.model = Some(CommitmentModel::None);
        }
        self
    }

    /// Adds a constant load. The buses of an `area`, or else all buses, share it in proportion to their loads.
    pub fn add_load(&mut self, area: Option<usize>, mw: f64) {
        let Some(area) = area.filter(|_| mw > 0.0) else { return self.settings.load.add_mw += mw };
        // The area's buses follow copies of the series, whose shares of the system's load then rise.
        let series = self.system.network.series;
        let mut within = vec![0.0; series];
        for bus in self.system.network.buses.iter_mut().filter(|bus| bus.area == area) {
            within[bus.series] += bus.share;
            bus.series += series;
        }
        self.system.network.series *= 2;
        for position in 0..self.system.chronologies.len() {
            let chronology = &self.system.chronologies[position];
            let mut shares = vec![Vec::new(); 2 * series];
            for hour in 0..chronology.calendar.hours() {
                let share = |series: usize| chronology.load_share(series, hour);
                let all_mw = megawatts(self.nominal_load(chronology, hour));
                let own_mw = all_mw * (0..series).map(|one| within[one] * share(one)).sum::<f64>();
                let outside = all_mw / (all_mw + mw);
                let factors = if own_mw > 0.0 {
                    [outside, outside * (own_mw + mw) / own_mw]
                } else {
                    [1.0; 2]
                };
                for (copy, shares) in shares.iter_mut().enumerate() {
                    shares.push(share(copy % series) * factors[copy / series]);
                }
            }
            self.system.chronologies[position].load_shares = shares;
        }
        self.settings.load.add_mw += mw;
    }

    /// Adds a unit that never fails and is always synchronised.
    pub fn add_firm_unit(&mut self, bus: Option<BusIx>, capacity: Watts) {
        let firm = Unit { capacity, bus, must_run: true, is_firm: true, ..Unit::default() };
        let unit = self.system.units.push(firm);
        self.system.merit_orders_mut().for_each(|order| order.insert(0, unit));
    }
}

/// The new position of each item that is kept.
struct Renumbering<I: Idx>(IndexVec<I, Option<I>>);

impl<I: Idx> Renumbering<I> {
    fn new(kept: impl Iterator<Item = bool>) -> Self {
        let mut next = (0..).map(I::from_usize);
        Self(kept.map(|is_kept| if is_kept { next.next() } else { None }).collect())
    }

    fn filter<T>(&self, items: &mut IndexVec<I, T>) {
        let mut positions = self.0.iter();
        items.retain(|_| positions.next().is_some_and(Option::is_some));
    }

    /// Brings references up to date, and drops those to what is gone.
    fn apply<T>(&self, items: &mut Vec<T>, reference: impl Fn(&mut T) -> &mut I) {
        items.retain_mut(|item| {
            let index = reference(item);
            self.0[*index].map(|new| *index = new).is_some()
        });
    }
}
