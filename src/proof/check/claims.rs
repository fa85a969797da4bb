//! Makes and combines claims that may be proved, refuted or undecided.

use crate::sat::{ProofResult, Satisfiability};

/// The claim that a formula has no solution. After a refutation the formula still holds that
/// solution, from which [`ProofResult::map`] can make the witness.
pub(super) fn impossible(answer: Satisfiability) -> ProofResult<()> {
    match answer {
        Satisfiability::Unsat => ProofResult::Proved,
        Satisfiability::Sat => ProofResult::Refuted(()),
        Satisfiability::Unknown => ProofResult::Unknown,
    }
}

/// The claim that `claim` is false.
pub(super) fn negated<W>(claim: ProofResult<W>) -> ProofResult<()> {
    match claim {
        ProofResult::Proved => ProofResult::Refuted(()),
        ProofResult::Refuted(_) => ProofResult::Proved,
        ProofResult::Unknown => ProofResult::Unknown,
    }
}

/// The first refutation, else unknown if a part is. Parts after a refutation are not evaluated.
pub(super) fn every<W>(parts: impl IntoIterator<Item = ProofResult<W>>) -> ProofResult<W> {
    let mut all = ProofResult::Proved;
    for part in parts {
        match part {
            ProofResult::Proved => {}
            ProofResult::Unknown => all = ProofResult::Unknown,
            ProofResult::Refuted(_) => return part,
        }
    }
    all
}
