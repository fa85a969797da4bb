//! The theorems in `check`'s result, and under `--theorems`, as text.

mod explain;
mod json;

use serde_json::json;

pub(super) use explain::explain;
use json::add_json;

use super::properties::answer;
use crate::cli::{Exit, Outcome};
use altsim_circuit::error::{counted, listed};
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::support::text::{aligned, labelled};
use altsim_proof::check::theorems::{Finding, Grade, Mishap, PassNetwork, Report};
use altsim_proof::check::{all_hold, bits};
use altsim_proof::sat::Verdict;

const LINE_WIDTH: usize = 100;

/// Adds the report, in brief, to what `check` found. It does not change the exit status.
pub(super) fn append(result: &mut Outcome, netlist: &Netlist, report: &Report) {
    add_json(&mut result.json, netlist, report, false);
    let with_status = |wanted| {
        report
            .findings
            .iter()
            .filter(move |finding| Status::of(finding) == wanted)
    };
    let mut text = report
        .pass_network
        .iter()
        .map(describe_pass_network)
        .collect::<String>();
    for (status, title) in [
        (Status::Holds, "theorems that apply and hold"),
        (
            Status::Undecided,
            "theorems left undecided (--theorems tries harder)",
        ),
    ] {
        let ids: Vec<&str> = with_status(status)
            .map(|finding| finding.theorem.id)
            .collect();
        if !ids.is_empty() {
            text += &wrapped(&format!("{title}: {}", ids.join(", ")), "  ");
        }
    }
    for finding in with_status(Status::FalseAsPrinted).chain(with_status(Status::Fails)) {
        let evidence = finding.evidence().map_or("", |evidence| &evidence.text);
        text += &format!(
            "{} {}: {evidence}\n",
            finding.theorem.id,
            Status::of(finding).wording()
        );
    }
    if !text.is_empty() {
        result.text += &format!("\n{text}");
    }
}

/// The result of `--theorems`.
pub(super) fn alone(netlist: &Netlist, report: &Report) -> Outcome {
    let mut json = json!({ "circuit": netlist.size() });
    add_json(&mut json, netlist, report, true);
    let is_relevant =
        |finding: &&Finding| finding.conclusion.is_some() || finding.applies != Some(false);
    let (relevant, others): (Vec<&Finding>, Vec<&Finding>) =
        report.findings.iter().partition(is_relevant);

    let mut sections: Vec<String> = report
        .pass_network
        .iter()
        .map(describe_pass_network)
        .collect();
    let mut rows = vec![
        ["theorem", "applies as printed", "as corrected", "holds", ""]
            .map(String::from)
            .to_vec(),
    ];
    rows.extend(relevant.iter().map(|finding| {
        let [printed, corrected, holds] =
            [finding.applies_as_printed, finding.applies, finding.holds()].map(answer);
        let unmet = finding
            .unmet
            .map(|premise| format!("needs {premise}"))
            .unwrap_or_default();
        [finding.theorem.id, printed, corrected, holds, &unmet]
            .map(String::from)
            .to_vec()
    }));
    sections.push(match relevant.is_empty() {
        true => "no theorem applies\n".into(),
        false => aligned(&rows, rows[0].len()),
    });
    let refutations = relevant
        .iter()
        .filter(|finding| finding.applies_as_printed == Some(true))
        .filter_map(|finding| {
            Some(format!(
                "{} {}: {}\n",
                finding.theorem.id,
                Status::of(finding).wording(),
                finding.evidence()?.text
            ))
        });
    sections.push(refutations.collect());
    sections.push(describe_tests(netlist, &relevant));
    let mut subjects: Vec<&str> = others
        .iter()
        .map(|finding| finding.theorem.subject.text)
        .collect();
    subjects.sort_unstable();
    subjects.dedup();
    if !subjects.is_empty() {
        sections.push(wrapped(
            &format!(
                "the other {} need: {}",
                counted(others.len(), "theorem"),
                subjects.join("; ")
            ),
            "  ",
        ));
    }
    sections.retain(|section| !section.is_empty());
    Outcome {
        text: sections.join("\n"),
        json,
        exit: Exit::of(all_hold(report.findings.iter().map(Finding::stands))),
    }
}

#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
enum Status {
    Holds,
    Fails,
    FalseAsPrinted,
    NotApplicable,
    Undecided,
}

impl Status {
    fn of(finding: &Finding) -> Self {
        match (finding.applies_as_printed, finding.applies, finding.holds()) {
            (_, Some(true), Some(true)) => Self::Holds,
            (_, Some(true), Some(false)) => Self::Fails,
            (Some(true), _, Some(false)) => Self::FalseAsPrinted,
            (_, Some(false), _) => Self::NotApplicable,
            _ => Self::Undecided,
        }
    }

    /// Of a theorem that applies as printed, and is refuted.
    fn wording(self) -> &'static str {
        match self {
            Self::Fails => "fails even as corrected, which is a bug in altsim",
            _ => "is false as printed",
        }
    }
}

fn names(netlist: &Netlist, faults: &[Fault]) -> Vec<String> {
    faults.iter().map(|fault| fault.name(netlist)).collect()
}

fn all_bits(vectors: &[Vec<altsim_circuit::value::Value>]) -> Vec<String> {
    vectors.iter().map(|vector| bits(vector)).collect()
}

fn tests_of(finding: &Finding) -> Option<&Grade> {
    finding.conclusion.as_ref()?.tests.as_ref()
}

fn describe_pass_network(network: &PassNetwork) -> String {
    let describe = |never: &Verdict<Mishap>| match never {
        Verdict::Proved => "never".into(),
        Verdict::Unknown => "undecided".into(),
        Verdict::Refuted(mishap) => {
            let more = if mishap.is_complete { "" } else { ", ..." };
            let place = if mishap.nets.is_empty() {
                "between two sources".into()
            } else {
                format!("on {}", mishap.nets)
            };
            format!(
                "yes, {place}, at {}{more}",
                all_bits(&mishap.vectors).join(", ")
            )
        }
    };
    let rows = [
        (
            "fights without faults",
            describe(&network.drive.never_fights),
        ),
        (
            "floats without faults",
            describe(&network.drive.never_floats),
        ),
        (
            "BTS network",
            network
                .not_bts
                .as_ref()
                .map_or("yes".into(), |why| format!("no: {why}")),
        ),
    ];
    labelled(rows)
}

fn describe_tests(netlist: &Netlist, findings: &[&Finding]) -> String {
    let mut rows = vec![
        [
            "test set of",
            "vectors",
            "its faults",
            "all faults",
            "missed",
            "untestable",
        ]
        .map(String::from)
        .to_vec(),
    ];
    rows.extend(findings.iter().filter_map(|finding| {
        let grade = tests_of(finding)?;
        Some(vec![
            finding.theorem.id.to_owned(),
            grade.vectors.len().to_string(),
            format!(
                "{} of {}",
                grade.targets - grade.missed.len(),
                grade.targets
            ),
            format!("{} of {}", grade.overall[0], grade.overall[1]),
            grade.missed.len().to_string(),
            match &grade.untestable {
                Some(faults) if faults.is_empty() => "none".into(),
                Some(faults) => listed(names(netlist, faults)),
                None => "undecided".into(),
            },
        ])
    }));
    if rows.len() > 1 {
        aligned(&rows, rows[0].len())
    } else {
        String::new()
    }
}

/// One paragraph, with `indent` before each line but the first.
fn wrapped(paragraph: &str, indent: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + 1 + word.len() <= LINE_WIDTH => line.extend([" ", word]),
            Some(_) => lines.push(format!("{indent}{word}")),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n") + "\n"
}
