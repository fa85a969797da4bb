//! A network that is being rewired, with each node's value on a set of patterns.

use altsim_circuit::word::Word;

use super::forms::{CellForm, INNER};
use super::library::Library;
use super::network::{Gate, Network};
use super::patterns::Patterns;

/// What [`Editor::undo`] needs of the last [`Editor::rewire`].
#[derive(Default)]
pub(super) struct Rewiring {
    pub(super) node: usize,
    pub(super) old: Gate,
    pub(super) inner: Option<usize>,
    /// The gates that nothing reads any more. They keep their pins until the change is kept.
    pub(super) removed: Vec<usize>,
    /// The nodes whose values changed, and those values before.
    pub(super) revalued: Vec<usize>,
    old_values: Vec<Word>,
}

/// A node keeps its number, so the gates are in no order.
pub(super) struct Editor<'a> {
    pub(super) library: &'a Library,
    pub(super) patterns: Patterns,
    pub(super) inputs: usize,
    /// By node.
    pub(super) gates: Vec<Gate>,
    pub(super) is_live: Vec<bool>,
    /// By node: the gates that read it, once for each pin.
    pub(super) readers: Vec<Vec<usize>>,
    /// By node: the output that it drives.
    pub(super) output_of: Vec<Option<usize>>,
    pub(super) outputs: Vec<usize>,
    pub(super) area: f64,
    pub(super) change: Rewiring,
    /// About how many words have been evaluated. Searches end by this, so that results repeat.
    pub(super) work: u64,
    /// By node, then by block.
    values: Vec<Word>,
    /// The same after the last [`flip`](Self::flip), for the nodes of the cone.
    flipped: Vec<Word>,
    /// The last node [traced](Self::trace) and all that it reaches, in evaluation order.
    pub(super) cone: Vec<usize>,
    /// By node: the number of the last cone that it was in.
    stamps: Vec<u64>,
    stamp: u64,
    unused: Vec<usize>,
    stack: Vec<(usize, usize)>,
}

impl<'a> Editor<'a> {
    /// The outputs of `network` are [separate](Network::separate_outputs).
    pub(super) fn new(network: &Network, library: &'a Library, patterns: Patterns) -> Self {
        let mut editor = Self {
            library,
            patterns,
            inputs: network.inputs,
            gates: Vec::new(),
            is_live: Vec::new(),
            readers: Vec::new(),
            output_of: Vec::new(),
            outputs: network.outputs.clone(),
            area: 0.0,
            change: Rewiring::default(),
            work: 0,
            values: Vec::new(),
            flipped: Vec::new(),
            cone: Vec::new(),
            stamps: Vec::new(),
            stamp: 0,
            unused: Vec::new(),
            stack: Vec::new(),
        };
        for (node, is_needed) in network.cone(&network.outputs).into_iter().enumerate() {
            editor.grow();
            match node.checked_sub(network.inputs) {
                None => editor.is_live[node] = true,
                Some(at) if is_needed => editor.attach(node, network.gates[at]),
                Some(_) => editor.unused.push(node),
            }
        }
        (network.outputs.iter().zip(0..)).for_each(|(&at, port)| editor.output_of[at] = Some(port));
        (0..editor.blocks()).for_each(|block| editor.load(block));
        editor
    }

    fn grow(&mut self) -> usize {
        self.gates.push(Gate::default());
        self.is_live.push(false);
        self.readers.push(Vec::new());
        self.output_of.push(None);
        self.stamps.push(0);
        let words = self.gates.len() * self.blocks();
        self.values.resize(words, Word::ZERO);
        self.flipped.resize(words, Word::ZERO);
        self.gates.len() - 1
    }

    pub(super) fn blocks(&self) -> usize {
        self.patterns.blocks.len()
    }

    pub(super) fn is_gate(&self, node: usize) -> bool {
        node >= self.inputs && self.is_live[node]
    }

    pub(super) fn area_of(&self, node: usize) -> f64 {
        self.library.cells[self.gates[node].cell()].area
    }

