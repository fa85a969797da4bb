//! `--html`, for every command that writes a fault CSV.

use std::path::Path;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::files;
use serde_json::{Value, json};

use super::subject::SubjectArguments;
use super::{Console, Exit, Outcome};
use crate::campaign::ResultPath;
use crate::job::shard::Part;
use crate::report::page::drawing::{Drawing, MOST_NODES};
use crate::report::page::{self, MOST_ROWS, Page, digest};

/// A command that gives each fault a verdict. A campaign's jobs are these.
pub(super) trait Grading {
    fn subject(&self) -> &SubjectArguments;
    fn faults_csv(&mut self) -> &mut Option<ResultPath>;
    fn run(&self, console: &Console) -> Result<Outcome>;

    /// For a command that can be split into shards.
    fn set_part(&mut self, _: Part) {}
}

#[derive(Debug, clap::Args)]
pub(super) struct WithPage<A: clap::Args> {
    /// Write a report as one self-contained web page
    #[arg(
        long,
        value_name = "FILE",
        help_heading = "Results",
        display_order = 900
    )]
    html: Option<ResultPath>,
    #[command(flatten)]
    arguments: A,
}

/// A [`WithPage`] of any command.
pub(super) struct Paged<'a> {
    pub(super) command: &'a mut dyn Grading,
    pub(super) html: Option<ResultPath>,
}

impl<A: clap::Args + Grading> WithPage<A> {
    pub(super) fn paged(&mut self) -> Paged<'_> {
        Paged {
            command: &mut self.arguments,
            html: self.html.clone(),
        }
    }
}

impl Paged<'_> {
    pub(super) fn run(&mut self, console: &Console) -> Result<Outcome> {
        let Some(html) = &self.html else {
            return self.command.run(console);
        };
        super::declare(console, [], [&**html])?;
        let scratch = files::Temporary::folder_in(&std::env::temp_dir())?;
        let faults = self
            .command
            .faults_csv()
            .get_or_insert_with(|| ResultPath(scratch.path().join("faults.csv")));
        let faults = console.result_path(faults);
        if faults.exists() && !faults.is_file() {
            return Err(
                Error::new("with --html, the fault CSV must be an ordinary file").in_file(&faults),
            );
        }
        let outcome = self.command.run(console)?;

        let mut data = json!({});
        if outcome.has_verdicts() {
            let mut notable = Vec::new();
            data = self.prepare(&outcome, &faults, &mut notable)?;
            data["table"] = match data["digest"]["rows"].as_u64() <= Some(MOST_ROWS as u64) {
                true => page::first_rows(&faults, MOST_ROWS)?.into(),
                false => files::text(notable).into(),
            };
        }
        let title = files::stem(&self.command.subject().source.netlist);
        data["name"] = title.as_str().into();
        data["status"] = json!(outcome.exit.status());
        data["result"] = page::abridged(&outcome.json);
        data["text"] = outcome.text.as_str().into();
        data["messages"] = console.messages().into();
        console.create(html)?.finish(|out| {
            let mut page = Page::start(out, &title)?;
            page.add("job-0", &data)?;
            page.finish()
        })?;
        Ok(outcome)
    }

    /// What a page shows of the verdicts in `faults`, but for their table.
    pub(super) fn prepare(
        &self,
        outcome: &Outcome,
        faults: &Path,
        notable: &mut dyn std::io::Write,
    ) -> Result<Value> {
        // Read again, and so without the transistors of --cmos. A pipe cannot be.
        let source = &self.command.subject().source;
        let gates = outcome.json["circuit"]["gates"].as_u64();
        let is_small =
            gates <= Some(MOST_NODES as u64) && source.inputs().iter().all(|path| path.is_file());
        let netlist = is_small
            .then(|| source.load(&Console::new(&())))
            .transpose()?;
        Ok(json!({
            "digest": digest::read(faults, notable)?,
            "drawing": netlist.as_ref().and_then(Drawing::new),
        }))
    }
}

impl Outcome {
    /// Without them, the command has written no fault CSV.
    pub(super) fn has_verdicts(&self) -> bool {
        self.json["faults"].is_object()
    }
}

impl Exit {
    pub(super) fn status(self) -> crate::campaign::record::Status {
        use crate::campaign::record::Status;
        match self {
            Self::Holds => Status::Pass,
            Self::Fails => Status::Fail,
            Self::BadInput => Status::Error,
            Self::Undecided => Status::Undecided,
        }
    }
}
