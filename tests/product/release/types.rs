//! Every public field, variant and derived trait of release 0.1.0. This file only has to compile.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::sync::Arc;

use girante::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

macro_rules! fields {
    ($($name:ident { $($field:ident: $kind:ty),* $(,)? })*) => {
        $(const _: fn(&$name) = |value| { $(let _: &$kind = &value.$field;)* };)*
    };
}

macro_rules! variants {
    ($($name:ident { $($variant:pat),* $(,)? })*) => {
        $(const _: fn(&$name) -> bool = |value| {
            use $name::*;
            $(matches!(value, $variant))||*
        };)*
    };
}

macro_rules! traits {
    ($([$($bounds:tt)*] for $($name:ident),*;)*) => {
        $(const _: fn() = || {
            fn has_them<T: $($bounds)*>() {}
            $(has_them::<$name>();)*
        };)*
    };
}

fields! {
    PjmHour {
        hour: usize, load_mw: f64, units: Vec<String>, committed_mw: f64, p_failure: f64,
        p_marginal: f64, p_healthy: f64, meets_limits: bool,
    }
    PjmResult { lead_time_h: f64, worst: PjmHour, hours: Vec<PjmHour>, notes: Vec<String> }
    Breach { criterion: String, id: String, time_s: f64 }
    BusCurve { id: String, voltage_pu: Vec<f64> }
    Curves { time_s: Vec<f64>, units: Vec<UnitCurve>, buses: Vec<BusCurve> }
    Response {
        stable: bool, breaches: Vec<Breach>, max_angle_deg: f64, frequency_hz: [f64; 2],
        damping_ratio: Option<f64>, voltage_pu: Option<[f64; 2]>, islands: usize,
        tripped_units: Vec<String>, curves: Curves,
    }
    UnitCurve { id: String, angle_deg: Vec<f64>, frequency_hz: Vec<f64>, power_mw: Vec<f64> }
    Fault { file: String, line: Option<u64>, cause: String }
    Imported { folder: String, assumed: Vec<String>, left_out: Vec<String>, warnings: Vec<String> }
    Acceleration {
        technique: String, gains: Vec<Gain>, states_with_loss: Option<u64>,
        effective_sample_size: Option<f64>,
    }
    AlternativeIndices {
        alternative: String, probability: f64, years: u32, bases: BTreeMap<Basis, Indices>,
    }
    Bottleneck { id: String, share: Share }
    Coherence {
        transitions: Estimate, direct_passages: Estimate, incoherent_transitions: Estimate,
    }
    Coverage {
        states: u64, ungrouped_states: f64, probability_covered: f64,
        worst_states: Vec<StateRisk>,
    }
    Distribution { quantiles: Vec<Quantile>, exceedance: Vec<Exceedance> }
    Estimate { mean: f64, se: f64, upper_bound: Option<f64>, bounds: Option<[f64; 2]> }
    Exceedance { limit: f64, probability: Estimate }
    Gain { basis: Basis, lole_h: Option<f64>, eens_mwh: Option<f64> }
    Indices {
        lole_h: Estimate, lolp: Estimate, lole_days: Option<Estimate>, eens_mwh: Estimate,
        epns_mw: Estimate, neue_ppm: Option<Estimate>, lolf: Option<Estimate>,
        lold_h: Option<Estimate>, lolc: Option<Estimate>, p_shortfall: Option<Estimate>,
        p_healthy: Estimate, p_marginal: Estimate, f_healthy: Option<Estimate>,
        f_marginal: Option<Estimate>, d_healthy_h: Option<Estimate>,
        d_marginal_h: Option<Estimate>, mean_reserve_mw: Option<Estimate>,
        lole_daily_peak_days: Option<Estimate>,
    }
    Judgement {
        name: String, criterion: String, verdict: Verdict, limit: f64, value: Option<Estimate>,
        interval: Option<[f64; 2]>, years: u32,
    }
    LoadPoint { bus: Option<String>, first_load_mw: f64, conditional_lolp: f64 }
    NetworkIndices {
        causes: BTreeMap<Cause, Share>, areas: Vec<PlaceIndices>, buses: Vec<PlaceIndices>,
        branches: Vec<Bottleneck>, p_unsolved: f64, p_unsolved_contingency: f64,
    }
    NetworkSummary { solver: SolverCounts, bases: BTreeMap<Basis, NetworkIndices> }
    NonSpinning {
        max_startup_min: Option<u32>, etp_mw: Estimate, ep_mw: Estimate, eh_h: Estimate,
        ef: Estimate, epr_mw: Option<Estimate>, efr: Estimate,
    }
    PlaceIndices {
        id: String, lole_h: Estimate, lolp: Estimate, eens_mwh: Estimate, epns_mw: Estimate,
        lolf: Estimate, lold_h: Option<Estimate>, lolc: Option<Estimate>,
    }
    Production {
        technology: String, energy_mwh: Estimate, cost: Estimate, starts: Option<Estimate>,
    }
    Quantile { level: f64, value: Estimate, cvar: Estimate }
    Share { lole_h: Estimate, eens_mwh: Estimate }
    StateRisk {
        outages: Vec<String>, probability: f64, eens_mwh: f64, load_points: Vec<LoadPoint>,
    }
    StoreUse { discharge_mwh: Estimate, demand_response_mwh: Estimate }
    Summary {
        format: u32, girante: String, scenario: String, method: Method, seed: u64, years: u32,
        samples: Option<u64>, hours_per_year: usize, mean_hours_per_year: Option<f64>,
        stopped_by: StoppedBy, cov: Option<f64>, r#static: Indices, spinning: Option<Indices>,
        operating: Option<Indices>, generation_only: BTreeMap<Basis, Indices>,
        network: Option<NetworkSummary>, non_spinning: Vec<NonSpinning>,
        distribution: BTreeMap<Basis, YearlySpread>,
        series: BTreeMap<String, Vec<AlternativeIndices>>, storage: BTreeMap<Basis, StoreUse>,
        production: Vec<Production>, coherence: Option<Coherence>,
        acceleration: Option<Acceleration>, enumeration: Option<Coverage>,
        criteria: Vec<Judgement>, notes: Vec<String>,
    }
    YearlySpread { lole_h: Distribution, eens_mwh: Distribution }
    Bundled { name: String, description: String }
    SolverCounts { states: u64, linear_programs: u64, unsolved: u64, unshared: u64 }
    Shard {
        format: u32, girante: String, study: String, scenario: String, shard: u32, shards: u32,
        first_year: u32, years: u32,
    }
    Progress {
        is_logging: bool, years: u32, expected_years: u32, cov: Option<f64>, resumed_years: u32,
        stage: Option<&'static str>, states: Option<[u64; 2]>,
    }
    Task { parts: Vec<(String, Arc<[u8]>)>, order: Vec<u8> }
    AcBranch { flow_mvar: f64, loss_mw: f64, tap: f64 }
    AcBus {
        voltage_pu: f64, angle_deg: f64, load_mvar: f64, generation_mvar: f64, shunt_mvar: f64,
    }
    Addition { year: i32, candidate: String, blocks: u16, capacity_mw: f64 }
    BranchFlow {
        id: String, from_mw: f64, from_mvar: f64, to_mw: f64, to_mvar: f64, loading: Option<f64>,
    }
    BranchState {
        id: String, in_service: bool, flow_mw: f64, rating_mw: Option<f64>, binding: bool,
        ac: Option<AcBranch>,
    }
    BusFlow {
        id: String, voltage_pu: f64, angle_deg: f64, load_mw: f64, load_mvar: f64,
        generation_mw: f64, generation_mvar: f64, is_slack: bool,
    }
    BusState {
        id: String, load_mw: f64, generation_mw: f64, curtailment_mw: f64, ac: Option<AcBus>,
    }
    Comparison {
        info: StudyInfo, years: u32, scenarios: Vec<Summary>, differences: Vec<Differences>,
        weekly_lole_h: Vec<BTreeMap<Basis, Vec<Estimate>>>, notes: Vec<String>,
    }
    ContingencyCase {
        id: String, kind: &'static str, passed: bool, curtailment_mw: f64, cause: Option<Cause>,
    }
    ContingencyTable { hour: usize, load_mw: f64, share_passed: f64, cases: Vec<ContingencyCase> }
    Costs { total: Estimate, investment: f64, operation: Estimate, lost_load: Estimate }
    Credit {
        info: StudyInfo, units: Vec<String>, installed_mw: f64, index: String, years: u32,
        with: Estimate, without: Estimate, elcc_mw: Option<Estimate>, efc_mw: Option<Estimate>,
        by_added_load: Vec<CreditPoint>, by_firm_capacity: Vec<CreditPoint>, notes: Vec<String>,
    }
    CreditPoint { mw: f64, value: Estimate }
    CriticalBus { id: String, probability: Estimate }
    Difference { mean: f64, se: f64, verdict: Change, years_factor: Option<f64> }
    Differences {
        scenario: String, against: String, operating_cost: Option<Difference>,
        bases: BTreeMap<Basis, BTreeMap<String, Difference>>,
    }
    Expansion {
        info: StudyInfo, first_year_in_breach: Option<i32>, years: Vec<HorizonYear>,
        plan: Option<Plan>, runners_up: Vec<Plan>, impossible: Option<HorizonYear>,
        exhaustive: bool, fleets_simulated: usize, fleets_possible: f64, notes: Vec<String>,
    }
    HorizonYear {
        year: i32, peak_load_mw: f64, installed_mw: f64, criteria: Vec<Judgement>,
        indices: Figures,
    }
    MaintenancePlan {
        info: StudyInfo, method: MaintenanceMethod, objective: String, outages: Vec<Outage>,
        unplaced: Vec<Unplaced>, criteria: Vec<Judgement>, without_plan: Summary,
        with_plan: Summary, increase: Difference,
        weekly_lole_h: Vec<BTreeMap<Basis, Vec<Estimate>>>, exact: Option<Indices>,
        notes: Vec<String>,
    }
    NetworkState {
        hour: usize, load_mw: f64, curtailment_mw: f64, cause: Option<Cause>,
        buses: Vec<BusState>, dispatch: Vec<UnitState>, flows: Vec<BranchState>,
    }
    Outage { unit: String, capacity_mw: f64, first_week: usize, weeks: usize, fixed: bool }
    Plan {
        additions: Vec<Addition>, cost: Costs, extra_cost: Option<Estimate>,
        years: Vec<HorizonYear>,
    }
    PowerFlow {
        hour: usize, load_mw: f64, converged: bool, iterations: usize, losses_mw: f64,
        buses: Vec<BusFlow>, flows: Vec<BranchFlow>, violations: Vec<Violation>,
    }
    Saving {
        alternative_to: String, losp: Option<f64>, eens_mwh: f64, value_per_year: Option<f64>,
        payback_years: Option<f64>,
    }
    Stability {
        info: StudyInfo, hour: usize, load_mw: f64, disturbance: String, clearing_s: f64,
        response: Response, critical_clearing_s: Option<f64>, notes: Vec<String>,
    }
    StudyInfo {
        format: u32, girante: String, study: String, scenario: String, seed: u64,
        simulated_years: u64,
    }
    Substations {
        info: StudyInfo, hour: usize, load_mw: f64, simulations: usize, yards: Vec<YardRisk>,
        notes: Vec<String>,
    }
    SweepPoint {
        setting: String, value: Option<f64>, years: u32, criteria: Vec<Judgement>,
        indices: Figures,
    }
    SweepResult {
        info: StudyInfo, key: String, points: Vec<SweepPoint>, threshold: Option<Threshold>,
        notes: Vec<String>,
    }
    Threshold {
        is_least: bool, value: Option<f64>, confident_value: Option<f64>,
        binding: Option<String>,
    }
    UnitState { id: String, available_mw: f64, output_mw: f64 }
    Unplaced { unit: String, capacity_mw: f64, weeks: usize, reason: String }
    Violation { kind: &'static str, id: String, value: f64, limit: f64 }
    VoltageRisk {
        info: StudyInfo, method: Method, hour: usize, load_mw: f64, states: u64,
        probability_covered: Option<f64>, risk: Estimate, p_healthy: Estimate,
        p_marginal: Estimate, p_emergency: Estimate, p_collapse: Estimate, p_unsolved: Estimate,
        critical_buses: Vec<CriticalBus>, notes: Vec<String>,
    }
    YardItem {
        id: String, kind: ItemKind, node: String, to_node: Option<String>, normally_open: bool,
        element: Option<String>, equipment: String, scale: f64,
    }
    YardRisk {
        id: String, bus: String, arrangement: String, rank: Option<usize>, losp: Option<f64>,
        eens_mwh: f64, lole_h: f64, lolc: Option<f64>, saving: Option<Saving>, components: usize,
        p_normal: f64, enumerated_states: usize, probability_covered: f64,
        probability_left_out: f64, states: Vec<YardState>, shown_state: Option<usize>,
        switchgear: Vec<YardItem>,
    }
    YardState {
        condition: YardCondition, lost: Vec<String>, split: Vec<Vec<String>>, terminals: String,
        probability: f64, frequency_per_year: f64, count: usize, likeliest: Vec<String>,
        curtailment_mw: f64, cause: Option<Cause>, response: Option<Response>,
    }
}

variants! {
    Error { Input(..), Output { .. }, Busy(..), Threads(..), Cluster(..), Interrupted }
    Basis {
        Static, Spinning, Operating, GenerationOnlyStatic, GenerationOnlySpinning,
        GenerationOnlyOperating,
    }
    StoppedBy { Years, Cov, MaxYears, Interrupted, Exact, Enumerated }
    Verdict { Met, Undecided, NotMet }
    ItemKind { Bus, Breaker, Disconnector, Terminal }
    Method { Sequential, NonSequential, Enumeration, Convolution }
    Cause { Generation, Islanding, Congestion, Unsolved, Voltage }
    Trajectories { Worst(..), First(..), Years(..), Shortfall, All, None }
    Change { Lower, Higher, Unclear, Same }
    MaintenanceMethod { Optimiser, Heuristic }
    YardCondition { Fault, StuckBreaker, Repair, Maintenance, OutageAndFault, TwoOutages }
}

traits! {
    [Clone + Debug] for
        Pjm, Import, Scenario, Task, Sweep;
    [Clone + Debug + PartialEq + Serialize] for
        PjmHour, BranchFlow, BranchState, BusFlow, BusState, ContingencyCase, UnitState,
        Violation;
    [Clone + Debug + Display + PartialEq + Serialize] for
        PjmResult, ContingencyTable, NetworkState, PowerFlow;
    [Clone + Debug + DeserializeOwned + PartialEq + Serialize] for
        Breach, Response, Acceleration, AlternativeIndices, Bottleneck, Coherence, Coverage,
        Distribution, Exceedance, Gain, Indices, Judgement, LoadPoint, NetworkIndices,
        NetworkSummary, NonSpinning, PlaceIndices, Production, Quantile, Share, StateRisk,
        StoreUse, YearlySpread, Addition, Comparison, Costs, Credit, CreditPoint, CriticalBus,
        Differences, Expansion, HorizonYear, MaintenancePlan, Outage, Plan, Saving, Stability,
        StudyInfo, Substations, SweepPoint, SweepResult, Threshold, Unplaced, VoltageRisk,
        YardItem, YardRisk, YardState;
    [Clone + Debug + Default + PartialEq] for
        BusCurve, Curves, UnitCurve;
    [Debug + Display] for
        Error;
    [Clone + Debug + Display + Eq + PartialEq] for
        Fault, Trajectories;
    [Clone + Debug + Default + Display + Serialize] for
        Imported;
    [Clone + Copy + Debug + DeserializeOwned + Eq + Hash + Ord + PartialEq + PartialOrd + Serialize] for
        Basis, Cause;
    [Clone + Copy + Debug + DeserializeOwned + Display + Serialize] for
        Estimate;
    [Clone + Copy + Debug + DeserializeOwned + Eq + PartialEq + Serialize] for
        StoppedBy, ItemKind;
    [Clone + Debug + DeserializeOwned + Display + PartialEq + Serialize] for
        Summary;
    [Clone + Copy + Debug + DeserializeOwned + Display + Eq + Ord + PartialEq + PartialOrd + Serialize] for
        Verdict;
    [Clone + Debug + Serialize] for
        Bundled;
    [Clone + Copy + Debug + Default + DeserializeOwned + Eq + PartialEq + Serialize] for
        Method, SolverCounts, MaintenanceMethod;
    [Clone + Debug + Display + Serialize] for
        Overview;
    [Clone + Debug + DeserializeOwned + Display + Eq + PartialEq + Serialize] for
        Shard;
    [Debug] for
        Shards;
    [Clone + Copy + Debug] for
        Progress;
    [Clone + Copy + Debug + PartialEq + Serialize] for
        AcBranch, AcBus;
    [Clone + Copy + Debug + DeserializeOwned + Display + Eq + PartialEq + Serialize] for
        Change;
    [Clone + Copy + Debug + DeserializeOwned + PartialEq + Serialize] for
        Difference;
    [Clone + Debug + Default] for
        Disturbance;
    [Clone + Copy + Debug + DeserializeOwned + Eq + Ord + PartialEq + PartialOrd + Serialize] for
        YardCondition;
}
