//! Proves circuits self-checking, or finds the fault and the input that show they are not.
//!
//! Alternating logic (Reynolds 1976) is the case where both codes are [`Code::Alternating`]. Every
//! witness from the solver is replayed on the reference simulator before it is returned.

mod alone;
pub mod bts;
mod claims;
mod code;
mod cones;
mod containment;
mod disjoint;
mod encoding;
mod exhaustive;
pub mod findings;
pub mod machine;
mod multiple;
mod options;
mod outcome;
mod pairs;
mod path;
mod pivot;
mod properties;
mod prover;
mod screen;
mod search;
mod self_dual;
mod single;
#[cfg(test)]
mod tests;
pub mod theorems;
pub mod tolerance;
mod window;
mod witness;

pub use code::Code;
pub use code::split_berger;
pub use multiple::{Multiple, MultipleOutcome};
pub use options::{EachOutput, Options};
pub use outcome::{FaultOutcome, Outcome, Test};
pub(crate) use path::sensitized_path;
pub use properties::Properties;
pub(crate) use witness::Replay;
pub use witness::{Witness, bits, sequence};

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_circuit::word::simd::{InstructionSet, Simd};

use crate::sat::ProofResult;
use claims::{every, impossible, negated};
use prover::Prover;

/// Decides, for all inputs, how `netlist` behaves under each of `faults`.
pub fn run(netlist: &Netlist, faults: &FaultList, options: &Options) -> Result<Outcome> {
    let logic = options.compile(netlist, true)?;
    let undecided = Outcome::undecided(faults.class_count(), options.checker);
    if options.limits.is_expired() {
        return Ok(undecided);
    }
    let simulated = self_dual::every_pair(netlist, options);
    let mut prover = match simulated {
        Some(_) => Prover::for_faults(netlist, options, &logic),
        None => Prover::new(netlist, options, &logic),
    };
    let code_preserving = match simulated {
        Some(outputs) => every(outputs),
        None => prover.scoped(|prover| prover.gives_code_words(None)),
    };
    let mut outcome = Outcome {
        code_preserving: code_preserving.map(|vector| non_code(netlist, options, None, vector)),
        code_disjoint: (options.checker).then(|| disjoint::decide(netlist, options, &logic)),
        ..undecided
    };
    if outcome.code_preserving != ProofResult::Proved {
        return Ok(outcome);
    }
    let classes: Vec<Fault> = faults.representatives().collect();
    let exhaustive = exhaustive::Exhaustive::new(netlist, options, logic.input_count);
    // With charge, the screen must try each of its witnesses again, which costs as much as all pairs.
    let findings = match exhaustive.is_some() && !netlist.transistors().is_empty() {
        true => vec![Default::default(); classes.len()],
        false => screen::screen(netlist, faults, options, &logic)?,
    };
    (outcome.classes, outcome.secure_alone) =
        single::decide(&prover, exhaustive.as_ref(), &classes, findings);
    if let Some(family) = options.multiple {
        outcome.multiple = Some(multiple::decide(netlist, options, faults.faults(), family)?);
    }
    if !outcome.secure_alone.is_empty() && options.each_output > EachOutput::Secure {
        let simd = Simd::select(InstructionSet::Auto)?;
        outcome.tested_alone = alone::self_testing(&prover, &classes, &outcome.classes, simd);
    }
    Ok(outcome)
}

/// By output: whether it alternates on every pair, without faults. Both codes are alternating.
pub fn self_duality(netlist: &Netlist, options: &Options) -> Result<Vec<ProofResult<Witness>>> {
    let logic = options.compile(netlist, true)?;
    if options.limits.is_expired() {
        return Ok(vec![ProofResult::Unknown; logic.outputs.len()]);
    }
    let verdicts = self_dual::every_pair(netlist, options).unwrap_or_else(|| {
        let mut prover = Prover::new(netlist, options, &logic);
        let decide = |output| prover.scoped(|prover| prover.gives_code_words(Some(output)));
        (0..logic.outputs.len()).map(decide).collect()
    });
    let replayed = (verdicts.into_iter().enumerate()).map(|(output, verdict)| {
        verdict.map(|vector| non_code(netlist, options, Some(output), vector))
    });
    Ok(replayed.collect())
}

/// Confirms that, without faults, the outputs (or `only` one) are no code word on `vector`.
fn non_code(
    netlist: &Netlist,
    options: &Options,
    only: Option<usize>,
    vector: Vec<Value>,
) -> Witness {
    let witness = Witness::of(vector);
    let mut outputs = witness.replay(netlist, options, &[]).outputs;
    if let Some(output) = only {
        outputs = outputs.iter().map(|all| vec![all[output]]).collect();
    }
    let judged = options.output_code.judge(&outputs);
    assert_ne!(judged, Value::One, "the simulator rejects the witness");
    witness
}
