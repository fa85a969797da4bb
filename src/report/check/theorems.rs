//! The papers' theorems, tried on one netlist.

use std::fmt;

use altsim_circuit::answer::Answer::{self, No, Yes};
use altsim_circuit::error::{counted, listed, quoted};
use altsim_circuit::netlist::{Netlist, Size};
use altsim_circuit::support::text::{aligned, labelled};
use altsim_circuit::value::Value;
use altsim_proof::check::bits;
use altsim_proof::check::theorems::{self, Finding, Grade};
use serde::Serialize;

use super::PassNetwork;
use super::classes::names;
use super::explanation::wrapped;

/// Every theorem, tried in full.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Theorems {
    /// The size of the netlist.
    pub circuit: Size,
    /// What came of each.
    pub theorems: Vec<Theorem>,
    /// If the netlist has transistors.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pass_network: Option<PassNetwork>,
    /// Every theorem that applies as corrected holds.
    #[serde(skip)]
    pub stand: Answer,
}

/// One theorem on one netlist.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Theorem {
    /// Its name, such as `reynolds-thm-2.4`.
    pub id: &'static str,
    /// The netlist meets the hypothesis in the statement's own words.
    pub applies_as_printed: Answer,
    /// It meets the corrected hypothesis.
    pub applies: Answer,
    /// The conclusion is true. It is undecided also where it has no meaning.
    pub holds: Answer,
    /// What refutes the conclusion, as a sentence.
    pub witness: Option<String>,
    /// The faults in that.
    pub witness_faults: Option<Vec<String>>,
    /// The vectors in that, as bits.
    pub witness_vectors: Option<Vec<String>>,
    /// All this in one word.
    pub status: TheoremStatus,
    /// The first part of the hypothesis that is not met.
    pub needs: Option<&'static str>,
    /// The tests that it prescribes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test_set: Option<TestSet>,
    /// The circuits that it speaks of, if the netlist is none of them.
    #[serde(skip)]
    pub(crate) other_subject: Option<&'static str>,
}

/// How a theorem fares on a netlist.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TheoremStatus {
    /// It applies as corrected, and its conclusion is true.
    Holds,
    /// It applies as corrected, yet its conclusion is false, which is a bug in altsim.
    Fails,
    /// It applies only as printed, and its conclusion is false.
    FalseAsPrinted,
    /// It does not apply as corrected.
    NotApplicable,
    /// A limit came first.
    Undecided,
}

/// The tests that a theorem prescribes, as simulated.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TestSet {
    /// How many vectors there are.
    pub length: usize,
    /// How many faults the theorem speaks of.
    pub faults: usize,
    /// How many of those are detected.
    pub detected: usize,
    /// The others.
    pub missed: Vec<String>,
    /// Those of them that have no test at all; none if that was not decided for each.
    pub untestable: Option<Vec<String>>,
    /// How many faults the netlist has.
    pub all_faults: usize,
    /// How many of those are detected.
    pub all_detected: usize,
    /// Under `theorems`: the vectors in order, as bits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vectors: Option<Vec<String>>,
}

fn all_bits(vectors: &[Vec<Value>]) -> Vec<String> {
    vectors.iter().map(|vector| bits(vector)).collect()
}

impl Theorems {
    pub(crate) fn new(netlist: &Netlist, tried: &theorems::Report) -> Self {
        let with_vectors = |finding| Theorem::new(netlist, finding, true);
        Self {
            circuit: netlist.size(),
            theorems: tried.findings.iter().map(with_vectors).collect(),
            pass_network: tried.pass_network.as_ref().map(PassNetwork::new),
            stand: Answer::all(tried.findings.iter().map(Finding::stands)),
        }
    }
}

impl Theorem {
    /// Without the vectors of their test sets.
    pub(super) fn all(netlist: &Netlist, tried: &theorems::Report) -> Vec<Self> {
        Vec::from_iter((tried.findings.iter()).map(|finding| Self::new(netlist, finding, false)))
    }

