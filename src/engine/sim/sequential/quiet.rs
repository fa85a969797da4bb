//! Follows one quiet fault through a whole span at once, by [events](crate::sim::events).
//! Lanes are cycles.
//!
//! A change that reaches a flip-flop comes back one lane later, in the next round, until nothing
//! changes; only a flip-flop's [own loop](super::holds) is solved at once. A fault that never
//! gets that far costs a few gates for 512 cycles.

use altsim_circuit::value::Value;
use altsim_circuit::word::{Signal, Word};

use super::contents::{Contents, View};
use super::context::SpanContext;
use super::holds;
use super::machine::{FaultyMachine, StateDifference};
use super::memory::{bits_of, set_lane};
use super::sweeps::SLICE;
use crate::logic::{CellFault, Lit, Mesh, Node, Op, ReadPort};
use crate::sim::events::EventSimulator;
use crate::sim::judge::Observations;
use crate::sim::mesh::{Meshes, Values};
use crate::sim::record::Observation;

/// About how many steps of a flood through a mesh take the time of one event.
const STEPS_PER_EVENT: usize = 4;
/// About how many events take the time of reading one word of a memory.
const EVENTS_PER_READ: usize = 6;

/// Why events do not take a machine through a span.
#[derive(Clone, Copy)]
pub(super) enum GiveUp {
    /// They would exceed its budget.
    Budget,
    /// It writes a memory otherwise than the good machine.
    Memory,
}

/// Takes `machine` to the span's end and counts the events. If it gives up, it leaves the machine a
/// [head start](FaultyMachine::head_start) for the sweeps.
#[inline(always)]
pub(super) fn follow<const X: bool>(
    event_sim: &mut EventSimulator<X>,
    room: &mut Vec<[Signal; 2]>,
    context: &SpanContext,
    machine: &mut FaultyMachine,
    budget: usize,
) -> Result<usize, GiveUp> {
    for &each in context.defects.overrides(machine) {
        event_sim.inject(each);
    }
    let mut settled = 0;
    let spent = settle(event_sim, room, context, machine, budget, &mut settled);
    let (mut machine, mut cycles) = (machine, settled);
    if spent.is_err() {
        cycles -= cycles % SLICE;
        machine.head_start = None;
        if cycles > 0 {
            let copy = Box::new((cycles, machine.clone()));
            machine = &mut machine.head_start.insert(copy).1;
        }
    }
    if cycles > 0 {
        conclude(event_sim, context, machine, cycles);
    }
    event_sim.restore(
        #[inline(always)]
        |_, original| original,
    );
    spent
}

/// Propagates the fault, round after round, and returns the events taken. It counts the cycles
/// whose values are final in `settled`: in the end all, or enough to drop the fault.
#[inline(always)]
fn settle<const X: bool>(
    event_sim: &mut EventSimulator<X>,
    room: &mut Vec<[Signal; 2]>,
    context: &SpanContext,
    machine: &FaultyMachine,
    budget: usize,
    settled: &mut usize,
) -> Result<usize, GiveUp> {
    let (states, valid) = (&context.network.states, context.valid);
    let mut spent = 0;
    let flips = context.flips(machine);
    let cell = (context.network).faulty_cell(context.defects.overrides(machine));
    // The first cycle starts from the state that the machine was left in.
    for difference in &machine.differences {
        for state in difference.states() {
            let mut value = event_sim.value(Lit::new(states[state].node as usize));
            value.set(0, difference.faulty(state, value.get(0)));
            load(event_sim, room, context, (state, value), std::iter::empty());
            spent += 1 + context.holds.cost(state);
        }
        if spent > budget {
            return Err(GiveUp::Budget);
        }
    }
    for (state, cycle) in flips.clone() {
        let mut value = event_sim.value(Lit::new(states[state].node as usize));
        value.set(cycle, !value.get(cycle));
        load(event_sim, room, context, (state, value), std::iter::empty());
    }
    loop {
        spent += event_sim
            .propagate(
                valid,
                budget.saturating_sub(spent),
                #[inline(always)]
                |node, values| {
                    let cell = cell.expect("no gate's change schedules a state");
                    cell_waveforms(context, cell, machine, node, &|lit| values.read(lit)).0
                },
                |meshes, node, faulty, left| match ReadPort::position(
                    &context.network.logic.reads,
                    node,
                ) {
                    Some(port) => {
                        read_port::<X>(&mut meshes.changes, context, machine, port, faulty)
                    }
                    None => solve_mesh(meshes, context, node, faulty, left),
                },
            )
            .ok_or(GiveUp::Budget)?;
        // Clock the states whose next value changed: each takes that waveform one lane later. The
        // states that this changes in turn wait for the next round.
        let clocked = event_sim.pending_states.len();
        if clocked == 0 {
            return check_writes(event_sim, context, context.span.cycles, settled).map(|()| spent);
        }
        spent += clocked;
        let mut moved = Word::ZERO;
        for position in 0..clocked {
            let index = event_sim.take_pending_state(position);
            let (node, next) = (states[index].node as usize, states[index].next);
            let own_flips = flips
                .clone()
                .filter(|&(state, cycle)| state == index && cycle > 0);
            let own_flips = own_flips.map(|(_, cycle)| cycle);
            let first = event_sim.value(Lit::new(node)).get(0);
            let value = flipped(event_sim.value(next).delayed(first), own_flips.clone());
            let changed = load(event_sim, room, context, (index, value), own_flips);
            if changed.any() {
                moved |= changed;
                spent += context.holds.cost(index);
            }
        }
        event_sim.pending_states.drain(..clocked);
        // Nothing can change before the first cycle in which a state just did.
        let first = moved.first().unwrap_or(context.span.cycles);
        check_writes(event_sim, context, first, settled)?;
        if !event_sim.changed_outputs.is_empty() {
            let observations = observations(event_sim, context);
            if machine.would_be_done(
                context.judge,
                &observations,
                Word::first_lanes(first) & context.judged,
            ) {
                return Ok(spent);
            }
            spent += event_sim.changed_outputs.len() / 4;
        }
    }
}

