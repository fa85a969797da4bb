//! One machine, cycle by cycle, evaluating only the gates whose pins have changed. In a processor
//! that is a small share of them.

use altsim_circuit::value::Value;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Lanes, Signal, Word, set_bits};

use super::contents::{Bits, Contents, View, Write};
use super::layout::{Arm, Layout, Lookup};
use super::memory::limbs;
use super::network::Network;
use crate::logic::{Lit, Mesh, ReadPort};
use crate::sim::mesh::solve_afresh;

/// Solving a mesh takes as long as this many events for each of its edges.
const EVENTS_PER_EDGE: usize = 16;
const EVENTS_PER_TREE: usize = 4;

/// What a machine holds between spans.
pub(super) struct CarriedState {
    pub(super) state: Vec<Value>,
    /// What it has written to its memories, and the time of its last write.
    contents: Contents,
    time: u64,
}

impl CarriedState {
    pub(super) fn new(state: &[Value]) -> Self {
        Self {
            state: state.to_vec(),
            contents: Contents::default(),
            time: 0,
        }
    }
}

impl Layout {
    /// Runs the `cycles` of a span, with `flips` by site and cycle, and returns the events that it
    /// took. `sources` has the waveforms of the inputs, and gains those of the states and read
    /// ports. The caller brings the stored state up to date.
    pub(super) fn run(
        &self,
        network: &Network,
        simd: Simd,
        held: &mut CarriedState,
        flips: &[(usize, usize)],
        sources: &mut Vec<Signal>,
        cycles: usize,
    ) -> usize {
        let start = &held.state.clone();
        sources.extend(start.iter().map(|&value| Signal::splat(value)));
        sources.resize(network.source_count(), Signal::default());
        let (inputs, others) = sources.split_at_mut(network.input_count);
        let (states, reads) = others.split_at_mut(start.len());
        let mut machine = ActiveMachine {
            layout: self,
            network,
            simd,
            held,
            values: vec![Value::X; self.lookups.len()],
            stale: (self.kinds.iter().map(|it| it.gates | it.roots | it.solved)).collect(),
            awake: vec![!0; self.kinds.len()],
            events: 0,
        };
        machine.set(Lit::ONE.node(), Value::One);
        for (index, (state, &value)) in network.states.iter().zip(start).enumerate() {
            machine.set(state.node as usize, value);
            machine.values[64 * self.first_next + index] = value;
        }
        let mut changed = Vec::new();
        simd.run(
            #[inline(always)]
            || {
                let mut from_now = Word::ONES;
                for cycle in 0..cycles {
                    for (index, input) in inputs.iter().enumerate() {
                        machine.set(Lit::input(index).node(), input.get(cycle));
                    }
                    for &(site, _) in flips.iter().filter(|flip| flip.1 == cycle) {
                        if let Some(value) = machine.flip(site) {
                            continue_with(&mut states[site], from_now, value);
                        }
                    }
                    machine.settle(reads, &from_now);
                    machine.write();
                    from_now = from_now.delayed(false);
                    machine.clock(&mut changed);
                    for &(index, value) in &changed {
                        continue_with(&mut states[index], from_now, value);
                    }
                }
            },
        );
        machine.events
    }
}

#[inline(always)]
fn continue_with(waveform: &mut Signal, lanes: Word, value: Value) {
    *waveform = Signal::splat(value).within(lanes, *waveform);
}

struct ActiveMachine<'a> {
    layout: &'a Layout,
    network: &'a Network,
    simd: Simd,
    held: &'a mut CarriedState,
    /// By place.
    values: Vec<Value>,
    /// A bitmap of the places to evaluate again.
    stale: Vec<u64>,
    /// And one of the next states that do not sleep.
    awake: Vec<u64>,
    events: usize,
}

