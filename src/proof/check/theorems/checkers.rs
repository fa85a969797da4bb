//! Reynolds (1976), chapter 4: checkers for lines that should alternate.

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::{Builder, Driver, Kind, Load, NetId, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;

use super::case::{Effort, TheoremContext, TwoRailChecker};
use super::conclusion::{Conclusion, Evidence};
use super::modules;
use super::reynolds::CREDIT;
use super::singles::never_flagged;
use super::theorem::{Premise, Theorem};
use crate::check::{self, Code, Options, bits, every, impossible};
use crate::sat::{Encoder, Formula, Past, ProofResult};

/// The most lines for which a two-rail checker is tried on every word.
const WIDEST_TRIED: usize = 10;

pub(super) const THEOREMS: &[Theorem] = &[
    Theorem {
        id: "reynolds-thm-4.1",
        credit: CREDIT,
        statement: "No combinational circuit has one output that alternates exactly when all of its inputs do.",
        correction: "It needs two inputs or more. For one line, a wire is such a checker.",
        subject: Premise {
            text: "combinational gates with one output",
            is_met: |case| {
                let size = case.netlist.size();
                let has_ports = size.inputs > 0 && size.outputs == 1;
                Answer::from(case.gates.is_some() && size.flip_flops == 0 && has_ports)
            },
        },
        printed: &[],
        added: &[Premise {
            text: "two inputs or more",
            is_met: |case| Answer::from(case.netlist.inputs().len() > 1),
        }],
        conclusion: is_no_adjoint_checker,
    },
    Theorem {
        id: "reynolds-thm-4.2",
        credit: CREDIT,
        statement: "An XOR tree over an odd number of lines alternates if they all do, and does not if exactly one of \
            them fails to.",
        correction: "The theorem stands, but not the claim beside it that this suffices for logic that shares no gates: a \
            stuck input can upset two watched lines at once.",
        subject: XOR_TREE,
        printed: &[Premise {
            text: "an odd number of inputs",
            is_met: |case| Answer::from(case.netlist.inputs().len() % 2 == 1),
        }],
        added: &[],
        conclusion: notices_one_bad_line,
    },
    Theorem {
        id: "reynolds-thm-4.3",
        credit: CREDIT,
        statement: "An XOR tree whose gates all have an odd number of inputs flags each of its own single faults.",
        correction: "",
        subject: XOR_TREE,
        printed: &[Premise {
            text: "odd fan-in at every gate",
            is_met: modules::are_self_dual,
        }],
        added: &[],
        conclusion: |case, _| {
            every([case.singles().self_dual(), case.singles().tested(|_| true)]).into()
        },
    },
    Theorem {
        id: "reynolds-thm-4.4",
        credit: CREDIT,
        statement: "Delay each line by one period, compare it with its delayed self in a totally self-checking two-rail \
            checker, and latch the two outputs. The whole flags each of its own single faults.",
        correction: "Every word must arrive. A machine that emits only some can leave faults of the checker unexercised.",
        subject: Premise {
            text: "a flip-flop on each input, then gates with two outputs",
            is_met: |case| Answer::from(case.two_rail_checker().is_some()),
        },
        printed: &[Premise {
            text: "gates that form a totally self-checking two-rail checker",
            is_met: |case| {
                case.two_rail_checker()
                    .map_or(Answer::Undecided, |checker| checker.is_self_checking)
            },
        }],
        added: &[Premise {
            text: "every word to arrive",
            is_met: every_word_arrives,
        }],
        conclusion: flags_its_own_faults,
    },
];

const XOR_TREE: Premise = Premise {
    text: "a tree of XOR gates",
    is_met: |case| Answer::from(case.gates.as_ref().is_some_and(|gates| gates.is_xor_tree())),
};

/// The proof needs three vectors: all zeros, all ones, and one more. If the output tells the first
/// two apart, it also tells the third from one of them, though some line has not changed.
fn is_no_adjoint_checker(case: &TheoremContext, _: Effort) -> Conclusion {
    let width = case.netlist.inputs().len();
    let vectors = [0, width, 1].map(|ones| Vec::from_iter((0..width).map(|at| (at < ones).into())));
    let mut circuit = Reference::new(case.netlist, &case.options.rules, &[]);
    let outputs = vectors.each_ref().map(|vector| circuit.apply(vector)[0]);
    let is_right = |(a, b): (usize, usize)| {
        let all_alternate = vectors[a].iter().zip(&vectors[b]).all(|(a, b)| a != b);
        !outputs.contains(&Value::X) && all_alternate == (outputs[a] != outputs[b])
    };
    let text = "the output alternates exactly when the input does, as".into();
    match [(0, 1), (0, 2), (1, 2)].into_iter().all(is_right) {
        true => ProofResult::Refuted(Evidence::on_pair(text, &[], &vectors[0])).into(),
        false => ProofResult::Proved.into(),
    }
}

fn notices_one_bad_line(case: &TheoremContext, effort: Effort) -> Conclusion {
    let (netlist, options) = (case.netlist, case.alternating(effort));
    let logic = options
        .compile(netlist, true)
        .expect("gates always compile");
    let mut encoder = Encoder::default();
    let first = encoder.formula.known_trits(logic.input_count);
    let frame = encoder.frame(&logic, first.clone(), Past::UNKNOWN);
    encoder.outputs(frame);
    let noticed = case.for_all(effort, 0..first.len(), |bad| {
        encoder.scoped(|encoder| {
            let second: Vec<_> = first
                .iter()
                .enumerate()
                .map(|(line, value)| value.inverted_if(line != bad))
                .collect();
            let later = encoder.frame(&logic, second.clone(), Past::UNKNOWN);
            let alternates = encoder.outputs_differ(frame, later);
            impossible(encoder.formula.solve(&[alternates], &options.limits)).map(|()| {
                let vectors = [&first, &second].map(|inputs| encoder.formula.values(inputs));
                let mut circuit = Reference::new(netlist, &options.rules, &[]);
                assert_ne!(
                    circuit.apply(&vectors[0]),
                    circuit.apply(&vectors[1]),
                    "the simulator rejects the witness"
                );
                let text = format!(
                    "the output alternates on {}/{}",
                    bits(&vectors[0]),
                    bits(&vectors[1])
                );
                Evidence::of(text, &[], &vectors)
            })
        })
    });
    every([case.singles().self_dual(), noticed]).into()
}

impl TheoremContext<'_> {
    fn two_rail_checker(&self) -> Option<&TwoRailChecker> {
        let recognize = || {
            let (core, is_latched) = gates_between_flip_flops(self.netlist)?;
            let options = Options {
                checker: true,
                limits: self.limits(self.effort),
                ..Options::coded(&core, Code::TwoRail, Code::TwoRail)
            };
            let faults = FaultList::new(&core, &[Model::StuckAt]);
            let outcome = self
                .is_affordable(self.effort)
                .then(|| check::run(&core, &faults, &options).ok())
                .flatten();
            let witnesses = outcome
                .iter()
                .flat_map(|outcome| &outcome.classes)
                .filter_map(|class| class.test.witness());
            let mut tests: Vec<Vec<Value>> = witnesses
                .map(|test| test.vectors[0].iter().copied().step_by(2).collect())
                .collect();
            tests.sort_unstable();
            tests.dedup();
            Some(TwoRailChecker {
                is_latched,
                is_self_checking: outcome.map_or(Answer::Undecided, |outcome| outcome.holds()),
                tests,
            })
        };
        self.two_rail_checker.get_or_init(recognize).as_ref()
    }

    /// Under scan, the user's words are not words of the watched lines.
    fn arriving(&self) -> Option<&Code> {
        self.options
            .arriving
            .as_ref()
            .filter(|_| !self.options.rules.scan)
    }
}

