//! Event-driven simulation of one fault at a time, in three values, for both engines. Lanes are
//! consecutive vectors or cycles.
//!
//! An [`EventSimulator`] starts from the good machine's values and re-evaluates only the nodes that
//! the fault changes, lowest first. The engines differ only in what they do with state, and in what
//! they will pay for a mesh.

use std::sync::Arc;

use altsim_circuit::support::rows::Rows;
use altsim_circuit::word::{Signal, Word};

use super::judge::{Judge, Observations, Waveforms};
use super::mesh::{Meshes, Values};
use crate::logic::queue::Queue;
use crate::logic::{Lit, Node, Op, Override, State};

/// By node, all that reads it.
#[derive(Debug)]
pub(super) struct Fanout {
    /// The nodes to evaluate again.
    readers: Rows<u32>,
    /// The states whose next value it is.
    states: Rows<u32>,
    /// Whether it has any such states, or observers. Few have, which spares looking at both.
    is_end: Vec<bool>,
    /// Its positions in `observed`.
    observers: Rows<usize>,
    /// The outputs and then the monitors.
    observed: Vec<Lit>,
}

impl Fanout {
    pub(super) fn new(readers: Rows<u32>, states: &[State], observed: Vec<Lit>) -> Arc<Self> {
        let next = states.iter().map(|state| state.next.node());
        let ends = observed.iter().map(|lit| lit.node());
        let mut is_end = vec![false; readers.len()];
        (next.clone().chain(ends.clone())).for_each(|node| is_end[node] = true);
        Arc::new(Self {
            is_end,
            states: Rows::group(readers.len(), next.zip(0..)),
            observers: Rows::group(readers.len(), ends.zip(0..)),
            readers,
            observed,
        })
    }
}

/// By node, and then the [spare](EventSimulator::spare) value.
#[derive(Clone, Default)]
pub(super) struct Signals<const X: bool> {
    values: Vec<Word>,
    /// Empty without `X`.
    unknowns: Vec<Word>,
}

impl<const X: bool> Signals<X> {
    #[inline(always)]
    fn get(&self, node: usize) -> Signal {
        Signal {
            value: self.values[node],
            unknown: if X { self.unknowns[node] } else { Word::ZERO },
        }
    }

    #[inline(always)]
    pub(super) fn read(&self, lit: Lit) -> Signal {
        self.get(lit.node()).inverted_if(lit.is_inverted())
    }

    #[inline(always)]
    fn set(&mut self, node: usize, signal: Signal) {
        self.values[node] = signal.value;
        if X {
            self.unknowns[node] = signal.unknown;
        }
    }

    #[inline(always)]
    fn push(&mut self, signal: Signal) {
        self.values.push(signal.value);
        if X {
            self.unknowns.push(signal.unknown);
        }
    }

    fn clear(&mut self) {
        self.values.clear();
        self.unknowns.clear();
    }
}

/// One thread's copy of the circuit, which is the good machine between faults. Without `X` no value
/// may be X, and it needs half the cache.
#[derive(Clone)]
pub(super) struct EventSimulator<const X: bool = true> {
    fanout: Arc<Fanout>,
    nodes: Vec<Node>,
    /// The nodes that the fault has replaced, as they were.
    replaced: Vec<(u32, Node)>,
    /// Empty until loaded.
    values: Signals<X>,
    is_changed: Vec<bool>,
    changed: Vec<u32>,
    /// What each of those held before.
    originals: Signals<X>,
    queue: Queue,
    /// The states whose next value has changed since this was last emptied.
    pub(super) pending_states: Vec<u32>,
    is_pending: Vec<bool>,
    /// The outputs and monitors that have changed.
    pub(super) changed_outputs: Vec<usize>,
    pub(super) meshes: Meshes,
}

impl<const X: bool> EventSimulator<X> {
    pub(super) fn new(nodes: &[Node], fanout: Arc<Fanout>, meshes: Meshes) -> Self {
        Self {
            is_pending: vec![false; fanout.states.total()],
            fanout,
            nodes: nodes.to_vec(),
            replaced: Vec::new(),
            values: Signals::default(),
            originals: Signals::default(),
            is_changed: vec![false; nodes.len()],
            changed: Vec::new(),
            queue: Queue::new(nodes.len()),
            pending_states: Vec::new(),
            changed_outputs: Vec::new(),
            meshes,
        }
    }

    /// Takes the good machine's value of each node, unless it has them already.
    #[inline(always)]
    pub(super) fn load(&mut self, good: impl Iterator<Item = Signal>) {
        if self.values.values.is_empty() {
            self.values.values.reserve_exact(self.nodes.len() + 1);
            for signal in good {
                self.values.push(signal);
            }
            self.values.push(Signal::default());
        }
    }

    /// Call this whenever the good machine has new values.
    pub(super) fn unload(&mut self) {
        self.values.clear();
        self.meshes.unload();
    }

    #[inline(always)]
    pub(super) fn value(&self, lit: Lit) -> Signal {
        self.values.read(lit)
    }

    /// A node under the fault.
    #[inline(always)]
    pub(super) fn node(&self, node: usize) -> &Node {
        &self.nodes[node]
    }

    #[inline(always)]
    pub(super) fn pend_state(&mut self, state: u32) {
        if !std::mem::replace(&mut self.is_pending[state as usize], true) {
            self.pending_states.push(state);
        }
    }

