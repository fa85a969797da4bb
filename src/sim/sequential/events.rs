//! Follows one quiet fault through a whole span at once. Lanes are cycles.
//!
//! Starting from the good circuit's waveforms, it re-evaluates only what the fault changes. A
//! change that reaches a flip-flop comes back one lane later, in the next round, until nothing
//! changes. A fault that never gets that far costs a few gates for 512 cycles.

use super::judge::{Events, View};
use super::machine::{Difference, Machine};
use super::network::Network;
use super::record::Event;
use super::span::read;
use super::{Simulator, Stretch};
use crate::logic::{Lit, Mesh, Node, Op};
use crate::queue::Queue;
use crate::rows::Rows;
use crate::sim::mesh::Meshes;
use crate::word::{Signal, Word};

/// About how many steps of a flood through a mesh take the time of one event.
const STEPS_AN_EVENT: usize = 4;

/// By node, what a change of it concerns.
#[derive(Debug)]
pub(super) struct Fanout {
    gates: Rows<u32>,
    states: Rows<u32>,
    observed: Rows<usize>,
}

impl Fanout {
    pub(super) fn new(network: &Network) -> Self {
        let next = network.states.iter().map(|state| state.next.node());
        let observed = network.observed.iter().map(|lit| lit.node());
        Self {
            gates: network.readers(),
            states: Rows::group(network.nodes.len(), next.zip(0..)),
            observed: Rows::group(network.nodes.len(), observed.zip(0..)),
        }
    }
}

/// One thread's copy of the circuit, which is fault-free between machines.
pub(super) struct Tracker {
    nodes: Vec<Node>,
    values: Vec<Signal>,
    is_changed: Vec<bool>,
    changed: Vec<u32>,
    queue: Queue,
    /// States whose next value has changed in this round, and in the one before.
    due: Vec<u32>,
    clocked: Vec<u32>,
    suspects: Vec<usize>,
    meshes: Meshes,
}

impl Tracker {
    pub(super) fn new(network: &Network) -> Self {
        let mut queue = Queue::default();
        queue.fit(network.nodes.len());
        Self {
            nodes: network.nodes.clone(),
            values: Vec::new(),
            is_changed: vec![false; network.nodes.len()],
            changed: Vec::new(),
            queue,
            due: Vec::new(),
            clocked: Vec::new(),
            suspects: Vec::new(),
            meshes: Meshes::new(&network.meshes, network.nodes.len()),
        }
    }

    pub(super) fn enter(&mut self, stretch: &Stretch) {
        if self.values.is_empty() {
            self.values.extend_from_slice(&stretch.span.values);
        }
    }

    pub(super) fn leave(&mut self) {
        self.values.clear();
        self.meshes.unload();
    }

    /// Takes `machine` to the span's end and counts the events, unless they exceed `budget`.
    #[inline(always)]
    pub(super) fn follow(
        &mut self,
        simulator: &Simulator,
        stretch: &Stretch,
        machine: &mut Machine,
        budget: usize,
    ) -> Option<usize> {
        let overrides = stretch.defects.overrides(machine);
        for each in overrides {
            self.nodes[each.node as usize] = each.gate;
            self.queue.push(each.node as usize);
        }
        let settled = self.settle(simulator, stretch, machine, budget);
        if let Some((_, lanes)) = settled {
            self.conclude(simulator, stretch, machine, lanes);
        }
        self.queue.clear();
        self.due.clear();
        self.suspects.clear();
        self.meshes.forget_fault();
        for node in self.changed.drain(..) {
            self.values[node as usize] = stretch.span.values[node as usize];
            self.is_changed[node as usize] = false;
        }
        for each in overrides {
            self.nodes[each.node as usize] = simulator.network.nodes[each.node as usize];
        }
        settled.map(|(spent, _)| spent)
    }

    /// Returns the events taken and the cycles that are final: all, or enough to be done with it.
    #[inline(always)]
    fn settle(
        &mut self,
        simulator: &Simulator,
        stretch: &Stretch,
        machine: &Machine,
        budget: usize,
    ) -> Option<(usize, Word)> {
        let (states, fanout) = (&simulator.network.states, &simulator.fanout);
        let valid = stretch.valid;
        let mut spent = 0;
        for difference in &machine.differences {
            for state in difference.states() {
                let node = states[state].node as usize;
                let mut value = self.values[node];
                value.set(0, difference.faulty(state, value.get(0)));
                self.update(fanout, node, value, valid);
                spent += 1;
            }
            if spent > budget {
                return None;
            }
        }
        let flips = stretch.flips(machine);
        for (state, cycle) in flips.clone() {
            let node = states[state].node as usize;
            let mut value = self.values[node];
            value.set(cycle, !value.get(cycle));
            self.update(fanout, node, value, valid);
        }
        loop {
            while let Some(index) = self.queue.pop() {
                let node = &self.nodes[index];
                if node.op == Op::Input {
                    spent +=
                        self.solve_mesh(simulator, stretch, index, budget.checked_sub(spent)?)?;
                    continue;
                }
                let value = node.ternary(
                    #[inline(always)]
                    |slot| read(&self.values, node.slots[slot]),
                );
                self.update(fanout, index, value, valid);
                spent += 1;
                if spent > budget {
                    return None;
                }
            }
            if self.due.is_empty() {
                return Some((spent, valid));
            }
            std::mem::swap(&mut self.due, &mut self.clocked);
            self.due.clear();
            spent += self.clocked.len();
            let mut moved = Word::ZERO;
            for position in 0..self.clocked.len() {
                let index = self.clocked[position] as usize;
                let (node, next) = (states[index].node as usize, states[index].next);
                if self.nodes[node].op != Op::Delay {
                    continue;
                }
                let mut value = read(&self.values, next).delayed(self.values[node].get(0));
                for (state, cycle) in flips.clone() {
                    if state == index && cycle > 0 {
                        value.set(cycle, !value.get(cycle));
                    }
                }
                moved |= self.update(fanout, node, value, valid);
            }
            if !self.suspects.is_empty() {
                // Nothing can change before the first cycle in which a state just did.
                let settled = moved.first().map_or(valid, Word::first_lanes);
                let events = self.events(simulator, stretch);
                if (stretch.judge).would_be_done(&machine.record, &events, settled & stretch.judged)
                {
                    return Some((spent, settled));
                }
                spent += self.suspects.len() / 4;
            }
        }
    }

