//! One faulty machine, and what is kept of it between spans.

use altsim_circuit::fault::Fault;
use altsim_circuit::fault::flip::Flip;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::support::rows::Rows;
use altsim_circuit::value::Value;
use altsim_circuit::word::{Word, set_bits};
use serde::{Deserialize, Serialize};

use super::contents::Contents;
use super::network::Network;
use super::reach::Reach;
use crate::logic::Override;
use crate::sim::judge::{Judge, Observations};
use crate::sim::record::{Observation, Record};
use crate::sim::tally::Detections;

/// By machine, what is wrong with it.
#[derive(Debug, Default)]
pub struct Defects {
    overrides: Rows<Override>,
    flips: Rows<Flip>,
}

impl Defects {
    /// A machine for each fault.
    pub fn single(
        netlist: &Netlist,
        network: &Network,
        faults: impl Iterator<Item = Fault>,
    ) -> Self {
        let mut defects = Self::default();
        faults.for_each(|fault| defects.push(&network.overrides(netlist, &[fault]), &[]));
        defects
    }

    pub(super) fn overrides(&self, machine: &FaultyMachine) -> &[Override] {
        &self.overrides[machine.index as usize]
    }

    pub(super) fn all_flips(&self, machine: &FaultyMachine) -> &[Flip] {
        &self.flips[machine.index as usize]
    }

    /// Adds a machine. No flip may be there twice.
    pub fn push(&mut self, overrides: &[Override], flips: &[Flip]) {
        self.overrides.push(overrides.iter().copied());
        self.flips.push(flips.iter().copied());
    }

    pub fn len(&self) -> usize {
        self.overrides.len()
    }

    /// A machine's flips within `cycles` cycles from `first`, as sites and cycles from there.
    pub(super) fn flips(
        &self,
        machine: &FaultyMachine,
        first: u64,
        cycles: usize,
    ) -> impl Iterator<Item = (usize, usize)> + Clone {
        (self.all_flips(machine).iter())
            .filter(move |flip| (first..first + cycles as u64).contains(&flip.cycle))
            .map(move |flip| (flip.flip_flop as usize, (flip.cycle - first) as usize))
    }
}

/// How 64 consecutive states differ from the good machine's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct StateDifference {
    /// The index of the first of them, divided by 64.
    pub(super) chunk: u32,
    /// Those that are 1 in only one of the two circuits.
    pub(super) one: u64,
    /// Those that are X in only one.
    pub(super) unknown: u64,
}

impl StateDifference {
    pub(super) fn new(state: usize, good: Value, faulty: Value) -> Self {
        let bit = |value: Value| u64::from((good == value) != (faulty == value)) << (state % 64);
        Self {
            chunk: (state / 64) as u32,
            one: bit(Value::One),
            unknown: bit(Value::X),
        }
    }

    pub(super) fn states(self) -> impl Iterator<Item = usize> {
        set_bits(self.one | self.unknown).map(move |bit| 64 * self.chunk as usize + bit)
    }

    pub(super) fn faulty(self, state: usize, good: Value) -> Value {
        let is = |value: Value, bits: u64| (good == value) != (bits >> (state % 64) & 1 == 1);
        if is(Value::X, self.unknown) {
            Value::X
        } else {
            is(Value::One, self.one).into()
        }
    }
}

/// How a machine goes through the present span.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Route {
    Events,
    Sweeps,
    /// By sweeps, whatever that costs: events cannot follow what it does to a memory.
    Memory,
    /// It has reached the end of the span.
    Finished,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct FaultyMachine {
    /// Into [`Defects`].
    pub(super) index: u32,
    /// How its state differs from the good machine's: in order of chunk, and none of them empty.
    pub(super) differences: Vec<StateDifference>,
    /// How its memories differ, if they do.
    pub(super) contents: Option<Box<Contents>>,
    /// The casting vote of its faulty cell, and 0 if it has none.
    pub(super) vote: Value,
    pub(super) record: Record,
    /// Empty unless the judge wants every detection.
    pub(super) history: Detections,
    /// The events that it is expected to take in a span.
    pub(super) cost: usize,
    pub(super) route: Route,
    /// Within a span: the cycles that events took it through before they gave up, and the machine
    /// after those.
    pub(super) head_start: Option<Box<(usize, Self)>>,
    pub(super) reach: Reach,
}

impl FaultyMachine {
    pub(super) fn new(index: u32) -> Self {
        Self {
            index,
            differences: Vec::new(),
            contents: None,
            vote: Value::Zero,
            record: Record::default(),
            history: Detections::new(),
            cost: 0,
            head_start: None,
            route: Route::Finished,
            reach: Reach::ALL,
        }
    }

    pub(super) fn note(&mut self, judge: &Judge, observation: Observation, time: u64) {
        self.record.note(observation, time);
        self.reach.note(observation);
        if observation == Observation::Detection && judge.detections.is_none() {
            self.history.resize(time as usize, false);
            self.history.push(true);
        }
    }

    /// What it must still show before it can be dropped, if its faults have this `reach`.
    #[inline(always)]
    fn awaited(&self, judge: &Judge, reach: Reach) -> impl Iterator<Item = Observation> {
        let is_open = move |&it: &Observation| reach.may_cause(it) && judge.wants(&self.record, it);
        judge.awaited().filter(is_open)
    }

    pub(super) fn is_done(&self, judge: &Judge) -> bool {
        self.awaited(judge, self.reach).next().is_none()
    }

    /// Whether it could be dropped after the `observations` of these lanes.
    #[inline(always)]
    pub(super) fn would_be_done(
        &self,
        judge: &Judge,
        observations: &Observations,
        lanes: Word,
    ) -> bool {
        let mut reach = self.reach;
        if (observations[Observation::Unknown] & lanes).any() {
            reach.note(Observation::Unknown);
        }
        (self.awaited(judge, reach))
            .all(|it| judge.is_enough(&self.record, it, observations[it] & lanes))
    }

    pub(super) fn differs_by_x(&self) -> bool {
        self.vote == Value::X || self.differences.iter().any(|each| each.unknown != 0)
    }
}

/// What became of each machine.
#[derive(Default)]
pub struct Grades {
    pub records: Vec<Record>,
    /// Whether it holds something else than the good machine at the end. That is only known if it
    /// was not detected.
    pub is_disturbed: Vec<bool>,
    /// Empty unless the judge wanted every detection, and there was one.
    pub matrix: Vec<Detections>,
}

impl Grades {
    pub(crate) fn new(machines: usize) -> Self {
        Self {
            records: vec![Record::default(); machines],
            is_disturbed: vec![false; machines],
            matrix: Vec::new(),
        }
    }

    pub(super) fn enter(&mut self, machine: FaultyMachine, is_disturbed: bool) {
        self.set(
            machine.index as usize,
            machine.record.settled(),
            is_disturbed,
            machine.history,
        );
    }

    fn set(&mut self, machine: usize, record: Record, is_disturbed: bool, history: Detections) {
        (self.records[machine], self.is_disturbed[machine]) = (record, is_disturbed);
        if !history.is_empty() {
            self.matrix.resize(self.records.len(), Detections::new());
            self.matrix[machine] = history;
        }
    }

    /// Takes the grades of some `machines`.
    pub(crate) fn merge(&mut self, machines: &[usize], mut part: Self) {
        for (at, &machine) in machines.iter().enumerate() {
            let history = part
                .matrix
                .get_mut(at)
                .map(std::mem::take)
                .unwrap_or_default();
            self.set(machine, part.records[at], part.is_disturbed[at], history);
        }
    }
}
