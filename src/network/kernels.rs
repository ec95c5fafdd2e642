//! Loops over every line, in the widest vectors that the processor turns out to have.
//!
//! Each lane does the same operations in the same order at any width, so results do not depend on it.

use pulp::Arch;

/// `sum += factor × column`.
#[inline]
pub fn add_scaled(arch: Arch, sum: &mut [f64], factor: f64, column: &[f64]) {
    arch.dispatch(
        #[inline(always)]
        || sum.iter_mut().zip(column).for_each(|(sum, &value)| *sum += factor * value),
    );
}

/// `result = base + factor × column`.
#[inline]
pub fn set_scaled(arch: Arch, result: &mut [f64], base: &[f64], factor: f64, column: &[f64]) {
    arch.dispatch(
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
    arch: Arch,
    base: &[f64],
    [(a, first), (b, second)]: [(f64, &[f64]); 2],
    limits: &[f64],
) -> bool {
    arch.dispatch(
        #[inline(always)]
        || {
            let lines = base.iter().zip(limits).zip(first.iter().zip(second));
            let is_within = |((&base, &limit), (&first, &second)): ((&f64, &f64), (&f64, &f64))| {
                u64::from((base + a * first + b * second).abs() <= limit)
            };
            lines.map(is_within).sum::<u64>() == base.len() as u64
        },
    )
}
