//! One three-valued signal.

use std::fmt;

/// The value of a net.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub enum Value {
    /// Logic 0.
    Zero,
    /// Logic 1.
    One,
    /// Unknown: it may be either.
    X,
}

impl Value {
    /// The value as a Boolean, or `None` for X.
    pub fn known(self) -> Option<bool> {
        match self {
            Self::Zero => Some(false),
            Self::One => Some(true),
            Self::X => None,
        }
    }

    /// Reads `0`, `1`, `X` or `x`.
    #[doc(hidden)]
    pub fn from_byte(byte: u8) -> Option<Self> {
        match byte {
            b'0' => Some(Self::Zero),
            b'1' => Some(Self::One),
            b'X' | b'x' => Some(Self::X),
            _ => None,
        }
    }

    #[doc(hidden)]
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Zero => "0",
            Self::One => "1",
            Self::X => "X",
        }
    }
}

impl From<bool> for Value {
    fn from(bit: bool) -> Self {
        if bit { Self::One } else { Self::Zero }
    }
}

impl std::ops::Not for Value {
    type Output = Self;

    fn not(self) -> Self {
        self.known().map_or(Self::X, |bit| Self::from(!bit))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
