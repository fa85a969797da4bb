//! Reynolds (1976), chapters 2, 6 and 7: when an alternating network of gates is self-checking.

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::netlist::{Driver, Ports};
use altsim_circuit::vectors::Stimulus;
use altsim_engine::sim;

use super::case::{Effort, TheoremContext, gates};
use super::conclusion::{Conclusion, Evidence, equivalent};
use super::modules;
use super::singles::{escape, never_flagged};
use super::theorem::{Premise, Theorem};
use crate::check::every;
use crate::check::multiple::{self, Multiple};
use crate::sat::ProofResult;

pub(super) const CREDIT: &str = "Reynolds 1976";

/// The most inputs for which Theorem 2.1 is simulated on every pair.
const WIDEST_SIMULATED: usize = 16;
/// A question about all unidirectional faults costs about this many for each single fault.
const MULTIPLE_FAULT_COST: usize = 8;

const NEEDS_UNATE_AND_IRREDUNDANT: &str = "An XOR gate has no fixed inversion parity: two of them in a row realize a \
    self-dual function and let faults escape. And a redundant fault is never flagged, so irredundancy, which the \
    thesis assumes once in passing, belongs in the hypothesis.";
const NEEDS_IRREDUNDANT: &str =
    "Such a network is always fault-secure, but flags every fault only if it is irredundant.";

