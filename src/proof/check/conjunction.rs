//! Whether all of several claims hold, when some may be undecided.

use crate::sat::ProofResult;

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
