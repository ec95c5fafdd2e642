//! Recorders, and estimates that carry their standard error.

mod acceleration;
mod adequacy;
mod coherence;
mod coverage;
mod distribution;
mod estimate;
mod events;
mod extent;
mod formula;
mod judgement;
mod moments;
mod periods;
mod places;
mod production;
mod reserve;
mod reservoirs;
mod store_use;
mod summary;
mod totals;
mod unsolved;

pub use acceleration::{Acceleration, Control, Estimator, Gain, Strata, Variances};
pub use adequacy::{AdequacyMoments, Indices};
pub use coherence::{Coherence, CoherenceMoments, passages};
pub use coverage::{Coverage, LoadPoint, Remainder, StateRisk};
pub use distribution::{Distribution, Exceedance, Quantile, Sample, YearlySpread};
pub use estimate::{Estimate, number_or_nan, printed_bound, significant};
pub use events::{Event, WorstEvent, shortfalls};
pub use extent::{Extent, area_demands_mwh};
pub use formula::Formulas;
pub use girante_model::Basis;
pub use judgement::{Judgement, Verdict};
pub use periods::{Moments, PERIODS, PeriodIndices, PeriodMoments};
pub use places::{
    Bottleneck, Charge, NetworkIndices, NetworkSummary, NetworkYear, PlaceIndices, PlaceMoments,
    Share, Span,
};
pub use production::{
    Energy, EnergyMoments, EnergyTotals, Produced, Production, ProductionMoments,
};
pub use reserve::{NonSpinning, ReserveMeter, ReserveMoments, ReserveTotals};
pub use reservoirs::{ReservoirDay, ReservoirSums};
pub use store_use::{StoreMoments, StoreUse, store_use};
pub use summary::{AlternativeIndices, StoppedBy, Summary};
pub use totals::{Totals, hourly_totals};
pub use unsolved::{Stakes, Unsolved};