pub(super) const THEOREMS: &[Theorem] = &[
    Theorem {
        id: "reynolds-thm-2.1",
        credit: CREDIT,
        statement: "The outputs of a network alternate on every pair exactly if its functions are self-dual.",
        correction: "",
        subject: Premise {
            text: "combinational gates only",
            is_met: |case| Answer::from(case.gates.is_some()),
        },
        printed: &[Premise {
            text: "self-dual outputs",
            is_met: |case| case.singles().self_dual().holds(),
        }],
        added: &[],
        conclusion: alternates,
    },
    Theorem {
        id: "reynolds-lemma-2.1",
        credit: CREDIT,
        statement: "A single fault escapes on a pair exactly if both periods sensitize it.",
        correction: "It is for one output, as the text around it assumes. Of several, one may be wrong \
            in both periods while another flags the fault.",
        subject: ALTERNATING,
        printed: &[],
        added: &[ONE_OUTPUT],
        conclusion: |case, effort| case.never_sensitized_twice(effort, |_| true, true).into(),
    },
    Theorem {
        id: "reynolds-thm-2.3",
        credit: CREDIT,
        statement: "In an alternating network, no single fault on an input or one of its branches escapes.",
        correction: "The thesis says self-checking. Only security follows: a fault on an input that no output depends on \
            is never flagged.",
        subject: ALTERNATING,
        printed: &[],
        added: &[],
        conclusion: |case, _| {
            let is_on_input = |fault| match fault {
                Fault::Stem(net, _) => gates(case).is_input(net),
                Fault::Branch(load, _) => gates(case).is_input(case.netlist.net_of(load)),
                _ => false,
            };
            case.singles().secure(is_on_input).into()
        },
    },
    Theorem {
        id: "reynolds-thm-2.4",
        credit: CREDIT,
        statement: "An alternating network in which only the inputs fan out is self-checking.",
        correction: NEEDS_UNATE_AND_IRREDUNDANT,
        subject: ALTERNATING,
        printed: &[Premise {
            text: "no gate that feeds two others",
            is_met: |case| Answer::from(gates(case).is_fanout_free()),
        }],
        added: &[UNATE, IRREDUNDANT],
        conclusion: self_checking,
    },
    Theorem {
        id: "reynolds-thm-2.5",
        credit: CREDIT,
        statement: "An alternating network of AND and OR gates, with inverters on its inputs only, is self-checking.",
        correction: NEEDS_IRREDUNDANT,
        subject: ALTERNATING,
        printed: &[Premise {
            text: "only AND, OR, and NOT on inputs",
            is_met: |case| Answer::from(gates(case).is_essentially_inverter_free()),
        }],
        added: &[IRREDUNDANT],
        conclusion: self_checking,
    },
    Theorem {
        id: "reynolds-thm-2.6",
        credit: CREDIT,
        statement: "An alternating network without inverting gates is self-checking for any set of lines stuck at one \
            and the same value.",
        correction: "XOR counts as inverting: two inputs of a three-input XOR stuck at 0 escape together. Flagging every \
            fault also needs irredundancy.",
        subject: ALTERNATING,
        printed: &[Premise {
            text: "no inverting gate",
            is_met: |case| Answer::from(gates(case).is_inverter_free()),
        }],
        added: &[UNATE, IRREDUNDANT],
        conclusion: self_checking_for_unidirectional_faults,
    },
    Theorem {
        id: "reynolds-thm-2.7",
        credit: CREDIT,
        statement: "An alternating network that is self-checking for the faults on gate outputs is so for all single faults.",
        correction: "A stuck pin of an XOR gate does not act like its stuck output, and may escape alone. A redundant pin \
            is never flagged, whatever the gate's output does.",
        subject: ALTERNATING,
        printed: &[Premise {
            text: "self-checking gate outputs",
            is_met: |case| {
                let is_gate = |net| matches!(case.netlist.driver(net), Driver::Element(gate) if case.netlist.kind(gate).is_combinational());
                case.singles()
                    .self_checking(|fault| matches!(fault, Fault::Stem(net, _) if is_gate(net)))
                    .holds()
            },
        }],
        added: &[UNATE, NO_HIDDEN_FANOUT, IRREDUNDANT],
        conclusion: self_checking,
    },
    Theorem {
        id: "reynolds-thm-2.8",
        credit: CREDIT,
        statement: "An alternating network is self-checking exactly if it is so for the faults on its critical gates: those \
            that feed several gates, apart from inverters on inputs.",
        correction: NEEDS_UNATE_AND_IRREDUNDANT,
        subject: ALTERNATING,
        printed: &[],
        added: &[UNATE, NO_HIDDEN_FANOUT, IRREDUNDANT],
        conclusion: |case, _| {
            let critical = case
                .singles()
                .self_checking(|fault| is_critical(case, fault));
            self_checking_exactly_if(case, critical, "the critical gates are self-checking")
        },
    },
    Theorem {
        id: "reynolds-thm-2.9",
        credit: CREDIT,
        statement: "An alternating network is self-checking exactly if, whenever both periods sensitize a fault on a \
            critical gate, they do so along paths of equal inversion parity.",
        correction: "Paths of equal parity are never sensitized in both periods, so the condition is that no such fault is \
            sensitized twice. It needs no XOR gates, irredundancy, and one output: a second output may flag what the \
            first lets through.",
        subject: ALTERNATING,
        printed: &[],
        added: &[ONE_OUTPUT, UNATE, NO_HIDDEN_FANOUT, IRREDUNDANT],
        conclusion: |case, effort| {
            let once = case.never_sensitized_twice(effort, |fault| is_critical(case, fault), false);
            self_checking_exactly_if(case, once, "no critical gate is sensitized in both periods")
        },
    },
    Theorem {
        id: "reynolds-cor-2.1",
        credit: CREDIT,
        statement: "An alternating network is self-checking if all paths from each critical gate to any one output have the \
            same inversion parity.",
        correction: NEEDS_UNATE_AND_IRREDUNDANT,
        subject: ALTERNATING,
        printed: &[EQUAL_PARITY],
        added: &[UNATE, IRREDUNDANT],
        conclusion: self_checking,
    },
    Theorem {
        id: "reynolds-sec-6.2",
        credit: CREDIT,
        statement: "Label the gates odd and even from the output back, changing label at each inversion. An alternating \
            network is self-checking if that succeeds, and is not if some gate needs both labels.",
        correction: "A conflict proves nothing: the two paths may never be sensitized by the two periods of one pair. \
            Success proves a network self-checking only if it is irredundant.",
        subject: ALTERNATING,
        printed: &[
            UNATE,
            Premise {
                text: "one output, or no conflict at any",
                is_met: |case| {
                    Answer::from(
                        gates(case).outputs.len() == 1 || gates(case).parity_conflict().is_none(),
                    )
                },
            },
        ],
        added: &[EQUAL_PARITY, IRREDUNDANT],
        conclusion: |case, _| {
            let labelling =
                gates(case)
                    .parity_conflict()
                    .map_or(ProofResult::Proved, |(net, output)| {
                        let output =
                            &Ports::new(case.netlist, case.options.rules.scan).output_names[output];
                        let text = format!(
                            "{} needs both labels, seen from {output}",
                            case.netlist.net_name(net)
                        );
                        ProofResult::Refuted(Evidence::of(text, &[], &[]))
                    });
            self_checking_exactly_if(case, labelling, "the labelling succeeds")
        },
    },
    Theorem {
        id: "reynolds-thm-7.5",
        credit: CREDIT,
        statement: "A network of self-dual modules is self-checking for single faults on the modules' pins.",
        correction: "Such a network is always fault-secure, but flags every fault only if it is irredundant. A period clock \
            that the function does not depend on is redundant too.",
        subject: ALTERNATING,
        printed: &[Premise {
            text: "only self-dual gates and cells",
            is_met: modules::are_self_dual,
        }],
        added: &[IRREDUNDANT],
        conclusion: self_checking,
    },
];

