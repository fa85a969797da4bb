//! What has been decided of each fault, and the properties that follow.

use altsim_circuit::fault::Fault;
use altsim_circuit::value::Value;

use super::{MultipleOutcome, Witness, all_hold};
use crate::sat::Verdict;

/// How a fault shows itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Test {
    Found(Witness),
    /// It never changes an output.
    Redundant,
    /// No sequence of arriving words flags it, though it is not known to be redundant.
    NeverFlagged,
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FaultOutcome {
    /// Refuted by an escape.
    pub secure: Verdict<Witness>,
    pub test: Test,
    /// For a secure fault: a word with X outputs that could hide an escape.
    pub doubt: Option<Witness>,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    /// Whether, without faults, code words give code words: under alternation, self-duality.
    /// Faults are examined only if this is proved.
    pub code_preserving: Verdict<Witness>,
    /// By class of the fault list.
    pub classes: Vec<FaultOutcome>,
    /// By output, under [`each_output`](super::Options::each_output) with several outputs.
    pub secure_alone: Vec<Verdict<(Fault, Witness)>>,
    /// Likewise, refuted by a fault that has a path to the output and is never flagged there.
    pub tested_alone: Vec<Verdict<Fault>>,
    pub multiple: Option<MultipleOutcome>,
    /// Refuted by a non-code word, one vector a period.
    pub code_disjoint: Option<Verdict<Vec<Vec<Value>>>>,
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
    pub fn witness(&self) -> Option<&Witness> {
        match self {
            Self::Found(witness) => Some(witness),
            _ => None,
        }
    }

    /// None if undecided.
    pub fn exists(&self) -> Option<bool> {
        match self {
            Self::Found(_) => Some(true),
            Self::Redundant | Self::NeverFlagged => Some(false),
            Self::Unknown => None,
        }
    }
}

/// In each of these, none means undecided. A circuit that fails without faults has none of them.
impl Outcome {
    pub fn fault_secure(&self) -> Option<bool> {
        let single = self.classes.iter().map(|class| class.secure.holds());
        let multiple = self.multiple.iter().map(|all| all.secure.holds());
        all_hold(single.chain(multiple).chain([self.code_preserving.holds()]))
    }

    pub fn self_testing(&self) -> Option<bool> {
        let single = self.classes.iter().map(|class| class.test.exists());
        let multiple = self.multiple.iter().map(|all| all.tested.holds());
        all_hold(single.chain(multiple).chain([self.code_preserving.holds()]))
    }

    pub fn self_checking(&self) -> Option<bool> {
        all_hold([self.fault_secure(), self.self_testing()])
    }

    /// Self-checking, and code-disjoint if that was asked.
    pub fn holds(&self) -> Option<bool> {
        let disjoint = self.code_disjoint.iter().map(Verdict::holds);
        all_hold(disjoint.chain([self.self_checking()]))
    }
}
