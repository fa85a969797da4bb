//! Event-driven simulation of one fault at a time, in three values, for both engines. Lanes are
//! consecutive vectors or cycles.
//!
//! A [`EventSimulator`] starts from the good machine's values and re-evaluates only the nodes that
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
    /// Its positions in `observed`.
    observers: Rows<usize>,
    /// The outputs and then the monitors.
    observed: Vec<Lit>,
}

impl Fanout {
    pub(super) fn new(readers: Rows<u32>, states: &[State], observed: Vec<Lit>) -> Arc<Self> {
        let next = states.iter().map(|state| state.next.node());
        let ends = observed.iter().map(|lit| lit.node());
        Arc::new(Self {
            states: Rows::group(readers.len(), next.zip(0..)),
            observers: Rows::group(readers.len(), ends.zip(0..)),
            readers,
            observed,
        })
    }
}

/// One thread's copy of the circuit, which is the good machine between faults.
#[derive(Clone)]
pub(super) struct EventSimulator {
    fanout: Arc<Fanout>,
    nodes: Vec<Node>,
    /// The nodes that the fault has replaced, as they were.
    replaced: Vec<Override>,
    /// By node, and then the [spare](Self::spare) value. Empty until loaded.
    values: Vec<Signal>,
    is_changed: Vec<bool>,
    changed: Vec<u32>,
    queue: Queue,
    /// The states whose next value has changed since this was last emptied.
    pub(super) pending_states: Vec<u32>,
    /// The outputs and monitors that have changed.
    pub(super) changed_outputs: Vec<usize>,
    pub(super) meshes: Meshes,
}

impl EventSimulator {
    pub(super) fn new(nodes: &[Node], fanout: Arc<Fanout>, meshes: Meshes) -> Self {
        let mut queue = Queue::default();
        queue.fit(nodes.len());
        Self {
            fanout,
            nodes: nodes.to_vec(),
            replaced: Vec::new(),
            values: Vec::new(),
            is_changed: vec![false; nodes.len()],
            changed: Vec::new(),
            queue,
            pending_states: Vec::new(),
            changed_outputs: Vec::new(),
            meshes,
        }
    }

    /// Takes the good machine's value of each node, unless it has them already.
    #[inline(always)]
    pub(super) fn load(&mut self, good: impl Iterator<Item = Signal>) {
        if self.values.is_empty() {
            self.values.reserve_exact(self.nodes.len() + 1);
            self.values.extend(good);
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
        lit.read(&self.values)
    }

    /// The operation of a node under the fault.
    #[inline(always)]
    pub(super) fn op(&self, node: usize) -> Op {
        self.nodes[node].op
    }

    /// A literal with this value, for an override to read in place of a constant.
    #[inline(always)]
    pub(super) fn spare(&mut self, value: Signal) -> Lit {
        self.values[self.nodes.len()] = value;
        Lit::new(self.nodes.len())
    }

    /// Replaces a node until the next [`restore`](Self::restore). No node may be replaced twice.
    #[inline(always)]
    pub(super) fn inject(&mut self, Override { node, gate }: Override) {
        let gate = std::mem::replace(&mut self.nodes[node as usize], gate);
        self.replaced.push(Override { node, gate });
        self.schedule(node as usize);
    }

    #[inline(always)]
    pub(super) fn schedule(&mut self, node: usize) {
        self.queue.push(node);
    }

    /// Gives a node a new value if that differs in `lanes`, and returns those in which it does.
    #[inline(always)]
    pub(super) fn update(&mut self, node: usize, value: Signal, lanes: Word) -> Word {
        let moved = value.differs(self.values[node]) & lanes;
        if !moved.any() {
            return moved;
        }
        let fanout = &*self.fanout;
        self.values[node] = value;
        if !std::mem::replace(&mut self.is_changed[node], true) {
            self.changed.push(node as u32);
            for &index in &fanout.observers[node] {
                self.changed_outputs.push(index);
            }
        }
        self.queue.push_all(&fanout.readers[node]);
        for &state in &fanout.states[node] {
            self.pending_states.push(state);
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
        stored: impl Fn(&Node, &[Signal]) -> Signal,
        mut solve: impl FnMut(&mut Meshes, usize, Values, usize) -> Option<usize>,
    ) -> Option<usize> {
        let mut left = budget;
        while let Some(index) = self.queue.pop() {
            let (node, values) = (&self.nodes[index], &self.values[..]);
            let value = if node.is_gate() {
                node.ternary(
                    #[inline(always)]
                    |slot| node.slots[slot].read(values),
                )
            } else if node.op == Op::Input {
                let cost = solve(&mut self.meshes, index, &|lit| lit.read(values), left)?;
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

    /// Takes the fault out, and gives each changed node its `good` value.
    #[inline(always)]
    pub(super) fn restore(&mut self, good: impl Fn(usize) -> Signal) {
        self.queue.clear();
        self.pending_states.clear();
        self.changed_outputs.clear();
        self.meshes.forget_fault();
        for &node in &self.changed {
            self.values[node as usize] = good(node as usize);
            self.is_changed[node as usize] = false;
        }
        self.changed.clear();
        while let Some(Override { node, gate }) = self.replaced.pop() {
            self.nodes[node as usize] = gate;
        }
    }
}
