//! `altsim check`: proves a circuit self-checking, fault-tolerant or equal to another, or tries theorems on it.

mod codes;
mod equals;
mod machine;
mod tolerance;
mod transients;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use altsim_circuit::answer::Answer;
use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::transition;
use altsim_circuit::netlist::Ports;
use altsim_circuit::netlist::points::Request;
use altsim_proof::check::theorems::{self, Effort};
use altsim_proof::check::{self, EachOutput, Multiple};
use clap::builder::{ArgPredicate, OsStringValueParser, TypedValueParser};
use serde::{Deserialize, Serialize};

use super::{Context, DesignSpec, Files, Job, LimitSpec, Relation, VerdictFiles, VerdictTable};
pub use crate::report::check::*;
pub use codes::CodeSpec;
pub use machine::MachineSpec;
pub use tolerance::ToleranceSpec;

/// Prove a circuit self-checking, or show the fault and the input that escape
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
#[command(mut_args = optional_under_explain)]
pub struct Spec {
    /// The netlist, its faults and its rules.
    #[command(flatten)]
    pub design: DesignSpec,
    /// Also every set of up to K faults; or up to K bit flips, at any times
    #[arg(long, value_name = "K", help_heading = "Faults")]
    pub multiplicity: Option<NonZeroUsize>,
    /// Also every set of lines stuck at one value; of up to K lines, with --multiplicity
    #[arg(long, help_heading = "Faults")]
    pub unidirectional: bool,
    /// The codes of the inputs and the outputs.
    #[command(flatten)]
    pub codes: CodeSpec,
    /// For a circuit with flip-flops or alarms.
    #[command(flatten)]
    pub machine: MachineSpec,
    /// For a circuit that should mask faults.
    #[command(flatten)]
    pub tolerance: ToleranceSpec,
    /// Only prove that the circuit does what this netlist, PLA or KISS2 file does
    #[arg(long, value_name = "FILE", help_heading = "Equivalence")]
    pub equals: Option<PathBuf>,
    /// The top module of that file [default: the one that no other instantiates]
    #[arg(long, value_name = "MODULE", help_heading = "Equivalence")]
    pub equals_top: Option<String>,
    /// Where to write each fault's verdict and witnesses.
    #[command(flatten)]
    pub results: VerdictFiles,
    /// Explain up to this many failures of each kind
    #[arg(long, value_name = "N", default_value_t = Self::default().show, help_heading = "Results")]
    pub show: usize,
    /// Only try the papers' theorems, in full; the circuit need not alternate
    #[arg(long, help_heading = "Theorems")]
    pub theorems: bool,
    /// State a theorem, such as reynolds-thm-2.4, with its correction; takes no netlist
    #[arg(long, value_name = "ID", help_heading = "Theorems")]
    pub explain: Option<String>,
    /// When to give up.
    #[command(flatten)]
    pub limits: LimitSpec,
    /// Decide whether each output is self-testing alone, even where that takes far longer than the rest
    #[arg(long, help_heading = "Limits")]
    pub outputs_alone: bool,
}

impl Default for Spec {
    fn default() -> Self {
        Self {
            design: DesignSpec::default(),
            multiplicity: None,
            unidirectional: false,
            codes: CodeSpec::default(),
            machine: MachineSpec::default(),
            tolerance: ToleranceSpec::default(),
            equals: None,
            equals_top: None,
            results: VerdictFiles::default(),
            show: 3,
            theorems: false,
            explain: None,
            limits: LimitSpec::default(),
            outputs_alone: false,
        }
    }
}

