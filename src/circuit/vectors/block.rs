//! Up to 512 vectors, one in each lane.

use std::borrow::{Borrow, Cow};

use crate::support::time::Time;
use crate::value::Value;
use crate::word::{LANES, Signal, Word};

/// A [`Signal`] for each port, with no room spent on Xs until there is one.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub values: Vec<Word>,
    /// Empty, or as long as `values`.
    pub unknown: Vec<Word>,
}

impl Columns {
    pub fn zeros(count: usize) -> Self {
        Self {
            values: vec![Word::ZERO; count],
            unknown: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    pub fn get(&self, column: usize) -> Signal {
        Signal {
            value: self.values[column],
            unknown: self.unknown.get(column).copied().unwrap_or(Word::ZERO),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, column: usize, signal: Signal) {
        self.values[column] = signal.value;
        if signal.unknown.any() || !self.unknown.is_empty() {
            self.unknown.resize(self.values.len(), Word::ZERO);
            self.unknown[column] = signal.unknown;
        }
    }

    #[inline(always)]
    pub fn signals(&self) -> impl ExactSizeIterator<Item = Signal> + Clone {
        (0..self.len()).map(|column| self.get(column))
    }

    /// One lane of every column.
    pub fn row(&self, lane: usize) -> Vec<Value> {
        let is_unknown =
            |column: usize| self.unknown.get(column).is_some_and(|word| word.get(lane));
        let value = |column| {
            if is_unknown(column) {
                Value::X
            } else {
                self.values[column].get(lane).into()
            }
        };
        (0..self.len()).map(value).collect()
    }

    pub fn from_rows(rows: &[impl Borrow<Vec<Value>>]) -> Self {
        assert!(rows.len() <= LANES, "a lane a row");
        (0..rows.first().map_or(0, |row| row.borrow().len()))
            .map(|column| {
                let mut signal = Signal::default();
                rows.iter()
                    .enumerate()
                    .for_each(|(lane, row)| signal.set(lane, row.borrow()[column]));
                signal
            })
            .collect()
    }
}

impl FromIterator<Signal> for Columns {
    fn from_iter<I: IntoIterator<Item = Signal>>(signals: I) -> Self {
        let signals = signals.into_iter();
        let mut columns = Self {
            values: Vec::with_capacity(signals.size_hint().0),
            unknown: Vec::new(),
        };
        for signal in signals {
            columns.values.push(Word::ZERO);
            columns.set(columns.len() - 1, signal);
        }
        columns
    }
}

/// What a waveform says of a block's vectors, beside their values.
#[derive(Clone, Debug, Default)]
pub struct Samples {
    /// When each was taken.
    pub times: Vec<Time>,
    /// The first time, here or earlier, at which an input changed together with an active edge.
    pub first_tie: Option<Time>,
}

/// Lanes from `len` on hold nothing of meaning.
#[derive(Clone, Debug)]
pub struct Block {
    /// How many vectors come before it.
    pub first: u64,
    pub len: usize,
    pub inputs: Columns,
    /// What the fault-free outputs should be; X matches anything.
    pub expected: Option<Columns>,
    /// Each vector's line in its file; empty if there is no file.
    pub lines: Vec<u64>,
    /// If the vectors are from a waveform.
    pub samples: Option<Samples>,
    /// Without one, each vector is applied and compared, and then every clock pulses once.
    pub timeline: Option<super::Timeline>,
}

impl Block {
    pub fn new(first: u64, len: usize, inputs: Columns) -> Self {
        Self {
            first,
            len,
            inputs,
            expected: None,
            lines: Vec::new(),
            samples: None,
            timeline: None,
        }
    }

    pub fn from_vectors(first: u64, vectors: &[Vec<Value>]) -> Self {
        Self::new(first, vectors.len(), Columns::from_rows(vectors))
    }

    /// The first `len` vectors of a block without Xs, [repeated](Word::repeated) in the other lanes.
    pub fn repeated(&self, len: usize) -> Self {
        let words = self.inputs.values.iter();
        let inputs = Columns {
            values: words.map(|word| word.repeated(len)).collect(),
            unknown: Vec::new(),
        };
        Self::new(self.first, len, inputs)
    }

    /// Its [steps](super::Timeline::columns) if `is_timed`, or else its vectors.
    pub fn steps(&self, is_timed: bool) -> impl Iterator<Item = (Cow<'_, Columns>, usize)> {
        let steps = self
            .timeline
            .iter()
            .filter(move |_| is_timed)
            .flat_map(|each| each.columns());
        let vectors = (!is_timed).then_some((Cow::Borrowed(&self.inputs), self.len));
        steps
            .map(|(columns, len)| (Cow::Owned(columns), len))
            .chain(vectors)
    }

    /// The number, counted from 1, of the vector in `lane`.
    pub fn number(&self, lane: usize) -> u64 {
        self.first + lane as u64 + 1
    }
}
