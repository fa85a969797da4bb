//! Follows one quiet fault through a whole span at once, by [events](crate::sim::events).
//! Lanes are cycles.
//!
//! A change that reaches a flip-flop comes back one lane later, in the next round, until nothing
//! changes. A fault that never gets that far costs a few gates for 512 cycles.

use altsim_circuit::word::Word;

use super::machine::{Difference, Machine};
use super::stretch::Stretch;
use crate::logic::{Lit, Mesh, Op};
use crate::sim::events::Tracker;
use crate::sim::judge::Events;
use crate::sim::mesh::{Meshes, Values};
use crate::sim::record::Event;

/// About how many steps of a flood through a mesh take the time of one event.
const STEPS_AN_EVENT: usize = 4;

/// Takes `machine` to the span's end and counts the events, unless they exceed `budget`.
#[inline(always)]
pub(super) fn follow(
    tracker: &mut Tracker,
    stretch: &Stretch,
    machine: &mut Machine,
    budget: usize,
) -> Option<usize> {
    for &each in stretch.defects.overrides(machine) {
        tracker.inject(each);
    }
    let settled = settle(tracker, stretch, machine, budget);
    if let Some((_, lanes)) = settled {
        conclude(tracker, stretch, machine, lanes);
    }
    tracker.restore(
        #[inline(always)]
        |node| stretch.span.values[node],
    );
    settled.map(|(spent, _)| spent)
}

/// Returns the events taken and the cycles that are final: all, or enough to drop the fault.
#[inline(always)]
fn settle(
    tracker: &mut Tracker,
    stretch: &Stretch,
    machine: &Machine,
    budget: usize,
) -> Option<(usize, Word)> {
    let (states, valid) = (&stretch.network.states, stretch.valid);
    let mut spent = 0;
    // The first cycle starts from the state that the machine was left in.
    for difference in &machine.differences {
        for state in difference.states() {
            let node = states[state].node as usize;
            let mut value = tracker.value(Lit::new(node));
            value.set(0, difference.faulty(state, value.get(0)));
            tracker.update(node, value, valid);
            spent += 1;
        }
        if spent > budget {
            return None;
        }
    }
    let flips = stretch.flips(machine);
    for (state, cycle) in flips.clone() {
        let node = states[state].node as usize;
        let mut value = tracker.value(Lit::new(node));
        value.set(cycle, !value.get(cycle));
        tracker.update(node, value, valid);
    }
    loop {
        spent += tracker.propagate(
            valid,
            budget.saturating_sub(spent),
            |_, _| unreachable!("no gate's change schedules a state"),
            |meshes, node, faulty, left| solve_mesh(meshes, stretch, node, faulty, left),
        )?;
        // Clock the states whose next value changed. Those that this changes wait for the next round.
        let clocked = tracker.due.len();
        if clocked == 0 {
            return Some((spent, valid));
        }
        spent += clocked;
        let mut moved = Word::ZERO;
        for position in 0..clocked {
            let index = tracker.due[position] as usize;
            let (node, next) = (states[index].node as usize, states[index].next);
            // A flip-flop whose output is stuck ignores its clock.
            if tracker.op(node) != Op::Delay {
                continue;
            }
            let mut value = (tracker.value(next)).delayed(tracker.value(Lit::new(node)).get(0));
            for (state, cycle) in flips.clone() {
                if state == index && cycle > 0 {
                    value.set(cycle, !value.get(cycle));
                }
            }
            moved |= tracker.update(node, value, valid);
        }
        tracker.due.drain(..clocked);
        if !tracker.suspects.is_empty() {
            // Nothing can change before the first cycle in which a state just did.
            let settled = moved.first().map_or(valid, Word::first_lanes);
            let events = events(tracker, stretch);
            if (stretch.judge).would_be_done(&machine.record, &events, settled & stretch.judged) {
                return Some((spent, settled));
            }
            spent += tracker.suspects.len() / 4;
        }
    }
}

/// Returns what the mesh at `node` took, in events, unless that would surely exceed `budget`.
#[inline(never)]
fn solve_mesh(
    meshes: &mut Meshes,
    stretch: &Stretch,
    node: usize,
    faulty: Values,
    budget: usize,
) -> Option<usize> {
    let (all, valid, simd) = (&stretch.network.meshes, stretch.valid, stretch.simd);
    let index = Mesh::position(all, node);
    let mesh = &all[index];
    if meshes.least_steps(index, mesh) / STEPS_AN_EVENT > budget {
        return None;
    }
    if !meshes.is_loaded(index) {
        meshes.load(index, mesh, &|lit| stretch.span.waveform(lit), valid, simd);
    }
    Some(1 + meshes.solve_faulty(index, mesh, faulty, valid, simd) / STEPS_AN_EVENT)
}

fn events(tracker: &Tracker, stretch: &Stretch) -> Events {
    if tracker.suspects.is_empty() {
        return stretch.good_events;
    }
    stretch.simd.run(
        #[inline(always)]
        || tracker.judge(stretch.judge, &stretch.span.observed, 1),
    )
}

/// Notes what the waveforms show in the `settled` cycles, and the state that they end in.
#[inline(always)]
fn conclude(tracker: &Tracker, stretch: &Stretch, machine: &mut Machine, settled: Word) {
    let (network, span, judge) = (stretch.network, stretch.span, stretch.judge);
    // The cycles in which some flip-flop takes a wrong value.
    let mut upset = Word::ZERO;
    machine.differences.clear();
    for node in tracker.changed() {
        for &state in tracker.states_after(node) {
            let (state, next) = (state as usize, network.states[state as usize].next);
            let value = tracker.value(next);
            if state < network.flip_flop_count {
                upset |= value.opposes(span.waveform(next));
            }
            let (good, faulty) = (span.end[state], value.get(span.cycles - 1));
            if faulty != good {
                (machine.differences).push(Difference::new(state, good, faulty));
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

    let mut events = events(tracker, stretch);
    if judge.alternating {
        events[Event::Effect] |= upset | upset.up(1);
    }
    for event in Event::ALL {
        let lanes = events[event] & stretch.judged & settled;
        if lanes.any() {
            for cycle in lanes.lanes() {
                if !judge.wants(&machine.record, event) {
                    break;
                }
                machine.note(judge, event, stretch.time(cycle));
            }
        }
    }
}
