//! Random and exhaustive vectors. Any block can be made without those before it.

use super::{Block, Columns, Source};
use crate::error::{Error, Result};
use crate::support::random::split_mix;
use crate::value::Value;
use crate::word::simd::Simd;
use crate::word::{LANES, Signal, Word, low_runs};

const MOST_EXHAUSTIVE_INPUTS: usize = 32;

enum InputPattern {
    Held(Value),
    /// With the seed of this input's own sequence.
    Random(u64),
    /// This bit of the vector's index.
    Counting(u32),
}

pub(super) struct Generator {
    columns: Vec<InputPattern>,
    total: u64,
    done: u64,
    simd: Simd,
}

impl Generator {
    pub(super) fn random(total: u64, seed: u64, held: &[Option<Value>], simd: Simd) -> Self {
        let column = |(held, input): (&Option<Value>, u64)| {
            held.map_or(
                InputPattern::Random(split_mix(seed, input)),
                InputPattern::Held,
            )
        };
        Self {
            columns: held.iter().zip(0..).map(column).collect(),
            total,
            done: 0,
            simd,
        }
    }

    pub(super) fn exhaustive(held: &[Option<Value>], simd: Simd) -> Result<Self> {
        let free = held.iter().filter(|held| held.is_none()).count();
        if free > MOST_EXHAUSTIVE_INPUTS {
            return Err(Error::new(format!(
                "{free} inputs are too many to run exhaustively (at most {MOST_EXHAUSTIVE_INPUTS}); \
                 use random vectors or a vector file"
            )));
        }
        let mut bit = free as u32;
        let columns = held.iter().map(|held| match *held {
            Some(value) => InputPattern::Held(value),
            None => {
                bit -= 1;
                InputPattern::Counting(bit)
            }
        });
        Ok(Self {
            columns: columns.collect(),
            total: 1 << free,
            done: 0,
            simd,
        })
    }
}

impl Source for Generator {
    fn next_block(&mut self) -> Result<Option<Block>> {
        let (first, len) = (self.done, (self.total - self.done).min(LANES as u64));
        if len == 0 {
            return Ok(None);
        }
        self.done += len;
        let mut inputs = Columns::zeros(self.columns.len());
        let indices = Word::from_parts(|part| first / 64 + part as u64).0;
        self.simd.run(
            #[inline(always)]
            || {
                for (input, column) in self.columns.iter().enumerate() {
                    match *column {
                        InputPattern::Held(value) => inputs.set(input, Signal::splat(value)),
                        InputPattern::Random(seed) => {
                            inputs.values[input] = Word::from_parts(
                                #[inline(always)]
                                |part| split_mix(seed, indices[part]),
                            );
                        }
                        InputPattern::Counting(bit @ 0..6) => {
                            inputs.values[input] = !Word::repeat(low_runs(1 << bit))
                        }
                        InputPattern::Counting(bit) => {
                            inputs.values[input] = Word::from_parts(|part| {
                                (indices[part] >> (bit - 6) & 1).wrapping_neg()
                            });
                        }
                    }
                }
            },
        );
        Ok(Some(Block::new(first, len as usize, inputs)))
    }

    fn total(&self) -> Option<u64> {
        Some(self.total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(mut generator: Generator) -> Vec<String> {
        let mut rows = Vec::new();
        while let Some(block) = generator.next_block().unwrap() {
            rows.extend(
                (0..block.len)
                    .map(|lane| block.inputs.row(lane).iter().map(|v| v.as_str()).collect()),
            );
        }
        rows
    }

    #[test]
    fn exhaustive_counts_upward_around_a_held_input() {
        let mut held = vec![None; 12];
        held[11] = Some(Value::Zero);
        let expected: Vec<String> = (0..2048).map(|row| format!("{row:011b}0")).collect();
        assert_eq!(
            rows(Generator::exhaustive(&held, Simd::PORTABLE).unwrap()),
            expected
        );
    }

    #[test]
    fn random_vectors_are_the_documented_function() {
        // The first outputs of SplitMix64 from seed 0.
        assert_eq!(split_mix(0, 0), 0xe220_a839_7b1d_cdaf);
        assert_eq!(split_mix(0, 1), 0x6e78_9e6a_a1b9_65f4);
        for (row, vector) in rows(Generator::random(700, 5, &[None; 3], Simd::available()[0]))
            .iter()
            .zip(0u64..)
        {
            let bit = |input| {
                (split_mix(split_mix(5, input), vector / 64) >> (vector % 64) & 1).to_string()
            };
            assert_eq!(*row, (0..3).map(bit).collect::<String>());
        }
    }
}
