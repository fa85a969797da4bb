//! `altsim atpg`.

mod all_tests;
mod distinguish;
mod summary;

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;

use altsim_circuit::error::{Error, Result, counted};
use altsim_circuit::fault::{FaultList, Verdicts, transition};
use altsim_circuit::files::{self, OutputFile};
use altsim_circuit::format::testbench::{self, Pattern};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::support::text::grouped;
use altsim_circuit::vectors::{Block, Columns, Stimulus, VectorWriter};
use altsim_circuit::word::simd::{InstructionSet, Simd};
use altsim_engine::sim;
use altsim_proof::atpg::{self, Effort, Remark, Step, TestSet};
use altsim_proof::check::bits;

use super::limits::LimitArguments;
use super::page::Grading;
use super::sim::report_failure;
use super::subject::{Subject, SubjectArguments};
use super::values::{EFFORTS, one_of, parse_constraint};
use super::{Console, Outcome, stimulus};
use crate::campaign::ResultPath;
use crate::report::fault_csv::{self, Column};

const EXAMPLES: &str = "Examples:
  altsim atpg netlists/adder.bench -o tests.csv
  altsim atpg netlists/adder.bench -o tests.csv --model stuck-open --robust --faults-csv faults.csv
  altsim atpg netlists/adder.bench -o tests.csv --distinguish
  altsim atpg netlists/feizi_ex4_3.bench -o tests.csv --testbench tests.v
  altsim atpg netlists/multiplexer.bench -o cubes.csv --all-tests y/sa0";

/// Generate few vectors that detect every fault, or prove that it has no test
#[derive(Debug, clap::Args)]
#[command(before_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("given").args(["top_up", "observed"]))]
pub(super) struct Arguments {
    /// The vector file to write: .csv, .stil or .test
    #[arg(short, long, value_name = "FILE")]
    output: ResultPath,
    #[command(flatten)]
    subject: SubjectArguments,
    /// How hard to try for few vectors
    #[arg(long, value_parser = one_of(EFFORTS), default_value = "normal", help_heading = "Tests")]
    effort: Effort,
    /// The same seed gives the same tests
    #[arg(long, default_value_t = 1, help_heading = "Tests")]
    seed: u64,
    /// Generate pairs, a vector and its complement, in which an output fails to alternate
    #[arg(long, help_heading = "Tests")]
    alternating: bool,
    /// The input that is the period clock
    #[arg(
        long,
        value_name = "NET",
        requires = "alternating",
        help_heading = "Tests"
    )]
    phase: Option<String>,
    /// Detect each fault with N different vectors, if it has that many
    #[arg(long, value_name = "N", help_heading = "Tests")]
    n_detect: Option<NonZeroU32>,
    /// Start from these vectors, and add what they lack
    #[arg(long, value_name = "FILE", help_heading = "Tests")]
    top_up: Option<PathBuf>,
    /// The instance in the VCD file that is the netlist [default: the one that has its ports]
    #[arg(long, value_name = "PATH", requires = "given", help_heading = "Tests")]
    scope: Option<String>,
    /// Add nothing to the vectors of --top-up, and drop those that are not needed
    #[arg(
        long,
        requires = "top_up",
        conflicts_with = "constrain",
        help_heading = "Tests"
    )]
    compact_only: bool,
    /// Hold these inputs, or buses, at 0 or 1 (in the first period of a pair)
    #[arg(long, value_name = "NET=V,...", value_delimiter = ',', value_parser = parse_constraint, help_heading = "Tests")]
    constrain: Vec<(String, bool)>,
    /// Write X for the inputs that no detection needs
    #[arg(long, help_heading = "Tests")]
    keep_x: bool,
    #[command(flatten)]
    diagnosis: distinguish::Arguments,
    #[command(flatten)]
    all_tests: all_tests::Arguments,
    /// Write each fault's verdict
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    faults_csv: Option<ResultPath>,
    /// Write a self-checking Verilog testbench that replays the tests
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    testbench: Option<ResultPath>,
    /// Through flip-flops, search for tests of up to N vectors or pairs [default: 4, 16 or 64, by effort]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    depth: Option<NonZeroUsize>,
    #[command(flatten)]
    limits: LimitArguments,
    #[arg(from_global)]
    simd: InstructionSet,
}

