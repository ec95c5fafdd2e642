//! Studies know of the states that could not be solved, as a run does.

use girante::{Basis, Change, Run, Sweep, Verdict};
use tempfile::TempDir;

use crate::support::*;

/// A phase shift overloads the loop at any dispatch, so no state has a solution.
fn overloaded_loop(keys: &str) -> TempDir {
    let files = [
        ("units.csv", "id,bus,capacity_mw,forced_outage_rate,mttr_h\nG,1,300,0,1\nH,1,10,0,1\n"),
        ("buses.csv", "id,area,load_mw\n1,north,0\n2,north,0\n3,south,1\n"),
        (
            "branches.csv",
            "id,from_bus,to_bus,x_pu,rating_mw,shift_deg\nA,1,2,0.1,100,60\nB,1,3,0.1,100,\nC,2,3,0.1,100,\n",
        ),
        ("load.csv", "load_mw\n90\n90\n"),
    ];
    system_with(&format!("network.model = \"dc\"\n{keys}"), &files)
}

const ENERGY: &str = "criteria.energy = \"static.eens_mwh <= 1\"";

fn tells_of_them(notes: &[String]) -> bool {
    notes.iter().any(|note| note.contains("could not be solved"))
}

#[test]
fn no_kind_of_criterion_is_decided() {
    let keys = "conditions.hot.load_scale = 1.01\n[criteria]\na = \"static.eens_mwh <= 1\"\n\
                b = \"static.eens_mwh <= 1 in hot\"\nc = \"static.areas.south.eens_mwh <= 1\"\n\
                d = \"static.areas.south.lole_h <= 1\"\ne = \"P(static.eens_mwh > 5) < 0.1\"\n\
                f = \"static.lole_h <= 1 in hot\"\ng = \"static.lole_days <= 0.5\"";
    for criterion in simulate(overloaded_loop(keys).path(), 200, &[]).criteria {
        assert_eq!(criterion.verdict, Verdict::Undecided, "{criterion:?}");
    }
}

#[test]
fn a_sweep_gives_the_verdict_and_the_bounds_of_a_run() {
    let folder = overloaded_loop(ENERGY);
    let scenario = scenario(folder.path(), 200, &[]);
    let run = Run::new(&scenario).simulate().unwrap();
    let sweep = Run::new(&scenario).sweep(&Sweep::over("load.scale", [1.0, 1.01])).unwrap();
    let [in_run, in_sweep] = [&run.criteria[0], &sweep.points[0].criteria[0]];
    assert_eq!(in_sweep.verdict, Verdict::Undecided);
    for side in 0..2 {
        assert_near(
            "a bound",
            in_sweep.interval.unwrap()[side],
            in_run.interval.unwrap()[side],
            1e-6,
        );
    }
    let [_, most] = sweep.points[0].indices[&Basis::Static]["eens_mwh"].bounds.unwrap();
    assert_near("the most energy", most, 180.0, 1e-3);
    assert!(tells_of_them(&sweep.notes));
}

#[test]
fn the_other_studies_claim_nothing_either() {
    let horizon = "horizon = { first_year = 2030, last_year = 2030 }";
    let folder = overloaded_loop(&format!("{ENERGY}\n{horizon}"));
    let base = scenario(folder.path(), 200, &[]);
    let expansion = Run::new(&base).expand().unwrap();
    assert_eq!(expansion.years[0].criteria[0].verdict, Verdict::Undecided);
    assert!(tells_of_them(&expansion.notes));

    let credit = Run::new(&base).credit(["H"], "static.eens_mwh").unwrap();
    assert!(credit.with.bounds.is_some() && tells_of_them(&credit.notes));
    assert!(credit.notes.iter().any(|note| note.contains("credit is not known")));

    let solved = scenario(folder.path(), 200, &["alter.branches.A.shift_deg=0"]);
    let comparison = Run::new(&base).compare(&[solved]).unwrap();
    assert_eq!(comparison.differences[0].bases[&Basis::Static]["lole_h"].verdict, Change::Unclear);
    assert!(tells_of_them(&comparison.notes));
}
