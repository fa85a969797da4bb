//! Constructions, one a file. Each proves what it claims of its result.

pub(crate) mod alternating;
mod built;
pub(crate) mod cellular;
pub(crate) mod checker;
pub(crate) mod completeness;
mod drawing;
pub(crate) mod dualize;
mod fact;
pub(crate) mod machine;
pub(crate) mod pass;
pub(crate) mod redundancy;
mod specification;
#[cfg(test)]
mod tests;
pub(crate) mod threshold;

pub(crate) use built::Built;
pub use fact::{Fact, Graded, StateCodes};
pub(crate) use specification::{Specification, Typed};
