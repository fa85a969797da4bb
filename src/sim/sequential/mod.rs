//! Cycle-by-cycle fault simulation.
//!
//! Time is cut into [`Span`]s of up to 512 cycles. The fault-free circuit goes through a span
//! first. Each faulty circuit then starts from its saved differences from the good state, and
//! goes through it in one of two ways, which give the same result:
//!
//! - a quiet fault alone, by events, with the span's cycles in the lanes ([`events`]);
//! - a busy one with 511 others, by whole sweeps, with the faults in the lanes ([`sweeps`]), as in
//!   PROOFS (Niermann, Cheng and Patel 1992).
//!
//! [`plan`] chooses between them.
//!
//! To build on it: a [`Progress`] is a saved state of all the circuits, to clone and to
//! [`advance`](Simulator::advance); a [`Batch`] steps 512 circuits with any faults, inputs and
//! states, and shows all their outputs.

mod batch;
mod events;
mod influence;
mod judge;
mod kernel;
mod machine;
mod network;
mod plan;
mod record;
mod runner;
mod span;
mod sweeps;
mod tape;
#[cfg(test)]
mod tests;
mod unknown;

use std::sync::Mutex;

use rayon::prelude::*;

pub(crate) use batch::Batch;
use events::{Fanout, Tracker, Waveforms};
use judge::Events;
pub(crate) use judge::Judge;
pub(crate) use machine::Defects;
use machine::Machine;
pub(crate) use network::Network;
use plan::{Plan, Route};
pub(crate) use record::{Event, Record};
pub(crate) use runner::Runner;
pub(crate) use span::Span;
use tape::Tape;

use super::Detections;
use crate::simd::Simd;
use crate::value::Value;
use crate::word::{LANES, Signal, Word, low_runs};

/// The most machines that a thread takes at a time.
const SHARE: usize = 128;

/// Solving a mesh takes a sweep as long as this many gates for each of its edges.
const GATES_AN_EDGE: usize = 4;

/// A compiled circuit.
pub(crate) struct Simulator {
    pub(crate) network: Network,
    tape: Tape,
    fanout: Fanout,
    simd: Simd,
    /// What [`Plan`] takes for the size of a sweep.
    sweep_size: usize,
}

/// The good circuit and all faulty ones, at one moment.
#[derive(Clone)]
pub(crate) struct Progress {
    cycle: u64,
    last_span_cycles: usize,
    good: Vec<Value>,
    /// Those of which there is more to learn, in order.
    machines: Vec<Machine>,
    /// By machine, once it is no longer among `machines`.
    records: Vec<Record>,
}

/// Each thread's working memory, made when it is first needed.
#[derive(Default)]
pub(crate) struct Scratch<'a>(Vec<(Option<Tracker>, Option<Batch<'a>>)>);

/// A span, and all else that is the same for each machine that goes through it.
struct Stretch<'a> {
    span: &'a Span,
    defects: &'a Defects,
    judge: &'a Judge,
    first_cycle: u64,
    start: &'a [Value],
    /// The span's cycles, and those of them that end a vector or pair.
    valid: Word,
    judged: Word,
    /// What a machine shows whose outputs are the good circuit's.
    good_events: Events,
}

impl Stretch<'_> {
    /// The vector or pair, from 0, that a cycle of the span belongs to.
    fn time(&self, cycle: usize) -> u64 {
        (self.first_cycle + cycle as u64) / self.judge.periods() as u64
    }

    fn flips(&self, machine: &Machine) -> impl Iterator<Item = (usize, usize)> + Clone {
        (self.defects).flips(machine, self.first_cycle, self.span.cycles)
    }
}

impl Simulator {
    pub(crate) fn new(network: Network, simd: Simd) -> Self {
        let edges: usize = network.meshes.iter().map(|mesh| mesh.edges.len()).sum();
        Self {
            tape: Tape::new(&network),
            fanout: Fanout::new(&network),
            sweep_size: network.nodes.len() + GATES_AN_EDGE * edges,
            network,
            simd,
        }
    }

