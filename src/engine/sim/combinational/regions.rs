//! The paths from faults to the stems of their fanout-free regions, compiled to run without a
//! branch.
//!
//! Requests would find those paths by themselves, a gate at a time. Once only hard faults are live,
//! that is most of the work, and the same in every block. Here it is one sweep back over the gates
//! that lie between a fault and its stem (critical path tracing).

use altsim_circuit::word::Word;

use super::good::GoodMachine;
use crate::logic::{Lit, Logic, Op};

/// A node with one reader.
#[derive(Clone, Copy)]
struct Link {
    /// The reader's slot.
    next: u32,
    /// A flip passes the reader where all of these are 1.
    sides: [Lit; 3],
}

#[derive(Clone, Default)]
pub(super) struct FanoutFreeRegions {
    /// By node: its slot, and its stem. A node that is not compiled has slot 0, and is its own stem.
    by_node: Vec<(u32, u32)>,
    /// Those of slot 1 on, each after its reader's.
    links: Vec<Link>,
    /// By slot: the lanes in which a flip reaches the stem.
    sensitized: Vec<Word>,
    /// How many faults the paths were compiled for. Any other fault is still traced rightly, by
    /// requests.
    faults: usize,
}

/// The one reader of `node`, and the side inputs that must be 1 for a flip to pass it. None unless
/// that reader is an AND or an XOR.
fn only_reader(logic: &Logic, node: usize) -> Option<(usize, [Lit; 3])> {
    let ([reader], false) = (&logic.readers[node], logic.nodes[node].feeds_output) else {
        return None;
    };
    let gate = &logic.nodes[*reader as usize];
    let sides = match gate.op {
        Op::Xor => [Lit::ONE; 3],
        Op::And => {
            let mut slots = gate.slots;
            slots.swap(gate.pins().iter().position(|lit| lit.node() == node)?, 3);
            [slots[0], slots[1], slots[2]]
        }
        _ => return None,
    };
    Some((*reader as usize, sides))
}

impl FanoutFreeRegions {
    /// Compiles the paths from `nodes`, one for each live fault. It does so again only once a
    /// quarter of them are dropped.
    pub(super) fn fit(&mut self, logic: &Logic, nodes: impl ExactSizeIterator<Item = u32>) {
        let (count, mut faults) = (logic.nodes.len(), nodes.len());
        if faults * logic.tuning.nodes_per_fault < count {
            faults = 0;
        }
        if !self.by_node.is_empty() && (self.faults * 3 / 4..=self.faults).contains(&faults) {
            return;
        }
        self.faults = faults;
        let mut is_needed = vec![false; count];
        (nodes.take(faults)).for_each(|node| is_needed[node as usize] = true);
        let mut paths = Vec::new();
        for node in 0..count {
            if is_needed[node]
                && let Some((reader, sides)) = only_reader(logic, node)
            {
                is_needed[reader] = true;
                paths.push((node as u32, reader as u32, sides));
            }
        }
        self.by_node.clear();
        self.by_node.extend((0..count as u32).map(|node| (0, node)));
        self.links.clear();
        for (node, reader, sides) in paths.into_iter().rev() {
            let (next, stem) = self.by_node[reader as usize];
            self.links.push(Link { next, sides });
            self.by_node[node as usize] = (self.links.len() as u32, stem);
        }
        self.sensitized.resize(1 + self.links.len(), Word::ONES);
    }

    /// Call this whenever the good machine has new values. None may be X.
    #[inline(always)]
    pub(super) fn trace(&mut self, good: &GoodMachine) {
        let (good, sensitized) = (good.view(), &mut self.sensitized[..]);
        for (link, slot) in self.links.iter().zip(1..) {
            let [a, b, c] = link.sides;
            sensitized[slot] =
                sensitized[link.next as usize] & good.word(a) & good.word(b) & good.word(c);
        }
    }

    /// The stem of `node`'s region, and the lanes in which the path to it is sensitized.
    #[inline(always)]
    pub(super) fn stem_of(&self, node: u32) -> (usize, Word) {
        let (slot, stem) = self.by_node[node as usize];
        (stem as usize, self.sensitized[slot as usize])
    }
}