impl Arguments {
    fn options(&self, ports: &Ports, rules: &Rules, console: &Console) -> Result<atpg::Options> {
        Ok(atpg::Options {
            rules: *rules,
            alternating: self.alternating,
            held: (ports.held(&self.constrain, self.phase.as_deref()))
                .map_err(|error| error.in_file(&self.subject.source.netlist))?,
            effort: self.effort,
            seed: self.seed,
            n_detect: self.n_detect.map_or(1, NonZeroU32::get),
            keep_x: self.keep_x,
            compact_only: self.compact_only,
            limits: self.limits.start(console),
            simd: Simd::select(self.simd)?,
        })
    }

    fn simulation(&self, rules: &Rules) -> sim::Options {
        sim::Options {
            alternating: self.alternating,
            phase: self.phase.clone(),
            n_detect: self.n_detect.unwrap_or(NonZeroU32::MIN),
            instruction_set: self.simd,
            ..sim::Options::new(*rules)
        }
    }

    fn refuse_what_needs_scan(&self, subject: &Subject) -> Result<()> {
        let counts_detections = self.n_detect.is_some_and(|n| n.get() > 1);
        let cause = if !subject.rules.is_clocked(&subject.netlist) {
            return Ok(());
        } else if self.keep_x || self.compact_only || counts_detections {
            "with flip-flops, --keep-x, --compact-only and --n-detect need --scan"
        } else if self.testbench.is_some() && !subject.drawn().transistors().is_empty() {
            // In Verilog the state changes before the inputs, which could move stored charge.
            "with both flip-flops and transistors, --testbench needs --scan"
        } else {
            return Ok(());
        };
        Err(Error::new(cause).in_file(&self.subject.source.netlist))
    }

