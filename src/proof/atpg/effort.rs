//! How much work goes into making a test set short.

use crate::effort::Effort;

/// Work is counted in the steps of the structural search, so that results can be repeated.
#[derive(Clone, Copy, Debug)]
pub(super) struct CompactionEffort {
    /// Whether a hard fault goes without a search of its own, which ranks it, if it need not have one.
    pub(super) skips_searches: bool,
    /// Conflicts allowed for fitting one more fault into a step.
    pub(super) conflicts: u32,
    /// The work, for each gate, that a new step may waste on faults that do not fit.
    pub(super) waste: u64,
    /// The same for a vector that is rebuilt.
    pub(super) refinement_waste: u64,
    /// The work for rebuilding vectors, in all.
    pub(super) refinement: u64,
    /// Rebuilding stops after this many sweeps without a gain.
    pub(super) patience: u32,
    /// Whether a rebuilt vector may detect its faults along other paths.
    pub(super) is_flexible: bool,
    /// The faults that may fail to fit into a step that the SAT solver writes.
    pub(super) failures: u32,
}

impl Effort {
    /// Low fills each vector with many faults and drops the vectors that are not needed. The others
    /// also move faults between vectors until some have none left.
    pub(super) fn compaction(self) -> CompactionEffort {
        match self {
            Self::Low => CompactionEffort {
                skips_searches: true,
                conflicts: 3,
                waste: 2,
                refinement_waste: 0,
                refinement: 0,
                patience: 0,
                is_flexible: false,
                failures: 2,
            },
            Self::Normal => CompactionEffort {
                skips_searches: false,
                conflicts: 10,
                waste: 20,
                refinement_waste: 10,
                refinement: 60 << 20,
                patience: 10,
                is_flexible: true,
                failures: 8,
            },
            Self::High => CompactionEffort {
                skips_searches: false,
                conflicts: 10,
                waste: 20,
                refinement_waste: 10,
                refinement: 300 << 20,
                patience: 100,
                is_flexible: true,
                failures: 32,
            },
        }
    }
}
