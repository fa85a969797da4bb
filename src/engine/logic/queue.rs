//! A set of nodes that hands out the lowest first.

/// A bitmap, with a second one over it so that long empty stretches cost little.
#[derive(Clone, Default)]
pub struct Queue {
    bits: Vec<u64>,
    /// A bit for each word of `bits` that may be nonzero.
    summary: Vec<u64>,
    /// No word before this one is nonzero.
    cursor: usize,
    len: usize,
}

impl Queue {
    pub(crate) fn new(nodes: usize) -> Self {
        let mut queue = Self::default();
        queue.fit(nodes);
        queue
    }

    pub fn fit(&mut self, nodes: usize) {
        self.bits.resize(nodes.div_ceil(64), 0);
        self.summary.resize(self.bits.len().div_ceil(64), 0);
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline(always)]
    pub fn push(&mut self, node: usize) {
        self.push_all(&[node as u32]);
    }

    #[inline(always)]
    pub(crate) fn push_all(&mut self, nodes: &[u32]) {
        let mut cursor = if self.len == 0 {
            usize::MAX
        } else {
            self.cursor
        };
        let mut len = self.len;
        for &node in nodes {
            let (word, bit) = (node as usize / 64, 1 << (node % 64));
            len += usize::from(self.bits[word] & bit == 0);
            self.bits[word] |= bit;
            self.summary[word / 64] |= 1 << (word % 64);
            cursor = cursor.min(word);
        }
        (self.cursor, self.len) = (cursor, len);
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<usize> {
        self.len = self.len.checked_sub(1)?;
        while self.bits[self.cursor] == 0 {
            let mut index = self.cursor / 64;
            self.summary[index] &= !(1 << (self.cursor % 64));
            while self.summary[index] == 0 {
                index += 1;
            }
            self.cursor = 64 * index + self.summary[index].trailing_zeros() as usize;
        }
        let bits = self.bits[self.cursor];
        self.bits[self.cursor] = bits & (bits - 1);
        Some(64 * self.cursor + bits.trailing_zeros() as usize)
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        while self.pop().is_some() {}
    }
}
