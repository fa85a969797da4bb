//! The vectors that a part was given. Diagnosis goes over them many times, so they are not streamed.

use altsim_circuit::error::{Error, Result};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::vectors::{Block, Remarks, Stimulus};

use crate::sim::{Options, Session};

/// A stimulus, held in memory.
#[derive(Debug, Default)]
pub struct Applied {
    pub blocks: Vec<Block>,
    pub remarks: Remarks,
}

impl Applied {
    pub fn read(netlist: &Netlist, stimulus: &Stimulus, options: &Options) -> Result<Self> {
        /// In words of 64 bytes: 2 GiB.
        const MOST_WORDS: usize = 1 << 25;
        let (_, mut source) = Session::open(netlist, stimulus, options)?;
        let refuse = |cause| stimulus.blamed(Error::new(cause));
        let (mut blocks, mut words, outputs) = (Vec::new(), 0, netlist.outputs().len());
        while let Some(block) = source.next_block()? {
            words += 1 + block.inputs.len() + 8 * outputs;
            words += block.timeline.as_ref().map_or(0, |steps| steps.size() / 64);
            if words > MOST_WORDS {
                return Err(refuse("these are too many vectors to hold in memory"));
            }
            blocks.push(block);
        }
        if blocks.is_empty() {
            return Err(refuse("the file holds no vectors"));
        }
        let remarks = source.remarks();
        Ok(Self { blocks, remarks })
    }

    pub fn vector_count(&self) -> usize {
        self.blocks.iter().map(|block| block.len).sum()
    }
}
