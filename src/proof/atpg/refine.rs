//! Makes vectors unnecessary by moving their essential faults into others.
//!
//! A fault is essential to a vector if the set cannot spare that detection (Hamzaoglu and Patel
//! 1998). A visit rebuilds one vector so that it keeps its own essential faults and gains those of
//! other vectors, the emptiest first. That frees the others, until some have none left.
//!
//! When that stalls, the emptiest vector is taken out anyway. Its faults become *orphans*, whose
//! weight grows for as long as they stay so, and a heavy orphan may push lighter faults out of a
//! vector. The last set without orphans is the result, so the work may stop at any time.

use super::Step;
use super::composer::Composer;
use super::fault_set::FaultSet;
use super::grader::Grader;
use super::search::{StructuralSearch, to_bits, to_step};
use super::solver::SolveResult;

/// A fault with more detections than this to spare is not simulated when a vector changes.
const SPARE: u32 = 2;
/// By how much chance may raise a vector's load when they are put in order.
const SHUFFLE: f32 = 0.5;
/// The share of visits in which an orphan comes before the vector's own faults.
const BOLD_PERCENT: u64 = 50;

struct GradedStep {
    step: Step,
    /// Faults with many other detections may be missing: see [`SPARE`].
    detects: FaultSet,
}

struct Refinement<'a, 'b> {
    search: &'a StructuralSearch<'a>,
    grader: &'a mut Grader<'b>,
    composer: Composer<'a>,
    fixed: &'a [Step],
    vectors: Vec<GradedStep>,
    /// The faults that need any detection.
    faults: Vec<u32>,
    /// By fault.
    wanted: Vec<u32>,
    counts: Vec<u32>,
    weights: Vec<u64>,
    /// The faults with no detection to spare, and those with too few.
    scarce: FaultSet,
    orphans: FaultSet,
}

/// `wanted` says, by fault, how many steps must still detect it. The first `fixed` ones stay.
pub(super) fn refine(
    search: &StructuralSearch,
    grader: &mut Grader,
    wanted: &[u32],
    fixed: usize,
    steps: &mut Vec<Step>,
) {
    let compaction = search.compaction;
    if compaction.refinement == 0 || search.limits.is_expired() {
        return;
    }
    let (count, mut best) = (wanted.len(), steps.split_off(fixed));
    let mut faults: Vec<u32> = (0..count as u32).collect();
    let given = grader.counts(steps, &faults, u32::MAX);
    let wanted: Vec<u32> = (wanted.iter().zip(given))
        .map(|(wanted, given)| wanted.saturating_sub(given))
        .collect();
    faults.retain(|&fault| wanted[fault as usize] > 0);
    let vector = |step: &Step| GradedStep {
        step: step.clone(),
        detects: FaultSet::new(count),
    };
    let mut this = Refinement {
        search,
        grader,
        composer: search.composer(1),
        fixed: steps,
        vectors: best.iter().map(vector).collect(),
        faults,
        wanted,
        counts: vec![0; count],
        weights: vec![1; count],
        scarce: FaultSet::new(count),
        orphans: FaultSet::new(count),
    };
    this.composer.is_flexible = compaction.is_flexible;
    let mut idle_sweeps = 0;
    while idle_sweeps < compaction.patience && this.has_time() {
        this.put_in_order();
        if idle_sweeps > 0 && this.orphans.is_empty() && this.vectors.len() > 1 {
            this.remove(0);
        }
        this.sweep();
        idle_sweeps += 1;
        if this.orphans.is_empty() && this.vectors.len() < best.len() {
            best = (this.vectors.iter().map(|vector| vector.step.clone())).collect();
            idle_sweeps = 0;
        }
    }
    steps.extend(best);
}

impl Refinement<'_, '_> {
    fn has_time(&self) -> bool {
        self.composer.solver.work < self.search.compaction.refinement
            && !self.search.limits.is_expired()
    }

    fn count(&mut self, fault: u32, count: u32) {
        let wanted = self.wanted[fault as usize];
        self.counts[fault as usize] = count;
        self.scarce.set(fault, count <= wanted);
        self.orphans.set(fault, count < wanted);
    }

    fn essentials(&self, vector: usize) -> impl Iterator<Item = u32> {
        self.vectors[vector].detects.common(&self.scarce)
    }

    /// Simulates all vectors, and sorts them roughly by their essential faults, fewest first.
    fn put_in_order(&mut self) {
        let steps: Vec<&Step> = self.vectors.iter().map(|vector| &vector.step).collect();
        let detections = self.grader.detections(&steps, &self.faults);
        (self.vectors.iter_mut()).for_each(|vector| vector.detects.clear());
        for row in 0..self.faults.len() {
            let fault = self.faults[row];
            for vector in detections.steps(row) {
                self.vectors[vector].detects.set(fault, true);
            }
            self.count(fault, detections.count(row));
        }
        let (scarce, random) = (&self.scarce, &mut self.composer.solver.random);
        self.vectors.sort_by_cached_key(|vector| {
            let load = vector.detects.common(scarce).count() as f32;
            (16.0 * load * (1.0 + SHUFFLE * random.f32())) as u64
        });
    }

