//! Batch runs: a plan of jobs, and a folder of results that are reused by content.
//!
//! A campaign is itself a job: pass its [`Spec`] to [`job::run`](crate::job::run).
//!
//! Each job of the plan becomes one task, or several shards and a join. Every task runs in an
//! `altsim` process of its own, here or under Slurm, and commits its files with a record of what they
//! were made from. Nothing else is state, so a campaign can be killed at any moment.

mod baseline;
mod commands;
mod document;
mod expand;
mod expect;
mod figures;
mod gates;
mod guard;
mod judge;
mod local;
mod options;
mod plan;
mod record;
mod report;
mod results;
mod run;
mod slurm;
mod spec;
mod store;
mod task;
mod union;
// Only the command starts it. Leaving it out would make all that a task does count as dead code.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) mod worker;

pub use baseline::{Change, Changes};
pub use figures::Figures;
pub use judge::JobSummary;
pub use record::Status;
pub use report::{ListedJob, Report, StatusCounts, Summary};
pub use slurm::SlurmSpec;
pub use spec::{ExecutorKind, Share, Spec};

/// The version of the plan's syntax, and of everything that is stored.
const FORMAT: u32 = 1;

/// Results are reused only by the code that made them.
const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("ALTSIM_SOURCE"));

/// The hidden subcommand that runs a task.
pub(crate) const TASK_COMMAND: &str = "campaign-task";
