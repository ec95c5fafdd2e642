//! An import keeps the meaning that each field has in its own tool. `benches/import_peers.py` asks those tools.

use std::fs;
use std::path::Path;

use girante::{Import, Imported, Scenario};
use serde_json::json;
use tempfile::TempDir;

use crate::importing::{ANAREDE, import, rows, sample};
use crate::support::*;

fn import_file(name: &str, text: &str) -> (TempDir, Imported) {
    import(Import::new(system(&[(name, text)]).path().join(name)))
}

fn lost_mw(folder: &Path, hour: Option<usize>, overrides: &[&str]) -> f64 {
    let lost_mw = Scenario::load_with(folder, overrides)
        .unwrap()
        .state([""; 0], hour)
        .unwrap()
        .curtailment_mw;
    (lost_mw * 1e3).round() / 1e3
}

/// Bus 2 has 50 MW of load, and this shunt.
fn matpower(shunt_mw: f64, generators: &str, rest: &str) -> String {
    format!(
        "function mpc = two\nmpc.version = '2';\nmpc.baseMVA = 100;
mpc.bus = [\n1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;\n2 1 50 0 {shunt_mw} 0 1 1 0 230 1 1.1 0.9;\n];
mpc.gen = [\n{generators}\n];\nmpc.branch = [\n1 2 0 0.1 0 0 0 0 0 0 1 -360 360;\n];\n{rest}"
    )
}

const GENERATOR: &str = "1 50 0 99 -99 1 100 1 100 0;";

#[test]
fn a_shunt_is_a_constant_load_under_dc() {
    let (made, imported) = import_file("two.m", &matpower(80.0, GENERATOR, ""));
    assert_eq!((imported.source.load_mw, imported.system.load_mw), (130.0, 130.0));
    assert_eq!(lost_mw(made.path(), None, &[]), 30.0);
    assert_eq!(lost_mw(made.path(), None, &["load.scale=0.5"]), 5.0);
    fs::write(made.path().join("load.csv"), "load_mw\n50\n30").unwrap();
    let eens_mwh = simulate(
        made.path(),
        2,
        &["alter.units.G1_1.forced_outage_rate=0", "alter.branches.L1-2.forced_outage_rate=0"],
    )
    .r#static
    .eens_mwh;
    assert_near("EENS", eens_mwh.mean, 30.0 + 10.0, 1e-6);
}

#[test]
fn a_generator_that_draws_power_is_in_the_power_flow() {
    let generators = "1 90 0 99 -99 1 100 1 12000 0;\n2 -40 0 0 0 1 100 1 40 -40;";
    let (made, imported) = import_file("two.m", &matpower(0.0, generators, ""));
    assert_eq!(imported.system.capacity_mw, 12_040.0);
    let scenario = Scenario::load_with(made.path(), ["network.model=ac"]).unwrap();
    assert_near(
        "the flow",
        scenario.power_flows(true).unwrap().solve([""; 0], None).unwrap().flows[0].from_mw,
        90.0,
        1e-6,
    );
}

#[test]
fn the_statements_of_a_matpower_case_are_carried_out_or_refused() {
    let converted = "pf = 0.8; % the factor\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) / 1e1;\nif 0\n mpc.bus(2, 3) = f(1);\nend\nmpc.bus(2, PD) = mpc.bus(2, PD) * ...\n sin(acos(pf))^2;";
    assert_near(
        "the load",
        import_file("two.m", &matpower(0.0, GENERATOR, converted)).1.system.load_mw,
        1.8,
        1e-6,
    );
    let folder = system(&[("two.m", matpower(0.0, GENERATOR, "mpc.bus(find(x), PD) = 0;"))]);
    let error =
        Import::new(folder.path().join("two.m")).write(folder.path().join("made")).unwrap_err();
    assert!(error.to_string().contains("line 14: this statement changes `mpc.bus`"), "{error}");
}

#[test]
fn a_raw_file_with_bare_end_marks_keeps_its_switched_shunts() {
    let raw = format!(
        "0,100,33,0,0,50\n\n\n1,'A',230,3,1,1,1,1,0\n2,'B',230,1,1,1,1,1,0\n0\n2,'1',1,1,1,50,10,0,0,0,0,1,1\n0\n0
1,'1',50,0,99,-99,1,0,100,0,0.2,0,0,1,1,100,200,0,1,1\n1,'2',0,0,99,-99,1,0,300,0,0.2,0,0,1,1,100,9999,-9999,1,1\n0
1,2,'1',0.01,0.1,0,9999,0,0,0,0,0,0,1,1,0,1,1\n{}2,1,0,1,1.05,0.95,0,100,'',25,1,25\n0\nQ\n",
        "0\n".repeat(12)
    );
    let (made, _) = import_file("bare.raw", &raw);
    assert_eq!(rows(made.path(), "buses.csv")["2"]["shunt_mvar"], "25");
    assert_eq!(rows(made.path(), "units.csv")["G1_2"]["capacity_mw"], "300");
    assert_eq!(rows(made.path(), "branches.csv")["L1-2"]["rating_mw"], "");
}

