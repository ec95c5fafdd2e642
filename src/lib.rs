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

mod ac;
mod analytic;
mod bundled;
mod commitment;
mod dispatch;
mod dynamics;
mod error;
mod import;
mod indices;
mod input;
mod job;
mod model;
mod network;
mod operating_plan;
mod ordering;
mod output;
mod processor;
mod sample;
mod scenario;
mod simulation;
mod storage;
mod study;
mod substation;
mod text;

#[cfg(test)]
#[path = "../tests/plain/mod.rs"]
mod plain;

pub use analytic::{Pjm, PjmHour, PjmResult};
pub use bundled::{Bundled, SCENARIO_SCHEMA, bundled};
pub use dynamics::{Breach, BusCurve, Curves, Response, UnitCurve};
pub use error::{Error, Fault, Result};
pub use import::Imported;
pub use indices::{
    Acceleration, AlternativeIndices, Basis, Bottleneck, Coherence, Coverage, Distribution, Energy,
    Estimate, Exceedance, Gain, Indices, Judgement, LoadPoint, NetworkIndices, NetworkSummary,
    NonSpinning, PlaceIndices, Production, Quantile, Share, StateRisk, StoppedBy, StoreUse,
    Summary, Verdict, YearlySpread,
};
pub use input::TABLES;
pub use job::{Import, Run, init, init_workbook, report};
pub use model::{ItemKind, Method};
pub use network::{Cause, SolverCounts};
pub use output::{Overview, Shard, Shards};
pub use scenario::Scenario;
pub use simulation::{Cluster, Progress, Task, Trajectories};
pub use study::{
    AcBranch, AcBus, Addition, BranchFlow, BranchState, BusFlow, BusState, Change, Comparison,
    ContingencyCase, ContingencyTable, Costs, Credit, CreditPoint, CriticalBus, Difference,
    Differences, Disturbance, Expansion, Figures, HorizonYear, MaintenanceMethod, MaintenancePlan,
    NetworkState, Outage, Plan, PowerFlow, PowerFlows, Saving, Stability, StudyInfo, Substations,
    Sweep, SweepPoint, SweepResult, Threshold, UnitState, Unplaced, Violation, VoltageRisk,
    YardItem, YardRisk, YardState,
};
pub use substation::YardCondition;
