//! A [`Network`] laid out for sweeps: level by level, like gates together, in as few words as
//! possible so that they stay in cache.

use std::ops::Range;

use altsim_circuit::support::rows::Rows;
use foldhash::HashMap;

use super::guards::{ALWAYS, Guard, Guards};
use super::levels::levels;
use super::network::Network;
use super::wiring::{Enabled, read_counts};
use crate::logic::{CellFault, Lit, Mesh, Node, Op, Override, ReadPort, State};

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

/// Gates of one shape, guard and level.
#[derive(Clone, Debug)]
pub(super) struct GateRun {
    pub(super) kind: GateKind,
    pub(super) guard: u32,
    gates: Range<u32>,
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
    /// As [`Override::cell`].
    pub(super) cell: Option<u16>,
    node: u32,
}

/// How the states are clocked where they lie in their slots. Each pair is a state and its source.
#[derive(Debug, Default)]
pub(super) struct Clocking {
    /// The level after all others, which has only the multiplexers of enabled states.
    pub(super) level: u32,
    /// Those states, by their enable.
    pub(super) enables: Vec<Lit>,
    pub(super) enabled: Rows<[Lit; 2]>,
    /// The others.
    pub(super) plain: Vec<[Lit; 2]>,
    /// A state that another one takes is first copied to a slot of its own, which stands in for it.
    pub(super) copies: Vec<[Lit; 2]>,
    /// By multiplexer, for [`Patch::state`].
    states: HashMap<u32, Lit>,
}

/// The first slots are the two constants, the inputs and the states.
#[derive(Debug)]
pub(crate) struct Tape {
    gates: Vec<TapeGate>,
    runs: Vec<GateRun>,
    /// By level, where its runs start, and then their number. Level 0, the sources, has none.
    level_starts: Vec<u32>,
    /// In order, each with the level after which it is solved. Their [`Lit`]s name slots too.
    pub(super) meshes: Vec<(u32, Mesh)>,
    /// The same, each with its number. Their data are slots too.
    pub(super) reads: Vec<(u32, usize, ReadPort)>,
    /// The same, each with its number. Their enables are slots. [`ALWAYS`] is left out.
    pub(super) guards: Vec<(u32, u32, Guard)>,
    pub(super) slot_count: usize,
    /// The network's inputs, and then the other nodes that a part takes from the good machine.
    pub(super) inputs: Vec<u32>,
    /// The states that it holds, as runs of 64.
    pub(super) chunks: Vec<u32>,
    pub(super) next: Vec<Lit>,
    /// The outputs, the monitors and the probes.
    pub(super) observed: Vec<Lit>,
    /// For each of those, whether it lies in the part. The others are the good machine's.
    pub(super) may_be_wrong: Vec<bool>,
    pub(super) makes_x: bool,
    pub(super) clocking: Clocking,
    pub(super) cell_faults: Vec<CellFault>,
    /// The slot with the casting vote of each lane's faulty cell.
    pub(super) votes: Lit,
    /// By guard.
    parents: Vec<u32>,
    /// By node.
    guard_of: Vec<u32>,
    slots: Vec<u32>,
    levels: Vec<u32>,
    guards_on_pins: Vec<[u32; 2]>,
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

/// The nodes of a part, with all others made inputs, and the chunks of states that it holds.
fn restricted(network: &Network, is_inside: impl Fn(usize) -> bool) -> (Vec<Node>, Vec<u32>) {
    let (mut nodes, mut chunks) = (network.nodes.clone(), Vec::new());
    let outside = Node::new(Op::Input, &[]);
    for (index, node) in nodes.iter_mut().enumerate() {
        if node.is_gate() && !is_inside(index) {
            *node = outside;
        }
    }
    for (states, chunk) in network.states.chunks(64).zip(0..) {
        match states.iter().any(|state| is_inside(state.node as usize)) {
            true => chunks.push(chunk),
            false => (states.iter()).for_each(|state| nodes[state.node as usize] = outside),
        }
    }
    (nodes, chunks)
}

/// The states of some chunks.
fn states_in<'a>(
    network: &'a Network,
    chunks: &'a [u32],
) -> impl Iterator<Item = &'a State> + Clone {
    (chunks.iter()).flat_map(|&chunk| network.states[64 * chunk as usize..].iter().take(64))
}

/// A gate's level, guard, kind and node, which is their order on the tape.
type Placed = (u32, u32, GateKind, u32);

impl Tape {
    pub fn new(network: &Network) -> Self {
        Self::of_part(network, |_| true)
    }

