//! Whether the fault-free outputs alternate, as the searches for pairs assume.

use altsim_circuit::error::Result;
use altsim_circuit::fault::FaultList;
use altsim_circuit::vectors::Stimulus;
use altsim_engine::sim;

use super::unroll::{CopyState, Unrolling};
use super::{Problem, Step};
use crate::sat::Satisfiability;

/// How many random pairs are tried where the solver may have given up.
const RANDOM_PAIRS: usize = 512;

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

/// Where a limit may have ended [`level_pair`]: `steps` and some random ones, if simulation finds
/// such a pair among them.
pub(super) fn level_steps(problem: &Problem, steps: &[Step]) -> Result<Option<Vec<Step>>> {
    let (netlist, limits) = (problem.netlist, &problem.options.limits);
    let is_limited = limits.conflicts.is_some() || limits.is_expired();
    if !problem.options.alternating || !is_limited {
        return Ok(None);
    }
    let mut tried = steps.to_vec();
    tried.extend(problem.random_steps(RANDOM_PAIRS));
    let options = sim::Options {
        alternating: true,
        ..sim::Options::new(problem.options.rules)
    };
    let (none, stimulus) = (
        FaultList::new(netlist, &[]),
        Stimulus::Vectors(tried.clone()),
    );
    let fails = sim::simulate(netlist, &none, &stimulus, &options)?
        .failure
        .is_some();
    Ok(fails.then_some(tried))
}
