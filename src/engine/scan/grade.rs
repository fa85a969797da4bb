//! Checks a program against the fault-free circuit, and grades it.

use std::num::NonZeroU64;

use altsim_circuit::error::{Result, quoted};
use altsim_circuit::fault::{Fault, Status, Verdict};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::scan::Program;
use altsim_circuit::vectors::scan::fail_log::{Bit, Place};
use altsim_circuit::vectors::{Block, Columns};
use altsim_circuit::word::{LANES, Signal, Word};
use rayon::prelude::*;

use super::{Capture, CaptureKind, ScanDesign, Shape, Taken, serial};
use crate::sim::Failure;
use crate::sim::combinational::{LiveFault, Simulator, Wants};

/// The cycles times nets up to which a program is simulated serially, where only that can decide.
const MOST_SERIAL_WORK: u64 = 1 << 24;

/// The patterns of one shape.
pub(crate) struct PatternBatch {
    pub shape: Shape,
    /// Their positions, in order.
    pub patterns: Vec<usize>,
}

/// How a program's expected values compare with the fault-free circuit.
#[derive(Debug, Default)]
pub struct Check {
    /// The first that is wrong.
    pub failure: Option<Failure>,
    /// How many the circuit leaves X. They are no longer compared.
    pub unknown: u64,
    /// How many it confirms.
    pub known: u64,
}

/// The faults that a network takes, in the order that runs fastest. Each has its position as its id.
/// `beyond` is told of those that are [`Taken::Beyond`] it.
pub(crate) fn live_faults(
    design: &ScanDesign,
    capture: &Capture,
    faults: impl Iterator<Item = (usize, Fault)>,
    mut beyond: impl FnMut(usize),
) -> Vec<LiveFault> {
    let wants = Wants {
        detection: true,
        possible: true,
        escape: false,
    };
    let live = faults.filter_map(|(at, fault)| match capture.take(design, fault) {
        Taken::Yes(injection) => Some(LiveFault::new(&capture.logic, at as u32, injection, wants)),
        Taken::No => None,
        Taken::Beyond => {
            beyond(at);
            None
        }
    });
    let mut live = Vec::from_iter(live);
    live.sort_by_cached_key(|fault| fault.position(&capture.logic));
    live
}

pub(super) fn detected_at(pattern: usize) -> Verdict {
    Verdict {
        status: Status::Detected,
        first: NonZeroU64::new(pattern as u64 + 1),
        escape: None,
        detections: 1,
    }
}

