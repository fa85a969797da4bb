//! Many stems in one pass, to drop the easy faults early.
//!
//! In the first block every fault is live, so every stem's flip is propagated, and in an adder or
//! multiplier it crosses much of the logic after it. But most faults are detected by the first few
//! vectors. So a word is filled with copies of those few, and each copy propagates the change of a
//! different stem.
//!
//! Stems may be left unanswered here, since the whole block follows. A detection that is found is
//! still the first: a fault depends on one stem alone, and a static stage that draws current does
//! so wherever its output flips.

use altsim_circuit::word::{LANES, Word};

use super::cone::ActiveCone;
use super::good::GoodMachine;
use super::pass::{BINARY, Propagator};
use super::requests::{NONE, Requests};
use super::steps::Steps;

/// How many stems are tried, to judge how long passes are.
const SAMPLES: usize = 24;

/// How many nodes a pass changes under the loaded vectors, on average.
#[inline(always)]
pub(super) fn long_pass(
    good: &mut GoodMachine,
    steps: &Steps,
    propagator: &mut Propagator,
    cone: &mut ActiveCone,
) -> usize {
    let (logic, nodes) = (good.logic, good.logic.nodes.len());
    propagator.events.fit(nodes);
    cone.open(nodes);
    let mut changes = 0;
    for sample in 1..=SAMPLES {
        let is_stem = |&node: &usize| logic.nodes[node].arity > 0 && logic.readers[node].len() > 1;
        if let Some(stem) = (nodes * sample / (SAMPLES + 1)..nodes).find(is_stem) {
            let pass = propagator.run::<BINARY>(good, steps, cone, stem, steps.observed);
            changes += pass.changes;
        }
    }
    changes / SAMPLES
}

/// The vectors that are repeated in every word.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    /// How many: a power of two up to 64.
    pub(super) width: usize,
    /// What [`long_pass`] gave.
    pub(super) long_pass: usize,
}

/// Closes the requests at `stems`, which ascend, and answers those for which that pays.
#[inline(always)]
pub(super) fn serve<const KIND: u8>(
    good: &mut GoodMachine,
    packing: Packing,
    cone: &ActiveCone,
    propagator: &mut Propagator,
    requests: &mut Requests,
    stems: &[u32],
) {
    let (nodes, tuning) = (good.logic.nodes.len(), good.logic.tuning);
    let mut starts: Vec<(usize, Word)> = Vec::new();
    let mut sweeper = FullSweep::new(good);
    // `credit` is the work saved less the work spent, in node changes: each stem that proves
    // observable should save one ordinary pass. Batches are skipped while it is negative.
    let mut credit = (tuning.free_changes * nodes) as isize;
    let mut last_changes = 0;
    for batch in stems.rchunks(LANES / packing.width) {
        let copies = (batch.iter().map(|&stem| stem as usize)).zip((0..).step_by(packing.width));
        let mut wrong_lanes = Word::ZERO;
        // A small allowance, so that some batches are always tried.
        credit += (batch.len() * packing.long_pass / 16) as isize;
        if credit > 0 {
            starts.clear();
            for (stem, first_lane) in copies.clone() {
                let lanes = requests.lanes[requests.waiting_at(stem)];
                starts.push((stem, lanes.moved_up(first_lane)));
            }
            let sweep_cost = (nodes - batch[0] as usize) / tuning.swept_per_change;
            if KIND == BINARY && last_changes > sweep_cost {
                wrong_lanes = sweeper.run(good, &starts);
                // The estimate decays, so that events are tried again in time.
                last_changes -= last_changes / 64 + 1;
                credit -= sweep_cost as isize;
            } else {
                sweeper.restore(good);
                (wrong_lanes, last_changes) = propagator.run_many::<KIND>(good, cone, &starts);
                credit -= last_changes as isize;
            }
        }
        for (stem, first_lane) in copies {
            let observable =
                requests.lanes[requests.waiting_at(stem)] & wrong_lanes.moved_down(first_lane);
            credit += (usize::from(observable.any()) * packing.long_pass) as isize;
            requests.close(stem, NONE, Word::ZERO, observable);
        }
    }
    sweeper.restore(good);
}

