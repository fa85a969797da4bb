//! What the inputs and clocks do between the moments at which outputs are compared.

use super::Columns;
use crate::value::Value;

/// The inputs take their values, outputs may be compared, and then the clocks change.
#[derive(Clone, Copy, Debug)]
pub struct TimedStep<'a> {
    pub inputs: &'a [Value],
    pub is_compared: bool,
    /// By [clock](crate::netlist::Netlist::clocks), its level before and after. One that
    /// [has both edges](crate::netlist::Clock::has_both_edges) starts where the last step left it.
    pub clocks: &'a [[bool; 2]],
}

/// The steps of one [`Block`](super::Block). Those that are compared are its vectors, and the last
/// step is one of them.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    inputs: Vec<Value>,
    clocks: Vec<[bool; 2]>,
    is_compared: Vec<bool>,
}

impl Timeline {
    pub fn push(&mut self, step: TimedStep) {
        self.inputs.extend(step.inputs);
        self.clocks.extend(step.clocks);
        self.is_compared.push(step.is_compared);
    }

    /// Without the steps after the last compared one, which can show nothing.
    pub(super) fn trimmed(mut self) -> Self {
        let count = self.is_compared.len().max(1);
        let last = self.is_compared.iter().rposition(|&flag| flag);
        let kept = last.map_or(0, |last| last + 1);
        self.inputs.truncate(self.inputs.len() / count * kept);
        self.clocks.truncate(self.clocks.len() / count * kept);
        self.is_compared.truncate(kept);
        self
    }

    /// The bytes that it takes.
    pub fn size(&self) -> usize {
        self.inputs.len() + 2 * self.clocks.len() + self.is_compared.len()
    }

    pub fn steps(&self) -> impl ExactSizeIterator<Item = TimedStep<'_>> + Clone {
        let count = self.is_compared.len();
        let [width, clocks] = [self.inputs.len(), self.clocks.len()].map(|all| all / count.max(1));
        (0..count).map(move |at| TimedStep {
            inputs: &self.inputs[at * width..][..width],
            is_compared: self.is_compared[at],
            clocks: &self.clocks[at * clocks..][..clocks],
        })
    }

    /// Up to 512 steps at a time, in lanes, with their number. The columns are the inputs, each
    /// clock's two levels, and whether the step is compared.
    pub fn columns(&self) -> impl Iterator<Item = (Columns, usize)> {
        let mut rows = self.steps().map(|step| {
            let flags = step.clocks.as_flattened().iter().chain([&step.is_compared]);
            Vec::from_iter((step.inputs.iter().copied()).chain(flags.map(|&flag| flag.into())))
        });
        std::iter::from_fn(move || {
            let rows: Vec<_> = rows.by_ref().take(crate::word::LANES).collect();
            (!rows.is_empty()).then(|| (Columns::from_rows(&rows), rows.len()))
        })
    }
}
