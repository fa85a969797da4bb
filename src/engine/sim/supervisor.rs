//! How a caller follows, stops and resumes a long run of the sequential engine.

use altsim_circuit::error::Result;

use super::sequential::MachineStates;

/// How far the faulty machines have come.
#[derive(Clone, Copy)]
pub struct GradingProgress<'a> {
    pub vectors: u64,
    pub total: Option<u64>,
    pub live: usize,
    /// What the same run could be resumed from. Machines that go by rounds start again.
    pub states: Option<&'a MachineStates>,
}

/// `()` is one that lets every run go to its end.
pub trait Supervisor: Sync {
    /// The [`GradingProgress::states`] of an earlier run with the same inputs and options.
    fn resume(&self) -> Option<MachineStates> {
        None
    }

    /// Is asked during work that grades no fault, and may end the run with an error.
    fn proceed(&self) -> Result<()> {
        Ok(())
    }

    /// Whether to go on. If not, the run ends with what it has, as a partial one.
    fn graded(&self, _progress: GradingProgress) -> Result<bool> {
        Ok(true)
    }
}

impl Supervisor for () {}
