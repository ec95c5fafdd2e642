//! Different ways to write one system give one result.

use girante::Scenario;

use crate::support::*;

fn lole(files: &[(&str, impl AsRef<[u8]>)]) -> f64 {
    convolve(system(files).path(), &[]).r#static.lole_h.mean
}

#[test]
fn encodings_line_ends_and_spacing() {
    let accented = UNITS.replace('A', "São");
    let utf16: Vec<u8> =
        format!("\u{feff}{accented}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let variants = [
        format!("\u{feff}{accented}").into_bytes(),
        utf16,
        accented.chars().map(|c| c as u8).collect(),
        accented.replace('\n', "\r\n").into_bytes(),
        accented.replace('\n', "\r").into_bytes(),
        accented.replace('\n', ",,\n\n,,,\n").into_bytes(),
        accented.replace("capacity_mw", "Capacity_MW").replace(',', " , ").into_bytes(),
    ];
    let maintenance = ("maintenance.csv", "unit,start,end\nSão,1,3\n".as_bytes());
    let expected = lole(&[("units.csv", accented.as_bytes()), maintenance]);
    assert!(expected > lole(&[("units.csv", UNITS)]));
    for units in variants {
        assert_eq!(lole(&[("units.csv", units.as_slice()), maintenance]), expected);
    }
}

#[test]
fn the_three_forms_of_a_failure_rate() {
    for (column, value) in [
        ("mttf_h", "90"),
        ("forced_outage_rate", "0.1"),
        ("failure_rate_per_year", "97.33333333333"),
    ] {
        let units = format!("id,capacity_mw,mttr_h,{column}\nA,200,10,{value}\n");
        assert_near(column, lole(&[("units.csv", units)]), 0.6, 1e-9);
    }
}

#[test]
fn a_count_is_that_many_units() {
    let counted =
        "id,capacity_mw,mttf_h,mttr_h,count\nA,100,90,10,1\nB,60,45,5,2\nGone,500,45,5,0\n";
    assert_eq!(lole(&[("units.csv", counted)]), lole(&[("units.csv", UNITS)]));
}

#[test]
fn maintenance_by_week_hour_or_date() {
    let load = load_table((0..24 * 30).map(|hour| 100 + hour / 10));
    let [weeks, hours, dates] = [
        "first_week,weeks\nA,2,2",
        "start,end\nA,168,504",
        "start,end\nA,2035-01-08,2035-01-22 00:00",
    ]
    .map(|text| lole(&[("load.csv", &load), ("maintenance.csv", &format!("unit,{text}"))]));
    assert_eq!([weeks, weeks], [hours, dates]);
    assert!(weeks > lole(&[("load.csv", &load)]));
}

#[test]
fn the_merit_order_is_merit_else_cost_else_the_rows() {
    let first_choice = |columns: &str, [a, b]: [&str; 2]| {
        let units = format!(
            "id,capacity_mw,forced_outage_rate,mttr_h,startup_min{columns}\nA,200,0,0,5{a}\nB,300,0,0,5{b}\n"
        );
        let folder = system(&[("units.csv", units)]);
        simulate(folder.path(), 1, &["reserve.largest_unit=false"]).non_spinning[0].ep_mw.mean
    };
    assert_eq!(first_choice("", ["", ""]), 300.0);
    assert_eq!(first_choice(",cost_per_mwh", [",9", ",1"]), 200.0);
    assert_eq!(first_choice(",cost_per_mwh,merit", [",9,1", ",1,2"]), 300.0);
}

#[test]
fn a_bare_folder_commits_only_if_it_has_start_up_times() {
    let run = Written::new(&scenario(system::<&str>(&[]).path(), 1, &[]), "all");
    assert!(run.table("trajectories").numbers("required_reserve_mw").contains(&100.0));
    let without = system(&[("units.csv", "id,capacity_mw,mttf_h,mttr_h\nA,100,90,10\n")]);
    assert!(simulate(without.path(), 1, &[]).spinning.is_none());
}

#[test]
fn likely_mistakes_get_a_warning() {
    let folder = system(&[
        ("units.csv", UNITS.replace("startup_min", "startup_mins")),
        ("maintenace.csv", String::new()),
    ]);
    let scenario = Scenario::load_with(folder.path(), ["reserve.spinning_mw=50"]).unwrap();
    let warnings: Vec<&str> =
        scenario.warnings().iter().map(|warning| warning.cause.as_str()).collect();
    for (warning, hint) in
        warnings.iter().zip(["`maintenance.csv`?", "`startup_min`?", "reserve is not used"])
    {
        assert!(warning.contains(hint), "{warning}");
    }
    assert_eq!(warnings.len(), 3);
}

#[test]
fn a_scenario_is_found_in_any_case_and_a_near_name_gets_a_warning() {
    let load = |name: &str| {
        Scenario::load(system(&[(name, "system = '.'\nload.scale = 0.5")]).path()).unwrap()
    };
    assert_eq!(serde_json::json!(load("Scenario.TOML").overview())["peak_load_mw"], 85.0);
    for name in ["scenario.toml.txt", "scenario.csv", "senario.toml"] {
        assert!(load(name).warnings()[0].cause.contains("is not read"), "{name}");
    }
}
