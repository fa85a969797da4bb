//! Tests that turn up while faults are only being sorted. A finished run has better ones, but one
//! that a limit ends falls back on these, so that its coverage only rises with time.

use foldhash::HashSet;

use super::grader::{DetectionMatrix, Grader};
use super::{Problem, Step};

/// Steps, each of which gives some fault a detection that it lacked, or leads up to one that does.
pub(super) struct FallbackTests<'a> {
    problem: &'a Problem<'a>,
    pub(super) steps: Vec<Step>,
    /// The faults that lack detections, each with how many.
    lacking: Vec<(u32, u32)>,
}

impl<'a> FallbackTests<'a> {
    /// `lacking` is by fault, and counts for `faults` only.
    pub(super) fn new(problem: &'a Problem<'a>, faults: &[u32], lacking: &[u32]) -> Self {
        let lacking = faults.iter().map(|&fault| (fault, lacking[fault as usize]));
        Self {
            problem,
            steps: Vec::new(),
            lacking: lacking.collect(),
        }
    }

    fn faults(&self) -> Vec<u32> {
        self.lacking.iter().map(|&(fault, _)| fault).collect()
    }

    /// Keeps those of `steps` that help. Where faults remember, each comes with up to `lead` before it.
    pub(super) fn offer(&mut self, grader: &mut Grader, steps: Vec<Step>, lead: usize) {
        let detections = grader.detections(&steps, &self.faults());
        self.take(grader, steps, &detections, lead);
    }

    /// [`offer`](Self::offer), given what `steps` detect of the faults that lack detections.
    pub(super) fn take(
        &mut self,
        grader: &mut Grader,
        mut steps: Vec<Step>,
        detections: &DetectionMatrix,
        lead: usize,
    ) {
        let has_memory = self.problem.has_memory;
        // Without memory, a repeated step is no further detection.
        let must_differ = self.problem.options.n_detect > 1 && !has_memory;
        let mut seen: HashSet<&Step> = self.steps.iter().filter(|_| must_differ).collect();
        let is_new = Vec::from_iter(steps.iter().map(|step| !must_differ || seen.insert(step)));
        let (mut is_kept, mut gains) = (vec![false; steps.len()], Vec::new());
        for (row, &(_, count)) in self.lacking.iter().enumerate() {
            let useful = detections
                .steps(row)
                .filter(|&step| is_new[step])
                .take(count as usize);
            gains.push(useful.inspect(|&step| is_kept[step] = true).count() as u32);
        }
        let mut next_needed = None;
        for step in (0..steps.len()).rev().filter(|_| has_memory) {
            next_needed = is_kept[step].then_some(step).or(next_needed);
            is_kept[step] = next_needed.is_some_and(|needed| needed - step <= lead);
        }
        let has_gaps = is_kept.windows(2).any(|pair| !pair[0] && pair[1]);
        let mut is_kept = is_kept.into_iter();
        steps.retain(|_| is_kept.next() == Some(true));
        if has_memory && has_gaps {
            // A detection may have rested on a step that is gone.
            gains = grader.counts(&steps, &self.faults(), self.problem.options.n_detect);
        }
        for ((_, count), gain) in self.lacking.iter_mut().zip(gains) {
            *count = count.saturating_sub(gain);
        }
        self.lacking.retain(|&(_, count)| count > 0);
        self.steps.extend(steps);
    }
}
