//! The operations of a [`Logic`](super::Logic), and what they do to words.

use altsim_circuit::value::Value;
use altsim_circuit::word::{Signal, Word};

/// A node, possibly inverted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lit(u32);

impl Lit {
    pub const ONE: Self = Self(0);
    pub const ZERO: Self = Self(1);
    pub const X: Self = Self(2);

    #[inline(always)]
    pub fn new(node: usize) -> Self {
        Self((node as u32) << 1)
    }

    #[inline(always)]
    pub fn input(index: usize) -> Self {
        Self::new(2 + index)
    }

    pub fn constant(bit: bool) -> Self {
        Self::ZERO.inverted_if(bit)
    }

    #[inline(always)]
    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    /// Twice the node, plus one if inverted.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline(always)]
    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline(always)]
    pub fn inverted_if(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }

    /// The same line in a network whose nodes have moved. `places` is by old node.
    #[inline(always)]
    pub(crate) fn moved(self, places: &[u32]) -> Self {
        Self::new(places[self.node()] as usize).inverted_if(self.is_inverted())
    }

    /// What stands for it, given the line that stands for each node.
    pub(crate) fn replaced(self, lines: &[Self]) -> Self {
        lines[self.node()].inverted_if(self.is_inverted())
    }

    /// Its value, given each node's.
    #[inline(always)]
    pub fn read(self, values: &[Signal]) -> Signal {
        values[self.node()].inverted_if(self.is_inverted())
    }

    /// The same for one lane.
    pub(crate) fn value(self, values: &[Value]) -> Value {
        let value = values[self.node()];
        if self.is_inverted() { !value } else { value }
    }

    pub fn is_constant(self) -> bool {
        self.node() <= Self::X.node()
    }
}

impl From<Value> for Lit {
    fn from(value: Value) -> Self {
        value.known().map_or(Self::X, Self::constant)
    }
}

impl std::ops::Not for Lit {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self.inverted_if(true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Of one to four pins. The unused ones are [`Lit::ONE`], so that no branch is needed.
    And,
    Xor,
    Majority,
    /// Select, the input for select 0, the input for select 1. Equal inputs beat an X select.
    Mux,
    /// Node 0 is 1 and node 1 is X.
    Constant,
    /// Set from outside: a port, or an output of a [`Mesh`](super::Mesh).
    Input,
    /// The value that its [`State`](super::State)'s `next` had at the previous vector.
    Delay,
    /// `pin 0 | pin 1 & its own value at the previous vector`.
    Hold,
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub op: Op,
    pub arity: u8,
    /// Whether it is an output that is compared, or a monitor.
    pub is_observed: bool,
    /// Whether it is observed, or a chain of buffers leads from it to a node that is. Such buffers
    /// come late in the order, and a pass that waited for them would not end early.
    pub feeds_output: bool,
    /// A delay or hold keeps the index of its state in the last slot.
    pub slots: [Lit; 4],
}

/// Keeps the test for AND a plain branch. The compiler would fold it into a jump table.
#[cold]
#[inline(always)]
fn seldom() {}

impl Node {
    pub fn new(op: Op, pins: &[Lit]) -> Self {
        let mut slots = [Lit::ONE; 4];
        slots[..pins.len()].copy_from_slice(pins);
        Self {
            op,
            arity: pins.len() as u8,
            is_observed: false,
            feeds_output: false,
            slots,
        }
    }

    #[inline(always)]
    pub fn pins(&self) -> &[Lit] {
        &self.slots[..self.arity as usize]
    }

    #[inline(always)]
    pub(crate) fn is_and_of_two(&self) -> bool {
        (self.op, self.arity) == (Op::And, 2)
    }

    /// Whether it is a function of its pins.
    #[inline(always)]
    pub fn is_gate(&self) -> bool {
        matches!(self.op, Op::And | Op::Xor | Op::Majority | Op::Mux)
    }

    pub(super) fn is_buffer(&self) -> bool {
        (self.op, self.arity) == (Op::And, 1)
    }

    /// The node with one pin, or else its output, cut off and driven by `source`.
    pub fn driven(mut self, pin: Option<u8>, source: Lit) -> Self {
        match pin {
            Some(pin) => self.slots[pin as usize] = source,
            None => self = Self::new(Op::And, &[source]),
        }
        self
    }

    pub(super) fn set_state(&mut self, index: usize) {
        self.slots[3] = Lit::new(index);
    }

    /// For a delay or hold, its index in [`Logic::states`](super::Logic::states).
    #[inline(always)]
    pub fn state(&self) -> usize {
        self.slots[3].node()
    }

    /// The output of an AND, XOR, majority or multiplexer, given the value in each slot.
    #[inline(always)]
    pub fn binary(&self, slot: impl Fn(usize) -> Word) -> Word {
        let (a, b) = (slot(0), slot(1));
        if self.op == Op::And {
            return a & b & slot(2) & slot(3);
        }
        seldom();
        match self.op {
            Op::Xor => a ^ b,
            Op::Majority => Word::majority(a, b, slot(2)),
            Op::Mux => a.select(slot(2), b),
            _ => unreachable!("only gates are functions of their pins"),
        }
    }

    /// [`ternary`](Self::ternary) for one lane. What is no gate is X.
    pub(crate) fn value(&self, read: impl Fn(Lit) -> Value) -> Value {
        use Value::{One, X, Zero};
        if !self.is_gate() {
            return X;
        }
        match (self.op, self.slots.map(read)) {
            (Op::And, pins) if pins.contains(&Zero) => Zero,
            (Op::And, [One, One, One, One]) => One,
            (Op::Xor, [a, b, ..]) if a != X && b != X => (a != b).into(),
            (Op::Mux, [Zero, chosen, ..] | [One, _, chosen, _]) => chosen,
            (Op::Mux | Op::Majority, [_, b, c, _]) if b == c && b != X => b,
            (Op::Majority, [a, b, c, _]) if a == b || a == c => a,
            _ => X,
        }
    }

    /// [`binary`](Self::binary) with Xs.
    #[inline(always)]
    pub fn ternary(&self, slot: impl Fn(usize) -> Signal) -> Signal {
        let (a, b, c) = (slot(0), slot(1), slot(2));
        if self.op == Op::And {
            let d = slot(3);
            let decided = a.zeros() | b.zeros() | c.zeros() | d.zeros();
            return Signal {
                value: a.value & b.value & c.value & d.value,
                unknown: (a.unknown | b.unknown | c.unknown | d.unknown) & !decided,
            };
        }
        seldom();
        match self.op {
            Op::Xor => Signal {
                value: a.value ^ b.value,
                unknown: a.unknown | b.unknown,
            },
            Op::Majority => Signal::between(
                Word::majority(a.ones(), b.ones(), c.ones()),
                !Word::majority(a.zeros(), b.zeros(), c.zeros()),
            ),
            Op::Mux => {
                let either = b.unknown | c.unknown | b.value ^ c.value;
                Signal {
                    value: a.value.select(c.value, b.value),
                    unknown: a
                        .unknown
                        .select(either, a.value.select(c.unknown, b.unknown)),
                }
            }
            _ => unreachable!("only gates are functions of their pins"),
        }
    }
}

/// Sets [`Node::is_observed`] and [`Node::feeds_output`].
pub(super) fn mark_observed(nodes: &mut [Node], observed: &[Lit]) {
    for lit in observed {
        let mut node = &mut nodes[lit.node()];
        node.is_observed = true;
        while !std::mem::replace(&mut node.feeds_output, true) && node.is_buffer() {
            let input = node.slots[0].node();
            node = &mut nodes[input];
        }
    }
}