    /// Visits every vector once, from the fullest to the emptiest.
    fn sweep(&mut self) {
        let mut next = self.vectors.len();
        while next > 0 && self.has_time() {
            next -= 1;
            self.visit(next);
            // The emptiest go as soon as they can, before their faults' other detections do.
            while next > 0 && self.orphans.is_empty() && self.essentials(0).next().is_none() {
                self.remove(0);
                next -= 1;
            }
        }
        for orphan in self.orphans.iter() {
            self.weights[orphan as usize] += 1;
        }
    }

    fn remove(&mut self, vector: usize) {
        for fault in self.vectors.remove(vector).detects.iter() {
            self.count(fault, self.counts[fault as usize] - 1);
        }
    }

    fn visit(&mut self, vector: usize) {
        let mut own: Vec<u32> = self.essentials(vector).collect();
        if own.is_empty() && self.orphans.is_empty() {
            return self.remove(vector);
        }
        let detects = &self.vectors[vector].detects;
        let mut orphans: Vec<u32> = self.orphans.iter().collect();
        orphans.retain(|&fault| !detects.contains(fault));
        for faults in [&mut own, &mut orphans] {
            self.composer.solver.random.shuffle(faults);
            faults.sort_by_key(|&fault| std::cmp::Reverse(self.weights[fault as usize]));
        }
        let bits = to_bits(&self.vectors[vector].step);
        let (targets, compaction) = (&self.search.targets, self.search.compaction);
        let is_bold = !orphans.is_empty() && self.composer.solver.random.u64(..100) < BOLD_PERCENT;
        if !(is_bold && self.push_in(&bits, &orphans, &own)) {
            self.composer.start(&bits);
            for &fault in &own {
                targets.keep(&mut self.composer, fault);
            }
        }

        let (composer, detects) = (&mut self.composer, &self.vectors[vector].detects);
        let mut allowance = compaction.refinement_waste * self.search.window.gates.len() as u64;
        for &orphan in &orphans {
            targets.add(composer, orphan, compaction.conflicts);
        }
        let others = (self.vectors.iter()).flat_map(|other| other.detects.common(&self.scarce));
        for fault in others.filter(|&fault| !detects.contains(fault)) {
            let before = composer.solver.work;
            if targets.add(composer, fault, compaction.conflicts) != SolveResult::Met {
                match allowance.checked_sub(composer.solver.work - before) {
                    Some(left) => allowance = left,
                    None => break,
                }
            }
        }
        let step = to_step(composer.solver.inputs());
        if self.vectors.iter().all(|other| other.step != step) && !self.fixed.contains(&step) {
            self.replace(vector, step);
        }
    }

    /// Starts from `bits` with an orphan ahead of the `own` faults. False if too many then fail.
    fn push_in(&mut self, bits: &[bool], orphans: &[u32], own: &[u32]) -> bool {
        let (targets, composer) = (&self.search.targets, &mut self.composer);
        let conflicts = self.search.compaction.conflicts;
        composer.start(bits);
        let random = &mut composer.solver.random;
        let orphan = orphans[random
            .usize(..orphans.len())
            .min(random.usize(..orphans.len()))];
        let mut credit = self.weights[orphan as usize];
        targets.add(composer, orphan, conflicts) == SolveResult::Met
            && own.iter().all(|&fault| {
                targets.add(composer, fault, conflicts) == SolveResult::Met
                    || (credit.checked_sub(self.weights[fault as usize]))
                        .inspect(|&left| credit = left)
                        .is_some()
            })
    }

    /// Takes the new step, if by simulation it gains at least the weight that it loses.
    fn replace(&mut self, vector: usize, step: Step) {
        let old = &self.vectors[vector].detects;
        let elsewhere = |fault: u32| self.counts[fault as usize] - u32::from(old.contains(fault));
        let is_short = |&fault: &u32| elsewhere(fault) < self.wanted[fault as usize] + SPARE;
        let short: Vec<u32> = self.faults.iter().copied().filter(is_short).collect();
        let detections = self.grader.detections(std::slice::from_ref(&step), &short);
        self.composer.solver.work += self.faults.len() as u64;
        let mut detects = FaultSet::new(self.wanted.len());
        for (row, &fault) in short.iter().enumerate() {
            detects.set(fault, detections.get(row, 0));
        }
        let worth = |detects: &FaultSet| -> u64 {
            let needs_it = |&fault: &u32| elsewhere(fault) < self.wanted[fault as usize];
            let needed = detects.common(&self.scarce).filter(needs_it);
            needed.map(|fault| self.weights[fault as usize]).sum()
        };
        if worth(&detects) < worth(old) {
            return;
        }
        for fault in detects.iter() {
            self.count(fault, self.counts[fault as usize] + 1);
        }
        self.vectors.insert(vector, GradedStep { step, detects });
        self.remove(vector + 1);
    }
}
