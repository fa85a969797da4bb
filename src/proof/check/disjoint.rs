//! Whether a checker turns every non-code input into a non-code output.

use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_engine::logic::Logic;
use altsim_engine::sim::reference::Reference;

use super::{Options, impossible};
use crate::sat::{Encoder, Past, ProofResult};

/// Refuted by a non-code word, one vector a period, whose outputs are not surely non-code.
pub(super) fn decide(
    netlist: &Netlist,
    options: &Options,
    logic: &Logic,
) -> ProofResult<Vec<Vec<Value>>> {
    let mut encoder = Encoder::default();
    encoder.formula.start_sweeping(&options.limits);
    let (mut inputs, mut outputs, mut past) = (Vec::new(), Vec::new(), Past::UNKNOWN);
    for period in 0..=usize::from(options.alternates()) {
        let mut vector = encoder.formula.known_trits(logic.input_count);
        if let Some(phase) = options.phase {
            vector[phase] = Value::from(period == 1).into();
        }
        let frame = encoder.frame(logic, vector.clone(), past);
        inputs.push(vector);
        outputs.push(encoder.outputs(frame));
        past = Past::After(frame);
    }
    let formula = &mut encoder.formula;
    let is_bad = options.input_code.judge_trits(formula, &inputs).zero;
    let is_flagged = options.output_code.judge_trits(formula, &outputs).zero;
    formula.stop_sweeping();
    impossible(formula.solve(&[is_bad, !is_flagged], &options.limits)).map(|()| {
        let word: Vec<_> = inputs.iter().map(|vector| formula.values(vector)).collect();
        let mut circuit = Reference::new(netlist, &options.rules, &[]);
        let outputs: Vec<_> = word.iter().map(|vector| circuit.apply(vector)).collect();
        assert!(
            options.input_code.judge(&word) == Value::Zero
                && options.output_code.judge(&outputs) != Value::Zero,
            "the simulator rejects the solver's non-code word"
        );
        word
    })
}