    /// How many pins and outputs read it.
    pub(super) fn loads(&self, node: usize) -> usize {
        self.readers[node].len() + usize::from(self.output_of[node].is_some())
    }

    #[inline(always)]
    pub(super) fn value(&self, node: usize, block: usize) -> &Word {
        &self.values[node * self.blocks() + block]
    }

    /// Where the last [`flip`](Self::flip) changed a node of its cone.
    #[inline(always)]
    pub(super) fn difference(&self, node: usize, block: usize) -> Word {
        let at = node * self.blocks() + block;
        self.values[at] ^ self.flipped[at]
    }

    fn evaluate(&self, node: usize, block: usize) -> Word {
        let gate = &self.gates[node];
        let function = &self.library.cells[gate.cell()].function;
        function.evaluate(Word::ONES, |pin| *self.value(gate.pin(pin), block))
    }

    /// Simulates a block of the patterns anew.
    pub(super) fn load(&mut self, block: usize) {
        let blocks = self.blocks();
        for (input, &word) in self.patterns.blocks[block].iter().enumerate() {
            self.values[input * blocks + block] = word;
        }
        for node in self.order() {
            self.values[node * blocks + block] = self.evaluate(node, block);
        }
        self.work += 4 * self.gates.len() as u64;
    }

    /// The gates in evaluation order.
    fn order(&self) -> Vec<usize> {
        let mut is_seen = Vec::from_iter((0..self.gates.len()).map(|node| node < self.inputs));
        let (mut order, mut stack) = (Vec::new(), self.outputs.clone());
        stack.reverse();
        while let Some(&node) = stack.last() {
            match self.gates[node].pins().find(|&pin| !is_seen[pin]) {
                Some(pin) => stack.push(pin),
                None => {
                    order.extend((!std::mem::replace(&mut is_seen[node], true)).then_some(node));
                    stack.pop();
                }
            }
        }
        order
    }

    pub(super) fn network(&self) -> Network {
        let mut network = Network::new(self.inputs);
        let mut nodes = Vec::from_iter(0..self.gates.len());
        for node in self.order() {
            nodes[node] = network.push(self.gates[node].moved(|pin| nodes[pin]));
        }
        network.outputs = self.outputs.iter().map(|&node| nodes[node]).collect();
        network
    }

    /// Finds the [`cone`](Self::cone) of `node`.
    pub(super) fn trace(&mut self, node: usize) {
        self.stamp += 1;
        self.stamps[node] = self.stamp;
        self.cone.clear();
        self.stack.push((node, 0));
        while let Some((node, next)) = self.stack.pop() {
            let Some(&reader) = self.readers[node].get(next) else {
                self.cone.push(node);
                continue;
            };
            self.stack.push((node, next + 1));
            if std::mem::replace(&mut self.stamps[reader], self.stamp) != self.stamp {
                self.stack.push((reader, 0));
            }
        }
        self.cone.reverse();
        self.work += 2 * self.cone.len() as u64;
    }

    pub(super) fn is_in_cone(&self, node: usize) -> bool {
        self.stamps[node] == self.stamp
    }

    /// The nodes of the cone that drive outputs, each after its output's number.
    pub(super) fn outputs_in_cone(&self) -> impl Iterator<Item = (usize, usize)> {
        (self.cone.iter()).filter_map(|&node| Some((self.output_of[node]?, node)))
    }

    /// Simulates the cone with its first node inverted.
    pub(super) fn flip(&mut self) {
        let (blocks, first) = (self.blocks(), self.cone[0] * self.blocks());
        (first..first + blocks).for_each(|at| self.flipped[at] = !self.values[at]);
        for &node in &self.cone[1..] {
            let gate = &self.gates[node];
            let function = &self.library.cells[gate.cell()].function;
            for block in 0..blocks {
                self.flipped[node * blocks + block] = function.evaluate(Word::ONES, |pin| {
                    let pin = gate.pin(pin);
                    match self.stamps[pin] == self.stamp {
                        true => self.flipped[pin * blocks + block],
                        false => self.values[pin * blocks + block],
                    }
                });
            }
        }
        self.work += (2 * blocks * self.cone.len()) as u64;
    }