/// Propagates flips by evaluating every later gate, which beats events when most gates change.
/// Batches come last stems first, so each sweep overwrites what the one before it changed, and the
/// good values are restored only at the end.
struct FullSweep {
    /// The fault-free outputs.
    good_outputs: Vec<Word>,
    first_changed: usize,
}

impl FullSweep {
    #[inline(always)]
    fn new(good: &GoodMachine) -> Self {
        Self {
            good_outputs: good.logic.compared().map(|lit| good.word(lit)).collect(),
            first_changed: good.logic.nodes.len(),
        }
    }

    /// The lanes in which an output is wrong.
    #[inline(always)]
    fn run(&mut self, good: &mut GoodMachine, flips: &[(usize, Word)]) -> Word {
        let logic = good.logic;
        self.first_changed = flips[0].0;
        let mut swept = self.first_changed;
        for &(stem, lanes) in flips {
            good.sweep(swept..stem + 1);
            good.values[stem] ^= lanes;
            swept = stem + 1;
        }
        good.sweep(swept..logic.nodes.len());
        let mut wrong = Word::ZERO;
        for (lit, &expected) in logic.compared().zip(&self.good_outputs) {
            wrong |= good.word(lit) ^ expected;
        }
        for &(stem, lanes) in flips {
            // No sweep recomputes an input, so its flip is undone here.
            if stem < logic.first_gate() {
                good.values[stem] ^= lanes;
            }
        }
        wrong
    }

    #[inline(always)]
    fn restore(&mut self, good: &mut GoodMachine) {
        let end = good.logic.nodes.len();
        good.sweep(std::mem::replace(&mut self.first_changed, end)..end);
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use crate::logic::{Logic, Tuning};
    use crate::sim::combinational::{FORM, Simulator};
    use altsim_circuit::rules::Rules;
    use altsim_circuit::testing::{parse, random_vectors};
    use altsim_circuit::vectors::Block;
    use altsim_circuit::word::simd::Simd;

    /// Whether a row of XORs is packed, each of which reads the one before it or else an input.
    fn is_packed(is_chain: bool) -> bool {
        const XORS: usize = 200;
        let mut text = format!("INPUT(g0)\nINPUT(b)\nOUTPUT(g{XORS})\nOUTPUT(y)\n");
        let mut taps = Vec::new();
        for at in 1..=XORS {
            let before = if is_chain { at - 1 } else { 0 };
            text += &format!("INPUT(a{at})\ng{at} = XOR(g{before}, a{at})\n");
            text += &format!("s{at} = AND(g{at}, a{at})\nt{at} = AND(g{at}, b)\n");
            taps.push(format!("s{at}, t{at}"));
        }
        let netlist = parse(&format!("{text}y = OR({})", taps.join(", ")));
        let logic = Logic::new(&netlist, &Rules::new(&netlist), FORM).unwrap();
        let logic = logic.tuned(Tuning::SMALL);
        let vectors = random_vectors(&mut Rng::with_seed(1), XORS + 2, 200, 0.0);
        let block = Block::from_vectors(0, &vectors);
        let mut simulator = Simulator::new(&logic, false, false, Simd::PORTABLE);
        let steps = &simulator.expander.expand(&block)[0];
        simulator.good.load(steps, Simd::PORTABLE);
        simulator.packings(steps).len() == logic.tuning.packed_windows.len()
    }

    /// Were nothing packed, the comparisons with the reference would pass without testing it.
    #[test]
    fn only_a_circuit_in_which_flips_spread_far_is_packed() {
        assert!(is_packed(true));
        assert!(!is_packed(false));
    }
}
