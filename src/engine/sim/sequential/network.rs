//! A [`Logic`] as one clock cycle: inputs and state in, outputs and next state out.

use altsim_circuit::error::Result;
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::memory::bit_among;
use altsim_circuit::netlist::{Load, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::support::rows::Rows;
use altsim_circuit::value::Value;

use super::contents::Images;
use crate::logic::{
    CellFault, Evaluation, Force, Injection, Lit, Logic, Mesh, Node, Op, OutputWatch, Override,
    State, Wanted,
};

/// The rounds of constant propagation. Each after the first crosses one more rank of flip-flops.
const REGISTER_RANKS: usize = 4;

/// All state is in [`Op::Delay`]s. Under `robust` a cycle holds two copies of the circuit, the
/// first of which sees the changing inputs as X and passes on only its charge, so that nothing
/// that runs the network needs to know of that step.
#[derive(Debug)]
pub struct Network {
    /// Laid out as [`Logic::nodes`].
    pub nodes: Vec<Node>,
    pub input_count: usize,
    /// The output ports, then the monitors.
    pub observed: Vec<Lit>,
    pub output_count: usize,
    /// The flip-flops in netlist order, then charge and slow lines, then (under `robust`) the last vector.
    pub states: Vec<State>,
    pub flip_flop_count: usize,
    pub watches: Vec<OutputWatch>,
    /// In node order.
    pub(super) meshes: Vec<Mesh>,
    /// By state.
    pub initial: Vec<Value>,
    pub logic: Logic,
    pub(super) images: Images,
    /// Whether a step is compared.
    pub(super) is_compared: Lit,
    /// For each copy of `logic`, by its nodes, the node here. Empty if they are the same.
    copies: Vec<Vec<u32>>,
}

fn simplified(op: Op, pins: [Lit; 4]) -> Option<Lit> {
    let [a, b, c, _] = pins;
    match op {
        Op::And
            if pins
                .iter()
                .any(|&pin| pin == Lit::ZERO || pins.contains(&!pin)) =>
        {
            Some(Lit::ZERO)
        }
        Op::And => {
            let mut others = pins.into_iter().filter(|&pin| pin != Lit::ONE);
            let first = others.next().unwrap_or(Lit::ONE);
            others.all(|pin| pin == first).then_some(first)
        }
        Op::Xor if a.node() == b.node() => Some(Lit::constant(a != b)),
        Op::Xor if a.node() == Lit::ONE.node() => Some(b.inverted_if(a == Lit::ONE)),
        Op::Xor if b.node() == Lit::ONE.node() => Some(a.inverted_if(b == Lit::ONE)),
        Op::Mux if a == Lit::ZERO || b == c => Some(b),
        Op::Mux if a == Lit::ONE => Some(c),
        Op::Delay if a.is_constant() => Some(a),
        _ => None,
    }
}

impl Network {
    /// For proofs, which take no memories, no unrelated clocks, and only clocking that has phases.
    pub fn new(netlist: &Netlist, rules: &Rules) -> Result<Self> {
        netlist.check_no_memory("proofs cannot take memories")?;
        if !rules.scan && netlist.has_unrelated_clocks() {
            netlist.check_clocking()?;
        }
        let Some(logic) = Logic::lower(netlist, rules, Wanted::CLOCKED)? else {
            let refusal = netlist
                .check_cycles("proofs cannot take this clocking (`sim` can, and so can --scan)");
            return Err(refusal.expect_err("one phase needs no unrolling"));
        };
        Ok(Self::of(netlist, rules, logic))
    }

    /// For simulation. None if the clocking cannot be unrolled into phases.
    pub(crate) fn lower(netlist: &Netlist, rules: &Rules, wanted: Wanted) -> Result<Option<Self>> {
        Ok(Logic::lower(netlist, rules, wanted)?.map(|logic| {
            let mut network = Self::of(netlist, rules, logic);
            if wanted.evaluation == Evaluation::Steps {
                network.is_compared = Lit::input(network.input_count - 1);
            }
            network
        }))
    }

    pub(crate) fn is_timed(&self) -> bool {
        self.is_compared != Lit::ONE
    }

    pub(crate) fn has_memories(&self) -> bool {
        !self.images.memories.is_empty()
    }

    /// The memory, word and bit of a flip's site, unless that is a flip-flop.
    pub(super) fn memory_bit(&self, site: usize) -> Option<(usize, usize, usize)> {
        bit_among(
            &self.images.memories,
            site.checked_sub(self.flip_flop_count)?,
        )
    }

    fn of(netlist: &Netlist, rules: &Rules, logic: Logic) -> Self {
        let flip_flops = if rules.scan {
            &[]
        } else {
            netlist.flip_flops()
        };
        let mut network = Self {
            nodes: logic.nodes.clone(),
            input_count: logic.input_count,
            observed: [logic.outputs.as_slice(), &logic.monitors].concat(),
            output_count: logic.outputs.len(),
            states: logic.states.clone(),
            watches: logic.watches.clone(),
            meshes: logic.meshes.clone(),
            flip_flop_count: flip_flops.len(),
            initial: (flip_flops.iter())
                .map(|&element| rules.initial(netlist, element))
                .collect(),
            logic,
            images: Images {
                memories: netlist.memories().to_vec(),
                rules: *rules,
            },
            is_compared: Lit::ONE,
            copies: Vec::new(),
        };
        if rules.robust && network.states.len() > network.flip_flop_count {
            network.add_skewed_step();
        }
        network.initial.resize(network.states.len(), Value::X);
        network
    }

    /// Rebuilds the network as the two copies that `robust` needs.
    fn add_skewed_step(&mut self) {
        let first_gate = Lit::input(self.input_count).node();
        self.nodes.truncate(first_gate);
        let nodes = &mut self.nodes;
        let mut push = |node: Node| {
            nodes.push(node);
            nodes.len() as u32 - 1
        };
        let mut settled: Vec<u32> = (0..first_gate as u32).collect();
        let mut skewed = settled.clone();
        // The majority of an input, its last value and X is that input if it is steady, and else X.
        for input in (0..self.input_count).map(Lit::input) {
            let node = push(Node::new(Op::Delay, &[]));
            self.states.push(State {
                node,
                next: input,
                net: None,
            });
            let unless_changing = [Lit::new(node as usize), input, Lit::X];
            skewed[input.node()] = push(Node::new(Op::Majority, &unless_changing));
        }
        let copy_of = |copy: &[u32], node: &Node| {
            let pins: Vec<Lit> = node.pins().iter().map(|&lit| lit.moved(copy)).collect();
            Node::new(node.op, &pins)
        };
        for node in &self.logic.nodes[first_gate..] {
            skewed.push(push(copy_of(&skewed, node)));
        }
        // The second copy shares the flip-flops of the first, and starts from the charge that it
        // left.
        for (index, node) in self.logic.nodes.iter().enumerate().skip(first_gate) {
            settled.push(match node.op {
                Op::Delay if node.state() < self.flip_flop_count => skewed[index],
                Op::Delay => {
                    let charge = self.logic.states[node.state()].next.moved(&skewed);
                    push(Node::new(Op::And, &[charge]))
                }
                _ => push(copy_of(&settled, node)),
            });
        }
        for state in &mut self.states[..self.logic.states.len()] {
            state.node = skewed[state.node as usize];
            state.next = state.next.moved(&settled);
        }
        for (index, state) in self.states.iter().enumerate() {
            self.nodes[state.node as usize].slots[3] = Lit::new(index);
        }
        let watched = self.watches.iter_mut().flat_map(|watch| &mut watch.reaches);
        for lit in self
            .observed
            .iter_mut()
            .chain(watched)
            .chain(&mut self.logic.probes)
        {
            *lit = lit.moved(&settled);
        }
        self.copies = vec![skewed, settled];
        let meshes_of = |copy| {
            let meshes = self.logic.meshes.iter();
            meshes.map(move |mesh| mesh.translated(|lit| lit.moved(copy)))
        };
        self.meshes = (self.copies.iter().map(Vec::as_slice).flat_map(meshes_of)).collect();
    }

    /// The nodes that differ while all of `faults` are present, in node order. A fault that is
    /// [off phase](Logic::is_off_phase) is left out.
    pub fn overrides(&self, netlist: &Netlist, faults: &[Fault]) -> Vec<Override> {
        if let Some(in_cell) = faults
            .iter()
            .find_map(|&it| self.logic.in_cell(netlist, it))
        {
            assert_eq!(faults.len(), 1, "cells are kept for one fault at a time");
            return Vec::from_iter(in_cell);
        }
        // A stuck transistor ignores its gate pin, which is the same line of the network.
        let is_ignored = |fault: &Fault| match *fault {
            Fault::Branch(Load::Pin { element, pin: 0 }, _) => {
                faults.contains(&Fault::Open(element)) || faults.contains(&Fault::On(element))
            }
            _ => false,
        };
        let stuck = faults
            .iter()
            .filter(|&&fault| !is_ignored(&fault) && !self.logic.is_off_phase(netlist, fault))
            .map(|&fault| match self.logic.injection(netlist, fault) {
                Injection::Lines(stuck) => stuck,
                Injection::Slow(stuck) => stuck.lagging(netlist),
                Injection::Stage { .. } => unreachable!("this form has no stages"),
            });
        let mut forces = self.logic.forces(&stuck.collect::<Vec<_>>());
        if !self.copies.is_empty() {
            let in_copy = |copy: &[u32], mut force: Force| {
                force.line.node = copy[force.line.node as usize];
                force
            };
            forces = (self.copies.iter())
                .flat_map(|copy| forces.iter().map(|&force| in_copy(copy, force)))
                .collect();
            forces.sort_unstable_by_key(|force| force.line);
        }
        Override::all(&self.nodes, &forces).collect()
    }

    /// The faulty cell among the `overrides` of a machine, which then has no others.
    #[inline(always)]
    pub(super) fn faulty_cell(&self, overrides: &[Override]) -> Option<&CellFault> {
        Some(&self.logic.cell_faults()[usize::from(overrides.first()?.cell?)])
    }

    /// Each output as a constant or as the earliest node that it must equal, going by constants
    /// and by gates that compare a net with itself. Equal gates stay different.
    pub(crate) fn simplified_outputs(&self) -> Vec<Lit> {
        let mut same: Vec<Lit> = (0..self.nodes.len()).map(Lit::new).collect();
        for _ in 0..REGISTER_RANKS {
            for (index, node) in self.nodes.iter().enumerate() {
                let pins = node.slots.map(|lit| match node.op {
                    Op::Delay => self.states[node.state()].next.replaced(&same),
                    _ => lit.replaced(&same),
                });
                same[index] = simplified(node.op, pins).unwrap_or(Lit::new(index));
            }
        }
        let outputs = &self.observed[..self.output_count];
        outputs.iter().map(|&lit| lit.replaced(&same)).collect()
    }

    /// The nodes of a faulty machine.
    pub(super) fn nodes_with(&self, overrides: &[Override]) -> Vec<Node> {
        let mut nodes = self.nodes.clone();
        (overrides.iter()).for_each(|each| nodes[each.node as usize] = each.gate);
        nodes
    }

    /// The nodes from which the others follow within a cycle: inputs, states and read data.
    pub(super) fn sources(&self) -> impl Iterator<Item = usize> {
        let states = self.states.iter().map(|state| state.node as usize);
        let reads = self.logic.reads.iter().flat_map(|port| port.data.clone());
        (Lit::input(0).node()..self.logic.first_gate())
            .chain(states)
            .chain(reads)
    }

    pub(super) fn source_count(&self) -> usize {
        let reads: usize = self.logic.reads.iter().map(|port| port.data.len()).sum();
        self.input_count + self.states.len() + reads
    }

    pub(crate) fn has_meshes(&self) -> bool {
        !self.meshes.is_empty()
    }

    /// By node, the gates that read it, and the first bits of the read ports.
    pub(super) fn readers(&self) -> Rows<u32> {
        let pins = (self.nodes.iter().zip(0..))
            .flat_map(|(node, reader)| node.pins().iter().map(move |lit| (lit.node(), reader)));
        let addresses = self.logic.reads.iter().flat_map(|port| {
            port.address
                .iter()
                .map(|lit| (lit.node(), port.data.start as u32))
        });
        Rows::group(self.nodes.len(), pins.chain(addresses))
    }

    /// Whether an X can arise from known inputs, state and memories.
    pub fn makes_x(&self) -> bool {
        let pins = self.nodes.iter().flat_map(Node::pins);
        let addresses = self.logic.reads.iter().flat_map(|port| &port.address);
        let ends = self
            .states
            .iter()
            .map(|state| &state.next)
            .chain(addresses)
            .chain(&self.logic.probes);
        self.has_meshes()
            || (pins.chain(ends).chain(&self.observed)).any(|lit| lit.node() == Lit::X.node())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_multiplexer_is_simplified_only_where_its_select_is_fixed_or_idle() {
        let [select, low, high] = [0, 1, 2].map(Lit::input);
        let mux = |pins: [Lit; 3]| simplified(Op::Mux, Node::new(Op::Mux, &pins).slots);
        assert_eq!(mux([Lit::ZERO, low, high]), Some(low));
        assert_eq!(mux([Lit::ONE, low, high]), Some(high));
        assert_eq!(mux([select, low, low]), Some(low));
        assert_eq!(mux([select, low, !low]), None);
        assert_eq!(mux([select, low, high]), None);
    }

    /// Each pin is 0, 1, or one of two inputs or their complements.
    #[test]
    fn a_gate_is_simplified_just_if_it_is_a_constant_or_a_pin() {
        let (a, b) = (Lit::input(0), Lit::input(1));
        let lits = [
            (Lit::ZERO, 0),
            (Lit::ONE, 15),
            (a, 10),
            (!a, 5),
            (b, 12),
            (!b, 3),
        ];
        let with_table = |table: u8| lits.iter().find(|it| it.1 == table).map(|it| it.0);
        for (first, second) in lits
            .iter()
            .flat_map(|first| lits.iter().map(move |second| (first, second)))
        {
            for (op, table) in [(Op::And, first.1 & second.1), (Op::Xor, first.1 ^ second.1)] {
                let slots = Node::new(op, &[first.0, second.0]).slots;
                assert_eq!(simplified(op, slots), with_table(table), "{op:?} {slots:?}");
            }
            let stored = Some(first.0).filter(|lit| lit.is_constant());
            assert_eq!(simplified(Op::Delay, [first.0; 4]), stored);
        }
    }
}
