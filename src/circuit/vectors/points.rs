//! Fits a stream of vectors to a netlist with [observed points](crate::netlist::points), and back.

use super::{Block, Columns, Remarks, Source, TimedStep, Timeline};
use crate::error::Result;
use crate::netlist::points::Points;
use crate::value::Value;
use crate::word::{Signal, Word};

/// Expects nothing of the added outputs, and drives the input that marks the last vector.
pub struct WithPoints<'a> {
    drawn: Box<dyn Source + 'a>,
    points: Points,
    ahead: Option<Block>,
}

impl<'a> WithPoints<'a> {
    /// `drawn` has the columns of [`Ports::drawn`](crate::netlist::Ports::drawn).
    pub fn around(drawn: Box<dyn Source + 'a>, points: &Points) -> Box<dyn Source + 'a> {
        match points.adds_ports() {
            false => drawn,
            true => Box::new(Self {
                drawn,
                points: points.clone(),
                ahead: None,
            }),
        }
    }
}

fn mark_end(block: &mut Block, is_last: bool) {
    let mut end = Word::ZERO;
    end.set(block.len - 1, is_last);
    block.inputs = block.inputs.signals().chain([Signal::known(end)]).collect();
    if let Some(timeline) = &mut block.timeline {
        let (steps, mut marked) = (timeline.steps().len(), Timeline::default());
        for (at, step) in timeline.steps().enumerate() {
            let inputs = &[step.inputs, &[(is_last && at + 1 == steps).into()]].concat();
            marked.push(TimedStep { inputs, ..step });
        }
        *timeline = marked;
    }
}

impl Source for WithPoints<'_> {
    fn next_block(&mut self) -> Result<Option<Block>> {
        let next = self
            .ahead
            .take()
            .map(Ok)
            .or_else(|| self.drawn.next_block().transpose());
        let Some(mut block) = next.transpose()? else {
            return Ok(None);
        };
        if let Some(expected) = &mut block.expected {
            let mut all = Vec::from_iter(expected.signals());
            let added = self.points.outputs.clone();
            all.splice(
                added.start..added.start,
                added.map(|_| Signal::splat(Value::X)),
            );
            *expected = all.into_iter().collect();
        }
        if self.points.has_end {
            self.ahead = self.drawn.next_block()?;
            mark_end(&mut block, self.ahead.is_none());
        }
        Ok(Some(block))
    }

    fn total(&self) -> Option<u64> {
        self.drawn.total()
    }

    fn is_quick(&self) -> bool {
        self.drawn.is_quick()
    }

    fn is_timed(&self) -> bool {
        self.drawn.is_timed()
    }

    fn remarks(&self) -> Remarks {
        self.drawn.remarks()
    }
}

/// The vectors and outputs without what was added.
pub(super) fn drawn(points: &Points, block: &Block, outputs: &Columns) -> (Block, Columns) {
    let count = block.inputs.len() - usize::from(points.has_end);
    let inputs = block.inputs.signals().take(count);
    let drawn = (0..outputs.len()).filter(|at| !points.outputs.contains(at));
    (
        Block::new(block.first, block.len, inputs.collect()),
        drawn.map(|at| outputs.get(at)).collect(),
    )
}
