//! What `sim` shows and writes while the vectors go by.

use altsim_circuit::error::Result;
use altsim_circuit::fault::case::Case;
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::vectors::{Block, Columns, VectorWriter};

use super::Arguments;
use crate::cli::Console;
use crate::report::waveforms::Waveforms;

pub(super) struct Recorder<'a> {
    console: &'a Console<'a>,
    vectors: Option<VectorWriter>,
    waveforms: Option<Waveforms<'a>>,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(
        arguments: &Arguments,
        netlist: &'a Netlist,
        rules: &Rules,
        traced: Option<&'a Case>,
        console: &'a Console,
    ) -> Result<Self> {
        let vectors = |path| {
            VectorWriter::create(&console.result_path(path), &Ports::new(netlist, rules.scan))
        };
        let waveforms = |(path, case)| {
            Waveforms::create(
                &console.result_path(path),
                netlist,
                rules,
                arguments.alternating,
                case,
            )
        };
        Ok(Self {
            console,
            vectors: arguments
                .write_vectors
                .as_deref()
                .map(vectors)
                .transpose()?,
            waveforms: (arguments.cases.vcd_out.as_deref().zip(traced))
                .map(waveforms)
                .transpose()?,
        })
    }

    pub(super) fn observe(
        &mut self,
        block: &Block,
        outputs: &Columns,
        total: Option<u64>,
    ) -> Result<()> {
        (self.console).progress("vectors", block.first + block.len as u64, total)?;
        (self.vectors.iter_mut()).try_for_each(|writer| writer.write(block, outputs))?;
        (self.waveforms.iter_mut()).try_for_each(|writer| writer.write(block))
    }

    pub(super) fn commit(self) -> Result<()> {
        self.vectors.map_or(Ok(()), VectorWriter::commit)?;
        self.waveforms.map_or(Ok(()), Waveforms::commit)
    }
}
