//! Diagnosis: which faults explain what a bad part gave?
//!
//! A *bit* is one output at one vector. The [`Tester`] tells at which bits a faulty circuit
//! deviates from the good one, and the [`Evidence`] compares that with the part. [`rank`] finds the
//! best single faults without following them all, and [`multiple`] the best sets.

mod applied;
mod confusion;
mod deviation;
pub mod dictionary;
mod evidence;
mod multiple;
mod rank;
pub mod scan;
mod suspects;
mod tester;
#[cfg(test)]
mod tests;

pub use applied::Applied;
pub use confusion::confused_pairs;
pub use evidence::{Evidence, Match};
pub use multiple::Explanation;
pub use rank::RankedGroup;
pub use suspects::Suspects;
pub use tester::Tester;

use altsim_circuit::error::Result;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// How many groups to rank, at least 1.
    pub best: usize,
    /// The most faults in one explanation.
    pub most_faults: usize,
}

impl Options {
    pub const DEFAULT: Self = Self {
        best: 10,
        most_faults: 4,
    };
}

#[derive(Debug, Default)]
pub struct Diagnosis {
    /// Best first: the best few, all that are consistent, and those in `multiple`.
    pub groups: Vec<RankedGroup>,
    /// The best sets found, all with one score, if they do better than any single fault.
    pub multiple: Vec<Explanation>,
}

/// Empty if the part never failed.
pub fn diagnose(
    tester: &Tester,
    suspects: &Suspects,
    evidence: &Evidence,
    options: Options,
) -> Result<Diagnosis> {
    if evidence.failing_bits() == 0 {
        return Ok(Diagnosis::default());
    }
    let mut groups = rank::rank(tester, suspects, evidence, options.best)?;
    tester.proceed()?;
    let mut multiple = Vec::new();
    if !groups.iter().any(|group| group.fit.is_exact()) {
        multiple = multiple::search(tester, suspects, evidence, &groups, options.most_faults)?;
    }
    let mut members: Vec<u32> = (multiple.iter().flat_map(|set| set.classes.clone())).collect();
    members.sort_unstable();
    members.dedup();
    members.retain(|class| !groups.iter().any(|group| group.classes.contains(class)));
    let fits = rank::compare(tester, suspects, evidence, &members)?;
    groups.extend(rank::grouped(members.into_iter().zip(fits)));
    rank::sort(&mut groups);
    Ok(Diagnosis { groups, multiple })
}
