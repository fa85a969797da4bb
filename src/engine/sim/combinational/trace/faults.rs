//! Turns each live fault into requests, and their answers into the fault's effect.

use altsim_circuit::value::Value;
use altsim_circuit::word::{Signal, Word};

use super::{FaultTracer, flagged, initial_x_or_pair, worth_following};
use crate::logic::{Line, Lit};
use crate::sim::combinational::good::GoodMachine;
use crate::sim::combinational::pass::{BINARY, PAIRS, TERNARY};
use crate::sim::combinational::requests::NONE;
use crate::sim::combinational::stage::StageRunner;
use crate::sim::combinational::steps::Steps;
use crate::sim::combinational::{Effect, FaultKind, LiveFault, Report, slow};

/// A fault that is excited in these steps, with its requests.
#[derive(Clone, Copy)]
pub(super) struct Posted {
    fault: u32,
    flip_request: u32,
    x_request: u32,
    draws_current: bool,
    /// What drove its slow line before these steps.
    before: Value,
}

/// The lanes in which a node flips, and in which it turns X, when one of its lines is `signal`.
#[inline(always)]
pub(super) fn excitation<const KIND: u8>(
    good: &GoodMachine,
    line: Line,
    signal: Signal,
    may_be_x: bool,
) -> (Word, Word) {
    let (node, lit) = (
        &good.logic.nodes[line.node as usize],
        Lit::new(line.node as usize),
    );
    let good_value = if KIND == TERNARY {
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
            let new = if may_be_x {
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
                unknown: signal.unknown & (value ^ good_value.value),
            }
        }
    };
    (
        faulty.opposes(good_value),
        faulty.unknown & !good_value.unknown,
    )
}

impl FaultTracer {
    /// The node at which a request for `node` is posted, and the lanes in which a change gets
    /// there. Compiled regions hold only without Xs.
    #[inline(always)]
    fn stem_of<const KIND: u8>(&self, node: u32) -> (usize, Word) {
        if KIND == TERNARY {
            (node as usize, Word::ONES)
        } else {
            self.regions.stem_of(node)
        }
    }

    /// Posts the requests of the first `faults`, and returns how many it took before the batch was
    /// full.
    #[inline(always)]
    pub(super) fn post<const KIND: u8>(
        &mut self,
        good: &GoodMachine,
        stages: &mut StageRunner,
        steps: &Steps,
        faults: &mut [LiveFault],
    ) -> usize {
        let most_posted = (good.logic.tuning.most_posted).max(good.logic.nodes.len() / 8);
        let mut next = 0;
        while let Some(fault) = faults.get_mut(next) {
            let (index, before) = (next, fault.stored);
            next += 1;
            let (node, flipped, turned_x, current) = match fault.kind {
                _ if self.posted.len() + self.runs.len() >= most_posted => return index,
                FaultKind::Force(_) if KIND == BINARY => {
                    next = self.post_lines(good, steps, faults, index);
                    continue;
                }
                FaultKind::Stage(_) if KIND == BINARY && fault.conditional().is_some() => {
                    next = self.post_transistors(good, steps, faults, index);
                    continue;
                }
                _ if !fault.wants.any() => continue,
                FaultKind::Force(force) => {
                    let signal = Signal::known(Word::splat(force.value));
                    let (flipped, turned_x) = excitation::<KIND>(good, force.line, signal, false);
                    (force.line.node, flipped, turned_x, Word::ZERO)
                }
                // It has no line that matters, or is graded alone.
                FaultKind::Forces(_) => continue,
                FaultKind::Slow(force) => {
                    let local = slow::run(good, steps, force, &mut fault.stored);
                    let (flipped, turned_x) =
                        excitation::<KIND>(good, force.line, local.signal, true);
                    // Only a run's first step can turn X, and the next then does not flip. So no
                    // pair has both.
                    (force.line.node, flipped, turned_x, Word::ZERO)
                }
                FaultKind::Stage(_) if self.kept.len() + self.untraced.len() >= most_posted => {
                    return index;
                }
                FaultKind::Stage(stage_fault) => {
                    let local = stages.run(good, steps, stage_fault, fault);
                    let (node, (flipped, turned_x)) = match local.line {
                        Some(line) => (
                            line.node,
                            excitation::<KIND>(good, line, local.signal, true),
                        ),
                        None => (0, (Word::ZERO, Word::ZERO)),
                    };
                    // A pair that flips in one period and is X in the other fits neither kind of
                    // request.
                    if KIND == PAIRS && (steps.either(flipped) & steps.either(turned_x)).any() {
                        self.untraced.push((index, local));
                        continue;
                    }
                    (node, flipped, turned_x, local.current)
                }
            };
            let (stem, sensitized) = self.stem_of::<KIND>(node);
            let (flipped, turned_x) = (flipped & sensitized, turned_x & sensitized);
            let needed_alone = flipped & Word::splat(fault.wants.detection);
            let flipped = worth_following::<KIND>(steps, flipped & steps.observed, needed_alone);
            let turned_x = turned_x & steps.observed & Word::splat(fault.wants.possible);
            let posted = Posted {
                fault: index as u32,
                flip_request: self.flips.post(
                    stem,
                    flipped,
                    initial_x_or_pair::<KIND>(needed_alone),
                ),
                x_request: self.to_x.post(stem, turned_x, None),
                draws_current: current.any(),
                before,
            };
            let has = [
                posted.flip_request != NONE,
                posted.x_request != NONE,
                posted.draws_current,
            ];
            if has != [false; 3] {
                self.posted.push(posted);
            }
            if matches!(fault.kind, FaultKind::Stage(_)) {
                for (has, lanes) in [(has[0], flipped), (has[1], turned_x), (has[2], current)] {
                    if has {
                        self.kept.push(lanes);
                    }
                }
            }
        }
        faults.len()
    }

