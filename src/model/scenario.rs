//! A system together with the settings of one study.

use std::path::PathBuf;
use std::sync::Arc;

use crate::error::{Fault, Place, Result};
use crate::{
    Basis, BranchIx, Candidate, Chronology, CommitmentModel, Contingency, Criterion, HOUR, Hour,
    Method, NetworkModel, Overhauls, SeriesSet, Settings, System, Ticks, Unit, Watts, watts,
};

/// A validated system and the settings to study it with.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub name: String,
    pub system: System,
    pub settings: Settings,
    /// The product of all the factors on the load's series.
    pub load_scale: f64,
    /// The peak of the series as it was read, which is the load of the base case.
    pub base_load_mw: f64,
    pub criteria: Vec<Criterion>,
    pub overhauls: Overhauls,
    pub candidates: Vec<Candidate>,
    /// If this is one year of a horizon: the system of all its years, with every candidate.
    pub whole_horizon: Option<Arc<Self>>,
    pub recipe: Recipe,
    pub contingencies: Vec<Contingency>,
    pub logged_flows: Vec<BranchIx>,
    /// The system's folder in full, or its bundled name.
    pub system_source: String,
    /// The SHA-256 hash of the system's files.
    pub inputs_sha256: String,
    pub warnings: Vec<Fault>,
}

/// What a scenario was loaded from.
#[derive(Clone, Debug, Default)]
pub struct Recipe {
    pub source: PathBuf,
    pub overrides: Vec<String>,
}

impl Scenario {
    /// The same system with exactly so many years, or with another seed.
    pub fn with_sampling(mut self, years: Option<u32>, seed: Option<u64>) -> Result<Self> {
        for (key, value, least) in [("years", years.map(u64::from), 1), ("seed", seed, 0)] {
            let Some(value) = value else { continue };
            if !(least..=i64::MAX as u64).contains(&value) {
                let cause = format!("is {value}, but must be from {least} to 2^63 - 1");
                return Err(Place::whole(key).fault(cause).into());
            }
            self.recipe.overrides.push(format!("simulation.{key}={value}"));
        }
        let simulation = &mut self.settings.simulation;
        simulation.years = years.or(simulation.years);
        simulation.seed = seed.unwrap_or(simulation.seed);
        if let Some(all_years) = self.whole_horizon {
            let all_years = Arc::unwrap_or_clone(all_years).with_sampling(years, seed)?;
            self.whole_horizon = Some(Arc::new(all_years));
        }
        Ok(self)
    }

    /// The warnings about the input, for the notes of a result. They name a file without its folder, so that
    /// a result does not depend on where it was made.
    pub fn input_notes(&self) -> Vec<String> {
        let note = |warning: &Fault| {
            let file = warning.file.rsplit(['/', '\\']).next().unwrap_or_default().to_owned();
            let end = if warning.cause.ends_with('?') { "" } else { "." };
            format!("Warning about {}: {}{end}", Place { file, line: warning.line }, warning.cause)
        };
        self.warnings.iter().map(note).collect()
    }

    pub fn commitment(&self) -> CommitmentModel {
        let System { has_startup_times, has_output_limits, .. } = self.system;
        self.settings.commitment.model_for(has_startup_times, has_output_limits)
    }

    /// The hours of warm-up that the commitment needs, and how far past the year's end it looks.
    pub fn margins(&self) -> (Hour, Hour) {
        let longest = self.system.units.iter().map(|unit| unit.turnaround().max(unit.min_up)).max();
        let lead_h = (longest.unwrap_or(0) + HOUR - 1) / HOUR;
        match self.commitment() {
            CommitmentModel::Economic | CommitmentModel::Scheduled => {
                (24 + 2 * lead_h, 26 + 2 * lead_h)
            }
            CommitmentModel::Instant => (2, 0),
            CommitmentModel::None => (1, 0),
        }
    }

    /// Whether the stores follow an operating plan on the spinning basis. If not, they are on standby.
    pub fn plans_stores(&self) -> bool {
        self.commitment() == CommitmentModel::Economic && !self.system.stores.is_empty()
    }

    /// Whether the commitment depends on the stores' levels.
    pub fn operator_follows_stores(&self) -> bool {
        self.plans_stores() || self.system.stores.iter().any(|store| store.charge > 0)
    }

    pub fn has_network(&self) -> bool {
        self.settings.network.model != NetworkModel::None
    }

