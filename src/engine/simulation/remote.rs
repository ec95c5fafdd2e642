//! Years that a cluster simulates.
//!
//! Tasks are handed out ahead of need, and their answers are taken in order. So a run sees the same years as on
//! one machine, and what lies past the point where it stops is dropped.

use std::collections::VecDeque;
use std::time::Duration;

use girante_model::Scenario;
use girante_model::error::{Error, Result};

use super::task::{Answer, Task, decode};
use super::{Recording, Sums, YearRecord};

/// Machines that simulate years for a `Run`. Each task goes to [`Task::perform`] on one of them.
///
/// A task gives the same answer wherever and however often it is done, so one that is lost can be done again.
pub trait Cluster {
    /// How many tasks it can do at once, for now.
    fn threads(&self) -> usize;

    /// Queues a task, and gives a ticket for it.
    fn submit(&self, task: Task) -> Result<u64, String>;

    /// The answer to a task, or `None` if it has not come after this wait.
    fn answer(&self, ticket: u64, wait: Duration) -> Result<Option<Vec<u8>>, String>;

    /// The answer to this task will not be asked for.
    fn cancel(&self, _ticket: u64) {}
}

/// A task is meant to take the longest of: this; this for each thread, so that a large cluster's answers come no
/// faster than one caller can take them; and this many times what it takes to prepare.
const TASK_S: f64 = 2.0;
const TASK_S_PER_THREAD: f64 = 0.1;
const TIMES_PREPARATION: f64 = 10.0;
/// The years in a task, until an answer has told how long a year takes.
const FIRST_YEARS: usize = 16;
const MOST_YEARS: usize = 50_000;

pub struct Remote<'a> {
    cluster: &'a dyn Cluster,
    task: Task,
    recording: Recording,
    /// How many years have been handed out, and how many make a task.
    submitted: usize,
    task_years: usize,
    tickets: VecDeque<u64>,
    /// The answer that is being taken: what is left of it, and the numbers of the years that are not.
    open: Option<(Answer, Vec<u32>)>,
    /// The sums over the answers that have been taken whole.
    pub sums: Option<Sums>,
}

impl<'a> Remote<'a> {
    pub fn new(cluster: &'a dyn Cluster, scenario: &Scenario, recording: Recording) -> Self {
        Self {
            cluster,
            task: Task::new(scenario),
            recording,
            submitted: 0,
            task_years: FIRST_YEARS,
            tickets: VecDeque::new(),
            open: None,
            sums: None,
        }
    }

    /// The next years, up to `most`; or none, if it has waited a while. `number` gives the year at each position,
    /// and the first `expected` are likely to be needed.
    pub fn take(
        &mut self,
        most: usize,
        expected: usize,
        number: &dyn Fn(usize) -> u32,
    ) -> Result<Vec<YearRecord>> {
        if self.open.is_none() {
            let threads = self.cluster.threads().max(1);
            while self.tickets.len() < 2 * threads && self.submitted < expected {
                // Toward the end tasks shrink, so that the threads finish together.
                let left = expected - self.submitted;
                let years =
                    left.div_ceil(threads).max(self.task_years / 8).min(self.task_years).min(left);
                let numbers = Vec::from_iter((self.submitted..self.submitted + years).map(number));
                self.tickets.push_back(
                    self.cluster
                        .submit(self.task.for_years(&numbers, self.recording))
                        .map_err(Error::Cluster)?,
                );
                self.submitted += years;
            }
            let Some(bytes) = self
                .cluster
                .answer(self.tickets[0], Duration::from_millis(200))
                .map_err(Error::Cluster)?
            else {
                return Ok(Vec::new());
            };
            self.tickets.pop_front();
            let answer: Answer = decode(&bytes)?;
            let [preparation_s, work_s] = answer.seconds;
            let task_s = TASK_S
                .max(TASK_S_PER_THREAD * threads as f64)
                .max(TIMES_PREPARATION * preparation_s);
            self.task_years =
                ((task_s / work_s * answer.records.len() as f64) as usize).clamp(1, MOST_YEARS);
            self.open = Some((answer, Vec::new()));
        }
        let Some((answer, taken)) = &mut self.open else { return Ok(Vec::new()) };
        let records = Vec::from_iter(answer.records.drain(..most.min(answer.records.len())));
        taken.extend(records.iter().map(|record| record.number));
        if let Some(whole) = self
            .open
            .take_if(|(answer, _)| answer.records.is_empty())
            .and_then(|(answer, _)| answer.sums)
        {
            match &mut self.sums {
                Some(sums) => *sums += &whole,
                None => self.sums = Some(whole),
            }
        }
        Ok(records)
    }

    /// The years that have been taken but are not in the sums, as the rest of their answer has not.
    pub fn unsummed(&self) -> &[u32] {
        self.open.as_ref().map_or(&[], |(_, taken)| taken)
    }
}

impl Drop for Remote<'_> {
    fn drop(&mut self) {
        self.tickets.iter().for_each(|&ticket| self.cluster.cancel(ticket));
    }
}
