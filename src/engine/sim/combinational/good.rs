//! The good machine's values under one block. Passes change them in place and put them back.

use std::ops::Range;

use altsim_circuit::value::Value;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Signal, Word};

use super::steps::Steps;
use crate::logic::{Force, Lit, Logic, Node, Op};
use crate::sim::judge::Judge;
use crate::sim::response::{Anomaly, Response};

/// An AND of two pins, decoded so that a sweep takes about a quarter less time over it.
#[derive(Clone, Copy)]
struct TwoPins {
    /// Beyond the last node, if this is another kind of node.
    nodes: [u32; 2],
    /// All ones for an inverted pin.
    masks: [u64; 2],
}

impl TwoPins {
    fn new(node: &Node) -> Self {
        let (fits, pins) = (node.is_and_of_two(), [node.slots[0], node.slots[1]]);
        Self {
            nodes: pins.map(|lit| if fits { lit.node() as u32 } else { u32::MAX }),
            masks: pins.map(|lit| u64::from(lit.is_inverted()).wrapping_neg()),
        }
    }

    #[inline(always)]
    fn evaluate(&self, values: &[Word]) -> Option<Word> {
        let [a, b] = self.nodes;
        let (&a, &b) = (values.get(a as usize)?, values.get(b as usize)?);
        Some((a ^ Word::repeat(self.masks[0])) & (b ^ Word::repeat(self.masks[1])))
    }
}

#[derive(Clone)]
pub(super) struct GoodMachine<'a> {
    pub(super) logic: &'a Logic,
    /// By node. Empty in a network too large for it to pay.
    decoded: Vec<TwoPins>,
    /// By node.
    pub(super) values: Vec<Word>,
    /// By node, the lanes that are X. Empty until first needed. Between passes it is zero at every
    /// input and gate, unless `has_unknown`.
    pub(super) unknown: Vec<Word>,
    pub(super) has_unknown: bool,
    /// By state: its value before the first step, and after the last.
    pub(super) before: Vec<Value>,
    pub(super) after: Vec<Value>,
}

/// The nodes and their values as two local slices of equal length. In a tight loop they stay in
/// registers, and one bounds check serves both.
#[derive(Clone, Copy)]
pub(super) struct GoodValues<'a> {
    pub(super) nodes: &'a [Node],
    values: &'a [Word],
}

impl GoodValues<'_> {
    #[inline(always)]
    pub(super) fn word(self, lit: Lit) -> Word {
        word(self.values, lit)
    }
}

impl<'a> GoodMachine<'a> {
    pub(super) fn new(logic: &'a Logic) -> Self {
        let mut values = vec![Word::ZERO; logic.nodes.len()];
        values[Lit::ONE.node()] = Word::ONES;
        let small =
            Some(&logic.nodes).filter(|nodes| nodes.len() <= logic.tuning.most_decoded_nodes);
        Self {
            logic,
            decoded: small.into_iter().flatten().map(TwoPins::new).collect(),
            values,
            unknown: Vec::new(),
            has_unknown: false,
            before: vec![Value::X; logic.states.len()],
            after: vec![Value::X; logic.states.len()],
        }
    }

    /// Whether a fault shows only at the outputs, and only in the vectors that excite it.
    pub(super) fn is_memoryless(&self) -> bool {
        self.logic.states.is_empty() && self.logic.monitors.is_empty()
    }

    pub(super) fn allow_unknown(&mut self) {
        if self.unknown.is_empty() {
            self.unknown.resize(self.values.len(), Word::ZERO);
            self.unknown[Lit::X.node()] = Word::ONES;
        }
    }

    #[inline(always)]
    pub(super) fn word(&self, lit: Lit) -> Word {
        word(&self.values, lit)
    }

