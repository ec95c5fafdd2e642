//! What the fleet produces: over the year, and hour by hour.

use std::ops::Range;
use std::path::Path;

use girante_engine::indices::{Production, Summary};
use girante_engine::text::{counted, summary};
use girante_model::error::Result;
use girante_model::ordering::Order;

use super::chart::{Axis, Chart, Mark};
use super::levels;
use super::stored::{hourly, scan};
use crate::output::document::Document;

const DAY_H: f64 = 24.0;
const MOST_DAYS: f64 = 7.0;
/// The palette's colours, but for the dark one of the load.
const COLOURS: usize = 6;

pub fn add_year(document: &mut Document, summary: &Summary, folder: &Path) -> Result<()> {
    let tables =
        [summary::storage(summary), summary::production(summary), summary::energy(summary)];
    if tables.iter().all(Option::is_none) {
        return Ok(());
    }
    document.heading("The fleet");
    by_technology(summary).into_iter().for_each(|chart| document.chart(chart));
    document.tables(tables.into_iter().flatten());
    by_day(folder)?.into_iter().for_each(|chart| document.chart(chart));
    let (reservoirs, left_out) = levels::through_the_year(folder)?;
    reservoirs.into_iter().for_each(|chart| document.chart(chart));
    if left_out > 0 {
        document
            .text(format!("And {} in reservoirs.parquet.", counted(left_out, "smaller reservoir")));
    }
    Ok(())
}

fn by_technology(summary: &Summary) -> Option<Chart> {
    let mut technologies = Vec::from_iter(&summary.production);
    technologies.order_by(|a, b| b.energy_mwh.mean.total_cmp(&a.energy_mwh.mean));
    let curtailed = summary.energy.as_ref().map(|energy| energy.curtailed_mwh);
    let bars = technologies.iter().map(|one| (one.technology.as_str(), one.energy_mwh));
    let (names, energies): (Vec<_>, Vec<_>) = bars
        .chain(curtailed.map(|energy| ("(curtailed or spilled)", energy)))
        .map(|(name, energy_mwh)| (name.to_owned(), Some(energy_mwh.per(1e3))))
        .unzip();
    let mut chart = Chart::new("Energy by technology", Axis::numbers("GWh"), Axis::names(names));
    chart.add_bars("", [0, 1], &energies);
    (!technologies.is_empty()).then_some(chart)
}

/// The curtailment of the first logged year, if it has any.
fn by_day(folder: &Path) -> Result<Option<Chart>> {
    let mut first_year = None;
    scan(folder, "trajectories", &["year"], None, &mut |rows| {
        first_year = first_year.or(rows.numbers("year").first().copied());
    })?;
    let Some(year) = first_year else { return Ok(None) };
    let hours = hourly(folder, &["curtailed_mw"], year, &(0.0..f64::INFINITY))?.remove(0);
    let days = hours.chunks(DAY_H as usize).zip(1..).map(|(hours, day)| {
        let day = f64::from(day);
        let gwh = hours.iter().map(|(_, mw)| mw / 1e3).sum();
        ([[day - 0.5, 0.0], [day + 0.5, gwh]], 0.8)
    });
    let mut chart = Chart::new(
        format!("Energy curtailed or spilled on each day of year {year}"),
        Axis::counts("Day"),
        Axis::numbers("GWh"),
    );
    chart.add("", 2, Mark::Boxes(days.collect()));
    Ok(hours.iter().any(|&(_, mw)| mw > 0.0).then_some(chart))
}

/// The whole days of some hours, from the day before.
pub fn days_around(hours: &Range<f64>) -> Range<f64> {
    let first = ((hours.start / DAY_H).floor() - 1.0).max(0.0);
    first * DAY_H..(hours.end / DAY_H).ceil().min(first + MOST_DAYS) * DAY_H
}

/// Each technology's output, with the cheapest at the bottom, and the curtailment on top.
pub fn stacked(
    caption: &str,
    summary: &Summary,
    folder: &Path,
    year: f64,
    hours: Range<f64>,
) -> Result<Option<Chart>> {
    let mut technologies =
        Vec::from_iter(summary.production.iter().filter(|one| one.energy_mwh.mean > 0.0));
    let cost_per_mwh = |one: &Production| one.cost.mean / one.energy_mwh.mean;
    technologies.order_by(|a, b| cost_per_mwh(a).total_cmp(&cost_per_mwh(b)));
    if technologies.is_empty() {
        return Ok(None);
    }
    let outputs =
        Vec::from_iter(technologies.iter().map(|one| format!("output_{}_mw", one.technology)));
    let columns =
        Vec::from_iter(outputs.iter().map(String::as_str).chain(["curtailed_mw", "load_mw"]));
    let mut series = hourly(folder, &columns, year, &hours)?;
    let load = series.pop().unwrap_or_default();

    let mut chart = Chart::new(caption, Axis::counts("Hour of the year"), Axis::numbers("MW"));
    let names = technologies.iter().map(|one| one.technology.as_str()).chain(["curtailed"]);
    let layers = names.zip(&series).filter(|(_, values)| values.iter().any(|&(_, mw)| mw > 0.0));
    let mut tops = vec![0.0; load.len()];
    for (position, (name, values)) in layers.enumerate() {
        let boxes = values.iter().zip(&mut tops).map(|(&(hour, mw), top)| {
            let bottom = *top;
            *top += mw;
            ([[hour, bottom], [hour + 1.0, *top]], 1.0)
        });
        chart.add_shaded(
            name,
            position % COLOURS,
            position / COLOURS,
            Mark::Boxes(boxes.collect()),
        );
    }
    chart.add("load", COLOURS, Mark::hourly_steps(&load));
    Ok(Some(chart))
}
