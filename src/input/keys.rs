//! The keys of a scenario, gathered from its file, the files that it extends, and overrides.

use std::collections::BTreeMap;
use std::path::PathBuf;

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::cells::normalised;
use super::reader::Reader;
use super::source::Source;
use super::{bundled, suggest};
use crate::error::{Place, Result};
use crate::model::{FORMAT, Settings};

/// Keys about the file, not the study.
const FILE_KEYS: [&str; 5] = ["format", "description", "system", "extends", "inputs_sha256"];
const MAX_EXTENDS: usize = 32;
const MAX_BYTES: usize = 4 << 20;

/// Keys in which users choose a part: `*` is a name, in any case, and `#` an id, which keeps its own.
const OPEN_KEYS: [&str; 11] = [
    "series.*",
    "scale.*",
    "criteria.*",
    "add.*.#.*",
    "alter.*.#.*",
    "retire.*.#",
    "candidates.*.#.*",
    "conditions.*.series.*",
    "conditions.*.load_scale",
    "maintenance.limits.#",
    "maintenance.windows.#",
];

type KeyPath = Vec<String>;

/// Gives where a key, or the first key below it, was set.
pub type Locator<'a> = &'a dyn Fn(&[&str]) -> Place;

/// Later layers replace the keys of earlier ones.
pub struct Keys<'r> {
    reader: &'r Reader,
    values: BTreeMap<KeyPath, (Value, Place)>,
    /// Or why there is none, which is a fault only if no later layer names another.
    pub system: Option<Result<Source, (Place, String)>>,
    pub maintenance: Option<Source>,
    /// The hash that a result recorded for its system.
    pub recorded_hash: Option<(String, Place)>,
}

impl<'r> Keys<'r> {
    pub fn new(reader: &'r Reader) -> Self {
        Self {
            reader,
            values: BTreeMap::new(),
            system: None,
            maintenance: None,
            recorded_hash: None,
        }
    }

    pub fn add_file(&mut self, source: &Source) -> Option<()> {
        self.add_extended(source, 0)
    }

    fn add_extended(&mut self, source: &Source, depth: usize) -> Option<()> {
        let text = self.reader.text(source)?;
        if text.len() > MAX_BYTES {
            return self.reader.error(
                Place::whole(source),
                format!("is too large: a scenario has at most {} MB", MAX_BYTES >> 20),
            );
        }
        let line_starts: Vec<usize> =
            text.match_indices('\n').map(|(offset, _)| offset + 1).collect();
        let place = |offset: usize| {
            let newlines = line_starts.partition_point(|&start| start <= offset);
            Place::line(source, newlines as u64 + 1)
        };
        let (spans, table) = match DeTable::parse(&text)
            .and_then(|spans| Ok((spans, text.parse()?)))
        {
            Ok(parsed) => parsed,
            Err(error) => {
                let place = place(error.span().map_or(0, |span| span.start));
                return self.reader.error(place, format!("not valid TOML: {}", error.message()));
            }
        };
        let entries: Vec<(KeyPath, Value, Place)> = (leaves(table).into_iter())
            .map(|(path, value)| {
                let place = place(offset_of(spans.get_ref(), &path));
                (path, value, place)
            })
            .collect();
        let (parents, others): (Vec<_>, Vec<_>) =
            entries.into_iter().partition(|(path, ..)| normalised(&path.join(".")) == "extends");
        for (_, value, place) in parents {
            if depth == MAX_EXTENDS {
                let cause = format!("`extends` runs in a circle, or over {MAX_EXTENDS} files deep");
                return self.reader.error(place, cause);
            }
            let parent =
                self.reader.accept(place, find(&value, &source.folder(), Wanted::Scenario))?;
            self.add_extended(&parent, depth + 1)?;
        }
        for (path, value, place) in others.into_iter().take_while(|_| !self.reader.is_flooded()) {
            self.add(path, value, place, &source.folder());
        }
        Some(())
    }

    /// Adds `key=value`. A value that is not TOML is text.
    pub fn add_override(&mut self, assignment: &str) {
        let place = Place::whole(format!("--set {assignment}"));
        let mut is_quoted = false;
        let ends_key = |letter: char| {
            is_quoted ^= letter == '"';
            letter == '=' && !is_quoted
        };
        let Some((key, text)) = assignment.split_once(ends_key) else {
            return self.reader.refuse(place, "write it as key=value");
        };
        self.add_text(key, text, place);
    }

