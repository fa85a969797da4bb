//! The unit of work that an executor hands to a process.

use std::path::PathBuf;
use std::time::Duration;

use altsim_circuit::error::Result;
use altsim_engine::safety::Ends;
use serde::{Deserialize, Serialize};

use super::record::Record;
use crate::job::shard::Part;

/// The hidden subcommand that runs a task.
pub(crate) const SUBCOMMAND: &str = "campaign-task";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Action {
    Command {
        words: Vec<String>,
        part: Part,
    },
    /// Each member is a job's name and its fault CSV.
    Union {
        members: Vec<(String, PathBuf)>,
        least: Thresholds,
    },
}

/// The percentages that a merged job must reach.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Thresholds {
    pub(crate) coverage: Option<f64>,
    pub(crate) diagnostic_coverage: Ends<Option<f64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Task {
    /// For messages.
    pub(crate) label: String,
    pub(crate) version: String,
    pub(crate) key: String,
    pub(crate) action: Action,
    /// The folder to run in.
    pub(crate) base: PathBuf,
    pub(crate) scratch: PathBuf,
    /// Where the result goes.
    pub(crate) folder: PathBuf,
    pub(crate) timeout: Option<Duration>,
    /// If the plan says.
    pub(super) threads: Option<usize>,
    /// The netlist file's length.
    pub(super) size: u64,
}

/// What an executor tells while it works.
pub(crate) enum Event<'a> {
    /// The task at this position has ended for good.
    Ended(usize, Record),
    Note(&'a str),
}

pub(crate) trait Executor {
    /// Runs every task. Their folders hold no record before.
    fn run(&self, tasks: &[Task], tell: &mut dyn FnMut(Event)) -> Result<()>;
}
