//! One state on its own: an hour of the nominal year, with chosen outages and nothing random.

use girante_model::{
    BranchIx, Bus, Chronology, Machine, ProfileIx, Scenario, StoreIx, UnitIx, Watts, megawatts,
    scaled,
};
use index_vec::IndexVec;

use crate::ac::{Node, Situation};

/// What is not whole.
#[derive(Clone, Default, PartialEq)]
pub struct Down {
    /// Each unit once, with the capacity state that it has in place of its first, if any.
    pub units: Vec<(UnitIx, Option<UnitIx>)>,
    /// Rising.
    pub branches: Vec<BranchIx>,
}

pub struct Snapshot<'a> {
    pub scenario: &'a Scenario,
    pub hour: usize,
    pub load: Watts,
    /// By unit, of the unit or of one turbine, in the likeliest alternative of each set.
    pub(crate) sizes: IndexVec<UnitIx, Watts>,
    /// By store, its power as if it had energy.
    pub(crate) powers: IndexVec<StoreIx, Watts>,
    /// The value of each of the network's rating profiles.
    pub(crate) rating_factors: Vec<f64>,
    pub(crate) chronology: &'a Chronology,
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
                .map(|store| {
                    let capacities =
                        store.capacities_in(&system.sets, &drawn, &chronology.calendar, hour);
                    in_hour(store.power, store.profile).min(capacities.store_out)
                })
                .collect(),
            rating_factors: (system.network.rating_profiles().into_iter())
                .map(|profile| system.profile(profile, &drawn).at(&chronology.calendar, hour))
                .collect(),
            chronology,
        }
    }

    /// The capacity of a unit, or of a whole farm, that is in service.
    pub fn capacity_mw(&self, unit: UnitIx) -> f64 {
        megawatts(
            self.sizes[unit] * Watts::from(self.scenario.system.units[unit].turbines.unwrap_or(1)),
        )
    }

    /// The load of the series that a bus follows, before the bus's share is taken.
    pub fn series_load_mw(&self, bus: &Bus) -> f64 {
        megawatts(self.load) * self.chronology.load_share(bus.series, self.hour)
    }

    /// The state as the AC solvers take it. Stores give nothing in it.
    pub fn situation(&self, down: &Down) -> Situation {
        let system = &self.scenario.system;
        let base_mva = self.scenario.settings.network.base_mva;
        let mut supplies = vec![(0, Machine::default()); system.network.buses.len()];
        for (whole, unit) in system.whole_units() {
            let Some(capacity_state) = down
                .units
                .iter()
                .find(|(other, _)| *other == whole)
                .map_or(Some(whole), |&(_, capacity_state)| capacity_state)
            else {
                continue;
            };
            let (capacity, machine) = &mut supplies[unit.bus_position()];
            *capacity += self.sizes[capacity_state] * Watts::from(unit.turbines.unwrap_or(1));
            machine.add(unit.machine, 1);
        }
        let has_dispatch = system.has_dispatch();
        let buses = system.network.buses.iter().zip(supplies).map(|(bus, (capacity, machine))| {
            let level = self.series_load_mw(bus);
            node(
                bus,
                base_mva,
                [level * bus.share, megawatts(machine.drawn), level * bus.ac.reactive_share],
                megawatts(capacity),
                machine,
                has_dispatch,
            )
        });
        Situation { buses: buses.collect(), out: down.branches.clone() }
    }
}

/// From what a bus has in MW and MVAr. Its loads are as `Case::loads` gives them.
pub fn node(
    bus: &Bus,
    base_mva: f64,
    [net_load, extra_load, reactive_load]: [f64; 3],
    capacity: f64,
    machine: Machine,
    has_dispatch: bool,
) -> Node {
    Node {
        load: [net_load.max(0.0) + extra_load, reactive_load].map(|power| power / base_mva),
        capacity: capacity / base_mva,
        weight: if has_dispatch { megawatts(machine.dispatch) } else { capacity } / base_mva,
        embedded: (-net_load).max(0.0) / base_mva,
        reactive: [0, 1].map(|side| {
            (megawatts(machine.reactive[side]) + bus.ac.condenser_mvar[side]) / base_mva
        }),
    }
}
