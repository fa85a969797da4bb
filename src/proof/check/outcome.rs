//! What has been decided of each fault, and the properties that follow.

use std::sync::Arc;

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::Fault;
use altsim_circuit::value::Value;

use super::{MultipleOutcome, Properties, Witness};
use crate::sat::ProofResult;

/// How a fault shows itself. Many faults may share one witness, as they may one escape.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Test {
    Found(Arc<Witness>),
    /// It never changes an output.
    Redundant,
    /// No sequence of arriving words flags it, though it changes an output.
    NeverFlagged,
    /// None flags it, and a limit left it open whether it changes an output.
    PerhapsRedundant,
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FaultOutcome {
    /// Refuted by an escape.
    pub secure: ProofResult<Arc<Witness>>,
    pub test: Test,
    /// For a secure fault: a word with X outputs that could hide an escape.
    pub doubt: Option<Witness>,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    /// Whether, without faults, code words give code words: under alternation, self-duality.
    /// Faults are examined only if this is proved.
    pub code_preserving: ProofResult<Witness>,
    /// By class of the fault list.
    pub classes: Vec<FaultOutcome>,
    /// By output, under [`each_output`](super::Options::each_output) with several outputs.
    pub secure_alone: Vec<ProofResult<(Fault, Witness)>>,
    /// Likewise, refuted by a fault that has a path to the output and is never flagged there.
    pub tested_alone: Vec<ProofResult<Fault>>,
    pub multiple: Option<MultipleOutcome>,
    /// Refuted by a non-code word, one vector a period.
    pub code_disjoint: Option<ProofResult<Vec<Vec<Value>>>>,
}

impl FaultOutcome {
    pub(super) const UNDECIDED: Self = Self {
        secure: ProofResult::Unknown,
        test: Test::Unknown,
        doubt: None,
    };

    pub fn escape(&self) -> Option<&Witness> {
        self.secure.witness().map(Arc::as_ref)
    }
}

impl Test {
    pub fn witness(&self) -> Option<&Witness> {
        match self {
            Self::Found(witness) => Some(witness),
            _ => None,
        }
    }

    pub fn exists(&self) -> Answer {
        match self {
            Self::Found(_) => Answer::Yes,
            Self::Redundant | Self::NeverFlagged | Self::PerhapsRedundant => Answer::No,
            Self::Unknown => Answer::Undecided,
        }
    }

    /// Whether nothing flags it, though it is not known to be redundant.
    pub fn is_never_flagged(&self) -> bool {
        matches!(self, Self::NeverFlagged | Self::PerhapsRedundant)
    }

    pub fn is_redundant(&self) -> Answer {
        match self {
            Self::Unknown | Self::PerhapsRedundant => Answer::Undecided,
            decided => (*decided == Self::Redundant).into(),
        }
    }
}

impl Outcome {
    /// What is known before the first question.
    pub(super) fn undecided(class_count: usize, is_checker: bool) -> Self {
        Self {
            code_preserving: ProofResult::Unknown,
            classes: vec![FaultOutcome::UNDECIDED; class_count],
            secure_alone: Vec::new(),
            tested_alone: Vec::new(),
            multiple: None,
            code_disjoint: is_checker.then_some(ProofResult::Unknown),
        }
    }

    pub fn properties(&self) -> Properties {
        let singles =
            (self.classes.iter()).map(|class| [class.secure.holds(), class.test.exists()]);
        // Sets are made of the single faults, so without those there are none.
        let sets = self.multiple.iter().filter(|_| !self.classes.is_empty());
        let sets = sets.map(|sets| [sets.secure.holds(), sets.tested.holds()]);
        let is_doubted = self.classes.iter().any(|class| class.doubt.is_some());
        Properties::new(
            self.code_preserving.holds(),
            singles.chain(sets),
            is_doubted,
        )
    }

    /// Self-checking, and code-disjoint if that was asked.
    pub fn holds(&self) -> Answer {
        let disjoint = self.code_disjoint.iter().map(ProofResult::holds);
        Answer::all(disjoint).and(self.properties().self_checking)
    }
}
