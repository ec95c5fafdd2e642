//! Distributions of states and hours, and how to draw from them.

use rand::RngExt;

use super::space::{Outages, Space};
use crate::sample::{Component, Purpose, Stream, Streams};

/// The hours are ranked by their margin, the tightest first, and cut into bands that grow geometrically.
pub const BANDS: usize = 16;

/// The share of the hours that lies before a band.
fn edge(band: usize) -> f64 {
    (libm::exp2(0.75 * band as f64) - 1.0) / (libm::exp2(0.75 * BANDS as f64) - 1.0)
}

/// Components and hours are independent of each other.
#[derive(Clone)]
pub struct Density {
    /// By component and level.
    pub levels: Vec<Vec<f64>>,
    pub bands: Vec<f64>,
}

impl Density {
    pub fn nominal(space: &Space<'_>) -> Self {
        Self {
            levels: space
                .components
                .iter()
                .map(|one| one.levels.iter().map(|level| level.probability).collect())
                .collect(),
            bands: (0..BANDS).map(|band| edge(band + 1) - edge(band)).collect(),
        }
    }
}

/// A density, made ready to draw from and to weigh with.
pub struct Tilt {
    density: Density,
    /// By component, the chance of any level but the first.
    chances: Vec<f64>,
    /// Logarithms of ratios to the nominal density: of the intact state, what each level adds, of each band.
    intact: f64,
    level_ratios: Vec<Vec<f64>>,
    band_ratios: Vec<f64>,
}

impl Tilt {
    pub fn new(density: Density, nominal: &Density) -> Self {
        let ratios = |own: &Vec<f64>, nominal: &Vec<f64>| {
            Vec::from_iter(own.iter().zip(nominal).map(|(own, nominal)| libm::log(own / nominal)))
        };
        let mut level_ratios: Vec<Vec<f64>> = density
            .levels
            .iter()
            .zip(&nominal.levels)
            .map(|(own, nominal)| ratios(own, nominal))
            .collect();
        let mut intact = 0.0;
        for ratios in &mut level_ratios {
            let first = ratios[0];
            intact += first;
            ratios.iter_mut().for_each(|ratio| *ratio -= first);
        }
        Self {
            chances: density.levels.iter().map(|levels| levels[1..].iter().sum()).collect(),
            band_ratios: ratios(&density.bands, &nominal.bands),
            density,
            intact,
            level_ratios,
        }
    }

    /// How many times likelier a draw is than under the nominal density.
    pub fn ratio(&self, Draw { outages, band, .. }: &Draw) -> f64 {
        libm::exp(
            self.intact
                + self.band_ratios[*band]
                + outages
                    .iter()
                    .map(|&(position, level)| self.level_ratios[position][level])
                    .sum::<f64>(),
        )
    }
}

#[derive(Clone, Default)]
pub struct Draw {
    pub outages: Outages,
    pub band: usize,
    /// The share of the hours that rank before the one that is drawn.
    pub rank: f64,
}

/// Each component has its own stream, so that scenarios share the states of what they have in common.
pub struct Dice {
    keys: Vec<(Component, Purpose)>,
    streams: Vec<Stream>,
    pub hours: Stream,
}

impl Dice {
    pub fn new(space: &Space<'_>) -> Self {
        let keys = space
            .components
            .iter()
            .map(|one| space.identity(one.member))
            .map(|(_, id, purpose)| (Component::new(id), purpose));
        Self {
            keys: keys.collect(),
            streams: Vec::new(),
            hours: Streams::new(0, 0).get(Component::SYSTEM, Purpose::Hours),
        }
    }

    pub fn seed(&mut self, streams: Streams) {
        self.streams.clear();
        self.streams
            .extend(self.keys.iter().map(|&(component, purpose)| streams.get(component, purpose)));
        self.hours = streams.get(Component::SYSTEM, Purpose::Hours);
    }

    pub fn throw(&mut self, tilt: &Tilt, draw: &mut Draw) {
        draw.outages.clear();
        for (position, (stream, &chance)) in self.streams.iter_mut().zip(&tilt.chances).enumerate()
        {
            let uniform: f64 = stream.random();
            if uniform < chance {
                draw.outages
                    .push((position, 1 + pick(&tilt.density.levels[position][1..], uniform).0));
            }
        }
        let (band, within) = pick(&tilt.density.bands, self.hours.random());
        (draw.band, draw.rank) = (band, EDGES[band] + within * (EDGES[band + 1] - EDGES[band]));
    }
}

static EDGES: std::sync::LazyLock<[f64; BANDS + 1]> =
    std::sync::LazyLock::new(|| std::array::from_fn(edge));

/// The position of the weight that a number falls into when they are laid end to end, and how far into it.
pub fn pick(weights: &[f64], mut number: f64) -> (usize, f64) {
    let mut chosen = (0, 0.0);
    for (position, &weight) in weights.iter().enumerate().filter(|&(_, &weight)| weight > 0.0) {
        chosen = (position, number);
        number -= weight;
        if number < 0.0 {
            break;
        }
    }
    (chosen.0, (chosen.1 / weights[chosen.0]).min(1.0))
}
