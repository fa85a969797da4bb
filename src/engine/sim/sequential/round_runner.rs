//! Takes machines through a stream of vectors [by rounds](super::rounds). Lanes are machines, and
//! the first lane of each batch is the good one.

use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, TimedStep};
use altsim_circuit::word::{LANES, Signal, Word};
use rayon::prelude::*;

use super::batch::NARROW_LANES;
use super::machine::{Defects, FaultyMachine, Grades};
use super::rounds::{Circuits, RoundSimulator};
use super::sweeps::{LiveLanes, broadcast};
use crate::sim::judge::{Judge, OutputView};
use crate::sim::record::Observation;

/// After this many vectors, the survivors are packed anew if that saves a batch.
const VECTORS_AT_A_TIME: usize = 32;

struct RoundBatch<'a> {
    circuits: Circuits<'a>,
    /// They have the lanes from 1.
    machines: Vec<FaultyMachine>,
}

pub(crate) struct RoundRunner<'a> {
    simulator: &'a RoundSimulator,
    defects: &'a Defects,
    judge: &'a Judge,
    /// At least one.
    groups: Vec<RoundBatch<'a>>,
    dropped: Vec<FaultyMachine>,
    vectors: u64,
}

/// The outputs in each period of a vector or pair.
struct Periods<'a>(&'a [Vec<Signal>; 2]);

impl OutputView for Periods<'_> {
    fn good(&self, index: usize, period: usize) -> Signal {
        broadcast(&self.0[period][index], 0)
    }

    fn faulty(&self, index: usize, period: usize) -> Signal {
        self.0[period][index]
    }
}

/// One vector, and the steps that lead up to it and end with it, if they are timed.
type Vector<'a> = (Vec<Value>, Vec<TimedStep<'a>>);

impl<'a> RoundRunner<'a> {
    pub fn new(simulator: &'a RoundSimulator, defects: &'a Defects, judge: &'a Judge) -> Self {
        let mut this = Self {
            simulator,
            defects,
            judge,
            groups: Vec::new(),
            dropped: Vec::new(),
            vectors: 0,
        };
        this.groups = this.grouped((0..defects.len() as u32).map(FaultyMachine::new).collect());
        this
    }

