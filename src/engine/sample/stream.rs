//! Random streams, keyed by seed, year, component and purpose.
//!
//! No stream depends on another, so neither the thread count nor the rest of the fleet can change
//! what a component does in a year. The warm-up is drawn backward from hour 0 on streams of its
//! own, so its length does not change the year either.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use sha2::{Digest, Sha256};

pub type Stream = Xoshiro256PlusPlus;

/// The hash of an id.
#[derive(Clone, Copy)]
pub struct Component(u64);

impl Component {
    pub const SYSTEM: Self = Self(0);

    pub fn new(id: &str) -> Self {
        Self(Sha256::digest(id).iter().take(8).fold(0, |key, &byte| key << 8 | u64::from(byte)))
    }
}

/// The values are part of every seeded result: add to them, never renumber them.
#[derive(Clone, Copy)]
pub enum Purpose {
    UnitOutages = 1,
    Turbines = 2,
    Series = 3,
    LoadLevel = 4,
    LoadError = 5,
    WindError = 6,
    BranchOutages = 7,
    CommonMode = 8,
    StoreOutages = 9,
    Starts = 10,
    UnitStates = 11,
    BranchStates = 12,
    CommonModeStates = 13,
    Hours = 14,
    Steps = 15,
    SeriesRound = 16,
}

/// The streams of one year.
#[derive(Clone, Copy)]
pub struct Streams(u64);

impl Streams {
    pub fn new(seed: u64, year: u32) -> Self {
        Self(absorb(absorb(0, seed), year.into()))
    }

    /// The stream for the time from hour 0 onward.
    #[inline]
    pub fn get(self, component: Component, purpose: Purpose) -> Stream {
        self.keyed(component, 2 * purpose as u64)
    }

    /// For what happens at one instant, whatever has happened before.
    pub fn at(self, time: i64, component: Component, purpose: Purpose) -> Stream {
        Self(absorb(self.0, time as u64)).get(component, purpose)
    }

    /// The stream for the time from hour 0 back into the warm-up.
    pub fn backward(self, component: Component, purpose: Purpose) -> Stream {
        self.keyed(component, 2 * purpose as u64 + 1)
    }

    #[inline]
    fn keyed(self, component: Component, purpose: u64) -> Stream {
        Stream::seed_from_u64(absorb(absorb(self.0, component.0), purpose))
    }
}

/// Mixes a word into a key, with the constants of SplitMix64.
#[inline]
fn absorb(key: u64, word: u64) -> u64 {
    let mut z = (key ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}
