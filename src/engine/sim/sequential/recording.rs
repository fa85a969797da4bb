//! The good machine's run, kept so that it can be read backwards and then forwards again.
//!
//! A span is stored as the waveforms of its inputs, states and read ports, from which one sweep
//! gives the rest. Most of those are steady, and take one byte.

use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::word::{Signal, Word};
use tempfile::SpooledTempFile;

use super::simulator::Simulator;
use super::span::Span;

/// A longer recording moves to a file without a name, which the system removes.
const BYTES_IN_MEMORY: usize = 8 << 20;

/// The two bits that say how a word is stored.
const ZEROS: u8 = 0;
const ONES: u8 = 1;
const IN_FULL: u8 = 2;

pub(super) struct Recording {
    file: SpooledTempFile,
    /// Each span's cycles, and its bytes in the file.
    spans: Vec<(usize, Range<u64>)>,
    bytes: Vec<u8>,
}

impl Recording {
    pub(super) fn new() -> Self {
        Self {
            file: SpooledTempFile::new(BYTES_IN_MEMORY),
            spans: Vec::new(),
            bytes: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.spans.len()
    }

    /// Adds a span, unless there is no room for it.
    pub(super) fn push(&mut self, simulator: &Simulator, span: &Span) -> bool {
        let (network, bytes) = (&simulator.network, &mut self.bytes);
        bytes.clear();
        for signal in network.sources().map(|node| &span.values[node]) {
            let tag = bytes.len();
            bytes.push(0);
            for (word, shift) in [(signal.ones(), 0), (signal.unknown, 2)] {
                let form = match (word.any(), (!word).any()) {
                    (false, _) => ZEROS,
                    (_, false) => ONES,
                    _ => IN_FULL,
                };
                bytes[tag] |= form << shift;
                if form == IN_FULL {
                    bytes.extend_from_slice(word.0.map(u64::to_le_bytes).as_flattened());
                }
            }
        }
        let start = self.spans.last().map_or(0, |(_, last)| last.end);
        let end = start + bytes.len() as u64;
        let fits =
            end <= network.logic.tuning.longest_recording && self.file.write_all(bytes).is_ok();
        self.spans.extend(fits.then_some((span.cycles, start..end)));
        fits
    }

    pub(super) fn get(&mut self, simulator: &Simulator, index: usize) -> Result<Span> {
        let (network, (cycles, place)) = (&simulator.network, &self.spans[index]);
        self.bytes.resize((place.end - place.start) as usize, 0);
        (self.file.seek(SeekFrom::Start(place.start)))
            .and_then(|_| self.file.read_exact(&mut self.bytes))
            .map_err(|error| Error::new(format!("cannot read a temporary file: {error}")))?;
        let (mut rest, mut sources) = (&self.bytes[..], Vec::with_capacity(network.source_count()));
        while let Some(&tag) = rest.split_off_first() {
            let [value, unknown] = [tag & 3, tag >> 2].map(|form| match form {
                IN_FULL => {
                    let stored = rest.split_off(..size_of::<Word>()).expect("it was written");
                    Word::from_parts(|part| u64::from_le_bytes(stored.as_chunks().0[part]))
                }
                _ => Word::splat(form == ONES),
            });
            sources.push(Signal { value, unknown });
        }
        Ok(Span::new(network, &[], simulator.simd, &sources, *cycles))
    }
}
