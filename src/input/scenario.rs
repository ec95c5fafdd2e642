//! From a name and overrides to a validated scenario.

use std::path::Path;

use super::cells::normalised;
use super::keys::Keys;
use super::reader::Reader;
use super::source::Source;
use super::tables::Tables;
use super::{bundled, contingencies, plausibility, suggest, system};
use crate::error::{Place, Result};
use crate::model::{Chronology, CommitmentModel, MAX_MW, Scenario, Settings, System, Unit};

impl Scenario {
    /// Reads a scenario file, a system folder or workbook, or a bundled name.
    ///
    /// # Errors
    ///
    /// [`Error::Input`](crate::Error::Input) holds every fault found, with its file and line.
    pub fn load(source: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(source, [""; 0])
    }

    /// Like [`Scenario::load`], with overrides of the form `key=value`, such as `load.scale=1.05`.
    pub fn load_with(
        source: impl AsRef<Path>,
        overrides: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self> {
        let path = source.as_ref();
        let reader = Reader::default();
        let mut keys = Keys::new(&reader);
        let origin = locate(path)?;
        let is_bare = origin.is_system();
        if is_bare {
            keys.system = Some(origin.clone());
        } else {
            keys.add_file(&origin);
        }
        for assignment in overrides {
            keys.add_override(assignment.as_ref());
        }
        let Some(folder) = keys.system.clone() else {
            reader.finish(Some(()))?;
            let cause = "names no system; give `system`, a folder, or `extends`, another scenario";
            return Err(Place::whole(origin).fault(cause).into());
        };
        let tables = Tables::open(&reader, &folder);
        let sheet = tables
            .as_ref()
            .filter(|_| folder.is_file())
            .and_then(|tables| tables.optional("scenario"));
        if let Some(sheet) = &sheet {
            let mut own = Keys::new(&reader);
            own.add_sheet(sheet);
            keys.fall_back_on(own);
        }
        let mut settings = keys.settings();
        reader.set_notation(&settings.input);
        let Some(mut system) = tables.and_then(|tables| system::read(&tables, &settings)) else {
            return reader.finish(None);
        };
        if settings.load.constant_peak {
            system.chronologies.iter_mut().for_each(Chronology::hold_load_at_peak);
        }
        if is_bare && sheet.is_none() && keys.place(&["reserve", "largest_unit"]).is_none() {
            settings.reserve.largest_unit = system.has_startup_times;
        }

        let place = |key: &[&str]| keys.place(key).unwrap_or_else(|| Place::whole(&origin));
        fix_series(&reader, &mut system, &settings, place);
        check_together(&reader, &system, &settings, place);
        plausibility::check_settings(&reader, &settings, place);
        check_years(&reader, &keys, &mut settings);
        let contingencies = contingencies::read(&reader, &system, &settings.contingencies, place);
        let logged_flows = contingencies::branches(
            &reader,
            &system,
            &settings.network.log_flows,
            place(&["network", "log_flows"]),
        );
        let inputs_sha256 = reader.hex_hash();
        if let Some((_, place)) = keys.recorded_hash.filter(|(hash, _)| *hash != inputs_sha256) {
            reader.warn(place, "the system's files have changed since this result was written");
        }
        reader.finish(Some(()))?;
        Ok(Self {
            name: name_of(path),
            system,
            settings,
            contingencies,
            logged_flows,
            system_source: folder.full_name(),
            inputs_sha256,
            warnings: reader.into_warnings(),
        })
    }
}

/// A scenario file, or a system folder that has none.
fn locate(path: &Path) -> Result<Source> {
    let source = Source::Disk(path.to_owned());
    let inner = source.join("scenario.toml");
    let name = path.to_string_lossy();
    if inner.is_file() {
        Ok(inner)
    } else if source.is_file() || source.is_system() {
        Ok(source)
    } else if let Some(workbook) = source.find("system.xlsx") {
        Ok(workbook)
    } else if let Some(bundled) = bundled::scenario(&name) {
        Ok(bundled)
    } else if source.is_folder() {
        Err(Place::whole(source).fault("this folder has no units.csv and no scenario.toml").into())
    } else {
        let hint = bundled::suggest_name(&name);
        Err(Place::whole(name).fault(format!("no such file, folder or bundled name{hint}")).into())
    }
}

/// A folder's name, or a file's without its extension. `scenario.toml` takes its folder's.
fn name_of(path: &Path) -> String {
    let full = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let name = match full.file_name() {
        Some(name) if name == "scenario.toml" => full.parent().and_then(Path::file_name),
        name if full.is_dir() => name,
        _ => full.file_stem(),
    };
    let name = name.unwrap_or_default().to_string_lossy();
    if name.trim_matches('.').is_empty() { "scenario".to_owned() } else { name.into_owned() }
}

/// Gives the alternatives that the scenario names all of their set's probability.
fn fix_series(
    reader: &Reader,
    system: &mut System,
    settings: &Settings,
    place: impl Fn(&[&str]) -> Place,
) {
    let set_names: Vec<String> = system.sets.iter().filter_map(|set| set.name.clone()).collect();
    for (key, wanted) in &settings.series {
        let (place, wanted) = (place(&["series", key]), wanted.to_string());
        let Some(set) = system.sets.iter_mut().find(|set| set.name == Some(normalised(key))) else {
            let hint = suggest(key, &set_names);
            reader.refuse(place, format!("the system has no set of series `{key}`{hint}"));
            continue;
        };
        if set.alternatives.iter().all(|alternative| alternative.name != wanted) {
            let hint = suggest(&wanted, set.alternatives.iter().map(|known| &known.name));
            reader.refuse(place, format!("the set `{key}` has no alternative `{wanted}`{hint}"));
        }
        for alternative in &mut set.alternatives {
            alternative.probability = if alternative.name == wanted { 1.0 } else { 0.0 };
        }
    }
}

/// Settings that are valid alone, but not with this system.
fn check_together(
    reader: &Reader,
    system: &System,
    settings: &Settings,
    place: impl Fn(&[&str]) -> Place,
) {
    if settings.wind.short_term_error > 0.0 && !system.units.iter().any(|unit| unit.is_wind()) {
        let cause = "`wind.short_term_error` is set, but no unit has the `technology` wind";
        reader.refuse(place(&["wind", "short_term_error"]), cause);
    }
    if system.chronologies.iter().any(|one| one.peak_mw() * settings.load.scale > MAX_MW) {
        reader.refuse(place(&["load", "scale"]), format!("this takes the load over {MAX_MW} MW"));
    }
    let is_scheduled = settings
        .commitment
        .model
        .map_or(system.has_startup_times, |model| model == CommitmentModel::Scheduled);
    if !is_scheduled
        && settings.commitment.model != Some(CommitmentModel::None)
        && system.units.iter().any(Unit::has_limits)
    {
        let cause = "minimum up and down times and failed starts are not used: they need `commitment.model` to be \"scheduled\"";
        reader.warn(place(&["commitment", "model"]), cause);
    }
    if !system.has_startup_times {
        let has_reserve =
            serde_json::json!(settings.reserve) != serde_json::json!(Settings::default().reserve);
        match settings.commitment.model {
            Some(CommitmentModel::Scheduled) => reader.warn(
                place(&["commitment", "model"]),
                "units.csv gives no `startup_min`, so every unit starts at once",
            ),
            None if has_reserve => reader.warn(
                place(&["reserve"]),
                "the reserve is not used: give `startup_min` in units.csv, or set `commitment.model`",
            ),
            _ => {}
        }
    }
}

/// A bound on the years that is left at its default gives way to one that is set.
fn check_years(reader: &Reader, keys: &Keys<'_>, settings: &mut Settings) {
    let simulation = &mut settings.simulation;
    let (least, most) = (simulation.min_years, simulation.max_years);
    if least <= most {
        return;
    }
    match ["min_years", "max_years"].map(|key| keys.place(&["simulation", key])) {
        [Some(_), Some(place)] => reader.refuse(
            place,
            format!("`simulation.max_years` is {most}, below `simulation.min_years`, {least}"),
        ),
        [Some(_), None] => simulation.max_years = least,
        _ => simulation.min_years = most,
    }
}
