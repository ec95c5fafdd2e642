//! Sparse LU factors of a matrix whose entries are small dense blocks, one row and column for each bus.
//!
//! The pattern is that of the network, so the order of elimination and every update are worked out once.
//! Pivots are chosen within a block only. Where that is not enough, faer's general factorisation takes over.

use std::collections::{BTreeSet, HashMap};

use faer::Mat;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};

pub type Block<const N: usize> = [[f64; N]; N];

pub struct Pattern {
    /// The row and the column of each block. The diagonal comes first, in the order of the nodes.
    places: Vec<[usize; 2]>,
    slots: HashMap<[usize; 2], usize>,
    /// In the order of elimination: a node, and each later neighbour with its block in the node's row.
    /// The block in the node's column follows that one.
    pivots: Vec<(usize, Vec<(usize, usize)>)>,
    /// For each pivot and each pair of its later neighbours, the block that it updates.
    targets: Vec<u32>,
}

impl Pattern {
    pub fn new(nodes: usize, edges: &[[usize; 2]]) -> Self {
        let order = fill_reducing_order(nodes, edges);
        let mut rank = vec![0; nodes];
        order.iter().enumerate().for_each(|(position, &node)| rank[node] = position);
        let mut later = vec![BTreeSet::new(); nodes];
        for [a, b] in edges.iter().map(|edge| edge.map(|node| rank[node])) {
            later[a.min(b)].insert(a.max(b));
        }
        let mut places = Vec::from_iter((0..nodes).map(|node| [node; 2]));
        let mut pivots = Vec::new();
        for (position, &node) in order.iter().enumerate() {
            let neighbours = std::mem::take(&mut later[position]);
            if let Some(&parent) = neighbours.first() {
                later[parent].extend(neighbours.iter().skip(1));
            }
            let add = |other: usize| {
                places.extend([[node, order[other]], [order[other], node]]);
                (order[other], places.len() - 2)
            };
            pivots.push((node, Vec::from_iter(neighbours.into_iter().map(add))));
        }
        let slots: HashMap<[usize; 2], usize> = places.iter().copied().zip(0..).collect();
        let pairs = pivots.iter().flat_map(|(_, later)| {
            later.iter().flat_map(move |a| later.iter().map(move |b| [a.0, b.0]))
        });
        Self { targets: pairs.map(|place| slots[&place] as u32).collect(), places, slots, pivots }
    }

    pub fn nodes(&self) -> usize {
        self.pivots.len()
    }

    pub fn slot(&self, row: usize, column: usize) -> usize {
        self.slots[&[row, column]]
    }
}

fn fill_reducing_order(nodes: usize, edges: &[[usize; 2]]) -> Vec<usize> {
    let entries = Vec::from_iter(edges.iter().map(|&[a, b]| Triplet::new(a, b, 1.0)));
    let matrix = SparseColMat::<usize, f64>::try_new_from_triplets(nodes, nodes, &entries)
        .expect("edges join nodes");
    let mut order = vec![0; nodes];
    let mut inverse = vec![0; nodes];
    let mut scratch =
        MemBuffer::new(amd::order_maybe_unsorted_scratch::<usize>(nodes, entries.len()));
    amd::order_maybe_unsorted(
        &mut order,
        &mut inverse,
        matrix.symbolic(),
        amd::Control::default(),
        MemStack::new(&mut scratch),
    )
    .expect("memory for the order");
    order
}

/// A matrix, and after [`factor`](Self::factor) its factors.
#[derive(Default)]
pub struct Matrix<const N: usize> {
    pub blocks: Vec<Block<N>>,
    general: Option<Lu<usize, f64>>,
}

impl<const N: usize> Matrix<N> {
    pub fn clear(&mut self, pattern: &Pattern) {
        self.blocks.clear();
        self.blocks.resize(pattern.places.len(), [[0.0; N]; N]);
    }

    /// Turns the equations of the unknowns that are `fixed` into `x = b`. Their columns go too, if `b` is zero.
    pub fn fix(&mut self, pattern: &Pattern, fixed: &[[bool; N]], is_zero: bool) {
        for (block, &[row, column]) in self.blocks.iter_mut().zip(&pattern.places) {
            for place in 0..N {
                if is_zero && fixed[column][place] {
                    block.iter_mut().for_each(|entries| entries[place] = 0.0);
                }
                if fixed[row][place] {
                    block[place] =
                        std::array::from_fn(|other| f64::from(row == column && other == place));
                }
            }
        }
    }

    /// `None` if the matrix is singular, or needs pivots that only the `general` way can choose.
    pub fn factor(&mut self, pattern: &Pattern, is_general: bool) -> Option<()> {
        self.general = if is_general { Some(self.general_factors(pattern)?) } else { None };
        let mut targets = pattern.targets.iter();
        for (node, later) in pattern.pivots.iter().filter(|_| !is_general) {
            let pivot = inverse(self.blocks[*node])?;
            self.blocks[*node] = pivot;
            for &(_, upper) in later {
                let lower = product(&self.blocks[upper + 1], &pivot);
                self.blocks[upper + 1] = lower;
                for (&(_, other), &target) in later.iter().zip(&mut targets) {
                    let update = product(&lower, &self.blocks[other]);
                    let entries = self.blocks[target as usize].as_flattened_mut();
                    entries
                        .iter_mut()
                        .zip(update.as_flattened())
                        .for_each(|(entry, update)| *entry -= update);
                }
            }
        }
        Some(())
    }

