//! The good machine over a run of up to 512 cycles. Lanes are cycles.

use std::ops::Range;

use altsim_circuit::value::Value;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Lanes, PARTS, Signal, Word};

use super::batch::{Batch, NARROW_LANES};
use super::contents::Contents;
use super::memory::LaneMemories;
use super::network::Network;
use super::tape::Tape;
use crate::logic::{Lit, Op, ReadPort};
use crate::sim::mesh::solve_afresh;

/// What the good machine has written, and the time of its last write.
#[derive(Default)]
pub(super) struct GoodMemories(Contents, u64);

pub struct Span {
    /// By node. Lanes from `cycles` on mean nothing.
    pub(super) values: Vec<Signal>,
    pub(super) cycles: usize,
    /// The outputs and then the monitors.
    pub observed: Vec<Signal>,
    /// The state after the last cycle.
    pub end: Vec<Value>,
}

impl Span {
    pub(super) fn new(
        network: &Network,
        tape: &Tape,
        simd: Simd,
        (start, memories): (&[Value], &mut GoodMemories),
        inputs: &[Signal],
        cycles: usize,
    ) -> Self {
        // Once the states' waveforms are known, one sweep gives every node in all cycles.
        let (states, reads) = match network.has_memories() {
            true => step_through(
                network,
                Batch::new(tape, simd),
                (start, memories),
                inputs,
                cycles,
            ),
            false => (relax(tape, simd, start, inputs, cycles), Vec::new()),
        };
        let mut reads = reads.into_iter().flatten();
        let mut values = Vec::with_capacity(network.nodes.len());
        values.extend([Value::One, Value::X].map(Signal::splat));
        values.extend_from_slice(inputs);
        let (mut meshes, mut solved) = (network.meshes.iter().peekable(), Vec::new());
        simd.run(
            #[inline(always)]
            || {
                for node in &network.nodes[values.len()..] {
                    let value = match node.op {
                        Op::Delay => states[node.state()],
                        Op::Input
                            if ReadPort::position(&network.logic.reads, values.len()).is_some() =>
                        {
                            reads.next().expect("each bit was read")
                        }
                        Op::Input => {
                            if let Some(mesh) = meshes.next_if(|mesh| mesh.node() == values.len()) {
                                solve_afresh(mesh, &|lit| lit.read(&values), simd, &mut solved);
                                solved.reverse();
                            }
                            solved.pop().expect("it is an output of that mesh").1
                        }
                        _ => node.ternary(
                            #[inline(always)]
                            |slot| node.slots[slot].read(&values),
                        ),
                    };
                    values.push(value);
                }
            },
        );
        Self::of(network, values, cycles)
    }

    #[inline(always)]
    pub fn waveform(&self, lit: Lit) -> Signal {
        lit.read(&self.values)
    }

    /// Whether a node is 0 or 1 in some cycle.
    pub(crate) fn is_ever_known(&self, node: usize) -> bool {
        (!self.values[node].unknown & Word::first_lanes(self.cycles)).any()
    }

    pub(super) fn slice(&self, network: &Network, cycles: Range<usize>) -> Self {
        let skip = |signal: &Signal| Signal {
            value: skip(&signal.value, cycles.start),
            unknown: skip(&signal.unknown, cycles.start),
        };
        Self::of(
            network,
            self.values.iter().map(skip).collect(),
            cycles.len(),
        )
    }

    fn of(network: &Network, values: Vec<Signal>, cycles: usize) -> Self {
        Self {
            observed: (network.observed.iter().map(|&lit| lit.read(&values))).collect(),
            end: (network.states.iter())
                .map(|state| state.next.read(&values).get(cycles - 1))
                .collect(),
            values,
            cycles,
        }
    }
}

/// Brings lane `lanes` down to lane 0.
fn skip(word: &Word, lanes: usize) -> Word {
    let part = |index: usize| u128::from(word.0[(index + lanes / 64) % PARTS]);
    Word::from_parts(|index| ((part(index + 1) << 64 | part(index)) >> (lanes % 64)) as u64)
}

/// Each state's waveform, 64 cycles at a time, by waveform relaxation: guess them all, compute
/// what follows from the guess, and repeat until nothing changes. Every round makes at least one
/// more cycle right, and a circuit that soon forgets its past needs only a few.
fn relax(
    tape: &Tape,
    simd: Simd,
    start: &[Value],
    inputs: &[Signal],
    cycles: usize,
) -> Vec<Signal> {
    let mut waveforms = vec![Signal::default(); start.len()];
    if start.is_empty() {
        return waveforms;
    }
    let mut batch = Batch::new(tape, simd);
    batch.inject(std::iter::repeat_n([].as_slice(), NARROW_LANES));
    // By state, its values and its unknowns. Lane 0 is always right.
    let hold = |value: Value| [Value::One, Value::X].map(|bit| u64::splat(value == bit));
    let mut guess: Vec<[u64; 2]> = start.iter().map(|&value| hold(value)).collect();
    for part in 0..cycles.div_ceil(64) {
        let valid = Word::first_lanes(cycles).0[part];
        for (copy, input) in batch.inputs_mut().iter_mut().zip(inputs) {
            (copy.value.0[0], copy.unknown.0[0]) =
                (input.value.0[part], input.unknown.0[part] & valid);
        }
        let mut changed = valid;
        while changed & valid != 0 {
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
    waveforms
}

/// The waveforms of each state and of each read port's data, one cycle after another.
fn step_through(
    network: &Network,
    mut batch: Batch,
    (start, GoodMemories(contents, time)): (&[Value], &mut GoodMemories),
    inputs: &[Signal],
    cycles: usize,
) -> (Vec<Signal>, Vec<Vec<Signal>>) {
    let logic = &network.logic;
    let mut memories = LaneMemories::new(network, vec![std::mem::take(contents)], None);
    let mut states = vec![Signal::default(); start.len()];
    let mut reads = Vec::from_iter(
        logic
            .reads
            .iter()
            .map(|port| vec![Signal::default(); port.data.len()]),
    );
    batch.inject(std::iter::once([].as_slice()));
    (batch.state_mut().iter_mut().zip(start)).for_each(|(state, &value)| state.set(0, value));
    let record = |waveforms: &mut [Signal], now: &[Signal], cycle: usize| {
        for (waveform, now) in waveforms.iter_mut().zip(now) {
            waveform.value.0[cycle / 64] |= (now.value.0[0] & 1) << (cycle % 64);
            waveform.unknown.0[cycle / 64] |= (now.unknown.0[0] & 1) << (cycle % 64);
        }
    };
    for cycle in 0..cycles {
        record(&mut states, batch.state(), cycle);
        for (input, waveform) in batch.inputs_mut().iter_mut().zip(inputs) {
            input.set(0, waveform.get(cycle));
        }
        batch.step_with(&mut |port, address, data| {
            memories.read(&logic.reads[port], address, data, Word::ONES);
            record(&mut reads[port], data, cycle);
        });
        for port in &logic.writes {
            *time += 1;
            memories.write(port, &batch.observed()[network.observed.len()..], *time);
        }
    }
    *contents = memories.own.remove(0);
    (states, reads)
}
