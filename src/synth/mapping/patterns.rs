//! The vectors on which a search simulates a network: all of them, or a sample that
//! counterexamples join.

use altsim_circuit::value::Value;
use altsim_circuit::word::{LANES, Word};
use fastrand::Rng;

use crate::support::word_of;

/// Up to this many inputs, all vectors are simulated and the solver is not needed.
const MOST_EXHAUSTIVE_INPUTS: usize = 16;
const SAMPLED_BLOCKS: usize = 8;

#[derive(Clone)]
pub(crate) struct Patterns {
    /// By block, then by input. Under alternation the second half is the first, complemented.
    pub(crate) blocks: Vec<Vec<Word>>,
    /// By output, then by block: where its value matters. Empty if that is everywhere.
    pub(super) cares: Vec<Vec<Word>>,
    pub(crate) is_exhaustive: bool,
    pub(super) alternates: bool,
    /// The input that is 0 in the first period.
    phase: Option<usize>,
    /// How many vectors were [added](Self::add).
    added: usize,
    /// By block and lane, the number of its vector, if they are all there.
    rows: Vec<usize>,
}

impl Patterns {
    pub(crate) fn new(inputs: usize) -> Self {
        Self::of(inputs, SAMPLED_BLOCKS, inputs <= MOST_EXHAUSTIVE_INPUTS)
    }

    pub(crate) fn sampled(inputs: usize) -> Self {
        Self::of(inputs, SAMPLED_BLOCKS, false)
    }

    /// If there is a period clock, it is the last input.
    pub(crate) fn pairs(inputs: usize, has_clock: bool) -> Self {
        let free = inputs - usize::from(has_clock);
        let mut pairs = Self::of(free, SAMPLED_BLOCKS / 2, free < MOST_EXHAUSTIVE_INPUTS);
        (pairs.blocks.iter_mut()).for_each(|block| block.resize(inputs, Word::ZERO));
        let seconds = pairs
            .blocks
            .iter()
            .map(|all| all.iter().map(|&it| !it).collect());
        let seconds: Vec<Vec<Word>> = seconds.collect();
        pairs.blocks.extend(seconds);
        (pairs.alternates, pairs.phase) = (true, has_clock.then_some(free));
        pairs
    }

    fn of(inputs: usize, sampled: usize, is_exhaustive: bool) -> Self {
        let (mut random, mut rows) = (Rng::with_seed(1), Vec::new());
        let blocks = if is_exhaustive {
            // In random order, the first block is a fair sample of the rest.
            rows.extend(0..LANES.max(1 << inputs));
            rows.iter_mut().for_each(|row| *row %= 1 << inputs);
            random.shuffle(&mut rows);
            let bits = |some: &[usize], bit: usize| word_of(LANES, |at| some[at] >> bit & 1 == 1);
            let block = |some| (0..inputs).rev().map(|bit| bits(some, bit)).collect();
            rows.chunks(LANES).map(block).collect()
        } else {
            // Some lanes lean to 0 and some to 1, for the sake of wide gates.
            let mut part = |at: usize| match (at, [(); 3].map(|()| random.u64(..))) {
                (0, [a, b, c]) => a & b & c,
                (1, [a, b, c]) => a | b | c,
                (_, [a, ..]) => a,
            };
            let mut word = |_| Word(std::array::from_fn(&mut part));
            (0..sampled)
                .map(|_| (0..inputs).map(&mut word).collect())
                .collect()
        };
        Self {
            blocks,
            cares: Vec::new(),
            is_exhaustive,
            alternates: false,
            phase: None,
            added: 0,
            rows,
        }
    }

    /// Puts a vector in the place of an old one, and returns the blocks that have changed.
    pub(crate) fn add(&mut self, vector: &[Option<bool>]) -> Vec<usize> {
        let firsts = self.blocks.len() >> usize::from(self.alternates);
        let (first, lane) = (self.added % firsts, LANES - 1 - self.added / firsts % LANES);
        self.added += 1;
        let is_second = self.phase.is_some_and(|at| vector[at] == Some(true));
        let changed = Vec::from_iter((first..self.blocks.len()).step_by(firsts));
        for &block in &changed {
            for (word, bit) in self.blocks[block].iter_mut().zip(vector) {
                (bit.iter()).for_each(|&bit| word.set(lane, bit ^ is_second ^ (block != first)));
            }
        }
        changed
    }

    /// The same, with the outputs free where their truth tables have an X.
    pub(super) fn caring(mut self, tables: &[Vec<Value>]) -> Self {
        let cares = |table: &Vec<Value>| {
            let blocks = self.rows.chunks(LANES);
            Vec::from_iter(blocks.map(|rows| word_of(LANES, |at| table[rows[at]] != Value::X)))
        };
        self.cares = tables.iter().map(cares).collect();
        self
    }
}
