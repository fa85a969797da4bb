//! Writes steps with the SAT solver, for the faults and netlists that the structural search leaves.

use std::collections::VecDeque;

use super::exact::{self, SHORT};
use super::grader::Grader;
use super::unroll::{CopyState, Unrolling};
use super::{Problem, Step};
use crate::sat::{ProofResult, Satisfiability};

/// For each fault after a step's first.
const CONFLICTS_TO_JOIN: u64 = 100;

/// Adds steps until `faults` lack no detection. Those that it cannot serve keep their lack.
/// Returns those of them that are proved to have no further test.
pub(super) fn finish(
    problem: &Problem,
    grader: &mut Grader,
    faults: &[u32],
    lacking: &mut [u32],
    steps: &mut Vec<Step>,
) -> Vec<u32> {
    let (mut pending, mut exhausted) = (VecDeque::from(faults.to_vec()), Vec::new());
    while let Some(&fault) = pending.front() {
        if problem.options.limits.is_expired() {
            break;
        }
        let history = steps.len().saturating_sub(usize::from(problem.has_memory));
        let avoided = grader.repeats_to_avoid(steps, fault);
        let faults = &*pending.make_contiguous();
        let longest = if problem.has_memory { SHORT } else { 1 };
        let short = |length| match compose(problem, &steps[history..], length, faults, &avoided) {
            ProofResult::Refuted(new) => Some(new),
            ProofResult::Proved if !problem.has_memory => {
                exhausted.push(fault);
                None
            }
            _ => None,
        };
        let new = (1..=longest).find_map(short).or_else(|| {
            let injection = problem.injections[fault as usize];
            match problem
                .has_memory
                .then(|| exact::decide(problem, injection))
            {
                Some(ProofResult::Refuted(test)) => Some(test),
                _ => None,
            }
        });
        let (old, lacked) = (steps.len(), lacking[fault as usize]);
        if let Some(new) = new {
            steps.extend(new);
            let detections = grader.detections(&steps[history..], faults);
            for (row, &fault) in faults.iter().enumerate() {
                let new = detections.steps(row).filter(|step| history + step >= old);
                let lacking = &mut lacking[fault as usize];
                *lacking = lacking.saturating_sub(new.count() as u32);
            }
        }
        if lacking[fault as usize] == lacked {
            pending.pop_front();
        }
        pending.retain(|&fault| lacking[fault as usize] > 0);
    }
    exhausted
}

/// Refuted by `length` steps to follow `history` that detect the first of `faults`, and others if
/// they can.
fn compose(
    problem: &Problem,
    history: &[Step],
    length: usize,
    faults: &[u32],
    avoided: &[&Step],
) -> exact::Untestable {
    let mut unrolling = Unrolling::new(problem, history, length);
    for other in avoided {
        let inputs = unrolling.steps[0].iter().zip(*other);
        let differs = inputs.filter_map(|(input, value)| Some(input.is(!value.known()?)));
        unrolling.encoder.formula.clause(differs);
    }
    let good = unrolling.run(None, CopyState::power_up(problem));
    let (mut limits, mut solution, mut failures) = (problem.options.limits.clone(), None, 0);
    for &fault in faults {
        if limits.is_expired() {
            break;
        }
        let injection = problem.injections[fault as usize];
        let detects = unrolling.detects_from(&good, injection, history.len());
        let answer = unrolling.encoder.formula.solve(&[detects], &limits);
        if answer == Satisfiability::Unsat && solution.is_none() {
            return ProofResult::Proved;
        } else if answer == Satisfiability::Sat {
            solution = Some(unrolling.solution().split_off(history.len()));
            unrolling.encoder.formula.clause([detects]);
            limits = limits.capped(CONFLICTS_TO_JOIN);
        } else if solution.is_none() || failures == problem.options.effort.compaction().failures {
            break;
        } else {
            failures += 1;
        }
    }
    solution.map_or(ProofResult::Unknown, ProofResult::Refuted)
}
