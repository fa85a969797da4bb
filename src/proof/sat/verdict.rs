//! The result of an attempt at a proof.

use altsim_circuit::answer::Answer;

/// Whether a property holds. Giving up is an answer of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict<W> {
    Proved,
    Refuted(W),
    /// A limit was reached first.
    Unknown,
}

impl<W> Verdict<W> {
    #[doc(hidden)]
    pub fn holds(&self) -> Answer {
        match self {
            Self::Proved => Answer::Yes,
            Self::Refuted(_) => Answer::No,
            Self::Unknown => Answer::Undecided,
        }
    }

    #[doc(hidden)]
    pub fn map<V>(self, convert: impl FnOnce(W) -> V) -> Verdict<V> {
        match self {
            Self::Proved => Verdict::Proved,
            Self::Refuted(witness) => Verdict::Refuted(convert(witness)),
            Self::Unknown => Verdict::Unknown,
        }
    }

    #[doc(hidden)]
    pub fn witness(&self) -> Option<&W> {
        match self {
            Self::Refuted(witness) => Some(witness),
            _ => None,
        }
    }
}
