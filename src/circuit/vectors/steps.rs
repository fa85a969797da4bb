//! Makes timelines of all that the inputs and clocks do. Each step costs the engines a sweep, so
//! those that can change nothing are left out.

use super::{TimedStep, Timeline};
use crate::netlist::{Clock, Ports};
use crate::value::Value;

pub(super) struct TimelineBuilder {
    clocks: Vec<Clock>,
    has_one_phase: bool,
    timing_inputs: Vec<usize>,
    timeline: Timeline,
    /// The inputs of the last step that was kept.
    last: Option<Vec<Value>>,
    /// Where that step left the clocks.
    levels: Vec<bool>,
    /// The inputs of a step that changes no clock. The next step decides whether it is kept.
    waiting: Option<Vec<Value>>,
}

impl TimelineBuilder {
    pub(super) fn new(ports: &Ports) -> Self {
        let inputs = 0..ports.is_timing.len();
        Self {
            clocks: ports.clocks.clone(),
            has_one_phase: ports.has_one_phase,
            timing_inputs: inputs.filter(|&input| ports.is_timing[input]).collect(),
            timeline: Timeline::default(),
            last: None,
            levels: Vec::new(),
            waiting: None,
        }
    }

    /// Whether a step has been kept, so that the clocks have levels to go on from.
    pub(super) fn has_begun(&self) -> bool {
        self.last.is_some()
    }

    pub(super) fn timeline(&self) -> &Timeline {
        &self.timeline
    }

    /// The steps since the last call, up to the last that is compared.
    pub(super) fn take(&mut self) -> Timeline {
        std::mem::take(&mut self.timeline).trimmed()
    }

    /// Changes the clocks under the inputs of the last step.
    pub(super) fn push_edges(&mut self, clocks: &[[bool; 2]]) {
        if let Some(inputs) = self.last.clone() {
            self.push(TimedStep {
                inputs: &inputs,
                is_compared: false,
                clocks,
            });
        }
    }

    pub(super) fn push(&mut self, step: TimedStep) {
        // A clock with one edge stays idle but for its active edges.
        let needed = |(clock, &levels): (&Clock, &[bool; 2])| match clock.has_both_edges()
            || levels == [!clock.rising, clock.rising]
        {
            true => levels,
            false => [!clock.rising; 2],
        };
        let clocks = Vec::from_iter(self.clocks.iter().zip(step.clocks).map(needed));
        // One stimulus may leave a clock at another level than the next starts from.
        let jump = |(at, &[before, _]): (usize, &[bool; 2])| match self.levels.get(at) {
            Some(&level) if self.clocks[at].has_both_edges() => [level, before],
            _ => [before; 2],
        };
        let jumps = Vec::from_iter(clocks.iter().enumerate().map(jump));
        if let Some(inputs) = self.last.take_if(|_| has_edge(&jumps)) {
            self.keep(&inputs, false, &jumps);
        }
        if let Some(inputs) = self.waiting.take()
            && self.matters(&inputs, step.inputs)
        {
            let still = Vec::from_iter(clocks.iter().map(|&[before, _]| [before; 2]));
            self.keep(&inputs, false, &still);
        }
        match step.is_compared || has_edge(&clocks) {
            true => self.keep(step.inputs, step.is_compared, &clocks),
            false => self.waiting = Some(step.inputs.to_vec()),
        }
    }

    /// Whether `inputs`, with no clock edge, can do anything that `next` would not.
    fn matters(&self, inputs: &[Value], next: &[Value]) -> bool {
        let differs =
            |other: &[Value]| self.timing_inputs.iter().any(|&at| inputs[at] != other[at]);
        match &self.last {
            // An input that is X until the testbench first drives it has made no pulse.
            None => (self.timing_inputs.iter())
                .any(|&at| inputs[at] != next[at] && inputs[at] != Value::X),
            Some(last) if self.has_one_phase => differs(last) && differs(next),
            // An edge that a timing input makes must see the data as it was then.
            Some(last) => inputs != last && inputs != next && (differs(last) || differs(next)),
        }
    }

    fn keep(&mut self, inputs: &[Value], is_compared: bool, clocks: &[[bool; 2]]) {
        self.timeline.push(TimedStep {
            inputs,
            is_compared,
            clocks,
        });
        inputs.clone_into(self.last.get_or_insert_default());
        self.levels.clear();
        self.levels.extend(clocks.iter().map(|&[_, after]| after));
    }
}

fn has_edge(clocks: &[[bool; 2]]) -> bool {
    clocks.iter().any(|[before, after]| before != after)
}
