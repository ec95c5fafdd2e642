//! The stores' levels: of reservoirs through the year, and of all stores around an event.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use girante_engine::indices::Basis;
use girante_model::error::Result;
use girante_model::ordering::Order;

use super::chart::{Axis, Chart, Mark, Point};
use super::stored::scan;

/// The palette's colours, but for the dark one.
const COLOURS: usize = 6;
const MOST_RESERVOIRS: usize = 12;
/// More weather years than this get no names, and a point for each week.
const MOST_NAMED: usize = 12;

#[derive(Default)]
struct Reservoir {
    /// By weather year, in GWh.
    levels: BTreeMap<String, Vec<Point>>,
    /// By day: the widest band of any weather year.
    bands: BTreeMap<u32, [f64; 2]>,
}

/// A chart for each of the largest reservoirs, and how many are left out.
pub fn through_the_year(folder: &Path) -> Result<(Vec<Chart>, usize)> {
    const COLUMNS: [&str; 6] =
        ["store", "weather", "day", "level_mwh", "min_level_mwh", "max_level_mwh"];
    let mut reservoirs: BTreeMap<String, Reservoir> = BTreeMap::new();
    scan(folder, "reservoirs", &COLUMNS, None, &mut |rows| {
        let numbers = [2, 3, 4, 5].map(|column| rows.numbers(COLUMNS[column]));
        let names = rows.texts("store").into_iter().zip(rows.texts("weather"));
        for (row, (store, weather)) in names.enumerate() {
            let [day, level, floor, ceiling] =
                numbers.each_ref().map(|all| all.get(row).copied().unwrap_or(0.0));
            let reservoir = reservoirs.entry(store).or_default();
            reservoir.levels.entry(weather).or_default().push(Point::plain(day, level / 1e3));
            let band = reservoir.bands.entry(day as u32).or_insert([f64::MAX, 0.0]);
            *band = [band[0].min(floor / 1e3), band[1].max(ceiling / 1e3)];
        }
    })?;
    let size = |one: &Reservoir| one.bands.values().fold(0.0, |most, band| band[1].max(most));
    let mut reservoirs = Vec::from_iter(reservoirs);
    reservoirs.order_by(|a, b| size(&b.1).total_cmp(&size(&a.1)));
    let left_out = reservoirs.len().saturating_sub(MOST_RESERVOIRS);
    let charts =
        reservoirs.into_iter().take(MOST_RESERVOIRS).map(|(id, one)| in_its_band(&id, one));
    Ok((charts.collect(), left_out))
}

fn in_its_band(id: &str, reservoir: Reservoir) -> Chart {
    let mut chart =
        Chart::new(format!("The mean level of {id}"), Axis::counts("Day"), Axis::numbers("GWh"));
    let bands = Vec::from_iter(reservoir.bands);
    let boxes = bands.chunk_by(|a, b| a.1 == b.1).map(|alike| {
        let ((first, [floor, ceiling]), (last, _)) = (alike[0], alike[alike.len() - 1]);
        ([[f64::from(first) - 1.0, floor], [f64::from(last), ceiling]], 0.12)
    });
    chart.add("its band", COLOURS, Mark::Boxes(boxes.collect()));
    let is_crowded = reservoir.levels.len() > MOST_NAMED;
    for (place, (weather, levels)) in reservoir.levels.into_iter().enumerate() {
        if is_crowded {
            chart.add("", 0, Mark::Line(levels.into_iter().step_by(7).collect()));
        } else {
            chart.add_shaded(&weather, place % COLOURS, place / COLOURS, Mark::Line(levels));
        }
    }
    chart
}

/// Those that move most in some `hours` of a logged year. Time counts from `origin_h`.
pub fn around_an_event(
    folder: &Path,
    basis: Basis,
    year: f64,
    hours: &Range<f64>,
    origin_h: f64,
) -> Result<Option<Chart>> {
    const COLUMNS: [&str; 6] = ["year", "hour", "level_mwh", "energy_mwh", "basis", "store"];
    let count = (hours.end - hours.start).ceil() as usize;
    let mut stores: BTreeMap<String, (f64, Vec<f64>)> = BTreeMap::new();
    scan(folder, "stores", &COLUMNS, Some(year), &mut |rows| {
        let numbers = [0, 1, 2, 3].map(|column| rows.numbers(COLUMNS[column]));
        let names = rows.texts("basis").into_iter().zip(rows.texts("store"));
        for (row, (_, store)) in names.enumerate().filter(|(_, (own, _))| own == basis.name()) {
            let [own_year, hour, level_mwh, energy_mwh] =
                numbers.each_ref().map(|all| all.get(row).copied().unwrap_or(0.0));
            if own_year == year && hours.contains(&hour) && energy_mwh > 0.0 {
                // A store has no row while it is full.
                let (_, shares) = stores.entry(store).or_insert((energy_mwh, vec![1.0; count]));
                shares[(hour - hours.start) as usize] = level_mwh / energy_mwh;
            }
        }
    })?;
    let moved_mwh = |(energy_mwh, shares): &(f64, Vec<f64>)| {
        energy_mwh * shares.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>()
    };
    let mut stores = Vec::from_iter(stores);
    stores.order_by(|a, b| moved_mwh(&b.1).total_cmp(&moved_mwh(&a.1)));
    let mut chart = Chart::new(
        "The levels of the stores that move most",
        Axis::numbers("Hours from the start of the event"),
        Axis::numbers("% of capacity"),
    );
    for (colour, (id, (_, shares))) in stores.into_iter().take(COLOURS).enumerate() {
        let ends = (1..).map(|place| hours.start + f64::from(place) - origin_h);
        let points = ends.zip(shares).map(|(time, share)| Point::plain(time, 100.0 * share));
        chart.add(&id, colour, Mark::Line(points.collect()));
    }
    Ok((!chart.layers.is_empty()).then_some(chart))
}
