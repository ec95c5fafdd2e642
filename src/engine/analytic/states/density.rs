//! Distributions of states and hours, and how to draw from them.

use std::collections::HashMap;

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
pub struct SamplingDensity {
    density: Density,
    /// By component, the chance of any level but the first.
    chances: Vec<f64>,
    /// Logarithms of ratios to the nominal density: of the intact state, what each level adds, of each band.
    intact: f64,
    level_ratios: Vec<Vec<f64>>,
    band_ratios: Vec<f64>,
    cuts: Option<Cuts>,
}

/// Pairs of components that lose load by themselves; a single one stands twice. One of them is forced out
/// in each draw, as Karp and Luby do.
struct Cuts {
    pairs: Vec<[usize; 2]>,
    /// How often each is chosen.
    shares: Vec<f64>,
    /// That over its probability.
    ratios: HashMap<[usize; 2], f64>,
}

impl SamplingDensity {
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
            cuts: None,
        }
    }

    /// The nominal density, but for one of these cuts. They are sorted, and each has a weight on its probability.
    pub fn with_cuts(nominal: &Density, cuts: &[([usize; 2], f64)]) -> Self {
        let probability = |[a, b]: [usize; 2]| {
            nominal.levels[a][1] * if a == b { 1.0 } else { nominal.levels[b][1] }
        };
        let total: f64 = cuts.iter().map(|&(pair, weight)| weight * probability(pair)).sum();
        let cuts = Cuts {
            pairs: cuts.iter().map(|&(pair, _)| pair).collect(),
            shares: cuts.iter().map(|&(pair, weight)| weight * probability(pair) / total).collect(),
            ratios: cuts.iter().map(|&(pair, weight)| (pair, weight / total)).collect(),
        };
        Self { cuts: Some(cuts), ..Self::new(nominal.clone(), nominal) }
    }

    /// How many times likelier a draw is than under the nominal density.
    pub fn ratio(&self, Draw { outages, band, .. }: &Draw) -> f64 {
        if let Some(Cuts { pairs, ratios, .. }) = &self.cuts {
            let outages =
                &outages[outages.partition_point(|&(position, _)| position < pairs[0][0])..];
            let pairs = outages
                .iter()
                .enumerate()
                .flat_map(|(place, a)| outages[place..].iter().map(|b| [a.0, b.0]));
            return pairs.filter_map(|pair| ratios.get(&pair)).sum();
        }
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

    pub fn throw(&mut self, sampling: &SamplingDensity, draw: &mut Draw) {
        draw.outages.clear();
        for (position, (stream, &chance)) in
            self.streams.iter_mut().zip(&sampling.chances).enumerate()
        {
            let uniform: f64 = stream.random();
            if uniform < chance {
                draw.outages
                    .push((position, 1 + pick(&sampling.density.levels[position][1..], uniform).0));
            }
        }
        if let Some(Cuts { pairs, shares, .. }) = &sampling.cuts {
            draw.outages
                .extend(pairs[pick(shares, self.hours.random()).0].map(|position| (position, 1)));
            draw.outages.sort_unstable();
            draw.outages.dedup();
        }
        let (band, within) = pick(&sampling.density.bands, self.hours.random());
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
