//! All faults of a block together, where the circuit has no memory.
//!
//! In each lane a fault either does nothing to its node, flips it, or *blurs* it to X. What the
//! outputs then show does not depend on which fault it was. So faults first post the lanes that
//! they need at their nodes. Each node's lanes are then pushed forward, but only until the whole
//! effect runs through a single node again, which takes the request over. Finally the answers flow
//! back. Fanout-free regions and dominators both fall out of that, though compiled
//! [regions](super::regions) and [sorters](super::sorters) skip the commonest steps.

mod jobs;
mod runs;
mod serve;

use altsim_circuit::value::Value;
use altsim_circuit::word::Word;
use altsim_circuit::word::simd::Simd;

use super::bundle::Bundle;
use super::good::Good;
use super::horizon::Horizon;
use super::packed::{self, Packing};
use super::pass::{BINARY, BLURS, PAIRS, Spreader, TERNARY};
use super::regions::Regions;
use super::requests::Requests;
use super::sorters::Sorters;
use super::stage::StageRunner;
use super::steps::Steps;
use super::{Job, Local, Report};
use crate::logic::Logic;
use jobs::Posted;
use runs::Run;

#[derive(Clone, Default)]
pub(super) struct Tracer {
    flips: Requests,
    blurs: Requests,
    /// A flip request that blurs its successor: the request, the blur request, and the lanes.
    handed_over: Vec<(u32, u32, Word)>,
    /// The nodes whose requests wait for the horizon.
    stems: Vec<u32>,
    horizon: Horizon,
    spreader: Spreader,
    bundle: Bundle,
    /// How many more stems go in bundles before a pass of one alone is tried again.
    to_bundle: usize,
    /// A running mean of the changes that such a pass makes.
    pass_length: usize,
    sorters: Sorters,
    regions: Regions,
    /// Into how many groups, as a power of two, stems are divided for their horizons.
    division: u32,
    /// Set while the lanes in use are repeated in all the others.
    pub(super) packing: Option<Packing>,
    posted: Vec<Posted>,
    /// For each stage job among them, whichever it has of: flipped, blurred and current lanes.
    kept: Vec<Word>,
    runs: Vec<Run>,
    /// By job of a run, its charge before these steps.
    stored_before: Vec<Value>,
    /// The jobs that need the general engine for these steps.
    pub(super) alone: Vec<(usize, Local)>,
}

/// The pairs that flag a node being `flipped`, given in which of those lanes it is `seen`, and the
/// pairs that flag it when both periods are flipped.
#[inline(always)]
fn flagged(steps: &Steps, flipped: Word, seen: Word, when_both: Word) -> Word {
    steps.both(flipped) & when_both | steps.one(flipped) & steps.either(seen)
}

/// Those of `lanes` that matter on their own or still have their partner. A fault that is already
/// flagged only looks for an escape, and that needs it to act in both periods.
#[inline(always)]
fn worth_following<const KIND: u8>(steps: &Steps, lanes: Word, alone: Word) -> Word {
    if KIND == PAIRS {
        lanes & (alone | steps.whole(steps.both(lanes)))
    } else {
        lanes
    }
}

/// What a request of this kind starts with in [`Requests::aside`].
#[inline(always)]
fn aside<const KIND: u8>(alone: Word) -> Option<Word> {
    match KIND {
        PAIRS => Some(alone),
        TERNARY => Some(Word::ZERO),
        _ => None,
    }
}

impl Tracer {
    pub(super) fn new(logic: &Logic) -> Self {
        Self {
            sorters: Sorters::new(logic),
            ..Self::default()
        }
    }

    pub(super) fn long_pass(&mut self, good: &mut Good, steps: &Steps, simd: Simd) -> usize {
        simd.run(
            #[inline(always)]
            || packed::long_pass(good, steps, &mut self.spreader, &mut self.horizon),
        )
    }

    /// Call this whenever the good circuit has new values.
    pub(super) fn prepare(&mut self, good: &Good, jobs: &[Job], simd: Simd) {
        self.sorters.forget();
        if !good.has_unknown {
            let nodes = jobs.iter().map(|job| job.position(good.logic));
            self.regions.fit(good.logic, nodes);
            simd.run(
                #[inline(always)]
                || self.regions.trace(good),
            );
        }
    }

    /// Grades some of `jobs` from the start, and returns how many.
    pub(super) fn run(
        &mut self,
        good: &mut Good,
        stages: &mut StageRunner,
        steps: &Steps,
        jobs: &mut [Job],
        report: &mut Report,
        simd: Simd,
    ) -> usize {
        let nodes = good.logic.nodes.len();
        self.flips.reset(nodes);
        self.blurs.reset(nodes);
        self.spreader.events.fit(nodes);
        self.handed_over.clear();
        self.posted.clear();
        self.runs.clear();
        self.kept.clear();
        if self.stored_before.len() < jobs.len() {
            self.stored_before.resize(jobs.len(), Value::X);
        }
        macro_rules! phases {
            ($kind:ident) => {{
                let taken = simd.run(
                    #[inline(always)]
                    || self.post::<$kind>(good, stages, steps, jobs),
                );
                self.serve::<$kind>(good, steps, simd);
                if !self.blurs.waiting.is_empty() {
                    good.allow_unknown();
                    self.serve::<BLURS>(good, steps, simd);
                }
                simd.run(
                    #[inline(always)]
                    || {
                        self.answer::<BLURS>(steps);
                        self.answer::<$kind>(steps);
                        self.report::<$kind>(good, steps, jobs, report);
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

    /// Completes each request's answer with its successor's, last first.
    #[inline(always)]
    fn answer<const KIND: u8>(&mut self, steps: &Steps) {
        if KIND == TERNARY {
            for &(request, blur, lanes) in &self.handed_over {
                self.flips.aside[request as usize] |= lanes & self.blurs.seen[blur as usize];
            }
        }
        let Requests {
            served,
            lanes,
            seen,
            aside,
            ..
        } = if KIND == BLURS {
            &mut self.blurs
        } else {
            &mut self.flips
        };
        for &(request, successor) in served.iter().rev() {
            let (request, successor) = (request as usize, successor as usize);
            let (onward, seen_later) = (lanes[request], lanes[request] & seen[successor]);
            seen[request] |= seen_later;
            if KIND == TERNARY {
                let later = onward & aside[successor];
                aside[request] |= later;
            } else if KIND == PAIRS {
                let later = flagged(steps, onward, seen_later, aside[successor]);
                aside[request] |= later;
            }
        }
    }
}
