//! A system together with the settings of one study.

use super::{
    BranchIx, Chronology, CommitmentModel, Contingency, HOUR, NetworkModel, Settings, System, Unit,
    Watts, watts,
};
use crate::error::Fault;

/// A validated system and the settings to study it with. Get one from [`Scenario::load`].
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(crate) name: String,
    pub(crate) system: System,
    pub(crate) settings: Settings,
    pub(crate) contingencies: Vec<Contingency>,
    pub(crate) logged_flows: Vec<BranchIx>,
    /// The system's folder in full, or its bundled name.
    pub(crate) system_source: String,
    /// The SHA-256 hash of the system's files.
    pub(crate) inputs_sha256: String,
    pub(crate) warnings: Vec<Fault>,
}

impl Scenario {
    /// The name of the scenario's file, folder or bundled entry.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What was doubtful in the input, though not wrong.
    pub fn warnings(&self) -> &[Fault] {
        &self.warnings
    }

    pub(crate) fn commitment(&self) -> CommitmentModel {
        self.settings.commitment.model.unwrap_or(if self.system.has_startup_times {
            CommitmentModel::Scheduled
        } else {
            CommitmentModel::None
        })
    }

    pub(crate) fn has_network(&self) -> bool {
        self.settings.network.model != NetworkModel::None
    }

    /// Whether lost load is priced bus by bus.
    pub(crate) fn has_bus_costs(&self) -> bool {
        self.has_network() && self.system.network.has_costs()
    }

    /// The highest price of lost load, if it has one.
    pub(crate) fn price_per_mwh(&self) -> Option<f64> {
        let costs =
            self.system.network.buses.iter().filter_map(|bus| bus.interruption_cost_per_mwh);
        costs.reduce(f64::max).or(self.settings.indices.voll_per_mwh)
    }

    /// The load in an hour, before forecast errors.
    #[inline]
    pub(crate) fn nominal_load(&self, chronology: &Chronology, hour: usize) -> Watts {
        watts(chronology.load_mw[hour] * self.settings.load.scale)
    }

    pub(crate) fn reports_production(&self) -> bool {
        let asks = |unit: &Unit| {
            unit.start_cost > 0.0 || unit.min_up > 0 || unit.min_down > 0 || unit.must_run
        };
        self.settings.indices.production.unwrap_or_else(|| self.system.units.iter().any(asks))
    }

    /// The standard deviation of the hourly error on a unit's output.
    pub(crate) fn output_error(&self, unit: &Unit) -> f64 {
        if unit.is_wind() { self.settings.wind.short_term_error } else { 0.0 }
    }

    /// Whether a unit's capacity can change within a month.
    pub(crate) fn varies(&self, unit: &Unit) -> bool {
        unit.profile.is_some_and(|profile| !self.system.is_monthly(profile))
            || unit.turbines.is_some()
            || self.output_error(unit) > 0.0
    }

    /// The longest start-up time of each class, in minutes. The last class has no limit.
    pub(crate) fn startup_classes(&self) -> Vec<Option<u32>> {
        self.settings.indices.startup_classes_min.iter().copied().map(Some).chain([None]).collect()
    }

    pub(crate) fn startup_class(&self, unit: &Unit) -> usize {
        let limits = &self.settings.indices.startup_classes_min;
        limits.partition_point(|&minutes| i64::from(minutes) * (HOUR / 60) < unit.startup)
    }
}
