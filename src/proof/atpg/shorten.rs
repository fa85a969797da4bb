//! The last pass over a test set, which takes out what no detection needs.

use altsim_circuit::error::Result;

use super::cover::Cover;
use super::grader::Grader;
use super::{Problem, Step, relax};
use crate::sat::Limits;

/// Drops steps, and under `keep_x` values, while each fault keeps its `wanted` detections.
pub(super) fn shorten(
    problem: &Problem,
    grader: &mut Grader,
    wanted: &[u32],
    fixed: usize,
    steps: Vec<Step>,
    limits: &Limits,
) -> Result<Vec<Step>> {
    let options = problem.options;
    // A vector of Xs stands in for power-up when steps are tried apart, but some charge outlasts
    // it. The faults that this misleads about are found by simulation, and then treated exactly.
    let mut delicate: Vec<u32> = Vec::new();
    loop {
        if limits.is_expired() {
            return Ok(steps);
        }
        let mut short = steps.clone();
        while !short.is_empty() && !limits.is_expired() {
            let before = short.len();
            let mut is_kept =
                (Cover::new(grader, &short, wanted, fixed, &delicate).prune()).into_iter();
            short.retain(|_| is_kept.next() == Some(true));
            // A large set is covered from its first detections only, so it pays to go again.
            if short.len() > before / 2 {
                break;
            }
        }
        if options.keep_x && !limits.is_expired() {
            let cover = Cover::new(grader, &short, wanted, fixed, &delicate);
            relax::relax(problem, grader, cover, &mut short, limits)?;
        }
        let mut lost: Vec<u32> = (0..wanted.len() as u32).collect();
        lost.retain(|&fault| wanted[fault as usize] > 0);
        let mut counts = grader.counts(&short, &lost, options.n_detect).into_iter();
        lost.retain(|&fault| counts.next() < Some(wanted[fault as usize]));
        if lost.is_empty() {
            return Ok(short);
        }
        assert!(
            lost.iter().all(|fault| !delicate.contains(fault)),
            "the steps that a delicate fault needs are kept"
        );
        delicate.extend(lost);
    }
}
