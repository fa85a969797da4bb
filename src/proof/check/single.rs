//! Decides each single fault: simulation first, and the solver for what that leaves open.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Kind;
use altsim_circuit::value::Value;
use rayon::prelude::*;

use super::prover::{Prover, ThreadProvers};
use super::search::WitnessSearch;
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

pub(super) fn decide(
    prover: &Prover,
    faults: &[Fault],
    findings: Vec<SimulatedWitnesses>,
) -> (Vec<FaultOutcome>, SecureByOutput) {
    let (netlist, options) = (prover.netlist, prover.options);
    let output_count = prover.logic.outputs.len();
    let is_tie_x = |element| netlist.kind(element) == Kind::Tie(Value::X);
    let may_give_x = !netlist.transistors().is_empty() || netlist.elements().any(is_tie_x);
    let is_each_asked =
        options.each_output >= EachOutput::Secure && options.output_code == Code::Alternating;
    let watched = if is_each_asked && output_count > 1 {
        output_count
    } else {
        0
    };
    // By output, the first fault known to make it insecure alone. Later faults skip that output.
    let culprits: Vec<AtomicUsize> = (0..watched).map(|_| usize::MAX.into()).collect();
    let workers = ThreadProvers::new(prover, faults.len());

    // By output, whether some fault was left undecided there.
    let doubts: Vec<AtomicBool> = (0..watched).map(|_| false.into()).collect();
    let is_cut_short = AtomicBool::new(false);
    let decided = findings
        .into_par_iter()
        .enumerate()
        .map(|(index, findings)| {
            if options.limits.is_expired() {
                is_cut_short.store(true, Relaxed);
                return findings.undecided();
            }
            let is_open = |&output: &usize| culprits[output].load(Relaxed) > index;
            let open: Vec<usize> = (0..watched).filter(is_open).collect();
            workers.scoped(|prover| {
                let mut witness_search = WitnessSearch::new(prover, &faults[index..=index]);
                let outcome = findings.completed(&mut witness_search, may_give_x);
                // This comes last: `open` depends on the threads, and must not steer the witnesses.
                let [insecure, undecided] = witness_search.insecure_alone(&open);
                for output in insecure {
                    culprits[output].fetch_min(index, Relaxed);
                }
                for output in undecided {
                    doubts[output].store(true, Relaxed);
                }
                outcome
            })
        });
    let outcomes = decided.collect();

    let is_cut_short = is_cut_short.into_inner();
    let verdict = |doubt: AtomicBool| match is_cut_short || doubt.into_inner() {
        true => ProofResult::Unknown,
        false => ProofResult::Proved,
    };
    let mut alone: SecureByOutput = doubts.into_iter().map(verdict).collect();
    let mut prover = prover.clone();
    for (output, culprit) in culprits.into_iter().enumerate() {
        if let Some(&fault) = faults.get(culprit.into_inner()) {
            let symptom = Symptom::EscapeAlone(output);
            let verdict = match options.limits.is_expired() {
                true => ProofResult::Unknown,
                false => {
                    prover.scoped(|prover| WitnessSearch::new(prover, &[fault]).never(symptom))
                }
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

    fn completed(self, witness_search: &mut WitnessSearch, may_give_x: bool) -> FaultOutcome {
        let mut outcome = self.undecided();
        if outcome.secure == ProofResult::Unknown {
            outcome.secure = witness_search.never(Symptom::Escape).map(Arc::new);
        }
        let is_secure = outcome.secure == ProofResult::Proved;
        if outcome.test == Test::Unknown {
            outcome.test = match witness_search.never_on_arrival(Symptom::Flag) {
                ProofResult::Refuted(witness) => Test::Found(Arc::new(witness)),
                ProofResult::Unknown => Test::Unknown,
                ProofResult::Proved
                    if is_secure
                        && witness_search.never(Symptom::Change) == ProofResult::Proved =>
                {
                    Test::Redundant
                }
                ProofResult::Proved => Test::NeverFlagged,
            };
        }
        if may_give_x && is_secure && outcome.test != Test::Redundant {
            outcome.doubt = witness_search.never(Symptom::Doubt).witness().cloned();
        }
        outcome
    }
}
