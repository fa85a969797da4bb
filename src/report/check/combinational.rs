//! The proof that a circuit without flip-flops is self-checking.

use std::fmt;
use std::num::NonZeroU64;
use std::sync::Arc;

use altsim_circuit::answer::Answer;
use altsim_circuit::design::Design;
use altsim_circuit::error::listed;
use altsim_circuit::fault::{Status, Verdict};
use altsim_circuit::netlist::Ports;
use altsim_proof::check::findings::Narrator;
use altsim_proof::check::{
    self, Code, EachOutput, FaultOutcome, Test, Witness, sequence, theorems,
};
use altsim_proof::sat;
use serde::Serialize;

use super::classes::{ClassResults, Column, names};
use super::proof::{list_line, paragraph};
use super::{FaultFree, PassNetwork, Proof, Theorem};

/// What was proved of a circuit without flip-flops, or of one under scan.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Combinational {
    /// The properties, and the faults that break them.
    #[serde(flatten)]
    pub proof: Proof,
    /// The name of the inputs' code.
    pub input_code: String,
    /// The name of the outputs' code.
    pub output_code: String,
    /// How many words count as tests, if not all do.
    #[serde(skip)]
    pub arriving: Option<String>,
    /// Under `checker`.
    #[serde(flatten)]
    pub checker: Option<Checker>,
    /// The faults that never change an output. They are not among those that are never flagged.
    pub redundant: Vec<String>,
    /// For each of several alternating outputs.
    pub outputs_alone: Vec<OutputAlone>,
    /// Under `multiplicity` or `unidirectional`, if faults were examined.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub multiple: Option<MultipleFaults>,
    /// The sets of faults that were asked about, in words.
    #[serde(skip)]
    pub(crate) family: Option<String>,
    /// Whether `outputs_alone` was given.
    #[serde(skip)]
    is_alone_full: bool,
}

/// What was proved of a checker.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Checker {
    /// Words outside the input code give words outside the output code.
    pub code_disjoint: Answer,
    /// One that does not, as bits, with a vector for each period.
    pub missed_word: Option<String>,
}

/// What holds of an output if it is the only one watched.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OutputAlone {
    /// Its name.
    pub output: String,
    /// No fault makes it wrong in both periods.
    pub fault_secure: Answer,
    /// It flags every fault that has a path to it.
    pub self_testing: Answer,
    /// Both.
    pub self_checking: Answer,
    /// A fault that it never flags.
    pub never_flagged: Option<String>,
    /// A fault that escapes there.
    pub fault: Option<String>,
    /// The inputs on which that one does, as bits.
    pub escape_vector: Option<String>,
}

/// What was proved of sets of faults.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MultipleFaults {
    /// The most faults in a set; none for any number.
    pub multiplicity: Option<usize>,
    /// Whether a set holds only lines that are stuck at the same value.
    pub unidirectional: bool,
    /// No set escapes.
    pub fault_secure: Answer,
    /// Every set is flagged.
    pub self_testing: Answer,
    /// A set that escapes, and does not without any one of its faults.
    pub escape: Option<Vec<String>>,
    /// The inputs on which it does, as bits.
    pub escape_vector: Option<String>,
    /// A set that is never flagged.
    pub never_flagged: Option<Vec<String>>,
}

fn text(witness: Option<&Witness>) -> String {
    witness.map(Witness::text).unwrap_or_default()
}

const COLUMNS: [Column<FaultOutcome>; 6] = [
    ("test", |class| text(class.test.witness())),
    ("escape_vector", |class| text(class.escape())),
    ("escape_stored", |class| {
        class.escape().map_or(String::new(), Witness::stored_text)
    }),
    ("secure", |class| class.secure.holds().to_string()),
    ("redundant", |class| class.test.is_redundant().to_string()),
    ("doubt_vector", |class| text(class.doubt.as_ref())),
];

fn verdict(class: &FaultOutcome) -> Verdict {
    let length = |witness: &Witness| NonZeroU64::new(witness.vectors.len() as u64);
    Verdict {
        status: match class.test.exists() {
            Answer::Yes => Status::Detected,
            Answer::No => Status::Untestable,
            Answer::Undecided => Status::Aborted,
        },
        first: class.test.witness().and_then(length),
        escape: class.escape().and_then(length),
        ..Verdict::default()
    }
}

