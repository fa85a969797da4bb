//! What becomes of a theorem's conclusion on one netlist.

use altsim_circuit::fault::Fault;
use altsim_circuit::value::Value;

use crate::check::witness::bits;
use crate::sat::ProofResult;

/// What refutes a conclusion. Vectors have been simulated.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Evidence {
    pub text: String,
    pub faults: Vec<Fault>,
    pub vectors: Vec<Vec<Value>>,
}

#[derive(Clone, Debug)]
pub struct Conclusion {
    pub verdict: ProofResult<Evidence>,
    /// The tests that the theorem prescribes.
    pub tests: Option<Grade>,
}

/// A prescribed test set, as the simulator grades it.
#[derive(Clone, Debug)]
pub struct Grade {
    /// To be applied in order.
    pub vectors: Vec<Vec<Value>>,
    /// How many faults the theorem speaks of.
    pub targets: usize,
    pub missed: Vec<Fault>,
    /// Those of them that have no test at all; none if that was not decided for each.
    pub untestable: Option<Vec<Fault>>,
    /// Of the netlist's whole fault list: how many it detects, and how many there are.
    pub overall: [usize; 2],
}

impl Evidence {
    pub(super) fn of(text: String, faults: &[Fault], vectors: &[Vec<Value>]) -> Self {
        Self {
            text,
            faults: faults.to_vec(),
            vectors: vectors.to_vec(),
        }
    }

    /// `text`, and then ` on 010/101`.
    pub(super) fn on_pair(text: String, faults: &[Fault], first: &[Value]) -> Self {
        let second: Vec<Value> = first.iter().map(|&value| !value).collect();
        Self::of(
            format!("{text} on {}/{}", bits(first), bits(&second)),
            faults,
            &[first.to_vec(), second],
        )
    }

    /// With `preface` before its text.
    pub(super) fn after(self, preface: &str) -> Self {
        Self {
            text: format!("{preface} {}", self.text),
            ..self
        }
    }
}

impl From<ProofResult<Evidence>> for Conclusion {
    fn from(verdict: ProofResult<Evidence>) -> Self {
        Self {
            verdict,
            tests: None,
        }
    }
}

/// Whether two claims agree. Each comes with the words that say it holds.
pub(super) fn equivalent(
    left: (ProofResult<Evidence>, &str),
    right: (ProofResult<Evidence>, &str),
) -> ProofResult<Evidence> {
    match (left, right) {
        ((ProofResult::Unknown, _), _) | (_, (ProofResult::Unknown, _)) => ProofResult::Unknown,
        ((ProofResult::Proved, claim), (ProofResult::Refuted(evidence), _))
        | ((ProofResult::Refuted(evidence), _), (ProofResult::Proved, claim)) => {
            ProofResult::Refuted(evidence.after(&format!("{claim}, yet")))
        }
        _ => ProofResult::Proved,
    }
}
