//! The most that links can bring to the islands that are short: a maximum flow.

use crate::network::grid::topology::Topology;
use crate::network::grid::{Grid, TOLERANCE};

/// Sets link flows that move each island's `surplus` to where it is negative, as far as they can.
/// Gives what is then still short.
pub fn cover(grid: &Grid<'_>, topology: &Topology, surplus: &mut [f64], flows: &mut [f64]) -> f64 {
    const DUST: f64 = TOLERANCE / 1e3;
    let room = |flows: &[f64], link: usize, side: usize| {
        grid.links[link].limits[side] - [1.0, -1.0][side] * flows[link]
    };
    let island = |link: usize, side: usize| topology.island_of[grid.links[link].ends[side]];
    while !topology.links.is_empty() && surplus.iter().any(|&mw| mw < -DUST) {
        // Breadth first from every island with a surplus, noting the link and side that led to each.
        let mut queue: Vec<usize> =
            (0..surplus.len()).filter(|&island| surplus[island] > DUST).collect();
        let mut led_by: Vec<Option<(usize, usize)>> = vec![None; surplus.len()];
        let mut next = 0;
        while let Some(&from) = queue.get(next).filter(|&&island| surplus[island] >= -DUST) {
            for (link, side) in topology.links.iter().flat_map(|&link| [(link, 0), (link, 1)]) {
                let to = island(link, 1 - side);
                if island(link, side) == from
                    && room(flows, link, side) > DUST
                    && surplus[to] <= DUST
                    && led_by[to].is_none()
                {
                    led_by[to] = Some((link, side));
                    queue.push(to);
                }
            }
            next += 1;
        }
        let Some(&sink) = queue.get(next) else { break };
        let path: Vec<(usize, usize)> =
            std::iter::successors(led_by[sink], |&(link, side)| led_by[island(link, side)])
                .collect();
        let source = path.last().map_or(sink, |&(link, side)| island(link, side));
        let rooms = path.iter().map(|&(link, side)| room(flows, link, side));
        let mw = rooms.fold(surplus[source].min(-surplus[sink]), f64::min);
        path.iter().for_each(|&(link, side)| flows[link] += [mw, -mw][side]);
        surplus[source] -= mw;
        surplus[sink] += mw;
    }
    surplus.iter().map(|mw| (-mw).max(0.0)).sum()
}