    /// 512 fault-free circuits in the initial state.
    pub(crate) fn batch(&self) -> Batch<'_> {
        let mut batch = Batch::new(&self.tape, self.simd);
        for (state, &value) in batch.state_mut().iter_mut().zip(&self.network.initial) {
            *state = Signal::splat(value);
        }
        batch
    }

    /// One machine for each of `defects`, before the first cycle.
    pub(crate) fn start(&self, defects: &Defects) -> Progress {
        Progress {
            cycle: 0,
            last_span_cycles: 0,
            good: self.network.initial.clone(),
            machines: (0..defects.len() as u32).map(Machine::new).collect(),
            records: vec![Record::default(); defects.len()],
        }
    }

    /// Runs the good circuit from `state`. The first `cycles` lanes of `inputs` are its vectors.
    pub(crate) fn span(&self, state: &[Value], inputs: &[Signal], cycles: usize) -> Span {
        assert!((1..=LANES).contains(&cycles), "a span fits in a word");
        Span::new(&self.network, &self.tape, self.simd, state, inputs, cycles)
    }

    /// Takes every faulty circuit through `span`, which started from the good state of `progress`
    /// and holds whole pairs if the judge wants them. It uses the current rayon pool.
    pub(crate) fn advance<'a>(
        &'a self,
        progress: &mut Progress,
        span: &Span,
        defects: &Defects,
        judge: &Judge,
        scratch: &mut Scratch<'a>,
    ) {
        let valid = Word::first_lanes(span.cycles);
        let first_periods = if judge.alternating { low_runs(1) } else { 0 };
        let good = Waveforms {
            observed: &self.network.observed,
            good: &span.values,
            faulty: &span.values,
        };
        let stretch = Stretch {
            span,
            defects,
            judge,
            first_cycle: progress.cycle,
            start: &progress.good,
            valid,
            judged: valid & Word::repeat(!first_periods),
            good_events: judge.events(&good, &[]),
        };
        (scratch.0).resize_with(rayon::current_num_threads(), Default::default);
        for machine in &mut progress.machines {
            machine.depart(progress.last_span_cycles, span.cycles);
        }
        let has_x = self.tape.makes_x || span.end.contains(&Value::X);
        let plan = Plan::new(self.sweep_size, span.cycles, has_x);
        while plan.route(&mut progress.machines) {
            self.follow_quiet(&stretch, plan, &mut progress.machines, scratch);
        }
        (scratch.0.iter_mut().flat_map(|(tracker, _)| tracker)).for_each(Tracker::leave);
        self.sweep_busy(&stretch, &mut progress.machines, scratch);

        progress.machines.retain_mut(|machine| {
            let is_done = judge.is_done(&machine.record);
            if is_done {
                progress.records[machine.index as usize] = machine.record.settled();
            } else if !judge.wants(&machine.record, Event::Detection) {
                defects.await_alarm(machine);
            }
            !is_done
        });
        progress.cycle += span.cycles as u64;
        progress.last_span_cycles = span.cycles;
        progress.good.clone_from(&span.end);
    }

    fn follow_quiet(
        &self,
        stretch: &Stretch,
        plan: Plan,
        all: &mut [Machine],
        scratch: &mut Scratch,
    ) {
        let mut quiet = routed(all, Route::Events);
        let size = quiet.len().div_ceil(8 * scratch.0.len()).min(SHARE);
        let shares = Mutex::new(quiet.chunks_mut(size));
        scratch.0.par_iter_mut().for_each(|(tracker, _)| {
            while let Some(share) = take(&shares) {
                let tracker = tracker.get_or_insert_with(|| Tracker::new(&self.network));
                tracker.enter(stretch);
                self.simd.run(
                    #[inline(always)]
                    || {
                        for machine in share {
                            let budget = plan.budget(machine);
                            match tracker.follow(self, stretch, machine, budget) {
                                Some(spent) => machine.arrive_by_events(spent),
                                None => machine.overrun(budget),
                            }
                        }
                    },
                );
            }
        });
    }

    fn sweep_busy<'a>(&'a self, stretch: &Stretch, all: &mut [Machine], scratch: &mut Scratch<'a>) {
        let mut busy = routed(all, Route::Sweeps);
        // One X doubles the cost of a whole batch.
        busy.sort_by_cached_key(|machine| !machine.differs_by_x());
        let groups = Mutex::new(busy.chunks_mut(LANES));
        scratch.0.par_iter_mut().for_each(|(_, batch)| {
            while let Some(group) = take(&groups) {
                let batch = batch.get_or_insert_with(|| self.batch());
                self.simd.run(
                    #[inline(always)]
                    || sweeps::sweep(self, stretch, batch, group),
                );
                group.iter_mut().for_each(|each| each.arrive_by_sweeps());
            }
        });
    }
}

fn routed(machines: &mut [Machine], route: Route) -> Vec<&mut Machine> {
    machines
        .iter_mut()
        .filter(|each| each.route == route)
        .collect()
}

fn take<I: Iterator>(work: &Mutex<I>) -> Option<I::Item> {
    work.lock().expect("no thread panics while it takes").next()
}

impl Progress {
    /// By machine, what has been seen so far.
    pub(crate) fn records(&self) -> Vec<Record> {
        let mut records = self.records.clone();
        for machine in &self.machines {
            records[machine.index as usize] = machine.record.settled();
        }
        records
    }

    /// The good circuit's state.
    pub(crate) fn good(&self) -> &[Value] {
        &self.good
    }

    /// The state of a machine of which there is more to learn.
    pub(crate) fn faulty(&self, machine: usize) -> Vec<Value> {
        let at = (self.machines).binary_search_by_key(&machine, |each| each.index as usize);
        let mut state = self.good.clone();
        for difference in &self.machines[at.expect("it is still followed")].differences {
            for index in difference.states() {
                state[index] = difference.faulty(index, state[index]);
            }
        }
        state
    }

    /// The machines of which there is more to learn, and whose state is not the good one.
    pub(crate) fn disturbed(&self) -> impl Iterator<Item = usize> {
        let disturbed = (self.machines.iter()).filter(|each| !each.differences.is_empty());
        disturbed.map(|machine| machine.index as usize)
    }

    /// By machine, if the judge wanted every detection.
    pub(crate) fn into_matrix(self) -> Vec<Detections> {
        self.machines.into_iter().map(|each| each.history).collect()
    }
}