    fn new(netlist: &Netlist, finding: &Finding, with_vectors: bool) -> Self {
        let answers = [finding.applies_as_printed, finding.applies, finding.holds()];
        let [applies_as_printed, applies, holds] = answers;
        let (evidence, conclusion) = (finding.evidence(), finding.conclusion.as_ref());
        let test_set = |grade: &Grade| TestSet {
            length: grade.vectors.len(),
            faults: grade.targets,
            detected: grade.targets - grade.missed.len(),
            missed: names(netlist, &grade.missed),
            untestable: grade.untestable.as_ref().map(|all| names(netlist, all)),
            all_faults: grade.overall[1],
            all_detected: grade.overall[0],
            vectors: with_vectors.then(|| all_bits(&grade.vectors)),
        };
        Self {
            id: finding.theorem.id,
            applies_as_printed,
            applies,
            holds,
            witness: evidence.map(|evidence| evidence.text.clone()),
            witness_faults: evidence.map(|evidence| names(netlist, &evidence.faults)),
            witness_vectors: evidence.map(|evidence| all_bits(&evidence.vectors)),
            status: match answers {
                [_, Yes, Yes] => TheoremStatus::Holds,
                [_, Yes, No] => TheoremStatus::Fails,
                [Yes, _, No] => TheoremStatus::FalseAsPrinted,
                [_, No, _] => TheoremStatus::NotApplicable,
                _ => TheoremStatus::Undecided,
            },
            needs: finding.unmet,
            test_set: conclusion.and_then(|it| it.tests.as_ref()).map(test_set),
            other_subject: (conclusion.is_none() && applies == No)
                .then_some(finding.theorem.subject.text),
        }
    }

    /// If its witness shows that a single fault escapes, just that, in words.
    pub(crate) fn escape(&self) -> Option<String> {
        let [fault] = self.witness_faults.as_deref()? else {
            return None;
        };
        let (_, inputs) = (self.witness.as_ref()?).split_once(&format!("{fault} escapes"))?;
        Some(format!("{} escapes{inputs}", quoted(fault)))
    }

    fn row(&self) -> Vec<String> {
        let answers = [self.applies_as_printed, self.applies, self.holds].map(|it| it.to_string());
        let needs = self.needs.map_or(String::new(), |it| format!("needs {it}"));
        [&[self.id.to_owned()], &answers[..], &[needs]].concat()
    }

    fn test_set_row(&self) -> Option<Vec<String>> {
        let tests = self.test_set.as_ref()?;
        Some(vec![
            self.id.to_owned(),
            tests.length.to_string(),
            format!("{} of {}", tests.detected, tests.faults),
            format!("{} of {}", tests.all_detected, tests.all_faults),
            tests.missed.len().to_string(),
            match &tests.untestable {
                Some(faults) if faults.is_empty() => "none".into(),
                Some(faults) => listed(faults),
                None => "undecided".into(),
            },
        ])
    }

    /// A line, if it applies as printed and is refuted.
    fn refutation(&self) -> Option<String> {
        let witness = (self.witness.as_ref()).filter(|_| self.applies_as_printed == Yes)?;
        let verdict = match self.status {
            TheoremStatus::Fails => "fails even as corrected, which is a bug in altsim",
            _ => "is false as printed",
        };
        Some(format!("{} {verdict}: {witness}\n", self.id))
    }
}

/// None without rows.
fn table(titles: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Option<String> {
    let heading = titles.iter().map(|&title| title.to_owned()).collect();
    let rows: Vec<Vec<String>> = [heading].into_iter().chain(rows).collect();
    (rows.len() > 1).then(|| aligned(&rows, titles.len()))
}

impl fmt::Display for Theorems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let network = self.pass_network.as_ref().map(|network| {
            let bts = (network.not_bts.as_ref()).map_or("yes".into(), |why| format!("no: {why}"));
            labelled(network.drive_rows().chain([("BTS network", bts)]))
        });
        let relevant = || self.theorems.iter().filter(|it| it.other_subject.is_none());
        let titles = ["theorem", "applies as printed", "as corrected", "holds", ""];
        let answers = table(&titles, relevant().map(Theorem::row));
        let titles = [
            "test set of",
            "vectors",
            "its faults",
            "all faults",
            "missed",
            "untestable",
        ];
        let mut subjects = Vec::from_iter(self.theorems.iter().filter_map(|it| it.other_subject));
        let others = counted(subjects.len(), "theorem");
        subjects.sort_unstable();
        subjects.dedup();
        let sections = [
            network,
            answers.or_else(|| Some("no theorem applies\n".into())),
            (relevant().filter_map(Theorem::refutation)).reduce(|all, line| all + &line),
            table(&titles, relevant().filter_map(Theorem::test_set_row)),
            (!subjects.is_empty()).then(|| {
                wrapped(
                    &format!("the other {others} need: {}", subjects.join("; ")),
                    "  ",
                )
            }),
        ];
        f.write_str(&Vec::from_iter(sections.into_iter().flatten()).join("\n"))
    }
}
