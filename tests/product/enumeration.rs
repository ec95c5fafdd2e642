//! Enumeration, and the risk at load points.

use girante::{Basis, Coverage, Error, Estimate, Run, Scenario, Summary};

use crate::support::*;

fn enumerate(source: impl AsRef<std::path::Path>, keys: &[&str]) -> Summary {
    simulate(
        source,
        1,
        &[&["simulation.method=enumeration", "commitment.model=none"], keys].concat(),
    )
}

fn coverage(source: impl AsRef<std::path::Path>, keys: &[&str]) -> Coverage {
    enumerate(source, keys).enumeration.unwrap()
}

#[test]
fn identical_components_are_grouped() {
    for (rows, states) in [("A,50,90,10,2\nB,60,90,10,2\nC,70,90,10,2", 27), ("A,50,90,10,6", 7)] {
        let folder =
            system(&[("units.csv", format!("id,capacity_mw,mttf_h,mttr_h,count\n{rows}\n"))]);
        let (found, exact) = (
            enumerate(folder.path(), &["enumeration.order=6"]),
            convolve(folder.path(), &[]).r#static,
        );
        let coverage = found.enumeration.unwrap();
        assert_eq!(
            (coverage.states, coverage.ungrouped_states, coverage.probability_covered),
            (states, 64.0, 1.0)
        );
        for (found, exact) in [
            (found.r#static.eens_mwh, exact.eens_mwh),
            (found.r#static.lolf.unwrap(), exact.lolf.unwrap()),
            (found.r#static.f_healthy.unwrap(), exact.f_healthy.unwrap()),
        ] {
            assert_near("an index", found.mean, exact.mean, 1e-9);
            assert_eq!((found.se, found.bounds), (0.0, None));
        }
    }
}

#[test]
fn rts79_to_third_order_has_the_same_indices_in_a_third_of_the_states() {
    let [grouped, single] = ["true", "false"].map(|flag| {
        enumerate("rts79-dc", &["load.constant_peak=true", &format!("enumeration.group={flag}")])
    });
    let counts = |summary: &Summary| {
        summary.enumeration.as_ref().map(|found| (found.states, found.ungrouped_states))
    };
    assert_eq!(
        [counts(&grouped), counts(&single)],
        [Some((19_101, 57_226.0)), Some((57_226, 57_226.0))]
    );
    let all = |summary: &Summary| {
        let network = &summary.network.as_ref().unwrap().bases[&Basis::Static];
        let mut branches = network.branches.clone();
        branches.sort_by(|a, b| a.id.cmp(&b.id));
        let buses = network.buses.iter().flat_map(|bus| [bus.eens_mwh, bus.lolf]);
        Vec::from_iter(
            summary
                .r#static
                .entries()
                .into_iter()
                .filter_map(|(_, index)| index)
                .chain(buses)
                .chain(branches.iter().map(|branch| branch.share.eens_mwh)),
        )
    };
    assert_eq!(all(&grouped).len(), all(&single).len());
    all(&grouped)
        .into_iter()
        .zip(all(&single))
        .for_each(|(a, b)| assert_near("an index", a.mean, b.mean, 1e-6));
    assert_within(grouped.r#static.lolp, 0.08465);
    assert_within(grouped.r#static.epns_mw, 14.701);
}

#[track_caller]
fn assert_within(found: Estimate, exact: f64) {
    let [low, high] = found.bounds.unwrap();
    assert!(
        low <= exact * (1.0 + 1e-9) && exact <= high * (1.0 + 1e-9),
        "{exact} is not in {found}"
    );
}

#[test]
fn rbts_has_the_reference_values() {
    let [hourly, peak] = ["load.scale=1", "load.constant_peak=true"]
        .map(|key| enumerate("rbts-dc", &[key, "enumeration.min_probability=1e-13"]));
    for (found, exact) in [
        (hourly.r#static.lole_h, 11.082),
        (hourly.r#static.eens_mwh, 132.65),
        (peak.r#static.lolp, 0.009711),
        (peak.r#static.epns_mw, 0.11964),
    ] {
        assert_near("an index", found.mean, exact, 1e-4);
    }
}

#[test]
fn the_bounds_of_every_kind_of_limit_hold_the_exact_indices() {
    let files = [
        (
            "units.csv",
            "id,capacity_mw,mttf_h,mttr_h,count,profile\nA,80,,,1,\nB,40,45,5,3,\nC,30,200,8,1,sun\n",
        ),
        (
            "states.csv",
            "unit,state,capacity_mw,next_state,rate_per_year\nA,s80,80,s50,300\nA,s50,50,s0,2000\nA,s0,0,s80,3000\nA,s50,50,s80,700\n",
        ),
        ("profiles.csv", "sun\n0.2\n0.2\n0.9\n0.9\n0.9\n0\n"),
        ("maintenance.csv", "unit,start,end\nB#2,4,6\n"),
    ];
    let folder = system(&files);
    let (exact, whole) = (
        convolve(folder.path(), &[]).r#static,
        enumerate(folder.path(), &["enumeration.order=9"]).r#static,
    );
    assert_near("LOLF", whole.lolf.unwrap().mean, exact.lolf.unwrap().mean, 1e-9);
    assert_near("EENS", whole.eens_mwh.mean, exact.eens_mwh.mean, 1e-9);
    for limit in [
        "enumeration.order=0",
        "enumeration.order=2",
        "enumeration.max_units=1",
        "enumeration.min_probability=1e-3",
    ] {
        let pairs =
            enumerate(folder.path(), &[limit]).r#static.entries().into_iter().zip(exact.entries());
        let known = pairs.filter_map(|((_, found), (_, exact))| found.zip(exact));
        assert!(
            known.map(|(found, exact)| assert_within(found, exact.mean)).count() >= 10,
            "{limit}"
        );
    }
}

#[test]
fn kinds_of_component_have_limits_of_their_own() {
    let keys = ["load.constant_peak=true", "enumeration.max_units=2", "enumeration.max_branches=1"];
    assert_eq!(coverage("rbts-dc", &keys).ungrouped_states, f64::from((1 + 11 + 55) * (1 + 9)));
}

#[test]
fn a_congested_network_gives_what_each_state_in_each_hour_does() {
    let loads = Vec::from_iter((0..40).map(|hour| 60 + hour * 37 % 40 * 3));
    let files = [
        (
            "units.csv",
            "id,capacity_mw,mttf_h,mttr_h,bus\nA,120,90,10,X\nB,60,45,5,Y\nC,30,45,5,Z\n",
        ),
        ("buses.csv", "id,load_mw,interruption_cost_per_mwh\nX,1,5\nY,2,9\nZ,3,7\n"),
        (
            "branches.csv",
            "id,from_bus,to_bus,x_pu,rating_mw,mttf_h,mttr_h\nXY,X,Y,0.1,40,90,10\nYZ,Y,Z,0.2,25,90,10\nXZ,X,Z,0.1,45,90,10\n",
        ),
        ("load.csv", &load_table(&loads)),
    ];
    let folder = system_with("network.model = \"dc\"", &files);
    let (scenario, ids) =
        (Scenario::load(folder.path()).unwrap(), ["A", "B", "C", "XY", "YZ", "XZ"]);
    let mut exact = [[0.0; 2]; 3];
    for (state, hour) in (0..64_u32).flat_map(|state| (0..40).map(move |hour| (state, hour))) {
        let out = ids.iter().enumerate().filter(|(bit, _)| state >> bit & 1 == 1).map(|(_, id)| id);
        let probability =
            0.1_f64.powi(state.count_ones() as i32) * 0.9_f64.powi(6 - state.count_ones() as i32);
        for (sums, bus) in exact.iter_mut().zip(scenario.state(out, Some(hour)).unwrap().buses) {
            *sums = [
                sums[0] + probability * f64::from(bus.curtailment_mw > 0.0),
                sums[1] + probability * bus.curtailment_mw,
            ];
        }
    }
    let found = enumerate(folder.path(), &["enumeration.order=6"]);
    for (bus, exact) in found.network.unwrap().bases[&Basis::Static].buses.iter().zip(exact) {
        assert_near("LOLE", bus.lole_h.mean, exact[0], 1e-6);
        assert_near("EENS", bus.eens_mwh.mean, exact[1], 1e-6);
    }
    assert_near(
        "LOLC",
        found.r#static.lolc.unwrap().mean,
        5.0 * exact[0][1] + 9.0 * exact[1][1] + 7.0 * exact[2][1],
        1e-6,
    );
}

/// The examples of Barbosa (1972), with a load that exceeds each of its levels as often as there.
fn load_point(rating_mw: u32, unavailability: f64, hours: &[(u32, usize)]) -> Written {
    let line = |id: &str| format!("{id},A,L,0.1,{rating_mw},{unavailability},24\n");
    let files = [
        ("units.csv", "id,capacity_mw,forced_outage_rate,mttr_h,bus\nG,2500,0,1,A\n"),
        ("buses.csv", "id,load_mw\nA,0\nL,1\n"),
        (
            "branches.csv",
            &format!(
                "id,from_bus,to_bus,x_pu,rating_mw,forced_outage_rate,mttr_h\n{}{}",
                line("1"),
                line("2")
            ),
        ),
        ("load.csv", &load_table(hours.iter().flat_map(|&(mw, hours)| vec![mw; hours]))),
    ];
    let folder = system_with("network.model = \"dc\"\nsimulation.method = \"enumeration\"", &files);
    Written::from(Run::new(&Scenario::load(folder.path()).unwrap()))
}

#[test]
fn load_points_have_the_published_risks() {
    let load = [(900, 68), (1000, 112), (1500, 760), (1700, 60)];
    let risk = |run: &Written| {
        run.summary.network.as_ref().unwrap().bases[&Basis::Static].buses[0].lolp.mean
    };
    for (rating_mw, exact) in [(825, 0.06563154), (910, 0.00558422), (1005, 0.00491424)] {
        assert_near("two lines", risk(&load_point(rating_mw, 0.003, &load)), exact, 1e-6);
    }
    assert_near(
        "two transformers",
        risk(&load_point(1050, 0.0102, &[(1130, 500), (2100, 500)])),
        0.02029596,
        1e-6,
    );

    let states = load_point(910, 0.003, &load).table("states");
    assert_eq!(
        (states.texts("outages"), states.texts("bus")),
        (
            ["1", "1", "1, 2", "1, 2"].map(String::from).into(),
            ["", "L", "", "L"].map(String::from).into()
        )
    );
    assert_eq!(
        (states.numbers("first_load_mw")[1], states.numbers("conditional_lolp")[1]),
        (1000.0, 0.932)
    );
}

#[test]
fn too_many_states_are_refused_with_their_count() {
    for (key, count) in [
        ("enumeration.order=6", "144193120 states"),
        ("enumeration.min_probability=1e-30", "about "),
    ] {
        let scenario = scenario(
            "rts79-dc",
            1,
            &["simulation.method=enumeration", "enumeration.group=false", key],
        );
        let Err(error @ Error::Input(_)) = Run::new(&scenario).simulate() else {
            panic!("{key} was taken on")
        };
        assert!(error.to_string().contains(count), "{error}");
    }
}
