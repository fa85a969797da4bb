//! A [`Network`] laid out for sweeps: level by level, like gates together, in as few words as
//! possible so that they stay in cache.

use std::ops::Range;

use altsim_circuit::support::rows::Rows;
use foldhash::HashMap;

use super::network::Network;
use super::wiring::{Enabled, read_counts};
use crate::logic::{Lit, Mesh, Node, Op, Override, ReadPort};

/// A gate whose [`Lit`]s name slots, not nodes. An AND has its inverted pins last.
#[derive(Clone, Copy, Debug)]
pub(super) struct TapeGate {
    pub(super) output: Lit,
    pub(super) pins: [Lit; 4],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum GateKind {
    And { pins: u8, inverted: u8 },
    Xor,
    Majority,
    Mux,
}

/// Gates of one shape and level.
#[derive(Clone, Debug)]
pub(super) struct GateRun {
    pub(super) kind: GateKind,
    pub(super) gates: Range<u32>,
}

/// What one lane has in place of a gate or source.
#[derive(Clone, Copy, Debug)]
pub(super) struct Patch {
    pub(super) gate: TapeGate,
    pub(super) kind: GateKind,
    pub(super) level: u32,
    pub(super) lane: u16,
    /// If the gate is the multiplexer of an enabled state: that state's slot, inverted like its next
    /// value.
    pub(super) state: Lit,
}

/// How the states are clocked where they lie in their slots. Each pair is a state and its source.
#[derive(Debug, Default)]
pub(super) struct Clocking {
    /// The level after all others, which has only the multiplexers of enabled states.
    pub(super) level: u32,
    /// Those states, by their enable.
    pub(super) enables: Vec<Lit>,
    pub(super) enabled: Rows<[Lit; 2]>,
    /// The others: those that take a gate or an input, and those that take another state.
    pub(super) plain: Vec<[Lit; 2]>,
    pub(super) shifted: Vec<[Lit; 2]>,
    /// By multiplexer, for [`Patch::state`].
    states: HashMap<u32, Lit>,
}

/// The constants and inputs keep their node numbers as slots, and the states follow them.
#[derive(Debug)]
pub(crate) struct Tape {
    pub(super) gates: Vec<TapeGate>,
    pub(super) runs: Vec<GateRun>,
    /// By level, where its runs end. Level 0, the sources, has none.
    pub(super) level_ends: Vec<u32>,
    /// In order, each with the level after which it is solved. Their [`Lit`]s name slots too.
    pub(super) meshes: Vec<(u32, Mesh)>,
    /// The same, each with its number. Their data are slots too.
    pub(super) reads: Vec<(u32, usize, ReadPort)>,
    pub(super) slot_count: usize,
    pub(super) input_count: usize,
    pub(super) next: Vec<Lit>,
    /// The outputs, the monitors and the probes.
    pub(super) observed: Vec<Lit>,
    pub(super) makes_x: bool,
    pub(super) clocking: Clocking,
    /// By node.
    slots: Vec<u32>,
    levels: Vec<u32>,
}

fn kind(node: &Node) -> Option<GateKind> {
    match node.op {
        Op::And => Some(GateKind::And {
            pins: node.arity,
            inverted: node.pins().iter().filter(|lit| lit.is_inverted()).count() as u8,
        }),
        Op::Xor => Some(GateKind::Xor),
        Op::Majority => Some(GateKind::Majority),
        Op::Mux => Some(GateKind::Mux),
        Op::Constant | Op::Input | Op::Delay | Op::Hold => None,
    }
}

impl Tape {
    pub fn new(network: &Network) -> Self {
        let nodes = &network.nodes;
        // By node: its level, and the last level that reads it, after which its slot can be reused.
        let mut levels = vec![0u32; nodes.len()];
        let mut last_read = vec![0u32; nodes.len()];
        let mut order = Vec::new();
        let mut meshes = network.meshes.iter().peekable();
        let mut reads = network.logic.reads.iter().peekable();
        for (index, node) in nodes.iter().enumerate() {
            if let Some(port) = reads.next_if(|port| port.data.start == index) {
                let level = port.address.iter().map(|lit| levels[lit.node()]).max();
                levels[port.data.clone()].fill(level.unwrap_or(0));
            }
            if let Some(mesh) = meshes.next_if(|mesh| mesh.node() == index) {
                let level = mesh.inputs().map(|lit| levels[lit.node()]).max();
                (mesh.outputs()).for_each(|lit| levels[lit.node()] = level.unwrap_or(0));
            }
            let Some(kind) = kind(node) else { continue };
            let pins = node.pins().iter().map(|lit| levels[lit.node()]);
            levels[index] = 1 + pins.max().unwrap_or(0);
            order.push((0, kind, index as u32));
        }
        let read_counts = read_counts(network, nodes);
        let enabled = Vec::from_iter(network.states.iter().map(|state| {
            Enabled::find(nodes, state, &read_counts)
                .filter(|it| nodes[it.data.node()].op != Op::Delay)
        }));
        let muxes = (network.states.iter().zip(&enabled))
            .filter_map(|(state, it)| it.map(|_| state.next.node()));
        muxes.clone().for_each(|mux| levels[mux] = 0);
        let last_level = 1 + levels.iter().max().unwrap_or(&0);
        muxes.for_each(|mux| levels[mux] = last_level);
        for (level, _, index) in &mut order {
            let index = *index as usize;
            (*level, last_read[index]) = (levels[index], levels[index]);
            (nodes[index].pins().iter())
                .for_each(|pin| last_read[pin.node()] = last_read[pin.node()].max(*level));
        }
        order.sort_unstable();
        let next = network.states.iter().map(|state| state.next);
        // These are read outside the gates' own loops, so their slots are never reused.
        let observed = network
            .observed
            .iter()
            .chain(&network.logic.probes)
            .copied();
        let addresses = network
            .logic
            .reads
            .iter()
            .flat_map(|port| port.address.iter().copied());
        let states = network
            .states
            .iter()
            .map(|state| Lit::new(state.node as usize));
        let kept = next
            .clone()
            .chain(states)
            .chain(observed.clone())
            .chain(addresses);
        let meshed = network.meshes.iter().flat_map(Mesh::inputs);
        for lit in kept.chain(meshed).chain([Lit::ONE, Lit::X]) {
            last_read[lit.node()] = u32::MAX;
        }

        let first_state = Lit::input(network.input_count).node();
        let mut tape = Self {
            gates: Vec::with_capacity(order.len()),
            runs: Vec::new(),
            level_ends: vec![0],
            meshes: Vec::new(),
            reads: Vec::new(),
            slot_count: first_state + network.states.len(),
            input_count: network.input_count,
            next: Vec::new(),
            observed: Vec::new(),
            makes_x: network.makes_x(),
            clocking: Clocking::default(),
            slots: (0..nodes.len() as u32).collect(),
            levels,
        };
        for (state, slot) in network.states.iter().zip(first_state as u32..) {
            tape.slots[state.node as usize] = slot;
        }
        for lit in network.meshes.iter().flat_map(Mesh::outputs) {
            tape.slots[lit.node()] = tape.new_slot();
        }
        for node in network
            .logic
            .reads
            .iter()
            .flat_map(|port| port.data.clone())
        {
            tape.slots[node] = tape.new_slot();
        }
        let mut free = Vec::new();
        for level in order.chunk_by(|a, b| a.0 == b.0) {
            for run in level.chunk_by(|a, b| a.1 == b.1) {
                let start = tape.gates.len() as u32;
                for &(_, _, index) in run {
                    tape.slots[index as usize] = free.pop().unwrap_or_else(|| tape.new_slot());
                    tape.gates.push(tape.gate(index, &nodes[index as usize]));
                }
                tape.runs.push(GateRun {
                    kind: run[0].1,
                    gates: start..tape.gates.len() as u32,
                });
            }
            tape.level_ends.push(tape.runs.len() as u32);
            // Slots are freed only after the whole level, since its patches read the pins again.
            for &(level, _, index) in level {
                let pins = nodes[index as usize].pins().iter().map(|lit| lit.node());
                for node in pins.chain([index as usize]) {
                    if last_read[node] == level {
                        last_read[node] = u32::MAX;
                        free.push(tape.slots[node]);
                    }
                }
            }
        }
        tape.next = next.map(|lit| tape.slot(lit)).collect();
        tape.observed = observed.map(|lit| tape.slot(lit)).collect();
        for (number, port) in network.logic.reads.iter().enumerate() {
            let first = tape.slots[port.data.start] as usize;
            let in_slots = ReadPort {
                memory: port.memory,
                address: port.address.iter().map(|&lit| tape.slot(lit)).collect(),
                data: first..first + port.data.len(),
            };
            tape.reads
                .push((tape.levels[port.data.start], number, in_slots));
        }
        tape.reads.sort_by_key(|&(level, ..)| level);
        for mesh in &network.meshes {
            let in_slots = mesh.translated(|lit| tape.slot(lit));
            tape.meshes.push((tape.levels[mesh.node()], in_slots));
        }
        tape.meshes.sort_by_key(|&(level, _)| level);
        tape.clocking = tape.clocking(network, &enabled, last_level);
        tape
    }