    /// Reports each posted fault's effect, once the requests are answered. The excitation of a line
    /// is found again, which costs less than storing a word for each fault.
    #[inline(always)]
    pub(super) fn report<const KIND: u8>(
        &self,
        good: &GoodMachine,
        steps: &Steps,
        faults: &mut [LiveFault],
        report: &mut Report,
    ) {
        if KIND == BINARY {
            self.report_runs(good, steps, faults, report);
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
            let fault = &mut faults[posted.fault as usize];
            let observable = self.flips.observable[posted.flip_request as usize];
            let (flipped, turned_x, current) = match fault.kind {
                FaultKind::Force(_) if KIND != TERNARY && !observable.any() => continue,
                FaultKind::Force(force) => {
                    let signal = Signal::known(Word::splat(force.value));
                    let (flipped, turned_x) = excitation::<KIND>(good, force.line, signal, false);
                    let (_, sensitized) = self.stem_of::<KIND>(force.line.node);
                    (flipped & sensitized, turned_x & sensitized, Word::ZERO)
                }
                FaultKind::Slow(_)
                    if KIND != TERNARY && posted.x_request == NONE && !observable.any() =>
                {
                    continue;
                }
                FaultKind::Slow(force) => {
                    let local = slow::run(good, steps, force, &mut { posted.before });
                    let (flipped, turned_x) =
                        excitation::<KIND>(good, force.line, local.signal, true);
                    let (_, sensitized) = self.stem_of::<KIND>(force.line.node);
                    (flipped & sensitized, turned_x & sensitized, Word::ZERO)
                }
                _ => (
                    *take_kept(posted.flip_request != NONE),
                    *take_kept(posted.x_request != NONE),
                    *take_kept(posted.draws_current),
                ),
            };
            let mut effect = Effect {
                detected: flipped & observable,
                possible: turned_x & self.to_x.observable[posted.x_request as usize],
                escaped: Word::ZERO,
                wrong: flipped & observable,
            };
            if KIND == TERNARY {
                effect.possible |= flipped & self.flips.x_or_pair[posted.flip_request as usize];
            } else if KIND == PAIRS {
                let wrong = effect.detected;
                effect.detected = flagged(
                    steps,
                    flipped,
                    wrong,
                    self.flips.x_or_pair[posted.flip_request as usize],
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
            effect.detected &= Word::splat(fault.wants.detection);
            if (effect.detected
                | effect.possible & Word::splat(fault.wants.possible)
                | effect.escaped)
                .any()
            {
                report(fault, &effect);
            }
        }
    }
}
