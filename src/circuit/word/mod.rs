//! 512 signals side by side.
//!
//! Lane `i` of a [`Word`] is bit `i % 64` of its part `i / 64`. Everything here is plain array code
//! that the compiler vectorizes once it is inlined into [`Simd::run`](crate::word::simd::Simd::run),
//! hence `#[inline(always)]` throughout.

mod rails;
mod signal;
pub mod simd;

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign, Not};

pub use rails::{Lanes, Rails};
pub use signal::Signal;

pub const PARTS: usize = 8;
pub const LANES: usize = 64 * PARTS;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct Word(pub [u64; PARTS]);

macro_rules! lanewise {
    ($trait:ident, $method:ident, $assign_trait:ident, $assign:ident) => {
        impl $trait for Word {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_parts(
                    #[inline(always)]
                    |part| self.0[part].$method(other.0[part]),
                )
            }
        }

        impl $assign_trait for Word {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    };
}
lanewise!(BitAnd, bitand, BitAndAssign, bitand_assign);
lanewise!(BitOr, bitor, BitOrAssign, bitor_assign);
lanewise!(BitXor, bitxor, BitXorAssign, bitxor_assign);

impl Not for Word {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self::ONES
    }
}

impl Word {
    pub const ZERO: Self = Self([0; PARTS]);
    pub const ONES: Self = Self([!0; PARTS]);

    #[inline(always)]
    pub fn from_parts(part: impl Fn(usize) -> u64) -> Self {
        Self([
            part(0),
            part(1),
            part(2),
            part(3),
            part(4),
            part(5),
            part(6),
            part(7),
        ])
    }

    /// The same 64 lanes in every part.
    #[inline(always)]
    pub const fn repeat(part: u64) -> Self {
        Self([part; PARTS])
    }

    #[inline(always)]
    pub fn splat(bit: bool) -> Self {
        // A load folds into the next instruction, where a broadcast would not.
        static BOTH: [Word; 2] = [Word::ZERO, Word::ONES];
        BOTH[usize::from(bit)]
    }

    /// The first `count` lanes, over and over. `count` is a power of two up to 64.
    #[inline(always)]
    pub fn repeated(self, count: usize) -> Self {
        let ones = u64::MAX >> (64 - count);
        Self::repeat((self.0[0] & ones) * (u64::MAX / ones))
    }

