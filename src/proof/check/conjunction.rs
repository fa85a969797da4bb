//! Whether all of several claims hold, when some may be undecided.

use crate::sat::Verdict;

/// False if one part is, else undecided if one part is.
pub fn all_hold(parts: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let mut all = Some(true);
    for part in parts {
        match part {
            Some(true) => {}
            Some(false) => return part,
            None => all = None,
        }
    }
    all
}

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
