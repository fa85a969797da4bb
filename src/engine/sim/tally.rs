//! Collects the effects of faults into records, from any number of threads.
//!
//! Every update is a minimum, a union or a capped sum, so the order does not matter.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use altsim_circuit::fault::Verdict;
use altsim_circuit::vectors::Block;
use altsim_circuit::word::Word;
use bitvec::vec::BitVec;

use super::combinational::{Effect, Wants};
use super::options::Options;
use super::record::{Observation, Record};

/// For one fault, whether each vector detects it. Missing vectors at the end do not.
pub type Detections = BitVec<u64>;

const NEVER: u64 = u64::MAX;

/// Each list is by class. Those that the run has no use for are empty.
pub(super) struct Tally {
    /// By observation, the first vector that showed it.
    firsts: [Vec<AtomicU64>; Observation::ALL.len()],
    detections: Vec<AtomicU32>,
    matrix: Vec<Mutex<Detections>>,
    needed: u32,
    alternating: bool,
    keeps_records: bool,
}

fn filled<T>(count: usize, is_used: bool, item: impl Fn() -> T) -> Vec<T> {
    let count = if is_used { count } else { 0 };
    std::iter::repeat_with(item).take(count).collect()
}

impl Tally {
    /// Unless it `keeps_records`, it notes only what a verdict needs.
    pub(super) fn new(classes: usize, options: &Options, keeps_records: bool) -> Self {
        let needed = options.n_detect.get();
        let is_noted = |observation| match observation {
            Observation::Detection | Observation::Unknown => true,
            Observation::Escape => options.alternating,
            Observation::Wrong | Observation::Alarm => keeps_records,
            Observation::Effect => false,
        };
        Self {
            firsts: Observation::ALL
                .map(|observation| filled(classes, is_noted(observation), || NEVER.into())),
            alternating: options.alternating,
            detections: filled(classes, needed > 1, AtomicU32::default),
            matrix: filled(classes, options.matrix, Mutex::default),
            needed,
            keeps_records,
        }
    }

    fn first(&self, class: usize, observation: Observation) -> u64 {
        (self.firsts[observation as usize].get(class)).map_or(NEVER, |first| first.load(Relaxed))
    }

    #[inline]
    pub(super) fn note(&self, class: u32, observation: Observation, block: &Block, lanes: &Word) {
        // Most updates change nothing, and a load is far cheaper than a locked instruction.
        if let Some(earliest) = self.firsts[observation as usize].get(class as usize)
            && let Some(number) = lanes.first().map(|lane| block.number(lane))
            && number < earliest.load(Relaxed)
        {
            earliest.fetch_min(number, Relaxed);
        }
    }

    pub(super) fn add(&self, class: u32, block: &Block, effect: &Effect) {
        self.note(class, Observation::Detection, block, &effect.detected);
        self.note(class, Observation::Unknown, block, &effect.possible);
        self.note(class, Observation::Escape, block, &effect.escaped);
        self.note(class, Observation::Wrong, block, &effect.wrong);
        let class = class as usize;
        if let Some(detections) = self.detections.get(class) {
            let found = effect.detected.count();
            let add = |count: u32| Some(count.saturating_add(found).min(self.needed));
            (detections.fetch_update(Relaxed, Relaxed, add)).expect("the update always succeeds");
        }
        if let Some(row) = self.matrix.get(class) {
            let mut row = row.lock().expect("no holder of the lock panics");
            let start = block.first as usize;
            if row.len() < start + block.len {
                row.resize(start + block.len, false);
            }
            effect
                .detected
                .lanes()
                .for_each(|lane| row.set(start + lane, true));
        }
    }

    /// Whether one detection is all that is wanted of a fault.
    pub(super) fn drops_at_once(&self) -> bool {
        self.needed == 1 && self.matrix.is_empty()
    }

    /// Takes from `wants` what the vectors after the first `done` can no longer change.
    pub(super) fn narrow(&self, class: u32, done: u64, wants: &mut Wants) {
        let class = class as usize;
        let first = self.first(class, Observation::Detection);
        let has_enough =
            (self.detections.get(class)).is_none_or(|count| count.load(Relaxed) == self.needed);
        wants.detection &= first > done || !has_enough || !self.matrix.is_empty();
        // To a verdict an X matters only without a detection; to a record, also before one.
        let may_matter = first == NEVER || self.keeps_records && first > done;
        wants.possible &= may_matter && self.first(class, Observation::Unknown) > done;
        wants.escape &= self.alternating && self.first(class, Observation::Escape) > done;
    }

    /// Whether a fault has raised an alarm within the first `done` vectors.
    pub(super) fn has_alarm(&self, class: u32, done: u64) -> bool {
        self.first(class as usize, Observation::Alarm) <= done
    }

    /// By class.
    pub(super) fn records(&self) -> impl Iterator<Item = Record> {
        (0..self.firsts[Observation::Detection as usize].len()).map(|class| {
            let mut record = Record::default();
            for observation in Observation::ALL {
                // With no flip-flop to upset, a pair has an effect just where an output is wrong.
                let first = match observation {
                    Observation::Effect if self.alternating => {
                        self.first(class, Observation::Wrong)
                    }
                    _ => self.first(class, observation),
                };
                if first != NEVER {
                    record.note(observation, first - 1);
                }
            }
            if let Some(count) = self.detections.get(class) {
                record.detections = count.load(Relaxed);
            }
            record.settled()
        })
    }

    pub(super) fn verdicts(&self) -> Vec<Verdict> {
        self.records().map(|record| record.verdict()).collect()
    }

    pub(super) fn into_matrix(self) -> Vec<Detections> {
        let rows = self.matrix.into_iter().map(Mutex::into_inner);
        (rows.map(|row| row.expect("no holder of the lock panics"))).collect()
    }
}
