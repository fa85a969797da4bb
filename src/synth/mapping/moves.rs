//! Resubstitution: other nets from which a gate can be computed wherever its value matters.

use altsim_circuit::word::{LANES, Word};
use fastrand::Rng;

use super::editor::Editor;
use super::forms::{CellForm, FEW_LEAVES};
use super::library::Library;
use super::network::Gate;
use crate::truth_table::{MOST_PINS, PINS, Table, cofactors, repeated, tabulated};

/// Of a larger network, only this many nodes are tried as a new leaf.
const MOST_DIVISORS: usize = 1_500;
/// A search for one more leaf ends after this many have failed the full test.
const MOST_MISSES: usize = 5;

/// Two patterns that the leaves do not tell apart, though the gate must.
type Conflict = [usize; 2];

/// Nets, and the values of those at which the gate must be 0, and 1.
pub(super) struct Support {
    pub(super) leaves: Vec<usize>,
    pub(super) wanted: [Table; 2],
}

impl Support {
    /// Drops a leaf unless it is needed.
    fn drop_leaf(&mut self, at: usize) {
        let [zeros, ones] = self.wanted.map(|rows| {
            let [low, high] = cofactors(rows, at);
            low | high
        });
        if zeros & ones == 0 {
            self.leaves.remove(at);
            let old_row = |row: usize| row >> at << (at + 1) | row & ((1 << at) - 1);
            let count = self.leaves.len();
            self.wanted = [zeros, ones].map(|it| tabulated(count, |at| it >> old_row(at) & 1 == 1));
        }
    }

    pub(super) fn drop_leaves(&mut self, random: &mut Rng) {
        let mut order = self.leaves.clone();
        random.shuffle(&mut order);
        for leaf in order {
            let at = self.leaves.iter().position(|&own| own == leaf);
            self.drop_leaf(at.expect("each is tried once"));
        }
    }
}

/// The gate that is being rewired.
#[derive(Default)]
pub(super) struct RewiredGate {
    pub(super) node: usize,
    /// By block: the patterns on which its value reaches an output that matters.
    care: Vec<Word>,
    conflicts: Vec<Conflict>,
    minterms: Vec<Word>,
}

impl RewiredGate {
    /// Turns to `node`: traces its cone, and finds the patterns on which its value matters.
    pub(super) fn aim(&mut self, editor: &mut Editor, node: usize) {
        self.node = node;
        editor.trace(node);
        let is_plain = editor.patterns.cares.is_empty();
        let is_seen = is_plain && editor.output_of[node].is_some();
        self.care.clear();
        self.care.resize(editor.blocks(), Word::splat(is_seen));
        if is_seen {
            return;
        }
        editor.flip();
        for (output, at) in editor.outputs_in_cone() {
            for (block, care) in self.care.iter_mut().enumerate() {
                *care |= match is_plain {
                    true => editor.difference(at, block),
                    false => editor.difference(at, block) & editor.patterns.cares[output][block],
                };
            }
        }
    }

    /// None if the leaves do not decide the gate. Some conflicts are then noted.
    pub(super) fn support(&mut self, editor: &mut Editor, leaves: &[usize]) -> Option<Support> {
        let (mut wanted, mut examples) = ([0; 2], [[0; 1 << MOST_PINS]; 2]);
        self.minterms.resize(1 << MOST_PINS, Word::ZERO);
        for (block, &care) in self.care.iter().enumerate().filter(|(_, care)| care.any()) {
            editor.work += 2 + (1 << leaves.len()) / 2;
            self.minterms[0] = care;
            for (at, &leaf) in leaves.iter().enumerate() {
                let (value, (low, high)) = (
                    *editor.value(leaf, block),
                    self.minterms.split_at_mut(1 << at),
                );
                for (low, high) in low.iter_mut().zip(high) {
                    (*low, *high) = (*low & !value, *low & value);
                }
            }
            let value = *editor.value(self.node, block);
            for (row, &minterm) in self.minterms[..1 << leaves.len()].iter().enumerate() {
                for (level, lanes) in [minterm & !value, minterm & value].into_iter().enumerate() {
                    if wanted[level] >> row & 1 == 0 && lanes.any() {
                        wanted[level] |= 1u64 << row;
                        examples[level][row] = block * LANES + lanes.first().unwrap_or(0);
                    }
                }
            }
            let both = wanted[0] & wanted[1];
            if both != 0 {
                let rows = altsim_circuit::word::set_bits(both);
                (self.conflicts).extend(rows.map(|row| examples.each_ref().map(|all| all[row])));
                return None;
            }
        }
        Some(Support {
            leaves: leaves.to_vec(),
            wanted: wanted.map(|rows| repeated(rows, leaves.len())),
        })
    }

