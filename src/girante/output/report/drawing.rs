//! A chart as SVG, through plotters.

use girante_engine::indices::significant;
use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::chart::{Axis, Chart, Layer, Mark, Point};

const WIDTH: u32 = 900;
const LONGEST_NAME: usize = 28;

pub fn svg(chart: &Chart) -> String {
    let rows = chart.y.names.len() as u32;
    let per_row = if rows > 24 { 15 } else { 14 + 8 * chart.legend().len().min(4) as u32 };
    let mut text = String::new();
    let height = if rows > 0 { 64 + rows * per_row } else { 320 };
    let area = SVGBackend::with_string(&mut text, (WIDTH, height)).into_drawing_area();
    draw(chart, &area).and_then(|()| area.present()).expect("a string takes any drawing");
    drop(area);
    text
}

fn draw(
    chart: &Chart,
    area: &DrawingArea<SVGBackend<'_>, Shift>,
) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
    let has_rows = !chart.y.names.is_empty();
    let reach: Vec<[f64; 2]> =
        chart.layers.iter().flat_map(|layer| reach(&layer.mark, has_rows)).collect();
    let x = Scale::new(&chart.x, reach.iter().map(|place| place[0]), false);
    let y = Scale::new(&chart.y, reach.iter().map(|place| place[1]), has_rows);
    let widest =
        y.ticks.iter().fold(0, |widest, (_, text)| text.chars().count().max(widest)) as u32;
    let ink = RGBColor(91, 104, 120);
    let rule = RGBColor(228, 232, 237);
    let mut plot = ChartBuilder::on(area)
        .margin(10)
        .margin_right(24)
        .x_label_area_size(44)
        .y_label_area_size(if has_rows { 16 + 8 * widest } else { 72 })
        .build_cartesian_2d(x.clone(), y.clone())?;
    let mut mesh = plot.configure_mesh();
    if has_rows {
        mesh.disable_y_mesh()
    } else {
        mesh.disable_x_mesh()
    };
    mesh.x_desc(&chart.x.label)
        .y_desc(&chart.y.label)
        .max_light_lines(0)
        .bold_line_style(rule)
        .axis_style(ink);
    mesh.label_style(("sans-serif", 16, &ink)).draw()?;

    let canvas = plot.plotting_area();
    let at = |place: [f64; 2]| (x.place(place[0]), y.place(place[1]));
    for &Layer { colour: [red, green, blue], ref mark, .. } in &chart.layers {
        let colour = RGBColor(red, green, blue);
        let line = |places: Vec<[f64; 2]>, width: u32| {
            canvas.draw(&PathElement::new(
                Vec::from_iter(places.into_iter().map(at)),
                colour.stroke_width(width),
            ))
        };
        match mark {
            Mark::Line(points) => {
                let side =
                    |end: usize| points.iter().map(move |point| at([point.x, point.interval[end]]));
                canvas.draw(&Polygon::new(
                    Vec::from_iter(side(0).chain(side(1).rev())),
                    colour.mix(0.16),
                ))?;
                line(points.iter().map(|point| [point.x, point.y]).collect(), 2)?;
            }
            Mark::Dots(points) => {
                for point in points {
                    line(whisker(point, has_rows).into(), 1)?;
                    canvas.draw(&Circle::new(at([point.x, point.y]), 3, colour.filled()))?;
                }
            }
            Mark::Boxes(boxes) => {
                for &(corners, opacity) in boxes {
                    canvas.draw(&Rectangle::new(corners.map(at), colour.mix(opacity).filled()))?;
                }
            }
            &Mark::Level(value) => {
                let ends = if has_rows {
                    y.ends.map(|end| (x.place(value), end))
                } else {
                    x.ends.map(|end| (end, y.place(value)))
                };
                canvas.draw(&DashedPathElement::new(ends, 6, 5, colour))?;
            }
        }
    }
    Ok(())
}

fn whisker(point: &Point, has_rows: bool) -> [[f64; 2]; 2] {
    point.interval.map(|end| if has_rows { [end, point.y] } else { [point.x, end] })
}

/// The places that the axes must take in. NaN asks nothing of an axis.
fn reach(mark: &Mark, has_rows: bool) -> Vec<[f64; 2]> {
    match mark {
        Mark::Line(points) | Mark::Dots(points) => points
            .iter()
            .flat_map(|point| whisker(point, has_rows).into_iter().chain([[point.x, point.y]]))
            .collect(),
        Mark::Boxes(boxes) => boxes.iter().flat_map(|&(corners, _)| corners).collect(),
        &Mark::Level(value) => vec![if has_rows { [value, f64::NAN] } else { [f64::NAN, value] }],
    }
}

/// An axis of any kind, as a straight one with its own labels.
#[derive(Clone)]
struct Scale {
    ends: [f64; 2],
    ticks: Vec<(f64, String)>,
    is_log: bool,
    /// -1 for names that run down.
    direction: f64,
}

impl Scale {
    fn new(axis: &Axis, values: impl Iterator<Item = f64>, runs_down: bool) -> Self {
        let is_log = axis.is_log;
        let direction = if runs_down { -1.0 } else { 1.0 };
        if !axis.names.is_empty() {
            let shortened = |name: &String| match name.char_indices().nth(LONGEST_NAME) {
                Some((end, _)) => format!("{}…", &name[..end]),
                None => name.clone(),
            };
            let ticks = axis
                .names
                .iter()
                .zip(0..)
                .map(|(name, place)| (direction * f64::from(place), shortened(name)));
            let [first, last] = [-0.5, axis.names.len() as f64 - 0.5].map(|end| direction * end);
            return Self {
                ends: [first.min(last), first.max(last)],
                ticks: ticks.collect(),
                is_log,
                direction,
            };
        }
        let places = values
            .chain((!axis.floats).then_some(0.0))
            .map(|value| if is_log { value.log10() } else { value });
        let places = places.filter(|place| place.abs() < 1e100).map(|place| [place; 2]);
        let [mut low, mut high] = places
            .reduce(|[low, high], [place, _]| [place.min(low), place.max(high)])
            .unwrap_or([0.0; 2]);
        if is_log {
            (low, high) = (low.max(high - 6.0).floor(), high + 0.1);
        } else {
            let pad = if high - low > 1e-9 * high.abs() {
                0.03 * (high - low)
            } else {
                high.abs().max(1.0) / 2.0
            };
            (low, high) = (if low == 0.0 && !axis.floats { low } else { low - pad }, high + pad);
        }
        let round = RangedCoordf64::from(low..high).key_points(9_usize).into_iter();
        let ticks =
            round.filter(|tick| !(is_log || axis.is_whole) || (tick - tick.round()).abs() < 1e-6);
        let text = |tick: f64| {
            significant(
                if is_log {
                    10_f64.powf(tick)
                } else if tick.abs() < 1e-9 * (high - low) {
                    0.0
                } else {
                    tick
                },
                8,
            )
        };
        Self {
            ends: [low, high],
            ticks: ticks.map(|tick| (tick, text(tick))).collect(),
            is_log,
            direction,
        }
    }

    /// What lies beyond an end is drawn at it.
    fn place(&self, value: f64) -> f64 {
        let place = if self.is_log { value.log10() } else { self.direction * value };
        place.max(self.ends[0]).min(self.ends[1])
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, pixels: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(value, pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks
            .iter()
            .map(|&(place, _)| place)
            .filter(|_| !hint.weight().allow_light_points())
            .collect()
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.ends[0]..self.ends[1]
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks
            .iter()
            .find(|(place, _)| place == value)
            .map(|(_, text)| text.clone())
            .unwrap_or_default()
    }
}
