//! Words of 0, 1 and X.

use super::Word;
use crate::value::Value;

/// 512 three-valued signals. Where `unknown` is set, `value` may be anything.
#[derive(Clone, Copy, Debug, Default)]
pub struct Signal {
    pub value: Word,
    pub unknown: Word,
}

impl Signal {
    #[inline(always)]
    pub fn known(value: Word) -> Self {
        Self {
            value,
            unknown: Word::ZERO,
        }
    }

    #[inline(always)]
    pub fn splat(value: Value) -> Self {
        Self {
            value: Word::splat(value == Value::One),
            unknown: Word::splat(value == Value::X),
        }
    }

    /// From the lanes that are surely 1 and those that may be.
    #[inline(always)]
    pub fn between(sure: Word, possible: Word) -> Self {
        Self {
            value: sure,
            unknown: sure ^ possible,
        }
    }

    #[inline(always)]
    pub fn ones(self) -> Word {
        self.value & !self.unknown
    }

    #[inline(always)]
    pub fn zeros(self) -> Word {
        !(self.value | self.unknown)
    }

    #[inline(always)]
    pub fn inverted_if(self, invert: bool) -> Self {
        Self {
            value: self.value ^ Word::splat(invert),
            ..self
        }
    }

    /// Tells the compiler that there is no X, unless there `may_be` one.
    #[inline(always)]
    pub fn with_x(self, may_be: bool) -> Self {
        if may_be {
            self
        } else {
            Self::known(self.value)
        }
    }

    /// The `lanes` of this, and the others of `other`.
    #[inline(always)]
    pub fn within(self, lanes: Word, other: Self) -> Self {
        Self {
            value: lanes.select(self.value, other.value),
            unknown: lanes.select(self.unknown, other.unknown),
        }
    }

    /// Lanes that are known in both and differ.
    #[inline(always)]
    pub fn opposes(self, other: Self) -> Word {
        (self.value ^ other.value) & !(self.unknown | other.unknown)
    }

    /// Lanes that differ as three-valued signals.
    #[inline(always)]
    pub fn differs(self, other: Self) -> Word {
        self.unknown ^ other.unknown | self.opposes(other)
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Value {
        if self.unknown.get(lane) {
            Value::X
        } else {
            self.value.get(lane).into()
        }
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: Value) {
        self.value.set(lane, value == Value::One);
        self.unknown.set(lane, value == Value::X);
    }

    /// See [`Word::delayed`].
    #[inline(always)]
    pub fn delayed(self, before: Value) -> Self {
        Self {
            value: self.value.delayed(before == Value::One),
            unknown: self.unknown.delayed(before == Value::X),
        }
    }

    /// See [`Word::held`].
    #[inline(always)]
    pub fn held(set: Self, keep: Self, before: Value) -> Self {
        Self::between(
            Word::held(set.ones(), keep.ones(), before == Value::One),
            Word::held(!set.zeros(), !keep.zeros(), before != Value::Zero),
        )
    }
}
