//! Proves that a machine which X has flooded will show nothing more.
//!
//! Such a machine differs from the good one everywhere, so it is as busy as can be, and yet it is
//! never detected. Here a line's rails are the known values that it *may* still take: neither for a
//! line that stays X, and both for an input that goes on changing. The gates' formulas hold for
//! those too. A state that may be known may take either value, and such states are added until
//! there are no more.

use altsim_circuit::word::{Rails, Signal, Word};

use super::network::Network;
use super::slots::Slots;
use super::span::Span;
use super::tape::{Patch, Tape};
use crate::logic::{Lit, Mesh};
use crate::sim::judge::Judge;

/// A proof that needs more passes is given up.
const MOST_PASSES: usize = 24;

const EITHER: Rails<Word> = Rails {
    one: Word::ONES,
    zero: Word::ONES,
};

/// The steps up to the last in which a line may be 0, and 1.
#[derive(Clone, Copy, Default)]
struct Ends([u64; 2]);

impl Ends {
    fn values_from(self, step: u64) -> Rails<Word> {
        let [zero, one] = self.0.map(|end| Word::splat(end > step));
        Rails { one, zero }
    }
}

/// What the good machine's inputs and observed points do in the rest of a run.
pub(super) struct FutureValues {
    inputs: Vec<Ends>,
    observed: Vec<Ends>,
    steps: u64,
    has_false_alarm: bool,
}

/// Some lanes of a batch, and what they wait for.
#[derive(Clone, Copy)]
pub(super) struct FloodCandidates {
    pub(super) lanes: Word,
    pub(super) await_detection: Word,
    pub(super) await_alarm: Word,
}

impl FutureValues {
    pub(super) fn new(network: &Network) -> Self {
        Self {
            inputs: vec![Ends::default(); network.input_count],
            observed: vec![Ends::default(); network.observed.len()],
            steps: 0,
            has_false_alarm: false,
        }
    }

    /// Takes in the next span.
    pub(super) fn extend(&mut self, network: &Network, judge: &Judge, span: &Span) {
        let (inputs, valid) = (span.inputs(network), Word::first_lanes(span.cycles));
        let all = self.inputs.iter_mut().chain(&mut self.observed);
        for (Ends(ends), signal) in all.zip(inputs.iter().chain(&span.observed)) {
            for (end, never) in ends.iter_mut().zip([signal.ones(), signal.zeros()]) {
                if let Some(last) = (valid & !never).last() {
                    *end = self.steps + last as u64 + 1;
                }
            }
        }
        self.steps += span.cycles as u64;
        self.has_false_alarm |= (judge.raised(|output, _| span.observed[output]) & valid).any();
    }

    /// Whether a flooded machine may be dropped. It would be credited with the good one's alarms,
    /// and lose the list of its detections.
    pub(super) fn allows_dropping(&self, judge: &Judge) -> bool {
        !self.has_false_alarm && judge.detections.is_some()
    }

    /// Those of the `candidates` whose observed points are X or right from `step` on, given their
    /// `state` then and their faults.
    #[inline(always)]
    pub(super) fn flooded(
        &self,
        (tape, all_patches): (&Tape, &[Patch]),
        judge: &Judge,
        (step, state): (u64, &[Signal]),
        candidates: FloodCandidates,
    ) -> Word {
        let mut words = vec![Word::ZERO; 2 * tape.slot_count];
        let mut slots = Slots::<Word, true>(&mut words);
        let mut may_be_known = Vec::from_iter(state.iter().map(|signal| !signal.unknown));
        let mut lanes = candidates.lanes;
        for _ in 0..MOST_PASSES {
            slots.write(Lit::ONE, Rails::known(Word::ONES));
            slots.write(tape.votes, EITHER);
            for index in 0..tape.inputs.len() {
                let values = self
                    .inputs
                    .get(index)
                    .map_or(EITHER, |ends| ends.values_from(step));
                slots.write(Lit::input(index), values);
            }
            for (index, &one) in may_be_known.iter().enumerate() {
                slots.write(tape.state_slot(index), Rails { one, zero: one });
            }
            let data = tape.reads.iter().flat_map(|(_, _, port)| port.data.clone());
            let meshed = tape
                .meshes
                .iter()
                .map(|(_, mesh)| mesh)
                .flat_map(Mesh::outputs);
            for slot in data.chain(meshed.map(Lit::node)) {
                slots.write(Lit::new(slot), EITHER);
            }
            let mut patches = all_patches;
            for (runs, level) in tape.levels().zip(0..) {
                for run in runs {
                    slots.others(run.kind, tape.gates_of(run));
                }
                slots.patch_level(tape, level, &mut patches);
            }

            let data = judge
                .compared()
                .iter()
                .map(|&at| (at, candidates.await_detection));
            let alarms = judge.alarm_outputs().map(|at| (at, candidates.await_alarm));
            for (index, waiting) in data.chain(alarms) {
                let (good, lit) = (self.observed[index].values_from(step), tape.observed[index]);
                let faulty = slots.read(lit);
                if tape.may_be_wrong[index] {
                    lanes &= !(waiting & (faulty.one & good.zero | faulty.zero & good.one));
                }
            }
            let mut has_grown = Word::ZERO;
            for (known, &next) in may_be_known.iter_mut().zip(&tape.next) {
                let Rails { one, zero } = slots.read(next);
                has_grown |= (one | zero) & !*known;
                *known |= one | zero;
            }
            if !(has_grown & lanes).any() {
                return lanes;
            }
        }
        Word::ZERO
    }
}
