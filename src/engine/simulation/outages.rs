//! What was out of service when, in a logged year.

use girante_model::ordering::Order;
use girante_model::{Part, Ticks};
use index_vec::{Idx, IndexVec};

use super::history::History;
use crate::sample::Timeline;

pub struct Outage {
    pub part: Part,
    pub cause: &'static str,
    /// Cut off at the ends of the year.
    pub times: [Ticks; 2],
}

/// In order of their starts.
pub fn outages(history: History<'_>) -> Vec<Outage> {
    let year = history.year;
    let system = &history.scenario.system;
    let mut all = Vec::new();
    for (timeline, cause) in [(&year.working, "failure"), (&year.in_service, "maintenance")] {
        for (unit, times) in
            intervals_off(timeline, year.time.end).filter(|&(unit, _)| system.whole(unit) == unit)
        {
            let may_derate = cause == "failure" && system.capacity_states(unit).count() > 1;
            all.push(Outage {
                part: Part::Unit(unit),
                cause: if may_derate { "below_full_capacity" } else { cause },
                times,
            });
        }
    }
    let stores = intervals_off(&year.stores, year.time.end)
        .map(|(store, times)| (Part::Store(store), times));
    let branches = intervals_off(&year.branches, year.time.end)
        .map(|(branch, times)| (Part::Branch(branch), times));
    all.extend(stores.chain(branches).map(|(part, times)| Outage { part, cause: "outage", times }));
    all.order_by_key(|outage| outage.times[0]);
    all
}

fn intervals_off<I: Idx>(
    timeline: &Timeline<I>,
    end: Ticks,
) -> impl Iterator<Item = (I, [Ticks; 2])> {
    let mut since: IndexVec<I, Option<Ticks>> =
        timeline.states_at(0).into_iter().map(|on| (!on).then_some(0)).collect();
    let mut intervals = Vec::new();
    for switch in timeline.between(1..end) {
        let began = std::mem::replace(
            &mut since[switch.component()],
            (!switch.on()).then_some(switch.time()),
        );
        intervals.extend(began.map(|start| (switch.component(), [start, switch.time()])));
    }
    intervals.into_iter().chain(
        since
            .into_iter_enumerated()
            .filter_map(move |(component, start)| Some((component, [start?, end]))),
    )
}