#[test]
fn anarede_has_individual_loads_and_shunt_banks() {
    let sections = "DCAI\n    2     1 L   3   2  10.5   1.\n    2     2 D   1   1   99.\n99999\nDBSH\n    2            F\n10        3   2 15.\nFBAN\n99999\nFIM";
    let (made, imported) = import_file("caso.pwf", &ANAREDE.replace("FIM", sections));
    assert_eq!(
        (imported.system.load_mw, rows(made.path(), "buses.csv")["2"]["shunt_mvar"].as_str()),
        (101.5, "30")
    );
    assert!(
        imported.left_out.contains(&"Loads out of service (1), with 99.0 MW.".to_owned()),
        "{imported}"
    );
}

/// Each table is its header and its rows. Two buses of 110 kV, a grid at the first and 150 MW at the second are given.
fn pandapower(tables: &[(&str, &str, serde_json::Value)]) -> TempDir {
    let given = [
        ("bus", "vn_kv", json!([[110], [110]])),
        ("ext_grid", "bus,vm_pu", json!([[0, 1]])),
        ("load", "bus,p_mw", json!([[1, 150]])),
    ];
    let mut net = json!({"sn_mva": 1, "f_hz": 50});
    for (name, header, data) in given.iter().chain(tables) {
        let index = Vec::from_iter(0..data.as_array().unwrap().len());
        net[name] = json!({"_object": json!({"columns": Vec::from_iter(header.split(',')), "index": index, "data": data}).to_string()});
    }
    import_file("net.json", &json!({"_class": "pandapowerNet", "_object": net}).to_string()).0
}

#[test]
fn pandapower_has_switches_derating_and_a_grid_with_no_limit() {
    let lines = |df: f64, loading: f64| {
        let header =
            "from_bus,to_bus,length_km,r_ohm_per_km,x_ohm_per_km,max_i_ka,df,max_loading_percent";
        (
            "line",
            header,
            json!([[0, 1, 10, 0.1, 0.4, 0.5, df, loading], [0, 1, 10, 0.1, 0.4, 0.5, df, loading]]),
        )
    };
    let switch = |kind: &str, is_closed: bool| {
        ("switch", "bus,element,et,closed", json!([[0, 1, kind, is_closed]]))
    };
    // A line carries 95.263 MW.
    for (tables, expected_mw) in [
        (vec![lines(1.0, 100.0)], 0.0),
        (vec![lines(0.5, 100.0)], 54.737),
        (vec![lines(1.0, 50.0)], 54.737),
        (vec![lines(1.0, 100.0), switch("l", false)], 54.737),
        (vec![switch("b", true)], 0.0),
    ] {
        assert_eq!(lost_mw(pandapower(&tables).path(), None, &[]), expected_mw, "{tables:?}");
    }
}

#[test]
fn a_transformer_that_shifts_by_150_degrees_has_an_ac_solution() {
    let header = "hv_bus,lv_bus,sn_mva,vn_hv_kv,vn_lv_kv,vk_percent,vkr_percent,shift_degree";
    for shift_deg in [150, 330] {
        let made =
            pandapower(&[("trafo", header, json!([[0, 1, 200, 110, 110, 12, 0, shift_deg]]))]);
        let scenario = Scenario::load_with(made.path(), ["network.model=ac"]).unwrap();
        let flow = scenario.power_flows(true).unwrap().solve([""; 0], None).unwrap();
        // The upper root of V⁴ - V² + (PX)² = 0.
        assert_near(
            "the voltage",
            flow.buses[1].voltage_pu,
            (0.5 + (0.25 - 0.09_f64.powi(2)).sqrt()).sqrt(),
            1e-6,
        );
        assert_eq!(lost_mw(made.path(), None, &["network.model=ac"]), 0.0);
    }
}

/// Buses `a` and `b`, 3000 MW at the first and 1000 MW of load at the second are given.
fn pypsa(files: &[(&str, &str)]) -> (TempDir, Imported) {
    let given = [
        ("network.csv", "name\nn"),
        ("buses.csv", "name,v_nom\na,380\nb,380"),
        ("generators.csv", "name,bus,p_nom\ng,a,3000"),
        ("loads.csv", "name,bus,p_set\nl,b,1000"),
    ];
    import(Import::new(system(&[&given, files].concat()).path()))
}

