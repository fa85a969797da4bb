//! Writes steps one after another, each for as many faults as fit, the hardest first.

use super::Step;
use super::composer::Composer;
use super::grader::Grader;
use super::search::{StructuralSearch, to_step};
use super::solver::SolveResult;
use super::window::WindowKind;

/// A fault that the steps so far do not detect often enough.
#[derive(Clone, Copy)]
struct Pending {
    fault: u32,
    /// Whether the last step detects it, although that step may still change.
    is_promised: bool,
}

impl StructuralSearch<'_> {
    /// Adds steps until `faults` lack no detection. Those that it cannot serve keep their lack.
    pub(super) fn pack(
        &self,
        grader: &mut Grader,
        faults: &[u32],
        lacking: &mut [u32],
        steps: &mut Vec<Step>,
    ) {
        let pending = faults.iter().map(|&fault| Pending {
            fault,
            is_promised: false,
        });
        let mut pending: Vec<Pending> = pending.collect();
        let mut composer = self.composer(0);
        // In an ordered window, the second vector of one test can be the first of the next.
        let mut is_chained = false;
        while !self.limits.is_expired() {
            let Some(first) = pending.iter().position(|entry| !entry.is_promised) else {
                break;
            };
            let width = self.held.len();
            if is_chained {
                composer.advance();
                if self.fill(&mut composer, &pending) {
                    steps.pop();
                    let (before, last) = composer.solver.inputs().split_at(width);
                    steps.extend([before, last].map(to_step));
                    self.drop_detected(grader, steps, 2, &mut pending, lacking);
                    is_chained = pending.iter().any(|entry| entry.is_promised);
                    continue;
                }
                self.settle(&mut pending, lacking);
                is_chained = false;
                continue;
            }
            let fault = pending[first].fault;
            if !self.begin(&mut composer, grader, fault, steps) {
                pending.remove(first);
                continue;
            }
            self.fill(&mut composer, &pending[first + 1..]);
            let (count, lacked) = (steps.len(), lacking[fault as usize]);
            let inputs = composer.solver.inputs();
            is_chained = self.window.window_kind == WindowKind::Ordered;
            let (before, last) = inputs.split_at(inputs.len() - width);
            steps.extend(is_chained.then(|| to_step(before)));
            steps.push(to_step(last));
            self.drop_detected(grader, steps, steps.len() - count, &mut pending, lacking);
            if lacking[fault as usize] == lacked {
                pending.retain(|entry| entry.fault != fault || entry.is_promised);
            }
        }
        self.settle(&mut pending, lacking);
    }

    /// Starts a step that detects `fault`, and differs from the steps that do so already.
    fn begin(
        &self,
        composer: &mut Composer,
        grader: &mut Grader,
        fault: u32,
        steps: &[Step],
    ) -> bool {
        composer.start(&[]);
        for step in grader.repeats_to_avoid(steps, fault) {
            if composer.avoid(step, self.most_conflicts()) != SolveResult::Met {
                return false;
            }
        }
        self.targets.add(composer, fault, self.most_conflicts()) == SolveResult::Met
    }

    /// Adds faults to the step until too much work has been wasted. False if none fitted.
    fn fill(&self, composer: &mut Composer, pending: &[Pending]) -> bool {
        let mut allowance = self.compaction.waste * self.window.gates.len() as u64;
        let mut any_fitted = false;
        for entry in pending.iter().filter(|entry| !entry.is_promised) {
            if self.limits.is_expired() {
                break;
            }
            let before = composer.solver.work;
            if self
                .targets
                .add(composer, entry.fault, self.compaction.conflicts)
                == SolveResult::Met
            {
                any_fitted = true;
            } else if let Some(left) = allowance.checked_sub(composer.solver.work - before) {
                allowance = left;
            } else {
                break;
            }
        }
        any_fitted
    }

    /// Simulates the `new` last steps. In a chain the very last is not final.
    fn drop_detected(
        &self,
        grader: &mut Grader,
        steps: &[Step],
        new: usize,
        pending: &mut Vec<Pending>,
        lacking: &mut [u32],
    ) {
        let steps = &steps[steps
            .len()
            .saturating_sub(new + usize::from(grader.has_memory))..];
        let faults: Vec<u32> = pending.iter().map(|entry| entry.fault).collect();
        let detections = grader.detections(steps, &faults);
        let (first, is_chain) = (
            steps.len() - new,
            self.window.window_kind == WindowKind::Ordered,
        );
        let mut row = 0;
        pending.retain_mut(|entry| {
            let lacking = &mut lacking[entry.fault as usize];
            *lacking -= u32::from(detections.get(row, first));
            entry.is_promised = is_chain && detections.get(row, first + 1);
            row += 1;
            *lacking > 0
        });
    }

    /// Takes the last step as final.
    fn settle(&self, pending: &mut Vec<Pending>, lacking: &mut [u32]) {
        pending.retain_mut(|entry| {
            lacking[entry.fault as usize] -= u32::from(std::mem::take(&mut entry.is_promised));
            lacking[entry.fault as usize] > 0
        });
    }
}
