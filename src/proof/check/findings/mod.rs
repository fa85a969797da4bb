//! What `check` found, as diagnostics like a compiler's: the place, the evidence and the reason.

mod machine;

use std::fmt;
use std::path::Path;

use altsim_circuit::error::{counted, listed, quoted};
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::files;
use altsim_circuit::netlist::{Driver, Kind, NetId, Netlist, Place, Ports};
use altsim_circuit::support::text::aligned;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;

use crate::check::{self, Code, FaultOutcome, Options, Replay, Witness, bits};
pub use machine::of_machine;

/// Ports are named beside their values up to this many.
pub const MOST_NAMED_PORTS: usize = 12;
const LONGEST_SOURCE_LINE: usize = 160;

/// One failure, with its evidence. It prints as a paragraph.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// What fails, after `error: ` or `warning: `.
    pub headline: String,
    /// Where in the netlist.
    pub location: Option<Location>,
    /// The evidence and the reason, each a label and a text.
    pub notes: Vec<(String, String)>,
}

/// A line of a netlist's file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file.
    pub file: String,
    /// The line, counted from 1.
    pub line: usize,
    /// Its text, if the file could be read again.
    pub source: Option<String>,
}

impl Diagnostic {
    fn new(headline: impl Into<String>, location: Option<Location>) -> Self {
        Self {
            headline: headline.into(),
            location,
            notes: Vec::new(),
        }
    }

    fn note(&mut self, label: &str, text: impl Into<String>) {
        self.notes.push((label.to_owned(), text.into()));
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.location.as_ref().map_or(0, |location| location.line);
        let margin = " ".repeat(line.to_string().len());
        writeln!(f, "{}", self.headline)?;
        if let Some(Location { file, source, .. }) = &self.location {
            writeln!(f, "{margin}--> {file}:{line}")?;
            if let Some(source) = source {
                writeln!(f, "{margin} |\n{line} | {source}\n{margin} |")?;
            }
        }
        let row =
            |(label, note): &(String, String)| vec![format!("{margin} = {label}:"), note.clone()];
        f.write_str(&aligned(&self.notes.iter().map(row).collect::<Vec<_>>(), 2))
    }
}

fn locate(netlist: &Netlist, place: Place) -> Option<Location> {
    let located = netlist.error_at(place, "");
    let (file, line) = (located.file()?, located.line()? as usize);
    Some(Location {
        file: file.to_owned(),
        line,
        source: source_line(Path::new(file), line),
    })
}

fn source_line(file: &Path, line: usize) -> Option<String> {
    // A pipe cannot be read again.
    let text = file.is_file().then(|| files::read_text(file).ok())??;
    let shown = text
        .lines()
        .nth(line - 1)?
        .trim()
        .chars()
        .take(LONGEST_SOURCE_LINE);
    Some(
        shown
            .map(|c| if c.is_control() { ' ' } else { c })
            .collect(),
    )
}

/// Turns witnesses into diagnostics, by replaying them.
pub struct Narrator<'a> {
    netlist: &'a Netlist,
    options: &'a Options,
    ports: Ports,
}

impl<'a> Narrator<'a> {
    pub fn new(netlist: &'a Netlist, options: &'a Options) -> Self {
        Self {
            netlist,
            options,
            ports: Ports::new(netlist, options.rules.scan),
        }
    }

    /// Every finding, with at most `most` escapes and as many of each other kind of fault.
    pub fn findings(
        &self,
        faults: &FaultList,
        outcome: &check::Outcome,
        most: usize,
    ) -> Vec<Diagnostic> {
        let mut findings = Vec::new();
        findings.extend((outcome.code_preserving.witness()).map(|witness| self.unsound(witness)));
        let bad_word = outcome
            .code_disjoint
            .as_ref()
            .and_then(|verdict| verdict.witness());
        findings.extend(bad_word.map(|word| self.not_disjoint(word)));

        let mut members = vec![Vec::new(); faults.class_count()];
        for (index, &fault) in faults.faults().iter().enumerate() {
            members[faults.class_of(index)].push(fault);
        }
        type Tell<'n> = fn(&Narrator<'n>, Fault, &FaultOutcome) -> Option<Diagnostic>;
        for tell in [Self::single_escape, Self::unflagged, Self::doubt] as [Tell; 3] {
            let told = members
                .iter()
                .zip(&outcome.classes)
                .filter_map(|(members, class)| {
                    let mut finding = tell(self, members[0], class)?;
                    if members.len() > 1 {
                        finding.note("likewise", self.names(&members[1..]));
                    }
                    Some(finding)
                });
            findings.extend(told.take(most));
        }

