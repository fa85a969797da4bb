//! Decides each single fault: simulation first, and the solver for what that leaves open.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Kind;
use altsim_circuit::value::Value;
use foldhash::HashMap;
use rayon::prelude::*;

use super::exhaustive::Exhaustive;
use super::pairs::{PairSimulator, Pairs};
use super::prover::{Prover, ThreadProvers};
use super::search::WitnessSearch;
use super::window::{self, Window};
use super::witness::{Symptom, Witness};
use super::{Code, EachOutput, FaultOutcome, Test};
use crate::sat::ProofResult;

/// The witnesses that simulation found for one fault.
#[derive(Clone, Default)]
pub(super) struct SimulatedWitnesses {
    pub(super) test: Option<Arc<Witness>>,
    pub(super) escape: Option<Arc<Witness>>,
}

/// By output: whether it is fault-secure when watched alone.
pub(super) type SecureByOutput = Vec<ProofResult<(Fault, Witness)>>;

/// The outcome of each of `faults`, and of each output if that is asked. `findings` go by fault.
///
/// The methods go from the cheapest: simulating every pair, a [`Window`] around the fault, and the
/// solver on the whole circuit.
pub(super) fn decide(
    prover: &Prover,
    exhaustive: Option<&Exhaustive>,
    faults: &[Fault],
    findings: Vec<SimulatedWitnesses>,
) -> (Vec<FaultOutcome>, SecureByOutput) {
    let (netlist, options) = (prover.netlist, prover.options);
    let output_count = prover.logic.outputs.len();
    let is_tie_x = |element| netlist.kind(element) == Kind::Tie(Value::X);
    let may_give_x = !netlist.transistors().is_empty() || netlist.elements().any(is_tie_x);
    let alternates = options.output_code == Code::Alternating;
    let is_each_asked = options.each_output >= EachOutput::Secure && alternates;
    let watched = if is_each_asked && output_count > 1 {
        output_count
    } else {
        0
    };
    // By output, the first fault known to make it insecure alone. Later faults skip that output.
    let culprits: Vec<AtomicUsize> = (0..watched).map(|_| usize::MAX.into()).collect();
    let workers = ThreadProvers::new(prover, faults.len());

    // By output, whether some fault was left undecided there.
    let undecided_at: Vec<AtomicBool> = (0..watched).map(|_| false.into()).collect();
    let is_cut_short = AtomicBool::new(false);
    let mut outputs_at: HashMap<usize, Vec<usize>> = HashMap::default();
    for (output, lit) in prover.logic.outputs[..watched].iter().enumerate() {
        outputs_at.entry(lit.node()).or_default().push(output);
    }
    let is_sampled = watched > 0 && options.simulate && !may_give_x && exhaustive.is_none();
    let sample = is_sampled
        .then(|| Pairs::sample(netlist, options))
        .flatten();
    let pairs = exhaustive.map(|all| &all.pairs).or(sample.as_ref());
    let new_simulator = || pairs.map(|pairs| PairSimulator::new(&pairs.logic));
    let decided = findings.into_par_iter().enumerate().map_init(
        new_simulator,
        |simulator, (index, findings)| {
            if options.limits.is_expired() {
                is_cut_short.store(true, Relaxed);
                return findings.undecided();
            }
            let fault = faults[index];
            let blame = |output: usize| {
                if let Some(culprit) = culprits.get(output) {
                    culprit.fetch_min(index, Relaxed);
                }
            };
            let simulated = (exhaustive.zip(simulator.as_mut()))
                .and_then(|(all, simulator)| all.decide(simulator, fault, &findings));
            if let Some((outcome, insecure)) = simulated {
                insecure.into_iter().for_each(blame);
                return outcome;
            }
            let is_open = |&output: &usize| culprits[output].load(Relaxed) > index;
            let is_watched = |node| {
                outputs_at
                    .get(&node)
                    .is_some_and(|all| all.iter().any(is_open))
            };
            // Whether no escape is left to seek: of the circuit, and of the outputs alone.
            let rule_out = |prover: &mut Prover| {
                if window::acts_once(prover, fault) {
                    return [true; 2];
                }
                let Some(window) = Window::new(prover, fault) else {
                    return [false; 2];
                };
                if window.rules_out(prover, |_| true, false) {
                    return [true; 2];
                }
                let is_secure = window.rules_out(prover, |_| true, true);
                let mut is_settled = || watched == 0 || window.rules_out(prover, is_watched, false);
                let mut is_secure_alone = is_settled();
                if let (false, Some((pairs, simulator))) =
                    (is_secure_alone, sample.as_ref().zip(simulator.as_mut()))
                {
                    let insecure = pairs.escapes_alone(simulator, fault);
                    insecure.iter().for_each(|&(output, _)| blame(output));
                    is_secure_alone = !insecure.is_empty() && is_settled();
                }
                [is_secure, is_secure_alone]
            };
            let [is_secure, is_secure_alone] = match alternates && findings.escape.is_none() {
                true => workers.scoped(rule_out),
                false => [false; 2],
            };
            let mut outcome = findings.undecided();
            if is_secure {
                outcome.secure = ProofResult::Proved;
            }
            if is_secure && is_secure_alone && outcome.test != Test::Unknown {
                return outcome;
            }
            let open = Vec::from_iter((0..watched).filter(|at| !is_secure_alone && is_open(at)));
            workers.scoped(|prover| {
                let mut witness_search = WitnessSearch::new(prover, &faults[index..=index]);
                let outcome = completed(outcome, &mut witness_search, may_give_x);
                // This comes last: `open` depends on the threads, and must not steer the witnesses.
                let [insecure, undecided] = witness_search.insecure_alone(&open);
                insecure.into_iter().for_each(blame);
                for output in undecided {
                    undecided_at[output].store(true, Relaxed);
                }
                outcome
            })
        },
    );
    let outcomes = decided.collect();

    // Each insecure output gets its witness only now, for the first fault that was blamed.
    let is_cut_short = is_cut_short.into_inner();
    let verdict = |is_open: AtomicBool| match is_cut_short || is_open.into_inner() {
        true => ProofResult::Unknown,
        false => ProofResult::Proved,
    };
    let mut alone: SecureByOutput = undecided_at.into_iter().map(verdict).collect();
    let (mut prover, mut simulator) = (prover.clone(), new_simulator());
    for (output, culprit) in culprits.into_iter().enumerate() {
        if let Some(&fault) = faults.get(culprit.into_inner()) {
            let symptom = Symptom::EscapeAlone(output);
            let simulated = pairs
                .zip(simulator.as_mut())
                .and_then(|(pairs, simulator)| {
                    let mut found = pairs.escapes_alone(simulator, fault).into_iter();
                    let (_, [block, lane]) = found.find(|&(own, _)| own == output)?;
                    Some(Witness::of(pairs.vector(block, lane)))
                });
            let verdict = match simulated {
                Some(witness) => ProofResult::Refuted(witness),
                None if options.limits.is_expired() => ProofResult::Unknown,
                None => prover.scoped(|prover| WitnessSearch::new(prover, &[fault]).never(symptom)),
            };
            alone[output] = verdict.map(|witness| (fault, witness));
        }
    }
    (outcomes, alone)
}