impl ScanDesign<'_> {
    /// In the order of their first patterns.
    pub(crate) fn batches(&self, program: &Program) -> Vec<PatternBatch> {
        let (mut batches, mut positions) = (Vec::new(), foldhash::HashMap::default());
        for (at, pattern) in program.patterns.iter().enumerate() {
            let position = *positions
                .entry(self.shape_of(pattern))
                .or_insert_with_key(|shape| {
                    batches.push(PatternBatch {
                        shape: shape.clone(),
                        patterns: Vec::new(),
                    });
                    batches.len() - 1
                });
            batches[position].patterns.push(at);
        }
        batches
    }

    /// The inputs of a network without masks.
    fn inputs(&self, shape: &Shape, program: &Program, patterns: &[usize]) -> Columns {
        Columns::from_rows(&Vec::from_iter(
            patterns
                .iter()
                .map(|&at| self.row(shape, &program.patterns[at])),
        ))
    }

    /// The patterns of a batch for a network with masks, with what they expect.
    pub(crate) fn blocks(
        &self,
        batch: &PatternBatch,
        capture: &Capture,
        program: &Program,
    ) -> Vec<Block> {
        let block = |patterns: &[usize]| {
            let expected = |&place: &Place| {
                let mut signal = Signal::splat(Value::X);
                for (lane, &at) in patterns.iter().enumerate() {
                    signal.set(lane, program.patterns[at].expected(place));
                }
                signal
            };
            let expected = Vec::from_iter(capture.places.iter().map(expected));
            let inputs = self.inputs(&batch.shape, program, patterns);
            let masks = expected.iter().map(|signal| Signal::known(!signal.unknown));
            let inputs = (0..inputs.len())
                .map(|at| inputs.get(at))
                .chain(masks)
                .collect();
            Block {
                expected: Some(expected.into_iter().collect()),
                ..Block::new(0, patterns.len(), inputs)
            }
        };
        batch.patterns.chunks(LANES).map(block).collect()
    }

    /// Gives `update` each value that the last cycle or the unload of a pattern expects, or that an
    /// earlier cycle compares, with what the fault-free circuit has there.
    fn respond(
        &self,
        program: &mut Program,
        mut update: impl FnMut(Bit, &mut Value, Value),
    ) -> Result<()> {
        for batch in self.batches(program) {
            let capture = self.capture(&batch.shape, CaptureKind::Stuck, false)?;
            let mut simulator = Simulator::new(&capture.logic, false, false, self.simd);
            for patterns in batch.patterns.chunks(LANES) {
                let block = Block::new(
                    0,
                    patterns.len(),
                    self.inputs(&batch.shape, program, patterns),
                );
                let outputs = simulator.run(&block, &mut [], &mut |_, _| {}).outputs;
                for (lane, &pattern) in patterns.iter().enumerate() {
                    for (&place, value) in capture.places.iter().zip(outputs.row(lane)) {
                        update(
                            Bit { pattern, place },
                            program.patterns[pattern].expected_mut(place),
                            value,
                        );
                    }
                }
            }
        }
        Ok(())
    }

    /// Makes the patterns expect what the fault-free circuit gives.
    pub fn expect(&self, program: &mut Program) -> Result<()> {
        self.respond(program, |_, expected, value| *expected = value)
    }

    /// Compares what the patterns expect with the fault-free circuit.
    pub fn check(&self, program: &mut Program) -> Result<Check> {
        let (mut check, mut first) = (Check::default(), None::<(Bit, Value)>);
        self.respond(program, |bit, expected, value| match (*expected, value) {
            (Value::X, _) => {}
            (_, Value::X) => (*expected, check.unknown) = (Value::X, check.unknown + 1),
            _ if *expected == value => check.known += 1,
            _ => {
                first = first
                    .filter(|&(earlier, _)| earlier < bit)
                    .or(Some((bit, value)))
            }
        })?;
        check.failure = first.map(|(bit, value)| self.failure(program, bit, value));
        Ok(check)
    }

    /// Describes a bit at which the fault-free circuit has `value`, and `program` expects the other.
    fn failure(&self, program: &Program, Bit { pattern, place }: Bit, value: Value) -> Failure {
        let (output, own) = (program.output_of(place), &program.patterns[pattern]);
        let name = &self.pins.ports.output_names[output];
        let (inputs, cause) = match place {
            Place::Capture { cycle, .. } => {
                let cause = format!(
                    "{} is a scan output, which some tools predict wrongly in a capture: see --mask",
                    quoted(name)
                );
                let is_scan_output = program.scan_outputs.contains(&output);
                (
                    own.cycles[cycle].inputs.clone(),
                    is_scan_output.then_some(cause),
                )
            }
            Place::Unload { chain, position } => {
                let cell = self.chains[chain].cells.iter().nth_back(position);
                let cause = format!(
                    "another design or chain order, since {} differs, at position {position} of \
                     the unload",
                    quoted(&cell.expect("it is aligned").name)
                );
                (own.loads.concat(), Some(cause))
            }
        };
        Failure {
            vector: pattern as u64 + 1,
            line: Some(own.line),
            time: None,
            cause,
            inputs,
            output: name.clone(),
            value,
            expected: Some(!value),
        }
    }

    /// By fault, for a program that has been [checked](Self::check). `first` counts its patterns.
    pub fn grade(&self, program: &Program, faults: &[Fault]) -> Result<Vec<Verdict>> {
        let (mut verdicts, is_open) = self.grade_in_parallel(program, faults)?;
        let open = Vec::from_iter((0..faults.len()).filter(|&at| is_open[at]));
        let is_short = program
            .tester_cycles()
            .saturating_mul(self.netlist.net_count() as u64)
            <= MOST_SERIAL_WORK;
        if is_short && !open.is_empty() {
            let found = serial::in_lanes(
                self,
                program,
                &Vec::from_iter(open.iter().map(|&at| faults[at])),
            )?;
            open.into_iter()
                .zip(found)
                .for_each(|(at, verdict)| verdicts[at] = verdict);
        }
        Ok(verdicts)
    }

    /// [`grade`](Self::grade) without serial simulation. It also says, by fault, whether that is
    /// the only reason for its being just possibly detected.
    pub fn grade_in_parallel(
        &self,
        program: &Program,
        faults: &[Fault],
    ) -> Result<(Vec<Verdict>, Vec<bool>)> {
        let mut verdicts = vec![Verdict::default(); faults.len()];
        let mut is_open = Vec::from_iter(faults.iter().map(|&fault| self.disturbs_shifting(fault)));
        let (disturbing, others): (Vec<usize>, Vec<usize>) =
            (0..faults.len()).partition(|&at| is_open[at]);
        let implied = self.implied(
            program,
            &Vec::from_iter(disturbing.iter().map(|&at| faults[at])),
        )?;
        for (at, first) in disturbing.into_iter().zip(implied) {
            verdicts[at] = first.map_or(verdicts[at], detected_at);
        }
        for batch in self.batches(program) {
            for kind in [CaptureKind::Stuck, CaptureKind::Launched] {
                // Batches interleave, so this one may detect a fault earlier than another did.
                let is_live = |at: &usize| {
                    verdicts[*at]
                        .first
                        .is_none_or(|first| first.get() as usize > batch.patterns[0])
                };
                let live = others
                    .iter()
                    .copied()
                    .filter(is_live)
                    .map(|at| (at, faults[at]));
                let mut live = live
                    .filter(|&(_, fault)| kind.may_take(self, fault))
                    .peekable();
                if live.peek().is_some() {
                    let capture = self.capture(&batch.shape, kind, true)?;
                    let live = live_faults(self, &capture, live, |at| is_open[at] = true);
                    self.grade_batch(&batch, &capture, program, live, &mut verdicts);
                }
            }
        }
        for ((verdict, is_open), fault) in verdicts.iter_mut().zip(&mut is_open).zip(faults) {
            *is_open &= verdict.status != Status::Detected;
            if *is_open {
                verdict.status = Status::Possibly;
            }
            // Serial simulation in lanes takes no transition faults.
            *is_open &= CaptureKind::Stuck.may_take(self, *fault);
        }
        Ok((verdicts, is_open))
    }

    fn grade_batch(
        &self,
        batch: &PatternBatch,
        capture: &Capture,
        program: &Program,
        mut live: Vec<LiveFault>,
        verdicts: &mut [Verdict],
    ) {
        let blocks = self.blocks(batch, capture, program);
        let share = live.len().div_ceil(rayon::current_num_threads()).max(1024);
        let grade = |live: &mut [LiveFault]| {
            let (mut simulator, mut found) = (
                Simulator::new(&capture.logic, false, false, self.simd),
                Vec::new(),
            );
            for (block, patterns) in blocks.iter().zip(batch.patterns.chunks(LANES)) {
                let in_use = Word::first_lanes(block.len);
                simulator.run(block, live, &mut |fault, effect| {
                    let first = (effect.detected & in_use)
                        .first()
                        .map(|lane| patterns[lane]);
                    if first.is_some() || (effect.possible & in_use).any() {
                        found.push((fault.id as usize, first));
                        fault.wants.possible = false;
                        fault.wants.detection &= first.is_none();
                    }
                });
            }
            found
        };
        for (at, first) in Vec::from_par_iter(live.par_chunks_mut(share).flat_map_iter(grade)) {
            match (first.map(detected_at), verdicts[at].first) {
                (Some(new), old) if old.is_none() || new.first < old => verdicts[at] = new,
                (None, None) => verdicts[at].status = Status::Possibly,
                _ => {}
            }
        }
    }
}
