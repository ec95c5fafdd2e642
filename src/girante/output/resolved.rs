//! A scenario with every key spelled out, so that running it gives the same result.

use std::path::{Component, Path};

use girante_model::{Candidate, Decimal, Entry, FORMAT, Scenario, Span, TableName, WEEK, hours};
use toml::Value;

use crate::study::{MaintenancePlan, Plan};

/// It names the files that it reads as seen from `folder`, or in full if there is none.
pub fn resolved(scenario: &Scenario, folder: Option<&Path>) -> String {
    let path = |full: &str| {
        Value::from(folder.and_then(|folder| relative(full, folder)).unwrap_or(full.to_owned()))
    };
    let mut keys = toml::Table::new();
    keys.insert("format".into(), FORMAT.into());
    keys.insert("system".into(), path(&scenario.system_source));
    if !scenario.inputs_sha256.is_empty() {
        keys.insert("inputs_sha256".into(), scenario.inputs_sha256.as_str().into());
    }
    keys.extend(settings(scenario));
    if let Some(file) = keys.get_mut("maintenance").and_then(|table| table.get_mut("file")) {
        *file = path(file.as_str().unwrap_or_default());
    }
    keys.to_string()
}

/// Two places that share only the root of the file system are not parts of one project, and do not move together.
fn relative(full: &str, folder: &Path) -> Option<String> {
    let full = Path::new(full);
    let shared = full.components().zip(folder.components()).take_while(|(a, b)| a == b);
    let names = shared.clone().filter(|(part, _)| matches!(part, Component::Normal(_)));
    if !full.is_absolute() || names.count() == 0 {
        return None;
    }
    let shared = shared.count();
    let ups = folder.components().skip(shared).map(|_| Some(".."));
    let parts = ups.chain(full.components().skip(shared).map(|part| part.as_os_str().to_str()));
    Some(parts.collect::<Option<Vec<&str>>>()?.join("/"))
}

pub fn settings(scenario: &Scenario) -> toml::Table {
    fn drop_empty(table: &mut toml::Table) {
        table.retain(|_, value| {
            value.as_table_mut().is_none_or(|inner| {
                drop_empty(inner);
                !inner.is_empty()
            })
        });
    }
    let mut settings = scenario.settings.clone();
    settings.commitment.model = Some(scenario.commitment());
    settings.indices.production = Some(scenario.reports_production());
    let mut table = toml::Table::try_from(settings).expect("settings come from TOML");
    drop_empty(&mut table);
    table
}

/// With the plan's blocks as rows that are commissioned in their years, in place of the candidates.
pub fn with_additions(scenario: &Scenario, plan: &Plan) -> Scenario {
    let mut built = scenario.clone();
    let candidates = std::mem::take(&mut built.settings.candidates);
    for candidate in &scenario.candidates {
        let own = plan.additions.iter().filter(|addition| addition.candidate == candidate.name);
        for (year, block) in
            own.flat_map(|addition| (0..addition.blocks).map(|_| addition.year)).zip(1..)
        {
            let mut columns = candidates[&candidate.table][&candidate.name].clone();
            columns.retain(|key, _| !Candidate::KEYS.contains(&key.as_str()));
            columns.insert("commissioning".to_owned(), Entry::Whole(year.into()));
            built
                .settings
                .add
                .entry(candidate.table)
                .or_default()
                .insert(candidate.block_id(block), columns);
        }
    }
    built
}

/// The text of a table with all the scenario's maintenance and the plan's, and the scenario that reads
/// it from its own folder.
pub fn with_maintenance(scenario: &Scenario, plan: &MaintenancePlan) -> (Vec<u8>, Scenario) {
    let mark = if scenario.settings.input.decimal == Some(Decimal::Comma) { "," } else { "." };
    let mut rows = Vec::new();
    for booking in &scenario.system.bookings {
        let mut row = [const { String::new() }; 6];
        let first = usize::from(booking.is_branch);
        row[first].clone_from(&booking.id);
        match booking.span {
            Span::Times([start, end]) if start % WEEK == 0 && end % WEEK == 0 => {
                [row[2], row[3]] =
                    [start / WEEK + 1, (end - start) / WEEK].map(|weeks| weeks.to_string())
            }
            Span::Times(times) => {
                [row[4], row[5]] = times.map(|time| hours(time).to_string().replace('.', mark))
            }
            Span::Dates(dates) => [row[4], row[5]] = dates.map(|date| date.to_string()),
        }
        rows.push(row);
    }
    for outage in plan.outages.iter().filter(|outage| !outage.fixed) {
        rows.push(
            [&outage.unit, "", &outage.first_week.to_string(), &outage.weeks.to_string(), "", ""]
                .map(str::to_owned),
        );
    }
    let header = ["unit", "branch", "first_week", "weeks", "start", "end"];
    let is_needed = |&column: &usize| {
        [0, 2, 3].contains(&column) || rows.iter().any(|row| !row[column].is_empty())
    };
    let columns: Vec<usize> = (0..header.len()).filter(is_needed).collect();
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in
        std::iter::once(header).chain(rows.iter().map(|row| row.each_ref().map(String::as_str)))
    {
        writer
            .write_record(
                columns
                    .iter()
                    .map(|&column| girante_formats::input::as_plain_text(row[column]).into_owned()),
            )
            .expect("memory takes any record");
    }

    let mut planned = scenario.clone();
    let settings = &mut planned.settings;
    settings.maintenance.file = Some("maintenance.csv".to_owned());
    settings.retire.remove(&TableName::Maintenance);
    [&mut settings.add, &mut settings.alter]
        .into_iter()
        .for_each(|edits| drop(edits.remove(&TableName::Maintenance)));
    // The table is among the inputs now.
    planned.inputs_sha256.clear();
    (writer.into_inner().expect("memory takes any record"), planned)
}
