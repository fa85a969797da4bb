//! What some known inputs of a network imply while all the others are X, and why.

use altsim_circuit::value::Value;

use crate::logic::queue::Queue;
use crate::logic::{Force, Line, Lit, Logic, Op, Override};

/// Why a node is known. An explanation prefers the earlier reasons.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum KnownBy {
    Constant,
    Trial,
    Assumption,
}

#[derive(Clone)]
pub(super) struct Implications<'a> {
    logic: &'a Logic,
    values: Vec<Value>,
    reasons: Vec<KnownBy>,
    /// Each node that the trial has changed, with what it was.
    trail: Vec<(usize, Value, KnownBy)>,
    queue: Queue,
}

impl<'a> Implications<'a> {
    /// With the `assumed` values of some inputs.
    pub(super) fn new(logic: &'a Logic, assumed: impl IntoIterator<Item = (usize, Value)>) -> Self {
        let mut values = vec![Value::One];
        for node in &logic.nodes[1..] {
            values.push(node.value(|pin| pin.value(&values)));
        }
        let mut this = Self {
            logic,
            reasons: vec![KnownBy::Constant; values.len()],
            values,
            trail: Vec::new(),
            queue: Queue::default(),
        };
        this.queue.fit(logic.nodes.len());
        (assumed.into_iter()).for_each(|(input, value)| this.set(Lit::input(input).node(), value));
        this.propagate(&[]);
        (this.trail.drain(..)).for_each(|(node, ..)| this.reasons[node] = KnownBy::Assumption);
        this
    }

    pub(super) fn value(&self, lit: Lit) -> Value {
        lit.value(&self.values)
    }

    fn set(&mut self, node: usize, value: Value) {
        let old = std::mem::replace(&mut self.values[node], value);
        if old != value {
            self.trail.push((
                node,
                old,
                std::mem::replace(&mut self.reasons[node], KnownBy::Trial),
            ));
            self.queue.push_all(&self.logic.readers[node]);
        }
    }

    fn propagate(&mut self, overrides: &[Override]) {
        while let Some(index) = self.queue.pop() {
            let forced = overrides.iter().find(|it| it.node as usize == index);
            let node = forced.map_or(&self.logic.nodes[index], |it| &it.gate);
            self.set(index, node.value(|pin| self.value(pin)));
        }
    }

    fn undo(&mut self) {
        for (node, value, reason) in self.trail.drain(..).rev() {
            (self.values[node], self.reasons[node]) = (value, reason);
        }
    }

    /// What `look` finds while `input` is `bit`.
    pub(super) fn with_input<T>(
        &mut self,
        input: usize,
        bit: bool,
        look: impl FnOnce(&Self) -> T,
    ) -> T {
        self.set(Lit::input(input).node(), bit.into());
        self.propagate(&[]);
        let found = look(self);
        self.undo();
        found
    }

    /// What `look` finds while some lines are stuck.
    pub(super) fn with_forces<T>(&mut self, forces: &[Force], look: impl FnOnce(&Self) -> T) -> T {
        let overrides = Vec::from_iter(Override::all(&self.logic.nodes, forces));
        (overrides.iter()).for_each(|it| self.queue.push(it.node as usize));
        self.propagate(&overrides);
        let found = look(self);
        self.undo();
        found
    }

    /// The nodes that differ in this trial.
    pub(super) fn changed(&self) -> impl Iterator<Item = usize> {
        self.trail.iter().map(|&(node, ..)| node)
    }

    /// Shows lines whose values together decide `lit`, which is known: a fault that changes none of
    /// them does not change it. `visit` says whether to go on behind a line.
    pub(super) fn explain(&self, lit: Lit, mut visit: impl FnMut(Line, bool) -> bool) {
        let mut stack = vec![lit.node()];
        while let Some(index) = stack.pop() {
            let (node, value) = (&self.logic.nodes[index], self.values[index]);
            let line = |pin| Line {
                node: index as u32,
                pin,
            };
            if !visit(line(None), value == Value::One) || !node.is_gate() {
                continue;
            }
            let at = |pin: usize| self.value(node.slots[pin]);
            let is_needed = match node.op {
                Op::And if value == Value::Zero => {
                    let controlling = (0..4).filter(|&pin| at(pin) == Value::Zero);
                    let best = controlling.min_by_key(|&pin| self.reasons[node.slots[pin].node()]);
                    [0, 1, 2, 3].map(|pin| Some(pin) == best)
                }
                Op::Mux => [
                    at(0) != Value::X,
                    at(0) != Value::One,
                    at(0) != Value::Zero,
                    false,
                ],
                Op::Majority => [0, 1, 2, 3].map(|pin| at(pin) == value),
                _ => [true; 4],
            };
            for pin in (0..node.pins().len()).filter(|&pin| is_needed[pin]) {
                if visit(line(Some(pin as u8)), at(pin) == Value::One) {
                    stack.push(node.slots[pin].node());
                }
            }
        }
    }

    /// The lines, with their values, behind what the unrolling has assumed of the clocks.
    pub(super) fn clock_assumptions(&self) -> foldhash::HashSet<(Line, bool)> {
        let mut lines = foldhash::HashSet::default();
        for &probe in &self.logic.probes {
            self.explain(probe, |line, value| lines.insert((line, value)));
        }
        lines
    }
}
