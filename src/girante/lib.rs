//! Power-system reliability by chronological simulation.
//!
//! Girante tells whether a fleet keeps the lights on, both as installed (static reserve) and as
//! operated (spinning and non-spinning reserve). Load a [`Scenario`], give it to a [`Run`], and
//! read the [`Summary`], in which every index is an [`Estimate`] with its standard error.
//!
//! ```
//! use girante::{Run, Scenario};
//!
//! let scenario = Scenario::load_with("rts79", ["simulation.years=100", "load.scale=1.05"])?;
//! let summary = Run::new(&scenario).simulate()?;
//! let spinning = summary.spinning.expect("rts79 commits its units");
//! println!("LOLE: {} h static, {} h spinning", summary.r#static.lole_h, spinning.lole_h);
//! assert!(spinning.lole_h.mean >= summary.r#static.lole_h.mean);
//! # Ok::<(), girante::Error>(())
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | read or convert a system | [`Scenario::load_with`], [`Import`], [`bundled`], [`init`] |
//! | estimate its indices | [`Run::simulate`], [`Run::convolve`], [`Scenario::pjm`] |
//! | ask what if | [`Run::compare`], [`Run::sweep`], [`Run::credit`], [`Run::expand`], [`Run::maintain`] |
//! | solve one state | [`Scenario::state`], [`Scenario::single_contingencies`], [`Scenario::power_flows`] |
//! | judge its security | [`Run::voltage`], [`Run::stability`], [`Run::substation`] |
//! | use more machines | [`Run::shard`], [`Run::merging`], [`Run::cluster`] |
//!
//! Every other public type is a request for one of these, or a part of its result. Results print as the program's
//! tables, and serialise to its JSON. They may gain fields and variants, so all are `non_exhaustive`.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod bundled;
/// The program, which the Python package also runs. It is no part of the interface.
#[doc(hidden)]
#[allow(rustdoc::invalid_html_tags, reason = "its comments are the help text")]
pub mod cli;
mod job;
mod output;
mod scenario;
mod study;

pub use bundled::{Bundled, SCENARIO_SCHEMA, bundled};
pub use girante_engine::analytic::{Pjm, PjmHour, PjmResult};
pub use girante_engine::dynamics::{Breach, BusCurve, Curves, Response, UnitCurve};
pub use girante_engine::indices::{
    Acceleration, AlternativeIndices, Basis, Bottleneck, Coherence, Coverage, Distribution, Energy,
    Estimate, Exceedance, Gain, Indices, Judgement, LoadPoint, NetworkIndices, NetworkSummary,
    NonSpinning, PlaceIndices, Production, Quantile, Share, StateRisk, StoppedBy, StoreUse,
    Summary, Verdict, YearlySpread,
};
pub use girante_engine::network::{Cause, SolverCounts};
pub use girante_engine::simulation::{Cluster, Progress, Task, Trajectories};
pub use girante_formats::import::{Imported, Totals as ImportTotals};
pub use girante_formats::input::TABLES;
pub use girante_model::error::{Error, Fault, Result};
pub use girante_model::substation::YardCondition;
pub use girante_model::{ItemKind, Method};
pub use job::{Import, Run, init, init_workbook, report};
pub use output::{Overview, Shard, Shards};
pub use scenario::Scenario;
pub use study::{
    AcBranch, AcBus, Addition, Availability, BranchFlow, BranchState, BusFlow, BusState, Change,
    Comparison, ContingencyCase, ContingencyTable, Costs, Credit, CreditPoint, CriticalBus,
    Difference, Differences, Disturbance, Expansion, Figures, HorizonYear, MaintenanceMethod,
    MaintenancePlan, MarginalCredit, NetworkState, Outage, Plan, PowerFlow, PowerFlows, Rating,
    Saving, Stability, StudyInfo, Substations, Sweep, SweepPoint, SweepResult, Threshold,
    UnitState, Unplaced, Violation, VoltageRisk, YardItem, YardRisk, YardState,
};
