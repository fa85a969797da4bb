//! Sets up the structural search, and asks it whether faults have tests.

use altsim_circuit::value::Value;
use rayon::prelude::*;

use super::composer::Composer;
use super::effort::CompactionEffort;
use super::solver::SolveResult;
use super::targets::Targets;
use super::window::{Window, WindowKind};
use super::{Problem, Step};
use crate::sat::Limits;

/// Beyond this, the SAT solver does better.
const MOST_CONFLICTS: u32 = 2000;
/// Faults that one thread decides at a time.
const FAULTS_PER_TASK: usize = 64;

/// The structural search, set up for one circuit and fault list.
pub(super) struct StructuralSearch<'a> {
    pub(super) window: Window,
    pub(super) targets: Targets,
    pub(super) held: &'a [Option<bool>],
    pub(super) seed: u64,
    pub(super) compaction: CompactionEffort,
    pub(super) limits: Limits,
    /// Whether its tests may fail. See [`Window::new`] and [`Targets::new`].
    pub(super) may_fail: bool,
}

/// Whether a fault has a test.
pub(super) struct Decision {
    pub(super) answer: SolveResult,
    /// How many values the test fixes.
    pub(super) size: usize,
    pub(super) test: Vec<Step>,
}

pub(super) fn to_step(bits: &[bool]) -> Step {
    bits.iter().map(|&bit| bit.into()).collect()
}

pub(super) fn to_bits(step: &[Value]) -> Vec<bool> {
    step.iter().map(|&value| value == Value::One).collect()
}

impl<'a> StructuralSearch<'a> {
    /// None if the fault-free circuit is not plain two-valued logic, or the time is up.
    pub(super) fn new(problem: &Problem<'a>) -> Option<Self> {
        let Problem { logic, options, .. } = problem;
        if options.limits.is_expired() {
            return None;
        }
        let window_kind = match problem.has_memory {
            _ if options.alternating => WindowKind::Alternating,
            true => WindowKind::Ordered,
            false => WindowKind::Single,
        };
        let robust = options.rules.robust && problem.has_memory;
        let window = Window::new(logic, window_kind, robust)?;
        Some(Self {
            targets: Targets::new(logic, &window, robust, &problem.injections, &options.limits)?,
            window,
            held: &options.held,
            may_fail: logic.launch.is_some(),
            seed: options.seed,
            compaction: options.effort.compaction(),
            limits: options.limits.clone(),
        })
    }

    /// Each `stream` has random numbers of its own.
    pub(super) fn composer(&self, stream: u64) -> Composer<'_> {
        let mut composer = Composer::new(&self.window, self.held);
        composer.solver.random.seed(self.seed ^ stream << 32);
        composer.start(&[]);
        composer
    }

    pub(super) fn most_conflicts(&self) -> u32 {
        let limits = self.limits.capped(MOST_CONFLICTS.into());
        limits.conflicts.map_or(MOST_CONFLICTS, |most| most as u32)
    }

    /// Searches for a test of each fault alone.
    pub(super) fn decide(&self, faults: &[u32]) -> Vec<Decision> {
        let decisions = faults.par_chunks(FAULTS_PER_TASK).flat_map_iter(|faults| {
            let mut composer = self.composer(2 + u64::from(faults[0]));
            faults.iter().map(move |&fault| {
                let answer = match self.limits.is_expired() {
                    true => SolveResult::GaveUp,
                    false => (self.targets).decide(&mut composer, fault, self.most_conflicts()),
                };
                let size = composer.solver.implied_count();
                composer.release();
                let inputs = composer.solver.inputs().chunks(self.held.len().max(1));
                let test = inputs
                    .filter(|_| answer == SolveResult::Met)
                    .map(to_step)
                    .collect();
                Decision { answer, size, test }
            })
        });
        decisions.collect()
    }
}
