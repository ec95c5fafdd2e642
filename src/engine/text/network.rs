//! The network's indices as tables for people to read.

use girante_model::ordering::Order;

use super::table::{Column, Table, of_summary, side_by_side};
use crate::indices::{Basis, Estimate, NetworkIndices, NetworkSummary, PlaceIndices, Summary};

/// The most buses, areas or branches in a table. The result folder has them all.
const SHOWN: usize = 8;

/// The figure that regulators set their standards on. `None` unless several areas have a load.
pub fn lole_by_area(summary: &Summary) -> Option<Table> {
    let network = summary.network.as_ref()?;
    let column = |(basis, indices): (&Basis, &NetworkIndices)| -> Column {
        let loaded =
            indices.areas.iter().filter(|area| area.neue_ppm.is_some() || area.lole_h.mean > 0.0);
        (basis.name().to_owned(), loaded.map(|area| (area.id.clone(), Some(area.lole_h))).collect())
    };
    let columns = Vec::from_iter(network.bases.iter().map(column));
    columns
        .iter()
        .any(|(_, areas)| areas.len() > 1)
        .then(|| of_summary(summary, "LOLE by area, h", &columns))
}

/// Unserved energy by cause, area, bus and branch.
pub fn tables(network: &NetworkSummary) -> Vec<Table> {
    type Entries = Vec<(String, Estimate)>;
    type Kind<'a> = (&'a str, &'a dyn Fn(&NetworkIndices) -> Entries);
    let energy = |places: &[PlaceIndices]| {
        places.iter().map(|place| (place.id.clone(), place.eens_mwh)).collect()
    };
    let kinds: [Kind<'_>; 4] = [
        ("EENS by cause, MWh", &|all| {
            all.causes
                .iter()
                .map(|(cause, share)| (cause.name().to_owned(), share.eens_mwh))
                .collect()
        }),
        ("EENS by area, MWh", &|all| {
            if all.areas.len() > 1 { energy(&all.areas) } else { Vec::new() }
        }),
        ("EENS at the weakest buses, MWh", &|all| energy(&all.buses)),
        ("EENS while a branch binds, MWh", &|all| {
            all.branches.iter().map(|branch| (branch.id.clone(), branch.share.eens_mwh)).collect()
        }),
    ];
    let worst = |(title, entries): Kind<'_>| {
        let mut all: Entries = network
            .bases
            .values()
            .flat_map(entries)
            .filter(|(_, estimate)| estimate.mean > 0.0)
            .collect();
        all.order_by(|a, b| b.1.mean.total_cmp(&a.1.mean));
        let mut ids: Vec<String> = Vec::new();
        for (id, _) in all {
            if ids.len() < SHOWN && !ids.contains(&id) {
                ids.push(id);
            }
        }
        let column = |(basis, indices): (&Basis, &NetworkIndices)| -> Column {
            let entries = entries(indices);
            let cell = |id: &String| {
                (
                    id.clone(),
                    entries.iter().find(|(other, _)| other == id).map(|&(_, estimate)| estimate),
                )
            };
            (basis.name().to_owned(), ids.iter().map(cell).collect())
        };
        (!ids.is_empty())
            .then(|| side_by_side(title, &network.bases.iter().map(column).collect::<Vec<_>>()))
    };
    kinds.into_iter().filter_map(worst).collect()
}
