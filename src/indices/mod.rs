//! Recorders, and estimates that carry their standard error.

mod adequacy;
mod distribution;
mod estimate;
mod events;
mod exhaustion;
mod moments;
mod periods;
mod places;
mod reserve;
mod restoration;
mod summary;
mod totals;

pub use adequacy::{AdequacyMoments, Extent, Indices};
pub use distribution::{Distribution, Exceedance, Quantile, Sample, YearlySpread};
pub use estimate::Estimate;
pub use events::{Event, shortfalls};
pub use periods::{Moments, PERIODS, PeriodIndices, PeriodMoments};
pub use places::{Bottleneck, NetworkIndices, NetworkSummary, PlaceIndices, PlaceMoments, Share};
pub use reserve::{NonSpinning, ReserveRecorder, ReserveTotals};
pub use summary::{Basis, StoppedBy, Summary};
pub use totals::{Totals, hourly_totals};
