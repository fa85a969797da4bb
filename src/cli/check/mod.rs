//! `altsim check`.

mod codes;
mod machine;
mod machine_summary;
mod properties;
mod summary;
mod theorems;
mod tolerance;

use std::num::NonZeroUsize;

use altsim_circuit::error::Result;
use altsim_circuit::fault::transition;
use altsim_circuit::netlist::Ports;
use altsim_proof::check::theorems::{Effort, evaluate};
use altsim_proof::check::{self, Multiple};
use clap::Arg;
use clap::builder::ArgPredicate;

use super::limits::LimitArguments;
use super::page::Grading;
use super::subject::{Subject, SubjectArguments};
use super::{Console, Outcome};
use crate::campaign::ResultPath;
use codes::CodeArguments;
use machine::MachineArguments;
use summary::Summary;
use tolerance::ToleranceArguments;

const EXAMPLES: &str = "Examples:
  altsim check netlists/reynolds/ex2_2_adder.bench    # exits 1
  altsim check netlists/reynolds/ex2_1.bench --phase phi --model all --faults-csv faults.csv    # exits 1
  altsim check netlists/two_rail_checker.bench --input-code two-rail --output-code two-rail --checker
  altsim check netlists/reynolds/ex3_1_alt.bench --phase phi
  altsim check netlists/safety/lockstep_hole.bench --init 0 --alarm err    # exits 1
  altsim check netlists/feizi_ex4_3.bench --theorems
  altsim check netlists/safety/tmr_adder.bench --tolerates 1 --include 'm*'
  altsim check --explain feizi-thm-6.3";

/// Prove a circuit self-checking, or show the fault and the input that escape
#[derive(Debug, clap::Args)]
#[command(before_help = EXAMPLES, mut_args = optional_under_explain)]
pub(super) struct Arguments {
    #[command(flatten)]
    subject: SubjectArguments,
    /// Also every set of up to K faults
    #[arg(long, value_name = "K", help_heading = "Faults")]
    multiplicity: Option<NonZeroUsize>,
    /// Also every set of lines stuck at one value; of up to K lines, with --multiplicity
    #[arg(long, help_heading = "Faults")]
    unidirectional: bool,
    #[command(flatten)]
    codes: CodeArguments,
    /// The input that is the period clock: 0 in the first period of every pair
    #[arg(long, value_name = "NET", help_heading = "Codes")]
    phase: Option<String>,
    /// Also prove that non-code inputs give non-code outputs
    #[arg(long, help_heading = "Codes")]
    checker: bool,
    #[command(flatten)]
    machine: MachineArguments,
    #[command(flatten)]
    tolerance: ToleranceArguments,
    /// Write each fault's verdict and witnesses
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    faults_csv: Option<ResultPath>,
    /// Explain up to this many failures of each kind
    #[arg(long, value_name = "N", default_value_t = 3, help_heading = "Results")]
    show: usize,
    /// Only try the papers' theorems, in full; the circuit need not alternate
    #[arg(
        long,
        conflicts_with_all = ["faults_csv", "faults", "include", "exclude", "waivers", "model", "cmos", "multiplicity", "unidirectional", "checker"],
        help_heading = "Theorems"
    )]
    theorems: bool,
    /// State a theorem, such as reynolds-thm-2.4, with its correction; takes no netlist
    #[arg(long, value_name = "ID", conflicts_with_all = ["netlist", "theorems"], help_heading = "Theorems")]
    explain: Option<String>,
    #[command(flatten)]
    limits: LimitArguments,
    /// Decide whether each output is self-testing alone, even where that takes far longer than the rest
    #[arg(long, conflicts_with_all = ["theorems", "alarm", "tolerates"], help_heading = "Limits")]
    outputs_alone: bool,
}

/// `--explain` takes no netlist, but the shared arguments must hold one.
fn optional_under_explain(argument: Arg) -> Arg {
    match argument.get_id() == "netlist" {
        true => argument.default_value_if("explain", ArgPredicate::IsPresent, "-"),
        false => argument,
    }
}

impl Arguments {
    fn options(&self, subject: &Subject, console: &Console) -> Result<check::Options> {
        let limits = self.limits.start(console);
        let netlist = &subject.netlist;
        let ports = Ports::new(netlist, subject.rules.scan);
        let phase = self.phase.as_deref().map(|name| ports.find_input(name));
        let phase =
            (phase.transpose()).map_err(|error| netlist.error_at(Default::default(), error))?;
        let family = Multiple {
            most: self.multiplicity.map(NonZeroUsize::get),
            unidirectional: self.unidirectional,
        };
        let is_multiple = family.most.map_or(family.unidirectional, |most| most > 1);
        let (input_code, output_code) = self.codes.load(&ports)?;
        Ok(check::Options {
            rules: subject.rules,
            phase,
            arriving: self.codes.arriving(&ports, phase)?,
            checker: self.checker,
            each_output: match self.outputs_alone {
                true => check::EachOutput::Full,
                false => check::EachOutput::Brief,
            },
            multiple: is_multiple.then_some(family),
            limits,
            ..check::Options::coded(netlist, input_code, output_code)
        })
    }
}

impl Grading for Arguments {
    fn subject(&self) -> &SubjectArguments {
        &self.subject
    }

    fn faults_csv(&mut self) -> &mut Option<ResultPath> {
        &mut self.faults_csv
    }

    fn run(&self, console: &Console) -> Result<Outcome> {
        run(self, console)
    }
}

fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    if let Some(id) = &arguments.explain {
        return theorems::explain(id);
    }
    let inputs = arguments
        .subject
        .inputs()
        .into_iter()
        .chain(arguments.codes.inputs());
    crate::cli::declare(console, inputs, arguments.faults_csv.as_deref())?;
    let subject = arguments.subject.load(console)?;
    transition::refuse_proofs(&subject.faults)?;
    let options = arguments.options(&subject, console)?;
    Ok(match arguments.theorems {
        true => theorems::alone(
            &subject.netlist,
            &evaluate(&subject.netlist, &options, None, Effort::Full)?,
        ),
        false => check_properties(arguments, &subject, &options, console)?,
    })
}

fn check_properties(
    arguments: &Arguments,
    subject: &Subject,
    options: &check::Options,
    console: &Console,
) -> Result<Outcome> {
    let faults_csv = arguments
        .faults_csv
        .as_deref()
        .map(|path| console.create(path))
        .transpose()?;

    if let Some(most) = arguments.tolerance.tolerates {
        return tolerance::check(arguments, subject, most.get(), options, faults_csv);
    }
    let (mut result, outcome) = if arguments.machine.apply_to(subject) {
        let result = (arguments.machine).check(subject, options, faults_csv, arguments.show)?;
        (result, None)
    } else {
        let outcome = check::run(&subject.netlist, &subject.faults, options)?;
        let summary = Summary::new(subject, options, &outcome);
        if let Some(file) = faults_csv {
            file.finish(|out| summary.write_faults(out))?;
        }
        (summary.outcome(arguments.show), Some(outcome))
    };
    // The theorems speak of the circuit as drawn, not of its CMOS cells.
    let (netlist, checked) = match &subject.without_cells {
        Some(drawn) => (drawn, None),
        None => (
            &subject.netlist,
            Some(&subject.faults).zip(outcome.as_ref()),
        ),
    };
    theorems::append(
        &mut result,
        netlist,
        &evaluate(netlist, options, checked, Effort::Brief)?,
    );
    Ok(result)
}