/// Under `--explain` the netlist stays empty, which clap's own parser of paths would refuse.
fn optional_under_explain(argument: clap::Arg) -> clap::Arg {
    if argument.get_id() != "netlist" {
        return argument;
    }
    (argument.required(false).required_unless_present("explain"))
        .default_value_if("explain", ArgPredicate::IsPresent, "")
        .value_parser(OsStringValueParser::new().map(PathBuf::from))
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        use Relation::{AtMostOne, Excludes, Qualifies};
        let (theorems, tolerates, equals) = (&["theorems"], &["tolerates"], &["equals"]);
        vec![
            AtMostOne(&["theorems", "explain", "tolerates", "equals"]),
            Excludes(&["explain"], &["faults-csv"]),
            Qualifies(&["equals-top"], equals),
            Excludes(equals, &["faults", "include", "exclude", "waivers"]),
            Excludes(equals, &["model", "sites", "cmos", "faults-csv"]),
            Excludes(equals, &["fight", "charge", "robust", "iddq"]),
            Excludes(equals, &["multiplicity", "unidirectional", "outputs-alone"]),
            Excludes(
                equals,
                &["input-code", "output-code", "arriving", "checker"],
            ),
            Excludes(equals, &["alarm", "alarm-window", "observe", "assume"]),
            Excludes(equals, &["flip-gates", "flip-only", "stuck"]),
            Excludes(theorems, &["faults", "include", "exclude", "waivers"]),
            Excludes(theorems, &["model", "cmos", "checker", "faults-csv"]),
            Excludes(theorems, &["multiplicity", "unidirectional"]),
            Excludes(theorems, &["alarm", "observe", "constrain"]),
            Excludes(tolerates, &["input-code", "output-code", "arriving"]),
            Excludes(tolerates, &["phase", "checker", "multiplicity"]),
            Excludes(tolerates, &["alarm", "alternating"]),
            Excludes(&["outputs-alone"], &["theorems", "alarm", "tolerates"]),
            Excludes(&["alternating"], &["output-code"]),
            Qualifies(&["input-code"], &["output-code"]),
            Qualifies(&["alarm-window"], &["alarm"]),
            Excludes(
                &["theorems", "tolerates"],
                &["reset", "reset-vectors", "assume", "steady"],
            ),
            Excludes(&["reset-vectors"], &["reset-cycles"]),
            Qualifies(&["reset-cycles"], &["reset"]),
            Qualifies(&["stuck"], tolerates),
        ]
    }

    fn files(&self) -> Files {
        let files = Files::default().writing(self.results.paths());
        match self.explain {
            Some(_) => files,
            None => (files.reading(self.design.inputs()))
                .reading(self.codes.inputs())
                .reading(&self.equals)
                .reading(&self.machine.reset_vectors),
        }
    }

    fn verdict_files(&self) -> Option<&VerdictFiles> {
        Some(&self.results)
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        if let Some(id) = &self.explain {
            if !self.design.source.netlist.as_os_str().is_empty() {
                return Err(Error::in_options("--explain takes no netlist"));
            }
            return Ok(Report::Explanation(Box::new(Explanation::new(id)?)));
        }
        if let Some(reference) = &self.equals {
            let report = self.check_equals(reference, context)?;
            context.proceed()?;
            return Ok(Report::Equivalence(Box::new(report)));
        }
        if self.design.wants_bit_flips()? {
            return Ok(Report::Transients(Box::new(self.check_flips(context)?)));
        } else if self.machine.flip_gates || !self.machine.flip_only.is_empty() {
            return Err(Error::in_options(
                "--flip-gates and --flip-only need --model bit-flip",
            ));
        }
        let design = self.design.load_watching(context, &self.request())?;
        (design.rules).require_definite_start(&design.netlist, "a proof")?;
        transition::refuse_proofs(&design.faults)?;
        let options = self.options(&design, context)?;
        let report = if self.theorems {
            let tried = theorems::evaluate(&design.netlist, &options, None, Effort::Full)?;
            Report::Theorems(Box::new(Theorems::new(&design.netlist, &tried)))
        } else if let Some(most) = self.tolerance.tolerates {
            let report = self.tolerate(design, most.get(), options.limits)?;
            Report::Tolerance(Box::new(report))
        } else if self.machine.applies_to(&design) {
            super::design::note_clock_faults(&design, context)?;
            let report =
                (self.machine).prove(design, &options, self.is_alternating(), self.show)?;
            Report::Machine(Box::new(report))
        } else {
            Report::Combinational(Box::new(self.prove(design, &options)?))
        };
        context.proceed()?;
        if let Some(verdicts) = super::Report::verdicts(&report) {
            self.results.write_csv(verdicts, context)?;
        }
        Ok(report)
    }
}

impl Spec {
    /// Without alarms, a machine is checked by its alternation.
    fn is_alternating(&self) -> bool {
        let MachineSpec {
            alarm, alternating, ..
        } = &self.machine;
        (*alternating || alarm.is_empty() || self.codes.phase.is_some())
            && self.tolerance.tolerates.is_none()
            && !self.design.model.contains(&super::FaultModel::BitFlip)
    }

    fn request(&self) -> Request<'_> {
        self.machine.request(self.is_alternating())
    }

    fn options(&self, design: &Design, context: &Context) -> Result<check::Options> {
        let netlist = &design.netlist;
        let ports = Ports::new(netlist, design.rules.scan);
        let phase = (self.codes.phase.as_deref()).map(|name| ports.find_input(name));
        let phase =
            (phase.transpose()).map_err(|error| netlist.error_at(Default::default(), error))?;
        let family = Multiple {
            most: self.multiplicity.map(NonZeroUsize::get),
            unidirectional: self.unidirectional,
        };
        let is_multiple = family.most.map_or(family.unidirectional, |most| most > 1);
        let (input_code, output_code) = self.codes.load(&ports)?;
        Ok(check::Options {
            rules: design.rules,
            phase,
            arriving: self.codes.arriving(&ports, phase)?,
            checker: self.codes.checker,
            each_output: match self.outputs_alone {
                true => EachOutput::Full,
                false => EachOutput::Brief,
            },
            multiple: is_multiple.then_some(family),
            limits: self.limits.start(context),
            ..check::Options::coded(netlist, input_code, output_code)
        })
    }

    fn prove(&self, design: Design, options: &check::Options) -> Result<Combinational> {
        let outcome = check::run(&design.netlist, &design.faults, options)?;
        // The theorems speak of the circuit as drawn, so a proof on its CMOS cells is no use to them.
        let checked = (design.without_cells.is_none()).then_some((&design.faults, &outcome));
        let tried = theorems::evaluate(design.drawn(), options, checked, Effort::Brief)?;
        let design = Arc::new(design);
        Ok(Combinational::new(
            &design, options, outcome, &tried, self.show,
        ))
    }
}

impl super::Report for Report {
    fn holds(&self) -> Answer {
        match self {
            Self::Combinational(report) => report.holds(),
            Self::Machine(report) => report.holds(),
            Self::Tolerance(report) => report.tolerant,
            Self::Transients(report) => report.fault_secure,
            Self::Equivalence(report) => report.equivalent,
            Self::Theorems(report) => report.stand,
            Self::Explanation(_) => Answer::Yes,
        }
    }

    fn verdicts(&self) -> Option<&VerdictTable> {
        match self {
            Self::Tolerance(report) => Some(&report.singles.as_ref()?.verdicts),
            _ => Some(&self.proof()?.verdicts),
        }
    }

    fn opening(&self) -> Option<super::Opening> {
        super::Opening::of_check(self)
    }
}
