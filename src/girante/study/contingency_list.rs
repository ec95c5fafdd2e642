//! One list of contingencies for all the alternatives of a study.
//!
//! `contingencies.skip_failing` leaves out what the intact system fails. If each alternative did that for itself,
//! the weaker ones would sit an easier test. So all leave out what the study's own scenario fails.

use std::collections::BTreeSet;

use girante_engine::network::SharedNetwork;
use girante_model::error::Result;
use girante_model::{Contingency, Part, Scenario, System};

/// A contingency by the ids of its units, its stores and its branches, which every alternative shares.
type Ids = [BTreeSet<String>; 3];

pub struct SkippedContingencies(BTreeSet<Ids>);

impl SkippedContingencies {
    /// `None` if the scenario does not ask to skip any.
    pub fn of(scenario: &Scenario) -> Result<Option<Self>> {
        if !scenario.settings.contingencies.skip_failing {
            return Ok(None);
        }
        let skipped = SharedNetwork::new(scenario)?.map(|network| network.skipped);
        Ok(skipped.map(|all| Self(all.iter().map(|one| ids(&scenario.system, one)).collect())))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Takes them off the list of an alternative, which then skips no others.
    pub fn apply(&self, alternative: &mut Scenario) {
        let Scenario { settings, contingencies, system, .. } = alternative;
        if std::mem::take(&mut settings.contingencies.skip_failing) {
            contingencies.retain(|one| !self.0.contains(&ids(system, one)));
        }
    }
}

fn ids(system: &System, contingency: &Contingency) -> Ids {
    let id = |part: Part| system.id(part).to_owned();
    [
        contingency.units.iter().map(|&unit| id(Part::Unit(system.whole(unit)))).collect(),
        contingency.stores.iter().map(|&store| id(Part::Store(store))).collect(),
        contingency.branches.iter().map(|&branch| id(Part::Branch(branch))).collect(),
    ]
}