    /// For faults that can disturb only the nodes that are inside.
    pub(super) fn of_part(network: &Network, is_inside: impl Fn(usize) -> bool) -> Self {
        let (logic, (nodes, chunks)) = (&network.logic, restricted(network, &is_inside));
        let states = Vec::from_iter(states_in(network, &chunks));
        let observed = network.observed.iter().chain(&logic.probes).copied();
        let ends = (states.iter().map(|state| state.next))
            .chain(observed.clone())
            .chain(
                logic
                    .reads
                    .iter()
                    .flat_map(|port| port.address.iter().copied()),
            )
            .chain(network.meshes.iter().flat_map(Mesh::inputs));
        let read_counts = read_counts(network, &nodes);
        let least_gates = logic.tuning.least_guarded_gates;
        let guards = Guards::new(&nodes, &read_counts, ends.clone(), least_gates);
        let mut levels = levels(network, &nodes, &guards);
        let guard_levels = levels.split_off(nodes.len());

        let enabled = Vec::from_iter(
            states
                .iter()
                .map(|it| Enabled::find(&nodes, it, &read_counts)),
        );
        let muxes = (states.iter().zip(&enabled)).filter_map(|(it, is)| is.map(|_| it.next.node()));
        muxes.clone().for_each(|mux| levels[mux] = 0);
        let last_level = 1 + levels.iter().max().unwrap_or(&0);
        muxes.for_each(|mux| levels[mux] = last_level);
        let mut order = Vec::from_iter((nodes.iter().enumerate()).filter_map(|(index, node)| {
            Some((levels[index], guards.of[index], kind(node)?, index as u32))
        }));
        order.sort_unstable();

        // By node, the last level that reads it, after which its slot can be reused.
        let mut last_read = vec![None; nodes.len()];
        for &(level, .., index) in &order {
            let pins = nodes[index as usize].pins().iter().map(|pin| pin.node());
            (pins.chain([index as usize])).for_each(|node| last_read[node] = Some(level));
        }
        // These are read outside the gates' own loops, so their slots are never reused.
        let own = states.iter().map(|state| Lit::new(state.node as usize));
        for lit in ends.chain(own).chain([Lit::ONE, Lit::X]) {
            last_read[lit.node()] = Some(u32::MAX);
        }

        let is_input = |&node: &usize| {
            let is_outside = nodes[node].op == Op::Input && network.nodes[node].op != Op::Input;
            node < logic.first_gate() || is_outside && last_read[node].is_some()
        };
        let inputs = (Lit::input(0).node()..nodes.len()).filter(is_input);
        let mut tape = Self {
            gates: Vec::with_capacity(order.len()),
            runs: Vec::new(),
            level_starts: vec![0, 0],
            meshes: Vec::new(),
            reads: Vec::new(),
            guards: Vec::new(),
            slot_count: 0,
            inputs: inputs.map(|node| node as u32).collect(),
            chunks: chunks.clone(),
            next: Vec::new(),
            observed: Vec::new(),
            may_be_wrong: observed.clone().map(|lit| is_inside(lit.node())).collect(),
            makes_x: network.makes_x(),
            clocking: Clocking::default(),
            cell_faults: logic.cell_faults().to_vec(),
            votes: Lit::X,
            parents: guards.all.iter().map(|guard| guard.parent).collect(),
            guard_of: guards.of,
            slots: vec![0; nodes.len()],
            levels,
            guards_on_pins: guards.on_pins,
        };
        let sources = ([Lit::ONE, Lit::X].map(Lit::node).into_iter())
            .chain(tape.inputs.clone().into_iter().map(|node| node as usize))
            .chain(states.iter().map(|state| state.node as usize))
            .chain(network.meshes.iter().flat_map(Mesh::outputs).map(Lit::node))
            .chain(logic.reads.iter().flat_map(|port| port.data.clone()));
        sources.for_each(|node| tape.slots[node] = tape.new_slot());
        tape.votes = Lit::new(tape.new_slot() as usize);
        tape.add_gates(&nodes, &order, last_read);
        tape.next = states.iter().map(|state| tape.slot(state.next)).collect();
        tape.observed = observed.map(|lit| tape.slot(lit)).collect();
        tape.add_solved(network);
        for (number, (guard, level)) in (0..).zip(guards.all.iter().zip(guard_levels)) {
            let enable = tape.slot(guard.enable);
            (tape.guards).extend((number != ALWAYS).then_some((
                level,
                number,
                Guard { enable, ..*guard },
            )));
        }
        tape.guards.sort_by_key(|&(level, ..)| level);
        tape.clocking = tape.clocking(&nodes, states.into_iter().zip(enabled), last_level);
        tape
    }

    fn add_gates(&mut self, nodes: &[Node], order: &[Placed], mut last_read: Vec<Option<u32>>) {
        let mut free = Vec::new();
        for level in order.chunk_by(|a, b| a.0 == b.0) {
            for run in level.chunk_by(|a, b| (a.1, a.2) == (b.1, b.2)) {
                let start = self.gates.len() as u32;
                for &(.., index) in run {
                    self.slots[index as usize] = free.pop().unwrap_or_else(|| self.new_slot());
                    self.gates.push(self.gate(index, &nodes[index as usize]));
                }
                self.runs.push(GateRun {
                    guard: run[0].1,
                    kind: run[0].2,
                    gates: start..self.gates.len() as u32,
                });
            }
            self.level_starts.push(self.runs.len() as u32);
            // Slots are freed only after the whole level, since its patches read the pins again.
            for &(level, .., index) in level {
                let pins = nodes[index as usize].pins().iter().map(|lit| lit.node());
                for node in pins.chain([index as usize]) {
                    if last_read[node].take_if(|last| *last == level).is_some() {
                        free.push(self.slots[node]);
                    }
                }
            }
        }
    }

