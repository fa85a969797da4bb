//! Grades vectors: which faults do they detect, and does an alarm catch them?
//!
//! [`Report::graded`] leads to the counts, each fault's verdict and, with alarms, its [`Class`].

// A run is `perform`, below. It loads the `targets`, simulates them into `findings` while the
// `recorder` writes the vectors, and turns those into `results`.
mod findings;
mod fmeda;
mod prove;
mod recorder;
mod results;
mod scan;
mod spec;
mod targets;
mod trace;
mod tracker;
mod why;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
pub use altsim_circuit::fault::rates::Fit;
use altsim_circuit::netlist::Netlist;
pub use altsim_engine::safety::metrics::FailureRates;
pub use altsim_engine::safety::{Class, Classes};
use altsim_engine::sim::Failure;

use super::Relation::{self, AtLeastOne, AtMostOne, Excludes, Needs, Qualifies};
use super::stimulus::{note_sampling, stopped};
use super::{Context, Files, Job, Stopped, VerdictFiles, VerdictTable};
pub use crate::job::values::ResetInput;
pub use crate::report::flips::{BitFlips, Exposure, Fate};
pub use crate::report::fmeda::{Fmeda, FmedaRow};
pub use crate::report::proofs::Proofs;
pub use crate::report::safety::{DangerousFault, Safety};
pub use crate::report::sim::{Graded, Injected, Report};
pub use crate::report::statistics::{Delays, Sample};
pub use crate::report::why::{LossPlace, Why};
use findings::Findings;
pub use fmeda::FmedaSpec;
pub use prove::ProofSpec;
use recorder::Recorder;
pub use spec::{AlarmSpec, InjectionSpec, Spec};
use targets::Targets;
use tracker::Tracker;

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        const STIMULI: &[&str] = &["vectors", "random", "exhaustive"];
        const FMEDA: &[&str] = &["fmeda", "groups", "fit", "min-spfm", "min-lfm"];
        const LEAST: &[&str] = &[
            "min-diagnostic-coverage",
            "min-observed-diagnostic-coverage",
        ];
        const PAIRS: &[&str] = &["alternating", "phase", "steady"];
        const PROOFS: &[&str] = &["prove", "assume", "counterexample"];
        const TRACES: &[&str] = &["vcd-out", "trace", "trace-window", "trace-nets"];
        const CHAINS: &[&str] = &["scan-enable", "mask"];
        vec![
            AtLeastOne(STIMULI),
            AtMostOne(STIMULI),
            Qualifies(&["scope", "from", "to"], &["vectors"]),
            Needs(PAIRS, &["alternating"]),
            Excludes(&["reset", "reset-vectors"], &["vectors"]),
            Excludes(&["reset-vectors"], &["reset-cycles"]),
            Qualifies(&["reset-cycles"], &["reset"]),
            Excludes(&["alarm", "observe"], &["reference"]),
            Qualifies(&["alarm-window"], &["alarm"]),
            Needs(LEAST, &["alarm"]),
            Excludes(LEAST, &["reference", "scan-enable"]),
            Excludes(
                &["flip-window", "flip-only", "flip-sample", "inject"],
                &["faults"],
            ),
            Excludes(&["inject"], &["model", "sample"]),
            Needs(FMEDA, &["alarm"]),
            Excludes(FMEDA, &["inject", "reference", "scan-enable"]),
            Excludes(&["why"], PAIRS),
            Excludes(&["why"], &["inject"]),
            Needs(&["prove"], &["alarm"]),
            Needs(PROOFS, &["prove"]),
            Qualifies(&["prove-after", "prove-time"], &["prove"]),
            Excludes(PROOFS, PAIRS),
            Excludes(PROOFS, &["inject", "reference", "robust", "iddq"]),
            Needs(&["mask"], &["scan-enable"]),
            Excludes(&["mask"], &["random"]),
            Excludes(
                CHAINS,
                &["scan", "robust", "exhaustive", "scope", "from", "to"],
            ),
            Excludes(CHAINS, &["reset", "reset-vectors", "alarm", "observe"]),
            Excludes(CHAINS, &["inject", "matrix", "n-detect", "why"]),
            Excludes(CHAINS, PAIRS),
            Excludes(CHAINS, PROOFS),
            Excludes(CHAINS, TRACES),
            AtMostOne(&["sample", "flip-sample"]),
            Needs(TRACES, &["vcd-out"]),
            Needs(&["vcd-out"], &["trace", "inject"]),
        ]
    }

    fn files(&self) -> Files {
        let results = [
            &self.matrix,
            &self.curve,
            &self.proofs.counterexample,
            &self.table.fmeda,
            &self.write_vectors,
            &self.injection.vcd_out,
        ];
        Files::default()
            .reading(self.design.inputs())
            .reading(self.stimulus.vectors.iter().chain(&self.reset_vectors))
            .reading(&self.table.groups)
            .writing(self.verdicts.paths())
            .writing(results.into_iter().flatten())
    }

    fn verdict_files(&self) -> Option<&VerdictFiles> {
        Some(&self.verdicts)
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        self.check_why()?;
        let targets = Targets::load(self, context)?;
        let traced = targets.traced(self)?;
        let design = targets.design.clone();
        self.check_proofs(&design, context)?;

        let mut recorder = Recorder::new(self, &design, traced.as_ref(), context)?;
        let tracker = Tracker::new(context);
        let mut observe = |block: &_, outputs: &_, total| {
            tracker.passed(block, total)?;
            recorder.observe(block, outputs)
        };
        let mut findings = match self.chains.is_given() {
            true => Findings::grade_patterns(self, &targets, context)?,
            false => Findings::simulate(self, &targets, context.part(), (&mut observe, &tracker))?,
        };
        note_sampling(findings.sampling.as_deref(), context);
        if let Some(failure) = findings.failure.take() {
            let stopped = self.stopped(&design.netlist, failure, context);
            return Ok(Report::Stopped(stopped));
        }
        if !findings.is_partial {
            targets.require_flips_within(self, findings.vectors)?;

            // A shard of a campaign saves its findings and ends. The join goes on with those of all.
            findings.exchange(targets.machine_count(), context)?;
            if context.part().is_shard() {
                return Ok(Report::Shard {});
            }

            context.proceed()?;
            recorder.commit()?;
            context.warn_of(&findings.warnings);
        }
        let graded = results::write_and_sum_up(self, targets, findings, context)?;
        Ok(Report::Graded(Box::new(graded)))
    }
}

impl Spec {
    /// Blames the file that the failing vector came from, or else the netlist.
    fn stopped(&self, netlist: &Netlist, failure: Failure, context: &Context) -> Stopped {
        let file = (self.stimulus.vectors.as_ref())
            .or(failure.line.and(self.reset_vectors.as_ref()))
            .unwrap_or(&self.design.source.netlist);
        stopped(file, netlist, failure, context)
    }
}

impl super::Report for Report {
    fn holds(&self) -> Answer {
        match self {
            _ if self.is_partial() => Answer::Undecided,
            Self::Graded(graded) => graded.shortfalls.is_empty().into(),
            Self::Stopped(_) => Answer::No,
            Self::Shard {} => Answer::Yes,
        }
    }

    fn is_partial(&self) -> bool {
        self.graded().is_some_and(|graded| graded.partial)
    }

    fn verdicts(&self) -> Option<&VerdictTable> {
        self.graded().map(|graded| &graded.verdicts)
    }

    fn opening(&self) -> Option<super::Opening> {
        self.graded().map(super::Opening::of_sim)
    }
}