    /// Lanes `0..count`.
    #[inline(always)]
    pub fn first_lanes(count: usize) -> Self {
        Self::from_parts(
            #[inline(always)]
            |part| match count.saturating_sub(64 * part) {
                bits @ 0..64 => (1 << bits) - 1,
                _ => !0,
            },
        )
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        let [a, b, c, d, e, f, g, h] = self.0;
        a | b | c | d | e | f | g | h != 0
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> bool {
        self.0[lane / 64] >> (lane % 64) & 1 == 1
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, bit: bool) {
        let part = &mut self.0[lane / 64];
        *part = *part & !(1 << (lane % 64)) | u64::from(bit) << (lane % 64);
    }

    #[inline(always)]
    pub fn count(&self) -> u32 {
        self.0.iter().map(|part| part.count_ones()).sum()
    }

    /// The highest lane that is set.
    #[inline(always)]
    pub fn last(&self) -> Option<usize> {
        let part = self.0.iter().rposition(|&part| part != 0)?;
        Some(64 * part + self.0[part].ilog2() as usize)
    }

    /// The lowest.
    #[inline(always)]
    pub fn first(&self) -> Option<usize> {
        let part = self.0.iter().position(|&part| part != 0)?;
        Some(64 * part + self.0[part].trailing_zeros() as usize)
    }

    /// The lanes that are set, ascending.
    pub fn lanes(self) -> impl Iterator<Item = usize> {
        (0..PARTS).flat_map(move |part| set_bits(self.0[part]).map(move |bit| 64 * part + bit))
    }

    /// `if_set` where `self` is 1, else `if_clear`.
    #[inline(always)]
    pub fn select(self, if_set: Self, if_clear: Self) -> Self {
        self & if_set | !self & if_clear
    }

    #[inline(always)]
    pub fn majority(a: Self, b: Self, c: Self) -> Self {
        a & b | c & (a | b)
    }

    /// Moves lanes up by `lanes`. Those that would cross from one part into the next are lost.
    #[inline(always)]
    pub fn moved_up(self, lanes: usize) -> Self {
        let mut moved = Self::ZERO;
        moved.0[lanes / 64..].copy_from_slice(&self.0[..PARTS - lanes / 64]);
        moved.up(lanes as u32 % 64)
    }

    /// The reverse of [`moved_up`](Self::moved_up).
    #[inline(always)]
    pub fn moved_down(self, lanes: usize) -> Self {
        let mut moved = Self::ZERO;
        moved.0[..PARTS - lanes / 64].copy_from_slice(&self.0[lanes / 64..]);
        moved.down(lanes as u32 % 64)
    }

    /// Moves lanes up within each part.
    #[inline(always)]
    pub fn up(self, lanes: u32) -> Self {
        Self::from_parts(
            #[inline(always)]
            |part| self.0[part] << lanes,
        )
    }

    /// Moves lanes down within each part.
    #[inline(always)]
    pub fn down(self, lanes: u32) -> Self {
        Self::from_parts(
            #[inline(always)]
            |part| self.0[part] >> lanes,
        )
    }

    /// Each lane takes the value of the one before it, and lane 0 takes `before`.
    #[inline(always)]
    pub fn delayed(self, before: bool) -> Self {
        let [a, b, c, d, e, f, g, _] = self.0;
        self.up(1) | Self([u64::from(before) << 63, a, b, c, d, e, f, g]).down(63)
    }

    /// Adds part by part.
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self::from_parts(
            #[inline(always)]
            |part| self.0[part].wrapping_add(other.0[part]),
        )
    }

    /// Lane by lane, `set | keep & previous lane`: the carry chain of an addition.
    #[inline(always)]
    pub fn held(set: Self, keep: Self, before: bool) -> Self {
        let passes = set | keep;
        let sum = passes.plus(set);
        // Carries cross one more part each round, and only a part that is all `keep` needs another.
        let mut held = set | passes & !sum;
        loop {
            let next = set | passes & !sum.plus(held.delayed(before) & Self::repeat(1));
            if !(next ^ held).down(63).any() {
                return next;
            }
            held = next;
        }
    }

    /// The word in which each lane is `high` after a 1, and else `low`. Lane 0 is `low`.
    #[inline(always)]
    pub fn recurrence(low: Self, high: Self) -> Self {
        // A lane is `fixed ^ follows & an earlier lane`, and each step looks twice as far back.
        let (mut fixed, mut follows) = (low, low ^ high);
        for distance in [1, 2, 4, 8, 16, 32] {
            fixed ^= follows & fixed.up(distance);
            follows &= !(!follows).up(distance);
        }
        let mut carry = 0;
        for (fixed, follows) in fixed.0.iter_mut().zip(follows.0) {
            *fixed ^= follows & carry;
            carry = (*fixed >> 63).wrapping_neg();
        }
        fixed
    }

    /// Lanes `a0, b0, a1, b1, ...` from one half (0 or 1) of the lanes of `a` and `b`.
    pub fn interleaved(a: Self, b: Self, half: usize) -> Self {
        // Each part takes 32 lanes, and moves them apart in halving steps until they lie on even
        // bits.
        let spread = |word: Self| {
            let mut word = Self::from_parts(|part| {
                word.0[PARTS / 2 * half + part / 2] >> (32 * (part % 2)) & 0xffff_ffff
            });
            for distance in [16, 8, 4, 2, 1] {
                word = (word | word.up(distance)) & Self::repeat(low_runs(distance));
            }
            word
        };
        spread(a) | spread(b).up(1)
    }

