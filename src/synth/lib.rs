//! Constructions, a module each. Each proves what it claims of its result.
//!
//! This crate is a part of `altsim`, and no promise: any release may change it. Depend on `altsim`.

pub mod alternating;
mod built;
pub mod cellular;
pub mod checker;
pub mod completeness;
mod drawing;
pub mod dualize;
mod fact;
pub mod machine;
pub mod mapped;
mod mapping;
pub mod miter;
pub mod pass;
pub mod redundancy;
mod specification;
mod support;
pub mod system;
#[cfg(test)]
mod tests;
pub mod threshold;
mod truth_table;
pub mod unit;

pub use built::Built;
pub use fact::{Fact, Graded, StateCodes, Waiver, shortened};
pub use mapping::{CellChoice, Library};
pub use specification::{Specification, Typed};
