//! Serves the requests, by whichever means suits the length of their passes.

use altsim_circuit::word::Word;
use altsim_circuit::word::simd::Simd;

use super::{Tracer, aside, worth_following};
use crate::sim::combinational::good::Good;
use crate::sim::combinational::packed;
use crate::sim::combinational::pass::{self, BINARY, BLURS, PAIRS, Pass, TERNARY};
use crate::sim::combinational::steps::Steps;

/// The requests that are served as this kind. A method would borrow the whole tracer.
macro_rules! requests {
    ($tracer:ident) => {
        if KIND == BLURS {
            &mut $tracer.blurs
        } else {
            &mut $tracer.flips
        }
    };
}

impl Tracer {
    /// First gathers the requests of each fanout-free region at its stem, and then runs the stems.
    ///
    /// They go in groups, since the horizon of a few neighbours is tighter than that of all: it
    /// leaves out the control logic that shuts their way. Groups shrink while passes cost more
    /// than horizons, and grow otherwise.
    pub(super) fn serve<const KIND: u8>(&mut self, good: &mut Good, steps: &Steps, simd: Simd) {
        self.drain::<KIND>(good, steps, None, simd);
        let count = self.stems.len();
        if count == 0 {
            return;
        }
        requests!(self).waiting.push_all(&self.stems);
        if let Some(packing) = self.packing.filter(|_| KIND == BINARY || KIND == BLURS) {
            self.survey::<KIND>(good, count, Some(packing.width), simd);
            let (horizon, spreader) = (&self.horizon, &mut self.spreader);
            let requests = requests!(self);
            simd.run(
                #[inline(always)]
                || packed::serve::<KIND>(good, packing, horizon, spreader, requests, &self.stems),
            );
            self.division = good.logic.tuning.finest_division - 1;
        }
        while !requests!(self).waiting.is_empty() {
            let share = count.div_ceil(1 << self.division);
            let last = self.survey::<KIND>(good, share, None, simd);
            requests!(self).waiting.push_all(&self.stems);
            let surveyed = self.horizon.nodes().len();
            let changes = self.drain::<KIND>(good, steps, Some(last), simd);
            if changes > 2 * surveyed {
                self.division = good.logic.tuning.finest_division.min(self.division + 1);
            } else if changes < surveyed / 2 {
                self.division = self.division.saturating_sub(1);
            }
        }
        self.stems.clear();
    }

    /// Moves the first `count` waiting nodes to `stems`, and finds the horizon of their requests,
    /// with the lanes `repeated` if so asked. Returns the last node whose requests stay within it.
    fn survey<const KIND: u8>(
        &mut self,
        good: &Good,
        count: usize,
        repeated: Option<usize>,
        simd: Simd,
    ) -> usize {
        let requests = requests!(self);
        self.stems.clear();
        self.spreader.certain.forget();
        self.horizon.reset(good.logic.nodes.len(), simd);
        simd.run(
            #[inline(always)]
            || {
                while self.stems.len() < count
                    && let Some(stem) = requests.waiting.pop()
                {
                    let lanes = requests.lanes[requests.waiting_at(stem)];
                    self.horizon.lanes[stem] = match repeated {
                        Some(width) => lanes.repeated(width),
                        None => lanes,
                    };
                    self.stems.push(stem as u32);
                }
            },
        );
        (self.horizon).survey(good, &self.stems, &mut self.spreader.events, simd);
        match self.stems.last() {
            Some(&last) if !requests.waiting.is_empty() => last as usize,
            _ => usize::MAX,
        }
    }

    /// Serves the waiting requests up to the `last` stem, and returns how many changes that took.
    /// Without one, it sets all stems aside.
    fn drain<const KIND: u8>(
        &mut self,
        good: &mut Good,
        steps: &Steps,
        last: Option<usize>,
        simd: Simd,
    ) -> usize {
        let mut changes = 0;
        simd.run(
            #[inline(always)]
            || {
                while let Some(node) = requests!(self).waiting.pop() {
                    let (lanes, alone) = self.asked::<KIND>(node);
                    let pass = match (self.shortcut::<KIND>(good, node, lanes), last) {
                        (Some(pass), _) => Some(pass),
                        (None, None) => {
                            self.stems.push(node as u32);
                            None
                        }
                        (None, Some(last)) if node > last => {
                            return requests!(self).waiting.push(node);
                        }
                        _ => self.follow_or_bundle::<KIND>(good, steps, node, lanes, alone),
                    };
                    if let Some(pass) = pass {
                        changes += pass.changes;
                        self.close::<KIND>(steps, node, alone, &pass);
                    } else if KIND == BINARY
                        && self.bundle.starts.len() == good.logic.tuning.bundle_stems
                    {
                        changes += self.run_bundle(good, steps, simd);
                    }
                    if KIND == BLURS
                        && changes
                            > good.logic.tuning.changes_for_certain * self.horizon.nodes().len()
                        && !self.spreader.certain.is_found()
                    {
                        self.spreader.certain.find(good, &self.horizon);
                        // Smaller groups would only pay for these changes more often.
                        changes = 0;
                    }
                }
            },
        );
        changes + self.run_bundle(good, steps, simd)
    }

