//! Satisfiability: gates in a hashed [`Formula`], and circuits with faults as [`Encoder`] frames.
//!
//! ```text
//! let mut encoder = Encoder::default();
//! let inputs = encoder.formula.known_trits(logic.input_count);
//! let good = encoder.frame(&logic, inputs.clone(), Past::UNKNOWN);
//! let faulty = encoder.inject(good, &[logic.injection(&netlist, fault)]);
//! let detected = encoder.outputs_differ(good, faulty);
//! match encoder.formula.solve(&[detected], &limits) { ... encoder.formula.values(&inputs) ... }
//! ```

mod count;
pub(crate) mod cubes;
mod encoder;
pub(crate) mod equivalence;
mod formula;
mod limits;
mod nearby;
mod solver;
mod sweep;
#[cfg(test)]
mod tests;
mod trit;

pub(crate) use encoder::{Encoder, Frame, Past};
pub(crate) use formula::{Bit, Formula};
pub(crate) use limits::Limits;
pub(crate) use solver::Answer;
pub(crate) use trit::Trit;

/// Whether a property holds. Giving up is an answer of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Verdict<W> {
    Proved,
    Refuted(W),
    /// A limit was reached first.
    Unknown,
}

impl<W> Verdict<W> {
    /// None if undecided.
    pub(crate) fn holds(&self) -> Option<bool> {
        match self {
            Self::Proved => Some(true),
            Self::Refuted(_) => Some(false),
            Self::Unknown => None,
        }
    }

    pub(crate) fn map<V>(self, convert: impl FnOnce(W) -> V) -> Verdict<V> {
        match self {
            Self::Proved => Verdict::Proved,
            Self::Refuted(witness) => Verdict::Refuted(convert(witness)),
            Self::Unknown => Verdict::Unknown,
        }
    }

    pub(crate) fn witness(&self) -> Option<&W> {
        match self {
            Self::Refuted(witness) => Some(witness),
            _ => None,
        }
    }
}