    fn add_solved(&mut self, network: &Network) {
        for (number, port) in network.logic.reads.iter().enumerate() {
            let first = self.slots[port.data.start] as usize;
            let in_slots = ReadPort {
                memory: port.memory,
                address: port.address.iter().map(|&lit| self.slot(lit)).collect(),
                data: first..first + port.data.len(),
            };
            (self.reads).push((self.levels[port.data.start], number, in_slots));
        }
        self.reads.sort_by_key(|&(level, ..)| level);
        for mesh in &network.meshes {
            let in_slots = mesh.translated(|lit| self.slot(lit));
            self.meshes.push((self.levels[mesh.node()], in_slots));
        }
        self.meshes.sort_by_key(|&(level, _)| level);
    }

    fn clocking<'a>(
        &mut self,
        nodes: &[Node],
        states: impl Iterator<Item = (&'a State, Option<Enabled>)>,
        level: u32,
    ) -> Clocking {
        let mut clocking = Clocking {
            level,
            ..Clocking::default()
        };
        let (mut loads, mut copies) = (Vec::new(), HashMap::default());
        for (state, enabled) in states {
            let (own, next) = (self.slot(Lit::new(state.node as usize)), state.next);
            let data = enabled.map_or(next, |it| it.data);
            let mut source = self.slot(data);
            if nodes[data.node()].op == Op::Delay {
                let copy = *copies.entry(source.node()).or_insert_with_key(|&slot| {
                    let copy = Lit::new(self.new_slot() as usize);
                    clocking.copies.push([copy, Lit::new(slot)]);
                    copy
                });
                source = copy.inverted_if(source.is_inverted());
            }
            match enabled {
                Some(it) => {
                    loads.push((self.slot(it.enable), [own, source]));
                    (clocking.states)
                        .insert(next.node() as u32, own.inverted_if(next.is_inverted()));
                }
                None => clocking.plain.push([own, source]),
            }
        }
        loads.sort_unstable();
        for group in loads.chunk_by(|a, b| a.0 == b.0) {
            clocking.enables.push(group[0].0);
            clocking.enabled.push(group.iter().map(|&(_, pair)| pair));
        }
        clocking
    }

    /// Those that it holds, in the order of their slots.
    pub(super) fn states<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = &'a State> {
        states_in(network, &self.chunks)
    }

    /// Where one of the network's states lies among those.
    pub(super) fn position(&self, state: usize) -> usize {
        let chunk = self.chunks.binary_search(&(state as u32 / 64));
        64 * chunk.expect("a fault stays in its part") + state % 64
    }

    /// The slot of the state at a position.
    #[inline(always)]
    pub(super) fn state_slot(&self, position: usize) -> Lit {
        Lit::input(self.inputs.len() + position)
    }

    /// The runs of each level, from 0.
    #[inline(always)]
    pub(super) fn levels(&self) -> impl Iterator<Item = &[GateRun]> {
        (self.level_starts.windows(2)).map(|ends| &self.runs[ends[0] as usize..ends[1] as usize])
    }

    #[inline(always)]
    pub(super) fn gates_of(&self, run: &GateRun) -> &[TapeGate] {
        &self.gates[run.gates.start as usize..run.gates.end as usize]
    }

    fn new_slot(&mut self) -> u32 {
        self.slot_count += 1;
        self.slot_count as u32 - 1
    }

    fn slot(&self, lit: Lit) -> Lit {
        lit.moved(&self.slots)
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

    pub(super) fn patch(&self, lane: usize, &Override { node, gate, cell }: &Override) -> Patch {
        Patch {
            gate: TapeGate {
                output: self.slot(Lit::new(node as usize)),
                pins: gate.slots.map(|lit| self.slot(lit)),
            },
            kind: kind(&gate).expect("an override is a gate"),
            level: self.levels[node as usize],
            lane: lane as u16,
            state: self.clocking.states.get(&node).copied().unwrap_or(Lit::X),
            cell,
            node,
        }
    }

    /// Those on the faulty gate's pins. An open transistor also charges its stage while nothing
    /// reads the gate, so it opens all guards around it too.
    pub(super) fn guards_opened_by(&self, patch: &Patch) -> impl Iterator<Item = u32> {
        let is_open = (patch.cell).is_some_and(|it| self.cell_faults[usize::from(it)].is_open());
        let own = is_open.then(|| self.guard_of[patch.node as usize]);
        let around = std::iter::successors(own, |&guard| {
            (guard != ALWAYS).then(|| self.parents[guard as usize])
        });
        around.chain(self.guards_on_pins[patch.node as usize])
    }
}
