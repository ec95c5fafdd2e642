//! The bases of the indices.

use serde::{Deserialize, Serialize};

use crate::{CommitmentModel, Scenario};

/// The capacity that the load is compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Basis {
    /// All that is available.
    Static,
    /// What is synchronised.
    Spinning,
    /// What is synchronised or can start within an hour, under the instant model.
    Operating,
    /// The static basis with the network left out.
    GenerationOnlyStatic,
    /// The spinning basis with the network left out.
    GenerationOnlySpinning,
    /// The operating basis with the network left out.
    GenerationOnlyOperating,
}

impl Basis {
    /// The one that the reserve and the production are measured on. It has a network only if the operator sees that.
    #[doc(hidden)]
    pub fn of_operation(scenario: &Scenario) -> Self {
        let operated = scenario.operated_basis();
        if scenario.operates_with_network() { operated } else { operated.system_wide(scenario) }
    }

    /// The basis's key in JSON, and the prefix of its columns.
    pub fn name(self) -> &'static str {
        match self {
            Self::Static => "static",
            Self::Spinning => "spinning",
            Self::Operating => "operating",
            Self::GenerationOnlyStatic => "generation_only_static",
            Self::GenerationOnlySpinning => "generation_only_spinning",
            Self::GenerationOnlyOperating => "generation_only_operating",
        }
    }

    #[doc(hidden)]
    pub const MAIN: [Self; 3] = [Self::Static, Self::Spinning, Self::Operating];
    #[doc(hidden)]
    pub const GENERATION_ONLY: [Self; 3] =
        [Self::GenerationOnlyStatic, Self::GenerationOnlySpinning, Self::GenerationOnlyOperating];

    /// The basis that counts the same units, with the network if there is one.
    #[doc(hidden)]
    pub fn main(self) -> Self {
        Self::MAIN[self as usize % 3]
    }

    /// The basis that counts the same units with no network.
    #[doc(hidden)]
    pub fn system_wide(self, scenario: &Scenario) -> Self {
        if scenario.has_network() { Self::GENERATION_ONLY[self as usize % 3] } else { self }
    }

    #[doc(hidden)]
    pub fn is_main(self) -> bool {
        self == self.main()
    }

    /// The bases that a simulation of `scenario` reports: the main ones first.
    #[doc(hidden)]
    pub fn all_of(scenario: &Scenario) -> Vec<Self> {
        let main = Self::main_of(scenario);
        [main, &Self::GENERATION_ONLY[..if scenario.has_network() { main.len() } else { 0 }]]
            .concat()
    }

    #[doc(hidden)]
    pub fn main_of(scenario: &Scenario) -> &'static [Self] {
        match scenario.commitment() {
            CommitmentModel::None => &[Self::Static],
            CommitmentModel::Scheduled | CommitmentModel::Economic => {
                &[Self::Static, Self::Spinning]
            }
            CommitmentModel::Instant => &[Self::Static, Self::Spinning, Self::Operating],
        }
    }
}
