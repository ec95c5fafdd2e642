//! A run to a precision takes the quickest unbiased way by itself.

use girante::{Estimate, Run, Scenario, StoppedBy, Summary};
use tempfile::TempDir;

use crate::support::*;

const PLAIN: &str = "simulation.accelerate=false";

/// Two days of six units and a river. The dry year, one in four, has nearly all of the risk.
fn river_system(storage: Option<&str>) -> TempDir {
    let river = |share: f64| format!("river\n{}", format!("{share}\n").repeat(48));
    let (wet, mean, dry) = (river(1.0), river(0.8), river(0.1));
    let load = load_table((0..48).map(|hour| 150 + hour * 41 % 100));
    let mut files = vec![
        (
            "units.csv",
            "id,count,capacity_mw,mttf_h,mttr_h,startup_min,profile\nR,1,120,1e6,1,0,river\nG,5,50,40,4,10,\n",
        ),
        (
            "series.csv",
            "set,alternative,probability,file\nrain,wet,0.25,wet.csv\nrain,mean,0.5,mean.csv\nrain,dry,0.25,dry.csv\n",
        ),
        ("load.csv", &load),
        ("wet.csv", &wet),
        ("mean.csv", &mean),
        ("dry.csv", &dry),
    ];
    files.extend(storage.map(|table| ("storage.csv", table)));
    system_with("reserve.spinning_mw = 50", &files)
}

const BATTERY: Option<&str> = Some("id,power_mw,energy_mwh\nS,10,20\n");

fn to_precision(folder: &TempDir, keys: &[&str]) -> Summary {
    Run::new(&Scenario::load_with(folder.path(), keys).unwrap()).threads(1).simulate().unwrap()
}

fn technique(summary: &Summary) -> &str {
    summary.acceleration.as_ref().map_or("none", |found| &found.technique)
}

#[test]
fn balanced_rounds_draw_each_alternative_as_often_as_it_is_due() {
    let folder = river_system(None);
    let counts =
        |summary: Summary| Vec::from_iter(summary.series["rain"].iter().map(|one| one.years));
    let mut uneven = 0;
    for seed in (0..10).map(|seed| format!("simulation.seed={seed}")) {
        let even = simulate(folder.path(), 16, &[&seed, "simulation.balance_series=true"]);
        assert_eq!(technique(&even), "balanced_series");
        assert_eq!(counts(even), [4, 8, 4]);
        let plain = simulate(folder.path(), 16, &[&seed]);
        assert_eq!(technique(&plain), "none");
        uneven += u32::from(counts(plain) != [4, 8, 4]);
    }
    assert!(uneven > 5);
}

#[test]
fn one_key_turns_it_off_and_gives_the_plain_years() {
    let folder = river_system(None);
    let [quick, plain] = [&[][..], &[PLAIN]].map(|keys| to_precision(&folder, keys));
    assert_eq!([technique(&quick), technique(&plain)], ["control_variate", "none"]);
    assert!(quick.to_string().contains("with balanced series and a control variate"));
    assert!(quick.years * 4 < plain.years, "{} and {}", quick.years, plain.years);
    assert_eq!(plain.spinning, simulate(folder.path(), plain.years, &[]).spinning);
}

/// The stopping rule is part of what is tested. Coverage is binomial, so its own error sets the tolerance.
#[test]
fn the_intervals_of_each_way_hold_the_true_value() {
    const SEEDS: u32 = 200;
    let least = 0.95 - 3.0 * (0.95 * 0.05 / f64::from(SEEDS)).sqrt();
    for (storage, keys, way) in [
        (None, &["simulation.cov=0.03"][..], "control_variate"),
        (BATTERY, &["simulation.cov=0.03"], "multilevel"),
        (BATTERY, &["commitment.model=none"], "balanced_series"),
    ] {
        let folder = river_system(storage);
        let indices = |summary: &Summary| {
            let bases = summary.bases().flat_map(|(_, one)| [one.lole_h, one.eens_mwh]);
            Vec::<Estimate>::from_iter(bases)
        };
        let truth =
            indices(&simulate(folder.path(), 200_000, &[keys, &["simulation.seed=999"]].concat()));
        let (mut held, mut sums, mut taken) = (vec![0; truth.len()], vec![0.0; truth.len()], 0);
        for seed in (0..SEEDS).map(|seed| format!("simulation.seed={seed}")) {
            let summary = to_precision(&folder, &[keys, &[&seed]].concat());
            assert_eq!(summary.stopped_by, StoppedBy::Cov);
            taken += u32::from(technique(&summary) == way);
            for (position, (found, truth)) in indices(&summary).iter().zip(&truth).enumerate() {
                let reach =
                    if found.se == 0.0 { 4.0 * truth.se } else { 2.0 * found.se.hypot(truth.se) };
                held[position] += u32::from((found.mean - truth.mean).abs() <= reach);
                sums[position] += found.mean;
            }
        }
        assert!(taken > SEEDS / 2, "{way} was taken {taken} times");
        assert!(
            held.iter().all(|&held| f64::from(held) >= least * f64::from(SEEDS)),
            "{way}: {held:?}"
        );
        for (sum, truth) in sums.iter().zip(&truth) {
            let error = truth.se.hypot(0.05 * truth.mean / f64::from(SEEDS).sqrt());
            assert!((sum / f64::from(SEEDS) - truth.mean).abs() < 4.0 * error, "{way} is biased");
        }
    }
}

#[test]
fn threads_and_a_resume_change_nothing() {
    use std::sync::atomic::{AtomicBool, Ordering};

    let folder = river_system(BATTERY);
    let scenario = Scenario::load_with(folder.path(), ["simulation.cov=0.01"]).unwrap();
    let whole = Run::new(&scenario).threads(1).simulate().unwrap();
    assert_eq!(technique(&whole), "multilevel");
    assert_eq!(whole, Run::new(&scenario).threads(3).simulate().unwrap());

    let (out, stop) = (tempfile::tempdir().unwrap(), AtomicBool::new(false));
    let run = || Run::new(&scenario).out(out.path());
    let halt = |progress: girante::Progress| stop.store(progress.years > 150, Ordering::Relaxed);
    let first = run().stop_on(&stop).on_progress(halt).simulate().unwrap();
    assert!(first.stopped_by == StoppedBy::Interrupted && first.years < whole.years);
    assert_eq!(run().resume(true).simulate().unwrap(), whole);
}

#[test]
fn studies_gain_from_the_balance() {
    let folder = river_system(BATTERY);
    let years = |keys: &[&str]| {
        let load = |more: &[&str]| {
            Scenario::load_with(folder.path(), [keys, more, &["simulation.cov=0.01"]].concat())
                .unwrap()
        };
        Run::new(&load(&[])).compare(&[load(&["load.scale=1.05"])]).unwrap().years
    };
    let [quick, plain] = [&[][..], &[PLAIN]].map(years);
    assert!(2 * quick < plain, "{quick} and {plain}");
}

#[test]
fn a_criterion_gets_the_years_that_it_needs() {
    let folder = river_system(None);
    let chance = simulate(folder.path(), 20_000, &[]).r#static.p_shortfall.unwrap().mean;
    let criterion = format!("criteria.rare='P(static.lole_h > 0) <= {}'", 1.1 * chance);
    let summary = to_precision(&folder, &[&criterion, "commitment.model=none"]);
    let judgement = &summary.criteria[0];
    assert!(judgement.years > summary.years, "{judgement:?} after {}", summary.years);
}
