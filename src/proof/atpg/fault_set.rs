//! A set of faults, as one bit each. Unlike a `BitVec`, it lists an intersection without a copy.

use altsim_circuit::word::set_bits;

pub(super) struct FaultSet(Vec<u64>);

impl FaultSet {
    /// Empty, with room for the faults below `count`.
    pub(super) fn new(count: usize) -> Self {
        Self(vec![0; count.div_ceil(64)])
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    pub(super) fn contains(&self, fault: u32) -> bool {
        self.0[fault as usize / 64] >> (fault % 64) & 1 == 1
    }

    pub(super) fn set(&mut self, fault: u32, is_member: bool) {
        let word = &mut self.0[fault as usize / 64];
        *word = *word & !(1 << (fault % 64)) | u64::from(is_member) << (fault % 64);
    }

    pub(super) fn clear(&mut self) {
        self.0.fill(0);
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = u32> {
        self.common(self)
    }

    pub(super) fn common(&self, other: &Self) -> impl Iterator<Item = u32> {
        let words = self.0.iter().zip(&other.0).map(|(a, b)| a & b).zip(0..);
        words.flat_map(|(word, index)| set_bits(word).map(move |bit| 64 * index + bit as u32))
    }
}
