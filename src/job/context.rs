//! What a running job knows of its caller: who follows it, and which files it may touch.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Instant;

use altsim_circuit::error::{Error, ErrorKind, Result};
use altsim_circuit::files::{Ledger, OutputFile, spreadsheet};
use altsim_circuit::support::cancel::Cancel;

use super::Files;
use super::checkpoint::Checkpoint;
use super::netlist_cache::NetlistCache;
use super::shard::Part;

/// Follows a job while it runs. A [`Cancel`] is a monitor that only cancels.
pub trait Monitor: Sync {
    /// Is told how far the job has come, as often as that changes.
    fn progress(&self, _progress: Progress) {}

    /// Is told each note and warning at once.
    fn remark(&self, _remark: &Remark) {}

    /// Asked once, at the start, for the flag that cancels the job. A cancelled job soon ends with
    /// [`ErrorKind::Cancelled`], and writes no result. Only a sequential `sim` that has begun to
    /// grade returns its report, marked as [partial](super::sim::Graded::partial).
    fn cancellation(&self) -> Cancel {
        Cancel::default()
    }
}

impl Monitor for () {}

impl Monitor for Cancel {
    fn cancellation(&self) -> Cancel {
        self.clone()
    }
}

/// How far a job has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is counted, in the plural: `vectors`, say.
    pub unit: &'static str,
    /// How many are done.
    pub done: u64,
    /// How many there are, if that is known.
    pub total: Option<u64>,
    /// In a sequential `sim`, how many classes of faults are still followed.
    pub live_faults: Option<u64>,
}

/// How much a [`Remark`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// It tells how the input was understood.
    Note,
    /// The result may not mean what it seems to.
    Warning,
    /// It tells why the job's verdict is a failure.
    Error,
}

/// Something that the user should know beside the result. The command prints it on standard error.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Remark {
    /// How much it matters.
    pub level: Level,
    /// What it says.
    pub message: String,
}

impl Remark {
    /// As the command prints them.
    pub(crate) fn lines(all: &[Self]) -> String {
        all.iter().map(|remark| format!("{remark}\n")).collect()
    }
}

impl Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = match self.level {
            Level::Note => "note",
            Level::Warning => "warning",
            Level::Error => "error",
        };
        write!(f, "{level}: {}", self.message)
    }
}

/// One run of one job.
#[doc(hidden)]
pub struct Context<'a> {
    monitor: &'a dyn Monitor,
    cancel: Cancel,
    started: Instant,
    remarks: Mutex<Vec<Remark>>,
    ledger: Ledger,
    /// In a campaign, all results go into one folder.
    results_folder: Option<PathBuf>,
    part: Part,
    checkpoint: Option<&'a OpenCheckpoint<'a>>,
    cache: Option<&'a NetlistCache>,
}

/// Gives the job's checkpoint. Its stamp names the inputs, so this is called once they are read.
pub(crate) type OpenCheckpoint<'a> = dyn Fn(&Ledger) -> Option<Checkpoint> + Sync + 'a;

impl<'a> Context<'a> {
    pub(crate) fn new(monitor: &'a dyn Monitor) -> Self {
        Self {
            monitor,
            cancel: monitor.cancellation(),
            started: Instant::now(),
            remarks: Mutex::default(),
            ledger: Ledger::default(),
            results_folder: None,
            part: Part::Whole,
            checkpoint: None,
            cache: None,
        }
    }

    pub(crate) fn with_results_in(self, folder: &Path) -> Self {
        Self {
            results_folder: Some(folder.to_owned()),
            ..self
        }
    }

    /// A campaign may split a simulation into shards.
    pub(crate) fn with_part(self, part: Part) -> Self {
        Self { part, ..self }
    }

