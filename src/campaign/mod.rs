//! Batch runs: a plan of jobs, a folder of results that are reused by content, and executors.
//!
//! A job becomes one [`Task`](task::Task), or several shards and a join. Every task runs in a
//! process of its own, here or under Slurm, and commits its files with a record of what they were
//! made from. Nothing else is state, so a campaign can be killed at any moment.

pub(crate) mod baseline;
mod document;
mod expand;
pub(crate) mod guard;
pub(crate) mod judge;
pub(crate) mod local;
mod options;
pub(crate) mod plan;
pub(crate) mod record;
pub(crate) mod run;
pub(crate) mod slurm;
pub(crate) mod store;
pub(crate) mod task;
pub(crate) mod union;

pub(crate) use options::ResultPath;

/// The version of the plan's syntax, and of everything that is stored.
pub(crate) const FORMAT: u32 = 1;

/// Results are reused only by the code that made them.
pub(crate) const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("ALTSIM_SOURCE"));
