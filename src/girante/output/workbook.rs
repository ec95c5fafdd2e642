//! A bundled system as a workbook to fill in.

use std::path::PathBuf;

use girante_formats::input::{TABLES, sheet_name};
use girante_model::ordering::Order;
use rust_xlsxwriter::{Format, Workbook, XlsxError};

/// The usual columns of the tables that a system need not have. A sheet with no rows is not read.
const BLANK: [(&str, &str); 12] = [
    ("maintenance", "unit,first_week,weeks"),
    (
        "storage",
        "id,power_mw,energy_mwh,charge_efficiency,discharge_efficiency,initial_fraction,mttf_h,mttr_h,bus",
    ),
    ("demand_response", "id,power_mw,energy_mwh,payback_h,period,bus"),
    ("states", "unit,state,capacity_mw,next_state,rate_per_year"),
    ("profiles", "hour,wind,solar"),
    ("series", "set,alternative,probability,file"),
    ("buses", "id,area,load_mw,interruption_cost_per_mwh"),
    ("branches", "id,from_bus,to_bus,x_pu,rating_mw,failure_rate_per_year,mttr_h"),
    ("links", "id,from_bus,to_bus,rating_mw,reverse_rating_mw"),
    ("interfaces", "id,from_area,to_area,rating_mw,reverse_rating_mw"),
    ("flow_limits", "id,branch,area,weight,rating_mw,reverse_rating_mw"),
    ("outages", "unit,start,end"),
];
/// Their cells stay text, whatever they look like.
const NAMES: [&str; 9] =
    ["id", "unit", "bus", "area", "from_bus", "to_bus", "alternative", "state", "next_state"];

type Sheet = (String, Vec<Vec<String>>);

/// `files` are a system's, with its `scenario.toml`.
pub fn workbook(files: &[(PathBuf, Vec<u8>)]) -> Result<Vec<u8>, XlsxError> {
    let mut sheets: Vec<Sheet> = files
        .iter()
        .filter_map(|(path, contents)| {
            sheet(&path.to_string_lossy(), &String::from_utf8_lossy(contents))
        })
        .collect();
    for (name, header) in BLANK {
        if sheets.iter().all(|(known, _)| known != name) {
            sheets.extend(sheet(&format!("{name}.csv"), header));
        }
    }
    sheets.order_by_key(|(name, rows)| {
        (
            rows.len() == 1,
            TABLES.iter().position(|table| table == name).unwrap_or(TABLES.len()),
            name.clone(),
        )
    });

    let mut workbook = Workbook::new();
    let bold = Format::new().set_bold();
    for (name, rows) in sheets {
        let sheet = workbook.add_worksheet().set_name(name)?.set_freeze_panes(1, 0)?;
        for (column, name) in (0..).zip(&rows[0]) {
            sheet
                .write_string_with_format(0, column, name, &bold)?
                .set_column_width(column, name.len().max(10) as f64 + 3.0)?;
        }
        for (row, cells) in (1..).zip(&rows[1..]) {
            for ((column, cell), name) in
                (0..).zip(cells).zip(&rows[0]).filter(|((_, cell), _)| !cell.is_empty())
            {
                match cell.parse::<f64>().ok().filter(|_| !NAMES.contains(&name.as_str())) {
                    Some(number) => sheet.write_number(row, column, number)?,
                    None => sheet.write_string(row, column, cell)?,
                };
            }
        }
    }
    workbook.save_to_buffer()
}

fn sheet(path: &str, text: &str) -> Option<Sheet> {
    if path == "scenario.toml" {
        let keys = super::dotted_keys(text.parse().ok()?)
            .map(|(key, value)| vec![key, value.as_str().map_or(value.to_string(), str::to_owned)]);
        return Some((
            "scenario".to_owned(),
            std::iter::once(vec!["key".to_owned(), "value".to_owned()]).chain(keys).collect(),
        ));
    }
    let records = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(text.as_bytes())
        .into_records()
        .flatten();
    path.ends_with(".csv").then(|| {
        (
            sheet_name(path),
            records.map(|record| record.iter().map(str::to_owned).collect()).collect(),
        )
    })
}