impl Combinational {
    pub(crate) fn new(
        design: &Arc<Design>,
        options: &check::Options,
        outcome: check::Outcome,
        tried: &theorems::Report,
        most_shown: usize,
    ) -> Self {
        let netlist = &design.netlist;
        let diagnostics =
            Narrator::new(netlist, options).findings(&design.faults, &outcome, most_shown);
        let outputs = Ports::new(netlist, design.rules.scan).output_names;
        let alone = (outcome.secure_alone.iter().zip(&outcome.tested_alone)).zip(outputs);
        let outputs_alone = alone.map(|((secure, tested), output)| OutputAlone {
            output,
            fault_secure: secure.holds(),
            self_testing: tested.holds(),
            self_checking: secure.holds().and(tested.holds()),
            never_flagged: tested.witness().map(|fault| fault.name(netlist)),
            fault: secure.witness().map(|(fault, _)| fault.name(netlist)),
            escape_vector: secure.witness().map(|(_, witness)| witness.text()),
        });
        let multiple = options.multiple.zip(outcome.multiple.as_ref());
        let multiple = multiple.map(|(family, sets)| MultipleFaults {
            multiplicity: family.most,
            unidirectional: family.unidirectional,
            fault_secure: sets.secure.holds(),
            self_testing: sets.tested.holds(),
            escape: sets.secure.witness().map(|(set, _)| names(netlist, set)),
            escape_vector: sets.secure.witness().map(|(_, witness)| witness.text()),
            never_flagged: sets.tested.witness().map(|set| names(netlist, set)),
        });
        let (sound, properties) = (outcome.code_preserving.holds(), outcome.properties());
        let classes = ClassResults::new(design, outcome.classes);
        let examined = sound == Answer::Yes;
        let those = |chosen: fn(&FaultOutcome) -> bool| classes.names(|it| examined && chosen(it));
        let (coverage, verdicts) = classes.grade(options.alternates(), verdict, &COLUMNS);
        Self {
            proof: Proof {
                fault_free: match options.output_code {
                    Code::Alternating => FaultFree::SelfDual(sound),
                    _ => FaultFree::CodePreserving(sound),
                },
                fault_secure: properties.fault_secure,
                self_testing: properties.self_testing,
                self_checking: properties.self_checking,
                examined,
                coverage,
                witness: outcome.code_preserving.witness().map(Witness::text),
                escapes: those(|class| class.escape().is_some()),
                never_flagged: those(|class| class.test.is_never_flagged()),
                doubtful: those(|class| class.doubt.is_some()),
                undecided: those(|class| {
                    class.test == Test::Unknown || class.secure == sat::ProofResult::Unknown
                }),
                diagnostics,
                verdicts,
                theorems: Theorem::all(design.drawn(), tried),
                pass_network: tried.pass_network.as_ref().map(PassNetwork::new),
            },
            input_code: options.input_code.to_string(),
            output_code: options.output_code.to_string(),
            arriving: options.arriving.as_ref().map(Code::to_string),
            checker: outcome.code_disjoint.map(|disjoint| Checker {
                code_disjoint: disjoint.holds(),
                missed_word: disjoint.witness().map(|word| sequence(word)),
            }),
            redundant: those(|class| class.test == Test::Redundant),
            outputs_alone: outputs_alone.collect(),
            multiple,
            family: options.multiple.map(describe),
            is_alone_full: options.each_output == EachOutput::Full,
        }
    }

    fn code_disjoint(&self) -> Option<Answer> {
        Some(self.checker.as_ref()?.code_disjoint)
    }

    /// Self-checking, and code-disjoint if that was asked.
    pub(crate) fn holds(&self) -> Answer {
        Answer::all(self.code_disjoint()).and(self.proof.self_checking)
    }

    /// A line that names the outputs that are `chosen`; empty if there are none.
    fn outputs(&self, title: &str, hint: &str, chosen: fn(&OutputAlone) -> bool) -> String {
        let outputs = self.outputs_alone.iter().filter(|alone| chosen(alone));
        match listed(outputs.map(|alone| &alone.output)) {
            names if names.is_empty() => names,
            names => format!("outputs {title} if watched alone: {names}{hint}\n"),
        }
    }
}

fn describe(family: check::Multiple) -> String {
    let count = (family.most).map_or("any number of".into(), |most| format!("up to {most}"));
    match family.unidirectional {
        true => format!("{count} lines stuck at one value"),
        false => format!("{count} faults at once"),
    }
}

impl fmt::Display for Combinational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let codes = format!("{} in, {} out", self.input_code, self.output_code);
        let mut facts = vec![("codes", codes)];
        facts.extend(self.arriving.clone().map(|words| ("arriving", words)));
        facts.push(("faults", self.proof.describe_faults()));
        facts.extend(self.family.clone().map(|family| ("and", family)));
        let title = "redundant faults, which never change an output";
        (self.proof).write_opening(f, &facts, (2, list_line(title, &self.redundant)))?;
        let hint = match self.is_alone_full {
            true => "",
            false => " (see --outputs-alone)",
        };
        let alone = [
            self.outputs("that are not fault-secure", "", |it| {
                it.fault_secure == Answer::No
            }),
            self.outputs("that are not self-testing", "", |it| {
                it.self_testing == Answer::No
            }),
            self.outputs("left undecided", hint, |it| {
                [it.fault_secure, it.self_testing].contains(&Answer::Undecided)
            }),
        ];
        paragraph(f, &alone.concat())?;
        self.proof.write_properties(f, self.code_disjoint())?;
        self.proof.write_pass_network(f)
    }
}
