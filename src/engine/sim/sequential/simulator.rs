//! Takes the live faults through one span after another, and drops those that are done.

use std::sync::{Arc, Mutex};

use altsim_circuit::value::Value;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{LANES, Signal, Word, low_runs};
use rayon::prelude::*;

use super::batch::Batch;
use super::contents::Contents;
use super::context::SpanContext;
use super::machine::{Defects, FaultyMachine, Grades, Route};
use super::memory::Traffic;
use super::network::Network;
use super::plan::RoutePlanner;
use super::quiet::GiveUp;
use super::span::{GoodMemories, Span};
use super::tape::Tape;
use super::{quiet, sweeps};
use crate::sim::events::{EventSimulator, Fanout};
use crate::sim::judge::{Judge, Waveforms};
use crate::sim::mesh::Meshes;
use crate::sim::record::{Observation, Record};

/// The most machines that a thread takes at a time.
const SHARE: usize = 128;

/// Solving a mesh takes a sweep as long as this many gates for each of its edges.
const GATES_PER_EDGE: usize = 4;

/// A compiled circuit.
pub struct Simulator {
    pub network: Network,
    tape: Tape,
    fanout: Arc<Fanout>,
    simd: Simd,
    /// The cost of one sweep, in gates, for [`RoutePlanner`].
    pub(super) sweep_size: usize,
}

/// The states of the good machine and of all faulty ones, at one moment.
#[derive(Clone)]
pub struct MachineStates {
    /// The steps so far, and those of them that were compared.
    pub(super) steps: u64,
    cycles: u64,
    last_span_cycles: usize,
    good: Vec<Value>,
    contents: Contents,
    /// The live ones, in order.
    machines: Vec<FaultyMachine>,
    /// By machine, once it is dropped.
    records: Vec<Record>,
}

/// Each thread's working memory, made when it is first needed.
#[derive(Default)]
pub struct Scratch<'a>(Vec<(Option<EventSimulator>, Option<Batch<'a>>)>);

