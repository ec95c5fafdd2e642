//! Non-sequential sampling, and the two ways to reach rare events.

use girante::{Basis, Estimate, Indices, Run, Scenario, Summary};

use crate::command_line::girante;
use crate::support::*;

const STATES: [&str; 2] = ["simulation.method=non-sequential", "commitment.model=none"];
const TILTED: &str = "simulation.importance_sampling=true";
const CONTROLLED: &str = "simulation.control_variate=true";
const ONE_STEP: &str = "simulation.frequency=one-step";

fn sample(source: impl AsRef<std::path::Path>, years: u32, keys: &[&str]) -> Summary {
    simulate(source, years, &[&STATES, keys].concat())
}

#[test]
fn constant_hourly_and_clustered_loads_agree_with_convolution() {
    for load in ["load.constant_peak=true", "load.scale=1", "load.levels=10"] {
        let exact = convolve("rts79", &[load]).r#static;
        for frequency in ["simulation.frequency=conditional", ONE_STEP] {
            let found = sample("rts79", 1500, &[load, frequency, TILTED]).r#static;
            assert!(assert_all_agree(&found, &exact) >= 13, "{load}");
        }
    }
    assert!(
        assert_all_agree(&sample("rts79", 3000, &[]).r#static, &convolve("rts79", &[]).r#static)
            >= 13
    );
}

#[test]
fn a_clustered_load_keeps_its_energy_and_nears_the_hourly_one() {
    let [hourly, coarse, fine] = ["load.scale=1", "load.levels=3", "load.levels=100"]
        .map(|key| convolve("rts79", &[key]).r#static);
    let demand = |indices: &Indices| indices.eens_mwh.mean / indices.neue_ppm.unwrap().mean;
    assert_near("the demand", demand(&coarse), demand(&hourly), 1e-9);
    assert_near("EENS", fine.eens_mwh.mean, hourly.eens_mwh.mean, 0.01);
    assert!(coarse.eens_mwh.mean < 0.8 * hourly.eens_mwh.mean);
}

#[test]
fn profiles_farms_derated_states_maintenance_and_errors_are_all_represented() {
    let files = [
        (
            "units.csv",
            "id,capacity_mw,mttf_h,mttr_h,count,technology,profile\nA,80,,,1,,\nB,40,45,5,2,,\nW,10,9,3,4,wind,wind\n",
        ),
        (
            "states.csv",
            "unit,state,capacity_mw,next_state,rate_per_year\nA,s80,80,s50,900\nA,s50,50,s0,2000\nA,s0,0,s80,3000\nA,s50,50,s80,700\n",
        ),
        ("profiles.csv", "wind\n0.2\n0.2\n0.9\n0.5\n0.5\n1\n"),
        ("maintenance.csv", "unit,start,end\nB#2,5,6\n"),
    ];
    let folder = system(&files);
    let exact = convolve(folder.path(), &[]).r#static;
    assert!(assert_all_agree(&sample(folder.path(), 200, &[ONE_STEP]).r#static, &exact) >= 13);
    let conditional = sample(folder.path(), 2000, &[TILTED]).r#static;
    assert_agrees("LOLF", conditional.lolf.unwrap(), exact.lolf.unwrap().mean);
    assert_agrees("healthy entries", conditional.f_healthy.unwrap(), exact.f_healthy.unwrap().mean);

    let errors =
        ["load.long_term_error=0.05", "load.short_term_error=0.1", "simulation.states_per_year=20"];
    let (found, years) = (
        sample(folder.path(), 20_000, &errors).r#static,
        simulate(folder.path(), 20_000, &errors[..2]).r#static,
    );
    assert_alike(found.eens_mwh, years.eens_mwh);
    assert_alike(found.lolf.unwrap(), years.lolf.unwrap());
}

#[track_caller]
fn assert_alike(a: Estimate, b: Estimate) {
    let se = a.se.hypot(b.se);
    assert!(se < 0.07 * b.mean && (a.mean - b.mean).abs() <= 4.0 * se, "{a} against {b}");
}

#[test]
fn with_a_network_the_system_and_its_buses_agree_with_enumeration() {
    let exact = simulate("rbts-dc", 1, &["simulation.method=enumeration", "enumeration.order=5"]);
    for frequency in ["simulation.frequency=conditional", ONE_STEP] {
        let found = sample("rbts-dc", 1500, &[frequency, TILTED]);
        assert_agrees("LOLE", found.r#static.lole_h, 11.082);
        assert_agrees("EENS", found.r#static.eens_mwh, 132.65);
        assert_agrees("LOLF", found.r#static.lolf.unwrap(), exact.r#static.lolf.unwrap().mean);
        assert_agrees("generation", found.generation_only[&Basis::Static].lole_h, 1.088051);
        let buses = |summary: &Summary| {
            summary.network.as_ref().unwrap().bases[&Basis::Static].buses.clone()
        };
        for (found, exact) in buses(&found)
            .into_iter()
            .zip(buses(&exact))
            .filter(|(_, exact)| exact.lole_h.mean > 0.5)
        {
            assert_agrees(&found.id, found.eens_mwh, exact.eens_mwh.mean);
            assert_agrees(&found.id, found.lolf, exact.lolf.mean);
        }
    }
}

#[test]
fn one_step_sees_the_direct_passages_that_the_conditional_estimator_counts_twice() {
    let peak = "load.constant_peak=true";
    let years = simulate("rbts-dc", 1500, &[peak, "load.scale=0.8"]);
    let [conditional, one_step] = ["simulation.frequency=conditional", ONE_STEP].map(|key| {
        sample("rbts-dc", 1500, &[peak, "load.scale=0.8", key, TILTED]).r#static.f_marginal.unwrap()
    });
    let (direct, marginal) =
        (years.coherence.unwrap().direct_passages, years.r#static.f_marginal.unwrap());
    assert_alike(one_step, marginal);
    assert!(
        direct.mean > 1.5
            && (conditional.mean - direct.mean - marginal.mean).abs()
                < 4.0 * (conditional.se + direct.se + marginal.se)
    );
}

#[test]
fn a_failure_that_helps_is_counted_as_incoherent() {
    // The weak line takes half of the flow, and so limits the pair.
    let files = [
        ("units.csv", "id,capacity_mw,forced_outage_rate,mttr_h,bus\nG,200,0,1,X\nH,200,0,1,X\n"),
        ("buses.csv", "id,load_mw\nX,0\nY,1\n"),
        (
            "branches.csv",
            "id,from_bus,to_bus,x_pu,rating_mw,mttf_h,mttr_h\nstrong,X,Y,0.1,100,,\nweak,X,Y,0.1,10,8,2\n",
        ),
        ("load.csv", &load_table([50; 100])),
    ];
    let found =
        simulate(system_with("network.model = \"dc\"", &files).path(), 200, &[]).coherence.unwrap();
    assert_agrees("transitions", found.transitions, 20.0);
    assert_eq!([found.direct_passages, found.incoherent_transitions], [found.transitions; 2]);
    let coherent = simulate("rts79", 100, &["commitment.model=none"]).coherence.unwrap();
    assert!(coherent.transitions.mean > 20.0 && coherent.incoherent_transitions.mean == 0.0);
}

/// Of 100 intervals that each hold with 95 %, fewer than 87 do so once in 2000 times.
#[track_caller]
fn assert_covers(source: &str, years: u32, keys: &[&str], exact: [f64; 2]) {
    let base = Scenario::load_with(source, keys).unwrap();
    let mut held = [0; 2];
    for seed in 0..100 {
        let more = [format!("simulation.seed={seed}"), format!("simulation.years={years}")];
        let scenario = Scenario::load_with(
            source,
            keys.iter().copied().chain(more.iter().map(String::as_str)),
        )
        .unwrap();
        let found = Run::new(&scenario).threads(1).simulate().unwrap().r#static;
        for ((held, found), exact) in held.iter_mut().zip([found.lole_h, found.eens_mwh]).zip(exact)
        {
            *held += u32::from((found.mean - exact).abs() <= 1.96 * found.se);
        }
    }
    assert!(held.iter().all(|held| (87..100).contains(held)), "{}: {held:?}", base.name());
}

#[test]
fn the_accelerated_intervals_hold_the_exact_value_95_times_in_100() {
    // A week at one load keeps the runs short.
    let folder = tempfile::tempdir().unwrap();
    girante::init("rbts-dc", folder.path()).unwrap();
    std::fs::write(
        folder.path().join("load.csv"),
        load_table((0..168).map(|hour| 130 + hour % 24 * 2)),
    )
    .unwrap();
    let source = folder.path().to_str().unwrap();
    let exact =
        simulate(source, 1, &["simulation.method=enumeration", "enumeration.order=6"]).r#static;
    let exact = [exact.lole_h.mean, exact.eens_mwh.mean];
    assert_covers(source, 40, &[STATES[0], TILTED], exact);
    assert_covers(source, 6000, &[CONTROLLED], exact);
}

#[test]
fn both_report_what_they_gained() {
    let tilted = Run::new(&Scenario::load_with("rts96", [STATES[0], STATES[1], TILTED]).unwrap())
        .simulate()
        .unwrap();
    assert_agrees("LOLE", tilted.r#static.lole_h, 0.138915);
    assert_agrees("EENS", tilted.r#static.eens_mwh, 24.2603);
    let found = tilted.acceleration.unwrap();
    let (size, count) =
        (found.effective_sample_size.unwrap(), found.states_with_loss.unwrap() as f64);
    assert!(
        tilted.samples < Some(30_000)
            && found.gains[0].lole_h > Some(2000.0)
            && size > 300.0
            && size < count
    );

    let [plain, controlled] = [&[][..], &[CONTROLLED]].map(|keys| simulate("rts79-dc", 1500, keys));
    assert_agrees("EENS", controlled.r#static.eens_mwh, 1298.0);
    assert_near(
        "the control",
        controlled.generation_only[&Basis::Static].eens_mwh.mean,
        1176.298,
        1e-6,
    );
    let gain = controlled.acceleration.unwrap().gains[0].eens_mwh.unwrap();
    assert_near(
        "the gain",
        gain,
        (plain.r#static.eens_mwh.se / controlled.r#static.eens_mwh.se).powi(2),
        1e-9,
    );
    assert!(gain > 15.0, "{gain}");
}

#[test]
fn a_control_variate_serves_the_spinning_basis_and_says_when_there_is_none() {
    let folder = system::<&str>(&[]);
    let [plain, controlled] = [(40_000, &[][..]), (4000, &[CONTROLLED])]
        .map(|(years, keys)| simulate(folder.path(), years, keys).spinning.unwrap());
    assert_alike(controlled.lole_h, plain.lole_h);
    assert_alike(controlled.lolf.unwrap(), plain.lolf.unwrap());
    let stored = simulate(
        system(&[("storage.csv", "id,power_mw,energy_mwh\nS,10,20\n")]).path(),
        10,
        &[CONTROLLED],
    );
    assert!(
        stored.acceleration.is_none()
            && stored
                .notes
                .iter()
                .any(|note| note.contains("no control variate") && note.contains("`S`"))
    );
}

#[test]
fn threads_change_nothing_and_studies_take_the_method() {
    let own = scenario("rts79-dc", 60, &[STATES[0], TILTED]);
    let run = Written::from(Run::new(&own).threads(3));
    assert_eq!(run.summary, Run::new(&own).threads(1).simulate().unwrap());
    assert_near(
        "the weeks",
        run.table("weeks").sum("static_eens_mwh"),
        run.summary.r#static.eens_mwh.mean,
        1e-6,
    );
    assert!(
        !run.folder.path().join("years.parquet").exists()
            && run.summary.r#static.p_shortfall.is_none()
    );

    let keys = [STATES[0], STATES[1], "load.constant_peak=true"];
    let grown = Scenario::load_with("rts79", keys.into_iter().chain(["load.add_mw=10"])).unwrap();
    let difference =
        Run::new(&scenario("rts79", 100, &keys)).compare(&[grown]).unwrap().differences[0].bases
            [&Basis::Static]["eens_mwh"];
    let exact = [10, 0].map(|mw| {
        convolve("rts79", &[keys[2], &format!("load.add_mw={mw}")]).r#static.eens_mwh.mean
    });
    assert!(
        (difference.mean - (exact[0] - exact[1])).abs() < 4.0 * difference.se
            && difference.years_factor > Some(100.0)
    );
}

#[test]
fn what_a_method_cannot_represent_is_refused_with_the_setting_to_change() {
    let here = tempfile::tempdir().unwrap();
    for (arguments, reason, setting) in [
        (
            "run rts96 --set simulation.method=non-sequential",
            "start-up times",
            "`commitment.model`",
        ),
        (
            "run rts96-renewable --set simulation.method=enumeration --set commitment.model=none",
            "storage",
            "\"sequential\"",
        ),
        (
            "run rts96hw --set simulation.method=enumeration --set commitment.model=none",
            "farm",
            "\"non-sequential\"",
        ),
        (
            "run rbts --set simulation.method=non-sequential --trajectories all",
            "--trajectories",
            "\"sequential\"",
        ),
        (
            "compare rbts rbts --set simulation.method=enumeration",
            "random years",
            "`simulation.method`",
        ),
    ] {
        let (status, _, errors) = girante(here.path(), arguments);
        assert!(
            status == 2 && errors.contains(reason) && errors.contains(setting),
            "{arguments}: {errors}"
        );
    }
}
