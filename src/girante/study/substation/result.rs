//! What a study of switchyards finds.

use girante_engine::dynamics::Response;
use girante_engine::network::Cause;
use girante_model::substation::YardCondition;
use girante_model::{Item, ItemKind, Yard};
use serde::{Deserialize, Serialize};

use crate::study::StudyInfo;

/// The risk that each switchyard brings, from [`Run::substation`](crate::Run::substation).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Substations {
    /// What was run.
    #[serde(flatten)]
    pub info: StudyInfo,
    /// The hour of the year whose load is held, from 0.
    pub hour: usize,
    /// The system's load.
    pub load_mw: f64,
    /// How many disturbances were simulated.
    pub simulations: usize,
    /// The yards that stand, by rank, and then their alternatives.
    pub yards: Vec<YardRisk>,
    /// What a reader of these numbers must know.
    pub notes: Vec<String>,
}

/// One switchyard.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct YardRisk {
    /// The yard's id.
    pub id: String,
    /// That of its bus.
    pub bus: String,
    /// The template, or `custom`.
    pub arrangement: String,
    /// From 1 for the one most in need of reinforcement: by LOSP, and then by EENS. An alternative has none.
    pub rank: Option<usize>,
    /// The probability of the states that are not stable. `None` for a system with no machines.
    pub losp: Option<f64>,
    /// A year.
    pub eens_mwh: f64,
    /// A year.
    pub lole_h: f64,
    /// The cost of that energy, if it has a price.
    pub lolc: Option<f64>,
    /// If it is an alternative to another yard.
    pub saving: Option<Saving>,
    /// How many things in it can fail.
    pub components: usize,
    /// The probability that none has.
    pub p_normal: f64,
    /// The number of states, with the normal one, before any grouping or filter.
    pub enumerated_states: usize,
    /// Their probability.
    pub probability_covered: f64,
    /// That of the states which lose something, and which a filter has dropped.
    pub probability_left_out: f64,
    /// The grouped states.
    pub states: Vec<YardState>,
    /// The position of the state whose curves are kept: the likeliest unstable one, or else the one that swings most.
    pub shown_state: Option<usize>,
    /// Its node-breaker table.
    pub switchgear: Vec<YardItem>,
}

/// What an alternative gains over the yard that stands. A loss is negative.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Saving {
    /// The id of that yard.
    pub alternative_to: String,
    /// The saving in LOSP.
    pub losp: Option<f64>,
    /// A year.
    pub eens_mwh: f64,
    /// The value of that energy, if it has a price.
    pub value_per_year: Option<f64>,
    /// What it costs more, over that value, if it has a cost and saves anything.
    pub payback_years: Option<f64>,
}

/// All the states of a yard that have one condition and leave the same terminals joined.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct YardState {
    /// What has happened.
    pub condition: YardCondition,
    /// The terminals that are joined to no other.
    pub lost: Vec<String>,
    /// Each group of terminals that are joined to each other, but not to the largest group.
    pub split: Vec<Vec<String>>,
    /// The split and the lost terminals in one text, such as `(T1 T4) T2`.
    pub terminals: String,
    /// The probability of being in any state of the group.
    pub probability: f64,
    /// How often the yard enters a state of the group.
    pub frequency_per_year: f64,
    /// How many states it groups.
    pub count: usize,
    /// The items that have failed in the likeliest of them.
    pub likeliest: Vec<String>,
    /// The least load that must be lost, beyond any that the intact system loses.
    pub curtailment_mw: f64,
    /// The largest reason for it, if there is any.
    pub cause: Option<Cause>,
    /// For a state that begins with a fault, in a system with machines.
    pub response: Option<Response>,
}

/// A row of a node-breaker table, with the columns of `switchgear.csv`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct YardItem {
    /// The item's id within its yard.
    pub id: String,
    /// What it is.
    pub kind: ItemKind,
    /// Where it is, or a switch's first end.
    pub node: String,
    /// A switch's second end.
    pub to_node: Option<String>,
    /// Whether the item is open in the normal state. Only a switch can be.
    pub normally_open: bool,
    /// What a terminal connects.
    pub element: Option<String>,
    /// The types that it fails as.
    pub equipment: String,
    /// What multiplies their failure rates.
    pub scale: f64,
}

impl YardItem {
    pub(super) fn new(yard: &Yard, item: &Item) -> Self {
        let joined = |names: Vec<&str>| (!names.is_empty()).then(|| names.join(" + "));
        Self {
            id: item.id.clone(),
            kind: item.kind,
            node: yard.nodes[item.nodes[0]].clone(),
            to_node: item.kind.is_switch().then(|| yard.nodes[item.nodes[1]].clone()),
            normally_open: item.is_open,
            element: joined(item.elements.iter().map(|element| element.name()).collect()),
            equipment: joined(item.equipment.iter().map(|(name, _)| name.as_str()).collect())
                .unwrap_or("none".to_owned()),
            scale: item.scale,
        }
    }
}

impl YardState {
    pub(crate) fn is_unstable(&self) -> bool {
        self.response.as_ref().is_some_and(|response| !response.stable)
    }
}
