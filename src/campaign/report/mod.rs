//! The reports of a campaign. None but `timings.csv` holds a time, so equal results give equal files.

mod html;
mod junit;
mod markdown;
mod summary;
mod tables;

use std::fmt;
use std::path::{Path, PathBuf};

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Result, counted};
use altsim_circuit::support::text::aligned;
use serde::Serialize;

use super::plan::PlannedJob;
use super::record::Status;
use super::results;
use super::store::{self, Store};
pub use summary::{StatusCounts, Summary};

/// What came of a campaign.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Report {
    /// All jobs have ended, and the reports are written.
    #[non_exhaustive]
    Whole {
        /// What became of them.
        #[serde(flatten)]
        summary: Summary,
        /// How many had to be run.
        ran: usize,
        /// How many had a result already.
        reused: usize,
        /// The path of `index.html`.
        #[serde(skip)]
        page: PathBuf,
    },
    /// With `shard`.
    #[non_exhaustive]
    Share {
        /// Which share it is, as `I/N`.
        #[serde(skip)]
        share: String,
        /// How many tasks it has.
        tasks: usize,
        /// How many had to be run.
        ran: usize,
        /// How many had a result already.
        reused: usize,
        /// How many ended in an error or a timeout.
        errors: usize,
    },
    /// With `list`.
    #[non_exhaustive]
    List {
        /// The plan's jobs.
        jobs: Vec<ListedJob>,
    },
}

/// A job that a plan stands for.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ListedJob {
    /// Its name.
    #[serde(rename = "job")]
    pub name: String,
    /// The name of its folder in the campaign's.
    pub folder: String,
    /// The shell command that does the same in the plan's folder; none for a merged job.
    pub command_line: Option<String>,
}

impl ListedJob {
    pub(super) fn new(job: &PlannedJob) -> Self {
        Self {
            name: job.name.clone(),
            folder: job.folder.clone(),
            command_line: job.command_line(),
        }
    }
}

impl crate::job::Report for Report {
    fn holds(&self) -> Answer {
        match self {
            Self::Whole { summary, .. } if summary.status == Status::Undecided => Answer::Undecided,
            Self::Whole { summary, .. } => (summary.status == Status::Pass).into(),
            Self::Share { errors, .. } => (*errors == 0).into(),
            Self::List { .. } => Answer::Yes,
        }
    }

    fn page_file(&self) -> Option<&Path> {
        match self {
            Self::Whole { page, .. } => Some(page),
            _ => None,
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole {
                summary,
                ran,
                reused,
                page,
            } => {
                writeln!(
                    f,
                    "{summary}{ran} run, {reused} reused; see {}",
                    page.display()
                )
            }
            Self::Share {
                share,
                tasks,
                ran,
                reused,
                ..
            } => {
                let tasks = counted(tasks, "task");
                writeln!(f, "share {share}: {tasks}, {ran} run, {reused} reused")
            }
            Self::List { jobs } => {
                let row = |job: &ListedJob| {
                    let line = job.command_line.as_deref().unwrap_or("(merged coverage)");
                    vec![job.name.clone(), line.to_owned()]
                };
                f.write_str(&aligned(&Vec::from_iter(jobs.iter().map(row)), 2))
            }
        }
    }
}

impl Summary {
    /// The JSON comes last: it marks the folder as that of a finished campaign.
    pub(super) fn write(&self, store: &Store) -> Result<()> {
        store.write_report(store::SUMMARY_CSV, |out| tables::write_summary(self, out))?;
        store.write_report(store::TIMINGS, |out| tables::write_timings(self, out))?;
        if self.dropped_jobs.is_some() {
            store.write_report(store::CHANGES, |out| tables::write_changes(self, out))?;
        }
        store.write_report(store::JUNIT, |out| junit::write(self, out))?;
        store.write_report(store::MARKDOWN, |out| markdown::write(self, out))?;
        store.write_report(store::PAGE, |out| html::write(self, out))?;
        store.write_report(store::SUMMARY_JSON, |out| results::write_json(self, out))
    }
}
