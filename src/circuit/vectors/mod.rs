//! Stimulus: vectors from files and generators, streamed in blocks of 512.

mod block;
mod file;
mod generate;
mod joined;
mod pack;
mod points;
mod pulses;
pub mod scan;
mod steps;
#[cfg(test)]
mod tests;
mod timeline;
mod write;

use std::path::{Path, PathBuf};

pub use block::{Block, Columns, Samples};
pub use joined::JoinedSource;
pub use points::WithPoints;
pub use pulses::{Oscillators, PulseCheck, Untimed};
pub use timeline::{TimedStep, Timeline};
pub use write::VectorWriter;

use crate::error::{Error, Result, counted};
use crate::netlist::Ports;
use crate::support::time::Time;
use crate::value::Value;
use crate::word::LANES;
use crate::word::simd::Simd;

/// Tells an output from the input whose name it shares.
const OUTPUT_SUFFIX: &str = ":out";

/// The names of `inputs` and then `outputs` for a file, in which no two may be the same.
fn unique_names(inputs: &[String], outputs: &[String]) -> Vec<String> {
    let mut taken = foldhash::HashSet::default();
    let sides = [(inputs, ":in"), (outputs, OUTPUT_SUFFIX)].into_iter();
    let names =
        sides.flat_map(|(names, suffix)| names.iter().map(move |name| (name.clone(), suffix)));
    let unique = |(mut name, suffix): (String, &str)| {
        while !taken.insert(name.clone()) {
            name += suffix;
        }
        name
    };
    names.map(unique).collect()
}

/// Where the vectors come from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Stimulus {
    /// A vector file: CSV, plain lines, Atalanta's or HOPE's patterns, STIL, VCD or FST.
    File(PathBuf),
    /// The ports of one instance in a VCD or FST file.
    Waveform {
        /// The file.
        path: PathBuf,
        /// The instance, as in `bench.dut`.
        scope: String,
    },
    /// A part of a waveform.
    #[doc(hidden)]
    Excerpt(PathBuf, Excerpt),
    /// Pseudo-random vectors: a fixed function of the seed, the vector's number and the input.
    Random {
        /// How many.
        count: u64,
        /// Which.
        seed: u64,
    },
    /// Every vector, counting upward with the first input most significant.
    Exhaustive,
    /// These vectors, each with one value for every input.
    Vectors(Vec<Vec<Value>>),
}

/// What to read of a waveform.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Excerpt {
    /// The instance.
    pub scope: Option<String>,
    /// The first and the last time.
    pub from: Option<Time>,
    pub to: Option<Time>,
}

/// What a user should know about how a file was read.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    /// Where and when a waveform is sampled.
    pub sampling: Option<String>,
    pub warnings: Vec<String>,
}

/// A stream of vectors.
pub trait Source: Send {
    /// The next 512 vectors, or the last few.
    fn next_block(&mut self) -> Result<Option<Block>>;

    /// How many vectors there are in all, if that is known ahead.
    fn total(&self) -> Option<u64> {
        None
    }

    /// Whether a block takes less time to make than to hand to another thread.
    fn is_quick(&self) -> bool {
        self.total().is_some()
    }

    /// Whether every block has a [timeline](Block::timeline). Otherwise none has.
    fn is_timed(&self) -> bool {
        false
    }

    fn remarks(&self) -> Remarks {
        Remarks::default()
    }
}

impl Stimulus {
    /// `held` has an entry for each input. Generators hold an input at its value, and a file may
    /// leave that input out.
    #[doc(hidden)]
    pub fn open<'a>(
        &'a self,
        ports: &Ports,
        held: &[Option<Value>],
        simd: Simd,
    ) -> Result<Box<dyn Source + 'a>> {
        let read = |path, excerpt: &Excerpt| {
            let request = file::ReadRequest {
                ports,
                held,
                excerpt,
                simd,
            };
            file::open(path, request)
        };
        Ok(match self {
            Self::File(path) => read(path, &Excerpt::default())?,
            Self::Waveform { path, scope } => {
                let excerpt = Excerpt {
                    scope: Some(scope.clone()),
                    ..Excerpt::default()
                };
                read(path, &excerpt)?
            }
            Self::Excerpt(path, excerpt) => read(path, excerpt)?,
            &Self::Random { count, seed } => {
                Box::new(generate::Generator::random(count, seed, held, simd))
            }
            Self::Exhaustive => Box::new(generate::Generator::exhaustive(held, simd)?),
            Self::Vectors(vectors) => Box::new(InMemory::new(vectors, held.len())?),
        })
    }

    #[doc(hidden)]
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) | Self::Waveform { path, .. } | Self::Excerpt(path, _) => Some(path),
            _ => None,
        }
    }

    /// Whether it can be opened twice over, as a pipe cannot.
    #[doc(hidden)]
    pub fn can_be_reread(&self) -> bool {
        self.path().is_none_or(crate::files::can_be_reread)
    }

    /// `error`, naming the file of these vectors if they have one.
    #[doc(hidden)]
    pub fn blamed(&self, error: Error) -> Error {
        match self.path() {
            Some(path) => error.in_file(path),
            None => error,
        }
    }
}

struct InMemory<'a> {
    vectors: &'a [Vec<Value>],
    done: usize,
}

impl<'a> InMemory<'a> {
    fn new(vectors: &'a [Vec<Value>], inputs: usize) -> Result<Self> {
        if let Some(index) = vectors.iter().position(|vector| vector.len() != inputs) {
            let (values, inputs) = (
                counted(vectors[index].len(), "value"),
                counted(inputs, "input"),
            );
            return Err(Error::new(format!(
                "vector {} has {values} for {inputs}",
                index + 1
            )));
        }
        Ok(Self { vectors, done: 0 })
    }
}

impl Source for InMemory<'_> {
    fn next_block(&mut self) -> Result<Option<Block>> {
        let first = self.done;
        self.done = self.vectors.len().min(first + LANES);
        let vectors = &self.vectors[first..self.done];
        Ok((!vectors.is_empty()).then(|| Block::from_vectors(first as u64, vectors)))
    }

    fn total(&self) -> Option<u64> {
        Some(self.vectors.len() as u64)
    }
}
