//! Makes `docs/scenario.schema.json` from the settings and from what the manual says of each key.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::{FORMAT, Settings};

/// TOML has no null, so a key is left out instead.
fn tidy(schema: &mut Value) {
    if let Some(object) = schema.as_object_mut() {
        object.retain(|key, value| {
            !(key == "default" && (value.is_null() || value.is_object())
                || key == "format" && value.is_string())
        });
        if object.contains_key("properties") {
            object.insert("additionalProperties".to_owned(), false.into());
        }
    }
    match schema {
        Value::Object(object) => object.values_mut().for_each(tidy),
        Value::Array(list) => {
            list.retain(|item| item != "null" && !item.is_null() && item["type"] != "null");
            list.iter_mut().for_each(tidy);
        }
        _ => {}
    }
}

fn schema(docs: &Path) -> Value {
    let settings = schemars::generate::SchemaSettings::draft07()
        .with(|settings| settings.inline_subschemas = true);
    let mut schema = settings.into_generator().into_root_schema_for::<Settings>().to_value();
    schema["title"] = "A Girante scenario".into();
    let mut pages = Vec::from_iter(fs::read_dir(docs).unwrap().map(|entry| entry.unwrap().path()));
    pages.sort();
    let manual = String::from_iter(
        pages
            .iter()
            .filter(|path| path.extension().is_some_and(|own| own == "md"))
            .map(|path| fs::read_to_string(path).unwrap()),
    );
    let rows = Vec::from_iter(
        manual
            .lines()
            .filter(|line| line.starts_with("| `"))
            .map(|line| Vec::from_iter(line.trim_matches(['|', ' ']).split(" | "))),
    );
    let keys = &mut schema["properties"];
    for (section, own) in keys.as_object_mut().unwrap() {
        for (key, own) in
            own.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten()
        {
            if let Some(row) =
                rows.iter().find(|row| row[0].contains(&format!("`{section}.{key}`")))
            {
                own["description"] = row[row.len() - 1].into();
            }
        }
    }
    let text = |description: &str| json!({ "type": "string", "description": description });
    keys["format"] =
        json!({ "const": FORMAT, "description": "The version of the scenario format." });
    keys["description"] = text("One line on what it is.");
    keys["system"] =
        text("A system's folder or workbook, from this file's folder; or a bundled name.");
    keys["extends"] =
        text("A scenario, folder or workbook whose keys hold where this one has none.");
    keys["inputs_sha256"] = text("In a result: the hash of the system's files.");
    let tables = keys["retire"]["properties"].as_object_mut().unwrap();
    tables.values_mut().for_each(|ids| *ids = json!({ "type": ["array", "string", "object"] }));
    tidy(&mut schema);
    schema
}

#[test]
fn the_schema_is_that_of_the_settings() {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs");
    let path = docs.join("scenario.schema.json");
    let text = format!("{:#}\n", schema(&docs));
    if std::env::var_os("GIRANTE_UPDATE").is_some() {
        fs::write(&path, &text).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == text,
        "run this test with GIRANTE_UPDATE=1 to bring the schema up to date"
    );
}
