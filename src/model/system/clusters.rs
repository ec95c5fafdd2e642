//! A load of few levels.
//!
//! The levels are the means of the clusters with the least sum of squares. Sorted values cluster into
//! runs, and the best start of the last run never falls as its end rises, so dynamic programming by
//! halves finds them exactly.

use std::ops::Range;

use crate::Chronology;
use crate::ordering::Order;

impl Chronology {
    /// Gives each hour the mean load, and the mean shares, of its cluster.
    pub fn cluster_load(&mut self, levels: usize) {
        let mut hours = Vec::from_iter(0..self.load_mw.len());
        hours.order_by(|&a, &b| self.load_mw[a].total_cmp(&self.load_mw[b]));
        let sorted = Vec::from_iter(hours.iter().map(|&hour| self.load_mw[hour]));
        for run in clusters(&sorted, levels) {
            let hours = &hours[run.clone()];
            let total = sorted[run].iter().sum::<f64>();
            for shares in self.load_shares.iter_mut().filter(|_| total > 0.0) {
                let own: f64 = hours.iter().map(|&hour| shares[hour] * self.load_mw[hour]).sum();
                hours.iter().for_each(|&hour| shares[hour] = own / total);
            }
            hours.iter().for_each(|&hour| self.load_mw[hour] = total / hours.len() as f64);
        }
    }
}

/// Equal values stay together.
fn clusters(sorted: &[f64], most: usize) -> Vec<Range<usize>> {
    // Before each distinct value, and after the last: the count and the sum.
    let mut edges = vec![(0, 0.0)];
    for equal in sorted.chunk_by(|a, b| a == b) {
        let (count, sum) = edges[edges.len() - 1];
        edges.push((count + equal.len(), sum + equal.iter().sum::<f64>()));
    }
    // The sum of squares is a constant less the sum of these.
    let gain = |start: usize, end: usize| {
        (edges[end].1 - edges[start].1).powi(2) / (edges[end].0 - edges[start].0) as f64
    };
    let last = edges.len() - 1;
    let mut best = Vec::from_iter((0..=last).map(|end| if end == 0 { 0.0 } else { f64::MIN }));
    let mut starts = vec![vec![0; last + 1]; most.min(last)];
    for starts in &mut starts {
        let before = std::mem::replace(&mut best, vec![f64::MIN; last + 1]);
        let mut open = vec![(1..last + 1, [0, last])];
        while let Some((ends, [first, latest])) = open.pop() {
            let end = (ends.start + ends.end) / 2;
            starts[end] = first;
            for (start, before) in before.iter().enumerate().take(end.min(latest + 1)).skip(first) {
                if before + gain(start, end) > best[end] {
                    (best[end], starts[end]) = (before + gain(start, end), start);
                }
            }
            let halves = [
                (ends.start..end, [first, starts[end]]),
                (end + 1..ends.end, [starts[end], latest]),
            ];
            open.extend(halves.into_iter().filter(|(ends, _)| !ends.is_empty()));
        }
    }
    let run = |end: &mut usize, starts: &Vec<usize>| {
        let end_count = edges[*end].0;
        *end = starts[*end];
        Some(edges[*end].0..end_count)
    };
    starts.iter().rev().scan(last, run).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clusters_have_the_least_sum_of_squares() {
        let values = [1.0, 2.0, 2.0, 3.5, 9.0, 10.0, 14.0, 30.0, 31.0, 50.0];
        let squares = |run: &Range<usize>| {
            let mean = values[run.clone()].iter().sum::<f64>() / run.len() as f64;
            values[run.clone()].iter().map(|value| (value - mean).powi(2)).sum::<f64>()
        };
        let cuts = (1..10).flat_map(|a| (a + 1..10).map(move |b| [b..10, a..b, 0..a]));
        let total = |runs: &[Range<usize>]| runs.iter().map(squares).sum::<f64>();
        assert_eq!(
            clusters(&values, 3),
            cuts.min_by(|a, b| total(a).total_cmp(&total(b))).unwrap()
        );
        assert_eq!((clusters(&values, 50).len(), total(&clusters(&values, 50))), (9, 0.0));
    }
}
