//! Follows a simulation: it shows the progress, keeps a checkpoint, and stops when cancelled.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use altsim_circuit::error::Result;
use altsim_circuit::vectors::Block;
use altsim_engine::sim::sequential::MachineStates;
use altsim_engine::sim::{GradingProgress, Supervisor};

use crate::job::checkpoint::Checkpoint;
use crate::job::{Context, Progress};

pub(super) struct Tracker<'a> {
    context: &'a Context<'a>,
    checkpoint: Mutex<Option<Checkpoint>>,
    /// Whether the engine reports how far the faults have come. Until it does, the progress shown
    /// is that of the fault-free circuit.
    has_progress: AtomicBool,
}

impl<'a> Tracker<'a> {
    pub(super) fn new(context: &'a Context) -> Self {
        Self {
            context,
            checkpoint: Mutex::default(),
            has_progress: AtomicBool::new(false),
        }
    }

    /// Call this when the fault-free circuit has taken a block.
    pub(super) fn passed(&self, block: &Block, total: Option<u64>) -> Result<()> {
        match self.has_progress.load(Ordering::Relaxed) {
            true => Ok(()),
            false => (self.context).progress("vectors", block.first + block.len as u64, total),
        }
    }
}

impl Supervisor for Tracker<'_> {
    fn resume(&self) -> Option<MachineStates> {
        let mut checkpoint = self.checkpoint.lock().expect("no thread panicked");
        *checkpoint = self.context.checkpoint();
        checkpoint.as_ref()?.read()
    }

    fn proceed(&self) -> Result<()> {
        self.context.proceed()
    }

    fn graded(&self, progress: GradingProgress) -> Result<bool> {
        self.has_progress.store(true, Ordering::Relaxed);
        self.context.show(Progress {
            unit: "vectors",
            done: progress.vectors,
            total: progress.total,
            live_faults: Some(progress.live as u64),
        });
        let mut checkpoint = self.checkpoint.lock().expect("no thread panicked");
        if let Some((checkpoint, states)) = checkpoint.as_mut().zip(progress.states) {
            checkpoint.write_if_due(states)?;
        }
        Ok(self.context.proceed().is_ok())
    }
}
