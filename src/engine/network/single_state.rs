//! A snapshot, solved with chosen outages.

use girante_model::{Contingency, StoreIx, UnitIx, Watts};
use index_vec::IndexVec;

use super::curtailment::Curtailment;
use super::grid::Grid;
use super::grid::case::Case;
use super::grid::snapshot::Snapshot;
use super::grid::topology::Topology;
use super::solver::Solver;
use super::storage_dispatch::DemandResponseLimit;

pub struct Solved<'a> {
    pub case: Case<'a>,
    pub solver: Solver,
    pub capacities: IndexVec<UnitIx, Watts>,
    pub powers: IndexVec<StoreIx, Watts>,
    pub curtailment: Curtailment,
}

impl<'a> Snapshot<'a> {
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
            case.add_capacity(unit.bus_position(), capacities[index]);
            case.add_machine(
                unit.bus_position(),
                grid.machine_of[index],
                (installed > lost).into(),
            );
        }
        let mut powers = self.powers.clone();
        out.stores.iter().for_each(|&store| powers[store] = 0);
        let system = &self.scenario.system;
        let mut limit = DemandResponseLimit::default();
        for (store, power) in system.stores.iter().zip(&mut powers) {
            let position = store.bus_position();
            if !store.is_storage() {
                let bus = &system.network.buses.raw[position];
                *power = limit.left(position, self.series_load_mw(bus) * bus.share).min(*power);
                limit.take(position, *power);
            }
            case.add_capacity(position, *power);
        }
        case.set_load(self.load, self.chronology, self.hour);
        case.ratings.set(grid, |profile| self.rating_factors[profile]);
        let mut solver = Solver { wants_dispatch: true, ..Solver::default() };
        let margin = capacities.iter().chain(&powers).sum::<Watts>() - self.load;
        let curtailment = solver.curtail(&case, &Topology::new(grid, out.branches.clone()), margin);
        Solved { case, solver, capacities, powers, curtailment }
    }
}
