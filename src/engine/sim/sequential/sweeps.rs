//! Takes up to 512 busy faults through a span, cycle by cycle. Lanes are faults.

use altsim_circuit::value::Value;
use altsim_circuit::word::{LANES, Signal, Word, transpose};

use super::batch::Batch;
use super::machine::{Difference, Machine};
use super::stretch::Stretch;
use crate::logic::Lit;
use crate::sim::judge::{Events, View};
use crate::sim::record::Event;

/// The outputs in one cycle and, for a pair, in the cycle before.
struct Snapshot<'a> {
    good: &'a [Signal],
    cycle: usize,
    faulty: [&'a [Signal]; 2],
}

#[inline(always)]
fn everywhere(signal: &Signal, lane: usize) -> Signal {
    Signal {
        value: Word::splat(signal.value.get(lane)),
        unknown: Word::splat(signal.unknown.get(lane)),
    }
}

impl View for Snapshot<'_> {
    #[inline(always)]
    fn good(&self, index: usize, period: usize) -> Signal {
        everywhere(&self.good[index], self.cycle + period - 1)
    }

    #[inline(always)]
    fn faulty(&self, index: usize, period: usize) -> Signal {
        self.faulty[period][index]
    }
}

/// Stops early, and leaves their state behind, if all of them can be dropped.
#[inline(always)]
pub(super) fn sweep(stretch: &Stretch, batch: &mut Batch, machines: &mut [&mut Machine]) {
    let (network, span, judge) = (stretch.network, stretch.span, stretch.judge);
    batch.inject(machines.iter().map(|each| stretch.defects.overrides(each)));
    load(batch.state_mut(), stretch.start, machines);

    let mut awaited = Events::default();
    let mut flips = Vec::new();
    for (lane, machine) in machines.iter().enumerate() {
        for event in Event::ALL {
            awaited[event].set(lane, judge.wants(&machine.record, event));
        }
        flips.extend((stretch.flips(machine)).map(|(state, cycle)| (cycle, state, lane)));
    }
    flips.sort_unstable_by(|a, b| b.cmp(a));

    let inputs = &span.values[Lit::input(0).node()..];
    let mut first_period = Vec::new();
    let mut upset = Word::ZERO;
    for cycle in 0..span.cycles {
        while let Some((_, state, lane)) = flips.pop_if(|flip| flip.0 == cycle) {
            let state = &mut batch.state_mut()[state];
            state.set(lane, !state.get(lane));
        }
        for (input, waveform) in batch.inputs_mut().iter_mut().zip(inputs) {
            *input = everywhere(waveform, cycle);
        }
        batch.step();
        if judge.alternating && awaited[Event::Effect].any() {
            let flip_flops = &network.states[..network.flip_flop_count];
            for (state, faulty) in flip_flops.iter().zip(batch.state()) {
                upset |= faulty.opposes(everywhere(&span.waveform(state.next), cycle));
            }
        }
        if !stretch.judged.get(cycle) {
            first_period.clear();
            first_period.extend_from_slice(batch.observed());
            continue;
        }
        let view = Snapshot {
            good: &span.observed,
            cycle,
            faulty: [&first_period, batch.observed()],
        };
        let mut events = judge.events(&view, judge.compared());
        events[Event::Effect] |= upset;
        for event in Event::ALL {
            let news = events[event] & awaited[event];
            if news.any() {
                for lane in news.lanes() {
                    machines[lane].note(judge, event, stretch.time(cycle));
                    awaited[event].set(lane, judge.wants(&machines[lane].record, event));
                }
            }
        }
        if !judge.awaited().any(|event| awaited[event].any()) {
            return;
        }
    }
    let wanted = (judge.awaited()).fold(Word::ZERO, |lanes, event| lanes | awaited[event]);
    store(batch.state(), &span.end, machines, wanted);
}

/// Sets each lane of `state` to its machine's.
#[inline(always)]
fn load(state: &mut [Signal], good: &[Value], machines: &[&mut Machine]) {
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
fn store(state: &[Signal], good: &[Value], machines: &mut [&mut Machine], wanted: Word) {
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
            machines[lane].differences.push(Difference {
                chunk,
                one: planes[0][lane % 64].0[lane / 64],
                unknown: planes[1][lane % 64].0[lane / 64],
            });
        }
    }
}
