//! Solves each [`Mesh`] for the engines.
//!
//! [`Reaches`] does so afresh, whatever goes into it. Where lanes are vectors, [`Meshes`] does so
//! for the good machine, and then finds only what each fault changes. Whether a net reaches a 0 or
//! a 1, surely or possibly, are four questions of the same kind, and each has its own [`Channel`].

mod channel;
mod cuts;
mod fights;
mod reaches;
#[cfg(test)]
mod tests;

use channel::{Channel, StuckNet};
pub(super) use reaches::{Reaches, solve_afresh};

use crate::logic::queue::Queue;
use crate::logic::{Lit, Mesh, Tuning};
use altsim_circuit::support::rows::Rows;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Signal, Word};

/// With vectors in the lanes, [`solve_afresh`] takes about as long as this many steps of a flood
/// for each edge.
const STEPS_AFRESH: usize = 128;

/// The network's values, in the good machine or a faulty one.
pub(super) type Values<'a> = &'a dyn Fn(Lit) -> Signal;

/// What a node is to a mesh.
#[derive(Clone, Copy)]
enum MeshInput {
    Edge(u32),
    StuckNet(u32),
    Charge,
}

/// One mesh under the present vectors.
#[derive(Clone, Default)]
struct Solution {
    /// [`Mesh::node`].
    node: usize,
    is_loaded: bool,
    /// For 0 and 1, the sure and the possible. Without Xs, the sure one stands for both.
    channels: [[Channel; 2]; 2],
    has_unknown: bool,
    fights: Signal,
    /// Whether the present fault has changed anything that goes in, and what.
    is_noticed: bool,
    edges: Vec<u32>,
    stuck_nets: Vec<u32>,
    /// For 0 and 1, the reads that were last found to differ.
    altered: [Vec<u32>; 2],
}

#[derive(Clone, Default)]
pub(super) struct Meshes {
    /// By node, with the mesh; empty if there is none.
    roles: Rows<(u32, MeshInput)>,
    solutions: Vec<Solution>,
    noticed: Vec<u32>,
    /// By read net: the lanes in which it differs in the sure channel, and in the possible one.
    flips: Vec<[Word; 2]>,
    flipped: Queue,
    lanes_per_flood_step: usize,
    /// What was found: nodes with their new values.
    pub(super) changes: Vec<(usize, Signal)>,
}

/// The lanes in which `signal` is surely 1 (level 0), or possibly (level 1).
fn at_level(signal: Signal, level: usize) -> Word {
    [signal.ones(), !signal.zeros()][level]
}

impl Solution {
    /// Whether `net` reaches a source of `side`, without a fault.
    fn reaches(&self, side: usize, net: u32) -> Signal {
        let reached = |level: usize| self.channels[side][level].reached[net as usize];
        Signal::between(reached(0), reached(self.has_unknown.into()))
    }

    /// Channels know nothing of charge, and take a stuck net only as the one change.
    fn is_beyond_channels(&self, mesh: &Mesh) -> bool {
        !mesh.sharers.is_empty() || self.stuck_nets.len() > usize::from(self.edges.is_empty())
    }
}

impl Meshes {
    pub(super) fn new(meshes: &[Mesh], node_count: usize, tuning: &Tuning) -> Self {
        let Some(most_reads) = meshes.iter().map(|mesh| mesh.reads.len()).max() else {
            return Self::default();
        };
        let roles = meshes.iter().zip(0..).flat_map(|(mesh, index)| {
            let edges = (mesh.edges.iter().zip(0..))
                .flat_map(|(edge, at)| edge.passes.map(|lit| (lit, MeshInput::Edge(at))));
            let nets =
                (mesh.stuck.iter().zip(0..)).map(|(&lit, at)| (lit, MeshInput::StuckNet(at)));
            let charges = mesh
                .sharers
                .iter()
                .map(|net| (net.stored, MeshInput::Charge));
            (edges.chain(nets).chain(charges)).map(move |(lit, role)| (lit.node(), (index, role)))
        });
        let solution = |mesh: &Mesh| Solution {
            node: mesh.node(),
            ..Solution::default()
        };
        Self {
            roles: Rows::group(node_count, roles),
            solutions: meshes.iter().map(solution).collect(),
            flips: vec![[Word::ZERO; 2]; most_reads],
            flipped: Queue::new(most_reads),
            lanes_per_flood_step: tuning.lanes_per_flood_step,
            ..Self::default()
        }
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.solutions.is_empty()
    }

    /// Solves a mesh for the `good` circuit, as the base for faults.
    pub(super) fn load(
        &mut self,
        index: usize,
        mesh: &Mesh,
        good: Values,
        lanes: Word,
        simd: Simd,
    ) {
        let solution = &mut self.solutions[index];
        solution.is_loaded = true;
        if !mesh.sharers.is_empty() {
            return;
        }
        let mut inputs = mesh.edges.iter().flat_map(|edge| edge.passes);
        solution.has_unknown = inputs.any(|lit| (good(lit).unknown & lanes).any());
        let last = usize::from(solution.has_unknown);
        let flood_budget = mesh.edges.len() * lanes.count() as usize / self.lanes_per_flood_step;
        for (side, channels) in solution.channels.iter_mut().enumerate() {
            for (level, channel) in channels[..=last].iter_mut().enumerate() {
                let passes = mesh.edges.iter().map(|edge| good(edge.passes[side]));
                let conducts = passes.map(|signal| at_level(signal, level));
                channel.load(mesh, conducts, lanes, flood_budget, simd);
            }
        }
        if mesh.fights.is_some() {
            solution.fights = solution.find_fights(mesh);
        }
    }

