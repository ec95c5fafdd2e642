//! Years that are simulated elsewhere give the same results.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use girante::{Cluster, Error, Run, Scenario, StoppedBy, Sweep, Task};

use crate::support::*;

/// It has no answer the first time that one is asked for, and does each task the second time.
#[derive(Default)]
struct Slow {
    tasks: RefCell<Vec<Option<Task>>>,
    is_ready: Cell<bool>,
    is_broken: bool,
}

impl Cluster for Slow {
    fn threads(&self) -> usize {
        3
    }

    fn submit(&self, task: Task) -> Result<u64, String> {
        self.tasks.borrow_mut().push(Some(task));
        Ok(self.tasks.borrow().len() as u64 - 1)
    }

    fn answer(&self, ticket: u64, _: Duration) -> Result<Option<Vec<u8>>, String> {
        if !self.is_ready.replace(!self.is_ready.get()) {
            return Ok(None);
        }
        let task = self.tasks.borrow_mut()[ticket as usize].take().unwrap();
        let parts = Vec::from_iter(
            task.parts
                .iter()
                .map(|(_, bytes)| &bytes[..bytes.len() / (1 + usize::from(self.is_broken))]),
        );
        Task::perform(&parts, &task.order).map(Some).map_err(|error| error.to_string())
    }

    fn cancel(&self, ticket: u64) {
        self.tasks.borrow_mut()[ticket as usize] = None;
    }
}

#[test]
fn a_run_stops_where_it_would_on_one_machine_with_the_same_tables() {
    for (name, overrides, trajectories) in [
        ("rts79-dc", &["simulation.cov=0.09", "simulation.min_years=30"][..], "first:3"),
        ("rts96-renewable", &["simulation.years=9", "network.model=transport"], "worst:1"),
        ("rts96hw-errors", &["simulation.years=11"], "none"),
        (
            "rbts-dc",
            &["simulation.method=non-sequential", "simulation.importance_sampling=true"],
            "none",
        ),
        ("birds", &["simulation.years=3", "substation.simulate=[\"Bicudo\"]"], "none"),
    ] {
        let (scenario, cluster) = (Scenario::load_with(name, overrides).unwrap(), Slow::default());
        let here = Written::new(&scenario, trajectories);
        let there = Written::from(
            Run::new(&scenario).trajectories(trajectories.parse().unwrap()).cluster(&cluster),
        );
        assert_same_result(here.folder.path(), there.folder.path());
        assert!(
            cluster.tasks.borrow().len() > 1 && cluster.tasks.borrow().iter().all(Option::is_none),
            "{name}"
        );
    }
}

#[test]
fn studies_give_the_same_answers() {
    let (base, grown, cluster) =
        (scenario("rts79", 60, &[]), scenario("rts79", 60, &["load.scale=1.05"]), Slow::default());
    let (runs, sweep) = (
        || [Run::new(&base), Run::new(&base).cluster(&cluster)],
        Sweep::over("reserve.spinning_mw", [0, 300]),
    );
    let [here, there] = runs().map(|run| run.sweep(&sweep).unwrap());
    assert_eq!(here, there);
    let [here, there] = runs().map(|run| run.compare(std::slice::from_ref(&grown)).unwrap());
    assert_eq!(here.to_string(), there.to_string());
    let [here, there] = runs().map(|run| run.credit(["G18_1"], "static.eens_mwh").unwrap());
    assert_eq!(here, there);
    assert!(cluster.tasks.borrow().len() > 20);
}

#[test]
fn an_interrupted_run_resumes_on_one_machine() {
    let (scenario, folder, stop, cluster) = (
        scenario("rts79", 900, &[]),
        tempfile::tempdir().unwrap(),
        AtomicBool::new(false),
        Slow::default(),
    );
    let out = folder.path().join("out");
    let run = Run::new(&scenario)
        .out(&out)
        .cluster(&cluster)
        .stop_on(&stop)
        .on_progress(|progress| stop.store(progress.years > 0, Ordering::Relaxed));
    assert_eq!(run.simulate().unwrap().stopped_by, StoppedBy::Interrupted);
    Run::new(&scenario).out(&out).resume(true).simulate().unwrap();
    assert_same_result(&out, Written::new(&scenario, "worst:10").folder.path());
}

#[test]
fn a_damaged_task_is_an_error() {
    let outcome = Run::new(&scenario("rbts", 10, &[]))
        .cluster(&Slow { is_broken: true, ..Slow::default() })
        .simulate();
    assert!(matches!(outcome, Err(Error::Cluster(_))), "{outcome:?}");
}
