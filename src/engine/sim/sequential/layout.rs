//! A [`Network`] laid out for simulation by [activity](super::activity).
//!
//! Register files and caches hold most of a processor's gates, in two shapes that would waste most
//! events. A tree of multiplexers is therefore walked from its root, and a flip-flop sleeps while
//! it is not enabled.

use std::ops::Range;

use altsim_circuit::support::rows::Rows;
use altsim_circuit::value::Value;
use altsim_circuit::word::Signal;
use foldhash::HashMap;

use super::network::Network;
use super::wiring::{Enabled, edges, read_counts};
use crate::logic::{Lit, Mesh, Node, Op, Override};

/// A smaller tree is faster as gates. A deeper one is cut, since an X walks it by recursion.
const LEAST_TREE: u32 = 7;
const DEEPEST_TREE: u8 = 16;

/// A gate as a look-up. Its pins are *places*: the nodes by level, and then the next states.
#[derive(Clone, Copy, Default)]
pub(super) struct Lookup {
    pub(super) pins: [u32; 4],
    /// For the root of a tree, its branch instead.
    pub(super) table: u32,
}

/// A multiplexer of a tree.
pub(super) struct Branch {
    pub(super) select: u32,
    /// By the value at that place.
    pub(super) arms: [Arm; 2],
}

#[derive(Clone, Copy)]
pub(super) struct Arm {
    /// A place for a leaf, and otherwise a branch.
    pub(super) index: u32,
    pub(super) is_leaf: bool,
    pub(super) is_inverted: bool,
}

/// The places that read one, as words of a bitmap. Nearly all fit in the first two, which are
/// marked without a branch.
pub(super) struct Readers {
    pub(super) words: [u32; 2],
    pub(super) bits: [u64; 2],
    pub(super) others: Range<u32>,
}

/// Which of 64 places are of each kind.
#[derive(Clone, Copy, Default)]
pub(super) struct Kinds {
    pub(super) gates: u64,
    /// The gates that are 0 while the next states that read them sleep.
    pub(super) enables: u64,
    pub(super) roots: u64,
    /// The first outputs of meshes and read ports.
    pub(super) solved: u64,
}

