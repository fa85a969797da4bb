//! A theorem as its chapter's table states it.

use altsim_circuit::answer::Answer;

use super::case::{Effort, TheoremContext};
use super::conclusion::Conclusion;

pub struct Theorem {
    pub id: &'static str,
    /// Author and year.
    pub credit: &'static str,
    /// What the paper claims, in our words.
    pub statement: &'static str,
    /// Empty if it needs none.
    pub correction: &'static str,
    /// The circuits of which the conclusion means anything.
    pub subject: Premise,
    /// The rest of the hypothesis, as printed.
    pub printed: &'static [Premise],
    /// What the correction adds to it, or [puts in its place](Self::is_replaced).
    pub added: &'static [Premise],
    pub(super) conclusion: fn(&TheoremContext, Effort) -> Conclusion,
}

pub struct Premise {
    pub text: &'static str,
    /// It is asked only when no earlier premise has failed.
    pub(super) is_met: fn(&TheoremContext) -> Answer,
}
