//! Small cases worked out on paper. Each folder of `tests/cases` is a scenario with `expected.toml`:
//! `transitions` lists a year's rows as "hour unit kind", and `summary` holds JSON pointers.

use std::fs;

use crate::support::*;

#[test]
fn every_case_gives_what_it_expects() {
    let folders: Vec<_> = fs::read_dir(repository("tests/cases"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(folders.len() >= 10);
    for folder in folders {
        let name = folder.file_name().unwrap().display().to_string();
        let expected: toml::Table =
            fs::read_to_string(folder.join("expected.toml")).unwrap().parse().unwrap();
        let run = Written::new(&scenario(&folder, 2, &[]), "first:1");

        if let Some(transitions) = expected.get("transitions") {
            let log = run.table("transitions");
            let rows =
                log.numbers("time_h").into_iter().zip(log.texts("unit")).zip(log.texts("kind"));
            let row = |((hours, unit), kind): ((f64, String), String)| {
                let minutes = (hours * 60.0).round();
                format!("{:02}:{:02} {unit} {kind}", (minutes / 60.0).floor(), minutes % 60.0)
            };
            let mut expected: Vec<String> = transitions.clone().try_into().unwrap();
            let mut found: Vec<String> = rows.map(row).collect();
            assert!(log.numbers("time_h").is_sorted());
            // Rows of one instant may come in any order of units.
            expected.sort();
            found.sort();
            assert_eq!(found, expected, "{name}");
        }
        let summary = serde_json::json!(run.summary);
        for (pointer, value) in expected["summary"].as_table().unwrap() {
            let found = summary.pointer(&format!("/{pointer}/mean")).and_then(|mean| mean.as_f64());
            let value: f64 = value.clone().try_into().unwrap();
            assert_near(&format!("{name}: {pointer}"), found.unwrap_or(f64::NAN), value, 1e-9);
        }
    }
}