#[derive(Default)]
pub(super) struct Layout {
    /// By node.
    pub(super) places: Vec<u32>,
    /// By place.
    pub(super) nodes: Vec<u32>,
    pub(super) lookups: Vec<Lookup>,
    pub(super) readers: Vec<Readers>,
    pub(super) other_readers: Vec<(u32, u64)>,
    pub(super) kinds: Vec<Kinds>,
    /// A gate's output, by two bits for the value of each pin.
    pub(super) tables: Vec<[Value; 256]>,
    pub(super) branches: Vec<Branch>,
    /// The first word of the next states.
    pub(super) first_next: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum NodeRole {
    Plain,
    Root,
    /// Part of a tree or of a next state, which has no value of its own.
    Absorbed,
}

fn table(gate: &Node) -> [Value; 256] {
    let output = gate.ternary(|slot| {
        let mut pin = Signal::default();
        for lane in 0..256 {
            pin.value.set(lane, lane >> (2 * slot) & 1 == 1);
            pin.unknown.set(lane, lane >> (2 * slot) & 2 == 2);
        }
        pin.inverted_if(gate.slots[slot].is_inverted())
    });
    std::array::from_fn(|lane| output.get(lane))
}

/// By state, the gate that gives its next value. Adds the enables to `nodes`.
fn next_states(
    network: &Network,
    nodes: &mut Vec<Node>,
    read_counts: &[u32],
    roles: &mut [NodeRole],
) -> Vec<Node> {
    let mut enables = HashMap::default();
    let gates = network.states.iter().map(|state| {
        let Some(Enabled { enable, data }) = Enabled::find(nodes, state, read_counts) else {
            return Node::new(Op::And, &[state.next]);
        };
        let enable = *enables.entry(enable).or_insert_with_key(|&lit| {
            nodes.push(Node::new(Op::And, &[lit]));
            Lit::new(nodes.len() - 1)
        });
        roles[state.next.node()] = NodeRole::Absorbed;
        Node::new(Op::Mux, &[enable, Lit::new(state.node as usize), data])
    });
    gates.collect()
}

fn find_trees(nodes: &[Node], read_counts: &[u32], roles: &mut [NodeRole]) {
    let is_free = |node: usize, roles: &[NodeRole]| {
        nodes[node].op == Op::Mux && roles[node] == NodeRole::Plain
    };
    let below = |node: usize| {
        [1, 2]
            .map(|slot| nodes[node].slots[slot].node())
            .into_iter()
    };
    let below = |node: usize| below(node).filter(|&arm| read_counts[arm] == 1);
    let (mut sizes, mut depths) = (vec![0; roles.len()], vec![0; roles.len()]);
    for node in (0..roles.len()).filter(|&node| is_free(node, roles)) {
        sizes[node] = 1 + below(node).map(|arm| sizes[arm]).sum::<u32>();
    }
    for node in (0..roles.len()).rev() {
        if is_free(node, roles) && sizes[node] >= LEAST_TREE {
            (roles[node], depths[node]) = (NodeRole::Root, 1);
        }
        if (1..DEEPEST_TREE).contains(&depths[node]) {
            for arm in below(node) {
                if is_free(arm, roles) {
                    (roles[arm], depths[arm]) = (NodeRole::Absorbed, depths[node] + 1);
                }
            }
        }
    }
}

impl Layout {
    pub(super) fn new(network: &Network, overrides: &[Override]) -> Self {
        let mut nodes = network.nodes_with(overrides);
        let (read_counts, mut roles) = (
            read_counts(network, &nodes),
            vec![NodeRole::Plain; nodes.len()],
        );
        let nexts = next_states(network, &mut nodes, &read_counts, &mut roles);
        find_trees(&nodes, &read_counts, &mut roles);
        roles.resize(nodes.len(), NodeRole::Plain);
        let sources = Rows::group(nodes.len(), edges(network, &nodes));
        let mut this = Self::placing(network, &nodes, &sources, &roles);

        // Each place with one that reads it.
        let mut reads = Vec::new();
        let mut tables = HashMap::default();
        for (index, node) in nodes.iter().enumerate().filter(|(_, node)| node.is_gate()) {
            let place = this.places[index];
            let (word, bit) = (place as usize / 64, 1 << (place % 64));
            match roles[index] {
                NodeRole::Plain => this.add_gate(node, place, &mut tables, &mut reads),
                NodeRole::Root => {
                    this.kinds[word].roots |= bit;
                    this.lookups[place as usize].table =
                        this.add_branch((&nodes, &roles), node, place, &mut reads);
                }
                NodeRole::Absorbed => {}
            }
            this.kinds[word].enables |= if index < network.nodes.len() { 0 } else { bit };
        }
        for (gate, place) in nexts.iter().zip(64 * this.first_next as u32..) {
            this.add_gate(gate, place, &mut tables, &mut reads);
        }
        let ports = network.logic.reads.iter().map(|port| port.data.start);
        for node in ports.chain(network.meshes.iter().map(Mesh::node)) {
            let place = this.places[node];
            this.kinds[place as usize / 64].solved |= 1 << (place % 64);
            reads.extend(
                sources[node]
                    .iter()
                    .map(|&pin| (this.places[pin as usize] as usize, place)),
            );
        }
        reads.sort_unstable_by_key(|&(_, reader)| reader);
        let readers = Rows::group(nodes.len(), reads.into_iter());
        (0..nodes.len()).for_each(|place| this.add_readers(place, &readers[place]));
        this
    }

