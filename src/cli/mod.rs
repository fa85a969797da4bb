//! The `altsim` command. Each subcommand is one file that parses, calls the library and returns
//! an `Outcome`; only this module and `console` print.

mod campaign;
mod console;
mod examples;
mod help;
mod page;
mod safety;
mod signals;
mod synth;
mod task;

use std::num::NonZeroU16;
use std::process::ExitCode;
use std::time::Instant;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::word::simd::{InstructionSet, Simd};
use clap::{FromArgMatches, Parser, Subcommand};

use crate::job::{self, Context as Console, Job, Report, values};
use console::Terminal;
use page::Paged;

mod limits {
    pub(super) use crate::job::LimitSpec as LimitArguments;
}
mod subject {
    pub(super) use crate::job::{Design as Subject, DesignSpec as SubjectArguments};
}

const EXAMPLES: &str = "Examples:
  altsim examples    # writes the circuits that all examples use into netlists/
  altsim sim netlists/adder.bench --random 1000
  altsim check netlists/adder.bench
  altsim atpg netlists/adder.bench -o tests.csv";

/// Fault simulator for gate and transistor netlists, under plain or alternating inputs.
#[derive(Debug, Parser)]
#[command(name = "altsim", version, max_term_width = 100, before_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    general: General,
}

#[derive(Debug, clap::Args)]
struct General {
    /// Print the result as one JSON object
    #[arg(long, global = true, help_heading = "General")]
    json: bool,
    /// How many threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    threads: Option<NonZeroU16>,
    /// The vector instructions to use
    #[arg(
        long,
        global = true,
        value_parser = values::one_of(values::INSTRUCTION_SETS),
        default_value = "auto",
        help_heading = "General"
    )]
    simd: InstructionSet,
}

#[derive(Debug, Subcommand)]
enum Command {
    #[command(before_help = "Examples:
  altsim sim netlists/adder.bench --random 1000 --faults-csv faults.csv
  altsim sim netlists/adder.bench --exhaustive --alternating
  altsim sim netlists/feizi_ex4_3.bench --vectors netlists/feizi_ex4_3.csv --model all")]
    Sim(Box<job::sim::Spec>),
    #[command(before_help = "Examples:
  altsim check netlists/reynolds/ex2_2_adder.bench    # exits 1
  altsim check netlists/reynolds/ex2_1.bench --phase phi --model all --faults-csv faults.csv    # exits 1
  altsim check netlists/two_rail_checker.bench --input-code two-rail --output-code two-rail --checker
  altsim check netlists/reynolds/ex3_1_alt.bench --phase phi
  altsim check netlists/safety/lockstep_hole.bench --init 0 --alarm err    # exits 1
  altsim check netlists/feizi_ex4_3.bench --theorems
  altsim check netlists/safety/tmr_adder.bench --tolerates 1 --include 'm*'
  altsim check --explain feizi-thm-6.3")]
    Check(Box<job::check::Spec>),
    #[command(before_help = "Examples:
  altsim atpg netlists/adder.bench -o tests.csv
  altsim atpg netlists/adder.bench -o tests.csv --model stuck-open --robust --faults-csv faults.csv
  altsim atpg netlists/adder.bench -o tests.csv --distinguish
  altsim atpg netlists/feizi_ex4_3.bench -o tests.csv --testbench tests.v
  altsim atpg netlists/multiplexer.bench -o cubes.csv --all-tests y/sa0")]
    Atpg(Box<job::atpg::Spec>),
    #[command(before_help = "Examples:
  altsim hazards netlists/multiplexer.bench --change 111:011
  altsim hazards netlists/adder.bench --random 1000 --show 5")]
    Hazards(job::hazards::Spec),
    Campaign(campaign::Arguments),
    #[command(before_help = "Examples:
  altsim diagnose netlists/hu/fig50.bench --observed netlists/hu/fig50_observed.csv
  altsim diagnose netlists/adder.bench --exhaustive --dictionary dictionary.csv")]
    Diagnose(job::diagnose::Spec),
    #[command(before_help = "Examples:
  altsim info netlists/adder.bench --cmos
  altsim info netlists/comparator.bench --testability
  altsim info netlists/multiplexer.bench --components y --difference y:s
  altsim info netlists/hu/M3.kiss2")]
    Info(job::info::Spec),
    #[command(before_help = "Examples:
  altsim convert netlists/adder.bench --cmos -o transistors.bench")]
    Convert(job::convert::Spec),
    /// Build a circuit, and prove what is claimed of it
    #[command(subcommand, before_help = synth::EXAMPLES)]
    Synth(synth::Kind),
    Examples(examples::Arguments),
    Completions(help::CompletionsArguments),
    Man(help::ManArguments),
    #[command(name = crate::campaign::task::SUBCOMMAND, hide = true)]
    Task(task::Arguments),
}

