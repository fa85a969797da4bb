//! Serves the requests, by whichever means suits the length of their passes.

use altsim_circuit::word::Word;
use altsim_circuit::word::simd::Simd;

use super::{FaultTracer, initial_x_or_pair, worth_following};
use crate::sim::combinational::good::GoodMachine;
use crate::sim::combinational::packed;
use crate::sim::combinational::pass::{self, BINARY, PAIRS, Pass, TERNARY, TO_X};
use crate::sim::combinational::steps::Steps;

/// The requests that are served as this kind. A method would borrow the whole tracer.
macro_rules! requests {
    ($tracer:ident) => {
        if KIND == TO_X {
            &mut $tracer.to_x
        } else {
            &mut $tracer.flips
        }
    };
}

impl FaultTracer {
    /// First gathers the requests of each fanout-free region at its stem, and then runs the stems.
    ///
    /// The stems go in groups, since the active cone of a few neighbours is much smaller than that
    /// of all: control logic outside the group keeps its value, and blocks their paths. Groups
    /// shrink while passes cost more than finding cones, and grow otherwise.
    pub(super) fn serve<const KIND: u8>(
        &mut self,
        good: &mut GoodMachine,
        steps: &Steps,
        simd: Simd,
    ) {
        self.drain::<KIND>(good, steps, None, simd);
        let count = self.stems.len();
        if count == 0 {
            return;
        }
        requests!(self).waiting.push_all(&self.stems);
        // Packed passes close every stem's request, so the loop below then has nothing to do.
        if let Some(packing) = self.packing.filter(|_| KIND == BINARY || KIND == TO_X) {
            self.find_cone::<KIND>(good, count, Some(packing.width), simd);
            let (cone, propagator) = (&self.cone, &mut self.propagator);
            let requests = requests!(self);
            simd.run(
                #[inline(always)]
                || packed::serve::<KIND>(good, packing, cone, propagator, requests, &self.stems),
            );
            self.division = good.logic.tuning.finest_division - 1;
        }
        while !requests!(self).waiting.is_empty() {
            let share = count.div_ceil(1 << self.division);
            let last = self.find_cone::<KIND>(good, share, None, simd);
            requests!(self).waiting.push_all(&self.stems);
            let cone_size = self.cone.nodes().len();
            let changes = self.drain::<KIND>(good, steps, Some(last), simd);
            if changes > 2 * cone_size {
                self.division = good.logic.tuning.finest_division.min(self.division + 1);
            } else if changes < cone_size / 2 {
                self.division = self.division.saturating_sub(1);
            }
        }
        self.stems.clear();
    }

    /// Moves the first `count` waiting nodes to `stems`, and finds the active cone of their
    /// requests, with the lanes `repeated` if so asked. Returns the last node whose request that
    /// cone covers.
    fn find_cone<const KIND: u8>(
        &mut self,
        good: &GoodMachine,
        count: usize,
        repeated: Option<usize>,
        simd: Simd,
    ) -> usize {
        let requests = requests!(self);
        self.stems.clear();
        self.propagator.x_paths.forget();
        self.cone.reset(good.logic.nodes.len(), simd);
        simd.run(
            #[inline(always)]
            || {
                while self.stems.len() < count
                    && let Some(stem) = requests.waiting.pop()
                {
                    let lanes = requests.lanes[requests.waiting_at(stem)];
                    self.cone.lanes[stem] = match repeated {
                        Some(width) => lanes.repeated(width),
                        None => lanes,
                    };
                    self.stems.push(stem as u32);
                }
            },
        );
        (self.cone).find(good, &self.stems, &mut self.propagator.events, simd);
        match self.stems.last() {
            Some(&last) if !requests.waiting.is_empty() => last as usize,
            _ => usize::MAX,
        }
    }

    /// Serves the waiting requests up to the node `last`, and returns how many changes that took.
    /// Without `last`, it serves only those that have a shortcut, and collects the others in
    /// `stems`.
    fn drain<const KIND: u8>(
        &mut self,
        good: &mut GoodMachine,
        steps: &Steps,
        last: Option<usize>,
        simd: Simd,
    ) -> usize {
        let mut changes = 0;
        simd.run(
            #[inline(always)]
            || {
                while let Some(node) = requests!(self).waiting.pop() {
                    let (lanes, needed_alone) = self.asked::<KIND>(node);
                    let pass = match (self.shortcut::<KIND>(good, node, lanes), last) {
                        (Some(pass), _) => Some(pass),
                        (None, None) => {
                            self.stems.push(node as u32);
                            None
                        }
                        (None, Some(last)) if node > last => {
                            return requests!(self).waiting.push(node);
                        }
                        _ => self.follow_or_bundle::<KIND>(good, steps, node, lanes, needed_alone),
                    };
                    if let Some(pass) = pass {
                        changes += pass.changes;
                        self.close::<KIND>(steps, node, needed_alone, &pass);
                    } else if KIND == BINARY
                        && self.bundle.starts.len() == good.logic.tuning.bundle_stems
                    {
                        changes += self.run_bundle(good, steps, simd);
                    }
                    if KIND == TO_X
                        && changes > good.logic.tuning.changes_for_x_paths * self.cone.nodes().len()
                        && !self.propagator.x_paths.is_found()
                    {
                        self.propagator.x_paths.find(good, &self.cone);
                        // Not counted: they would shrink the groups, and each group would pay for
                        // them again.
                        changes = 0;
                    }
                }
            },
        );
        changes + self.run_bundle(good, steps, simd)
    }

