//! Units and branches that a scenario or the command line names.

use super::reader::Reader;
use super::suggest;
use crate::error::Place;
use crate::model::{BranchIx, Contingencies, Contingency, Selection, System, UnitIx};

/// The scenario's contingency list.
pub fn read(
    reader: &Reader,
    system: &System,
    settings: &Contingencies,
    place: impl Fn(&[&str]) -> Place,
) -> Vec<Contingency> {
    let units = select(
        reader,
        &settings.units,
        place(&["contingencies", "units"]),
        system.units.indices(),
        |id| system.find_unit(id),
    );
    let branches =
        branches(reader, system, &settings.branches, place(&["contingencies", "branches"]));
    let groups = settings.groups.iter().filter_map(|group| {
        let found = system.find_all(group.iter().map(ToString::to_string));
        found.map_or_else(|cause| reader.error(place(&["contingencies", "groups"]), cause), Some)
    });
    let units = units.into_iter().map(Contingency::of_unit);
    branches.into_iter().map(Contingency::of_branch).chain(units).chain(groups).collect()
}

pub fn branches(
    reader: &Reader,
    system: &System,
    selection: &Selection,
    place: Place,
) -> Vec<BranchIx> {
    select(reader, selection, place, system.network.branches.indices(), |id| system.find_branch(id))
}

fn select<I>(
    reader: &Reader,
    selection: &Selection,
    place: Place,
    all: impl Iterator<Item = I>,
    find: impl Fn(&str) -> Result<I, String>,
) -> Vec<I> {
    let Selection::Ids(ids) = selection else { return all.collect() };
    let found = ids.iter().map(|id| find(&id.to_string()));
    found
        .filter_map(|found| found.map_or_else(|cause| reader.error(place.clone(), cause), Some))
        .collect()
}

impl System {
    fn find_unit(&self, id: &str) -> Result<UnitIx, String> {
        let first_copy = format!("{id}#1");
        self.units.position(|unit| unit.id == id).ok_or_else(|| {
            if self.units.iter().any(|unit| unit.id == first_copy) {
                format!("`{id}` stands for several units; name one, such as `{first_copy}`")
            } else {
                format!(
                    "there is no unit `{id}`{}",
                    suggest(id, self.units.iter().map(|unit| &unit.id))
                )
            }
        })
    }

    fn find_branch(&self, id: &str) -> Result<BranchIx, String> {
        let branches = &self.network.branches;
        let missing = || {
            format!(
                "there is no branch `{id}`{}",
                suggest(id, branches.iter().map(|branch| &branch.id))
            )
        };
        branches.position(|branch| branch.id == id).ok_or_else(missing)
    }

    /// Units and branches by id. Where both have an id, `unit:` or `branch:` before it tells which.
    pub(crate) fn find_all(
        &self,
        ids: impl Iterator<Item = String>,
    ) -> Result<Contingency, String> {
        let mut found = Contingency::default();
        for id in ids {
            let unit = self.find_unit(id.strip_prefix("unit:").unwrap_or(&id));
            match (unit, self.find_branch(id.strip_prefix("branch:").unwrap_or(&id))) {
                (Ok(_), Ok(_)) => {
                    return Err(format!(
                        "`{id}` is a unit and a branch; write `unit:{id}` or `branch:{id}`"
                    ));
                }
                (Ok(unit), _) => found.units.push(unit),
                (_, Ok(branch)) => found.branches.push(branch),
                (Err(no_unit), Err(no_branch)) => {
                    return Err(format!("{no_unit}; and {no_branch}"));
                }
            }
        }
        found.units.sort_unstable();
        found.units.dedup();
        found.branches.sort_unstable();
        found.branches.dedup();
        Ok(found)
    }
}