        // A single fault has been told of already.
        if let Some(multiple) = &outcome.multiple {
            let escape = multiple.secure.witness().filter(|(set, _)| set.len() > 1);
            findings.extend(escape.map(|(set, witness)| self.escape(set, witness)));
            let unflagged = multiple.tested.witness().filter(|set| set.len() > 1);
            findings.extend(unflagged.map(|set| self.about(set, "error", "is never flagged")));
        }
        findings
    }

    fn names(&self, faults: &[Fault]) -> String {
        listed(faults.iter().map(|fault| fault.name(self.netlist)))
    }

    fn about(&self, faults: &[Fault], level: &str, predicate: &str) -> Diagnostic {
        let several = if faults.len() > 1 {
            "the multiple fault "
        } else {
            ""
        };
        let headline = format!("{level}: {several}{} {predicate}", self.names(faults));
        Diagnostic::new(
            headline,
            locate(self.netlist, faults[0].place(self.netlist)),
        )
    }

    /// The circuit fails without any fault.
    fn unsound(&self, witness: &Witness) -> Diagnostic {
        let good = witness.replay(self.netlist, self.options, &[]);
        let headline = "error: without any fault, a code word gives no code word";
        let mut finding = Diagnostic::new(headline, None);
        self.note_inputs(&mut finding, witness, &good);
        finding.note("output", word(&good.outputs, &self.ports.output_names));
        if let (Code::Alternating, [first, second]) = (&self.options.output_code, &good.outputs[..])
        {
            let fails = |&at: &usize| first[at] == Value::X || first[at] != !second[at];
            let output = (0..first.len())
                .find(fails)
                .expect("the witness was replayed");
            let (name, a, b) = (
                quoted(&self.ports.output_names[output]),
                first[output],
                second[output],
            );
            finding.headline =
                format!("error: the circuit is not self-dual: {name} is {a} and then {b}");
            let load = Ports::lines(self.netlist, self.options.rules.scan).1[output];
            let place = self.netlist.net_place(self.netlist.net_of(load));
            finding.location = locate(self.netlist, place);
            let help = match a == Value::X || b == Value::X {
                true => "an output must be known on every input, whatever charge is stored",
                false => "`altsim synth self-checking NETLIST -o OUT.bench` builds one that is",
            };
            finding.note("help", help);
        }
        finding
    }

    fn not_disjoint(&self, inputs: &[Vec<Value>]) -> Diagnostic {
        let mut circuit = Reference::new(self.netlist, &self.options.rules, &[]);
        let outputs: Vec<_> = inputs.iter().map(|vector| circuit.apply(vector)).collect();
        let headline = "error: the checker is not code-disjoint: it misses a non-code word";
        let mut finding = Diagnostic::new(headline, None);
        finding.note("input", word(inputs, &self.ports.input_names));
        finding.note("output", word(&outputs, &self.ports.output_names));
        finding
    }

    fn single_escape(&self, fault: Fault, class: &FaultOutcome) -> Option<Diagnostic> {
        let mut finding = self.escape(&[fault], class.escape()?);
        if class.test.is_never_flagged() {
            finding.note("also", "nothing ever flags it");
        }
        Some(finding)
    }

    fn escape(&self, faults: &[Fault], witness: &Witness) -> Diagnostic {
        let mut finding = self.about(faults, "error", "escapes");
        let [good, faulty] = self.note_evidence(&mut finding, faults, witness);
        let is_wrong =
            |&at: &usize| (good.outputs.iter().zip(&faulty.outputs)).any(|(a, b)| a[at] != b[at]);
        let wrong: Vec<usize> = (0..self.ports.output_names.len())
            .filter(is_wrong)
            .collect();
        let judged = self.options.output_code.judge(&faulty.outputs);
        assert!(
            judged == Value::One && !wrong.is_empty(),
            "the reference simulator sees no escape"
        );
        let alternates = self.options.output_code == Code::Alternating;
        finding.headline += &format!(
            ": {}, but {} {} wrong",
            if alternates {
                "every output alternates"
            } else {
                "the outputs are a code word"
            },
            listed(wrong.iter().map(|&at| &self.ports.output_names[at])),
            if wrong.len() == 1 { "is" } else { "are" },
        );
        let loads = Ports::lines(self.netlist, self.options.rules.scan).1;
        let path = |period: usize, output: usize| {
            let circuits = [&good.circuits[period], &faulty.circuits[period]];
            check::sensitized_path(self.netlist, faults, circuits, loads[output])
        };
        if alternates {
            let paths = [0, 1].map(|period| path(period, wrong[0]));
            finding.note("reason", self.reason(faults, &paths));
            for (path, label) in paths.iter().zip(["period 1", "period 2"]) {
                finding.note(label, self.path_text(path));
            }
            return finding;
        }
        for &output in wrong.iter().take(2) {
            let mut periods = 0..good.outputs.len();
            let period = periods.find(|&at| good.outputs[at][output] != faulty.outputs[at][output]);
            finding.note("path", self.path_text(&path(period.unwrap_or(0), output)));
        }
        finding
    }

    fn reason(&self, faults: &[Fault], [first, second]: &[Vec<(NetId, Value)>; 2]) -> String {
        if first.first() != second.first()
            || faults.iter().any(|fault| fault.model().needs_transistors())
        {
            return match faults.len() {
                1 => "an error arises in both periods, and each reaches the output".into(),
                _ => "in each period one of the faults reaches the output".into(),
            };
        }
        if !first
            .iter()
            .map(|step| step.0)
            .eq(second.iter().map(|step| step.0))
        {
            return "it acts in both periods, along two paths of unequal inversion parity".into();
        }
        let turn = first.iter().zip(second).find(|(a, b)| a.1 != b.1);
        let gate = turn.map_or("a gate".into(), |(&(net, _), _)| {
            let name = quoted(&self.netlist.net_name(net));
            match self.netlist.driver(net) {
                Driver::Element(gate)
                    if matches!(self.netlist.kind(gate), Kind::Xor | Kind::Xnor) =>
                {
                    format!("the {} gate {name}", self.netlist.kind(gate).name())
                }
                _ => name,
            }
        });
        format!("it acts in both periods, and {gate} inverts the error in only one")
    }

    fn path_text(&self, path: &[(NetId, Value)]) -> String {
        let names: Vec<_> = path
            .iter()
            .map(|&(net, _)| self.netlist.net_name(net))
            .collect();
        let inversions = path
            .windows(2)
            .filter(|step| step[0].1 != step[1].1)
            .count();
        format!(
            "{} ({})",
            names.join(" -> "),
            counted(inversions, "inversion")
        )
    }

    fn unflagged(&self, fault: Fault, class: &FaultOutcome) -> Option<Diagnostic> {
        if !class.test.is_never_flagged() || class.escape().is_some() {
            return None;
        }
        let (predicate, reason) = match self.options.arriving {
            Some(_) => ("is never exercised", "none of the arriving words flags it"),
            None => (
                "is never flagged",
                "no input turns its effect into a known non-code word",
            ),
        };
        let mut finding = self.about(&[fault], "error", predicate);
        finding.note("reason", reason);
        Some(finding)
    }

    fn doubt(&self, fault: Fault, class: &FaultOutcome) -> Option<Diagnostic> {
        let witness = class.doubt.as_ref()?;
        let mut finding = self.about(
            &[fault],
            "warning",
            "has no escape, but its Xs could hide one",
        );
        self.note_evidence(&mut finding, &[fault], witness);
        Some(finding)
    }

    /// The good and the faulty circuit.
    fn note_evidence(
        &self,
        finding: &mut Diagnostic,
        faults: &[Fault],
        witness: &Witness,
    ) -> [Replay<'a>; 2] {
        let [good, faulty] =
            [&[], faults].map(|faults| witness.replay(self.netlist, self.options, faults));
        self.note_inputs(finding, witness, &good);
        finding.note("good", word(&good.outputs, &self.ports.output_names));
        finding.note("faulty", word(&faulty.outputs, &[]));
        [good, faulty]
    }

    fn note_inputs(&self, finding: &mut Diagnostic, witness: &Witness, replay: &Replay) {
        if !witness.stored.is_empty() {
            finding.note("stored", witness.stored_text());
        }
        if let [before @ .., _] = &witness.vectors[..]
            && !before.is_empty()
        {
            let words = before
                .iter()
                .map(|vector| word(&self.options.periods(vector), &[]));
            finding.note("after", words.collect::<Vec<_>>().join(", "));
        }
        finding.note("input", word(&replay.inputs, &self.ports.input_names));
    }
}

/// `000/111 (cin, a, b)`.
fn word(periods: &[Vec<Value>], names: &[String]) -> String {
    let periods: Vec<String> = periods.iter().map(|vector| bits(vector)).collect();
    with_names(periods.join("/"), names)
}

/// Adds the names of the ports that have these `values`, if they are few.
fn with_names(values: String, names: &[String]) -> String {
    match names.len() {
        1..=MOST_NAMED_PORTS => format!("{values} ({})", names.join(", ")),
        _ => values,
    }
}
