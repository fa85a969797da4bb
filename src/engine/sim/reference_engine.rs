//! Grades faults on the [reference simulator](super::reference), one vector at a time.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Columns, TimedStep};
use altsim_circuit::word::Word;
use rayon::prelude::*;

use super::combinational::{Effect, Wants};
use super::engine::Engine;
use super::options::Options;
use super::reference::Reference;
use super::response::{Anomaly, Response};
use super::tally::Tally;

pub(super) struct ReferenceEngine<'a> {
    netlist: &'a Netlist,
    options: &'a Options,
    tally: &'a Tally,
    is_timed: bool,
    good: Reference<'a>,
    /// A copy of the circuit is kept only while its fault is alive, and only if it has memory.
    faulty: Vec<(u32, Fault, Wants, Option<Box<Reference<'a>>>)>,
}

/// One period of the good machine.
struct Period<'a, 'b> {
    /// If time has steps: those up to this vector, which is the last.
    steps: Option<&'b [TimedStep<'b>]>,
    inputs: Vec<Value>,
    outputs: Vec<Value>,
    /// Under `iddq`, the circuit as it then stood.
    circuit: Option<Reference<'a>>,
}

fn apply(circuit: &mut Reference, inputs: &[Value], steps: Option<&[TimedStep]>) -> Vec<Value> {
    match steps {
        Some(steps) => steps.iter().fold(Vec::new(), |_, &step| circuit.step(step)),
        None => circuit.apply(inputs),
    }
}

impl<'a> ReferenceEngine<'a> {
    pub(super) fn new(
        netlist: &'a Netlist,
        faults: &FaultList,
        options: &'a Options,
        tally: &'a Tally,
        is_timed: bool,
    ) -> Self {
        let wants = Wants {
            detection: true,
            possible: true,
            escape: options.alternating,
        };
        Self {
            netlist,
            options,
            tally,
            is_timed,
            good: Reference::new(netlist, &options.rules, &[]),
            faulty: faults
                .representatives()
                .zip(0..)
                .map(|(fault, class)| (class, fault, wants, None))
                .collect(),
        }
    }

    fn run_good<'b>(&mut self, block: &Block, steps: &'b [TimedStep]) -> Vec<Vec<Period<'a, 'b>>> {
        let mut steps = steps.split_inclusive(|step| step.is_compared);
        let mut periods = |lane| {
            let steps = steps.next();
            let first = block.inputs.row(lane);
            let second = self
                .options
                .alternating
                .then(|| first.iter().map(|&value| !value).collect());
            let periods = [first]
                .into_iter()
                .chain(second)
                .map(|inputs: Vec<Value>| Period {
                    steps,
                    outputs: apply(&mut self.good, &inputs, steps),
                    circuit: self.options.rules.iddq.then(|| self.good.clone()),
                    inputs,
                });
            periods.collect()
        };
        (0..block.len).map(&mut periods).collect()
    }
}

impl Engine for ReferenceEngine<'_> {
    fn batch_size(&self) -> usize {
        1
    }

    fn run(&mut self, blocks: &[Block]) -> Result<Vec<Response>> {
        let (netlist, rules, tally) = (self.netlist, &self.options.rules, self.tally);
        let has_memory = !netlist.transistors().is_empty() || rules.is_clocked(netlist);
        let mut responses = Vec::new();
        for block in blocks {
            let timeline = block.timeline.iter().filter(|_| self.is_timed);
            let steps: Vec<TimedStep> = timeline.flat_map(|each| each.steps()).collect();
            let good = self.run_good(block, &steps);
            self.faulty
                .par_iter_mut()
                .for_each(|(class, fault, wants, kept)| {
                    let mut circuit = kept
                        .take()
                        .unwrap_or_else(|| Box::new(Reference::new(netlist, rules, &[*fault])));
                    for (lane, periods) in good.iter().enumerate() {
                        tally.add(*class, block, &compare(&mut circuit, periods, lane));
                        tally.narrow(*class, block.number(lane), wants);
                        if !wants.any() {
                            return;
                        }
                    }
                    *kept = (has_memory || fault.model() == Model::Transition).then_some(circuit);
                });
            self.faulty.retain(|(_, _, wants, _)| wants.any());
            responses.push(respond(&good));
        }
        Ok(responses)
    }
}

fn compare(faulty: &mut Reference, good: &[Period], lane: usize) -> Effect {
    let (mut is_wrong, mut is_possible, mut draws_current) = (false, false, false);
    let mut outputs = Vec::new();
    for period in good {
        let found = apply(faulty, &period.inputs, period.steps);
        for (&right, &found) in period
            .outputs
            .iter()
            .zip(&found)
            .filter(|(right, _)| **right != Value::X)
        {
            is_wrong |= found == !right;
            is_possible |= found == Value::X;
        }
        draws_current |= period
            .circuit
            .as_ref()
            .is_some_and(|good| faulty.draws_more_current_than(good));
        outputs.push(found);
    }
    let (is_detected, is_escape) = match &outputs[..] {
        [first, second] => {
            let mut pairs = first.iter().zip(second);
            let is_flagged = pairs.clone().any(|(&a, &b)| a != Value::X && a == b);
            (
                is_flagged,
                is_wrong && pairs.all(|(&a, &b)| a != Value::X && b == !a),
            )
        }
        _ => (is_wrong, false),
    };
    Effect {
        detected: only(lane, is_detected || draws_current),
        possible: only(lane, is_possible),
        escaped: only(lane, is_escape),
        wrong: only(lane, is_wrong),
    }
}

fn only(lane: usize, bit: bool) -> Word {
    let mut word = Word::ZERO;
    word.set(lane, bit);
    word
}

fn respond(good: &[Vec<Period>]) -> Response {
    let firsts: Vec<Vec<Value>> = good
        .iter()
        .map(|periods| periods[0].outputs.clone())
        .collect();
    let mut response = Response::new(0);
    response.outputs = Columns::from_rows(&firsts);
    for output in 0..response.outputs.len() {
        let (mut unknown, mut level) = (Word::ZERO, Word::ZERO);
        for (lane, periods) in good.iter().enumerate() {
            let values: Vec<Value> = periods
                .iter()
                .map(|period| period.outputs[output])
                .collect();
            response.has_known_data |= values.iter().any(|&value| value != Value::X);
            unknown.set(lane, values.contains(&Value::X));
            level.set(
                lane,
                matches!(values[..], [a, b] if a != Value::X && a == b),
            );
        }
        response.note(output, Anomaly::Unknown, unknown);
        response.note(output, Anomaly::FailsToAlternate, level);
    }
    response
}
