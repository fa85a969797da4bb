//! What each fault does to each output, where a verdict is not enough.

use altsim_circuit::vectors::Block;
use altsim_circuit::word::{Signal, Word};

use super::steps::Steps;
use super::{LiveFault, Simulator};

/// Is given a fault's id, an output, some of the block's vectors, and the output's value at those.
pub(crate) type Show<'a> = dyn FnMut(u32, usize, Word, Signal) + 'a;

impl Simulator<'_> {
    /// [`run`](Self::run) for plain vectors, which shows every output that a fault may have
    /// changed.
    pub fn show(&mut self, block: &Block, faults: &mut [LiveFault], show: &mut Show) {
        self.each_change(block, faults, |steps, fault, output, signal| {
            let signal = Signal {
                value: steps.to_vectors(signal.value),
                unknown: steps.to_vectors(signal.unknown),
            };
            show(fault, output, steps.to_vectors(Word::ONES), signal);
        });
    }

    /// [`run`](Self::run) for pairs, which gives a fault's id with each output that flags it.
    pub fn show_flags(
        &mut self,
        block: &Block,
        faults: &mut [LiveFault],
        show: &mut dyn FnMut(u32, usize),
    ) {
        self.each_change(block, faults, |steps, fault, output, signal| {
            if (steps.both(signal.ones()) | steps.both(signal.zeros())).any() {
                show(fault, output);
            }
        });
    }

    /// `show` is given a fault's id, an output that it may have changed, and that output by step.
    fn each_change(
        &mut self,
        block: &Block,
        faults: &mut [LiveFault],
        mut show: impl FnMut(&Steps, u32, usize, Signal),
    ) {
        self.single.output_log = Some(Vec::new());
        for steps in self.expander.expand(block) {
            self.load(&steps);
            for fault in faults.iter_mut() {
                self.grade(&steps, std::slice::from_mut(fault), &mut |_, _| {});
                for (output, signal) in self
                    .single
                    .output_log
                    .iter_mut()
                    .flat_map(|all| all.drain(..))
                {
                    show(&steps, fault.id, output, signal);
                }
            }
            self.good.advance();
        }
        self.single.output_log = None;
    }
}
