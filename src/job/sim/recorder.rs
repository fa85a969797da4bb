//! What `sim` shows and writes while the vectors go by.

use altsim_circuit::design::Design;
use altsim_circuit::error::Result;
use altsim_circuit::fault::case::Case;
use altsim_circuit::netlist::Ports;
use altsim_circuit::vectors::{Block, Columns, VectorWriter};

use super::Spec;
use crate::job::Context;
use crate::report::waveforms::Waveforms;

pub(super) struct Recorder<'a> {
    context: &'a Context<'a>,
    vectors: Option<VectorWriter>,
    waveforms: Option<Waveforms<'a>>,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(
        spec: &Spec,
        Design { netlist, rules, .. }: &'a Design,
        traced: Option<&'a Case>,
        context: &'a Context,
    ) -> Result<Self> {
        let vectors = (spec.write_vectors.as_ref()).map(|path| {
            VectorWriter::create(&context.result_path(path), &Ports::new(netlist, rules.scan))
        });
        let waveforms = (spec.injection.vcd_out.as_ref().zip(traced)).map(|(path, case)| {
            let path = context.result_path(path);
            Waveforms::create(&path, netlist, rules, spec.alternating, case)
        });
        Ok(Self {
            context,
            vectors: vectors.transpose()?,
            waveforms: waveforms.transpose()?,
        })
    }

    pub(super) fn observe(
        &mut self,
        block: &Block,
        outputs: &Columns,
        total: Option<u64>,
    ) -> Result<()> {
        (self.context).progress("vectors", block.first + block.len as u64, total)?;
        (self.vectors.iter_mut()).try_for_each(|writer| writer.write(block, outputs))?;
        (self.waveforms.iter_mut()).try_for_each(|writer| writer.write(block))
    }

    pub(super) fn commit(self) -> Result<()> {
        self.vectors.map_or(Ok(()), VectorWriter::commit)?;
        self.waveforms.map_or(Ok(()), Waveforms::commit)
    }
}
