//! Questions that take many runs, all in the same random years; and single states of the network.

mod archive;
mod assessment;
mod availability;
mod boundary;
mod case_run;
mod compare;
mod context;
mod contingency_list;
mod credit;
mod expansion;
mod maintenance;
mod marginal;
mod power_flow;
mod request;
mod stability;
mod state;
mod substation;
mod sweep;
mod voltage;
mod yearly;

pub use archive::Archive;
pub use assessment::{judge_exactly, judge_run};
pub use availability::Availability;
pub use compare::{Change, Comparison, Difference, Differences, compare};
pub use context::{StudyContext, StudyInfo};
pub use credit::{Credit, CreditPoint, credit};
pub use expansion::{Addition, Costs, Expansion, HorizonYear, Plan, expand};
pub use maintenance::{MaintenanceMethod, MaintenancePlan, Outage, Unplaced, maintain};
pub use marginal::{MarginalCredit, Rating, marginal_credit};
pub use power_flow::{BranchFlow, BusFlow, PowerFlow, PowerFlows, Violation};
pub use stability::{Disturbance, Stability, stability};
pub use state::{
    AcBranch, AcBus, BranchState, BusState, ContingencyCase, ContingencyTable, NetworkState,
    UnitState, single_contingencies, state,
};
pub use substation::{Saving, Substations, YardItem, YardRisk, YardState, substation};
pub use sweep::{Sweep, SweepPoint, SweepResult, Threshold, sweep};
pub use voltage::{CriticalBus, VoltageRisk, voltage};
pub use yearly::{Figures, Yearly};
