//! Expands a block's vectors into *steps*, one in each lane. A step is one set of input values
//! under which the circuit settles.
//!
//! An alternating vector is two steps: itself and its complement. Under `robust`, an unobserved
//! step with every changing input at X comes before each of those.

use std::borrow::Cow;

use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Columns};
use altsim_circuit::word::{LANES, Signal, Word, low_runs};

/// Turns one block after another into steps.
#[derive(Clone)]
pub(super) struct StepExpander {
    alternating: bool,
    robust: bool,
    /// Under `robust`, the inputs of the last step.
    last_inputs: Vec<Value>,
}

/// Up to 512 steps. A block takes one, two or four of these.
pub(super) struct Steps<'a> {
    pub(super) inputs: Cow<'a, Columns>,
    pub(super) len: usize,
    /// The lanes in use.
    pub(super) active: Word,
    /// Those of them at which outputs are compared.
    pub(super) observed: Word,
    /// One observed lane for each vector: that of its first period.
    pub(super) firsts: Word,
    /// How many lanes after the first period the second lies; 0 if not alternating.
    pub(super) gap: u32,
    /// Steps for each vector.
    stride: u32,
    is_robust: bool,
    /// Which `stride`th of the block's vectors these are.
    piece: usize,
}

impl StepExpander {
    pub(super) fn new(alternating: bool, robust: bool) -> Self {
        Self {
            alternating,
            robust,
            last_inputs: Vec::new(),
        }
    }

    pub(super) fn expand<'a>(&mut self, block: &'a Block) -> Vec<Steps<'a>> {
        let mut pieces = vec![(Cow::Borrowed(&block.inputs), block.len)];
        if self.alternating {
            pieces = doubled(&block.inputs, block.len, |_, input| {
                [input, input.inverted_if(true)]
            });
        }
        if self.robust {
            self.last_inputs.resize(block.inputs.len(), Value::X);
            pieces = (pieces.iter())
                .flat_map(|(inputs, len)| {
                    let before = std::mem::replace(&mut self.last_inputs, inputs.row(len - 1));
                    doubled(inputs, *len, move |column, input| {
                        let unknown = input.unknown | input.differs(input.delayed(before[column]));
                        [Signal { unknown, ..input }, input]
                    })
                })
                .collect();
        }
        let period = 1 + u32::from(self.robust);
        let stride = period << u32::from(self.alternating);
        let every = |lanes: u32| Word::repeat(u64::MAX / ((1 << lanes) - 1)).up(period - 1);
        let steps = pieces
            .into_iter()
            .enumerate()
            .map(|(piece, (inputs, len))| {
                let active = Word::first_lanes(len);
                Steps {
                    inputs,
                    len,
                    active,
                    observed: active & every(period),
                    firsts: active & every(stride),
                    gap: if self.alternating { period } else { 0 },
                    stride,
                    is_robust: self.robust,
                    piece,
                }
            });
        steps.collect()
    }
}

/// Replaces each lane by `two_steps`. That gives one or two words of inputs, each with its length.
fn doubled<'a>(
    inputs: &Columns,
    len: usize,
    two_steps: impl Fn(usize, Signal) -> [Signal; 2],
) -> Vec<(Cow<'a, Columns>, usize)> {
    let pieces = (0..(2 * len).div_ceil(LANES)).map(|half| {
        let signals = (0..inputs.len()).map(|column| {
            let [a, b] = two_steps(column, inputs.get(column));
            let has_unknown = (a.unknown | b.unknown).any();
            Signal {
                value: Word::interleaved(a.value, b.value, half),
                unknown: if has_unknown {
                    Word::interleaved(a.unknown, b.unknown, half)
                } else {
                    Word::ZERO
                },
            }
        });
        (
            Cow::Owned(signals.collect()),
            (2 * len - half * LANES).min(LANES),
        )
    });
    pieces.collect()
}

impl Steps<'_> {
    #[inline(always)]
    pub(super) fn is_alternating(&self) -> bool {
        self.gap > 0
    }

    /// The same steps, with each period of a pair taken as a vector of its own.
    pub(super) fn unpaired(&self) -> Steps<'_> {
        Steps {
            inputs: Cow::Borrowed(&self.inputs),
            firsts: self.observed,
            gap: 0,
            ..*self
        }
    }

    /// At each vector's first lane, the signal in its first period (0) or its last (1).
    #[inline(always)]
    pub(super) fn period(&self, signal: Signal, period: usize) -> Signal {
        let shift = self.gap * period as u32;
        Signal {
            value: signal.value.down(shift),
            unknown: signal.unknown.down(shift),
        }
    }

    /// At each vector's first lane, whether any of its periods is set.
    #[inline(always)]
    pub(super) fn either(&self, lanes: Word) -> Word {
        (lanes | lanes.down(self.gap)) & self.firsts
    }

    /// At each pair's first lane, whether both of its periods are set.
    #[inline(always)]
    pub(super) fn both(&self, lanes: Word) -> Word {
        lanes & lanes.down(self.gap) & self.firsts
    }

    /// At each pair's first lane, whether exactly one of its periods is set.
    #[inline(always)]
    pub(super) fn one(&self, lanes: Word) -> Word {
        (lanes ^ lanes.down(self.gap)) & self.firsts
    }

    /// Both periods of the pairs whose first lanes are set.
    #[inline(always)]
    pub(super) fn whole(&self, pairs: Word) -> Word {
        pairs | pairs.up(self.gap)
    }

    /// Moves each vector's first lane to that vector's lane in the block.
    #[inline(always)]
    pub(super) fn to_vectors(&self, lanes: Word) -> Word {
        let lanes = lanes & self.firsts;
        if self.stride == 1 || !lanes.any() {
            return lanes;
        }
        // Each outer round squeezes out every second lane, within each part of the word.
        let mut packed = lanes.down(u32::from(self.is_robust));
        for _ in 0..self.stride.ilog2() {
            for distance in [1, 2, 4, 8, 16] {
                packed = (packed | packed.down(distance)) & Word::repeat(low_runs(2 * distance));
            }
        }
        let mut vectors = Word::ZERO;
        for (part, bits) in packed.0.into_iter().enumerate() {
            let lane = (self.piece * LANES + part * 64) / self.stride as usize;
            vectors.0[lane / 64] |= bits << (lane % 64);
        }
        vectors
    }

    /// Whether steps and vectors have the same lanes.
    pub(super) fn is_plain(&self) -> bool {
        self.stride == 1
    }
}
