//! The unit of work that an executor hands to a process.

use std::path::PathBuf;
use std::time::Duration;

use altsim_circuit::error::Result;
use altsim_engine::safety::Ends;
use serde::{Deserialize, Serialize};

use super::commands::Invocation;
use super::record::{self, Record};
use crate::job::Context;
use crate::job::shard::Part;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Action {
    Command {
        invocation: Invocation,
        part: Part,
    },
    /// Each member is a job's name and its folder.
    Union {
        members: Vec<(String, PathBuf)>,
        least: Thresholds,
    },
}

/// The percentages that a merged job must reach.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Thresholds {
    pub(super) coverage: Option<f64>,
    pub(super) diagnostic_coverage: Ends<Option<f64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Task {
    /// For messages.
    pub(super) label: String,
    pub(super) version: String,
    pub(super) key: String,
    pub(super) action: Action,
    /// The folder to run in.
    pub(super) base: PathBuf,
    pub(super) scratch: PathBuf,
    /// Where the result goes.
    pub(super) folder: PathBuf,
    pub(super) timeout: Option<Duration>,
    /// If the plan says.
    pub(super) threads: Option<usize>,
    /// The netlist file's length.
    pub(super) size: u64,
}

/// A hash of a command's options. A join has that of the whole job: the number of shards changes no
/// result.
pub(super) fn key(invocation: &Invocation, part: &Part) -> String {
    let words = invocation.words();
    let key = match part {
        Part::Shard { index, count } => format!("{words:?} {index}/{count}"),
        _ => format!("{words:?}"),
    };
    record::hash(key.as_bytes())
}

/// Takes the position of a task that has ended for good, and its record.
pub(super) type Ended<'a> = &'a mut dyn FnMut(usize, Record) -> Result<()>;

pub(super) trait Executor {
    /// Runs every task. Their folders hold no record before. An error, or a cancellation, stops all.
    fn run(&self, tasks: &[Task], context: &Context, ended: Ended) -> Result<()>;
}
