//! Gives every fault its detections, or a proof that it can have none.

use foldhash::HashSet;
use rayon::prelude::*;

use super::fallback::FallbackTests;
use super::finish::finish;
use super::grader::Grader;
use super::search::StructuralSearch;
use super::solver::SolveResult;
use super::{Problem, Step, exact};
use crate::sat::ProofResult;

/// Random steps that rank the faults by how hard they are to detect.
const SURVEY_STEPS: usize = 512;
/// Hard faults that are searched between two simulations.
const ROUND: usize = 256;
/// Every fault gets this many conflicts from the SAT solver, before any gets more.
const FIRST_CONFLICTS: u64 = 2_000;

/// What is known of a fault before any test is written. Tests are written in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Difficulty {
    /// Only the SAT solver found a test.
    Unusual,
    /// Random steps miss it. The more values its test fixes, the lower the number.
    Hard(usize),
    /// Random steps miss it, but this many tests of hard faults detect it.
    Rare(u32),
    /// This many random steps detect it.
    Easy(u32),
    Untestable,
    Undecided,
}

/// The difficulty of each of the problem's faults. No test is kept.
pub(super) fn difficulties(problem: &Problem) -> Vec<Difficulty> {
    let (search, mut grader) = (StructuralSearch::new(problem), Grader::new(problem));
    let unwanted = &mut FallbackTests::new(problem, &[], &[]);
    survey(
        problem,
        search.as_ref(),
        &mut grader,
        &problem.every_fault(),
        unwanted,
    )
}

/// The difficulty of each of `faults`. The tests met on the way go to `fallback`, which is a new one
/// for these faults or for none.
fn survey(
    problem: &Problem,
    search: Option<&StructuralSearch>,
    grader: &mut Grader,
    faults: &[u32],
    fallback: &mut FallbackTests,
) -> Vec<Difficulty> {
    let random = problem.random_steps(SURVEY_STEPS);
    let detections = grader.detections(&random, faults);
    fallback.take(grader, random, &detections, SURVEY_STEPS);
    let difficulty = |row| match detections.count(row) {
        0 => Difficulty::Undecided,
        count => Difficulty::Easy(count),
    };
    let mut difficulties: Vec<Difficulty> = (0..faults.len()).map(difficulty).collect();
    if let Some(search) = search {
        search_in_rounds(search, grader, faults, &mut difficulties, fallback);
    }
    let limits = &problem.options.limits;
    let first = limits.capped(FIRST_CONFLICTS);
    let rest = (first.conflicts != limits.conflicts).then_some(limits);
    for limits in std::iter::once(&first).chain(rest) {
        let mut rows: Vec<usize> = (0..faults.len()).collect();
        rows.retain(|&row| difficulties[row] == Difficulty::Undecided);
        for rows in rows.chunks(ROUND) {
            let decide = |&row: &usize| {
                let injection = problem.injections[faults[row] as usize];
                exact::decide_against(problem, None, injection, limits)
            };
            let verdicts: Vec<_> = rows.par_iter().map(decide).collect();
            let (mut tests, mut lead) = (Vec::new(), 0);
            for (&row, verdict) in rows.iter().zip(verdicts) {
                difficulties[row] = match verdict {
                    ProofResult::Refuted(test) => {
                        lead = lead.max(test.len() - 1);
                        tests.extend(test);
                        Difficulty::Unusual
                    }
                    ProofResult::Proved => Difficulty::Untestable,
                    ProofResult::Unknown => Difficulty::Undecided,
                };
            }
            fallback.offer(grader, tests, lead);
        }
    }
    difficulties
}

