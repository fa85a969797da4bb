//! Turns each job into requests, and their answers into the job's effect.

use altsim_circuit::value::Value;
use altsim_circuit::word::{Signal, Word};

use super::{Tracer, aside, flagged, worth_following};
use crate::logic::{Line, Lit};
use crate::sim::combinational::good::Good;
use crate::sim::combinational::pass::{BINARY, PAIRS, TERNARY};
use crate::sim::combinational::requests::NONE;
use crate::sim::combinational::stage::StageRunner;
use crate::sim::combinational::steps::Steps;
use crate::sim::combinational::{Action, Effect, Job, Report, slow};

/// A job that has something to find out.
#[derive(Clone, Copy)]
pub(super) struct Posted {
    job: u32,
    flip: u32,
    blur: u32,
    draws_current: bool,
    /// What drove its slow line before these steps.
    before: Value,
}

/// The lanes in which a node flips and blurs when one of its lines is `signal`.
#[inline(always)]
pub(super) fn excitation<const KIND: u8>(
    good: &Good,
    line: Line,
    signal: Signal,
    may_blur: bool,
) -> (Word, Word) {
    let (node, lit) = (
        &good.logic.nodes[line.node as usize],
        Lit::new(line.node as usize),
    );
    let right = if KIND == TERNARY {
        good.signal(lit)
    } else {
        Signal::known(good.word(lit))
    };
    let faulty = match line.pin {
        None => signal,
        Some(pin) if KIND == TERNARY => node.ternary(
            #[inline(always)]
            |slot| {
                if slot == pin as usize {
                    signal
                } else {
                    good.signal(node.slots[slot])
                }
            },
        ),
        Some(pin) => {
            // Among known values, an X goes wherever a flip would.
            let old = good.word(node.slots[pin as usize % 4]);
            let new = if may_blur {
                signal.unknown.select(!old, signal.value)
            } else {
                signal.value
            };
            let value = node.binary(
                #[inline(always)]
                |slot| Word::splat(slot == pin as usize).select(new, good.word(node.slots[slot])),
            );
            Signal {
                value,
                unknown: signal.unknown & (value ^ right.value),
            }
        }
    };
    (faulty.opposes(right), faulty.unknown & !right.unknown)
}

impl Tracer {
    /// Where a request for `node` goes, and in which lanes.
    #[inline(always)]
    fn exit<const KIND: u8>(&self, node: u32) -> (usize, Word) {
        if KIND == TERNARY {
            (node as usize, Word::ONES)
        } else {
            self.regions.exit(node)
        }
    }

    #[inline(always)]
    pub(super) fn post<const KIND: u8>(
        &mut self,
        good: &Good,
        stages: &mut StageRunner,
        steps: &Steps,
        jobs: &mut [Job],
    ) -> usize {
        let most_posted = (good.logic.tuning.most_posted).max(good.logic.nodes.len() / 8);
        let mut next = 0;
        while let Some(job) = jobs.get_mut(next) {
            let (index, before) = (next, job.stored);
            next += 1;
            let (node, flipped, blurred, current) = match job.action {
                _ if self.posted.len() + self.runs.len() >= most_posted => return index,
                Action::Force(_) if KIND == BINARY => {
                    next = self.post_lines(good, steps, jobs, index);
                    continue;
                }
                Action::Stage(_) if KIND == BINARY && job.likeness().is_some() => {
                    next = self.post_transistors(good, steps, jobs, index);
                    continue;
                }
                _ if !job.wants.any() => continue,
                Action::Force(force) => {
                    let signal = Signal::known(Word::splat(force.value));
                    let (flipped, blurred) = excitation::<KIND>(good, force.line, signal, false);
                    (force.line.node, flipped, blurred, Word::ZERO)
                }
                // Without memory a fault has one line, or none that matters.
                Action::Forces(_) => continue,
                Action::Slow(force) => {
                    let local = slow::run(good, steps, force, &mut job.stored);
                    let (flipped, blurred) =
                        excitation::<KIND>(good, force.line, local.signal, true);
                    // Only the first step can blur, and the next then does not flip.
                    (force.line.node, flipped, blurred, Word::ZERO)
                }
                Action::Stage(_) if self.kept.len() + self.alone.len() >= most_posted => {
                    return index;
                }
                Action::Stage(fault) => {
                    let local = stages.run(good, steps, fault, job);
                    let (node, (flipped, blurred)) = match local.line {
                        Some(line) => (
                            line.node,
                            excitation::<KIND>(good, line, local.signal, true),
                        ),
                        None => (0, (Word::ZERO, Word::ZERO)),
                    };
                    if KIND == PAIRS && (steps.either(flipped) & steps.either(blurred)).any() {
                        self.alone.push((index, local));
                        continue;
                    }
                    (node, flipped, blurred, local.current)
                }
            };
            let (stem, open) = self.exit::<KIND>(node);
            let (flipped, blurred) = (flipped & open, blurred & open);
            let alone = flipped & Word::splat(job.wants.detection);
            let flipped = worth_following::<KIND>(steps, flipped & steps.observed, alone);
            let blurred = blurred & steps.observed & Word::splat(job.wants.possible);
            let posted = Posted {
                job: index as u32,
                flip: self.flips.post(stem, flipped, aside::<KIND>(alone)),
                blur: self.blurs.post(stem, blurred, None),
                draws_current: current.any(),
                before,
            };
            let has = [
                posted.flip != NONE,
                posted.blur != NONE,
                posted.draws_current,
            ];
            if has != [false; 3] {
                self.posted.push(posted);
            }
            if matches!(job.action, Action::Stage(_)) {
                for (has, lanes) in [(has[0], flipped), (has[1], blurred), (has[2], current)] {
                    if has {
                        self.kept.push(lanes);
                    }
                }
            }
        }
        jobs.len()
    }

