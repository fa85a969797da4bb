//! A densely meshed transistor group, left as a graph for the simulator to solve.
//!
//! Its formulas would outgrow it, and nearly every fault would cross them all. So the network holds
//! only what goes in, and an [`Op::Input`](super::Op::Input) for each kind of source that a read net may reach.
//! Under shared charge every net is a state, and its value another such input.

use altsim_circuit::rules::Fight;
use altsim_circuit::support::rows::Rows;

use super::node::Lit;

/// A switch between two vertices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    /// The first is never the root.
    pub ends: [u32; 2],
    /// Whether it passes a 0, and a 1. At the root, only its own source's value passes.
    pub passes: [Lit; 2],
}

/// A net whose value is wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ReadNet {
    pub net: u32,
    /// Whether it reaches a 0 source, and a 1 source. The simulator fills these in.
    pub reaches: [Lit; 2],
    /// Its value if that is a hold, or else X. It is kept even if nothing observes it, so that in a
    /// form with holds a network with a mesh always has state.
    pub(super) hold: Lit,
}

/// A net that shares its charge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SharingNet {
    /// Its value at the previous vector.
    pub stored: Lit,
    /// The simulator fills this in.
    pub value: Lit,
}

/// Its vertices are the storage nets and then the *root*, which stands for all sources.
#[derive(Clone, Debug)]
pub(crate) struct Mesh {
    pub edges: Vec<Edge>,
    /// By vertex: each neighbour, with the edge to it.
    pub neighbours: Rows<(u32, u32)>,
    /// By net: X, or the value that it is stuck at.
    pub stuck: Vec<Lit>,
    /// At least one, in the order of their nets.
    pub reads: Vec<ReadNet>,
    /// By net under shared charge, and otherwise empty.
    pub(crate) sharers: Vec<SharingNet>,
    pub fight: Fight,
    /// Under `iddq`, whether any path joins a 0 and a 1 source. The simulator fills
    /// it in, and under a fault may add only the sure fights where there could be none without it.
    pub fights: Option<Lit>,
}

impl Mesh {
    pub fn root(&self) -> usize {
        self.stuck.len()
    }

    /// The node at which it is solved: after all that it reads, and before all that read it.
    pub fn node(&self) -> usize {
        self.reads[0].reaches[0].node()
    }

    /// Which of `meshes`, in node order, has `node` among its outputs.
    pub fn position(meshes: &[Self], node: usize) -> usize {
        meshes.partition_point(|mesh| mesh.node() <= node) - 1
    }

    pub fn inputs(&self) -> impl Iterator<Item = Lit> + Clone {
        let edges = self.edges.iter().flat_map(|edge| edge.passes);
        let stored = self.sharers.iter().map(|sharer| sharer.stored);
        edges.chain(self.stuck.iter().copied()).chain(stored)
    }

    /// What the simulator fills in, in node order. No other mesh has a node between them.
    pub fn outputs(&self) -> impl Iterator<Item = Lit> + Clone {
        let reaches = self.reads.iter().flat_map(|read| read.reaches);
        let values = self.sharers.iter().map(|sharer| sharer.value);
        reaches.chain(values).chain(self.fights)
    }

    /// What goes in and comes out, apart from shared charge.
    pub(super) fn lits_of_paths(&self) -> impl Iterator<Item = Lit> {
        let edges = self.edges.iter().flat_map(|edge| edge.passes);
        let reaches = self.reads.iter().flat_map(|read| read.reaches);
        (edges.chain(self.stuck.iter().copied()).chain(reaches)).chain(self.fights)
    }

    pub(super) fn lits_of_charge(&self) -> impl Iterator<Item = Lit> {
        self.sharers.iter().flat_map(|net| [net.stored, net.value])
    }

    /// Whether `node` is the value of one of its sharers.
    pub(super) fn shares(&self, node: usize) -> bool {
        let value = |net: &SharingNet| net.value.node();
        self.sharers.binary_search_by_key(&node, value).is_ok()
    }

    pub(crate) fn translated(&self, translate: impl Fn(Lit) -> Lit) -> Self {
        let mut mesh = self.clone();
        let reads = mesh.reads.iter_mut();
        let reads = reads.flat_map(|read| read.reaches.iter_mut().chain([&mut read.hold]));
        let edges = mesh.edges.iter_mut().flat_map(|edge| &mut edge.passes);
        let sharers = (mesh.sharers.iter_mut()).flat_map(|net| [&mut net.stored, &mut net.value]);
        let lits = edges.chain(&mut mesh.stuck).chain(reads).chain(sharers);
        (lits.chain(&mut mesh.fights)).for_each(|lit| *lit = translate(*lit));
        mesh
    }
}
