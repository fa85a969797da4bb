//! All faults of a block together, where the circuit has no memory.
//!
//! In each lane a fault either leaves its node alone, flips it, or turns it X. What the outputs
//! then show does not depend on which fault did that. So detection is split into excitation, which
//! is the fault's own, and observability, which all faults behind a stem share:
//!
//! - *post* ([`faults`], [`runs`]): each fault finds the lanes that excite it, and adds them to a
//!   request at its node or stem;
//! - *serve* ([`serve`]): each request is propagated forward, but only as far as a dominator, where
//!   what is left joins that node's request;
//! - *answer*: from the outputs back, each request takes in its dominator's observability;
//! - *report*: a fault is detected where it is excited and its request is observable.
//!
//! That alone would handle fanout-free regions, since a node's only reader dominates it. Compiled
//! [regions](super::regions) and [sorting networks](super::sorting) are shortcuts.

mod faults;
mod runs;
mod serve;

use altsim_circuit::value::Value;
use altsim_circuit::word::Word;
use altsim_circuit::word::simd::Simd;

use super::bundle::Bundle;
use super::cone::ActiveCone;
use super::good::GoodMachine;
use super::packed::{self, Packing};
use super::pass::{BINARY, PAIRS, Propagator, TERNARY, TO_X};
use super::regions::FanoutFreeRegions;
use super::requests::Requests;
use super::sorting::SortingNetworks;
use super::stage::StageRunner;
use super::steps::Steps;
use super::{LiveFault, LocalEffect, Report};
use crate::logic::Logic;
use faults::Posted;
use runs::FaultRun;

#[derive(Clone, Default)]
pub(super) struct FaultTracer {
    flips: Requests,
    to_x: Requests,
    /// Each flip that turns its dominator X: the flip's request, the request for that X, and the
    /// lanes.
    flips_to_x: Vec<(u32, u32, Word)>,
    /// The stems whose requests are being served together, within one active cone.
    stems: Vec<u32>,
    cone: ActiveCone,
    propagator: Propagator,
    bundle: Bundle,
    /// How many more stems go in bundles before a pass of one alone is tried again.
    to_bundle: usize,
    /// A running mean of the changes that such a pass makes.
    pass_length: usize,
    sorting: SortingNetworks,
    regions: FanoutFreeRegions,
    /// Into how many groups, as a power of two, stems are divided for their active cones.
    division: u32,
    /// Set while the lanes in use are repeated in all the others.
    pub(super) packing: Option<Packing>,
    posted: Vec<Posted>,
    /// For each stage fault among them, those of its flipped, X and current lanes that are not
    /// empty. They would be costly to find again.
    kept: Vec<Word>,
    runs: Vec<FaultRun>,
    /// By fault of a run, its charge before these steps.
    stored_before: Vec<Value>,
    /// The faults that tracing cannot grade in these steps, which are left to single-fault
    /// propagation.
    pub(super) untraced: Vec<(usize, LocalEffect)>,
}

/// The pairs in which some output fails to alternate. If the node is `flipped` in one period, that
/// is wherever the flip is `observable`. If in both, it is the pairs `when_both`.
#[inline(always)]
fn flagged(steps: &Steps, flipped: Word, observable: Word, when_both: Word) -> Word {
    steps.both(flipped) & when_both | steps.one(flipped) & steps.either(observable)
}

/// Those of `lanes` that are worth propagating. A fault that is already flagged only looks for an
/// escape, which needs both periods of a pair. So a lane without the other period is kept only if
/// it is in `needed_alone`.
#[inline(always)]
fn worth_following<const KIND: u8>(steps: &Steps, lanes: Word, needed_alone: Word) -> Word {
    if KIND == PAIRS {
        lanes & (needed_alone | steps.whole(steps.both(lanes)))
    } else {
        lanes
    }
}

