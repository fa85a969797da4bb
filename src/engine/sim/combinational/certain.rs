//! A lower bound on where a blur shows.
//!
//! More Xs never make a value known. So a blur surely reaches an output along any single path that
//! would let it through alone, and one sweep back finds all such paths. Unlike flips, blurs never
//! cancel: without this, each in a long network of XORs would have to be followed to its end.

use altsim_circuit::word::Word;

use super::good::Good;
use super::horizon::Horizon;

#[derive(Clone, Default)]
pub(super) struct Certain {
    /// By node of the horizon: lanes in which a blur there reaches an output.
    lanes: Vec<Word>,
    is_found: bool,
}

impl Certain {
    /// Call this whenever there is a new horizon.
    pub(super) fn forget(&mut self) {
        self.is_found = false;
    }

    #[inline(always)]
    pub(super) fn is_found(&self) -> bool {
        self.is_found
    }

    /// Only once [found](Self::find), and for a node of the horizon.
    #[inline(always)]
    pub(super) fn at(&self, node: usize) -> Word {
        self.lanes[node]
    }

    #[inline(always)]
    pub(super) fn find(&mut self, good: &mut Good, horizon: &Horizon) {
        let logic = good.logic;
        self.lanes.resize(logic.nodes.len(), Word::ZERO);
        for node in horizon.nodes().iter().rev().map(|&node| node as usize) {
            let blur = horizon.lanes[node] & !good.unknown[node];
            let mut certain = Word::splat(logic.nodes[node].is_shown);
            good.unknown[node] ^= blur;
            for reader in logic.readers[node].iter().map(|&reader| reader as usize) {
                let gate = &logic.nodes[reader];
                let blurred = gate.ternary(
                    #[inline(always)]
                    |slot| good.signal(gate.slots[slot]),
                );
                certain |= blurred.unknown & horizon.lanes[reader] & self.lanes[reader];
            }
            good.unknown[node] ^= blur;
            self.lanes[node] = certain & blur;
        }
        self.is_found = true;
    }
}
