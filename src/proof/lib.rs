//! SAT questions about circuits: proofs, theorems, test generation and hazards.
//!
//! This crate is a part of `altsim`, and no promise: any release may change it. Depend on `altsim`.

pub mod atpg;
pub mod check;
pub mod effort;
pub mod four_valued;
pub mod hazard;
pub mod reach;
pub mod sat;
pub mod self_checking;
pub mod testgen;