    fn clocking(&self, network: &Network, enabled: &[Option<Enabled>], level: u32) -> Clocking {
        let (mut clocking, mut loads) = (
            Clocking {
                level,
                ..Clocking::default()
            },
            Vec::new(),
        );
        for (state, enabled) in network.states.iter().zip(enabled) {
            let (own, next) = (self.slot(Lit::new(state.node as usize)), state.next);
            match enabled {
                Some(it) => {
                    loads.push((self.slot(it.enable), [own, self.slot(it.data)]));
                    (clocking.states)
                        .insert(next.node() as u32, own.inverted_if(next.is_inverted()));
                }
                None if network.nodes[next.node()].op == Op::Delay => {
                    clocking.shifted.push([own, self.slot(next)])
                }
                None => clocking.plain.push([own, self.slot(next)]),
            }
        }
        loads.sort_unstable();
        for group in loads.chunk_by(|a, b| a.0 == b.0) {
            clocking.enables.push(group[0].0);
            clocking.enabled.push(group.iter().map(|&(_, pair)| pair));
        }
        clocking
    }

    fn new_slot(&mut self) -> u32 {
        self.slot_count += 1;
        self.slot_count as u32 - 1
    }

    fn slot(&self, lit: Lit) -> Lit {
        Lit::new(self.slots[lit.node()] as usize).inverted_if(lit.is_inverted())
    }

    fn gate(&self, index: u32, node: &Node) -> TapeGate {
        let mut pins = node.slots.map(|lit| self.slot(lit));
        if node.op == Op::And {
            pins[..usize::from(node.arity)].sort_by_key(|lit| lit.is_inverted());
        }
        TapeGate {
            output: self.slot(Lit::new(index as usize)),
            pins,
        }
    }

    pub(super) fn patch(&self, lane: usize, &Override { node, gate }: &Override) -> Patch {
        Patch {
            gate: self.gate(node, &gate),
            kind: kind(&gate).expect("an override is a gate"),
            level: self.levels[node as usize],
            lane: lane as u16,
            state: self.clocking.states.get(&node).copied().unwrap_or(Lit::X),
        }
    }
}
