//! 512 copies of a circuit, each with its own faults, inputs and state, stepped together.

use altsim_circuit::value::Value;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{LANES, Signal, Word};

use super::flood::{FloodCandidates, FutureValues};
use super::guards::ALWAYS;
use super::kernel::{self, GuardLanes, ReadMemory, Terminals};
use super::tape::{Patch, Tape};
use crate::logic::Override;
use crate::sim::judge::Judge;

/// A batch of no more lanes than this works on plain integers, which stay in cache.
pub(super) const NARROW_LANES: usize = 64;

/// Every step sweeps a [`Tape`].
#[derive(Clone)]
pub struct Batch<'a> {
    pub(super) tape: &'a Tape,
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
        let mut batch = Self {
            tape,
            simd,
            lanes: LANES,
            terminals: Terminals {
                inputs: vec![Signal::default(); tape.inputs.len()],
                observed: vec![Signal::default(); tape.observed.len()],
                state: vec![Signal::default(); tape.next.len()],
                votes: Signal::default(),
                state_has_x: None,
                in_slots: None,
                port: Vec::new(),
                work: [0; 2],
                guards: vec![GuardLanes::default(); 1 + tape.guards.len()],
                is_open: vec![true; 1 + tape.guards.len()],
            },
            patches: Vec::new(),
            narrow: Vec::new(),
            wide: Vec::new(),
        };
        batch.keep_only(Word::ONES);
        batch
    }

    /// Gives each of the first lanes its faults. The values in later lanes then mean nothing. With
    /// at most 64 lanes a step is faster.
    pub fn inject<'b>(&mut self, lanes: impl ExactSizeIterator<Item = &'b [Override]>) {
        self.lanes = lanes.len();
        assert!(self.lanes <= LANES, "a batch fits in a word");
        (self.terminals.state_has_x, self.terminals.in_slots) = (None, None);
        self.terminals.votes = Signal::default();
        self.patches.clear();
        for (lane, overrides) in lanes.enumerate() {
            let patches = overrides.iter().map(|each| self.tape.patch(lane, each));
            self.patches.extend(patches);
        }
        self.patches.sort_by_key(|patch| patch.level);
        self.terminals.guards.fill(GuardLanes::default());
        self.keep_only(Word::ONES);
        for patch in &self.patches {
            for guard in self.tape.guards_opened_by(patch) {
                (self.terminals.guards[guard as usize].forced).set(patch.lane.into(), true);
            }
        }
    }

    /// The other lanes then mean nothing, and no longer hold guards open.
    #[inline(always)]
    pub(super) fn keep_only(&mut self, lanes: Word) {
        self.terminals.guards[ALWAYS as usize].open = lanes;
    }

    /// The gates that its guards have let a sweep compute, on average.
    pub(super) fn gates_per_sweep(&self) -> Option<usize> {
        let [gates, sweeps] = self.terminals.work;
        gates.checked_div(sweeps)
    }

    /// What the next [`step`](Self::step) applies.
    pub fn inputs_mut(&mut self) -> &mut [Signal] {
        &mut self.terminals.inputs
    }

    /// The casting vote of each lane's faulty cell.
    pub(super) fn votes_mut(&mut self) -> &mut Signal {
        &mut self.terminals.votes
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

    /// Gives every lane the same state.
    #[inline(always)]
    pub(super) fn set_state(&mut self, values: &[Value]) {
        for (state, &value) in self.state_mut().iter_mut().zip(values) {
            *state = Signal::splat(value);
        }
    }

    /// The outputs, monitors and probes, as they were before the last step's clock.
    pub fn observed(&self) -> &[Signal] {
        &self.terminals.observed
    }

    /// Those of the `candidates` that are [flooded](super::flood) from `step` on.
    pub(super) fn flooded(
        &mut self,
        future: &FutureValues,
        judge: &Judge,
        step: u64,
        mut candidates: FloodCandidates,
    ) -> Word {
        let has_x = (self.state_mut().iter()).fold(Word::ZERO, |lanes, it| lanes | it.unknown);
        candidates.lanes &= has_x;
        if !candidates.lanes.any() {
            return Word::ZERO;
        }
        self.simd.run(
            #[inline(always)]
            || {
                future.flooded(
                    (self.tape, &self.patches),
                    judge,
                    (step, self.state()),
                    candidates,
                )
            },
        )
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