/// The output and the casting votes of a machine's faulty cell, whose pins are those of `node`.
#[inline(never)]
fn cell_waveforms(
    context: &SpanContext,
    cell: &CellFault,
    machine: &FaultyMachine,
    node: &Node,
    faulty: Values,
) -> (Signal, Signal) {
    let pins = node.slots.map(faulty);
    context.simd.run(
        #[inline(always)]
        || cell.waveforms(pins, machine.vote),
    )
}

#[inline(always)]
fn flipped(mut value: Signal, cycles: impl Iterator<Item = usize>) -> Signal {
    cycles.for_each(|cycle| value.set(cycle, !value.get(cycle)));
    value
}

/// Gives a state a new waveform, and returns the cycles in which `value` differs from the old one.
/// After the first of them it takes what its own loop would make of that. This is only a guess,
/// which the next round checks, so every round still settles one more cycle.
#[inline(always)]
fn load<const X: bool>(
    event_sim: &mut EventSimulator<X>,
    room: &mut Vec<[Signal; 2]>,
    context: &SpanContext,
    (state, value): (usize, Signal),
    flips: impl Iterator<Item = usize> + Clone,
) -> Word {
    let node = context.network.states[state].node as usize;
    // A flip-flop whose output is stuck ignores its clock.
    let is_free = Word::splat(event_sim.node(node).op == Op::Delay);
    let (old, mut value) = (event_sim.value(Lit::new(node)), value.with_x(X));
    let moved = value.differs(old) & context.valid & is_free;
    let Some(first) = moved.first() else {
        return moved;
    };
    let outcomes = (context.holds).outcomes(context.network, event_sim, state, room);
    if let Some([low, high]) = outcomes {
        let low = flipped(low.delayed(Value::Zero), flips.clone()).with_x(X);
        let high = flipped(high.delayed(Value::Zero), flips).with_x(X);
        value = holds::solve(value, Word::first_lanes(first + 1), [low, high]);
        event_sim.pend_state(state as u32);
    }
    event_sim.update(node, value.with_x(X), context.valid);
    moved
}

/// Counts the first `cycles` as `settled`. Fails, and counts only those before it, if a write port
/// may do something else there than in the good machine.
#[inline(always)]
fn check_writes<const X: bool>(
    event_sim: &EventSimulator<X>,
    context: &SpanContext,
    cycles: usize,
    settled: &mut usize,
) -> Result<(), GiveUp> {
    *settled = cycles;
    let logic = &context.network.logic;
    for port in &logic.writes {
        let probes = logic.write_pins(port);
        if !probes.iter().any(|lit| event_sim.has_changed(lit.node())) {
            continue;
        }
        let differing = |probe: usize| {
            let lit = logic.probes[probe];
            match event_sim.has_changed(lit.node()) {
                true => event_sim.value(lit).differs(context.span.waveform(lit)),
                false => Word::ZERO,
            }
        };
        let address = (port.address.clone()).fold(Word::ZERO, |lanes, bit| lanes | differing(bit));
        let mut astray = Word::ZERO;
        for (data, enable) in port.data.clone().zip(port.enables.clone()) {
            let may_write = !context.span.waveform(logic.probes[enable]).zeros();
            astray |= differing(enable) | may_write & (address | differing(data));
        }
        *settled = astray.first().map_or(*settled, |first| first.min(*settled));
    }
    if *settled < cycles {
        Err(GiveUp::Memory)
    } else {
        Ok(())
    }
}

