//! What the part gave, and how well a response matches it.

use altsim_circuit::vectors::{Block, Columns};
use altsim_circuit::word::{PARTS, Word, set_bits};

use super::deviation::{Deviation, Signature};
use super::tester::Tester;

/// What an X costs, where a wrong value costs 1. The part shows some value where the model has X.
const COST_OF_X: f64 = 0.125;

/// One output of the part, over 64 vectors.
#[derive(Clone, Copy, Debug, Default)]
struct ObservedBits {
    zeros: u64,
    ones: u64,
    /// Where the good circuit has the opposite value.
    fails: u64,
    /// Where the good circuit is known, and the part was not observed.
    unseen: u64,
}

/// The bad part's outputs, beside the good circuit's.
#[derive(Clone, Debug)]
pub struct Evidence {
    outputs: usize,
    /// By group of 64 vectors, then by output.
    readings: Vec<ObservedBits>,
    failing_bits: u64,
}

/// Bits of a response, by how they compare with the part's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Match {
    /// Failing bits that it predicts.
    pub explained: u64,
    /// Failing bits at which it has the good value.
    pub unexplained: u64,
    /// Other bits at which it has the opposite of the part's value.
    pub mispredicted: u64,
    /// Failing bits at which it has X.
    pub unknown_failing: u64,
    /// Passing bits at which it has X.
    pub unknown_passing: u64,
    /// A hash of the response at the observed bits.
    #[serde(skip)]
    pub(super) signature: Signature,
}

impl Match {
    /// Whether no observed bit contradicts it.
    pub fn is_consistent(&self) -> bool {
        self.unexplained + self.mispredicted == 0
    }

    /// Whether it is consistent, and has no X where the part and the good circuit are known.
    pub fn is_exact(&self) -> bool {
        self.is_consistent() && self.unknown_failing + self.unknown_passing == 0
    }

    /// The number of bits at which both fail, divided by the number at which either does. It is 1
    /// only for an exact match.
    pub fn score(&self) -> f64 {
        let failing = self.explained + self.unexplained + self.unknown_failing;
        let both = self.explained as f64 + (1.0 - COST_OF_X) * self.unknown_failing as f64;
        let either = (failing + self.mispredicted) as f64 + COST_OF_X * self.unknown_passing as f64;
        both / either
    }
}

/// One block's vectors, by how the part did at them.
pub(super) struct BlockSummary {
    /// The binary digits, lowest first, of each vector's number of failing bits.
    digits: Vec<Word>,
    /// Where every output that the good circuit knows was seen to be right.
    pub(super) passing: Word,
}

impl BlockSummary {
    /// The failing bits of these vectors.
    pub(super) fn failing_bits(&self, vectors: Word) -> u64 {
        let counts = self.digits.iter().map(|&digit| (digit & vectors).count());
        counts.rfold(0, |sum, count| 2 * sum + u64::from(count))
    }
}

impl Evidence {
    /// The part's outputs are the blocks' `expected`.
    pub fn new(tester: &Tester) -> Self {
        Self::of_blocks(tester.blocks, &tester.good)
    }

    /// `good` has each block's fault-free outputs.
    pub(super) fn of_blocks(blocks: &[Block], good: &[Columns]) -> Self {
        let outputs = good.iter().map(Columns::len).max().unwrap_or(0);
        let mut readings = vec![ObservedBits::default(); blocks.len() * PARTS * outputs];
        for (index, (block, good)) in blocks.iter().zip(good).enumerate() {
            let (Some(observed), in_use) = (&block.expected, Word::first_lanes(block.len)) else {
                continue;
            };
            for output in 0..good.len() {
                let (found, right) = (observed.get(output), good.get(output));
                let unseen = found.unknown & !right.unknown;
                let words = [found.zeros(), found.ones(), found.opposes(right), unseen];
                for part in 0..PARTS {
                    let [zeros, ones, fails, unseen] =
                        words.map(|word| word.0[part] & in_use.0[part]);
                    readings[(PARTS * index + part) * outputs + output] = ObservedBits {
                        zeros,
                        ones,
                        fails,
                        unseen,
                    };
                }
            }
        }
        Self::of(outputs, readings)
    }

