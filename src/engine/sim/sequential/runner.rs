//! Takes every machine through a stream of vectors.

use altsim_circuit::word::{LANES, Signal};

use super::machine::Defects;
use super::simulator::{MachineStates, Scratch, Simulator};
use super::span::{GoodMemories, Span};
use crate::sim::judge::Judge;

/// Most faults go in the first cycles, so the first span is taken in slices that end here, and
/// the survivors are packed anew after each.
const FIRST_SLICE_ENDS: [usize; 3] = [8, 32, 128];

/// The faulty machines stay one span behind the good one, so that both can run at once.
pub(crate) struct Runner<'a> {
    simulator: &'a Simulator,
    defects: &'a Defects,
    judge: &'a Judge,
    scratch: Scratch<'a>,
    progress: MachineStates,
    ahead: Option<Span>,
    /// At the end of that span.
    memories: GoodMemories,
}

impl<'a> Runner<'a> {
    pub fn new(simulator: &'a Simulator, defects: &'a Defects, judge: &'a Judge) -> Self {
        Self {
            simulator,
            defects,
            judge,
            scratch: Scratch::default(),
            progress: simulator.start(defects),
            ahead: None,
            memories: GoodMemories::default(),
        }
    }

    /// Applies the first `cycles` lanes of `inputs`, and returns the good machine's response.
    pub fn feed(&mut self, inputs: &[Signal], cycles: usize) -> &Span {
        let (simulator, behind) = (self.simulator, self.ahead.take());
        let state = behind
            .as_ref()
            .map_or(self.progress.good(), |span| &span.end);
        let (state, mut memories) = (state.to_vec(), std::mem::take(&mut self.memories));
        let (span, ()) = rayon::join(
            || simulator.span_with(&state, &mut memories, inputs, cycles),
            || behind.iter().for_each(|span| self.catch_up(span)),
        );
        self.memories = memories;
        self.ahead.insert(span)
    }

    pub fn finish(mut self) -> MachineStates {
        if let Some(span) = self.ahead.take() {
            self.catch_up(&span);
        }
        self.progress
    }

    fn catch_up(&mut self, span: &Span) {
        let network = &self.simulator.network;
        let done = self.progress.steps;
        if done >= LANES as u64 {
            return self.advance(span);
        }
        let ends = FIRST_SLICE_ENDS.map(|end| end.saturating_sub(done as usize).min(span.cycles));
        let mut start = 0;
        for end in ends.into_iter().chain([span.cycles]) {
            if start < end {
                self.advance(&span.slice(network, start..end));
            }
            start = end;
        }
    }

    fn advance(&mut self, span: &Span) {
        let (defects, judge) = (self.defects, self.judge);
        (self.simulator).advance(&mut self.progress, span, defects, judge, &mut self.scratch);
    }
}