impl SimulatedWitnesses {
    fn undecided(self) -> FaultOutcome {
        FaultOutcome {
            secure: self
                .escape
                .map_or(ProofResult::Unknown, ProofResult::Refuted),
            test: self.test.map_or(Test::Unknown, Test::Found),
            doubt: None,
        }
    }
}

/// Asks the solver what `outcome` leaves unknown.
fn completed(
    mut outcome: FaultOutcome,
    witness_search: &mut WitnessSearch,
    may_give_x: bool,
) -> FaultOutcome {
    if outcome.secure == ProofResult::Unknown {
        outcome.secure = witness_search.never(Symptom::Escape).map(Arc::new);
    }
    let is_secure = outcome.secure == ProofResult::Proved;
    if outcome.test == Test::Unknown {
        outcome.test = match witness_search.never_on_arrival(Symptom::Flag) {
            ProofResult::Refuted(witness) => Test::Found(Arc::new(witness)),
            ProofResult::Unknown => Test::Unknown,
            ProofResult::Proved if outcome.escape().is_some() => Test::NeverFlagged,
            ProofResult::Proved => match witness_search.never(Symptom::Change) {
                ProofResult::Proved => Test::Redundant,
                ProofResult::Refuted(_) => Test::NeverFlagged,
                ProofResult::Unknown => Test::PerhapsRedundant,
            },
        };
    }
    if may_give_x && is_secure && outcome.test != Test::Redundant {
        match witness_search.never(Symptom::Doubt) {
            ProofResult::Proved => {}
            ProofResult::Refuted(witness) => outcome.doubt = Some(witness),
            // Its Xs may still hide an escape, so the fault must not count as settled.
            ProofResult::Unknown => outcome.secure = ProofResult::Unknown,
        }
    }
    outcome
}