    fn general_factors(&self, pattern: &Pattern) -> Option<Lu<usize, f64>> {
        let entries = self.blocks.iter().zip(&pattern.places).flat_map(|(block, [row, column])| {
            block.as_flattened().iter().enumerate().map(move |(place, &value)| {
                Triplet::new(N * row + place / N, N * column + place % N, value)
            })
        });
        let entries = Vec::from_iter(entries.filter(|entry| entry.val != 0.0));
        let size = N * pattern.nodes();
        entries.iter().all(|entry| entry.val.is_finite()).then_some(())?;
        let matrix =
            SparseColMat::<usize, f64>::try_new_from_triplets(size, size, &entries).ok()?;
        // Results must not depend on how many threads there are.
        faer::set_global_parallelism(faer::Par::Seq);
        matrix.sp_lu().ok()
    }

    pub fn solve(&self, pattern: &Pattern, vector: &mut [[f64; N]]) {
        if let Some(factors) = &self.general {
            let mut column = Mat::from_fn(N * vector.len(), 1, |row, _| vector[row / N][row % N]);
            factors.solve_in_place(column.as_mut());
            return vector.as_flattened_mut().copy_from_slice(column.col_as_slice(0));
        }
        for (node, later) in &pattern.pivots {
            let known = vector[*node];
            later.iter().for_each(|&(other, upper)| {
                subtract(&mut vector[other], &self.blocks[upper + 1], &known)
            });
        }
        for (node, later) in pattern.pivots.iter().rev() {
            let mut rest = vector[*node];
            later.iter().for_each(|&(other, upper)| {
                subtract(&mut rest, &self.blocks[upper], &vector[other])
            });
            vector[*node] = self.blocks[*node].map(|row| dot(&row, &rest));
        }
    }
}

#[inline(always)]
pub fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    (1..N).fold(a[0] * b[0], |sum, place| sum + a[place] * b[place])
}

#[inline(always)]
fn subtract<const N: usize>(from: &mut [f64; N], block: &Block<N>, vector: &[f64; N]) {
    from.iter_mut().zip(block).for_each(|(entry, row)| *entry -= dot(row, vector));
}

#[inline(always)]
fn product<const N: usize>(a: &Block<N>, b: &Block<N>) -> Block<N> {
    let mut result = [[0.0; N]; N];
    for (result, factors) in result.iter_mut().zip(a) {
        for (factor, row) in factors.iter().zip(b) {
            result.iter_mut().zip(row).for_each(|(sum, entry)| *sum += factor * entry);
        }
    }
    result
}

/// The inverse by Gauss-Jordan elimination, with partial pivoting.
#[inline]
fn inverse<const N: usize>(mut block: Block<N>) -> Option<Block<N>> {
    let mut result: Block<N> =
        std::array::from_fn(|row| std::array::from_fn(|column| f64::from(row == column)));
    for column in 0..N {
        let best = (column + 1..N).fold(column, |best, row| {
            if block[row][column].abs() > block[best][column].abs() { row } else { best }
        });
        block.swap(column, best);
        result.swap(column, best);
        let scale = Some(1.0 / block[column][column]).filter(|scale| scale.is_finite())?;
        let own = block[column].map(|entry| entry * scale);
        let inverted = result[column].map(|entry| entry * scale);
        for (row, result) in block.iter_mut().zip(&mut result) {
            let factor = row[column];
            row.iter_mut().zip(own).for_each(|(entry, own)| *entry -= factor * own);
            result.iter_mut().zip(inverted).for_each(|(entry, own)| *entry -= factor * own);
        }
        (block[column], result[column]) = (own, inverted);
    }
    Some(result)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_block_factors_solve_as_the_general_ones_do() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for nodes in [1, 2, 7, 40] {
            let edges = (0..2 * nodes)
                .map(|_| [0; 2].map(|_| random.random_range(0..nodes)))
                .filter(|[a, b]| a != b);
            let edges = Vec::from_iter(edges);
            let pattern = Pattern::new(nodes, &edges);
            let mut matrix = Matrix::<4>::default();
            matrix.clear(&pattern);
            for [a, b] in edges
                .iter()
                .flat_map(|&[a, b]| [[a, b], [b, a]])
                .chain((0..nodes).map(|node| [node; 2]))
            {
                matrix.blocks[pattern.slot(a, b)] = random.random();
                (0..4).filter(|_| a == b).for_each(|row| matrix.blocks[a][row][3 - row] += 20.0);
            }
            let known: Vec<[f64; 4]> = (0..nodes).map(|_| random.random()).collect();
            let [general, blockwise] = [true, false].map(|is_general| {
                let mut vector = known.clone();
                matrix.factor(&pattern, is_general).unwrap();
                matrix.solve(&pattern, &mut vector);
                vector
            });
            assert!(
                general
                    .as_flattened()
                    .iter()
                    .zip(blockwise.as_flattened())
                    .all(|(a, b)| (a - b).abs() < 1e-12)
            );
        }
    }
}
