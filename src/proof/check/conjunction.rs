//! Whether all of several claims hold, when some may be undecided.

use crate::sat::Verdict;

/// The first refutation, else unknown if a part is. Parts after a refutation are not evaluated.
pub(super) fn every<W>(parts: impl IntoIterator<Item = Verdict<W>>) -> Verdict<W> {
    let mut all = Verdict::Proved;
    for part in parts {
        match part {
            Verdict::Proved => {}
            Verdict::Unknown => all = Verdict::Unknown,
            Verdict::Refuted(_) => return part,
        }
    }
    all
}
