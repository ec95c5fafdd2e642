//! The outcome of a study, as in `summary.json`.

use std::collections::BTreeMap;

use girante_model::{Basis, FORMAT, Index, Method, Scenario};
use serde::{Deserialize, Serialize};

use super::{
    Acceleration, Coherence, Coverage, Energy, Estimate, Indices, Judgement, NetworkSummary,
    NonSpinning, PeriodIndices, Production, Stakes, StoreUse, Unsolved, YearlySpread,
};

/// Why a study ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StoppedBy {
    /// The run simulated the years that were asked for.
    Years,
    /// The run reached the coefficient of variation.
    Cov,
    /// The run reached `max_years` first.
    MaxYears,
    /// The run was told to stop. The result holds the years that were done by then.
    Interrupted,
    /// The indices were computed, and nothing was sampled.
    Exact,
    /// The enumeration went through all states within its limits.
    Enumerated,
}

/// The years that drew one alternative, such as one weather year.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AlternativeIndices {
    /// The alternative's name.
    pub alternative: String,
    /// The probability that a year draws this alternative.
    pub probability: f64,
    /// How many years drew it.
    pub years: u32,
    /// Empty if none did.
    #[serde(flatten)]
    pub bases: BTreeMap<Basis, Indices>,
}

/// The indices of a scenario. It serialises to `summary.json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the result format.
    pub format: u32,
    /// The version of Girante.
    pub girante: String,
    /// The scenario's name.
    pub scenario: String,
    /// How the states were selected.
    #[serde(default)]
    pub method: Method,
    /// The seed of the random streams.
    pub seed: u64,
    /// How many years were simulated; 0 if nothing was sampled.
    pub years: u32,
    /// For the non-sequential method: how many states were sampled in those years.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub samples: Option<u64>,
    /// The length of the load series, or of the longest if weather years differ.
    pub hours_per_year: usize,
    /// The mean length of a year, if the weather years differ in length.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_hours_per_year: Option<f64>,
    /// Why the study ended.
    pub stopped_by: StoppedBy,
    /// The largest coefficient of variation of LOLE and EENS on any basis, once all have one.
    pub cov: Option<f64>,
    /// The load against all available capacity.
    pub r#static: Indices,
    /// The load against the synchronised capacity, if units are committed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spinning: Option<Indices>,
    /// The load against what is synchronised or can start within an hour, under the instant model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub operating: Option<Indices>,
    /// With a network: the same years without it, under the keys of the main bases.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub generation_only: BTreeMap<Basis, Indices>,
    /// With a network: where load is lost, and why.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<NetworkSummary>,
    /// By start-up class, fastest first, if units are committed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub non_spinning: Vec<NonSpinning>,
    /// The same for each area, if the operator sees a network with several.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub non_spinning_by_area: BTreeMap<String, Vec<NonSpinning>>,
    /// The spread from year to year, for a simulation.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub distribution: BTreeMap<Basis, YearlySpread>,
    /// By set of series, the indices of the years that drew each alternative.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub series: BTreeMap<String, Vec<AlternativeIndices>>,
    /// By basis, if there is storage or demand response.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub storage: BTreeMap<Basis, StoreUse>,
    /// By technology, if the scenario's `indices.production` is on.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub production: Vec<Production>,
    /// The energy balance, whenever there is `production`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub energy: Option<Energy>,
    /// The passages between well-being states. Only the sequential method counts them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coherence: Option<Coherence>,
    /// What importance sampling or a control variate has gained, if one was used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acceleration: Option<Acceleration>,
    /// Which states were covered, if the method is enumeration.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub enumeration: Option<Coverage>,
    /// Whether convolution has merged close states, so that the indices are not quite exact.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_merged_states: bool,
    /// The scenario's criteria, by name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub criteria: Vec<Judgement>,
    /// What a reader of these numbers must know.
    pub notes: Vec<String>,
}

