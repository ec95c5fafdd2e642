//! The well-being of one state of the network, and what its stores do in it.

use girante_model::{
    BranchIx, Contingency, Hour, StoreIx, Ticks, Watts, hour_of, megawatts, watts,
};
use index_vec::IndexVec;

use super::case::Case;
use super::dispatch::{Loss, Lost};
use super::grid::Role;
use super::solver::{Curtailment, Solver};
use super::sweep::Sweep;
use super::topology::Topology;
use crate::storage::{State, Stores};

/// The topologies of contingencies are kept while they hold fewer numbers than this in all.
const KEPT_NUMBERS: usize = 1 << 22;

pub enum Verdict {
    Healthy,
    Marginal,
    /// Marginal, because a contingency could not be solved.
    Doubtful,
    Failure(Curtailment),
}

impl Verdict {
    pub fn state(&self) -> super::State {
        match self {
            Self::Healthy => super::State::Healthy,
            Self::Marginal | Self::Doubtful => super::State::Marginal,
            Self::Failure(_) => super::State::Failure,
        }
    }

    pub fn into_curtailment(self) -> Option<Curtailment> {
        if let Self::Failure(curtailment) = self { Some(curtailment) } else { None }
    }
}

pub struct Judge<'a> {
    pub solver: Solver,
    contingencies: &'a [Contingency],
    /// The contingency that failed last, which is likely to fail next.
    suspect: usize,
    /// Likewise the bus of the largest unit whose loss failed last.
    suspect_bus: usize,
    /// While stores count, the bus of each and the power that its failure would take.
    stores: IndexVec<StoreIx, (usize, Watts)>,
    lost: Vec<Loss>,
}

impl<'a> Judge<'a> {
    pub fn new(contingencies: &'a [Contingency]) -> Self {
        Self {
            solver: Solver::default(),
            contingencies,
            suspect: 0,
            suspect_bus: 0,
            stores: IndexVec::new(),
            lost: Vec::new(),
        }
    }

    /// Forgets what has been learnt, so that the work on a year does not depend on the one before.
    pub fn forget(&mut self) {
        (self.suspect, self.suspect_bus) = (0, 0);
        self.solver.dispatch.forget();
    }

    /// Whether shortcuts prove the peak of these hours healthy with no help from varying units.
    pub fn peak_is_surely_healthy(
        &mut self,
        sweep: &mut Sweep<'_>,
        first: Hour,
        last: Hour,
    ) -> bool {
        let load = &sweep.actual.load;
        let peak = (first..=last).max_by_key(|&hour| load[hour]).unwrap_or(first);
        let margin = sweep.tally.steady_power() - load[peak];
        margin >= 0 && {
            sweep.set_hour_without_varying_units(peak);
            self.is_surely_healthy(sweep, peak, margin)
        }
    }

    pub fn is_surely_healthy(&mut self, sweep: &mut Sweep<'_>, hour: Hour, margin: Watts) -> bool {
        self.withstands(sweep, hour, margin, |solver, case, topology, lost| {
            solver.surely_serves(case, topology, lost) == Some(true)
        })
    }

    /// Whether shortcuts prove that the state loses no load.
    pub fn surely_serves(&mut self, sweep: &Sweep<'_>) -> bool {
        self.solver.surely_serves(&sweep.case, &sweep.topology, &[]) == Some(true)
    }

    /// `margin` is the power less the load.
    pub fn verdict(&mut self, sweep: &mut Sweep<'_>, hour: Hour, margin: Watts) -> Verdict {
        let Some(if_served) = self.weakness(sweep, hour, margin) else { return Verdict::Healthy };
        if margin >= 0 && self.surely_serves(sweep) {
            return if_served;
        }
        let curtailment = self.solver.curtail(&sweep.case, &sweep.topology, margin);
        if curtailment.total > 0 { Verdict::Failure(curtailment) } else { if_served }
    }

