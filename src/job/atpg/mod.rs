//! `altsim atpg`.

mod all_tests;
mod given;
mod scan;
mod spec;

use std::num::NonZeroU32;
use std::sync::Arc;

use altsim_circuit::answer::Answer;
use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result, counted};
use altsim_circuit::files::{self, OutputFile};
use altsim_circuit::format::testbench::{self, TestbenchVector};
use altsim_circuit::netlist::Ports;
use altsim_circuit::rules::Rules;
use altsim_circuit::support::text::grouped;
use altsim_circuit::vectors::VectorWriter;
use altsim_proof::atpg::testbench::blank_disputed;
use altsim_proof::check::bits;
use altsim_proof::testgen::{self, Misbehavior, Options, Outcome, Rivals};

use super::stimulus::stopped;
use super::values::Constraint;
use super::{Context, Files, Job, Relation, VerdictFiles, VerdictTable};
pub use crate::report::atpg::{AllTests, Distinction, Extent, Report, Tests};
pub use spec::{Launch, Spec};

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        use Relation::{AtMostOne, Excludes, Needs, Qualifies};
        const GIVEN: &[&str] = &["top-up", "observed"];
        const PAIRS: &[&str] = &["alternating", "phase"];
        const DISTINGUISH: &[&str] = &["distinguish", "observed"];
        const CHAINS: &[&str] = &["scan-enable", "launch"];
        const ALL_TESTS: &[&str] = &["all-tests"];
        vec![
            AtMostOne(GIVEN),
            Qualifies(&["scope"], GIVEN),
            Needs(&["phase"], &["alternating"]),
            Needs(&["compact-only"], &["top-up"]),
            Needs(&["observed"], &["distinguish"]),
            Qualifies(&["max-cubes"], ALL_TESTS),
            Excludes(&["compact-only"], &["constrain"]),
            Excludes(DISTINGUISH, PAIRS),
            Excludes(DISTINGUISH, &["iddq", "keep-x", "compact-only"]),
            Needs(&["launch"], &["scan-enable"]),
            Excludes(CHAINS, &["scan", "robust", "n-detect", "scope"]),
            Excludes(CHAINS, &["compact-only", "all-tests"]),
            Excludes(CHAINS, PAIRS),
            Excludes(CHAINS, DISTINGUISH),
            Excludes(
                ALL_TESTS,
                &["model", "faults", "include", "exclude", "waivers"],
            ),
            Excludes(ALL_TESTS, &["n-detect", "top-up", "compact-only", "keep-x"]),
            Excludes(ALL_TESTS, &["depth", "faults-csv", "testbench"]),
            Excludes(ALL_TESTS, DISTINGUISH),
        ]
    }

    fn files(&self) -> Files {
        (Files::default().reading(self.design.inputs()))
            .reading(self.top_up.iter().chain(&self.observed))
            .writing(self.verdict_files.paths())
            .writing(self.testbench.iter().chain([&self.output]))
    }

    fn verdict_files(&self) -> Option<&VerdictFiles> {
        Some(&self.verdict_files)
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        match &self.all_tests {
            Some(fault) => self.list_all_tests(fault, context),
            None => self.generate(context),
        }
    }
}

impl super::Report for Report {
    fn holds(&self) -> Answer {
        match self {
            Self::Tests(tests) => tests.holds(),
            Self::AllTests(all) => all.holds(),
            Self::Stopped(_) => Answer::No,
        }
    }

    fn verdicts(&self) -> Option<&VerdictTable> {
        match self {
            Self::Tests(tests) => Some(&tests.verdicts),
            _ => None,
        }
    }

    fn opening(&self) -> Option<super::Opening> {
        match self {
            Self::Tests(tests) => Some(super::Opening::of_atpg(tests)),
            _ => None,
        }
    }
}

impl Spec {
    /// The time limit is what is left of it now.
    fn options(&self, rules: Rules, context: &Context) -> Options {
        let mut options = Options::new(rules);
        options.alternating = self.alternating;
        options.phase.clone_from(&self.phase);
        options.held = Constraint::pairs(&self.constrain);
        options.effort = self.effort;
        options.seed = self.seed;
        options.conflicts = self.limits.conflicts;
        options.time_limit = self.limits.time_left(context);
        options.cancel = context.cancellation().clone();
        options.compact_only = self.compact_only;
        options.n_detect = self.n_detect.unwrap_or(NonZeroU32::MIN);
        options.keep_x = self.keep_x;
        options.depth = self.depth.map(usize::from);
        options.distinguish = self.distinguish.then_some(match self.observed {
            Some(_) => Rivals::All,
            None => Rivals::Detected,
        });
        options.instruction_set = self.simd;
        options
    }

