//! Test generation. Circuits with clocked state go to [`sequential`], or with chains to [`scan`];
//! the rest is for the others.
//!
//! A *step* is one row of the test file: a vector, or under alternation the first of a pair.
//! Faults are numbered by their class in the fault list.
//!
//! [`generate`] sorts the faults into testable and untestable. Where the fault-free circuit is
//! plain two-valued logic, a structural [`search`] ([`solver`], [`composer`], [`pack`]) does nearly
//! all the work; the SAT solver ([`exact`], [`finish`]) does the rest, and serves every other netlist.
//! [`refine`] and [`mod@shorten`] then make the set smaller. Only the simulator says what a step detects.

pub mod all_tests;
mod alternation;
mod composer;
mod cover;
pub mod distinguish;
mod effort;
mod exact;
mod fallback;
mod fault_set;
mod fights;
mod finish;
mod generate;
mod grader;
mod minimal;
mod pack;
mod problem;
mod refine;
mod relax;
pub mod scan;
mod search;
pub mod sequential;
mod shorten;
mod solver;
mod stage;
mod targets;
pub mod testbench;
#[cfg(test)]
mod tests;
mod unroll;
mod window;

pub use crate::effort::Effort;

use altsim_circuit::error::Result;
use altsim_circuit::fault::{FaultList, Status, Verdicts};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::word::simd::Simd;
use foldhash::HashSet;

use crate::sat::Limits;
use generate::{Difficulty, Shortfall};
use grader::Grader;
use problem::Problem;
use search::StructuralSearch;
use shorten::shorten;

/// The share of a time limit that goes to searches. The rest is for compacting and grading the steps.
const SEARCH_SHARE: f64 = 0.9;

pub type Step = Vec<Value>;

fn complement(values: &[Value]) -> Vec<Value> {
    values.iter().map(|&value| !value).collect()
}

#[derive(Clone, Debug)]
pub struct Options {
    pub rules: Rules,
    /// Each step is a vector and its complement, and must flag faults.
    pub alternating: bool,
    /// By input: the value that it has in every new step.
    pub held: Vec<Option<bool>>,
    pub effort: Effort,
    pub seed: u64,
    /// How many steps should detect each fault; at least 1.
    pub n_detect: u32,
    /// Inputs that no detection needs become X.
    pub keep_x: bool,
    /// Drop given steps that are not needed, rather than add to them.
    pub compact_only: bool,
    pub limits: Limits,
    pub simd: Simd,
}

/// What is known of a fault beyond whether the steps detect it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultRemark {
    Untestable,
    /// Untestable, but only because inputs may be skewed.
    OnlyWithoutSkew,
    /// Detected, but only where a 0 wins a fight through more than four transistors.
    LongZeroPath,
    /// Detected fewer times than asked, because a limit ended the search.
    Unfinished,
    /// Not detected, since no scan pattern of the shapes that were tried can do it.
    NoPattern,
    /// Not detected, and it corrupts loads or unloads, so no pattern can be aimed at it.
    DisturbsShifting,
}

impl FaultRemark {
    /// What it adds to the fault's status.
    pub fn note(self) -> &'static str {
        match self {
            Self::Untestable => "",
            Self::OnlyWithoutSkew => "non-robust",
            Self::LongZeroPath => "long-zero-path",
            Self::Unfinished => "unfinished",
            Self::NoPattern => "no-pattern",
            Self::DisturbsShifting => "disturbs-shifting",
        }
    }
}

pub struct TestSet {
    /// If some output does not alternate as it should, pairs that show it.
    pub steps: Vec<Step>,
    /// By class of the fault list.
    pub remarks: Vec<Option<FaultRemark>>,
}

/// Completes the `given` steps, which stay as they are at the start, to a test set for `faults`.
pub fn run(
    netlist: &Netlist,
    faults: &FaultList,
    given: Vec<Step>,
    options: &Options,
) -> Result<TestSet> {
    let is_clocked = options.rules.is_clocked(netlist);
    assert!(
        !is_clocked,
        "flip-flops need scan, or the sequential search"
    );
    let searching = Options {
        limits: options.limits.share(SEARCH_SHARE),
        ..options.clone()
    };
    let problem = Problem::new(netlist, faults.representatives().collect(), &searching)?;
    if let Some(pair) = alternation::level_pair(&problem) {
        let (steps, remarks) = (vec![pair], vec![None; problem.faults.len()]);
        return Ok(TestSet { steps, remarks });
    }
    let mut tests = solve(&problem, given, &options.limits)?;
    if tests.steps.is_empty() {
        // A file without vectors is one that nothing reads.
        tests.steps = problem.random_steps(1);
    }
    Ok(tests)
}

