//! The commands that a plan's jobs may run.

use std::sync::LazyLock;

use altsim_circuit::error::{Error, Result};
use serde::{Deserialize, Serialize};

use super::record::Status;
use super::results;
use crate::job::values::{INSTRUCTION_SETS, value_of};
use crate::job::{self, Context, Files, Job, Relation, Setting, atpg, check, relations, sim};

/// Options by name.
pub(super) type Settings = [(String, Setting)];

/// An option of `altsim` itself. So every job may have it, even if its spec has no use for it.
pub(super) const SIMD: &str = "simd";

/// In the order of the command line.
const POSITIONAL: [&str; 2] = ["netlist", "sources"];

pub(super) struct Command {
    pub(super) name: &'static str,
    pub(super) options: Vec<String>,
    pub(super) relations: Vec<Relation>,
    /// Checks the options, and gives the files that they name.
    pub(super) files: fn(&Settings) -> Result<Files>,
    /// Runs the job, and writes all that a campaign keeps of it.
    pub(super) run: fn(&Settings, &Context) -> Result<Status>,
}

pub(super) static COMMANDS: LazyLock<[Command; 3]> = LazyLock::new(|| {
    [
        Command::of::<sim::Spec>("sim"),
        Command::of::<check::Spec>("check"),
        Command::of::<atpg::Spec>("atpg"),
    ]
});

impl Command {
    fn of<J: Job>(name: &'static str) -> Self {
        let mut options = job::settings::option_names::<J>();
        options.retain(|option| option != SIMD);
        options.push(SIMD.into());
        Self {
            name,
            options,
            relations: J::relations(),
            files: |settings| {
                let spec = spec::<J>(settings)?;
                relations::check(&spec).map(|()| spec.files())
            },
            run: |settings, context| {
                let spec = spec::<J>(settings)?;
                let report = job::run_in(&spec, context)?.report;
                results::write_report(&report, context)?;
                if let Some(table) = job::Report::verdicts(&report) {
                    results::write_verdicts(table, &spec.files(), context)?;
                }
                let page = job::page::content(&report, &report.to_string(), &context.messages());
                results::write_page(&page, context)?;
                Ok(job::Report::holds(&report).into())
            },
        }
    }

    pub(super) fn named(name: &str) -> Option<&'static Self> {
        COMMANDS.iter().find(|command| command.name == name)
    }

    pub(super) fn has(&self, option: &str) -> bool {
        self.options.iter().any(|own| own == option)
    }
}

fn spec<J: Job>(settings: &Settings) -> Result<J> {
    let mut settings = settings.to_vec();
    if let Some(position) = settings.iter().position(|(option, _)| option == SIMD)
        && !job::settings::option_names::<J>().contains(&SIMD.into())
    {
        let (_, simd) = settings.remove(position);
        if !matches!(&simd, Setting::Words(words) if value_of(INSTRUCTION_SETS, &words.join(" ")).is_some())
        {
            return Err(Error::in_options("--simd: this is no instruction set").about(SIMD));
        }
    }
    job::from_settings(&settings)
}

/// A command with its options.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Invocation {
    pub(super) command: String,
    /// Sorted, since the order of a plan's keys must not decide whether a result is reused.
    pub(super) settings: Vec<(String, Setting)>,
}

impl Invocation {
    /// The words after `altsim` that do the same.
    pub(super) fn words(&self) -> Vec<String> {
        let (mut named, mut positional) = (vec![self.command.clone()], vec!["--".to_owned()]);
        for (option, setting) in &self.settings {
            match setting {
                Setting::On => named.push(format!("--{option}")),
                Setting::Words(words) if POSITIONAL.contains(&&**option) => {
                    positional.extend_from_slice(words)
                }
                Setting::Words(words) => {
                    named.extend(words.iter().map(|word| format!("--{option}={word}")))
                }
            }
        }
        [named, positional].concat()
    }
}
