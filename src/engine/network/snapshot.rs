//! One state on its own: an hour of the nominal year, with chosen outages and nothing random.

use std::collections::HashMap;

use girante_model::{
    Chronology, Contingency, Machine, ProfileIx, Scenario, StoreIx, UnitIx, Watts, megawatts,
    scaled, watts,
};
use index_vec::IndexVec;

use super::Down;
use super::alternating::node;
use super::case::Case;
use super::grid::{Grid, Role};
use super::solver::{Curtailment, Solver};
use super::topology::Topology;
use crate::ac::Situation;

pub struct Snapshot<'a> {
    pub scenario: &'a Scenario,
    pub hour: usize,
    pub load: Watts,
    /// By unit, of the unit or of one turbine, in the likeliest alternative of each set.
    sizes: IndexVec<UnitIx, Watts>,
    /// By store, its power as if it had energy.
    powers: IndexVec<StoreIx, Watts>,
    chronology: &'a Chronology,
}

pub struct Solved<'a> {
    pub case: Case<'a>,
    pub solver: Solver,
    pub capacities: IndexVec<UnitIx, Watts>,
    pub powers: IndexVec<StoreIx, Watts>,
    pub curtailment: Curtailment,
}

impl<'a> Snapshot<'a> {
    /// At `hour`, or else at the peak load.
    pub fn new(scenario: &'a Scenario, hour: Option<usize>) -> Self {
        let system = &scenario.system;
        let drawn = system.likeliest();
        let chronology = system.chronology(&drawn);
        let hour = hour.unwrap_or(chronology.peak_hour);
        let in_hour = |power: Watts, profile: Option<ProfileIx>| {
            scaled(
                power,
                profile.map_or(1.0, |profile| {
                    system.profile(profile, &drawn).at(&chronology.calendar, hour)
                }),
            )
        };
        Self {
            scenario,
            hour,
            load: scenario.nominal_load(chronology, hour),
            sizes: system.units.iter().map(|unit| in_hour(unit.capacity, unit.profile)).collect(),
            powers: system
                .stores
                .iter()
                .map(|store| in_hour(store.power, store.profile).min(store.store_out))
                .collect(),
            chronology,
        }
    }

    /// Of a unit or a whole farm that is in service.
    pub fn capacity_mw(&self, unit: UnitIx) -> f64 {
        megawatts(
            self.sizes[unit] * Watts::from(self.scenario.system.units[unit].turbines.unwrap_or(1)),
        )
    }

    fn load_at(&self, bus: usize) -> Watts {
        let bus = &self.scenario.system.network.buses.raw[bus];
        let level = megawatts(self.load) * self.chronology.load_share(bus.series, self.hour);
        watts((level * bus.share).max(0.0))
    }

    /// Takes a farm out as a whole if `whole_farms`, and else one of its turbines.
    pub fn solve(&self, grid: &'a Grid<'a>, out: &Contingency, whole_farms: bool) -> Solved<'a> {
        let mut case = Case::new(grid, 0);
        let mut capacities = IndexVec::new();
        for (index, unit) in self.scenario.system.units.iter_enumerated() {
            let installed = if unit.level == 0 { unit.turbines.unwrap_or(1) } else { 0 };
            let lost = if !out.units.contains(&index) {
                0
            } else if whole_farms {
                installed
            } else {
                installed.min(1)
            };
            capacities.push(self.sizes[index] * Watts::from(installed - lost));
            case.add_capacity(unit.bus.map_or(0, |bus| bus.index()), capacities[index]);
            case.add_machine(
                unit.bus.map_or(0, |bus| bus.index()),
                grid.machine_of[index],
                (installed > lost).into(),
            );
        }
        let mut powers = self.powers.clone();
        out.stores.iter().for_each(|&store| powers[store] = 0);
        let mut loads = HashMap::new();
        for (store, power) in self.scenario.system.stores.iter().zip(&mut powers) {
            let bus = store.bus.map_or(0, |bus| bus.index());
            if !store.is_storage() {
                // The demand response at a bus is at most its load.
                let left = loads.entry(bus).or_insert_with(|| self.load_at(bus));
                *power = (*power).min(*left);
                *left -= *power;
            }
            case.add_capacity(bus, *power);
        }
        case.set_load(self.load, self.chronology, self.hour);
        let mut solver = Solver { wants_dispatch: true, ..Solver::default() };
        let margin = capacities.iter().chain(&powers).sum::<Watts>() - self.load;
        let curtailment = solver.curtail(&case, &Topology::new(grid, out.branches.clone()), margin);
        Solved { case, solver, capacities, powers, curtailment }
    }

    /// For the AC solvers themselves. Stores give nothing in it.
    pub fn situation(&self, down: &Down) -> Situation {
        let (system, base_mva) = (&self.scenario.system, self.scenario.settings.network.base_mva);
        let mut supplies = vec![(0, Machine::default()); system.network.buses.len()];
        for (whole, unit) in system.whole_units() {
            let Some(form) = down
                .units
                .iter()
                .find(|(other, _)| *other == whole)
                .map_or(Some(whole), |&(_, form)| form)
            else {
                continue;
            };
            let (capacity, machine) = &mut supplies[unit.bus.map_or(0, |bus| bus.index())];
            *capacity += self.sizes[form] * Watts::from(unit.turbines.unwrap_or(1));
            machine.add(unit.machine, 1);
        }
        let has_dispatch = system.has_dispatch();
        let buses = system.network.buses.iter().zip(supplies).map(|(bus, (capacity, machine))| {
            let level = megawatts(self.load) * self.chronology.load_share(bus.series, self.hour);
            node(
                bus,
                base_mva,
                [level * bus.share, 0.0, level * bus.ac.reactive_share],
                megawatts(capacity),
                machine,
                has_dispatch,
            )
        });
        Situation { buses: buses.collect(), out: down.branches.clone() }
    }
}

impl Grid<'_> {
    /// The scenario's contingencies that concern this network model, less those to be skipped.
    /// Gives how many were skipped too.
    pub fn contingencies(&self, scenario: &Scenario) -> (Vec<Contingency>, usize) {
        let mut list = scenario.contingencies.clone();
        list.retain(|one| {
            !one.units.is_empty()
                || !one.stores.is_empty()
                || one.branches.iter().any(|&branch| !matches!(self.roles[branch], Role::Unused))
        });
        let listed = list.len();
        if scenario.settings.contingencies.skip_failing {
            let peak = Snapshot::new(scenario, None);
            list.retain(|one| peak.solve(self, one, false).curtailment.total == 0);
        }
        let skipped = listed - list.len();
        (list, skipped)
    }
}