    /// The lanes of the node's waiting request, and those that are needed without the other period.
    #[inline(always)]
    fn asked<const KIND: u8>(&mut self, node: usize) -> (Word, Word) {
        let requests = requests!(self);
        let request = requests.waiting_at(node);
        let needed_alone = match KIND {
            PAIRS => requests.x_or_pair[request],
            _ => Word::ZERO,
        };
        (requests.lanes[request], needed_alone)
    }

    /// The pass from `node`, if it takes only one gate or one sorting network.
    #[inline(always)]
    fn shortcut<const KIND: u8>(
        &mut self,
        good: &mut GoodMachine,
        node: usize,
        lanes: Word,
    ) -> Option<Pass> {
        match pass::short::<KIND>(good, node, lanes) {
            None => self.sorting.cross::<KIND>(good, node, lanes),
            short => short,
        }
    }

    /// The pass from a stem within the active cone, unless the stem joins the bundle.
    #[inline(always)]
    fn follow_or_bundle<const KIND: u8>(
        &mut self,
        good: &mut GoodMachine,
        steps: &Steps,
        stem: usize,
        lanes: Word,
        needed_alone: Word,
    ) -> Option<Pass> {
        let lanes = worth_following::<KIND>(steps, lanes & self.cone.lanes[stem], needed_alone);
        if !lanes.any() {
            return Some(Pass::default());
        }
        if KIND == BINARY && self.to_bundle > 0 {
            self.to_bundle -= 1;
            self.bundle.starts.push((stem, lanes));
            return None;
        }
        let pass = (self.propagator).run::<KIND>(good, steps, &self.cone, stem, lanes);
        // While passes are long, the next stems go in bundles.
        self.pass_length = (3 * self.pass_length + pass.changes) / 4;
        self.to_bundle = good.logic.tuning.stems_per_try
            * usize::from(self.pass_length >= good.logic.tuning.long_pass);
        Some(pass)
    }

    /// Serves the stems in the bundle, and returns how many changes that took.
    fn run_bundle(&mut self, good: &GoodMachine, steps: &Steps, simd: Simd) -> usize {
        if self.bundle.starts.is_empty() {
            return 0;
        }
        simd.run(
            #[inline(always)]
            || {
                let passes = (self.bundle).run(good, &self.cone, &mut self.propagator.events);
                for member in 0..self.bundle.starts.len() {
                    let pass = Pass {
                        observable: passes.observable[member],
                        dominator: passes.dominator,
                        onward: passes.onward[member],
                        ..Pass::default()
                    };
                    self.close::<BINARY>(steps, self.bundle.starts[member].0, Word::ZERO, &pass);
                }
                // Stop bundling: the stems share few gates, or have run past their own dominators.
                if 2 * passes.changes > good.logic.tuning.bundle_stems * self.pass_length {
                    self.to_bundle = 0;
                }
                self.bundle.starts.clear();
                passes.changes
            },
        )
    }

    /// Ends the node's request, and posts what is left of it at the dominator.
    #[inline(always)]
    fn close<const KIND: u8>(
        &mut self,
        steps: &Steps,
        node: usize,
        needed_alone: Word,
        pass: &Pass,
    ) {
        let requests = requests!(self);
        let request = requests.waiting_at(node);
        // Once a pair has a wrong output, any further difference between its periods flags it.
        let needed_alone = needed_alone | steps.whole(steps.either(pass.observable));
        let onward = worth_following::<KIND>(steps, pass.onward, needed_alone);
        let dominator = requests.post(
            pass.dominator,
            onward,
            initial_x_or_pair::<KIND>(needed_alone & onward),
        );
        requests.close(node, dominator, onward, pass.observable);
        if KIND == TERNARY || KIND == PAIRS {
            requests.x_or_pair[request] = pass.x_or_pair;
        }
        if KIND == TERNARY && pass.turned_x.any() {
            let x_request = self.to_x.post(pass.dominator, pass.turned_x, None);
            self.flips_to_x
                .push((request as u32, x_request, pass.turned_x));
        }
    }
}