    /// Adds the rows of a workbook's sheet of keys and values.
    pub fn add_sheet(&mut self, sheet: &super::table::Table<'_>) -> Option<()> {
        sheet.require(&["key", "value"])?;
        sheet.warn_of_others(&["key", "value"]);
        let mut seen = std::collections::HashSet::new();
        for row in sheet.rows() {
            if let Some(key) = row.keyword("key").filter(|key| !seen.insert(key.clone())) {
                row.refuse(format!("the key `{key}` is repeated"));
            }
            let number = row
                .is_number("value")
                .then(|| row.number("value", f64::MIN..=f64::MAX))
                .flatten()
                .map(|value| value.to_string());
            if let (Some(key), Some(text)) =
                (row.required_text("key"), number.as_deref().or(row.text("value")))
            {
                self.add_text(key, text, row.place());
            }
        }
        Some(())
    }

    fn add_text(&mut self, key: &str, text: &str, place: Place) {
        // As in TOML, quotes keep an id with a dot in it together.
        let as_toml = || Some(leaves(format!("{key} = 0").parse().ok()?).pop()?.0);
        let path = as_toml().unwrap_or_else(|| {
            key.split('.').map(|part| part.trim().trim_matches('"').to_owned()).collect()
        });
        let value = text.trim().parse().unwrap_or_else(|_| Value::from(text.trim()));
        for (path, value) in leaves(nested(&path, value)) {
            self.add(path, value, place.clone(), &Source::Disk(PathBuf::new()));
        }
    }

    /// Puts other keys under these, to hold where these do not.
    pub fn fall_back_on(&mut self, mut other: Self) {
        other.values.append(&mut self.values);
        self.values = other.values;
        self.maintenance = self.maintenance.take().or(other.maintenance);
    }

    fn add(&mut self, path: KeyPath, value: Value, place: Place, folder: &Source) {
        let (path, value) = (spelled(path), without_dates(value));
        let value = as_keyword(&path, value);
        match (path.join(".").as_str(), value) {
            ("format", value) if value.as_integer() == Some(FORMAT.into()) => {}
            ("format", value) => self.reader.refuse(
                place,
                format!("`format` is {value}, but this version of Girante reads format {FORMAT}"),
            ),
            ("extends", _) => self.reader.refuse(place, "`extends` belongs in a scenario file"),
            ("description", _) => {}
            ("system", value) => {
                self.system =
                    Some(find(&value, folder, Wanted::System).map_err(|cause| (place, cause)))
            }
            ("inputs_sha256", Value::String(hash)) => self.recorded_hash = Some((hash, place)),
            ("maintenance.file", value) => {
                self.maintenance =
                    self.reader.accept(place.clone(), find(&value, folder, Wanted::Table));
                let name = self.maintenance.as_ref().map(Source::full_name).unwrap_or_default();
                self.values.insert(path, (name.into(), place));
            }
            (_, list @ (Value::Array(_) | Value::String(_)))
                if path.len() == 2 && path[0] == "retire" =>
            {
                for id in list.as_array().cloned().unwrap_or(vec![list]) {
                    let id = id.as_str().map_or_else(|| id.to_string(), str::to_owned);
                    self.add([&path[..], &[id]].concat(), true.into(), place.clone(), folder);
                }
            }
            (_, value) => match problem(&path, &value) {
                Some(cause) => self.reader.refuse(place, cause),
                None => drop(self.values.insert(path, (value, place))),
            },
        }
    }

    pub fn located_system(&self) -> Option<Source> {
        self.system.clone()?.map_or_else(|(place, cause)| self.reader.error(place, cause), Some)
    }

    /// Where a key, or the first key of a section, was set.
    pub fn place(&self, path: &[&str]) -> Option<Place> {
        let keys = self.values.iter();
        let found = keys.filter(|(key, _)| std::iter::zip(*key, path).all(|(a, b)| a == b));
        found.map(|(_, (_, place))| place).min_by_key(|place| place.line).cloned()
    }

    pub fn settings(&self) -> Settings {
        self.table().try_into().expect("each key has been checked alone")
    }

