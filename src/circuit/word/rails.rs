//! Three-valued lanes as two rails, in words of either width.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use super::{PARTS, Word};

/// A whole [`Word`], or its first part.
pub trait Lanes:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self> + Not<Output = Self>
{
    const ZERO: Self;
    fn splat(bit: bool) -> Self;
    fn only(lane: usize) -> Self;
    fn load(word: &Word) -> Self;
    fn store(self, word: &mut Word);
    fn any(self) -> bool;
}

impl Lanes for u64 {
    const ZERO: Self = 0;

    #[inline(always)]
    fn splat(bit: bool) -> Self {
        Self::from(bit).wrapping_neg()
    }

    #[inline(always)]
    fn only(lane: usize) -> Self {
        1 << (lane % 64)
    }

    #[inline(always)]
    fn load(word: &Word) -> Self {
        word.0[0]
    }

    #[inline(always)]
    fn store(self, word: &mut Word) {
        word.0[0] = self;
    }

    #[inline(always)]
    fn any(self) -> bool {
        self != 0
    }
}

impl Lanes for Word {
    const ZERO: Self = Word::ZERO;

    #[inline(always)]
    fn splat(bit: bool) -> Self {
        Word::splat(bit)
    }

    #[inline(always)]
    fn only(lane: usize) -> Self {
        static WHOLE_PART: [Word; PARTS] = {
            let (mut words, mut part) = ([Word::ZERO; PARTS], 0);
            while part < PARTS {
                words[part].0[part] = !0;
                part += 1;
            }
            words
        };
        WHOLE_PART[lane / 64 % PARTS] & Word::repeat(u64::only(lane))
    }

    #[inline(always)]
    fn load(word: &Word) -> Self {
        *word
    }

    #[inline(always)]
    fn store(self, word: &mut Word) {
        *word = self;
    }

    #[inline(always)]
    fn any(self) -> bool {
        Word::any(self)
    }
}

/// The lanes that are 1 and those that are 0. An inversion swaps them, and so costs nothing.
#[derive(Clone, Copy)]
pub struct Rails<W> {
    pub one: W,
    pub zero: W,
}

impl<W: Lanes> Rails<W> {
    pub const X: Self = Self {
        one: W::ZERO,
        zero: W::ZERO,
    };

    #[inline(always)]
    pub fn known(one: W) -> Self {
        Self { one, zero: !one }
    }

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self {
            one: self.one & other.one,
            zero: self.zero | other.zero,
        }
    }
}
