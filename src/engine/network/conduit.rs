//! The stores as the operator sees them: through the network, along a schedule that is still being made.

use girante_model::{Ticks, Watts, hour_of};

use super::judge::Judge;
use super::sweep::Sweep;
use crate::sample::Switch;
use crate::storage::{Conduit, Stores};

/// It needs no well-being, so its judge has no contingencies.
pub struct Through<'a> {
    pub sweep: Sweep<'a>,
    pub judge: Judge<'a>,
}

impl Conduit for Through<'_> {
    fn apply(&mut self, switch: Switch) {
        self.sweep.apply(switch);
    }

    fn run(&mut self, stores: &mut Stores<'_>, missing: Watts, end: Ticks) {
        let Self { sweep, judge } = self;
        while let Some(span) = sweep.next_span_before(end) {
            let (mut time, margin) = (span.start, sweep.set_hour(hour_of(span.start), missing));
            let rests = stores.rest_until(span.end) && stores.trickle == 0;
            if rests && margin >= 0 && judge.surely_serves(sweep) {
                continue;
            }
            while time < span.end {
                judge.share(stores, sweep, time, margin);
                time = stores.end(span.end);
            }
        }
    }
}
