//! 512 copies of a circuit, each with its own faults, inputs and state, stepped together.

use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{LANES, Signal, Word};

use super::kernel::{self, ReadMemory, Terminals};
use super::tape::{Patch, Tape};
use crate::logic::Override;

/// A batch of no more lanes than this works on plain integers, which stay in cache.
pub(super) const NARROW_LANES: usize = 64;

/// Every step sweeps the whole [`Tape`].
#[derive(Clone)]
pub struct Batch<'a> {
    tape: &'a Tape,
    simd: Simd,
    lanes: usize,
    terminals: Terminals,
    /// The faults, in order of level.
    patches: Vec<Patch>,
    /// The tape's slots, for up to 64 lanes and for more.
    narrow: Vec<u64>,
    wide: Vec<Word>,
}

impl<'a> Batch<'a> {
    /// Without faults, and with every input and state at 0.
    pub(super) fn new(tape: &'a Tape, simd: Simd) -> Self {
        Self {
            tape,
            simd,
            lanes: LANES,
            terminals: Terminals {
                inputs: vec![Signal::default(); tape.input_count],
                observed: vec![Signal::default(); tape.observed.len()],
                state: vec![Signal::default(); tape.next.len()],
                state_has_x: None,
                in_slots: None,
                port: Vec::new(),
            },
            patches: Vec::new(),
            narrow: Vec::new(),
            wide: Vec::new(),
        }
    }

    /// Gives each of the first lanes its faults. The values in later lanes then mean nothing. With
    /// at most 64 lanes a step is faster.
    pub fn inject<'b>(&mut self, lanes: impl ExactSizeIterator<Item = &'b [Override]>) {
        self.lanes = lanes.len();
        assert!(self.lanes <= LANES, "a batch fits in a word");
        (self.terminals.state_has_x, self.terminals.in_slots) = (None, None);
        self.patches.clear();
        for (lane, overrides) in lanes.enumerate() {
            let patches = overrides.iter().map(|each| self.tape.patch(lane, each));
            self.patches.extend(patches);
        }
        self.patches.sort_by_key(|patch| patch.level);
    }

    /// What the next [`step`](Self::step) applies.
    pub fn inputs_mut(&mut self) -> &mut [Signal] {
        &mut self.terminals.inputs
    }

    /// In the order of [`Network::states`](super::Network::states).
    pub fn state(&self) -> &[Signal] {
        &self.terminals.state
    }

    pub fn state_mut(&mut self) -> &mut [Signal] {
        match self.lanes <= NARROW_LANES {
            true => kernel::fetch_state(self.tape, &mut self.terminals, &mut self.narrow),
            false => kernel::fetch_state(self.tape, &mut self.terminals, &mut self.wide),
        }
        self.terminals.state_has_x = None;
        &mut self.terminals.state
    }

    /// The outputs, monitors and probes, as they were before the last step's clock.
    pub fn observed(&self) -> &[Signal] {
        &self.terminals.observed
    }

    /// Applies the inputs, settles and clocks.
    pub fn step(&mut self) {
        self.step_with(&mut |_, _, _| unreachable!("there is no memory"));
    }

    pub(super) fn step_with(&mut self, read: &mut ReadMemory) {
        self.step_keeping(false, read);
    }

    /// Steps are faster while the state `stays` in the tape's slots, but only
    /// [`state_mut`](Self::state_mut) then shows it.
    pub(super) fn step_keeping(&mut self, stays: bool, read: &mut ReadMemory) {
        let (tape, simd, terminals) = (self.tape, self.simd, (&mut self.terminals, stays));
        if self.lanes <= NARROW_LANES {
            kernel::step(tape, &self.patches, terminals, &mut self.narrow, simd, read);
        } else {
            simd.run(
                #[inline(always)]
                || kernel::step(tape, &self.patches, terminals, &mut self.wide, simd, read),
            );
        }
    }
}
