//! A program that calls every public function of release 0.1.0. Never change a call to suit a later version.

use std::cell::RefCell;
use std::fs;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use girante::*;
use serde_json::json;

fn rbts(overrides: &[&str]) -> Result<Scenario> {
    Scenario::load_with("rbts", overrides)?.with_sampling(Some(20), Some(3))
}

#[derive(Default)]
struct Here(RefCell<Vec<Task>>);

impl Cluster for Here {
    fn threads(&self) -> usize {
        1
    }

    fn submit(&self, task: Task) -> Result<u64, String> {
        self.0.borrow_mut().push(task);
        Ok(self.0.borrow().len() as u64 - 1)
    }

    fn answer(&self, ticket: u64, _: Duration) -> Result<Option<Vec<u8>>, String> {
        let task = &self.0.borrow()[ticket as usize];
        let parts: Vec<&[u8]> = task.parts.iter().map(|(_, bytes)| &bytes[..]).collect();
        Task::perform(&parts, &task.order).map(Some).map_err(|error| error.to_string())
    }

    fn cancel(&self, _: u64) {}
}

#[test]
fn runs() -> Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    let [out, shard] = ["out", "shard"].map(|name| scratch.path().join(name));
    let scenario = Scenario::load("rts79-dc")?.with_sampling(Some(4), None)?.with_name("mine");
    assert!(scenario.name() == "mine" && scenario.warnings().is_empty());
    assert_eq!(json!(scenario.overview())["units"], 32);

    let stop = AtomicBool::new(false);
    let mut years = 0;
    let summary: Summary = Run::new(&scenario)
        .threads(1)
        .out(&out)
        .trajectories("none".parse::<Trajectories>()?)
        .resume(false)
        .stop_on(&stop)
        .on_progress(|progress: Progress| years = progress.years.max(years))
        .simulate()?;
    assert_eq!(years, 4);
    assert!(report(&out)?.is_file() && summary.to_json().contains(summary.method.name()));
    let (basis, indices) = summary.bases().next().unwrap();
    assert_eq!((basis.name(), indices.entries()[0].0), ("static", "lole_h"));
    assert!(indices.p_healthy.cov().is_some() && Verdict::of(&summary.criteria).is_none());
    let bus = &summary.network.as_ref().unwrap().bases[&Basis::Static].buses[0];
    assert_eq!((bus.entries().len(), Cause::Congestion.name()), (7, "congestion"));
    let committed = Run::new(&Scenario::load_with("rts79", ["simulation.years=2"])?).simulate()?;
    assert_eq!(committed.non_spinning[0].entries()[0].0, "etp_mw");

    assert_eq!(Run::new(&scenario).cluster(&Here::default()).simulate()?, summary);
    assert_eq!(Run::new(&scenario).out(&shard).shard(0, 1)?.years, 4);
    let shards = Shards::open([shard], None)?;
    assert_eq!(shards.scenario().name(), "mine");
    assert_eq!(Run::merging(&shards).simulate()?, summary);
    assert_eq!(Run::new(&rbts(&[])?).convolve()?.stopped_by, StoppedBy::Exact);
    Ok(())
}

#[test]
fn studies() -> Result<()> {
    let base = rbts(&[])?;
    let comparison = Run::new(&base).compare(&[rbts(&["load.scale=1.2"])?])?;
    assert!(comparison.differences[0].bases[&Basis::Static]["lole_h"].estimate().mean > 0.0);

    let listed = Sweep::over("load.scale", [1.0, 1.2]).index("static.lolf");
    let points = Run::new(&base).sweep(&listed)?.points;
    let figures: &Figures = &points[1].indices;
    assert!(figures[&Basis::Static]["lolf"].mean > 0.0);
    let range = Sweep::range("load.scale", 1.0, 1.2).step(0.1);
    assert_eq!(Run::new(&base).sweep(&range)?.points.len(), 3);
    let search = Sweep::search("load.scale", 1.0, 1.5).step(0.1).criterion("static.lole_h <= 9");
    assert!(Run::new(&base).sweep(&search)?.threshold.is_some());
    assert_eq!(Run::new(&base).credit(["G1_1"], "static.eens_mwh")?.installed_mw, 40.0);

    let growing = rbts(&["horizon.first_year=2030", "horizon.last_year=2031"])?;
    assert!(!Run::new(&growing).expand()?.is_in_breach());
    let due = rbts(&["alter.units.G1_1.maintenance_weeks=2"])?;
    assert!(!Run::new(&due).maintain(MaintenanceMethod::Heuristic)?.is_in_breach());
    Ok(())
}

#[test]
fn single_states() -> Result<()> {
    let request = Pjm::new(2.0).load_mw(150.0).hour(0).day(1).unit("G*").risk(1e-3).health(0.9);
    assert_eq!(rbts(&[])?.pjm(&request)?.hours.len(), 24);
    assert!(rbts(&[])?.pjm(&Pjm::new(1.0).reserve_mw(10.0))?.worst.committed_mw >= 195.0);

    let network = Scenario::load("rbts-dc")?;
    assert_eq!(network.state(["L9"], None)?.curtailment_mw, 20.0);
    assert!(network.single_contingencies(None)?.share_passed < 1.0);
    let ac = rbts(&["network.model=ac"])?.with_sampling(Some(1), None)?;
    let mut flows: PowerFlows<'_> = ac.power_flows(true)?;
    assert!(flows.solve([""; 0], Some(0))?.converged);
    assert!(Run::new(&ac).voltage(None)?.p_healthy.mean > 0.5);

    let wscc = Scenario::load("wscc9")?;
    let fault = Disturbance::new().fault_bus(7).open("5-7").clearing_s(0.05).hour(0);
    let fault = fault.backup(false).critical_time(false);
    for mild in [fault.clone().reactor_mvar(100.0), fault.retained_voltage_pu(0.5)] {
        assert_eq!(Run::new(&wscc).stability(&mild)?.clearing_s, 0.05);
    }
    let birds = Scenario::load("birds")?;
    assert_eq!(Run::new(&birds).substation(["Bicudo"], None)?.yards.len(), 1);
    Ok(())
}

#[test]
fn files() -> Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    let path = |name: &str| scratch.path().join(name);
    assert!(bundled().iter().any(|one: &Bundled| one.name == "rbts"));
    assert!(TABLES.contains(&"units") && SCENARIO_SCHEMA.contains("simulation"));
    init("rbts", path("rbts"))?;
    init_workbook("rbts", path("rbts.xlsx"))?;
    assert_eq!(json!(Scenario::load(path("rbts.xlsx"))?.overview())["installed_mw"], 240.0);

    let case = "function mpc = two\nmpc.version = '2';\nmpc.baseMVA = 100;\n\
        mpc.bus = [\n1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;\n2 1 50 10 0 0 1 1 0 230 1 1.1 0.9;\n];\n\
        mpc.gen = [\n1 50 0 50 -50 1 100 1 80 0;\n];\n\
        mpc.branch = [\n1 2 0.01 0.1 0 100 100 100 0 0 1 -360 360;\n];\n";
    fs::write(path("two.m"), case).unwrap();
    let import = Import::new(path("two.m")).load(path("rbts/load.csv"));
    assert!(!import.write(path("two"))?.assumed.is_empty());
    let missing = import.units(path("no.csv")).branches(path("no.csv")).dyr(path("no.dyr"));
    assert!(matches!(missing.write(path("other")), Err(Error::Input(_))));
    Ok(())
}
