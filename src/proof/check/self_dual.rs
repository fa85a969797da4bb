//! Decides self-duality by simulating every pair from power-up, without faults.

use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_circuit::word::simd::{InstructionSet, Simd};
use altsim_circuit::word::{LANES, Signal, Word};
use altsim_engine::sim::sequential::{Network, Simulator};

use super::{Code, Options};
use crate::sat::ProofResult;

/// The most blocks of pairs times nodes for which every pair is tried.
const MOST_EXHAUSTIVE_WORK: usize = 1 << 27;

/// By output: whether it alternates on every pair, without faults. None unless that is quicker to
/// simulate than to prove: the solver is slow to see that no path through shared transistors matters.
pub(super) fn every_pair(
    netlist: &Netlist,
    options: &Options,
) -> Option<Vec<ProofResult<Vec<Value>>>> {
    let is_suited = options.output_code == Code::Alternating && !netlist.transistors().is_empty();
    let compile = || Network::new(netlist, &options.rules).ok();
    let network = (is_suited && options.simulate).then(compile)??;
    let simulator = Simulator::new(network, Simd::select(InstructionSet::Auto).ok()?);
    let network = &simulator.network;
    let free: Vec<usize> = (0..network.input_count)
        .filter(|&at| Some(at) != options.phase)
        .collect();
    let (in_lanes, in_blocks) = free.split_at(free.len().min(LANES.ilog2() as usize));
    let blocks = 1usize.checked_shl(in_blocks.len() as u32)?;
    if blocks.saturating_mul(network.nodes.len()) > MOST_EXHAUSTIVE_WORK {
        return None;
    }
    let mut inputs = vec![Signal::default(); network.input_count];
    for (bit, &input) in in_lanes.iter().enumerate() {
        (0..LANES).for_each(|lane| inputs[input].value.set(lane, lane >> bit & 1 == 1));
    }
    let (mut batch, mut verdicts) = (
        simulator.batch(),
        vec![ProofResult::Proved; network.output_count],
    );
    for block in 0..blocks {
        if options.limits.is_expired() {
            return None;
        }
        for (bit, &input) in in_blocks.iter().enumerate() {
            inputs[input].value = Word::splat(block >> bit & 1 == 1);
        }
        batch.state_mut().fill(Signal::splat(Value::X));
        batch.inputs_mut().copy_from_slice(&inputs);
        batch.step();
        let first = batch.observed().to_vec();
        (batch.inputs_mut().iter_mut()).for_each(|input| *input = input.inverted_if(true));
        batch.step();
        for (output, verdict) in verdicts.iter_mut().enumerate() {
            let irregular = !first[output].opposes(batch.observed()[output]);
            if let (ProofResult::Proved, Some(lane)) = (&*verdict, irregular.first()) {
                *verdict =
                    ProofResult::Refuted(inputs.iter().map(|input| input.get(lane)).collect());
            }
        }
    }
    Some(verdicts)
}
