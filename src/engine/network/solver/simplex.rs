//! A shortcut for linear programs with a few rows and bounded variables: the dual simplex method on
//! a dense tableau.
//!
//! A general solver takes a pivot for each variable that moves to its other bound, and here nearly
//! all do. This one flips them together, and so needs about as many pivots as there are rows.
//!
//! The answer is proved. As every variable is bounded, any prices `y` on the rows give a lower bound
//! on the cost, `Σ min (c - yA) x`, and the solution must reach it. Otherwise there is no answer, and
//! the general solver takes over.

use super::program::Standard;

const MAX_ROWS: usize = 32;
/// By how much a bound may be missed, and the cost may exceed its lower bound.
const SLACK: f64 = 1e-8;
const SMALLEST_PIVOT: f64 = 1e-9;

/// Each row's sum is a variable too, after the program's own, so the rows read `s - A x = 0`.
struct Tableau {
    /// The rows; then the costs, a little disturbed so that ties cannot make a cycle; then the true
    /// costs.
    cells: Vec<f64>,
    bounds: Vec<[f64; 2]>,
    values: Vec<f64>,
    /// By row.
    basic: Vec<usize>,
}

pub fn solve(program: &Standard) -> Option<Vec<f64>> {
    if program.rows.len() > MAX_ROWS {
        return None;
    }
    Tableau::optimal(program, 8)?.proved(program)
}

/// The values, and the price of each row. The program may have any number of rows, and the answer is not proved.
pub fn solve_with_prices(program: &Standard) -> Option<(Vec<f64>, Vec<f64>)> {
    let mut tableau = Tableau::optimal(program, 40)?;
    let prices = tableau.prices(program).to_vec();
    tableau.values.truncate(program.bounds.len());
    Some((tableau.values, prices))
}

impl Tableau {
    /// `None` if there is no solution, or none within so many pivots for each row.
    fn optimal(program: &Standard, pivots: usize) -> Option<Self> {
        let mut tableau = Self::new(program);
        for _ in 0..pivots * (program.rows.len() + 2) {
            let Some((row, gap)) = tableau.worst_row() else { return Some(tableau) };
            let column = tableau.close(row, gap)?;
            tableau.pivot(row, column);
        }
        None
    }

    fn prices(&self, program: &Standard) -> &[f64] {
        &self.row(self.basic.len() + 1)[program.bounds.len()..]
    }

    /// Starts with each variable at its cheaper bound.
    fn new(program: &Standard) -> Self {
        let columns = program.bounds.len();
        let rows = program.rows.len();
        let width = columns + rows;
        let mut cells = vec![0.0; (rows + 2) * width];
        let mut bounds = program.bounds.clone();
        let mut values = Vec::with_capacity(width);
        for (column, &cost) in program.costs.iter().enumerate() {
            let disturbed = cost + 1e-11 * (1.0 + (column * 37 % 101) as f64 / 101.0);
            (cells[rows * width + column], cells[(rows + 1) * width + column]) = (disturbed, cost);
            values.push(bounds[column][usize::from(disturbed < 0.0)]);
        }
        for (row, (terms, [least, most])) in program.rows.iter().enumerate() {
            let (mut sum, mut lowest) = (0.0, 0.0);
            for &(column, factor) in terms {
                cells[row * width + column] -= factor;
                sum += factor * values[column];
                lowest += factor * bounds[column][usize::from(factor < 0.0)];
            }
            cells[row * width + columns + row] = 1.0;
            bounds.push([least.max(lowest).min(*most), *most]);
            values.push(sum);
        }
        Self { cells, bounds, values, basic: (columns..width).collect() }
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.cells[row * self.values.len()..][..self.values.len()]
    }

    /// The row whose variable is farthest out of bounds, and the change that brings it in.
    fn worst_row(&self) -> Option<(usize, f64)> {
        let gap = |&column: &usize| {
            let value = self.values[column];
            let [least, most] = self.bounds[column];
            value.max(least).min(most) - value
        };
        let gaps = self.basic.iter().map(gap).enumerate();
        gaps.filter(|(_, gap)| gap.abs() > SLACK).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
    }

    /// Closes a row's gap by moving the variables that do it most cheaply. Gives the last of them.
    fn close(&mut self, row: usize, gap: f64) -> Option<usize> {
        let factors = self.row(row);
        let costs = self.row(self.basic.len());
        let mut offers: Vec<(u64, usize)> = Vec::with_capacity(factors.len());
        for (column, (&factor, &[least, most])) in factors.iter().zip(&self.bounds).enumerate() {
            let direction = if self.values[column] == least { 1.0 } else { -1.0 };
            let helps = -factor * direction * gap.signum() > SMALLEST_PIVOT;
            if helps && least < most && column != self.basic[row] {
                // Numbers that are not negative sort as their bits do.
                offers.push(((costs[column] / factor).abs().to_bits(), column));
            }
        }
        offers.sort_unstable();
        let mut left = gap.abs();
        for (_, column) in offers {
            let [least, most] = self.bounds[column];
            let factor = self.row(row)[column].abs();
            let is_last = factor * (most - least) >= left - SLACK / 2.0;
            let value = match (self.values[column] == least, is_last) {
                (true, true) => least + left / factor,
                (false, true) => most - left / factor,
                (true, false) => most,
                (false, false) => least,
            };
            self.set(column, value);
            if is_last {
                let leaving = self.basic[row];
                self.values[leaving] = self.bounds[leaving][usize::from(gap < 0.0)];
                return Some(column);
            }
            left -= factor * (most - least);
        }
        None
    }

    fn set(&mut self, column: usize, value: f64) {
        let change = value - self.values[column];
        let width = self.values.len();
        self.values[column] = value;
        for (row, &basic) in self.basic.iter().enumerate() {
            self.values[basic] -= self.cells[row * width + column] * change;
        }
    }

    fn pivot(&mut self, row: usize, column: usize) {
        let width = self.values.len();
        let (above, rest) = self.cells.split_at_mut(row * width);
        let (pivot, below) = rest.split_at_mut(width);
        let scale = 1.0 / pivot[column];
        pivot.iter_mut().for_each(|cell| *cell *= scale);
        pivot[column] = 1.0;
        for other in above.chunks_exact_mut(width).chain(below.chunks_exact_mut(width)) {
            let factor = other[column];
            if factor != 0.0 {
                other.iter_mut().zip(&*pivot).for_each(|(cell, pivot)| *cell -= factor * pivot);
            }
        }
        self.basic[row] = column;
    }

    /// The solution, if its cost reaches the bound that its prices give. The caller checks its rows.
    fn proved(mut self, program: &Standard) -> Option<Vec<f64>> {
        let columns = program.bounds.len();
        let prices = self.prices(program);
        let mut reduced = [&program.costs, prices].concat();
        for ((terms, _), price) in program.rows.iter().zip(prices) {
            terms.iter().for_each(|&(column, factor)| reduced[column] -= price * factor);
        }
        let cheapest = |(cost, bounds): (&f64, &[f64; 2])| cost * bounds[usize::from(*cost < 0.0)];
        let bound: f64 = reduced.iter().zip(&self.bounds).map(cheapest).sum();
        self.values.truncate(columns);
        let cost: f64 = program.costs.iter().zip(&self.values).map(|(cost, x)| cost * x).sum();
        ((cost - bound).abs() <= 5.0 * SLACK).then_some(self.values)
    }
}