    /// The gate's pins, with some of them replaced by their own.
    fn cut(&self, editor: &Editor, random: &mut Rng) -> Vec<usize> {
        let mut leaves = Vec::with_capacity(2 * MOST_PINS);
        add_pins(&mut leaves, editor.gates[self.node]);
        for _ in 0..random.usize(..5) {
            let Some(at) = random.choice(0..leaves.len()) else {
                break;
            };
            let (leaf, count) = (leaves[at], leaves.len());
            // A gate that others read stays, so little is won by looking behind it.
            if editor.is_gate(leaf) && (editor.loads(leaf) == 1 || random.u8(..3) == 0) {
                add_pins(&mut leaves, editor.gates[leaf]);
                match leaves.len() <= MOST_PINS + 1 {
                    true => drop(leaves.swap_remove(at)),
                    false => leaves.truncate(count),
                }
            }
        }
        leaves
    }

    /// Nets near the gate's own that decide it, if this try finds some.
    pub(super) fn draw(&mut self, editor: &mut Editor, random: &mut Rng) -> Option<Support> {
        let mut leaves = self.cut(editor, random);
        random.shuffle(&mut leaves);
        let count = [0, 0, 1, 1, 1, 2, 2, 3][random.usize(..8)];
        let dropped = leaves.split_off(leaves.len().saturating_sub(count));
        self.conflicts.clear();
        editor.work += 10;
        if dropped.is_empty() && leaves.len() < FEW_LEAVES && random.u8(..4) == 0 {
            // With a net beside them, such as a complement, a smaller cell may do.
            let leaf = *random.choice(&leaves)?;
            let near = *random.choice(&editor.readers[leaf])?;
            leaves.extend((!editor.is_in_cone(near) && !leaves.contains(&near)).then_some(near));
            return self.support(editor, &leaves);
        }
        let mut support = self.support(editor, &leaves);
        if support.is_none() && dropped.len() > 1 && random.bool() {
            let helpful = self.divisor(editor, &dropped, random)?;
            leaves.push(helpful);
            self.conflicts.clear();
            support = self.support(editor, &leaves);
        }
        for _ in 0..MOST_MISSES {
            if support.is_some() {
                break;
            }
            let divisor = self.divisor(editor, &dropped, random)?;
            leaves.push(divisor);
            support = self.support(editor, &leaves);
            leaves.pop();
        }
        let mut support = support?;
        if support.leaves.len() > FEW_LEAVES || random.u8(..8) > 0 {
            support.drop_leaves(random);
        }
        Some(support)
    }

    /// From a random place on, the first net that settles every conflict noted so far.
    fn divisor(&self, editor: &mut Editor, dropped: &[usize], random: &mut Rng) -> Option<usize> {
        let count = editor.gates.len();
        let first = match count <= MOST_DIVISORS {
            true => random.usize(..count),
            false => self.node + count - random.usize(..MOST_DIVISORS),
        } % count;
        let bit = |node, pattern: usize| editor.value(node, pattern / LANES).get(pattern % LANES);
        let settles = |node: usize| {
            (self.conflicts.iter()).all(|&[zero, one]| bit(node, zero) != bit(node, one))
                && editor.is_live[node]
                && !editor.is_in_cone(node)
                && !dropped.contains(&node)
        };
        let mut nodes = (first..count).chain(0..first).take(MOST_DIVISORS);
        let found = nodes.position(settles);
        editor.work += found.unwrap_or(count.min(MOST_DIVISORS)) as u64;
        found.map(|steps| (first + steps) % count)
    }

    /// The area of the gate, and of those that only it needs and the leaves do not.
    pub(super) fn area_freed(&self, editor: &Editor, leaves: &[usize]) -> f64 {
        let (mut area, mut unread, mut open) = (0.0, Vec::new(), vec![self.node]);
        while let Some(node) = open.pop() {
            area += editor.area_of(node);
            for pin in editor.gates[node].pins() {
                if editor.is_gate(pin) && !leaves.contains(&pin) {
                    unread.push(pin);
                    let count = unread.iter().filter(|&&other| other == pin).count();
                    open.extend((count == editor.loads(pin)).then_some(pin));
                }
            }
        }
        area
    }

    /// No cell at all, if the gate may be its one leaf.
    pub(super) fn as_wire(&self, editor: &Editor, support: &Support) -> Option<CellForm> {
        let (&[leaf], [zeros, ones]) = (&support.leaves[..], support.wanted) else {
            return None;
        };
        let has_port = |node: usize| node < editor.inputs || editor.output_of[node].is_some();
        let is_equal = zeros & PINS[0] == 0 && ones & !PINS[0] == 0;
        (is_equal && !(has_port(leaf) && has_port(self.node))).then(|| CellForm {
            area: 0.0,
            root: Gate::new(Library::WIRE, [0]),
            inner: None,
        })
    }
}

pub(super) fn add_pins(leaves: &mut Vec<usize>, gate: Gate) {
    for pin in gate.pins() {
        leaves.extend((!leaves.contains(&pin)).then_some(pin));
    }
}
