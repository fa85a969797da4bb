//! Whether the fault-free outputs alternate, as the searches for pairs assume.

use super::unroll::{CopyState, Unrolling};
use super::{Problem, Step};
use crate::sat::Satisfiability;

/// Under alternation, a pair for which some fault-free output is the same in both periods.
pub(super) fn level_pair(problem: &Problem) -> Option<Step> {
    let limits = &problem.options.limits;
    if !problem.options.alternating || limits.is_expired() {
        return None;
    }
    let mut unrolling = Unrolling::new(problem, &[], 1);
    let good = unrolling.run(None, CopyState::power_up(problem));
    let encoder = &mut unrolling.encoder;
    encoder.formula.start_sweeping(limits);
    let [first, second] = [0, 1].map(|period| encoder.outputs(good.frames[0][period]));
    let formula = &mut encoder.formula;
    formula.stop_sweeping();
    let is_level = first.into_iter().zip(second).any(|(first, second)| {
        let is_level = formula.agree(first, second);
        formula.solve(&[is_level], limits) == Satisfiability::Sat
    });
    is_level.then(|| unrolling.solution().remove(0))
}
