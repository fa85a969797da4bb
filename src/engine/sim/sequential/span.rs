//! The good machine over a run of up to 512 cycles. Lanes are cycles.

use std::ops::Range;

use altsim_circuit::value::Value;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{PARTS, Signal, Word};

use super::network::Network;
use crate::logic::{Lit, Op, Override, ReadPort, State};
use crate::sim::mesh::solve_afresh;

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
    /// Sweeps the network, given the waveforms of its [`sources`](Network::sources).
    pub(super) fn new(
        network: &Network,
        overrides: &[Override],
        simd: Simd,
        sources: &[Signal],
        cycles: usize,
    ) -> Self {
        let (inputs, others) = sources.split_at(network.input_count);
        let (states, reads) = others.split_at(network.states.len());
        let (mut inputs, mut reads) = (inputs.iter(), reads.iter());
        let mut values = Vec::with_capacity(network.nodes.len());
        values.extend([Value::One, Value::X].map(Signal::splat));
        let (mut meshes, mut solved) = (network.meshes.iter().peekable(), Vec::new());
        let mut overrides = overrides.iter().peekable();
        simd.run(
            #[inline(always)]
            || {
                for (index, node) in network.nodes.iter().enumerate().skip(values.len()) {
                    let mut value = match node.op {
                        Op::Delay => states[node.state()],
                        Op::Input if inputs.len() > 0 => *inputs.next().expect("one is left"),
                        Op::Input if ReadPort::position(&network.logic.reads, index).is_some() => {
                            *reads.next().expect("each bit was read")
                        }
                        Op::Input => {
                            if let Some(mesh) = meshes.next_if(|mesh| mesh.node() == index) {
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
                    if let Some(Override { gate, .. }) =
                        overrides.next_if(|it| it.node as usize == index)
                    {
                        value = gate.ternary(|slot| gate.slots[slot].read(&values));
                    }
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

    pub(super) fn inputs(&self, network: &Network) -> &[Signal] {
        &self.values[Lit::input(0).node()..][..network.input_count]
    }

    /// The lanes whose outputs are compared.
    pub(super) fn compared(&self, network: &Network) -> Word {
        self.waveform(network.is_compared).value & Word::first_lanes(self.cycles)
    }

    /// What a state holds when a cycle begins, up to the one after the last.
    pub(super) fn held_before(&self, state: &State, cycle: usize) -> Value {
        match cycle.checked_sub(1) {
            Some(last) if cycle == self.cycles => self.waveform(state.next).get(last),
            _ => self.values[state.node as usize].get(cycle),
        }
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
