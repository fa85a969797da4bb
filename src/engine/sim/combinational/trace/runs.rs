//! Neighbouring jobs with one stem, which share their requests. This is the quick way for stuck
//! lines and transistors with a [likeness](crate::sim::combinational::likeness) to them, in a block
//! of plain known vectors.

use std::ops::Range;

use altsim_circuit::word::{Signal, Word};

use super::Tracer;
use super::jobs::excitation;
use crate::logic::{Force, Lit, Op};
use crate::sim::combinational::good::{Good, View};
use crate::sim::combinational::pass::BINARY;
use crate::sim::combinational::requests::NONE;
use crate::sim::combinational::steps::Steps;
use crate::sim::combinational::{Action, Effect, Job, Report};

#[derive(Clone)]
pub(super) struct Run {
    jobs: Range<u32>,
    flip: u32,
    blur: u32,
}

/// The lanes in which a node flips when one of its lines is stuck.
#[inline(always)]
fn flips(good: &Good, view: View, Force { line, value }: Force) -> Word {
    let node = &view.nodes[line.node as usize];
    if node.op != Op::And && line.pin.is_some() {
        let signal = Signal::known(Word::splat(value));
        return excitation::<BINARY>(good, line, signal, false).0;
    }
    // Stems and pins come in no order that a branch could learn.
    let alone = [Lit::new(line.node as usize), Lit::ONE, Lit::ONE, Lit::ONE];
    let mut needs = *[&alone, &node.slots][usize::from(line.pin.is_some())];
    let own = &mut needs[line.pin.unwrap_or(0) as usize % 4];
    *own = own.inverted_if(value);
    let [a, b, c, d] = needs;
    let first_two = view.word(a) & view.word(b);
    if node.arity <= 2 {
        return first_two;
    }
    first_two & view.word(c) & view.word(d)
}

impl Tracer {
    /// Posts the stuck lines from `start` on that share a stem. Returns their end.
    #[inline(always)]
    pub(super) fn post_lines(
        &mut self,
        good: &Good,
        steps: &Steps,
        jobs: &[Job],
        start: usize,
    ) -> usize {
        let view = good.view();
        let (mut end, mut stem, mut flipped) = (start, 0, Word::ZERO);
        while let Some(job) = jobs.get(end)
            && let Action::Force(force) = job.action
        {
            let (own_stem, open) = self.regions.exit(force.line.node);
            if own_stem != stem && end > start {
                break;
            }
            flipped |= flips(good, view, force) & open & Word::splat(job.wants.detection);
            (end, stem) = (end + 1, own_stem);
        }
        let flip = self.flips.post(stem, flipped & steps.observed, None);
        self.add_run(start..end, flip, NONE)
    }

    /// [`post_lines`](Self::post_lines) for the transistors that resemble them.
    #[inline(always)]
    pub(super) fn post_transistors(
        &mut self,
        good: &Good,
        steps: &Steps,
        jobs: &mut [Job],
        start: usize,
    ) -> usize {
        let view = good.view();
        let (mut end, mut stem) = (start, 0);
        let (mut flipped, mut blurred) = (Word::ZERO, Word::ZERO);
        while let Some(job) = jobs.get_mut(end)
            && let Some(likeness) = job.likeness()
        {
            let (own_stem, open) = self.regions.exit(likeness.force().line.node);
            if own_stem != stem && end > start {
                break;
            }
            self.stored_before[end] = job.stored;
            let excited = flips(good, view, likeness.force());
            let (own_flips, own_blurs) = likeness.narrow(view, steps, excited, &mut job.stored);
            flipped |= own_flips & open & Word::splat(job.wants.detection);
            blurred |= own_blurs & open & Word::splat(job.wants.possible);
            (end, stem) = (end + 1, own_stem);
        }
        let flip = self.flips.post(stem, flipped & steps.observed, None);
        let blur = self.blurs.post(stem, blurred & steps.observed, None);
        self.add_run(start..end, flip, blur)
    }

    #[inline(always)]
    fn add_run(&mut self, jobs: Range<usize>, flip: u32, blur: u32) -> usize {
        if (flip, blur) != (NONE, NONE) {
            let jobs = jobs.start as u32..jobs.end as u32;
            self.runs.push(Run { jobs, flip, blur });
        }
        jobs.end
    }

    #[inline(always)]
    pub(super) fn report_runs(
        &self,
        good: &Good,
        steps: &Steps,
        jobs: &mut [Job],
        report: &mut Report,
    ) {
        let view = good.view();
        for run in &self.runs {
            let flip_seen = self.flips.seen[run.flip as usize];
            let blur_seen = self.blurs.seen[run.blur as usize];
            if !(flip_seen | blur_seen).any() {
                continue;
            }
            for index in run.jobs.start as usize..run.jobs.end as usize {
                let job = &mut jobs[index];
                let (force, (flipped, blurred)) = match (job.action, job.likeness()) {
                    _ if !job.wants.any() => continue,
                    (Action::Force(force), _) => (force, (flips(good, view, force), Word::ZERO)),
                    (_, likeness) => {
                        let likeness = likeness.expect("runs hold nothing else");
                        let excited = flips(good, view, likeness.force());
                        let stored = &mut { self.stored_before[index] };
                        (
                            likeness.force(),
                            likeness.narrow(view, steps, excited, stored),
                        )
                    }
                };
                let (_, open) = self.regions.exit(force.line.node);
                let wrong = flipped & open & flip_seen & Word::splat(job.wants.detection);
                let effect = Effect {
                    detected: wrong,
                    wrong,
                    possible: blurred & open & blur_seen & Word::splat(job.wants.possible),
                    escaped: Word::ZERO,
                };
                if (effect.detected | effect.possible).any() {
                    report(job, &effect);
                }
            }
        }
    }
}