    fn table(&self) -> Table {
        let mut root = Table::new();
        for (path, (value, _)) in &self.values {
            let (key, sections) = path.split_last().expect("a key has a name");
            let section = sections.iter().try_fold(&mut root, |table, name| {
                table.entry(name).or_insert(Table::new().into()).as_table_mut()
            });
            section.expect("no key is also a section").insert(key.clone(), value.clone());
        }
        root
    }
}

#[derive(Clone, Copy)]
enum Wanted {
    Scenario,
    System,
    Table,
}

/// A path from `folder`, or failing that a bundled name.
fn find(value: &Value, folder: &Source, wanted: Wanted) -> Result<Source, String> {
    let name = value.as_str().ok_or_else(|| format!("{value} must be a path in quotes"))?;
    let path = folder.join(&name.replace('\\', "/"));
    let (exists, bundled, kind) = match wanted {
        Wanted::Scenario => (path.is_file(), bundled::scenario(name), "scenario file"),
        Wanted::Table => (path.is_file(), None, "file"),
        Wanted::System => (
            path.is_folder() || path.is_system(),
            bundled::system(name),
            "system folder or workbook",
        ),
    };
    let missing = format!("there is no {kind} {path}");
    exists.then_some(path).or(bundled).ok_or(missing)
}

/// A scenario's system, and the text of an equal scenario that sits in that system's folder.
pub fn standalone(source: &Source) -> Result<(Source, String)> {
    let reader = Reader::default();
    let mut keys = Keys::new(&reader);
    keys.add_file(source);
    let text = format!("format = {FORMAT}\nsystem = \".\"\n\n{}", keys.table());
    Ok((reader.finish(keys.located_system())?, text))
}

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
fn spelled(path: KeyPath) -> KeyPath {
    let mut pattern = open_key(&path).unwrap_or_default().split('.');
    path.iter()
        .map(
            |part| {
                if pattern.next() == Some("#") { part.trim().to_owned() } else { normalised(part) }
            },
        )
        .collect()
}

fn without_dates(value: Value) -> Value {
    value.as_datetime().map(|date| date.to_string().into()).unwrap_or(value)
}

/// A keyword in its own spelling, if the value is not valid as it stands and is as that.
fn as_keyword(path: &KeyPath, value: Value) -> Value {
    let keyword =
        value.as_str().map(normalised).map(|word| word.parse().unwrap_or(Value::String(word)));
    keyword
        .filter(|keyword| problem(path, &value).is_some() && problem(path, keyword).is_none())
        .unwrap_or(value)
}

/// What is wrong with one key, whatever the others are.
fn problem(path: &KeyPath, value: &Value) -> Option<String> {
    let key = path.join(".");
    let known = known_keys();
    if open_key(path).is_none() && (path.len() != 2 || !known.contains(&key)) {
        let is_own = |pattern: &&str| {
            pattern.split(['*', '#']).next().is_some_and(|head| format!("{key}.").starts_with(head))
        };
        let forms: Vec<String> = OPEN_KEYS
            .into_iter()
            .filter(is_own)
            .map(|pattern| {
                pattern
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
            .map(|(_, expected)| format!("`{key}` is {value}, but must be {expected}")),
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

fn leaves(table: Table) -> Vec<(KeyPath, Value)> {
    let under = |(key, value): (String, Value)| match value {
        Value::Table(inner) => (leaves(inner).into_iter())
            .map(|(path, value)| ([vec![key.clone()], path].concat(), value))
            .collect(),
        value => vec![(vec![key], value)],
    };
    table.into_iter().flat_map(under).collect()
}

/// A table that holds only `value`, at `path`.
fn nested(path: &KeyPath, value: Value) -> Table {
    let wrap = |value: Value, key: &String| Table::from_iter([(key.clone(), value)]);
    let inner = path[1..].iter().rfold(value, |value, key| wrap(value, key).into());
    wrap(inner, &path[0])
}

/// The byte at which a key's value starts.
fn offset_of(table: &DeTable<'_>, path: &[String]) -> usize {
    let Some(value) = path.first().and_then(|key| table.get(key.as_str())) else { return 0 };
    match value.get_ref() {
        DeValue::Table(inner) => offset_of(inner, &path[1..]),
        _ => value.span().start,
    }
}
