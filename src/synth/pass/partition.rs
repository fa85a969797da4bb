//! Trees from truth tables: Feizi's algorithm from the minterms up (section 3.3), and the reduced
//! form by partitioning the map from the top down (section 2.4.1).

use altsim_circuit::value::Value;
use foldhash::HashMap;

use super::Leaf;
use super::forest::{Forest, Tree};

/// Cells are bytes, which hash many times faster than values.
const FREE: u8 = 2;

/// A truth table over some inputs, the first most significant.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct KarnaughMap {
    inputs: Vec<usize>,
    cells: Vec<u8>,
}

impl KarnaughMap {
    /// `table`, with its inputs put in `order`.
    pub(super) fn new(table: &[Value], order: &[usize]) -> Self {
        let minterms = |inputs: &[usize]| {
            inputs.iter().fold(vec![0], |minterms: Vec<usize>, input| {
                let weight = 1 << (order.len() - 1 - input);
                (minterms.iter().flat_map(|&low| [low, low | weight])).collect()
            })
        };
        let (upper, lower) = order.split_at(order.len() / 2);
        let lower = minterms(lower);
        let mut cells = Vec::with_capacity(table.len());
        for upper in minterms(upper) {
            let cell = |lower: &usize| table[upper | lower].known().map_or(FREE, u8::from);
            cells.extend(lower.iter().map(cell));
        }
        Self {
            inputs: order.to_vec(),
            cells,
        }
    }

    /// The constant or literal that fits every cell.
    fn leaf(&self) -> Option<Leaf> {
        let all = self.cells.len() - 1;
        // By value: whether that constant fits, and a bit for each input whose literal does.
        let (mut constants, mut literals) = ([true; 2], [all; 2]);
        for (minterm, &cell) in self.cells.iter().enumerate() {
            if cell != FREE {
                let value = usize::from(cell);
                constants[1 - value] = false;
                literals[value] &= minterm;
                literals[1 - value] &= !minterm;
                if constants == [false; 2] && literals == [0; 2] {
                    return None;
                }
            }
        }
        Some(match constants {
            [true, _] | [_, true] => Leaf::Constant(!constants[0]),
            _ => {
                let value = literals[1] != 0;
                let bit = literals[usize::from(value)].trailing_zeros() as usize;
                Leaf::Literal(self.inputs[self.inputs.len() - 1 - bit], value)
            }
        })
    }

    /// Where the input at `position` is 0, and 1.
    fn halves(&self, position: usize) -> [Self; 2] {
        let mut inputs = self.inputs.clone();
        inputs.remove(position);
        let run = 1 << (inputs.len() - position);
        [0, 1].map(|side| {
            let mut cells = Vec::with_capacity(self.cells.len() / 2);
            let runs = self.cells.chunks(run).skip(side).step_by(2);
            runs.for_each(|run| cells.extend_from_slice(run));
            Self {
                inputs: inputs.clone(),
                cells,
            }
        })
    }

    /// A map that serves for both, if they differ only at don't-cares.
    fn merged(&self, other: &Self) -> Option<Self> {
        let pairs = self.cells.iter().zip(&other.cells);
        pairs.clone().all(|(a, b)| a ^ b != 1).then(|| Self {
            inputs: self.inputs.clone(),
            cells: pairs.map(|(&a, &b)| a.min(b)).collect(),
        })
    }

    /// The paper's tree, with don't-cares as 0, and the comparisons that it took.
    pub(super) fn as_printed(&self, forest: &mut Forest) -> (Tree, usize) {
        let constant = |&cell: &u8| Tree::Leaf(Leaf::Constant(cell == 1));
        let mut list: Vec<Tree> = self.cells.iter().map(constant).collect();
        let mut comparisons = 0;
        for &input in self.inputs.iter().rev() {
            // The paper halts after a round in which nothing combined.
            if list.iter().any(|tree| matches!(tree, Tree::Leaf(_))) {
                comparisons += list.len() / 2;
            }
            let combine = |pair: &[Tree]| match *pair {
                [Tree::Leaf(low), Tree::Leaf(high)] if low == high => pair[0],
                [
                    Tree::Leaf(Leaf::Constant(_)),
                    Tree::Leaf(Leaf::Constant(high)),
                ] => Tree::Leaf(Leaf::Literal(input, high)),
                _ => forest.node(input, [pair[0], pair[1]]),
            };
            list = list.chunks(2).map(combine).collect();
        }
        (list[0], comparisons)
    }
}

/// Makes trees in which no node passes the same function on both arms.
#[derive(Default)]
pub(super) struct Partitioner {
    forest: Forest,
    /// A map of at most this many inputs is split on whichever gives the smallest tree. Larger
    /// ones are split on their first.
    choice_width: usize,
    known: HashMap<KarnaughMap, Tree>,
    /// How many cells it has handled.
    work: usize,
}

impl Partitioner {
    /// The trees of all `tables`, and the work that they took.
    pub(super) fn run(
        tables: &[Vec<Value>],
        order: &[usize],
        choice_width: usize,
    ) -> (Forest, usize) {
        /// Bounds the memory that `known` takes.
        const FORGET_AFTER: usize = 1 << 27;
        let mut own = Self {
            choice_width,
            ..Self::default()
        };
        let mut remembered_from = 0;
        for table in tables {
            if own.work - remembered_from > FORGET_AFTER {
                own.known.clear();
                remembered_from = own.work;
            }
            let root = own.tree(KarnaughMap::new(table, order));
            own.forest.roots.push(root);
        }
        (own.forest, own.work)
    }

    fn tree(&mut self, map: KarnaughMap) -> Tree {
        /// What allocating and looking up a map costs, in cells.
        const OVERHEAD: usize = 128;
        self.work += map.cells.len() + OVERHEAD;
        if let Some(leaf) = map.leaf() {
            return Tree::Leaf(leaf);
        }
        if let Some(&tree) = self.known.get(&map) {
            return tree;
        }
        let width = map.inputs.len();
        let mut best: Option<Tree> = None;
        for position in 0..if width <= self.choice_width { width } else { 1 } {
            let [low, high] = map.halves(position);
            let is_unused = low == high;
            let tree = match low.merged(&high) {
                Some(both) => self.tree(both),
                None => {
                    let arms = [self.tree(low), self.tree(high)];
                    self.forest.node(map.inputs[position], arms)
                }
            };
            if best.is_none_or(|best| self.forest.size(tree) < self.forest.size(best)) {
                best = Some(tree);
            }
            if is_unused {
                break;
            }
        }
        let best = best.expect("a map without inputs is a constant");
        self.known.insert(map, best);
        best
    }
}
