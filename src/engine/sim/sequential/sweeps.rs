//! Takes up to 512 busy faults through a span, cycle by cycle. Lanes are faults.

use std::ops::Range;

use altsim_circuit::value::Value;
use altsim_circuit::word::{Signal, Word, transpose};

use super::batch::Batch;
use super::context::SpanContext;
use super::flood::FloodCandidates;
use super::machine::{FaultyMachine, StateDifference};
use super::memory::LaneMemories;
use super::reach::Reach;
use super::tape::Tape;
use crate::logic::State;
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
pub(super) struct LiveLanes<'a> {
    judge: &'a Judge,
    awaited: Observations,
    /// Those of them whose faults can cause it.
    reach: Observations,
    /// The lane of the first machine.
    first_lane: usize,
}

impl<'a> LiveLanes<'a> {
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
        let live = self.live();
        for observation in Observation::ALL {
            let news = observations[observation] & self.awaited[observation] & live;
            if news.any() {
                for lane in news.lanes() {
                    let machine = &mut machines[lane - self.first_lane];
                    machine.note(self.judge, observation, time());
                    self.awaited[observation]
                        .set(lane, self.judge.wants(&machine.record, observation));
                    self.reach[Observation::Detection]
                        .set(lane, machine.reach.may_cause(Observation::Detection));
                }
            }
        }
    }

    #[inline(always)]
    fn waiting_for(&self, observation: Observation) -> Word {
        self.awaited[observation] & self.reach[observation]
    }

    /// The lanes whose machines cannot be dropped yet.
    #[inline(always)]
    fn live(&self) -> Word {
        (self.judge.awaited()).fold(Word::ZERO, |lanes, it| lanes | self.waiting_for(it))
    }

    /// The live lanes for which an X at an output would be no news.
    #[inline(always)]
    fn candidates(&self) -> FloodCandidates {
        let await_detection = self.waiting_for(Observation::Detection);
        FloodCandidates {
            lanes: self.live() & !(await_detection & self.waiting_for(Observation::Unknown)),
            await_detection,
            await_alarm: self.waiting_for(Observation::Alarm),
        }
    }
}

/// Simulates `machines` through some cycles, given what the batch's states hold in the good machine
/// before and after them. If all can be dropped it stops early, and does not store their states.
#[inline(always)]
pub(super) fn sweep(
    context: &SpanContext,
    (cycles, [start, end]): (Range<usize>, [&[Value]; 2]),
    batch: &mut Batch,
    machines: &mut [&mut FaultyMachine],
) {
    let (network, span, judge) = (context.network, context.span, context.judge);
    batch.inject(machines.iter().map(|each| context.defects.overrides(each)));
    let tape = batch.tape;
    batch.set_state(start);
    load(tape, batch.state_mut(), machines);
    for (lane, machine) in machines.iter().enumerate() {
        batch.votes_mut().set(lane, machine.vote);
    }
    let own =
        (machines.iter_mut()).map(|each| each.contents.take().map(|own| *own).unwrap_or_default());
    let mut memories = LaneMemories::new(
        network,
        own.collect(),
        Some((context.contents, context.traffic)),
    );
    memories.skip_to(context.traffic.time(network, cycles.start));
    let mut live_lanes = LiveLanes::new(judge, machines, 0);
    let mut flips = Vec::new();
    for (lane, machine) in machines.iter().enumerate() {
        flips.extend((context.flips(machine)).map(|(site, cycle)| (cycle, site, lane)));
    }
    flips.retain(|flip| cycles.contains(&flip.0));
    // Latest first, so that the next one can be popped.
    flips.sort_unstable_by(|a, b| b.cmp(a));
    let mut first_period = Vec::new();
    let mut wrong_state = Word::ZERO;

    for cycle in cycles.clone() {
        let time = context.traffic.time(network, cycle);
        while let Some((_, site, lane)) = flips.pop_if(|flip| flip.0 == cycle) {
            match network.memory_bit(site) {
                Some(bit) => memories.flip(lane, bit, time),
                None => {
                    let state = &mut batch.state_mut()[tape.position(site)];
                    state.set(lane, !state.get(lane));
                }
            }
        }
        for (input, &node) in batch.inputs_mut().iter_mut().zip(&tape.inputs) {
            *input = broadcast(&span.values[node as usize], cycle);
        }
        memories.live = live_lanes.live();
        batch.keep_only(memories.live);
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
        if judge.alternating && live_lanes.awaited[Observation::Effect].any() {
            let is_flip_flop = |state: &&State| {
                network.nodes[state.node as usize].state() < network.flip_flop_count
            };
            for (state, faulty) in tape
                .states(network)
                .take_while(is_flip_flop)
                .zip(batch.state())
            {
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
        live_lanes.note(&observations, machines, || context.time(cycle));
        if !live_lanes.live().any() {
            return;
        }
    }
    for (machine, own) in machines.iter_mut().zip(memories.own) {
        machine.contents = (!own.is_empty()).then(|| Box::new(own));
    }
    for (lane, machine) in machines.iter_mut().enumerate() {
        machine.vote = batch.votes_mut().get(lane);
    }
    let mut live = live_lanes.live();
    if let Some(future) = context.future {
        let step = context.first_step + cycles.end as u64;
        let flooded = batch.flooded(future, judge, step, live_lanes.candidates());
        (flooded.lanes()).for_each(|lane| machines[lane].reach = Reach::NONE);
        live &= !flooded;
    }
    store(tape, batch.state_mut(), end, machines, live);
}

/// Turns each lane of the good `state` into its machine's. A machine stores 64 states in a word,
/// and a batch 64 machines, so each chunk is transposed.
#[inline(always)]
fn load(tape: &Tape, state: &mut [Signal], machines: &[&mut FaultyMachine]) {
    let mut all = Vec::new();
    for (lane, machine) in machines.iter().enumerate() {
        all.extend(
            machine
                .differences
                .iter()
                .map(|difference| (difference, lane)),
        );
    }
    all.sort_unstable_by_key(|(difference, _)| difference.chunk);
    for same in all.chunk_by(|a, b| a.0.chunk == b.0.chunk) {
        let mut planes = [[Word::ZERO; 64]; 2];
        for &(difference, lane) in same {
            planes[0][lane % 64].0[lane / 64] = difference.one;
            planes[1][lane % 64].0[lane / 64] = difference.unknown;
        }
        for plane in &mut planes {
            transpose(plane);
        }
        let first = tape.position(64 * same[0].0.chunk as usize);
        for (row, state) in state[first..].iter_mut().take(64).enumerate() {
            state.value ^= planes[0][row];
            state.unknown ^= planes[1][row];
        }
    }
}

/// The reverse of [`load`], for the `wanted` lanes.
#[inline(always)]
fn store(
    tape: &Tape,
    state: &[Signal],
    good: &[Value],
    machines: &mut [&mut FaultyMachine],
    wanted: Word,
) {
    for machine in machines.iter_mut() {
        machine.differences.clear();
    }
    for (&chunk, (state, good)) in tape
        .chunks
        .iter()
        .zip(state.chunks(64).zip(good.chunks(64)))
    {
        let mut planes = [[Word::ZERO; 64]; 2];
        let mut differing = Word::ZERO;
        for (row, (state, &good)) in state.iter().zip(good).enumerate() {
            let good = Signal::splat(good);
            planes[0][row] = good.value ^ state.ones();
            planes[1][row] = good.unknown ^ state.unknown;
            differing |= planes[0][row] | planes[1][row];
        }
        if !(differing & wanted).any() {
            continue;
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
