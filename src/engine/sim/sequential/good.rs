//! Finds the waveforms of the good machine's states, in the cheaper of two ways.
//!
//! A circuit that soon forgets its past, as most do under random vectors, is [relaxed](relax). A
//! processor never forgets, but little of it changes in a cycle: it goes by [activity](super::activity).

use altsim_circuit::value::Value;
use altsim_circuit::word::{Lanes, Signal, Word};

use super::activity::CarriedState;
use super::batch::{Batch, NARROW_LANES};
use super::layout::Layout;
use super::simulator::Simulator;
use super::span::Span;

/// About how many gates a sweep evaluates in the time of one event of the good machine.
const GATES_PER_EVENT: usize = 3;

pub(super) struct GoodMachine {
    held: CarriedState,
    /// The sweeps for 64 cycles that cost as much as going by activity.
    allowance: usize,
    /// The spans until relaxation is tried again, and the wait after its next failure.
    wait: u64,
    next_wait: u64,
}

impl GoodMachine {
    pub(super) fn new(simulator: &Simulator, state: &[Value]) -> Self {
        Self {
            held: CarriedState::new(state),
            allowance: simulator.network.logic.tuning.first_allowance,
            wait: 0,
            next_wait: 2,
        }
    }

    /// The first `cycles` lanes of `inputs` are its vectors.
    pub(super) fn run(&mut self, simulator: &Simulator, inputs: &[Signal], cycles: usize) -> Span {
        let (network, simd) = (&simulator.network, simulator.simd);
        let mut sources = inputs.to_vec();
        let may_relax = self.wait == 0 && !network.has_memories();
        let relaxed =
            may_relax.then(|| relax(simulator, &self.held.state, inputs, cycles, self.allowance));
        if let Some(states) = relaxed.flatten() {
            sources.extend(states);
            self.next_wait = 2;
        } else {
            let layout = (simulator.layout).get_or_init(|| Layout::new(network, &[]));
            let events = layout.run(network, simd, &mut self.held, &[], &mut sources, cycles);
            self.allowance = 64 * GATES_PER_EVENT * events / cycles / simulator.sweep_size.max(1);
            if may_relax {
                (self.wait, self.next_wait) = (self.next_wait, 2 * self.next_wait);
            }
            self.wait = self.wait.saturating_sub(1);
        }
        let span = Span::new(network, &[], simd, &sources, cycles);
        self.held.state.clone_from(&span.end);
        span
    }
}

/// Each state's waveform, 64 cycles at a time, by waveform relaxation: guess them all, compute
/// what follows from the guess, and repeat until nothing changes. Every round makes at least one
/// more cycle right. None if that takes more than the `allowance`.
fn relax(
    simulator: &Simulator,
    start: &[Value],
    inputs: &[Signal],
    cycles: usize,
    allowance: usize,
) -> Option<Vec<Signal>> {
    let mut waveforms = vec![Signal::default(); start.len()];
    if start.is_empty() {
        return Some(waveforms);
    }
    let mut batch = Batch::new(simulator.whole_tape(), simulator.simd);
    batch.inject(std::iter::repeat_n([].as_slice(), NARROW_LANES));
    // By state, its values and its unknowns. Lane 0 is always right.
    let hold = |value: Value| [Value::One, Value::X].map(|bit| u64::splat(value == bit));
    let mut guess: Vec<[u64; 2]> = start.iter().map(|&value| hold(value)).collect();
    let mut sweeps_left = allowance;
    for part in 0..cycles.div_ceil(64) {
        let valid = Word::first_lanes(cycles).0[part];
        for (copy, input) in batch.inputs_mut().iter_mut().zip(inputs) {
            (copy.value.0[0], copy.unknown.0[0]) =
                (input.value.0[part], input.unknown.0[part] & valid);
        }
        sweeps_left += allowance;
        let mut changed = valid;
        while changed & valid != 0 {
            sweeps_left = sweeps_left.checked_sub(1)?;
            for (state, guess) in batch.state_mut().iter_mut().zip(&guess) {
                [state.value.0[0], state.unknown.0[0]] = *guess;
            }
            batch.step();
            changed = 0;
            // A cycle's next state is the guess for the cycle after it.
            for (next, guess) in batch.state().iter().zip(&mut guess) {
                for (next, guess) in [next.value.0[0], next.unknown.0[0]].into_iter().zip(guess) {
                    let new = next << 1 | *guess & 1;
                    changed |= new ^ std::mem::replace(guess, new);
                }
            }
        }
        for ((waveform, guess), next) in waveforms.iter_mut().zip(&mut guess).zip(batch.state()) {
            [waveform.value.0[part], waveform.unknown.0[part]] = *guess;
            *guess = hold(next.get(63));
        }
    }
    Some(waveforms)
}
