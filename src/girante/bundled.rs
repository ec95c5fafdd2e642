//! The systems and scenarios that come with Girante.

use std::path::Path;

use girante_formats::input::Bundle;
use include_dir::include_dir;

pub static BUNDLE: Bundle = Bundle {
    data: include_dir!("$CARGO_MANIFEST_DIR/data"),
    scenarios: include_dir!("$CARGO_MANIFEST_DIR/scenarios"),
};

/// The JSON Schema of scenario files, with which an editor can complete and check their keys.
pub const SCENARIO_SCHEMA: &str = include_str!("../../docs/scenario.schema.json");

/// A scenario that comes with Girante.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Bundled {
    /// The name to load it by.
    pub name: String,
    /// One line on what it is.
    pub description: String,
}

/// The bundled scenarios, by name.
pub fn bundled() -> Vec<Bundled> {
    let describe = |name: &str| {
        let file = BUNDLE.file(&Path::new("scenarios").join(format!("{name}.toml")))?;
        let keys: toml::Table = str::from_utf8(file).ok()?.parse().ok()?;
        let description = keys.get("description")?.as_str()?.to_owned();
        Some(Bundled { name: name.to_owned(), description })
    };
    BUNDLE.names().into_iter().filter_map(describe).collect()
}
