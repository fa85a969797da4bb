//! A diagnosis as text, JSON and CSV.

use std::collections::BTreeSet;
use std::fmt;
use std::io::Write;
use std::path::PathBuf;

use altsim_circuit::error::{Result, counted, listed};
use altsim_circuit::files::spreadsheet::{self, guarded};
use altsim_circuit::netlist::{Netlist, Ports, Size};
use altsim_circuit::support::text::{aligned, grouped, labelled};
use altsim_circuit::vectors::scan::Program;
use altsim_circuit::vectors::scan::fail_log::{Bit, Place};
use altsim_engine::diagnose::dictionary::Resolution;
use altsim_engine::diagnose::{Diagnosis, Evidence, Match, RankedGroup, Suspects, scan};
use altsim_engine::scan::ScanDesign;
use serde::Serialize;

/// The text shows this many groups or sets, and this many members of each group.
const SHOWN: usize = 20;

/// What a diagnosis found.
#[derive(Clone, Debug, Serialize)]
pub struct Report {
    /// The circuit's size.
    pub circuit: Size,
    #[serde(skip)]
    pub(crate) description: String,
    /// How many vectors were applied.
    pub vectors: usize,
    /// What they are called.
    #[serde(skip)]
    pub(crate) unit: &'static str,
    /// Where they came from.
    #[serde(skip)]
    pub(crate) file: Option<PathBuf>,
    /// What explains the part's outputs, if some were observed.
    #[serde(flatten)]
    pub findings: Option<Findings>,
    /// How well the dictionary tells faults apart, if one was written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dictionary: Option<Resolution>,
}

/// Where a part failed, and what explains it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// At how many vectors it failed.
    pub failing_vectors: usize,
    /// At how many bits.
    pub failing_bits: u64,
    /// On which outputs.
    pub failing_outputs: Vec<String>,
    /// For a fail log: the scan outputs of the chains that failed a chain test.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failing_chains: Option<Vec<String>>,
    /// The first vector at which it failed, counted from 1, or the number of that pattern.
    #[serde(skip)]
    pub first_failing: Option<u64>,
    /// Single faults, best first.
    pub candidates: Vec<Candidate>,
    /// Sets of faults that do better than any single one.
    pub multiple: Vec<FaultSet>,
    /// For a fail log: the best hold violations in a chain, if they are consistent or no fault does better.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hold_violations: Option<Vec<HoldViolation>>,
}

/// Two cells of a chain, between which a bit may race through in each shift.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct HoldViolation {
    /// The cell that changes too early.
    pub from: String,
    /// The next cell, which takes its new bit.
    pub to: String,
    /// How well that explains the part.
    #[serde(flatten)]
    pub fit: Fit,
}

/// A fault that may be the part's.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Candidate {
    /// Its name.
    pub fault: String,
    /// How well it explains the part.
    #[serde(flatten)]
    pub fit: Fit,
    /// The rank, from 1, that it shares with the faults that give the same response.
    pub group: usize,
}

/// Faults that the part may have together.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FaultSet {
    /// Their names.
    pub faults: Vec<String>,
    /// How well they explain the part.
    #[serde(flatten)]
    pub fit: Fit,
}

/// How a response compares with the part's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// Whether it is the same at every observed bit.
    pub exact: bool,
    /// The bits at which both fail over those at which either does.
    pub score: f64,
    /// Whether no observed bit contradicts it.
    pub consistent: bool,
    /// Failing bits that it predicts.
    pub explained: u64,
    /// Failing bits at which it has the good value.
    pub unexplained: u64,
    /// Other bits at which it has the opposite of the part's value.
    pub mispredicted: u64,
    /// Failing bits at which it has X.
    pub unknown_failing: u64,
    /// Passing bits at which it has X.
    pub unknown_passing: u64,
}

impl Fit {
    fn of(fit: &Match) -> Self {
        Self {
            exact: fit.is_exact(),
            score: fit.score(),
            consistent: fit.is_consistent(),
            explained: fit.explained,
            unexplained: fit.unexplained,
            mispredicted: fit.mispredicted,
            unknown_failing: fit.unknown_failing,
            unknown_passing: fit.unknown_passing,
        }
    }
}

/// A score that shows as 1 only if it is.
fn score(fit: &Fit) -> String {
    format!("{:.3}", fit.score.min(if fit.exact { 1.0 } else { 0.999 }))
}

