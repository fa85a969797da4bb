//! What the layouts of a network ask about its wires.

use super::network::Network;
use crate::logic::{Lit, Node, Op, State};

/// Each node with one that it is computed from. A mesh or read port is computed at its first.
pub(super) fn edges<'a>(
    network: &'a Network,
    nodes: &'a [Node],
) -> impl Iterator<Item = (usize, u32)> + Clone {
    let pins = (nodes.iter().enumerate())
        .flat_map(|(index, node)| node.pins().iter().map(move |&lit| (index, lit)));
    let addresses = (network.logic.reads.iter())
        .flat_map(|port| port.address.iter().map(|&lit| (port.data.start, lit)));
    let meshed =
        (network.meshes.iter()).flat_map(|mesh| mesh.inputs().map(|lit| (mesh.node(), lit)));
    (pins.chain(addresses).chain(meshed)).map(|(node, lit)| (node, lit.node() as u32))
}

/// Each further output of a mesh or read port, with its first.
pub(super) fn followers(network: &Network) -> impl Iterator<Item = (usize, u32)> + Clone {
    let data = (network.logic.reads.iter())
        .flat_map(|port| port.data.clone().map(|node| (node, port.data.start as u32)));
    let meshed = (network.meshes.iter())
        .flat_map(|mesh| mesh.outputs().map(|lit| (lit.node(), mesh.node() as u32)));
    data.chain(meshed)
        .filter(|&(node, first)| node != first as usize)
}

/// By node, how often anything reads it.
pub(super) fn read_counts(network: &Network, nodes: &[Node]) -> Vec<u32> {
    let mut counts = vec![0; nodes.len()];
    let nexts = network.states.iter().map(|state| &state.next);
    let ends = nexts.chain(&network.logic.probes).chain(&network.observed);
    (edges(network, nodes)
        .map(|(_, pin)| pin as usize)
        .chain(ends.map(|lit| lit.node())))
    .for_each(|node| counts[node] += 1);
    counts
}

/// A state that takes `data` while `enable` is 1 and otherwise holds, by a multiplexer that nothing
/// else reads.
#[derive(Clone, Copy)]
pub(super) struct Enabled {
    pub(super) enable: Lit,
    pub(super) data: Lit,
}

impl Enabled {
    pub(super) fn find(nodes: &[Node], state: &State, read_counts: &[u32]) -> Option<Self> {
        let (mux, own) = (&nodes[state.next.node()], Lit::new(state.node as usize));
        let is_own = mux.op == Op::Mux
            && read_counts[state.next.node()] == 1
            && nodes[own.node()].op == Op::Delay;
        let arms = [1, 2].map(|slot| mux.slots[slot].inverted_if(state.next.is_inverted()));
        let holds = arms.iter().position(|&arm| is_own && arm == own)?;
        Some(Self {
            enable: mux.slots[0].inverted_if(holds == 1),
            data: arms[1 - holds],
        })
    }
}