    fn of(outputs: usize, readings: Vec<ObservedBits>) -> Self {
        let fails = readings.iter().map(|each| each.fails.count_ones());
        Self {
            failing_bits: fails.map(u64::from).sum(),
            outputs,
            readings,
        }
    }

    fn position(&self, deviation: &Deviation) -> usize {
        deviation.part as usize * self.outputs + deviation.output as usize
    }

    fn parts(&self) -> impl Iterator<Item = &[ObservedBits]> {
        self.readings.chunks(self.outputs.max(1))
    }

    pub fn failing_bits(&self) -> u64 {
        self.failing_bits
    }

    /// Whether any bit is known both in the part and in the good circuit.
    pub fn is_informative(&self, tester: &Tester) -> bool {
        self.parts().zip(0..).any(|(readings, part)| {
            (readings.iter().zip(0..)).any(|(each, output)| {
                (each.zeros | each.ones) & !tester.good_at(part, output)[1] != 0
            })
        })
    }

    /// Counted from 0.
    pub fn failing_vectors(&self) -> impl Iterator<Item = u64> {
        self.parts().zip(0u64..).flat_map(|(readings, part)| {
            let fails = readings.iter().fold(0, |all, each| all | each.fails);
            set_bits(fails).map(move |bit| 64 * part + bit as u64)
        })
    }

    /// By output, its failing bits.
    pub fn failures_by_output(&self) -> Vec<u64> {
        let mut counts = vec![0; self.outputs];
        for readings in self.parts() {
            for (count, reading) in counts.iter_mut().zip(readings) {
                *count += u64::from(reading.fails.count_ones());
            }
        }
        counts
    }

    /// By block.
    pub(super) fn summaries(&self) -> Vec<BlockSummary> {
        let summary = |block: &[ObservedBits]| {
            let mut digits = vec![Word::ZERO; (self.outputs + 1).ilog2() as usize + 1];
            let mut passing = Word::ONES;
            for (part, readings) in block.chunks(self.outputs).enumerate() {
                for reading in readings {
                    passing.0[part] &= !(reading.fails | reading.unseen);
                    let mut carry = reading.fails;
                    for digit in digits.iter_mut().map(|digit| &mut digit.0[part]) {
                        (*digit, carry) = (*digit ^ carry, *digit & carry);
                    }
                }
            }
            while digits.pop_if(|digit| !digit.any()).is_some() {}
            BlockSummary { digits, passing }
        };
        let blocks = self.readings.chunks(PARTS * self.outputs);
        blocks.map(summary).collect()
    }

    /// Adds a deviation to a match, which [`complete`](Self::complete) must then finish.
    pub(super) fn add(&self, fit: &mut Match, deviation: Deviation) {
        let reading = self.readings[self.position(&deviation)];
        let deviation = deviation.within(reading.zeros | reading.ones);
        let count = |bits: u64| u64::from(bits.count_ones());
        fit.explained += count((deviation.zeros | deviation.ones) & reading.fails);
        fit.mispredicted += count(deviation.zeros & reading.ones | deviation.ones & reading.zeros);
        fit.unknown_failing += count(deviation.unknown & reading.fails);
        fit.unknown_passing += count(deviation.unknown & !reading.fails);
        fit.signature.add(deviation);
    }

    pub(super) fn complete(&self, fit: Match) -> Match {
        Match {
            unexplained: self.failing_bits - fit.explained - fit.unknown_failing,
            ..fit
        }
    }

    /// What a further fault must explain, beside those that give `response`: the failures that it
    /// lacks, or if there are none, the bits at which it fails and the part did not.
    pub(super) fn beyond(&self, response: &[Deviation]) -> Self {
        let mut readings = self.readings.clone();
        for deviation in response {
            let reading = &mut readings[self.position(deviation)];
            let done = deviation.vectors();
            reading.unseen |= done;
            for bits in [&mut reading.zeros, &mut reading.ones, &mut reading.fails] {
                *bits &= !done;
            }
        }
        if readings.iter().all(|reading| reading.fails == 0) {
            for deviation in response {
                let at = self.position(deviation);
                let (zeros, ones) = (self.readings[at].zeros, self.readings[at].ones);
                readings[at].zeros |= deviation.zeros & ones;
                readings[at].ones |= deviation.ones & zeros;
                readings[at].fails = deviation.zeros & ones | deviation.ones & zeros;
            }
        }
        Self::of(self.outputs, readings)
    }
}