    /// One of [`pending_states`](Self::pending_states), which may then be listed again.
    #[inline(always)]
    pub(super) fn take_pending_state(&mut self, position: usize) -> usize {
        let state = self.pending_states[position] as usize;
        self.is_pending[state] = false;
        state
    }

    /// A literal with this value, for an override to read in place of a constant.
    #[inline(always)]
    pub(super) fn spare(&mut self, value: Signal) -> Lit {
        self.values.set(self.nodes.len(), value);
        Lit::new(self.nodes.len())
    }

    /// Replaces a node until the next [`restore`](Self::restore). No node may be replaced twice.
    /// A faulty cell becomes a hold, so that the caller of [`propagate`](Self::propagate) computes it.
    #[inline(always)]
    pub(super) fn inject(
        &mut self,
        Override {
            node,
            mut gate,
            cell,
        }: Override,
    ) {
        if cell.is_some() {
            gate.op = Op::Hold;
        }
        let gate = std::mem::replace(&mut self.nodes[node as usize], gate);
        self.replaced.push((node, gate));
        self.schedule(node as usize);
    }

    #[inline(always)]
    pub(super) fn schedule(&mut self, node: usize) {
        self.queue.push(node);
    }

    /// Gives a node a new value if that differs in `lanes`, and returns those in which it does.
    #[inline(always)]
    pub(super) fn update(&mut self, node: usize, value: Signal, lanes: Word) -> Word {
        let old = self.values.get(node);
        let moved = value.differs(old) & lanes;
        if !moved.any() {
            return moved;
        }
        let fanout = &*self.fanout;
        self.values.set(node, value);
        let is_new = !std::mem::replace(&mut self.is_changed[node], true);
        if is_new {
            self.changed.push(node as u32);
            self.originals.push(old);
        }
        self.queue.push_all(&fanout.readers[node]);
        if fanout.is_end[node] {
            for &index in fanout.observers[node].iter().filter(|_| is_new) {
                self.changed_outputs.push(index);
            }
            for &state in &fanout.states[node] {
                if !std::mem::replace(&mut self.is_pending[state as usize], true) {
                    self.pending_states.push(state);
                }
            }
        }
        if !self.meshes.is_empty() {
            self.meshes.notice(node, &mut self.queue);
        }
        moved
    }

    /// Evaluates nodes until nothing changes in `lanes`; other lanes then mean nothing. Returns the
    /// number of events, or gives up once that exceeds `budget`.
    ///
    /// `stored` gives the value of a delay or hold. `solve` is given the node of a mesh and the
    /// budget that is left, puts the mesh's outputs in [`Meshes::changes`], and returns its cost.
    #[inline(always)]
    pub(super) fn propagate(
        &mut self,
        lanes: Word,
        budget: usize,
        stored: impl Fn(&Node, &Signals<X>) -> Signal,
        mut solve: impl FnMut(&mut Meshes, usize, Values, usize) -> Option<usize>,
    ) -> Option<usize> {
        let mut left = budget;
        while let Some(index) = self.queue.pop() {
            let (node, values) = (&self.nodes[index], &self.values);
            let value = if node.is_gate() {
                node.ternary(
                    #[inline(always)]
                    |slot| values.read(node.slots[slot]),
                )
            } else if node.op == Op::Input {
                let cost = solve(&mut self.meshes, index, &|lit| values.read(lit), left)?;
                self.apply_mesh_changes(lanes);
                left = left.checked_sub(cost)?;
                continue;
            } else {
                stored(node, values)
            };
            self.update(index, value, lanes);
            left = left.checked_sub(1)?;
        }
        Some(budget - left)
    }

    /// Meshes are rare, so this stays out of the loop over gates.
    #[inline(never)]
    fn apply_mesh_changes(&mut self, lanes: Word) {
        while let Some((node, value)) = self.meshes.changes.pop() {
            self.update(node, value, lanes);
        }
    }

    #[inline(always)]
    pub(super) fn has_changed(&self, node: usize) -> bool {
        self.is_changed[node]
    }

    /// The nodes that have changed.
    pub(super) fn changed(&self) -> impl Iterator<Item = usize> {
        self.changed.iter().map(|&node| node as usize)
    }

    /// The states whose next value is `node`.
    #[inline(always)]
    pub(super) fn states_after(&self, node: usize) -> &[u32] {
        &self.fanout.states[node]
    }

    /// What the outputs and monitors show, given the `good` ones. See [`Waveforms`] for `gap`.
    #[inline(always)]
    pub(super) fn judge(&self, judge: &Judge, good: &[Signal], gap: u32) -> Observations {
        let view = Waveforms {
            good,
            faulty: {
                #[inline(always)]
                |index: usize| self.value(self.fanout.observed[index])
            },
            gap,
        };
        judge.observations(&view, &self.changed_outputs)
    }

    /// Takes the fault out, and gives each changed node its `good` value, given its original one.
    #[inline(always)]
    pub(super) fn restore(&mut self, good: impl Fn(usize, Signal) -> Signal) {
        self.queue.clear();
        while let Some(state) = self.pending_states.pop() {
            self.is_pending[state as usize] = false;
        }
        self.changed_outputs.clear();
        self.meshes.forget_fault();
        for (at, &node) in self.changed.iter().enumerate() {
            self.values
                .set(node as usize, good(node as usize, self.originals.get(at)));
            self.is_changed[node as usize] = false;
        }
        self.changed.clear();
        self.originals.clear();
        while let Some((node, gate)) = self.replaced.pop() {
            self.nodes[node as usize] = gate;
        }
    }
}
