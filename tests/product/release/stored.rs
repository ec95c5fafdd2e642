//! The files of release 0.1.0 open, and give the same numbers.

use std::fs;
use std::path::{Path, PathBuf};

use girante::{Run, Scenario, Summary};
use serde_json::{Value, json};

use crate::support::*;

fn stored(path: &str) -> PathBuf {
    repository("tests/releases/0.1.0").join(path)
}

fn read_json(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

/// The AC solver's last digits depend on the processor.
fn is_close(now: f64, then: f64) -> bool {
    (now - then).abs() <= 1e-7 * then.abs() + 1e-12 || now.is_nan() && then.is_nan()
}

fn is_frequency(path: &str) -> bool {
    [".lolf", ".f_healthy", ".f_marginal"].iter().any(|key| path.ends_with(key))
}

/// Later versions may add keys and notes. The version and the counts of the solver's work may change.
fn assert_keeps(path: &str, now: &Value, then: &Value) {
    match then {
        // The upgrade page lists this: under yearly draws, the bound on a frequency with no events was too low.
        Value::Object(keys) if keys.contains_key("upper_bound") && is_frequency(path) => {
            let [now_bound, then_bound] =
                [now, then].map(|index| index["upper_bound"].as_f64().unwrap());
            assert!(
                now["mean"] == 0.0 && now_bound > 0.999 * then_bound,
                "{path} is {now}, but was {then}"
            );
        }
        Value::Object(keys) => {
            for (key, then) in keys {
                let now = now.get(key).unwrap_or_else(|| panic!("{path}.{key} is gone"));
                if key != "girante" && !path.ends_with(".solver") {
                    assert_keeps(&format!("{path}.{key}"), now, then);
                }
            }
        }
        Value::Array(notes) if path.ends_with(".notes") => {
            assert!(now.as_array().unwrap().len() >= notes.len(), "{path}");
            for (now, then) in now.as_array().unwrap().iter().zip(notes) {
                // This note now goes on with the years, and the bound on the chance.
                let kept = then
                    .as_str()
                    .unwrap()
                    .trim_end_matches(", so its indices are 95 % upper bounds.");
                assert!(now.as_str().unwrap().starts_with(kept), "{path}");
            }
        }
        Value::Array(items) => {
            assert_eq!(now.as_array().map(Vec::len), Some(items.len()), "{path}");
            for (position, then) in items.iter().enumerate() {
                assert_keeps(&format!("{path}[{position}]"), &now[position], then);
            }
        }
        Value::Number(number) => {
            let is_kept = now.as_f64().is_some_and(|now| is_close(now, number.as_f64().unwrap()));
            assert!(is_kept, "{path} is {now}, but was {then}");
        }
        _ => assert_eq!(now, then, "{path}"),
    }
}

#[test]
fn the_bundled_scenarios_keep_their_keys_and_numbers() {
    let files = Vec::from_iter(fs::read_dir(stored("bundled")).unwrap());
    assert_eq!(files.len(), 24);
    for file in files {
        let then = read_json(&file.unwrap().path());
        let name = then["scenario"].as_str().unwrap();
        let now = simulate(name, then["years"].as_u64().unwrap() as u32, &[]);
        assert_keeps(name, &json!(now), &then);
    }
}

#[test]
fn a_stored_scenario_writes_the_same_tables() {
    let now = Written::new(&Scenario::load(stored("system")).unwrap(), "worst:1");
    assert_keeps("summary", &json!(now.summary), &read_json(&stored("result/summary.json")));
    let mut tables = 0;
    for file in fs::read_dir(stored("result")).unwrap() {
        let path = file.unwrap().path();
        if path.extension().unwrap() != "parquet" {
            continue;
        }
        tables += 1;
        let name = path.file_stem().unwrap().to_str().unwrap();
        let (now, then) = (now.table(name), Table::read(&path));
        for (column, parts) in then.0.iter().filter(|(_, parts)| !parts.is_empty()) {
            assert_eq!(now.0[column][0].data_type(), parts[0].data_type(), "{name}.{column}");
            if parts[0].data_type().is_floating() {
                let (now, then) = (now.numbers(column), then.numbers(column));
                let is_kept = now.iter().zip(&then).all(|(&now, &then)| is_close(now, then));
                assert!(is_kept && now.len() == then.len(), "{name}.{column}");
            } else {
                // Transitions at one instant may come in any order.
                let [mut now, mut then] = [&now, &then].map(|table| table.texts(column));
                if name == "transitions" {
                    now.sort();
                    then.sort();
                }
                assert_eq!(now, then, "{name}.{column}");
            }
        }
    }
    assert_eq!(tables, 13);
}

#[test]
fn a_stored_result_opens_and_repeats() {
    let copy = tempfile::tempdir().unwrap();
    for file in fs::read_dir(stored("result")).unwrap() {
        let file = file.unwrap();
        fs::copy(file.path(), copy.path().join(file.file_name())).unwrap();
    }
    let then = read_json(&stored("result/summary.json"));
    let summary: Summary = serde_json::from_value(then.clone()).unwrap();
    assert_keeps("summary", &json!(summary), &then);
    let page = fs::read_to_string(girante::report(copy.path()).unwrap()).unwrap();
    assert!(page.contains(&summary.r#static.lole_h.to_string()));

    let moved = format!("system='{}'", stored("system").display());
    let scenario = Scenario::load_with(copy.path().join("scenario.toml"), [moved]).unwrap();
    assert_eq!(scenario.warnings(), []);
    let again = Run::new(&scenario.with_name(summary.scenario)).simulate().unwrap();
    assert_keeps("again", &json!(again), &then);
}
