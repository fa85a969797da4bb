//! Asks the fault simulator which steps detect which faults.

use std::borrow::Borrow;

use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Columns};
use altsim_circuit::word::{LANES, PARTS, Word, set_bits};
use altsim_engine::sim::combinational::{LiveFault, Simulator, Wants};

use super::fault_set::FaultSet;
use super::{Problem, Step};

const ONLY_DETECTION: Wants = Wants {
    detection: true,
    possible: false,
    escape: false,
};

/// A row for each fault asked about, and a bit for each step.
pub(super) struct DetectionMatrix {
    words: Vec<u64>,
    row_length: usize,
}

impl DetectionMatrix {
    fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.row_length..][..self.row_length]
    }

    pub(super) fn get(&self, row: usize, step: usize) -> bool {
        self.row(row)[step / 64] >> (step % 64) & 1 == 1
    }

    pub(super) fn count(&self, row: usize) -> u32 {
        self.row(row).iter().map(|word| word.count_ones()).sum()
    }

    pub(super) fn steps(&self, row: usize) -> impl Iterator<Item = usize> {
        let words = self.row(row).iter().enumerate();
        words.flat_map(|(index, &word)| set_bits(word).map(move |bit| 64 * index + bit))
    }
}

pub(super) fn blocks(steps: &[impl Borrow<Step>]) -> impl Iterator<Item = Block> {
    let chunks = steps.chunks(LANES).zip((0..).step_by(LANES));
    chunks.map(|(steps, first)| Block::new(first, steps.len(), Columns::from_rows(steps)))
}

pub(super) struct Grader<'a> {
    problem: &'a Problem<'a>,
    /// Whether a detection may depend on earlier steps.
    pub(super) has_memory: bool,
    simulator: Option<Simulator<'a>>,
    /// In the order that runs fastest.
    live_faults: Vec<LiveFault>,
    /// By fault, its place in `live_faults`.
    places: Vec<u32>,
    /// By place, the row that the fault has in the current question.
    rows: Vec<u32>,
    asked: Vec<LiveFault>,
}

impl<'a> Grader<'a> {
    pub(super) fn new(problem: &'a Problem<'a>) -> Self {
        let logic = &problem.logic;
        let live_fault =
            |(&injection, fault)| LiveFault::new(logic, fault, injection, ONLY_DETECTION);
        let mut live_faults: Vec<LiveFault> =
            problem.injections.iter().zip(0..).map(live_fault).collect();
        live_faults.sort_by_cached_key(|live_fault| live_fault.position(logic));
        let mut places = vec![0; live_faults.len()];
        for (live_fault, place) in live_faults.iter().zip(0..) {
            places[live_fault.id as usize] = place;
        }
        Self {
            problem,
            has_memory: problem.has_memory,
            simulator: None,
            rows: vec![0; live_faults.len()],
            live_faults,
            places,
            asked: Vec::new(),
        }
    }

    /// Applies `steps` in order, from power-up. No fault may be listed twice.
    pub(super) fn detections(
        &mut self,
        steps: &[impl Borrow<Step>],
        faults: &[u32],
    ) -> DetectionMatrix {
        let row_length = steps.len().div_ceil(64);
        let mut words = vec![0; row_length * faults.len()];
        self.simulate(steps, faults, |live_fault, block, lanes| {
            let row = &mut words[live_fault.id as usize * row_length..][..row_length];
            let parts = row[block * PARTS..].iter_mut().zip(&lanes.0);
            parts.for_each(|(word, lanes)| *word |= lanes);
        });
        DetectionMatrix { words, row_length }
    }

    /// For each of `faults`, how many steps detect it, up to `most`.
    pub(super) fn counts(&mut self, steps: &[Step], faults: &[u32], most: u32) -> Vec<u32> {
        let mut counts = vec![0u32; faults.len()];
        self.simulate(steps, faults, |live_fault, _, lanes| {
            let count = &mut counts[live_fault.id as usize];
            *count = most.min(count.saturating_add(lanes.count()));
            live_fault.wants.detection = *count < most;
        });
        counts
    }

    /// The fault-free outputs at each of `steps`, applied in order from power-up.
    pub(super) fn outputs(&self, steps: &[Step]) -> Vec<Vec<Value>> {
        let mut simulator = self.problem.simulator();
        let mut outputs = Vec::with_capacity(steps.len());
        for block in blocks(steps) {
            let response = simulator.run(&block, &mut [], &mut |_, _| {});
            outputs.extend((0..block.len).map(|lane| response.outputs.row(lane)));
        }
        outputs
    }

    /// Reports the lanes of each block that detect a fault. A live fault's id is its position in
    /// `faults`.
    fn simulate(
        &mut self,
        steps: &[impl Borrow<Step>],
        faults: &[u32],
        mut report: impl FnMut(&mut LiveFault, usize, &Word),
    ) {
        if steps.is_empty() || faults.is_empty() {
            return;
        }
        // A set of places lists them in order, without a sort.
        let mut is_asked = FaultSet::new(self.live_faults.len());
        for (&fault, row) in faults.iter().zip(0..) {
            let place = self.places[fault as usize];
            is_asked.set(place, true);
            self.rows[place as usize] = row;
        }
        self.asked.clear();
        is_asked.iter().for_each(|place| {
            let mut live_fault = self.live_faults[place as usize].clone();
            live_fault.id = self.rows[place as usize];
            self.asked.push(live_fault);
        });

        let simulator = (self.simulator).get_or_insert_with(|| self.problem.simulator());
        for (index, block) in blocks(steps).enumerate() {
            simulator.run(&block, &mut self.asked, &mut |live_fault, effect| {
                report(live_fault, index, &effect.detected);
            });
        }
        // The next question starts from power-up, without this one's charge.
        if !self.problem.logic.states.is_empty() {
            self.simulator = None;
        }
    }

    /// The steps that a further detection of `fault` must differ from to count as one.
    pub(super) fn repeats_to_avoid<'s>(&mut self, steps: &'s [Step], fault: u32) -> Vec<&'s Step> {
        if self.has_memory || self.problem.options.n_detect == 1 {
            return Vec::new();
        }
        let detections = self.detections(steps, &[fault]);
        detections.steps(0).map(|step| &steps[step]).collect()
    }
}
