//! Which steps detect which faults, and dropping the steps that are not needed (static compaction).

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use altsim_circuit::support::rows::Rows;
use altsim_circuit::value::Value;

use super::Step;
use super::grader::Grader;

/// Detections beyond this many to spare are not listed.
const MOST_SPARE: u32 = 15;
/// Steps that are simulated at a time, before the faults with enough detections are left out.
const STEPS_PER_BATCH: usize = 512;

/// The last of these steps detects the fault, whatever comes before the first.
#[derive(Clone, Debug)]
pub(super) struct DetectionClaim {
    pub(super) fault: u32,
    pub(super) steps: Range<usize>,
    pub(super) is_live: bool,
}

pub(super) struct Cover<'a> {
    pub(super) claims: Vec<DetectionClaim>,
    /// By step, the positions of the claims that rest on it.
    pub(super) claims_on: Rows<u32>,
    /// By step: whether it must stay as it is.
    pub(super) is_fixed: Vec<bool>,
    /// By fault: the detections that must stay, and its claims that are live.
    wanted: &'a [u32],
    live_counts: Vec<u32>,
}

impl<'a> Cover<'a> {
    /// `wanted` says, by fault, how many detections must stay; `steps` has that many. The first
    /// `fixed` steps stay, and so do all that the `delicate` faults' detections rest on.
    pub(super) fn new(
        grader: &mut Grader,
        steps: &[Step],
        wanted: &'a [u32],
        fixed: usize,
        delicate: &[u32],
    ) -> Self {
        let mut cover = Self {
            claims: Vec::new(),
            claims_on: Rows::default(),
            is_fixed: (0..steps.len()).map(|step| step < fixed).collect(),
            wanted,
            live_counts: vec![0; wanted.len()],
        };
        let mut faults: Vec<u32> = (0..wanted.len() as u32).collect();
        for start in (0..steps.len()).step_by(STEPS_PER_BATCH) {
            faults.retain(|&fault| cover.wants_more(fault));
            let batch = start..steps.len().min(start + STEPS_PER_BATCH);
            cover.claim_short(grader, steps, batch, &faults);
        }
        let is_short = |&fault: &u32| cover.live_counts[fault as usize] < wanted[fault as usize];
        let long = (0..wanted.len() as u32).filter(is_short);
        let mut faults: Vec<u32> = long.chain(delicate.iter().copied()).collect();
        faults.sort_unstable();
        faults.dedup();
        // The steps that these rest on are fixed instead.
        cover
            .claims
            .retain(|claim| faults.binary_search(&claim.fault).is_err());
        cover.claims.sort_by_key(|claim| claim.fault);
        let detections = grader.detections(steps, &faults);
        for (row, &fault) in faults.iter().enumerate() {
            for last in detections.steps(row).take(wanted[fault as usize] as usize) {
                cover.is_fixed[lead_up(grader, steps, fault, last)].fill(true);
            }
        }
        let pairs = (cover.claims.iter().zip(0..))
            .flat_map(|(claim, index)| claim.steps.clone().map(move |step| (step, index)));
        cover.claims_on = Rows::group(steps.len(), pairs);
        cover
    }

    fn wants_more(&self, fault: u32) -> bool {
        let wanted = self.wanted[fault as usize];
        wanted > 0 && self.live_counts[fault as usize] < wanted.saturating_add(MOST_SPARE)
    }

    /// Lists the detections within `batch` that need no earlier step, or only one.
    fn claim_short(
        &mut self,
        grader: &mut Grader,
        steps: &[Step],
        batch: Range<usize>,
        faults: &[u32],
    ) {
        let blank = vec![Value::X; steps[0].len()];
        // With stored charge, each step is tried alone and after the one before it.
        let trial = |step: usize| match grader.has_memory {
            true => {
                let before = step.checked_sub(1).map_or(&blank, |before| &steps[before]);
                vec![&blank, &steps[step], &blank, before, &steps[step]]
            }
            false => vec![&steps[step]],
        };
        let trials: Vec<&Step> = batch.clone().flat_map(trial).collect();
        // So in each stride, position 1 is the step alone and position 4 is the pair.
        let stride = trials.len() / batch.len();
        let detections = grader.detections(&trials, faults);
        for (row, &fault) in faults.iter().enumerate() {
            for position in detections.steps(row) {
                let last = batch.start + position / stride;
                let first = match (stride, position % stride) {
                    (1, _) | (_, 1) => last,
                    (_, 4) if !detections.get(row, position - 3) => last.saturating_sub(1),
                    _ => continue,
                };
                if !self.wants_more(fault) {
                    break;
                }
                self.live_counts[fault as usize] += 1;
                self.claims.push(DetectionClaim {
                    fault,
                    steps: first..last + 1,
                    is_live: true,
                });
            }
        }
    }

    pub(super) fn live_claims(&self, step: usize) -> impl Iterator<Item = u32> + Clone {
        let claims = self.claims_on[step].iter().copied();
        claims.filter(|&claim| self.claims[claim as usize].is_live)
    }

    /// How many detections of the claim's fault would be left to spare without `step`.
    pub(super) fn spare_without(&self, claim: u32, step: usize) -> Option<u32> {
        let fault = self.claims[claim as usize].fault;
        // A fault's claims lie in the order of their steps, and at most two share one.
        let near = claim.saturating_sub(1) as usize..self.claims.len().min(claim as usize + 2);
        let lost = (self.claims[near].iter())
            .filter(|other| other.fault == fault && other.is_live && other.steps.contains(&step));
        let left = self.live_counts[fault as usize] - lost.count() as u32;
        left.checked_sub(self.wanted[fault as usize])
    }

    pub(super) fn give_up(&mut self, claim: u32) {
        let claim = &mut self.claims[claim as usize];
        self.live_counts[claim.fault as usize] -= u32::from(std::mem::take(&mut claim.is_live));
    }

    /// How much would be lost with `step`; none if it is needed.
    fn worth(&self, step: usize) -> Option<u64> {
        let share =
            |claim| Some((1 << 20) / u64::from(1 + self.spare_without(claim, step)?).pow(2));
        (!self.is_fixed[step]).then(|| self.live_claims(step).map(share).sum())?
    }

    /// Drops steps, those of least worth first, and says by step which are left.
    pub(super) fn prune(mut self) -> Vec<bool> {
        let mut is_kept = vec![true; self.is_fixed.len()];
        let worths = (0..is_kept.len()).filter_map(|step| Some((Reverse(self.worth(step)?), step)));
        let mut queue: BinaryHeap<_> = worths.collect();
        while let Some((Reverse(known), step)) = queue.pop() {
            match self.worth(step) {
                Some(worth) if worth > known => queue.push((Reverse(worth), step)),
                Some(_) => {
                    is_kept[step] = false;
                    for claim in self.live_claims(step).collect::<Vec<_>>() {
                        self.give_up(claim);
                    }
                }
                None => {}
            }
        }
        is_kept
    }
}

/// Steps up to `last` that detect `fault` there, from power-up.
fn lead_up(grader: &mut Grader, steps: &[Step], fault: u32, last: usize) -> Range<usize> {
    let mut length = 1;
    loop {
        let run = (last + 1).saturating_sub(length)..last + 1;
        let detections = grader.detections(&steps[run.clone()], &[fault]);
        if run.start == 0 || detections.get(0, run.len() - 1) {
            return run;
        }
        length += length.div_ceil(3);
    }
}
