//! The result of an attempt at a proof.

/// Whether a property holds. Giving up is an answer of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict<W> {
    Proved,
    Refuted(W),
    /// A limit was reached first.
    Unknown,
}

impl<W> Verdict<W> {
    /// None if undecided.
    #[doc(hidden)]
    pub fn holds(&self) -> Option<bool> {
        match self {
            Self::Proved => Some(true),
            Self::Refuted(_) => Some(false),
            Self::Unknown => None,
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
