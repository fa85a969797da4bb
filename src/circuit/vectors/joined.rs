//! Joins streams of vectors, such as a reset and the stimulus. It overrides the inputs that are
//! held, and drives the clocks for a stream without a timeline.

use super::steps::TimelineBuilder;
use super::{Block, Oscillators, Remarks, Source, TimedStep};
use crate::error::Result;
use crate::netlist::Ports;
use crate::value::Value;
use crate::word::Signal;

/// Each part's last block may be short. The combinational engine allows that only at the end.
pub struct JoinedSource<'a> {
    /// In reverse order, so that the current one is last.
    parts: Vec<Box<dyn Source + 'a>>,
    total: Option<u64>,
    remarks: Remarks,
    held: Vec<(usize, Value)>,
    done: u64,
    /// If a part is timed, or the clocks have periods.
    timing: Option<(TimelineBuilder, Oscillators)>,
}

impl<'a> JoinedSource<'a> {
    pub fn new(
        mut parts: Vec<Box<dyn Source + 'a>>,
        held: Vec<(usize, Value)>,
        ports: &Ports,
    ) -> Self {
        let mut remarks = Remarks::default();
        for part in parts.iter().map(|part| part.remarks()) {
            remarks.sampling = part.sampling.or(remarks.sampling);
            remarks.warnings.extend(part.warnings);
        }
        let is_timed = !ports.periods.is_empty() || parts.iter().any(|part| part.is_timed());
        parts.reverse();
        Self {
            timing: is_timed.then(|| {
                (
                    TimelineBuilder::new(ports),
                    Oscillators::new(&ports.clocks, &ports.periods),
                )
            }),
            total: (parts.iter()).try_fold(0, |sum, part| Some(part.total()?.saturating_add(sum))),
            remarks,
            parts,
            held,
            done: 0,
        }
    }

    /// Gives `block` a timeline, if any part needs one.
    fn time(&mut self, block: &mut Block) {
        let Some((steps, oscillators)) = &mut self.timing else {
            return;
        };
        match &block.timeline {
            None => oscillators.drive(block, steps),
            Some(timeline) => {
                for step in timeline.steps() {
                    let mut inputs = step.inputs.to_vec();
                    (self.held.iter()).for_each(|&(input, value)| inputs[input] = value);
                    steps.push(TimedStep {
                        inputs: &inputs,
                        ..step
                    });
                }
            }
        }
        block.timeline = Some(steps.take());
    }
}

impl Source for JoinedSource<'_> {
    fn next_block(&mut self) -> Result<Option<Block>> {
        while let Some(part) = self.parts.last_mut() {
            if let Some(mut block) = part.next_block()? {
                block.first = self.done;
                self.done += block.len as u64;
                for &(input, value) in &self.held {
                    block.inputs.set(input, Signal::splat(value));
                }
                self.time(&mut block);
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

    fn is_timed(&self) -> bool {
        self.timing.is_some()
    }

    fn remarks(&self) -> Remarks {
        self.remarks.clone()
    }
}
