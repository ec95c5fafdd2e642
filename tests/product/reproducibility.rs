//! A year depends on the seed, its number and each component's id, and on nothing else.

use std::fs;

use girante::{Run, Scenario};

use crate::support::*;

const TABLES: [&str; 7] =
    ["years", "events", "trajectories", "transitions", "hours", "weeks", "months"];

#[test]
fn threads_do_not_change_a_result() {
    let overrides = ["load.scale=1.1", "simulation.cov=0.2", "simulation.min_years=30"];
    let scenario = Scenario::load_with("rts96hw-errors", overrides).unwrap();
    let [one, five] = [1, 5].map(|threads| Written::from(Run::new(&scenario).threads(threads)));
    assert_eq!(one.summary.to_json(), five.summary.to_json());
    for name in TABLES {
        assert!(one.table(name) == five.table(name), "{name} differs");
    }
}

#[test]
fn the_seed_does() {
    let [a, b] =
        ["simulation.seed=1", "simulation.seed=2"].map(|seed| simulate("rts79", 20, &[seed]));
    assert_ne!(a.r#static.eens_mwh, b.r#static.eens_mwh);
}

#[test]
fn any_year_can_be_replayed_alone() {
    let scenario = scenario("rts96hw", 6, &[]);
    let (all, one) = (Written::new(&scenario, "all"), Written::new(&scenario, "years:4"));
    let synchronised = |run: &Written| run.table("trajectories").numbers("synchronised_mw");
    assert_eq!(synchronised(&all)[4 * 8760..5 * 8760], synchronised(&one));
}

#[test]
fn adding_or_reordering_units_leaves_the_outages_of_the_others_alone() {
    let outages = |rows: &str| {
        let units = format!("id,capacity_mw,mttf_h,mttr_h,startup_min,count\n{rows}");
        let folder = system(&[("units.csv", units), ("load.csv", load_table([100; 500]))]);
        let log = Written::new(&scenario(folder.path(), 5, &[]), "all").table("transitions");
        let rows = log.texts("unit").into_iter().zip(log.texts("kind")).zip(log.numbers("time_h"));
        let mut kept: Vec<String> = rows
            .filter(|((unit, kind), _)| {
                ["A", "B", "B#1"].contains(&unit.as_str())
                    && (kind.contains("fail") || kind == "repair")
            })
            .map(|((unit, kind), time)| format!("{} {kind} {time}", &unit[..1]))
            .collect();
        kept.sort();
        kept
    };
    let before = outages("A,100,90,10,60,1\nB,60,45,5,10,1\n");
    assert!(before.len() > 100);
    // The slow unit also lengthens the warm-up.
    assert_eq!(before, outages("New,80,70,9,4000,1\nB,60,45,5,10,3\nA,100,90,10,60,1\n"));
}

#[test]
fn static_indices_do_not_depend_on_the_commitment() {
    let [none, instant, scheduled] = ["none", "instant", "scheduled"].map(|model| {
        simulate("rts96hw-errors", 20, &["load.scale=1.15", &format!("commitment.model={model}")])
            .r#static
    });
    assert!(none.lole_h.mean > 0.0);
    assert_eq!([&none, &none], [&instant, &scheduled]);
}

#[test]
fn the_resolved_scenario_repeats_its_result_and_notices_changed_inputs() {
    let folder = system::<&str>(&[]);
    let first = Written::new(
        &scenario(folder.path(), 300, &["load.scale=0.9", "simulation.seed=7"]),
        "none",
    );
    let resolved = first.folder.path().join("scenario.toml");
    let again = Scenario::load(&resolved).unwrap();
    assert_eq!(again.warnings(), []);
    assert_eq!(Run::new(&again).simulate().unwrap().spinning, first.summary.spinning);

    fs::write(folder.path().join("load.csv"), LOAD.replace("170", "171")).unwrap();
    assert!(Scenario::load(&resolved).unwrap().warnings()[0].cause.contains("changed"));
}
