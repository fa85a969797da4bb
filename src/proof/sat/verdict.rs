//! The result of an attempt at a proof.

use altsim_circuit::answer::Answer;

/// Whether a property holds. Giving up is an answer of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ProofResult<W> {
    Proved,
    Refuted(W),
    /// A limit was reached first.
    Unknown,
}

impl<W> ProofResult<W> {
    #[doc(hidden)]
    pub fn holds(&self) -> Answer {
        match self {
            Self::Proved => Answer::Yes,
            Self::Refuted(_) => Answer::No,
            Self::Unknown => Answer::Undecided,
        }
    }

    #[doc(hidden)]
    pub fn map<V>(self, convert: impl FnOnce(W) -> V) -> ProofResult<V> {
        match self {
            Self::Proved => ProofResult::Proved,
            Self::Refuted(witness) => ProofResult::Refuted(convert(witness)),
            Self::Unknown => ProofResult::Unknown,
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
