//! What single stuck-at faults do to a network of gates under alternating inputs.

use std::borrow::Cow;

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::netlist::Netlist;

use super::conclusion::Evidence;
use crate::check::{FaultOutcome, Outcome, Test, Witness, every};
use crate::sat::ProofResult;

pub(super) struct SingleFaults<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) faults: FaultList,
    /// It lacks the classes if they were not examined.
    pub(super) outcome: Cow<'a, Outcome>,
}

impl SingleFaults<'_> {
    fn each(&self, chosen: impl Fn(Fault) -> bool) -> impl Iterator<Item = (Fault, &FaultOutcome)> {
        let faults = self.faults.faults().iter().copied().enumerate();
        (faults.filter(move |&(_, fault)| chosen(fault))).map(|(index, fault)| {
            let class = self.outcome.classes.get(self.faults.class_of(index));
            (fault, class.unwrap_or(&FaultOutcome::UNDECIDED))
        })
    }

    pub(super) fn self_dual(&self) -> ProofResult<Evidence> {
        let text = "without faults, an output fails to alternate";
        (self.outcome.code_preserving.clone())
            .map(|witness| Evidence::on_pair(text.into(), &[], &witness.vectors[0]))
    }

    /// Whether each fault changes some output for some input.
    pub(super) fn is_irredundant(&self) -> Answer {
        Answer::all(
            self.each(|_| true)
                .map(|(_, class)| match (&class.test, &class.secure) {
                    (Test::Found(_), _) | (_, ProofResult::Refuted(_)) => Answer::Yes,
                    (Test::Redundant, _) => Answer::No,
                    _ => Answer::Undecided,
                }),
        )
    }

    pub(super) fn secure(&self, chosen: impl Fn(Fault) -> bool) -> ProofResult<Evidence> {
        every(self.each(chosen).map(|(fault, class)| {
            (class.secure.clone()).map(|witness| escape(self.netlist, &[fault], &witness))
        }))
    }

    pub(super) fn tested(&self, chosen: impl Fn(Fault) -> bool) -> ProofResult<Evidence> {
        let faults = self.each(chosen);
        every(faults.map(|(fault, class)| flagged(self.netlist, fault, class.test.exists())))
    }

    pub(super) fn self_checking(&self, chosen: impl Fn(Fault) -> bool) -> ProofResult<Evidence> {
        every([self.secure(&chosen), self.tested(&chosen)])
    }
}

fn names(netlist: &Netlist, faults: &[Fault]) -> String {
    faults
        .iter()
        .map(|fault| fault.name(netlist))
        .collect::<Vec<_>>()
        .join(" with ")
}

pub(super) fn escape(netlist: &Netlist, faults: &[Fault], witness: &Witness) -> Evidence {
    Evidence::on_pair(
        format!("{} escapes", names(netlist, faults)),
        faults,
        &witness.vectors[0],
    )
}

/// The claim that `fault` is flagged, given whether it has a test.
pub(super) fn flagged(netlist: &Netlist, fault: Fault, has_test: Answer) -> ProofResult<Evidence> {
    match has_test {
        Answer::Yes => ProofResult::Proved,
        Answer::No => ProofResult::Refuted(never_flagged(netlist, &[fault])),
        Answer::Undecided => ProofResult::Unknown,
    }
}

pub(super) fn never_flagged(netlist: &Netlist, faults: &[Fault]) -> Evidence {
    Evidence::of(
        format!("{} is never flagged", names(netlist, faults)),
        faults,
        &[],
    )
}
