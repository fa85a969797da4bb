//! No corrected theorem applies and fails, and conclusions agree with brute force, on random circuits.

mod bts;
mod butakov;
mod examples;
mod machines;
mod reynolds;
mod sharing;
mod test_sets;

use std::collections::BTreeMap;
use std::fmt::Write;

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::{Fight, Rules};
use altsim_circuit::testing::{Recipe, all_vectors, parse, random_bench};
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use fastrand::Rng;

use super::{Effort, Finding, Report, TheoremContext, evaluate, table};
use crate::check::Options;
use crate::check::bts::Bts;

/// By theorem: how often it applied, and how often it was false as printed.
#[derive(Default)]
struct Census(BTreeMap<&'static str, [usize; 2]>);

impl Census {
    fn take(&mut self, netlist: &Netlist, rules: Rules, text: &str) -> Report {
        let options = Options {
            rules,
            ..Options::alternating(netlist)
        };
        let report = evaluate(netlist, &options, None, Effort::Full).unwrap();
        for finding in &report.findings {
            let id = finding.theorem.id;
            assert_eq!(
                finding.stands(),
                Answer::Yes,
                "{id}: {:?} under {rules:?}\n{text}",
                finding.evidence()
            );
            let counts = self.0.entry(id).or_default();
            counts[0] += usize::from(finding.applies == Answer::Yes);
            counts[1] += usize::from(
                finding.applies_as_printed == Answer::Yes && finding.holds() == Answer::No,
            );
            let tests = finding
                .conclusion
                .iter()
                .flat_map(|conclusion| &conclusion.tests);
            let is_free = || Bts::recognize(netlist).is_ok_and(|bts| bts.is_free());
            if finding.applies == Answer::Yes && id != "feizi-lemma-6.3" && is_free() {
                tests
                    .for_each(|grade| assert_eq!(grade.missed, [], "{id} under {rules:?}\n{text}"));
            }
        }
        report
    }

    /// So that the property is not vacuous.
    #[track_caller]
    fn has_seen(&self, author: &str, applied: &str, refuted: &str) {
        for (column, ids) in [applied, refuted].into_iter().enumerate() {
            for id in ids.split_whitespace() {
                assert!(
                    self.0[&*format!("{author}-{id}")][column] > 0,
                    "{id}: {:?}",
                    self.0
                );
            }
        }
    }
}

fn finding<'a>(report: &'a Report, id: &str) -> &'a Finding {
    report
        .findings
        .iter()
        .find(|finding| finding.theorem.id == id)
        .unwrap()
}

/// Whether the theorem applies as printed, whether it does as corrected, and whether it holds.
fn verdicts(report: &Report, id: &str) -> [Answer; 3] {
    let found = finding(report, id);
    [found.applies_as_printed, found.applies, found.holds()]
}

/// The [`verdicts`] of a theorem, given its subject, its printed and added premises and its conclusion.
fn expected([subject, printed, added, holds]: [bool; 4]) -> [Answer; 3] {
    let printed = subject && printed;
    [
        printed.into(),
        (printed && added).into(),
        subject.then_some(holds).into(),
    ]
}

fn rails(width: usize) -> String {
    (0..width)
        .map(|input| format!("INPUT(x{input})\nx{input}n = NOT(x{input})\n"))
        .collect()
}

#[test]
fn the_manual_states_every_theorem() {
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let manual = words(include_str!("../../../../../docs/papers/theorems.md"));
    for theorem in table() {
        for part in [theorem.id, theorem.statement, theorem.correction] {
            assert!(
                manual.contains(&words(part)),
                "docs/papers/theorems.md lacks: {part}"
            );
        }
    }
}

#[test]
fn an_xor_tree_has_one_output_and_no_flip_flop() {
    for (rest, expected) in [
        ("OUTPUT(z)\nz = XOR(y, c)", true),
        ("OUTPUT(y)\nOUTPUT(z)\nz = NOT(c)", false),
        ("q = DFF(z)\nz = XOR(y, c, q)", false),
    ] {
        let netlist = parse(&format!(
            "INPUT(a)\nINPUT(b)\nINPUT(c)\ny = XOR(a, b)\n{rest}"
        ));
        let gates = super::gates::GateNetwork::new(&netlist, true).unwrap();
        assert_eq!(gates.is_xor_tree(), expected, "{rest}");
    }
}

#[test]
fn theorems_speak_of_every_fault_though_only_some_were_checked() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\ny = NOT(a)");
    let options = Options::alternating(&netlist);
    let all = FaultList::new(&netlist, &[Model::StuckAt]);
    let some = all.filtered(|index, _| index == 0);
    let outcome = crate::check::run(&netlist, &some, &options).unwrap();
    let case = TheoremContext::new(&netlist, &options, Some((&some, &outcome)), Effort::Full);
    assert_eq!(case.singles().faults.faults(), all.faults());
}
