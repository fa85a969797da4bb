//! `altsim sim`.

pub(super) mod cases;
mod clocked;
mod recorder;
mod summary;

use std::num::NonZeroU32;

use self::clocked::Graded;
use self::recorder::Recorder;
use self::summary::summarize;
pub(super) use self::summary::{add_n_detect, report_failure};
use super::heap::Warming;
use super::page::Grading;
use super::stimulus::{StimulusSpec, note_sampling};
use super::subject::{Subject, SubjectArguments};
use super::{Console, Outcome};
use crate::campaign::ResultPath;
use crate::campaign::task::Part;
use crate::report::fault_csv::{self, Column};
use altsim_circuit::error::{Result, counted};
use altsim_circuit::fault::Counts;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_circuit::support::parallel;
use altsim_circuit::support::text::grouped;
use altsim_circuit::vectors::Stimulus;
use altsim_circuit::word::simd::InstructionSet;
use altsim_engine::sim::{self, Failure};

const EXAMPLES: &str = "Examples:
  altsim sim netlists/adder.bench --random 1000 --faults-csv faults.csv
  altsim sim netlists/adder.bench --exhaustive --alternating
  altsim sim netlists/feizi_ex4_3.bench --vectors netlists/feizi_ex4_3.csv --model all";

/// Grade vectors: which faults do they detect?
#[derive(Debug, clap::Args)]
#[command(before_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("stimulus").required(true))]
pub(super) struct Arguments {
    #[command(flatten)]
    subject: SubjectArguments,
    #[command(flatten)]
    stimulus: StimulusSpec,
    /// Every vector, counting upward
    #[arg(long, group = "stimulus", help_heading = "Stimulus")]
    exhaustive: bool,
    /// Follow each vector by its complement; a fault is detected when an output fails to alternate
    #[arg(long, help_heading = "Stimulus")]
    alternating: bool,
    /// The input that is the period clock
    #[arg(
        long,
        value_name = "NET",
        requires = "alternating",
        help_heading = "Stimulus"
    )]
    phase: Option<String>,
    #[command(flatten)]
    clocked: clocked::Arguments,
    #[command(flatten)]
    cases: cases::Arguments,
    /// Write each fault's verdict
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    faults_csv: Option<ResultPath>,
    /// Write the vectors used, with the fault-free outputs: as .stil, Atalanta's .test, or CSV
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    write_vectors: Option<ResultPath>,
    /// Write which vector detects which fault
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    matrix: Option<ResultPath>,
    /// Write coverage against the number of vectors
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    curve: Option<ResultPath>,
    /// Count each fault's detections, up to N
    #[arg(long, value_name = "N", help_heading = "Results")]
    n_detect: Option<NonZeroU32>,
    /// Exit with status 1 if coverage is lower
    #[arg(long, value_name = "PERCENT", value_parser = super::parse_percent, help_heading = "Results")]
    min_coverage: Option<f64>,
    /// Use the plain reference simulator: the same verdicts, thousands of times slower
    #[arg(long, help_heading = "General")]
    reference: bool,
    #[arg(from_global)]
    simd: InstructionSet,
    #[arg(skip)]
    part: Part,
}

impl Arguments {
    fn stimulus(&self) -> Stimulus {
        self.stimulus.chosen().unwrap_or(Stimulus::Exhaustive)
    }

    fn describe_stimulus(&self, vectors: u64) -> String {
        let count = counted(
            grouped(vectors),
            if self.alternating {
                "alternating pair"
            } else {
                "vector"
            },
        );
        let source = match (&self.stimulus.vectors, self.stimulus.random) {
            (Some(path), _) => format!("{count} from {}", path.display()),
            (_, Some(_)) => format!("{count}, random with seed {}", self.stimulus.seed),
            _ => format!("{count}, exhaustive"),
        };
        source + &self.clocked.describe()
    }

    fn options(&self, rules: &Rules) -> sim::Options {
        let mut options = sim::Options {
            alternating: self.alternating,
            phase: self.phase.clone(),
            n_detect: self.n_detect.unwrap_or(NonZeroU32::MIN),
            instruction_set: self.simd,
            reference: self.reference,
            matrix: self.matrix.is_some(),
            ..sim::Options::new(*rules)
        };
        self.clocked.apply_to(&mut options);
        options
    }

    /// Fails a run that could show nothing, or whose coverage is too low.
    fn judge(&self, count: impl FnOnce() -> Counts, is_valid: bool, outcome: &mut Outcome) {
        outcome.json["valid"] = is_valid.into();
        if !is_valid && self.clocked.alarm.is_empty() {
            outcome.fail("the run is not valid: without a fault, no observed output is ever known");
        }
        if let Some(least) = self.min_coverage
            && count().coverage() < least
        {
            outcome.fail(&format!("the required coverage of {least}% is not reached"));
        }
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

    fn set_part(&mut self, part: Part) {
        self.part = part;
    }
}

fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let results = [&arguments.faults_csv, &arguments.matrix, &arguments.curve];
    crate::cli::declare(
        console,
        arguments
            .subject
            .inputs()
            .into_iter()
            .chain(arguments.stimulus.vectors.as_deref())
            .chain(arguments.clocked.reset_vectors.as_deref()),
        results
            .into_iter()
            .chain([&arguments.write_vectors, &arguments.cases.vcd_out])
            .filter_map(Option::as_deref),
    )?;
    match arguments.cases.apply(arguments)? {
        true => cases::run(arguments, console),
        false => run_list(arguments, console),
    }
}

