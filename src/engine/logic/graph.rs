//! The network while it is being built, with a buffer (a *tap*) at every fault site.
//!
//! Constants are folded, but nothing else: `a & !a` is X when `a` is, and two equal gates have
//! different faults.

use altsim_circuit::netlist::NetId;

use super::compiled::{OutputWatch, State};
use super::memory::{ReadPort, WritePort};
use super::mesh::Mesh;
use super::node::{Lit, Node, Op};

pub(super) struct RawTap {
    pub(super) site: u32,
    pub(super) node: u32,
    /// The tap's value while the site is stuck at 0, and at 1.
    pub(super) values: [bool; 2],
}

/// A tap's site, and its values while that is stuck.
type TapIdentity = (u32, [bool; 2]);
/// A gate, which may be a tap.
type Identity = (Op, [Lit; 4], Option<TapIdentity>);

pub(super) struct Graph {
    /// A tap is an AND of one pin.
    pub(super) nodes: Vec<Node>,
    pub(super) input_count: usize,
    pub(super) taps: Vec<RawTap>,
    pub(super) states: Vec<State>,
    /// The first states are flip-flops, which are kept even if nothing reads them.
    pub(super) flip_flop_count: usize,
    pub(super) outputs: Vec<Lit>,
    pub(super) monitors: Vec<Lit>,
    pub(super) watches: Vec<OutputWatch>,
    pub(super) meshes: Vec<Mesh>,
    pub(super) reads: Vec<ReadPort>,
    pub(super) writes: Vec<WritePort>,
    pub(super) probes: Vec<Lit>,
    /// Lines of which only the fault-free values are needed.
    pub(super) kept: Vec<Lit>,
    /// If equal nodes are shared: each gate, and each tap with its site.
    shared: Option<foldhash::HashMap<Identity, Lit>>,
}

impl Graph {
    pub(super) fn new(input_count: usize) -> Self {
        let mut nodes = vec![Node::new(Op::Constant, &[]); 2];
        nodes.resize(2 + input_count, Node::new(Op::Input, &[]));
        Self {
            nodes,
            input_count,
            taps: Vec::new(),
            states: Vec::new(),
            flip_flop_count: 0,
            outputs: Vec::new(),
            monitors: Vec::new(),
            watches: Vec::new(),
            meshes: Vec::new(),
            reads: Vec::new(),
            writes: Vec::new(),
            probes: Vec::new(),
            kept: Vec::new(),
            shared: None,
        }
    }

    /// From now on, a gate or tap that exists already is not added again. Gates with different
    /// faults stay apart, since they have different taps.
    pub(super) fn share_equal_nodes(&mut self) {
        self.shared = Some(Default::default());
    }

    pub(super) fn push(&mut self, op: Op, pins: &[Lit]) -> Lit {
        self.push_for(None, op, pins)
    }

    fn push_for(&mut self, site: Option<TapIdentity>, op: Op, pins: &[Lit]) -> Lit {
        let (node, new) = (Node::new(op, pins), Lit::new(self.nodes.len()));
        let lit = match &mut self.shared {
            Some(shared) if node.is_gate() => *shared.entry((op, node.slots, site)).or_insert(new),
            _ => new,
        };
        if lit == new {
            self.nodes.push(node);
        }
        lit
    }

    pub(super) fn mux(&mut self, select: Lit, low: Lit, high: Lit) -> Lit {
        match (select, low, high) {
            (Lit::ZERO, ..) => low,
            (Lit::ONE, ..) => high,
            _ if low == high => low,
            (_, Lit::ZERO, Lit::ONE) => select,
            _ => self.push(Op::Mux, &[select, low, high]),
        }
    }

    /// `lit`, except that it takes the stuck value while `site` is stuck.
    pub(super) fn tap(&mut self, lit: Lit, site: u32) -> Lit {
        self.tap_as(lit, site, [false, true])
    }

    /// The [`tap`](Self::tap), if equal nodes are shared and it exists.
    pub(super) fn find_tap(&self, lit: Lit, site: u32) -> Option<Lit> {
        let slots = Node::new(Op::And, &[lit]).slots;
        let identity = (Op::And, slots, Some((site, [false, true])));
        self.shared.as_ref()?.get(&identity).copied()
    }

    /// `lit`, except that it is `values[v]` while `site` is stuck at `v`.
    pub(super) fn tap_as(&mut self, lit: Lit, site: u32, values: [bool; 2]) -> Lit {
        let node = self.nodes.len() as u32;
        let tap = self.push_for(Some((site, values)), Op::And, &[lit]);
        if tap.node() == node as usize {
            self.taps.push(RawTap { site, node, values });
        }
        tap
    }

    pub(super) fn and(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let mut narrow = [Lit::ONE; 4];
        let (mut count, mut wide) = (0, Vec::new());
        for lit in lits.into_iter().filter(|&lit| lit != Lit::ONE) {
            if lit == Lit::ZERO {
                return lit;
            }
            if count == narrow.len() {
                wide.push(self.push(Op::And, &narrow));
                count = 0;
            }
            narrow[count] = lit;
            count += 1;
        }
        let last = if count > 1 {
            self.push(Op::And, &narrow[..count])
        } else {
            narrow[0]
        };
        if wide.is_empty() {
            return last;
        }
        wide.push(last);
        self.and(wide)
    }

    pub(super) fn or(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        !self.and(lits.into_iter().map(|lit| !lit))
    }

    pub(super) fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        match (a, b) {
            (Lit::ZERO | Lit::ONE, _) => b.inverted_if(a == Lit::ONE),
            (_, Lit::ZERO | Lit::ONE) => a.inverted_if(b == Lit::ONE),
            _ => self.push(Op::Xor, &[a, b]),
        }
    }

    /// The value of `net` at the previous vector. Complete it with [`set_next`](Self::set_next).
    pub(super) fn delay(&mut self, net: Option<NetId>) -> Lit {
        self.push_state(Op::Delay, &[], net)
    }

    pub(super) fn set_next(&mut self, delay: Lit, next: Lit) {
        self.states[self.nodes[delay.node()].state()].next = next;
    }

    /// `set | keep & its own previous value`.
    pub(super) fn hold(&mut self, set: Lit, keep: Lit, net: Option<NetId>) -> Lit {
        self.push_state(Op::Hold, &[set, keep], net)
    }

    fn push_state(&mut self, op: Op, pins: &[Lit], net: Option<NetId>) -> Lit {
        let lit = self.push(op, pins);
        self.nodes[lit.node()].set_state(self.states.len());
        self.states.push(State {
            node: lit.node() as u32,
            next: lit,
            net,
        });
        lit
    }
}
