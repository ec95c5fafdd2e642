//! How many years go into each batch.

use std::ops::Range;
use std::time::{Duration, Instant};

/// Sizes batches to be long enough to keep the threads busy, and short enough to show progress, to
/// stop soon when asked, and to hold few records.
pub struct Pace {
    years: u32,
    threads: u32,
}

impl Pace {
    const BATCH: Duration = Duration::from_millis(100);
    /// With only a few years each, threads wait for one another. So such a batch may take longer.
    const SMALL_BATCH: Duration = Duration::from_millis(400);
    const FEW_YEARS: u32 = 4;
    const MOST_YEARS: u32 = 1024;

    pub fn new(threads: usize) -> Self {
        Self { years: threads as u32, threads: threads as u32 }
    }

    /// The first few of `years`.
    pub fn next(&self, years: Range<u32>) -> Range<u32> {
        years.start..years.end.min(years.start.saturating_add(self.years))
    }

    /// Runs the `job` of a batch of so many years.
    pub fn time<T>(&mut self, years: usize, job: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        let is_small = self.years < Self::FEW_YEARS * self.threads;
        let outcome = job();
        let allowed = if is_small { Self::SMALL_BATCH } else { Self::BATCH };
        if began.elapsed() < allowed && years == self.years as usize {
            self.years = (2 * self.years).min(Self::MOST_YEARS * self.threads);
        }
        outcome
    }
}
