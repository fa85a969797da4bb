//! Takes up to 512 busy faults through a span, cycle by cycle. Lanes are faults.

use std::ops::Range;

use altsim_circuit::value::Value;
use altsim_circuit::word::{LANES, Signal, Word, transpose};

use super::batch::Batch;
use super::context::SpanContext;
use super::machine::{FaultyMachine, StateDifference};
use super::memory::LaneMemories;
use crate::logic::Lit;
use crate::sim::judge::{Judge, Observations, OutputView};
use crate::sim::record::Observation;

/// Machines join and leave the batches at multiples of this many cycles.
pub(super) const SLICE: usize = 64;

/// The outputs in one cycle and, for a pair, in the cycle before.
struct Snapshot<'a> {
    good: &'a [Signal],
    cycle: usize,
    faulty: [&'a [Signal]; 2],
}

/// One lane of `signal`, in every lane.
#[inline(always)]
pub(super) fn broadcast(signal: &Signal, lane: usize) -> Signal {
    Signal {
        value: Word::splat(signal.value.get(lane)),
        unknown: Word::splat(signal.unknown.get(lane)),
    }
}

impl OutputView for Snapshot<'_> {
    #[inline(always)]
    fn good(&self, index: usize, period: usize) -> Signal {
        broadcast(&self.good[index], self.cycle + period - 1)
    }

    #[inline(always)]
    fn faulty(&self, index: usize, period: usize) -> Signal {
        self.faulty[period][index]
    }
}

/// For each kind of observation, the lanes whose machines still wait for it.
pub(super) struct Watch<'a> {
    judge: &'a Judge,
    awaited: Observations,
    /// Those of them whose faults can cause it.
    reach: Observations,
    /// The lane of the first machine.
    first_lane: usize,
}

impl<'a> Watch<'a> {
    pub(super) fn new(
        judge: &'a Judge,
        machines: &[&mut FaultyMachine],
        first_lane: usize,
    ) -> Self {
        let [mut awaited, mut reach] = [Observations::default(); 2];
        for (machine, lane) in machines.iter().zip(first_lane..) {
            for observation in Observation::ALL {
                awaited[observation].set(lane, judge.wants(&machine.record, observation));
                reach[observation].set(lane, machine.reach.may_cause(observation));
            }
        }
        Self {
            judge,
            reach,
            awaited,
            first_lane,
        }
    }

    #[inline(always)]
    pub(super) fn note(
        &mut self,
        observations: &Observations,
        machines: &mut [&mut FaultyMachine],
        time: impl Fn() -> u64,
    ) {
        for observation in Observation::ALL {
            let news = observations[observation] & self.awaited[observation];
            if news.any() {
                for lane in news.lanes() {
                    let machine = &mut machines[lane - self.first_lane];
                    machine.note(self.judge, observation, time());
                    self.awaited[observation]
                        .set(lane, self.judge.wants(&machine.record, observation));
                }
            }
        }
    }

    /// The lanes whose machines cannot be dropped yet.
    #[inline(always)]
    fn live(&self) -> Word {
        (self.judge.awaited()).fold(Word::ZERO, |lanes, observation| {
            lanes | self.awaited[observation] & self.reach[observation]
        })
    }
}

