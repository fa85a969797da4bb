//! What `altsim check` reports.

mod classes;
mod combinational;
mod equivalence;
mod explanation;
mod machine;
mod pass_network;
mod proof;
mod theorems;
mod tolerance;
pub(crate) mod transients;

use std::fmt;

pub use altsim_proof::check::findings::{Diagnostic, Location};

pub use combinational::{Checker, Combinational, MultipleFaults, OutputAlone};
pub use equivalence::{Difference, Equivalence};
pub use explanation::Explanation;
pub use machine::Machine;
pub use pass_network::PassNetwork;
pub use proof::{FaultFree, Proof};
pub use theorems::{TestSet, Theorem, TheoremStatus, Theorems};
pub use tolerance::{Failure, Singles, Tolerance};
pub use transients::{FlipEscape, Transients};

/// The answer to whichever question the options asked.
#[derive(Clone, Debug, serde::Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Report {
    /// Whether a circuit without flip-flops, or one under scan, is self-checking.
    Combinational(Box<Combinational>),
    /// The same of one with flip-flops, alarms, unobserved outputs or constrained inputs.
    Machine(Box<Machine>),
    /// Under `tolerates`.
    Tolerance(Box<Tolerance>),
    /// Under the model `bit-flip`.
    Transients(Box<Transients>),
    /// Under `equals`.
    Equivalence(Box<Equivalence>),
    /// Under `theorems`.
    Theorems(Box<Theorems>),
    /// Under `explain`.
    Explanation(Box<Explanation>),
}

impl Report {
    /// If the question was whether the circuit is self-checking, the answer.
    pub fn proof(&self) -> Option<&Proof> {
        match self {
            Self::Combinational(report) => Some(&report.proof),
            Self::Machine(report) => Some(&report.proof),
            _ => None,
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Combinational(report) => report.fmt(f),
            Self::Machine(report) => report.fmt(f),
            Self::Tolerance(report) => report.fmt(f),
            Self::Transients(report) => report.fmt(f),
            Self::Equivalence(report) => report.fmt(f),
            Self::Theorems(report) => report.fmt(f),
            Self::Explanation(report) => report.fmt(f),
        }
    }
}
