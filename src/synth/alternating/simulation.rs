//! A graph that is being edited, with each node's value on a set of patterns.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use altsim_circuit::word::{LANES, Word};
use altsim_engine::logic::Lit;

use super::graph::{GraphGate, RewriteGraph};
use crate::support::word_of;

/// By block, then by input.
pub(super) type PatternBlocks = Vec<Vec<Word>>;

pub(super) fn all_patterns(inputs: usize) -> PatternBlocks {
    let word = |block: usize, input: usize| {
        word_of(LANES, |lane| (block * LANES + lane) >> input & 1 == 1)
    };
    (0..(1usize << inputs).div_ceil(LANES))
        .map(|block| (0..inputs).map(|input| word(block, input)).collect())
        .collect()
}

pub(super) struct Simulation {
    pub(super) graph: RewriteGraph,
    /// By block, then by node.
    values: Vec<Vec<Word>>,
    /// By node: the gates that read it, or did before an edit.
    pub(super) readers: Vec<Vec<usize>>,
    pub(super) is_output: Vec<bool>,
}

fn read(values: &[Word], lit: Lit) -> Word {
    values[lit.node()] ^ Word::splat(lit.is_inverted())
}

fn evaluate(gate: &GraphGate, values: &[Word]) -> Word {
    let pin = |at: usize| read(values, gate.pins[at]);
    match gate.is_majority {
        true => Word::majority(pin(0), pin(1), pin(2)),
        false => (0..gate.pins.len()).fold(Word::ONES, |all, at| all & pin(at)),
    }
}

impl Simulation {
    pub(super) fn new(graph: RewriteGraph, patterns: &PatternBlocks) -> Self {
        let mut readers = vec![Vec::new(); graph.gates.len()];
        for node in graph.nodes() {
            (graph.gates[node].pins.iter()).for_each(|pin| readers[pin.node()].push(node));
        }
        let mut is_output = vec![false; graph.gates.len()];
        (graph.outputs.iter()).for_each(|lit| is_output[lit.node()] = true);
        let mut simulation = Self {
            graph,
            values: Vec::new(),
            readers,
            is_output,
        };
        (patterns.iter().enumerate()).for_each(|(block, inputs)| simulation.load(block, inputs));
        simulation
    }

    /// Replaces a block of patterns, or adds the next.
    pub(super) fn load(&mut self, block: usize, inputs: &[Word]) {
        let mut values = [&[Word::ONES; 2], inputs].concat();
        for node in self.graph.nodes() {
            values.push(evaluate(&self.graph.gates[node], &values));
        }
        match self.values.get_mut(block) {
            Some(old) => *old = values,
            None => self.values.push(values),
        }
    }

    pub(super) fn blocks(&self) -> std::ops::Range<usize> {
        0..self.values.len()
    }

    pub(super) fn value(&self, block: usize, lit: Lit) -> Word {
        read(&self.values[block], lit)
    }

    /// Whether a gate is a tie, or an inverter after one.
    pub(super) fn is_constant(&self, node: usize) -> bool {
        let is_tie =
            |lit: Lit| self.graph.is_gate(lit) && self.graph.gates[lit.node()].pins.is_empty();
        self.graph.gates[node].pins.iter().all(|&pin| is_tie(pin))
    }

    /// The patterns on which inverting `node` changes an output.
    pub(super) fn observability(&mut self, block: usize, node: usize) -> Word {
        if self.is_output[node] {
            return Word::ONES;
        }
        let mut seen = Word::ZERO;
        for (changed, old) in self.propagate(block, node, !self.values[block][node]) {
            let new = std::mem::replace(&mut self.values[block][changed], old);
            if self.is_output[changed] {
                seen |= new ^ old;
            }
        }
        seen
    }

    /// Gives `node` a value, and returns every node that changes with its old one.
    fn propagate(&mut self, block: usize, node: usize, value: Word) -> Vec<(usize, Word)> {
        let values = &mut self.values[block];
        let (mut changes, mut queue) = (Vec::new(), BinaryHeap::new());
        let (mut node, mut value) = (node, value);
        loop {
            if values[node] != value {
                changes.push((node, std::mem::replace(&mut values[node], value)));
                queue.extend(self.readers[node].iter().copied().map(Reverse));
            }
            match std::iter::from_fn(|| queue.pop()).find(|&Reverse(next)| next != node) {
                Some(Reverse(next)) => node = next,
                None => return changes,
            }
            value = evaluate(&self.graph.gates[node], values);
        }
    }

    /// Connects a pin, or a new last one, to an earlier node.
    pub(super) fn connect(&mut self, node: usize, pin: usize, lit: Lit) {
        let pins = &mut self.graph.gates[node].pins;
        pins.resize(pins.len().max(pin + 1), lit);
        pins[pin] = lit;
        self.readers[lit.node()].push(node);
        for block in self.blocks() {
            let value = evaluate(&self.graph.gates[node], &self.values[block]);
            self.propagate(block, node, value);
        }
    }

    /// Moves the readers of `node` to `lit`, which is an input or an earlier node.
    pub(super) fn replace(&mut self, node: usize, lit: Lit) {
        for reader in self.readers[node].clone() {
            for pin in 0..self.graph.gates[reader].pins.len() {
                let old = self.graph.gates[reader].pins[pin];
                if old.node() == node {
                    self.connect(reader, pin, lit.inverted_if(old.is_inverted()));
                }
            }
        }
        self.readers[node].clear();
        for output in self
            .graph
            .outputs
            .iter_mut()
            .filter(|old| old.node() == node)
        {
            *output = lit.inverted_if(output.is_inverted());
            (self.is_output[node], self.is_output[lit.node()]) = (false, true);
        }
    }
}
