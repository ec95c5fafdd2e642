//! The cheapest ways through the years, by dynamic programming.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use girante_model::ordering::Order;

use super::fleets::Fleet;

/// Compared by its breach first, so that any plan that meets the criteria beats any that does not.
#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    /// Zero if the criteria are met, and more the further they are from it.
    pub breach: f64,
    pub cost: f64,
}

impl Score {
    fn order(&self, other: &Self) -> Ordering {
        self.breach.total_cmp(&other.breach).then(self.cost.total_cmp(&other.cost))
    }
}

pub struct Path {
    pub score: Score,
    pub fleets: Vec<Fleet>,
}

fn is_within(inner: &[u16], outer: &[u16]) -> bool {
    inner.iter().zip(outer).all(|(inner, outer)| inner <= outer)
}

/// Whether a year's building can lead from one fleet to the next, with at most `most_added` of each candidate.
fn can_follow(before: &[u16], after: &[u16], most_added: &[u16]) -> bool {
    let added = after.iter().zip(before).map(|(after, &before)| after.checked_sub(before));
    added.zip(most_added).all(|(added, &most)| added.is_some_and(|added| added <= most))
}

/// The best path through the fleets of each year, and then up to `others` more that meet the criteria,
/// each the best to another last fleet. Those that only add to an earlier one's come last.
pub fn best(years: &[Vec<(Fleet, Score)>], most_added: &[u16], others: usize) -> Vec<Path> {
    // By year, from the best: a fleet's position, its score so far, and the rank of the one before.
    let mut ranked: Vec<Vec<(usize, Score, usize)>> = Vec::new();
    for (year, fleets) in years.iter().enumerate() {
        let reach = |(position, (fleet, own)): (usize, &(Fleet, Score))| {
            let Some(earlier) = ranked.last() else { return Some((position, *own, 0)) };
            let rank = earlier.iter().position(|&(before, ..)| {
                can_follow(&years[year - 1][before].0, fleet, most_added)
            })?;
            let before = earlier[rank].1;
            Some((
                position,
                Score { breach: before.breach + own.breach, cost: before.cost + own.cost },
                rank,
            ))
        };
        let mut reached: Vec<_> = fleets.iter().enumerate().filter_map(reach).collect();
        reached.order_by(|a, b| a.1.order(&b.1));
        ranked.push(reached);
    }

    let ends = &ranked[years.len() - 1];
    let mut chosen = vec![0];
    let last_fleet = |rank: usize| &years[years.len() - 1][ends[rank].0].0;
    for may_only_add in [false, true] {
        for rank in (1..ends.len()).take_while(|&rank| ends[rank].1.breach == 0.0) {
            let repeats = |&other: &usize| {
                other == rank || !may_only_add && is_within(last_fleet(other), last_fleet(rank))
            };
            if chosen.len() <= others && !chosen.iter().any(repeats) {
                chosen.push(rank);
            }
        }
    }
    chosen.sort_unstable();
    let trace = |end: usize| {
        let mut rank = end;
        let mut fleets = Vec::new();
        for (year, ranked) in years.iter().zip(&ranked).rev() {
            fleets.insert(0, year[ranked[rank].0].0.clone());
            rank = ranked[rank].2;
        }
        Path { score: ends[end].1, fleets }
    };
    chosen.into_iter().map(trace).collect()
}

/// The fleets with one block more or less.
pub fn neighbours<'f>(fleet: &'f [u16], most: &'f [u16]) -> impl Iterator<Item = Fleet> + 'f {
    (0..fleet.len()).flat_map(|kind| [(kind, 1), (kind, -1)]).filter_map(|(kind, step)| {
        let mut other = fleet.to_vec();
        other[kind] =
            fleet[kind].checked_add_signed(step).filter(|&blocks| blocks <= most[kind])?;
        Some(other)
    })
}

/// Ring after ring about a fleet, until there are at least `count`, or no more.
pub fn around(centre: &Fleet, most: &[u16], count: usize) -> BTreeSet<Fleet> {
    let mut all = BTreeSet::from([centre.clone()]);
    let mut ring = vec![centre.clone()];
    while all.len() < count && !ring.is_empty() {
        ring = ring
            .iter()
            .flat_map(|fleet| neighbours(fleet, most))
            .filter(|fleet| all.insert(fleet.clone()))
            .collect();
    }
    all
}

/// How many blocks two fleets differ by.
pub fn distance(a: &[u16], b: &[u16]) -> u16 {
    a.iter().zip(b).map(|(a, &b)| a.abs_diff(b)).sum()
}