    fn placing(network: &Network, nodes: &[Node], sources: &Rows<u32>, roles: &[NodeRole]) -> Self {
        let mut levels = vec![0; nodes.len()];
        for index in network.logic.first_gate()..nodes.len() {
            let highest = sources[index].iter().map(|&pin| levels[pin as usize]).max();
            levels[index] = match highest {
                Some(level) => level + u32::from(roles[index] != NodeRole::Absorbed),
                // The further outputs of a mesh or read port follow its first.
                None if nodes[index].op == Op::Input => levels[index - 1],
                None => 0,
            };
        }
        let mut order: Vec<u32> = (0..nodes.len() as u32).collect();
        order.sort_by_key(|&node| {
            (
                roles[node as usize] != NodeRole::Absorbed,
                levels[node as usize],
            )
        });
        let mut places = vec![0; nodes.len()];
        (order.iter().zip(0..)).for_each(|(&node, place)| places[node as usize] = place);
        let first_next = nodes.len().div_ceil(64);
        let words = first_next + network.states.len().div_ceil(64);
        Self {
            lookups: vec![Lookup::default(); 64 * words],
            kinds: vec![Kinds::default(); words],
            nodes: order,
            places,
            first_next,
            ..Self::default()
        }
    }

    fn add_gate(
        &mut self,
        gate: &Node,
        place: u32,
        tables: &mut HashMap<(Op, [bool; 4]), u32>,
        reads: &mut Vec<(usize, u32)>,
    ) {
        let table = *tables
            .entry((gate.op, gate.slots.map(Lit::is_inverted)))
            .or_insert_with(|| {
                self.tables.push(table(gate));
                self.tables.len() as u32 - 1
            });
        let pins = gate.slots.map(|lit| self.places[lit.node()]);
        self.lookups[place as usize] = Lookup { pins, table };
        self.kinds[place as usize / 64].gates |= 1 << (place % 64);
        reads.extend((pins[..gate.pins().len()].iter()).map(|&pin| (pin as usize, place)));
    }

    fn add_branch(
        &mut self,
        (nodes, roles): (&[Node], &[NodeRole]),
        mux: &Node,
        root: u32,
        reads: &mut Vec<(usize, u32)>,
    ) -> u32 {
        let [select, low, high, _] = mux.slots;
        let arms = if select.is_inverted() {
            [high, low]
        } else {
            [low, high]
        };
        let arms = arms.map(|lit| {
            let (is_leaf, mut index) = (
                roles[lit.node()] != NodeRole::Absorbed,
                self.places[lit.node()],
            );
            match is_leaf {
                true => reads.push((index as usize, root)),
                false => index = self.add_branch((nodes, roles), &nodes[lit.node()], root, reads),
            }
            Arm {
                index,
                is_leaf,
                is_inverted: lit.is_inverted(),
            }
        });
        let select = self.places[select.node()];
        reads.push((select as usize, root));
        self.branches.push(Branch { select, arms });
        self.branches.len() as u32 - 1
    }

    fn add_readers(&mut self, place: usize, readers: &[u32]) {
        let mut marks = readers.chunk_by(|a, b| a / 64 == b / 64).map(|all| {
            let bits = all.iter().fold(0, |bits, place| bits | 1 << (place % 64));
            (all[0] / 64, bits)
        });
        let first = [(); 2].map(|()| marks.next().unwrap_or((place as u32 / 64, 0)));
        let start = self.other_readers.len() as u32;
        self.other_readers.extend(marks);
        self.readers.push(Readers {
            words: first.map(|(word, _)| word),
            bits: first.map(|(_, bits)| bits),
            others: start..self.other_readers.len() as u32,
        });
    }

    /// Calls `mark` with the readers of a place, a word at a time.
    #[inline(always)]
    pub(super) fn for_readers(&self, place: usize, mut mark: impl FnMut(usize, u64)) {
        let readers = &self.readers[place];
        mark(readers.words[0] as usize, readers.bits[0]);
        mark(readers.words[1] as usize, readers.bits[1]);
        for at in readers.others.clone() {
            let (word, bits) = self.other_readers[at as usize];
            mark(word as usize, bits);
        }
    }
}