    /// The lanes of the node's waiting request, and those that matter without their partner.
    #[inline(always)]
    fn asked<const KIND: u8>(&mut self, node: usize) -> (Word, Word) {
        let requests = requests!(self);
        let request = requests.waiting_at(node);
        let alone = match KIND {
            PAIRS => requests.aside[request],
            _ => Word::ZERO,
        };
        (requests.lanes[request], alone)
    }

    /// The pass from `node`, if it takes only one gate or one sorting network.
    #[inline(always)]
    fn shortcut<const KIND: u8>(
        &mut self,
        good: &mut Good,
        node: usize,
        lanes: Word,
    ) -> Option<Pass> {
        match pass::short::<KIND>(good, node, lanes) {
            None => self.sorters.cross::<KIND>(good, node, lanes),
            short => short,
        }
    }

    /// The pass from a stem within the horizon, unless the stem joins the bundle.
    #[inline(always)]
    fn follow_or_bundle<const KIND: u8>(
        &mut self,
        good: &mut Good,
        steps: &Steps,
        stem: usize,
        lanes: Word,
        alone: Word,
    ) -> Option<Pass> {
        let lanes = worth_following::<KIND>(steps, lanes & self.horizon.lanes[stem], alone);
        if !lanes.any() {
            return Some(Pass::default());
        }
        if KIND == BINARY && self.to_bundle > 0 {
            self.to_bundle -= 1;
            self.bundle.starts.push((stem, lanes));
            return None;
        }
        let pass = (self.spreader).run::<KIND>(good, steps, &self.horizon, stem, lanes);
        self.pass_length = (3 * self.pass_length + pass.changes) / 4;
        self.to_bundle = good.logic.tuning.stems_per_try
            * usize::from(self.pass_length >= good.logic.tuning.long_pass);
        Some(pass)
    }

    /// Serves the stems in the bundle, and returns how many changes that took.
    fn run_bundle(&mut self, good: &Good, steps: &Steps, simd: Simd) -> usize {
        if self.bundle.starts.is_empty() {
            return 0;
        }
        simd.run(
            #[inline(always)]
            || {
                let passes = (self.bundle).run(good, &self.horizon, &mut self.spreader.events);
                for strand in 0..self.bundle.starts.len() {
                    let pass = Pass {
                        seen: passes.seen[strand],
                        successor: passes.successor,
                        onward: passes.onward[strand],
                        ..Pass::default()
                    };
                    self.close::<BINARY>(steps, self.bundle.starts[strand].0, Word::ZERO, &pass);
                }
                // The stems have little in common, or have run past where each alone would end.
                if 2 * passes.changes > good.logic.tuning.bundle_stems * self.pass_length {
                    self.to_bundle = 0;
                }
                self.bundle.starts.clear();
                passes.changes
            },
        )
    }

    /// Ends the node's request, and hands what is left of it to the successor.
    #[inline(always)]
    fn close<const KIND: u8>(&mut self, steps: &Steps, node: usize, alone: Word, pass: &Pass) {
        let requests = requests!(self);
        let request = requests.waiting_at(node);
        // Once a pair is seen, any further difference between its periods flags it.
        let alone = alone | steps.whole(steps.either(pass.seen));
        let onward = worth_following::<KIND>(steps, pass.onward, alone);
        let successor = requests.post(pass.successor, onward, aside::<KIND>(alone & onward));
        requests.close(node, successor, onward, pass.seen);
        if KIND == TERNARY || KIND == PAIRS {
            requests.aside[request] = pass.aside;
        }
        if KIND == TERNARY && pass.blurred.any() {
            let blur = self.blurs.post(pass.successor, pass.blurred, None);
            self.handed_over.push((request as u32, blur, pass.blurred));
        }
    }
}