/// The gates as a circuit whose inputs are each line's delayed value and then the line, and
/// whether their outputs are latched.
fn gates_between_flip_flops(netlist: &Netlist) -> Option<(Netlist, bool)> {
    let is_plain =
        |element| !netlist.kind(element).is_transistor() && netlist.kind(element) != Kind::Thr;
    let outputs: [NetId; 2] = netlist.outputs().try_into().ok()?;
    let latches = netlist
        .flip_flops()
        .len()
        .checked_sub(netlist.inputs().len())?;
    if !matches!(latches, 0 | 2) || !netlist.elements().all(is_plain) {
        return None;
    }
    let mut builder = Builder::new(netlist.name());
    let nets = netlist.nets().map(|net| match netlist.driver(net) {
        Driver::Supply(high) => builder.supply(high),
        _ => builder.net(&netlist.net_name(net)),
    });
    let nets: Vec<NetId> = nets.collect();
    for &line in netlist.inputs() {
        let delayed = netlist.loads(line).iter().find_map(|load| match *load {
            Load::Pin { element, .. } if netlist.kind(element).is_flip_flop() => {
                Some(netlist.output(element))
            }
            _ => None,
        })?;
        builder.input(nets[delayed.index()]).ok()?;
        builder.input(nets[line.index()]).ok()?;
    }
    for gate in netlist
        .elements()
        .filter(|&element| netlist.kind(element).is_combinational())
    {
        let pins: Vec<NetId> = netlist
            .pins(gate)
            .iter()
            .map(|pin| nets[pin.index()])
            .collect();
        builder
            .gate(
                netlist.kind(gate),
                nets[netlist.output(gate).index()],
                &pins,
            )
            .ok()?;
    }
    for output in outputs {
        let net = match netlist.driver(output) {
            _ if latches == 0 => output,
            Driver::Element(latch)
                if netlist.kind(latch).is_flip_flop() && netlist.loads(output).len() == 1 =>
            {
                netlist.pins(latch)[0]
            }
            _ => return None,
        };
        builder
            .output(&netlist.net_name(net), nets[net.index()])
            .ok()?;
    }
    Some((
        builder
            .finish()
            .ok()
            .filter(|core| core.outputs().len() == 2)?,
        latches == 2,
    ))
}