    /// `remarks` is by class.
    fn write_faults(
        &self,
        file: OutputFile,
        netlist: &Netlist,
        verdicts: &Verdicts,
        remarks: &[Option<Remark>],
    ) -> Result<()> {
        let class = |index| verdicts.list.class_of(index);
        let note = |index| remarks[class(index)].map_or("", Remark::note).to_owned();
        let detections = |index| verdicts.by_class[class(index)].detections.to_string();
        let mut columns = vec![Column {
            title: "note",
            cell: &note,
        }];
        columns.extend(self.n_detect.map(|_| Column {
            title: "detections",
            cell: &detections,
        }));
        file.finish(|out| fault_csv::write_verdicts(out, netlist, verdicts, &columns))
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

/// Adds the vectors of `file` to `given`, unless the fault-free circuit fails on them.
fn read_given(
    netlist: &Netlist,
    file: &Stimulus,
    options: &sim::Options,
    given: &mut Vec<Step>,
    console: &Console,
) -> Result<Option<sim::Failure>> {
    let none = FaultList::new(netlist, &[]);
    let read = sim::simulate_observed(netlist, &none, file, options, &mut |block, _, _| {
        given.extend((0..block.len).map(|lane| block.inputs.row(lane)));
        Ok(())
    })?;
    stimulus::note_sampling(read.sampling.as_deref(), console);
    for warning in &read.warnings {
        console.warn(format!("--top-up: {warning}"));
    }
    Ok(read.failure)
}

fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let results = [&arguments.faults_csv, &arguments.testbench].map(Option::as_deref);
    let (inputs, observed) = (
        arguments.subject.inputs(),
        arguments.diagnosis.observed.as_deref(),
    );
    crate::cli::declare(
        console,
        inputs
            .iter()
            .copied()
            .chain(arguments.top_up.as_deref().or(observed)),
        results.into_iter().flatten().chain([&*arguments.output]),
    )?;
    if let Some(fault) = &arguments.all_tests.all_tests {
        return all_tests::run(arguments, fault, console);
    }
    let mut subject = arguments.subject.load(console)?;
    let simulation = arguments.simulation(&subject.rules);
    let mut given = match observed {
        Some(path) => distinguish::choose_candidates(arguments, &mut subject, path, console)?,
        None => Vec::new(),
    };
    let Subject {
        netlist,
        faults,
        rules,
        ..
    } = &subject;
    let ports = Ports::new(netlist, rules.scan);
    let options = arguments.options(&ports, rules, console)?;
    arguments.refuse_what_needs_scan(&subject)?;
    transition::check_generation(netlist, rules, faults)?;
    // Created first, so that a bad path does not cost a long run.
    let mut writer = VectorWriter::create(&console.result_path(&arguments.output), &ports)?;
    let [faults_csv, testbench] =
        results.map(|path| path.map(|path| console.create(path)).transpose());
    let (faults_csv, testbench) = (faults_csv?, testbench?);

    if let Some(path) = &arguments.top_up {
        let file = stimulus::from_file(path, arguments.scope.as_deref());
        if let Some(failure) = read_given(netlist, &file, &simulation, &mut given, console)? {
            return Ok(report_failure(path, netlist, &failure, console));
        }
    }
    let given_count = given.len();
    let depth = arguments.depth.map(usize::from);
    let is_clocked = rules.is_clocked(netlist);
    let TestSet { mut steps, remarks } = match is_clocked {
        true => atpg::sequential::run(netlist, faults, given, &options, depth)?,
        false => atpg::run(netlist, faults, given, &options)?,
    };
    let resolved = (arguments.diagnosis.distinguish)
        .then(|| distinguish::extend(arguments, &subject, &options, &mut steps))
        .transpose()?;

    let (steps, mut patterns) = (Stimulus::Vectors(steps), Vec::new());
    let mut record = |block: &Block, outputs: &Columns, _| {
        patterns.extend(
            (0..block.len)
                .filter(|_| testbench.is_some())
                .map(|lane| Pattern {
                    inputs: block.inputs.row(lane),
                    outputs: outputs.row(lane),
                }),
        );
        writer.write(block, outputs)
    };
    let mut graded = sim::simulate_observed(netlist, faults, &steps, &simulation, &mut record)?;
    if let (Some(failure), Stimulus::Vectors(steps)) = (&graded.failure, &steps) {
        let outcome = report_failure(inputs[0], netlist, failure, console);
        if is_clocked {
            let before = steps[..failure.vector as usize - 1].iter();
            before.for_each(|step| console.note(format!("after {}", bits(step))));
        }
        return Ok(outcome);
    }
    (graded.warnings.iter()).for_each(|warning| console.warn(warning));
    if !arguments.compact_only {
        atpg::conclude(&mut graded.verdicts, &remarks);
    }
    let verdicts = &graded.verdicts;

    writer.commit()?;
    if arguments.alternating && matches!(&*files::extension(&arguments.output), "stil" | "test") {
        console.note("the file holds each pair's first vector: a tester must add the complements");
    }
    if let Some(file) = testbench {
        let disputed =
            atpg::testbench::blank_disputed(subject.drawn(), &simulation, &mut patterns)?;
        if disputed > 0 {
            console.warn(format!(
                "the testbench does not compare {}, and may miss faults: the Verilog behaves \
                 like --charge share with the default --fight, and gives other values there",
                counted(grouped(disputed), "expected output")
            ));
        }
        if ports.scanned > 0 {
            let writer = testbench::module_writer(netlist);
            console.note(format!(
                "the testbench loads the flip-flops of the Verilog that `{writer}` writes"
            ));
        }
        file.finish(|out| testbench::write(netlist, rules, &patterns, arguments.alternating, out))?;
    }
    if let Some(file) = faults_csv {
        arguments.write_faults(file, netlist, verdicts, &remarks)?;
    }
    let counts = [graded.vectors, given_count as u64];
    let mut outcome = summary::summarize(arguments, &subject, verdicts, &remarks, counts);
    if let Some(resolved) = resolved {
        resolved.report(&subject, &mut outcome);
    }
    Ok(outcome)
}
