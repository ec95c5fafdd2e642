//! What a network case lacks: from the user's side tables, or else typical values.

use std::collections::HashMap;
use std::path::Path;

use girante_model::{HOUR, Ticks, suggest};

use super::draft::{Draft, Record};
use super::typical;
use crate::input::{
    FAILURE_COLUMNS, Holds, Reader, Series, Source, arranged, open_file, outages, read_series,
};

/// A failure column, with its value and `mttr_h`.
pub type Outages = Option<(&'static str, [f64; 2])>;

/// Adds rows with what the side table says of them, and typical outage data where it gives none.
pub fn add_rows(
    reader: &Reader,
    draft: &mut Draft,
    name: &'static str,
    mut rows: Vec<(Record, Outages)>,
    side: Option<&Path>,
) -> Option<()> {
    const TEXTS: [&str; 6] = ["bus", "from_bus", "to_bus", "technology", "profile", "note"];
    if let Some(path) = side {
        let table = open_file(reader, &Source::Disk(path.to_owned()))?;
        table.require(&["id"])?;
        let ids: Vec<String> = rows
            .iter()
            .map(|(record, _)| record.get("id").unwrap_or_default().to_owned())
            .collect();
        let mut unseen: HashMap<&str, usize> = ids.iter().map(String::as_str).zip(0..).collect();
        table.read_rows(|row| {
            let id = row.required_text("id")?;
            let Some(position) = unseen.remove(id) else {
                return row.error(format!(
                    "`{id}` is repeated, or is not among the case's {name} in service{}",
                    suggest(id, &ids)
                ));
            };
            let (record, typical) = &mut rows[position];
            if FAILURE_COLUMNS.iter().chain(&["mttr_h"]).any(|column| row.text(column).is_some()) {
                outages::required(row, &Series::default());
                *typical = None;
                if record.get("forced_outage_rate").is_some() {
                    *record = std::mem::take(record).number("forced_outage_rate", None);
                }
            }
            for (column, text) in
                table.columns().filter_map(|column| Some((column, row.text(column)?)))
            {
                let is_number =
                    !TEXTS.contains(&column) && (row.is_number(column) || text.ends_with('%'));
                let known = std::mem::take(record);
                *record = if is_number {
                    known.number(column, row.number(column, f64::MIN..=f64::MAX))
                } else {
                    known.text(column, text)
                };
            }
            Some(())
        })?;
    }
    for (mut record, typical) in rows {
        if let Some((column, [failures, mttr_h])) = typical {
            let note = record.get("note").map(|note| format!("{note}; ")).unwrap_or_default();
            record = record
                .number(column, failures)
                .number("mttr_h", mttr_h)
                .text("note", &(note + "typical outage data"));
            draft.count_assumed(&format!(
                "The {name} whose `note` says so have typical outage data, from the IEEE RTS"
            ));
        }
        draft.add(name, record);
    }
    Some(())
}

pub fn add_load(
    reader: &Reader,
    draft: &mut Draft,
    case_mw: f64,
    side: Option<&Path>,
) -> Option<()> {
    let (mut values, clock, is_shape) = match side {
        None => {
            draft.assume("The load has the typical shape of the IEEE RTS.");
            (typical::load_shape(reader.bundle), None, true)
        }
        Some(path) => {
            let table = arranged(open_file(reader, &Source::Disk(path.to_owned()))?, Holds::Load)?;
            let column = if table.has("shape") { "shape" } else { "load_mw" };
            table.require(&[column])?;
            table.warn_of_others(&[column, "timestamp", "hour"]);
            let (values, hours) = read_series(&table, &[column])?;
            (
                values.concat(),
                hours.start.map(|start| (hours.calendar(), start.offset)),
                column == "shape",
            )
        }
    };
    if is_shape {
        let peak = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        values.iter_mut().for_each(|value| *value = (*value / peak * case_mw * 1e6).round() / 1e6);
        draft.assume(format!("The case's load, {case_mw:.1} MW, is the year's peak."));
    }
    let stamp = clock.map(|(calendar, offset)| {
        let zone =
            offset.and_then(crate::input::zone).map(|zone| zone.to_string()).unwrap_or_default();
        move |hour: usize| {
            format!("{}{zone}", calendar.date(hour as Ticks * HOUR).format(Draft::STAMP))
        }
    });
    draft.add_stamped_series("load.csv", stamp, &[("load_mw".to_owned(), &values)]);
    Some(())
}
