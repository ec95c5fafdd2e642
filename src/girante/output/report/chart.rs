//! What a chart shows.

use girante_engine::indices::Estimate;

pub type Colour = [u8; 3];

/// Those of Okabe and Ito, which stay apart for the colour-blind.
const PALETTE: [Colour; 7] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [60, 60, 60],
];

pub struct Chart {
    pub caption: String,
    pub x: Axis,
    pub y: Axis,
    pub layers: Vec<Layer>,
}

#[derive(Default)]
pub struct Axis {
    pub label: String,
    /// Of the places 0, 1, 2 and so on, which run down a vertical axis. Empty for numbers.
    pub names: Vec<String>,
    pub is_log: bool,
    /// Whether its numbers are whole ones.
    pub is_whole: bool,
    /// Whether it may leave out zero.
    pub floats: bool,
}

pub struct Layer {
    /// In the legend, unless it is empty.
    pub name: String,
    pub colour: Colour,
    pub mark: Mark,
}

#[derive(Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    /// Along the axis of numbers; the vertical one, if both are.
    pub interval: [f64; 2],
}

pub enum Mark {
    /// A line, with a band for its intervals.
    Line(Vec<Point>),
    /// Dots, with whiskers for their intervals.
    Dots(Vec<Point>),
    /// Two opposite corners of each, and its opacity.
    Boxes(Vec<([[f64; 2]; 2], f64)>),
    /// A dashed line across the chart, at this place on the axis of numbers.
    Level(f64),
}

impl Mark {
    /// A line that holds each value for the hour that it begins.
    pub fn hourly_steps(values: &[(f64, f64)]) -> Self {
        let step =
            |&(hour, value): &(f64, f64)| [hour, hour + 1.0].map(|time| Point::plain(time, value));
        Self::Line(values.iter().flat_map(step).collect())
    }
}

impl Point {
    pub fn plain(x: f64, y: f64) -> Self {
        Self { x, y, interval: [y; 2] }
    }

    /// An index with no events is drawn as a bare zero, as its bound would dwarf all else.
    pub fn of(x: f64, estimate: &Estimate) -> Self {
        let [low, high] =
            if estimate.upper_bound.is_some() { [0.0; 2] } else { estimate.interval() };
        Self {
            x,
            y: estimate.mean,
            interval: [if estimate.mean >= 0.0 { low.max(0.0) } else { low }, high],
        }
    }

    /// For a chart whose names run down the side.
    pub fn in_row(row: f64, estimate: &Estimate) -> Self {
        Self { x: estimate.mean, y: row, ..Self::of(0.0, estimate) }
    }
}

impl Axis {
    pub fn numbers(label: &str) -> Self {
        Self { label: label.to_owned(), ..Self::default() }
    }

    /// An axis of whole numbers, such as weeks or years.
    pub fn counts(label: &str) -> Self {
        Self { is_whole: true, ..Self::numbers(label).floating() }
    }

    pub fn names(names: Vec<String>) -> Self {
        Self { names, ..Self::default() }
    }

    pub fn floating(self) -> Self {
        Self { floats: true, ..self }
    }

    pub fn log(self) -> Self {
        Self { is_log: true, ..self.floating() }
    }
}

impl Chart {
    pub fn new(caption: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { caption: caption.into(), x, y, layers: Vec::new() }
    }

    /// Layers with one `colour` belong together.
    pub fn add(&mut self, name: &str, colour: usize, mark: Mark) {
        self.add_shaded(name, colour, 0, mark);
    }

    /// For a chart with more layers than colours. Each `shade` is half as far from white as the last.
    pub fn add_shaded(&mut self, name: &str, colour: usize, shade: usize, mark: Mark) {
        let paler = |part: u8| u8::MAX - ((u8::MAX - part) >> (shade % 3));
        let colour = PALETTE[colour % PALETTE.len()].map(paler);
        self.layers.push(Layer { name: name.to_owned(), colour, mark });
    }

    /// A limit, in the darkest colour.
    pub fn add_level(&mut self, name: &str, value: f64) {
        self.add(name, PALETTE.len() - 1, Mark::Level(value));
    }

    /// A bar with whiskers in each named row. Of `count` such layers, this is the one at `position`.
    pub fn add_bars(
        &mut self,
        name: &str,
        [position, count]: [usize; 2],
        values: &[Option<Estimate>],
    ) {
        let width = 0.8 / count as f64;
        let points = values.iter().zip(0..).filter_map(|(value, row)| {
            Some(Point::in_row(
                f64::from(row) - 0.4 + width * (position as f64 + 0.5),
                value.as_ref()?,
            ))
        });
        let bars = points
            .clone()
            .map(|Point { x, y, .. }| ([[0.0, y - 0.45 * width], [x, y + 0.45 * width]], 0.5));
        self.add(name, position, Mark::Boxes(bars.collect()));
        self.add("", position, Mark::Dots(points.collect()));
    }

    /// Each name with its colour, as in CSS.
    pub fn legend(&self) -> Vec<(&str, String)> {
        let named = self.layers.iter().filter(|layer| !layer.name.is_empty());
        named
            .map(|Layer { name, colour: [red, green, blue], .. }| {
                (name.as_str(), format!("rgb({red}, {green}, {blue})"))
            })
            .collect()
    }
}
