//! The command's jobs for a program that holds altsim inside it, as the Python module does.
//!
//! A call goes through the command's own parser, so whatever option or kind of `synth` the command
//! gains, that program has too. Nothing here prints.

use std::ffi::OsString;
use std::num::NonZeroU16;
use std::sync::{LazyLock, Mutex};

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result, Spelling};
use altsim_circuit::files;
use altsim_circuit::netlist::Ports;
use altsim_circuit::support::cancel::Cancel;
use altsim_circuit::word::simd::Simd;
use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, FromArgMatches, Parser};

pub use super::keywords::{Function, Keyword, Takes, functions};
use super::{General, JobCommand, Program, Runner};
pub use crate::job::netlist_cache::NetlistCache;
use crate::job::{self, Context, Finished, Job, Remark, Report, VerdictTable};
pub use altsim_circuit::files::InMemory;
pub use altsim_circuit::files::spreadsheet::unguarded;

/// The columns of a fault CSV that hold numbers.
pub const NUMBER_COLUMNS: &[&str] = crate::report::columns::NUMBERS;

/// A job with its options.
#[derive(Debug, Parser)]
#[command(no_binary_name = true)]
pub struct Call {
    #[command(subcommand)]
    job: JobCommand,
    #[command(flatten)]
    general: General,
}

impl Call {
    /// From the words that would follow `altsim`. Errors name options as fields.
    pub fn new(words: Vec<OsString>) -> Result<Self> {
        // Making the parser takes longer than a small job.
        static PARSER: LazyLock<Mutex<clap::Command>> = LazyLock::new(|| Call::command().into());
        let mut parser = PARSER.lock().expect("no thread panicked");
        let matches = parser.try_get_matches_from_mut(words);
        (matches.and_then(|mut matches| Self::from_arg_matches_mut(&mut matches))).map_err(misuse)
    }

    /// How many threads were asked for.
    pub fn threads(&self) -> Option<NonZeroU16> {
        self.general.threads
    }

    /// Does the job on the current rayon pool.
    pub fn run(
        self,
        program: Program,
        cancel: &Cancel,
        cache: Option<&NetlistCache>,
    ) -> Result<Box<dyn Done>> {
        let context = Context::new(cancel).with_cache(cache);
        (Simd::select(self.general.simd).and_then(|_| self.job.run(&context, program)))
            .map_err(|error| error.spelled(Spelling::Field))
    }
}

/// The parser's complaint, without its advice on using the command.
fn misuse(error: clap::Error) -> Error {
    let text = error.render().to_string();
    let complaint = text.split("\n\n").next().unwrap_or_default();
    let mut cause = Vec::from_iter(complaint.lines().map(str::trim)).join(" ");
    let arguments = match error.get(ContextKind::InvalidArg) {
        Some(ContextValue::String(argument)) => std::slice::from_ref(argument),
        Some(ContextValue::Strings(arguments)) => arguments,
        _ => &[],
    };
    // It shows an option as `'--random <N>'`.
    let options = arguments
        .iter()
        .filter_map(|it| Some((it, it.split(' ').next()?)));
    for (shown, option) in options.clone() {
        cause = cause
            .replace(&format!("'{shown}'"), option)
            .replace(shown, option);
    }
    let error = Error::in_options(cause.trim_start_matches("error: ")).spelled(Spelling::Field);
    let first = options.filter_map(|(_, it)| it.strip_prefix("--")).take(1);
    first.fold(error, Error::about)
}

/// A job of any kind that has run to its end.
pub trait Done: Send + Sync {
    /// As the exit status would tell.
    fn holds(&self) -> Answer;

    /// What the command would print.
    fn text(&self) -> String;

    /// What it would print with `--json`.
    fn json(&self) -> Result<String>;

    /// Its notes, warnings and errors.
    fn remarks(&self) -> &[Remark];

    /// Each fault's verdict, if it has graded faults.
    fn verdicts(&self) -> Option<&VerdictTable>;

    /// What `--html` would write.
    fn page(&self) -> Result<String>;

    /// The fault CSV with each name as it is, which no spreadsheet should open.
    fn fault_table(&self) -> Result<Option<Vec<u8>>> {
        let Some(table) = self.verdicts() else {
            return Ok(None);
        };
        let mut out = csv::Writer::from_writer(Vec::new());
        out.write_record(table.titles())?;
        table.for_each_row(|_, cells| out.write_record(cells).expect("it goes to memory"));
        Ok(Some(out.into_inner().map_err(Error::new)?))
    }

    /// The inputs of a vector in order, if it has graded faults.
    fn input_names(&self) -> Option<Vec<String>> {
        let design = self.verdicts()?.design();
        Some(
            Ports::new(&design.netlist, design.rules.scan)
                .drawn()
                .input_names,
        )
    }
}

struct Titled<R> {
    /// That of its page.
    title: String,
    /// The page that the job wrote itself, which a later job may replace.
    own_page: Option<String>,
    finished: Finished<R>,
}

impl<R: Report + Send + Sync> Done for Titled<R> {
    fn holds(&self) -> Answer {
        self.finished.report.holds()
    }

    fn text(&self) -> String {
        self.finished.report.to_string()
    }

    fn json(&self) -> Result<String> {
        serde_json::to_string(&self.finished).map_err(Error::new)
    }

    fn remarks(&self) -> &[Remark] {
        &self.finished.remarks
    }

    fn verdicts(&self) -> Option<&VerdictTable> {
        self.finished.report.verdicts()
    }

    fn page(&self) -> Result<String> {
        if let Some(page) = &self.own_page {
            return Ok(page.clone());
        }
        let (messages, mut page) = (Remark::lines(self.remarks()), Vec::new());
        job::page::write(&self.title, &self.finished.report, &messages, &mut page)?;
        Ok(files::text(page))
    }
}

impl Runner for Context<'_> {
    type Output = Box<dyn Done>;

    fn run(&self, spec: &impl Job) -> Result<Self::Output> {
        let finished = job::run_in(spec, self)?;
        Ok(Box::new(Titled {
            title: spec.files().title(),
            own_page: finished
                .report
                .page_file()
                .map(files::read_text)
                .transpose()?,
            finished,
        }))
    }
}
