//! Takes the live faults through one span after another, and drops those that are done.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use altsim_circuit::value::Value;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{LANES, Signal, Word, low_runs};
use rayon::prelude::*;

use super::batch::Batch;
use super::context::SpanContext;
use super::flood::FutureValues;
use super::good::GoodMachine;
use super::holds::Holds;
use super::layout::Layout;
use super::machine::{Defects, FaultyMachine, Route};
use super::memory::Traffic;
use super::network::Network;
use super::parts::Parts;
use super::plan::{self, RoutePlanner};
use super::quiet::GiveUp;
use super::span::Span;
use super::states::MachineStates;
use super::sweeps::SLICE;
use super::tape::Tape;
use super::{quiet, sweeps};
use crate::sim::events::{EventSimulator, Fanout};
use crate::sim::judge::{Judge, Waveforms};
use crate::sim::mesh::Meshes;
use crate::sim::record::Observation;

/// The most machines that a thread takes at a time.
const SHARE: usize = 128;

/// Solving a mesh takes a sweep as long as this many gates for each of its edges.
const GATES_PER_EDGE: usize = 4;

/// A compiled circuit.
pub struct Simulator {
    pub network: Network,
    parts: Parts,
    makes_x: bool,
    pub(super) layout: OnceLock<Layout>,
    fanout: Arc<Fanout>,
    holds: Holds,
    pub(super) simd: Simd,
    /// The cost of a sweep that skips nothing, in gates, for [`RoutePlanner`].
    pub(super) sweep_size: usize,
}

/// Each thread's working memory, made when it is first needed.
#[derive(Default)]
pub struct Scratch<'a>(Vec<ThreadScratch<'a>>);

#[derive(Default)]
struct ThreadScratch<'a> {
    binary: Option<EventSimulator<false>>,
    ternary: Option<EventSimulator>,
    /// By part.
    batches: Vec<Option<Batch<'a>>>,
}

impl Simulator {
    pub fn new(network: Network, simd: Simd) -> Self {
        let edges: usize = network.meshes.iter().map(|mesh| mesh.edges.len()).sum();
        Self {
            parts: Parts::new(&network),
            makes_x: network.makes_x(),
            layout: OnceLock::new(),
            holds: Holds::new(&network),
            fanout: Fanout::new(network.readers(), &network.states, network.observed.clone()),
            sweep_size: network.nodes.len() + GATES_PER_EDGE * edges,
            network,
            simd,
        }
    }

    /// With 0 all machines go by sweeps, and with a huge size all go by events.
    #[cfg(test)]
    pub(crate) fn with_sweep_size(self, sweep_size: usize) -> Self {
        Self { sweep_size, ..self }
    }

    pub(super) fn whole_tape(&self) -> &Tape {
        self.parts.tape(&self.network, self.parts.whole())
    }