    /// The reverse of [`interleaved`](Self::interleaved): lanes `first`, `first + 2`, ... in one
    /// half of the lanes, and 0 in the other.
    pub fn every_other(self, first: usize, half: usize) -> Self {
        let mut word = self.down(first as u32) & Self::repeat(low_runs(1));
        for distance in [1, 2, 4, 8, 16] {
            word = (word | word.down(distance)) & Self::repeat(low_runs(2 * distance));
        }
        Self::from_parts(|part| match part.checked_sub(PARTS / 2 * half) {
            Some(pair) if pair < PARTS / 2 => word.0[2 * pair] | word.0[2 * pair + 1] << 32,
            _ => 0,
        })
    }
}

/// The positions of the bits that are set, ascending.
#[inline]
pub fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// Alternate runs of `length` ones and `length` zeros, ones first. `length` is a power of two.
#[inline(always)]
pub const fn low_runs(length: u32) -> u64 {
    u64::MAX / ((1 << length) + 1)
}

/// Transposes eight 64 by 64 bit matrices at once, one in each part.
#[inline(always)]
pub fn transpose(rows: &mut [Word; 64]) {
    // Swaps the two off-diagonal quarters of every square block of twice `SIZE` rows.
    #[inline(always)]
    fn swap_corners<const SIZE: u32>(rows: &mut [Word; 64]) {
        for block in rows.chunks_exact_mut(2 * SIZE as usize) {
            let (upper, lower) = block.split_at_mut(SIZE as usize);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let (a, b, low) = (*upper, *lower, Word::repeat(low_runs(SIZE)));
                *upper = low.select(a, b.up(SIZE));
                *lower = low.select(a.down(SIZE), b);
            }
        }
    }
    swap_corners::<32>(rows);
    swap_corners::<16>(rows);
    swap_corners::<8>(rows);
    swap_corners::<4>(rows);
    swap_corners::<2>(rows);
    swap_corners::<1>(rows);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_word(random: &mut fastrand::Rng) -> Word {
        Word(std::array::from_fn(|_| random.u64(..)))
    }

    #[test]
    fn held_delayed_and_recurrence_follow_the_lanes() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..200 {
            // Sparse words give runs that cross parts.
            let mut sparse =
                || (0..round % 10).fold(Word::ONES, |word, _| word & random_word(&mut random));
            let (set, keep, before) = (sparse(), !sparse(), round % 3 == 0);
            let held = Word::held(set, keep, before);
            let mut previous = before;
            for lane in 0..LANES {
                assert_eq!(held.delayed(before).get(lane), previous);
                previous = set.get(lane) || keep.get(lane) && previous;
                assert_eq!(held.get(lane), previous);
            }
            let (found, mut previous) = (Word::recurrence(set, keep), false);
            for lane in 0..LANES {
                previous = [set, keep][usize::from(previous)].get(lane);
                assert_eq!(found.get(lane), previous);
            }
        }
    }

    #[test]
    fn interleaved_takes_turns() {
        let mut random = fastrand::Rng::with_seed(2);
        let words = [random_word(&mut random), random_word(&mut random)];
        for step in 0..2 * LANES {
            let mixed = Word::interleaved(words[0], words[1], step / LANES);
            assert_eq!(mixed.get(step % LANES), words[step % 2].get(step / 2));
        }
    }

    #[test]
    fn transpose_swaps_rows_and_columns() {
        let mut random = fastrand::Rng::with_seed(3);
        let rows: [Word; 64] = std::array::from_fn(|_| random_word(&mut random));
        let mut columns = rows;
        transpose(&mut columns);
        for (row, word) in rows.iter().enumerate() {
            for lane in 0..LANES {
                assert_eq!(word.get(lane), columns[lane % 64].get(lane / 64 * 64 + row));
            }
        }
    }
}
