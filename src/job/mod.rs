//! Everything that the `altsim` command does, as values.
//!
//! A *spec* says what to do, [`run`] does it, and a *report* says what came of it. Each command has
//! a module with its `Spec` and its `Report`. A spec's fields are the command's options, with `_`
//! for `-`, and its `Default` has their defaults. A report prints as the command's text, and
//! serializes as its JSON.

pub mod atpg;
pub mod check;
pub(crate) mod checkpoint;
mod context;
pub mod convert;
mod design;
pub mod diagnose;
pub mod hazards;
pub mod info;
mod limits;
mod netlist;
pub(crate) mod netlist_cache;
pub(crate) mod page;
pub(crate) mod relations;
mod scan;
pub(crate) mod settings;
pub(crate) mod shard;
pub mod sim;
mod start;
pub(crate) mod stimulus;
pub mod synth;
pub mod system;
pub mod values;
mod verdict_files;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Instant;

use altsim_circuit::answer::Answer;
pub(crate) use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result, Spelling};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use crate::report::ByName;
use crate::report::page::opening::Opening;
pub use crate::report::scan::{Obstacle, Scan, ScanChain};
pub use crate::report::verdict_table::{VerdictRow, VerdictTable};
pub use crate::report::{
    Coverage, ModelCoverage, ModuleCoverage, NDetect, Region, Stopped, Waived,
};
pub use context::{Context, Level, Monitor, Progress, Remark};
pub use design::{DesignSpec, FaultModel, Sites};
pub use limits::LimitSpec;
pub use netlist::NetlistSpec;
pub use relations::Relation;
pub use scan::ScanSpec;
pub use settings::{Setting, from_settings};
pub use stimulus::StimulusSpec;
pub use verdict_files::VerdictFiles;

/// The version of the JSON of every report.
const JSON_FORMAT: u32 = 1;

/// What to do. Pass it to [`run`].
pub trait Job: Default + Serialize + DeserializeOwned {
    /// What comes of it.
    type Report: Report + Send + Sync + 'static;

    /// Which options need or exclude each other.
    fn relations() -> Vec<Relation> {
        Vec::new()
    }

    /// The files that its options name.
    fn files(&self) -> Files;

    /// Where it writes each fault's verdict, if it grades faults.
    fn verdict_files(&self) -> Option<&VerdictFiles> {
        None
    }

    /// The work itself, once the options and the files are checked.
    #[doc(hidden)]
    fn perform(&self, context: &Context) -> Result<Self::Report>;
}

/// What came of a job.
pub trait Report: Display + Serialize {
    /// Whether everything that was asked for holds. The command's exit status says the same.
    fn holds(&self) -> Answer;

    /// Whether the job was cancelled, and this is only what it had found by then.
    fn is_partial(&self) -> bool {
        false
    }

    /// Each fault's verdict, if the job has graded faults.
    fn verdicts(&self) -> Option<&VerdictTable> {
        None
    }

    /// What its page opens with. Without one, that is made from its text.
    #[doc(hidden)]
    fn opening(&self) -> Option<Opening> {
        None
    }

    /// Its page, if the job has written one of its own kind.
    #[doc(hidden)]
    fn page_file(&self) -> Option<&Path> {
        None
    }
}

/// The files that a job reads and writes, apart from those that its inputs include.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Files {
    /// Those that it reads.
    pub inputs: Vec<PathBuf>,
    /// Those that it writes.
    pub results: Vec<PathBuf>,
}

impl Files {
    /// What the job's page is called: after its netlist.
    pub(crate) fn title(&self) -> String {
        (self.inputs.first()).map_or("altsim".into(), |path| altsim_circuit::files::stem(path))
    }

    pub(crate) fn reading(mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        (self.inputs).extend(paths.into_iter().map(|path| path.as_ref().to_owned()));
        self
    }

    pub(crate) fn writing(mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        (self.results).extend(paths.into_iter().map(|path| path.as_ref().to_owned()));
        self
    }
}

/// A job that has run to its end. It serializes as what `--json` prints.
#[derive(Clone, Debug, Serialize)]
pub struct Finished<R> {
    format: u32,
    /// What came of it.
    #[serde(flatten)]
    pub report: R,
    /// Its notes and warnings, in order.
    #[serde(skip)]
    pub remarks: Vec<Remark>,
    /// How long it took.
    pub seconds: f64,
}

impl<R> Finished<R> {
    pub(crate) fn new(report: R, remarks: Vec<Remark>, started: Instant) -> Self {
        Self {
            format: JSON_FORMAT,
            report,
            remarks,
            seconds: started.elapsed().as_secs_f64(),
        }
    }
}

/// Does a job on the current rayon thread pool. `monitor` follows it and may cancel it; `&()` does
/// neither.
///
/// # Errors
///
/// If options contradict each other, an input is bad, a result cannot be written or would replace
/// an input, or the job is cancelled. A property that fails is no error: see [`Report::holds`].
pub fn run<J: Job>(spec: &J, monitor: &dyn Monitor) -> Result<Finished<J::Report>> {
    run_in(spec, &Context::new(monitor)).map_err(|error| error.spelled(Spelling::Field))
}

/// The same, with errors that name options as the command line does.
pub(crate) fn run_in<J: Job>(spec: &J, context: &Context) -> Result<Finished<J::Report>> {
    relations::check(spec)?;
    let files = spec.files();
    for (paths, verb) in [(&files.inputs, "read"), (&files.results, "write")] {
        if paths.iter().any(|path| path.as_os_str().is_empty()) {
            return Err(Error::in_options(format!(
                "the path of a file to {verb} is empty"
            )));
        }
    }
    context.declare(&files)?;
    let report = spec.perform(context)?;
    if let Some(html) = spec.verdict_files().and_then(|files| files.html.as_ref())
        && !context.part().is_shard()
        && !report.is_partial()
    {
        let (title, messages) = (files.title(), context.messages());
        (context.create(html)?).finish(|out| page::write(&title, &report, &messages, out))?;
    }
    Ok(Finished::new(report, context.remarks(), context.started()))
}
