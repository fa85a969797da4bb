//! Keeps a testbench from failing on the fault-free circuit.

use altsim_circuit::error::Result;
use altsim_circuit::fault::FaultList;
use altsim_circuit::format::testbench::TestbenchVector;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::{Charge, Rules};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::Stimulus;
use altsim_engine::sim;

use super::complement;

/// Turns into X each expected output that the written Verilog, which shares charge and has the
/// default fight rule, does not give in every period. Returns how many those are. With transistors,
/// inputs that are X become 0 first.
pub fn blank_disputed(
    netlist: &Netlist,
    simulation: &sim::Options,
    patterns: &mut [TestbenchVector],
) -> Result<usize> {
    if !netlist.transistors().is_empty() {
        // Icarus Verilog loses a net's charge to a switch whose gate is X, even if both sides agree.
        let inputs = patterns.iter_mut().flat_map(|pattern| &mut pattern.inputs);
        inputs.for_each(|input| *input = (*input == Value::One).into());
    }
    let verilog = sim::Options {
        instruction_set: simulation.instruction_set,
        ..sim::Options::new(Rules {
            scan: simulation.rules.scan,
            init: simulation.rules.init,
            charge: Charge::Share,
            ..Rules::new(netlist)
        })
    };
    let periods = 1 + usize::from(simulation.alternating);
    let vectors = patterns.iter().flat_map(|TestbenchVector { inputs, .. }| {
        [inputs.clone(), complement(inputs)]
            .into_iter()
            .take(periods)
    });
    let (none, vectors) = (
        FaultList::new(netlist, &[]),
        Stimulus::Vectors(vectors.collect()),
    );
    let mut found = Vec::new();
    sim::simulate_observed(
        netlist,
        &none,
        &vectors,
        &verilog,
        &mut |block, outputs, _| {
            found.extend((0..block.len).map(|lane| outputs.row(lane)));
            Ok(())
        },
    )?;
    let mut count = 0;
    for (pattern, found) in patterns.iter_mut().zip(found.chunks(periods)) {
        for (output, expected) in pattern.outputs.iter_mut().enumerate() {
            let mut by_period = found.iter().zip([*expected, !*expected]);
            if *expected != Value::X && by_period.any(|(found, right)| found[output] != right) {
                *expected = Value::X;
                count += 1;
            }
        }
    }
    Ok(count)
}
