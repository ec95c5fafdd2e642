//! What the economic operator asks of the network. The plan, the commitment and the dispatch share it.
//!
//! | part | job |
//! | --- | --- |
//! | `nodal_hour` | an hour's load, stores and reserve, placed at the buses |
//! | `deliverability` | whether some capacity can reach the load and the reserve, and where more would help |
//! | `optimal_flow` | the cheapest dispatch of one hour, with a price at each bus |
//! | `by_flow`, `by_program` | its two methods: a flow between areas, and a linear program |

mod by_flow;
mod by_program;
mod deliverability;
mod nodal_hour;
mod optimal_flow;

pub use deliverability::Deliverability;
pub use nodal_hour::{LargestUnits, NodalHour, NodalYear, PlacedReserve};
pub use optimal_flow::{BusOffer, OptimalFlow, Penalties};
