//! What the stores do on the network.

use girante_model::{StoreIx, Ticks, Watts, hour_of, watts};

use super::cursor::YearCursor;
use super::curtailment::Curtailment;
use super::evaluator::{Evaluation, StateEvaluator};
use super::grid::case::Case;
use crate::sample::Switch;
use crate::storage::{StorageDispatch, StoreState, Stores};

impl StateEvaluator<'_> {
    /// Shares the stores' current piece of time, and evaluates it. `margin` is without them.
    pub fn verdict_with(
        &mut self,
        stores: &mut Stores<'_>,
        cursor: &mut YearCursor<'_>,
        time: Ticks,
        margin: Watts,
    ) -> Evaluation {
        if let Some(curtailment) = self.share(stores, cursor, margin) {
            return Evaluation::Failure(curtailment);
        }
        place(stores, &mut cursor.case, |state| (state.counted(), state.firm));
        let loss = |state: &StoreState<'_>| {
            (state.store.bus_position(), if state.store.is_storage() { state.counted() } else { 0 })
        };
        self.stores.extend(stores.states.iter().map(loss));
        let weakness = self.weakness(cursor, hour_of(time), margin + stores.offer().total);
        self.stores.clear();
        weakness.unwrap_or(Evaluation::Healthy)
    }

    /// Shares the stores' current piece of time, and leaves a dispatch for it in the solver.
    pub fn dispatch_with(
        &mut self,
        stores: &mut Stores<'_>,
        cursor: &mut YearCursor<'_>,
        margin: Watts,
    ) -> Curtailment {
        if !stores.states.is_empty() {
            self.share(stores, cursor, margin);
        }
        let margin = margin + place(stores, &mut cursor.case, as_shared);
        self.solver.wants_dispatch = true;
        let curtailment = self.solver.curtail(&cursor.case, &cursor.topology, margin);
        self.solver.wants_dispatch = false;
        curtailment
    }

    /// The stores share as they would with no network, if it lets them. Gives any load that is lost.
    pub fn share(
        &mut self,
        stores: &mut Stores<'_>,
        cursor: &mut YearCursor<'_>,
        margin: Watts,
    ) -> Option<Curtailment> {
        let YearCursor { case, topology, .. } = cursor;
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
        if curtailment.total > (-with_stores).max(0) {
            stores.alert();
        }
        let is_shared_already = with_stores < 0 && curtailment.total == -with_stores;
        if !is_shared_already && stores.follow_a_plan() {
            let ways = stores.ways_off_course();
            place(stores, case, as_shared);
            let port = |&(store, _, mw): &(StoreIx, _, f64)| {
                (stores.states[store].store.bus_position(), mw)
            };
            let ports = Vec::from_iter(ways.iter().map(port));
            if let Some(amounts) = self.solver.allocate(case, topology, &curtailment, &ports) {
                stores.leave_courses(&ways, &amounts);
            }
        } else if !is_shared_already {
            place(stores, case, |state| (state.free, state.firm));
            let ranked = stores.ranked();
            let ports: Vec<(usize, f64)> = ranked
                .iter()
                .map(|&(store, mw)| (stores.states[store].store.bus_position(), mw))
                .collect();
            if let Some(amounts) = self.solver.allocate(case, topology, &curtailment, &ports) {
                stores.impose(ranked.iter().map(|&(store, _)| store).zip(amounts));
            }
        }
        Some(curtailment).filter(|curtailment| curtailment.total > 0)
    }
}

/// Rounded so that what the stores give never falls short of what they were asked for.
fn as_shared(state: &StoreState<'_>) -> (Watts, Watts) {
    (
        state.free + (state.given_mw * 1e6).ceil() as Watts,
        state.firm + (state.taken_mw * 1e6) as Watts,
    )
}

/// Puts each store's capacity and load into the case. Gives the one less the other.
fn place(
    stores: &Stores<'_>,
    case: &mut Case<'_>,
    amounts: impl Fn(&StoreState<'_>) -> (Watts, Watts),
) -> Watts {
    case.set_extras(stores.states.iter().map(|state| (state.store.bus_position(), amounts(state))));
    stores.states.iter().map(amounts).map(|(capacity, load)| capacity - load).sum()
}

/// The demand response at a bus is at most its load.
#[derive(Default)]
pub struct DemandResponseLimit {
    /// The bus and the power of each programme so far.
    taken: Vec<(usize, Watts)>,
}

impl DemandResponseLimit {
    /// The load at a bus that the programmes so far have not taken.
    pub fn left(&self, bus: usize, load_mw: f64) -> Watts {
        let at_bus = self.taken.iter().filter(|(other, _)| *other == bus);
        watts(load_mw.max(0.0)) - at_bus.map(|(_, power)| power).sum::<Watts>()
    }

    pub fn take(&mut self, bus: usize, power: Watts) {
        self.taken.push((bus, power));
    }
}

fn limit_demand_response(stores: &mut Stores<'_>, case: &Case<'_>) {
    let mut limit = DemandResponseLimit::default();
    for state in stores.states.iter_mut().filter(|state| !state.store.is_storage()) {
        let bus = state.store.bus_position();
        let left = limit.left(bus, case.net_load(bus));
        state.limit_to(left);
        limit.take(bus, state.discharge);
    }
}

/// The stores as the operator sees them, along a schedule that is still being made.
pub struct NetworkStorageDispatch<'a> {
    pub cursor: YearCursor<'a>,
    /// It has no contingencies, as the operator needs no well-being.
    pub evaluator: &'a mut StateEvaluator<'static>,
}

impl StorageDispatch for NetworkStorageDispatch<'_> {
    fn apply(&mut self, switch: Switch) {
        self.cursor.apply(switch);
    }

    fn run(&mut self, stores: &mut Stores<'_>, missing: Watts, end: Ticks) {
        let Self { cursor, evaluator } = self;
        while let Some(span) = cursor.next_span_before(end) {
            let margin = cursor.set_hour(hour_of(span.start), missing);
            if stores.are_idle_until(span.end) && margin >= 0 && evaluator.surely_serves(cursor) {
                continue;
            }
            stores.run(
                span.start..span.end,
                |stores, _| evaluator.share(stores, cursor, margin),
                |_, _| (),
            );
        }
    }
}