/// What a request of this kind starts with in [`Requests::x_or_pair`].
#[inline(always)]
fn initial_x_or_pair<const KIND: u8>(needed_alone: Word) -> Option<Word> {
    match KIND {
        PAIRS => Some(needed_alone),
        TERNARY => Some(Word::ZERO),
        _ => None,
    }
}

impl FaultTracer {
    pub(super) fn new(logic: &Logic) -> Self {
        Self {
            sorting: SortingNetworks::new(logic),
            ..Self::default()
        }
    }

    pub(super) fn long_pass(&mut self, good: &mut GoodMachine, steps: &Steps, simd: Simd) -> usize {
        simd.run(
            #[inline(always)]
            || packed::long_pass(good, steps, &mut self.propagator, &mut self.cone),
        )
    }

    /// Call this whenever the good machine has new values.
    pub(super) fn prepare(&mut self, good: &GoodMachine, faults: &[LiveFault], simd: Simd) {
        self.sorting.forget();
        if !good.has_unknown {
            let nodes = faults.iter().map(|fault| fault.position(good.logic));
            self.regions.fit(good.logic, nodes);
            simd.run(
                #[inline(always)]
                || self.regions.trace(good),
            );
        }
    }

    /// Grades as many of the first `faults` as fit in one batch, and returns how many.
    pub(super) fn run(
        &mut self,
        good: &mut GoodMachine,
        stages: &mut StageRunner,
        steps: &Steps,
        faults: &mut [LiveFault],
        report: &mut Report,
        simd: Simd,
    ) -> usize {
        let nodes = good.logic.nodes.len();
        self.flips.reset(nodes);
        self.to_x.reset(nodes);
        self.propagator.events.fit(nodes);
        self.flips_to_x.clear();
        self.posted.clear();
        self.runs.clear();
        self.kept.clear();
        if self.stored_before.len() < faults.len() {
            self.stored_before.resize(faults.len(), Value::X);
        }
        macro_rules! phases {
            ($kind:ident) => {{
                let taken = simd.run(
                    #[inline(always)]
                    || self.post::<$kind>(good, stages, steps, faults),
                );
                self.serve::<$kind>(good, steps, simd);
                // Flips go first, since one that meets an X posts a request for that X.
                if !self.to_x.waiting.is_empty() {
                    good.allow_unknown();
                    self.serve::<TO_X>(good, steps, simd);
                }
                simd.run(
                    #[inline(always)]
                    || {
                        self.answer::<TO_X>(steps);
                        self.answer::<$kind>(steps);
                        self.report::<$kind>(good, steps, faults, report);
                    },
                );
                taken
            }};
        }
        match (good.has_unknown, steps.is_alternating()) {
            (true, _) => phases!(TERNARY),
            (false, true) => phases!(PAIRS),
            (false, false) => phases!(BINARY),
        }
    }

    /// Completes each request's observability with its dominator's, from the outputs back.
    #[inline(always)]
    fn answer<const KIND: u8>(&mut self, steps: &Steps) {
        if KIND == TERNARY {
            for &(request, x_request, lanes) in &self.flips_to_x {
                self.flips.x_or_pair[request as usize] |=
                    lanes & self.to_x.observable[x_request as usize];
            }
        }
        let Requests {
            served,
            lanes,
            observable,
            x_or_pair,
            ..
        } = if KIND == TO_X {
            &mut self.to_x
        } else {
            &mut self.flips
        };
        for &(request, dominator) in served.iter().rev() {
            let (request, dominator) = (request as usize, dominator as usize);
            let (onward, observable_later) =
                (lanes[request], lanes[request] & observable[dominator]);
            observable[request] |= observable_later;
            if KIND == TERNARY {
                let later = onward & x_or_pair[dominator];
                x_or_pair[request] |= later;
            } else if KIND == PAIRS {
                let later = flagged(steps, onward, observable_later, x_or_pair[dominator]);
                x_or_pair[request] |= later;
            }
        }
    }
}
