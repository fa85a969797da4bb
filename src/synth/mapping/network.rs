//! Combinational logic in a library's cells.

use altsim_circuit::word::Word;

use super::forms::{CellForm, INNER};
use super::library::Library;
use crate::truth_table::{MOST_PINS, PINS};

/// A cell, and the node on each of its pins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Gate {
    cell: u32,
    count: u32,
    pins: [u32; MOST_PINS],
}

impl Gate {
    pub(super) fn new(cell: usize, pins: impl IntoIterator<Item = usize>) -> Self {
        let mut gate = Self {
            cell: cell as u32,
            ..Self::default()
        };
        for pin in pins {
            gate.pins[gate.count as usize] = pin as u32;
            gate.count += 1;
        }
        gate
    }

    pub(super) fn cell(&self) -> usize {
        self.cell as usize
    }

    pub(super) fn pin(&self, at: usize) -> usize {
        self.pins[at] as usize
    }

    pub(super) fn pins(self) -> impl Iterator<Item = usize> + Clone {
        (0..self.count as usize).map(move |at| self.pin(at))
    }

    /// The same cell on other nodes.
    pub(super) fn moved(self, to: impl FnMut(usize) -> usize) -> Self {
        Self::new(self.cell(), self.pins().map(to))
    }
}

/// The inputs are its first nodes, and the gates follow in evaluation order.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub(crate) inputs: usize,
    pub(super) gates: Vec<Gate>,
    pub(crate) outputs: Vec<usize>,
}

impl Network {
    pub(crate) fn new(inputs: usize) -> Self {
        Self {
            inputs,
            gates: Vec::new(),
            outputs: Vec::new(),
        }
    }

    /// How many nodes it has.
    pub(crate) fn len(&self) -> usize {
        self.inputs + self.gates.len()
    }

    pub(super) fn push(&mut self, gate: Gate) -> usize {
        self.gates.push(gate);
        self.len() - 1
    }

    pub(super) fn push_form(&mut self, form: &CellForm, leaves: &[usize]) -> usize {
        let inner = (form.inner).map(|inner| self.push(inner.moved(|leaf| leaves[leaf])));
        let node = |leaf| inner.filter(|_| leaf == INNER);
        let root = (form.root).moved(|leaf| node(leaf).unwrap_or_else(|| leaves[leaf]));
        self.push(root)
    }

    /// A new node that repeats `node`, or its complement.
    pub(crate) fn push_buffer(&mut self, node: usize, inverts: bool, library: &Library) -> usize {
        let ones = if inverts { !PINS[0] } else { PINS[0] };
        let mut forms = library.forms.fitting(1, [!ones, ones], f64::INFINITY);
        self.push_form(forms.next().expect("there is an inverter"), &[node])
    }

    /// By node, whether one of `roots` depends on it.
    pub(crate) fn cone(&self, roots: &[usize]) -> Vec<bool> {
        let mut is_needed = vec![false; self.len()];
        roots.iter().for_each(|&root| is_needed[root] = true);
        for (at, gate) in self.gates.iter().enumerate().rev() {
            if is_needed[self.inputs + at] {
                gate.pins().for_each(|pin| is_needed[pin] = true);
            }
        }
        is_needed
    }

    /// Adds a copy of the logic behind some nodes of `other`, and returns what those became.
    pub(crate) fn append(&mut self, other: &Self, inputs: &[usize], roots: &[usize]) -> Vec<usize> {
        let (is_needed, mut nodes) = (other.cone(roots), inputs[..other.inputs].to_vec());
        for (gate, &is_needed) in other.gates.iter().zip(&is_needed[other.inputs..]) {
            let copy = is_needed.then(|| self.push(gate.moved(|pin| nodes[pin])));
            nodes.push(copy.unwrap_or(0));
        }
        roots.iter().map(|&root| nodes[root]).collect()
    }

    /// Adds all of `other` on the first inputs, and returns its outputs.
    pub(crate) fn append_whole(&mut self, other: &Self) -> Vec<usize> {
        self.append(other, &Vec::from_iter(0..other.inputs), &other.outputs)
    }

    /// Gives each output a gate that drives no other. A port is a net's name, and a checker must
    /// see each line that leaves.
    pub(crate) fn separate_outputs(&mut self, library: &Library) {
        let mut is_taken = Vec::from_iter((0..self.len()).map(|node| node < self.inputs));
        for at in 0..self.outputs.len() {
            let node = self.outputs[at];
            if std::mem::replace(&mut is_taken[node], true) {
                let gate = node.checked_sub(self.inputs).map(|at| self.gates[at]);
                self.outputs[at] = match gate.filter(|gate| gate.pins().count() < 2) {
                    Some(small) => self.push(small),
                    None => self.push_buffer(node, false, library),
                };
            }
        }
    }

    /// The area of the gates among the nodes that are `chosen`.
    pub(crate) fn area_of(&self, library: &Library, chosen: impl Fn(usize) -> bool) -> f64 {
        let gates = self.gates.iter().zip(self.inputs..);
        let areas = gates.filter(|&(_, node)| chosen(node));
        areas.fold(0.0, |sum, (gate, _)| sum + library.cells[gate.cell()].area)
    }

    pub(crate) fn area(&self, library: &Library) -> f64 {
        self.area_of(library, |_| true)
    }

    /// The most gates on a path.
    pub(crate) fn depth(&self) -> usize {
        let mut levels = vec![0; self.inputs];
        for gate in &self.gates {
            levels.push(gate.pins().map(|pin| levels[pin] + 1).max().unwrap_or(0));
        }
        levels.into_iter().max().unwrap_or(0)
    }

    /// Each node's value, given each input's.
    pub(crate) fn simulate(&self, library: &Library, mut values: Vec<Word>) -> Vec<Word> {
        for gate in &self.gates {
            let function = &library.cells[gate.cell()].function;
            values.push(function.evaluate(Word::ONES, |pin| values[gate.pin(pin)]));
        }
        values
    }
}