/// Rows of fits, each with its faults one under the other.
fn table(first: &str, last: &str, rows: impl Iterator<Item = (Fit, Vec<String>)>) -> String {
    let titles = [
        first,
        "score",
        "explained",
        "unexplained",
        "mispredicted",
        "X",
    ];
    let (mut numbers, mut names) = (
        vec![titles.map(String::from).to_vec()],
        vec![last.to_owned()],
    );
    for (index, (fit, faults)) in rows.enumerate() {
        let unknown = fit.unknown_failing + fit.unknown_passing;
        let counts = [fit.explained, fit.unexplained, fit.mispredicted, unknown].map(grouped);
        numbers.push([&[(index + 1).to_string(), score(&fit)][..], &counts].concat());
        names.extend(faults);
        numbers.resize(names.len(), Vec::new());
    }
    let numbers = aligned(&numbers, 1);
    let rows = numbers.lines().zip(names);
    aligned(
        &rows.map(|(a, b)| vec![a.to_owned(), b]).collect::<Vec<_>>(),
        2,
    )
}

fn candidates(netlist: &Netlist, suspects: &Suspects, groups: &[RankedGroup]) -> Vec<Candidate> {
    let all = groups.iter().zip(1..).flat_map(|(own, group)| {
        let faults = own
            .classes
            .iter()
            .flat_map(|&class| suspects.names(netlist, class));
        let fit = Fit::of(&own.fit);
        faults.map(move |fault| Candidate { fault, fit, group })
    });
    all.collect()
}

impl Findings {
    pub(crate) fn new(
        netlist: &Netlist,
        ports: &Ports,
        suspects: &Suspects,
        evidence: &Evidence,
        diagnosis: &Diagnosis,
    ) -> Self {
        let names = |&class: &u32| suspects.names(netlist, class);
        let outputs = ports.output_names.iter().zip(evidence.failures_by_output());
        let failing = outputs.filter(|&(_, count)| count > 0);
        let sets = diagnosis.multiple.iter().map(|set| FaultSet {
            faults: (set.classes.iter().map(|class| names(class).swap_remove(0))).collect(),
            fit: Fit::of(&set.fit),
        });
        Self {
            failing_vectors: evidence.failing_vectors().count(),
            failing_bits: evidence.failing_bits(),
            failing_outputs: failing.map(|(name, _)| name.clone()).collect(),
            first_failing: evidence.failing_vectors().next().map(|first| first + 1),
            failing_chains: None,
            candidates: candidates(netlist, suspects, &diagnosis.groups),
            multiple: sets.collect(),
            hold_violations: None,
        }
    }

    /// `fails` are in order.
    pub(crate) fn of_fail_log(
        design: &ScanDesign,
        program: &Program,
        fails: &[Bit],
        suspects: &Suspects,
        diagnosis: &scan::Diagnosis,
    ) -> Self {
        let hold_violation = |&scan::HoldViolation { chain, cell, fit }| {
            let [from, to] = [cell - 1, cell].map(|at| design.chains[chain].cells[at].name.clone());
            let fit = Fit::of(&fit);
            HoldViolation { from, to, fit }
        };
        let outputs = |is_wanted: &dyn Fn(&Bit) -> bool| {
            let all = BTreeSet::from_iter(
                fails
                    .iter()
                    .filter(|bit| is_wanted(bit))
                    .map(|bit| program.output_of(bit.place)),
            );
            Vec::from_iter(
                all.into_iter()
                    .map(|output| design.pins.ports.output_names[output].clone()),
            )
        };
        let is_in_chain_test = |bit: &Bit| {
            matches!(bit.place, Place::Unload { .. })
                && design.is_chain_test(&program.patterns[bit.pattern])
        };
        Self {
            failing_vectors: fails.chunk_by(|a, b| a.pattern == b.pattern).count(),
            failing_bits: fails.len() as u64,
            failing_outputs: outputs(&|_| true),
            failing_chains: Some(outputs(&is_in_chain_test)),
            first_failing: fails
                .first()
                .map(|bit| program.patterns[bit.pattern].number),
            candidates: candidates(design.netlist, suspects, &diagnosis.groups),
            multiple: Vec::new(),
            hold_violations: Some(
                diagnosis
                    .hold_violations
                    .iter()
                    .map(hold_violation)
                    .collect(),
            ),
        }
    }

    /// Where the part failed, in one line.
    pub(super) fn failures(&self, unit: &str) -> String {
        match self.first_failing {
            None => "nothing".to_owned(),
            Some(first) => format!(
                "{} in {}, first at {unit} {first}, on {}",
                counted(grouped(self.failing_bits), "bit"),
                counted(grouped(self.failing_vectors), unit),
                listed(&self.failing_outputs)
            ),
        }
    }

