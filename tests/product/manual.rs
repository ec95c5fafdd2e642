//! The manual's examples work, and its reference pages miss nothing.

use std::fs;

use girante::Scenario;

use crate::command_line::girante;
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
        "files.md",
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

/// Runs the commands of a page's `console` blocks, in order, in a folder with the page's files. Each line that is
/// shown must be printed, in that order. `...` stands for lines that are left out.
fn assert_shown_output(name: &str) -> tempfile::TempDir {
    let (text, folder) = (page(name), tempfile::tempdir().unwrap());
    for (file, contents) in files_in(&text) {
        let path = folder.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }
    let blocks =
        text.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix("console"));
    for session in blocks.flat_map(|block| block.split("\n$ girante ").skip(1)) {
        let (command, shown) = session.split_once('\n').unwrap_or((session, ""));
        let (status, out, error) = girante(folder.path(), &command.replace('"', ""));
        assert!([0, 3].contains(&status), "{name}: {command}: {error}");
        let mut printed = error.lines().chain(out.lines());
        for line in shown.lines().filter(|line| !["", "..."].contains(line)) {
            assert!(
                printed.any(|own| own == line),
                "{name}: `{command}` does not print\n{line}\nbut\n{error}{out}"
            );
        }
    }
    folder
}

fn pages() -> impl Iterator<Item = String> {
    let names = fs::read_dir(repository("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.ends_with(".md")).chain(["../README.md".to_owned()])
}

#[test]
fn the_tutorial_shows_what_its_commands_print() {
    let folder = assert_shown_output("tutorial.md");
    let report = fs::read_to_string(folder.path().join("results/riverland/report.html")).unwrap();
    let text = page("tutorial.md");
    let quoted = text.lines().find_map(|line| line.strip_prefix("> ")).unwrap();
    assert!(report.contains(quoted), "{quoted}");
}

#[test]
fn the_other_pages_show_what_their_commands_print() {
    pages().filter(|name| name != "tutorial.md").for_each(|name| drop(assert_shown_output(&name)));
}

#[test]
fn the_index_has_every_page_and_every_link_leads_somewhere() {
    let anchor = |heading: &str| {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    for name in pages() {
        assert!(
            name.ends_with("README.md") || page("README.md").contains(&format!("]({name})")),
            "{name}"
        );
        let text = page(&name);
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let own = repository("docs").join(&name);
            let target = if file.is_empty() { own } else { own.with_file_name(file) };
            let has_anchor = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == wanted)
            };
            assert!(target.exists() && (wanted.is_empty() || has_anchor()), "{name}: {link}");
        }
    }
}