    pub fn is_ac(&self) -> bool {
        self.settings.network.model == NetworkModel::Ac
    }

    /// Whether lost load is priced bus by bus.
    pub fn has_bus_costs(&self) -> bool {
        self.has_network() && self.system.network.has_costs()
    }

    /// The highest price of lost load, if it has one.
    pub fn price_per_mwh(&self) -> Option<f64> {
        let costs =
            self.system.network.buses.iter().filter_map(|bus| bus.interruption_cost_per_mwh);
        costs.reduce(f64::max).or(self.settings.indices.voll_per_mwh)
    }

    /// The highest price of lost load that the indices use.
    pub fn lost_load_price(&self) -> Option<f64> {
        if self.has_bus_costs() { self.price_per_mwh() } else { self.settings.indices.voll_per_mwh }
    }

    /// The spinning basis, or the static one if units are not committed.
    pub fn operated_basis(&self) -> Basis {
        if self.commitment() == CommitmentModel::None { Basis::Static } else { Basis::Spinning }
    }

    /// The part of the load that is constant and certain.
    #[inline]
    pub fn added_load(&self) -> Watts {
        watts(self.settings.load.add_mw)
    }

    /// The reserve that must be left, for no load to count as lost.
    pub fn reserve_floor(&self) -> Watts {
        watts(self.settings.indices.reserve_floor_mw)
    }

    /// The highest nominal load of any year that can be drawn.
    pub fn peak_load(&self) -> Watts {
        self.system
            .possible_years()
            .fold(0, |peak, (_, one, _)| self.nominal_load(one, one.peak_hour).max(peak))
    }

    /// The load in an hour, before forecast errors.
    #[inline]
    pub fn nominal_load(&self, chronology: &Chronology, hour: usize) -> Watts {
        watts(chronology.load_mw[hour] * self.load_scale) + self.added_load()
    }

    pub fn reports_production(&self) -> bool {
        let asks = |unit: &Unit| {
            unit.start_cost > 0.0 || unit.min_up > 0 || unit.min_down > 0 || unit.must_run
        };
        let indices = &self.settings.indices;
        let is_economic = self.commitment() == CommitmentModel::Economic;
        indices.production.unwrap_or_else(|| {
            self.is_sequential()
                && (is_economic || indices.log_dispatch || self.system.units.iter().any(asks))
        })
    }

    /// Whether its years are followed in time.
    pub fn is_sequential(&self) -> bool {
        self.settings.simulation.method == Method::Sequential
    }

    /// How many independent looks at the system a simulated year is worth, at the least.
    pub fn looks_per_year(&self) -> f64 {
        let simulation = &self.settings.simulation;
        let states = f64::from(simulation.states_per_year());
        let looks = match simulation.importance_sampling {
            _ if self.is_sequential() => 1.0,
            true => Method::TRUE_DENSITY_SHARE * states,
            false => states,
        };
        // The states of a year share its draws, and one rare draw may hold all of the risk.
        if self.has_yearly_draws() { looks.min(1.0) } else { looks }
    }

    /// Whether a year draws its level of load, or an alternative of some series.
    pub fn has_yearly_draws(&self) -> bool {
        self.settings.load.long_term_error > 0.0
            || self.system.sets.iter().any(SeriesSet::has_choice)
    }

    /// The standard deviation of the hourly error on a unit's output.
    pub fn output_error(&self, unit: &Unit) -> f64 {
        if unit.is_wind() { self.settings.wind.short_term_error } else { 0.0 }
    }

    /// Whether a unit's capacity can change within a month.
    pub fn varies(&self, unit: &Unit) -> bool {
        unit.profile.is_some_and(|profile| !self.system.is_monthly(profile))
            || unit.turbines.is_some()
            || self.output_error(unit) > 0.0
    }

    /// The longest start-up time of each class, in minutes. The last class has no limit.
    pub fn startup_classes(&self) -> Vec<Option<u32>> {
        self.settings.indices.startup_classes_min.iter().copied().map(Some).chain([None]).collect()
    }

    pub fn startup_class(&self, unit: &Unit) -> usize {
        self.class_of_startup(unit.startup)
    }

    pub fn class_of_startup(&self, startup: Ticks) -> usize {
        let limits = &self.settings.indices.startup_classes_min;
        limits.partition_point(|&minutes| i64::from(minutes) * (HOUR / 60) < startup)
    }
}
