//! What has been decided of each fault, and the properties that follow.

use super::{MultipleOutcome, Witness, all_hold};
use crate::fault::Fault;
use crate::sat::Verdict;
use crate::value::Value;

/// How a fault shows itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Test {
    Found(Witness),
    /// It never changes an output.
    Redundant,
    /// No sequence of arriving words flags it, though it is not known to be redundant.
    NeverFlagged,
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FaultOutcome {
    /// Refuted by an escape.
    pub(crate) secure: Verdict<Witness>,
    pub(crate) test: Test,
    /// For a secure fault: a word with X outputs that could hide an escape.
    pub(crate) doubt: Option<Witness>,
}

#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    /// Whether, without faults, code words give code words: under alternation, self-duality.
    /// Faults are examined only if this is proved.
    pub(crate) code_preserving: Verdict<Witness>,
    /// By class of the fault list.
    pub(crate) classes: Vec<FaultOutcome>,
    /// By output, under [`each_output`](super::Options::each_output) with several outputs.
    pub(crate) secure_alone: Vec<Verdict<(Fault, Witness)>>,
    /// Likewise, refuted by a fault that has a path to the output and is never flagged there.
    pub(crate) tested_alone: Vec<Verdict<Fault>>,
    pub(crate) multiple: Option<MultipleOutcome>,
    /// Refuted by a non-code word, one vector a period.
    pub(crate) code_disjoint: Option<Verdict<Vec<Vec<Value>>>>,
}

impl FaultOutcome {
    pub(super) const UNDECIDED: Self = Self {
        secure: Verdict::Unknown,
        test: Test::Unknown,
        doubt: None,
    };
}

impl Outcome {
    /// For when the time is up before the first question.
    pub(super) fn undecided(class_count: usize, is_checker: bool) -> Self {
        Self {
            code_preserving: Verdict::Unknown,
            classes: vec![FaultOutcome::UNDECIDED; class_count],
            secure_alone: Vec::new(),
            tested_alone: Vec::new(),
            multiple: None,
            code_disjoint: is_checker.then_some(Verdict::Unknown),
        }
    }
}

impl Test {
    pub(crate) fn witness(&self) -> Option<&Witness> {
        match self {
            Self::Found(witness) => Some(witness),
            _ => None,
        }
    }

    /// None if undecided.
    pub(crate) fn exists(&self) -> Option<bool> {
        match self {
            Self::Found(_) => Some(true),
            Self::Redundant | Self::NeverFlagged => Some(false),
            Self::Unknown => None,
        }
    }
}

/// In each of these, none means undecided. A circuit that fails without faults has none of them.
impl Outcome {
    pub(crate) fn fault_secure(&self) -> Option<bool> {
        let single = self.classes.iter().map(|class| class.secure.holds());
        let multiple = self.multiple.iter().map(|all| all.secure.holds());
        all_hold(single.chain(multiple).chain([self.code_preserving.holds()]))
    }

    pub(crate) fn self_testing(&self) -> Option<bool> {
        let single = self.classes.iter().map(|class| class.test.exists());
        let multiple = self.multiple.iter().map(|all| all.tested.holds());
        all_hold(single.chain(multiple).chain([self.code_preserving.holds()]))
    }

    pub(crate) fn self_checking(&self) -> Option<bool> {
        all_hold([self.fault_secure(), self.self_testing()])
    }

    /// Self-checking, and code-disjoint if that was asked.
    pub(crate) fn holds(&self) -> Option<bool> {
        let disjoint = self.code_disjoint.iter().map(Verdict::holds);
        all_hold(disjoint.chain([self.self_checking()]))
    }
}
