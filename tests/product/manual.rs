//! The manual's examples work, and its reference pages miss nothing.

use std::fs;

use girante::Scenario;

use crate::support::*;

fn page(name: &str) -> String {
    fs::read_to_string(repository("docs").join(name)).unwrap()
}

/// The code blocks that are marked with a file name, such as "```csv units.csv".
fn files_in(page: &str) -> Vec<(&str, &str)> {
    let blocks = page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    blocks.filter_map(|(info, text)| Some((info.split_once(' ')?.1, text))).collect()
}

#[test]
fn the_example_files_of_each_page_make_a_valid_scenario() {
    for name in [
        "getting-started.md",
        "input.md",
        "economic.md",
        "stores.md",
        "areas.md",
        "network.md",
        "ac.md",
        "fleets.md",
        "what-if.md",
    ] {
        let text = page(name);
        let files = files_in(&text);
        assert!(files.len() >= 3, "{name}");
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        assert_eq!(Scenario::load(folder.path()).unwrap().warnings(), []);
        assert!(simulate(folder.path(), 200, &[]).spinning.unwrap().lole_h.mean > 0.0, "{name}");
    }
}

#[test]
fn the_example_yards_stand_at_a_bus_of_the_nine_bus_system() {
    let (folder, text) = (tempfile::tempdir().unwrap(), page("substations.md"));
    girante::init("wscc9", folder.path()).unwrap();
    files_in(&text)
        .iter()
        .for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let scenario = Scenario::load_with(folder.path(), ["indices.voll_per_mwh=1000"]).unwrap();
    let ring = girante::Run::new(&scenario)
        .substation([""; 0], None)
        .unwrap()
        .yards
        .remove(1)
        .saving
        .unwrap();
    assert_near("the payback", ring.payback_years.unwrap(), 400.0 / ring.eens_mwh, 1e-6);
}

#[test]
fn every_scenario_key_and_result_column_is_described() {
    let overrides = [
        "indices.voll_per_mwh=1",
        "indices.log_dispatch=true",
        "commitment.model=instant",
        "network.model=transport",
        "network.log_flows=[\"AB1\"]",
    ];
    let run = Written::new(&scenario("rts96-renewable", 2, &overrides), "first:1");
    let input = [
        "input.md",
        "network.md",
        "what-if.md",
        "planning.md",
        "state-space.md",
        "ac.md",
        "stability.md",
        "substations.md",
    ]
    .map(page)
    .concat();
    let results = page("results.md");
    let resolved: toml::Table =
        fs::read_to_string(run.folder.path().join("scenario.toml")).unwrap().parse().unwrap();
    for (section, keys) in &resolved {
        for key in keys.as_table().into_iter().flat_map(toml::Table::keys) {
            assert!(input.contains(&format!("`{section}.{key}`")), "{section}.{key}");
        }
    }

    let families = [
        ("BASIS_", &["static_", "spinning_", "operating_"][..]),
        ("", &["generation_only_"]),
        (
            "CLASS_",
            &[
                "non_spinning_10min_",
                "non_spinning_30min_",
                "non_spinning_60min_",
                "non_spinning_over_60min_",
            ],
        ),
        ("_TECHNOLOGY_", &["_solar_", "_battery_", "_oil_", "_nuclear_", "_hydro_", "_wind_"]),
        ("series_SET", &["series_weather"]),
    ];
    for table in [
        "years",
        "events",
        "trajectories",
        "transitions",
        "hours",
        "weeks",
        "months",
        "buses",
        "areas",
        "branches",
        "curtailment",
        "flows",
        "stores",
        "outages",
        "dispatch",
    ] {
        for column in run.table(table).0.keys() {
            let patterns = families
                .iter()
                .rev()
                .flat_map(|(family, names)| names.iter().map(move |name| (name, family)));
            let general = patterns.fold(
                column.trim_end_matches("_se").replace("output_demand_response", "output_oil"),
                |column, (name, family)| column.replace(name, family),
            );
            let key = general.trim_start_matches("BASIS_").trim_start_matches("CLASS_");
            assert!(
                [&general, key].iter().any(|name| results.contains(&format!("`{name}`"))),
                "{table}: {column}"
            );
        }
    }
}
