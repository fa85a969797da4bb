//! All the machines of a run, at one moment.

use altsim_circuit::value::Value;
use serde::{Deserialize, Serialize};

use super::contents::Contents;
use super::machine::{FaultyMachine, Grades};
use crate::sim::record::{Observation, Record};

/// The states of the good machine and of all faulty ones.
#[derive(Clone, Serialize, Deserialize)]
pub struct MachineStates {
    /// The steps so far, and those of them that were compared.
    pub(super) steps: u64,
    pub(super) cycles: u64,
    pub(super) last_span_cycles: usize,
    pub(super) good: Vec<Value>,
    pub(super) contents: Contents,
    /// When the good machine first raised an alarm, from 0.
    pub(super) false_alarm: Option<u64>,
    /// The live ones, in order.
    pub(super) machines: Vec<FaultyMachine>,
    /// By machine, once it is dropped.
    records: Vec<Record>,
}

impl MachineStates {
    pub(super) fn new(initial: &[Value], count: usize) -> Self {
        Self {
            steps: 0,
            cycles: 0,
            last_span_cycles: 0,
            good: initial.to_vec(),
            contents: Contents::default(),
            false_alarm: None,
            machines: (0..count as u32).map(FaultyMachine::new).collect(),
            records: vec![Record::default(); count],
        }
    }

    /// The cycles so far that were compared.
    pub fn cycles(&self) -> u64 {
        self.cycles
    }

    pub fn live_count(&self) -> usize {
        self.machines.len()
    }

    pub(super) fn drop_unless(&mut self, is_live: impl Fn(&FaultyMachine) -> bool) {
        self.machines.retain(|machine| {
            let stays = is_live(machine);
            if !stays {
                self.records[machine.index as usize] = machine.record.settled();
            }
            stays
        });
    }

    /// By machine, what has been seen so far.
    pub fn records(&self) -> Vec<Record> {
        let mut records = self.records.clone();
        // A machine that was dropped without an alarm has the good machine's alarms.
        if let Some(time) = self.false_alarm {
            (records.iter_mut()).for_each(|record| record.note(Observation::Alarm, time));
        }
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
        grades.records = self.records();
        // One that was dropped undetected has raised a latched alarm.
        grades.is_disturbed.fill(true);
        for machine in self.machines {
            let is_disturbed = !machine.differences.is_empty() || machine.contents.is_some();
            grades.enter(machine, is_disturbed);
        }
        grades
    }
}
