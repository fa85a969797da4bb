//! Reynolds (1976), chapter 3: alternating sequential machines.

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::{FaultList, Model};
use altsim_circuit::netlist::{ElementId, Load};
use altsim_circuit::value::Value;

use super::case::{Effort, TheoremContext};
use super::conclusion::{Conclusion, Evidence};
use super::reynolds::CREDIT;
use super::singles::flagged;
use super::theorem::{Premise, Theorem};
use crate::check::{self, EachOutput, Options, every, machine, sequence};
use crate::reach::{Bounds, Goal, Machine, OutputRoles, Reach, Trace};
use crate::sat::ProofResult;

/// The most transitions in one exact search under [`Effort::Brief`].
const BRIEF_TRANSITIONS: usize = 20_000;

pub(super) const THEOREMS: &[Theorem] = &[Theorem {
    id: "reynolds-thm-3.1",
    credit: CREDIT,
    statement: "Close a self-checking alternating network with two flip-flops in a row for each state bit, and watch \
        the next-state lines beside the outputs. If the machine is strongly connected, it is self-checking for \
        single faults.",
    correction: "No fault escapes before it is flagged. But if a state code is unused, the faults whose tests need it \
        are never flagged.",
    subject: Premise {
        text: "gates with two flip-flops in a row for each state bit",
        is_met: |case| Answer::from(ranks(case).is_some()),
    },
    printed: &[
        Premise {
            text: "the two flip-flops to start at opposite values",
            is_met: starts_alternating,
        },
        Premise {
            text: "every next-state line among the outputs",
            is_met: |case| {
                let is_watched = |&[first, _]: &[ElementId; 2]| {
                    (case.netlist.outputs()).contains(&case.netlist.pins(first)[0])
                };
                ranks(case).map(|ranks| ranks.iter().all(is_watched)).into()
            },
        },
        Premise {
            text: "a self-checking network between the flip-flops",
            is_met: has_self_checking_core,
        },
        Premise {
            text: "a strongly connected machine",
            is_met: |case| {
                compiled(case, case.effort)
                    .map_or(Answer::Undecided, |machine| machine.is_strongly_connected())
            },
        },
    ],
    added: &[Premise {
        text: "every state code in use",
        is_met: |case| {
            let states = compiled(case, case.effort).and_then(|machine| machine.state_count());
            (states.zip(ranks(case)))
                .map(|(states, ranks)| states.ilog2() as usize == ranks.len())
                .into()
        },
    }],
    conclusion: is_self_checking,
}];

/// All the flip-flops, in pairs of which the first feeds only the second.
fn ranks(case: &TheoremContext) -> Option<Vec<[ElementId; 2]>> {
    let netlist = case.netlist;
    let pair = |&first: &ElementId| match *netlist.loads(netlist.output(first)) {
        [Load::Pin { element, .. }] if netlist.kind(element).is_flip_flop() => {
            Some([first, element])
        }
        _ => None,
    };
    let pairs: Vec<[ElementId; 2]> = netlist.flip_flops().iter().filter_map(pair).collect();
    let mut paired = pairs.concat();
    paired.sort_unstable();
    paired.dedup();
    let is_partition =
        paired.len() == 2 * pairs.len() && paired.len() == netlist.flip_flops().len();
    let is_clocked = !case.options.rules.scan && netlist.check_clocking().is_ok();
    (is_partition && is_clocked && !pairs.is_empty() && netlist.transistors().is_empty())
        .then_some(pairs)
}

fn starts_alternating(case: &TheoremContext) -> Answer {
    let start = |element| case.options.rules.initial(case.netlist, element);
    let differs = |pair: &[ElementId; 2]| {
        let [first, second] = pair.map(start);
        first != Value::X && first == !second
    };
    ranks(case).map(|ranks| ranks.iter().all(differs)).into()
}

fn options(case: &TheoremContext, effort: Effort) -> Options {
    Options {
        phase: case.options.phase,
        each_output: EachOutput::Nothing,
        ..case.alternating(effort)
    }
}

fn has_self_checking_core(case: &TheoremContext) -> Answer {
    let mut options = options(case, case.effort);
    options.rules.scan = true;
    let faults = FaultList::new(case.netlist, &[Model::StuckAt]);
    let run = || check::run(case.netlist, &faults, &options).ok();
    let outcome = case.is_affordable(case.effort).then(run).flatten();
    outcome.map_or(Answer::Undecided, |outcome| {
        outcome.properties().self_checking
    })
}

fn compiled<'a>(case: &TheoremContext<'a>, effort: Effort) -> Option<Machine<'a>> {
    let (netlist, options) = (case.netlist, options(case, effort));
    let mut bounds = Bounds::new(options.limits.clone());
    if effort == Effort::Brief {
        bounds.transitions = BRIEF_TRANSITIONS;
    }
    let watch = OutputRoles::plain(netlist.outputs().len(), true);
    let held = vec![None; netlist.inputs().len()];
    machine::compile(netlist, &options, watch, held, bounds).ok()
}

fn is_self_checking(case: &TheoremContext, effort: Effort) -> Conclusion {
    let netlist = case.netlist;
    let machine = case.is_affordable(effort).then(|| compiled(case, effort));
    let Some(mut machine) = machine.flatten() else {
        return ProofResult::Unknown.into();
    };
    let never = |reach: Reach, what: &str, faults: &[_]| match reach {
        Reach::Never => ProofResult::Proved,
        Reach::NotWithin(_) => ProofResult::Unknown,
        Reach::Found(Trace { steps, onset }) => {
            let mut text = format!("{what} on the pairs that start {}", sequence(&steps));
            if onset > 0 {
                text += &format!(", if it appears in cycle {}", onset + 1);
            }
            let watch = OutputRoles::plain(0, true);
            let vectors: Vec<_> = steps.iter().flat_map(|step| watch.periods(step)).collect();
            ProofResult::Refuted(Evidence::of(text, faults, &vectors))
        }
    };
    let unsound = machine.decide_soundness();
    let sound = never(unsound, "without faults, an output does not alternate", &[]);
    if sound.witness().is_some() {
        return sound.into();
    }
    let faults = FaultList::new(netlist, &[Model::StuckAt]);
    let checked = case.for_all(effort, faults.representatives(), |fault| {
        let what = format!("{} escapes", fault.name(netlist));
        let secure = never(machine.decide(Goal::Escape, Some(fault)), &what, &[fault]);
        let has_test = machine.decide(Goal::Flag, Some(fault)).happens();
        every([secure, flagged(netlist, fault, has_test)])
    });
    every([sound, checked]).into()
}
