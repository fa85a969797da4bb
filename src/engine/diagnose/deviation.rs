//! A faulty circuit's response, as the bits at which it is not the good circuit's.

use altsim_circuit::support::random::split_mix;

/// One output over 64 vectors: where it is not the good circuit's value, but 0, 1 or X.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Deviation {
    /// The index of the first of the vectors, divided by 64.
    pub(super) part: u32,
    pub(super) output: u32,
    pub(super) zeros: u64,
    pub(super) ones: u64,
    pub(super) unknown: u64,
}

impl Deviation {
    /// From the 1s and the Xs of the good circuit, and of the faulty one.
    pub(super) fn between(
        part: usize,
        output: usize,
        [good_ones, good_unknown]: [u64; 2],
        [ones, unknown]: [u64; 2],
    ) -> Self {
        Self {
            part: part as u32,
            output: output as u32,
            zeros: !(ones | unknown) & (good_ones | good_unknown),
            ones: ones & !unknown & !good_ones,
            unknown: unknown & !good_unknown,
        }
    }

    pub(super) fn vectors(&self) -> u64 {
        self.zeros | self.ones | self.unknown
    }

    pub(super) fn within(self, vectors: u64) -> Self {
        Self {
            zeros: self.zeros & vectors,
            ones: self.ones & vectors,
            unknown: self.unknown & vectors,
            ..self
        }
    }
}

/// A hash of a response, whatever the order of its deviations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Signature([u64; 2]);

impl Signature {
    pub(super) fn add(&mut self, deviation: Deviation) {
        if deviation.vectors() == 0 {
            return;
        }
        let place = u64::from(deviation.part) << 32 | u64::from(deviation.output);
        for (sum, seed) in self.0.iter_mut().zip([1, 2]) {
            let fields = [place, deviation.zeros, deviation.ones, deviation.unknown];
            let hash = (fields.iter()).fold(seed, |hash, field| split_mix(hash ^ field, seed));
            *sum = sum.wrapping_add(hash);
        }
    }
}
