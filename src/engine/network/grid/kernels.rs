//! Loops over every line, in the widest vectors that the processor turns out to have.
//!
//! Each lane does the same operations in the same order at any width, so results do not depend on it.

use crate::processor::Processor;

/// `sum += factor × column`.
#[inline]
pub fn add_scaled(processor: Processor, sum: &mut [f64], factor: f64, column: &[f64]) {
    processor.run(
        #[inline(always)]
        || sum.iter_mut().zip(column).for_each(|(sum, &value)| *sum += factor * value),
    );
}

/// [`add_scaled`] for each `(start, factor)` of the columns in `matrix`, in one pass over `sum`.
#[inline]
pub fn add_columns(
    processor: Processor,
    sum: &mut [f64],
    matrix: &[f64],
    columns: &[(usize, f64)],
) {
    /// Adds to whole blocks, each of which stays in registers, and gives the rest.
    #[inline(always)]
    fn add_blocks<'s, 'm, const N: usize>(
        (sum, mut matrix): (&'s mut [f64], &'m [f64]),
        columns: &[(usize, f64)],
    ) -> (&'s mut [f64], &'m [f64]) {
        let (blocks, rest) = sum.as_chunks_mut::<N>();
        for block in blocks {
            let mut sums = *block;
            for &(start, factor) in columns {
                let column = &matrix[start..start + N];
                for line in 0..N {
                    sums[line] += factor * column[line];
                }
            }
            (*block, matrix) = (sums, &matrix[N..]);
        }
        (rest, matrix)
    }
    processor.run(
        #[inline(always)]
        || {
            let rest = add_blocks::<40>((sum, matrix), columns);
            add_blocks::<1>(add_blocks::<8>(rest, columns), columns);
        },
    );
}

/// `result = base + factor × column`.
#[inline]
pub fn set_scaled(
    processor: Processor,
    result: &mut [f64],
    base: &[f64],
    factor: f64,
    column: &[f64],
) {
    processor.run(
        #[inline(always)]
        || {
            for (result, (&base, &value)) in result.iter_mut().zip(base.iter().zip(column)) {
                *result = base + factor * value;
            }
        },
    );
}

/// Whether `|base + a × first + b × second| <= limit` on every line.
#[inline]
pub fn all_within(
    processor: Processor,
    base: &[f64],
    [(a, first), (b, second)]: [(f64, &[f64]); 2],
    limits: &[f64],
) -> bool {
    processor.run(
        #[inline(always)]
        || {
            let mut within = 0;
            for ((&base, &limit), (&first, &second)) in
                base.iter().zip(limits).zip(first.iter().zip(second))
            {
                within += u64::from((base + a * first + b * second).abs() <= limit);
            }
            within == base.len() as u64
        },
    )
}
