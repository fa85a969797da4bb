//! Runs of neighbouring faults in one fanout-free region, which share their requests. This is the
//! fast path for stuck lines and [conditionally stuck](crate::sim::combinational::conditional)
//! ones, in a block without pairs or Xs.

use std::ops::Range;

use altsim_circuit::word::{Signal, Word};

use super::FaultTracer;
use super::faults::excitation;
use crate::logic::{Force, Lit, Op};
use crate::sim::combinational::good::{GoodMachine, GoodValues};
use crate::sim::combinational::pass::BINARY;
use crate::sim::combinational::requests::NONE;
use crate::sim::combinational::steps::Steps;
use crate::sim::combinational::{Effect, FaultKind, LiveFault, Report};

#[derive(Clone)]
pub(super) struct FaultRun {
    faults: Range<u32>,
    flip_request: u32,
    x_request: u32,
}

/// The lanes in which a node flips when one of its lines is stuck.
#[inline(always)]
fn flips(good: &GoodMachine, view: GoodValues, Force { line, value }: Force) -> Word {
    let node = &view.nodes[line.node as usize];
    if node.op != Op::And && line.pin.is_some() {
        let signal = Signal::known(Word::splat(value));
        return excitation::<BINARY>(good, line, signal, false).0;
    }
    // An output is excited where it has the other value. An AND's pin is too, if the other pins are
    // 1. Both are written as one AND of four literals, since a branch between them could not be
    // predicted.
    let output_only = [Lit::new(line.node as usize), Lit::ONE, Lit::ONE, Lit::ONE];
    let mut needs = *[&output_only, &node.slots][usize::from(line.pin.is_some())];
    let own = &mut needs[line.pin.unwrap_or(0) as usize % 4];
    *own = own.inverted_if(value);
    let [a, b, c, d] = needs;
    let first_two = view.word(a) & view.word(b);
    if node.arity <= 2 {
        return first_two;
    }
    first_two & view.word(c) & view.word(d)
}

impl FaultTracer {
    /// Posts the stuck lines from `start` on that share a stem. Returns their end.
    #[inline(always)]
    pub(super) fn post_lines(
        &mut self,
        good: &GoodMachine,
        steps: &Steps,
        faults: &[LiveFault],
        start: usize,
    ) -> usize {
        let view = good.view();
        let (mut end, mut stem, mut flipped) = (start, 0, Word::ZERO);
        while let Some(fault) = faults.get(end)
            && let FaultKind::Force(force) = fault.kind
        {
            let (own_stem, sensitized) = self.regions.stem_of(force.line.node);
            if own_stem != stem && end > start {
                break;
            }
            flipped |= flips(good, view, force) & sensitized & Word::splat(fault.wants.detection);
            (end, stem) = (end + 1, own_stem);
        }
        let flip_request = self.flips.post(stem, flipped & steps.observed, None);
        self.add_run(start..end, flip_request, NONE)
    }

    /// [`post_lines`](Self::post_lines) for the transistor faults that are conditionally stuck
    /// lines.
    #[inline(always)]
    pub(super) fn post_transistors(
        &mut self,
        good: &GoodMachine,
        steps: &Steps,
        faults: &mut [LiveFault],
        start: usize,
    ) -> usize {
        let view = good.view();
        let (mut end, mut stem) = (start, 0);
        let (mut flipped, mut turned_x) = (Word::ZERO, Word::ZERO);
        while let Some(fault) = faults.get_mut(end)
            && let Some(conditional) = fault.conditional()
        {
            let (own_stem, sensitized) = self.regions.stem_of(conditional.force().line.node);
            if own_stem != stem && end > start {
                break;
            }
            self.stored_before[end] = fault.stored;
            let excited = flips(good, view, conditional.force());
            let (own_flips, own_xs) = conditional.excite(view, steps, excited, &mut fault.stored);
            flipped |= own_flips & sensitized & Word::splat(fault.wants.detection);
            turned_x |= own_xs & sensitized & Word::splat(fault.wants.possible);
            (end, stem) = (end + 1, own_stem);
        }
        let flip_request = self.flips.post(stem, flipped & steps.observed, None);
        let x_request = self.to_x.post(stem, turned_x & steps.observed, None);
        self.add_run(start..end, flip_request, x_request)
    }

    #[inline(always)]
    fn add_run(&mut self, faults: Range<usize>, flip_request: u32, x_request: u32) -> usize {
        if (flip_request, x_request) != (NONE, NONE) {
            let faults = faults.start as u32..faults.end as u32;
            self.runs.push(FaultRun {
                faults,
                flip_request,
                x_request,
            });
        }
        faults.end
    }

    #[inline(always)]
    pub(super) fn report_runs(
        &self,
        good: &GoodMachine,
        steps: &Steps,
        faults: &mut [LiveFault],
        report: &mut Report,
    ) {
        let view = good.view();
        for run in &self.runs {
            let flip_observable = self.flips.observable[run.flip_request as usize];
            let x_observable = self.to_x.observable[run.x_request as usize];
            if !(flip_observable | x_observable).any() {
                continue;
            }
            for index in run.faults.start as usize..run.faults.end as usize {
                let fault = &mut faults[index];
                let (force, (flipped, turned_x)) = match (fault.kind, fault.conditional()) {
                    _ if !fault.wants.any() => continue,
                    (FaultKind::Force(force), _) => (force, (flips(good, view, force), Word::ZERO)),
                    (_, conditional) => {
                        let conditional = conditional.expect("runs hold nothing else");
                        let excited = flips(good, view, conditional.force());
                        let stored = &mut { self.stored_before[index] };
                        (
                            conditional.force(),
                            conditional.excite(view, steps, excited, stored),
                        )
                    }
                };
                let (_, sensitized) = self.regions.stem_of(force.line.node);
                let wrong =
                    flipped & sensitized & flip_observable & Word::splat(fault.wants.detection);
                let effect = Effect {
                    detected: wrong,
                    wrong,
                    possible: turned_x
                        & sensitized
                        & x_observable
                        & Word::splat(fault.wants.possible),
                    escaped: Word::ZERO,
                };
                if (effect.detected | effect.possible).any() {
                    report(fault, &effect);
                }
            }
        }
    }
}
