//! Counting true bits.

use std::collections::VecDeque;

use super::{Bit, Formula};

impl Formula {
    /// Element `k` is whether at least `k` of `bits` are true, for `k` from 0 to `most`.
    pub fn at_least(&mut self, bits: &[Bit], most: usize) -> Vec<Bit> {
        let mut counts = vec![Bit::FALSE; most + 1];
        counts[0] = Bit::TRUE;
        for &bit in bits {
            for k in (1..=most).rev() {
                let one_more = self.and([counts[k - 1], bit]);
                counts[k] = self.or([counts[k], one_more]);
            }
        }
        counts
    }

    /// How many of `bits` are true, in binary, least significant bit first.
    pub fn count(&mut self, bits: &[Bit]) -> Vec<Bit> {
        let mut column = VecDeque::from(bits.to_vec());
        let mut digits = Vec::new();
        while !column.is_empty() {
            let mut carries = VecDeque::new();
            while column.len() > 1 {
                let [a, b, c] = [(); 3].map(|()| column.pop_front().unwrap_or(Bit::FALSE));
                let half = self.xor(a, b);
                column.push_back(self.xor(half, c));
                carries.push_back(self.majority([a, b, c]));
            }
            digits.push(column[0]);
            column = carries;
        }
        digits
    }
}