    pub(super) fn is_loaded(&self, index: usize) -> bool {
        self.solutions[index].is_loaded
    }

    pub(super) fn unload(&mut self) {
        (self.solutions.iter_mut()).for_each(|solution| solution.is_loaded = false);
    }

    /// Adds the outputs of a loaded mesh, which shares no charge, to [`changes`](Self::changes).
    pub(super) fn show_good(&mut self, index: usize, mesh: &Mesh) {
        let solution = &self.solutions[index];
        for read in &mesh.reads {
            let reaches =
                |side: usize| (read.reaches[side].node(), solution.reaches(side, read.net));
            self.changes.extend([0, 1].map(reaches));
        }
        (self.changes).extend(mesh.fights.map(|lit| (lit.node(), solution.fights)));
    }

    /// Queues the meshes that read a node. Call it whenever the node changes.
    pub(super) fn notice(&mut self, node: usize, queue: &mut Queue) {
        for &(mesh, role) in &self.roles[node] {
            let solution = &mut self.solutions[mesh as usize];
            if !std::mem::replace(&mut solution.is_noticed, true) {
                self.noticed.push(mesh);
            }
            match role {
                MeshInput::Edge(edge) => solution.edges.push(edge),
                MeshInput::StuckNet(net) => solution.stuck_nets.push(net),
                MeshInput::Charge => {}
            }
            queue.push(solution.node);
        }
    }

    /// Says that all nodes have their good values again.
    #[inline(always)]
    pub(super) fn forget_fault(&mut self) {
        while let Some(mesh) = self.noticed.pop() {
            let solution = &mut self.solutions[mesh as usize];
            solution.is_noticed = false;
            solution.edges.clear();
            solution.stuck_nets.clear();
            solution.altered.iter_mut().for_each(Vec::clear);
        }
    }

    /// The least that [`solve_faulty`](Self::solve_faulty) would return.
    pub(super) fn least_steps(&self, index: usize, mesh: &Mesh) -> usize {
        usize::from(self.solutions[index].is_beyond_channels(mesh))
            * STEPS_AFRESH
            * mesh.edges.len()
    }

    /// Adds to [`changes`](Self::changes) the outputs of a loaded mesh that differ from the good
    /// ones in `lanes`, or did so before under this fault. Returns its cost in steps of a flood,
    /// without those that all faults share.
    pub(super) fn solve_faulty(
        &mut self,
        index: usize,
        mesh: &Mesh,
        faulty: Values,
        lanes: Word,
        simd: Simd,
    ) -> usize {
        let solution = &mut self.solutions[index];
        if solution.is_beyond_channels(mesh) {
            solve_afresh(mesh, faulty, simd, &mut self.changes);
            return self.least_steps(index, mesh);
        }
        solution.edges.sort_unstable();
        solution.edges.dedup();
        if let Some(lit) = mesh.fights {
            let old = solution.fights;
            let added = solution.new_fights(mesh, faulty, old.zeros() & lanes, simd);
            let new = Signal::between(old.ones() | added, !old.zeros() | added);
            self.changes.push((lit.node(), new));
        }
        let mut steps = 0;
        for side in 0..2 {
            let stuck = solution.stuck_nets.first().map(|&net| StuckNet {
                net: net as usize,
                is_source: faulty(mesh.stuck[net as usize]).value.get(0) == (side == 1),
            });
            let edges = solution.edges.iter().map(|&edge| edge as usize);
            let edges = edges.map(|edge| (edge, faulty(mesh.edges[edge].passes[side])));
            let mut unknown = edges.clone().map(|(_, signal)| signal.unknown & lanes);
            let last = usize::from(solution.has_unknown || unknown.any(Word::any));
            for level in 0..=last {
                let channel = &mut solution.channels[side][level.min(solution.has_unknown.into())];
                let edges = (edges.clone()).map(|(edge, signal)| (edge, at_level(signal, level)));
                steps +=
                    channel.apply_fault(mesh, edges, stuck, lanes, simd, |read, part, bits| {
                        self.flips[read][level].0[part] |= bits;
                        self.flipped.push(read);
                    });
            }
            let read_at = |net| {
                mesh.reads
                    .binary_search_by_key(&net, |read| read.net as usize)
            };
            let stuck_read = stuck.and_then(|stuck| read_at(stuck.net).ok());
            stuck_read.inspect(|&at| self.flipped.push(at));
            // A read that differed the last time is written again, in case it has changed back.
            self.flipped.push_all(&solution.altered[side]);
            solution.altered[side].clear();
            while let Some(at) = self.flipped.pop() {
                let (flips, read) = (std::mem::take(&mut self.flips[at]), mesh.reads[at]);
                solution.altered[side].push(at as u32);
                let old = solution.reaches(side, read.net);
                let new = match stuck.filter(|_| stuck_read == Some(at)) {
                    Some(stuck) => Signal::splat(stuck.is_source.into()),
                    None => Signal::between(old.ones() ^ flips[0], !old.zeros() ^ flips[last]),
                };
                self.changes.push((read.reaches[side].node(), new));
            }
        }
        steps
    }
}