/// Grades each fault of the fault list.
fn run_list(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let warming = Warming::start(arguments.subject.inputs()[0]);
    let subject = arguments.subject.load(console)?;
    let Subject {
        netlist,
        faults,
        rules,
        ..
    } = &subject;
    let options = arguments.options(rules);
    let results = [&arguments.faults_csv, &arguments.matrix, &arguments.curve];
    // Created first, so that a bad path does not cost a long run.
    let [faults_csv, matrix, curve] =
        results.map(|path| path.as_deref().map(|path| console.create(path)).transpose());
    let (faults_csv, matrix, curve) = (faults_csv?, matrix?, curve?);
    let traced = arguments.cases.traced(netlist, &options)?;
    let mut recorder = Recorder::new(arguments, netlist, rules, traced.as_ref(), console)?;
    let selected = arguments.part.select(faults);
    let mut outcome = sim::simulate_observed(
        netlist,
        &selected,
        &arguments.stimulus(),
        &options,
        &mut |block, outputs, total| {
            warming.stop();
            recorder.observe(block, outputs, total)
        },
    )?;
    note_sampling(outcome.sampling.as_deref(), console);
    if let Some(failure) = &outcome.failure {
        drop(recorder);
        if outcome.sampling.is_some() && failure.expected.is_some() {
            console.note(WAVEFORM_MISMATCH_CAUSES);
        }
        return Ok(stopped(arguments, netlist, failure, console));
    }
    (arguments.part).complete(console, faults, &mut outcome, options.matrix)?;
    if arguments.part.is_shard() {
        return Ok(Outcome::nothing());
    }
    recorder.commit()?;
    outcome
        .warnings
        .iter()
        .for_each(|warning| console.warn(warning));

    let verdicts = &outcome.verdicts;
    let records = outcome.records.as_deref().unwrap_or_default();
    let paths = arguments.clocked.paths(netlist, &options)?;
    let is_valid = !outcome.is_blind && !outcome.has_false_alarm;
    let graded = Graded {
        count: faults.len(),
        record: &|index| &records[faults.class_of(index)],
        name: &|index| faults.name(netlist, index),
        has_path: &|index| (paths.as_ref()).is_none_or(|it| it.lead_from(faults.faults()[index])),
        alternating: arguments.alternating,
        is_sample: false,
        is_valid,
    };
    let graded = outcome.records.as_ref().map(|_| &graded);
    let write_results = || -> Result<()> {
        if let Some(file) = faults_csv {
            let detections = |index| {
                verdicts.by_class[faults.class_of(index)]
                    .detections
                    .to_string()
            };
            let extra = arguments.n_detect.map(|_| Column {
                title: "detections",
                cell: &detections,
            });
            arguments
                .clocked
                .with_columns(graded, extra.into_iter().collect(), |columns| {
                    file.finish(|out| fault_csv::write_verdicts(out, netlist, verdicts, columns))
                })?;
        }
        if let Some(file) = matrix {
            file.finish(|out| {
                fault_csv::write_matrix(out, netlist, verdicts, &outcome.matrix, outcome.vectors)
            })?;
        }
        if let Some(file) = curve {
            file.finish(|out| fault_csv::write_curve(out, verdicts, outcome.vectors))?;
        }
        Ok(())
    };
    let sum_up = || summarize(arguments, &subject, &outcome);
    let (written, mut summary) = parallel::both(faults.len(), write_results, sum_up);
    written?;
    if let Some(graded) = graded {
        arguments.clocked.report(graded, &mut summary);
    }
    arguments.judge(|| verdicts.full(), is_valid, &mut summary);
    Ok(summary)
}

const WAVEFORM_MISMATCH_CAUSES: &str = "a waveform usually mismatches because inputs change at the \
    edge by blocking assignments, flip-flops start at X, or an asynchronous reset pulses between \
    two edges";

/// The fault-free circuit failed, so there is no coverage to report.
fn stopped(
    arguments: &Arguments,
    netlist: &Netlist,
    failure: &Failure,
    console: &Console,
) -> Outcome {
    let file = (arguments.stimulus.vectors.as_deref())
        .or(failure.line.and(arguments.clocked.reset_vectors.as_deref()))
        .unwrap_or(arguments.subject.inputs()[0]);
    report_failure(file, netlist, failure, console)
}