impl Simulator {
    pub fn new(network: Network, simd: Simd) -> Self {
        let edges: usize = network.meshes.iter().map(|mesh| mesh.edges.len()).sum();
        Self {
            tape: Tape::new(&network),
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

    /// 512 good machines in the initial state.
    pub fn batch(&self) -> Batch<'_> {
        let mut batch = Batch::new(&self.tape, self.simd);
        for (state, &value) in batch.state_mut().iter_mut().zip(&self.network.initial) {
            *state = Signal::splat(value);
        }
        batch
    }

    /// One machine for each of `defects`, before the first cycle.
    pub fn start(&self, defects: &Defects) -> MachineStates {
        MachineStates {
            steps: 0,
            cycles: 0,
            contents: Contents::default(),
            last_span_cycles: 0,
            good: self.network.initial.clone(),
            machines: (0..defects.len() as u32).map(FaultyMachine::new).collect(),
            records: vec![Record::default(); defects.len()],
        }
    }

    /// Runs the good machine from `state`. The first `cycles` lanes of `inputs` are its vectors.
    pub fn span(&self, state: &[Value], inputs: &[Signal], cycles: usize) -> Span {
        self.span_with(state, &mut GoodMemories::default(), inputs, cycles)
    }

    /// The same, with memories.
    pub(super) fn span_with(
        &self,
        state: &[Value],
        memories: &mut GoodMemories,
        inputs: &[Signal],
        cycles: usize,
    ) -> Span {
        assert!((1..=LANES).contains(&cycles), "a span fits in a word");
        Span::new(
            &self.network,
            &self.tape,
            self.simd,
            (state, memories),
            inputs,
            cycles,
        )
    }

    /// Takes every faulty machine through `span`, which started from the good state of `progress`
    /// and holds whole pairs if the judge wants them. It uses the current rayon pool.
    pub fn advance<'a>(
        &'a self,
        progress: &mut MachineStates,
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
        let compared = span.waveform(self.network.is_compared).value & valid;
        let traffic = Traffic::new(&self.network, span, &progress.contents, progress.steps);
        let context = SpanContext {
            compared,
            compared_lanes: compared.lanes().collect(),
            contents: &progress.contents,
            traffic: &traffic,
            network: &self.network,
            simd: self.simd,
            span,
            defects,
            judge,
            first_cycle: progress.cycles,
            start: &progress.good,
            valid,
            judged: compared & Word::repeat(!first_periods),
            good_observations: judge.observations(&good, &[]),
        };
        (scratch.0).resize_with(rayon::current_num_threads(), Default::default);
        for machine in &mut progress.machines {
            machine.start_span(progress.last_span_cycles, span.cycles);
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
        let has_x = self.tape.makes_x || span.end.contains(&Value::X);
        let plan = RoutePlanner::new(self.sweep_size, span.cycles, has_x);
        // A machine that overruns its budget of events is routed again, perhaps to sweeps.
        while plan.route(&mut progress.machines) {
            self.follow_quiet(&context, plan, &mut progress.machines, scratch);
        }
        (scratch.0.iter_mut().flat_map(|(event_sim, _)| event_sim))
            .for_each(EventSimulator::unload);
        self.sweep_busy(&context, &mut progress.machines, scratch);

        progress.machines.retain_mut(|machine| {
            let is_done = judge.is_done(&machine.record);
            if is_done {
                progress.records[machine.index as usize] = machine.record.settled();
            } else if !judge.wants(&machine.record, Observation::Detection) {
                defects.await_alarm(machine);
            }
            !is_done
        });
        traffic.apply_to(&mut progress.contents);
        progress.cycles += u64::from(compared.count());
        progress.steps += span.cycles as u64;
        progress.last_span_cycles = span.cycles;
        progress.good.clone_from(&span.end);
    }

    fn event_sim(&self) -> EventSimulator {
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
        all: &mut [FaultyMachine],
        scratch: &mut Scratch,
    ) {
        let mut quiet = routed(all, &[Route::Events]);
        let size = quiet.len().div_ceil(8 * scratch.0.len()).min(SHARE);
        let shares = Mutex::new(quiet.chunks_mut(size));
        scratch.0.par_iter_mut().for_each(|(event_sim, _)| {
            while let Some(share) = take(&shares) {
                let event_sim = event_sim.get_or_insert_with(|| self.event_sim());
                event_sim.load(context.span.values.iter().copied());
                self.simd.run(
                    #[inline(always)]
                    || {
                        for machine in share {
                            let budget = plan.budget(machine);
                            match quiet::follow(event_sim, context, machine, budget) {
                                Ok(spent) => machine.finish_by_events(spent),
                                Err(GiveUp::Budget) => machine.overrun(budget),
                                Err(GiveUp::Memory) => machine.route = Route::Memory,
                            }
                        }
                    },
                );
            }
        });
    }

    /// Simulates the machines that are routed to sweeps, 512 in a batch.
    fn sweep_busy<'a>(
        &'a self,
        context: &SpanContext,
        all: &mut [FaultyMachine],
        scratch: &mut Scratch<'a>,
    ) {
        let mut busy = routed(all, &[Route::Sweeps, Route::Memory]);
        // One X doubles the cost of a whole batch, so the machines with Xs go together.
        busy.sort_by_cached_key(|machine| !machine.differs_by_x());
        let groups = Mutex::new(busy.chunks_mut(LANES));
        scratch.0.par_iter_mut().for_each(|(_, batch)| {
            while let Some(group) = take(&groups) {
                let batch = batch.get_or_insert_with(|| self.batch());
                self.simd.run(
                    #[inline(always)]
                    || sweeps::sweep(context, batch, group),
                );
                group.iter_mut().for_each(|each| each.finish_by_sweeps());
            }
        });
    }
}

fn routed<'a>(machines: &'a mut [FaultyMachine], routes: &[Route]) -> Vec<&'a mut FaultyMachine> {
    machines
        .iter_mut()
        .filter(|each| routes.contains(&each.route))
        .collect()
}

fn take<I: Iterator>(work: &Mutex<I>) -> Option<I::Item> {
    work.lock().expect("no thread panics while it takes").next()
}

impl MachineStates {
    /// By machine, what has been seen so far.
    pub fn records(&self) -> Vec<Record> {
        let mut records = self.records.clone();
        for machine in &self.machines {
            records[machine.index as usize] = machine.record.settled();
        }
        records
    }

    /// The good machine's state.
    pub fn good(&self) -> &[Value] {
        &self.good
    }

    /// The state of a live machine.
    pub fn faulty(&self, machine: usize) -> Vec<Value> {
        let at = (self.machines).binary_search_by_key(&machine, |each| each.index as usize);
        let mut state = self.good.clone();
        for difference in &self.machines[at.expect("it is live")].differences {
            for index in difference.states() {
                state[index] = difference.faulty(index, state[index]);
            }
        }
        state
    }

    pub(crate) fn into_grades(self) -> Grades {
        let mut grades = Grades::new(self.records.len());
        grades.records = self.records;
        for machine in self.machines {
            let is_disturbed = !machine.differences.is_empty() || machine.contents.is_some();
            grades.enter(machine, is_disturbed);
        }
        grades
    }
}
