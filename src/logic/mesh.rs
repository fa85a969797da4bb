//! A densely meshed transistor group, left as a graph for the simulator to solve.
//!
//! Its formulas would outgrow it, and nearly every fault would cross them all. So the network holds
//! only what goes in, and an [`Op::Input`] for each kind of source that a read net may reach.
//! Under shared charge every net is a state, and its value another such input.

use super::graph::Graph;
use super::switch::{End, Group, Settled, Switch, resolve};
use super::{Lit, Op};
use crate::rows::Rows;
use crate::rules::{Charge, Fight, Rules};

/// Smaller groups are cheap in any case. Tests take all but the very smallest as meshes.
const LEAST_SWITCHES: usize = if cfg!(test) { 9 } else { 100 };

/// A group is a mesh if elimination would add more switches than this for each of its own.
const MOST_FILL_A_SWITCH: usize = if cfg!(test) { 0 } else { 3 };

/// A switch between two vertices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    /// The first is never the root.
    pub(crate) ends: [u32; 2],
    /// Whether it passes a 0, and a 1. At the root, only its own source's value passes.
    pub(crate) passes: [Lit; 2],
}

/// A net whose value is wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Read {
    pub(crate) net: u32,
    /// Whether it reaches a 0 source, and a 1 source. The simulator fills these in.
    pub(crate) reaches: [Lit; 2],
    /// Its value if that is a hold, or else X. It is kept even if nothing observes it, so that in a
    /// form with holds a network with a mesh always has state.
    pub(super) hold: Lit,
}

/// A net that shares its charge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sharer {
    /// Its value at the previous vector.
    pub(crate) stored: Lit,
    /// The simulator fills this in.
    pub(crate) value: Lit,
}

/// Its vertices are the storage nets and then the *root*, which stands for all sources.
#[derive(Clone, Debug)]
pub(crate) struct Mesh {
    pub(crate) edges: Vec<Edge>,
    /// By vertex: each neighbour, with the edge to it.
    pub(crate) neighbours: Rows<(u32, u32)>,
    /// By net: X, or the value that it is stuck at.
    pub(crate) stuck: Vec<Lit>,
    /// At least one, in the order of their nets.
    pub(crate) reads: Vec<Read>,
    /// By net under shared charge, and otherwise empty.
    pub(crate) sharers: Vec<Sharer>,
    pub(crate) fight: Fight,
    /// Under `iddq`, whether any path joins a 0 and a 1 source. The simulator fills
    /// it in, and under a fault may add only the sure fights where there could be none without it.
    pub(crate) fights: Option<Lit>,
}

impl Mesh {
    pub(crate) fn root(&self) -> usize {
        self.stuck.len()
    }

    /// The node at which it is solved: after all that it reads, and before all that read it.
    pub(crate) fn node(&self) -> usize {
        self.reads[0].reaches[0].node()
    }

    /// Which of `meshes`, in node order, has `node` among its outputs.
    pub(crate) fn position(meshes: &[Self], node: usize) -> usize {
        meshes.partition_point(|mesh| mesh.node() <= node) - 1
    }

    pub(crate) fn inputs(&self) -> impl Iterator<Item = Lit> + Clone {
        let edges = self.edges.iter().flat_map(|edge| edge.passes);
        let stored = self.sharers.iter().map(|sharer| sharer.stored);
        edges.chain(self.stuck.iter().copied()).chain(stored)
    }

    /// What the simulator fills in, in node order. No other mesh has a node between them.
    pub(crate) fn outputs(&self) -> impl Iterator<Item = Lit> {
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
        let value = |net: &Sharer| net.value.node();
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

impl Group {
    pub(super) fn is_mesh(&self) -> bool {
        let is_inner = |switch: &&Switch| matches!(switch.ends, [End::Net(_), End::Net(_)]);
        self.switches.len() >= LEAST_SWITCHES
            && self.switches.iter().filter(is_inner).count() >= self.nets.len()
            && self.fills_more_than(MOST_FILL_A_SWITCH * self.switches.len())
    }

    /// [`settle`](Self::settle) for a mesh. Only the nets that are read, or share, get values.
    pub(super) fn settle_as_mesh(&self, graph: &mut Graph, rules: &Rules) -> Settled {
        let root = self.nets.len();
        let edges = self
            .switches
            .iter()
            .filter_map(|&Switch { conducts, ends }| {
                let (ends, passes) = match ends {
                    [End::Net(a), End::Net(b)] if a != b => ([a, b], [conducts; 2]),
                    [End::Net(net), End::Source(source)] | [End::Source(source), End::Net(net)] => {
                        let passes = [!source, source].map(|is_so| graph.and([conducts, is_so]));
                        ([net, root], passes)
                    }
                    _ => return None,
                };
                let ends = ends.map(|end| end as u32);
                Some(Edge { ends, passes })
            });
        let edges: Vec<Edge> = edges.collect();
        let sites = self.nets.iter().map(|net| net.site);
        let stuck = sites.map(|site| site.map_or(Lit::X, |site| graph.tap(Lit::X, site)));
        let stuck = stuck.collect();

        let mut settled = Settled {
            values: vec![Lit::X; root],
            reaches: vec![[Lit::X; 2]; root],
            fights: Lit::X,
        };
        let (mut reads, shares) = (Vec::new(), rules.charge == Charge::Share);
        // A mesh without loads still draws current. One net counts as read, to give it a node.
        let is_only_monitored = rules.iddq && !self.nets.iter().any(|net| net.is_read);
        for (position, net) in self.nets.iter().enumerate() {
            if !(net.is_read || is_only_monitored && position == 0) {
                continue;
            }
            let reaches @ [zero, one] = [(); 2].map(|()| graph.push(Op::Input, &[]));
            let value = match shares {
                true => Lit::X,
                false => resolve(graph, rules, net, [zero, one, Lit::X, Lit::X]),
            };
            (settled.values[position], settled.reaches[position]) = (value, reaches);
            reads.push(Read {
                net: position as u32,
                reaches,
                hold: if net.stored.is_none() { value } else { Lit::X },
            });
        }
        let mut sharers = Vec::new();
        if shares && !reads.is_empty() {
            for (net, value) in self.nets.iter().zip(&mut settled.values) {
                *value = graph.push(Op::Input, &[]);
                sharers.push(Sharer {
                    stored: net.stored.expect("shared charge is kept in delays"),
                    value: *value,
                });
            }
        }
        let fights = rules.iddq.then(|| graph.push(Op::Input, &[]));
        settled.fights = fights.unwrap_or(Lit::X);
        if !reads.is_empty() {
            let both_ways = edges.iter().zip(0..).flat_map(|(edge, index)| {
                let [a, b] = edge.ends;
                [(a as usize, (b, index)), (b as usize, (a, index))]
            });
            graph.meshes.push(Mesh {
                neighbours: Rows::group(root + 1, both_ways),
                edges,
                stuck,
                reads,
                sharers,
                fight: rules.fight,
                fights,
            });
        }
        settled
    }
}
