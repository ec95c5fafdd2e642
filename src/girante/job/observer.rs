//! Hands a run's years on to the result folder, the criteria and the caller.

use std::sync::atomic::{AtomicBool, Ordering};

use girante_engine::simulation::{Observer, Progress, Sums, YearLog, YearRecord};
use girante_model::error::Result;

use crate::output::{Earlier, ResultWriter};
use crate::study::Yearly;

pub struct RunObserver<'a> {
    pub writer: Option<ResultWriter<'a>>,
    pub earlier: Option<Earlier>,
    /// Kept if there are criteria to judge.
    pub yearly: Option<Yearly>,
    pub stop: Option<&'a AtomicBool>,
    pub on_progress: Box<dyn FnMut(Progress) + 'a>,
}

impl RunObserver<'_> {
    fn keep(&mut self, records: &[YearRecord]) -> Result<()> {
        self.yearly
            .iter_mut()
            .for_each(|yearly| records.iter().for_each(|record| yearly.add(record)));
        self.writer.as_mut().map_or(Ok(()), |writer| writer.add_years(records))
    }
}

impl Observer for RunObserver<'_> {
    fn years(&mut self, records: &[YearRecord]) -> Result<()> {
        self.keep(records)?;
        self.writer
            .as_mut()
            .and_then(|writer| writer.checkpoints.as_mut())
            .map_or(Ok(()), |checkpoints| checkpoints.add(records))
    }

    fn log(&mut self, log: YearLog) -> Result<()> {
        self.writer.as_mut().map_or(Ok(()), |writer| writer.add_log(log))
    }

    fn progress(&mut self, progress: Progress) {
        (self.on_progress)(progress);
    }

    fn earlier_years(&mut self) -> Result<Option<Vec<YearRecord>>> {
        let batch = self.earlier.as_mut().map_or(Ok(None), Earlier::next_batch)?;
        batch.map(|records| self.keep(&records).map(|()| records)).transpose()
    }

    fn earlier_sums(&mut self) -> Option<Sums> {
        self.earlier.take().map(|earlier| earlier.sums)
    }

    fn wants_checkpoint(&self) -> bool {
        self.writer
            .as_ref()
            .and_then(|writer| writer.checkpoints.as_ref())
            .is_some_and(|checkpoints| checkpoints.is_due())
    }

    fn checkpoint(&mut self, sums: &Sums) -> Result<()> {
        self.writer
            .as_mut()
            .and_then(|writer| writer.checkpoints.as_mut())
            .map_or(Ok(()), |checkpoints| checkpoints.save(sums))
    }

    fn is_interrupted(&self) -> bool {
        self.stop.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}
