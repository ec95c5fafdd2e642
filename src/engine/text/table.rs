//! A table of texts, which the terminal prints and the report sets in HTML.

use std::fmt;

use comfy_table::{CellAlignment, presets};
use serde::Serialize;

use super::words::counted;
use crate::indices::{Estimate, Summary, significant};

#[derive(Serialize)]
pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

pub fn table(header: Vec<String>, rows: impl IntoIterator<Item = Vec<String>>) -> Table {
    Table { header, rows: rows.into_iter().collect() }
}

/// Labels stand on the left, and figures on the right.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut drawn = comfy_table::Table::new();
        drawn.load_style(presets::UTF8_BORDERS_ONLY).set_header(&self.header).add_rows(&self.rows);
        for column in drawn.column_iter_mut().skip(1) {
            column.set_cell_alignment(CellAlignment::Right);
        }
        f.write_str(&drawn.trim_fmt())
    }
}

pub fn header<const N: usize>(names: [&str; N]) -> Vec<String> {
    names.map(str::to_owned).into()
}

pub fn label(key: &str) -> &str {
    match key {
        "lole_h" => "LOLE, hours of shortfall",
        "lolp" => "LOLP",
        "lole_days" => "Days with a shortfall",
        "lole_daily_peak_days" => "LOLE on daily peaks, days",
        "eens_mwh" => "EENS, MWh",
        "epns_mw" => "EPNS, MW",
        "neue_ppm" => "EENS, ppm of demand",
        "lolf" => "LOLF, shortfalls",
        "lold_h" => "LOLD, hours per shortfall",
        "lolc" => "LOLC",
        "p_shortfall" => "Chance of any shortfall",
        "p_healthy" => "Healthy: probability",
        "p_marginal" => "Marginal: probability",
        "f_healthy" => "Healthy: entries",
        "f_marginal" => "Marginal: entries",
        "d_healthy_h" => "Healthy: hours per stay",
        "d_marginal_h" => "Marginal: hours per stay",
        "mean_reserve_mw" => "Mean reserve, MW",
        "etp_mw" => "ETP, available MW",
        "ep_mw" => "EP, non-spinning MW",
        "eh_h" => "EH, hours with none",
        "ef" => "EF, times it runs out",
        "epr_mw" => "EPR, MW per restoration",
        "efr" => "EFR, restorations",
        other => other,
    }
}

pub type Column = (String, Vec<(String, Option<Estimate>)>);

/// One of a summary's figures, with no more than the summary knows.
pub fn figure(summary: &Summary, estimate: Estimate) -> String {
    if estimate.upper_bound.is_some() {
        format!("none in {}", counted(summary.years, "year"))
    } else if summary.has_merged_states {
        // A probability near 1 is known as well as what it lacks.
        let nines = if estimate.mean < 1.0 { -(1.0 - estimate.mean).log10() as i32 } else { 0 };
        significant(estimate.mean, 3 + nines)
    } else {
        estimate.to_string()
    }
}

/// A row for each label that has a figure in any column.
pub fn side_by_side(title: &str, columns: &[Column]) -> Table {
    side_by_side_as(title, columns, &|estimate| estimate.to_string())
}

/// The same for figures that all come from one summary.
pub fn of_summary(summary: &Summary, title: &str, columns: &[Column]) -> Table {
    side_by_side_as(title, columns, &|estimate| figure(summary, estimate))
}

fn side_by_side_as(title: &str, columns: &[Column], text: &dyn Fn(Estimate) -> String) -> Table {
    let mut labels: Vec<&String> = Vec::new();
    for (label, _) in columns.iter().flat_map(|(_, entries)| entries) {
        if !labels.contains(&label) {
            labels.push(label);
        }
    }
    let row = |label: &String| {
        let cell = |(_, entries): &Column| entries.iter().find(|(other, _)| other == label)?.1;
        let cells: Vec<Option<Estimate>> = columns.iter().map(cell).collect();
        let texts = cells.iter().map(|cell| cell.map_or("-".to_owned(), text));
        cells
            .iter()
            .any(Option::is_some)
            .then(|| std::iter::once(label.clone()).chain(texts).collect())
    };
    let header =
        std::iter::once(title.to_owned()).chain(columns.iter().map(|(name, _)| name.clone()));
    table(header.collect(), labels.into_iter().filter_map(row))
}

pub fn labelled(name: String, entries: &[(&str, Option<Estimate>)]) -> Column {
    (name, entries.iter().map(|&(key, estimate)| (label(key).to_owned(), estimate)).collect())
}
