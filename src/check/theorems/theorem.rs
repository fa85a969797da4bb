//! A theorem as its chapter's table states it.

use super::case::{Case, Effort};
use super::conclusion::Conclusion;

pub(crate) struct Theorem {
    pub(crate) id: &'static str,
    /// Author and year.
    pub(crate) credit: &'static str,
    /// What the paper claims, in our words.
    pub(crate) statement: &'static str,
    /// Empty if it needs none.
    pub(crate) correction: &'static str,
    /// The circuits of which the conclusion means anything.
    pub(crate) subject: Premise,
    /// The rest of the hypothesis, as printed.
    pub(crate) printed: &'static [Premise],
    /// What the correction adds to it, or [puts in its place](Self::is_replaced).
    pub(crate) added: &'static [Premise],
    pub(super) conclusion: fn(&Case, Effort) -> Conclusion,
}

pub(crate) struct Premise {
    pub(crate) text: &'static str,
    /// None if undecided. It is asked only when no earlier premise has failed.
    pub(super) is_met: fn(&Case) -> Option<bool>,
}