impl Summary {
    pub(crate) fn new(
        scenario: &Scenario,
        year: PeriodIndices,
        years: u32,
        stopped_by: StoppedBy,
    ) -> Self {
        let year = if scenario.system.missing_repair_time.is_some() {
            year.without_frequencies()
        } else {
            year
        };
        let mut bases = BTreeMap::from_iter(year.bases);
        let hours_per_year = scenario.system.calendar().hours();
        Self {
            format: FORMAT,
            girante: env!("CARGO_PKG_VERSION").to_owned(),
            scenario: scenario.name.clone(),
            method: scenario.settings.simulation.method,
            seed: scenario.settings.simulation.seed,
            years,
            samples: None,
            hours_per_year,
            mean_hours_per_year: Some(year.extent.hours)
                .filter(|&mean| mean != hours_per_year as f64),
            stopped_by,
            cov: None,
            r#static: bases.remove(&Basis::Static).expect("every study has the static basis"),
            spinning: bases.remove(&Basis::Spinning),
            operating: bases.remove(&Basis::Operating),
            generation_only: bases
                .into_iter()
                .map(|(basis, indices)| (basis.main(), indices))
                .collect(),
            network: None,
            non_spinning: year.non_spinning,
            non_spinning_by_area: BTreeMap::new(),
            distribution: BTreeMap::new(),
            series: BTreeMap::new(),
            storage: BTreeMap::new(),
            production: Vec::new(),
            energy: None,
            coherence: None,
            acceleration: None,
            enumeration: None,
            has_merged_states: false,
            criteria: Vec::new(),
            notes: scenario.input_notes(),
        }
    }

    /// The bases that were studied, with their indices.
    pub fn bases(&self) -> impl Iterator<Item = (Basis, &Indices)> {
        let bases = [
            (Basis::Static, Some(&self.r#static)),
            (Basis::Spinning, self.spinning.as_ref()),
            (Basis::Operating, self.operating.as_ref()),
        ];
        let generation_only =
            Basis::GENERATION_ONLY.map(|basis| (basis, self.generation_only.get(&basis.main())));
        bases
            .into_iter()
            .chain(generation_only)
            .filter_map(|(basis, indices)| Some((basis, indices?)))
    }

    #[doc(hidden)]
    pub fn index(&self, index: &Index) -> Option<Estimate> {
        let Some(id) = &index.area else {
            return self.bases().find(|&(basis, _)| basis == index.basis)?.1.get(index.measure);
        };
        let areas = &self.network.as_ref()?.bases.get(&index.basis)?.areas;
        areas.iter().find(|area| area.id == *id)?.get(index.measure)
    }

    /// Says, once, that the run was cut short.
    #[doc(hidden)]
    pub fn mark_interrupted(&mut self) {
        const NOTE: &str = "The run was interrupted, and this holds what was done by then. `--resume` goes on from here.";
        self.stopped_by = StoppedBy::Interrupted;
        if !self.notes.iter().any(|note| note == NOTE) {
            self.notes.push(NOTE.to_owned());
        }
    }

    pub(crate) fn basis_mut(&mut self, basis: Basis) -> &mut Indices {
        let found = match basis {
            Basis::Static => Some(&mut self.r#static),
            Basis::Spinning => self.spinning.as_mut(),
            Basis::Operating => self.operating.as_mut(),
            _ => self.generation_only.get_mut(&basis.main()),
        };
        found.expect("the basis is one of the scenario's")
    }

    /// `skipped` contingencies were left out.
    pub(crate) fn add_network(
        &mut self,
        scenario: &Scenario,
        network: NetworkSummary,
        skipped: usize,
    ) {
        for (&basis, found) in network
            .bases
            .iter()
            .filter(|(_, found)| found.p_unsolved + found.p_unsolved_contingency > 0.0)
        {
            let hours = super::Extent::of_year(scenario).hours;
            let unsolved = Unsolved {
                state_h: found.p_unsolved * hours,
                contingency_h: found.p_unsolved_contingency * hours,
            };
            self.basis_mut(basis).allow_for_unsolved(Stakes::new(scenario), unsolved);
            self.notes.push(format!("On the {} basis, unsolved states have a probability of {:.1e}, and those with an unsolved contingency {:.1e}.", basis.name(), found.p_unsolved, found.p_unsolved_contingency));
        }
        let notes = [
            (
                network.solver.unsolved,
                "states could not be solved. They count as failures, or as marginal, and the bounds of the indices allow for the best and the worst in them.",
            ),
            (
                network.solver.unshared,
                "states have the right total, but may not share it fairly among buses.",
            ),
            (
                network.solver.undispatched,
                "hours have no dispatch that suits every line. Their production ignores the limits of the lines.",
            ),
            (
                skipped as u64,
                "contingencies are left out, as the intact system fails them at its peak load.",
            ),
        ];
        self.notes.extend(
            notes
                .into_iter()
                .filter(|&(count, _)| count > 0)
                .map(|(count, note)| format!("{count} {note}")),
        );
        self.notes.extend(network.caveat().map(str::to_owned));
        self.network = Some(network);
    }

    /// The text of `summary.json`.
    pub fn to_json(&self) -> String {
        format!("{:#}", serde_json::json!(self))
    }
}