    #[inline(always)]
    pub(super) fn view(&self) -> GoodValues<'_> {
        let nodes = &self.logic.nodes[..];
        let values = &self.values[..nodes.len()];
        GoodValues { nodes, values }
    }

    /// Needs [`allow_unknown`](Self::allow_unknown).
    #[inline(always)]
    pub(super) fn signal(&self, lit: Lit) -> Signal {
        Signal {
            value: self.word(lit),
            unknown: self.unknown[lit.node()],
        }
    }

    /// [`signal`](Self::signal), for when no fault pass is under way.
    #[inline(always)]
    pub(super) fn settled(&self, lit: Lit) -> Signal {
        if self.has_unknown {
            self.signal(lit)
        } else {
            Signal::known(self.word(lit))
        }
    }

    #[inline(always)]
    pub(super) fn store(&mut self, node: usize, signal: Signal) {
        (self.values[node], self.unknown[node]) = (signal.value, signal.unknown);
    }

    /// Evaluates every node once. Delays and meshes are right only after `SingleFault::settle_good`.
    pub(super) fn load(&mut self, steps: &Steps, simd: Simd) {
        let logic = self.logic;
        let inputs = Lit::input(0).node()..logic.first_gate();
        let had_unknown = self.has_unknown;
        self.has_unknown =
            logic.reads_x || !logic.states.is_empty() || !steps.inputs.unknown.is_empty();
        self.values[inputs.clone()].copy_from_slice(&steps.inputs.values);
        if !self.has_unknown {
            if had_unknown {
                self.unknown[inputs.start..].fill(Word::ZERO);
            }
            return simd.run(
                #[inline(always)]
                || self.sweep(0..logic.nodes.len()),
            );
        }
        self.allow_unknown();
        simd.run(
            #[inline(always)]
            || {
                for (column, node) in inputs.clone().enumerate() {
                    self.unknown[node] = steps.inputs.get(column).unknown;
                }
                for index in inputs.end..logic.nodes.len() {
                    let node = &logic.nodes[index];
                    if node.op != Op::Input {
                        let signal = evaluate(
                            logic,
                            node,
                            #[inline(always)]
                            |lit| self.signal(lit),
                            &self.before,
                            &[],
                        );
                        self.store(index, signal);
                    }
                }
            },
        );
    }

    /// Evaluates the gates among `nodes`, in two values.
    #[inline(always)]
    pub(super) fn sweep(&mut self, nodes: Range<usize>) {
        let gates = &self.logic.nodes[..nodes.end];
        let values = &mut self.values[..nodes.end];
        let start = nodes.start.max(self.logic.first_gate());
        let Some(decoded) = self.decoded.get(..nodes.end) else {
            for index in start..nodes.end {
                values[index] = binary(&gates[index], values);
            }
            return;
        };
        for index in start..nodes.end {
            values[index] = match decoded[index].evaluate(values) {
                Some(word) => word,
                None => binary(&gates[index], values),
            };
        }
    }

    /// Adds these steps' outputs to the block's response.
    pub(super) fn respond(
        &self,
        steps: &Steps,
        judge: &Judge,
        response: &mut Response,
        simd: Simd,
    ) {
        simd.run(
            #[inline(always)]
            || {
                for (output, &lit) in self.logic.outputs.iter().enumerate() {
                    let signal = self.settled(lit);
                    let earlier = response.outputs.get(output);
                    let value = earlier.value | steps.to_vectors(signal.value);
                    let unknown = earlier.unknown | steps.to_vectors(signal.unknown);
                    response.outputs.set(output, Signal { value, unknown });
                }
                judge.inspect(
                    response,
                    self.has_unknown,
                    #[inline(always)]
                    |output, period| steps.period(self.settled(self.logic.outputs[output]), period),
                    #[inline(always)]
                    |lanes| steps.to_vectors(lanes),
                );
            },
        );
        for watch in &self.logic.watches {
            let [zero, one] = watch.reaches.map(|lit| self.settled(lit));
            let vectors = |lanes: Word| steps.to_vectors(steps.either(lanes));
            response.note(
                watch.output,
                Anomaly::Floats,
                vectors(zero.zeros() & one.zeros()),
            );
            response.note(
                watch.output,
                Anomaly::Fights,
                vectors(zero.ones() & one.ones()),
            );
        }
    }

    /// Makes the state after these steps the state before the next.
    pub(super) fn advance(&mut self) {
        self.before.copy_from_slice(&self.after);
    }
}

#[inline(always)]
fn word(values: &[Word], lit: Lit) -> Word {
    values[lit.node()] ^ Word::splat(lit.is_inverted())
}

#[inline(always)]
fn binary(gate: &Node, values: &[Word]) -> Word {
    let read = {
        #[inline(always)]
        |slot: usize| word(values, gate.slots[slot])
    };
    // Most gates are of this kind, and the branch costs less than reading two more slots.
    if gate.is_and_of_two() {
        read(0) & read(1)
    } else {
        gate.binary(read)
    }
}

/// A gate, delay or hold in three values, under the `forces` on it. `before` is by state.
#[inline(always)]
pub(super) fn evaluate(
    logic: &Logic,
    node: &Node,
    read: impl Fn(Lit) -> Signal,
    before: &[Value],
    forces: &[Force],
) -> Signal {
    let mut slots = [
        read(node.slots[0]),
        read(node.slots[1]),
        read(node.slots[2]),
        Signal::default(),
    ];
    if node.op == Op::And {
        slots[3] = read(node.slots[3]);
    }
    for force in forces {
        let forced = Signal::known(Word::splat(force.value));
        // Constant indices keep the slots in registers.
        match force.line.pin {
            None => return forced,
            Some(0) => slots[0] = forced,
            Some(1) => slots[1] = forced,
            Some(2) => slots[2] = forced,
            Some(_) => slots[3] = forced,
        }
    }
    match node.op {
        Op::Delay => read(logic.states[node.state()].next).delayed(before[node.state()]),
        Op::Hold => Signal::held(slots[0], slots[1], before[node.state()]),
        _ => node.ternary(
            #[inline(always)]
            |slot| slots[slot],
        ),
    }
}
