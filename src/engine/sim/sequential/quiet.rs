//! Follows one quiet fault through a whole span at once, by [events](crate::sim::events).
//! Lanes are cycles.
//!
//! A change that reaches a flip-flop comes back one lane later, in the next round, until nothing
//! changes. A fault that never gets that far costs a few gates for 512 cycles.

use altsim_circuit::word::{Signal, Word};

use super::contents::{Contents, View};
use super::context::SpanContext;
use super::machine::{FaultyMachine, StateDifference};
use super::memory::{bits_of, set_lane};
use crate::logic::{Lit, Mesh, Op, ReadPort};
use crate::sim::events::EventSimulator;
use crate::sim::judge::Observations;
use crate::sim::mesh::{Meshes, Values};
use crate::sim::record::Observation;

/// About how many steps of a flood through a mesh take the time of one event.
const STEPS_PER_EVENT: usize = 4;
/// About how many events take the time of reading one word of a memory.
const EVENTS_PER_READ: usize = 6;

/// Why events do not take a machine through a span.
pub(super) enum GiveUp {
    /// They would exceed its budget.
    Budget,
    /// It writes a memory otherwise than the good machine.
    Memory,
}

/// Takes `machine` to the span's end and counts the events.
#[inline(always)]
pub(super) fn follow(
    event_sim: &mut EventSimulator,
    context: &SpanContext,
    machine: &mut FaultyMachine,
    budget: usize,
) -> Result<usize, GiveUp> {
    for &each in context.defects.overrides(machine) {
        event_sim.inject(each);
    }
    let settled = settle(event_sim, context, machine, budget);
    if let Ok((_, lanes)) = settled {
        conclude(event_sim, context, machine, lanes);
    }
    event_sim.restore(
        #[inline(always)]
        |node| context.span.values[node],
    );
    settled.map(|(spent, _)| spent)
}

/// Propagates the fault, round after round. Returns the events taken and the cycles whose values
/// are final: all, or enough to drop the fault.
#[inline(always)]
fn settle(
    event_sim: &mut EventSimulator,
    context: &SpanContext,
    machine: &FaultyMachine,
    budget: usize,
) -> Result<(usize, Word), GiveUp> {
    let (states, valid) = (&context.network.states, context.valid);
    let mut spent = 0;
    // The first cycle starts from the state that the machine was left in.
    for difference in &machine.differences {
        for state in difference.states() {
            let node = states[state].node as usize;
            let mut value = event_sim.value(Lit::new(node));
            value.set(0, difference.faulty(state, value.get(0)));
            event_sim.update(node, value, valid);
            spent += 1;
        }
        if spent > budget {
            return Err(GiveUp::Budget);
        }
    }
    let flips = context.flips(machine);
    for (state, cycle) in flips.clone() {
        let node = states[state].node as usize;
        let mut value = event_sim.value(Lit::new(node));
        value.set(cycle, !value.get(cycle));
        event_sim.update(node, value, valid);
    }
    loop {
        spent += event_sim
            .propagate(
                valid,
                budget.saturating_sub(spent),
                |_, _| unreachable!("no gate's change schedules a state"),
                |meshes, node, faulty, left| match ReadPort::position(
                    &context.network.logic.reads,
                    node,
                ) {
                    Some(port) => read_port(&mut meshes.changes, context, machine, port, faulty),
                    None => solve_mesh(meshes, context, node, faulty, left),
                },
            )
            .ok_or(GiveUp::Budget)?;
        // Clock the states whose next value changed: each takes that waveform one lane later. The
        // states that this changes in turn wait for the next round.
        let clocked = event_sim.pending_states.len();
        if clocked == 0 {
            return check_writes(event_sim, context, valid).map(|()| (spent, valid));
        }
        spent += clocked;
        let mut moved = Word::ZERO;
        for position in 0..clocked {
            let index = event_sim.pending_states[position] as usize;
            let (node, next) = (states[index].node as usize, states[index].next);
            // A flip-flop whose output is stuck ignores its clock.
            if event_sim.op(node) != Op::Delay {
                continue;
            }
            let mut value = (event_sim.value(next)).delayed(event_sim.value(Lit::new(node)).get(0));
            for (state, cycle) in flips.clone() {
                if state == index && cycle > 0 {
                    value.set(cycle, !value.get(cycle));
                }
            }
            moved |= event_sim.update(node, value, valid);
        }
        event_sim.pending_states.drain(..clocked);
        // Nothing can change before the first cycle in which a state just did.
        let settled = moved.first().map_or(valid, Word::first_lanes);
        check_writes(event_sim, context, settled)?;
        if !event_sim.changed_outputs.is_empty() {
            let observations = observations(event_sim, context);
            if (context.judge).would_be_done(
                &machine.record,
                &observations,
                settled & context.judged,
            ) {
                return Ok((spent, settled));
            }
            spent += event_sim.changed_outputs.len() / 4;
        }
    }
}

/// Fails if a write port may do something else in these `cycles` than in the good machine.
#[inline(always)]
fn check_writes(
    event_sim: &EventSimulator,
    context: &SpanContext,
    cycles: Word,
) -> Result<(), GiveUp> {
    let logic = &context.network.logic;
    for port in &logic.writes {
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
        if (astray & cycles).any() {
            return Err(GiveUp::Memory);
        }
    }
    Ok(())
}

/// Puts the data of a read port among the `changes`, and returns the events that this took.
#[inline(never)]
fn read_port(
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

fn observations(event_sim: &EventSimulator, context: &SpanContext) -> Observations {
    if event_sim.changed_outputs.is_empty() {
        return context.good_observations;
    }
    context.simd.run(
        #[inline(always)]
        || event_sim.judge(context.judge, &context.span.observed, 1),
    )
}

/// Notes what the waveforms show in the `settled` cycles, and the state that they end in.
#[inline(always)]
fn conclude(
    event_sim: &EventSimulator,
    context: &SpanContext,
    machine: &mut FaultyMachine,
    settled: Word,
) {
    let (network, span, judge) = (context.network, context.span, context.judge);
    // The cycles in which some flip-flop takes a wrong value.
    let mut wrong_state = Word::ZERO;
    machine.differences.clear();
    for node in event_sim.changed() {
        for &state in event_sim.states_after(node) {
            let (state, next) = (state as usize, network.states[state as usize].next);
            let value = event_sim.value(next);
            if state < network.flip_flop_count {
                wrong_state |= value.opposes(span.waveform(next));
            }
            let (good, faulty) = (span.end[state], value.get(span.cycles - 1));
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

    let mut observations = observations(event_sim, context);
    if judge.alternating {
        observations[Observation::Effect] |= wrong_state | wrong_state.up(1);
    }
    for observation in Observation::ALL {
        let lanes = observations[observation] & context.judged & settled;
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