/// Decides a sample of the undecided faults, sees which others their tests detect, and goes on.
fn search_in_rounds(
    search: &StructuralSearch,
    grader: &mut Grader,
    faults: &[u32],
    difficulties: &mut [Difficulty],
    fallback: &mut FallbackTests,
) {
    let mut rows: Vec<usize> = (0..faults.len()).collect();
    rows.retain(|&row| difficulties[row] == Difficulty::Undecided);
    fastrand::Rng::with_seed(search.seed).shuffle(&mut rows);
    let faults_of = |rows: &[usize]| -> Vec<u32> { rows.iter().map(|&row| faults[row]).collect() };
    while !rows.is_empty() && !search.limits.is_expired() {
        let (sample, mut tests) = (rows.split_off(rows.len().saturating_sub(ROUND)), Vec::new());
        for (&row, decision) in sample.iter().zip(search.decide(&faults_of(&sample))) {
            difficulties[row] = match decision.answer {
                SolveResult::Met => Difficulty::Hard(usize::MAX - decision.size),
                SolveResult::Impossible => Difficulty::Untestable,
                SolveResult::GaveUp => Difficulty::Undecided,
            };
            tests.extend(decision.test);
        }
        if search.may_fail {
            let counts = grader.counts(&tests, &faults_of(&sample), 1);
            for (&row, _) in sample.iter().zip(counts).filter(|(_, count)| *count == 0) {
                if difficulties[row] != Difficulty::Untestable {
                    difficulties[row] = Difficulty::Undecided;
                }
            }
        }
        if search.compaction.skips_searches {
            let mut counts = grader
                .counts(&tests, &faults_of(&rows), u32::MAX)
                .into_iter();
            rows.retain(|&row| {
                let count = counts.next().filter(|&count| count > 0);
                difficulties[row] = count.map_or(Difficulty::Undecided, Difficulty::Rare);
                count.is_none()
            });
        }
        fallback.offer(grader, tests, 1);
    }
}

/// What is proved of the faults that still lack detections.
#[derive(Default)]
pub(super) struct Shortfall {
    pub(super) untestable: Vec<u32>,
    /// These have no test but those among the steps.
    pub(super) exhausted: Vec<u32>,
}

/// Adds to `steps` what they lack.
pub(super) fn generate(
    problem: &Problem,
    search: Option<&StructuralSearch>,
    grader: &mut Grader,
    steps: &mut Vec<Step>,
) -> Shortfall {
    let wanted = problem.options.n_detect;
    let mut lacking = vec![wanted; problem.faults.len()];
    let mut faults = problem.every_fault();
    recount(grader, steps, wanted, &mut faults, &mut lacking);

    let mut fallback = FallbackTests::new(problem, &faults, &lacking);
    let difficulties = survey(problem, search, grader, &faults, &mut fallback);
    let mut ranked: Vec<(Difficulty, u32)> = difficulties.into_iter().zip(faults).collect();
    fastrand::Rng::with_seed(problem.options.seed).shuffle(&mut ranked);
    ranked.sort_by_key(|&(difficulty, _)| difficulty);
    let those = |keep: &dyn Fn(Difficulty) -> bool| -> Vec<u32> {
        let kept = ranked.iter().filter(|&&(difficulty, _)| keep(difficulty));
        kept.map(|&(_, fault)| fault).collect()
    };
    // The structural search serves what it can, and the SAT solver the rest.
    if let Some(search) = search {
        let usual = those(&|difficulty| {
            Difficulty::Unusual < difficulty && difficulty < Difficulty::Untestable
        });
        search.pack(grader, &usual, &mut lacking, steps);
    }
    let mut testable = those(&|difficulty| difficulty < Difficulty::Untestable);
    recount(grader, steps, wanted, &mut testable, &mut lacking);
    let exhausted = finish(problem, grader, &testable, &mut lacking, steps);
    testable.retain(|&fault| lacking[fault as usize] > 0);
    if testable.len() > exhausted.len() {
        // A limit has left faults without the tests that are known to exist.
        let mut needed = FallbackTests::new(problem, &testable, &lacking);
        let known: HashSet<&Step> = steps.iter().filter(|_| !problem.has_memory).collect();
        fallback.steps.retain(|step| !known.contains(step));
        needed.offer(grader, fallback.steps, usize::MAX);
        steps.extend(needed.steps);
    }
    Shortfall {
        untestable: those(&|difficulty| difficulty == Difficulty::Untestable),
        exhausted,
    }
}

/// Sets what each of `faults` lacks after `steps`, and keeps those that lack anything.
fn recount(
    grader: &mut Grader,
    steps: &[Step],
    wanted: u32,
    faults: &mut Vec<u32>,
    lacking: &mut [u32],
) {
    for (&fault, count) in faults.iter().zip(grader.counts(steps, faults, wanted)) {
        lacking[fault as usize] = wanted - count;
    }
    faults.retain(|&fault| lacking[fault as usize] > 0);
}
