//! Vector files. Each format turns its lines into rows of `0`, `1` and `X`.

pub(super) mod atalanta;
mod cell;
mod csv;
mod fast_path;
mod header;
mod layout;
mod plain;
pub(super) mod stil;
#[cfg(test)]
mod tests;
mod waveform;

use std::collections::VecDeque;
use std::path::Path;

use super::pack::{Packer, RUN};
use super::{Block, Columns, Excerpt, Remarks, Source};
use crate::error::{Error, Result};
use crate::files::{self, cells::Lines};
use crate::netlist::Ports;
use crate::value::Value;
use crate::word::simd::Simd;
use crate::word::{LANES, Signal};
use layout::{Layout, PortSource};

const SERIAL_SCAN: &str =
    "these patterns use serial scan: name the netlist's scan enable with --scan-enable";

/// What a file is read for.
#[derive(Clone, Copy)]
pub(super) struct ReadRequest<'a> {
    pub(super) ports: &'a Ports,
    /// For each input, its value if the file may leave it out.
    pub(super) held: &'a [Option<Value>],
    pub(super) excerpt: &'a Excerpt,
    pub(super) simd: Simd,
}

trait RowReader: Send {
    /// Fills `row` with the next vector's columns, and returns its line.
    fn next_row(&mut self, row: &mut [u8]) -> Result<Option<u64>>;

    /// Packs the next [`RUN`] vectors, if that is quick and their lines follow one another, and
    /// returns the first line.
    fn next_run(&mut self, _: &mut Packer) -> Option<u64> {
        None
    }

    /// Whether [`next_run`](Self::next_run) usually succeeds.
    fn has_runs(&self) -> bool {
        false
    }

    /// See [`Source::is_timed`].
    fn is_timed(&self) -> bool {
        false
    }

    /// Whether the rows so far must end their block, though it has lanes left.
    fn is_full(&self) -> bool {
        false
    }

    /// Adds what else the file says of the rows since the last call.
    fn complete(&mut self, _: &mut Block) {}
}

/// A file whose header has been read.
struct Opened {
    rows: Box<dyn RowReader>,
    layout: Layout,
    remarks: Remarks,
}

/// Tells the format by the first bytes or the first line, so that a pipe works too.
pub(super) fn open(path: &Path, request: ReadRequest) -> Result<Box<dyn Source>> {
    let opened = open_format(path, request).map_err(|error| error.in_file(path))?;
    Ok(Box::new(VectorReader {
        packer: Packer::new(opened.layout.width, request.simd),
        opened,
        done: 0,
        has_ended: false,
    }))
}

fn open_format(path: &Path, request: ReadRequest) -> Result<Opened> {
    let source = files::Unpacked::open(path)?;
    if waveform::fst::starts_with(source.head()) {
        return waveform::fst::open(path, source, request);
    }
    let (mut lines, mut comments) = (Lines::new(path, source.text(path)?), VecDeque::new());
    if !csv::advance_to_content(&mut lines, request, &mut comments)? {
        return Err(Error::new("the file holds no vectors"));
    }
    let extension = files::extension(path);
    let is_csv = extension == "csv";
    match lines.text() {
        first if waveform::vcd::starts_with(first) => waveform::vcd::open(lines, request),
        _ if *request.excerpt != Excerpt::default() => Err(Error::new(
            "--scope, --from and --to need a VCD or FST file",
        )),
        first if !is_csv && stil::starts_with(first) => stil::open(lines, request),
        first if super::scan::is_header(first) => Err(Error::new(SERIAL_SCAN)),
        first if !is_csv && atalanta::starts_with(first) => atalanta::open(lines, request),
        first => {
            let is_plain = plain::starts_with(first, is_csv, request);
            let table = csv::open(lines, &comments, is_plain, request);
            table.map_err(|error| unread_format(&extension).map_or(error, Error::new))
        }
    }
}

/// What to say of a text that is no table, if its name tells more.
fn unread_format(extension: &str) -> Option<&'static str> {
    Some(match extension {
        "wgl" => "WGL is not read: write the patterns as STIL, or simulate them into a VCD",
        "v" | "sv" | "vhd" | "vhdl" => {
            "a testbench is not read: simulate it into a VCD or FST file"
        }
        "saif" => "SAIF holds only counts of changes: record a VCD or FST file",
        "json" | "xml" | "html" => "vectors are not read from this format: save them as CSV",
        _ => return None,
    })
}

struct VectorReader {
    opened: Opened,
    packer: Packer,
    done: u64,
    has_ended: bool,
}

impl Source for VectorReader {
    fn next_block(&mut self) -> Result<Option<Block>> {
        let Opened { rows, layout, .. } = &mut self.opened;
        let mut lines = Vec::with_capacity(LANES);
        while !self.packer.is_full() && !self.has_ended && !rows.is_full() {
            if lines.len().is_multiple_of(RUN)
                && let Some(first) = rows.next_run(&mut self.packer)
            {
                lines.extend(first..first + RUN as u64);
                continue;
            }
            match rows.next_row(self.packer.row())? {
                Some(line) => {
                    self.packer.commit();
                    lines.push(line);
                }
                None => self.has_ended = true,
            }
        }
        if lines.is_empty() {
            return Ok(None);
        }
        let (first, columns) = (self.done, self.packer.take());
        self.done += lines.len() as u64;
        let pick = |origins: &[PortSource]| -> Columns {
            let signals = origins.iter().map(|origin| match *origin {
                PortSource::Column(column) => columns.get(column),
                PortSource::Constant(value) => Signal::splat(value),
            });
            signals.collect()
        };
        let expected = (!layout.outputs.is_empty()).then(|| pick(&layout.outputs));
        let is_as_read =
            (layout.inputs.iter().copied()).eq((0..layout.width).map(PortSource::Column));
        let inputs = if is_as_read {
            columns
        } else {
            pick(&layout.inputs)
        };
        let mut block = Block::new(first, lines.len(), inputs);
        (block.expected, block.lines) = (expected, lines);
        rows.complete(&mut block);
        Ok(Some(block))
    }

    fn is_timed(&self) -> bool {
        self.opened.rows.is_timed()
    }

    fn is_quick(&self) -> bool {
        self.opened.rows.has_runs() && self.packer.is_narrow()
    }

    fn remarks(&self) -> Remarks {
        self.opened.remarks.clone()
    }
}