fn every_word_arrives(case: &TheoremContext) -> Answer {
    let Some(arriving) = case.arriving() else {
        return Answer::Yes;
    };
    let mut formula = Formula::default();
    let word = formula.known_trits(case.netlist.inputs().len());
    let is_missing = arriving.rules_out_trits(&mut formula, &word);
    !formula
        .solve(&[is_missing], &case.limits(case.effort))
        .is_sat()
}

/// A fault that the tried words miss refutes the theorem only if they were all that arrive.
fn flags_its_own_faults(case: &TheoremContext, effort: Effort) -> Conclusion {
    let (netlist, width) = (case.netlist, case.netlist.inputs().len());
    let checker = case
        .two_rail_checker()
        .expect("the subject is such a checker");
    let is_listed = |words: &[Vec<Value>]| !words.concat().contains(&Value::X);
    let (mut words, is_complete) = match case.arriving() {
        Some(Code::Words(words)) if is_listed(words) => (words.clone(), true),
        _ if width > WIDEST_TRIED => (checker.tests.clone(), false),
        _ => {
            let word = |number: usize| {
                (0..width)
                    .map(|line| Value::from(number >> line & 1 == 1))
                    .collect()
            };
            ((0..1 << width).map(word).collect(), true)
        }
    };
    words.retain(|word| {
        case.arriving()
            .is_none_or(|code| code.judge(std::slice::from_ref(word)) == Value::One)
    });
    let rules = Rules {
        scan: false,
        ..case.options.rules
    };
    let alarm = |faults: &[Fault]| {
        words.iter().find(|word| {
            let mut circuit = Reference::new(netlist, &rules, faults);
            circuit.apply(word);
            let mut outputs = circuit.apply(&word.iter().map(|&value| !value).collect::<Vec<_>>());
            if checker.is_latched {
                outputs = circuit.apply(word);
            }
            outputs[0] == outputs[1] && outputs[0] != Value::X
        })
    };
    if let Some(word) = alarm(&[]) {
        return ProofResult::Refuted(Evidence::on_pair(
            "without faults, it raises an alarm".into(),
            &[],
            word,
        ))
        .into();
    }
    let faults = FaultList::new(netlist, &[Model::StuckAt]);
    let flagged = case.for_all(effort, faults.representatives(), |fault| {
        match alarm(&[fault]) {
            Some(_) => ProofResult::Proved,
            None if is_complete => ProofResult::Refuted(never_flagged(netlist, &[fault])),
            None => ProofResult::Unknown,
        }
    });
    flagged.into()
}
