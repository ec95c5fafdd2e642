//! Intervals of 1.96 standard errors hold the true value about 95 % of the time.

use girante::{Basis, Estimate, Run, Scenario, StoppedBy};

use crate::support::*;

const SEEDS: u32 = 400;

/// Coverage is binomial, so its own standard error sets the tolerance.
#[track_caller]
fn assert_covers(what: &str, estimates: impl Iterator<Item = Estimate>, truth: f64) {
    let held =
        estimates.filter(|estimate| (estimate.mean - truth).abs() <= 1.96 * estimate.se).count();
    let (share, se) = (held as f64 / f64::from(SEEDS), (0.95 * 0.05 / f64::from(SEEDS)).sqrt());
    assert!(
        (share - 0.95).abs() <= 3.5 * se,
        "the intervals of {what} hold it {share} of the time"
    );
}

#[test]
fn for_means_ratios_and_tails() {
    let folder = system(&[("load.csv", load_table((0..96).map(|hour| 70 + hour * 41 % 100)))]);
    let settings =
        ["commitment.model=none", "indices.quantiles=[0.9]", "load.long_term_error=0.05"];
    let runs: Vec<_> = (0..SEEDS)
        .map(|seed| {
            simulate(
                folder.path(),
                1000,
                &[&settings[..], &[&format!("simulation.seed={seed}")]].concat(),
            )
        })
        .collect();
    let exact = convolve(folder.path(), &settings).r#static.entries();
    let known: Vec<_> = exact
        .iter()
        .take(16)
        .enumerate()
        .filter_map(|(at, &(key, exact))| Some((at, key, exact?)))
        .collect();
    assert_eq!(known.len(), 13);
    for (at, key, exact) in known {
        assert_covers(
            key,
            runs.iter().map(|run| run.r#static.entries()[at].1.unwrap()),
            exact.mean,
        );
    }

    // No exact value exists for the tails, so a run of a thousand times the years stands in.
    let tail =
        |run: &girante::Summary| run.distribution[&Basis::Static].eens_mwh.quantiles[0].clone();
    let truth = tail(&simulate(
        folder.path(),
        1_000_000,
        &[&settings[..], &["simulation.seed=9999"]].concat(),
    ));
    assert_covers("the quantile", runs.iter().map(|run| tail(run).value), truth.value.mean);
    assert_covers("CVaR", runs.iter().map(|run| tail(run).cvar), truth.cvar.mean);
}

#[test]
fn a_run_stops_once_every_basis_is_precise_enough() {
    let scenario =
        Scenario::load_with("rts79", ["simulation.cov=0.1", "simulation.accelerate=false"])
            .unwrap();
    let summary = Run::new(&scenario).simulate().unwrap();
    assert_eq!(summary.stopped_by, StoppedBy::Cov);
    let covs =
        summary.bases().flat_map(|(_, indices)| [indices.lole_h.cov(), indices.eens_mwh.cov()]);
    assert_eq!(covs.map(Option::unwrap).reduce(f64::max), summary.cov);
    assert!(summary.cov.unwrap() <= 0.1);
    assert!(simulate("rts79", summary.years - 100, &[]).cov.unwrap() > 0.1);
}

#[test]
fn a_system_that_never_loses_load_stops_at_max_years_with_bounds() {
    let folder =
        system(&[("units.csv", "id,capacity_mw,failure_rate_per_year,mttr_h\nA,500,0,\n")]);
    let scenario = Scenario::load_with(folder.path(), ["simulation.max_years=3000"]).unwrap();
    let summary = Run::new(&scenario).simulate().unwrap();
    assert_eq!((summary.years, summary.stopped_by, summary.cov), (3000, StoppedBy::MaxYears, None));
    let indices = &summary.r#static;
    assert_near("the bound", indices.lolf.unwrap().upper_bound.unwrap() * 3000.0, 2.9957, 1e-4);
    assert_near("the bound", indices.lole_h.upper_bound.unwrap() * 3000.0, 6.0 * 2.9957, 1e-3);
    assert!(indices.eens_mwh.se > 0.0 && indices.lold_h.is_none());
    assert!(summary.to_string().contains("the chance that a year loses any is below 0.001."));
}

/// A run that misses the rare draw sees no event. Its bound must still hold the truth.
#[test]
fn bounds_hold_where_a_rare_yearly_draw_has_all_of_the_risk() {
    let files = [
        ("units.csv", "id,capacity_mw,forced_outage_rate,mttr_h,profile\nA,105,0,1,river\n"),
        ("load.csv", &load_table([100, 50].repeat(20))),
        (
            "series.csv",
            "set,alternative,probability,file\nrain,wet,0.99,wet.csv\nrain,dry,0.01,dry.csv\n",
        ),
        ("wet.csv", &format!("river\n{}", "1\n".repeat(40))),
        ("dry.csv", &format!("river\n{}", "0.9\n".repeat(40))),
    ];
    let folder = system_with("", &files);
    let rare_load = ["series.rain=wet", "load.long_term_error=0.02"];
    for draws in [&[][..], &rare_load] {
        let exact = convolve(folder.path(), draws).r#static;
        for method in ["simulation.method=sequential", "simulation.method=non-sequential"] {
            let mut unseen = 0;
            for seed in (0..10).map(|seed| format!("simulation.seed={seed}")) {
                let found =
                    simulate(folder.path(), 50, &[draws, &[method, &seed]].concat()).r#static;
                for ((key, found), (_, exact)) in found.entries().into_iter().zip(exact.entries()) {
                    if let Some((bound, exact)) = found.and_then(|one| one.upper_bound).zip(exact)
                        && !key.contains("marginal")
                        && !key.contains("healthy")
                    {
                        assert!(exact.mean < bound, "{method}: {key} is {exact}, above {bound}");
                        unseen += 1;
                    }
                }
            }
            assert!(unseen > 0);
        }
    }
}
