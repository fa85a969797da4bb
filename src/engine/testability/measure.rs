//! The two ways to weigh a condition on some lines. One set of gate rules serves both.

pub trait Measure: Copy + PartialEq {
    const NEVER: Self;
    const ALWAYS: Self;

    /// The measure of both conditions, which are on different lines.
    fn both(self, other: Self) -> Self;
    /// The measure of either condition, where they exclude each other.
    fn one_of(self, other: Self) -> Self;
    /// The measure of either condition, where they are on different lines and may hold together.
    fn any_of(self, other: Self) -> Self;
    /// A condition that nobody needs to bring about, and that only keeps two cases apart.
    fn incidental(self) -> Self;
}

/// The least effort that makes it hold, as in SCOAP (Goldstein 1979). Sums can double at each
/// level, hence a float.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cost(pub f64);

impl Measure for Cost {
    const NEVER: Self = Self(f64::INFINITY);
    const ALWAYS: Self = Self(0.0);

    fn both(self, other: Self) -> Self {
        // A sum that overflows must not read as impossible.
        Self((self.0 + other.0).min(f64::MAX).max(self.0.max(other.0)))
    }

    fn one_of(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    fn any_of(self, other: Self) -> Self {
        self.one_of(other)
    }

    fn incidental(self) -> Self {
        Self::ALWAYS
    }
}

/// The probability that it holds if all lines are independent, as in COP (Brglez 1984).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Probability(pub f64);

impl Measure for Probability {
    const NEVER: Self = Self(0.0);
    const ALWAYS: Self = Self(1.0);

    fn both(self, other: Self) -> Self {
        Self(self.0 * other.0)
    }

    fn one_of(self, other: Self) -> Self {
        Self((self.0 + other.0).min(1.0))
    }

    fn any_of(self, other: Self) -> Self {
        Self(self.0 + (1.0 - self.0) * other.0)
    }

    fn incidental(self) -> Self {
        self
    }
}