    fn attach(&mut self, node: usize, gate: Gate) {
        gate.pins().for_each(|pin| self.readers[pin].push(node));
        (self.gates[node], self.is_live[node]) = (gate, true);
        self.area += self.area_of(node);
    }

    fn detach(&mut self, node: usize) {
        for pin in self.gates[node].pins() {
            let at = self.readers[pin].iter().position(|&reader| reader == node);
            self.readers[pin].swap_remove(at.expect("a gate reads its pins"));
        }
        self.is_live[node] = false;
        self.area -= self.area_of(node);
    }

    /// Makes `node`, whose cone was traced last, a `form` on the `leaves`, which lie outside that
    /// cone. [`keep`](Self::keep) or [`undo`](Self::undo) must follow.
    pub(super) fn rewire(&mut self, node: usize, form: &CellForm, leaves: &[usize]) {
        let (mut change, blocks) = (std::mem::take(&mut self.change), self.blocks());
        (change.node, change.old) = (node, self.gates[node]);
        change.inner = form.inner.map(|gate| {
            let inner = self.unused.pop().unwrap_or_else(|| self.grow());
            self.attach(inner, gate.moved(|leaf| leaves[leaf]));
            (0..blocks).for_each(|at| self.values[inner * blocks + at] = self.evaluate(inner, at));
            inner
        });
        let inner = |leaf| change.inner.filter(|_| leaf == INNER);
        let root = (form.root).moved(|leaf| inner(leaf).unwrap_or_else(|| leaves[leaf]));
        self.detach(node);
        self.attach(node, root);

        change.removed.clear();
        let mut unread = Vec::from_iter(change.old.pins());
        while let Some(pin) = unread.pop() {
            if self.is_gate(pin) && self.loads(pin) == 0 {
                self.detach(pin);
                change.removed.push(pin);
                unread.extend(self.gates[pin].pins());
            }
        }

        change.revalued.clear();
        change.old_values.clear();
        for at in 0..self.cone.len() {
            let (next, kept) = (self.cone[at], change.old_values.len());
            if at > 0 && !(self.gates[next].pins()).any(|pin| change.revalued.contains(&pin)) {
                continue;
            }
            let words = next * blocks..(next + 1) * blocks;
            (change.old_values).extend_from_slice(&self.values[words.clone()]);
            (0..blocks).for_each(|at| self.values[words.start + at] = self.evaluate(next, at));
            match self.values[words] == change.old_values[kept..] {
                true => change.old_values.truncate(kept),
                false => change.revalued.push(next),
            }
            self.work += 3 * blocks as u64;
        }
        self.change = change;
        self.work += 20;
    }

    pub(super) fn undo(&mut self) {
        let (change, blocks) = (std::mem::take(&mut self.change), self.blocks());
        for (&node, old) in change.revalued.iter().zip(change.old_values.chunks(blocks)) {
            self.values[node * blocks..][..blocks].copy_from_slice(old);
        }
        (change.removed.iter()).for_each(|&node| self.attach(node, self.gates[node]));
        self.detach(change.node);
        self.attach(change.node, change.old);
        if let Some(inner) = change.inner {
            self.detach(inner);
            self.unused.push(inner);
        }
        self.change = change;
    }

    /// If the node has become a wire, its readers and its output move to the wire's source.
    pub(super) fn keep(&mut self) {
        self.unused.extend(&self.change.removed);
        let (node, gate) = (self.change.node, self.gates[self.change.node]);
        if gate.cell() != Library::WIRE {
            return;
        }
        let source = gate.pin(0);
        while let Some(&reader) = self.readers[node].last() {
            let moved = self.gates[reader].moved(|pin| if pin == node { source } else { pin });
            self.detach(reader);
            self.attach(reader, moved);
        }
        if let Some(output) = self.output_of[node].take() {
            (self.outputs[output], self.output_of[source]) = (source, Some(output));
        }
        self.detach(node);
        self.unused.push(node);
    }
}
