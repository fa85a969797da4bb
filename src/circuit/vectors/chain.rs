//! One stream of vectors after another, and inputs held whatever a stream says.

use super::{Block, Remarks, Source};
use crate::error::Result;
use crate::value::Value;
use crate::word::Signal;

/// Each part's last block may be short. The combinational engine allows that only at the end.
pub struct Chain<'a> {
    /// In reverse order, so that the current one is last.
    parts: Vec<Box<dyn Source + 'a>>,
    total: Option<u64>,
    remarks: Remarks,
    held: Vec<(usize, Value)>,
    done: u64,
}

impl<'a> Chain<'a> {
    pub fn new(mut parts: Vec<Box<dyn Source + 'a>>, held: Vec<(usize, Value)>) -> Self {
        let mut remarks = Remarks::default();
        for part in parts.iter().map(|part| part.remarks()) {
            remarks.sampling = part.sampling.or(remarks.sampling);
            remarks.warnings.extend(part.warnings);
        }
        parts.reverse();
        Self {
            total: (parts.iter()).try_fold(0, |sum, part| Some(part.total()?.saturating_add(sum))),
            remarks,
            parts,
            held,
            done: 0,
        }
    }
}

impl Source for Chain<'_> {
    fn next_block(&mut self) -> Result<Option<Block>> {
        while let Some(part) = self.parts.last_mut() {
            if let Some(mut block) = part.next_block()? {
                block.first = self.done;
                self.done += block.len as u64;
                for &(input, value) in &self.held {
                    block.inputs.set(input, Signal::splat(value));
                }
                return Ok(Some(block));
            }
            self.parts.pop();
        }
        Ok(None)
    }

    fn total(&self) -> Option<u64> {
        self.total
    }

    fn is_quick(&self) -> bool {
        self.parts.iter().all(|part| part.is_quick())
    }

    fn remarks(&self) -> Remarks {
        self.remarks.clone()
    }
}
