//! What every proof of self-checking reports, with or without flip-flops.

use std::fmt;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::listed;
use altsim_circuit::support::text::{grouped, labelled};
use altsim_proof::check::findings::Diagnostic;
use serde::Serialize;

use super::{PassNetwork, Theorem};
use crate::report::coverage::Coverage;
use crate::report::verdict_table::VerdictTable;

/// Whether a circuit is self-checking, and which faults say otherwise.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Proof {
    /// Whether it works without faults.
    #[serde(flatten)]
    pub fault_free: FaultFree,
    /// No fault gives a wrong output that goes unflagged.
    pub fault_secure: Answer,
    /// Every fault is flagged by some input.
    pub self_testing: Answer,
    /// All three, and no fault is [doubtful](Self::doubtful).
    pub self_checking: Answer,
    /// Whether the faults were examined, which needs a circuit that works without them. If they
    /// were not, the lists of faults are empty.
    #[serde(skip)]
    pub examined: bool,
    /// The circuit and the counts of its faults. A fault that is flagged counts as detected.
    #[serde(flatten)]
    pub coverage: Coverage,
    /// The inputs on which it fails without faults, as bits.
    pub witness: Option<String>,
    /// The faults that give a wrong output, unflagged.
    pub escapes: Vec<String>,
    /// The faults that no input flags.
    pub never_flagged: Vec<String>,
    /// The faults whose Xs could hide an escape.
    pub doubtful: Vec<String>,
    /// The faults on which a limit came first.
    pub undecided: Vec<String>,
    /// The first few failures of each kind, with their places and their evidence.
    #[serde(skip)]
    pub diagnostics: Vec<Diagnostic>,
    /// Each fault's verdict and witnesses.
    #[serde(skip)]
    pub verdicts: VerdictTable,
    /// The papers' theorems, tried briefly. The text leaves them out.
    pub theorems: Vec<Theorem>,
    /// If the netlist has transistors, whether they fight or float without faults.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pass_network: Option<PassNetwork>,
}

/// What the circuit must do without faults, and whether it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FaultFree {
    /// Under alternation: every output alternates.
    SelfDual(Answer),
    /// Under another output code: code words give code words.
    CodePreserving(Answer),
    /// With alarms: none is raised.
    NoFalseAlarm(Answer),
}

impl FaultFree {
    /// The property's name in the text, and whether it holds.
    pub fn property(self) -> (&'static str, Answer) {
        match self {
            Self::SelfDual(holds) => ("self-dual", holds),
            Self::CodePreserving(holds) => ("code-preserving", holds),
            Self::NoFalseAlarm(holds) => ("no-false-alarm", holds),
        }
    }
}

/// The parts of the text, between which each kind of proof puts its own.
impl Proof {
    pub(super) fn describe_faults(&self) -> String {
        let [all, classes] = [self.coverage.faults, self.coverage.collapsed].map(|it| it.total);
        format!("{} single ({} collapsed)", grouped(all), grouped(classes))
    }

    /// The diagnostics, the heading with `facts`, and the lists of faults. `own` is one more list,
    /// with its position among them.
    pub(super) fn write_opening(
        &self,
        f: &mut fmt::Formatter<'_>,
        facts: &[(&str, String)],
        (position, own): (usize, String),
    ) -> fmt::Result {
        (self.diagnostics.iter()).try_for_each(|diagnostic| writeln!(f, "{diagnostic}"))?;
        f.write_str(&self.coverage.heading(facts))?;
        let mut lists = vec![
            list_line("faults that escape", &self.escapes),
            list_line("faults that are never flagged", &self.never_flagged),
            list_line("faults whose Xs could hide an escape", &self.doubtful),
            list_line("faults left undecided", &self.undecided),
        ];
        lists.insert(position, own);
        paragraph(f, &lists.concat())
    }

    /// A row for each property.
    pub(super) fn write_properties(
        &self,
        f: &mut fmt::Formatter<'_>,
        code_disjoint: Option<Answer>,
    ) -> fmt::Result {
        let of_faults = |holds: Answer| match self.examined {
            true => holds.to_string(),
            false => "not examined".into(),
        };
        let (name, holds) = self.fault_free.property();
        let rows = [
            (name, holds.to_string()),
            ("fault-secure", of_faults(self.fault_secure)),
            ("self-testing", of_faults(self.self_testing)),
            ("self-checking", self.self_checking.to_string()),
        ];
        let disjoint = code_disjoint.map(|holds| ("code-disjoint", holds.to_string()));
        paragraph(f, &labelled(rows.into_iter().chain(disjoint)))
    }

    pub(super) fn write_pass_network(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = self.pass_network.iter().flat_map(PassNetwork::drive_rows);
        paragraph(f, &labelled(rows))
    }
}

/// Writes `text` after a blank line, unless it is empty.
pub(super) fn paragraph(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    match text.is_empty() {
        true => Ok(()),
        false => write!(f, "\n{text}"),
    }
}

/// A line that counts some faults and names the first few; empty if there are none.
pub(super) fn list_line(title: &str, names: &[String]) -> String {
    match names.len() {
        0 => String::new(),
        count => format!("{title} ({}): {}\n", grouped(count), listed(names)),
    }
}