impl Arguments {
    fn run(&mut self, console: &Console) -> Result<Outcome> {
        signals::handle()?;
        Simd::select(self.general.simd)?;
        let threads = self
            .general
            .threads
            .map_or(0, |threads| threads.get().into());
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .use_current_thread();
        pool.build_global()
            .map_err(|error| Error::new(format!("cannot start the threads: {error}")))?;
        let started = Instant::now();
        let mut outcome = self.command.run(console)?;
        outcome.json["seconds"] = started.elapsed().as_secs_f64().into();
        Ok(outcome)
    }
}

impl Command {
    /// For the commands that a campaign's jobs may run.
    fn paged(&mut self) -> Option<Paged<'_>> {
        None
    }

    fn run(&mut self, console: &Console) -> Result<Outcome> {
        match self {
            Self::Sim(spec) => run_job(&**spec, console),
            Self::Check(spec) => run_job(&**spec, console),
            Self::Atpg(spec) => run_job(&**spec, console),
            Self::Hazards(spec) => run_job(spec, console),
            Self::Campaign(arguments) => campaign::run(arguments, console),
            Self::Task(arguments) => task::run(arguments),
            Self::Diagnose(spec) => run_job(spec, console),
            Self::Info(spec) => run_job(spec, console),
            Self::Convert(spec) => run_job(spec, console),
            Self::Synth(kind) => kind.run(console),
            Self::Examples(arguments) => examples::run(arguments, console),
            Self::Completions(arguments) => Ok(help::completions(arguments)),
            Self::Man(arguments) => help::man(arguments),
        }
    }
}

/// Runs a job, and gives its report in both forms.
fn run_job(spec: &impl Job, context: &job::Context) -> Result<Outcome> {
    let report = job::run_in(spec, context)?.report;
    Ok(Outcome {
        text: report.to_string(),
        json: serde_json::to_value(&report).map_err(Error::new)?,
        exit: match report.holds() {
            Answer::Yes => Exit::Holds,
            Answer::No => Exit::Fails,
            Answer::Undecided => Exit::Undecided,
        },
    })
}

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Holds = 0,
    Fails = 1,
    BadInput = 2,
    Undecided = 3,
}

impl Exit {
    /// For a property that holds, fails or is undecided.
    fn of(holds: Option<bool>) -> Self {
        match holds {
            Some(true) => Self::Holds,
            Some(false) => Self::Fails,
            None => Self::Undecided,
        }
    }
}

/// What a command found, in both forms.
struct Outcome {
    text: String,
    /// An object; `"format"` and `"seconds"` are added for every command.
    json: serde_json::Value,
    exit: Exit,
}

impl Outcome {
    /// For work whose results are elsewhere.
    fn nothing() -> Self {
        Self {
            text: String::new(),
            json: serde_json::json!({}),
            exit: Exit::Holds,
        }
    }
}

/// Runs the `altsim` command with this process's arguments.
pub fn main() -> ExitCode {
    let matches = help::definition().get_matches();
    let mut arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let terminal = Terminal::default();
    let console = Console::new(&terminal);
    let printed = arguments.run(&console).and_then(|outcome| {
        terminal.print(&outcome, arguments.general.json)?;
        Ok(outcome.exit)
    });
    let exit = printed.unwrap_or_else(|error| {
        console.error(&error);
        Exit::BadInput
    });
    ExitCode::from(exit as u8)
}

fn declare<'a>(
    console: &Console,
    inputs: impl IntoIterator<Item = &'a std::path::Path>,
    results: impl IntoIterator<Item = &'a std::path::Path>,
) -> Result<()> {
    console.declare(
        &crate::job::Files::default()
            .reading(inputs)
            .writing(results),
    )
}