    /// 512 good machines in the initial state.
    pub fn batch(&self) -> Batch<'_> {
        let mut batch = Batch::new(self.whole_tape(), self.simd);
        batch.set_state(&self.network.initial);
        batch
    }

    /// One machine for each of `defects`, before the first cycle.
    pub fn start(&self, defects: &Defects) -> MachineStates {
        let mut states = MachineStates::new(&self.network.initial, defects.len());
        for machine in &mut states.machines {
            if let Some(cell) = self.network.faulty_cell(defects.overrides(machine)) {
                machine.vote = cell.first_vote();
            }
        }
        states
    }

    /// Runs the good machine from `state`. The first `cycles` lanes of `inputs` are its vectors.
    pub fn span(&self, state: &[Value], inputs: &[Signal], cycles: usize) -> Span {
        assert!((1..=LANES).contains(&cycles), "a span fits in a word");
        GoodMachine::new(self, state).run(self, inputs, cycles)
    }

    /// Takes every faulty machine through `span`, which started from the good state of `states`
    /// and holds whole pairs if the judge wants them. It uses the current rayon pool.
    pub fn advance<'a>(
        &'a self,
        states: &mut MachineStates,
        span: &Span,
        defects: &Defects,
        judge: &Judge,
        scratch: &mut Scratch<'a>,
    ) {
        self.advance_knowing(None, states, span, defects, judge, scratch);
    }

    /// With the `future`, the records come out the same, but not the states.
    pub(super) fn advance_knowing<'a>(
        &'a self,
        future: Option<&FutureValues>,
        states: &mut MachineStates,
        span: &Span,
        defects: &Defects,
        judge: &Judge,
        scratch: &mut Scratch<'a>,
    ) {
        let valid = Word::first_lanes(span.cycles);
        let first_periods = if judge.alternating { low_runs(1) } else { 0 };
        let good = Waveforms {
            good: &span.observed,
            faulty: |index: usize| span.observed[index],
            gap: 1,
        };
        let compared = span.compared(&self.network);
        let traffic = Traffic::new(&self.network, span, &states.contents, states.steps);
        let (judged, good_observations) = (
            compared & Word::repeat(!first_periods),
            judge.observations(&good, &[]),
        );
        let context = SpanContext {
            holds: &self.holds,
            has_x: self.makes_x
                || (self.network.sources()).any(|node| (span.values[node].unknown & valid).any()),
            is_good_silent: good_observations
                .0
                .iter()
                .all(|&lanes| !(lanes & judged).any()),
            compared,
            compared_lanes: compared.lanes().collect(),
            contents: &states.contents,
            traffic: &traffic,
            network: &self.network,
            simd: self.simd,
            span,
            defects,
            judge,
            first_cycle: states.cycles,
            first_step: states.steps,
            future,
            valid,
            judged,
            good_observations,
        };
        (scratch.0).resize_with(rayon::current_num_threads(), Default::default);
        for machine in &mut states.machines {
            machine.start_span(states.last_span_cycles, span.cycles);
            if self.network.has_memories() {
                let is_touched = machine
                    .contents
                    .as_ref()
                    .is_some_and(|own| !traffic.passes_by(own));
                if is_touched
                    || context
                        .flips(machine)
                        .any(|(site, _)| site >= self.network.flip_flop_count)
                {
                    machine.route = Route::Memory;
                }
            }
        }
        let mut by_part = Vec::from_iter(self.parts.all.iter().map(|_| Vec::new()));
        for machine in &mut states.machines {
            by_part[self.parts.of(&self.network, defects, machine)].push(machine);
        }
        let plans = Vec::from_iter((0..by_part.len()).map(|part| {
            RoutePlanner::new(self.part_size(part, scratch), span.cycles, context.has_x)
        }));
        plan::join_if_cheaper(&mut by_part, &plans);
        for (part, (mut machines, plan)) in by_part.into_iter().zip(plans).enumerate() {
            // A machine that overruns its budget of events is routed again, perhaps to sweeps.
            while plan.route(&mut machines) {
                self.follow_quiet(&context, plan, &mut machines, scratch);
            }
            machines.retain(|machine| matches!(machine.route, Route::Sweeps | Route::Memory));
            self.sweep_busy(&context, part, machines, scratch);
        }
        for own in &mut scratch.0 {
            own.binary.iter_mut().for_each(EventSimulator::unload);
            own.ternary.iter_mut().for_each(EventSimulator::unload);
        }

        let false_alarm = (good_observations[Observation::Alarm] & judged).first();
        states.false_alarm = (states.false_alarm).or(false_alarm.map(|cycle| context.time(cycle)));
        states.drop_unless(|machine| !machine.is_done(judge));
        traffic.apply_to(&mut states.contents);
        states.cycles += u64::from(compared.count());
        states.steps += span.cycles as u64;
        states.last_span_cycles = span.cycles;
        states.good.clone_from(&span.end);
    }

    /// The cost of a sweep of one part, in gates: as measured, once it has been swept.
    fn part_size(&self, part: usize, scratch: &Scratch) -> usize {
        let batches = (scratch.0.iter()).filter_map(|own| own.batches.get(part)?.as_ref());
        let gates = batches.filter_map(Batch::gates_per_sweep).max();
        let gates = gates.unwrap_or(self.parts.all[part].size);
        let size = (self.sweep_size + gates).saturating_sub(self.network.nodes.len());
        size.min(self.sweep_size)
    }

    fn event_sim<const X: bool>(&self) -> EventSimulator<X> {
        let Network {
            nodes,
            meshes,
            logic,
            ..
        } = &self.network;
        let meshes = Meshes::new(meshes, nodes.len(), &logic.tuning);
        EventSimulator::new(nodes, self.fanout.clone(), meshes)
    }

    /// Simulates the machines that are routed to events. Threads take small shares, since the costs
    /// are uneven.
    fn follow_quiet(
        &self,
        context: &SpanContext,
        plan: RoutePlanner,
        all: &mut [&mut FaultyMachine],
        scratch: &mut Scratch,
    ) {
        let (mut ternary, mut binary): (Vec<_>, Vec<_>) = (all.iter_mut())
            .map(|machine| &mut **machine)
            .filter(|machine| machine.route == Route::Events)
            .partition(|machine| context.has_x || machine.differs_by_x());
        let size = (ternary.len() + binary.len())
            .div_ceil(8 * scratch.0.len())
            .min(SHARE);
        let shares = [&mut ternary, &mut binary].map(|all| Mutex::new(all.chunks_mut(size)));
        scratch.0.par_iter_mut().for_each(|own| {
            while let Some(share) = take(&shares[0]) {
                self.follow_share(context, plan, share, &mut own.ternary);
            }
            while let Some(share) = take(&shares[1]) {
                self.follow_share(context, plan, share, &mut own.binary);
            }
        });
    }

    fn follow_share<const X: bool>(
        &self,
        context: &SpanContext,
        plan: RoutePlanner,
        share: &mut [&mut FaultyMachine],
        event_sim: &mut Option<EventSimulator<X>>,
    ) {
        let event_sim = event_sim.get_or_insert_with(|| self.event_sim());
        let mut room = Vec::new();
        self.simd.run(
            #[inline(always)]
            || {
                event_sim.load(context.span.values.iter().copied());
                for machine in share {
                    let budget = plan.budget(machine);
                    match quiet::follow(event_sim, &mut room, context, machine, budget) {
                        Ok(spent) => machine.finish_by_events(spent),
                        Err(GiveUp::Budget) => machine.overrun(budget),
                        Err(GiveUp::Memory) => machine.route = Route::Memory,
                    }
                }
            },
        );
    }

    /// Simulates the machines that are routed to sweeps, 512 in a batch. Each joins where events
    /// left it, and as long as they fill several batches, the survivors are packed anew after each
    /// slice.
    fn sweep_busy<'a>(
        &'a self,
        context: &SpanContext,
        part: usize,
        all: Vec<&mut FaultyMachine>,
        scratch: &mut Scratch<'a>,
    ) {
        let mut waiting = Vec::from_iter(all.into_iter().map(|machine| {
            machine.finish_by_sweeps();
            (machine.join_sweeps(), machine)
        }));
        waiting.sort_by_key(|&(cycle, _)| Reverse(cycle));
        let (mut busy, mut start) = (Vec::new(), 0);
        while start < context.span.cycles && !(waiting.is_empty() && busy.is_empty()) {
            while let Some((_, machine)) = waiting.pop_if(|(cycle, _)| *cycle <= start) {
                busy.push(machine);
            }
            let end = match busy.len() > LANES {
                true => context.span.cycles.min(start + SLICE),
                false => waiting
                    .last()
                    .map_or(context.span.cycles, |&(cycle, _)| cycle),
            };
            self.sweep_slice(context, part, start..end, &mut busy, scratch);
            busy.retain(|machine| !machine.is_done(context.judge));
            start = end;
        }
    }

    fn sweep_slice<'a>(
        &'a self,
        context: &SpanContext,
        part: usize,
        cycles: Range<usize>,
        busy: &mut [&mut FaultyMachine],
        scratch: &mut Scratch<'a>,
    ) {
        if busy.is_empty() {
            return;
        }
        let tape = self.parts.tape(&self.network, part);
        let [start, end] = [cycles.start, cycles.end].map(|cycle| {
            let states = tape.states(&self.network);
            Vec::from_iter(states.map(|state| context.span.held_before(state, cycle)))
        });
        // One X doubles the cost of a whole batch, so the machines with Xs go together.
        busy.sort_by_cached_key(|machine| (!machine.differs_by_x(), machine.index));
        let groups = Mutex::new(busy.chunks_mut(LANES));
        scratch
            .0
            .par_iter_mut()
            .for_each(|ThreadScratch { batches, .. }| {
                batches.resize_with(self.parts.all.len(), || None);
                while let Some(group) = take(&groups) {
                    let batch = batches[part].get_or_insert_with(|| Batch::new(tape, self.simd));
                    self.simd.run(
                        #[inline(always)]
                        || sweeps::sweep(context, (cycles.clone(), [&start, &end]), batch, group),
                    );
                }
            });
    }
}

fn take<I: Iterator>(work: &Mutex<I>) -> Option<I::Item> {
    work.lock().expect("no thread panics while it takes").next()
}