    /// Unless the state is healthy: what it is if it serves its load.
    #[inline]
    fn weakness(&mut self, sweep: &mut Sweep<'_>, hour: Hour, margin: Watts) -> Option<Verdict> {
        let unsolved = self.solver.counts.unsolved;
        let is_healthy = self.withstands(sweep, hour, margin, Solver::serves);
        (!is_healthy).then_some(if self.solver.counts.unsolved > unsolved {
            Verdict::Doubtful
        } else {
            Verdict::Marginal
        })
    }

    /// Begins and shares a piece of the stores' time, and judges it. `margin` is without them.
    pub fn verdict_with(
        &mut self,
        stores: &mut Stores<'_>,
        sweep: &mut Sweep<'_>,
        time: Ticks,
        margin: Watts,
    ) -> Verdict {
        if let Some(curtailment) = self.share(stores, sweep, time, margin) {
            return Verdict::Failure(curtailment);
        }
        place(stores, &mut sweep.case, |state| (state.counted(), state.firm));
        let loss = |state: &State<'_>| {
            (bus(state), if state.store.is_storage() { state.counted() } else { 0 })
        };
        self.stores.extend(stores.states.iter().map(loss));
        let weakness = self.weakness(sweep, hour_of(time), margin + stores.offer().0);
        self.stores.clear();
        weakness.unwrap_or(Verdict::Healthy)
    }

    /// Begins and shares a piece of the stores' time, and leaves a dispatch for it in the solver.
    pub fn dispatch_with(
        &mut self,
        stores: &mut Stores<'_>,
        sweep: &mut Sweep<'_>,
        time: Ticks,
        margin: Watts,
    ) -> Curtailment {
        if !stores.states.is_empty() {
            self.share(stores, sweep, time, margin);
        }
        let margin = margin + place(stores, &mut sweep.case, as_shared);
        self.solver.wants_dispatch = true;
        let curtailment = self.solver.curtail(&sweep.case, &sweep.topology, margin);
        self.solver.wants_dispatch = false;
        curtailment
    }

    /// The stores share as they would with no network, if it lets them. Gives any load that is lost.
    pub fn share(
        &mut self,
        stores: &mut Stores<'_>,
        sweep: &mut Sweep<'_>,
        time: Ticks,
        margin: Watts,
    ) -> Option<Curtailment> {
        let Sweep { case, topology, .. } = sweep;
        stores.begin(time);
        limit_demand_response(stores, case);
        stores.share(margin);
        let with_stores = margin + stores.support();
        if with_stores >= 0 {
            place(stores, case, as_shared);
            if self.solver.serves(case, topology, &[]) {
                return None;
            }
        }
        place(stores, case, |state| (state.offer(), state.firm));
        let curtailment = self.solver.curtail(case, topology, with_stores);
        if with_stores >= 0 || curtailment.total != -with_stores {
            place(stores, case, |state| (state.free, state.firm));
            let ranked = stores.ranked();
            let ports: Vec<(usize, f64)> =
                ranked.iter().map(|&(store, mw)| (bus(&stores.states[store]), mw)).collect();
            if let Some(amounts) = self.solver.allocate(case, topology, &curtailment, &ports) {
                stores.impose(ranked.iter().map(|&(store, _)| store).zip(amounts));
            }
        }
        Some(curtailment).filter(|curtailment| curtailment.total > 0)
    }

    /// Whether the state `serves` its load as it is, without any one of its largest units, and in
    /// each contingency. `margin` is its power less its load.
    #[inline]
    fn withstands(
        &mut self,
        sweep: &mut Sweep<'_>,
        hour: Hour,
        margin: Watts,
        serves: impl Fn(&mut Solver, &Case<'_>, &Topology, Lost<'_>) -> bool,
    ) -> bool {
        let actual = sweep.actual;
        let largest_store = self.stores.iter().fold(0, |largest, &(_, power)| power.max(largest));
        let largest = actual.largest(hour, largest_store, |unit| sweep.counts(unit));
        if margin < largest && sweep.case.total_load > 0.0 {
            return false;
        }

        // In a linear network, a state that can spare a unit can do without sparing it.
        self.lost.clear();
        self.lost.extend((largest == 0 || !sweep.case.grid.is_linear()).then(Loss::default));
        if largest > 0 {
            let units = actual.of_size(largest, hour).filter(|&unit| sweep.counts(unit));
            units.for_each(|unit| self.lost.push(sweep.loss(unit, largest)));
            let stores = self.stores.iter().filter(|&&(_, power)| power == largest);
            self.lost.extend(stores.map(store_loss));
        }
        self.lost.dedup();
        if let Some(position) = self.lost.iter().position(|lost| lost.bus == self.suspect_bus) {
            self.lost.swap(0, position);
        }
        let mut fails =
            |&&lost: &&Loss| !serves(&mut self.solver, &sweep.case, &sweep.topology, &[lost]);
        if let Some(lost) = self.lost.iter().find(&mut fails) {
            self.suspect_bus = lost.bus;
            return false;
        }

        let count = self.contingencies.len();
        let failed = (self.suspect..count)
            .chain(0..self.suspect)
            .find(|&position| !self.survives(sweep, hour, position, &serves));
        self.suspect = failed.unwrap_or(self.suspect);
        failed.is_none()
    }

    fn survives(
        &mut self,
        sweep: &mut Sweep<'_>,
        hour: Hour,
        position: usize,
        serves: impl Fn(&mut Solver, &Case<'_>, &Topology, Lost<'_>) -> bool,
    ) -> bool {
        let (contingency, grid) = (&self.contingencies[position], sweep.case.grid);
        let units =
            contingency.units.iter().map(|&unit| sweep.loss(unit, sweep.actual.size(unit, hour)));
        let stores = contingency.stores.iter().filter_map(|&store| self.stores.get(store));
        self.lost.clear();
        self.lost.extend(
            units.chain(stores.map(store_loss)).filter(|lost| lost.mw > 0.0 || lost.machine > 0),
        );

        let Sweep { case, topology, after, .. } = sweep;
        after.resize_with(self.contingencies.len(), || None);
        let trips = |&branch: &BranchIx| {
            !topology.out.contains(&branch) && !matches!(grid.roles[branch], Role::Unused)
        };
        if after[position].is_none() && contingency.branches.iter().any(trips) {
            let more = contingency.branches.iter().copied().filter(trips);
            after[position] =
                Some(Topology::new(grid, topology.out.iter().copied().chain(more).collect()));
        }
        let changes_nothing = after[position].is_none() && self.lost.is_empty();
        let survives = changes_nothing
            || serves(
                &mut self.solver,
                case,
                after[position].as_ref().unwrap_or(topology),
                &self.lost,
            );
        if after.len() * 4 * (grid.buses() + grid.lines.len()) >= KEPT_NUMBERS {
            after[position] = None;
        }
        survives
    }
}

