//! A set of units, as one bit for each rank in the merit order.

use std::array::from_fn;

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, Sub, SubAssign};

/// A position in the merit order, from 0 for the first choice.
pub type Rank = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Set<const W: usize>([u64; W]);

impl<const W: usize> Set<W> {
    pub const EMPTY: Self = Self([0; W]);

    #[inline]
    pub fn from_words(words: [u64; W]) -> Self {
        Self(words)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    #[inline]
    pub fn contains(&self, rank: Rank) -> bool {
        self.0[rank / 64] >> (rank % 64) & 1 == 1
    }

    #[inline]
    pub fn set(&mut self, rank: Rank, present: bool) {
        let (word, bit) = (&mut self.0[rank / 64], rank % 64);
        *word = *word & !(1 << bit) | u64::from(present) << bit;
    }

    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(Rank)) {
        self.find_from(0, |rank| {
            visit(rank);
            false
        });
    }

    /// Visits the members from `first` upward, until `found` says yes.
    #[inline(always)]
    pub fn find_from(&self, first: Rank, mut found: impl FnMut(Rank) -> bool) -> Option<Rank> {
        let mut mask = !0 << (first % 64);
        for i in first / 64..W {
            let mut word = self.0[i] & std::mem::replace(&mut mask, !0);
            while word != 0 {
                let rank = i * 64 + word.trailing_zeros() as Rank;
                if found(rank) {
                    return Some(rank);
                }
                word &= word - 1;
            }
        }
        None
    }

    /// Visits the members downward, until `found` says yes. None has a rank from `cutoff` up.
    #[inline(always)]
    pub fn find_back(&self, cutoff: Rank, mut found: impl FnMut(Rank) -> bool) -> Option<Rank> {
        for i in (0..cutoff.div_ceil(64).min(W)).rev() {
            let mut word = self.0[i];
            while word != 0 {
                let bit = word.ilog2();
                if found(i * 64 + bit as Rank) {
                    return Some(i * 64 + bit as Rank);
                }
                word ^= 1 << bit;
            }
        }
        None
    }
}

/// The sets of all ranks below a cutoff. Each is a window on one of 64 rows of words, which run
/// from all ones, through a word with that many ones, to all zeros.
pub struct Prefixes<const W: usize>(Box<[[[u64; W]; 2]; 64]>);

impl<const W: usize> Prefixes<W> {
    pub fn new() -> Self {
        let row = |ones: u32| [[!0; W], from_fn(|i| if i == 0 { (1 << ones) - 1 } else { 0 })];
        Self((0..64).map(row).collect::<Vec<_>>().try_into().expect("64 rows"))
    }

    #[inline]
    pub fn before(&self, cutoff: Rank) -> Set<W> {
        let window = &self.0[cutoff % 64].as_flattened()[W - (cutoff / 64).min(W)..];
        Set(from_fn(|i| window[i]))
    }
}

impl<const W: usize> FromIterator<Rank> for Set<W> {
    fn from_iter<I: IntoIterator<Item = Rank>>(ranks: I) -> Self {
        let mut set = Self::EMPTY;
        ranks.into_iter().for_each(|rank| set.set(rank, true));
        set
    }
}

macro_rules! word_by_word {
    ($combine:path: $Op:ident $op:ident $(, $Assign:ident $assign:ident)?) => {
        impl<const W: usize> $Op for Set<W> {
            type Output = Self;

            #[inline]
            fn $op(self, other: Self) -> Self {
                Self(from_fn(|i| $combine(self.0[i], other.0[i])))
            }
        }

        $(impl<const W: usize> $Assign for Set<W> {
            #[inline]
            fn $assign(&mut self, other: Self) {
                *self = $Op::$op(*self, other);
            }
        })?
    };
}

word_by_word!(u64::bitand: BitAnd bitand, BitAndAssign bitand_assign);
word_by_word!(u64::bitor: BitOr bitor, BitOrAssign bitor_assign);
word_by_word!(u64::bitxor: BitXor bitxor);
word_by_word!(and_not: Sub sub, SubAssign sub_assign);

#[inline]
fn and_not(a: u64, b: u64) -> u64 {
    a & !b
}
