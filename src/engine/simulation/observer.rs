//! How a run reports to its caller.

use girante_model::error::Result;

use super::{Progress, Sums, YearLog, YearRecord};

/// Receives a run's years as they come, in order.
pub trait Observer {
    fn years(&mut self, records: &[YearRecord]) -> Result<()>;
    fn log(&mut self, log: YearLog) -> Result<()>;
    fn progress(&mut self, progress: Progress);
    /// The next of the years that an earlier run has done. The observer has kept them itself.
    fn earlier_years(&mut self) -> Result<Option<Vec<YearRecord>>>;
    /// The sums over those years, once they have all been given.
    fn earlier_sums(&mut self) -> Option<Sums>;
    fn wants_checkpoint(&self) -> bool;
    /// `sums` are over all the years so far.
    fn checkpoint(&mut self, sums: &Sums) -> Result<()>;
    fn is_interrupted(&self) -> bool;
}