#[test]
fn pypsa_has_line_types_shares_of_ratings_solved_sizes_and_losses() {
    const TYPE: &str = "Al/St 240/40 4-bundle 380.0";
    for (file, text, expected_mw) in [
        (
            "lines.csv",
            format!(
                "name,bus0,bus1,type,length,num_parallel,s_nom\n1,a,b,{TYPE},10,1,300\n2,a,b,{TYPE},10,3,600"
            ),
            200.0,
        ),
        ("lines.csv", "name,bus0,bus1,x,s_nom\n1,a,b,0.3,900\n2,a,b,1.2,200".to_owned(), 0.0),
        ("lines.csv", "name,bus0,bus1,x,s_nom,s_max_pu\n1,a,b,1,1000,0.7".to_owned(), 300.0),
        ("lines.csv", "name,bus0,bus1,x\n1,a,b,1".to_owned(), 1000.0),
        (
            "lines.csv",
            "name,bus0,bus1,x,s_nom,s_nom_extendable,s_nom_opt\n1,a,b,1,100,True,950".to_owned(),
            50.0,
        ),
        ("links.csv", "name,bus0,bus1,p_nom,efficiency\n1,a,b,1000,0.9".to_owned(), 100.0),
    ] {
        assert_eq!(lost_mw(pypsa(&[(file, &text)]).0.path(), None, &[]), expected_mw, "{text}");
    }
}

#[test]
fn a_pypsa_folder_with_series_is_a_whole_system() {
    let (made, imported) = pypsa(&[
        ("buses.csv", "name,carrier\na,AC\ncell,battery\nfuel,gas"),
        (
            "snapshots.csv",
            ",snapshot,objective,stores,generators\n0,2030-01-01 00:00:00,2,2,2\n1,2030-01-01 02:00:00,2,2,2",
        ),
        ("loads.csv", "name,bus\ntown,a"),
        ("loads-p_set.csv", ",town\n0,50\n1,150"),
        (
            "generators.csv",
            "name,bus,p_nom,carrier,marginal_cost\nwind,a,100,onwind,0\nwell,fuel,900,gas,20\na load,a,1e6,load,9000",
        ),
        ("generators-p_max_pu.csv", ",wind\n0,0.9\n1,0.5"),
        ("stores.csv", "name,bus,e_nom\nbattery,cell,30"),
        (
            "links.csv",
            "name,bus0,bus1,p_nom,efficiency,committable,p_min_pu,min_up_time\nin,a,cell,20,0.9,False,0,0\nout,cell,a,50,0.8,False,0,0\nturbine,fuel,a,100,0.4,True,0.5,3",
        ),
    ]);
    assert_eq!(
        [imported.source, imported.system].map(|totals| [totals.load_mw, totals.capacity_mw]),
        [[150.0, 140.0]; 2]
    );
    let turbine = &rows(made.path(), "units.csv")["turbine"];
    assert_eq!(
        ["capacity_mw", "cost_per_mwh", "min_output_mw", "min_up_h"]
            .map(|column| turbine[column].as_str()),
        ["40", "50", "20", "6"]
    );
    // The second snapshot lacks 60 MW for two hours, and the battery gives 80 % of its 30 MWh.
    assert_near(
        "EENS",
        simulate(made.path(), 2, &["alter.units.turbine.forced_outage_rate=0"])
            .r#static
            .eens_mwh
            .mean,
        96.0,
        1e-6,
    );
}

#[test]
fn a_pypsa_series_that_would_be_misread_is_refused() {
    for (series, cause) in
        [(",l\n0,5\n1,", "line 3: `l` has no value"), (";l\n0;5\n1;6", "separated by commas")]
    {
        let folder = system(&[
            ("buses.csv", "name\na"),
            ("generators.csv", "name,bus,p_nom\ng,a,9"),
            ("loads.csv", "name,bus,p_set\nl,a,1"),
            ("snapshots.csv", "snapshot\n0\n1"),
            ("loads-p_set.csv", series),
        ]);
        let error = Import::new(folder.path()).write(folder.path().join("made")).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
#[cfg_attr(not(public_data), ignore = "GIRANTE_PUBLIC_DATA is not set")]
fn the_public_samples_have_their_published_size() {
    for (path, load_mw) in [
        ("matpower/case141.m", 11.94),
        ("anarede/500bus.pwf", 7750.7),
        ("pypsa/scigrid-de", 58_424.8),
    ] {
        let (made, imported) = import(Import::new(sample(path)));
        assert_near(path, imported.system.load_mw, load_mw, 5e-4);
        if path.starts_with("pypsa") {
            assert_near(path, imported.system.capacity_mw, 172_540.6, 1e-6);
            assert_eq!(simulate(made.path(), 1, &[]).network.unwrap().solver.unsolved, 0);
        }
    }
    let (made, _) = import(Import::new(sample("prasnem/nem.pras")));
    assert!(rows(made.path(), "demand_response.csv").values().all(|row| row["period"] == "day"));
    for (name, losses_mw) in [("case89pegase", Some(132.4)), ("case1888rte", None)] {
        let (made, _) = import(Import::new(sample(&format!("matpower/{name}.m"))));
        let scenario = Scenario::load_with(made.path(), ["network.model=ac"]).unwrap();
        let flow = scenario.power_flows(false).unwrap().solve([""; 0], None).unwrap();
        assert!(
            flow.converged && losses_mw.is_none_or(|mw| (flow.losses_mw - mw).abs() < 0.05),
            "{name}"
        );
    }
}