    fn grouped(&self, machines: Vec<FaultyMachine>) -> Vec<RoundBatch<'a>> {
        let count = machines.len().div_ceil(LANES - 1).max(1);
        let mut machines = machines.into_iter();
        let group = |_| {
            let machines: Vec<_> = machines.by_ref().take(LANES - 1).collect();
            let faulty = machines.iter().map(|each| self.defects.overrides(each));
            let lanes: Vec<_> = [&[][..]].into_iter().chain(faulty).collect();
            let circuits = self.simulator.circuits(lanes.into_iter());
            RoundBatch { circuits, machines }
        };
        (0..count).map(group).collect()
    }

    pub fn live_count(&self) -> usize {
        let machines = self.groups.iter().flat_map(|group| &group.machines);
        machines
            .filter(|machine| !machine.is_done(self.judge))
            .count()
    }

    /// Returns each of the good machine's outputs in its two periods; lanes are vectors.
    pub fn feed(&mut self, block: &Block, is_timed: bool) -> Vec<[Signal; 2]> {
        let timeline = block.timeline.as_ref().filter(|_| is_timed);
        let steps: Vec<TimedStep> = timeline.iter().flat_map(|each| each.steps()).collect();
        let mut steps = steps.split_inclusive(|step| step.is_compared);
        let vector = |lane| {
            (
                block.inputs.row(lane),
                steps.next().unwrap_or_default().to_vec(),
            )
        };
        let vectors: Vec<Vector> = (0..block.len).map(vector).collect();
        let mut outputs = vec![[Signal::default(); 2]; self.simulator.network.output_count];
        for (part, vectors) in vectors.chunks(VECTORS_AT_A_TIME).enumerate() {
            let mut groups = std::mem::take(&mut self.groups);
            let (first, others) = groups.split_first_mut().expect("there is a group");
            let mut keep = |vector: usize, periods: &[Vec<Signal>; 2]| {
                for (index, output) in outputs.iter_mut().enumerate() {
                    for (period, signal) in output.iter_mut().enumerate() {
                        signal.set(
                            part * VECTORS_AT_A_TIME + vector,
                            periods[period][index].get(0),
                        );
                    }
                }
            };
            rayon::join(
                || self.advance(first, vectors, &mut keep),
                || {
                    (others.par_iter_mut())
                        .for_each(|group| self.advance(group, vectors, &mut |_, _| {}))
                },
            );
            self.vectors += vectors.len() as u64;
            self.groups = self.repacked(groups);
        }
        outputs
    }

    fn advance(
        &self,
        group: &mut RoundBatch,
        vectors: &[Vector],
        show: &mut dyn FnMut(usize, &[Vec<Signal>; 2]),
    ) {
        let (judge, circuits) = (self.judge, &mut group.circuits);
        let mut machines: Vec<&mut FaultyMachine> = group.machines.iter_mut().collect();
        let mut live_lanes = LiveLanes::new(judge, &machines, 1);
        let (cycles, first_cycle) = (
            vectors.len() * judge.periods(),
            self.vectors * judge.periods() as u64,
        );
        let mut flips = Vec::new();
        for (machine, lane) in machines.iter().zip(1..) {
            let own = self.defects.flips(machine, first_cycle, cycles);
            flips.extend(own.map(|(site, cycle)| (cycle, site, lane)));
        }
        flips.sort_unstable_by(|a, b| b.cmp(a));
        let (mut periods, mut wrong_state) = ([Vec::new(), Vec::new()], Word::ZERO);
        for (index, (inputs, steps)) in vectors.iter().enumerate() {
            for &step in steps.iter().filter(|step| !step.is_compared) {
                circuits.step(step);
            }
            for period in 0..judge.periods() {
                let cycle = index * judge.periods() + period;
                while let Some((_, site, lane)) = flips.pop_if(|flip| flip.0 == cycle) {
                    circuits.flip(lane, site);
                }
                let shown = match (steps.last(), period) {
                    (Some(&step), _) => circuits.step(step),
                    (_, 0) => circuits.apply(inputs),
                    _ => circuits.apply(&Vec::from_iter(inputs.iter().map(|&value| !value))),
                };
                (periods[period..].iter_mut()).for_each(|outputs| shown.clone_into(outputs));
                let flip_flops = &circuits.state()[..self.simulator.network.flip_flop_count];
                for state in flip_flops.iter().filter(|_| judge.alternating) {
                    wrong_state |= state.opposes(broadcast(state, 0));
                }
            }
            show(index, &periods);
            let mut observations = judge.observations(&Periods(&periods), judge.compared());
            observations[Observation::Effect] |= wrong_state;
            live_lanes.note(&observations, &mut machines, || self.vectors + index as u64);
        }
    }

    fn repacked(&mut self, groups: Vec<RoundBatch<'a>>) -> Vec<RoundBatch<'a>> {
        let is_live = |machine: &FaultyMachine| !machine.is_done(self.judge);
        let live = groups
            .iter()
            .flat_map(|group| &group.machines)
            .filter(|each| is_live(each))
            .count();
        // A narrow batch is faster too.
        let is_narrower = live < NARROW_LANES && groups[0].machines.len() >= NARROW_LANES;
        if live.div_ceil(LANES - 1).max(1) > groups.len() * 3 / 4 && !is_narrower {
            return groups;
        }
        let (mut origins, mut machines, mut old) = (Vec::new(), Vec::new(), Vec::new());
        for group in groups {
            for (machine, lane) in group.machines.into_iter().zip(1..) {
                if is_live(&machine) {
                    origins.push((old.len(), lane));
                    machines.push(machine);
                } else {
                    self.dropped.push(machine);
                }
            }
            old.push(group.circuits);
        }
        let mut groups = self.grouped(machines);
        let mut origins = origins.into_iter();
        for group in &mut groups {
            let own = origins.by_ref().take(group.machines.len());
            for (lane, (index, from)) in [(0, 0)].into_iter().chain(own).enumerate() {
                group.circuits.copy_lane(lane, &old[index], from);
            }
        }
        groups
    }

    pub fn finish(self) -> Grades {
        let mut grades = Grades::new(self.defects.len());
        (self.dropped.into_iter()).for_each(|machine| grades.enter(machine, false));
        for RoundBatch { circuits, machines } in self.groups {
            for (machine, lane) in machines.into_iter().zip(1..) {
                let is_disturbed = !machine.is_done(self.judge) && circuits.differ([0, lane]);
                grades.enter(machine, is_disturbed);
            }
        }
        grades
    }
}
