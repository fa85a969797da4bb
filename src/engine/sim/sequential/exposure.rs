//! Proves of many faults that a stimulus cannot show them, by one pass back through the good run.
//!
//! A value is *needed* if it is judged, or is part of the chosen reason for a needed value. An AND
//! that is 0 needs one pin that is 0, a multiplexer its select and the pin that it selects, and a
//! state its next value in all earlier cycles. A fault is *exposed* if it forces a line to another
//! value while that is needed. If it never is, then by induction every needed value is as in the
//! good machine, whatever else it disturbs: so are the control signals that hide the rest.

use std::cmp::Reverse;

use altsim_circuit::value::Value;
use altsim_circuit::word::{Signal, Word};

use super::network::Network;
use super::span::Span;
use crate::logic::queue::Queue;
use crate::logic::{Lit, Mesh, Op, Override, ReadPort, WritePort};
use crate::sim::judge::Judge;

/// A node's lines are its pins and then this one.
const OUTPUT: usize = 4;

pub(super) struct Exposure<'a> {
    network: &'a Network,
    judge: &'a Judge,
    /// By node, two bits for each line: whether forcing it to 0 is exposed, and to 1.
    exposed: Vec<u16>,
    /// By node, its slots in the order in which they are chosen as a reason. A line with many
    /// readers comes first, since it is likely a control that is needed anyway.
    preferred: Vec<[u8; 4]>,
    /// By node, the cycles of the present span in which it is needed.
    needed: Vec<Word>,
    /// The nodes that are needed in more cycles than their pins know, counted from the last.
    queue: Queue,
    /// What is needed from here back: by state, and by memory.
    needs_state: Vec<bool>,
    needs_memory: Vec<bool>,
    /// The next values of those states, and the write ports of those memories.
    stored: Vec<Lit>,
    writes: Vec<&'a WritePort>,
}

impl<'a> Exposure<'a> {
    pub(super) fn new(network: &'a Network, judge: &'a Judge) -> Self {
        let (count, readers) = (network.nodes.len(), network.readers());
        let preferred = network.nodes.iter().map(|node| {
            let mut slots = [0, 1, 2, 3];
            slots[..node.pins().len()]
                .sort_by_key(|&slot| Reverse(readers[node.slots[usize::from(slot)].node()].len()));
            slots
        });
        Self {
            network,
            judge,
            exposed: vec![0; count],
            preferred: preferred.collect(),
            needed: vec![Word::ZERO; count],
            queue: Queue::new(count),
            needs_state: vec![false; network.states.len()],
            needs_memory: vec![false; network.images.memories.len()],
            stored: Vec::new(),
            writes: Vec::new(),
        }
    }

    /// Whether an override is exposed in the spans so far.
    pub(super) fn shows(&self, each @ &Override { node, gate, .. }: &Override) -> bool {
        let (good, exposed) = (
            &self.network.nodes[node as usize],
            self.exposed[node as usize],
        );
        let is_exposed = |line: usize, forced: Lit| {
            exposed >> (2 * line + usize::from(forced == Lit::ONE)) & 1 == 1
        };
        // Each reason for a gate's value holds a prime implicant, all of whose pins were exposed.
        if let Some(cell) = self.network.faulty_cell(std::slice::from_ref(each)) {
            let was_reason = |(pin, value): (usize, &Value)| {
                (value.known()).is_none_or(|bit| is_exposed(pin, Lit::constant(!bit)))
            };
            return (cell.failures.iter()).any(|cube| cube.iter().enumerate().all(was_reason));
        }
        if (gate.op, gate.arity) == (Op::And, 1) {
            return is_exposed(OUTPUT, gate.slots[0]);
        }
        let mut slots = gate.slots.iter().zip(&good.slots).enumerate();
        slots.any(|(slot, (&forced, &pin))| forced != pin && is_exposed(slot, forced))
    }

    /// Takes in the span before the last one that it was given.
    #[inline(always)]
    pub(super) fn step_back(&mut self, span: &Span) {
        let (network, valid) = (self.network, Word::first_lanes(span.cycles));
        let compared = span.compared(network);
        self.needed.fill(Word::ZERO);
        for &index in self.judge.compared() {
            self.need(
                network.observed[index],
                compared & !span.observed[index].unknown,
            );
        }
        // An alarm counts even where the good machine's is X.
        for index in self.judge.alarm_outputs() {
            self.need(network.observed[index], compared);
        }
        let (mut done, mut written) = (0, 0);
        loop {
            for at in std::mem::replace(&mut done, self.stored.len())..done {
                self.need(self.stored[at], valid);
            }
            for at in std::mem::replace(&mut written, self.writes.len())..written {
                self.need_write(span, self.writes[at]);
            }
            while let Some(from_last) = self.queue.pop() {
                self.explain(span, self.needed.len() - 1 - from_last);
            }
            if (done, written) == (self.stored.len(), self.writes.len()) {
                return;
            }
        }
    }

