//! Decides the faults that a stimulus did not show, by the cheapest methods first.

use altsim_circuit::fault::Fault;
use rayon::prelude::*;

use super::{Goal, Machine, Question, Reach, Trace, explicit};

/// Up to this size, a fault that is proved caught is also asked whether it is safe.
const FEW_NODES: usize = 2000;

/// What holds of a fault that is there from power-up, for the sequences that count.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Finding {
    /// It never changes a data output.
    Safe,
    /// It never makes one wrong or X without an alarm in time.
    Caught,
    /// It makes one wrong with no alarm in time. This has been replayed.
    Dangerous(Trace),
    Undecided,
}

impl Machine<'_> {
    /// None of the `faults` changed an output in the reset. The machine is
    /// [calm](super::OutputRoles::is_calm), and takes no pairs.
    pub fn decide_rest(&self, faults: &[Fault]) -> Vec<Finding> {
        let mut findings = vec![Finding::Undecided; faults.len()];
        let (hidden, limits) = (self.hidden_by_constants(faults), &self.bounds.limits);
        let (safe, open): (Vec<usize>, Vec<usize>) = (0..faults.len()).partition(|&at| hidden[at]);
        safe.into_iter().for_each(|at| findings[at] = Finding::Safe);
        let secure = self.secure_in_groups(
            &Vec::from_iter(open.iter().map(|&at| faults[at])),
            &limits.share(0.5),
        );
        (open.into_iter().zip(secure).filter(|it| it.1))
            .for_each(|(at, _)| findings[at] = Finding::Caught);

        // A pass in which each fault is cheap comes before one in which some take all the time.
        let is_small = self.network().nodes.len() <= FEW_NODES;
        for is_thorough in [false, true] {
            findings
                .par_iter_mut()
                .zip(faults)
                .for_each(|(finding, &fault)| {
                    let is_open = *finding == Finding::Undecided
                        || *finding == Finding::Caught && is_small && is_thorough;
                    if is_open && self.can_decide(Some(fault)) {
                        self.examine(fault, is_thorough, finding);
                    }
                });
        }
        findings
    }

    /// Improves `finding`: by a random walk, or if `is_thorough` by every method.
    fn examine(&self, fault: Fault, is_thorough: bool, finding: &mut Finding) {
        let faulty = self.after_reset(Some(fault));
        let question = |goal| Question {
            start: [&self.start, &faulty],
            may_be_late: false,
            ..self.at_start(goal, Some(fault))
        };
        let decide = |goal| self.settle(question(goal), true);
        if !is_thorough {
            if let Some(trace) = explicit::walk(self, question(Goal::Escape)) {
                *finding = Finding::Dangerous(self.witness(question(Goal::Escape), trace, true));
            }
        } else if decide(Goal::Change) == Reach::Never {
            *finding = Finding::Safe;
        } else if *finding == Finding::Undecided {
            match decide(Goal::Escape) {
                Reach::Found(trace) => *finding = Finding::Dangerous(trace),
                Reach::Never if !self.has_x() || decide(Goal::Doubt) == Reach::Never => {
                    *finding = Finding::Caught
                }
                _ => {}
            }
        }
    }
}
