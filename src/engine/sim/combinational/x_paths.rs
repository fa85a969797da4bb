//! The lanes in which an X at a node surely reaches an output.
//!
//! More Xs never make a value known. So an X surely reaches an output along any single path that
//! would let it through alone, and one sweep back finds all such paths. Unlike flips, Xs never
//! cancel: without this, each in a long network of XORs would have to be propagated to its end.

use altsim_circuit::word::Word;

use super::cone::ActiveCone;
use super::good::GoodMachine;

#[derive(Clone, Default)]
pub(super) struct SureXPaths {
    /// By node of the active cone: lanes in which an X there reaches an output.
    lanes: Vec<Word>,
    is_found: bool,
}

impl SureXPaths {
    /// Call this whenever there is a new active cone.
    pub(super) fn forget(&mut self) {
        self.is_found = false;
    }

    #[inline(always)]
    pub(super) fn is_found(&self) -> bool {
        self.is_found
    }

    /// Only once [found](Self::find), and for a node of the active cone.
    #[inline(always)]
    pub(super) fn at(&self, node: usize) -> Word {
        self.lanes[node]
    }

    #[inline(always)]
    pub(super) fn find(&mut self, good: &mut GoodMachine, cone: &ActiveCone) {
        let logic = good.logic;
        self.lanes.resize(logic.nodes.len(), Word::ZERO);
        for node in cone.nodes().iter().rev().map(|&node| node as usize) {
            let turned_x = cone.lanes[node] & !good.unknown[node];
            let mut sure = Word::splat(logic.nodes[node].feeds_output);
            // Make this node X for a moment, and see which of its readers follow.
            good.unknown[node] ^= turned_x;
            for reader in logic.readers[node].iter().map(|&reader| reader as usize) {
                let gate = &logic.nodes[reader];
                let output = gate.ternary(
                    #[inline(always)]
                    |slot| good.signal(gate.slots[slot]),
                );
                sure |= output.unknown & cone.lanes[reader] & self.lanes[reader];
            }
            good.unknown[node] ^= turned_x;
            self.lanes[node] = sure & turned_x;
        }
        self.is_found = true;
    }
}