const ALTERNATING: Premise = Premise {
    text: "an alternating network of gates",
    is_met: |case| {
        case.gates
            .as_ref()
            .map_or(Answer::No, |_| case.singles().self_dual().holds())
    },
};
const ONE_OUTPUT: Premise = Premise {
    text: "one output",
    is_met: |case| Answer::from(gates(case).outputs.len() == 1),
};
const UNATE: Premise = Premise {
    text: "no XOR, XNOR or multiplexer",
    is_met: |case| Answer::from(gates(case).is_unate()),
};
const NO_HIDDEN_FANOUT: Premise = Premise {
    text: "no fanout inside a cell",
    is_met: |case| Answer::from(gates(case).has_no_hidden_fanout()),
};
const IRREDUNDANT: Premise = Premise {
    text: "no redundant fault",
    is_met: |case| case.singles().is_irredundant(),
};
const EQUAL_PARITY: Premise = Premise {
    text: "paths of one parity from each critical gate to each output",
    is_met: |case| Answer::from(gates(case).parity_conflict().is_none()),
};

fn is_critical(case: &TheoremContext, fault: Fault) -> bool {
    matches!(fault, Fault::Stem(net, _) if gates(case).is_critical(net))
}

fn self_checking(case: &TheoremContext, _: Effort) -> Conclusion {
    case.singles().self_checking(|_| true).into()
}

fn self_checking_exactly_if(
    case: &TheoremContext,
    condition: ProofResult<Evidence>,
    wording: &str,
) -> Conclusion {
    equivalent(
        (
            case.singles().self_checking(|_| true),
            "the network is self-checking",
        ),
        (condition, wording),
    )
    .into()
}

/// Past the width that can be simulated, the theorem only restates what the solver proved.
fn alternates(case: &TheoremContext, effort: Effort) -> Conclusion {
    let (netlist, rules, proof) = (case.netlist, case.options.rules, case.singles().self_dual());
    let width = Ports::lines(netlist, rules.scan).0.len();
    if proof.witness().is_some() || width > WIDEST_SIMULATED || !case.is_affordable(effort) {
        return proof.into();
    }
    let options = sim::Options {
        alternating: true,
        ..sim::Options::new(rules)
    };
    match sim::simulate(
        netlist,
        &FaultList::new(netlist, &[]),
        &Stimulus::Exhaustive,
        &options,
    )
    .map(|run| run.failure)
    {
        Ok(None) => ProofResult::Proved,
        Ok(Some(failure)) => ProofResult::Refuted(Evidence::of(failure.to_string(), &[], &[])),
        Err(_) => ProofResult::Unknown,
    }
    .into()
}

fn self_checking_for_unidirectional_faults(case: &TheoremContext, effort: Effort) -> Conclusion {
    let (netlist, singles) = (case.netlist, case.singles());
    let single = singles.self_checking(|_| true);
    if single.witness().is_some() {
        return single.into();
    } else if singles.faults.len() * MULTIPLE_FAULT_COST > case.allowance(effort) {
        return ProofResult::Unknown.into();
    }
    let options = case.alternating(effort);
    let family = Multiple {
        most: None,
        unidirectional: true,
    };
    let found = multiple::decide(netlist, &options, singles.faults.faults(), family)
        .expect("gates always compile");
    let secure = found
        .secure
        .map(|(faults, witness)| escape(netlist, &faults, &witness));
    every([
        secure,
        found.tested.map(|faults| never_flagged(netlist, &faults)),
    ])
    .into()
}