impl ActiveMachine<'_> {
    #[inline(always)]
    fn value(&self, lit: Lit) -> Value {
        let value = self.values[self.layout.places[lit.node()] as usize];
        if lit.is_inverted() { !value } else { value }
    }

    /// Up to 64 lines. The bits above them are 0.
    #[inline(always)]
    fn bits(&self, lits: &[Lit]) -> Bits {
        let (mut ones, mut unknown) = (0, 0);
        for (value, bit) in lits.iter().map(|&lit| self.value(lit)).zip(0..) {
            ones |= u64::from(value == Value::One) << bit;
            unknown |= u64::from(value == Value::X) << bit;
        }
        Bits {
            ones,
            known: !unknown,
        }
    }

    /// Drives a node from outside, unless an override has made it a gate.
    #[inline(always)]
    fn set(&mut self, node: usize, value: Value) {
        let place = self.layout.places[node] as usize;
        if self.values[place] != value
            && self.layout.kinds[place / 64].gates >> (place % 64) & 1 == 0
        {
            self.values[place] = value;
            self.mark_readers(place);
        }
    }

    #[inline(always)]
    fn mark_readers(&mut self, place: usize) {
        let stale = &mut self.stale[..];
        self.layout.for_readers(
            place,
            #[inline(always)]
            |word, bits| stale[word] |= bits,
        );
    }

    fn wake_readers(&mut self, enable: usize) {
        let is_enabled = u64::splat(self.values[enable] != Value::Zero);
        self.layout.for_readers(enable, |word, bits| {
            self.awake[word] = self.awake[word] & !bits | is_enabled & bits;
        });
    }

    /// The value of a branch of a tree.
    fn walk(&self, mut arm: Arm) -> Value {
        let mut is_inverted = arm.is_inverted;
        let value = loop {
            if arm.is_leaf {
                break self.values[arm.index as usize];
            }
            let branch = &self.layout.branches[arm.index as usize];
            let Some(&selected) = branch
                .arms
                .get(self.values[branch.select as usize] as usize)
            else {
                let low = self.walk(branch.arms[0]);
                let agree = low != Value::X && low == self.walk(branch.arms[1]);
                break if agree { low } else { Value::X };
            };
            (arm, is_inverted) = (selected, is_inverted ^ selected.is_inverted);
        };
        [
            [Value::Zero, Value::One],
            [Value::One, Value::Zero],
            [Value::X; 2],
        ][value as usize][usize::from(is_inverted)]
    }

    /// As [`evaluate`](Self::evaluate), for the roots of trees.
    #[inline(always)]
    fn evaluate_trees(&mut self, word: usize, roots: u64) -> u64 {
        let mut changed = 0;
        for bit in set_bits(roots) {
            let index = self.layout.lookups[64 * word + bit].table;
            let new = self.walk(Arm {
                index,
                is_leaf: false,
                is_inverted: false,
            });
            changed |=
                u64::from(std::mem::replace(&mut self.values[64 * word + bit], new) != new) << bit;
            self.events += EVENTS_PER_TREE;
        }
        changed
    }

    /// Evaluates some gates of one word, and returns those that change. Whether one does is hard
    /// to predict, so nothing here branches on it.
    #[inline(always)]
    fn evaluate(&mut self, word: usize, gates: u64) -> u64 {
        let (layout, values) = (self.layout, &mut self.values[..]);
        let (lookups, mut changed) = (&layout.lookups[64 * word..][..64], 0);
        self.events += gates.count_ones() as usize;
        for bit in set_bits(gates) {
            let Lookup { pins, table } = &lookups[bit % 64];
            let pin = |slot: usize| (values[pins[slot] as usize] as usize) << (2 * slot);
            let new = layout.tables[*table as usize][pin(0) | pin(1) | pin(2) | pin(3)];
            let old = std::mem::replace(&mut values[64 * word + bit], new);
            changed |= u64::from(new != old) << bit;
        }
        changed
    }

    /// A word that spans two levels may be stale again after its turn, and is then repeated.
    #[inline(always)]
    fn settle(&mut self, reads: &mut [Signal], from_now: &Word) {
        for word in 0..self.layout.first_next {
            while self.stale[word] != 0 {
                let stale = std::mem::take(&mut self.stale[word]);
                let kinds = &self.layout.kinds[word];
                let changed = self.evaluate(word, stale & kinds.gates)
                    | self.evaluate_trees(word, stale & kinds.roots);
                for bit in set_bits(changed) {
                    self.mark_readers(64 * word + bit);
                }
                for bit in set_bits(changed & kinds.enables) {
                    self.wake_readers(64 * word + bit);
                }
                for bit in set_bits(stale & kinds.solved) {
                    let node = self.layout.nodes[64 * word + bit] as usize;
                    match ReadPort::position(&self.network.logic.reads, node) {
                        Some(port) => self.read(port, reads, from_now),
                        None => self.solve_mesh(node),
                    }
                }
            }
        }
    }

    /// Lists the states that change, with their new values.
    #[inline(always)]
    fn clock(&mut self, changed: &mut Vec<(usize, Value)>) {
        changed.clear();
        let first = self.layout.first_next;
        for word in first..self.stale.len() {
            let stale = std::mem::take(&mut self.stale[word]) & self.awake[word];
            if stale == 0 {
                continue;
            }
            for place in set_bits(self.evaluate(word, stale)).map(|bit| 64 * word + bit) {
                changed.push((place - 64 * first, self.values[place]));
            }
        }
        for &(index, value) in &*changed {
            self.set(self.network.states[index].node as usize, value);
        }
    }

    #[inline(never)]
    fn solve_mesh(&mut self, node: usize) {
        let mesh = &self.network.meshes[Mesh::position(&self.network.meshes, node)];
        let mut solved = Vec::new();
        solve_afresh(
            mesh,
            &|lit| Signal::splat(self.value(lit)),
            self.simd,
            &mut solved,
        );
        (solved.iter()).for_each(|(node, signal)| self.set(*node, signal.get(0)));
        self.events += EVENTS_PER_EDGE * mesh.edges.len();
    }

    #[inline(never)]
    fn read(&mut self, port: usize, reads: &mut [Signal], from_now: &Word) {
        let (ports, images) = (&self.network.logic.reads, &self.network.images);
        let first: usize = ports[..port].iter().map(|port| port.data.len()).sum();
        let port = &ports[port];
        let (address, mut bits) = (self.bits(&port.address), Bits::default());
        for (bit, node) in port.data.clone().enumerate() {
            if bit % 64 == 0 {
                let layers = &[&self.held.contents];
                let at = images.locate(port.memory, bit / 64, address);
                bits = at.map_or(Bits::default(), |at| View { images, layers }.read(at));
            }
            self.set(node, bits.get(bit % 64));
            continue_with(&mut reads[first + bit], *from_now, bits.get(bit % 64));
        }
    }

    #[inline(always)]
    fn write(&mut self) {
        let (logic, images) = (&self.network.logic, &self.network.images);
        for port in &logic.writes {
            self.held.time += 1;
            for (limb, probes) in limbs(port) {
                if self.bits(&logic.probes[probes[2].clone()]) == Bits::ZERO {
                    continue;
                }
                let pins = probes.map(|range| self.bits(&logic.probes[range]));
                let write = Write::new((port.memory, limb), pins, self.held.time);
                let layers = &[&self.held.contents];
                let change = View { images, layers }.change(&write.expect("it may be enabled"));
                self.held.contents.apply(change);
                self.mark_read_ports(port.memory);
            }
        }
    }

    fn mark_read_ports(&mut self, memory: usize) {
        for port in (self.network.logic.reads.iter()).filter(|port| port.memory == memory) {
            let place = self.layout.places[port.data.start] as usize;
            self.stale[place / 64] |= 1 << (place % 64);
        }
    }

    /// Returns the new value, if the site is a flip-flop.
    #[inline(never)]
    fn flip(&mut self, site: usize) -> Option<Value> {
        if let Some(bit) = self.network.memory_bit(site) {
            let (images, layers) = (&self.network.images, &[&self.held.contents]);
            let change = View { images, layers }.flip(bit, self.held.time);
            self.held.contents.apply(change);
            self.mark_read_ports(bit.0);
            return None;
        }
        let next = 64 * self.layout.first_next + site;
        let value = !self.values[next];
        self.values[next] = value;
        self.stale[next / 64] |= 1 << (next % 64);
        self.set(self.network.states[site].node as usize, value);
        Some(value)
    }
}