/// Puts the data of a read port among the `changes`, and returns the events that this took. It
/// gives up at an X that the simulator cannot hold.
#[inline(never)]
fn read_port<const X: bool>(
    changes: &mut Vec<(usize, Signal)>,
    context: &SpanContext,
    machine: &FaultyMachine,
    port: usize,
    faulty: Values,
) -> Option<usize> {
    let (port, images) = (&context.network.logic.reads[port], &context.network.images);
    let address: Vec<Signal> = port.address.iter().map(|&lit| faulty(lit)).collect();
    let good = port.address.iter().map(|&lit| context.span.waveform(lit));
    let strays = (address.iter().zip(good))
        .fold(Word::ZERO, |lanes, (own, good)| lanes | own.differs(good))
        & context.valid;
    let (none, layers) = (Contents::default(), &[context.contents]);
    let own = machine.contents.as_deref().unwrap_or(&none);
    let mut data = context.span.values[port.data.clone()].to_vec();
    for cycle in strays.lanes() {
        let address = bits_of(address.iter().copied(), cycle);
        for (limb, data) in data.chunks_mut(64).enumerate() {
            let bits = match images.locate(port.memory, limb, address) {
                Some(at) => context
                    .traffic
                    .read(View { images, layers }, own, at, cycle)?,
                None => Default::default(),
            };
            (X || (!bits.known).trailing_zeros() as usize >= data.len()).then_some(())?;
            set_lane(data, cycle, bits);
        }
    }
    changes.extend(port.data.clone().zip(data));
    Some(port.data.len() + EVENTS_PER_READ * strays.count() as usize)
}

/// Returns what the mesh at `node` took, in events, unless that would surely exceed `budget`.
#[inline(never)]
fn solve_mesh(
    meshes: &mut Meshes,
    context: &SpanContext,
    node: usize,
    faulty: Values,
    budget: usize,
) -> Option<usize> {
    let (all, valid, simd) = (&context.network.meshes, context.valid, context.simd);
    let index = Mesh::position(all, node);
    let mesh = &all[index];
    if meshes.least_steps(index, mesh) / STEPS_PER_EVENT > budget {
        return None;
    }
    if !meshes.is_loaded(index) {
        meshes.load(index, mesh, &|lit| context.span.waveform(lit), valid, simd);
    }
    Some(1 + meshes.solve_faulty(index, mesh, faulty, valid, simd) / STEPS_PER_EVENT)
}

fn observations<const X: bool>(
    event_sim: &EventSimulator<X>,
    context: &SpanContext,
) -> Observations {
    if event_sim.changed_outputs.is_empty() {
        return context.good_observations;
    }
    context.simd.run(
        #[inline(always)]
        || event_sim.judge(context.judge, &context.span.observed, 1),
    )
}

/// Notes what the waveforms show in the first `cycles`, and the state that they end in.
#[inline(always)]
fn conclude<const X: bool>(
    event_sim: &EventSimulator<X>,
    context: &SpanContext,
    machine: &mut FaultyMachine,
    cycles: usize,
) {
    let (network, span, judge) = (context.network, context.span, context.judge);
    let overrides = context.defects.overrides(machine);
    if let Some(cell) = network.faulty_cell(overrides).filter(|cell| cell.is_open()) {
        let faulty = |lit| event_sim.value(lit);
        let (_, votes) = cell_waveforms(context, cell, machine, &overrides[0].gate, &faulty);
        machine.vote = votes.get(cycles - 1);
    }
    // The cycles in which some flip-flop takes a wrong value.
    let mut wrong_state = Word::ZERO;
    machine.differences.clear();
    for node in event_sim.changed() {
        for &state in event_sim.states_after(node) {
            let (state, next) = (state as usize, network.states[state as usize].next);
            let value = event_sim.value(next);
            if judge.alternating && state < network.flip_flop_count {
                wrong_state |= value.opposes(span.waveform(next));
            }
            let (good, faulty) = (
                if cycles == span.cycles {
                    span.end[state]
                } else {
                    span.waveform(next).get(cycles - 1)
                },
                value.get(cycles - 1),
            );
            if faulty != good {
                (machine.differences).push(StateDifference::new(state, good, faulty));
            }
        }
    }
    // Merge the differences that lie in one chunk of 64 states.
    machine.differences.sort_unstable_by_key(|each| each.chunk);
    machine.differences.dedup_by(|each, kept| {
        if each.chunk == kept.chunk {
            kept.one |= each.one;
            kept.unknown |= each.unknown;
        }
        each.chunk == kept.chunk
    });

    if context.is_good_silent && event_sim.changed_outputs.is_empty() && !judge.alternating {
        return;
    }
    let mut observations = observations(event_sim, context);
    if judge.alternating {
        observations[Observation::Effect] |= wrong_state | wrong_state.up(1);
    }
    for observation in Observation::ALL {
        let lanes = observations[observation] & context.judged & Word::first_lanes(cycles);
        if lanes.any() {
            for cycle in lanes.lanes() {
                if !judge.wants(&machine.record, observation) {
                    break;
                }
                machine.note(judge, observation, context.time(cycle));
            }
        }
    }
}
