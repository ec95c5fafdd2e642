//! The power transfer distribution factors (PTDF) of the intact network, by sparse factorisation.

use faer::Mat;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use girante_model::Partition;

use super::GridBranch;
use super::ratings::FlowSum;

/// By bus, and then by line and by sum. `None` if the susceptance matrix is singular.
pub fn shift_factors(buses: usize, lines: &[GridBranch], sums: &[FlowSum]) -> Option<Vec<f64>> {
    const BLOCK: usize = 64;
    if lines.is_empty() {
        return Some(vec![0.0; buses * sums.len()]);
    }
    let mut islands = Partition::new(buses);
    let mut entries = Vec::new();
    for &GridBranch { ends: [i, j], susceptance: b, .. } in lines {
        islands.join([i, j]);
        entries.extend([(i, i, b), (j, j, b), (i, j, -b), (j, i, -b)]);
    }
    // Tying each island's first bus to the ground makes it the slack.
    let (labels, count) = islands.labels();
    let mut slacks = vec![0; count];
    labels.iter().enumerate().rev().for_each(|(bus, &island)| slacks[island] = bus);
    entries.extend(slacks.iter().map(|&bus| (bus, bus, 100.0)));

    // Results must not depend on how many threads there are.
    faer::set_global_parallelism(faer::Par::Seq);
    let triplets: Vec<_> =
        entries.into_iter().map(|(row, column, value)| Triplet::new(row, column, value)).collect();
    let lu = SparseColMat::<usize, f64>::try_new_from_triplets(buses, buses, &triplets)
        .ok()?
        .sp_lu()
        .ok()?;
    let mut factors = Vec::with_capacity(buses * (lines.len() + sums.len()));
    for first in (0..buses).step_by(BLOCK) {
        let mut angles = Mat::from_fn(buses, BLOCK.min(buses - first), |bus, column| {
            f64::from(bus == first + column)
        });
        lu.solve_in_place(angles.as_mut());
        for column in 0..angles.ncols() {
            let angles = angles.col_as_slice(column);
            let first_line = factors.len();
            let flow = |line: &GridBranch| {
                line.susceptance * (angles[line.ends[0]] - angles[line.ends[1]])
            };
            factors.extend(lines.iter().map(flow));
            for sum in sums {
                factors.push(sum.of_lines(&factors[first_line..]));
            }
        }
    }
    factors.iter().all(|factor| factor.abs() < 1e6).then_some(factors)
}