    #[inline(always)]
    pub(super) fn report<const KIND: u8>(
        &self,
        good: &Good,
        steps: &Steps,
        jobs: &mut [Job],
        report: &mut Report,
    ) {
        if KIND == BINARY {
            self.report_runs(good, steps, jobs, report);
        }
        let mut next_kept = 0;
        let mut take_kept = |is_there: bool| {
            next_kept += usize::from(is_there);
            if is_there {
                &self.kept[next_kept - 1]
            } else {
                &Word::ZERO
            }
        };
        for posted in &self.posted {
            let job = &mut jobs[posted.job as usize];
            let seen = self.flips.seen[posted.flip as usize];
            let (flipped, blurred, current) = match job.action {
                Action::Force(_) if KIND != TERNARY && !seen.any() => continue,
                Action::Force(force) => {
                    let signal = Signal::known(Word::splat(force.value));
                    let (flipped, blurred) = excitation::<KIND>(good, force.line, signal, false);
                    let (_, open) = self.exit::<KIND>(force.line.node);
                    (flipped & open, blurred & open, Word::ZERO)
                }
                Action::Slow(_) if KIND != TERNARY && posted.blur == NONE && !seen.any() => {
                    continue;
                }
                Action::Slow(force) => {
                    let local = slow::run(good, steps, force, &mut { posted.before });
                    let (flipped, blurred) =
                        excitation::<KIND>(good, force.line, local.signal, true);
                    let (_, open) = self.exit::<KIND>(force.line.node);
                    (flipped & open, blurred & open, Word::ZERO)
                }
                _ => (
                    *take_kept(posted.flip != NONE),
                    *take_kept(posted.blur != NONE),
                    *take_kept(posted.draws_current),
                ),
            };
            let mut effect = Effect {
                detected: flipped & seen,
                possible: blurred & self.blurs.seen[posted.blur as usize],
                escaped: Word::ZERO,
                wrong: flipped & seen,
            };
            if KIND == TERNARY {
                effect.possible |= flipped & self.flips.aside[posted.flip as usize];
            } else if KIND == PAIRS {
                let wrong = effect.detected;
                effect.detected = flagged(
                    steps,
                    flipped,
                    wrong,
                    self.flips.aside[posted.flip as usize],
                );
                effect.wrong = steps.either(wrong);
                effect.escaped = effect.wrong & !effect.detected;
                effect.possible = steps.either(effect.possible);
            }
            effect.detected |= if KIND == PAIRS {
                steps.either(current)
            } else {
                current
            };
            // Unwanted detections may be wrong, since their lanes were not followed to the end.
            effect.detected &= Word::splat(job.wants.detection);
            if (effect.detected
                | effect.possible & Word::splat(job.wants.possible)
                | effect.escaped)
                .any()
            {
                report(job, &effect);
            }
        }
    }
}
