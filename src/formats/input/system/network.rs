//! The tables of a network, and what must hold between them.

use girante_model::error::Place;
use girante_model::{Network, NetworkModel, Settings};

use super::branches::Branches;
use super::buses::Buses;
use super::series::Series;
use crate::input::reading::catalogue::Catalogue;
use crate::input::reading::reader::Reader;

/// A network with only its branches, of every kind, unless a whole table of them cannot be read.
pub fn read_branches(
    tables: &Catalogue<'_>,
    buses: &Buses<'_>,
    series: &Series,
    settings: &Settings,
) -> Option<Network> {
    let mut branches = Branches::new(series);
    let mut has_interfaces = false;
    let are_known = [
        tables.read_ids("branches", |table| branches.add_ac(table, buses, &settings.network)),
        tables.read_ids("links", |table| branches.add_links(table, buses)),
        tables.read_ids("interfaces", |table| {
            has_interfaces = table.rows().any(|row| !row.is_added());
            branches.add_interfaces(table, buses)
        }),
    ];
    (are_known == [true; 3]).then(|| Network {
        branches: branches.branches,
        has_interfaces,
        ..Network::default()
    })
}

/// Warns of each part that is cut off with every branch in service. `place` gives a bus's row.
pub fn warn_if_split(
    reader: &Reader,
    network: &Network,
    model: NetworkModel,
    place: impl Fn(usize) -> Place,
) {
    const LISTED: usize = 10;
    let (part_of, parts) = network.parts(model);
    for part in 1..parts.min(LISTED + 1) {
        let bus = part_of.iter().position(|&other| other == part).unwrap_or(0);
        let cause = format!(
            "nothing joins bus `{}` to bus `{}`: the intact network is in {parts} parts, and each serves only its own load",
            network.buses[bus].id, network.buses[0].id
        );
        reader.warn(place(bus), cause);
    }
}
