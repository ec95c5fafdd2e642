//! Which keys a scenario can have, and how they may be spelled.

use girante_model::{Settings, composed, suggest};
use toml::{Table, Value};

use crate::input::reading::cells::normalised;

/// Keys about the file, not the study.
const FILE_KEYS: [&str; 5] = ["format", "description", "system", "extends", "inputs_sha256"];

/// Keys in which users choose a part: `*` is a name, in any case, and `#` an id, which keeps its own.
const OPEN_KEYS: [&str; 13] = [
    "input.columns.*",
    "series.*",
    "scale.*",
    "criteria.*",
    "add.*.#.*",
    "alter.*.#.*",
    "retire.*.#",
    "candidates.*.#.*",
    "conditions.*.series.*",
    "conditions.*.load_scale",
    "reserve.areas.#.*",
    "maintenance.limits.#",
    "maintenance.windows.#",
];

pub type KeyPath = Vec<String>;

/// The pattern among [`OPEN_KEYS`] that a key has.
fn open_key(path: &KeyPath) -> Option<&'static str> {
    OPEN_KEYS.into_iter().find(|pattern| {
        pattern.split('.').count() == path.len()
            && pattern
                .split('.')
                .zip(path)
                .all(|(wanted, part)| ["*", "#"].contains(&wanted) || wanted == normalised(part))
    })
}

/// Normalised, but for its ids.
pub fn spelled(path: KeyPath) -> KeyPath {
    let mut pattern = open_key(&path).unwrap_or_default().split('.');
    path.iter()
        .map(|part| {
            if pattern.next() == Some("#") {
                composed(part.trim()).into_owned()
            } else {
                normalised(part)
            }
        })
        .collect()
}

/// A keyword in its own spelling, if the value is not valid as it stands and is as that.
pub fn as_keyword(path: &KeyPath, value: Value) -> Value {
    let keyword =
        value.as_str().map(normalised).map(|word| word.parse().unwrap_or(Value::String(word)));
    keyword
        .filter(|keyword| problem(path, &value).is_some() && problem(path, keyword).is_none())
        .unwrap_or(value)
}

/// What is wrong with one key, whatever the others are.
pub fn problem(path: &KeyPath, value: &Value) -> Option<String> {
    let key = path.join(".");
    let known = known_keys();
    if let [section, areas, _, last] = path.as_slice()
        && [section, areas] == ["reserve", "areas"]
        && !known.contains(&format!("reserve.{last}"))
    {
        let own = known.iter().filter_map(|known| known.strip_prefix("reserve."));
        return Some(format!(
            "unknown key `{key}`{}",
            suggest(last, own.filter(|name| !name.contains('.')))
        ));
    }
    if open_key(path).is_none() && (path.len() != 2 || !known.contains(&key)) {
        let is_own = |pattern: &&str| {
            pattern.split(['*', '#']).next().is_some_and(|head| format!("{key}.").starts_with(head))
        };
        let forms: Vec<String> = OPEN_KEYS
            .into_iter()
            .filter(is_own)
            .map(|pattern| {
                pattern
                    .replace("areas.#.*", "areas.NAME.KEY")
                    .replace("*.#.*", "TABLE.ID.COLUMN")
                    .replace("*.#", "TABLE.ID")
                    .replace('#', "ID")
                    .replace('*', "NAME")
            })
            .collect();
        if !forms.is_empty() {
            return Some(format!(
                "unknown key `{key}`; it must be like `{}`",
                forms.join("` or `")
            ));
        }
        // A key in the wrong section is nearer than any misspelling.
        let last = |key: &str| key.rsplit('.').next().map(str::to_owned);
        let misplaced: Vec<&String> =
            known.iter().filter(|known| last(known) == last(&key)).collect();
        let hint = match misplaced.as_slice() {
            [only] if FILE_KEYS.contains(&only.as_str()) => {
                format!("; `{only}` is a single value, above the first section")
            }
            [only] => format!("; did you mean `{only}`?"),
            _ => suggest(&key, &known),
        };
        return Some(format!("unknown key `{key}`{hint}"));
    }
    match nested(path, value.clone()).try_into::<Settings>() {
        Err(error) => Some(format!("`{key}` cannot be {value}: {}", error.message().trim_end())),
        Ok(settings) => (settings.out_of_range().first())
            .map(|(_, expected)| format!("`{key}` is {}, but must be {expected}", shown(value))),
    }
}

fn known_keys() -> Vec<String> {
    // JSON, unlike TOML, shows the keys that have no default.
    let defaults = serde_json::json!(Settings::default());
    let sections = defaults.as_object().into_iter().flatten();
    sections
        .flat_map(|(section, keys)| {
            let keys =
                keys.as_object().into_iter().flatten().filter(|(_, default)| !default.is_object());
            keys.map(move |(key, _)| format!("{section}.{key}"))
        })
        .chain(FILE_KEYS.into_iter().chain(OPEN_KEYS).map(str::to_owned))
        .collect()
}

pub fn leaves(table: Table) -> Vec<(KeyPath, Value)> {
    let under = |(key, value): (String, Value)| match value {
        Value::Table(inner) => (leaves(inner).into_iter())
            .map(|(path, value)| ([vec![key.clone()], path].concat(), value))
            .collect(),
        value => vec![(vec![key], value)],
    };
    table.into_iter().flat_map(under).collect()
}

/// A table that holds only `value`, at `path`.
pub fn nested(path: &KeyPath, value: Value) -> Table {
    let wrap = |value: Value, key: &String| Table::from_iter([(key.clone(), value)]);
    let inner = path[1..].iter().rfold(value, |value, key| wrap(value, key).into());
    wrap(inner, &path[0])
}

/// TOML would print all the digits of a huge number.
fn shown(value: &Value) -> String {
    let huge = value.as_float().filter(|number| number.is_finite() && number.abs() >= 1e16);
    huge.map_or_else(|| value.to_string(), |number| format!("{number:e}"))
}
