//! The four-valued Boolean algebra B4 = B2 × B2 (Chen 1992, section 1.2), 64 elements at a time.
//!
//! An element is an ordered pair of bits. Read as (good circuit, faulty circuit), the four are the
//! values of Roth's D-algorithm; read as (before, after), they are low, high, falling and rising.

mod expansion;
mod function;
#[cfg(test)]
mod tests;
mod wave;

use std::ops::{BitAnd, BitOr, BitXor, Not};

#[doc(hidden)]
pub use expansion::MOST_TERMS;
pub use expansion::Sum;
pub use function::Function;
pub(crate) use wave::Wave;

/// 64 elements of B4: lane `i` is the pair of bit `i` of `first` and bit `i` of `second`. The
/// operators `&`, `|`, `^` and `!` work on each half.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct B4 {
    /// The value in the good circuit, or before a change.
    pub first: u64,
    /// The value in the faulty circuit, or after the change.
    pub second: u64,
}

/// The coefficients of a vector form `zero·θ + one·I + star·D + star_bar·D̄`, a bit for each lane.
/// Those of [`B4::components`] are *normalized*: each lane is set in exactly one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Components {
    /// x⁰, the coefficient of θ.
    pub zero: u64,
    /// x¹, the coefficient of I.
    pub one: u64,
    /// x*, the coefficient of D.
    pub star: u64,
    /// x̄*, the coefficient of D̄.
    pub star_bar: u64,
}

impl B4 {
    /// θ = (0, 0) in every lane.
    pub const THETA: Self = Self::new(0, 0);
    /// I = (1, 1) in every lane.
    pub const I: Self = Self::new(!0, !0);
    /// D = (1, 0) in every lane.
    pub const D: Self = Self::new(!0, 0);
    /// D̄ = (0, 1) in every lane.
    pub const D_BAR: Self = Self::new(0, !0);

    /// The pairs of these halves.
    pub const fn new(first: u64, second: u64) -> Self {
        Self { first, second }
    }

    /// B2 inside B4: I where `bits` is set, and θ elsewhere.
    pub const fn steady(bits: u64) -> Self {
        Self::new(bits, bits)
    }

    /// The lanes that hold each of the four elements.
    pub const fn components(self) -> Components {
        let Self { first, second } = self;
        Components {
            zero: !first & !second,
            one: first & second,
            star: first & !second,
            star_bar: !first & second,
        }
    }

    /// The lanes that hold D or D̄.
    pub const fn changes(self) -> u64 {
        self.first ^ self.second
    }
}

/// The value of a vector form, normalized or not.
impl From<Components> for B4 {
    fn from(form: Components) -> Self {
        Self::new(form.one | form.star, form.one | form.star_bar)
    }
}

macro_rules! on_each_half {
    ($trait:ident, $method:ident) => {
        impl $trait for B4 {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self::new(
                    self.first.$method(other.first),
                    self.second.$method(other.second),
                )
            }
        }
    };
}
on_each_half!(BitAnd, bitand);
on_each_half!(BitOr, bitor);
on_each_half!(BitXor, bitxor);

impl Not for B4 {
    type Output = Self;

    fn not(self) -> Self {
        self ^ Self::I
    }
}
