//! The report: one HTML page that needs nothing else, and runs no script.

mod chart;
mod diagram;
mod drawing;
mod event;
mod fleet;
mod levels;
mod run;
mod stored;

use std::path::Path;

pub use chart::{Axis, Chart, Mark, Point};
use girante_engine::indices::Summary;
use girante_model::error::Result;
use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment};
use serde_json::json;
pub use stored::scan;

use super::document::{Block, Document};

/// `folder` holds the run's tables.
pub fn of_run(summary: &Summary, folder: &Path) -> Result<String> {
    Ok(page(&run::document(summary, folder)?))
}

/// The template escapes every text, and the chart library those in its drawings.
pub fn page(document: &Document) -> String {
    let block = |block: &Block| match block {
        Block::Heading(text) => json!({ "heading": text }),
        Block::Text(text) => json!({ "text": text }),
        Block::Yard(caption, items) => {
            json!({ "caption": caption, "legend": [], "svg": diagram::svg(items) })
        }
        Block::Table(table) | Block::Detail(table) => json!(table),
        Block::Chart(chart) => {
            json!({ "caption": chart.caption, "legend": chart.legend(), "svg": drawing::svg(chart) })
        }
    };
    let Document { title, subtitle, verdict, answer, blocks, notes } = document;
    let context = json!({
        "title": title,
        "subtitle": subtitle,
        "verdict": verdict,
        "answer": answer,
        "notes": notes,
        "blocks": Vec::from_iter(blocks.iter().map(block)),
        "version": env!("CARGO_PKG_VERSION"),
    });
    let mut environment = Environment::empty();
    environment.set_auto_escape_callback(|_| AutoEscape::Html);
    environment.render_str(include_str!("page.html"), Serde(context)).expect("the template is ours")
}
