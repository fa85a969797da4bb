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

mod cnf;
mod count;
pub mod cubes;
mod encoder;
pub mod equivalence;
mod formula;
mod gate;
mod limits;
mod nearby;
mod solver;
mod sweep;
#[cfg(test)]
mod tests;
mod trit;
mod verdict;

pub use encoder::{Encoder, Frame, Past};
pub use formula::Formula;
pub use gate::Bit;
pub use limits::Limits;
pub use solver::Satisfiability;
pub use trit::Trit;
pub use verdict::ProofResult;