    #[inline(always)]
    fn need(&mut self, lit: Lit, cycles: Word) {
        let needed = &mut self.needed[lit.node()];
        if (cycles & !*needed).any() {
            *needed |= cycles;
            self.queue.push(self.needed.len() - 1 - lit.node());
        }
    }

    /// Its address and data matter only while it may be enabled.
    #[inline(always)]
    fn need_write(&mut self, span: &Span, port: &WritePort) {
        let (probes, valid) = (&self.network.logic.probes, Word::first_lanes(span.cycles));
        let mut any_enabled = Word::ZERO;
        for (data, enable) in port.data.clone().zip(port.enables.clone()) {
            let enabled = valid & !span.waveform(probes[enable]).zeros();
            self.need(probes[enable], valid);
            self.need(probes[data], enabled);
            any_enabled |= enabled;
        }
        (probes[port.address.clone()].iter()).for_each(|&lit| self.need(lit, any_enabled));
    }

    #[inline(always)]
    fn expose(&mut self, node: usize, line: usize, good: Signal, cycles: Word) {
        let [low, high] = [
            (cycles & !good.zeros()).any(),
            (cycles & !good.ones()).any(),
        ];
        self.exposed[node] |= (u16::from(low) | u16::from(high) << 1) << (2 * line);
    }

    #[inline(always)]
    fn need_pin(&mut self, span: &Span, node: usize, slot: usize, cycles: Word) {
        let lit = self.network.nodes[node].slots[slot];
        self.expose(node, slot, span.waveform(lit), cycles);
        self.need(lit, cycles);
    }

    /// Needs the reasons for a node's value.
    #[inline(always)]
    fn explain(&mut self, span: &Span, index: usize) {
        let (node, cycles, output) = (
            &self.network.nodes[index],
            self.needed[index],
            span.values[index],
        );
        self.expose(index, OUTPUT, output, cycles);
        match node.op {
            Op::And => {
                let mut open = cycles & output.zeros();
                for &slot in &{ self.preferred[index] }[..node.pins().len()] {
                    let decides = open & span.waveform(node.slots[usize::from(slot)]).zeros();
                    open ^= decides;
                    self.need_pin(span, index, slot.into(), decides | cycles & !output.zeros());
                }
            }
            Op::Mux => {
                let select = span.waveform(node.slots[0]);
                self.need_pin(span, index, 0, cycles & (!select.unknown | output.unknown));
                self.need_pin(span, index, 1, cycles & !select.ones());
                self.need_pin(span, index, 2, cycles & !select.zeros());
            }
            Op::Xor | Op::Majority => {
                for (slot, &pin) in node.pins().iter().enumerate() {
                    let outvoted = span.waveform(pin).differs(output) & !output.unknown;
                    let is_idle = outvoted & Word::splat(node.op == Op::Majority);
                    self.need_pin(span, index, slot, cycles & !is_idle);
                }
            }
            Op::Delay => {
                if !std::mem::replace(&mut self.needs_state[node.state()], true) {
                    self.stored.push(self.network.states[node.state()].next);
                }
            }
            Op::Input if index >= self.network.logic.first_gate() => self.explain_solved(index),
            Op::Input | Op::Constant | Op::Hold => {}
        }
    }

    /// An output of a read port or mesh needs all that goes in.
    #[inline(never)]
    fn explain_solved(&mut self, node: usize) {
        let (Network { logic, meshes, .. }, cycles) = (self.network, self.needed[node]);
        let Some(at) = ReadPort::position(&logic.reads, node) else {
            let mesh = &meshes[Mesh::position(meshes, node)];
            return match mesh.node() == node {
                true => mesh.inputs().for_each(|lit| self.need(lit, cycles)),
                false => self.need(Lit::new(mesh.node()), cycles),
            };
        };
        let port = &logic.reads[at];
        port.address.iter().for_each(|&lit| self.need(lit, cycles));
        if !std::mem::replace(&mut self.needs_memory[port.memory], true) {
            self.writes.extend(logic.write_ports(port.memory));
        }
    }
}