    fn text(&self) -> String {
        let groups = Vec::from_iter(self.candidates.chunk_by(|a, b| a.group == b.group));
        if self.failing_bits == 0 {
            return "the part passes: there is nothing to diagnose\n".to_owned();
        } else if groups.is_empty() {
            return "no fault of the chosen models explains any failing bit\n".to_owned();
        }
        let rows = groups.iter().take(SHOWN).map(|group| {
            let mut names = Vec::from_iter(group.iter().map(|each| each.fault.clone()));
            if names.len() > SHOWN + 1 {
                let more = names.drain(SHOWN..).count();
                names.push(format!("and {} more", grouped(more)));
            }
            (group[0].fit, names)
        });
        let mut text = table("group", "fault", rows);
        if groups.len() > SHOWN {
            let more = counted(grouped(groups.len() - SHOWN), "more group");
            text += &format!("and {more}: see --json or --faults-csv\n");
        }
        let fits = || self.candidates.iter().map(|each| each.fit);
        let exact = fits().filter(|fit| fit.exact).count();
        let consistent = fits().filter(|fit| fit.consistent).count();
        text += &match exact {
            0 => "\nno single fault gives exactly these outputs\n".to_owned(),
            _ => format!("\nexact: {}\n", counted(grouped(exact), "fault")),
        };
        if consistent > exact {
            let others = counted(grouped(consistent - exact), "fault");
            text += &format!("consistent, with X at some observed bits: {others}\n");
        }
        if let Some(best) = self.multiple.first() {
            let how = if best.fit.exact { "do" } else { "come closer" };
            let rows = self.multiple.iter().take(SHOWN);
            let rows = rows.map(|set| (set.fit, vec![set.faults.join(" + ")]));
            let size = best.faults.len();
            text += &format!(
                "{size} faults together {how}:\n\n{}",
                table("set", "faults", rows)
            );
        }
        text
    }

    fn hold_violation_text(&self) -> Option<String> {
        let all = self.hold_violations.as_ref()?;
        let fit = all.first()?.fit;
        let mut links = Vec::from_iter(
            all.iter()
                .take(SHOWN)
                .map(|it| format!("{} to {}", it.from, it.to)),
        );
        links.extend(
            (all.len() > SHOWN).then(|| format!("and {} more", grouped(all.len() - SHOWN))),
        );
        let how = if fit.consistent {
            "explains all failing bits"
        } else {
            "comes closest"
        };
        let table = table("group", "between the cells", [(fit, links)].into_iter());
        Some(format!("a hold violation in a chain {how}:\n\n{table}"))
    }

    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        const COLUMNS: &str = "fault group exact score consistent explained unexplained \
            mispredicted unknown_failing unknown_passing";
        let mut table = spreadsheet::writer(out);
        table.write_record(COLUMNS.split(' '))?;
        for Candidate { fault, fit, group } in &self.candidates {
            let known = [fit.explained, fit.unexplained, fit.mispredicted];
            let unknown = [fit.unknown_failing, fit.unknown_passing];
            let (fault, grades) = (guarded(fault), (fit.exact, fit.score, fit.consistent));
            table.serialize((fault, group, grades, known, unknown))?;
        }
        Ok(table.flush()?)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let source = (self.file.as_ref()).map(|path| format!(" from {}", path.display()));
        let stimulus = counted(grouped(self.vectors), self.unit) + &source.unwrap_or_default();
        let mut heading = vec![
            ("circuit", self.description.clone()),
            ("stimulus", stimulus),
        ];
        heading.extend(
            self.findings
                .iter()
                .map(|all| ("failing", all.failures(self.unit))),
        );
        let chains = self.findings.iter().flat_map(|all| &all.failing_chains);
        heading.extend(chains.map(|chains| match chains.is_empty() {
            true => ("chains", "no chain test fails".to_owned()),
            false => (
                "chains",
                format!("the chain test fails on {}", listed(chains)),
            ),
        }));
        if let Some(found) = self.dictionary {
            let resolution = format!(
                "{} of {} deviate, in {}; the largest group has {}",
                grouped(found.deviating),
                counted(grouped(found.faults), "fault"),
                counted(grouped(found.groups), "different response"),
                grouped(found.largest_group)
            );
            heading.push(("dictionary", resolution));
        }
        f.write_str(&labelled(heading))?;
        let texts =
            (self.findings.iter()).flat_map(|all| [all.hold_violation_text(), Some(all.text())]);
        texts.flatten().try_for_each(|text| write!(f, "\n{text}"))
    }
}
