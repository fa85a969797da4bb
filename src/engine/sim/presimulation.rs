//! Runs the good machine ahead of the faults, to find the state that stays X.
//!
//! [A proof](super::sequential::Network::never_known) is quicker, but it looks at one gate at a time
//! and allows any inputs. So it misses an XOR that is built of other gates or of transistors, and a
//! reset that is never asserted.

use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::Stimulus;

use super::options::Options;
use super::sequential::Simulator;
use super::session::Session;

/// By node, true only if the good machine is X there at every vector of `stimulus`.
pub(super) fn never_known(
    netlist: &Netlist,
    simulator: &Simulator,
    stimulus: &Stimulus,
    options: &Options,
    fault_count: usize,
) -> Vec<bool> {
    let network = &simulator.network;
    if !network.initial.contains(&Value::X) {
        return vec![false; network.nodes.len()];
    }
    let proved = network.never_known();
    // A matrix that would be too large must be refused at once.
    if fault_count < options.tuning.least_faults_to_prune
        || options.matrix
        || network.has_memories()
    {
        return proved;
    }
    presimulate(netlist, simulator, stimulus, options, &proved).unwrap_or(proved)
}

/// The nodes that stay X under the whole stimulus. Gives up as soon as it could add little to what
/// is `proved`, and at an error in the stimulus, which the real run then reports.
fn presimulate(
    netlist: &Netlist,
    simulator: &Simulator,
    stimulus: &Stimulus,
    options: &Options,
    proved: &[bool],
) -> Option<Vec<bool>> {
    let network = &simulator.network;
    let flip_flops = network
        .states
        .iter()
        .zip(&network.initial)
        .take(network.flip_flop_count);
    let mut unproved: Vec<usize> = flip_flops
        .filter(|&(state, &initial)| initial == Value::X && !proved[state.node as usize])
        .map(|(state, _)| state.node as usize)
        .collect();
    let least = options.tuning.least_unknown_flip_flops;
    let reset = options.reset.iter().map(|reset| &reset.sequence);
    if unproved.len() < least || !reset.chain([stimulus]).all(Stimulus::can_be_reread) {
        return None;
    }
    let (_, mut source) = Session::open(netlist, stimulus, options).ok()?;
    let (mut never_known, mut state) = (vec![true; proved.len()], network.initial.clone());
    while let Some(block) = source.next_block().ok()? {
        for (columns, len) in block.steps(network.is_timed()) {
            let inputs = (0..columns.len()).map(|input| columns.get(input));
            let span = simulator.span(&state, &inputs.collect::<Vec<_>>(), len);
            unproved.retain(|&node| !span.is_ever_known(node));
            if unproved.len() < least {
                return None;
            }
            for (node, never_known) in never_known.iter_mut().enumerate() {
                *never_known = *never_known && !span.is_ever_known(node);
            }
            state = span.end;
        }
    }
    Some(never_known)
}
