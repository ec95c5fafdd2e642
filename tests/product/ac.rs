//! The AC model: power flows, remedies, and years of them.

use std::collections::HashMap;
use std::path::Path;

use girante::{Basis, Cause, Import, NetworkState, Run, Scenario};

use crate::command_line::girante;
use crate::support::*;

type Row = HashMap<String, String>;

pub fn rows(path: impl AsRef<Path>) -> Vec<Row> {
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

pub fn number(row: &Row, column: &str) -> f64 {
    row.get(column).and_then(|text| text.parse().ok()).unwrap_or(0.0)
}

/// A source at X feeds a load at Y through one lossless line, or through whatever `files` bring.
pub fn two_buses(load: [f64; 2], keys: &str, files: &[(&str, &str)]) -> tempfile::TempDir {
    let buses = format!(
        "id,load_mw,load_mvar,v_min_pu,v_max_pu,v_set_pu\nX,0,0,0.9,1,1\nY,{},{},0.9,1.1,\n",
        load[0], load[1]
    );
    let own = [
        (
            "units.csv",
            "id,bus,capacity_mw,forced_outage_rate,mttr_h,q_min_mvar,q_max_mvar\nG,X,500,0,1,-500,500\n",
        ),
        ("buses.csv", &buses),
        ("branches.csv", "id,from_bus,to_bus,r_pu,x_pu,b_pu,rating_mw\nXY,X,Y,0,0.5,0,\n"),
        ("load.csv", &load_table([load[0]; 3])),
    ];
    system_with(&format!("network.model = \"ac\"\n{keys}"), &[&own, files].concat())
}

#[test]
#[cfg_attr(not(public_data), ignore = "GIRANTE_PUBLIC_DATA does not name the public samples")]
fn voltages_are_those_of_an_independent_solver() {
    let expected = rows(repository("tests/references/power_flows.csv"));
    for buses in expected.chunk_by(|a, b| a["case"] == b["case"]) {
        let (case, made) = (&buses[0]["case"], tempfile::tempdir().unwrap());
        Import::new(format!("{}/matpower/{case}.m", std::env::var("GIRANTE_PUBLIC_DATA").unwrap()))
            .write(made.path())
            .unwrap();
        let scenario = Scenario::load_with(made.path(), ["network.model=ac"]).unwrap();
        let [flow, held] = [false, true]
            .map(|holds| scenario.power_flows(holds).unwrap().solve([""; 0], None).unwrap());
        for bus in buses {
            let found = flow.buses.iter().find(|found| found.id == bus["bus"]).unwrap();
            assert!(
                (found.voltage_pu - number(bus, "voltage_pu")).abs() < 1e-6
                    && (found.angle_deg - number(bus, "angle_deg")).abs() < 5e-5,
                "{case}: {found:?}, not {bus:?}"
            );
        }
        let is_slack = |id: &str| held.buses.iter().any(|bus| bus.id == id && bus.is_slack);
        assert!(
            held.converged
                && held
                    .violations
                    .iter()
                    .all(|one| one.kind != "generation_mvar" || is_slack(&one.id)),
            "{case}"
        );
    }
}

#[test]
fn a_bus_at_its_reactive_limit_gives_up_its_voltage_and_each_island_has_a_slack() {
    let scenario = Scenario::load_with("rts79-ac", ["alter.buses.1.v_set_pu=1.1"]).unwrap();
    let [free, held] = [false, true]
        .map(|holds| scenario.power_flows(holds).unwrap().solve(["L11"], None).unwrap());
    assert!(
        free.buses[0].voltage_pu == 1.1
            && free.violations.iter().any(|one| one.kind == "generation_mvar" && one.id == "1")
    );
    assert!(held.buses[0].voltage_pu < 1.09 && held.buses[0].generation_mvar == 80.0);
    assert_eq!(
        Vec::from_iter(held.buses.iter().filter(|bus| bus.is_slack).map(|bus| bus.id.as_str())),
        ["7", "13"]
    );
    assert_near("the island", held.buses[6].generation_mw, 125.0, 1e-9);
    assert_near(
        "the balance",
        held.buses.iter().map(|bus| bus.generation_mw).sum(),
        2850.0 + held.losses_mw,
        1e-8,
    );
}

#[test]
fn a_phase_shifter_moves_power_as_under_dc() {
    let branches = (
        "branches.csv",
        "id,from_bus,to_bus,r_pu,x_pu,b_pu,rating_mw,shift_deg\nA,X,Y,0,0.1,0,,0\nB,X,Y,0,0.1,0,,1\n",
    );
    let folder = two_buses([20.0, 0.0], "", &[branches]);
    let ac = Scenario::load(folder.path())
        .unwrap()
        .power_flows(true)
        .unwrap()
        .solve([""; 0], None)
        .unwrap();
    let dc = Scenario::load_with(folder.path(), ["network.model=dc"])
        .unwrap()
        .state([""; 0], None)
        .unwrap();
    assert_near("the flow", ac.flows[0].from_mw, dc.flows[0].flow_mw, 1e-3);
}

/// Works a solution through the admittances in complex form, and holds it against every limit.
fn recheck(system: &str, state: &NetworkState, outages: &[&str]) {
    type Complex = [f64; 2];
    let times = |a: Complex, b: Complex| [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
    let table = |name: &str| rows(repository(&format!("data/{system}/{name}.csv")));
    let ac = Vec::from_iter(state.buses.iter().map(|bus| bus.ac.unwrap()));
    let voltage = |bus: usize| {
        [ac[bus].angle_deg.to_radians().cos(), ac[bus].angle_deg.to_radians().sin()]
            .map(|part| part * ac[bus].voltage_pu)
    };
    let mut taken =
        Vec::from_iter(ac.iter().map(|bus| [0.0, -bus.shunt_mvar * bus.voltage_pu.powi(2)]));
    for (row, found) in table("branches")
        .iter()
        .zip(&state.flows)
        .filter(|(row, _)| !outages.contains(&row["id"].as_str()))
    {
        let (ends, tap) = (
            ["from_bus", "to_bus"].map(|end| number(row, end) as usize - 1),
            found.ac.unwrap().tap,
        );
        let ([r, x], inner) = (
            ["r_pu", "x_pu"].map(|column| number(row, column)),
            [voltage(ends[0]).map(|part| part / tap), voltage(ends[1])],
        );
        assert!(
            tap == number(row, "tap")
                || (number(row, "tap_min")..=number(row, "tap_max")).contains(&tap)
        );
        for end in (0..2).filter(|_| ends.iter().all(|&bus| ac[bus].voltage_pu > 0.0)) {
            let (own, other) = (inner[end], inner[1 - end]);
            let (series, charging) = (
                times(
                    [own[0] - other[0], own[1] - other[1]],
                    [r, -x].map(|part| part / (r * r + x * x)),
                ),
                times(own, [0.0, number(row, "b_pu") / 2.0]),
            );
            let power = times(own, [series[0] + charging[0], -series[1] - charging[1]])
                .map(|pu| 100.0 * pu);
            assert!(
                power[0].hypot(power[1]) <= number(row, "short_term_rating_mw") + 1e-3,
                "{outages:?}: {}",
                row["id"]
            );
            taken[ends[end]] = [taken[ends[end]][0] + power[0], taken[ends[end]][1] + power[1]];
        }
    }
    let units = table("units");
    for (((row, bus), ac), taken) in table("buses").iter().zip(&state.buses).zip(&ac).zip(taken) {
        let served = if bus.load_mw > 0.0 { 1.0 - bus.curtailment_mw / bus.load_mw } else { 1.0 };
        let mismatch = [
            bus.generation_mw - served * bus.load_mw - taken[0],
            ac.generation_mvar - served * ac.load_mvar - taken[1],
        ];
        assert!(
            mismatch.iter().all(|part| part.abs() < 2e-3),
            "{outages:?}: {mismatch:?} at {}",
            bus.id
        );
        let sum = |column: &str| {
            units
                .iter()
                .filter(|unit| unit["bus"] == bus.id && !outages.contains(&unit["id"].as_str()))
                .map(|unit| number(unit, column))
                .sum::<f64>()
        };
        let within = |value: f64, low: f64, high: f64| {
            assert!(
                ac.voltage_pu == 0.0 || (low - 1e-5..=high + 1e-5).contains(&value),
                "{outages:?}: {value} at {}",
                bus.id
            )
        };
        within(ac.voltage_pu, number(row, "v_min_pu"), number(row, "v_max_pu"));
        within(bus.generation_mw, 0.0, sum("capacity_mw"));
        within(
            ac.generation_mvar,
            sum("q_min_mvar") + number(row, "condenser_min_mvar"),
            sum("q_max_mvar") + number(row, "condenser_max_mvar"),
        );
    }
}

#[test]
fn curtailment_is_no_worse_than_an_independent_optimum_and_each_solution_holds() {
    let (expected, mut losing) = (rows(repository("tests/references/curtailments.csv")), 0);
    for system in ["rts79", "mrts"] {
        let [fixed, adjusted] = [false, true].map(|taps| {
            Scenario::load_with(
                "rts79-ac",
                [format!("system={system}"), format!("network.adjust_taps={taps}")],
            )
            .unwrap()
        });
        for row in expected.iter().filter(|row| row["system"] == system) {
            let outages = Vec::from_iter(row["outages"].split_whitespace());
            let [fixed, adjusted] =
                [&fixed, &adjusted].map(|scenario| scenario.state(&outages, None).unwrap());
            [&fixed, &adjusted].into_iter().for_each(|state| recheck(system, state, &outages));
            assert!(
                fixed.curtailment_mw <= number(row, "curtailment_mw") + 0.01
                    && adjusted.curtailment_mw <= fixed.curtailment_mw + 0.01,
                "{row:?}: {} and {}",
                fixed.curtailment_mw,
                adjusted.curtailment_mw
            );
            losing += usize::from(fixed.curtailment_mw > 0.0);
        }
    }
    assert!(losing > 20);
}

#[test]
fn the_n_minus_1_study_finds_the_reactor_at_bus_6() {
    let scenario = Scenario::load("rts79-ac").unwrap();
    let failed =
        scenario.single_contingencies(None).unwrap().cases.into_iter().filter(|case| !case.passed);
    assert_eq!(
        Vec::from_iter(failed.map(|case| (case.id, case.cause, case.curtailment_mw))),
        [("L10".to_owned(), Some(Cause::Voltage), 136.0)]
    );
    recheck("rts79", &scenario.state(["L10"], None).unwrap(), &["L10"]);

    let switched = Scenario::load_with(
        "rts79-ac",
        ["network.adjust_shunts=true", "alter.buses.6={shunt_min_mvar=-100,shunt_max_mvar=0}"],
    )
    .unwrap();
    let state = switched.state(["L10"], None).unwrap();
    recheck("rts79", &state, &["L10"]);
    assert!(
        state.curtailment_mw > 1.0
            && state.curtailment_mw < 60.0
            && state.buses[5].ac.unwrap().shunt_mvar > -0.01,
        "{}",
        state.curtailment_mw
    );
}

#[test]
fn shortfalls_are_put_down_to_their_causes() {
    let lossy = "id,from_bus,to_bus,r_pu,x_pu,b_pu,rating_mw\nXY,X,Y,0.1,0.01,0,\n";
    // With the far end at 0.9 pu and no reactive load, cos δ = 0.9, and 0.9 sin δ / 0.5 gets through.
    for (keys, files, outages, cause, mw) in [
        ("", &[][..], &[][..], Cause::Voltage, 100.0 - 180.0 * 0.19_f64.sqrt()),
        ("alter.branches.XY = { x_pu = 0.001, rating_mw = 60 }", &[], &[], Cause::Congestion, 40.0),
        ("", &[], &["XY"], Cause::Islanding, 100.0),
        (
            "alter.units.G.capacity_mw = 50",
            &[("branches.csv", lossy)],
            &[],
            Cause::Generation,
            52.5,
        ),
    ] {
        let state = Scenario::load(two_buses([100.0, 0.0], keys, files).path())
            .unwrap()
            .state(outages, None)
            .unwrap();
        assert_eq!(state.cause, Some(cause));
        assert_near(cause.name(), state.curtailment_mw, mw, 1e-4);
    }
}

#[test]
fn without_redispatch_no_unit_rises_above_its_schedule() {
    let files = [
        (
            "units.csv",
            "id,bus,capacity_mw,forced_outage_rate,mttr_h,q_min_mvar,q_max_mvar,dispatch_mw\nG,X,500,0,1,-500,500,80\nH,Y,100,0,1,-50,50,20\n",
        ),
        ("branches.csv", "id,from_bus,to_bus,r_pu,x_pu,b_pu,rating_mw\nXY,X,Y,0,0.001,0,60\n"),
    ];
    let folder = two_buses([100.0, 0.0], "", &files);
    for (model, slack_mw) in [("dc", 1e-4), ("ac", 0.25)] {
        let cut = |redispatch: bool| {
            simulate(
                folder.path(),
                2,
                &[&format!("network.model={model}"), &format!("network.redispatch={redispatch}")],
            )
            .r#static
            .epns_mw
            .mean
        };
        assert!(
            cut(true) == 0.0 && (cut(false) - 20.0).abs() < slack_mw,
            "{model}: {}",
            cut(false)
        );
    }
}

#[test]
fn stores_and_links_work_under_ac() {
    let lossy =
        ("branches.csv", "id,from_bus,to_bus,r_pu,x_pu,b_pu,rating_mw\nXY,X,Y,0.1,0.01,0,\n");
    let folder = two_buses(
        [60.0, 0.0],
        "alter.units.G.capacity_mw = 50",
        &[lossy, ("storage.csv", "id,power_mw,energy_mwh,bus\nS,20,25,Y\n")],
    );
    // The store makes up 10 MW and 2.5 of losses, so it lasts two hours of the three.
    let found = simulate(folder.path(), 2, &[]).r#static;
    assert_near("LOLE", found.lole_h.mean, 1.0, 2e-3);
    assert_near("EENS", found.eens_mwh.mean, 12.5, 2e-3);

    let linked =
        two_buses([100.0, 0.0], "", &[("links.csv", "id,from_bus,to_bus,rating_mw\nDC,X,Y,10\n")]);
    assert_near(
        "with a link",
        Scenario::load(linked.path()).unwrap().state([""; 0], None).unwrap().curtailment_mw,
        90.0 - 180.0 * 0.19_f64.sqrt(),
        1e-4,
    );
}

#[test]
fn years_agree_with_enumeration_for_any_number_of_threads() {
    // Enumeration judges every load, so it also checks that the years need only look at both ends.
    let keys =
        ["network.model=ac", "load.levels=6", "load.scale=1.1", "contingencies.branches=[\"L1\"]"];
    let exact = simulate(
        "rbts-dc",
        1,
        &[&keys[..], &["simulation.method=enumeration", "enumeration.min_probability=1e-7"]]
            .concat(),
    );
    let own = scenario("rbts-dc", 1500, &keys);
    let found = Run::new(&own).threads(3).simulate().unwrap();
    assert_agrees("LOLE", found.r#static.lole_h, exact.r#static.lole_h.mean);
    assert_agrees("EENS", found.r#static.eens_mwh, exact.r#static.eens_mwh.mean);
    assert_agrees("marginal", found.r#static.p_marginal, exact.r#static.p_marginal.mean);
    assert_eq!(found, Run::new(&own).threads(1).simulate().unwrap());
    assert_eq!(found.network.unwrap().solver.unsolved, 0);
}

#[test]
fn rts79_at_its_peak_is_near_the_published_figures() {
    let found = simulate(
        "rts79-ac",
        500,
        &["simulation.method=non-sequential", "simulation.states_per_year=10"],
    );
    assert_agrees("failure", found.r#static.lolp, 0.108);
    assert_agrees("marginal", found.r#static.p_marginal, 0.405);
    let solver = found.network.unwrap().solver;
    assert!(solver.unsolved * 1000 < 5000, "{solver:?}");
}

#[test]
fn a_state_with_no_solution_is_counted_and_bounds_the_indices() {
    // The shifter drives far more round the loop than its lines may carry, at any voltage.
    let branches = (
        "branches.csv",
        "id,from_bus,to_bus,r_pu,x_pu,b_pu,rating_mw,shift_deg,mttf_h,mttr_h\nA,X,Y,0,0.1,0,50,0,,\nB,X,Y,0,0.1,0,50,40,1,9\n",
    );
    let found = simulate(two_buses([20.0, 0.0], "", &[branches]).path(), 4000, &[]);
    let (indices, network) = (found.r#static, &found.network.unwrap().bases[&Basis::Static]);
    assert_agrees("unsolved", network.causes[&Cause::Unsolved].lole_h, 0.3);
    assert!(
        indices.lolp.bounds.unwrap()[0] < 1e-12
            && indices.lolp.bounds.unwrap()[1] == network.p_unsolved
    );
    assert_near(
        "the most energy",
        indices.eens_mwh.bounds.unwrap()[1],
        20.0 * indices.lole_h.mean,
        1e-4,
    );
    assert!(found.notes.iter().any(|note| note.contains("unsolved states have a probability")));
}

#[test]
fn missing_data_is_named_and_never_guessed() {
    for (file, text, cause) in [
        (
            "units.csv",
            "id,bus,capacity_mw,forced_outage_rate,mttr_h,q_max_mvar\nG,X,500,0,1,9\n",
            "`q_min_mvar` is missing",
        ),
        (
            "units.csv",
            "id,bus,capacity_mw,forced_outage_rate,mttr_h,q_min_mvar,q_max_mvar\nG,X,500,0,1,9,1\n",
            "`q_min_mvar` is above",
        ),
        (
            "branches.csv",
            "id,from_bus,to_bus,x_pu,b_pu,rating_mw\nXY,X,Y,0.5,0,\n",
            "`r_pu` is missing",
        ),
        (
            "buses.csv",
            "id,load_mw,load_mvar,v_min_pu,v_max_pu\nX,0,,0.9,1\nY,9,,0.9,1\n",
            "line 3: `load_mvar` is empty",
        ),
        (
            "buses.csv",
            "id,load_mw,load_mvar,v_min_pu,v_max_pu\nX,0,,0.9,\nY,9,1,0.9,1\n",
            "line 2: `v_max_pu` is empty",
        ),
    ] {
        let error = Scenario::load(two_buses([9.0, 0.0], "", &[(file, text)]).path())
            .unwrap_err()
            .to_string();
        assert!(error.contains(file) && error.contains(cause), "{error}");
    }
    assert!(
        Scenario::load(two_buses([9.0, 0.0], "network.adjust_taps = true", &[]).path())
            .unwrap_err()
            .to_string()
            .contains("`tap_min`")
    );
    let unset = two_buses(
        [9.0, 0.0],
        "",
        &[("buses.csv", "id,load_mw,load_mvar,v_min_pu,v_max_pu\nX,0,,0.9,1\nY,9,1,0.9,1\n")],
    );
    let (status, _, errors) = girante(unset.path(), "powerflow .");
    assert!(status == 2 && errors.contains("bus `X`") && errors.contains("`v_set_pu`"), "{errors}");
    let (status, out, _) = girante(two_buses([101.0, 0.0], "", &[]).path(), "powerflow .");
    assert!(status == 1 && out.contains("no solution"), "{out}");
}

#[test]
fn single_states_have_only_what_is_in_service_in_their_hour() {
    let lines = "id,from_bus,to_bus,r_pu,x_pu,b_pu,rating_mw,commissioning\nXY,X,Y,0,0.1,0,,2030-01-01 01:00\n";
    let folder = two_buses(
        [50.0, 0.0],
        "horizon.year = 2030\nalter.units.G.retirement = 2030-01-01T02:00:00",
        &[("branches.csv", lines)],
    );
    let scenario = Scenario::load(folder.path()).unwrap();
    let mut flows = scenario.power_flows(true).unwrap();
    for (hour, lost_mw) in [(0, 50.0), (1, 0.0)] {
        assert_eq!(scenario.state([""; 0], Some(hour)).unwrap().curtailment_mw, lost_mw);
        assert_eq!(scenario.single_contingencies(Some(hour)).unwrap().cases.len(), 1 + hour);
    }
    let given_mw = [0, 1, 2]
        .map(|hour| flows.solve([""; 0], Some(hour)).unwrap().buses[0].generation_mw.round());
    assert_eq!(given_mw, [0.0, 50.0, 0.0]);
    assert!(
        scenario.state([""; 0], Some(2)).unwrap_err().to_string().contains("no unit in service")
    );
}

#[test]
fn a_dispatch_far_above_the_load_gives_only_proportions() {
    let keys = "alter.units.G.dispatch_mw = 400\nalter.buses.Y.v_set_pu = 1\nadd.units.H = { bus = 'Y', capacity_mw = 200, forced_outage_rate = 0, q_min_mvar = -50, q_max_mvar = 50, dispatch_mw = 100 }";
    let scenario = Scenario::load(two_buses([50.0, 0.0], keys, &[]).path()).unwrap();
    let flow = scenario.power_flows(true).unwrap().solve([""; 0], None).unwrap();
    assert_near("H", flow.buses[1].generation_mw, 1.1 * 50.0 / 5.0, 1e-9);
}