    fn refuse_what_needs_scan(&self, design: &Design) -> Result<()> {
        let counts_detections = self.n_detect.is_some_and(|n| n.get() > 1);
        let cause = if !design.rules.is_clocked(&design.netlist) {
            return Ok(());
        } else if self.keep_x || self.compact_only || counts_detections {
            "with flip-flops, --keep-x, --compact-only and --n-detect need --scan"
        } else if self.testbench.is_some() && !design.drawn().transistors().is_empty() {
            // In Verilog the state changes before the inputs, which could move stored charge.
            "with both flip-flops and transistors, --testbench needs --scan"
        } else {
            return Ok(());
        };
        Err(Error::in_options(cause).in_file(&self.design.source.netlist))
    }

    fn generate(&self, context: &Context) -> Result<Report> {
        let mut design = self.design.load(context)?;
        if self.chains.is_given() {
            return self.generate_patterns(&Arc::new(design), context);
        }
        self.refuse_what_needs_scan(&design)?;
        super::design::note_clock_faults(&design, context)?;
        (design.rules).require_definite_start(&design.netlist, "a test")?;
        let ports = Ports::new(&design.netlist, design.rules.scan);
        // Begun first, so that a name which the format cannot hold does not cost a long run.
        let writer = VectorWriter::create(&context.result_path(&self.output), &ports)?;
        let given = match self.read_given(&mut design, context)? {
            Ok(given) => given,
            Err(stopped) => return Ok(Report::Stopped(stopped)),
        };
        let design = Arc::new(design);
        let (netlist, faults) = (&design.netlist, &design.faults);
        let mut options = self.options(design.rules, context);
        options.given = given;

        let count = faults.len() as u64;
        context.progress("faults", 0, Some(count))?;
        let generated = testgen::run(netlist, faults, &options)?;
        context.progress("faults", count, Some(count))?;
        let outcome = match generated {
            Ok(outcome) => outcome,
            Err(Misbehavior { failure, before }) => {
                let report = stopped(&self.design.source.netlist, netlist, failure, context);
                (before.iter()).for_each(|step| context.note(format!("after {}", bits(step))));
                return Ok(Report::Stopped(report));
            }
        };
        context.warn_of(&outcome.warnings);

        outcome.write_to(writer)?;
        if self.alternating && matches!(&*files::extension(&self.output), "stil" | "test") {
            context
                .note("the file holds each pair's first vector: a tester must add the complements");
        }
        if let Some(path) = &self.testbench {
            write_testbench(context.create(path)?, &design, &options, &outcome, context)?;
        }
        let tests = Tests::new(&design, &options, outcome, &self.output, self.n_detect);
        self.verdict_files.write_csv(&tests.verdicts, context)?;
        Ok(Report::Tests(Box::new(tests)))
    }
}

fn write_testbench(
    file: OutputFile,
    design: &Design,
    options: &Options,
    tests: &Outcome,
    context: &Context,
) -> Result<()> {
    let (netlist, rules) = (&design.netlist, &design.rules);
    let rows = (tests.vectors.iter().cloned()).zip(tests.expected.iter().cloned());
    let mut patterns =
        Vec::from_iter(rows.map(|(inputs, outputs)| TestbenchVector { inputs, outputs }));
    let disputed = blank_disputed(design.drawn(), &options.simulation(), &mut patterns)?;
    if disputed > 0 {
        context.warn(format!(
            "the testbench does not compare {}, and may miss faults: the Verilog behaves \
             like --charge share with the default --fight, and gives other values there",
            counted(grouped(disputed), "expected output")
        ));
    }
    if Ports::new(netlist, rules.scan).scanned > 0 {
        let writer = testbench::module_writer(netlist);
        context.note(format!(
            "the testbench loads the flip-flops of the Verilog that `{writer}` writes"
        ));
    }
    file.finish(|out| testbench::write(netlist, rules, &patterns, options.alternating, out))
}
