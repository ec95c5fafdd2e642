//! A value for each hour, the warm-up's negative ones included.

use std::ops::{Index, IndexMut, Range};

use girante_model::Hour;

#[derive(Clone, Debug, Default)]
pub struct Hourly<T> {
    first: Hour,
    values: Vec<T>,
}

impl<T: Copy + Default> Hourly<T> {
    pub fn new(hours: Range<Hour>) -> Self {
        Self::constant(hours, T::default())
    }

    pub fn constant(hours: Range<Hour>, value: T) -> Self {
        Self { first: hours.start, values: vec![value; (hours.end - hours.start) as usize] }
    }

    pub fn cyclic(hours: Range<Hour>, year_h: usize, value: impl Fn(usize) -> T) -> Self {
        let mut hourly = Self::new(hours);
        hourly.fill_cyclic(year_h, value);
        hourly
    }

    /// Fills from a function of the hour of the year. Outside the year, the year repeats.
    pub fn fill_cyclic(&mut self, year_h: usize, value: impl Fn(usize) -> T) {
        let mut first = self.first.rem_euclid(year_h as Hour) as usize;
        let mut rest = self.values.as_mut_slice();
        while let Some(lap) = rest.split_off_mut(..rest.len().min(year_h - first))
            && !lap.is_empty()
        {
            for (slot, hour) in lap.iter_mut().zip(first..) {
                *slot = value(hour);
            }
            first = 0;
        }
    }

    /// Fills from two series over the same hours.
    #[inline]
    pub fn fill_from<A: Copy, B: Copy>(
        &mut self,
        a: &Hourly<A>,
        b: &Hourly<B>,
        value: impl Fn(A, B) -> T,
    ) {
        for (slot, (&a, &b)) in self.values.iter_mut().zip(std::iter::zip(&a.values, &b.values)) {
            *slot = value(a, b);
        }
    }

    pub fn hours(&self) -> Range<Hour> {
        self.first..self.first + self.values.len() as Hour
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    pub fn slice(&self, hours: Range<Hour>) -> &[T] {
        &self.values[(hours.start - self.first) as usize..(hours.end - self.first) as usize]
    }

    /// The warm-up, and the rest.
    pub fn split_at_zero(&mut self) -> (&mut [T], &mut [T]) {
        self.values.split_at_mut(-self.first as usize)
    }
}

impl<T> Index<Hour> for Hourly<T> {
    type Output = T;

    #[inline]
    fn index(&self, hour: Hour) -> &T {
        &self.values[(hour - self.first) as usize]
    }
}

impl<T> IndexMut<Hour> for Hourly<T> {
    fn index_mut(&mut self, hour: Hour) -> &mut T {
        &mut self.values[(hour - self.first) as usize]
    }
}