fn store_loss(&(bus, power): &(usize, Watts)) -> Loss {
    Loss { bus, mw: megawatts(power), machine: 0 }
}

fn bus(state: &State<'_>) -> usize {
    state.store.bus.map_or(0, |bus| bus.index())
}

/// Rounded so that what the stores give never falls short of what they were asked for.
fn as_shared(state: &State<'_>) -> (Watts, Watts) {
    (
        state.free + (state.given_mw * 1e6).ceil() as Watts,
        state.firm + (state.taken_mw * 1e6) as Watts,
    )
}

/// Puts each store's capacity and load into the case. Gives the one less the other.
fn place(
    stores: &Stores<'_>,
    case: &mut Case<'_>,
    amounts: impl Fn(&State<'_>) -> (Watts, Watts),
) -> Watts {
    case.set_extras(stores.states.iter().map(|state| (bus(state), amounts(state))));
    stores.states.iter().map(amounts).map(|(capacity, load)| capacity - load).sum()
}

/// The demand response at a bus is at most its load.
fn limit_demand_response(stores: &mut Stores<'_>, case: &Case<'_>) {
    let mut used: Vec<(usize, Watts)> = Vec::new();
    for state in stores.states.iter_mut().filter(|state| !state.store.is_storage()) {
        let earlier: Watts =
            used.iter().filter(|(other, _)| *other == bus(state)).map(|(_, power)| power).sum();
        state.limit_to(watts(case.net_load(bus(state)).max(0.0)) - earlier);
        used.push((bus(state), state.discharge));
    }
}