/// Simulates `machines` through some cycles, given the good machine's state before and after them.
/// If all of them can be dropped it stops early, and does not store their states.
#[inline(always)]
pub(super) fn sweep(
    context: &SpanContext,
    (cycles, [start, end]): (Range<usize>, [&[Value]; 2]),
    batch: &mut Batch,
    machines: &mut [&mut FaultyMachine],
) {
    let (network, span, judge) = (context.network, context.span, context.judge);
    batch.inject(machines.iter().map(|each| context.defects.overrides(each)));
    load(batch.state_mut(), start, machines);
    let own =
        (machines.iter_mut()).map(|each| each.contents.take().map(|own| *own).unwrap_or_default());
    let mut memories = LaneMemories::new(
        network,
        own.collect(),
        Some((context.contents, context.traffic)),
    );
    memories.skip_to(context.traffic.time(network, cycles.start));
    let mut watch = Watch::new(judge, machines, 0);
    let mut flips = Vec::new();
    for (lane, machine) in machines.iter().enumerate() {
        flips.extend((context.flips(machine)).map(|(site, cycle)| (cycle, site, lane)));
    }
    flips.retain(|flip| cycles.contains(&flip.0));
    // Latest first, so that the next one can be popped.
    flips.sort_unstable_by(|a, b| b.cmp(a));
    let inputs = &span.values[Lit::input(0).node()..];
    let mut first_period = Vec::new();
    let mut wrong_state = Word::ZERO;

    for cycle in cycles {
        let time = context.traffic.time(network, cycle);
        while let Some((_, site, lane)) = flips.pop_if(|flip| flip.0 == cycle) {
            match network.memory_bit(site) {
                Some(bit) => memories.flip(lane, bit, time),
                None => {
                    let state = &mut batch.state_mut()[site];
                    state.set(lane, !state.get(lane));
                }
            }
        }
        for (input, waveform) in batch.inputs_mut().iter_mut().zip(inputs) {
            *input = broadcast(waveform, cycle);
        }
        batch.step_keeping(!judge.alternating, &mut |port, address, data| {
            context.simd.run(
                #[inline(always)]
                || {
                    let (port, mut strays) = (&network.logic.reads[port], Word::ZERO);
                    for (pin, &lit) in address.iter().zip(&port.address) {
                        strays |= pin.differs(broadcast(&span.waveform(lit), cycle));
                    }
                    for (bit, good) in data.iter_mut().zip(&span.values[port.data.clone()]) {
                        *bit = broadcast(good, cycle);
                    }
                    memories.read(port, address, data, strays);
                },
            );
        });
        for (port, time) in network.logic.writes.iter().zip(time + 1..) {
            memories.write(port, &batch.observed()[network.observed.len()..], time);
        }
        if judge.alternating && watch.awaited[Observation::Effect].any() {
            let flip_flops = &network.states[..network.flip_flop_count];
            for (state, faulty) in flip_flops.iter().zip(batch.state()) {
                wrong_state |= faulty.opposes(broadcast(&span.waveform(state.next), cycle));
            }
        }
        // A pair is judged in its second period.
        if !context.judged.get(cycle) {
            first_period.clear();
            first_period.extend_from_slice(batch.observed());
            continue;
        }
        let view = Snapshot {
            good: &span.observed,
            cycle,
            faulty: [&first_period, batch.observed()],
        };
        let mut observations = judge.observations(&view, judge.compared());
        observations[Observation::Effect] |= wrong_state;
        watch.note(&observations, machines, || context.time(cycle));
        if !watch.live().any() {
            return;
        }
    }
    for (machine, own) in machines.iter_mut().zip(memories.own) {
        machine.contents = (!own.is_empty()).then(|| Box::new(own));
    }
    store(batch.state_mut(), end, machines, watch.live());
}

/// Sets each lane of `state` to its machine's. A machine stores 64 states in a word, and a batch 64
/// machines, so each chunk is transposed.
#[inline(always)]
fn load(state: &mut [Signal], good: &[Value], machines: &[&mut FaultyMachine]) {
    let mut taken = [0; LANES];
    for (chunk, (state, good)) in (0..).zip(state.chunks_mut(64).zip(good.chunks(64))) {
        let mut planes = [[Word::ZERO; 64]; 2];
        for (lane, (machine, taken)) in machines.iter().zip(&mut taken).enumerate() {
            if let Some(difference) = machine.differences.get(*taken)
                && difference.chunk == chunk
            {
                planes[0][lane % 64].0[lane / 64] = difference.one;
                planes[1][lane % 64].0[lane / 64] = difference.unknown;
                *taken += 1;
            }
        }
        for plane in &mut planes {
            transpose(plane);
        }
        for (row, (state, &good)) in state.iter_mut().zip(good).enumerate() {
            let good = Signal::splat(good);
            state.value = good.value ^ planes[0][row];
            state.unknown = good.unknown ^ planes[1][row];
        }
    }
}

/// The reverse of [`load`], for the `wanted` lanes.
#[inline(always)]
fn store(state: &[Signal], good: &[Value], machines: &mut [&mut FaultyMachine], wanted: Word) {
    for machine in machines.iter_mut() {
        machine.differences.clear();
    }
    for (chunk, (state, good)) in (0..).zip(state.chunks(64).zip(good.chunks(64))) {
        let mut planes = [[Word::ZERO; 64]; 2];
        let mut differing = Word::ZERO;
        for (row, (state, &good)) in state.iter().zip(good).enumerate() {
            let good = Signal::splat(good);
            planes[0][row] = good.value ^ state.ones();
            planes[1][row] = good.unknown ^ state.unknown;
            differing |= planes[0][row] | planes[1][row];
        }
        for plane in &mut planes {
            transpose(plane);
        }
        for lane in (differing & wanted).lanes() {
            machines[lane].differences.push(StateDifference {
                chunk,
                one: planes[0][lane % 64].0[lane / 64],
                unknown: planes[1][lane % 64].0[lane / 64],
            });
        }
    }
}