    /// Returns what the mesh at `node` took, in events, unless that exceeds `budget`.
    #[inline(never)]
    fn solve_mesh(
        &mut self,
        simulator: &Simulator,
        stretch: &Stretch,
        node: usize,
        budget: usize,
    ) -> Option<usize> {
        let (all, valid, simd) = (&simulator.network.meshes, stretch.valid, simulator.simd);
        let index = Mesh::position(all, node);
        let mesh = &all[index];
        if self.meshes.least_steps(index, mesh) / STEPS_AN_EVENT > budget {
            return None;
        }
        if !self.meshes.is_loaded(index) {
            let good = |lit| read(&stretch.span.values, lit);
            self.meshes.load(index, mesh, &good, valid, simd);
        }
        let faulty = |lit| read(&self.values, lit);
        let steps = self.meshes.solve_faulty(index, mesh, &faulty, valid, simd);
        while let Some((node, value)) = self.meshes.changes.pop() {
            self.update(&simulator.fanout, node, value, valid);
        }
        Some(1 + steps / STEPS_AN_EVENT).filter(|&spent| spent <= budget)
    }

    /// Returns the cycles in which the node has changed.
    #[inline(always)]
    fn update(&mut self, fanout: &Fanout, node: usize, value: Signal, valid: Word) -> Word {
        let moved = value.differs(self.values[node]) & valid;
        if !moved.any() {
            return moved;
        }
        self.values[node] = value;
        if !std::mem::replace(&mut self.is_changed[node], true) {
            self.changed.push(node as u32);
            for &index in &fanout.observed[node] {
                self.suspects.push(index);
            }
        }
        self.queue.push_all(&fanout.gates[node]);
        for &state in &fanout.states[node] {
            self.due.push(state);
        }
        if !self.meshes.is_empty() {
            self.meshes.notice(node, &mut self.queue);
        }
        moved
    }

    fn events(&self, simulator: &Simulator, stretch: &Stretch) -> Events {
        if self.suspects.is_empty() {
            return stretch.good_events;
        }
        let view = Waveforms {
            observed: &simulator.network.observed,
            good: &stretch.span.values,
            faulty: &self.values,
        };
        (simulator.simd).run(
            #[inline(always)]
            || stretch.judge.events(&view, &self.suspects),
        )
    }

    /// Notes what the waveforms show in the `settled` cycles, and the state that they end in.
    #[inline(always)]
    fn conclude(
        &mut self,
        simulator: &Simulator,
        stretch: &Stretch,
        machine: &mut Machine,
        settled: Word,
    ) {
        let (network, span) = (&simulator.network, stretch.span);
        let mut upset = Word::ZERO;
        machine.differences.clear();
        for &node in &self.changed {
            for &state in &simulator.fanout.states[node as usize] {
                let (state, next) = (state as usize, network.states[state as usize].next);
                let value = read(&self.values, next);
                if state < network.flip_flop_count {
                    upset |= value.opposes(read(&span.values, next));
                }
                let (good, faulty) = (span.end[state], value.get(span.cycles - 1));
                if faulty != good {
                    (machine.differences).push(Difference::new(state, good, faulty));
                }
            }
        }
        machine.differences.sort_unstable_by_key(|each| each.chunk);
        machine.differences.dedup_by(|each, kept| {
            if each.chunk == kept.chunk {
                kept.one |= each.one;
                kept.unknown |= each.unknown;
            }
            each.chunk == kept.chunk
        });

        let mut events = self.events(simulator, stretch);
        if stretch.judge.alternating {
            events[Event::Effect] |= upset | upset.up(1);
        }
        stretch.note(&events, settled, machine);
    }
}

/// A pair is judged in the lane of its second period.
pub(super) struct Waveforms<'a> {
    pub(super) observed: &'a [Lit],
    pub(super) good: &'a [Signal],
    pub(super) faulty: &'a [Signal],
}

#[inline(always)]
fn in_period(signal: Signal, period: usize) -> Signal {
    let shift = 1 - period as u32;
    Signal {
        value: signal.value.up(shift),
        unknown: signal.unknown.up(shift),
    }
}

impl View for Waveforms<'_> {
    #[inline(always)]
    fn good(&self, index: usize, period: usize) -> Signal {
        in_period(read(self.good, self.observed[index]), period)
    }

    #[inline(always)]
    fn faulty(&self, index: usize, period: usize) -> Signal {
        in_period(read(self.faulty, self.observed[index]), period)
    }
}

impl Stretch<'_> {
    /// Records events whose lanes are this span's cycles.
    #[inline(always)]
    pub(super) fn note(&self, events: &Events, settled: Word, machine: &mut Machine) {
        for event in Event::ALL {
            let lanes = events[event] & self.judged & settled;
            if lanes.any() {
                for cycle in lanes.lanes() {
                    if !self.judge.wants(&machine.record, event) {
                        break;
                    }
                    self.judge.note(machine, event, self.time(cycle));
                }
            }
        }
    }
}