    pub(crate) fn with_checkpoint(self, open: &'a OpenCheckpoint<'a>) -> Self {
        let checkpoint = Some(open);
        Self { checkpoint, ..self }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn with_cache(self, cache: Option<&'a NetlistCache>) -> Self {
        Self { cache, ..self }
    }

    pub(crate) fn cache(&self) -> Option<&NetlistCache> {
        self.cache
    }

    pub(crate) fn checkpoint(&self) -> Option<Checkpoint> {
        self.checkpoint?(&self.ledger)
    }

    pub(crate) fn part(&self) -> &Part {
        &self.part
    }

    pub(crate) fn started(&self) -> Instant {
        self.started
    }

    pub(crate) fn cancellation(&self) -> &Cancel {
        &self.cancel
    }

    /// Fails if the job is cancelled. A search takes that as a limit and returns what it has, so
    /// call this between a search and the writing of its results.
    pub(crate) fn proceed(&self) -> Result<()> {
        match self.cancel.is_cancelled() {
            true => Err(Error::new("the job was cancelled").of_kind(ErrorKind::Cancelled)),
            false => Ok(()),
        }
    }

    /// Tells the monitor, and [proceeds](Self::proceed).
    pub(crate) fn progress(&self, unit: &'static str, done: u64, total: Option<u64>) -> Result<()> {
        self.show(Progress {
            unit,
            done,
            total,
            live_faults: None,
        });
        self.proceed()
    }

    pub(crate) fn show(&self, progress: Progress) {
        self.monitor.progress(progress);
    }

    pub(crate) fn note(&self, message: impl Display) {
        self.remark(Level::Note, message.to_string());
    }

    pub(crate) fn warn(&self, message: impl Display) {
        self.remark(Level::Warning, message.to_string());
    }

    pub(crate) fn warn_of(&self, warnings: impl IntoIterator<Item: Display>) {
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    pub(crate) fn error(&self, message: impl Display) {
        self.remark(Level::Error, message.to_string());
    }

    fn remark(&self, level: Level, message: String) {
        let remark = Remark { level, message };
        self.monitor.remark(&remark);
        (self.remarks.lock().expect("no thread panicked")).push(remark);
    }

    pub(crate) fn remarks(&self) -> Vec<Remark> {
        self.remarks.lock().expect("no thread panicked").clone()
    }

    /// The remarks as the command prints them.
    pub(crate) fn messages(&self) -> String {
        Remark::lines(&self.remarks())
    }

    pub(crate) fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// Fails if a result would replace an input or another result, or could not be written.
    pub(crate) fn declare(&self, files: &Files) -> Result<()> {
        (files.inputs.iter()).try_for_each(|path| self.ledger.add_input(path))?;
        for path in files.results.iter().map(|path| self.result_path(path)) {
            self.ledger.add_result(&path)?;
            OutputFile::check(&path)?;
        }
        Ok(())
    }

    /// Where to write the result that an option calls `path`.
    pub(crate) fn result_path(&self, path: &Path) -> PathBuf {
        match (&self.results_folder, path.file_name()) {
            (Some(folder), Some(name)) => folder.join(name),
            _ => path.to_owned(),
        }
    }

    /// Begins the result that an option calls `path`.
    pub(crate) fn create(&self, path: &Path) -> Result<OutputFile> {
        self.proceed()?;
        OutputFile::create(&self.result_path(path))
    }

    /// Writes the result that an option calls `path` as a CSV in which no cell is a formula.
    pub(crate) fn write_table(
        &self,
        path: &Path,
        rows: impl IntoIterator<Item: IntoIterator<Item: AsRef<str>>>,
    ) -> Result<()> {
        self.create(path)?.finish(|out| {
            let mut table = spreadsheet::writer(out);
            for row in rows {
                row.into_iter().try_for_each(|cell| match cell.as_ref() {
                    // A don't-care, which is no formula.
                    "-" => table.write_field("-"),
                    text => table.write_field(&*spreadsheet::guarded(text)),
                })?;
                table.write_record(None::<&str>)?;
            }
            Ok(table.flush()?)
        })
    }
}
