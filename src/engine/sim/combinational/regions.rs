//! The ways from faults to the stems of their fanout-free regions, compiled to run without a branch.
//!
//! Requests find those ways by themselves, a gate at a time. Once only hard faults are left, that
//! is most of the work, and the same in every block. Here it is one sweep back over the gates that
//! lie between a fault and its stem.

use altsim_circuit::word::Word;

use super::good::Good;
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
pub(super) struct Regions {
    /// By node: its slot, and its stem. A node that is not compiled has slot 0, and is its own stem.
    exits: Vec<(u32, u32)>,
    /// Those of slot 1 on, each after its reader's.
    links: Vec<Link>,
    /// By slot: the lanes in which a flip reaches the stem.
    open: Vec<Word>,
    /// How many faults they were compiled for. For others they are only slower.
    faults: usize,
}

/// The one reader of `node`, and what lets a flip through it, if that takes no more than an AND.
fn only_way(logic: &Logic, node: usize) -> Option<(usize, [Lit; 3])> {
    let ([reader], false) = (&logic.readers[node], logic.nodes[node].is_shown) else {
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

impl Regions {
    /// Compiles the ways from `nodes`, one for each fault, unless it has for about as many.
    pub(super) fn fit(&mut self, logic: &Logic, nodes: impl ExactSizeIterator<Item = u32>) {
        let (count, mut faults) = (logic.nodes.len(), nodes.len());
        if faults * logic.tuning.nodes_per_fault < count {
            faults = 0;
        }
        if !self.exits.is_empty() && (self.faults * 3 / 4..=self.faults).contains(&faults) {
            return;
        }
        self.faults = faults;
        let mut is_needed = vec![false; count];
        (nodes.take(faults)).for_each(|node| is_needed[node as usize] = true);
        let mut ways = Vec::new();
        for node in 0..count {
            if is_needed[node]
                && let Some((reader, sides)) = only_way(logic, node)
            {
                is_needed[reader] = true;
                ways.push((node as u32, reader as u32, sides));
            }
        }
        self.exits.clear();
        self.exits.extend((0..count as u32).map(|node| (0, node)));
        self.links.clear();
        for (node, reader, sides) in ways.into_iter().rev() {
            let (next, stem) = self.exits[reader as usize];
            self.links.push(Link { next, sides });
            self.exits[node as usize] = (self.links.len() as u32, stem);
        }
        self.open.resize(1 + self.links.len(), Word::ONES);
    }

    /// Call this whenever the good circuit has new values. None may be X.
    #[inline(always)]
    pub(super) fn trace(&mut self, good: &Good) {
        let (good, open) = (good.view(), &mut self.open[..]);
        for (link, slot) in self.links.iter().zip(1..) {
            let [a, b, c] = link.sides;
            open[slot] = open[link.next as usize] & good.word(a) & good.word(b) & good.word(c);
        }
    }

    /// A node that every change of `node` runs through, and the lanes in which one gets there.
    #[inline(always)]
    pub(super) fn exit(&self, node: u32) -> (usize, Word) {
        let (slot, stem) = self.exits[node as usize];
        (stem as usize, self.open[slot as usize])
    }
}
