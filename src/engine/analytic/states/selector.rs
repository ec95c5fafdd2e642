//! States for a study that judges them itself, at one load.

use girante_model::Scenario;
use girante_model::error::Result;

use super::density::{Density, Dice, Draw, SamplingDensity};
use super::space::Space;
use super::walk::StateListing;
use crate::network::Down;
use crate::sample::Streams;

pub struct Selector<'a>(Space<'a>);

impl<'a> Selector<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        Self(Space::new(scenario))
    }

    fn down(&self, outages: &[(usize, usize)]) -> Down {
        let mut down = Down::default();
        self.0.place(outages, &Down::default(), &mut down);
        down
    }

    /// The batch of random states with this number.
    pub fn sample(&self, number: u32, count: u32) -> Vec<Down> {
        let nominal = Density::nominal(&self.0);
        let mut dice = Dice::new(&self.0);
        let mut draw = Draw::default();
        let sampling = SamplingDensity::new(nominal.clone(), &nominal);
        dice.seed(Streams::new(self.0.scenario.settings.simulation.seed, number));
        let next = |_| {
            dice.throw(&sampling, &mut draw);
            self.down(&draw.outages)
        };
        (0..count).map(next).collect()
    }

    /// Hands on the states of the scenario's enumeration a few at a time, each with its probability, and
    /// with how many there are in all.
    pub fn enumerate(
        &self,
        take: &mut dyn FnMut(Vec<(Down, f64)>, u64) -> Result<()>,
    ) -> Result<()> {
        const AT_ONCE: usize = 2048;
        let walk = StateListing::new(&self.0);
        let count = walk.count(1)?;
        let mut waiting = Vec::new();
        walk.each(&mut |state| {
            waiting.push((self.down(&state.outages), state.probability));
            if waiting.len() == AT_ONCE {
                take(std::mem::take(&mut waiting), count)
            } else {
                Ok(())
            }
        })?;
        take(waiting, count)
    }
}
