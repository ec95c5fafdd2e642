//! The units and branches that a scenario lists.

use girante_model::error::Place;
use girante_model::{BranchIx, Contingencies, Contingency, Ids, Named, Selection, System};

use crate::input::reading::reader::Reader;

/// The scenario's contingency list.
pub fn read(
    reader: &Reader,
    system: &System,
    settings: &Contingencies,
    place: impl Fn(&[&str]) -> Place,
) -> Vec<Contingency> {
    let ids = Ids::new(system);
    let stores = system
        .stores
        .indices()
        .filter(|&store| system.stores[store].is_storage())
        .map(Named::Store);
    let all = system.whole_units().map(|(unit, _)| Named::Unit(unit)).chain(stores);
    let units =
        select(reader, &settings.units, place(&["contingencies", "units"]), all, |id| ids.unit(id));
    let branches =
        branches(reader, system, &settings.branches, place(&["contingencies", "branches"]));
    let groups = settings.groups.iter().filter_map(|group| {
        reader.accept(
            place(&["contingencies", "groups"]),
            ids.contingency(group.iter().map(ToString::to_string)),
        )
    });
    let units = units.into_iter().map(|named| match named {
        Named::Unit(unit) => Contingency::of_unit(system, unit),
        Named::Store(store) => Contingency::of_store(store),
    });
    branches.into_iter().map(Contingency::of_branch).chain(units).chain(groups).collect()
}

pub fn branches(
    reader: &Reader,
    system: &System,
    selection: &Selection,
    place: Place,
) -> Vec<BranchIx> {
    let ids = Ids::new(system);
    select(reader, selection, place, system.network.branches.indices(), |id| ids.branch(id))
}

pub fn select<I>(
    reader: &Reader,
    selection: &Selection,
    place: Place,
    all: impl Iterator<Item = I>,
    find: impl Fn(&str) -> Result<I, String>,
) -> Vec<I> {
    let Selection::Ids(ids) = selection else { return all.collect() };
    ids.iter().filter_map(|id| reader.accept(place.clone(), find(&id.to_string()))).collect()
}
