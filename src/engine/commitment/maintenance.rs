//! Rule 3: the maintenance that every plan foresees.

use girante_model::ordering::Order;
use girante_model::{NEVER, Ticks};

use super::merit::MeritOrder;
use super::set::{Blocks, Set};
use crate::sample::Timeline;

#[derive(Clone)]
pub struct Maintenance<B> {
    pub from: Ticks,
    pub out: Set<B>,
    /// Out, or unable to be synchronised again yet.
    pub unusable: Set<B>,
}

/// Rising, from before the warm-up to `NEVER`. A period also begins at each of the `branch_changes`.
pub fn foresee<B: Blocks>(
    merit: &MeritOrder<'_, B>,
    in_service: &Timeline,
    branch_changes: impl Iterator<Item = Ticks>,
) -> Vec<Maintenance<B>> {
    enum Change {
        OfBranches,
        Leaves,
        Returns,
        CouldBeReady,
    }
    let mut changes = Vec::from_iter(branch_changes.map(|time| (time, 0, Change::OfBranches)));
    let mut left_at = vec![-NEVER; merit.order.len()];
    for switch in &in_service.switches {
        let time = switch.time();
        let rank = merit.rank_of[switch.component()];
        if switch.on() {
            changes.push((time, rank, Change::Returns));
            let unit = merit.unit(rank);
            changes.push((
                (time + unit.startup).max(left_at[rank] + unit.min_down),
                rank,
                Change::CouldBeReady,
            ));
        } else {
            changes.push((time, rank, Change::Leaves));
            left_at[rank] = time;
        }
    }
    changes.order_by_key(|&(time, ..)| time);

    let out = merit.those(|unit| !in_service.initial[unit]);
    // A unit may leave again before it could be ready, so count what holds it back.
    let mut holds: Vec<u32> =
        (0..merit.order.len()).map(|rank| out.contains(rank).into()).collect();
    let mut period = Maintenance { from: -NEVER, out: out.clone(), unusable: out };
    let mut periods = Vec::new();
    for (time, rank, change) in changes {
        if time > period.from {
            periods.push(period.clone());
            period.from = time;
        }
        match change {
            Change::OfBranches => continue,
            Change::Leaves => {
                period.out.set(rank, true);
                holds[rank] += 1;
            }
            Change::Returns => period.out.set(rank, false),
            Change::CouldBeReady => holds[rank] -= 1,
        }
        period.unusable.set(rank, holds[rank] > 0);
    }
    periods.extend([period.clone(), Maintenance { from: NEVER, ..period }]);
    periods
}