/// Generates and compacts, perhaps to no steps at all. The problem's limits end the searches, and
/// `limits` the compaction.
fn solve(problem: &Problem, given: Vec<Step>, limits: &Limits) -> Result<TestSet> {
    let (options, mut remarks) = (problem.options, vec![None; problem.faults.len()]);
    let mut grader = Grader::new(problem);
    let (mut steps, mut search) = (given.clone(), None);
    if options.n_detect > 1 && !problem.has_memory {
        // A repeated step is no further detection.
        let mut seen = HashSet::default();
        steps.retain(|step| seen.insert(step.clone()));
    }
    let fixed = if options.compact_only { 0 } else { steps.len() };
    let mut shortfall = Shortfall::default();
    if !options.compact_only {
        search = StructuralSearch::new(problem);
        shortfall = generate::generate(problem, search.as_ref(), &mut grader, &mut steps);
    }
    let Shortfall {
        untestable,
        exhausted,
    } = shortfall;
    for (&fault, remark) in untestable.iter().zip(why_untestable(problem, &untestable)?) {
        remarks[fault as usize] = Some(remark);
    }

    let all = problem.every_fault();
    // Compaction must keep these detections.
    let wanted = grader.counts(&steps, &all, options.n_detect);
    if fixed > 0 && options.held.iter().any(Option::is_some) {
        // The proofs assume the held inputs, which the given steps may ignore.
        let detected = remarks
            .iter_mut()
            .zip(&wanted)
            .filter(|(_, count)| **count > 0);
        detected.for_each(|(remark, _)| *remark = None);
    }
    if let (Some(search), false) = (&search, problem.has_memory) {
        refine::refine(search, &mut grader, &wanted, fixed, &mut steps);
    }
    if let Some(steps) = alternation::level_steps(problem, &steps)? {
        // Detections mean nothing here, so they cannot guide compaction.
        let remarks = vec![None; problem.faults.len()];
        return Ok(TestSet { steps, remarks });
    }
    let mut steps = shorten(problem, &mut grader, &wanted, fixed, steps, limits)?;
    if !options.compact_only {
        steps.splice(..fixed, given);
    }
    let detected: Vec<u32> = (all.into_iter())
        .filter(|&fault| wanted[fault as usize] > 0)
        .collect();
    for fault in fights::prefer_short_paths(problem, &mut grader, &detected, &mut steps) {
        remarks[fault as usize] = Some(FaultRemark::LongZeroPath);
    }
    if !options.compact_only {
        let settled: HashSet<u32> = untestable.into_iter().chain(exhausted).collect();
        for fault in detected
            .into_iter()
            .filter(|fault| !settled.contains(fault))
        {
            if wanted[fault as usize] < options.n_detect {
                remarks[fault as usize] = Some(FaultRemark::Unfinished);
            }
        }
    }
    Ok(TestSet { steps, remarks })
}

/// Turns the verdicts from simulating a generated set into the last word on each fault.
pub fn conclude(verdicts: &mut Verdicts, remarks: &[Option<FaultRemark>]) {
    for (verdict, remark) in verdicts.by_class.iter_mut().zip(remarks) {
        let is_proved = matches!(
            remark,
            Some(FaultRemark::Untestable | FaultRemark::OnlyWithoutSkew)
        );
        let is_detected = verdict.status == Status::Detected;
        assert!(
            !(is_proved && is_detected),
            "an untestable fault is detected"
        );
        if !is_detected {
            verdict.status = if is_proved {
                Status::Untestable
            } else {
                Status::Aborted
            };
        }
    }
}

/// Tells the faults that have no test at all from those that only lack a robust one.
fn why_untestable(problem: &Problem, faults: &[u32]) -> Result<Vec<FaultRemark>> {
    if !problem.options.rules.robust || !problem.has_memory || problem.options.limits.is_expired() {
        return Ok(vec![FaultRemark::Untestable; faults.len()]);
    }
    let mut options = problem.options.clone();
    options.rules.robust = false;
    let faults = faults.iter().map(|&fault| problem.faults[fault as usize]);
    let problem = Problem::new(problem.netlist, faults.collect(), &options)?;
    let remark = |difficulty: Difficulty| match difficulty < Difficulty::Untestable {
        true => FaultRemark::OnlyWithoutSkew,
        false => FaultRemark::Untestable,
    };
    let difficulties = generate::difficulties(&problem);
    Ok(difficulties.into_iter().map(remark).collect())
}
