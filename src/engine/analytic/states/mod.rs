//! Methods that select states of the components one by one: at random, or in order.
//!
//! Each state carries its probability, and its *net rate*: for two-state components, the repair rates of
//! those that are out less the failure rates of the others. Over a set of states that no failure can
//! leave, the mean net rate is the frequency of entering the set. That is the conditional estimator.

mod cross_entropy;
mod density;
mod enumeration;
mod load_duration;
mod sampling;
mod selector;
mod space;
mod timetable;
mod walk;

pub use enumeration::{check_enumeration, enumerate};
pub use sampling::{Batch, StateSampler, Survey};
pub use selector::Selector;

use crate::indices::Totals;
use crate::network::WellBeing;

/// What a state with this net rate adds to the entries. Every passage between healthy and failed is
/// taken to go through the marginal state.
fn add_conditional(totals: &mut Totals, state: WellBeing, rate: f64) {
    let [at_risk, failed] = [state != WellBeing::Healthy, state == WellBeing::Failure]
        .map(|is_in| f64::from(is_in) * rate);
    totals.entries[WellBeing::Healthy as usize] += at_risk;
    totals.entries[WellBeing::Marginal as usize] += at_risk + failed;
    totals.entries[WellBeing::Failure as usize] += failed;
}

/// What a passage at this rate between a state that is not healthy and an `other` adds. In the long run a
/// set is entered as often as it is left, so it does not matter which way the passage goes.
fn add_passage(totals: &mut Totals, state: WellBeing, other: WellBeing, rate: f64) {
    totals.entries[state as usize] += f64::from(other != state) * rate;
    totals.entries[WellBeing::Healthy as usize] += f64::from(other == WellBeing::Healthy) * rate;
}
