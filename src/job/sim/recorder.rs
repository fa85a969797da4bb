//! What `sim` shows and writes while the vectors go by.

use altsim_circuit::design::Design;
use altsim_circuit::error::Result;
use altsim_circuit::fault::case::Case;
use altsim_circuit::netlist::Ports;
use altsim_circuit::vectors::{Block, Columns, PulseCheck, VectorWriter};

use super::Spec;
use super::trace::TraceWriter;
use crate::job::Context;

pub(super) struct Recorder<'a> {
    context: &'a Context<'a>,
    vectors: Option<VectorWriter>,
    /// Watches the vectors that are written, until it has found timing that their file cannot hold.
    pulses: Option<PulseCheck>,
    lost_timing: Option<String>,
    trace: Option<TraceWriter<'a>>,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(
        spec: &Spec,
        design: &'a Design,
        traced: Option<&'a Case>,
        context: &'a Context,
    ) -> Result<Self> {
        let Design { netlist, rules, .. } = design;
        // Scan patterns are written whole.
        let has_vectors = spec.write_vectors.is_some() && !spec.chains.is_given();
        let ports = has_vectors.then(|| Ports::new(netlist, rules.scan));
        let vectors = (spec.write_vectors.as_ref().zip(ports.as_ref()))
            .map(|(path, ports)| VectorWriter::create(&context.result_path(path), ports));
        let trace = (spec.injection.vcd_out.as_ref().zip(traced))
            .map(|(path, case)| TraceWriter::new(context.result_path(path), spec, design, case));
        Ok(Self {
            context,
            vectors: vectors.transpose()?,
            pulses: ports.as_ref().map(PulseCheck::new),
            lost_timing: None,
            trace: trace.transpose()?,
        })
    }

    pub(super) fn observe(&mut self, block: &Block, outputs: &Columns) -> Result<()> {
        (self.vectors.iter_mut()).try_for_each(|writer| writer.write(block, outputs))?;
        if let Some(Err(difference)) = self.pulses.as_mut().map(|pulses| pulses.check(block)) {
            self.pulses = None;
            self.lost_timing = Some(match block.samples {
                Some(_) => format!(
                    "so it does not replay this waveform: {}",
                    difference.cause()
                ),
                None => "so replay it with the same --clock".to_owned(),
            });
        }
        (self.trace.iter_mut()).try_for_each(|writer| writer.write(block))
    }

    pub(super) fn commit(self) -> Result<()> {
        if let Some(loss) = self.lost_timing {
            (self.context).warn(format!(
                "the file of --write-vectors holds no timing, {loss}"
            ));
        }
        self.trace.map_or(Ok(()), TraceWriter::commit)?;
        self.vectors.map_or(Ok(()), VectorWriter::commit)
    }
}
